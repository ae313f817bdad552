//! Counts the conditions at one wall against what it needs.

mod surplus;

use super::{Opening, Plan, Start, field_names, wall_name};
use crate::analysis::frozen::Frozen;
use crate::analysis::walls::blocks::Block;
use crate::analysis::walls::fluxes::FluxWall;
use crate::message::{Refusal, counted};
use crate::problem::imposed::{Imposed, Weak};
use burgers_ir::{Condition, Description, Point, Wall};

/// A speed below this share of the fastest is at rest.
const AT_REST: f64 = 1e-9;

/// The highest derivative of `field` across the wall in a condition.
pub(super) fn order_in(condition: &Condition, axis: usize, field: usize) -> Option<usize> {
    let jets = condition.residual.entries.iter().map(|entry| entry.jet);
    jets.filter(|jet| jet.as_field() == Some(field)).map(|jet| jet.order[axis]).max()
}

pub(super) struct WallCount<'a> {
    start: &'a Start<'a>,
    axis: usize,
    side: usize,
    wall: &'a Wall,
    blocks: &'a [Block],
    required: Vec<usize>,
    allowed: Vec<usize>,
    /// Those that are to set a field.
    conditions: Vec<&'a Condition>,
    /// Each of them with its field.
    assigned: Vec<(&'a Condition, usize)>,
    /// The conditions that upwind schemes meet in another way, and the fields of those that are not assigned as well.
    weak: Vec<(&'a Condition, usize, Weak)>,
    aside: Vec<usize>,
    /// The fields that a condition sets only if it can set no other.
    densities: Vec<(&'a Condition, usize)>,
}

impl<'a> WallCount<'a> {
    pub(super) fn new(start: &'a Start<'a>, axis: usize, side: usize, wall: &'a Wall, blocks: &'a [Block]) -> Self {
        let required: Vec<usize> = blocks.iter().map(|block| block.required(start.frozen, side, AT_REST)).collect();
        let (conditions, (assigned, weak, aside)) = (wall.conditions.iter().collect(), Default::default());
        let flux_wall = FluxWall { start, axis, side };
        let densities = wall.conditions.iter().filter_map(|own| Some((own, flux_wall.density_in(own)?))).collect();
        let mut count = Self {
            start,
            axis,
            side,
            wall,
            blocks,
            allowed: required.clone(),
            required,
            conditions,
            assigned,
            weak,
            aside,
            densities,
        };
        let is_open_to_doubt = |(block, &required): (&Block, &usize)| {
            required < block.capacity() || (block.is_first_order() && required > 1)
        };
        if blocks.iter().zip(&count.required).any(is_open_to_doubt) {
            count.widen_allowance();
        }
        count
    }

    fn description(&self) -> &'a Description {
        &self.start.instance.description
    }

    /// A condition is also in order if the flow enters at a later time, or with the value that the condition sets. And
    /// that value, such as a solid wall's zero flow, may leave fewer waves to enter.
    fn widen_allowance(&mut self) {
        let (mut allowed, mut required) = (self.allowed.clone(), self.required.clone());
        for (allowed, block) in allowed.iter_mut().zip(self.blocks) {
            *allowed = block.allowed(self.start.frozen, self.side, AT_REST).max(*allowed);
        }
        self.for_each_moment(|moment, frozen| {
            for (index, block) in self.blocks.iter().enumerate() {
                let now = block.required(frozen, self.side, AT_REST);
                allowed[index] = allowed[index].max(now);
                if moment == 0 && block.is_first_order() && block.fields.len() > 1 {
                    required[index] = required[index].min(now);
                }
            }
        });
        (self.allowed, self.required) = (allowed, required);
    }

    /// Whether all the waves of a block enter, as far as the initial data and the times can tell.
    fn always_enters(&self, block: usize) -> bool {
        let mut enters = true;
        self.for_each_moment(|_, frozen| enters &= self.blocks[block].enters_everywhere(frozen, self.side, AT_REST));
        enters
    }

    /// Freezes the initial data at times from the start to the end, with the values that the wall is given.
    fn for_each_moment(&self, mut visit: impl FnMut(usize, &Frozen)) {
        const TIMES: usize = 16;
        let Start { instance, domain, grid, .. } = *self.start;
        let (mut frozen, mut values) = (Frozen::new(instance, grid), self.start.values.clone());
        let fixed =
            self.wall.from_exact.iter().chain(&self.wall.conditions).filter_map(|condition| condition.fixed.as_ref());
        let face = grid.face(self.axis, self.side);
        for moment in 0..=TIMES {
            let t = domain.time[0] + (domain.time[1] - domain.time[0]) * moment as f64 / TIMES as f64;
            for (fixed, node) in fixed.clone().flat_map(|fixed| face.clone().map(move |node| (fixed, node))) {
                let x = grid.position(node);
                let value = fixed.value.evaluate(Point { parameters: &instance.parameters, t, x }, |_| f64::NAN)[0];
                values.set(fixed.field, node, value);
            }
            frozen.update(t, values.view());
            visit(moment, &frozen);
        }
    }

    /// The highest derivative of a field across the wall, in its block's equations.
    fn order_of(&self, field: usize) -> usize {
        let block = &self.blocks[self.block_of(field)];
        block.orders[block.fields.partition_point(|&known| known < field)]
    }

    fn block_of(&self, field: usize) -> usize {
        self.blocks.iter().position(|block| block.fields.contains(&field)).expect("every field has a block")
    }

    /// The field whose conditions a field shares: one on a velocity, such as an absorbing one, counts for its field.
    fn owner(&self, field: usize) -> usize {
        self.description().fields[field].velocity_of.unwrap_or(field)
    }

    fn capacity(&self, field: usize) -> usize {
        let block = &self.blocks[self.block_of(field)];
        let family =
            block.fields.iter().zip(&block.orders).filter(|(other, _)| self.owner(**other) == self.owner(field));
        family.map(|(_, order)| order.div_ceil(2)).max().unwrap_or(0)
    }

    fn given(&self, block: usize) -> usize {
        self.assigned.iter().filter(|(_, field)| self.block_of(*field) == block).count()
    }

    /// With the conditions that are met in another way.
    fn covered(&self, block: usize) -> usize {
        self.given(block) + self.aside.iter().filter(|&&field| self.block_of(field) == block).count()
    }

    fn has_room(&self, condition: &Condition, field: usize) -> bool {
        let same_owner = || self.assigned.iter().filter(|(_, other)| self.owner(*other) == self.owner(field));
        let order = order_in(condition, self.axis, field);
        let lone = |condition: &Condition| condition.residual.entries.len() == 1;
        let repeats = |&(other, set): &(&Condition, usize)| lone(other) && order_in(other, self.axis, set) == order;
        same_owner().count() < self.capacity(field)
            && !(lone(condition) && same_owner().any(repeats))
            && self.given(self.block_of(field)) < self.allowed[self.block_of(field)]
    }

    /// The fields that a condition could set, the most natural first.
    fn candidates(&self, condition: &Condition) -> Vec<usize> {
        let fields = 0..self.description().fields.len();
        let mut fields: Vec<(usize, usize)> =
            fields.filter_map(|f| Some((f, order_in(condition, self.axis, f)?))).collect();
        let is_density = |field: usize| {
            self.densities.iter().any(|&(own, density)| std::ptr::eq(own, condition) && density == field)
        };
        fields.sort_by_key(|&(field, order)| {
            (is_density(field), self.owner(field) == field || order > 0, usize::MAX - order)
        });
        fields.into_iter().map(|(field, _)| field).collect()
    }

    /// Gives every condition a field, if that can be done.
    fn assign_all(&mut self) -> bool {
        const TRIES: usize = 10_000;
        self.assign(0, true, &mut TRIES.clone()) || self.assign(0, false, &mut TRIES.clone())
    }

    /// Gives one more condition a field, if there is room for it.
    fn take(&mut self, condition: &'a Condition) -> bool {
        let field = self.candidates(condition).into_iter().find(|&field| self.has_room(condition, field));
        self.assigned.extend(field.map(|field| (condition, field)));
        field.is_some()
    }

    /// Gives each condition from `next` on a field, such that every block has enough if `complete` is asked for.
    fn assign(&mut self, next: usize, complete: bool, tries: &mut usize) -> bool {
        let Some(&condition) = self.conditions.get(next) else {
            return !complete || (0..self.blocks.len()).all(|block| self.covered(block) >= self.required[block]);
        };
        for field in self.candidates(condition) {
            if *tries > 0 && self.has_room(condition, field) {
                *tries -= 1;
                self.assigned.push((condition, field));
                if self.assign(next + 1, complete, tries) {
                    return true;
                }
                self.assigned.pop();
            }
        }
        false
    }

    /// Takes from `exact` what a block with too few conditions, or with none, can use.
    fn supply_from_exact(&mut self) {
        let wanted: Vec<usize> = (0..self.blocks.len())
            .map(|block| if self.covered(block) == 0 { self.allowed[block] } else { self.required[block] })
            .collect();
        let mut offers: Vec<(&Condition, usize)> =
            self.wall.from_exact.iter().filter_map(|offer| Some((offer, *self.candidates(offer).first()?))).collect();
        let on_axis = self.is_singular();
        offers.sort_by_key(|&(offer, field)| {
            let order = order_in(offer, self.axis, field).unwrap_or(0);
            (on_axis && order.is_multiple_of(2), order, usize::MAX - self.order_of(field))
        });
        for (offer, field) in offers {
            if self.covered(self.block_of(field)) < wanted[self.block_of(field)] && self.has_room(offer, field) {
                self.assigned.push((offer, field));
            }
        }
    }

    fn is_singular(&self) -> bool {
        let frozen = self.start.frozen;
        frozen.on_wall(self.axis, self.side).all(|sample| !frozen.is_finite_at(sample))
    }

    /// Whether a field diffuses here as from the axis of a cylinder or the centre of a sphere, where a Dirichlet
    /// condition has no effect on the solution. With a term such as `-u/r^2`, the field is zero there and may be given
    /// so.
    fn is_symmetry_axis(&self, field: usize) -> bool {
        let (frozen, axis) = (self.start.frozen, self.axis);
        let [value, Some(slope), Some(curvature)] = [0, 1, 2].map(|order| frozen.own_entry(field, axis, order)) else {
            return false;
        };
        frozen.on_wall(axis, self.side).all(|wall| {
            let inside = frozen.inside(wall, axis);
            let radius = frozen.position(inside)[axis] - frozen.position(wall)[axis];
            !frozen.coefficient(slope, wall).is_finite()
                && value.is_none_or(|value| frozen.coefficient(value, wall).is_finite())
                && radius * frozen.coefficient(slope, inside) > 0.99 * frozen.coefficient(curvature, inside)
        })
    }

    /// Whether a condition gives the rate of a field, and none its value.
    fn is_ode_at_wall(&self, field: usize) -> bool {
        let is_own = |other: usize| self.owner(other) == self.owner(field);
        let own = || self.assigned.iter().filter(|(_, other)| is_own(*other));
        own().any(|(condition, _)| condition.evolves.iter().any(|&other| is_own(other)))
            && own().all(|&(condition, other)| order_in(condition, self.axis, other) > Some(0))
    }

    pub(super) fn settle(mut self, imposed: &mut Vec<Imposed>, plan: &mut Plan) -> Result<(), Refusal> {
        self.sort_out(plan)?;
        if let Some((condition, field)) =
            self.assigned.iter().find(|(condition, field)| condition.fixed.is_some() && self.is_symmetry_axis(*field))
        {
            let (description, axis) = (self.description(), self.axis);
            let (name, wall) = (&description.fields[*field].name, wall_name(description, axis, self.side));
            let message =
                format!("no value of {name} can be held at {wall}: it is an axis, where the solution finds its own");
            let help =
                format!("give the symmetry there instead: `{name}_{} = 0` at that wall", description.axes[axis].name);
            return Err(Refusal::new(message, help).at(&condition.span));
        }
        self.close_solid_wall(plan);
        self.supply_from_exact();
        for (index, block) in self.blocks.iter().enumerate() {
            let given = self.covered(index);
            if given < self.required[index] {
                return Err(self.too_few(index));
            }
            if given < block.fields.iter().filter(|&&f| self.owner(f) == f).map(|&f| self.capacity(f)).sum() {
                plan.openings.push(Opening { axis: self.axis, side: self.side, block: block.clone(), given });
            }
        }
        self.assigned
            .sort_by_key(|&(condition, field)| (condition.fixed.is_none(), order_in(condition, self.axis, field)));
        for (index, &(condition, field)) in self.assigned.iter().enumerate() {
            let earlier = self.assigned[..index].iter().filter(|(_, other)| self.owner(*other) == self.owner(field));
            let (depth, evolves) = (earlier.count(), self.is_ode_at_wall(field));
            let velocity = self.description().fields.iter().position(|other| other.velocity_of == Some(field));
            let companion = condition.on_velocity.as_deref().zip(velocity);
            let weak = self.weak.iter().find(|(own, ..)| std::ptr::eq(*own, condition)).map(|(.., weak)| weak);
            for (condition, field) in [(condition, field)].into_iter().chain(companion) {
                let condition = Condition { on_velocity: None, ..condition.clone() };
                imposed.push(Imposed {
                    axis: self.axis,
                    side: self.side,
                    field,
                    depth,
                    evolves,
                    condition,
                    weak: weak.cloned(),
                });
            }
        }
        // The data of a flux are looked at like those of any other condition.
        for (condition, field, weak) in
            self.weak.into_iter().filter(|(.., weak)| !self.aside.is_empty() && matches!(weak, Weak::Flux(_)))
        {
            let (condition, weak) = (condition.clone(), Some(weak));
            imposed.push(Imposed {
                axis: self.axis,
                side: self.side,
                field,
                depth: 0,
                evolves: false,
                condition,
                weak,
            });
        }
        Ok(())
    }

    fn too_few(&self, index: usize) -> Refusal {
        let (description, block) = (self.description(), &self.blocks[index]);
        let (wall, names) = (wall_name(description, self.axis, self.side), field_names(description, block));
        let reason = if block.is_first_order() { ": the flow enters there" } else { "" };
        let message = match (self.covered(index), self.required[index]) {
            (0, 1) => format!("the wall {wall} has no boundary condition for {names}{reason}"),
            (given, required) => {
                format!(
                    "the wall {wall} needs {} for {names}, but has {given}{reason}",
                    counted(required, "boundary condition")
                )
            }
        };
        let used = |field: usize| self.assigned.iter().filter(|(_, other)| self.owner(*other) == field).count();
        let field =
            block.fields.iter().copied().find(|&field| used(field) < self.capacity(field)).unwrap_or(block.fields[0]);
        let argument = |(axis, own): (usize, &'a burgers_ir::Axis)| {
            if axis == self.axis { &self.wall.position } else { &own.name }
        };
        let arguments: String =
            description.axes.iter().enumerate().map(|axis| format!("{}, ", argument(axis))).collect();
        let (name, axis) = (&description.fields[field].name, &description.axes[self.axis]);
        let [value, slope] =
            [name.clone(), format!("{name}_{}", axis.name)].map(|left| format!("`{left}({arguments}t) = 0`"));
        let help = match (self.is_singular(), block.is_first_order()) {
            (true, _) if self.is_symmetry_axis(field) => format!("on an axis of symmetry, add {slope}"),
            (true, _) => format!("on an axis, add {value} if {name} vanishes there, as a swirl does, or else {slope}"),
            (_, true) => format!("add one, such as {value}; a zero slope for every field leaves the wall open"),
            _ if used(field) > 0 => format!("add another, such as {slope}"),
            _ => format!("add one, such as {value} or {slope}, or write `periodic {}`", axis.name),
        };
        Refusal::new(message, help).at(&axis.interval.span)
    }
}
