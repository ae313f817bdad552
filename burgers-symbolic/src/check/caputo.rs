//! The Caputo derivative of a formula whose terms are powers of time and Mittag-Leffler functions.

use crate::expr::{Expander, Expr, Function, Symbol};
use crate::simplify::is_identically_zero;

const WORK: usize = 20_000;

pub(crate) struct Caputo {
    pub derivative: Expr,
    /// The part that the derivative takes to zero: the initial value, plus `t` times the initial velocity.
    pub data: Expr,
}

impl Caputo {
    /// From `t = 0`, where `order` is `alpha` rounded up. `None` if some term is of another kind.
    pub fn of(formula: &Expr, alpha: &Expr, order: usize) -> Option<Self> {
        let expanded = Expander::new(WORK).expand(formula)?;
        let parts =
            expanded.terms().iter().map(|term| Self::of_term(term, alpha, order)).collect::<Option<Vec<_>>>()?;
        let (derivatives, data): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.derivative, part.data)).unzip();
        Some(Self { derivative: Expr::sum(derivatives), data: Expr::sum(data) })
    }

    fn of_term(term: &Expr, alpha: &Expr, order: usize) -> Option<Self> {
        let (mut power, mut special) = (Expr::zero(), None);
        for factor in term.factors().iter().filter(|factor| factor.dependence().time) {
            match factor.base_and_exponent() {
                (base, exponent) if base == Expr::time() && exponent.is_constant() => power = exponent,
                _ if special.is_none() => special = Some((factor, factor.as_mittag_leffler()?)),
                _ => return None,
            }
        }
        let is_data = power.as_integer().is_some_and(|power| (0..order as i64).contains(&power));
        let next = &power + Expr::one();
        if let Some((function, [own_alpha, beta, z])) = special {
            let rate = z.replace(Symbol::Time, &Expr::one());
            let fits = [own_alpha - alpha, beta - next, z - &rate * Expr::time().pow(alpha)];
            return (is_data && fits.iter().all(is_identically_zero))
                .then(|| Self { derivative: rate * term, data: term / function });
        }
        if is_data {
            return Some(Self { derivative: Expr::zero(), data: term.clone() });
        }
        let gamma = |z: Expr| Expr::call(Function::Gamma, z);
        let derivative = term * Expr::time().pow(&-alpha) * gamma(next.clone()) / gamma(next - alpha);
        let is_too_steep = power.evaluate_constant(&[]) < (order - 1) as f64;
        (!is_too_steep).then(|| Self { derivative, data: Expr::zero() })
    }
}
