//! ODEs that start at a regular singular point, as Lane and Emden's does.

use burgers_grammar::Diagnostic;

use super::system::Lowered;
use crate::expr::{Expr, Orders, Symbol, Variable, number};
use crate::model::{Equation, Model};
use crate::series::Operator;

/// The indicial polynomial is searched for a root at so many powers above the data's order, so many to a unit.
const TRIAL_POWERS: i64 = 200;
const TRIALS_PER_UNIT: i64 = 16;

/// The equation's rate. Where that is 0/0 at the start, it has there the limit that the smooth solution gives it.
pub(super) fn rate(model: &Model, field: usize, equation: &Equation) -> Lowered<Expr> {
    if !model.axes.is_empty() || !equation.mass.is_empty() || equation.caputo.is_some() || equation.order == 0 {
        return Ok(equation.rate.clone());
    }
    let since_start = equation.pointwise.replace(Symbol::Time, &(Expr::time() + &model.start));
    let (operator, rest) = Operator::new(field, equation.order, None, since_start);
    if !operator.is_singular() {
        return Ok(equation.rate.clone());
    }
    let (values, span) = (model.values(), equation.span.clone());
    let indicial = |p: Expr| operator.indicial(&p).evaluate_constant(&values);
    for (count, datum) in
        model.fields[field].initial.iter().enumerate().filter_map(|(count, own)| Some((count, own.as_ref()?)))
    {
        let value = datum.value.replace(Symbol::Time, &model.start).evaluate_constant(&values);
        if value != 0.0 && indicial(Expr::integer(count as i64)) != 0.0 {
            let place = model.placed(field, Orders::along(Variable::Time, count), Variable::Time, &model.start);
            return Err(Diagnostic::at(datum.span.clone(), Operator::misfit(&place))
                .help("give that value, or start at another point"));
        }
    }
    // A power above the data's order that solves `L u = 0` can be added to any solution.
    let order = equation.order as i64;
    if (1..TRIAL_POWERS).any(|step| indicial(Expr::ratio(TRIALS_PER_UNIT * (order - 1) + step, TRIALS_PER_UNIT)) <= 0.0)
    {
        let message = "this equation is singular at the start, where its data do not fix the solution";
        return Err(Diagnostic::at(span, message).help("start at another point, or give a condition at each end"));
    }
    let factorial = Expr::number(number::factorial(equation.order).into());
    let limit = rest.replace(Symbol::Time, &Expr::zero()) * factorial / operator.indicial(&Expr::integer(order));
    // A source such as `t^(-1/2)` has no limit, and any finite value serves for the first stage.
    let limit = if limit.is_singular() { Expr::zero() } else { limit };
    Ok(Expr::select(model.start.clone(), true, Expr::time(), equation.rate.clone(), limit))
}
