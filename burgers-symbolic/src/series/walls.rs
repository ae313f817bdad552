//! Whether the series happens to meet the boundary conditions, which the method never reads.

use burgers_grammar::{Diagnostic, Span};

use super::closed::{ClosedForm, holds_at};
use super::conditions::Condition;
use super::problem::Problem;
use super::recurrence::Recurrence;
use super::{Decomposition, growth, rounded};
use crate::expr::{Expr, Orders, Variable};
use crate::model::holds_nonlocal;
use crate::sample::{Place, Region, Sample};
use crate::simplify::{Outcome, Stop};

/// That `residual` is zero on a wall, or that it takes the same values on both walls of an axis.
struct Claim {
    residual: Expr,
    axis: usize,
    walls: Vec<Expr>,
    what: String,
    span: Span,
}

pub(super) fn check(series: &mut Decomposition<'_>, closed: Option<&ClosedForm>) -> Vec<Diagnostic> {
    let (problem, work) = (series.problem, growth::SIDE_BUDGET + series.recurrence.ring.spent());
    let places: Vec<Place> = Region::new(&problem.model).without(Variable::Time).scattered(16).collect();
    // Other components add up to the same solution, and only powers of t can be compared one by one.
    let mut taylor = series.powers(work);
    let judge = |claim: &Claim| {
        let (variable, at) = (Variable::Axis(claim.axis), &claim.walls);
        if closed.is_some_and(|closed| at.len() == 1 && holds_at(&claim.residual, &closed.formulas, variable, &at[0])) {
            return None;
        }
        let comparable =
            taylor.as_deref_mut().filter(|_| problem.alpha().is_one() || !claim.residual.dependence().time);
        let message = match comparable.map(|taylor| first_miss(taylor, problem, claim, &places)) {
            Some(Ok(None)) => return None,
            Some(Ok(Some((n, size)))) => {
                let power = problem.in_true_time(&Expr::time().pow(&problem.alpha()).powi(n as i64));
                let miss = if n == 0 {
                    format!("{} from the start", rounded(size))
                } else {
                    format!("{}*{}", rounded(size), bracketed(&power, problem))
                };
                format!("the series does not meet {}: it is off by about {miss}", claim.what)
            }
            Some(Err(_)) | None => format!("the series ignores {}, and whether it holds could not be told", claim.what),
        };
        let help = format!("the series reads only the conditions at fixed {}; `solve` imposes all", problem.variable());
        Some(Diagnostic::warning("series-boundary", claim.span.clone(), message).help(help))
    };
    let mut warnings: Vec<_> = claims(problem).iter().filter_map(judge).collect();
    warnings.dedup_by(|a, b| a.span == b.span);
    warnings
}

fn bracketed(power: &Expr, problem: &Problem<'_>) -> String {
    let text = power.brief(&problem.model.names);
    if power.terms().len() > 1 { format!("({text})") } else { text }
}

fn claims(problem: &Problem<'_>) -> Vec<Claim> {
    let model = &problem.model;
    let of_condition = |condition: &Condition| {
        let Variable::Axis(axis) = condition.variable else { return None };
        let (name, at) = (&model.names.axes[axis], condition.at.brief(&model.names));
        let kind = if name == "t" { "initial" } else { "boundary" };
        Some(Claim {
            residual: problem.since_start(&condition.residual),
            axis,
            walls: vec![problem.settled(&condition.at)],
            what: format!("the {kind} condition at {name} = {at}"),
            span: condition.span.clone(),
        })
    };
    let mut claims: Vec<Claim> = problem.unread.iter().filter_map(of_condition).collect();
    for (axis, line) in model.axes.iter().enumerate() {
        let Some(range) = &line.range else { continue };
        let name = &model.names.axes[axis];
        let jets = (0..model.fields.len())
            .flat_map(|field| [0, 1].map(|k| Expr::field(field, Orders::along(Variable::Axis(axis), k))));
        claims.extend(jets.filter(|_| line.periodic).map(|residual| Claim {
            what: format!("the periodic boundary condition on {} in {name}", residual.brief(&model.names)),
            residual,
            axis,
            walls: range.ends.to_vec(),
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
    let on_wall = |wall: &Expr| {
        let wall = wall.evaluate_constant(&problem.constants);
        places.iter().map(|place| place.with(Variable::Axis(claim.axis), wall)).collect::<Vec<_>>()
    };
    if holds_nonlocal(&claim.residual) {
        return Err(Stop::Undefined);
    }
    for n in 0..=problem.request.order.max(2) {
        let level = taylor.level(&claim.residual, n)?;
        let values = |places: &[Place]| taylor.ring.values(&level, &problem.constants, places);
        let mut gaps = values(&on_wall(&claim.walls[0]));
        for wall in &claim.walls[1..] {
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
