//! Linear solvers.

pub mod band;
pub mod gmres;
