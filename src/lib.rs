//! Type a Burgers-type equation; get a fast solution with an error bar.
//!
//! ```
//! use burgers::{Problem, Solver};
//!
//! let problem = Problem::parse(
//!     "nu = 0.05; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x)",
//! )?;
//! let solution = Solver::new().accuracy(1e-6).solve(&problem)?;
//! println!("u(0.25, 1) = {}", solution.probe("u", &[0.25], 1.0)?);
//! assert!(solution.estimate().is_some_and(|estimate| estimate.error < 1e-6));
//! # Ok::<(), burgers::Error>(())
//! ```
//!
//! A [`Problem`] is text in the problem language, and a [`Solver`] holds the options. Besides
//! [`solve`](Solver::solve) it has [`converge`](Solver::converge), [`stability`](Solver::stability),
//! [`sweep`](Solver::sweep), [`compare`](Solver::compare), [`fit`](Solver::fit),
//! [`ensemble`](Solver::ensemble) and [`discretize`](Solver::discretize).
//!
//! # Features
//! - `plot`: PNG, SVG and GIF pictures.
//! - `cli` (default): the `burgers` command, which implies `plot`.
#![warn(missing_docs)]

mod bindings;
#[cfg(feature = "cli")]
mod cli;
mod converge;
mod discretize;
mod ensemble;
mod error;
mod files;
mod fit;
mod initial;
mod json;
mod math;
mod measured;
mod memory;
mod method;
mod number;
#[cfg(feature = "plot")]
mod plot;
mod points;
mod problem;
mod sensitivity;
mod solution;
mod solver;
mod stability;
mod suggest;
mod sweep;
mod table;

/// Turns a problem into a type with compiled kernels.
///
/// ```
/// use burgers::{Solver, Space, Time, pde};
///
/// pde!(Front, "nu = 0.01; u_t = nu*u_xx - u*u_x; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x)");
///
/// let solver = Solver::new().space(Space::Fd4).time(Time::Adomian).intervals(512).tolerance(1e-10);
/// let solution = solver.solve(&Front { nu: 0.02 })?;
/// assert!(solution.probe("u", &[0.25], 1.0)? > 0.2);
/// assert_eq!(Front::ADOMIAN[0].1[1], "u0*u1_x + u1*u0_x");
/// # Ok::<(), burgers::Error>(())
/// ```
///
/// `pde!(pub Front, file = "front.pde")` reads the text from a file, which is looked for beside the calling source file
/// and then beside `Cargo.toml`. Editing it rebuilds. Attributes and doc comments may stand before the name.
///
/// `pde!(Front, "...", method = "fd10 lsrk4", method = "fd4 adomian 8")` also builds code for those methods alone. Each
/// is a scheme from `fd2` to `fd10`, and then:
/// - `lsrk4`, or `adomian` and an order from 2 to 20, for many steps in one function with their stencils and walls;
/// - `crank-nicolson`, `bdf2` or `rosenbrock`, for the rows of the band that these three share.
///
/// A solver uses that code when it runs the method on a uniform line. Whole steps also need the line to be periodic or
/// to have Dirichlet walls, and for `adomian` a fixed `dt`. Every other run takes the general kernels.
///
/// The type is a plain struct with `Default`, and has:
/// - a public `f64` field for each independent parameter, in the text's spelling (`Re`, `r#type`);
/// - a method for each derived constant, and an associated const for each parameter that stands in an exponent;
/// - `SOURCE`, `ADOMIAN` and `JACOBIAN`: its text, and its first Adomian polynomials and its Jacobian as text.
///
/// A mistake in the text is a compile error that shows its place. The kernels are compiled with your crate, so an
/// unoptimised build is hundreds of times slower: set `opt-level = 1` or more in `[profile.dev]`.
pub use burgers_macros::pde;
pub use converge::{Convergence, Level, Refine};
pub use discretize::{BandMatrix, Discretization};
pub use ensemble::{Ensemble, RandomField};
pub use error::{Error, ErrorKind, Warning};
pub use fit::{Fit, FitOptions, FittedParameter, Reading, Readings};
pub use math::{
    Adomian, Check, Claim, Components, Jacobian, JacobianEntry, Notation, Polynomials, Series, SeriesOptions,
    SeriesProbe, Verdict,
};
pub use method::{Intervals, Mesh, Method, Space, Time};
#[cfg(feature = "plot")]
pub use plot::{Markers, Picture, PlotOptions};
pub use problem::{Equation, Problem};
pub use solution::{ErrorNorms, Estimate, Event, Norm, Output, Probe, Solution, Stats, Summary};
pub use solver::Solver;
pub use stability::Stability;
pub use sweep::{Sweep, SweepRun};
pub use table::TableFormat;

/// For generated code, the Python package and the fuzz targets. Only what `emit` writes is stable, since users keep it.
#[doc(hidden)]
pub mod __private {
    pub use burgers_core::kernel::*;
    pub use burgers_symbolic::print::Section;

    pub use crate::bindings::{Formulas, constant, parse, read_problem, refusal, stays_on_this_thread, tables};
    #[cfg(feature = "cli")]
    pub use crate::cli::run as run_cli;
    pub use crate::ensemble::stored::{load_ensemble, save_ensemble};
    pub use crate::files::fuzz::{Unpacked, decode_text, read_csv, read_ensemble, read_npy, read_table};
    pub use crate::fit::readings::read_readings;
    pub use crate::measured::TableSource;
    pub use crate::memory::check_memory;
    pub use crate::problem::{Embedded, Sealed};

    /// What the core is given of an equation, for tests and benchmarks that look inside.
    pub fn instance(equation: &impl Sealed) -> Result<burgers_core::Instance, crate::Error> {
        equation.bind().instance()
    }
}

#[cfg(all(doctest, feature = "plot"))]
#[doc = include_str!("../docs/library.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
