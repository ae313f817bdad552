//! Equations with integrals and point values, as local ones in further fields.
//!
//! An integral over time becomes a field whose rate is the integrand. An integral over space or a point value becomes a
//! *stand-in*: a field with no rate, which the core keeps equal to its definition. An unknown of time alone is a field
//! that is the same everywhere. None of these is shown as a field.

use std::collections::BTreeMap;

use burgers_grammar::Diagnostic;
use burgers_ir::StandIn;

use super::kernels::{fading_rate, with_joined_exponentials};
use super::system::{Lowered, System};
use crate::expr::{Expr, Function, NONLOCAL, Orders, Symbol, Variable};
use crate::model::budget::MAX_FIELDS;
use crate::model::{
    Equation, Field, Formula, Model, Nonlocal, Operation, Output, holds_nonlocal, jets, nonlocal_index,
};

/// The field that stands for each of the nonlocal terms that have one.
pub(super) type Standing = BTreeMap<usize, usize>;

/// What the stand-in of a term leaves out of it: `exp(a*x)`, if it takes the kernel `exp(a*(s - x))` whole.
fn growth(model: &Model, index: usize) -> Option<Expr> {
    let exponent = fading_rate(model, index)? * Expr::symbol(model.nonlocals[index].variable.into());
    Some(Expr::call(Function::Exp, exponent))
}

fn standing_for(model: &Model, standing: &Standing, expr: &Expr) -> Expr {
    let local = expr.substitute(|symbol| {
        let index = nonlocal_index(symbol)?;
        Some(Expr::field(*standing.get(&index)?, Orders::NONE) * growth(model, index).unwrap_or_else(Expr::one))
    });
    let fades = expr.symbols().into_iter().filter_map(nonlocal_index).any(|index| fading_rate(model, index).is_some());
    if fades { with_joined_exponentials(&local) } else { local }
}

/// `None` for a model that is local already.
pub(super) fn localized(model: &Model) -> Lowered<Option<(Model, Standing)>> {
    let (terms, laws) = (&model.nonlocals, || model.laws().map(|(formula, _)| formula));
    let all = terms.used_by(laws().chain(model.reports().map(|(formula, _)| formula)));
    let in_time: Vec<usize> = all.into_iter().filter(|&index| terms[index].variable == Variable::Time).collect();
    let symbols: Vec<Expr> = in_time.iter().map(|index| Expr::field(NONLOCAL + index, Orders::NONE)).collect();
    let standing: Standing = terms.used_by(laws().chain(&symbols)).into_iter().zip(model.fields.len()..).collect();
    if model.equations().next().is_none() || (standing.is_empty() && terms.lumped.is_empty()) {
        return Ok(None);
    }
    if let Some((_, other)) = model.equations().find(|(_, own)| own.order == 0 || own.caputo.is_some()) {
        let kind = if other.order == 0 { "an equation that has no time derivative" } else { "`caputo`" };
        let message = format!("integrals, point values and unknowns of time alone cannot be solved for beside {kind}");
        return Err(Diagnostic::at(other.span.clone(), message).help("those over space can stand in an `output`"));
    }
    if model.fields.len() + standing.len() > MAX_FIELDS {
        let message =
            format!("with one for each integral and point value, there are more fields than the limit of {MAX_FIELDS}");
        return Err(Diagnostic::error(message).help("use fewer"));
    }
    let mut local = model.clone();
    let equations = local.fields.iter_mut().filter_map(|field| field.equation.as_mut());
    let in_equations = equations.flat_map(|Equation { left, right, rate, pointwise, mass, .. }| {
        [left, right, rate, pointwise].into_iter().chain(mass.iter_mut().map(|term| &mut term.coefficient))
    });
    for formula in in_equations.chain(local.conditions.iter_mut().flat_map(|own| [&mut own.left, &mut own.right])) {
        *formula = standing_for(model, &standing, formula);
    }
    for (&index, &field) in &standing {
        let term = &terms[index];
        check(model, term)?;
        let rate =
            if term.variable == Variable::Time { standing_for(model, &standing, &term.body) } else { Expr::zero() };
        let mut own = Field::default();
        own.initial[0] = Some(Formula { value: Expr::zero(), span: term.span.clone() });
        own.equation = Some(Equation {
            left: Expr::field(field, Orders::along(Variable::Time, 1)),
            right: rate.clone(),
            pointwise: rate.clone(),
            rate,
            order: 1,
            caputo: None,
            mass: Vec::new(),
            span: term.span.clone(),
        });
        local.fields.push(own);
        local.names.fields.push(model.names.field(NONLOCAL + index).into_owned());
    }
    let unknowns =
        model.equations().filter(|(field, _)| terms.lumped.contains(field)).map(|(field, equation)| Output {
            name: model.names.fields[field].clone(),
            value: Expr::field(field, Orders::NONE),
            span: equation.span.clone(),
        });
    local.outputs.splice(..0, unknowns);
    Ok(Some((local, standing)))
}

/// Refuses a term that no field can stand for.
fn check(model: &Model, term: &Nonlocal) -> Lowered<()> {
    let refuse = |message: &str, help: &str| Err(Diagnostic::at(term.span.clone(), message).help(help));
    let value = |constant: &Expr| constant.evaluate_constant(&model.values());
    let is_start = |limit: &Expr| {
        value(limit) == value(&model.start) && (*limit == model.start || model.resolve(limit).symbols().is_empty())
    };
    let is_own = |symbol: Symbol| symbol.dependence().is_constant() || symbol == term.variable.into();
    let is_unknown = |(field, orders): (usize, Orders)| {
        orders.time > 0
            && model.fields.get(field).and_then(|own| own.equation.as_ref()).is_none_or(|own| orders.time >= own.order)
    };
    let has_mass = model.equations().any(|(_, equation)| !equation.mass.is_empty());
    let mut at_walls = model.conditions.iter().flat_map(|own| [&own.left, &own.right]);
    match (term.variable, &term.limits[..]) {
        _ if !matches!(term.operation, Operation::Integral | Operation::At) => refuse(
            "an integral over time cannot hold an extremum or a root",
            "report that at many times, and add its values up",
        ),
        (Variable::Time, []) => refuse("an integral over time needs its ends", "write `integral(f, t, 0, t)`"),
        (Variable::Time, [start, end]) if !(is_start(start) && *end == Expr::time()) => refuse(
            "an integral over time must run from the start up to the present",
            "write `integral(f, t, 0, t)`, with the start of the range of `t` for 0",
        ),
        (_, limits) if !limits.iter().flat_map(Expr::symbols).all(is_own) => refuse(
            "in an equation or an integral over time, a point or a limit cannot move with the time, a field or another coordinate",
            "map the problem so that it stays in place",
        ),
        _ if jets(&term.body).any(is_unknown) => refuse(
            "in an equation, an integral or a point value cannot hold a time derivative",
            "put in the right side of its equation",
        ),
        _ if has_mass && at_walls.any(holds_nonlocal) => refuse(
            "with mixed or coupled time derivatives, a wall cannot hold an integral or a point value",
            "give that quantity an equation of its own, as an unknown of time alone",
        ),
        _ => Ok(()),
    }
}

impl System<'_> {
    pub fn is_hidden(&self, field: usize) -> bool {
        self.model.nonlocals.lumped.contains(&field) || self.standing.values().any(|&own| own == field)
    }

    pub fn stand_ins(&mut self) -> Lowered<Vec<StandIn>> {
        let mut stand_ins = Vec::new();
        for (index, field) in self.standing.clone() {
            let Nonlocal { variable: Variable::Axis(axis), body, limits, span, .. } = &self.model.nonlocals[index]
            else {
                continue;
            };
            let body = standing_for(self.model, &self.standing, body);
            let body = self.convert(&match growth(self.model, index) {
                Some(growth) => with_joined_exponentials(&(body / growth)),
                None => body,
            });
            let fading = self.tape(&[self.convert(&fading_rate(self.model, index).unwrap_or_else(Expr::zero))]);
            let limits = self.tape(&limits.iter().map(|limit| self.convert(limit)).collect::<Vec<Expr>>());
            stand_ins.push(StandIn {
                field,
                axis: *axis,
                body: self.with_frozen_terms(&[body], &[])?,
                limits,
                fading,
                span: span.clone(),
            });
        }
        Ok(stand_ins)
    }
}
