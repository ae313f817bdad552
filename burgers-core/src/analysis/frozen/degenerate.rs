//! Where diffusion that depends on the fields vanishes.
//!
//! The chain rule holds a node at rest there, although the true solution has a cusp and moves. The runs then agree with
//! each other on a wrong answer, so no error estimate can find the fault.

use super::Frozen;
use crate::grid::Position;
use crate::space::sampled::Sample;

/// A slope below this share of its peak may be zero, since the stencils of the samples are rough.
const FLAT: f64 = 1e-2;
/// A coefficient below this share of its peak has vanished.
const VANISHED: f64 = 1e-6;

impl Frozen {
    /// A place off the boundary where a field's own diffusion vanishes, for the state last frozen at time `t`.
    pub fn inner_degenerate_place(&mut self, t: f64) -> Option<Position> {
        self.degenerate_samples(t)
            .into_iter()
            .find(|&sample| !self.coefficients.shape().is_on_boundary(sample))
            .map(|sample| self.position(sample))
    }

    /// The samples at or beside which a field's own diffusion vanishes, for the state last frozen at time `t`.
    pub(in crate::analysis) fn degenerate_samples(&mut self, t: f64) -> Vec<Sample> {
        let own = (0..self.fields).flat_map(|field| (0..self.dimensions).map(move |axis| (field, axis)));
        // Beside a higher derivative, or one under the time derivative, the second is no longer what smooths a cusp.
        let has_higher = |field: usize, axis: usize| {
            let is_higher = |&entry: &usize| {
                let least = if entry < self.rate_entries { 3 } else { 2 };
                (self.entries[entry].output, self.field(entry)) == (field, field) && self.order(entry)[axis] >= least
            };
            let mut higher = (0..self.entries.len()).filter(is_higher);
            higher.any(|entry| self.samples().all(|sample| self.significant(entry, sample, VANISHED) != 0.0))
        };
        let own = own.filter_map(|(field, axis)| {
            self.own_entry(field, axis, 2).filter(|&entry| self.reads_fields[entry] && !has_higher(field, axis))
        });
        let nonlinear: Vec<usize> = own.collect();
        if nonlinear.is_empty() {
            return Vec::new();
        }
        let nearby = self.coefficients.at_nearest_zeros(t, FLAT);
        let vanishes = |entry: usize, sample: Sample| {
            let (here, beside) = (self.coefficient(entry, sample), nearby.get(entry, sample));
            let least = VANISHED * self.peak(entry);
            here.abs() <= least || beside.abs() <= least || (here.is_finite() && !beside.is_finite())
        };
        self.samples().filter(|&sample| nonlinear.iter().any(|&entry| vanishes(entry, sample))).collect()
    }
}
