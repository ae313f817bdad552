//! What the Python package needs beyond the public interface.

use std::path::Path;

use burgers_symbolic::print::Document;

use crate::measured::{self, TableSource};
use crate::problem::{Sealed, read_source};
use crate::{Adomian, Check, Error, Jacobian, Notation, Problem, Series, Warning, files};

/// [`Problem::parse_with`] and [`Problem::parse_with_fields`] in one. Tables that are not given are read from the files
/// that the text names, beside its own file if it has one.
pub fn parse(
    text: &str,
    settings: Vec<(String, String)>,
    fields: Option<Vec<String>>,
    tables: &[(String, TableSource)],
    beside: Option<&Path>,
) -> Result<Problem, Error> {
    Problem::build_with_tables(text, settings, fields, measured::load(text, beside, tables)?)
}

/// Each table's name, the nodes of its arguments, and its values.
pub fn tables(problem: &Problem) -> impl Iterator<Item = (&str, &[Vec<f64>], &[f64])> {
    problem.tables().iter().map(|(name, rows)| (name.as_str(), &rows.axes[..], &rows.values[..]))
}

/// A constant of a type made by `pde!` that is read from a table. NaN if that table has no values.
pub fn constant(equation: &impl Sealed, name: &str) -> f64 {
    let constants = equation.bind().parameters().unwrap_or_default();
    constants.iter().find(|(own, _)| own == name).map_or(f64::NAN, |(_, value)| *value)
}

/// The text that [`Problem::from_file`] reads, which may not parse until it has its settings.
pub fn read_problem(path: &Path) -> Result<String, Error> {
    read_source(files::open(path)?, &path.display().to_string())
}

/// Whether [`Solver::solve`](crate::Solver::solve) would call its monitor on the caller's own thread.
pub fn stays_on_this_thread(solver: &crate::Solver, problem: &Problem) -> Result<bool, Error> {
    solver.needs_no_threads(problem)
}

/// A refusal in the form of the library's own.
pub fn refusal(message: &str, cure: &str) -> Error {
    Error::refused(message, cure)
}

/// A result that consists of formulas.
pub trait Formulas: Send + Sync {
    /// What the command prints.
    fn page(&self, notation: Notation) -> Document;
    /// The body of the command's JSON object, with the formulas in this notation.
    fn object(&self, notation: Notation) -> String;
    /// The warnings.
    fn cautions(&self) -> &[Warning];
}

macro_rules! formulas {
    ($($result:ty),*) => {$(
        impl Formulas for $result {
            fn page(&self, notation: Notation) -> Document {
                self.document(notation)
            }

            fn object(&self, notation: Notation) -> String {
                self.json(notation).to_string()
            }

            fn cautions(&self) -> &[Warning] {
                self.warnings()
            }
        }
    )*};
}

formulas!(Adomian, Check, Jacobian, Series);
