//! Quotients, powers and logarithms of sums of exponentials, in forms that never reach inf/inf or 0/0.
//!
//! Each part is written as `mantissa * exp(exponent)`, as in floating point. Products add exponents, and with `L` the
//! logistic function a sum is
//!
//! ```text
//! m*exp(a) + n*exp(b) = (m*L(a - b) + n*L(b - a)) * exp(log_sum_exp(a, b))
//! ```
//!
//! So huge exponents cancel before anything is exponentiated. The result is smooth, with no `max` in it, and so its
//! derivatives and its Taylor series are bounded too.

use std::collections::BTreeMap;

use super::tails::with_accurate_tails;
use super::{Dependence, Expr, Function, Kind};

/// A longer sum is a Fourier series, whose exponentials decay; rewriting would only make its derivatives large.
const MOST_EXPONENTS: usize = 16;
/// The exponential of a plain number up to this size is an ordinary coefficient.
const MODERATE: f64 = 50.0;
/// The steps of one search for a product of logistic functions.
const SEARCH_STEPS: usize = 64;

impl Expr {
    /// The same function, in a form that neither overflows in its exponentials nor loses its tails to cancellation.
    /// It is for evaluation, and not for printing or algebra.
    pub fn stabilized(&self) -> Expr {
        use Function::{Cosh, Erf, Erfc, Exp, Sech, Sinh, Tanh};
        let is_at_risk =
            |node: &Expr| matches!(node.kind(), Kind::Call(Exp | Sinh | Cosh | Sech | Tanh | Erf | Erfc, _));
        if self.any(is_at_risk) { Stabilizer::default().apply(self) } else { self.clone() }
    }
}

/// `mantissa * exp(exponent)`.
#[derive(Clone)]
struct Scaled {
    mantissa: Expr,
    exponent: Expr,
}

impl Scaled {
    fn plain(mantissa: Expr) -> Self {
        Self { mantissa, exponent: Expr::zero() }
    }

    fn pow(&self, power: &Expr) -> Self {
        Self { mantissa: self.mantissa.pow(power), exponent: distribute(power, &self.exponent) }
    }

    fn product(factors: &[Self]) -> Self {
        let mantissa = Expr::product(factors.iter().map(|factor| factor.mantissa.clone()));
        let exponent = Expr::sum(factors.iter().map(|factor| factor.exponent.clone()));
        Self { mantissa, exponent }
    }

    /// With no exponent, if the exponential is a product of logistic functions.
    fn reduced(self) -> Self {
        match as_logistic_product(&self.exponent, &mut { SEARCH_STEPS }) {
            Some(bounded) => Self::plain(self.mantissa * bounded),
            None => self,
        }
    }

    /// The terms are added in a balanced tree. Sums with the same exponents in the same order get the same exponent.
    fn sum(terms: &[Self]) -> Self {
        if let [term] = terms {
            return term.clone();
        }
        let (first, second) = terms.split_at(terms.len() / 2);
        let (first, second) = (Self::sum(first), Self::sum(second));
        let [of_first, of_second] = shares(&first.exponent, &second.exponent);
        let mantissa = match first.mantissa == second.mantissa {
            true => first.mantissa,
            false => first.mantissa * of_first + second.mantissa * of_second,
        };
        Self { mantissa, exponent: Expr::log_sum_exp(first.exponent, second.exponent) }
    }

    fn value(self) -> Expr {
        self.mantissa * Expr::call(Function::Exp, self.exponent)
    }
}

/// The shares of `exp(a)` and of `exp(b)` in their sum.
pub(crate) fn shares(a: &Expr, b: &Expr) -> [Expr; 2] {
    // One orientation for both orders, so that equal shares are one node.
    let gap = if a < b { -(b - a) } else { a - b };
    [gap.clone(), -gap].map(|z| Expr::call(Function::Logistic, z))
}

fn distribute(factor: &Expr, sum: &Expr) -> Expr {
    Expr::sum(sum.terms().iter().map(|term| factor * term))
}

/// With every `3*(a + b)` at its top multiplied out, to see what cancels.
fn opened(sum: &Expr) -> Expr {
    Expr::sum(sum.terms().iter().map(|term| match term.factors() {
        [number, inner] if number.as_number().is_some() && inner.terms().len() > 1 => {
            opened(&distribute(number, inner))
        }
        _ => term.clone(),
    }))
}

/// `exp(exponent)` as a product of shares, if it is one. That is cheaper, and its derivatives keep their tails.
fn as_logistic_product(exponent: &Expr, steps: &mut usize) -> Option<Expr> {
    let exponent = opened(Some(exponent).filter(|sum| sum.terms().len() <= MOST_EXPONENTS)?);
    if exponent.is_zero() {
        return Some(Expr::one());
    }
    let sums = exponent.terms().iter().filter_map(|term| match term.factors().last()?.kind() {
        Kind::LogSumExp(a, b) => Some((term, a, b)),
        _ => None,
    });
    let (term, a, b) = sums.max_by_key(|(_, a, b)| a.depth().max(b.depth()))?;
    let count = -(term / term.factors().last()?).as_integer().filter(|count| (-16..0).contains(count))?;
    let mut attempt = |removed: Expr, factor: &dyn Fn() -> Expr| {
        *steps = steps.checked_sub(1)?;
        as_logistic_product(&(&exponent - term - removed), steps).map(|rest| rest * factor())
    };
    let half_sech = || (Expr::call(Function::Sech, a.max(b).clone()) * Expr::ratio(1, 2)).powi(count);
    opened(&(a + b)).is_zero().then(|| attempt(Expr::zero(), &half_sech)).flatten().or_else(|| {
        let [of_a, of_b] = shares(a, b);
        (0..=count).find_map(|k| {
            attempt(Expr::integer(k) * a + Expr::integer(count - k) * b, &|| of_a.powi(k) * of_b.powi(count - k))
        })
    })
}

/// A power of `sech(z)`, of `exp(-k*t)` or of a Gaussian. A product of these is small whenever one of them is.
fn is_decaying(factor: &Expr) -> bool {
    let is_nonnegative = |part: &Expr| {
        part.is_constant()
            || *part == Expr::time()
            || part.base_and_exponent().1.as_integer().is_some_and(|n| n % 2 == 0)
    };
    let (base, power) = factor.base_and_exponent();
    match base.kind() {
        _ if power.has_minus_sign() => false,
        Kind::Call(Function::Sech, _) => true,
        Kind::Call(Function::Exp, z) => z.has_minus_sign() && z.factors().iter().all(is_nonnegative),
        _ => false,
    }
}

fn holds_log_sum(expr: &Expr) -> bool {
    expr.any(|node| matches!(node.kind(), Kind::LogSumExp(..)))
}

/// Bounds the exponents that can be infinite, as `-1/x` is at 0, since two of those have no difference. Below 1e20 the
/// bound changes nothing.
fn with_finite_exponents(expr: &Expr) -> Expr {
    let is_unbounded = |node: &Expr| match node.kind() {
        Kind::Power(base, power) => power.has_minus_sign() && !base.is_constant(),
        Kind::Call(Function::Log, z) => !z.is_constant(),
        _ => false,
    };
    expr.rewrite(|node| match node.kind() {
        Kind::Call(Function::Exp, z) if z.any(is_unbounded) => {
            let bound = Expr::integer(2).powi(100);
            Some(Expr::call(Function::Exp, &bound * Expr::call(Function::Tanh, z / &bound)))
        }
        _ => None,
    })
}

#[derive(Default)]
struct Stabilizer {
    stabilized: BTreeMap<u128, Expr>,
    scaled: BTreeMap<u128, Scaled>,
}

impl Stabilizer {
    fn apply(&mut self, expr: &Expr) -> Expr {
        if let Some(known) = self.stabilized.get(&expr.identity()) {
            return known.clone();
        }
        let result = match expr.kind() {
            Kind::Product(_) | Kind::Power(..) => self.product(expr),
            Kind::Sum(_) => with_accurate_tails(&self.inside(expr)),
            Kind::Call(Function::Log, argument) => {
                let Scaled { mantissa, exponent } = self.scale(&with_finite_exponents(argument));
                Expr::call(Function::Log, mantissa) + exponent
            }
            _ => self.inside(expr),
        };
        self.stabilized.insert(expr.identity(), result.clone());
        result
    }

    fn inside(&mut self, expr: &Expr) -> Expr {
        expr.map_children(|child| self.apply(child))
    }

    /// Factors that vary with different variables stay apart, so that each can still be computed ahead.
    fn product(&mut self, product: &Expr) -> Expr {
        let (mut groups, mut factors) = (Vec::<(Dependence, Vec<Expr>)>::new(), Vec::new());
        let mut constants = Vec::new();
        for factor in product.factors() {
            let Scaled { mantissa, exponent } = self.scale(factor);
            if exponent.is_zero() {
                factors.push(mantissa);
            } else if exponent.is_constant() {
                constants.push(factor.clone());
            } else {
                let mut own = (exponent.dependence(), vec![factor.clone()]);
                for (dependence, members) in groups.extract_if(.., |group| overlap(group.0, exponent.dependence())) {
                    own = (own.0 | dependence, [own.1, members].concat());
                }
                groups.push(own);
            }
        }
        // A constant such as `sinh(1/eps)` is the size of a layer in space, if there is one.
        match groups.iter_mut().max_by_key(|group| group.0.space) {
            Some(group) => group.1.append(&mut constants),
            None => groups.push((Dependence::default(), constants)),
        }
        for (_, members) in groups {
            if self.can_overflow(&members) {
                factors.push(self.without_overflow(&Expr::product(members)));
            } else {
                factors.extend(members.iter().map(|member| self.inside(member)));
            }
        }
        Expr::product(factors)
    }

    /// Whether one factor can be huge, or zero, while the product is neither.
    fn can_overflow(&mut self, factors: &[Expr]) -> bool {
        // Where they can, terms in the fields keep their form, since the search for their fluxes reads it.
        let in_fields = factors.iter().any(Expr::holds_field);
        let is_exp = |node: &Expr| matches!(node.kind(), Kind::Call(Function::Exp, _));
        let has_risky_power = factors.iter().filter(|factor| !is_decaying(factor)).any(|factor| {
            let (base, power) = factor.base_and_exponent();
            if !base.holds_field() {
                return power.as_integer().is_none_or(|count| count < 0);
            }
            power.has_minus_sign()
                && (factors.len() == 1 || base.any(is_exp))
                && holds_log_sum(&self.scale(&base).exponent)
        });
        has_risky_power || (factors.len() > 1 && !in_fields && !factors.iter().all(is_decaying))
    }

    fn without_overflow(&mut self, product: &Expr) -> Expr {
        let value = self.scale(product).reduced().value();
        if holds_log_sum(&value) { self.scale(&with_finite_exponents(product)).reduced().value() } else { value }
    }

    fn scale(&mut self, expr: &Expr) -> Scaled {
        if let Some(known) = self.scaled.get(&expr.identity()) {
            return known.clone();
        }
        let result = match expr.kind() {
            Kind::Call(_, z) if z.is_constant() && z.evaluate_constant(&[]).abs() <= MODERATE => {
                Scaled::plain(expr.clone())
            }
            Kind::Call(Function::Exp, z) => Scaled { mantissa: Expr::one(), exponent: self.apply(z) },
            Kind::Call(function @ (Function::Cosh | Function::Sinh | Function::Sech), z) => {
                let z = self.apply(z);
                let cosh = Scaled { mantissa: Expr::ratio(1, 2), exponent: Expr::log_sum_exp(-&z, z.clone()) };
                match function {
                    Function::Sinh => Scaled { mantissa: cosh.mantissa * Expr::call(Function::Tanh, z), ..cosh },
                    Function::Sech => cosh.pow(&Expr::integer(-1)),
                    _ => cosh,
                }
            }
            Kind::Power(base, power) if power.is_constant() => self.scale(base).pow(power),
            Kind::Power(..) => Scaled::plain(self.inside(expr)),
            Kind::Product(factors) => {
                Scaled::product(&factors.iter().map(|factor| self.scale(factor)).collect::<Vec<_>>())
            }
            Kind::Sum(terms) => self.sum(terms).unwrap_or_else(|| Scaled::plain(self.apply(expr))),
            _ => Scaled::plain(self.apply(expr)),
        };
        self.scaled.insert(expr.identity(), result.clone());
        result
    }

    fn sum(&mut self, terms: &[Expr]) -> Option<Scaled> {
        let mut by_exponent = BTreeMap::<Expr, Vec<Expr>>::new();
        let terms: Vec<Scaled> = terms.iter().map(|term| self.scale(term)).collect();
        // A logistic function can underflow, which is harmless only beside a term of ordinary size.
        let has_plain_term = terms.iter().any(|term| term.exponent.is_zero());
        for term in terms {
            let Scaled { mantissa, exponent } = if has_plain_term { term.reduced() } else { term };
            by_exponent.entry(exponent).or_default().push(mantissa);
        }
        let collect = |(exponent, like)| Scaled { mantissa: with_accurate_tails(&Expr::sum(like)), exponent };
        (by_exponent.len() <= MOST_EXPONENTS)
            .then(|| Scaled::sum(&by_exponent.into_iter().map(collect).collect::<Vec<_>>()))
    }
}

fn overlap(a: Dependence, b: Dependence) -> bool {
    (a.space && b.space) || (a.time && b.time) || (a.jet && b.jet)
}
