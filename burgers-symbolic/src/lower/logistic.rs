//! Keeps quotients of exponentials, and their derivatives, finite.
//!
//! With `L` the logistic function, `a + b*exp(z) = (a*L(-z) + b*L(z))/L(-z)` whatever the signs of `a` and `b`. The
//! powers of `L(-z)` cancel between numerator and divisor, and what is left is bounded.

use std::collections::BTreeMap;

use crate::expr::{Expr, Function, Kind};

pub(super) fn without_overflow(expr: &Expr) -> Expr {
    let divides_by_exponential = |node: &Expr| exponential_in_divisor(node).is_some();
    if expr.is_constant() || !expr.any(divides_by_exponential) {
        expr.clone()
    } else {
        rewrite(expr, &mut BTreeMap::new())
    }
}

fn rewrite(expr: &Expr, done: &mut BTreeMap<u128, Expr>) -> Expr {
    if let Some(known) = done.get(&expr.identity()) {
        return known.clone();
    }
    let rewritten = match expr.factors().iter().find_map(exponential_in_divisor) {
        Some(exponential) => {
            let mut factors = Vec::new();
            for factor in expr.factors() {
                factors.push(bounded(factor, &exponential).unwrap_or_else(|| rewrite(factor, done)));
            }
            Expr::product(factors)
        }
        None => expr.map_children(|child| rewrite(child, done)),
    };
    done.insert(expr.identity(), rewritten.clone());
    rewritten
}

/// The `exp(z)` of a factor `(a + b*exp(z))^-p`.
fn exponential_in_divisor(factor: &Expr) -> Option<Expr> {
    let Kind::Power(base, exponent) = factor.kind() else { return None };
    if !(exponent.has_minus_sign() && exponent.is_constant() && matches!(base.kind(), Kind::Sum(_))) {
        return None;
    }
    let is_exponential = |node: &&Expr| matches!(node.kind(), Kind::Call(Function::Exp, _)) && !node.is_constant();
    base.terms().iter().flat_map(Expr::factors).find(is_exponential).cloned()
}

/// `factor` in logistic functions, if it is a constant power of `a + b*exponential`.
fn bounded(factor: &Expr, exponential: &Expr) -> Option<Expr> {
    let (base, exponent) = factor.base_and_exponent();
    let (with, without): (Vec<Expr>, Vec<Expr>) =
        base.terms().iter().cloned().partition(|term| term.factors().contains(exponential));
    if with.is_empty() || !exponent.is_constant() {
        return None;
    }
    let (a, b) = (Expr::sum(without), Expr::sum(with.iter().map(|term| term / exponential)));
    let z = exponential.children()[0];
    let (falling, rising) = (Expr::call(Function::Logistic, -z), Expr::call(Function::Logistic, z.clone()));
    let mean = if a == b { a } else { a * &falling + b * rising };
    Some(mean.pow(&exponent) * falling.pow(&-exponent))
}
