//! The levels of integrals, and of values at other places. Both are linear, so each acts on a level of its body.

use super::Components;
use super::problem::Nonlocal;
use super::recurrence::Recurrence;
use crate::expr::{Expr, Symbol, Variable};
use crate::simplify::{Outcome, Poly};

/// Time waits here while the ring, which integrates only in time, integrates along a coordinate.
const PARKED_TIME: Symbol = Symbol::Constant(usize::MAX);

impl Recurrence {
    pub(super) fn nonlocal(&mut self, term: &Nonlocal, n: usize) -> Outcome<Poly> {
        if self.kind == Components::Taylor && term.variable == Variable::Time {
            return self.of_power(term, n);
        }
        let (body, own) = (self.level(&term.body, n)?, Symbol::from(term.variable));
        let [lower, upper] = &term.limits[..] else { return self.ring.substitute(&body, own, &term.limits[0]) };
        let swaps = match term.variable {
            Variable::Time => Vec::new(),
            Variable::Axis(_) => vec![[Symbol::Time, PARKED_TIME], [own, Symbol::Time]],
        };
        let mut integrand = (*body).clone();
        for &[from, to] in &swaps {
            integrand = self.ring.substitute(&integrand, from, &Expr::symbol(to))?;
        }
        let mut primitive = self.ring.integral(&integrand, &Expr::one())?;
        for &[to, from] in swaps.iter().rev() {
            primitive = self.ring.substitute(&primitive, from, &Expr::symbol(to))?;
        }
        Ok(self.ring.substitute(&primitive, own, lower)?.negated().plus(self.ring.substitute(&primitive, own, upper)?))
    }

    /// The coefficient of `t^n`, where each limit is a multiple of `t`.
    fn of_power(&mut self, term: &Nonlocal, n: usize) -> Outcome<Poly> {
        let power = |limit: &Expr| (limit / Expr::time()).powi(n as i64);
        let (below, factor) = match &term.limits[..] {
            [_, _] if n == 0 => return Ok(Poly::default()),
            [lower, upper] => (n - 1, (power(upper) - power(lower)) / Expr::integer(n as i64)),
            limits => (n, power(&limits[0])),
        };
        let factor = self.ring.convert(&factor)?;
        if factor.is_zero() {
            return Ok(factor);
        }
        let level = self.level(&term.body, below)?;
        self.ring.product(&factor, &level)
    }
}
