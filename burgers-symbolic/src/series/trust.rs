//! How far in time the sum can be trusted.

use burgers_grammar::Diagnostic;

use super::probes::Outputs;
use super::problem::Problem;
use super::{Components, Decomposition, radius, rounded, warning};
use crate::check::switches;
use crate::expr::{Expr, Kind, Variable};
use crate::sample::{Place, Region};

/// A value below this share of the terms that cancel in it is taken for rounding, as near the axis of `sin(r)/r`.
const NOISE: f64 = 1e-11;

/// What the sizes of the components tell.
#[derive(Clone, Copy, Debug)]
pub struct Trust {
    /// As a time since the start. Infinite when no limit shows, and `None` when nothing could be measured.
    pub radius: Option<f64>,
    /// The estimate keeps falling as components are added, so the true radius is probably 0.
    pub asymptotic: bool,
    /// The last time of interest, and the largest size that the first omitted component has then.
    pub first_omitted: Option<(f64, f64)>,
}

pub(super) fn assess(series: &Decomposition<'_>, outputs: &Outputs, warnings: &mut Vec<Diagnostic>) -> Trust {
    let (problem, places) = (&series.problem, places(series, outputs));
    let elapsed = outputs.horizon.map(|t| t - problem.start());
    let sizes = sizes(series, &places, elapsed.unwrap_or(1.0));
    let estimate = radius::estimate(&sizes);
    let radius = estimate.map(|estimate| match problem.request.components {
        Components::Taylor => estimate.radius.powf(series.alpha().recip()),
        Components::Classical => classical_radius(series, &places, elapsed.filter(|&t| t > 0.0).unwrap_or(1.0)),
    });
    let tail = elapsed.and_then(|elapsed| tail(series, &sizes, elapsed));
    let asymptotic =
        problem.request.components == Components::Taylor && estimate.is_some_and(|estimate| estimate.shrinking);
    let trust = Trust { radius, asymptotic, first_omitted: outputs.horizon.zip(tail.map(|tail| tail.1)) };
    let too_late = |t| divergence(problem, &trust, t).or_else(|| truncation(problem, tail?, t));
    warnings.extend(outputs.horizon.and_then(too_late));
    if problem
        .fields
        .iter()
        .flat_map(|field| field.data.iter().chain([&field.rate]))
        .any(|expr| !switches(expr).is_empty())
    {
        let message = "the series follows each smooth piece from the start and knows nothing of kinks, jumps or later \
                       switches: it is wrong wherever their influence has spread";
        warnings.push(warning("series-not-smooth", message.into()).help("`solve` handles them"));
    }
    // A branch point most often limits the radius. Where none shows, the sum may pass through one onto the other branch.
    let is_root = |node: &Expr| matches!(node.kind(), Kind::Power(base, exponent) if base.holds_field() && exponent.as_number().is_some_and(|power| !power.is_integer()));
    if radius == Some(f64::INFINITY) && problem.fields.iter().any(|field| field.rate.any(is_root)) {
        let message =
            "the series holds only until what stands under a root reaches zero, which its radius does not show";
        warnings.push(warning("series-not-smooth", message.into()));
    }
    trust
}

fn divergence(problem: &Problem<'_>, trust: &Trust, t: f64) -> Option<Diagnostic> {
    let radius = trust.radius.filter(|radius| t > problem.start() && t - problem.start() >= radius * (1.0 - 1e-9))?;
    let consequence = match trust.asymptotic {
        true => "and falls with the order, so only the components that still shrink are of use".to_owned(),
        false => format!("so it holds only up to t = {}", rounded(problem.start() + radius)),
    };
    let message = format!(
        "the series diverges at t = {t}: its radius of convergence is about {}, {consequence}",
        rounded(radius)
    );
    Some(warning("series-radius", message).help(match problem.request.pade {
        Some(_) => "a Padé approximant often reaches further; compare two degrees to see whether this one does",
        None => "ask for earlier times, resum it with `--pade`, or use `solve`",
    }))
}

/// A series that converges everywhere may still need many components.
fn truncation(problem: &Problem<'_>, (leading, omitted): (f64, f64), t: f64) -> Option<Diagnostic> {
    (omitted > 0.5 * leading && problem.request.pade.is_none()).then(|| {
        let [omitted, leading] = [omitted, leading].map(rounded);
        let message = format!("the sum is not yet accurate at t = {t}: the first component left out reaches {omitted}, against {leading} for the leading one");
        warning("series-truncated", message).help("raise the order, or ask for earlier times")
    })
}

/// Places all over the domain, as many as the length of the components allows, and the probes.
fn places(series: &Decomposition<'_>, outputs: &Outputs) -> Vec<Place> {
    let terms: usize = series.levels.iter().flatten().map(|level| level.term_count()).sum();
    let passes = if series.problem.request.components == Components::Classical { 16 } else { 1 };
    let affordable = (1_000_000 / (passes * terms.max(1))).max(40);
    let data: Vec<Expr> =
        series.problem.fields.iter().flat_map(|field| field.data.iter().chain([&field.rate])).cloned().collect();
    let space = Region::new(series.problem.model).without(Variable::Time);
    let scattered = 100 * series.problem.model.axes.len().pow(2);
    space.places(&data, scattered, affordable).into_iter().chain(outputs.places.iter().copied().take(100)).collect()
}

/// The largest finite size of each level; NaN where there is none.
fn sizes(series: &Decomposition<'_>, places: &[Place], elapsed: f64) -> Vec<f64> {
    let places: Vec<Place> = places.iter().map(|place| place.with(Variable::Time, elapsed)).collect();
    let size = |n: usize| {
        let samples = (0..series.levels[n].len()).flat_map(|field| series.level_values(field, n, &places));
        let sizes = samples.filter(|sample| sample.value.is_finite());
        sizes
            .map(|sample| if sample.value.abs() > NOISE * sample.scale { sample.value.abs() } else { 0.0 })
            .fold(f64::NAN, f64::max)
    };
    (0..series.levels.len()).map(size).collect()
}

/// The time up to which the components shrink.
fn classical_radius(series: &Decomposition<'_>, places: &[Place], guess: f64) -> f64 {
    let converges =
        |elapsed| radius::estimate(&sizes(series, places, elapsed)).is_some_and(|estimate| estimate.radius > 1.0);
    radius::first_failure(guess, converges)
}

/// The sizes of the leading component and of the first that is left out. Either may follow one that is zero.
fn tail(series: &Decomposition<'_>, sizes: &[f64], elapsed: f64) -> Option<(f64, f64)> {
    let sizes: Vec<f64> = sizes
        .iter()
        .enumerate()
        .map(|(n, &size)| if size == 0.0 { 0.0 } else { size * series.time_factor(n, elapsed) })
        .collect();
    let (kept, omitted) = sizes.split_at(series.problem.request.order + 1);
    let first_nonzero = |sizes: &[f64]| sizes.iter().copied().find(|&size| size != 0.0).unwrap_or(0.0);
    // Small data may be outgrown at once by a source.
    let leading = first_nonzero(kept).max(if kept.len() > 2 { kept[1] } else { 0.0 });
    (!omitted.is_empty()).then(|| (leading, first_nonzero(omitted))).filter(|pair| !pair.1.is_nan())
}
