//! Linear solvers.

pub mod band;
pub mod diagonal;
pub mod eigen;
pub mod gmres;
pub mod projector;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinearError {
    Singular,
    NotConverged,
    NotFinite,
}
