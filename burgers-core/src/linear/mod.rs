//! Linear solvers.

pub mod arnoldi;
pub mod band;
pub mod diagonal;
pub mod dissection;
pub mod eigen;
pub mod gmres;
pub mod projector;
pub mod secant;
pub mod sparse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinearError {
    Singular,
    NotConverged,
    NotFinite,
}
