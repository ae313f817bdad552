//! Derivative orders, which go by axis.

use burgers_ir::Order;

/// The order of the `derivative`-th derivative along one axis.
#[inline]
pub fn along(axis: usize, derivative: usize) -> Order {
    std::array::from_fn(|own| if own == axis { derivative } else { 0 })
}

#[inline]
pub fn total(order: Order) -> usize {
    order.iter().sum()
}

/// A field itself.
pub const VALUE: Order = [0; super::MAX_AXES];

/// Whether no other axis is differentiated along.
#[inline]
pub fn is_along(order: Order, axis: usize) -> bool {
    total(order) == order[axis]
}

#[inline]
pub fn is_mixed(order: Order) -> bool {
    order.iter().filter(|&&count| count > 0).count() > 1
}
