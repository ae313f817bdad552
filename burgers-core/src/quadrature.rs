//! Integrals over an interval, and over a grid at its scheme's order.

use std::f64::consts::PI;

use crate::grid::Nodes;
use crate::space::weights::{MAX_POINTS, polynomial_weights};

/// Places and weights on [0, 1], by Newton's method on Legendre's polynomial.
pub fn gauss_legendre<const NODES: usize>() -> [(f64, f64); NODES] {
    let count = NODES as f64;
    std::array::from_fn(|j| {
        let (mut z, mut slope) = ((PI * (j as f64 + 0.75) / (count + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let degrees = (1..NODES).map(|k| k as f64);
            let (value, lower) = degrees
                .fold((z, 1.0), |(value, lower), k| (((2.0 * k + 1.0) * z * value - k * lower) / (k + 1.0), value));
            slope = count * (z * value - lower) / (z * z - 1.0);
            z -= value / slope;
        }
        (0.5 * (1.0 - z), ((1.0 - z * z) * slope * slope).recip())
    })
}

/// The weights that integrate, in each cell, the polynomial through the `points` nearest nodes.
///
/// They are the trapezoid's on a periodic axis, where none are better, and where the spacing jumps, since a wide
/// polynomial would amplify errors there.
pub fn node_weights(nodes: &Nodes, points: usize) -> Vec<f64> {
    let (x, count) = (&nodes.x, nodes.x.len());
    let jumps = |x: &[f64]| !(0.25..4.0).contains(&((x[2] - x[1]) / (x[1] - x[0])));
    if points <= 2 || points > count || nodes.period.is_some() || x.windows(3).any(jumps) {
        return nodes.weights();
    }
    let (gauss, is_uniform) = (gauss_legendre::<6>(), nodes.is_uniform());
    let (mut weights, mut shares, mut last_offset) = (vec![0.0; count], vec![0.0; points], None);
    for cell in 0..count - 1 {
        let (first, width) = ((cell + 1).saturating_sub(points / 2).min(count - points), x[cell + 1] - x[cell]);
        if last_offset.replace(cell - first) != Some(cell - first) || !is_uniform {
            shares.fill(0.0);
            for (place, weight) in gauss {
                let basis = &mut [0.0; MAX_POINTS][..points];
                polynomial_weights(|j| (x[first + j] - x[cell]) / width, place, 0, basis);
                shares.iter_mut().zip(basis).for_each(|(share, basis)| *share += weight * *basis);
            }
        }
        weights[first..].iter_mut().zip(&shares).for_each(|(weight, share)| *weight += width * share);
    }
    weights
}
