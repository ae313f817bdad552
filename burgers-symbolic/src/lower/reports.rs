//! Outputs and events, in the fields' space derivatives alone.

use std::collections::BTreeMap;

use burgers_grammar::{Diagnostic, Span};
use burgers_ir::{Event, Output, Reduction, Reports};

use super::system::{Lowered, System};
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::budget::MAX_ORDER;
use crate::model::{Nonlocal, jets, nonlocal_index};

impl System<'_> {
    pub fn reports(&mut self) -> Lowered<Reports> {
        let model = self.model;
        let used = model.nonlocals.used_by(model.reports().map(|(formula, _)| formula));
        let (in_time, in_space): (Vec<usize>, Vec<usize>) =
            used.into_iter().partition(|&index| model.nonlocals[index].variable == Variable::Time);
        let in_time = in_time.into_iter().map(|index| (index, self.standing[&index]));
        let numbers: BTreeMap<usize, usize> = in_space.iter().copied().zip(self.rows.len()..).chain(in_time).collect();
        let mut reports = Reports::default();
        for term in in_space.into_iter().map(|index| &model.nonlocals[index]) {
            let Nonlocal { operation, variable: Variable::Axis(axis), body, limits, span, .. } = term else { continue };
            let mut lowered = |part: &Expr| self.reported(part, &numbers, span);
            let (body, limits) = (lowered(body)?, limits.iter().map(lowered).collect::<Lowered<Vec<Expr>>>()?);
            reports.reductions.push(Reduction {
                operation: *operation,
                axis: *axis,
                body: self.tape(&[body]),
                limits: self.tape(&limits),
                varies: std::array::from_fn(|axis| term.changes_with(Variable::Axis(axis))),
                span: span.clone(),
            });
        }
        for output in &model.outputs {
            let value = self.reported(&output.value, &numbers, &output.span)?;
            reports.outputs.push(Output {
                name: output.name.clone(),
                value: self.tape(&[value]),
                is_field: model.nonlocals.holds_coordinate(&output.value),
                span: output.span.clone(),
            });
        }
        for event in &model.events {
            let gap = self.reported(&(&event.left - &event.right), &numbers, &event.span)?;
            let (name, span) = (event.name.clone(), event.span.clone());
            reports.events.push(Event {
                name,
                gap: self.tape(&[gap]),
                trigger: event.trigger,
                stops: event.stops(),
                span,
            });
        }
        Ok(reports)
    }

    /// `formula` with the equations put in for its time derivatives, and its nonlocal terms under these `numbers`.
    pub fn reported(&mut self, formula: &Expr, numbers: &BTreeMap<usize, usize>, span: &Span) -> Lowered<Expr> {
        let mut formula = self.convert(formula);
        while let Some((row, orders)) = jets(&formula).find(|(_, orders)| orders.time > 0) {
            let own = self.rows.get(row).filter(|own| own.mass.is_empty() && self.is_evolved(own.owner));
            let rate = own.map(|own| own.pointwise.clone()).ok_or_else(|| {
                let error = Diagnostic::at(span.clone(), "no equation gives this time derivative outright");
                error.help("report the quantity itself, and take differences of its values")
            })?;
            let rest = Orders { time: orders.time - 1, ..orders };
            let value = self.budget.derivative(&rate, rest).map_err(|error| error.at(span))?;
            formula = formula.replace(Symbol::Field(row, orders), &value);
            self.budget.admit(&formula).map_err(|error| error.at(span))?;
        }
        if jets(&formula).any(|(_, orders)| orders.total() > MAX_ORDER) {
            let message =
                format!("with the equation put in, a derivative here is beyond the limit of order {MAX_ORDER}");
            return Err(Diagnostic::at(span.clone(), message).help("report a lower derivative"));
        }
        Ok(formula.substitute(|symbol| Some(Expr::field(numbers[&nonlocal_index(symbol)?], Orders::NONE))))
    }

    /// Whether the rate of one of the user's fields is its time derivative.
    fn is_evolved(&self, field: usize) -> bool {
        let equation = self.model.fields[field].equation.as_ref();
        equation.is_some_and(|equation| equation.order > 0 && equation.caputo.is_none())
    }
}
