//! A parsed problem. Its outside initial data stay in Python, and join it for one call at a time.

use burgers::{__private, Error};
use pyo3::prelude::*;

use crate::errors::OrRaise;

#[pyclass(frozen, module = "burgers._native")]
pub struct Problem(pub burgers::Problem);

#[pymethods]
impl Problem {
    #[new]
    fn new(py: Python<'_>, text: &str, settings: Vec<(String, String)>, fields: Option<Vec<String>>) -> PyResult<Self> {
        py.detach(|| __private::parse(text, settings, fields)).map(Self).or_raise()
    }

    #[staticmethod]
    fn read(path: std::path::PathBuf) -> PyResult<String> {
        __private::read_problem(&path).or_raise()
    }

    fn set(&self, name: &str, value: f64) -> PyResult<Self> {
        self.0.clone().set(name, value).map(Self).or_raise()
    }

    fn parameters(&self) -> PyResult<Vec<(String, f64)>> {
        self.0.parameters().or_raise()
    }

    fn points(&self, text: &str) -> PyResult<Vec<Vec<f64>>> {
        self.0.points(text).or_raise()
    }

    fn echo(&self) -> PyResult<String> {
        self.0.echo().or_raise()
    }

    /// The fields that a solution will have.
    fn fields(&self) -> PyResult<Vec<String>> {
        let instance = __private::instance(&self.0).or_raise()?;
        let own = instance.description.fields.iter().filter(|field| field.velocity_of.is_none());
        Ok(own.map(|field| field.name.clone()).collect())
    }

    /// The name and the ends of each space axis with whether it is periodic, and the ends of time.
    #[expect(clippy::type_complexity, reason = "Python unpacks it at once")]
    fn domain(&self) -> PyResult<(Vec<(String, [f64; 2], bool)>, [f64; 2])> {
        let Domain { axes, time } = Domain::of(&self.0).or_raise()?;
        Ok((axes.into_iter().map(|axis| (axis.name, axis.ends, axis.periodic)).collect(), time))
    }
}

#[derive(PartialEq)]
pub struct Domain {
    pub axes: Vec<Axis>,
    pub time: [f64; 2],
}

#[derive(PartialEq)]
pub struct Axis {
    name: String,
    ends: [f64; 2],
    periodic: bool,
}

impl Domain {
    pub fn of(problem: &burgers::Problem) -> Result<Self, Error> {
        let instance = __private::instance(problem)?;
        let (description, pair) = (&instance.description, |ends: Vec<f64>| [ends[0], ends[1]]);
        let axes = description.axes.iter().map(|axis| Axis {
            name: axis.name.clone(),
            ends: pair(axis.interval.ends.constants(&instance.parameters)),
            periodic: axis.walls.is_none(),
        });
        Ok(Self { axes: axes.collect(), time: pair(description.time.ends.constants(&instance.parameters)) })
    }
}
