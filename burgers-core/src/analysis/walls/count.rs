//! Counts the conditions at one wall against what it needs.

use super::{Opening, Start, field_names, wall_name};
use crate::analysis::frozen::Frozen;
use crate::analysis::walls::blocks::Block;
use crate::message::{Refusal, counted};
use crate::problem::imposed::Imposed;
use burgers_ir::{Condition, Description, Point, Wall};

/// A speed below this share of the fastest is at rest.
const AT_REST: f64 = 1e-9;

/// The highest derivative of `field` across the wall in a condition.
fn order_in(condition: &Condition, axis: usize, field: usize) -> Option<usize> {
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
    /// Each condition with the field that it sets.
    assigned: Vec<(&'a Condition, usize)>,
}

impl<'a> WallCount<'a> {
    pub(super) fn new(start: &'a Start<'a>, axis: usize, side: usize, wall: &'a Wall, blocks: &'a [Block]) -> Self {
        let required: Vec<usize> = blocks.iter().map(|block| block.required(start.frozen, side, AT_REST)).collect();
        let mut count =
            Self { start, axis, side, wall, blocks, allowed: required.clone(), required, assigned: Vec::new() };
        if blocks.iter().zip(&count.required).any(|(block, &required)| required < block.capacity()) {
            count.widen_allowance();
        }
        count
    }

    fn description(&self) -> &'a Description {
        &self.start.instance.description
    }

    /// A condition is also in order if the flow enters at a later time, or with the value that the condition sets.
    fn widen_allowance(&mut self) {
        const TIMES: usize = 16;
        let Start { instance, domain, grid, .. } = *self.start;
        let (mut frozen, mut values) = (Frozen::new(instance, grid), self.start.values.clone());

        let fixed =
            self.wall.from_exact.iter().chain(&self.wall.conditions).filter_map(|condition| condition.fixed.as_ref());
        let face = grid.face(self.axis, self.side);
        for moment in 0..=TIMES + 1 {
            let t = domain.time[0] + (domain.time[1] - domain.time[0]) * moment.saturating_sub(1) as f64 / TIMES as f64;
            for (fixed, node) in
                fixed.clone().filter(|_| moment > 0).flat_map(|fixed| face.clone().map(move |node| (fixed, node)))
            {
                let x = grid.position(node);
                let value = fixed.value.evaluate(Point { parameters: &instance.parameters, t, x }, |_| f64::NAN)[0];
                values.set(fixed.field, node, value);
            }
            frozen.update(t, values.view());
            for (allowed, block) in self.allowed.iter_mut().zip(self.blocks) {
                *allowed = block.allowed(&frozen, self.side, AT_REST).max(*allowed);
            }
        }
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
        fields.sort_by_key(|&(field, order)| (self.owner(field) == field || order > 0, usize::MAX - order));
        fields.into_iter().map(|(field, _)| field).collect()
    }

    /// Gives each condition from `next` on a field, such that every block has enough if `complete` is asked for.
    fn assign(&mut self, next: usize, complete: bool, tries: &mut usize) -> bool {
        let Some(condition) = self.wall.conditions.get(next) else {
            return !complete || (0..self.blocks.len()).all(|block| self.given(block) >= self.required[block]);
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
            .map(|block| if self.given(block) == 0 { self.allowed[block] } else { self.required[block] })
            .collect();
        let mut offers: Vec<(&Condition, usize)> =
            self.wall.from_exact.iter().filter_map(|offer| Some((offer, *self.candidates(offer).first()?))).collect();
        let on_axis = self.is_singular();
        offers.sort_by_key(|&(offer, field)| {
            let (order, block) = (order_in(offer, self.axis, field).unwrap_or(0), &self.blocks[self.block_of(field)]);
            let highest = block.orders[block.fields.partition_point(|&known| known < field)];
            (on_axis && order.is_multiple_of(2), order, usize::MAX - highest)
        });
        for (offer, field) in offers {
            if self.given(self.block_of(field)) < wanted[self.block_of(field)] && self.has_room(offer, field) {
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

    pub(super) fn settle(mut self, imposed: &mut Vec<Imposed>, openings: &mut Vec<Opening>) -> Result<(), Refusal> {
        const TRIES: usize = 10_000;
        if !self.assign(0, true, &mut TRIES.clone()) && !self.assign(0, false, &mut TRIES.clone()) {
            return Err(self.too_many());
        }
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
        self.supply_from_exact();
        for (index, block) in self.blocks.iter().enumerate() {
            let given = self.given(index);
            if given < self.required[index] {
                return Err(self.too_few(index));
            }
            if given < block.fields.iter().filter(|&&f| self.owner(f) == f).map(|&f| self.capacity(f)).sum() {
                openings.push(Opening { axis: self.axis, side: self.side, block: block.clone(), given });
            }
        }
        self.assigned
            .sort_by_key(|&(condition, field)| (condition.fixed.is_none(), order_in(condition, self.axis, field)));
        for (index, &(condition, field)) in self.assigned.iter().enumerate() {
            let earlier = self.assigned[..index].iter().filter(|(_, other)| self.owner(*other) == self.owner(field));
            let (depth, evolves) = (earlier.count(), self.is_ode_at_wall(field));
            let velocity = self.description().fields.iter().position(|other| other.velocity_of == Some(field));
            let companion = condition.on_velocity.as_deref().zip(velocity);
            for (condition, field) in [(condition, field)].into_iter().chain(companion) {
                let condition = Condition { on_velocity: None, ..condition.clone() };
                imposed.push(Imposed { axis: self.axis, side: self.side, field, depth, evolves, condition });
            }
        }
        Ok(())
    }

    fn too_many(&mut self) -> Refusal {
        let mut spare = None;
        for condition in &self.wall.conditions {
            match self.candidates(condition).into_iter().find(|&field| self.has_room(condition, field)) {
                Some(field) => self.assigned.push((condition, field)),
                None => spare = spare.or(Some(condition)),
            }
        }
        let (spare, wall) =
            (spare.unwrap_or(&self.wall.conditions[0]), wall_name(self.description(), self.axis, self.side));
        let field = self.candidates(spare).first().copied().unwrap_or(0);
        let (block, name) = (self.block_of(field), &self.description().fields[field].name);
        let (names, axis) =
            (field_names(self.description(), &self.blocks[block]), &self.description().axes[self.axis].name);
        let message = match self.allowed[block] {
            _ if self.capacity(field) == 0 => {
                format!(
                    "too many boundary conditions: {name} needs none at {wall}, since nothing carries or spreads it along {axis}"
                )
            }
            0 if self.blocks[block].is_first_order() => {
                format!(
                    "too many boundary conditions: the wall {wall} is an outflow for {names}, where the solution leaves and no value can be forced"
                )
            }
            allowed if self.given(block) < allowed => {
                format!("too many boundary conditions on {name} at {wall}: this one repeats or contradicts another")
            }
            allowed => format!(
                "too many boundary conditions at {wall}: this wall takes {} for {names}",
                counted(allowed, "condition")
            ),
        };
        Refusal::new(message, "remove this condition").at(&spare.span)
    }

    fn too_few(&self, index: usize) -> Refusal {
        let (description, block) = (self.description(), &self.blocks[index]);
        let (wall, names) = (wall_name(description, self.axis, self.side), field_names(description, block));
        let reason = if block.is_first_order() { ": the flow enters there" } else { "" };
        let message = match (self.given(index), self.required[index]) {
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
            (_, true) => format!("add one, such as {value}"),
            _ if used(field) > 0 => format!("add another, such as {slope}"),
            _ => format!("add one, such as {value} or {slope}, or write `periodic {}`", axis.name),
        };
        Refusal::new(message, help).at(&axis.interval.span)
    }
}
