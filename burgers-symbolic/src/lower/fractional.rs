//! Caputo derivatives. The rows are those of an ordinary equation, and the core gives them their memory.

use burgers_grammar::Diagnostic;

use super::system::System;
use crate::expr::Expr;
use crate::model::{Equation, Model, jets};

/// The order of the equation's highest derivative, less the whole orders below it.
pub(super) fn leading_order(model: &Model, equation: &Equation) -> f64 {
    let below = |alpha: &Expr| alpha.evaluate_constant(&model.values()) - (equation.order as f64 - 1.0);
    equation.caputo.as_ref().map_or(1.0, below)
}

impl System<'_> {
    pub fn order_in_time(&self, row: usize) -> f64 {
        let owner = self.rows[row].owner;
        let equation = self.model.fields[owner].equation.as_ref().filter(|_| self.leading(owner) == row);
        equation.map_or(1.0, |equation| leading_order(self.model, equation))
    }
}

/// What cannot be solved together with a Caputo derivative.
pub(super) fn refusals(model: &Model) -> Vec<Diagnostic> {
    let fractional: Vec<(usize, &Equation)> =
        model.equations().filter(|(_, own)| leading_order(model, own) < 1.0).collect();
    let mut errors = Vec::new();
    if let Some((_, coupled)) = model.equations().find(|(_, own)| !own.mass.is_empty() && !fractional.is_empty()) {
        let error = Diagnostic::at(
            coupled.span.clone(),
            "beside `caputo`, each equation may hold only one highest time derivative",
        );
        errors.push(error.help("solve the equations for each of them: `caputo(u, alpha) = ...` and `v_t = ...`"));
    }
    for condition in &model.conditions {
        let mut read = jets(&condition.left).chain(jets(&condition.right));
        if read.any(|(field, orders)| {
            fractional.iter().any(|(own, equation)| *own == field && orders.time >= equation.order)
        }) {
            let error = Diagnostic::at(
                condition.span.clone(),
                "an equation with `caputo` does not give this time derivative, so it cannot stand in a condition",
            );
            errors.push(error.help("integrate the condition in time, and give the value itself"));
        }
    }
    errors
}
