//! Internal to `burgers`, with no stable interface: exact algebra, the checked model and its lowering.

pub mod adomian;
pub mod check;
pub mod components;

pub mod expr;
pub mod jacobian;
mod lower;
pub mod model;
pub mod print;
mod sample;
pub mod sensitivity;
pub mod series;
mod settle;
pub mod simplify;
mod summary;

pub use burgers_grammar::{Diagnostic, Severity};
pub use lower::{constant_tape, lower, lower_without_rows};
pub use model::Model;
pub use summary::{Summary, summary};
