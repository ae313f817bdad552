//! Wall conditions, typed or taken from `exact`.

use burgers_grammar::{Diagnostic, Span};
use burgers_ir::{Condition, FixedValue, Wall};

use super::system::{Lowered, System};
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::{Linear, jets, show};
use crate::simplify::limit::value_or_limit;

impl System<'_> {
    pub fn wall(&mut self, axis: usize, side: usize, position: &Expr) -> Lowered<Wall> {
        let mut wall = Wall { position: show(position, &self.model.names), ..Wall::default() };
        let position = self.convert(position);
        let at_wall = |expr: &Expr| expr.replace(Symbol::Coordinate(axis), &position);
        for typed in self.model.conditions.iter().filter(|typed| (typed.axis, typed.side) == (axis, side)) {
            let residual = self.convert(&(&typed.left - &typed.right));
            let evolves = jets(&residual)
                .filter(|(_, orders)| *orders == Orders::along(Variable::Time, 1))
                .map(|(row, _)| row)
                .collect();
            let residual = self.without_time_derivatives(&residual, &typed.span)?;
            wall.conditions.push(Condition { evolves, ..self.condition(&at_wall(&residual), &typed.span)? });
        }
        let counts: Vec<usize> =
            (0..self.model.fields.len()).map(|field| self.highest_derivative(field, axis).max(1)).collect();
        for count in 0..counts.iter().copied().max().unwrap_or(0) {
            let orders = Orders::along(Variable::Axis(axis), count);
            for field in (0..counts.len()).filter(|&field| count < counts[field]) {
                if let (Some(value), Some(formula)) = (self.exact_jet(field, orders)?, self.model.exact_formula(field))
                {
                    wall.from_exact.push(self.condition(
                        &(Expr::field(field, orders) - value_or_limit(&value, Variable::Axis(axis), &position)),
                        &formula.span,
                    )?);
                }
            }
        }
        Ok(wall)
    }

    /// Of one of the user's fields or its velocity, along `axis`, in any equation.
    fn highest_derivative(&self, field: usize, axis: usize) -> usize {
        if self.model.exact_formula(field).is_none() {
            return 0;
        }
        let in_rates =
            self.rows.iter().flat_map(|row| jets(&row.pointwise)).map(|(index, orders)| (index, orders.space));
        let in_mass =
            self.rows.iter().flat_map(|row| &row.mass).filter_map(|(jet, _)| Some((jet.as_field()?, jet.order)));
        in_rates
            .chain(in_mass)
            .filter(|(index, _)| self.rows[*index].owner == field)
            .map(|(_, order)| order[axis])
            .max()
            .unwrap_or(0)
    }

    /// Puts in `F` for each time derivative that is not a velocity.
    fn without_time_derivatives(&mut self, residual: &Expr, span: &Span) -> Lowered<Expr> {
        let mut replaced = residual.clone();
        for (row, orders) in jets(residual).filter(|(_, orders)| orders.time > 0) {
            if orders.time > 1 || !self.rows[row].mass.is_empty() {
                let name = &self.model.names.fields[self.rows[row].owner];
                let error = Diagnostic::at(
                    span.clone(),
                    format!(
                        "the equation of `{name}` does not give this time derivative, so it cannot stand in a condition"
                    ),
                );
                return Err(error.help("integrate the condition in time, and give the value itself"));
            }
            let rate = self.rows[row].pointwise.clone();
            let value = self.charge(|budget| budget.derivative(&rate, Orders::in_space(orders.space)))?;
            replaced = replaced.replace(Symbol::Field(row, orders), &value);
        }
        Ok(replaced)
    }

    fn condition(&mut self, residual: &Expr, span: &Span) -> Lowered<Condition> {
        if !residual.holds_field() {
            let error = Diagnostic::at(
                span.clone(),
                "with the equation put in for its time derivative, this condition holds no field",
            );
            return Err(error.help("remove it, or give the value itself"));
        }
        let fixed = self.fixed_value(residual);
        let residual =
            fixed.as_ref().map_or(residual.clone(), |(field, value)| Expr::field(*field, Orders::NONE) - value);
        let mut on_velocity = None;
        if jets(&residual).all(|(field, _)| self.velocity.get(field).is_some_and(Option::is_some)) {
            let rate = self.charge(|budget| budget.derivative(&residual, Orders::along(Variable::Time, 1)))?;
            on_velocity = Some(self.convert(&rate))
                .filter(Expr::holds_field)
                .map(|rate| self.condition(&rate, span))
                .transpose()?;
        }
        Ok(Condition {
            residual: self.with_frozen_terms(&[residual], &[])?,
            fixed: fixed.map(|(field, value)| FixedValue { field, value: self.tape(&[value]) }),
            on_velocity: on_velocity.map(Box::new),
            evolves: Vec::new(),
            span: span.clone(),
        })
    }

    fn fixed_value(&self, residual: &Expr) -> Option<(usize, Expr)> {
        let linear = Linear::of(residual, &|symbol| matches!(symbol, Symbol::Field(..)))
            .filter(|linear| linear.coefficients.len() == 1)?;
        let (Symbol::Field(field, Orders::NONE), coefficient) = linear.coefficients.first_key_value()? else {
            return None;
        };
        let inverse = -coefficient.recip();
        coefficient.is_constant().then(|| (*field, Expr::sum(linear.rest.terms().iter().map(|term| term * &inverse))))
    }
}
