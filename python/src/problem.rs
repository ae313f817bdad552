//! A parsed problem. Its outside initial data stay in Python, and join it for one call at a time.

use std::path::PathBuf;

use burgers::__private::{self, TableSource};
use burgers::Error;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::OrRaise;

#[pyclass(frozen, module = "burgers._native")]
pub struct Problem(pub burgers::Problem);

type Vector<'py> = Bound<'py, PyArray1<f64>>;

#[derive(FromPyObject)]
enum GivenTable<'py> {
    File(PathBuf),
    /// The nodes of each argument, then the values.
    Arrays(Vec<PyReadonlyArray1<'py, f64>>),
}

impl From<GivenTable<'_>> for TableSource {
    fn from(given: GivenTable<'_>) -> Self {
        match given {
            GivenTable::File(path) => Self::File(path),
            GivenTable::Arrays(arrays) => {
                let mut arrays: Vec<Vec<f64>> = arrays.iter().map(|array| array.as_array().to_vec()).collect();
                let values = arrays.pop().unwrap_or_default();
                Self::Values(arrays, values)
            }
        }
    }
}

#[pymethods]
impl Problem {
    #[new]
    fn new(
        py: Python<'_>,
        text: &str,
        settings: Vec<(String, String)>,
        fields: Option<Vec<String>>,
        tables: Vec<(String, GivenTable<'_>)>,
        path: Option<PathBuf>,
    ) -> PyResult<Self> {
        let tables: Vec<_> = tables.into_iter().map(|(name, given)| (name, given.into())).collect();
        py.detach(|| __private::parse(text, settings, fields, &tables, path.as_deref())).map(Self).or_raise()
    }

    #[staticmethod]
    fn read(path: PathBuf) -> PyResult<String> {
        __private::read_problem(&path).or_raise()
    }

    fn set(&self, name: &str, value: f64) -> PyResult<Self> {
        self.0.clone().set(name, value).map(Self).or_raise()
    }

    fn sensitivity(&self, name: &str) -> PyResult<Self> {
        self.0.clone().sensitivity(name).map(Self).or_raise()
    }

    fn parameters(&self) -> PyResult<Vec<(String, f64)>> {
        self.0.parameters().or_raise()
    }

    fn points(&self, text: &str) -> PyResult<Vec<Vec<f64>>> {
        self.0.points(text).or_raise()
    }

    /// Each table's name, the nodes of its arguments, and its values in C order.
    fn tables<'py>(&self, py: Python<'py>) -> Vec<(String, Vec<Vector<'py>>, Vector<'py>)> {
        let array = |values: &[f64]| PyArray1::from_slice(py, values);
        let tables = __private::tables(&self.0);
        tables
            .map(|(name, axes, values)| {
                (name.to_owned(), axes.iter().map(|nodes| array(nodes)).collect(), array(values))
            })
            .collect()
    }

    fn echo(&self) -> PyResult<String> {
        self.0.echo().or_raise()
    }

    /// The fields, the other outputs and the events that a solution will have.
    fn results(&self) -> PyResult<[Vec<String>; 3]> {
        let description = __private::instance(&self.0).or_raise()?.description;
        let (reports, mut events) = (&description.reports, Vec::new());
        let own = description.fields.iter().filter(|field| field.velocity_of.is_none() && !field.is_hidden);
        let own = own.map(|field| field.name.clone());
        let outputs = |is_field: bool| {
            reports.outputs.iter().filter(move |output| output.is_field == is_field).map(|output| output.name.clone())
        };
        for event in &reports.events {
            events.extend((!events.contains(&event.name)).then(|| event.name.clone()));
        }
        Ok([own.chain(outputs(true)).collect(), outputs(false).collect(), events])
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
