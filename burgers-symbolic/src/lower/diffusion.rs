//! Finds nonlinear diffusion that is the derivative of a flux but was typed multiplied out, as `u*u_xx + u_x^2` is.

use burgers_ir::MAX_AXES;

use super::forms::{holds_derivative, is_rough};
use super::primitive::monomials;
use super::system::{Lowered, System};
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::jets;

impl System<'_> {
    /// `rate` with such terms gathered into fluxes, if that leaves it linear in the slopes; else as it is.
    pub fn with_diffusive_fluxes(&mut self, rate: &Expr) -> Lowered<Expr> {
        let is_open = |term: &Expr| holds_derivative(term) && !term.holds_flux();
        let (open, mut kept): (Vec<Expr>, Vec<Expr>) = rate.terms().iter().cloned().partition(is_open);
        let open = Expr::sum(open);
        let fluxes = self.implied_fluxes(&open)?;
        if fluxes.is_empty() {
            return Ok(rate.clone());
        }
        let mut left_over = monomials(&open);
        for flux in &fluxes {
            left_over.extend(monomials(&self.expand(flux)?).iter().map(|term| -term));
        }
        let left_over = Expr::sum(left_over);
        for (field, orders) in jets(&left_over).filter(|(_, orders)| *orders != Orders::NONE) {
            let coefficient = self.partial(&left_over, Symbol::Field(field, orders))?;
            if holds_derivative(&coefficient) || (orders.total() > 1 && coefficient.holds_field()) {
                return Ok(rate.clone());
            }
        }
        kept.extend(fluxes.into_iter().chain([left_over]));
        Ok(Expr::sum(kept))
    }

    /// `(a*u_x)_x` for each term `a*u_xx` whose coefficient holds a field but no derivative.
    fn implied_fluxes(&mut self, expr: &Expr) -> Lowered<Vec<Expr>> {
        let mut fluxes = Vec::new();
        for (field, orders) in jets(expr) {
            let Some(axis) = (0..MAX_AXES).map(Variable::Axis).find(|&axis| orders == Orders::along(axis, 2)) else {
                continue;
            };
            let (coefficient, once) = (self.partial(expr, Symbol::Field(field, orders))?, Orders::along(axis, 1));
            if coefficient.holds_field() && !holds_derivative(&coefficient) && !is_rough(&coefficient, once) {
                fluxes.push((coefficient * Expr::field(field, once)).flux(once));
            }
        }
        Ok(fluxes)
    }
}
