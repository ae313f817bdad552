//! The linear part with constant coefficients, and the rest, for spectral methods.

use std::collections::BTreeMap;

use burgers_ir::{Entry, Jet, Order, Split, VALUE};

use super::forms::{holds_rough_flux, spread_terms};
use super::system::{Lowered, System};
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};

/// The parts of one equation, by the derivative that is taken of them.
#[derive(Default)]
struct Parts {
    linear: BTreeMap<Order, Vec<Expr>>,
    pieces: BTreeMap<Order, Vec<Expr>>,
}

impl Parts {
    /// Sorts the terms of `(expr)_outer` in the equation of `row`.
    fn sort(&mut self, expr: &Expr, outer: Orders, row: usize) {
        let is_sortable = |node: &Expr| {
            matches!(node.kind(), Kind::Flux(..))
                || matches!(node.as_symbol(), Some(Symbol::Field(field, _)) if field == row)
        };
        for term in spread_terms(expr, &|bracket| bracket.any(is_sortable), &Expr::is_constant) {
            let (scale, varying): (Vec<Expr>, Vec<Expr>) = term.factors().iter().cloned().partition(Expr::is_constant);
            match varying.first().filter(|_| varying.len() == 1).map(Expr::kind) {
                Some(Kind::Symbol(Symbol::Field(field, orders))) if *field == row => {
                    self.linear.entry((*orders + outer).space).or_default().push(Expr::product(scale));
                }
                Some(Kind::Flux(body, orders)) => self.sort(&(Expr::product(scale) * body), *orders + outer, row),
                _ => self.pieces.entry(outer.space).or_default().push(term),
            }
        }
    }
}

impl System<'_> {
    /// `None` also when a flux with a jump has a multiplier that varies, which no piece can express.
    pub fn split(&mut self) -> Lowered<Option<Split>> {
        if self.model.axes.is_empty() || !self.model.axes.iter().all(|axis| axis.periodic) {
            return Ok(None);
        }
        let (mut linear, mut pieces, mut targets) = (BTreeMap::new(), Vec::new(), Vec::new());
        for row in 0..self.rows.len() {
            let mut parts = Parts::default();
            parts.sort(&self.rows[row].rate, Orders::NONE, row);
            if parts.pieces.values().flatten().any(holds_rough_flux) {
                return Ok(None);
            }
            self.find_fluxes(&mut parts, row)?;
            let entries = parts
                .linear
                .into_iter()
                .map(|(order, terms)| (Entry { output: row, jet: Jet::field(row, order) }, Expr::sum(terms)));
            linear.extend(entries.filter(|(_, coefficient)| !coefficient.is_zero()));
            for (order, piece) in parts
                .pieces
                .into_iter()
                .map(|(order, terms)| (order, Expr::sum(terms)))
                .filter(|(_, piece)| !piece.is_zero())
            {
                pieces.push(self.expand(&piece)?);
                targets.push((row, order));
            }
        }
        Ok(Some(Split { linear: self.operator(linear), pieces: self.tape(&pieces), targets }))
    }

    /// Moves exact derivatives out of the undifferentiated piece.
    fn find_fluxes(&mut self, parts: &mut Parts, row: usize) -> Lowered<()> {
        let (transports, rest) = self.convection(&Expr::sum(parts.pieces.remove(&VALUE).unwrap_or_default()))?;
        let mut plain = vec![rest];
        for transport in transports {
            let along = Orders::along(Variable::Axis(transport.axis), 1);
            match transport.multiplier.is_one() {
                true => parts.sort(&transport.flux, along, row),
                false => plain.push(transport.multiplier * transport.flux.flux(along)),
            }
        }
        parts.pieces.insert(VALUE, plain);
        Ok(())
    }
}
