//! Internal to `burgers`, with no stable interface: exact algebra, the checked model and its lowering.

pub mod expr;
mod lower;
pub mod model;

pub use burgers_grammar::{Diagnostic, Severity};
pub use lower::lower;
pub use model::Model;
