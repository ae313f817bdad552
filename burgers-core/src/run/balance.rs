//! Whether a run kept the integrals that its equations conserve.

use crate::analysis::Analysis;
use crate::grid::layout::Layout;
use crate::math::interval::Interval;
use crate::message::{Warning, WarningCode, number, roughly};
use crate::simd::vector::bounds;
use crate::space::samples::Samples;

/// A change of more than this share of the integral of a field's magnitude is reported.
const NOTABLE: f64 = 1e-3;

/// What the initial state, as the run took it, holds of one field.
pub struct Initial {
    /// By the trapezoid rule, which is cheap: the integrals of the field and of its magnitude.
    integrals: [f64; 2],
    /// By the scheme's own rule.
    integral: f64,
    range: Interval,
}

fn integrals(values: &[f64], weights: &[f64]) -> [f64; 2] {
    values.iter().zip(weights).fold([0.0; 2], |[sum, size], (u, weight)| [sum + u * weight, size + u.abs() * weight])
}

impl Initial {
    /// `samples` are those of the run, with no times yet.
    pub fn of_fields(samples: &Samples, layout: &Layout, y: &[f64]) -> Vec<Self> {
        let (trapezoid, own, mut values) = (samples.grid.weights(), samples.weights(), vec![0.0; samples.points()]);
        let of_field = |field: usize| {
            layout.gather(field, y, &mut values);
            let [integrals, [integral, _]] = [&trapezoid, &own].map(|weights| integrals(&values, weights));
            Self { integrals, integral, range: bounds(&values).into() }
        };
        (0..samples.fields.len()).map(of_field).collect()
    }
}

pub fn drift(analysis: &Analysis<'_>, first: &[Initial], samples: &Samples) -> Option<Warning> {
    let last = samples.times.len().checked_sub(1)?;
    let weights = samples.grid.weights();
    (0..samples.fields.len()).find_map(|field| {
        let (start, end) = (first[field].integrals, integrals(samples.frame(field, last), &weights));
        let allowed = NOTABLE * start[1].max(end[1]);
        // The scheme's own rule must confirm what the trapezoid rule finds.
        let ranges = || first.iter().map(|own| own.range).collect::<Vec<_>>();
        ((end[0] - start[0]).abs() > allowed && analysis.conserves(field, &ranges())).then_some(())?;
        let (before, after) = (first[field].integral, samples.summary(field, last).integral);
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
        && !analysis.instance.description.has_constraints()
        && !analysis.instance.description.fields.iter().any(|field| field.is_hidden)
        && analysis.plan.imposed.iter().all(|imposed| imposed.condition.fixed.is_none())
}
