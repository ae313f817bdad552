//! The constrained system that every stepper sees: `M y' = F(t, y)` on the inner rows, `0 = B(t, y)` at the walls.

mod batched;
mod bordered;
mod collocated;
pub mod elements;
mod fourier;
mod lines;
pub mod memory;
mod modal_constraints;
mod open;
mod operator;
mod solver;
pub mod sparse;
mod stencils;
mod walls;

use burgers_ir::{Dependence, Op, Tape};

pub use self::batched::{BatchedFourier, Lane};
pub use self::bordered::Bordered;
pub use self::fourier::FourierSystem;
pub use self::stencils::{StencilOptions, StencilSystem, highest_derivatives};
pub use self::walls::{MOST_TIMES, WallData};
use crate::eval::Pass;
use crate::eval::whole_step::{StepKind, WholeSteps};
use crate::grid::layout::Layout;
use crate::grid::order;
use crate::linear::LinearError;
use crate::linear::band::Band;
use crate::simd::vector::{Sum, Threads};

/// Why a step could not be completed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolveError {
    NotFinite,
    /// The wall conditions could not be solved for their unknowns.
    Walls,
    /// A linear system was singular, or its iteration did not converge.
    Linear,
    Newton,
}

impl From<LinearError> for SolveError {
    fn from(error: LinearError) -> Self {
        if error == LinearError::NotFinite { Self::NotFinite } else { Self::Linear }
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub evaluations: u64,
    /// The steps that a kernel took whole.
    pub whole_steps: u64,
    /// The matrices that a kernel from the macro assembled.
    pub compiled_bands: u64,
    /// In nominal seconds, from counts of nodes and operations.
    pub seconds: f64,
}

/// What steppers may know of any system.
#[derive(Clone, Debug)]
pub struct SystemInfo {
    pub layout: Layout,
    /// The length of every vector: the planes, then the constraint rows.
    pub len: usize,
    pub is_autonomous: bool,
    /// Times are clamped to this, so that a stage at the end of a step does not see data that switch there.
    pub window: [f64; 2],
    pub work: Work,
    /// The nominal seconds of one evaluation of `F`.
    pub cost: f64,
    pub threads: Threads,
}

impl SystemInfo {
    #[inline]
    pub fn time(&self, t: f64) -> f64 {
        t.max(self.window[0]).min(self.window[1])
    }

    #[inline]
    fn series(&self, pass: Pass) -> (Pass, Pass, f64) {
        let Pass::Series { t, unit, level, levels } = pass else { unreachable!("a level belongs to a series") };
        let at = |level| Pass::Series { t: self.time(t), unit, level, levels };
        (at(level), at(level + 1), unit / (level + 1) as f64)
    }

    /// Counts one evaluation of `F` that costs `weight` ordinary ones.
    #[inline]
    fn count(&mut self, weight: f64) {
        self.work.evaluations += 1;
        self.work.seconds += weight * self.cost;
    }
}

/// A fused low-storage stage, in evaluations of `F`.
pub const STAGE_WORK: f64 = 0.6;

/// And a level of the series in time.
pub fn level_work(level: usize) -> f64 {
    1.5 + 0.1 * level as f64
}

/// A state is *complete* when its walls' unknowns meet their conditions and its ghosts are set. Steppers start from a
/// complete state and end with one.
pub trait System: Send {
    fn info(&self) -> &SystemInfo;
    fn info_mut(&mut self) -> &mut SystemInfo;

    fn complete(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError>;

    /// Completes the initial data, or a state whose wall data have just switched.
    fn complete_after_jump(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        self.complete(t, y)
    }

    /// `y'` on the inner rows of a complete state. Ghosts in `out` are left alone.
    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError>;

    /// From one complete level of the solution's series in time, the next.
    fn next_level(&mut self, pass: Pass, current: &[f64], next: &mut [f64]) -> Result<(), SolveError>;

    /// Takes the Jacobians of `F` and `B` at a complete state.
    fn linearize(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError>;

    /// The change of the rate for a change of the inner unknowns, with the walls following it.
    fn rate_tangent(&mut self, change: &mut [f64], out: &mut [f64]) -> Result<(), SolveError>;

    /// Where the unknowns stand that the walls set.
    fn wall_slots(&self) -> Vec<usize> {
        Vec::new()
    }

    /// `None` unless every wall is Dirichlet and there is no mass matrix.
    fn explicit_stages(&mut self) -> Option<&mut dyn ExplicitStages> {
        None
    }

    /// `None` unless there are explicit stages, on stencils along one axis.
    fn line(&mut self) -> Option<&mut dyn LineSystem> {
        None
    }

    fn implicit(&mut self) -> Option<&mut dyn Implicit> {
        None
    }

    fn spectral(&mut self) -> Option<&mut FourierSystem> {
        None
    }

    fn with_memory(&mut self) -> Option<&mut memory::MemorySystem> {
        None
    }

    fn diagonalized(&mut self) -> Option<&mut dyn Diagonalized> {
        None
    }
}

/// A system in the modes of its constant diffusion. A vector of modes is as long as the state.
pub trait Diagonalized: System {
    /// The rate that the diffusion gives each mode.
    fn eigenvalues(&self) -> &[f64];

    /// The modes of `y'` at a complete state.
    fn modal_rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError>;

    /// Writes `y` with these modes added to its inner unknowns.
    fn add_modes(&mut self, modes: Sum<'_>, y: &[f64], out: &mut [f64]);

    /// Whether the wall data change in time.
    fn has_lift(&self) -> bool;

    /// The modes of a smooth state that takes up the wall data at `t`, and their rates. Lifts from the same `y` can be
    /// subtracted.
    fn lift(&mut self, t: f64, y: &[f64], out: [&mut [f64]; 2]) -> Result<(), SolveError>;
}

/// Runge-Kutta stages that integrate the Dirichlet values along with the inner unknowns. They then err alike on both,
/// whereas exact values at a wall leave a kink that costs time-dependent data two orders.
pub trait ExplicitStages: System {
    /// Announces the times of the coming stages and of the step's end, so that their boundary data take one pass.
    fn prepare_stage_times(&mut self, times: &[f64]);

    /// `y'` on the inner rows and at the walls.
    fn rate_with_boundary(&mut self, t: f64, y: &[f64], out: &mut [f64]);

    /// All that such a stage needs to be complete.
    fn fill_ghosts(&self, y: &mut [f64]);

    /// Whether [`Self::fused_stage`] may be called.
    fn can_fuse(&self) -> bool;

    /// Does a low-storage stage in the sweep that finds the rate. The weights are `keep` and `advance` of a
    /// [`Stage`](crate::eval::sweep::Stage).
    fn fused_stage(&mut self, t: f64, y: &[f64], sum: &mut [f64], weights: (f64, f64), next: &mut [f64]);

    /// Whether [`Self::stage_in_place`] may be called, and is worth its time for the memory that it saves.
    fn prefers_stages_in_place(&self) -> bool;

    /// A fused stage that overwrites the state, in a pass of its own.
    fn stage_in_place(&mut self, t: f64, y: &mut [f64], sum: &mut [f64], weights: (f64, f64));
}

/// What [`WholeSteps`] need. Conditions are numbered as in [`System::wall_slots`].
pub trait LineSystem: ExplicitStages {
    fn whole_steps(&self, kind: StepKind, most_steps: usize) -> Option<WholeSteps>;

    fn has_moving_walls(&self) -> bool;

    /// The Dirichlet data by time, then by condition. No call has more than `most_times`.
    fn wall_data(&mut self, times: &[f64], most_times: usize, out: &mut [WallData]);

    /// The data of one condition, or a level of their series.
    fn wall_level(&mut self, condition: usize, pass: Pass) -> f64;
}

/// How `M - γJ` is solved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solve {
    /// On several axes, by GMRES to this relative residual.
    Exact { tolerance: f64 },
    /// On several axes, as a product of line solves, which is exact to second order.
    Factored,
    /// Likewise, and without the blocks of `J` that couple different fields.
    FieldByField,
}

/// The system as `M y' = f(t, y)`, where `f` is `-B` on the constraint rows and `M` is zero there.
pub trait StageSystem {
    /// `f`, at a state that need not meet its wall conditions.
    fn forcing(&mut self, t: f64, y: &mut [f64], out: &mut [f64]);

    fn add_mass_times(&mut self, sum: Sum<'_>, out: &mut [f64]);

    /// Overwrites `r` with `(M - γJ)⁻¹ r`, for the matrix last factored.
    fn solve(&mut self, r: &mut [f64]) -> Result<(), SolveError>;
}

/// All that implicit steppers ask of a system on a fixed grid.
pub trait Implicit: System + StageSystem {
    /// `f_t` at the state last linearized.
    fn time_partial(&mut self, t: f64, y: &[f64], out: &mut [f64]);

    /// Overwrites `r` with the vector that has `M d = r` on the inner rows and `B_c d = r` on the others.
    fn solve_mass(&mut self, r: &mut [f64]) -> Result<(), SolveError>;

    /// Completes the result of a linearized step. The residual of a nonlinear condition is removed with `M y` held
    /// fixed, or a mass matrix would pass that error inwards at every step.
    fn settle(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError>;

    /// Adds the blocks of `J` that couple different fields, times `weight` and `change`.
    fn add_coupling(&mut self, weight: f64, change: &[f64], out: &mut [f64]);

    /// Multiplies the rows of `J` that give the rate of one field, until it is next linearized.
    fn scale_jacobian_rows(&mut self, field: usize, factor: f64);

    fn factor(&mut self, gamma: f64, solve: Solve) -> Result<(), SolveError>;

    /// `(mass M - γJ) change`, with `mass B_c change` in the rows of the unknowns that the walls set.
    fn multiply(&mut self, mass: f64, gamma: f64, change: &mut [f64], out: &mut [f64]);

    /// The same matrix as a band, with the place in a vector of each of its rows, if the unknowns are one line of
    /// values.
    fn band(&mut self, mass: f64, gamma: f64) -> Option<(Band, Vec<usize>)>;

    /// Moves the constraint rows from the tail to the unknowns that they set, times `weight`.
    fn fold_tail(&self, weight: f64, values: &mut [f64]);
}

/// How many times as much work costs on vectors of so many values, as they outgrow the caches.
fn out_of_cache(values: usize) -> f64 {
    1.0 + (values as f64 / 8e5).min(0.3)
}

/// The nominal nanoseconds at one node of the operations that `varies` picks out.
fn formula_cost(tape: &Tape, varies: impl Fn(Dependence) -> bool, derivative_cost: f64) -> f64 {
    let cost = |(op, _): (&Op, _)| match op {
        Op::Call(..) | Op::Pow(..) => 3.0,
        Op::Lookup { .. } => 15.0,
        Op::Jet(jet) if jet.order != order::VALUE => derivative_cost,
        _ => 0.1,
    };
    tape.ops.iter().zip(tape.dependences()).filter(|(_, on)| varies(*on)).map(cost).sum()
}
