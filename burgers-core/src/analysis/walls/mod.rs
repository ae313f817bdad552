//! Which conditions are imposed at each wall, and which unknown each one sets.

mod blocks;
mod count;
mod fluxes;
pub mod spare;
pub mod steady;

use burgers_ir::{Description, Span};

use self::blocks::Block;
use self::count::WallCount;
use self::spare::{Compared, Spare};
use crate::analysis::frozen::Frozen;
use crate::grid::Grid;
use crate::grid::layout::Planes;
use crate::message::Refusal;
use crate::problem::imposed::{Conditions, OpenWall};
use crate::problem::{Domain, Instance};
use crate::space::faces::WallFlux;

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
    pub imposed: Conditions,
    pub openings: Vec<Opening>,
    /// Those that waves can reach from outside.
    pub open: Vec<OpenWall>,
    /// The fluxes that vanish at a solid wall, besides those that conditions give.
    pub stopped: Vec<WallFlux>,
    pub spare: Vec<Spare>,
    /// The conditions that only upwind schemes can meet.
    pub needs_upwinding: Vec<Span>,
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
        let (mut imposed, mut plan) = (Vec::new(), Self::default());
        if start.instance.description.is_steady {
            return Ok(Self { imposed: steady::constraint_conditions(&start.instance.description)?.into(), ..plan });
        }
        for (axis, described) in start.instance.description.axes.iter().enumerate() {
            let Some(walls) = &described.walls else { continue };
            let blocks = Block::all(start.frozen, axis, start.domain.length(axis));
            for (side, wall) in walls.iter().enumerate() {
                WallCount::new(start, axis, side, wall, &blocks).settle(&mut imposed, &mut plan)?;
            }
        }
        plan.compare_spare_conditions(start)?;
        Ok(Self { imposed: imposed.into(), ..plan })
    }

    /// Refuses at once a spare condition that the initial data miss by far.
    fn compare_spare_conditions(&self, start: &Start<'_>) -> Result<(), Refusal> {
        let Start { instance, domain, grid, values, .. } = *start;
        self.spare.iter().try_for_each(|spare| {
            let tolerance = |field: usize| 0.05 * values.layout.magnitude(field, values) + 1e-14;
            let initial = Compared {
                grid,
                times: &domain.time[..1],
                value: &|_, field, node| values.get(field, node),
                tolerances: &(0..values.layout.planes).map(tolerance).collect::<Vec<_>>(),
                has_jumps: true,
            };
            // Zero data set no scale to judge by.
            let has_scale = spare
                .condition
                .residual
                .entries
                .iter()
                .any(|entry| entry.jet.as_field().is_some_and(|field| tolerance(field) > 1e-13));
            if has_scale { spare.compare(instance, &initial).map(drop) } else { Ok(()) }
        })
    }

    /// Whether a wall turns outgoing waves of a first-order system into incoming ones. The fields that it leaves free
    /// follow one-sided stencils, which are then unstable above second order.
    pub fn reflects(&self, axis: usize) -> bool {
        self.openings.iter().any(|open| open.axis == axis && open.given > 0 && open.block.is_first_order())
            || self.imposed.fluxes().any(|(own, _)| own == axis)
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
    match &own.map(|field| field.name.as_str()).collect::<Vec<_>>()[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        names => names.concat(),
    }
}
