//! Exact expressions.
//!
//! An [`Expr`] is an immutable, shared graph in a canonical form: sums and products are flat and sorted, and like terms
//! and like factors are collected. Brackets are multiplied out only on request. Symbols are indices, which
//! [`Names`] spells.

mod applied;
mod build;
mod derivative;
mod evaluate;
mod expand;
pub mod number;
mod order;
mod overflow;
mod symbol;
mod tails;
#[cfg(test)]
mod tests;
mod walk;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub use crate::print::function_name;
pub use applied::Callee;
pub(crate) use applied::applied_value;
pub use burgers_ir::{Dependence, Function};
use burgers_ir::{Table, TableOrder};
pub use derivative::{Differentiator, function_derivative};
pub(crate) use evaluate::log_sum_exp;
pub(crate) use expand::{Expander, term_bound, vanishes};
pub use number::Rational;
pub(crate) use overflow::shares;
pub use symbol::{NONLOCAL, Names, Orders, Symbol, Variable};
pub use walk::Rewriter;

/// An exact expression. Cloning, hashing and testing for equality take constant time.
#[derive(Clone)]
pub struct Expr(Arc<Node>);

struct Node {
    kind: Kind,
    /// A 128-bit hash of the structure. It stands for the expression, since comparing two copies of a shared graph node
    /// by node would take exponential time.
    identity: u128,
    size: u64,
    depth: usize,
    dependence: Dependence,
    holds_flux: bool,
    singular: bool,
}

/// The top of an expression. Only the constructors of [`Expr`] make one, so that it is always canonical.
#[derive(Clone, Debug, Hash)]
pub enum Kind {
    Number(Rational),
    /// The bits of the `f64` nearest to a number with too many digits to keep, which may be infinite.
    Rounded(u64),
    Symbol(Symbol),
    /// Two or more terms. A number comes first.
    Sum(Vec<Expr>),
    /// Two or more factors. A number comes first, and a divisor is a negative power.
    Product(Vec<Expr>),
    /// Base and exponent. A square root is the power 1/2.
    Power(Expr, Expr),
    /// Never [`Function::Sqrt`].
    Call(Function, Expr),
    /// Derivative number `order` of a function that is only named, such as `f''(u)`.
    Unspecified {
        function: usize,
        order: usize,
        argument: Expr,
    },
    /// A function of several arguments, differentiated `orders[k]` times by argument number `k`.
    Applied {
        callee: Callee,
        orders: Vec<usize>,
        arguments: Vec<Expr>,
    },
    /// `if(left < right, then, otherwise)`, with `<=` unless `strict`.
    If {
        left: Expr,
        strict: bool,
        right: Expr,
        then: Expr,
        otherwise: Expr,
    },
    Min(Expr, Expr),
    Max(Expr, Expr),
    /// `log(exp(a) + exp(b))`. It has no spelling in the language: only [`Expr::stabilized`] makes it.
    LogSumExp(Expr, Expr),
    /// `(G)_x`, kept as written. `G` is neither a field nor another flux.
    Flux(Expr, Orders),
    /// A table, or one of its derivatives, at one or two arguments.
    Lookup {
        table: Arc<Table>,
        order: TableOrder,
        arguments: Vec<Expr>,
    },
}

impl Expr {
    fn new(kind: Kind) -> Self {
        let mut hasher = DefaultHasher::new();
        match &kind {
            // It is in lowest terms. A ratio's own hash does not count on that, and runs Euclid's algorithm.
            Kind::Number(value) => (usize::MAX, value.numer(), value.denom()).hash(&mut hasher),
            _ => kind.hash(&mut hasher),
        }
        let high = hasher.finish();
        hasher.write_u8(1);
        let identity = u128::from(high) << 64 | u128::from(hasher.finish());

        let mut dependence = if let Kind::Symbol(symbol) = &kind { symbol.dependence() } else { Dependence::default() };
        let (mut size, mut depth) = (1u64, 1);
        let mut holds_flux = matches!(kind, Kind::Flux(..));
        let mut singular = match &kind {
            Kind::Rounded(_) => true,
            Kind::Power(base, exponent) => base.is_zero() && exponent.as_number().is_some(),
            Kind::Call(Function::Log, argument) => argument.is_zero(),
            Kind::Call(Function::Gamma, argument) => argument.as_integer().is_some_and(|n| n <= 0),
            _ => false,
        };
        kind.for_each_child(|child| {
            size = size.saturating_add(child.size());
            depth = depth.max(child.depth() + 1);
            dependence = dependence | child.dependence();
            holds_flux |= child.holds_flux();
            singular |= child.is_singular() && !matches!(kind, Kind::If { .. });
        });
        Self(Arc::new(Node { kind, identity, size, depth, dependence, holds_flux, singular }))
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// Equal for equal expressions: a cheap key for memo tables.
    pub fn identity(&self) -> u128 {
        self.0.identity
    }

    /// The number of nodes with shared ones counted each time, as when printed. It saturates.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// The longest path to a leaf. Every walk recurses this deep, so whoever builds from user input must bound it.
    pub fn depth(&self) -> usize {
        self.0.depth
    }

    /// Whether the time, a coordinate or a field (`jet`) occurs.
    pub fn dependence(&self) -> Dependence {
        self.0.dependence
    }

    /// Made of numbers, `pi` and named constants alone.
    pub fn is_constant(&self) -> bool {
        self.dependence().is_constant()
    }

    pub fn holds_field(&self) -> bool {
        self.dependence().jet
    }

    pub fn holds_table(&self) -> bool {
        self.any(|node| matches!(node.kind(), Kind::Lookup { .. }))
    }

    /// If this is `sign`, `floor`, `ceil` or a table, the arguments along which its derivative of this order jumps.
    pub fn jump_arguments(&self, derivative: usize) -> Vec<&Expr> {
        match self.kind() {
            Kind::Call(function, argument) if function.is_step() => vec![argument],
            Kind::Lookup { table, order, arguments } => {
                let each = arguments.iter().zip(order);
                each.filter(|(_, own)| table.between.jumps(usize::from(**own) + derivative))
                    .map(|pair| pair.0)
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn holds_flux(&self) -> bool {
        self.0.holds_flux
    }

    /// Holds `1/0`, `log(0)`, a pole of `Gamma` or a rounded number, outside any `if`. Nothing cancels against such an
    /// expression, so `0/0` evaluates to NaN rather than to 0.
    pub fn is_singular(&self) -> bool {
        self.0.singular
    }

    pub fn as_number(&self) -> Option<&Rational> {
        if let Kind::Number(value) = self.kind() { Some(value) } else { None }
    }

    pub fn as_integer(&self) -> Option<i64> {
        self.as_number().and_then(number::to_integer)
    }

    pub fn as_symbol(&self) -> Option<Symbol> {
        if let Kind::Symbol(symbol) = self.kind() { Some(*symbol) } else { None }
    }

    pub fn is_zero(&self) -> bool {
        self.as_integer() == Some(0)
    }

    pub fn is_one(&self) -> bool {
        self.as_integer() == Some(1)
    }

    /// The terms of a sum; anything else is its own single term, and 0 has none.
    pub fn terms(&self) -> &[Expr] {
        match self.kind() {
            Kind::Sum(terms) => terms,
            _ if self.is_zero() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The factors of a product, its number included; anything else is its own single factor.
    pub fn factors(&self) -> &[Expr] {
        if let Kind::Product(factors) = self.kind() { factors } else { std::slice::from_ref(self) }
    }

    /// The numeric coefficient, unless it is 1, and the other factors.
    pub fn coefficient_and_factors(&self) -> (Option<&Rational>, &[Expr]) {
        let factors = self.factors();
        match factors[0].as_number() {
            Some(coefficient) => (Some(coefficient), &factors[1..]),
            None => (None, factors),
        }
    }

    /// `(3, x*y)` for `3*x*y`, and `(3, 1)` for `3`.
    pub fn split_coefficient(&self) -> (Rational, Expr) {
        match self.coefficient_and_factors() {
            (None, _) => (number::integer(1), self.clone()),
            (Some(coefficient), rest) => (coefficient.clone(), Self::sorted_product(rest.to_vec())),
        }
    }

    /// Whether the numeric coefficient is negative, so that it prints with a leading minus.
    pub fn has_minus_sign(&self) -> bool {
        self.coefficient_and_factors().0.is_some_and(num_traits::Signed::is_negative)
    }

    /// Anything but a power is its own base, with exponent 1.
    pub fn base_and_exponent(&self) -> (Expr, Expr) {
        match self.kind() {
            Kind::Power(base, exponent) => (base.clone(), exponent.clone()),
            _ => (self.clone(), Self::one()),
        }
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.identity());
    }
}
