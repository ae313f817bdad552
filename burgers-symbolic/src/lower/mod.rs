//! From a model to the description that the numerical core reads.

mod tapes;

pub(crate) use tapes::{parameter_indices, write_tape};
