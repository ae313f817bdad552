//! The conditions of fields with no time derivative. Each field takes as many along an axis as its order, at either wall.

use burgers_ir::{Condition, Description};

use super::count::order_in;
use crate::message::{Refusal, counted};
use crate::problem::constraints::own_order;
use crate::problem::imposed::Imposed;

/// The conditions along one axis that have been given a field.
struct Assigned<'a> {
    description: &'a Description,
    axis: usize,
    /// Each with its side and its field.
    taken: Vec<(&'a Condition, usize, usize)>,
}

/// How well a field must suit a condition, from the best down.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Fit {
    /// The condition reads no other field, and the field has no more than its share at this wall.
    Alone,
    /// It reads only fields with no time derivative.
    Sought,
    Shared,
    /// The field has more than half of its conditions at this wall.
    Lopsided,
    /// The condition does not read it, as in a system of first order with two conditions on one field.
    Any,
}

impl<'a> Assigned<'a> {
    fn order(&self, field: usize) -> usize {
        if self.description.fields[field].is_algebraic { own_order(self.description, field, self.axis) } else { 0 }
    }

    fn take(&mut self, condition: &'a Condition, side: usize, fit: Fit) -> bool {
        let fields = &self.description.fields;
        let read: Vec<usize> =
            (0..fields.len()).filter(|&field| order_in(condition, self.axis, field).is_some()).collect();
        let suits = |&field: &usize| {
            let own = || self.taken.iter().filter(|taken| taken.2 == field);
            own().count() < self.order(field)
                && (fit >= Fit::Lopsided
                    || own().filter(|taken| taken.1 == side).count() < self.order(field).div_ceil(2))
                && (fit == Fit::Any || read.contains(&field))
                && (fit > Fit::Sought || read.iter().all(|&other| fields[other].is_algebraic))
                && (fit > Fit::Alone || read.len() == 1)
        };
        let field = (0..fields.len()).rev().filter(suits).max_by_key(|&field| order_in(condition, self.axis, field));
        self.taken.extend(field.map(|field| (condition, side, field)));
        field.is_some()
    }

    fn lacking(&self) -> Option<usize> {
        (0..self.description.fields.len())
            .find(|&field| self.taken.iter().filter(|taken| taken.2 == field).count() < self.order(field))
    }

    fn refusal(&self, given: usize) -> Refusal {
        let (fields, axis) = (&self.description.fields, &self.description.axes[self.axis]);
        let needed = counted((0..fields.len()).map(|field| self.order(field)).sum(), "boundary condition");
        let message = format!("the equations need {needed} at the walls of {}, but have {given}", axis.name);
        let help = match self.lacking() {
            Some(field) => {
                format!("give `{0}` or `{0}_{1}` at a wall, or write `periodic {1}`", fields[field].name, axis.name)
            }
            None => "each field takes as many as its highest derivative; remove one".into(),
        };
        Refusal::new(message, help).at(&axis.interval.span)
    }
}

/// Where other fields evolve, the conditions that are left over are theirs.
pub fn constraint_conditions(description: &Description) -> Result<Vec<Imposed>, Refusal> {
    let mut imposed = Vec::new();
    for (axis, walls) in description.axes.iter().enumerate().filter_map(|(axis, own)| Some((axis, own.walls.as_ref()?)))
    {
        let mut assigned = Assigned { description, axis, taken: Vec::new() };
        let mut left: Vec<_> =
            (0..2).flat_map(|side| walls[side].conditions.iter().map(move |own| (own, side))).collect();
        let given = left.len();
        for fit in [Fit::Alone, Fit::Sought, Fit::Shared, Fit::Lopsided, Fit::Any] {
            left.retain(|&(condition, side)| {
                !((fit < Fit::Any || description.is_steady) && assigned.take(condition, side, fit))
            });
        }
        let mut offers: Vec<_> =
            (0..2).flat_map(|side| walls[side].from_exact.iter().map(move |own| (own, side))).collect();
        offers.sort_by_key(|(offer, _)| offer.residual.entries[0].jet.order);
        for (offer, side) in offers {
            let repeats = |taken: &(&Condition, usize, usize)| {
                taken.1 == side && taken.0.residual.entries == offer.residual.entries
            };
            _ = !assigned.taken.iter().any(repeats) && assigned.take(offer, side, Fit::Alone);
        }
        match left.first().filter(|_| description.is_steady) {
            Some((surplus, _)) => return Err(assigned.refusal(given).at(&surplus.span)),
            None if assigned.lacking().is_some() => return Err(assigned.refusal(given)),
            None => {}
        }
        assigned
            .taken
            .sort_by_key(|&(condition, _, field)| (condition.fixed.is_none(), order_in(condition, axis, field)));
        for (index, &(condition, side, field)) in assigned.taken.iter().enumerate() {
            let depth = assigned.taken[..index].iter().filter(|other| (other.1, other.2) == (side, field)).count();
            imposed.push(Imposed {
                axis,
                side,
                field,
                depth,
                evolves: false,
                condition: condition.clone(),
                weak: None,
            });
        }
    }
    Ok(imposed)
}
