//! Where a formula jumps, kinks or peaks, and its means across a jump.

pub mod features;
pub mod piecewise;
