//! Corrections to sources that are finer than the grid.

use burgers_ir::{Point, Tape};

use crate::grid::layout::Layout;
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::problem::projection::SourceCorrection;

#[derive(Default)]
pub struct Corrections {
    parameters: Vec<f64>,
    /// Functions of time, each with the slots that it adds to and its weights there.
    terms: Vec<(Tape, Vec<(usize, f64)>)>,
    nodes: Vec<f64>,
    encloser: Encloser,
}

impl Corrections {
    pub fn new(sources: &[SourceCorrection], parameters: &[f64], layout: &Layout) -> Self {
        let term = |SourceCorrection { field, strength, weights }: &SourceCorrection| {
            (
                strength.clone(),
                weights.iter().map(|&(node, weight)| (layout.at(*field, layout.shape.node(node)), weight)).collect(),
            )
        };
        Self { parameters: parameters.to_vec(), terms: sources.iter().map(term).collect(), ..Self::default() }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn add(&mut self, t: f64, out: &mut [f64]) {
        for (strength, weights) in &self.terms {
            strength.run(Point { parameters: &self.parameters, t, ..Point::default() }, |_| f64::NAN, &mut self.nodes);
            weights.iter().for_each(|&(slot, weight)| out[slot] += weight * self.nodes[strength.outputs[0]]);
        }
    }

    pub fn add_time_partial(&mut self, t: f64, out: &mut [f64]) {
        for (strength, weights) in &self.terms {
            let rate = self.encloser.run(strength, &self.parameters, Branches::Both, |_| Enclosure::tangent(t));
            weights.iter().for_each(|&(slot, weight)| out[slot] += weight * rate.derivative());
        }
    }
}
