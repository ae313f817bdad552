//! The mathematics of a problem: Adomian polynomials, series, Jacobians, and the check of a claimed solution.

mod adomian;
mod check;
mod emit;
mod jacobian;
mod series;
mod words;

use burgers_grammar::Diagnostic;
use burgers_symbolic::{Model, print};

pub use self::adomian::{Adomian, Polynomials};
pub use self::check::{Check, Claim, Verdict};
pub use self::jacobian::{Jacobian, JacobianEntry};
#[cfg(feature = "plot")]
pub(crate) use self::series::Spot;
pub use self::series::{Components, Series, SeriesOptions, SeriesProbe};
use crate::{Error, Problem, Warning};

/// How mathematics is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Notation {
    /// The problem language, so that it parses back.
    #[default]
    Text,
    /// LaTeX, with `amsmath`.
    Latex,
    /// Python, with SymPy's names.
    Sympy,
    /// The Wolfram Language.
    Mathematica,
}

impl Notation {
    fn inner(self) -> print::Notation {
        match self {
            Self::Text => print::Notation::Text,
            Self::Latex => print::Notation::Latex,
            Self::Sympy => print::Notation::Sympy,
            Self::Mathematica => print::Notation::Mathematica,
        }
    }
}

impl Problem {
    /// Reads a bare expression or equation whose fields are not `u`, `v` and `w`, as `--fields` does.
    ///
    /// ```
    /// let polynomials = burgers::Problem::parse_with_fields("a*b", &["a", "b"])?.adomian(1)?;
    /// assert_eq!(polynomials.terms()[0].formulas(burgers::Notation::Text), ["a0*b0", "a0*b1 + a1*b0"]);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    pub fn parse_with_fields(text: &str, fields: &[&str]) -> Result<Self, Error> {
        Self::build(text, Vec::new(), Some(fields.iter().map(|&field| field.to_owned()).collect()))
    }

    /// The model to print from: constants stay names, unless they were set or stand in an exponent.
    fn printable_model(&self) -> Result<Model, Error> {
        Ok(self.model()?.with_values_of(&self.settings().into_iter().map(|(name, _)| name).collect::<Vec<_>>()))
    }

    /// For the commands that take no integrals or point values.
    fn require_local(&self, command: &str) -> Result<(), Error> {
        self.model()?.require_local(command).map_err(|diagnostic| self.refused(diagnostic))
    }

    fn refused(&self, diagnostic: Diagnostic) -> Error {
        Error::from_diagnostics(&[diagnostic], self.source())
    }

    /// The problem's own warnings, then these.
    fn warnings_and(&self, more: &[Diagnostic]) -> Vec<Warning> {
        let more = more.iter().map(|diagnostic| Warning::from_diagnostic(diagnostic, self.source()));
        self.warnings().iter().cloned().chain(more).collect()
    }
}

/// What every result here has besides `render` and `json`.
macro_rules! result_basics {
    ($name:ident) => {
        impl $name {
            /// What may make the result other than it seems.
            pub fn warnings(&self) -> &[crate::Warning] {
                &self.warnings
            }

            /// The object that the command prints with `--json`.
            pub fn to_json(&self) -> String {
                let (status, message) = self.status();
                crate::json::envelope(status, &message, &self.warnings, self.json(Notation::Text)).to_string()
            }
        }

        /// The same as `render(Notation::Text)`.
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(&self.render(Notation::Text))
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).field("warnings", &self.warnings).finish_non_exhaustive()
            }
        }
    };
}
use result_basics;

/// How a result ends its command.
pub(crate) trait Outcome {
    fn status(&self) -> (crate::json::Status, String) {
        (crate::json::Status::Ok, String::new())
    }
}
