//! Antiderivatives by one field, for turning `a(u)*u_x` into a flux.

use crate::expr::{Expr, Function, Kind, Symbol};

/// A coefficient with more terms than this, once multiplied out, is left whole.
const MAX_TERMS: usize = 64;

/// The terms of `expr` with its polynomial brackets of fields multiplied out.
pub(super) fn monomials(expr: &Expr) -> Vec<Expr> {
    multiplied_out(expr).unwrap_or_else(|| vec![expr.clone()])
}

fn multiplied_out(expr: &Expr) -> Option<Vec<Expr>> {
    let times = |left: Vec<Expr>, right: &[Expr]| {
        let products = left.iter().flat_map(|a| right.iter().map(move |b| a * b));
        (left.len() * right.len() <= MAX_TERMS).then(|| Expr::sum(products).terms().to_vec())
    };
    match expr.kind() {
        _ if !expr.holds_field() => Some(vec![expr.clone()]),
        _ if expr.size() > 400 => None,
        Kind::Sum(terms) => Some(terms.iter().map(multiplied_out).collect::<Option<Vec<_>>>()?.concat())
            .filter(|all| all.len() <= MAX_TERMS),
        Kind::Product(factors) => {
            factors.iter().try_fold(vec![Expr::one()], |terms, factor| times(terms, &multiplied_out(factor)?))
        }
        Kind::Power(base, exponent) if matches!(base.kind(), Kind::Sum(_)) => match exponent.as_integer() {
            Some(count @ 2..=8) => {
                let base = multiplied_out(base)?;
                (1..count).try_fold(base.clone(), |terms, _| times(terms, &base))
            }
            _ => Some(vec![expr.clone()]),
        },
        _ => Some(vec![expr.clone()]),
    }
}

/// The antiderivative of a product `c*h(w)*w'`. `is_nonzero` vouches for a constant that it has to divide by.
pub(super) fn primitive(term: &Expr, by: Symbol, is_nonzero: &impl Fn(&Expr) -> bool) -> Option<Expr> {
    if !term.contains(by) {
        return Some(term * Expr::symbol(by));
    }
    if term.size() > 400 {
        return None;
    }
    if let Some(pieces) = piecewise_primitive(term, by) {
        return Some(pieces);
    }
    term.factors().iter().filter(|factor| factor.contains(by)).find_map(|factor| {
        let (inner, outer) = outer_primitives(factor)
            .into_iter()
            .find(|(inner, _)| !(term / factor / inner.partial(by)).contains(by))?;
        let slope = inner.partial(by);
        let divisible =
            slope.factors().iter().all(|part| part.contains(by) || (part.is_constant() && is_nonzero(part)));
        divisible.then(|| term / factor / slope * outer)
    })
}

/// For a coefficient that steps between two constants as `by` passes a third: two lines that meet there.
fn piecewise_primitive(term: &Expr, by: Symbol) -> Option<Expr> {
    let mut varying = term.factors().iter().filter(|factor| !factor.is_constant());
    let (Some(Kind::If { left, right, then, otherwise, .. }), None) = (varying.next().map(Expr::kind), varying.next())
    else {
        return None;
    };
    let (_, edge) = [(left, right), (right, left)].into_iter().find(|(side, _)| side.as_symbol() == Some(by))?;
    [edge, then, otherwise].iter().all(|part| part.is_constant()).then(|| term * (Expr::symbol(by) - edge))
}

/// The ways to read `factor` as `h(w)`: each `w`, with the antiderivative of `h` there.
fn outer_primitives(factor: &Expr) -> Vec<(Expr, Expr)> {
    let (base, exponent) = factor.base_and_exponent();
    if exponent.as_number().is_none() {
        return Vec::new();
    }
    let raised = &exponent + Expr::one();
    let of_power = match raised.is_zero() {
        true => Expr::call(Function::Log, Expr::call(Function::Abs, base.clone())),
        false => base.pow(&raised) / &raised,
    };
    let mut ways = Vec::new();
    if let Kind::Call(function, z) = base.kind() {
        ways.extend(of_function(*function, z, &exponent).map(|outer| (z.clone(), outer)));
    }
    // `sign` and `if` have the derivative 0, which is no `w'`.
    if !base.any(|node| {
        matches!(node.kind(), Kind::If { .. } | Kind::Min(..) | Kind::Max(..)) || !node.jump_arguments(0).is_empty()
    }) {
        ways.push((base, of_power));
    }
    ways
}

/// The antiderivative of `function(z)^exponent` by `z`.
fn of_function(function: Function, z: &Expr, exponent: &Expr) -> Option<Expr> {
    use Function::*;
    let of = |function| Expr::call(function, z.clone());
    Some(match (function, exponent.as_integer()) {
        (Exp, _) => of(Exp).pow(exponent) / exponent,
        (Abs, _) if !exponent.has_minus_sign() => z * of(Abs).pow(exponent) / (exponent + Expr::one()),
        (Sign, Some(1)) => of(Abs),
        (Sin, Some(1)) => -of(Cos),
        (Cos, Some(1)) => of(Sin),
        (Sinh, Some(1)) => of(Cosh),
        (Cosh, Some(1)) => of(Sinh),
        (Sech, Some(2)) => of(Tanh),
        (Log, Some(1)) => z * (of(Log) - Expr::one()),
        // log(2*cosh(z)), in a form that cannot overflow.
        (Tanh, Some(1)) => of(Abs) + Expr::call(Log, Expr::one() + Expr::call(Exp, Expr::integer(-2) * of(Abs))),
        _ => return None,
    })
}
