//! The entry points: solving, stability analysis, and the pieces for a caller's own time loop.

pub mod discretization;
pub mod lanes;
mod outflow;
pub mod reports;
pub mod solve;
pub mod stability;
mod steady;
