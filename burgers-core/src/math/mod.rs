//! Small numerical tools that know nothing of grids or equations.

pub mod gauss;
pub mod weights;
