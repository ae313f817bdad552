//! Proofs that an expression is zero.

use std::collections::BTreeMap;

use num_traits::Signed;

use super::trig::Merge;
use super::{Outcome, Ring};
use crate::expr::{Expr, Function, Kind};

/// `left < right`, with `<=` unless strict.
pub(super) type Condition = (Expr, bool, Expr);

const BUDGET: u64 = 600_000;

/// Whether `expr` is zero wherever it is defined, away from the switches of piecewise functions. `false` proves
/// nothing.
pub fn is_identically_zero(expr: &Expr) -> bool {
    let mut cases = vec![rewrite_inside_out(expr, as_branches)];
    let mut ring = Ring::new(BUDGET);
    while let Some(case) = cases.pop() {
        if ring.spend(20 * case.node_count() as u64).is_err() {
            return false;
        }
        match first_condition(&case) {
            Some(condition) => cases.extend([true, false].map(|holds| under_condition(&case, &condition, holds))),
            None if ring.cancels(&case) == Ok(true) => {}
            None if ring.cancels(&rewrite_inside_out(&case, in_fewer_functions)) == Ok(true) => {}
            None => return false,
        }
    }
    true
}

impl Ring {
    fn cancels(&mut self, expr: &Expr) -> Outcome<bool> {
        let poly = self.convert(expr)?;
        let (numerator, _) = self.over_one_denominator(&poly)?;
        let (divisors, _) = numerator.lowest_powers().partition(|_, exponent| exponent.is_negative());
        let numerator = self.reduce(numerator.shifted(&divisors.inverse())?)?;
        Ok(self.merge_waves(&numerator, Merge::All)?.is_zero())
    }
}

pub(super) fn first_condition(expr: &Expr) -> Option<Condition> {
    let mut found = None;
    expr.any(|node| {
        if let Kind::If { left, strict, right, .. } = node.kind() {
            found = Some((left.clone(), *strict, right.clone()));
        }
        found.is_some()
    });
    found
}

/// Takes one branch of every `if` on this condition.
pub(super) fn under_condition(expr: &Expr, condition: &Condition, holds: bool) -> Expr {
    expr.rewrite(|node| match node.kind() {
        Kind::If { left, strict, right, then, otherwise }
            if (left, *strict, right) == (&condition.0, condition.1, &condition.2) =>
        {
            Some(under_condition(if holds { then } else { otherwise }, condition, holds))
        }
        _ => None,
    })
}

/// Applies `rule` to every node, children first.
pub(super) fn rewrite_inside_out(expr: &Expr, rule: fn(&Expr) -> Option<Expr>) -> Expr {
    fn rewrite(expr: &Expr, rule: fn(&Expr) -> Option<Expr>, done: &mut BTreeMap<u128, Expr>) -> Expr {
        if let Some(result) = done.get(&expr.identity()) {
            return result.clone();
        }
        let rebuilt = expr.map_children(|child| rewrite(child, rule, done));
        let result = rule(&rebuilt).unwrap_or(rebuilt);
        done.insert(expr.identity(), result.clone());
        result
    }
    rewrite(expr, rule, &mut BTreeMap::new())
}

fn as_branches(expr: &Expr) -> Option<Expr> {
    let by_sign = |z: &Expr, size: Expr| {
        // `sign(0)` is 0, so a wall on the switch must not take a branch.
        (!z.is_constant()).then(|| Expr::select(z.clone(), true, Expr::zero(), -&size, size))
    };
    match expr.kind() {
        Kind::Call(Function::Abs, z) => by_sign(z, z.clone()),
        Kind::Call(Function::Sign, z) => by_sign(z, Expr::one()),
        Kind::Min(a, b) => Some(Expr::select(a.clone(), true, b.clone(), a.clone(), b.clone())),
        Kind::Max(a, b) => Some(Expr::select(a.clone(), true, b.clone(), b.clone(), a.clone())),
        _ => None,
    }
}

/// Writes a call in `exp`, `sin`, `cos` and `erf`, between which no identity hides.
pub(super) fn in_fewer_functions(expr: &Expr) -> Option<Expr> {
    use Function::*;
    let Kind::Call(function, z) = expr.kind() else { return None };
    let of = |function| Expr::call(function, z.clone());
    let (one, two) = (Expr::one(), Expr::integer(2));
    Some(match function {
        Tan => of(Sin) / of(Cos),
        Sinh => (of(Exp) - of(Exp).recip()) / two,
        Cosh => (of(Exp) + of(Exp).recip()) / two,
        Tanh => &one - two / (&one + of(Exp).powi(2)),
        Sech => two * of(Exp) / (one + of(Exp).powi(2)),
        Erfc => one - of(Erf),
        Logistic => (one + of(Exp).recip()).recip(),
        _ => return None,
    })
}
