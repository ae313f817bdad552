//! The linear factors of a polynomial in one constant: `(2*m - 1)*(3*m - 2)`, as papers print it.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use crate::expr::{Expr, Kind, Symbol};

/// Roots are sought among the fractions whose terms are no larger.
const LARGEST_TERM: i64 = 40;
const HIGHEST_DEGREE: usize = 60;

/// Factors each bracket of `expr` that is a polynomial in one constant with whole coefficients.
pub(super) fn with_linear_factors(expr: &Expr) -> Expr {
    expr.rewrite(|node| match node.kind() {
        Kind::Sum(_) if node.is_constant() => Some(factored(node).unwrap_or_else(|| node.clone())),
        Kind::Sum(_) | Kind::Product(_) => None,
        Kind::Power(_, exponent) if exponent.as_integer().is_some() => None,
        _ => Some(node.clone()),
    })
}

fn factored(sum: &Expr) -> Option<Expr> {
    let symbols = sum.symbols();
    let (1, Some(&symbol @ Symbol::Constant(_))) = (symbols.len(), symbols.first()) else { return None };
    let (name, mut coefficients) = (Expr::symbol(symbol), Vec::<BigInt>::new());
    for term in sum.terms() {
        let (coefficient, rest) = term.split_coefficient();
        let degree = match rest.base_and_exponent() {
            _ if rest.is_one() => 0,
            (base, exponent) => usize::try_from(exponent.as_integer().filter(|_| base == name)?).ok()?,
        };
        if !coefficient.is_integer() || degree > HIGHEST_DEGREE {
            return None;
        }
        coefficients.resize(coefficients.len().max(degree + 1), BigInt::zero());
        coefficients[degree] = coefficient.to_integer();
    }
    let mut factors = Vec::new();
    for q in 1..=LARGEST_TERM {
        for p in (-LARGEST_TERM..=LARGEST_TERM).filter(|p| *p != 0 && p.gcd(&q) == 1) {
            while let Some(quotient) = divided(&coefficients, p, q) {
                coefficients = quotient;
                factors.push(Expr::integer(q) * &name - Expr::integer(p));
            }
        }
    }
    // The last factor is written as the others are, with a positive leading term.
    let sign = coefficients.last().filter(|_| !factors.is_empty())?.signum();
    let rest = coefficients.iter().zip(0..).map(|(own, k)| Expr::number((own * &sign).into()) * name.powi(k));
    Some(Expr::number(sign.clone().into()) * Expr::sum(rest) * Expr::product(factors))
}

/// The quotient by `q*z - p`, if nothing is left over and it is no constant. Coefficients are by rising powers.
fn divided(coefficients: &[BigInt], p: i64, q: i64) -> Option<Vec<BigInt>> {
    let (highest, lower) = coefficients.split_last().filter(|_| coefficients.len() > 2)?;
    if !((highest % q).is_zero() && (&lower[0] % p).is_zero()) {
        return None;
    }
    let (mut carried, mut quotient) = (highest.clone(), Vec::new());
    for coefficient in lower.iter().rev() {
        let next = (&carried % q).is_zero().then(|| &carried / q)?;
        carried = coefficient + &next * p;
        quotient.insert(0, next);
    }
    carried.is_zero().then_some(quotient)
}
