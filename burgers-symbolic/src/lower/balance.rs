//! Equations typed as `(density)_t = ...`, such as `(h*u)_t + (h*u^2 + h^2/2)_x = 0`.
//!
//! Solved for `u_t` they would conserve `u`, and a shock would move at another speed. So upwind schemes take the fluxes
//! as typed, and the time derivatives are solved for afterwards.

use std::collections::BTreeMap;

use super::primitive::monomials;
use super::system::{Lowered, System};
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::densities::{Coupled, Inverse, take_block};
use crate::model::{Linear, jets};

/// The first-order equations as `(density)_t = rate`, by row.
pub(super) struct Balances {
    pub densities: Vec<Expr>,
    pub rates: Vec<Expr>,
    /// The densities' derivatives by field, for rows that are solved together, after the rows that they read.
    slopes: Vec<(Coupled, Inverse)>,
}

impl Balances {
    /// Whether every density is its own field.
    pub fn are_of_fields(&self) -> bool {
        self.slopes.is_empty()
    }

    /// From the rates of the densities, those of the fields.
    pub fn solve(&self, mut rates: Vec<Expr>) -> Vec<Expr> {
        self.slopes.iter().for_each(|(block, inverse)| inverse.solve(block, &mut rates));
        rates
    }
}

fn value_of(field: usize) -> Symbol {
    Symbol::Field(field, Orders::NONE)
}

impl System<'_> {
    /// A row whose time derivatives make no nonlinear density stays as the model solved it.
    pub fn balances(&mut self) -> Lowered<Balances> {
        let mut balances = Balances {
            densities: (0..self.rows.len()).map(|row| Expr::symbol(value_of(row))).collect(),
            rates: self.rows.iter().map(|row| row.rate.clone()).collect(),
            slopes: Vec::new(),
        };
        if self.rows.len() > self.model.fields.len() || self.rows.iter().any(|row| !row.mass.is_empty()) {
            return Ok(balances);
        }
        let mut pending = BTreeMap::new();
        for (row, equation) in self.model.equations() {
            let Some((slopes, rest)) = by_time_derivative(&self.model.resolve(&(&equation.left - &equation.right)))
            else {
                continue;
            };
            if let Some(density) = self.density(&slopes)?.filter(|_| slopes.contains_key(&row)) {
                pending.insert(row, (slopes, density, rest));
            }
        }
        let mut matrix: Coupled = pending.iter().map(|(&row, (slopes, ..))| (row, slopes.clone())).collect();
        loop {
            let is_ready = |(row, slopes): &(&usize, &BTreeMap<usize, Expr>)| {
                slopes.keys().all(|field| field == *row || !matrix.contains_key(field))
            };
            let alone = matrix.iter().find(is_ready).map(|(&row, _)| row).and_then(|row| matrix.remove_entry(&row));
            let Some(block) = alone.map(|row| Coupled::from([row])).or_else(|| take_block(&mut matrix)) else { break };
            let Some(inverse) = Inverse::of(&block) else { continue };
            for (row, (_, density, rest)) in block.keys().map(|&row| (row, &pending[&row])) {
                let rate = Expr::sum(rest.terms().iter().map(|term| -term));
                (balances.densities[row], balances.rates[row]) = (density.clone(), self.convert(&rate));
            }
            balances.slopes.push((block, inverse));
        }
        Ok(balances)
    }

    /// The function of the fields with these derivatives. What the text differentiated in time is taken off first, since
    /// its derivative may be hard to integrate again.
    fn density(&mut self, slopes: &BTreeMap<usize, Expr>) -> Lowered<Option<Expr>> {
        let mut left: BTreeMap<usize, Expr> =
            slopes.iter().map(|(&field, slope)| (field, Expr::sum(monomials(slope)))).collect();
        let mut parts = Vec::new();
        for typed in &self.model.densities {
            let (typed, mut gradient) = (self.model.resolve(typed), BTreeMap::new());
            for (field, _) in jets(&typed) {
                gradient.insert(field, Expr::sum(monomials(&self.partial(&typed, value_of(field))?)));
            }
            if let Some(weight) = multiple_in(&left, &gradient) {
                for (field, slope) in gradient {
                    let taken = slope.terms().iter().map(|term| -(term * &weight));
                    let known = left.remove(&field);
                    left.insert(field, Expr::sum(known.into_iter().chain(taken)));
                }
                parts.push(weight * typed);
            }
        }
        let (plain, varying): (Vec<_>, Vec<_>) = left.into_iter().partition(|(_, slope)| !slope.holds_field());
        if varying.is_empty() {
            parts.extend(plain.into_iter().map(|(field, slope)| slope * Expr::symbol(value_of(field))));
            return Ok(Some(Expr::sum(parts)));
        }
        let whole = [plain, varying].concat().into_iter().filter(|(_, slope)| !slope.is_zero()).collect();
        Ok(self.potential_of(whole)?.map(|rest| Expr::sum(parts) + rest))
    }
}

/// The coefficients of the fields' time derivatives and the other terms, if some coefficient holds a field.
fn by_time_derivative(residual: &Expr) -> Option<(BTreeMap<usize, Expr>, Expr)> {
    let Linear { coefficients, rest } =
        Linear::of(residual, &|symbol| matches!(symbol, Symbol::Field(_, orders) if orders.time > 0))?;
    let by_field = |(symbol, slope): (Symbol, Expr)| match symbol {
        Symbol::Field(field, orders) if orders == Orders::along(Variable::Time, 1) => Some((field, slope)),
        _ => None,
    };
    let slopes: BTreeMap<usize, Expr> = coefficients.into_iter().map(by_field).collect::<Option<_>>()?;
    let is_pointwise = !slopes.values().any(super::forms::holds_derivative);
    (is_pointwise && slopes.values().any(Expr::holds_field)).then_some((slopes, rest))
}

/// The factor, free of fields, with which every term of `gradient` that holds a field stands in `slopes`.
fn multiple_in(slopes: &BTreeMap<usize, Expr>, gradient: &BTreeMap<usize, Expr>) -> Option<Expr> {
    let mut ratios = gradient.iter().flat_map(|(field, slope)| {
        slope.terms().iter().filter(|term| term.holds_field()).map(move |term| {
            slopes
                .get(field)?
                .terms()
                .iter()
                .map(|known| known / term)
                .find(|ratio| !ratio.holds_field() && !ratio.is_zero())
        })
    });
    let first = ratios.next()??;
    ratios.all(|ratio| ratio.as_ref() == Some(&first)).then_some(first)
}
