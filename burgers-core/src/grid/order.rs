//! Derivative orders, which go by axis.

use burgers_ir::Order;
pub use burgers_ir::{VALUE, along};

#[inline]
pub fn total(order: Order) -> usize {
    order.iter().sum()
}

/// Whether no other axis is differentiated along.
#[inline]
pub fn is_along(order: Order, axis: usize) -> bool {
    total(order) == order[axis]
}

#[inline]
pub fn is_mixed(order: Order) -> bool {
    order.iter().filter(|&&count| count > 0).count() > 1
}

/// Those that are differentiated along.
#[inline]
pub fn axes(order: Order) -> impl DoubleEndedIterator<Item = usize> {
    (0..order.len()).filter(move |&axis| order[axis] > 0)
}
