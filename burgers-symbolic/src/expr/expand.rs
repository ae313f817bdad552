//! Multiplying out, with no identity applied. Denominators, fluxes and the arguments of functions stay as they are.

use std::collections::BTreeMap;

use super::{Expr, Kind};

pub struct Expander {
    /// How many more products of terms may be formed.
    pub allowance: usize,
    /// Whether brackets of constants stay, as that of `m*(m - 1)` does in print.
    keeps_constants: bool,
    done: BTreeMap<u128, Expr>,
}

impl Expander {
    pub fn new(allowance: usize) -> Self {
        Self { allowance, keeps_constants: false, done: BTreeMap::new() }
    }

    /// From now on, brackets that hold only constants stay closed.
    pub fn keep_constant_brackets(&mut self) {
        self.keeps_constants = true;
        self.done.clear();
    }

    /// `None` once the allowance is spent.
    pub fn spend(&mut self, work: usize) -> Option<()> {
        self.allowance = self.allowance.checked_sub(work)?;
        Some(())
    }

    pub fn expand(&mut self, expr: &Expr) -> Option<Expr> {
        if !expr.terms().iter().flat_map(Expr::factors).any(|factor| self.opens(factor)) {
            return Some(expr.clone());
        }
        if let Some(result) = self.done.get(&expr.identity()) {
            return Some(result.clone());
        }
        let result = match expr.kind() {
            Kind::Sum(terms) => Expr::sum(terms.iter().map(|term| self.expand(term)).collect::<Option<Vec<_>>>()?),
            _ => self.expand_product(expr.factors())?,
        };
        self.spend(result.terms().iter().map(|term| term.factors().len()).sum::<usize>() / 12)?;
        self.done.insert(expr.identity(), result.clone());
        Some(result)
    }

    fn opens(&self, factor: &Expr) -> bool {
        as_bracket(factor).is_some() && !(self.keeps_constants && factor.is_constant())
    }

    fn expand_product(&mut self, factors: &[Expr]) -> Option<Expr> {
        let (brackets, others): (Vec<&Expr>, Vec<&Expr>) = factors.iter().partition(|factor| self.opens(factor));
        let mut product = Expr::product(others.into_iter().cloned());
        for (bracket, count) in brackets.into_iter().filter_map(as_bracket) {
            let bracket = self.expand(bracket)?;
            // Each round has at least one term more than the one before.
            count.checked_mul(count / 2).filter(|&least| least <= self.allowance)?;
            for _ in 0..count {
                let length = |sum: &Expr| sum.terms().iter().map(|term| term.factors().len()).max().unwrap_or(0);
                let cost_of_each = 1 + (length(&product) + length(&bracket)) / 6;
                self.spend(1 + product.terms().len() * bracket.terms().len() * cost_of_each)?;
                let terms = product.terms().iter().flat_map(|a| bracket.terms().iter().map(move |b| a * b));
                // Two roots of one bracket may have made it whole again.
                product = self.expand(&Expr::sum(terms))?;
            }
        }
        Some(product)
    }
}

/// Whether multiplying out, with a modest allowance, shows `expr` to be zero.
pub fn vanishes(expr: &Expr) -> bool {
    const ALLOWANCE: usize = 20_000;
    expr.is_zero() || Expander::new(ALLOWANCE).expand(expr).is_some_and(|expanded| expanded.is_zero())
}

/// A sum, or a whole positive power of one.
fn as_bracket(factor: &Expr) -> Option<(&Expr, usize)> {
    let (base, count) = match factor.kind() {
        Kind::Power(base, exponent) => (base, usize::try_from(exponent.as_integer()?).ok()?),
        _ => (factor, 1),
    };
    matches!(base.kind(), Kind::Sum(_)).then_some((base, count))
}

/// The number of terms if none were collected, which is exact for a power of a sum of symbols.
pub fn term_bound(expr: &Expr, keeps_constants: bool) -> f64 {
    fn bound(expr: &Expr, keeps_constants: bool, done: &mut BTreeMap<u128, f64>) -> f64 {
        if let Some(&count) = done.get(&expr.identity()) {
            return count;
        }
        let count = match (expr.kind(), as_bracket(expr)) {
            _ if keeps_constants && expr.is_constant() => 1.0,
            (Kind::Sum(terms), _) => terms.iter().map(|term| bound(term, keeps_constants, done)).sum(),
            (Kind::Product(factors), _) => factors.iter().map(|factor| bound(factor, keeps_constants, done)).product(),
            (_, Some((bracket, power))) => {
                let (a, b) = (bound(bracket, keeps_constants, done) - 1.0, power as f64);
                (1..=a.min(b).min(2000.0) as usize).map(|k| (a.max(b) + k as f64) / k as f64).product()
            }
            _ => 1.0,
        };
        done.insert(expr.identity(), count);
        count
    }
    bound(expr, keeps_constants, &mut BTreeMap::new())
}
