//! The last coefficients of a solution's expansion along each axis, which show how well the nodes resolve it.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use fearless_simd::{f64x4, prelude::*};

use crate::grid::layout::Layout;
use crate::grid::{Grid, MAX_AXES, Nodes};
use crate::simd::{level, with_simd};

/// How many coefficients make a tail. Symmetry can cancel every other one, and one more can be small by chance.
const BAND: usize = 4;
/// A field that stays at zero holds only the rounding of the others, so it counts as this share of the largest.
const LEAST_SIZE: f64 = 1e-7;

/// The largest tails of the states that it was shown.
pub struct Tails {
    /// By axis and node, the node's weight in each coefficient.
    weights: Vec<Vec<[f64; BAND]>>,
    /// By field: the largest magnitude, and by axis the largest sum of the coefficients' magnitudes on any line.
    largest: Vec<(f64, [f64; MAX_AXES])>,
}

fn weights(nodes: &Nodes) -> Vec<[f64; BAND]> {
    let (count, intervals) = (nodes.x.len(), nodes.intervals());
    let of_polynomial = |node: usize, degree: usize| {
        let halved = |index: usize| if index == 0 || index == intervals { 0.5 } else { 1.0 };
        halved(node) * halved(degree) * (PI * (degree * node % (2 * intervals)) as f64 / intervals as f64).cos()
    };
    let of_wave = |node: usize, k: usize| {
        let (sin, cos) = (TAU * ((count / 2 - k / 2) * node % count) as f64 / count as f64).sin_cos();
        [cos, sin][k % 2]
    };
    let weight = |node, k| if nodes.period.is_some() { of_wave(node, k) } else { of_polynomial(node, intervals - k) };
    (0..count).map(|node| from_fn(|k| 2.0 * weight(node, k) / intervals as f64)).collect()
}

impl Tails {
    /// Of the first so many `fields`.
    pub fn new(grid: &Grid, fields: usize) -> Self {
        Self { weights: grid.iter().map(weights).collect(), largest: vec![(0.0, [0.0; MAX_AXES]); fields] }
    }

    pub fn include(&mut self, layout: &Layout, values: &[f64]) {
        for (field, (magnitude, tails)) in self.largest.iter_mut().enumerate() {
            *magnitude = magnitude.max(layout.magnitude(field, values));
            for (axis, (weights, tail)) in self.weights.iter().zip(tails).enumerate() {
                let step = layout.stride(axis);
                with_simd!(level(), simd => {
                    for line in 0..layout.shape.lines(axis) {
                        let values = &values[layout.slot(field, axis, line as isize, 0)..];
                        let mut sums = f64x4::splat(simd, 0.0);
                        for (node, weights) in weights.iter().enumerate() {
                            sums = f64x4::from_slice(simd, weights).mul_add(values[node * step] - values[0], sums);
                        }
                        *tail = tail.max(sums.abs().reduce_sum());
                    }
                });
            }
        }
    }

    /// By axis, the largest tail of any field as a share of that field's magnitude.
    pub fn shares(&self) -> [f64; MAX_AXES] {
        let least = self.largest.iter().map(|(magnitude, _)| LEAST_SIZE * magnitude).fold(f64::MIN_POSITIVE, f64::max);
        from_fn(|axis| self.largest.iter().map(|(size, tails)| tails[axis] / size.max(least)).fold(0.0, f64::max))
    }
}
