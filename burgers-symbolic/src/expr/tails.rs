//! Sums such as `1 - tanh(z)`, in forms that keep their tails to full relative accuracy.
//!
//! A sigmoid is `low*g(-z) + high*g(z)`, where `g` rises from 0 to 1 and is accurate where it is small. A polynomial in
//! sigmoids is rewritten in the Bernstein basis `g(z)^j * g(-z)^(n - j)`. Its outermost coefficients are the limits, so
//! the terms that cancel in a tail cancel exactly, here.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Zero;

use super::{Expr, Function, Kind, Rational, number};

/// Enough for a cubic in one sigmoid times another, or for four sigmoids added up.
const MOST_TERMS: usize = 16;

struct Sigmoid {
    limits: [i64; 2],
    /// `g(-z)` and `g(z)`.
    weights: [Expr; 2],
}

impl Sigmoid {
    /// Those of fields are left as typed, since the search for fluxes integrates them.
    fn of(expr: &Expr) -> Option<Self> {
        let Kind::Call(function, z) = expr.kind() else { return None };
        let logistic = |z: Expr| [-&z, z].map(|z| Expr::call(Function::Logistic, z));
        let normal = || [z.clone(), -z].map(|z| Expr::call(Function::Erfc, z) * Expr::ratio(1, 2));
        let (limits, weights) = match function {
            _ if z.holds_field() => return None,
            Function::Tanh => ([-1, 1], logistic(Expr::integer(2) * z)),
            Function::Logistic => ([0, 1], logistic(z.clone())),
            Function::Erf => ([-1, 1], normal()),
            Function::Erfc => ([2, 0], normal()),
            _ => return None,
        };
        Some(Self { limits, weights })
    }

    /// Bernstein coefficient `j`, with its binomial factor, of this sigmoid to `power` in a basis of `degree`.
    fn coefficient(&self, power: usize, degree: usize, j: usize) -> i64 {
        let mut row = vec![0; degree + 1];
        row[0] = 1;
        for [low, high] in (0..degree).map(|factor| if factor < power { self.limits } else { [1, 1] }) {
            for k in (0..=degree).rev() {
                row[k] = low * row[k] + if k > 0 { high * row[k - 1] } else { 0 };
            }
        }
        row[j]
    }
}

/// A number times powers of sigmoids.
struct Monomial {
    coefficient: Rational,
    powers: BTreeMap<Expr, usize>,
}

/// Rewrites the top of a sum; its terms are taken as they are.
pub(super) fn with_accurate_tails(sum: &Expr) -> Expr {
    let as_power = |factor: &Expr| {
        let (base, power) = factor.base_and_exponent();
        let power = usize::try_from(power.as_integer()?).ok()?;
        Sigmoid::of(&base).map(|_| (base, power))
    };
    if sum.terms().len() < 2 || !sum.terms().iter().flat_map(Expr::factors).any(|factor| as_power(factor).is_some()) {
        return sum.clone();
    }
    // Only terms with the same other factors can cancel.
    let mut classes = BTreeMap::<Expr, (Vec<Expr>, Vec<Monomial>)>::new();
    for term in sum.terms() {
        let (coefficient, rest) = term.split_coefficient();
        let others = rest.factors().iter().filter(|factor| as_power(factor).is_none()).cloned();
        let class = classes.entry(Expr::product(others)).or_default();
        class.0.push(term.clone());
        class.1.push(Monomial { coefficient, powers: rest.factors().iter().filter_map(as_power).collect() });
    }
    Expr::sum(classes.into_iter().map(|(others, (typed, polynomial))| {
        in_bernstein_basis(&polynomial).map_or_else(|| Expr::sum(typed), |rewritten| others * rewritten)
    }))
}

/// `None` unless its terms cancel in some limit.
fn in_bernstein_basis(polynomial: &[Monomial]) -> Option<Expr> {
    let bases: BTreeSet<&Expr> = polynomial.iter().flat_map(|monomial| monomial.powers.keys()).collect();
    let (mut common, mut size) = (Vec::new(), 1_usize);
    // For each sigmoid: itself, its degree, and its power in each monomial beyond the one that they share.
    let mut axes = Vec::new();
    for base in bases {
        let powers = polynomial.iter().map(|monomial| monomial.powers.get(base).copied().unwrap_or(0));
        let (least, most) = (powers.clone().min()?, powers.clone().max()?);
        common.push(base.powi(least as i64));
        size = size.checked_mul(most - least + 1).filter(|size| *size <= MOST_TERMS)?;
        axes.push((Sigmoid::of(base)?, most - least, powers.map(|power| power - least).collect::<Vec<_>>()));
    }
    let (mut terms, mut cancels) = (Vec::new(), false);
    for mut index in 0..size {
        let mut parts: Vec<Rational> = polynomial.iter().map(|monomial| monomial.coefficient.clone()).collect();
        let (mut basis, mut is_limit) = (Vec::new(), true);
        for (sigmoid, degree, powers) in &axes {
            let j = index % (degree + 1);
            index /= degree + 1;
            is_limit &= j == 0 || j == *degree;
            basis.extend([sigmoid.weights[0].powi((degree - j) as i64), sigmoid.weights[1].powi(j as i64)]);
            for (part, &power) in parts.iter_mut().zip(powers) {
                *part *= number::integer(sigmoid.coefficient(power, *degree, j));
            }
        }
        let total: Rational = parts.iter().sum();
        cancels |= is_limit && total.is_zero() && parts.iter().any(|part| !part.is_zero());
        terms.push(Expr::number(total) * Expr::product(basis));
    }
    cancels.then(|| Expr::product(common) * Expr::sum(terms))
}
