//! How far the sum can be trusted.

use burgers_grammar::Diagnostic;

use super::closed::{ClosedForm, Evidence};
use super::probes::Outputs;
use super::problem::Problem;
use super::radius::{self, Estimate};
use super::{Components, Decomposition, rounded, warning};
use crate::check::switches;
use crate::expr::{Expr, Function, Kind, Variable};
use crate::model::{Equation, jets};
use crate::sample::{Place, Region};

/// A value below this share of the terms that cancel in it is taken for rounding, as near the axis of `sin(r)/r`.
const NOISE: f64 = 1e-11;

/// The estimate of the radius may be a tenth too large, so a time beyond this share of it may be outside.
const SURELY_INSIDE: f64 = 0.9;

/// Components converge if each is at most this share of the one before. At 1 they may alternate for ever.
const SLOWEST_RATIO: f64 = 0.97;

/// The places between the ends of a two-point problem at which the components are measured. They cover this share of
/// the stretch, since the components vanish at its end.
const INNER_PLACES: usize = 9;
const INNER_SHARE: f64 = 0.97;

/// What the sizes of the components tell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trust {
    /// As a distance from the start. Infinite when no limit shows, and `None` when nothing could be measured.
    pub radius: Option<f64>,
    /// The estimate keeps falling as components are added, so the true radius is probably 0.
    pub asymptotic: bool,
    /// No fall shows yet, but the equation is of a kind whose series mostly diverge, and later components may show it.
    pub provisional: bool,
    /// With two ends there is no radius, and this is about how each component compares with the one before.
    pub ratio: Option<f64>,
    /// The largest size of the first omitted component.
    pub first_omitted: Option<f64>,
    /// Where that is measured: at the furthest point of interest, unless there are two ends.
    pub horizon: Option<f64>,
    /// The conditions that the series does not read hold too.
    pub meets_conditions: bool,
}

/// By field and level.
struct Sizes(Vec<Vec<f64>>);

pub(super) fn assess(
    series: &Decomposition<'_>,
    outputs: &Outputs,
    closed: Option<&ClosedForm>,
    warnings: &mut Vec<Diagnostic>,
) -> Trust {
    let (problem, places) = (series.problem, places(series, outputs));
    let ends = closed.is_some_and(|closed| matches!(closed.evidence, Evidence::EndsWith(_)));
    let elapsed = outputs.horizon.map(|t| t - problem.start());
    let mut trust = Trust::default();
    let tail = if let Some([first, last]) = problem.ends() {
        let inner = (1..=INNER_PLACES).map(|k| first + (last - first) * k as f64 / INNER_PLACES as f64 * INNER_SHARE);
        let times: Vec<f64> = inner.chain(outputs.horizon).map(|t| t - problem.start()).collect();
        let sizes = Sizes::new(series, &places, &times);
        trust.ratio = sizes.estimate(ends).map(|estimate| estimate.radius.recip());
        sizes.tail(series, 1.0)
    } else {
        let sizes = Sizes::new(series, &places, &[elapsed.unwrap_or(1.0)]);
        let estimate = sizes.estimate(ends);
        trust.radius = estimate.map(|estimate| match series.kind() {
            Components::Taylor if closed.is_some_and(|own| own.formulas.iter().all(is_entire)) => f64::INFINITY,
            Components::Taylor => estimate.radius.powf(series.alpha().recip()),
            _ if ends => f64::INFINITY,
            _ => classical_radius(series, &places, elapsed.filter(|&t| t != 0.0).unwrap_or(1.0)),
        });
        trust.asymptotic = series.kind() == Components::Taylor && estimate.is_some_and(|estimate| estimate.shrinking);
        trust.provisional = series.kind() == Components::Taylor && closed.is_none() && may_diverge_later(series);
        trust.horizon = outputs.horizon;
        elapsed.and_then(|elapsed| sizes.tail(series, elapsed.abs()))
    };
    trust.first_omitted = tail.map(|tail| tail.1);
    warnings.extend(divergence(problem, &trust).or_else(|| truncation(problem, tail?, trust.horizon)));
    warnings.extend(roughness(series, &trust));
    trust
}

/// The Cauchy-Kovalevskaya theorem fails where the order in space is above that in time. The growth that follows can
/// set in late: for Fisher's equation of order 0.75 at component 12, and of order 0.9 at component 15.
fn may_diverge_later(series: &Decomposition<'_>) -> bool {
    let outruns_time = |(_, equation): (usize, &Equation)| {
        let in_time = if equation.caputo.is_some() { series.alpha() } else { equation.order as f64 };
        let is_unsettled = equation.caputo.is_some() || series.levels.len() <= radius::WANTED_ORDER;
        is_unsettled && jets(&equation.pointwise).any(|(_, orders)| (orders.total() - orders.time) as f64 > in_time)
    };
    !series.problem.frame.is_turned() && series.problem.typed.equations().any(outruns_time)
}

/// Whether a formula plainly has no singularity at any complex time.
fn is_entire(formula: &Expr) -> bool {
    use Function::{Cos, Cosh, Exp, Sin, Sinh};
    !formula.any(|node| match node.kind() {
        _ if !node.dependence().time => false,
        Kind::Symbol(_) | Kind::Sum(_) | Kind::Product(_) | Kind::Call(Exp | Sin | Cos | Sinh | Cosh, _) => false,
        Kind::Power(_, exponent) => exponent.as_integer().is_none_or(|count| count < 0),
        _ => true,
    })
}

fn roughness(series: &Decomposition<'_>, trust: &Trust) -> Option<Diagnostic> {
    let problem = series.problem;
    if problem.formulas().any(|expr| !switches(expr).is_empty()) {
        let message = "the series follows each smooth piece from the start and knows nothing of kinks, jumps or later \
                       switches: it is wrong wherever their influence has spread";
        return Some(warning("series-not-smooth", message.into()).help("`solve` handles them"));
    }
    // A branch point most often limits the radius. Where none shows, the sum may pass through one onto the other branch.
    let is_root = |node: &Expr| match node.kind() {
        Kind::Power(base, exponent) => {
            base.holds_field() && exponent.as_number().is_some_and(|power| !power.is_integer())
        }
        _ => false,
    };
    let message = "the series holds only until what stands under a root reaches zero, which its radius does not show";
    let seems_to_end = series.levels[series.levels.len().div_ceil(2)..].iter().flatten().all(|own| own.is_zero());
    ((trust.radius == Some(f64::INFINITY) || seems_to_end)
        && problem.fields().iter().any(|field| field.rate.any(is_root)))
    .then(|| warning("series-not-smooth", message.into()))
}

fn divergence(problem: &Problem<'_>, trust: &Trust) -> Option<Diagnostic> {
    if let Some(ratio) = trust.ratio.filter(|&ratio| ratio > SLOWEST_RATIO) {
        let message = format!(
            "the series diverges, or all but: each component is about {} times the one before, as beyond a radius of convergence",
            rounded(ratio)
        );
        return Some(
            warning("series-radius", message).help("choose another first component with `--start`, or use `solve`"),
        );
    }
    let (t, name) = (trust.horizon?, problem.variable());
    let (distance, direction) = ((t - problem.start()).abs(), (t - problem.start()).signum());
    let radius = trust.radius.filter(|radius| distance > 0.0 && distance >= radius * SURELY_INSIDE)?;
    let consequence = match trust.asymptotic {
        true => "and falls with the order, so only the components that still shrink are of use".to_owned(),
        false if trust.provisional => "and may fall with the order".to_owned(),
        false => format!("so it holds only up to {name} = {}", rounded(problem.start() + direction * radius)),
    };
    let verb = if distance >= radius * (1.0 - 1e-9) { "diverges" } else { "converges slowly, if at all," };
    let message = format!(
        "the series {verb} at {name} = {t}: its radius of convergence is about {}, {consequence}",
        rounded(radius)
    );
    Some(warning("series-radius", message).help(match problem.request.pade {
        Some(_) => "a Padé approximant often reaches further; compare two degrees to see whether this one does",
        None => "stay nearer to the start, resum it with `--pade`, or use `solve`",
    }))
}

/// A series that converges everywhere may still need many components.
fn truncation(problem: &Problem<'_>, (leading, omitted): (f64, f64), t: Option<f64>) -> Option<Diagnostic> {
    (omitted > 0.5 * leading && problem.request.pade.is_none()).then(|| {
        let [omitted, leading] = [omitted, leading].map(rounded);
        let place = t.map_or(String::new(), |t| format!(" at {} = {t}", problem.variable()));
        let message = format!("the sum is not yet accurate{place}: the first component left out reaches {omitted}, against {leading} for the leading one");
        warning("series-truncated", message).help("raise the order, or stay nearer to the start")
    })
}

/// Places all over the domain, as many as the length of the components allows, and the probes.
fn places(series: &Decomposition<'_>, outputs: &Outputs) -> Vec<Place> {
    let (model, probes) = (&series.problem.model, outputs.places.iter().copied().take(100));
    // Data at a wall are often singular at t = 0, where no one has asked for them.
    if series.problem.frame.is_turned()
        && !outputs.places.is_empty()
        && model.axes.iter().any(|axis| axis.range.is_none())
    {
        return probes.collect();
    }
    let terms: usize = series.levels.iter().flatten().map(|level| level.term_count()).sum();
    let passes = if series.kind() == Components::Taylor { 1 } else { 16 };
    let affordable = (1_000_000 / (passes * terms.max(1))).max(40);
    let data: Vec<Expr> = series.problem.formulas().cloned().collect();
    let space = Region::new(model).without(Variable::Time);
    let probes = probes.filter(|_| !model.axes.is_empty());
    space.places(&data, 100 * model.axes.len().pow(2), affordable).into_iter().chain(probes).collect()
}

/// The distance up to which the components shrink, on the side of the start where `guess` lies.
fn classical_radius(series: &Decomposition<'_>, places: &[Place], guess: f64) -> f64 {
    let converges = |distance: f64| {
        let estimate = Sizes::new(series, places, &[distance.copysign(guess)]).estimate(true);
        estimate.is_some_and(|estimate| estimate.radius * SLOWEST_RATIO > 1.0)
    };
    radius::first_failure(guess.abs(), converges)
}

impl Sizes {
    /// The largest finite size of each level at these places and times since the start; NaN where there is none.
    fn new(series: &Decomposition<'_>, places: &[Place], times: &[f64]) -> Self {
        let at_time = |&t: &f64| places.iter().map(move |place| place.with(Variable::Time, t));
        let places: Vec<Place> = times.iter().flat_map(at_time).collect();
        let size = |field: usize, n: usize| {
            let samples = series.level_values(field, n, &places).into_iter().filter(|sample| sample.value.is_finite());
            let sizes = samples.map(|own| if own.value.abs() > NOISE * own.scale { own.value.abs() } else { 0.0 });
            sizes.fold(f64::NAN, f64::max)
        };
        let of_field = |field| (0..series.levels.len()).map(|n| size(field, n)).collect();
        Self((0..series.problem.fields().len()).map(of_field).collect())
    }

    /// That of the field with the least radius. Components that all vanish may only have paused, or be too small to see
    /// where they were measured, so they count only if the series is known to end.
    fn estimate(&self, ends: bool) -> Option<Estimate> {
        if !ends && self.0.iter().all(|sizes| radius::has_ended(sizes)) {
            return None;
        }
        let each = self.0.iter().map(|sizes| radius::estimate(sizes)).collect::<Option<Vec<_>>>()?;
        each.into_iter().min_by(|a, b| a.radius.total_cmp(&b.radius))
    }

    /// The sizes of the leading component and of the first that is left out. Either may follow one that is zero.
    fn tail(&self, series: &Decomposition<'_>, elapsed: f64) -> Option<(f64, f64)> {
        let largest = |n: usize| self.0.iter().map(|sizes| sizes[n]).fold(f64::NAN, f64::max);
        let scaled = |n: usize| if largest(n) == 0.0 { 0.0 } else { largest(n) * series.time_factor(n, elapsed) };
        let sizes: Vec<f64> = (0..series.levels.len()).map(scaled).collect();
        let (kept, omitted) = sizes.split_at(series.problem.request.order + 1);
        let first_nonzero = |sizes: &[f64]| sizes.iter().copied().find(|&size| size != 0.0).unwrap_or(0.0);
        // Small data may be outgrown at once by a source.
        let leading = first_nonzero(kept).max(if kept.len() > 2 { kept[1] } else { 0.0 });
        (!omitted.is_empty()).then(|| (leading, first_nonzero(omitted))).filter(|pair| !pair.1.is_nan())
    }
}
