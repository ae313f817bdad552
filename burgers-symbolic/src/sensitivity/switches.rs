//! Where a formula jumps. A switch counts as a jump unless its two sides can be shown to meet.

use super::tangent::with_opaque_fluxes;
use crate::expr::{Expr, Function, Kind, Symbol, vanishes};

/// `abs` is opened this many times to find the zeros of a switch.
const MOST_FOLDS: usize = 2;

/// The quantity whose sign picks the branch of `node`, and the branches below and above its zero.
fn switch(node: &Expr) -> Option<(Expr, [Expr; 2])> {
    match node.kind() {
        Kind::If { left, right, then, otherwise, .. } => Some((left - right, [then.clone(), otherwise.clone()])),
        Kind::Call(Function::Sign, argument) => Some((argument.clone(), [-Expr::one(), Expr::one()])),
        _ => None,
    }
}

/// The quantities at whose zeros `expr`, or the body of a flux in it, may jump.
pub(super) fn jumps(expr: &Expr) -> Vec<Expr> {
    let (opaque, fluxes) = with_opaque_fluxes(expr);
    let mut found = Vec::new();
    opaque.visit(|node| {
        found.extend(
            switch(node).map(|(level, _)| level).filter(|level| !level.is_constant() && !found.contains(level)),
        );
        !node.is_constant()
    });
    found.retain(|level| !is_continuous(&opaque, level));
    found.extend(fluxes.iter().flat_map(|flux| jumps(flux.children()[0])));
    found
}

/// The arguments along which `floor`, `ceil` and tables jump, many times each.
pub(super) fn staircases(expr: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    expr.visit(|node| {
        found.extend(node.jump_arguments(0).into_iter().filter(|_| switch(node).is_none()).cloned());
        !node.is_constant()
    });
    found.retain(|argument| !argument.is_constant());
    found
}

fn is_continuous(expr: &Expr, level: &Expr) -> bool {
    let sides = [0, 1].map(|side| on_side(expr, level, side));
    let meet_at =
        |symbol: Symbol, zero: &Expr| vanishes(&(sides[0].replace(symbol, zero) - sides[1].replace(symbol, zero)));
    let mut variables = level.symbols().into_iter().filter(|symbol| !symbol.dependence().is_constant());
    variables.any(|symbol| zeros(level, symbol).is_some_and(|zeros| zeros.iter().all(|zero| meet_at(symbol, zero))))
}

/// `expr` where `level` is negative, or on side 1 positive.
fn on_side(expr: &Expr, level: &Expr, side: usize) -> Expr {
    expr.rewrite(|node| {
        let (own, branches) = switch(node)?;
        let branch = if own == *level { Some(side) } else { (own + level).is_zero().then_some(1 - side) };
        Some(on_side(&branches[branch?], level, side))
    })
}

/// Values of `symbol` among which are all the zeros of `level`, if it is linear in that but for `abs`.
pub(super) fn zeros(level: &Expr, symbol: Symbol) -> Option<Vec<Expr>> {
    zeros_within(level, symbol, MOST_FOLDS)
}

fn zeros_within(level: &Expr, symbol: Symbol, folds: usize) -> Option<Vec<Expr>> {
    let mut fold = None;
    level.visit(|node| {
        if matches!(node.kind(), Kind::Call(Function::Abs, _)) && node.contains(symbol) {
            fold.get_or_insert(node);
        }
        true
    });
    if let Some(fold) = fold {
        let (inner, folds) = (fold.children()[0], folds.checked_sub(1)?);
        let opened =
            |value: Expr| zeros_within(&level.rewrite(|node| (node == fold).then(|| value.clone())), symbol, folds);
        return Some([opened(inner.clone())?, opened(-inner)?].concat());
    }
    let (slope, at_zero) = (level.partial(symbol), level.replace(symbol, &Expr::zero()));
    let is_linear =
        slope.is_constant() && !slope.is_zero() && vanishes(&(level - &at_zero - &slope * Expr::symbol(symbol)));
    is_linear.then(|| vec![-at_zero / slope])
}
