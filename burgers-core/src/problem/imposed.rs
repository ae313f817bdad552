//! The boundary conditions that a run imposes.

use std::ops::Deref;
use std::sync::Arc;

use burgers_ir::{Condition, Form};

/// A condition and the unknown that it sets.
#[derive(Clone, Debug)]
pub struct Imposed {
    pub axis: usize,
    pub side: usize,
    pub field: usize,
    /// 0 for the value at the wall, 1 for the first ghost beyond it, and so on.
    pub depth: usize,
    /// Whether the condition is an ODE for the wall's value, as in `u_t = -u_x`.
    pub evolves: bool,
    pub condition: Condition,
}

/// The conditions at all walls.
#[derive(Clone, Debug)]
pub struct Conditions(Arc<[Imposed]>);

impl Conditions {
    /// Where a condition is an ODE, the wall's value follows the equation like any other, and the conditions set ghost
    /// unknowns instead. That makes the rate exact, but only in a form whose terms are those that the conditions hold.
    pub fn for_form(&self, form: &Form) -> Self {
        let deepen =
            |imposed: &Imposed| Imposed { depth: imposed.depth + usize::from(imposed.evolves), ..imposed.clone() };
        if self.any_evolves() && form.is_pointwise() { Self(self.iter().map(deepen).collect()) } else { self.clone() }
    }

    pub fn any_evolves(&self) -> bool {
        self.iter().any(|imposed| imposed.evolves)
    }

    /// How many ghost unknowns a field has at the two walls of an axis.
    pub fn ghost_unknowns(&self, axis: usize, field: usize) -> [usize; 2] {
        let own = |side| self.iter().filter(move |own| (own.axis, own.side, own.field) == (axis, side, field));
        [0, 1].map(|side| own(side).map(|imposed| imposed.depth).max().unwrap_or(0))
    }
}

impl From<Vec<Imposed>> for Conditions {
    fn from(imposed: Vec<Imposed>) -> Self {
        Self(imposed.into())
    }
}

impl Deref for Conditions {
    type Target = [Imposed];

    fn deref(&self) -> &[Imposed] {
        &self.0
    }
}
