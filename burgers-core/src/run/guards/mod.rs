//! What keeps adaptive steps from missing the data, thresholds in the fields, and growth from small values.

mod branch;
mod growth;
pub mod poles;
pub mod rows;
mod sweep;
mod tails;

use self::branch::BranchWatch;
use self::growth::{Regrowth, RoundedRest, UnstableRest};
use self::rows::RowsWatch;
pub use self::sweep::{SweepCheck, nonpolynomial_terms};
use self::tails::TailWatch;
use crate::analysis::Analysis;
use crate::breaks::step_caps::StepCaps;
use crate::grid::Grid;
use crate::method::{Method, Stepping, Time};
use crate::time::guard::StepGuard;

/// Under a tighter tolerance the caps shrink, at half the rate of steps of order five.
const LOOSEST: f64 = 1e-4;

/// Those that a problem needs, which for most is none.
pub fn guards(analysis: &Analysis<'_>, method: &Method, grid: &Grid) -> Vec<Box<dyn StepGuard>> {
    fn boxed(guard: Option<impl StepGuard + 'static>) -> Option<Box<dyn StepGuard>> {
        Some(Box::new(guard?))
    }
    let rows = RowsWatch::all(analysis, grid);
    let Stepping::Adaptive { tolerance } = method.stepping else { return rows };
    let capped = Capped::new(analysis.step_caps(), method.time, tolerance);
    let growth = [
        boxed(Regrowth::new(analysis, grid)),
        boxed(UnstableRest::new(analysis, grid)),
        boxed(RoundedRest::new(analysis)),
    ];
    let walls = analysis.plan.imposed.iter().map(Some);
    let sweeps = [None].into_iter().chain(walls).map(|wall| boxed(SweepCheck::new(analysis, grid, wall)));
    let tails = method.space.is_collocation().then(|| TailWatch::new(grid, analysis.instance.own_fields()));
    [boxed(capped), boxed(tails), boxed(BranchWatch::new(analysis, grid))]
        .into_iter()
        .chain(growth)
        .chain(sweeps)
        .flatten()
        .chain(rows)
        .collect()
}

/// The caps suit a stepper that samples the data several times in each step, the last at its end.
pub fn cap_factor(time: Time) -> f64 {
    match time {
        Time::Lsrk4 => 0.5,
        _ if time.order().is_none_or(|order| order < 3) => 0.25,
        _ => 1.0,
    }
}

pub struct Capped {
    caps: StepCaps,
    factor: f64,
}

impl Capped {
    /// `None` if the data cap no step.
    pub fn new(caps: &StepCaps, time: Time, tolerance: f64) -> Option<Self> {
        // Runs that take the same capped steps would agree, whatever the error of those steps.
        let factor = (tolerance / LOOSEST).powf(0.1).min(1.0) * cap_factor(time);
        caps.shortest().is_finite().then(|| Self { caps: caps.clone(), factor })
    }
}

impl StepGuard for Capped {
    fn limit(&self, t: f64, wanted: f64) -> f64 {
        self.caps.limit(t, wanted, self.factor)
    }
}
