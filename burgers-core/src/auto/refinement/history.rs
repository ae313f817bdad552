//! What is remembered of the runs so far.

use super::chaos::Divergence;
use crate::auto::Norm;
use crate::auto::compare::Difference;
use crate::auto::estimate::Convergence;
use crate::auto::reports::ReportBound;
use crate::auto::resolution::Overlooked;
use crate::method::Time;
use crate::run::Outcome;

/// A field is stuck if it is this many times its target, or `STUCK_FLOOR`, and converges below first order.
const STUCK_EXCESS: f64 = 10.0;
/// Smaller errors may be rounding, which does not converge either.
const STUCK_FLOOR: f64 = 1e-8;
/// A run improves on the best if its bound is below this share of that one's.
const IMPROVEMENT: f64 = 0.8;

/// What is remembered of each run since the scheme last changed.
#[derive(Clone)]
pub struct Level {
    pub size: f64,
    pub tolerance: f64,
    pub work: f64,
    pub time: Time,
    pub steps: f64,
    pub jump: f64,
    /// How many times its differences count.
    pub weight: f64,
    /// To the level before, by field.
    pub differences: Vec<Difference>,
    /// Likewise by output and event.
    pub report_differences: Vec<Difference>,
}

/// A run with what the refinement knows of its error.
pub struct Assessed {
    pub outcome: Outcome,
    pub norm: Norm,
    /// By field; empty until there are enough levels.
    pub fields: Vec<Convergence>,
    pub targets: Vec<f64>,
    pub reports: Vec<ReportBound>,
    /// What the levels may have dropped alike. It is looked for once they agree.
    pub overlooked: Option<Overlooked>,
}

impl Assessed {
    /// Whether some field is far from its target, and converges at less than first order.
    pub fn is_stuck(&self) -> bool {
        self.fields
            .iter()
            .zip(&self.targets)
            .any(|(field, target)| field.order < 1.0 && field.bound > STUCK_EXCESS * target.max(STUCK_FLOOR))
    }

    /// The largest bound as a multiple of its target.
    pub fn excess(&self) -> f64 {
        self.reports.iter().map(ReportBound::excess).fold(self.field_excess(), f64::max)
    }

    /// Likewise of the fields alone.
    pub fn field_excess(&self) -> f64 {
        let each = self
            .fields
            .iter()
            .zip(&self.targets)
            .map(|(field, target)| if field.bound > 0.0 { field.bound / target } else { 0.0 });
        each.reduce(f64::max).unwrap_or(f64::INFINITY)
    }
}

#[derive(Default)]
pub struct History {
    pub levels: Vec<Level>,
    /// The run that the next is compared with, and the best before it.
    pub latest: Option<Assessed>,
    pub best: Option<Assessed>,
    /// Of each pair of successive runs that have checkpoints.
    pub divergences: Vec<Divergence>,
    /// Runs in a row that failed through the method's fault, and that did not improve on the best.
    pub failures: usize,
    pub stalls: usize,
}

impl History {
    pub fn has_result(&self) -> bool {
        self.latest.is_some() || self.best.is_some()
    }

    /// For a new scheme to fall back on.
    pub fn keep_latest_as_best(&mut self) {
        self.best = self.latest.take();
    }

    /// Forgets all but the best run.
    pub fn restart(&mut self) {
        *self = Self { best: self.best.take(), ..Self::default() };
    }

    /// Makes a run the latest. `before` is the one that it was compared with.
    pub fn advance(&mut self, before: Option<Assessed>, latest: Assessed) {
        if let Some(before) =
            before.filter(|before| self.best.as_ref().is_none_or(|best| before.excess() <= best.excess()))
        {
            self.best = Some(Assessed { outcome: Outcome { checkpoints: None, ..before.outcome }, ..before });
        }
        let improves = |best: &Assessed| latest.excess() < IMPROVEMENT * best.excess() || latest.fields.is_empty();
        self.stalls = if self.best.as_ref().is_none_or(improves) { 0 } else { self.stalls + 1 };
        self.latest = Some(latest);
    }
}
