//! `burgers._native`: the public crate, in the types of Python. The package beside it adds all that is Python's own.

mod ensemble;
mod errors;
mod fit;
mod formulas;
mod initial;
mod interrupt;
mod problem;
mod reports;
mod solution;
mod solver;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::{self, Write};

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{formulas::Formulas, initial::RandomField, problem::Problem, solution::Solution, solver::Solver};

    #[pymodule_export]
    use crate::{
        fit::Fit,
        reports::{Sweep, load_ensemble, save_ensemble},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn check_memory(size: f64, what: &str, cure: &str) -> PyResult<()> {
        crate::errors::OrRaise::or_raise(burgers::__private::check_memory(size, what, cure))
    }

    #[pyfunction]
    fn run_cli(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        let code = py.detach(|| burgers::__private::run_cli(arguments));
        // Python ends the process, and knows nothing of this buffer.
        let _ = io::stdout().flush();
        code
    }
}
