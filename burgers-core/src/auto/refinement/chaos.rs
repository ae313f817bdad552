//! Runs that agree at first and then part exponentially, however fine they are.
//!
//! Once two resolved runs end far apart, later ones also keep their state at checkpoints. Their difference over time
//! then shows whether errors grow exponentially, and until when they stay within the accuracy.

use super::Refinement;
use super::schemes::WIDE_DIFFERENCE;
use crate::analysis::roughness::{ROUGH, Roughness};
use crate::auto::compare::Difference;
use crate::math::interval::Interval;
use crate::message::{Warning, WarningCode, number, roughly, rounded_down};
use crate::run::Outcome;
use crate::simd::vector::bounds;
use crate::space::samples::Samples;

/// Checkpoints stand at a constant ratio of their times, since runs may part at any share of the range.
const CHECKPOINT_RATIO: f64 = 1.13;
/// The first is this many mean steps from the start, and no earlier than the dimension's share of the range.
const FIRST_CHECKPOINT_STEPS: f64 = 4.0;
/// Shorter runs have no room for growth.
const FEWEST_STEPS: f64 = 100.0;
/// Runs that differ by this share of a field have parted, and their difference soon stops growing.
const PARTED: f64 = 0.1;
/// Growth counts as exponential if it reaches this factor while the time from the start grows by less than `STEEP`. An
/// error in a phase grows as a low power of the time, and is far slower.
const GROWTH: f64 = 100.0;
const STEEP: f64 = 3.0;
/// A field that varies in space by less than this share of its magnitude counts as flat.
const LEAST_PATTERN: f64 = 1e-2;
/// A difference lasts if it still has this share of its largest size at one of the `LATE` last checkpoints.
const LASTING: f64 = 0.2;
const LATE: usize = 4;
/// The finer run's error is taken to be below these multiples of the last difference and of the one before. It is a matter of
/// chance how much of an error falls in the direction that grows.
const MARGINS: [f64; 2] = [5.0, 0.3];
/// The work of a run grows as its error falls to this power, at the least.
const WORK_EXPONENT: f64 = 0.2;

/// How two runs drift apart.
pub struct Divergence {
    /// At each checkpoint, the largest difference so far in any field, as a multiple of its target.
    excesses: Vec<f64>,
    growth: Option<Growth>,
}

/// Exponential growth of a difference.
#[derive(Clone, Copy)]
struct Growth {
    rate: f64,
    /// When it was last seen growing, and its share then.
    until: f64,
    share: f64,
}

/// What is known of a chaotic solution.
#[derive(Clone, Copy, Debug)]
pub struct Chaos {
    pub trusted_until: f64,
    /// The time in which errors grow tenfold.
    tenfold: f64,
    /// The share of a field by which the run may be off at the end.
    share: f64,
}

impl Chaos {
    /// The error of a field of this size. Runs that have parted can end close together by chance, but no further apart than
    /// the field's range allows.
    pub fn error(self, bound: f64, size: f64) -> f64 {
        if self.share < 0.5 { bound.max(self.share * size).min(2.0 * size) } else { 2.0 * size }
    }

    pub fn warning(self) -> Warning {
        let message = format!(
            "the solution is chaotic: small errors grow tenfold in a time of about {}, so the accuracy holds only up to \
             t = {}; the rest is a resolved run, good for pictures and statistics but not point by point",
            roughly(self.tenfold),
            number(self.trusted_until)
        );
        Warning { code: WarningCode::Chaotic, message }
    }
}

impl Refinement<'_> {
    /// Compares a run with the one before at their checkpoints, or plans checkpoints if the two end far apart.
    pub(super) fn follow_divergence(&mut self, before: Option<&Outcome>, outcome: &Outcome, targets: &[f64]) {
        let Some(before) = before.filter(|_| outcome.failure.is_none() && !self.chooser.space.is_limited()) else {
            return self.history.divergences.clear();
        };
        if let Some((coarse, fine)) = before.checkpoints.as_ref().zip(outcome.checkpoints.as_ref()) {
            let divergence = self.divergence([coarse, fine], targets);
            self.history.divergences.push(divergence);
        }
        let sizes = &self.accuracy.magnitudes;
        let (last, steps) = (&self.history.levels[self.history.levels.len() - 1], outcome.stats.steps as f64);
        let is_wide = last.differences.iter().zip(sizes).any(|(gap, size)| gap.max > WIDE_DIFFERENCE * size);
        // A line that is not yet resolved most often has a front. A plane can afford too few runs to wait and see.
        let is_worth_it =
            self.analysis.dimensions() > 1 || is_resolved(&outcome.samples, outcome.samples.times.len() - 1);
        let is_adaptive = self.chooser.request.dt.is_none();
        if self.chooser.checkpoints.is_empty()
            && is_worth_it
            && is_wide
            && is_adaptive
            && steps > FEWEST_STEPS
            && !self.analysis.is_linear()
        {
            let (start, span) = (self.analysis.domain.time[0], self.chooser.span());
            let first = span * (FIRST_CHECKPOINT_STEPS / steps).max(self.chooser.tuning.first_checkpoint);
            let lags = std::iter::successors(Some((1.0 - 1e-9) * span), |lag| Some(lag / CHECKPOINT_RATIO));
            self.chooser.checkpoints = lags.take_while(|&lag| lag >= first).map(|lag| start + lag).collect();
            self.chooser.checkpoints.reverse();
        }
    }

    fn divergence(&self, runs: [&Samples; 2], targets: &[f64]) -> Divergence {
        let differences = Difference::by_time(self.analysis, runs[0], runs[1]);
        let so_far = |units: &[f64]| {
            let at = |time: usize| differences.iter().zip(units).map(move |(field, unit)| field[time].max / unit);
            let times = 0..differences[0].len();
            let grow = |largest: &mut f64, time| {
                *largest = at(time).fold(*largest, f64::max);
                Some(*largest)
            };
            times.scan(0.0, grow).collect::<Vec<f64>>()
        };
        // A mean that drifts would hide how far apart the patterns are.
        let size_of = |(field, &magnitude): (usize, &f64)| {
            let range = |time: usize| Interval::from(bounds(runs[1].frame(field, time))).width();
            let widest = (0..runs[1].times.len()).map(range).fold(0.0, f64::max);
            if widest > LEAST_PATTERN * magnitude { widest.min(magnitude) } else { magnitude }
        };
        let sizes = &self.accuracy.magnitudes.iter().enumerate().map(size_of).collect::<Vec<_>>();
        let shares = so_far(sizes);
        // Runs that only disagree on the time of an event come together again.
        let late = differences
            .iter()
            .zip(sizes)
            .flat_map(|(field, size)| field.iter().rev().take(LATE).map(move |gap| gap.max / size));
        let lasts = shares.last().is_some_and(|largest| late.fold(0.0, f64::max) >= LASTING * largest.min(1.0));
        Divergence { excesses: so_far(targets), growth: self.growth(&shares, runs).filter(|_| lasts) }
    }

    /// Growth that goes on until the runs part or end. The error at a front that steepens grows fast too, but it levels
    /// off, or the grids no longer resolve it.
    fn growth(&self, shares: &[f64], runs: [&Samples; 2]) -> Option<Growth> {
        let (start, end) = (self.analysis.domain.time[0], shares.last()?.min(PARTED));
        let high = shares.iter().position(|&share| share >= end)?;
        let low = shares.iter().rposition(|&share| share > 0.0 && share * GROWTH <= shares[high])?;
        let [from, until] = [low, high].map(|index| self.chooser.checkpoints[index]);
        let goes_on = end == PARTED || high + 2 >= shares.len();
        let rate = (shares[high] / shares[low]).ln() / (until - from);
        (goes_on && until - start < STEEP * (from - start) && runs.iter().all(|run| is_resolved(run, high)))
            .then_some(Growth { rate, until, share: shares[high] })
    }

    /// The growth in the last pair of runs, if that or an earlier pair has parted by it.
    fn last_growth(&self) -> Option<Growth> {
        let pairs = &self.history.divergences;
        let has_parted = pairs.iter().any(|pair| pair.growth.is_some_and(|growth| growth.share >= PARTED));
        pairs.last()?.growth.filter(|_| has_parted)
    }

    /// Whether no other scheme would do much better.
    pub(super) fn seems_chaotic(&self) -> bool {
        self.last_growth().is_some()
    }

    pub(super) fn chaos(&self) -> Option<Chaos> {
        let mut pairs = self.history.divergences.iter().rev();
        let last = pairs.next()?;
        let before = pairs.next().unwrap_or(last);
        let (growth, start) = (self.last_growth()?, self.analysis.domain.time[0]);
        let holds = |(last, before): (&f64, &f64)| (MARGINS[0] * last).max(MARGINS[1] * before) <= 1.0;
        let held = last.excesses.iter().zip(&before.excesses).take_while(|&pair| holds(pair)).count();
        let lag = held.checked_sub(1).map_or(0.0, |last| rounded_down(self.chooser.checkpoints[last] - start));
        (held < last.excesses.len()).then_some(Chaos {
            trusted_until: start + lag,
            tenfold: std::f64::consts::LN_10 / growth.rate,
            share: MARGINS[0] * growth.share,
        })
    }

    /// Whether chaos keeps the accuracy at the last output out of the budget's reach. One pair of runs does not settle that.
    pub(super) fn is_lost_to_chaos(&self) -> bool {
        self.chaos().and(self.last_growth()).filter(|_| self.history.divergences.len() > 1).is_some_and(
            |Growth { rate, until, share }| {
                let end = self.analysis.domain.time[0] + self.chooser.span();
                let needed = share / self.relative_target() * (rate * (end - until)).exp();
                let work = self.history.levels[self.history.levels.len() - 1].work;
                work * needed.powf(WORK_EXPONENT) > self.budget.left() || self.next.tolerance < needed * f64::EPSILON
            },
        )
    }
}

fn is_resolved(samples: &Samples, time: usize) -> bool {
    let share = |field: usize| Roughness::of(samples.frame(field, time), samples.grid.shape()).share();
    (0..samples.fields.len()).all(|field| share(field) <= ROUGH)
}
