//! Internal to `burgers`, with no stable interface: the description of a problem as plain data.
//!
//! The symbolic layer writes a [`Description`]; the numerical core reads nothing else. Every formula in it is a
//! [`Tape`]. [`Staged`] is a tape prepared for speed, which the interpreter runs and the macro turns into Rust.

mod arithmetic;
mod description;
mod function;
mod reports;
mod shift;
mod staged;
mod table;
mod tape;

pub use arithmetic::Arithmetic;
pub use description::*;
pub use function::Function;
pub use reports::{Event, Operation, Output, Reduction, Reports, STOP, Trigger};
pub use staged::{Operand, Scale, Staged, Step, Term};
pub use table::{Between, Rows, Table, TableOrder, piece_among, with_slack};
pub use tape::{Dependence, Jet, MAX_AXES, Node, Op, Order, Point, Source, Tape, TapeBuilder, VALUE, along};
