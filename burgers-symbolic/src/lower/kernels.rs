//! Integrals with a kernel such as `exp(s - x)`, which the model holds as a factor outside and one inside.

use burgers_grammar::Diagnostic;

use super::system::Lowered;
use crate::expr::{Expr, Function, Kind, Symbol, Variable};
use crate::model::Model;

/// The exponent of a factor that is an exponential, or a power of one.
fn exponent(factor: &Expr) -> Option<Expr> {
    let (base, power) = factor.base_and_exponent();
    match base.kind() {
        Kind::Call(Function::Exp, argument) => Some(argument * power),
        _ => None,
    }
}

/// `expr` with the exponentials of each product as one, so that those which cancel cannot overflow.
pub(super) fn with_joined_exponentials(expr: &Expr) -> Expr {
    expr.rewrite(|node| {
        let exponents: Vec<Expr> = node.factors().iter().filter_map(exponent).collect();
        (exponents.len() > 1).then(|| {
            let others = node.factors().iter().filter(|factor| exponent(factor).is_none());
            Expr::product(others.map(with_joined_exponentials)) * Expr::call(Function::Exp, Expr::sum(exponents))
        })
    })
}

/// The constant `a` of a running integral between walls whose kernel has the factor `exp(a*(s - x))`.
pub(super) fn fading_rate(model: &Model, index: usize) -> Option<Expr> {
    let (term, outside) = (&model.nonlocals[index], &model.nonlocals.outer_factors.get(&index)?[0]);
    let Variable::Axis(axis) = term.variable else { return None };
    let [inner, outer] = [&term.body, outside]
        .map(|part| Expr::sum(part.factors().iter().filter_map(exponent)).partial(Symbol::Coordinate(axis)));
    let is_difference = (&inner + outer).evaluate_constant(&model.values()) == 0.0;
    (is_difference && !inner.is_zero() && term.changes_with(term.variable) && !model.axes[axis].periodic)
        .then_some(inner)
}

/// Refuses a kernel whose integral crosses a periodic seam, if the factor inside would be wrapped to other values.
pub(super) fn check_seams(model: &Model) -> Lowered<()> {
    let (terms, constants) = (&model.nonlocals, model.values());
    for index in terms.used_by(model.laws().chain(model.reports()).map(|(formula, _)| formula)) {
        let term = &terms[index];
        let (Variable::Axis(axis), Some(outside)) = (term.variable, terms.outer_factors.get(&index)) else { continue };
        let Some(range) = model.axes[axis].range.as_ref().filter(|_| model.axes[axis].periodic) else { continue };
        let [lower, upper] = range.ends.each_ref().map(|end| end.evaluate_constant(&constants));
        let at = |expr: &Expr, share: f64| {
            expr.evaluate(|symbol| match symbol {
                Symbol::Constant(index) => constants[index],
                Symbol::Coordinate(own) if own == axis => lower + share * (upper - lower),
                _ => 0.618,
            })
        };
        let leaves = |end: &Expr| {
            let places = [0.0, 1.0].map(|share| (at(end, share) - lower) / (upper - lower));
            end.symbols().iter().all(|&own| own.dependence().is_constant() || own == Symbol::Coordinate(axis))
                && places.iter().any(|place| (place - 0.5).abs() > 0.5 + 1e-9)
        };
        let lacks_period = |part: &Expr| {
            let [here, there] = [0.382, 1.382].map(|share| at(part, share));
            (here - there).abs() > 1e-9 * here.abs() || there.is_infinite()
        };
        if term.limits.iter().any(leaves) && lacks_period(&term.body) && outside.iter().any(lacks_period) {
            let message = "an integral that crosses the ends of a periodic range needs a kernel with that period";
            let help = "use a constant or a cosine as the kernel, or walls with `min` and `max` on the integral's ends";
            return Err(Diagnostic::at(term.span.clone(), message).help(help));
        }
    }
    Ok(())
}
