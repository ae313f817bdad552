//! The conditions of a problem, and how those along the series' variable fix its components.

use burgers_grammar::{Diagnostic, Span};

use super::ends::Ends;
use super::frame::Frame;
use super::operator::{Operator, jet};
use super::problem::Problem;
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::{Linear, Model};
use crate::simplify::limit::value_or_limit;

/// That `residual` is zero where `variable` is `at`. It is in the frame of the series.
#[derive(Clone)]
pub(super) struct Condition {
    pub variable: Variable,
    pub at: Expr,
    pub residual: Expr,
    pub span: Span,
}

pub(super) fn all(model: &Model, frame: &Frame) -> Vec<Condition> {
    let condition = |variable, at: &Expr, residual: Expr, span: &Span| Condition {
        variable: frame.inward(variable),
        at: at.clone(),
        residual: frame.turn(&residual),
        span: span.clone(),
    };
    let initial = model.fields.iter().enumerate().flat_map(|(field, own)| {
        own.initial.iter().enumerate().filter_map(move |(count, data)| {
            let data = data.as_ref()?;
            let value = data.value.replace(Symbol::Time, &model.start);
            Some(condition(Variable::Time, &model.start, jet(field, count) - value, &data.span))
        })
    });
    let at_walls = model
        .placed_conditions()
        .map(|(at, own)| condition(Variable::Axis(own.axis), at, &own.left - &own.right, &own.span));
    initial.chain(at_walls).collect()
}

/// Where a series along a coordinate starts: at the first place with a condition.
pub(super) fn start(model: &Model, frame: &Frame, read: &[Condition]) -> Result<Expr, Diagnostic> {
    let (name, values) = (model.names.variable(frame.along), model.values());
    let Variable::Axis(axis) = frame.along else { return Ok(model.start.clone()) };
    if model.axes[axis].periodic {
        let message = format!("a series along {name} starts from conditions at a wall, and {name} is periodic");
        return Err(Diagnostic::error(message));
    }
    let first = read.iter().map(|condition| &condition.at).reduce(|first, other| {
        if other.is_zero() && first.evaluate_constant(&values).is_nan()
            || other.evaluate_constant(&values) < first.evaluate_constant(&values)
        {
            other
        } else {
            first
        }
    });
    let lower = model.axes[axis].range.as_ref().map(|range| &range.ends[0]);
    Ok(first.or(lower).cloned().unwrap_or_else(Expr::zero))
}

/// The field, the order of the derivative and its value, if the condition gives just that.
fn datum(residual: &Expr) -> Option<(usize, usize, Expr)> {
    let mut linear = Linear::of(residual, &|symbol| matches!(symbol, Symbol::Field(..)))?;
    match linear.coefficients.pop_first()? {
        (Symbol::Field(field, orders), coefficient)
            if linear.coefficients.is_empty() && orders.total() == orders.time =>
        {
            Some((field, orders.time, Expr::sum(linear.rest.terms().iter().map(|term| -term / &coefficient))))
        }
        _ => None,
    }
}

/// Gives the fields their initial data, or else the problem its two ends.
pub(super) fn impose(problem: &mut Problem<'_>, read: &[Condition]) -> Result<(), Diagnostic> {
    let start = problem.model.start.clone();
    let is_initial =
        |own: &Condition| !problem.frame.is_turned() || problem.model.exact_values(&(&own.at - &start)).is_zero();
    let data: Option<Vec<_>> = read.iter().map(|own| datum(&own.residual).filter(|_| is_initial(own))).collect();
    let is_below_order = |(field, count, _): &(usize, usize, Expr)| *count < problem.fields()[*field].operator.order;
    let has_exact = (0..problem.fields().len()).all(|field| problem.model.exact_formula(field).is_some());
    if problem.typed.is_steady
        && read.is_empty()
        && has_exact
        && problem.fields().iter().all(|own| own.operator.order == 2)
    {
        problem.equations.ends = Some(Ends::new(problem, &from_exact(problem))?);
        return Ok(());
    }
    let Some(data) = data.filter(|data| data.iter().all(is_below_order)) else {
        problem.equations.ends = Some(Ends::new(problem, read)?);
        return Ok(());
    };
    for field in 0..problem.fields().len() {
        let given = |count| data.iter().find(|own| (own.0, own.1) == (field, count)).map(|own| own.2.clone());
        let own = (0..problem.fields()[field].operator.order).map(|count| initial(problem, field, count, given(count)));
        problem.equations.fields[field].data = own.collect::<Result<_, _>>()?;
    }
    Ok(())
}

/// The values of the `exact` solution at both ends of the range.
fn from_exact(problem: &Problem<'_>) -> Vec<Condition> {
    let ends = problem.model.time.iter().flat_map(|range| &range.ends);
    let at_end = |end: &Expr| {
        let of_field = |field| {
            let exact = problem.model.exact_formula(field)?;
            let residual = jet(field, 0) - value_or_limit(&exact.value, Variable::Time, end);
            Some(Condition { variable: Variable::Time, at: end.clone(), residual, span: exact.span.clone() })
        };
        (0..problem.fields().len()).filter_map(of_field).collect::<Vec<_>>()
    };
    ends.flat_map(at_end).collect()
}

fn initial(problem: &Problem<'_>, field: usize, count: usize, given: Option<Expr>) -> Result<Expr, Diagnostic> {
    let (own, model) = (&problem.fields()[field], &problem.model);
    let from_exact = || {
        let exact = problem.since_start(&model.exact_formula(field)?.value);
        let smooth =
            own.operator.alpha.as_ref().and_then(|_| own.operator.apply(&exact)).map_or(exact, |[_, data]| data);
        Some(value_or_limit(&smooth.derivative(Orders::along(Variable::Time, count)), Variable::Time, &Expr::zero()))
    };
    let span = problem.typed.fields[field].equation.as_ref().map_or(0..0, |equation| equation.span.clone());
    let (datum, place) =
        (given.map(|given| problem.settled(&given)).or_else(from_exact), problem.at_start(field, count));
    match datum {
        Some(datum) if own.operator.is_free(count) => Ok(datum),
        None if own.operator.is_free(count) => {
            let jet = Symbol::Field(field, Orders::along(Variable::Time, count));
            let message = format!("`{}` has no initial data", model.names.symbol(jet));
            Err(Diagnostic::at(span, message).help(format!("add `{place} = ...`")))
        }
        // Only a source with a pole can balance it, and the recurrence tests whether it does.
        Some(datum) if !datum.is_zero() && !own.source.replace(Symbol::Time, &Expr::zero()).is_singular() => {
            let message = Operator::misfit(&place);
            Err(Diagnostic::at(span, message).help("give that value, or start at another point"))
        }
        datum => Ok(datum.unwrap_or_else(Expr::zero)),
    }
}
