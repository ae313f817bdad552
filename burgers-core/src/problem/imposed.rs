//! The boundary conditions that a run imposes.

use burgers_ir::Condition;

/// A condition and the unknown that it sets.
#[derive(Clone, Debug)]
pub struct Imposed {
    pub axis: usize,
    pub side: usize,
    pub field: usize,
    /// 0 for the value at the wall, 1 for the first ghost beyond it, and so on.
    pub depth: usize,
    /// Whether this wall gives the field's rate, as in `u_t = -u_x`.
    pub evolves: bool,
    pub condition: Condition,
}
