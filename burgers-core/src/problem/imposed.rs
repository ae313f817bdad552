//! The boundary conditions that a run imposes.

use std::ops::Deref;
use std::sync::Arc;

use burgers_ir::{Condition, Form};

use crate::grid::order;
use crate::space::faces::WallFlux;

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
    /// Set if upwind schemes meet the condition in another way than by solving it for that unknown.
    pub weak: Option<Weak>,
}

impl Imposed {
    /// Whether it holds a derivative along its wall.
    pub fn is_oblique(&self) -> bool {
        self.condition.residual.values.jets().any(|jet| !order::is_along(jet.order, self.axis))
    }
}

#[derive(Clone, Debug)]
pub enum Weak {
    /// It is one of the zero slopes of an [`OpenWall`].
    Open,
    Flux(Vec<WallFlux>),
}

/// A wall through which the waves of some fields leave, and none enter.
#[derive(Clone, Debug)]
pub struct OpenWall {
    pub axis: usize,
    pub side: usize,
    pub fields: Vec<usize>,
}

/// The conditions at all walls.
#[derive(Clone, Debug, Default)]
pub struct Conditions(Arc<[Imposed]>);

impl Conditions {
    /// Where a condition is an ODE, the wall's value follows the equation like any other, and the conditions set ghost
    /// unknowns instead. That makes the rate exact, but only in a form whose terms are those that the conditions hold.
    pub fn for_form(&self, form: &Form) -> Self {
        let deepen =
            |imposed: &Imposed| Imposed { depth: imposed.depth + usize::from(imposed.evolves), ..imposed.clone() };
        if self.any_evolves() && form.is_pointwise() { Self(self.iter().map(deepen).collect()) } else { self.clone() }
    }

    /// Those that upwind schemes solve for an unknown.
    pub fn without_weak(&self) -> Self {
        Self(self.iter().filter(|imposed| imposed.weak.is_none()).cloned().collect())
    }

    /// The fluxes that they take in place of others, each with its axis.
    pub fn fluxes(&self) -> impl Iterator<Item = (usize, &WallFlux)> {
        self.iter().flat_map(|imposed| {
            let fluxes = if let Some(Weak::Flux(fluxes)) = &imposed.weak { &fluxes[..] } else { &[] };
            fluxes.iter().map(|flux| (imposed.axis, flux))
        })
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
