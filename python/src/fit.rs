//! The result of a fit, and the readings that it takes.

use std::path::PathBuf;

use burgers::{Error, Readings};
use pyo3::prelude::*;

use crate::errors::OrRaise;

/// A file, or columns by title.
#[derive(FromPyObject)]
pub enum Data {
    Columns(Vec<(String, Vec<f64>)>),
    File(PathBuf),
}

impl Data {
    pub fn readings(self) -> Result<Readings, Error> {
        match self {
            Self::File(path) => Readings::from_file(path),
            Self::Columns(columns) => Ok(columns
                .into_iter()
                .fold(Readings::new(), |readings, (title, values)| readings.column(&title, values))),
        }
    }
}

#[pyclass(frozen, module = "burgers._native")]
pub struct Fit(pub burgers::Fit);

#[pymethods]
impl Fit {
    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn plot(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.plot(path)).or_raise()
    }
}
