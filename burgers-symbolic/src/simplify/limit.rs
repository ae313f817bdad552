//! Limits at removable singularities, such as that of `sin(r)/r` on an axis.

use crate::expr::{Expr, Kind, Variable};
use crate::simplify::is_identically_zero;

/// How often L'Hôpital's rule is applied, and the most operations that it may lead to.
const MOST_DERIVATIVES: usize = 16;
const MOST_NODES: usize = 30_000;

/// The value of a formula where `variable` is `place`, or else its limit there if that can be found.
pub fn value_or_limit(formula: &Expr, variable: Variable, place: &Expr) -> Expr {
    let value = formula.replace(variable.into(), place);
    if value.is_singular() { limit(formula, variable, place).unwrap_or(value) } else { value }
}

fn limit(formula: &Expr, variable: Variable, place: &Expr) -> Option<Expr> {
    let at = |expr: &Expr| expr.replace(variable.into(), place);
    let is_pole = |base: &Expr| is_identically_zero(&at(base));
    let mut parts = fraction(formula, &is_pole);
    for _ in 0..MOST_DERIVATIVES {
        let [above, below] = parts.each_ref().map(at);
        if above.is_singular() || below.is_singular() || parts[0].node_count() > MOST_NODES {
            return None;
        }
        if !is_identically_zero(&below) {
            return Some(above / below);
        }
        is_identically_zero(&above).then_some(())?;
        parts = parts.map(|part| part.total(variable));
    }
    None
}

/// A numerator and a denominator, which holds the divisors that vanish.
fn fraction(expr: &Expr, is_pole: &dyn Fn(&Expr) -> bool) -> [Expr; 2] {
    match expr.kind() {
        Kind::Sum(terms) => {
            let parts: Vec<[Expr; 2]> = terms.iter().map(|term| fraction(term, is_pole)).collect();
            let common = parts.iter().fold(Expr::one(), |common, [_, below]| {
                let lacking = (below / &common)
                    .factors()
                    .iter()
                    .filter(|factor| !factor.base_and_exponent().1.has_minus_sign())
                    .cloned()
                    .collect::<Vec<_>>();
                common * Expr::product(lacking)
            });
            [Expr::sum(parts.iter().map(|[above, below]| above * (&common / below))), common]
        }
        Kind::Product(factors) => {
            let parts: Vec<[Expr; 2]> = factors.iter().map(|factor| fraction(factor, is_pole)).collect();
            [0, 1].map(|side| Expr::product(parts.iter().map(|part| part[side].clone())))
        }
        Kind::Power(base, exponent) if exponent.as_integer().is_some() => {
            let [above, below] = fraction(base, is_pole);
            match exponent.has_minus_sign() {
                true if is_pole(&above) => [below.pow(&-exponent), above.pow(&-exponent)],
                true => [above.pow(exponent) * below.pow(&-exponent), Expr::one()],
                false => [above.pow(exponent), below.pow(exponent)],
            }
        }
        _ => [expr.clone(), Expr::one()],
    }
}
