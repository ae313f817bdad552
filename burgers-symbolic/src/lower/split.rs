//! The linear part with constant coefficients, and the rest, for spectral methods.

use std::collections::BTreeMap;

use burgers_ir::{Entry, Jet, Order, Split, VALUE};

use super::forms::{holds_rough_flux, spread_terms};
use super::system::{Lowered, System};
use crate::expr::{Expr, Kind, Orders, Symbol, Variable, vanishes};

/// The parts of one equation, by the derivative that is taken of them.
#[derive(Default)]
struct Parts {
    linear: BTreeMap<(usize, Order), Vec<Expr>>,
    pieces: BTreeMap<Order, Vec<Expr>>,
    /// Whether the linear part has to stay the mirror of another equation's.
    is_paired: bool,
}

impl Parts {
    /// Sorts the terms of `(expr)_outer` in an equation whose linear part may hold the fields `own`.
    fn sort(&mut self, expr: &Expr, outer: Orders, own: &[usize]) {
        let is_sortable = |node: &Expr| {
            matches!(node.kind(), Kind::Flux(..))
                || matches!(node.as_symbol(), Some(Symbol::Field(field, _)) if own.contains(&field))
        };
        for term in spread_terms(expr, &|bracket| bracket.any(is_sortable), &Expr::is_constant) {
            let (scale, varying): (Vec<Expr>, Vec<Expr>) = term.factors().iter().cloned().partition(Expr::is_constant);
            match varying.first().filter(|_| varying.len() == 1).map(Expr::kind) {
                Some(Kind::Symbol(Symbol::Field(field, orders))) if own.contains(field) => {
                    self.linear.entry((*field, (*orders + outer).space)).or_default().push(Expr::product(scale));
                }
                Some(Kind::Flux(body, orders)) => self.sort(&(Expr::product(scale) * body), *orders + outer, own),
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
        for (row, mut parts) in self.sorted_rows().into_iter().enumerate() {
            if parts.pieces.values().flatten().any(holds_rough_flux) {
                return Ok(None);
            }
            self.find_fluxes(&mut parts, row)?;
            let entries = parts.linear.into_iter().map(|((field, order), terms)| {
                (Entry { output: row, jet: Jet::field(field, order) }, Expr::sum(terms))
            });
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

    fn sorted_rows(&self) -> Vec<Parts> {
        let mut rows = Vec::new();
        while rows.len() < self.rows.len() {
            match self.complex_pair(rows.len()) {
                Some(pair) => rows.extend(pair),
                None => rows.push(self.sorted(rows.len(), &[rows.len()])),
            }
        }
        rows
    }

    fn sorted(&self, row: usize, own: &[usize]) -> Parts {
        let mut parts = Parts { is_paired: own.len() > 1, ..Parts::default() };
        parts.sort(&self.rows[row].rate, Orders::NONE, own);
        parts
    }

    /// The parts of a row and the next, if their derivatives are coupled as those of a complex field's two parts are.
    fn complex_pair(&self, first: usize) -> Option<[Parts; 2]> {
        let own = [first, first + 1];
        if self.rows.get(first..first + 2)?.iter().any(|row| !row.mass.is_empty()) {
            return None;
        }
        let mut pair = own.map(|row| self.sorted(row, &own));
        let is_complex_at = |order: Order| {
            let of = |row: usize, column: usize| {
                Expr::sum(pair[row].linear.get(&(own[column], order)).into_iter().flatten().cloned())
            };
            vanishes(&(of(0, 0) - of(1, 1))) && vanishes(&(of(0, 1) + of(1, 0)))
        };
        let mut derivatives = pair.iter().flat_map(|parts| parts.linear.keys()).filter(|(_, order)| *order != VALUE);
        let is_coupled = pair[0].linear.keys().any(|&(field, order)| field != first && order != VALUE);
        if !(is_coupled && derivatives.all(|(_, order)| is_complex_at(*order))) {
            return None;
        }
        // A term in the conjugate is no multiple of the field.
        if !is_complex_at(VALUE) {
            for (row, field) in [0, 1].into_iter().flat_map(|row| own.map(|field| (row, field))) {
                let terms = pair[row].linear.remove(&(field, VALUE)).into_iter().flatten();
                pair[row]
                    .pieces
                    .entry(VALUE)
                    .or_default()
                    .extend(terms.map(|term| term * Expr::field(field, Orders::NONE)));
            }
        }
        Some(pair)
    }

    /// Moves exact derivatives out of the undifferentiated piece.
    fn find_fluxes(&mut self, parts: &mut Parts, row: usize) -> Lowered<()> {
        let (transports, rest) = self.convection(&Expr::sum(parts.pieces.remove(&VALUE).unwrap_or_default()))?;
        let mut plain = vec![rest];
        for transport in transports {
            let along = Orders::along(Variable::Axis(transport.axis), 1);
            match transport.multiplier.is_one() {
                true if !parts.is_paired => parts.sort(&transport.flux, along, &[row]),
                true => parts.sort(&transport.flux, along, &[]),
                false => plain.push(transport.multiplier * transport.flux.flux(along)),
            }
        }
        parts.pieces.insert(VALUE, plain);
        Ok(())
    }
}
