//! Chebyshev collocation, where its tail picks the grid and one more run confirms.
//!
//! The difference of two runs bounds the error of the finer one if that is at most half of the other's. Grids need a
//! third run to show this. Here the tails show it, and the finer tail is added in case the two errors agree by chance.
//! Where the tails fall too slowly to pay, all that is kept of the attempt is its cost.

use std::mem::take;

use super::{Goal, Refinement};
use crate::auto::estimate::Convergence;
use crate::auto::resolution::Candidate;
use crate::grid::MAX_AXES;
use crate::message::{Cause, WarningCode};
use crate::method::{Mesh, Space};
use crate::problem::Initial;
use crate::run::{Outcome, Purpose};
use crate::space::collocation::tail::Tails;
use crate::space::samples::Samples;

const FIRST_INTERVALS: usize = 12;
const MOST_RUNS: usize = 6;
/// More for outputs and events, which take three runs to confirm, and show what they need only after two.
const REPORT_RUNS: usize = 3;
/// A run that confirms has at least this many times the intervals along every axis, and `LEAST_STEP` more. Where the
/// tail decays slowly it has enough for that to fall to `PLANNED_FALL`, up to `SLOW_RATIO` times.
const RATIO: f64 = 1.14;
const LEAST_STEP: usize = 3;
const PLANNED_FALL: f64 = 0.3;
const SLOW_RATIO: f64 = 1.4;
/// The share of its target that the error of a run is planned for.
const AIM: f64 = 0.45;
/// A rate of decay is not trusted for a longer leap.
const MOST_RATIO: f64 = 2.0;
/// The tolerance's share of the target, the loosest tolerance, and its fall from a run to the one that confirms it.
const TOLERANCE_SHARE: f64 = 0.2;
const LOOSEST_TOLERANCE: f64 = 1e-5;
const TOLERANCE_FALL: f64 = 6.0;
/// The error between Dirichlet walls is about this share of the tail.
const LIKELY_SHARE: f64 = 0.14;
/// A slope at a wall multiplies the tail by this share of the square of the intervals.
const SLOPE_GAIN: f64 = 0.1;
/// A run within this many targets is worth confirming, since the next can then be confirmed in its turn.
const NEARLY: f64 = 2.0;
/// Spectra flatten as they fall, so the mean decay of the coefficients so far is counted at this share.
const FLATTENING: f64 = 0.85;
/// The decay from one coefficient to the next that the map allows, as a logarithm.
const FASTEST_DECAY: f64 = 0.5;
/// The error that the map leaves in a straight line, over its decay.
const MAP_ERROR: f64 = 0.02;
/// A tail must fall to this share from run to run, unless it is below `NEGLIGIBLE` of the target.
const LEAST_FALL: f64 = 0.5;
const NEGLIGIBLE: f64 = 0.03;
/// Resolved runs that differ by this many targets do so for another reason than their tails.
const HOPELESS: f64 = 300.0;
/// The runs that are expected to be needed, in runs of the size that suffices, before one is there to confirm.
const EXPECTED_RUNS: f64 = 2.5;
/// The bound over the difference.
const SAFETY: f64 = 1.2;
/// The share of the budget that the attempt may take, and how many times the expected work of the grids.
const BUDGET_SHARE: f64 = 0.3;
const OVERRUN: f64 = 20.0;
/// The share of each field that the first run of a reference aims at, before it knows how good its subject is.
const FIRST_REFERENCE_SHARE: f64 = 1e-7;

/// A grid by its intervals, with the error that the tail of each axis stands for, as a share of the fields.
struct Resolved {
    intervals: Vec<usize>,
    errors: Vec<f64>,
}

fn finer(intervals: usize) -> usize {
    ((intervals as f64 * RATIO).round() as usize).max(intervals + LEAST_STEP)
}

impl Resolved {
    /// The logarithm of the fall of an axis's tail with each interval, going by the grid `before` if it can.
    fn decay(&self, before: Option<&Self>, axis: usize) -> f64 {
        let (intervals, error) = (self.intervals[axis], self.errors[axis]);
        let since = before.filter(|before| before.intervals[axis] < intervals && before.errors[axis] > error);
        let decay = since.map_or(-FLATTENING * error.min(0.5).ln() / intervals as f64, |before| {
            (before.errors[axis] / error).ln() / (intervals - before.intervals[axis]) as f64
        });
        decay.min(FASTEST_DECAY)
    }

    /// The intervals on which the likely errors come to `target`, and no fewer than `before`.
    fn predict(&self, before: Option<&Self>, target: f64) -> Vec<usize> {
        let of_axis = |(axis, (&intervals, &error)): (usize, (&usize, &f64))| {
            let more = (LIKELY_SHARE * error / (AIM * target)).ln() / self.decay(before, axis);
            ((intervals as f64 + more).ceil() as usize).max(before.unwrap_or(self).intervals[axis])
        };
        self.intervals.iter().zip(&self.errors).enumerate().map(of_axis).collect()
    }

    fn confirming(&self, before: Option<&Self>) -> Vec<usize> {
        let of_axis = |(axis, &intervals): (usize, &usize)| {
            let more = -PLANNED_FALL.ln() / self.decay(before, axis);
            finer(intervals).max((intervals as f64 + more).min(SLOW_RATIO * intervals as f64).round() as usize)
        };
        self.intervals.iter().enumerate().map(of_axis).collect()
    }

    /// No more than one leap from here towards these intervals.
    fn towards(&self, wanted: &[usize]) -> Vec<usize> {
        self.intervals
            .iter()
            .zip(wanted)
            .map(|(&own, &wanted)| wanted.clamp(own, (MOST_RATIO * own as f64) as usize))
            .collect()
    }

    fn worst(&self) -> f64 {
        self.errors.iter().copied().fold(0.0, f64::max)
    }
}

/// How an attempt ended.
pub enum Attempt {
    Confirmed,
    Interrupted(Box<Outcome>),
    GivenUp,
}

impl Refinement<'_> {
    /// Leaves the latest run confirmed, or else the refinement as it was.
    pub(super) fn try_chebyshev(&mut self, subject: Option<&Samples>) -> Attempt {
        let (chooser, accuracy) = (self.chooser.clone(), self.accuracy.clone());
        if !(self.suits_tails(subject) && self.chooser.adopt(Space::Chebyshev, Mesh::Clustered)) {
            return Attempt::GivenUp;
        }
        let next = take(&mut self.next);
        let attempt = self.follow_tails(subject).unwrap_or(Attempt::GivenUp);
        if matches!(attempt, Attempt::GivenUp) {
            (self.chooser, self.accuracy, self.next, self.history) = (chooser, accuracy, next, Default::default());
        }
        attempt
    }

    /// Whether the solution can be smooth, and no small part of it matters more than its size.
    fn suits_tails(&self, subject: Option<&Samples>) -> bool {
        let (analysis, request) = (self.analysis, self.chooser.request);
        let is_free = request.dt.or(request.tolerance).is_none()
            && request.time.is_none_or(|time| request.space.is_some() && time.order().is_none_or(|order| order > 3))
            && request.mesh.is_none_or(|_| request.space.is_some())
            && subject.is_none_or(|subject| subject.space.is_collocation());
        let has_table = analysis.instance.initial.iter().any(|data| matches!(data, Some(Initial::Table { .. })));
        // These are the walls at which it can have growing modes.
        let is_delicate = analysis.reflects()
            || !analysis.plan.open.is_empty()
            || analysis.plan.imposed.iter().any(|imposed| imposed.is_oblique() || imposed.weak.is_some())
            || (analysis.instance.description.mass.is_some() && analysis.frozen.highest_derivative(0) > 2);
        is_free
            && analysis.domain.periodic.contains(&false)
            && !(self.regularity.is_rough || self.regularity.walls_jump || has_table || is_delicate)
            && analysis.switches().pairs.is_empty()
            && !(analysis.can_regrow() || analysis.amplifies_rounding())
    }

    fn resolved(&self, intervals: &[usize], tails: [f64; MAX_AXES]) -> Resolved {
        let error = |(axis, &intervals): (usize, &usize)| {
            let mut walls = self.analysis.plan.imposed.iter().filter(|imposed| imposed.axis == axis);
            let reads_slope = walls.any(|imposed| imposed.depth == 0 && imposed.condition.fixed.is_none());
            tails[axis] * if reads_slope { SLOPE_GAIN * intervals.pow(2) as f64 } else { 1.0 }
        };
        Resolved { intervals: intervals.to_vec(), errors: intervals.iter().enumerate().map(error).collect() }
    }

    /// The smallest target as a share of its field's magnitude.
    fn tail_target(&self) -> f64 {
        let targets = self.accuracy.aims(self.analysis).into_iter().zip(&self.accuracy.magnitudes);
        let shares = targets.filter(|(_, magnitude)| **magnitude > 0.0).map(|(target, magnitude)| target / magnitude);
        shares.reduce(f64::min).unwrap_or_else(|| self.relative_target()).min(1e-2)
    }

    /// The work that a run on these intervals may take; `None` if the grids are expected to do better.
    fn allowance(&self, intervals: &[usize]) -> Option<f64> {
        let runs = if self.history.levels.is_empty() { EXPECTED_RUNS } else { 1.0 };
        let grids = self.chooser.work_of_grids_if_dearer(intervals, runs, self.tail_target())?;
        let most = (BUDGET_SHARE * self.budget.limit()).min(self.work_of_elements(self.tail_target()));
        Some((most - self.budget.stats.work).min(OVERRUN * grids)).filter(|&left| left > 0.0)
    }

    /// The coarsest grid that resolves the initial data.
    fn first_intervals(&self) -> Option<Vec<usize>> {
        let (analysis, target) = (self.analysis, self.tail_target());
        let (mut intervals, mut before) = (vec![FIRST_INTERVALS; analysis.dimensions()], None);
        for _ in 0..MOST_RUNS {
            self.allowance(&intervals)?;
            let grid = analysis.nodes(Mesh::Clustered, &intervals).ok()?;
            let values = analysis.instance.initial_values(&analysis.domain, &grid).ok()?;
            let mut tails = Tails::new(&grid, analysis.instance.own_fields());
            tails.include(&values.layout, &values);
            let resolved = self.resolved(&intervals, tails.shares());
            if resolved.worst() == 0.0 {
                // Constant data say nothing of the solution, but the map alone asks for this many.
                let fewest = ((MAP_ERROR / target).ln() / FASTEST_DECAY) as usize;
                return Some(vec![fewest.max(FIRST_INTERVALS); intervals.len()]);
            }
            let wanted = resolved.predict(before.as_ref(), target);
            if LIKELY_SHARE * resolved.worst() <= target {
                return Some(wanted);
            }
            intervals = resolved.towards(&wanted);
            before = Some(resolved);
        }
        None
    }

    /// The first grid from these intervals on that sees the data.
    fn seeing(&mut self, mut intervals: Vec<usize>) -> Option<Vec<usize>> {
        loop {
            self.allowance(&intervals)?;
            let (grid, harmless) = (&self.analysis.nodes(Mesh::Clustered, &intervals).ok()?, self.harmless_share());
            let sight = self.resolution.look(Candidate { grid, space: Space::Chebyshev, time: None, harmless });
            if sight.unseen_share <= harmless && !sight.is_irregular {
                let mean = intervals.iter().product::<usize>() as f64;
                (self.next.size, self.next.sight) = (mean.powf((intervals.len() as f64).recip()), sight);
                return Some(intervals);
            }
            intervals = intervals.into_iter().map(finer).collect();
        }
    }

    fn follow_tails(&mut self, subject: Option<&Samples>) -> Option<Attempt> {
        let goal = self.accuracy.goal;
        self.accuracy.goal = subject.map_or(goal, |_| Goal::Relative(FIRST_REFERENCE_SHARE));
        let (mut intervals, mut before) = (self.first_intervals()?, None::<Resolved>);
        for run in 0..MOST_RUNS + if self.analysis.instance.description.reports.is_empty() { 0 } else { REPORT_RUNS } {
            intervals = self.seeing(intervals)?;
            let usual = (TOLERANCE_SHARE * self.relative_target()).min(LOOSEST_TOLERANCE);
            let confirms = !self.history.levels.is_empty();
            self.next.tolerance = if confirms { usual.min(self.next.tolerance / TOLERANCE_FALL) } else { usual };
            if self.has_spent_tolerance() {
                return None;
            }
            let outcome = self.run_on(&intervals)?;
            match outcome.failure.as_ref().map(|failure| failure.cause) {
                Some(Cause::Interrupted) => return Some(Attempt::Interrupted(Box::new(outcome))),
                None if !(outcome.findings.has_thresholds || outcome.warns(WarningCode::DegenerateDiffusion)) => {}
                _ => return None,
            }
            let resolved = self.resolved(&intervals, outcome.findings.tails);
            let has_fallen = |before: &Resolved| {
                resolved.worst() <= (LEAST_FALL * before.worst()).max(NEGLIGIBLE * self.tail_target())
            };
            if confirms && !before.as_ref().is_some_and(has_fallen) {
                return None;
            }
            self.accuracy.goal = if run == 0 { goal } else { self.accuracy.goal };
            self.next.tail = Some(resolved.worst());
            self.assess(outcome, subject);
            let latest = self.history.latest.as_ref()?;
            if latest.overlooked.is_some() || (confirms && latest.field_excess() > HOPELESS) {
                return None;
            }
            if latest.excess() <= 1.0 {
                return Some(Attempt::Confirmed);
            }
            let target = self.tail_target();
            if LIKELY_SHARE * resolved.worst() <= NEARLY * target {
                intervals = resolved.confirming(before.as_ref());
            } else {
                let wanted = resolved.predict(before.as_ref(), target);
                self.history.restart();
                self.allowance(&wanted)?;
                intervals = resolved.towards(&wanted);
            }
            before = Some(resolved);
        }
        None
    }

    fn run_on(&mut self, intervals: &[usize]) -> Option<Outcome> {
        let purpose = Purpose::Refinement { most_work: self.allowance(intervals)? };
        let (grid, tolerance) = ((intervals, &self.next.sight.projection), self.next.tolerance);
        let (magnitudes, max_dt) = (self.starting_magnitudes(), self.max_dt());
        self.chooser.run(grid, tolerance, &magnitudes, purpose, max_dt, &mut self.budget.stats).ok()
    }

    /// The bound from the last difference, while tails are followed.
    pub(super) fn bound_by_tail(&self, field: usize, differences: &[f64]) -> Option<Convergence> {
        let likely = self.next.tail? * self.accuracy.magnitudes[field];
        Some(Convergence {
            bound: SAFETY * differences.last()? + likely,
            likely,
            order: Space::Chebyshev.order() as f64,
        })
    }
}
