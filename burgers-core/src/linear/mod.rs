//! Linear solvers.

pub mod band;
pub mod eigen;
pub mod gmres;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinearError {
    Singular,
    NotConverged,
    NotFinite,
}
