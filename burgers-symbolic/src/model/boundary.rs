//! Conditions that hold at more than one wall: `u = 0 on boundary`, and `u(0, t) = u(L, t)` for a period.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::Span;

use super::Model;
use super::equations::{Sides, jets};
use super::errors::Read;
use super::outline::Equality;
use super::places::Place;
use super::reader::Reader;
use crate::expr::{Orders, Symbol, Variable};

/// A statement, with the places at which it takes its fields.
pub(super) type Placed = (Sides, Vec<(Place, Span)>);

impl Reader<'_> {
    /// Makes each axis periodic whose walls the text joins, and returns the other conditions.
    pub fn take_periods(&mut self, mut conditions: Vec<Placed>, model: &mut Model) -> Vec<Placed> {
        // For each axis, its first joining condition and the fields whose values are joined.
        let mut joined = BTreeMap::<usize, (Span, BTreeSet<usize>)>::new();
        conditions.retain(|(sides, places)| {
            let Some(Symbol::Field(field, orders)) = sides.left.as_symbol().filter(|_| sides.left == sides.right)
            else {
                return true;
            };
            let Some(axis) = self.joined_axis(places, model) else { return true };
            let fields = &mut joined.entry(axis).or_insert_with(|| (sides.span.clone(), BTreeSet::new())).1;
            fields.extend((orders == Orders::NONE).then_some(field));
            false
        });
        for (axis, (span, fields)) in joined {
            let missing = (0..model.fields.len()).find(|field| !fields.contains(field));
            let is_walled = |(_, places): &&Placed| {
                places.iter().any(|(place, _)| matches!(place, Place::At(Variable::Axis(own), _) if *own == axis))
            };
            let name = &self.scope.names.axes[axis];
            let fault = match missing {
                _ if model.axes[axis].periodic => None,
                Some(field) => Some(format!("the values of `{}` are not joined", self.scope.names.fields[field])),
                None => conditions
                    .iter()
                    .find(is_walled)
                    .map(|(sides, _)| format!("`{}` is a wall condition", self.typed(&sides.span))),
            };
            if let Some(fault) = fault {
                let help =
                    format!("the walls can be joined only as a period of every field, which `periodic {name}` says");
                _ = self.errors.fail::<()>(&span, format!("this joins two walls, but {fault}"), help);
            } else {
                model.axes[axis].periodic = true;
            }
        }
        conditions
    }

    /// The axis whose two ends `places` are.
    fn joined_axis(&self, places: &[(Place, Span)], model: &mut Model) -> Option<usize> {
        let [(Place::At(Variable::Axis(axis), first), span), (Place::At(other, second), _)] = places else {
            return None;
        };
        let ends = model.axes[*axis].range.as_ref().filter(|_| *other == Variable::Axis(*axis))?.ends.clone();
        let are_ends = |pair: &[_; 2]| (0..2).all(|side| self.constants.is_same(pair[side], &ends[side]));
        let typed = [[first, second], [second, first]].into_iter().find(are_ends)?;
        let what = format!("the condition at {}", self.scope.names.axes[*axis]);
        typed.into_iter().zip(&ends).for_each(|(at, end)| self.assume(at, end, &what, span, model));
        Some(*axis)
    }

    /// The line is read once for each wall, since `u_n` differs between them.
    pub fn add_on_boundary(&mut self, line: &Equality<'_>, model: &mut Model) -> Read<()> {
        let walled = model.axes.iter().enumerate().filter(|(_, axis)| !axis.periodic);
        let ranges: Vec<_> = walled.filter_map(|(index, axis)| Some((index, axis.range.clone()?))).collect();
        if ranges.is_empty() {
            let help = "a coordinate has walls if it has a range and is not periodic";
            return self.errors.fail(&line.span, "this problem has no boundary", help);
        }
        for (axis, range) in &ranges {
            for (side, end) in range.ends.iter().enumerate() {
                self.context.wall = Some((*axis, side));
                let sides = self.sides(line);
                self.context.wall = None;
                let sides = sides?;
                if let Some((_, span)) = self.context.places.iter().find(|(place, _)| *place != Place::Everywhere) {
                    return self.errors.fail(span, "this names a place, and so does `on boundary`", "keep one");
                }
                let is_tangential =
                    |orders: Orders| ranges.iter().any(|(other, _)| other != axis && orders.space[*other] > 0);
                if jets(&(&sides.left - &sides.right)).any(|(_, orders)| is_tangential(orders)) {
                    let help =
                        "write `u_n` for the derivative along the outward normal, or give each wall its condition";
                    return self.errors.fail(&line.span, "this differentiates along some of the walls", help);
                }
                let place = (Place::At(Variable::Axis(*axis), end.clone()), line.span.clone());
                for part in self.real_statements(sides)? {
                    self.add_condition(&part, std::slice::from_ref(&place), model)?;
                }
            }
        }
        Ok(())
    }
}
