//! Point values such as `u(0.3, t)` in outputs, events and equations, and unknowns of time alone.
//!
//! In a condition the same spelling says where the statement holds, so a statement that may be either is read both ways.

use std::collections::BTreeSet;

use burgers_grammar::{Span, Sum};

use super::boundary::Placed;
use super::derivatives::{jumps_along, split_suffix};
use super::equations::{Sides, evolves, jets};
use super::errors::{Read, Reported};
use super::nonlocal::{Operation, holds_nonlocal, is_dummy};
use super::outline::{Equality, Outline};
use super::places::Place;
use super::reader::Reader;
use super::scope::{Binding, Mode};
use super::{Model, nonlocal_index};
use crate::expr::{Expr, Orders, Symbol, Variable};

/// The fields whose data have one argument, as in `m(0) = 1`, beside others that vary in space.
pub(super) fn lumped_fields(outline: &Outline<'_>, fields: &[String], axes: &[String]) -> BTreeSet<usize> {
    let starts = |line: &Equality<'_>, field: &str| {
        let Some([head, brackets]) = line.left.as_factors() else { return false };
        let is_variable = |name: &str| name == "t" || axes.iter().any(|axis| axis == name);
        let is_time = |sum: &Sum| !sum.as_name().is_some_and(is_variable);
        head.name() == Some(field)
            && matches!(brackets.as_arguments(), Some([item]) if item.as_sum().is_some_and(is_time))
    };
    let has_slope = |field: &str| {
        let mut suffixed = outline.name_counts().into_keys().filter_map(|name| split_suffix(name, axes));
        suffixed.any(|(stem, orders)| stem == field && orders.total() > orders.time)
    };
    let is_lumped = |field: &str| outline.equalities.iter().any(|line| starts(line, field)) && !has_slope(field);
    let lumped: BTreeSet<usize> = (0..fields.len()).filter(|&field| is_lumped(&fields[field])).collect();
    if axes.is_empty() || lumped.len() == fields.len() { BTreeSet::new() } else { lumped }
}

fn is_fixed((place, _): &(Place, Span)) -> bool {
    *place != Place::Everywhere
}

impl Reader<'_> {
    /// Reads with every place taken as a point value.
    pub fn with_points<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context.takes_points, true);
        let value = read(self);
        self.context.takes_points = outer;
        value
    }

    /// Likewise, as a second reading whose errors do not count.
    fn tried_with_points<const N: usize>(&mut self, sums: [&Sum; N]) -> Option<[Expr; N]> {
        let known = self.errors.list.len();
        let values: Read<Vec<Expr>> = self.with_points(|reader| sums.iter().map(|sum| reader.sum(sum)).collect());
        self.errors.list.truncate(if self.budget.is_spent() { usize::MAX } else { known });
        values.ok()?.try_into().ok()
    }

    /// The body of a definition, and its reading with point values if that is another.
    pub fn both_readings(&mut self, body: &Sum) -> Read<(Expr, Option<Expr>)> {
        let known = self.errors.list.len();
        let first = self.sum(body);
        let differs =
            self.scope.mode != Mode::Inference && (first.is_err() || self.context.places.iter().any(is_fixed));
        match (first, differs.then(|| self.tried_with_points([body])).flatten()) {
            (Err(Reported), Some([second])) => {
                self.errors.list.truncate(known);
                self.context.places.clear();
                Ok((second, None))
            }
            (first, second) => Ok((first?, second.map(|[second]| second))),
        }
    }

    /// What a name stands for in the present reading.
    pub fn in_this_reading(&mut self, binding: Binding) -> Read<Binding> {
        match (binding.places.iter().find(|place| is_fixed(place)), &binding.with_points) {
            _ if !self.context.takes_points => Ok(binding),
            (None, _) => Ok(Binding { places: Vec::new(), ..binding }),
            (Some(_), Some(value)) => Ok(Binding { value: value.clone(), places: Vec::new(), ..binding }),
            (Some((_, span)), None) => self.refuse_other_time(&span.clone()),
        }
    }

    fn refuse_other_time<T>(&mut self, span: &Span) -> Read<T> {
        let message = format!("`{}` is at another time", self.typed(span));
        self.errors.fail(span, message, "every field is taken at the present time `t`; write the data themselves")
    }

    /// A line whose first reading gave the errors from `known` on, if it is an equation with point values.
    pub fn rescued_equation(&mut self, line: &Equality<'_>, known: usize) -> Read<Sides> {
        let [left, right] = self.tried_with_points([line.left, line.right]).ok_or(Reported)?;
        if !(evolves(&left) || evolves(&right)) {
            return Err(Reported);
        }
        self.errors.list.truncate(known);
        self.context.places.clear();
        Ok(Sides { left, right, span: line.span.clone() })
    }

    /// Moves over the statements that name a place, but give the time derivative of a field that has no other equation.
    pub fn take_equations_with_points(
        &mut self,
        outline: &Outline<'_>,
        conditions: &mut Vec<Placed>,
        equations: &mut Vec<Sides>,
    ) {
        let evolving = |sides: &Sides| {
            let all = jets(&sides.left).chain(jets(&sides.right));
            all.filter(|(_, orders)| orders.time > 0).map(|(field, _)| field).collect::<BTreeSet<usize>>()
        };
        let mut taken: BTreeSet<usize> = equations.iter().flat_map(evolving).collect();
        conditions.retain(|(sides, _)| {
            let line = outline.equalities.iter().find(|line| line.span == sides.span);
            let line = line.filter(|_| !evolving(sides).is_subset(&taken));
            let Some([left, right]) = line.and_then(|line| self.tried_with_points([line.left, line.right])) else {
                return true;
            };
            let equation = Sides { left, right, span: sides.span.clone() };
            let is_new = !evolving(&equation).is_subset(&taken);
            taken.extend(evolving(&equation));
            equations.extend(is_new.then_some(equation));
            !is_new
        });
    }

    /// A condition that starts at a wall and reads other places too, with those as point values.
    pub fn condition_with_points(
        &mut self,
        (sides, places): &Placed,
        outline: &Outline<'_>,
        model: &Model,
    ) -> Option<Placed> {
        let (wall @ (Place::At(variable @ Variable::Axis(axis), at), _), others) = places.split_first()? else {
            return None;
        };
        let is_here = |own: &Variable, place: &Expr| own == variable && self.constants.is_same(place, at);
        let is_wall = model.axes[*axis].range.as_ref()?.ends.iter().any(|end| is_here(variable, end));
        let is_elsewhere = |(place, _): &(Place, Span)| matches!(place, Place::At(own, place) if !is_here(own, place));
        if !(is_wall && others.iter().all(is_fixed) && others.iter().any(is_elsewhere)) {
            return None;
        }
        let mut lines = outline.equalities.iter().filter(|line| line.span == sides.span);
        let line = lines.next().filter(|_| lines.next().is_none())?;
        let [left, right] = self.tried_with_points([line.left, line.right])?.map(|side| {
            side.substitute(|symbol| {
                let term = self.nonlocals.get(symbol).filter(|term| term.operation == Operation::At)?;
                (term.variable == *variable && self.constants.is_same(&term.limits[0], at)).then(|| term.body.clone())
            })
        });
        // A point of a plane is not a wall, though one of its coordinates is that of one.
        if jets(&left).all(|(field, _)| field >= model.fields.len()) {
            return None;
        }
        Some((Sides { left, right, span: sides.span.clone() }, vec![wall.clone()]))
    }

    /// `value` with these variables set; `None` if a place moves with a coordinate, or is a delay.
    pub fn point_value(&mut self, value: &Expr, moved: &[&(Variable, Expr)], span: &Span) -> Read<Option<Expr>> {
        let mut value = self.inner_formula(value, span)?;
        for (variable, place) in moved {
            let place = self.real_formula(place, span)?;
            let is_movable = match variable {
                Variable::Time if place.is_constant() => return self.refuse_other_time(span),
                Variable::Time => false,
                Variable::Axis(_) => self.nonlocals.free_variables(&place).iter().all(|&free| free == Symbol::Time),
            };
            if !(is_movable || place.as_symbol().is_some_and(is_dummy)) {
                return Ok(None);
            }
            value = self.nonlocals.at(&value, *variable, &place, span);
        }
        self.admit_nonlocal(value, span).map(Some)
    }

    /// The variable that the one argument of `value` gives, where the other rules would take it for a factor.
    pub fn lone_variable(&self, value: &Expr, argument: &Expr) -> Option<Variable> {
        let is_symbol = (value.holds_field() && value.as_symbol().is_some_and(|symbol| !is_dummy(symbol)))
            || self.scope.is_complex_field(value);
        let is_dummy = argument.as_symbol().is_some_and(is_dummy);
        let is_time = is_dummy || *argument == Expr::time() || (argument.is_constant() && is_symbol);
        (value.holds_field() && is_time && self.nonlocals.free_variables(value).iter().eq(&[Symbol::Time]))
            .then_some(Variable::Time)
    }

    /// Whether `value` holds something that does not vary in space as a field does.
    pub fn is_nonlocal(&self, value: &Expr) -> bool {
        holds_nonlocal(value)
            || (!self.nonlocals.lumped.is_empty() && jets(value).any(|jet| self.nonlocals.lumped.contains(&jet.0)))
    }

    /// The derivative of such a value, by the chain rule.
    pub fn nonlocal_derivative(&mut self, value: &Expr, orders: Orders, span: &Span) -> Read<Expr> {
        let mut value = self.inner_formula(value, span)?;
        if let Some(variable) =
            orders.variables().find(|&own| !self.nonlocals.free_variables(&value).contains(&own.into()))
        {
            let message = format!("this does not depend on `{}`", self.scope.names.variable(variable));
            return self.errors.fail(span, message, "a slope at a point is written `u_x(0, t)`");
        }
        for variable in orders.variables() {
            self.charge(span, |budget| budget.passes(&value, value.symbols().len(), |_| true))?;
            let Some(derivative) = self.nonlocals.total(&value, variable).filter(|_| !jumps_along(&value, variable))
            else {
                let message = "this derivative is not supported: it passes through a jump, or the place of an extremum";
                return self.errors.fail(span, message, "report the quantity itself, or smooth the jump with `tanh`");
            };
            value = self.admit_nonlocal(derivative, span)?;
        }
        Ok(value)
    }

    /// Refuses data that hold a nonlocal term.
    pub fn check_local(&mut self, parts: &[&Expr], span: &Span) -> Read<()> {
        if !parts.iter().any(|part| holds_nonlocal(part)) {
            return Ok(());
        }
        let message = "integrals and point values are not supported in initial data and exact solutions";
        self.errors.fail(span, message, "work the value out, and give it as a constant")
    }

    /// What no equation or condition may hold, wherever it came from.
    pub fn check_nonlocal_terms(&mut self, model: &Model) -> Read<()> {
        for (field, equation) in model.equations() {
            if self.nonlocals.lumped.contains(&field)
                && self.nonlocals.holds_coordinate(&(&equation.left - &equation.right))
            {
                let name = self.scope.names.fields[field].clone();
                let help = format!(
                    "read the other fields at a point or in an integral; or else {}",
                    self.scope.places_help(&name)
                );
                let message =
                    format!("the data of `{name}` make it a function of time alone, but its equation varies in space");
                return self.errors.fail(&equation.span, message, help);
            }
        }
        for (formula, span) in model.laws().chain(model.reports()).filter(|(formula, _)| holds_nonlocal(formula)) {
            if self.nonlocals.is_malformed(&formula.expand_fluxes()) {
                let message =
                    "a function cannot integrate its argument, or differentiate an argument that is an integral";
                return self.errors.fail(span, message, "write the function's formula out here");
            }
        }
        let used = self.nonlocals.used_by(model.laws().map(|(formula, _)| formula));
        let mut terms = used.into_iter().map(|index| self.nonlocals[index].clone());
        match terms.find(|term| !matches!(term.operation, Operation::Integral | Operation::At)) {
            Some(term) => {
                let help = "the larger of two values is `max(a, b)`, and the smaller `min(a, b)`";
                self.errors.fail(
                    &term.span,
                    "an extremum or a root along a coordinate can stand only in outputs and events",
                    help,
                )
            }
            None => Ok(()),
        }
    }
}

impl Model {
    /// The sides of the equations and of the wall conditions, and a bare expression, with their statements.
    pub fn laws(&self) -> impl Iterator<Item = (&Expr, &Span)> {
        let equations = self.equations().map(|(_, own)| ([&own.left, &own.right], &own.span));
        let conditions = self.conditions.iter().map(|own| ([&own.left, &own.right], &own.span));
        let sides = equations.chain(conditions).flat_map(|(sides, span)| sides.map(|side| (side, span)));
        sides.chain(self.expression.iter().map(|formula| (&formula.value, &formula.span)))
    }

    /// The first integral or point value in those, or else the equation of an unknown of time alone.
    pub fn first_nonlocal(&self) -> Option<&Span> {
        let mut terms = self.laws().flat_map(|(side, _)| side.symbols()).filter_map(nonlocal_index);
        let lumped = || Some(&self.fields[*self.nonlocals.lumped.first()?].equation.as_ref()?.span);
        terms.next().map(|index| &self.nonlocals[index].span).or_else(lumped)
    }

    /// Refuses such a problem, for a command that cannot take it.
    pub fn require_local(&self, command: &str) -> Result<(), burgers_grammar::Diagnostic> {
        let Some(span) = self.first_nonlocal() else { return Ok(()) };
        let message =
            format!("`{command}` does not support nonlocal terms: integrals, point values and unknowns of time alone");
        Err(burgers_grammar::Diagnostic::at(span.clone(), message).help("`solve`, `check` and `jacobian` take them"))
    }
}
