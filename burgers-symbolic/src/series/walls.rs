//! Whether the series happens to meet the boundary conditions, which the method never reads.

use burgers_grammar::{Diagnostic, Span};

use super::problem::Problem;
use super::recurrence::Recurrence;
use super::{Components, Decomposition, growth, rounded};
use crate::expr::{Expr, Orders, Variable};
use crate::sample::{Place, Region, Sample, ends};
use crate::simplify::Outcome;

const HELP: &str = "the series solves the problem with no walls; `solve` imposes the conditions";

/// That `residual` is zero on a wall, or that it takes the same values on both walls of an axis.
struct Claim {
    residual: Expr,
    axis: usize,
    walls: Vec<f64>,
    what: String,
    span: Span,
}

pub(super) fn check(series: &mut Decomposition<'_>) -> Vec<Diagnostic> {
    let (claims, places) = (
        claims(&series.problem),
        Region::new(series.problem.model).without(Variable::Time).scattered(16).collect::<Vec<_>>(),
    );
    let problem = &series.problem;
    // Classical components add up to the same solution, and only powers of t can be compared one by one.
    let mut own = None;
    let taylor = match problem.request.components {
        Components::Taylor => &mut series.recurrence,
        Components::Classical => own.insert(Recurrence::new(&problem.fields, Components::Taylor, 0)),
    };
    taylor.ring.allow(growth::SIDE_BUDGET + taylor.ring.spent());
    let judge = |claim: &Claim| {
        let comparable =
            problem.has_power_series() && (problem.fields[0].alpha.is_one() || !claim.residual.dependence().time);
        match comparable.then(|| first_miss(taylor, problem, claim, &places)) {
            Some(Ok(None)) => None,
            Some(Ok(Some((n, size)))) => {
                let power =
                    (Expr::time() - problem.settled(&problem.model.start)).pow(&problem.fields[0].alpha).powi(n as i64);
                let miss = if n == 0 {
                    format!("{} from the start", rounded(size))
                } else {
                    format!("{}*{}", rounded(size), bracketed(&power, problem))
                };
                let message = format!("the series does not meet {}: it is off by about {miss}", claim.what);
                Some(Diagnostic::warning("series-boundary", claim.span.clone(), message).help(HELP))
            }
            Some(Err(_)) | None => {
                let message = format!("the series ignores {}, and whether it holds could not be told", claim.what);
                Some(Diagnostic::warning("series-boundary", claim.span.clone(), message).help(HELP))
            }
        }
    };
    let mut warnings: Vec<_> = claims.iter().filter_map(judge).collect();
    warnings.dedup_by(|a, b| a.span == b.span);
    warnings
}

fn bracketed(power: &Expr, problem: &Problem<'_>) -> String {
    let text = power.brief(&problem.model.names);
    if power.terms().len() > 1 { format!("({text})") } else { text }
}

fn claims(problem: &Problem<'_>) -> Vec<Claim> {
    let (model, mut claims) = (problem.model, Vec::new());
    for (axis, line) in model.axes.iter().enumerate() {
        let Some((range, walls)) = line.range.as_ref().zip(ends(model, line.range.as_ref())) else { continue };
        let name = &model.names.axes[axis];
        claims.extend(model.conditions.iter().filter(|condition| condition.axis == axis).map(|condition| Claim {
            residual: problem.since_start(&(&condition.left - &condition.right)),
            axis,
            walls: vec![walls[condition.side]],
            what: format!("the boundary condition at {name} = {}", range.ends[condition.side].brief(&model.names)),
            span: condition.span.clone(),
        }));
        let jets = (0..model.fields.len())
            .flat_map(|field| [0, 1].map(|k| Expr::field(field, Orders::along(Variable::Axis(axis), k))));
        claims.extend(jets.filter(|_| line.periodic).map(|residual| Claim {
            what: format!("the periodic boundary condition on {} in {name}", residual.brief(&model.names)),
            residual,
            axis,
            walls: walls.to_vec(),
            span: range.span.clone(),
        }));
    }
    claims
}

/// The first level at which the claim fails, and by how much.
fn first_miss(
    taylor: &mut Recurrence,
    problem: &Problem<'_>,
    claim: &Claim,
    places: &[Place],
) -> Outcome<Option<(usize, f64)>> {
    let on_wall =
        |wall: f64| places.iter().map(|place| place.with(Variable::Axis(claim.axis), wall)).collect::<Vec<_>>();
    for n in 0..=problem.request.order.max(2) {
        let level = taylor.level(&claim.residual, n)?;
        let values = |places: &[Place]| taylor.ring.values(&level, &problem.constants, places);
        let mut gaps = values(&on_wall(claim.walls[0]));
        for &wall in &claim.walls[1..] {
            gaps.iter_mut().zip(values(&on_wall(wall))).for_each(|(gap, other)| gap.value -= other.value);
        }
        // `sin(pi)` is not quite zero, and a front only nearly reaches its limit, so a gap is measured against the
        // size of this level inside the domain.
        let inside =
            values(places).iter().map(|sample| sample.scale).filter(|scale| scale.is_finite()).fold(0.0, f64::max);
        let fails = |gap: &&Sample| gap.value.abs() > 1e-9 * (inside + gap.scale) || gap.value.is_infinite();
        if let Some(size) = gaps.iter().filter(fails).map(|gap| gap.value.abs()).reduce(f64::max) {
            return Ok(Some((n, size)));
        }
    }
    Ok(None)
}
