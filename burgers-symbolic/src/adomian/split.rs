//! Which part of a right-hand side is linear.

use crate::expr::{Expander, Expr, Kind};

/// Beyond this, a term is not multiplied out to look for a linear part in it.
const WORK: usize = 5_000;

/// `linear + source + Σ coefficient * term`.
#[derive(Clone, Debug)]
pub struct Split {
    pub linear: Expr,
    /// What holds no field.
    pub source: Expr,
    pub nonlinear: Vec<NonlinearTerm>,
}

#[derive(Clone, Debug)]
pub struct NonlinearTerm {
    /// A constant.
    pub coefficient: Expr,
    pub term: Expr,
}

impl Split {
    /// Terms stay as they were written, unless they hide a linear part or a source, as `u*(1 - u)` does.
    pub fn new(rate: &Expr) -> Self {
        let (mut linear, mut source, mut nonlinear) = (Vec::new(), Vec::new(), Vec::<NonlinearTerm>::new());
        for piece in pieces(rate, &mut Expander::new(WORK)) {
            match degree(&piece) {
                Degree::Source => source.push(piece),
                Degree::Linear => linear.push(piece),
                Degree::Nonlinear => {
                    let (constants, rest): (Vec<_>, Vec<_>) =
                        piece.factors().iter().cloned().partition(Expr::is_constant);
                    let (coefficient, term) = (Expr::product(constants), Expr::product(rest));
                    match nonlinear.iter_mut().find(|known| known.term == term) {
                        Some(known) => known.coefficient = &known.coefficient + coefficient,
                        None => nonlinear.push(NonlinearTerm { coefficient, term }),
                    }
                }
            }
        }
        Self { linear: Expr::sum(linear), source: Expr::sum(source), nonlinear }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Degree {
    Source,
    Linear,
    /// Anything else, a sum of a linear part and a source included.
    Nonlinear,
}

fn degree(expr: &Expr) -> Degree {
    let all_linear = |parts: &[&Expr]| parts.iter().all(|part| part.is_zero() || degree(part) == Degree::Linear);
    let is_linear = match expr.kind() {
        _ if !expr.holds_field() => return Degree::Source,
        _ if expr.size() > 100_000 => false,
        Kind::Symbol(_) => true,
        Kind::Sum(_) | Kind::Flux(..) => all_linear(&expr.children()),
        Kind::Product(factors) => {
            let with_field: Vec<&Expr> = factors.iter().filter(|factor| factor.holds_field()).collect();
            with_field.len() == 1 && all_linear(&with_field)
        }
        Kind::If { left, right, then, otherwise, .. } => {
            !left.holds_field() && !right.holds_field() && all_linear(&[then, otherwise])
        }
        _ => false,
    };
    if is_linear { Degree::Linear } else { Degree::Nonlinear }
}

/// Terms that add up to `expr`.
fn pieces(expr: &Expr, expander: &mut Expander) -> Vec<Expr> {
    let mut found = Vec::new();
    for term in expr.terms() {
        let opened = if degree(term) == Degree::Nonlinear { opened(term, expander) } else { None };
        match opened.filter(|parts| parts.iter().any(|part| degree(part) != Degree::Nonlinear)) {
            Some(parts) => found.extend(parts),
            None => found.push(term.clone()),
        }
    }
    found
}

/// Multiplies out, and takes each flux of a sum apart.
fn opened(term: &Expr, expander: &mut Expander) -> Option<Vec<Expr>> {
    expander.spend(term.node_count() / 8)?;
    let separated = term.rewrite(|node| match node.kind() {
        Kind::Flux(body, orders) => {
            let flux =
                |piece: &Expr| if piece.has_minus_sign() { -(-piece).flux(*orders) } else { piece.flux(*orders) };
            Some(Expr::sum(pieces(body, expander).iter().map(flux)))
        }
        Kind::Sum(_) | Kind::Product(_) => None,
        _ => Some(node.clone()),
    });
    Some(expander.expand(&separated)?.terms().to_vec())
}
