//! Runs on finer and finer grids, until their agreement vouches for the last.

mod assess;
mod grids;
mod schemes;
mod steps;
mod verdict;

use self::verdict::StopReason;
use super::Verified;
use super::choice::Chooser;
use super::compare::Difference;
use super::estimate::Convergence;
use super::resolution::ResolutionCheck;
use crate::analysis::Analysis;
use crate::auto::Norm;
use crate::message::{Cause, Refusal};
use crate::method::{Stepping, Time};
use crate::run::{Outcome, Stats};
use crate::space::samples::Samples;

/// No result is better than this share of its own magnitude.
const ROUNDING: f64 = 50.0 * f64::EPSILON;
const MOST_LEVELS: usize = 40;

/// The error allowed in each field.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Absolute(f64),
    /// A share of the field's own largest magnitude.
    Relative(f64),
}

impl Goal {
    pub fn targets(self, analysis: &Analysis<'_>, magnitudes: &[f64]) -> Vec<f64> {
        let sizes = magnitudes.iter().zip(&analysis.magnitudes).map(|(reached, initial)| reached.max(*initial));
        // A field that stays at zero holds only the rounding of the others.
        let least = 1e-7 * sizes.clone().fold(0.0, f64::max);
        sizes
            .map(|size| match self {
                Self::Absolute(error) => error,
                Self::Relative(share) => share * size.max(least),
            })
            .collect()
    }
}

/// What is remembered of each run since the scheme last changed.
struct Level {
    size: f64,
    work: f64,
    time: Time,
    steps: f64,
    jump: f64,
    /// To the level before, by field.
    differences: Vec<Difference>,
}

/// A run with what the refinement knows of its error.
struct Assessed {
    outcome: Outcome,
    norm: Norm,
    /// By field; empty until there are enough levels.
    fields: Vec<Convergence>,
    targets: Vec<f64>,
}

impl Assessed {
    /// Whether some field is far from its target, and converges at less than first order.
    fn is_stuck(&self) -> bool {
        self.fields
            .iter()
            .zip(&self.targets)
            .any(|(field, target)| field.order < 1.0 && field.bound > 10.0 * target.max(1e-8))
    }

    /// The largest bound as a multiple of its target.
    fn excess(&self) -> f64 {
        let each = self
            .fields
            .iter()
            .zip(&self.targets)
            .map(|(field, target)| if field.bound > 0.0 { field.bound / target } else { 0.0 });
        each.reduce(f64::max).unwrap_or(f64::INFINITY)
    }
}

pub struct Refinement<'a> {
    chooser: Chooser<'a>,
    analysis: &'a Analysis<'a>,
    goal: Goal,
    budget: f64,
    /// The work of the smooth schemes that were given up.
    spent_before: f64,
    stats: Stats,
    resolution: ResolutionCheck,
    is_rough: bool,
    walls_jump: bool,
    levels: Vec<Level>,
    /// The grid and the tolerance of the next run, and the largest magnitudes seen.
    size: f64,
    tolerance: f64,
    magnitudes: Vec<f64>,
    /// The run that the next is compared with, and the best before it.
    latest: Option<Assessed>,
    best: Option<Assessed>,
    /// Runs in a row that failed through the method's fault, and that did not improve on the best.
    failures: usize,
    stalls: usize,
}

impl<'a> Refinement<'a> {
    pub fn new(chooser: Chooser<'a>, goal: Goal, budget: f64) -> Self {
        let analysis = chooser.analysis;
        let mut refinement = Self {
            is_rough: chooser.is_rough(),
            walls_jump: analysis.walls_jump(),
            chooser,
            analysis,
            goal,
            budget,
            spent_before: 0.0,
            stats: Stats::default(),
            resolution: ResolutionCheck::new(analysis),
            levels: Vec::new(),
            size: 0.0,
            tolerance: 0.0,
            magnitudes: analysis.magnitudes[..analysis.instance.own_fields()].to_vec(),
            latest: None,
            best: None,
            failures: 0,
            stalls: 0,
        };
        refinement.start_over([1.0, 24.0, 12.0][analysis.dimensions()]);
        refinement
    }

    /// Climbs until the goal is met. With a `subject`, it is enough to be well ahead of that.
    pub fn run(mut self, subject: Option<&Samples>) -> Result<Verified, Refusal> {
        for _ in 0..MOST_LEVELS {
            let intervals = self.next_grid()?;
            if self.levels.is_empty() {
                self.tolerance = self.first_tolerance();
            }
            let (floors, left) = (self.floors(), self.budget - self.stats.work);
            let most_work = if self.latest.is_some() { 1.25 * left } else { left + 0.5 * self.budget + 0.1 };
            let limits = (most_work, self.longest_step());
            let outcome = match self.chooser.run(&intervals, self.tolerance, &floors, limits, &mut self.stats) {
                Err(_) if self.latest.is_some() => return Ok(self.finish(Some(StopReason::Limits))),
                outcome => outcome?,
            };
            match outcome.failure.as_ref().map(|failure| failure.cause) {
                Some(Cause::Interrupted) => return Ok(self.interrupted(outcome)),
                Some(Cause::Exhausted) if self.falls_back() => continue,
                Some(Cause::Exhausted) if self.latest.is_some() => return Ok(self.finish(Some(StopReason::Budget))),
                Some(Cause::Unstable)
                    if self.latest.is_some() && matches!(outcome.method.stepping, Stepping::Fixed(_)) =>
                {
                    return Ok(self.finish(Some(StopReason::FixedStep)));
                }
                _ => {}
            }
            if self.changes_scheme(&outcome)? {
                continue;
            }
            if self.is_method_failure(&outcome) {
                self.failures += 1;
                if self.failures > 7
                    || self.stats.work > self.budget
                    || outcome.failure.as_ref().is_some_and(|f| f.cause == Cause::Exhausted)
                {
                    return Ok(Verified { outcome, estimate: None, stats: self.stats, warning: None });
                }
                self.size *= 1.6;
                continue;
            }
            self.assess(outcome, subject);
            match self.plan_next() {
                Err(Some(StopReason::Budget | StopReason::OutOfReach)) if self.falls_back() => {}
                Err(end) => return Ok(self.finish(end)),
                Ok(()) => {}
            }
        }
        match self.latest.is_some() || self.best.is_some() {
            true => Ok(self.finish(Some(StopReason::Limits))),
            false => Err(Refusal::new("no grid gave a usable run", "fix the method with `--space`, `--time` and `-n`")),
        }
    }
}
