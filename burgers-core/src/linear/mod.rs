//! Linear solvers.

pub mod band;
pub mod eigen;
pub mod gmres;
