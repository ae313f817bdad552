//! Type a Burgers-type equation; get a fast solution with an error bar.
#![warn(missing_docs)]
#![allow(dead_code)]

#[cfg(feature = "cli")]
mod cli;
mod error;
mod files;
mod json;
mod math;
mod number;
mod problem;
mod suggest;
mod table;

pub use error::{Error, ErrorKind, Warning};
pub use math::{
    Adomian, Check, Claim, Components, Jacobian, JacobianEntry, Notation, Polynomials, Series, SeriesOptions,
    SeriesProbe, Verdict,
};
pub use problem::{Equation, Problem};
pub use table::TableFormat;

/// For generated code, the Python package and the fuzz targets. Nothing here is stable.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "cli")]
    pub use crate::cli::run as run_cli;
    pub use crate::problem::Sealed;
}
