//! What the Python package needs beyond the public interface.

use std::path::Path;

use burgers_symbolic::print::Document;

use crate::problem::read_source;
use crate::{Adomian, Check, Error, Jacobian, Notation, Problem, Series, Warning, files};

/// [`Problem::parse_with`] and [`Problem::parse_with_fields`] in one.
pub fn parse(text: &str, settings: Vec<(String, String)>, fields: Option<Vec<String>>) -> Result<Problem, Error> {
    Problem::build(text, settings, fields)
}

/// The text that [`Problem::from_file`] reads, which may not parse until it has its settings.
pub fn read_problem(path: &Path) -> Result<String, Error> {
    read_source(files::open(path)?, &path.display().to_string())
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
