//! Internal to `burgers`, with no stable interface: meshes, space schemes, steppers and error estimates.
//!
//! [`solve`] surveys a problem once, and then makes one run or a ladder of them. A run builds a constrained system from
//! a scheme, and marches it with a stepper.

mod auto;
mod cole_hopf;
mod discretization;
mod eval;
mod features;
mod frozen;
mod grid;
mod instance;
mod layout;
mod linear;
mod options;
mod outcome;
mod piecewise;
mod quadrature;
mod reference;
mod run;
mod samples;
mod simd;
mod solve;
mod space;
mod stability;
mod survey;
mod system;
mod table;
mod time;
mod walls;
mod words;

pub use discretization::{BandMatrix, Discretization, discretize};
pub use eval::compiled::Compiled;
pub use eval::series_coefficients;
pub use grid::Nodes;
pub use instance::{Initial, Instance};
pub use options::*;
pub use outcome::*;
pub use reference::exact_on;
pub use samples::{Samples, Summary};
pub use simd::{SimdLevel, with_simd_level};
pub use solve::solve;
pub use stability::{Stability, stability};

/// What generated code names.
pub mod kernel {
    pub use burgers_ir::{Arithmetic, Function, Jet, Source};

    pub use crate::eval::compiled::{Compiled, Kernel};
}

/// What the benchmarks time on its own.
pub mod bench {
    pub use crate::linear::band::{Band, Lu};
}

/// Nodes times fields.
pub const MAX_UNKNOWNS: usize = 100_000_000;
/// The bytes of one run's working vectors.
pub const MAX_MEMORY: u64 = 16_000_000_000;
/// Of Adomian steps.
pub const MAX_ORDER: usize = 100;
/// In one run, rejected ones included.
pub const MAX_STEPS: u64 = 100_000_000;
/// Nodes times fields times output times.
pub const MAX_OUTPUT_VALUES: usize = 250_000_000;
