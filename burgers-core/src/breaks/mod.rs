//! Where a formula switches or varies on a short scale, and its means across a jump.

pub mod cover;
pub mod parts;
pub mod piecewise;
pub mod step_caps;
pub mod switches;
