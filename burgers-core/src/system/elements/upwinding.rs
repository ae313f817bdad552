//! A field that does not diffuse takes the slope at a moving edge from its upwind side. That damps the ripples which are
//! left where it passes from fine elements into coarse ones.

use burgers_ir::{Description, Entry, Jet, along};

use super::cells::Cells;
use super::operator::Operator;
use crate::space::elements::basis::{DEGREE, NODES, Nodal};

pub struct Upwinding {
    fields: usize,
    upwinded: Vec<usize>,
    /// By the element above an edge, then by field: the weight of the jump of the slope there, which is frozen for a step.
    weights: Vec<f64>,
}

impl Upwinding {
    pub fn new(description: &Description) -> Self {
        let (fields, entries) = (description.fields.len(), &description.pointwise.entries);
        let diffuses = |field: usize| entries.contains(&Entry { output: field, jet: Jet::field(field, along(0, 2)) });
        // Between fields that carry a wave together, upwinding each on its own can feed the wave.
        let carries_wave = |field: usize| {
            let is_other =
                |jet: Jet| jet.order[0] > 0 && jet.as_field().is_some_and(|other| other != field && !diffuses(other));
            entries.iter().any(|entry| entry.output == field && is_other(entry.jet))
        };
        Self {
            fields,
            upwinded: (0..fields).filter(|&field| !diffuses(field) && !carries_wave(field)).collect(),
            weights: Vec::new(),
        }
    }

    pub fn is_used(&self) -> bool {
        !self.upwinded.is_empty()
    }

    pub fn clear(&mut self) {
        self.weights.clear();
    }

    /// Sets the weights at the edges that are free to move, from the state that `operator` last differentiated.
    pub fn freeze(&mut self, cells: &Cells, operator: &Operator, is_free: &[bool], velocities: &[f64]) {
        for &field in &self.upwinded {
            self.weights.resize(cells.count() * self.fields, 0.0);
            for (below, above) in cells.pairs().filter(|&(_, above)| is_free[above]) {
                let speed = operator.own_partial(field, 1, above).map_or(0.0, |own| own[0]) + velocities[above];
                let downwind = if speed > 0.0 { below } else { above };
                self.weights[above * self.fields + field] = speed.abs() * cells.widths[downwind];
            }
        }
    }

    /// Turns rates that hold the mean slope at each edge into those with the upwind one.
    pub fn add_to(&self, cells: &Cells, operator: &Operator, rates: &mut [f64]) {
        for (index, weight) in self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let (above, field) = (index / self.fields, index % self.fields);
            let below = cells.neighbour(above, 0).expect("a wall is not upwinded");
            let jump = operator.jet(field, 1, above)[0] - operator.jet(field, 1, below)[DEGREE];
            let change = weight * jump / (cells.widths[below] + cells.widths[above]);
            rates[index * NODES] += change;
            rates[(below * self.fields + field) * NODES + DEGREE] += change;
        }
    }

    /// Its part of [`Operator::add_jacobian`].
    pub fn add_jacobian(&self, cells: &Cells, operator: &Operator, element: usize, weight: f64, block: &mut [Nodal]) {
        for &field in self.upwinded.iter().filter(|_| !self.weights.is_empty()) {
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                let own = self.weights[(element + side) % cells.count() * self.fields + field];
                let (node, factor) = (side * DEGREE, sign * weight * own);
                operator.end_tangent(cells, element, Jet::field(field, along(0, 1)), node, |column, tangent| {
                    block[column * self.fields + field][node] += factor * tangent;
                });
            }
        }
    }
}
