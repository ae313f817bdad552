//! The problem behind a type that `pde!` made.

use std::sync::OnceLock;

use burgers_core::kernel::Compiled;
use burgers_symbolic::model::Role;

use super::Problem;
use crate::{Error, measured, number};

/// The text inside a type that `pde!` made, parsed on first use.
#[doc(hidden)]
pub struct Embedded {
    source: &'static str,
    kernels: &'static [Compiled],
    /// The file of each table, by name.
    tables: &'static [(&'static str, &'static [u8])],
    /// With the names of the parameters, if it cannot be lowered until it has tables.
    problem: OnceLock<(Problem, Option<Vec<String>>)>,
}

impl Embedded {
    pub const fn new(source: &'static str, kernels: &'static [Compiled]) -> Self {
        Self { source, kernels, tables: &[], problem: OnceLock::new() }
    }

    pub const fn with_tables(mut self, tables: &'static [(&'static str, &'static [u8])]) -> Self {
        self.tables = tables;
        self
    }

    /// The problem with one value for each parameter of its description.
    pub fn with(&self, values: &[f64]) -> Problem {
        let (problem, names) = self.problem.get_or_init(|| {
            let problem = Problem { kernels: self.kernels, ..self.parse() };
            let model = problem.text.model.with_fixed_orders().into_owned();
            let independent = model.constants().iter().filter(|constant| constant.role == Role::Independent);
            let names =
                problem.description().is_err().then(|| independent.map(|constant| constant.name.clone()).collect());
            (problem, names)
        });
        let Some(names) = names else {
            return Problem { values: values.iter().copied().enumerate().collect(), ..problem.clone() };
        };
        let settings = names.iter().cloned().zip(values.iter().map(|&value| number::exact(value))).collect();
        match problem.read_again(settings, problem.tables().clone()) {
            Ok(again) => match problem.description() {
                Ok(_) => again,
                Err(error) => again.failing_with(error),
            },
            Err(error) => self.refused(error),
        }
    }

    /// The macro has parsed the text, but not the files of its tables.
    fn parse(&self) -> Problem {
        let tables = measured::embedded(self.source, self.tables);
        let problem = tables.and_then(|tables| Problem::build_with_tables(self.source, Vec::new(), None, tables));
        problem.unwrap_or_else(|error| self.refused(error))
    }

    fn refused(&self, error: Error) -> Problem {
        Problem::parse(self.source).expect("the macro has parsed this text").failing_with(error)
    }
}

impl Problem {
    /// Makes this the error of every use that needs numbers.
    fn failing_with(self, error: Error) -> Self {
        _ = self.text.description.set(Err(error));
        self
    }
}
