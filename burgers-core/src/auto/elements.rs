//! Runs on elements at tighter and tighter tolerances, until two agree.
//!
//! A tolerance is no bound, since an error in the place of a front counts as many times as the front is thin. Two runs
//! bound the error of the finer one if their tolerances are far apart; at a ratio of 10, about one gap in ten is too small.

use super::bounds::Bounds;
use super::choice::as_reported;
use super::compare::Difference;
use super::refinement::{Goal, StopReason};
use super::reports::{Evidence, drift_at_stop, have_same_times, largest_share, report_differences};
use super::tuning::{REFERENCE_SHARE, ROUNDING, THRESHOLD_SAFETY};
use super::{DEFAULT_BUDGET, Norm, Request, Verified};
use crate::analysis::Analysis;
use crate::message::{Cause, Refusal};
use crate::method::{Mesh, Method, Space, Stepping, Time};
use crate::run::elements::{self, ElementRun};
use crate::run::{Outcome, Stats};
use crate::simd::vector::bounds;
use crate::space::elements::{Elements, rounding};
use crate::space::samples::Samples;

/// Between the tolerances of two runs that are compared.
const RATIO: f64 = 100.0;
/// How many times its tolerance the error of a run with a thin front most often stays below.
const AMPLIFICATION: f64 = 40.0;
/// The most that a run has been seen to misplace a front, in tolerances times the length of the domain. Most runs do ten to
/// a million times better, at random, so two can be wrong alike even at a ratio of 100.
const FRONT_SHIFT: f64 = 0.1;
const LOOSEST: f64 = 1e-4;
const TIGHTEST: f64 = 1e-14;
/// Work grows as the tolerance falls to this power.
pub const WORK_EXPONENT: f64 = 0.33;
/// Of the first run; each later run has one more, so that no two share their edges.
const FEWEST_ELEMENTS: usize = 2;

/// The tolerance of a run that nothing else sets it for.
const LONE_TOLERANCE: f64 = 1e-9;
/// The share of the budget that the first run may take. The second takes about four times as much.
const FIRST_RUN_SHARE: f64 = 0.3;
/// The share of the initial data to which an unstable mode may grow from rounding, and still be left to elements.
const GROWN_ROUNDING: f64 = 1e-6;

/// Why two runs on elements could be wrong alike.
pub fn blind_spot(analysis: &Analysis<'_>) -> Option<StopReason> {
    let has_free_wall = analysis.plan.imposed.iter().any(|imposed| imposed.condition.fixed.is_none());
    let multiplies_rounding =
        |field: usize| analysis.grown_rounding(field, f64::INFINITY) > GROWN_ROUNDING * analysis.magnitudes[field];
    if has_free_wall && analysis.has_branch_point() {
        Some(StopReason::SingularSource)
    } else if analysis.unstable_value().is_some() || (0..analysis.magnitudes.len()).any(multiplies_rounding) {
        Some(StopReason::SharedRounding)
    } else {
        (!elements::sees_data(analysis)).then_some(StopReason::Unseen)
    }
}

fn run(
    analysis: &Analysis<'_>,
    request: &Request,
    count: usize,
    tolerance: f64,
    most_work: f64,
) -> Result<ElementRun, Refusal> {
    let method = Method {
        space: Space::Elements,
        time: request.time.unwrap_or(Time::Rosenbrock),
        mesh: request.mesh.unwrap_or(Mesh::Uniform),
        intervals: vec![count],
        stepping: request.dt.map_or(Stepping::Adaptive { tolerance }, Stepping::Fixed),
        order: None,
        expand_fluxes: false,
        project: false,
        max_dt: request.max_dt,
        scales: request.scales.clone().unwrap_or_default(),
    };
    elements::run(analysis, &method, &request.times, request.monitor.as_deref(), most_work)
}

/// The one run of a request that fixes the tolerance or the number of elements.
pub fn run_alone(analysis: &Analysis<'_>, request: &Request, stats: &mut Stats) -> Result<Outcome, Refusal> {
    let count = request.intervals.as_ref().map_or(FEWEST_ELEMENTS, |intervals| intervals[0]);
    let largest = analysis.magnitudes.iter().copied().fold(1.0, f64::max);
    let usual = request.accuracy.map_or(LONE_TOLERANCE, |accuracy| {
        (accuracy / (largest * AMPLIFICATION * RATIO)).clamp(TIGHTEST, LONE_TOLERANCE)
    });
    let run = run(analysis, request, count, request.tolerance.unwrap_or(as_reported(usual)), f64::INFINITY)?;
    stats.add(run.outcome.stats);
    Ok(run.into_outcome(analysis))
}

pub struct ElementRefinement<'a> {
    analysis: &'a Analysis<'a>,
    request: &'a Request,
    goal: Goal,
    /// A run that it is enough to be well ahead of.
    subject: Option<&'a Samples>,
    budget: f64,
    stats: Stats,
    count: usize,
}

/// A run with the bound on each field's error, and what is allowed.
struct Bounded {
    run: ElementRun,
    bounds: Bounds,
}

impl<'a> ElementRefinement<'a> {
    pub fn new(
        analysis: &'a Analysis<'a>,
        request: &'a Request,
        goal: Goal,
        subject: Option<&'a Samples>,
        budget: f64,
    ) -> Self {
        Self { analysis, request, goal, subject, budget, stats: Stats::default(), count: FEWEST_ELEMENTS }
    }

    fn run(&mut self, tolerance: f64, most_work: f64) -> Result<ElementRun, Refusal> {
        let run = run(self.analysis, self.request, self.count, as_reported(tolerance), most_work)?;
        self.stats.add(run.outcome.stats);
        self.count += 1;
        Ok(run)
    }

    fn left(&self) -> f64 {
        self.budget - self.stats.work
    }

    /// The tolerance at which the coarser run of a pair is likely to meet the goal already.
    fn first_tolerance(&self, ranges: &[f64], magnitudes: &[f64]) -> f64 {
        let shares = self
            .goal
            .targets(self.analysis, magnitudes, Norm::Max)
            .into_iter()
            .zip(ranges)
            .map(|(target, range)| target / range);
        let share = shares.filter(|share| *share > 0.0).fold(f64::INFINITY, f64::min);
        if self.subject.is_some() { 1e-6 } else { (share / AMPLIFICATION).clamp(RATIO * TIGHTEST, LOOSEST) }
    }

    pub fn refine(mut self) -> Result<Verified, Refusal> {
        let own = 0..self.analysis.instance.own_fields();
        let ranges: Vec<f64> =
            own.map(|field| bounds(&self.analysis.values.dense(field))).map(|[low, high]| high - low).collect();
        let mut tolerance = self.first_tolerance(&ranges, &self.analysis.magnitudes[..ranges.len()]);
        // A run with no estimate is still an answer, unless a grid can give a better one.
        let first_share = if self.request.space.is_some() { 1.0 } else { FIRST_RUN_SHARE };
        let (mut coarse, mut best): (ElementRun, Option<Bounded>) =
            (self.run(tolerance, first_share * self.budget)?, None);
        // The data did not show how large the solution gets.
        let better = self.first_tolerance(&coarse.ranges, &coarse.outcome.peaks);
        if better < 0.2 * tolerance && coarse.outcome.failure.is_none() {
            (tolerance, coarse) = (better, self.run(better, self.left())?);
        }
        loop {
            if let Some(end) = cut_short(&coarse) {
                return Ok(self.finish(best.ok_or(coarse), Some(end)));
            }
            let fine = self.run(tolerance / RATIO, self.left())?;
            let is_unbounded = best.is_none() && coarse.outcome.failure.is_none();
            if is_unbounded && cut_short(&fine) == Some(StopReason::Budget) {
                // A looser run costs little, and still bounds the one that finished.
                let looser = self.run(RATIO * tolerance, coarse.outcome.stats.work)?;
                let bounded = self.bounded(&looser, coarse.clone(), tolerance);
                let end = (bounded.bounds.worst().1 > 1.0).then_some(StopReason::Budget);
                return Ok(self.finish(Some(bounded).filter(|_| looser.outcome.failure.is_none()).ok_or(coarse), end));
            }
            if let Some(end) = cut_short(&fine) {
                let mut verified = self.finish(best.ok_or(coarse), Some(end));
                verified.outcome.failure =
                    fine.outcome.failure.filter(|_| end == StopReason::Interrupted).or(verified.outcome.failure);
                return Ok(verified);
            }
            let (work, latest) = (fine.outcome.stats.work, self.bounded(&coarse, fine, tolerance / RATIO));
            let (excess, before) =
                (latest.bounds.worst().1, best.as_ref().map_or(f64::INFINITY, |best| best.bounds.worst().1));
            if excess <= 1.0 || (latest.run.outcome.failure.is_some() && coarse.outcome.failure.is_some()) {
                return Ok(self.finish(Ok(latest), (excess > 1.0).then_some(StopReason::Limits)));
            }
            // A pair that needs to be much finer starts from the last run.
            let step = (if excess > 6.0 { RATIO } else { 5.0 * excess }).min(tolerance / (RATIO * TIGHTEST));
            if step < 3.0 || (excess > 0.7 * before && tolerance < 1e-9) {
                return Ok(
                    self.finish(Ok(best.filter(|_| before < excess).unwrap_or(latest)), Some(StopReason::Rounding))
                );
            }
            if work * step.powf(WORK_EXPONENT) > self.left() {
                return Ok(self.finish(Ok(latest), Some(StopReason::Budget)));
            }
            tolerance /= step;
            coarse = if step == RATIO { latest.run.clone() } else { self.run(tolerance, self.left())? };
            best = Some(latest);
        }
    }

    /// `tolerance` is that of the finer run.
    fn bounded(&mut self, coarse: &ElementRun, fine: ElementRun, tolerance: f64) -> Bounded {
        let (analysis, outcome) = (self.analysis, &fine.outcome);
        // Initial data that jump are what they are: no mesh brings their picture closer in the max norm.
        let first =
            usize::from(outcome.samples.times.first() == Some(&analysis.domain.time[0]) && analysis.has_rough_start());
        // The runs can agree by chance, or share elements that were never refined.
        let own_error = |field: usize| AMPLIFICATION * tolerance * fine.ranges[field];
        // Elements hold small values only to a share of the range, and an unstable state multiplies that.
        let is_seeded = analysis.amplifies_rounding() || analysis.can_regrow();
        let growth_rate = analysis.regrowth_rates().iter().copied().fold(0.0, f64::max) * f64::from(is_seeded);
        let growth = (growth_rate * (outcome.reached - analysis.domain.time[0])).exp();
        let seeded_error = |field: usize| {
            let first_size = Some(analysis.magnitudes[field]).filter(|&size| size > 0.0).unwrap_or(fine.ranges[field]);
            (tolerance * growth * first_size.min(fine.ranges[field])).min(outcome.peaks[field])
        };
        let rounding_share = ROUNDING + analysis.rounding_of_data();
        let safety = if outcome.findings.has_thresholds { THRESHOLD_SAFETY } else { 1.0 };
        let of_field = |field: usize| {
            if coarse.frames.len() < fine.frames.len() {
                return f64::INFINITY;
            }
            let of_frame = |(coarse, fine): (&Elements, &Elements)| {
                // Each step rounds the edges, and so shifts a front at random.
                let drift = rounding(fine.edges()) * (1.0 + 0.25 * (outcome.stats.steps as f64).sqrt());
                let shift = drift + FRONT_SHIFT * tolerance * analysis.domain.length(0);
                safety * fine.distance(coarse, field) + shift * fine.steepest_inside(field)
            };
            let difference = coarse.frames.iter().zip(&fine.frames).skip(first).map(of_frame).fold(0.0, f64::max)
                + drift_at_stop(&coarse.outcome, outcome, field);
            difference
                + analysis.grown_rounding(field, difference)
                + own_error(field).max(seeded_error(field))
                + rounding_share * outcome.peaks[field]
                + analysis.rounding_of_offset(field)
        };
        let bounds: Vec<f64> = (0..fine.ranges.len()).map(of_field).collect();
        self.stats.work += 2e-8 * fine.frames.iter().map(|frame| frame.values().len()).sum::<usize>() as f64 * 4.0;
        let magnitudes: Vec<f64> =
            (0..bounds.len()).map(|field| fine.magnitude(field).max(outcome.peaks[field])).collect();
        let mut targets = self.goal.targets(analysis, &magnitudes, Norm::Max);
        if let Some(subject) = self.subject.filter(|subject| have_same_times(analysis, subject, &outcome.samples)) {
            let gaps = Difference::between(analysis, subject, &fine.clone().into_outcome(analysis).samples);
            let ahead = gaps.iter().map(|gap| REFERENCE_SHARE * gap.max).fold(0.0, f64::max);
            targets.iter_mut().for_each(|target| *target = target.max(ahead));
        }
        let mut reports = Vec::new();
        if !analysis.instance.description.reports.is_empty() {
            let frames = || coarse.frames.iter().zip(&fine.frames).skip(first);
            let gap = |field: usize| frames().map(|(coarse, fine)| fine.distance(coarse, field)).fold(0.0, f64::max);
            let own = report_differences(analysis, &coarse.outcome, outcome).into_iter().map(|gap| gap.max).collect();
            let evidence = Evidence {
                pairs: vec![(largest_share((0..bounds.len()).map(gap), &magnitudes), own)],
                sizes: &[],
                highest_order: 0.0,
                is_irregular: false,
                fields: Some(largest_share(bounds.iter().copied(), &magnitudes)),
                safety,
            };
            reports = evidence.bounds(analysis, outcome, self.subject.is_none().then_some(self.goal), Norm::Max);
        }
        Bounded { run: fine, bounds: Bounds { errors: bounds, targets, reports, norm: Norm::Max } }
    }

    /// `last` is a run that nothing bounds if there is no better.
    fn finish(&self, last: Result<Bounded, ElementRun>, end: Option<StopReason>) -> Verified {
        let blind_spot = blind_spot(self.analysis);
        let end = blind_spot.or(end);
        let Bounded { mut run, bounds } = last.unwrap_or_else(|run| {
            let targets = self.goal.targets(self.analysis, &run.outcome.peaks, Norm::Max);
            Bounded { run, bounds: Bounds { errors: Vec::new(), targets, reports: Vec::new(), norm: Norm::Max } }
        });
        let reason = |end: StopReason| end.cause("a tighter tolerance", self.request.budget.unwrap_or(DEFAULT_BUDGET));
        let is_explained = bounds.errors.is_empty() && run.outcome.failure.is_some();
        let bounds = if blind_spot.is_some() { bounds.unknown() } else { bounds };
        Verified {
            estimate: bounds
                .estimate(self.analysis, &mut run.outcome, Some(end.is_none()))
                .filter(|_| !run.frames.is_empty()),
            warning: end.filter(|_| !is_explained).map(|end| bounds.accuracy_not_met(self.analysis, &reason(end))),
            outcome: run.into_outcome(self.analysis),
            stats: self.stats,
        }
    }
}

/// Why a run ended, if it was not the solution's own doing.
fn cut_short(run: &ElementRun) -> Option<StopReason> {
    match run.outcome.failure.as_ref()?.cause {
        Cause::Interrupted => Some(StopReason::Interrupted),
        Cause::Exhausted => Some(StopReason::Budget),
        _ => None,
    }
}
