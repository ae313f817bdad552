//! Integrals over a grid, at its scheme's order.

use crate::grid::Nodes;
use crate::math::gauss::gauss_legendre;
use crate::math::weights::{MAX_POINTS, polynomial_weights};

/// The weights that integrate, in each cell, the polynomial through the `points` nearest nodes of its layer.
///
/// They are the trapezoid's on a periodic axis, where none are better, and where the spacing jumps within a layer,
/// since a wide polynomial would amplify errors there.
pub fn node_weights(nodes: &Nodes, points: usize, interfaces: &[f64]) -> Vec<f64> {
    let (x, mut weights) = (&nodes.x, vec![0.0; nodes.x.len()]);
    let ends: Vec<f64> = [x[0]].iter().chain(interfaces).chain(x.last()).copied().collect();
    let jumps = |x: &[f64]| !(0.25..4.0).contains(&((x[2] - x[1]) / (x[1] - x[0])));
    for layer in ends.windows(2) {
        let own = x.partition_point(|&x| x < layer[0])..x.partition_point(|&x| x <= layer[1]);
        if own.len() < 2 || nodes.period.is_some() || x[own.clone()].windows(3).any(jumps) {
            return nodes.weights();
        }
        add_layer(&x[own.clone()], [layer[0], layer[1]], points.min(own.len()), &mut weights[own]);
    }
    weights
}

/// The first and the last cell reach out to the layer's `ends`.
fn add_layer(x: &[f64], ends: [f64; 2], points: usize, weights: &mut [f64]) {
    let (gauss, last) = (gauss_legendre::<6>(), x.len() - 2);
    let is_uniform = Nodes { x: x.to_vec(), period: None }.is_uniform();
    let mut shares = vec![0.0; points];
    for cell in 0..=last {
        let (from, to) = (if cell == 0 { ends[0] } else { x[cell] }, if cell == last { ends[1] } else { x[cell + 1] });
        let first = (cell + 1).saturating_sub(points / 2).min(x.len() - points);
        let is_as_before = is_uniform && cell > points && cell + points < last;
        if !is_as_before {
            shares.fill(0.0);
            for (place, weight) in gauss {
                let basis = &mut [0.0; MAX_POINTS][..points];
                polynomial_weights(|j| (x[first + j] - from) / (to - from), place, 0, basis);
                shares.iter_mut().zip(basis).for_each(|(share, basis)| *share += weight * *basis);
            }
        }
        weights[first..].iter_mut().zip(&shares).for_each(|(weight, share)| *weight += (to - from) * share);
    }
}
