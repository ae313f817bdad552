//! Which conditions are imposed at each wall, and which unknown each one sets.

mod blocks;
mod count;

use std::borrow::Cow;

use burgers_ir::{Description, Form};

use self::blocks::Block;
use self::count::WallCount;
use crate::analysis::frozen::Frozen;
use crate::grid::layout::Planes;
use crate::grid::{Nodes, direction};
use crate::message::Refusal;
use crate::problem::imposed::Imposed;
use crate::problem::{Domain, Instance};

/// A wall where a block has room for more conditions than it has, so that it can come to need one.
#[derive(Clone, Debug)]
pub struct Opening {
    pub axis: usize,
    pub side: usize,
    pub block: Block,
    pub given: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub imposed: Vec<Imposed>,
    pub openings: Vec<Opening>,
}

/// The initial data on a coarse grid, with the coefficients frozen there.
pub struct Start<'a> {
    pub instance: &'a Instance,
    pub domain: &'a Domain,
    pub axes: &'a [Nodes],
    pub values: &'a Planes,
    pub frozen: &'a Frozen,
}

impl Plan {
    pub fn new(start: &Start<'_>) -> Result<Self, Refusal> {
        let mut plan = Self::default();
        for (axis, described) in start.instance.description.axes.iter().enumerate() {
            let Some(walls) = &described.walls else { continue };
            let blocks = Block::all(start.frozen, direction(axis, start.axes.len()), start.domain.length(axis));
            for (side, wall) in walls.iter().enumerate() {
                WallCount::new(start, axis, side, wall, &blocks).settle(&mut plan)?;
            }
        }
        Ok(plan)
    }

    /// Where a wall gives a rate, its value follows the equation like any other, and the conditions set unknowns beyond
    /// it. That makes the rate exact, but only in a form whose terms are those that the conditions hold.
    pub fn for_form(&self, form: &Form) -> Cow<'_, Self> {
        let mut plan = Cow::Borrowed(self);
        if self.evolves() && form.is_pointwise() {
            plan.to_mut().imposed.iter_mut().for_each(|imposed| imposed.depth += usize::from(imposed.evolves));
        }
        plan
    }

    pub fn evolves(&self) -> bool {
        self.imposed.iter().any(|imposed| imposed.evolves)
    }

    /// Whether a wall turns outgoing waves of a first-order system into incoming ones. The fields that it leaves free
    /// follow one-sided stencils, which are then unstable above second order.
    pub fn reflects(&self, axis: usize) -> bool {
        self.openings.iter().any(|open| open.axis == axis && open.given > 0 && open.block.is_first_order())
    }

    /// A field's ghost unknowns at the two walls of an axis.
    pub fn extra(&self, axis: usize, field: usize) -> [usize; 2] {
        let own = |side| {
            self.imposed
                .iter()
                .filter(move |imposed| (imposed.axis, imposed.side, imposed.field) == (axis, side, field))
        };
        [0, 1].map(|side| own(side).map(|imposed| imposed.depth).max().unwrap_or(0))
    }
}

/// `x = 2`
pub fn wall_name(description: &Description, axis: usize, side: usize) -> String {
    let axis = &description.axes[axis];
    format!("{} = {}", axis.name, axis.walls.as_ref().map_or("", |walls| &walls[side].position))
}

/// `u and v`: the user's fields in a block.
pub fn field_names(description: &Description, block: &Block) -> String {
    let own = block.fields.iter().map(|&field| &description.fields[field]).filter(|field| field.velocity_of.is_none());
    own.map(|field| field.name.as_str()).collect::<Vec<_>>().join(" and ")
}
