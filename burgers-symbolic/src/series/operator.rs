//! The operator `L` that the decomposition inverts.

use crate::check::caputo::Caputo;
use crate::expr::{Expander, Expr, Orders, Symbol, Variable};
use crate::simplify::{Outcome, Poly, Ring, simplify};

const WORK: usize = 5_000;

/// The derivative in time of some order, perhaps fractional, or `D^n + Σ c_j t^(j - n) D^j`, which is singular at the
/// start. Lane and Emden's operator `t^-k D t^k D` is the case `n = 2`, `c_1 = k`.
#[derive(Clone)]
pub(crate) struct Operator {
    pub order: usize,
    /// The order of a Caputo derivative, which `order` is rounded up from.
    pub alpha: Option<Expr>,
    /// Each `j` with its `c_j`.
    singular: Vec<(usize, Expr)>,
}

pub(super) fn jet(field: usize, count: usize) -> Expr {
    Expr::field(field, Orders::along(Variable::Time, count))
}

/// `expr` with a formula for each field, and its derivatives for the field's.
pub(super) fn with_formulas(expr: &Expr, formulas: &[Expr]) -> Expr {
    expr.substitute(|symbol| match symbol {
        Symbol::Field(field, orders) => Some(formulas.get(field)?.derivative(orders)),
        _ => None,
    })
}

impl Operator {
    /// Writes `D^order u = rate` as `L u = rest`, and returns `L` and the rest.
    pub fn new(field: usize, order: usize, alpha: Option<Expr>, rate: Expr) -> (Self, Expr) {
        let alpha = alpha.filter(|alpha| alpha.as_integer().is_none());
        let mut operator = Self { order, alpha, singular: Vec::new() };
        let has_pole = operator.alpha.is_none() && rate.replace(Symbol::Time, &Expr::zero()).is_singular();
        let Some(expanded) = has_pole.then(|| Expander::new(WORK).expand(&rate)).flatten() else {
            return (operator, rate);
        };
        let mut rest = expanded.terms().to_vec();
        for j in 0..order {
            let coefficient = |term: &Expr| -term * Expr::time().powi((order - j) as i64) / jet(field, j);
            let is_own = |term: &mut Expr| !coefficient(term).holds_field() && !coefficient(term).dependence().time;
            let sum = simplify(&Expr::sum(rest.extract_if(.., is_own).map(|term| coefficient(&term))));
            operator.singular.extend((!sum.is_zero()).then_some((j, sum)));
        }
        let rest = if operator.is_singular() { Expr::sum(rest) } else { rate };
        (operator, rest)
    }

    pub fn is_singular(&self) -> bool {
        !self.singular.is_empty()
    }

    /// `L t^p = indicial(p) t^(p - order)`, unless `L` is fractional.
    pub fn indicial(&self, p: &Expr) -> Expr {
        let falling = |from: usize, to: usize| Expr::product((from..to).map(|k| p - Expr::integer(k as i64)));
        // What all terms share stays a factor, as papers print it.
        let lowest = self.singular.first().map_or(self.order, |(j, _)| *j);
        let lower = self.singular.iter().map(|(j, c)| c * falling(lowest, *j));
        falling(0, lowest) * (falling(lowest, self.order) + Expr::sum(lower))
    }

    /// Whether `L t^j = 0`, so that the derivative of order `j` can be given at the start.
    pub fn is_free(&self, j: usize) -> bool {
        !self.is_singular() || simplify(&self.indicial(&Expr::integer(j as i64))).is_zero()
    }

    /// The complaint about a datum that is not free, and not zero.
    pub fn misfit(place: &str) -> String {
        format!("this equation is singular at the start, where a solution can only have `{place} = 0`")
    }

    /// For Lane and Emden's operator with `0 < k < 1`, the second bounded solution `t^(1 - k)`.
    pub fn steep_solution(&self, constants: &[f64]) -> Option<Expr> {
        let [(1, k)] = &self.singular[..] else { return None };
        (self.order == 2 && k.evaluate_constant(constants) < 1.0).then(|| Expr::time().pow(&(Expr::one() - k)))
    }

    /// The solution of `L u = poly` that holds no solution of `L u = 0`.
    pub fn inverse(&self, ring: &mut Ring, poly: &Poly) -> Outcome<Poly> {
        let poly = ring.tidy(poly)?;
        if let Some(alpha) = &self.alpha {
            return ring.integral(&poly, alpha);
        }
        if self.is_singular() {
            return ring.on_powers_of_time(&poly, |power| {
                let raised = power + Expr::integer(self.order as i64);
                Expr::time().pow(&raised) / self.indicial(&raised)
            });
        }
        (0..self.order).try_fold(poly, |poly, _| {
            let poly = ring.tidy(&poly)?;
            ring.integral(&poly, &Expr::one())
        })
    }

    /// `L` of a formula, and a formula with the same initial data whose derivatives at the start are finite.
    pub fn apply(&self, formula: &Expr) -> Option<[Expr; 2]> {
        if let Some(alpha) = &self.alpha {
            return Caputo::of(formula, alpha, self.order).map(|caputo| [caputo.derivative, caputo.data]);
        }
        Some([with_formulas(&self.written(0), std::slice::from_ref(formula)), formula.clone()])
    }

    /// `L` as it acts on a field, for the reader.
    pub fn written(&self, field: usize) -> Expr {
        let lower =
            self.singular.iter().map(|(j, c)| c * Expr::time().powi(*j as i64 - self.order as i64) * jet(field, *j));
        jet(field, self.order) + Expr::sum(lower)
    }
}
