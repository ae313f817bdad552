//! Initial data from Python: numbers, arrays, functions and random fields.

use std::sync::Arc;

use burgers::Error;
use numpy::{PyArray1, PyReadonlyArray2, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyComplex, PyTuple};

use crate::errors::OrRaise;
use crate::interrupt::Interrupt;
use crate::problem::Problem;

#[pyclass(frozen, module = "burgers._native")]
pub struct RandomField(burgers::RandomField);

#[pymethods]
impl RandomField {
    #[new]
    fn new(seed: u64, amplitude: Option<f64>, length: Option<f64>, decay: Option<f64>, modes: Option<usize>) -> Self {
        let mut field = burgers::RandomField::new(seed);
        field = amplitude.into_iter().fold(field, burgers::RandomField::amplitude);
        field = length.into_iter().fold(field, burgers::RandomField::length);
        field = decay.into_iter().fold(field, burgers::RandomField::decay);
        Self(modes.into_iter().fold(field, burgers::RandomField::modes))
    }

    /// A member's values at the rows of `points`.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        problem: &Problem,
        member: u64,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let function = self.0.member(&problem.0, member).or_raise()?;
        let (dimensions, points) = (points.shape()[1].max(1), points.as_array().iter().copied().collect::<Vec<_>>());
        let interrupt = Interrupt::default();
        let proceed = interrupt.polling_monitor();
        let values =
            interrupt.here(py, || points.chunks(dimensions).take_while(|_| proceed(0.0)).map(function).collect());
        Ok(PyArray1::from_vec(py, values?))
    }
}

/// One field's data for all the members of a call. A single solve has one member.
pub enum Initial {
    Constant(f64),
    /// An array of this shape for each member, or one for all.
    Arrays {
        shape: Vec<usize>,
        values: Vec<f64>,
    },
    /// With the number of each member, or one for all.
    Random(burgers::RandomField, Vec<u64>),
    Function(Arc<Py<PyAny>>),
}

impl FromPyObject<'_, '_> for Initial {
    type Error = PyErr;

    fn extract(data: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if data.is_callable() {
            return Ok(Self::Function(Arc::new(data.to_owned().unbind())));
        }
        if data.is_instance_of::<PyTuple>() {
            let (field, members): (Bound<'_, RandomField>, _) = data.extract()?;
            return Ok(Self::Random(field.get().0.clone(), members));
        }
        let arrays: PyReadonlyArrayDyn<'_, f64> = data.extract()?;
        let values: Vec<f64> = arrays.as_array().iter().copied().collect();
        Ok(match arrays.shape() {
            [] => Self::Constant(values[0]),
            [_members, shape @ ..] => Self::Arrays { shape: shape.to_vec(), values },
        })
    }
}

/// `problem` with the data of the member at `index`.
pub fn bind(
    problem: burgers::Problem,
    initial: &[(String, Initial)],
    index: usize,
    interrupt: &Interrupt,
) -> Result<burgers::Problem, Error> {
    initial.iter().try_fold(problem, |problem, (field, data)| match data {
        &Initial::Constant(value) => problem.initial_fn(field, move |_| value),
        Initial::Arrays { shape, values } => {
            problem.initial_values(field, shape, share(values, shape.iter().product(), index))
        }
        Initial::Random(random, members) => {
            let member = random.member(&problem, share(members, 1, index)[0])?;
            problem.initial_fn(field, member)
        }
        Initial::Function(function) => {
            let (function, interrupt) = (function.clone(), interrupt.clone());
            problem.initial_fn(field, move |point| call(&function, point, &interrupt))
        }
    })
}

/// A member's `size` items, or all of them if they serve every member.
fn share<T>(items: &[T], size: usize, index: usize) -> &[T] {
    if items.len() == size { items } else { &items[index * size..][..size] }
}

/// After an exception the values are NaN, which ends the run.
fn call(function: &Py<PyAny>, point: &[f64], interrupt: &Interrupt) -> f64 {
    if interrupt.is_raised() {
        return f64::NAN;
    }
    let value = Python::try_attach(|py| {
        let value = function.bind(py).call1(PyTuple::new(py, point)?)?;
        // NumPy's complex numbers would convert, by dropping their imaginary part.
        let real = if value.is_instance_of::<PyComplex>() { None } else { value.extract::<f64>().ok() };
        real.ok_or_else(|| PyTypeError::new_err(format!("initial data must give a real number, not {value:?}")))
    });
    value.unwrap_or(Ok(f64::NAN)).unwrap_or_else(|exception| {
        interrupt.raise(exception);
        f64::NAN
    })
}
