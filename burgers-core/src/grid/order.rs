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
