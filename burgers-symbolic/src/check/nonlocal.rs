//! The integrals and point values of a claimed solution.

use std::f64::consts::PI;

use burgers_grammar::Diagnostic;

use crate::expr::{Expr, Symbol, Variable};
use crate::model::{Model, Nonlocal, Operation};
use crate::simplify::limit::value_or_limit;

/// The intervals of the Clenshaw-Curtis rules that are tried in turn, each against the next.
const INTERVALS: [usize; 4] = [16, 32, 64, 128];
/// Two rules agree within this share of the integral of the magnitude.
const AGREEMENT: f64 = 1e-14;
/// The places at which they are compared, as shares of each range.
const TRIALS: [f64; 4] = [0.07, 0.41, 0.73, 1.0];
const MOST_NODES: usize = 200_000;

/// The value of a term, given its `body` with the solution put in. An integral is a quadrature that is exact to rounding.
pub(super) fn value(model: &Model, term: &Nonlocal, body: &Expr) -> Result<Expr, Diagnostic> {
    let refusal = |message: &str| {
        Diagnostic::at(term.span.clone(), message).help("`solve` measures its error against the solution")
    };
    let range = |variable| match variable {
        Variable::Time => model.time.as_ref(),
        Variable::Axis(axis) => model.axes[axis].range.as_ref(),
    };
    if term.limits.iter().any(Expr::holds_field) {
        return Err(refusal("`check` cannot follow a place that moves with a field"));
    }
    let ends = match (term.operation, &term.limits[..]) {
        (Operation::At, [place]) => return Ok(value_or_limit(body, term.variable, place)),
        (_, [from, to]) => [from.clone(), to.clone()],
        _ => range(term.variable).ok_or_else(|| refusal("this integral needs a range, or its two ends"))?.ends.clone(),
    };
    let terms = |intervals: usize| -> Option<Vec<Expr>> {
        if body.node_count() * intervals > MOST_NODES {
            return None;
        }
        let length = &ends[1] - &ends[0];
        let term = |(share, weight)| {
            let place = &ends[0] + &length * Expr::from_f64(share)?;
            Some(Expr::from_f64(weight)? * &length * body.replace(term.variable.into(), &place))
        };
        clenshaw_curtis(intervals).map(term).collect()
    };
    let constants = model.values();
    let evaluate = |expr: &Expr, share: f64| {
        let within = |variable| {
            range(variable).map_or([0.0, 1.0], |own| own.ends.each_ref().map(|end| end.evaluate_constant(&constants)))
        };
        let at = |[from, to]: [f64; 2]| from + share * (to - from);
        expr.evaluate(|symbol| match symbol {
            Symbol::Constant(index) if constants[index].is_finite() => constants[index],
            Symbol::Coordinate(axis) => at(within(Variable::Axis(axis))),
            Symbol::Time => at(within(Variable::Time)),
            _ => share,
        })
    };
    let agree = |coarse: &[Expr], fine: &[Expr]| {
        TRIALS.into_iter().all(|share| {
            let [coarse, fine] =
                [coarse, fine].map(|terms| terms.iter().map(|term| evaluate(term, share)).collect::<Vec<f64>>());
            let gap = coarse.iter().sum::<f64>() - fine.iter().sum::<f64>();
            gap.abs() <= AGREEMENT * fine.iter().map(|value| value.abs()).sum::<f64>()
        })
    };
    let mut rules = INTERVALS.into_iter().map_while(terms).peekable();
    while let Some(coarse) = rules.next() {
        if let Some(fine) = rules.next_if(|fine| agree(&coarse, fine)) {
            return Ok(Expr::sum(fine));
        }
    }
    Err(refusal("`check` cannot take this integral of the solution to rounding: it is too sharp, or not finite"))
}

/// Places and weights on [0, 1], for an even number of intervals.
fn clenshaw_curtis(intervals: usize) -> impl Iterator<Item = (f64, f64)> {
    (0..=intervals).map(move |node| {
        let angle = PI * node as f64 / intervals as f64;
        let wave = |k: usize| {
            (if 2 * k == intervals { 1.0 } else { 2.0 }) * (2.0 * k as f64 * angle).cos() / (4 * k * k - 1) as f64
        };
        let share = if node == 0 || node == intervals { 0.5 } else { 1.0 };
        (0.5 * (1.0 - angle.cos()), share * (1.0 - (1..=intervals / 2).map(wave).sum::<f64>()) / intervals as f64)
    })
}
