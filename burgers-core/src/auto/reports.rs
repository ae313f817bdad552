//! The errors of outputs and of event times, from the runs that bound those of the fields.
//!
//! One number can agree between two runs by chance, as a whole field cannot. So its bound is also that of the fields, times
//! the largest ratio that its differences have lately had to theirs.

use super::Norm;
use super::compare::Difference;
use super::estimate::{SAFETY, convergence};
use super::refinement::Goal;
use super::tuning::ROUNDING;
use crate::analysis::Analysis;
use crate::method::{Space, Stepping};
use crate::run::Outcome;
use crate::run::readings::Readings;
use crate::space::samples::Samples;

/// What the bound on the fields has beyond this many times their difference is error that the runs share.
const MOST_OF_DIFFERENCE: f64 = 10.0;
/// An output that vanishes by symmetry has no size of its own, so it counts as this share of its sensitivity.
const LEAST_SIZE: f64 = 1e-3;
/// Fields are planned to be at most this many times as accurate as a report's size and sensitivity suggest.
const MOST_GAIN: f64 = 1e3;
/// The least share of the fields that is planned for.
const LEAST_SHARE: f64 = 1e-12;

/// The error of one output or event.
#[derive(Clone, Copy, Debug)]
pub struct ReportBound {
    pub error: f64,
    pub target: f64,
    /// Its size, or its sensitivity if that is larger.
    pub scale: f64,
    /// The order that its own differences fall with.
    pub order: Option<f64>,
    /// The share of their size to which the fields should be right, for it to meet its target.
    pub wanted_share: f64,
}

impl ReportBound {
    pub fn excess(&self) -> f64 {
        if self.error > 0.0 && self.target.is_finite() { self.error / self.target } else { 0.0 }
    }
}

/// How two runs differ: by field, and by report.
pub fn differences(analysis: &Analysis<'_>, first: &Outcome, second: &Outcome) -> (Vec<Difference>, Vec<Difference>) {
    let mut fields = Difference::between(analysis, &first.samples, &second.samples);
    for (field, difference) in fields.iter_mut().enumerate() {
        let drift = drift_at_stop(first, second, field);
        (difference.max, difference.mean) = (difference.max + drift, difference.mean + drift.min(difference.mean));
    }
    (fields, report_differences(analysis, first, second))
}

/// Each run's last values are compared at its own stop. They must also hold at the time that they are listed under.
pub fn drift_at_stop(first: &Outcome, second: &Outcome, field: usize) -> f64 {
    second.readings.stop_speeds.as_ref().map_or(0.0, |speeds| speeds[field] * (first.reached - second.reached).abs())
}

/// Whether two runs have the same output times, but for that of a stop.
pub fn have_same_times(analysis: &Analysis<'_>, first: &Samples, second: &Samples) -> bool {
    let fixed = first.times.len().saturating_sub(usize::from(analysis.instance.description.reports.can_stop()));
    first.times.len() == second.times.len() && first.times[..fixed] == second.times[..fixed]
}

/// The first output time that estimates cover: an output of data that jump or contradict a wall may have no limit.
pub fn first_covered(analysis: &Analysis<'_>, times: &[f64]) -> usize {
    usize::from(times.first() == Some(&analysis.domain.time[0]) && analysis.has_rough_start())
}

pub fn report_differences(analysis: &Analysis<'_>, first: &Outcome, second: &Outcome) -> Vec<Difference> {
    let (reports, [a, b]) = (&analysis.instance.description.reports, [&first.readings, &second.readings]);
    if reports.is_empty() {
        return Vec::new();
    }
    let times = first_covered(analysis, &b.derived.times)..a.derived.times.len().min(b.derived.times.len());
    let uniform = |size: f64| Difference { max: size, mean: size, is_at_wall: false };
    let on_elements = !(a.derived.elements.is_empty() || b.derived.elements.is_empty());
    let on_nodes =
        (!on_elements && !b.derived.fields.is_empty()).then(|| Difference::between(analysis, &a.derived, &b.derived));
    let of_output = |output: usize| {
        let Some(field) = Readings::field_of(analysis, output) else {
            return uniform(
                times.clone().map(|time| apart(a.scalars[output][time], b.scalars[output][time])).fold(0.0, f64::max),
            );
        };
        let is_finite =
            |time| [a, b].iter().all(|run| run.values_at(analysis, output, time).iter().all(|value| value.is_finite()));
        let distance = |time: usize| b.derived.elements[time].distance(&a.derived.elements[time], field);
        match &on_nodes {
            _ if !times.clone().all(is_finite) => uniform(f64::INFINITY),
            Some(differences) => differences[field],
            None => uniform(times.clone().map(distance).fold(0.0, f64::max)),
        }
    };
    let of_event = |event: usize| {
        let runs = [first, second].map(|run| (&run.readings.events[event].times[..], run.reached));
        let apart = times_apart(runs, analysis.domain.time[0], reports.events[event].stops);
        uniform(if b.events[event].is_partial { f64::INFINITY } else { apart })
    };
    (0..reports.outputs.len()).map(of_output).chain((0..reports.events.len()).map(of_event)).collect()
}

/// Runs agree on a value that neither has.
fn apart(a: f64, b: f64) -> f64 {
    if a == b || (a.is_nan() && b.is_nan()) { 0.0 } else { (a - b).abs().min(f64::INFINITY) }
}

/// Each run has its times of an event, and the time that it reached. One that a run lacks fell outside its range.
fn times_apart(mut runs: [(&[f64], f64); 2], start: f64, stops: bool) -> f64 {
    runs.sort_by_key(|(times, _)| times.len());
    let [(fewer, end), (more, _)] = runs;
    let after_skipping = |skipped: usize| {
        let apart = |(index, &t): (usize, &f64)| match index.checked_sub(skipped).map(|index| fewer.get(index)) {
            None => t - start,
            Some(Some(other)) => (t - other).abs(),
            Some(None) if stops => (end - t).abs(),
            Some(None) => end - t,
        };
        more.iter().enumerate().map(apart).fold(0.0, f64::max)
    };
    after_skipping(0).min(after_skipping(usize::from(more.len() > fewer.len())))
}

/// The size and the sensitivity of each report. The size of an event is its last time, from the start.
fn scales(analysis: &Analysis<'_>, readings: &Readings) -> Vec<[f64; 2]> {
    let times = first_covered(analysis, &readings.derived.times)..readings.derived.times.len();
    let outputs = readings.sensitivities.iter().enumerate().map(|(output, &sensitivity)| {
        let values = times.clone().flat_map(|time| readings.values_at(analysis, output, time));
        [
            values
                .filter(|value| value.is_finite())
                .fold(LEAST_SIZE * sensitivity, |size, value| size.max(value.abs())),
            sensitivity,
        ]
    });
    let lag = |times: &[f64]| times.last().map_or(0.0, |last| last - analysis.domain.time[0]);
    outputs.chain(readings.events.iter().map(|found| [lag(&found.times), found.sensitivity])).collect()
}

/// What a sequence of runs shows of the last one's reports.
pub struct Evidence<'a> {
    /// Of each pair of successive runs: how far its fields are apart, as a share of their size, and its reports.
    pub pairs: Vec<(f64, Vec<f64>)>,
    /// The sizes of those runs, and how their differences are to be extrapolated; no sizes where they are not.
    pub sizes: &'a [f64],
    pub highest_order: f64,
    pub is_irregular: bool,
    /// The bound on the fields, as such a share; `None` while there is none.
    pub fields: Option<f64>,
    /// The least multiple of its last difference that a bound is.
    pub safety: f64,
}

impl Evidence<'_> {
    /// With no `goal` nothing has a target.
    pub fn bounds(
        &self,
        analysis: &Analysis<'_>,
        outcome: &Outcome,
        goal: Option<Goal>,
        norm: Norm,
    ) -> Vec<ReportBound> {
        let outputs = analysis.instance.description.reports.outputs.len();
        let tolerance = if let Stepping::Adaptive { tolerance } = outcome.method.stepping { tolerance } else { 0.0 };
        let of_report = |(report, [size, sensitivity]): (usize, [f64; 2])| {
            let own: Vec<f64> = self.pairs.iter().map(|(_, reports)| reports[report]).collect();
            let finite = own.iter().rev().take_while(|gap| gap.is_finite()).count();
            let extrapolated = (self.sizes.len() > finite).then(|| {
                let sizes = &self.sizes[self.sizes.len() - finite - 1..];
                convergence(sizes, &own[own.len() - finite..], self.highest_order, self.is_irregular)
            });
            let recent = self.pairs.iter().zip(&own).rev().take(finite.min(2));
            let ratio = recent
                .filter(|((fields, _), _)| *fields > 0.0)
                .map(|((fields, _), own)| own / fields)
                .fold(0.0, f64::max);
            let (target, scale) =
                (goal.map_or(f64::INFINITY, |goal| goal.target_for(size, norm)), size.max(sensitivity));
            // Fields are compared at the output times, where an error that moved an event may have died away.
            let in_time = if report < outputs { 0.0 } else { sensitivity };
            let mut error = match (self.fields, self.pairs.last()) {
                (Some(bound), Some(&(gap, _))) if finite > 0 => {
                    let shown = bound.min(MOST_OF_DIFFERENCE * gap);
                    let own =
                        (self.safety * own[own.len() - 1]).max(extrapolated.flatten().map_or(0.0, |own| own.bound));
                    own.max(ratio * shown) + sensitivity * (bound - shown) + in_time * tolerance + ROUNDING * scale
                }
                _ => f64::INFINITY,
            };
            if let Some(missed) = outcome.readings.missed.get(report).filter(|_| norm == Norm::Max) {
                error = error.max(SAFETY * missed);
            }
            if let Some(event) = report.checked_sub(outputs).filter(|_| outcome.method.space != Space::Elements) {
                let (own, times) =
                    (&analysis.instance.description.reports.events[event], &outcome.readings.events[event].times);
                error +=
                    times.iter().map(|&t| analysis.haste_at_walls(own, t, &outcome.samples.grid)).fold(0.0, f64::max);
            }
            let gain = self
                .fields
                .map(|bound| error / bound)
                .filter(|gain| gain.is_finite())
                .unwrap_or(ratio.max(sensitivity));
            // Grids that are close together need two differences.
            if extrapolated.is_some_and(|own| own.is_none()) && target.is_finite() {
                error = error.max(1.01 * target);
            }
            let wanted_share = (target / gain.min(MOST_GAIN * scale).max(in_time)).max(LEAST_SHARE);
            let wanted_share = if scale > 0.0 { wanted_share } else { f64::INFINITY };
            ReportBound { error, target, scale, order: extrapolated.flatten().map(|own| own.order), wanted_share }
        };
        scales(analysis, &outcome.readings).into_iter().enumerate().map(of_report).collect()
    }
}

/// The largest of the fields' errors, each as a share of its field's magnitude.
pub fn largest_share(errors: impl IntoIterator<Item = f64>, magnitudes: &[f64]) -> f64 {
    let least = 1e-7 * magnitudes.iter().copied().fold(0.0, f64::max);
    let shares =
        errors.into_iter().zip(magnitudes).filter(|_| least > 0.0).map(|(error, size)| error / size.max(least));
    shares.fold(0.0, f64::max)
}

/// Those of a run that the user fixed, from their `differences` to a reference.
pub fn bounds_by_reference(
    analysis: &Analysis<'_>,
    [main, reference]: [&Outcome; 2],
    differences: impl Iterator<Item = f64>,
    target: impl Fn(f64) -> f64,
) -> Vec<ReportBound> {
    let errors = differences.zip(&reference.readings.errors).map(|(difference, own)| difference + own);
    let bound = |(error, [size, _]): (f64, [f64; 2])| ReportBound {
        error,
        target: target(size),
        scale: size,
        order: None,
        wanted_share: 1.0,
    };
    errors.zip(scales(analysis, &main.readings)).map(bound).collect()
}
