//! The library's errors and warnings, for Python.

use burgers::{Error, ErrorKind, Warning};
use pyo3::prelude::*;

pyo3::import_exception!(burgers._errors, RefusedError);
pyo3::import_exception!(burgers._errors, FailedError);

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.kind() {
            ErrorKind::Refused => RefusedError::new_err(error.to_string()),
            _ => FailedError::new_err(error.to_string()),
        })
    }
}

/// The code and the message of each warning.
pub type Cautions = Vec<(String, String)>;

pub fn cautions(warnings: &[Warning]) -> Cautions {
    warnings.iter().map(|warning| (warning.code.clone(), warning.message.clone())).collect()
}
