//! The thresholds of `auto` that depend on the dimension, and those that several of its parts share.
//!
//! Where its comment names no other source, a constant in `auto/` is empirical. Its check is the calibration suite: run
//! `cargo bench -p burgers-core` after changing one. A size is a number of intervals along each axis.

use crate::analysis::Analysis;

/// Central differences oscillate at a front above this cell Péclet number; from the roots of the discrete steady
/// problem.
pub const OSCILLATING_PECLET: f64 = 2.0;
/// The cell Péclet number at a wall up to which fd8 is chosen: a margin below its limit in the table of schemes.
pub const FD8_WALL_PECLET: f64 = 3.0;
/// No result is better than this share of its own magnitude.
pub const ROUNDING: f64 = 50.0 * f64::EPSILON;
/// A reference is well ahead of its subject once its bound is this share of their difference.
pub const REFERENCE_SHARE: f64 = 0.5;
/// An error made inside a narrow peak of a term is multiplied on the way out, so a difference counts this many times.
pub const THRESHOLD_SAFETY: f64 = 4.0;

pub struct Tuning {
    /// Of the first level.
    pub first_size: f64,
    /// Of the first level after a change of scheme. A scheme for shocks starts from twice that.
    pub restart_size: f64,
    /// Of the last level, for judging a scheme before any run.
    pub typical_size: f64,
    /// The largest that a smooth scheme can afford within the default budget.
    pub affordable_size: f64,
    /// The largest that a first level is raised to so that its shortest waves decay.
    pub damping_size: f64,
    /// From these on, a solution that is still rough, or still converges below first order, counts as steep.
    pub rough_size: f64,
    pub stuck_size: f64,
    /// For looking at a scheme when no grid is named.
    pub modest_size: usize,
    /// The intervals along each axis on which a closure's data are checked: a prime, so that no grid shares its nodes.
    pub table_checks: usize,
    /// A tolerance's share of the error that is aimed at, and the least factor by which it falls from level to level.
    pub tolerance_share: f64,
    pub tolerance_fall: f64,
    /// The fewest steps of the first level, and the factor by which that rises from level to level.
    pub fewest_steps: f64,
    pub step_growth: f64,
    /// The earliest checkpoint of a run that may be chaotic, as a share of its time. Each takes the memory of an output.
    pub first_checkpoint: f64,
    /// A Rosenbrock step of one field in explicit steps, as timed: between walls, and on a periodic domain.
    pub implicit_cost: f64,
    pub periodic_implicit_cost: f64,
}

/// An ODE has no grid, so the sizes that concern a scheme are not used.
const ODE: Tuning = Tuning {
    first_size: 1.0,
    damping_size: 0.0,
    tolerance_share: 0.05,
    tolerance_fall: 10.0,
    fewest_steps: 80.0,
    step_growth: 1.5,
    ..LINE
};

const LINE: Tuning = Tuning {
    first_size: 24.0,
    restart_size: 32.0,
    typical_size: 300.0,
    affordable_size: 12_000.0,
    damping_size: 4000.0,
    rough_size: 100.0,
    stuck_size: 400.0,
    modest_size: 64,
    table_checks: 8191,
    tolerance_share: 0.1,
    tolerance_fall: 4.0,
    fewest_steps: 4.0,
    step_growth: 1.3,
    first_checkpoint: 1e-4,
    implicit_cost: 12.0,
    periodic_implicit_cost: 20.0,
};

const PLANE: Tuning = Tuning {
    first_size: 12.0,
    restart_size: 16.0,
    typical_size: 80.0,
    affordable_size: 400.0,
    damping_size: 150.0,
    rough_size: 40.0,
    stuck_size: 100.0,
    modest_size: 20,
    table_checks: 251,
    first_checkpoint: 0.02,
    implicit_cost: 200.0,
    periodic_implicit_cost: 200.0,
    ..LINE
};

const BOX: Tuning = Tuning {
    first_size: 10.0,
    restart_size: 12.0,
    typical_size: 40.0,
    affordable_size: 100.0,
    damping_size: 48.0,
    rough_size: 24.0,
    stuck_size: 44.0,
    modest_size: 12,
    table_checks: 61,
    first_checkpoint: 0.1,
    ..PLANE
};

impl Tuning {
    pub fn of(analysis: &Analysis<'_>) -> &'static Self {
        [&ODE, &LINE, &PLANE, &BOX][analysis.dimensions()]
    }
}
