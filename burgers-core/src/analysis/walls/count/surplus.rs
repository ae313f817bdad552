//! What becomes of conditions that a wall cannot take as equations for its values.
//!
//! They may give a flux, leave the wall open, or state values that the solution has anyway.

use burgers_ir::{Condition, Point};

use super::WallCount;
use crate::analysis::walls::fluxes::{FluxWall, GivenFlux};
use crate::analysis::walls::spare::Spare;
use crate::analysis::walls::{Plan, field_names, wall_name};
use crate::grid::order;
use crate::message::{Refusal, counted};
use crate::problem::imposed::{OpenWall, Weak};

impl<'a> WallCount<'a> {
    /// Assigns the conditions, and sets aside those that are weak or spare.
    pub(super) fn sort_out(&mut self, plan: &mut Plan) -> Result<(), Refusal> {
        let fits = self.assign_all();
        self.open_up(fits, plan);
        self.find_fluxes(fits, plan)?;
        if fits {
            return Ok(());
        }
        self.conditions.retain(|&condition| !self.weak.iter().any(|(weak, ..)| std::ptr::eq(*weak, condition)));
        self.aside = self.weak.iter().map(|(_, field, _)| *field).collect();
        let (slopes, others): (Vec<_>, Vec<_>) =
            self.conditions.iter().partition(|own| self.extrapolated(own).is_some());
        if slopes.is_empty() && self.assign_all() {
            return Ok(());
        }
        self.conditions = others;
        if !self.assign_all() {
            for condition in self.conditions.clone() {
                if !self.take(condition) {
                    plan.spare.push(self.spare(condition)?);
                }
            }
        }
        // A zero slope that is not needed says only that the field's value comes from inside.
        for condition in slopes {
            let block = self.block_of(self.candidates(condition)[0]);
            if self.covered(block) < self.required[block] {
                self.take(condition);
            }
        }
        Ok(())
    }

    /// Whether the equations hold no derivative of a field above the first, across the wall.
    fn is_carried(&self, field: usize) -> bool {
        let fields = &self.description().fields;
        self.order_of(field) <= 1
            && fields.iter().all(|other| other.velocity_of != Some(field))
            && fields[field].velocity_of.is_none()
    }

    /// The field of a condition such as `u_x = 0`, if that field does not diffuse.
    fn extrapolated(&self, condition: &Condition) -> Option<usize> {
        let (residual, on) = (&condition.residual, condition.residual.values.dependence());
        let [entry] = residual.entries[..] else { return None };
        let at_zero = || {
            residual.values.evaluate(Point { parameters: &self.start.instance.parameters, ..Point::default() }, |_| 0.0)
        };
        let is_plain = !(on.time || on.space || residual.partials.dependence().jet) && condition.evolves.is_empty();
        entry.jet.as_field().filter(|&field| {
            entry.jet.order == order::along(self.axis, 1) && is_plain && self.is_carried(field) && at_zero()[0] == 0.0
        })
    }

    /// Opens the wall for each first-order block whose fields all have a zero slope, and no other condition.
    fn open_up(&mut self, fits: bool, plan: &mut Plan) {
        let frozen = self.start.frozen;
        let slopes: Vec<_> = self.conditions.iter().filter_map(|&own| Some((own, self.extrapolated(own)?))).collect();
        if slopes.is_empty() || self.description().mass.is_some() {
            return;
        }
        let is_open = |&index: &usize| {
            let (fields, reads) = (&self.blocks[index].fields, |own: &&&Condition| {
                self.candidates(own).iter().any(|&field| self.block_of(field) == index)
            });
            fields.iter().all(|field| slopes.iter().any(|(_, own)| own == field))
                && self.conditions.iter().filter(reads).count() == fields.len()
        };
        let blocks: Vec<usize> = (0..self.blocks.len()).filter(is_open).collect();
        let fields: Vec<usize> = blocks.iter().flat_map(|&block| self.blocks[block].fields.iter().copied()).collect();
        let crossing = (0..frozen.rate_entries)
            .filter(|&entry| frozen.order(entry)[self.axis] > 0 && fields.contains(&frozen.entries[entry].output));
        // Where other fields drive these, a zero slope is not the same as no incoming wave.
        if fields.is_empty() || (fits && crossing.clone().any(|entry| !fields.contains(&frozen.field(entry)))) {
            return;
        }
        let is_carried = blocks.iter().any(|&block| self.blocks[block].capacity() > 0);
        let on = self.description().pointwise.partials.dependences();
        let can_turn = |entry: usize| {
            let on = on[self.description().pointwise.partials.outputs[entry]];
            on.jet || on.time
        };
        if is_carried && (blocks.iter().any(|&block| self.allowed[block] > 0) || crossing.clone().any(can_turn)) {
            plan.open.push(OpenWall { axis: self.axis, side: self.side, fields: fields.clone() });
            plan.needs_upwinding.extend((!fits).then(|| slopes[0].0.span.clone()));
        }
        self.weak.extend(
            slopes.into_iter().filter(|(_, field)| fields.contains(field)).map(|(own, field)| (own, field, Weak::Open)),
        );
    }

    /// A flux that the initial data meet at an inflow is a smooth problem, and stays an equation for the wall's value.
    fn find_fluxes(&mut self, fits: bool, plan: &mut Plan) -> Result<(), Refusal> {
        let (wall, mut found) =
            (FluxWall { start: self.start, axis: self.axis, side: self.side }, Vec::<(&Condition, GivenFlux)>::new());
        for &condition in self.conditions.iter().filter(|condition| condition.residual.partials.dependence().jet) {
            let fields =
                self.candidates(condition).into_iter().flat_map(|field| &self.blocks[self.block_of(field)].fields);
            let mut free = fields.filter(|&&field| found.iter().all(|(_, flux)| flux.field != field));
            let flux = free.find_map(|&field| wall.given_by(condition, field));
            found.extend(flux.map(|flux| (condition, flux)));
        }
        for (condition, flux) in &found {
            let block = self.block_of(flux.field);
            let own = || found.iter().filter(|(_, other)| self.block_of(other.field) == block);
            let is_closed = own().count() == self.blocks[block].fields.len();
            let is_weak = wall.degenerates(condition).unwrap_or_else(|| {
                !fits || (is_closed && (own().any(|(_, flux)| wall.starts_off(flux)) || !self.always_enters(block)))
            });
            if !is_weak {
                continue;
            }
            if wall.is_out_of_reach(flux) {
                let (name, wall) =
                    (&self.description().fields[flux.field].name, wall_name(self.description(), self.axis, self.side));
                let message = format!(
                    "the wall {wall} cannot hold this flux: {name} would pile up or drain there without bound, and never reach it"
                );
                return Err(Refusal::new(message, "check its value; a wall can stop a flow only if the flux vanishes at a full state, or with diffusion").at(&condition.span));
            }
            plan.needs_upwinding.extend((!fits).then(|| condition.span.clone()));
            self.weak.push((condition, flux.field, Weak::Flux(flux.faces.clone())));
        }
        Ok(())
    }

    /// Where a condition stops the flow of a nonlinear system, the fluxes that stop with it are held at zero. A shock
    /// that is reflected then loses no mass.
    pub(super) fn close_solid_wall(&self, plan: &mut Plan) {
        let wall = FluxWall { start: self.start, axis: self.axis, side: self.side };
        for &(condition, field) in &self.assigned {
            let block = &self.blocks[self.block_of(field)];
            let is_system = block.is_first_order()
                && block.fields.len() > 1
                && self.description().pointwise.partials.dependence().jet;
            let is_weak = self.weak.iter().any(|(weak, ..)| std::ptr::eq(*weak, condition));
            if is_system && !is_weak && wall.vanishes_with(&condition.residual.values, field) {
                plan.stopped.extend(wall.stopped_by(field));
            }
        }
    }

    /// A condition for which the wall has no room. Only values of fields that do not diffuse can be left to a comparison.
    fn spare(&self, condition: &Condition) -> Result<Spare, Refusal> {
        let (description, fields) = (self.description(), self.candidates(condition));
        let (wall, field) = (wall_name(description, self.axis, self.side), fields.first().copied().unwrap_or(0));
        let (block, name, axis) =
            (self.block_of(field), &description.fields[field].name, &description.axes[self.axis].name);
        let (names, is_first_order) =
            (field_names(description, &self.blocks[block]), self.blocks[block].is_first_order());
        let is_repeated = self.capacity(field) > 0 && self.given(block) < self.allowed[block];
        let (reason, help) = match self.allowed[block] {
            _ if self.capacity(field) == 0 => (
                format!("{name} needs none at {wall}, since nothing carries or spreads it along {axis}"),
                format!("remove this condition, or give {name} the diffusion that would let it act"),
            ),
            0 if is_first_order => (
                format!(
                    "the wall {wall} is an outflow for {names}, where the solution leaves and no value can be forced"
                ),
                format!(
                    "if {names} should leave there, remove this condition; if the wall is closed, set the flux to zero there instead; to hold a value against the flow takes diffusion"
                ),
            ),
            _ if is_repeated => {
                (format!("this one on {name} at {wall} repeats or contradicts another"), "keep one of them".into())
            }
            allowed => (
                format!("the wall {wall} takes {} for {names}", counted(allowed, "condition")),
                match is_first_order {
                    true => format!(
                        "keep those that describe the wall: a solid one needs only its normal flow set to zero, and an open one a zero slope along {axis} for every field"
                    ),
                    false => "keep only those that describe the wall".into(),
                },
            ),
        };
        let are_values =
            condition.residual.values.jets().all(|jet| jet.order == order::VALUE) && condition.evolves.is_empty();
        if is_repeated || !are_values || !fields.iter().all(|&field| self.is_carried(field)) {
            return Err(Refusal::new(format!("too many boundary conditions: {reason}"), help).at(&condition.span));
        }
        Ok(Spare { axis: self.axis, side: self.side, condition: condition.clone(), reason, help })
    }
}
