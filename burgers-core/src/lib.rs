//! Internal to `burgers`, with no stable interface: meshes, space schemes, steppers and error estimates.
//!
//! [`solve`] analyses a problem once, and then makes one run or a refinement sequence of them. A run builds a
//! constrained system from a scheme, and marches it with a stepper. The modules are layered; `docs/architecture.md` has
//! the map.

mod analysis;
mod api;
mod auto;
mod breaks;
mod eval;
mod grid;
mod linear;
mod math;
mod message;
mod method;
mod problem;
mod run;
mod simd;
mod space;
mod system;
mod time;

pub use api::discretization::{BandMatrix, Discretization, discretize};
pub use api::lanes::Lanes;
pub use api::reports::{Reported, Reports};
pub use api::solve::{Run, solve};
pub use api::stability::{Stability, stability};
pub use auto::steady::SteadyState;
pub use auto::{Estimate, Norm, Request};
pub use eval::compiled::Compiled;
pub use eval::series_coefficients;
pub use grid::{Grid, Nodes};
pub use message::{Cause, Failure, Refusal, Warning, WarningCode, rounded};
pub use method::{MAX_ORDER, Mesh, Method, Space, Stepping, Time};
pub use problem::reference::{ErrorNorms, exact_on};
pub use problem::{Initial, Instance};
pub use run::pairing::{MAX_MEMORY, MAX_UNKNOWNS};
pub use run::{MAX_OUTPUT_VALUES, Monitor, Stats, room};
pub use simd::{SimdLevel, with_simd_level};
pub use space::elements::Elements;
pub use space::ruler::HIGHEST_DERIVATIVE;
pub use space::samples::{Samples, Summary};
pub use time::march::MAX_STEPS;

/// What generated code names.
pub mod kernel {
    pub use burgers_ir::{Arithmetic, Function, Source};

    pub use crate::eval::band_rows::{BandKernel, BandRows, CompiledBand};
    pub use crate::eval::compiled::{Compiled, Kernel, KernelJet as Jet};
    pub use crate::eval::whole_step::{CompiledStep, NoFluxes, StepKind, Sweeps, WholeStep};
}

/// What the benchmarks time on its own.
pub mod bench {
    pub use crate::linear::band::{Band, Lu};
}
