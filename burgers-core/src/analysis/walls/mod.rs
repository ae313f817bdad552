//! Which conditions are imposed at each wall, and which unknown each one sets.

mod blocks;
mod count;

use burgers_ir::Description;

use self::blocks::Block;
use self::count::WallCount;
use crate::analysis::frozen::Frozen;
use crate::grid::Grid;
use crate::grid::layout::Planes;
use crate::message::Refusal;
use crate::problem::imposed::Conditions;
use crate::problem::{Domain, Instance};

/// A wall where a block has room for more conditions than it has, so that it can come to need one.
#[derive(Clone, Debug)]
pub struct Opening {
    pub axis: usize,
    pub side: usize,
    pub block: Block,
    pub given: usize,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub imposed: Conditions,
    pub openings: Vec<Opening>,
}

/// The initial data on a coarse grid, with the coefficients frozen there.
pub struct Start<'a> {
    pub instance: &'a Instance,
    pub domain: &'a Domain,
    pub grid: &'a Grid,
    pub values: &'a Planes,
    pub frozen: &'a Frozen,
}

impl Plan {
    pub fn new(start: &Start<'_>) -> Result<Self, Refusal> {
        let (mut imposed, mut openings) = (Vec::new(), Vec::new());
        for (axis, described) in start.instance.description.axes.iter().enumerate() {
            let Some(walls) = &described.walls else { continue };
            let blocks = Block::all(start.frozen, axis, start.domain.length(axis));
            for (side, wall) in walls.iter().enumerate() {
                WallCount::new(start, axis, side, wall, &blocks).settle(&mut imposed, &mut openings)?;
            }
        }
        Ok(Self { imposed: imposed.into(), openings })
    }

    /// Whether a wall turns outgoing waves of a first-order system into incoming ones. The fields that it leaves free
    /// follow one-sided stencils, which are then unstable above second order.
    pub fn reflects(&self, axis: usize) -> bool {
        self.openings.iter().any(|open| open.axis == axis && open.given > 0 && open.block.is_first_order())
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
