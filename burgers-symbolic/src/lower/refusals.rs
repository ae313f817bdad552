//! What a model may leave out or hold, but a problem to be solved may not.

use burgers_grammar::{Diagnostic, MAX_ERRORS};

use super::system::System;
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::{Equation, Model, jets, show};

/// Refuses what keeps the model from being lowered.
pub(super) fn solvable(model: &Model) -> Result<(), Vec<Diagnostic>> {
    if let Some(formula) = &model.expression {
        let error = Diagnostic::at(
            formula.span.clone(),
            "this is not a whole problem: it has no time derivative, and no range or conditions for a steady one",
        );
        return Err(vec![error.help("write an equation such as `u_t + u*u_x = 0.01*u_xx`, with its ranges and data")]);
    }
    let mut errors = model.undefined.clone();
    errors.truncate(MAX_ERRORS);
    errors.extend(model.equations().filter_map(|(_, equation)| refuse_equation(equation)));
    errors.extend(super::fractional::refusals(model));
    if model.expressions().iter().any(|expr| expr.any(|node| node.as_mittag_leffler().is_some())) {
        let error = Diagnostic::error("`solve` cannot evaluate `mittag_leffler`");
        errors.push(error.help("`series` and `check` can; to solve, leave it out and give the data themselves"));
    }
    let span = model.equations().next().map(|(_, equation)| equation.span.clone());
    let mut lacks = |message: String, help: String| {
        errors.push(Diagnostic { span: span.clone(), ..Diagnostic::error(message).help(help) })
    };
    for (_, name) in model.fields.iter().zip(&model.names.fields).filter(|(field, _)| field.equation.is_none()) {
        lacks(
            format!("the field `{name}` has no equation"),
            format!("add `{name}_t = ...`, or define `{name}` if it is not a field"),
        );
    }
    for (_, name) in model.axes.iter().zip(&model.names.axes).filter(|(axis, _)| axis.range.is_none()) {
        lacks(format!("the coordinate `{name}` has no range"), format!("add one, such as `{name} in [0, 1]`"));
    }
    if model.time.is_none() && !model.is_steady {
        let (t, start) = (model.names.variable(Variable::Time), &model.start);
        let [start, end] = [start, &(start + Expr::one())].map(|end| show(end, &model.names));
        let kind = if model.names.time.is_some() { "variable" } else { "time" };
        lacks(format!("the {kind} `{t}` has no range"), format!("add one, such as `{t} in [{start}, {end}]`"));
    }
    errors.extend(refuse_beside_constraints(model));
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// What only problems in which every field has a time derivative may hold.
fn refuse_beside_constraints(model: &Model) -> Option<Diagnostic> {
    let (field, _) = model.equations().find(|(_, equation)| equation.order == 0)?;
    let mixed = model.equations().find(|(_, equation)| !equation.mass.is_empty() || equation.caputo.is_some());
    let mixed = mixed.map(|(_, equation)| ("a mixed or fractional time derivative", &equation.span));
    let is_timed = |side: &Expr| {
        jets(side).any(|(own, orders)| {
            orders.time > 0
                && model
                    .fields
                    .get(own)
                    .and_then(|own| own.equation.as_ref())
                    .is_some_and(|own| orders.time >= own.order)
        })
    };
    let at_wall = model.conditions.iter().find(|condition| is_timed(&condition.left) || is_timed(&condition.right));
    let (what, span) = mixed.or(at_wall.map(|condition| ("a time derivative in a condition", &condition.span)))?;
    let message =
        format!("{what} is not supported beside `{}`, which has no time derivative", model.names.field(field));
    Some(Diagnostic::at(span.clone(), message).help("write the equations with each time derivative on its own"))
}

fn refuse_equation(equation: &Equation) -> Option<Diagnostic> {
    let (message, help) = if equation
        .mass
        .iter()
        .any(|term| term.coefficient.holds_field() || term.coefficient.dependence().time)
    {
        (
            "the coefficients of time derivatives may hold fields or `t` only if no time derivative is differentiated in space, and at most six are coupled",
            "solve the equations for each time derivative: `u_t = ...`",
        )
    } else if equation.pointwise.is_singular() {
        ("this equation divides by zero, or holds a number beyond floating point", "check the constants in it")
    } else {
        return None;
    };
    Some(Diagnostic::at(equation.span.clone(), message).help(help))
}

/// The walls that lack a condition whatever the signs are. The core counts the rest.
pub(super) fn missing_walls(system: &System<'_>) -> Vec<Diagnostic> {
    let (model, mut errors) = (system.model, Vec::new());
    for (field, equation) in
        model.equations().filter(|(field, _)| !model.is_steady && model.exact_formula(*field).is_none())
    {
        for (axis, own) in model.axes.iter().enumerate().filter(|(_, own)| !own.periodic) {
            let is_mentioned = |side: usize| {
                let mut here =
                    model.conditions.iter().filter(|condition| (condition.axis, condition.side) == (axis, side));
                here.any(|condition| jets(&condition.left).chain(jets(&condition.right)).any(|jet| jet.0 == field))
            };
            let ends = own.range.iter().flat_map(|range| range.ends.iter().enumerate());
            for (_, end) in ends.filter(|(side, _)| !is_mentioned(*side) && needs_both_walls(system, field, axis)) {
                errors.push(missing_wall(system, field, equation, axis, end));
            }
        }
    }
    errors.truncate(MAX_ERRORS);
    errors
}

/// Whether the field's own highest derivative along `axis` is even, with a constant coefficient.
fn needs_both_walls(system: &System<'_>, field: usize, axis: usize) -> bool {
    let rate = &system.rows[system.leading(field)].pointwise;
    let highest = jets(rate).filter(|jet| jet.0 == field).map(|(_, orders)| orders.space[axis]).max().unwrap_or(0);
    let coefficient = rate.partial(Symbol::Field(field, Orders::along(Variable::Axis(axis), highest)));
    highest > 0
        && highest % 2 == 0
        && coefficient.is_constant()
        && coefficient.evaluate_constant(&system.model.values()) != 0.0
}

fn missing_wall(system: &System<'_>, field: usize, equation: &Equation, axis: usize, end: &Expr) -> Diagnostic {
    let (model, constants) = (system.model, system.model.values());
    let by_slope = system.rows[system.leading(field)]
        .pointwise
        .partial(Symbol::Field(field, Orders::along(Variable::Axis(axis), 1)));
    let at_wall = by_slope.evaluate(|symbol| match symbol {
        Symbol::Constant(index) => constants[index],
        Symbol::Coordinate(own) if own == axis => end.evaluate_constant(&constants),
        _ => 1.0,
    });
    let (name, coordinate) = (&model.names.fields[field], &model.names.axes[axis]);
    let [value, slope] =
        [0, 1].map(|count| model.placed(field, Orders::along(Variable::Axis(axis), count), Variable::Axis(axis), end));
    let message = format!("`{name}` has no boundary condition at the wall {coordinate} = {}", show(end, &model.names));
    let help = if !at_wall.is_finite() {
        format!("on an axis of symmetry, add `{slope} = 0`")
    } else {
        format!("add one, such as `{value} = 0` or `{slope} = 0`, or write `periodic {coordinate}`")
    };
    Diagnostic::at(equation.span.clone(), message).help(help)
}
