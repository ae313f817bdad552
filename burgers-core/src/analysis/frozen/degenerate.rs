//! Where diffusion that depends on the fields vanishes.
//!
//! The chain rule holds a node at rest there, although the true solution has a cusp and moves. The runs then agree with
//! each other on a wrong answer, so no error estimate can find the fault.

use super::{Frozen, Sample};
use crate::eval::Pass;
use crate::eval::sweep::prepared;
use crate::grid::layout::Planes;
use crate::simd::vector::max_abs;

/// A slope below this share of its peak may be zero, since the stencils of the samples are rough.
const FLAT: f64 = 1e-2;
/// A coefficient below this share of its peak has vanished.
const VANISHED: f64 = 1e-6;

impl Frozen {
    /// A place off the boundary where a field's own diffusion vanishes, for the state last frozen at time `t`.
    pub fn inner_degenerate_place(&mut self, t: f64) -> Option<[f64; 2]> {
        self.degenerate_samples(t)
            .into_iter()
            .find(|&sample| !self.is_on_edge(sample))
            .map(|sample| self.position(sample))
    }

    /// The samples at or beside which a field's own diffusion vanishes, for the state last frozen at time `t`.
    pub fn degenerate_samples(&mut self, t: f64) -> Vec<Sample> {
        let own = (0..self.fields).flat_map(|field| [(field, 0), (field, 1)]);
        let own = own.filter_map(|(field, direction)| self.own_entry(field, direction, 2));
        let nonlinear: Vec<usize> = own.filter(|&entry| self.reads_fields[entry]).collect();
        if nonlinear.is_empty() {
            return Vec::new();
        }
        let (inputs, mut nearby) = (self.inputs_at_nearest_zeros(), self.coefficients.clone());
        self.evaluator.run(Pass::Value(t), &prepared(&inputs), nearby.sink());
        let vanishes = |entry: usize, sample: Sample| {
            let (here, beside) = (self.coefficient(entry, sample), nearby.row(entry, sample[0])[sample[1]]);
            let least = VANISHED * self.peaks[entry];
            here.abs() <= least || beside.abs() <= least || (here.is_finite() && !beside.is_finite())
        };
        self.samples().filter(|&sample| nonlinear.iter().any(|&entry| vanishes(entry, sample))).collect()
    }

    /// The sampled jets, each set to zero wherever it passes through zero on the way to a neighbour.
    fn inputs_at_nearest_zeros(&self) -> Planes {
        let (mut inputs, [rows, columns]) = (self.inputs.clone(), self.inputs.layout.shape);
        for (plane, jet) in self.jets.iter().enumerate() {
            let peak = (0..rows).map(|row| max_abs(self.inputs.row(plane, row))).fold(0.0, f64::max);
            let flat = if jet.order == [0, 0] { 0.0 } else { FLAT * peak };
            let at = |row: usize, column: usize| self.inputs.row(plane, row.min(rows - 1))[column.min(columns - 1)];
            for [row, column] in self.samples() {
                let (above, left, value) = (row.saturating_sub(1), column.saturating_sub(1), at(row, column));
                let neighbours = [at(above, column), at(row + 1, column), at(row, left), at(row, column + 1)];
                if value.abs() <= flat || neighbours.iter().any(|neighbour| neighbour * value < 0.0) {
                    inputs.row_mut(plane, row)[column] = 0.0;
                }
            }
        }
        inputs
    }

    pub fn is_on_edge(&self, sample: Sample) -> bool {
        (2 - self.dimensions..2).any(|d| sample[d] == 0 || sample[d] + 1 == self.stations[d].nodes.len())
    }
}
