//! The total order that makes sums and products canonical, and decides how they read.

use std::cmp::Ordering;

use super::{Expr, Kind};

/// Terms compare by their factors and then by their coefficient; factors by their base and then by their exponent.
/// Only the first child that differs is entered, so a shared graph is never unfolded.
impl Ord for Expr {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        let (left_coefficient, left) = self.coefficient_and_factors();
        let (right_coefficient, right) = other.coefficient_and_factors();
        let first_difference = left.iter().zip(right).find(|(a, b)| a != b);
        first_difference
            .map_or_else(|| left.len().cmp(&right.len()), |(a, b)| compare_factors(a, b))
            .then_with(|| left_coefficient.cmp(&right_coefficient))
    }
}

impl PartialOrd for Expr {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn compare_factors(left: &Expr, right: &Expr) -> Ordering {
    let ((left_base, left_exponent), (right_base, right_exponent)) =
        (left.base_and_exponent(), right.base_and_exponent());
    compare_bases(&left_base, &right_base)
        .then_with(|| left_exponent.cmp(&right_exponent))
        .then_with(|| left.depth().cmp(&right.depth()))
}

fn compare_bases(left: &Expr, right: &Expr) -> Ordering {
    if left == right {
        return Ordering::Equal;
    }
    // Constants lead a product, and whatever holds a field ends it.
    let rank = |base: &Expr| (base.holds_field(), !base.is_constant(), kind_rank(base.kind()));
    rank(left)
        .cmp(&rank(right))
        .then_with(|| compare_labels(left.kind(), right.kind()))
        .then_with(|| left.children().cmp(&right.children()))
}

fn kind_rank(kind: &Kind) -> u8 {
    match kind {
        Kind::Number(_) => 0,
        Kind::Rounded(_) => 1,
        Kind::Symbol(_) => 2,
        Kind::Call(..) => 3,
        Kind::Unspecified { .. } => 4,
        Kind::Power(..) => 5,
        Kind::Product(_) => 6,
        Kind::Sum(_) => 7,
        Kind::Min(..) => 8,
        Kind::Max(..) => 9,
        Kind::If { .. } => 10,
        Kind::Flux(..) => 11,
        Kind::LogSumExp(..) => 12,
        Kind::Lookup { .. } => 13,
        Kind::Applied { .. } => 14,
    }
}

/// Compares what two nodes of one kind hold besides their children.
fn compare_labels(left: &Kind, right: &Kind) -> Ordering {
    match (left, right) {
        (Kind::Applied { callee: f, orders: j, .. }, Kind::Applied { callee: g, orders: k, .. }) => (f, k).cmp(&(g, j)),
        (Kind::Number(a), Kind::Number(b)) => a.cmp(b),
        (Kind::Rounded(a), Kind::Rounded(b)) => a.cmp(b),
        (Kind::Symbol(a), Kind::Symbol(b)) => a.cmp(b),
        (Kind::Call(a, _), Kind::Call(b, _)) => a.cmp(b),
        (Kind::Unspecified { function: f, order: j, .. }, Kind::Unspecified { function: g, order: k, .. }) => {
            (f, j).cmp(&(g, k))
        }
        (Kind::Lookup { table: f, order: j, .. }, Kind::Lookup { table: g, order: k, .. }) => (f, j).cmp(&(g, k)),
        (Kind::If { strict: a, .. }, Kind::If { strict: b, .. }) => a.cmp(b),
        (Kind::Flux(_, a), Kind::Flux(_, b)) => a.cmp(b),
        _ => Ordering::Equal,
    }
}
