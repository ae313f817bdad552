//! Rules for adaptive steps that their error estimate cannot give.

use super::Step;
use crate::grid::{MAX_AXES, Position};

/// What the guards of a run found that bears on its error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    /// The factor by which the problem has multiplied errors of the size of the tolerance.
    pub amplification: f64,
    /// What a departure from an unstable value would have grown to, had it been as large as the rounding of that value.
    pub lost_to_rounding: f64,
    /// Whether a field fell below the range of floating-point numbers, and would have grown back from there.
    pub has_underflowed: bool,
    /// Whether a field has passed through a narrow range in which a term peaks.
    pub has_thresholds: bool,
    /// By axis, the largest tail that collocation has had, as a share of its field.
    pub tails: [f64; MAX_AXES],
    pub beyond_rows: Option<Excursion>,
}

/// The argument of a table beyond its rows.
#[derive(Clone, Copy, Debug)]
pub struct Excursion {
    /// Its number among the description's guards.
    pub guard: usize,
    pub argument: f64,
    pub t: f64,
    pub place: Position,
}

pub trait StepGuard: Send {
    /// The longest step from `t`, up to `wanted`.
    fn limit(&self, _t: f64, wanted: f64) -> f64 {
        wanted
    }

    /// Whether a step that passed its error test, and ended at `end`, strode over something that its stages missed.
    fn strides(&mut self, _step: Step<'_>, _end: &[f64]) -> bool {
        false
    }

    fn accept(&mut self, _step: Step<'_>, _end: &[f64]) {}

    /// Lowers the floors of the tolerance, for the steps after the one last accepted.
    fn lower_floors(&self, _floors: &mut [f64]) {}

    /// Values from this size up must not be set to zero.
    fn negligible(&self) -> f64 {
        f64::INFINITY
    }

    fn report(&self, _findings: &mut Findings) {}
}
