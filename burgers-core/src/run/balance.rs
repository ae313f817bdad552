//! Whether a run kept the integrals that its equations conserve.

use crate::analysis::Analysis;
use crate::message::{Warning, WarningCode, number, roughly};
use crate::simd::vector::bounds;
use crate::space::samples::Samples;

/// A change of more than this share of the integral of a field's magnitude is reported.
const NOTABLE: f64 = 1e-3;

/// `first` holds the initial state, as the run took it.
pub fn drift(analysis: &Analysis<'_>, first: &Samples, samples: &Samples) -> Option<Warning> {
    let last = samples.times.len().checked_sub(1)?;
    let weights = samples.grid.weights();
    let integral =
        |values: &[f64], of: fn(f64) -> f64| values.iter().zip(&weights).map(|(u, w)| of(*u) * w).sum::<f64>();
    (0..samples.fields.len()).find_map(|field| {
        let frames = [first.frame(field, 0), samples.frame(field, last)];
        let allowed = NOTABLE * frames.map(|frame| integral(frame, f64::abs)).into_iter().fold(0.0, f64::max);
        // The trapezoid rule is cheap, and the scheme's own rule must confirm what it finds.
        let is_notable = (integral(frames[1], |u| u) - integral(frames[0], |u| u)).abs() > allowed;
        let ranges = || first.fields.iter().map(|values| bounds(values).into()).collect::<Vec<_>>();
        (is_notable && analysis.conserves(field, &ranges())).then_some(())?;
        let [before, after] = [first.summary(field, 0), samples.summary(field, last)].map(|summary| summary.integral);
        let message = format!(
            "the equation conserves the integral of {}, but this run changed it by {} from {} by t = {}; use a finer grid",
            analysis.instance.description.fields[field].name,
            roughly(after - before),
            roughly(before),
            number(samples.times[last])
        );
        ((after - before).abs() > allowed).then_some(Warning { code: WarningCode::NotConserved, message })
    })
}

/// Whether any integral could be conserved: no wall gives a value, or lets waves out.
pub fn may_conserve(analysis: &Analysis<'_>) -> bool {
    let is_open = !analysis.plan.open.is_empty()
        || analysis.plan.openings.iter().any(|open| open.given == 0 && open.block.is_first_order());
    analysis.dimensions() > 0
        && !is_open
        && analysis.plan.imposed.iter().all(|imposed| imposed.condition.fixed.is_none())
}
