//! Polynomials on Chebyshev's nodes `z`, which the map of Kosloff and Tal-Ezer, `z = sin(βs) / sin β`, spreads over the
//! axis `s` in [-1, 1]. The map widens the cells at the walls, and so the stable step, several times.

use std::f64::consts::FRAC_PI_2;

use crate::grid::Nodes;
use crate::grid::mesh::EASING;
use crate::math::gauss::gauss_legendre;

pub struct Chebyshev<'a> {
    x: &'a [f64],
    z: Vec<f64>,
    /// The map's angle for a unit of `x`.
    rate: f64,
}

/// By derivative from the first on.
type ByDerivative = Vec<Vec<f64>>;

impl<'a> Chebyshev<'a> {
    pub fn new(nodes: &'a Nodes) -> Self {
        let intervals = nodes.intervals() as f64;
        // As a sine, the nodes are symmetric to the last bit.
        let z = (0..nodes.x.len()).map(|node| (FRAC_PI_2 * (2.0 * node as f64 - intervals) / intervals).sin());
        Self { x: &nodes.x, z: z.collect(), rate: 2.0 * EASING.asin() / nodes.length() }
    }

    /// A node's barycentric weight.
    #[inline]
    fn weight(&self, node: usize) -> f64 {
        let size = if node == 0 || node + 1 == self.z.len() { 0.5 } else { 1.0 };
        if node.is_multiple_of(2) { size } else { -size }
    }

    /// The matrix of each derivative in `x`, and the derivatives of as many ghost polynomials as a line can have.
    pub fn derivatives(&self, highest: usize) -> (ByDerivative, Vec<ByDerivative>) {
        let (size, terms) = (self.z.len(), highest + 1);
        let mut matrices = vec![vec![0.0; size * size]; highest];
        // A wall's condition on a time derivative adds a ghost to the `highest - 2` that the conditions leave.
        let mut ghosts = vec![vec![vec![0.0; size]; highest]; 2 * highest];
        let (mut taylor, mut nodal) = (vec![0.0; terms * size], vec![0.0; terms]);
        for node in 0..size {
            self.taylor_coefficients(node, &mut taylor);
            let chain = self.chain_rule(node, terms);
            for (matrix, shares) in matrices.iter_mut().zip(chain.chunks_exact(terms).skip(1)) {
                let row = &mut matrix[node * size..][..size];
                for (share, coefficients) in shares.iter().zip(taylor.chunks_exact(size)) {
                    row.iter_mut().zip(coefficients).for_each(|(weight, coefficient)| *weight += share * coefficient);
                }
            }
            // The polynomial that vanishes at all nodes is `z - z[node]` times that node's own; each next ghost has one
            // more factor of `z`.
            nodal[0] = 0.0;
            (1..terms).for_each(|k| nodal[k] = taylor[(k - 1) * size + node] * size as f64 / self.weight(node));
            for ghost in &mut ghosts {
                for (column, shares) in ghost.iter_mut().zip(chain.chunks_exact(terms).skip(1)) {
                    column[node] = shares.iter().zip(&nodal).map(|(share, term)| share * term).sum();
                }
                (1..terms).rev().for_each(|k| nodal[k] = self.z[node] * nodal[k] + nodal[k - 1]);
            }
        }
        (matrices, ghosts)
    }

    /// Welfert's recurrence: by power of `z - z[node]`, the coefficient in each node's Lagrange polynomial.
    fn taylor_coefficients(&self, node: usize, out: &mut [f64]) {
        let size = self.z.len();
        out.fill(0.0);
        out[node] = 1.0;
        for power in 1..out.len() / size {
            let (lower, own) = out[(power - 1) * size..].split_at_mut(size);
            let diagonal = lower[node] / self.weight(node);
            for other in (0..size).filter(|&other| other != node) {
                own[other] = (self.weight(other) * diagonal - lower[other]) / (self.z[node] - self.z[other]);
            }
            own[node] = -own[..size].iter().sum::<f64>();
        }
    }

    /// Entry `k * terms + j` is the `k`-th derivative in `x` of `(z - z[node])^j`, at that node.
    fn chain_rule(&self, node: usize, terms: usize) -> Vec<f64> {
        let sin = self.z[node];
        let cos = (EASING.powi(-2) - sin * sin).sqrt();
        let mut chain = vec![0.0; terms * terms];
        chain[0] = 1.0;
        for k in 1..terms {
            let mut binomial = 1.0;
            // Leibniz's rule, with `m` of the derivatives on one more factor.
            for m in 1..=k {
                binomial *= (k + 1 - m) as f64 / m as f64;
                let of_map = binomial * self.rate.powi(m as i32) * [sin, cos, -sin, -cos][m % 4];
                (1..terms).for_each(|j| chain[k * terms + j] += of_map * chain[(k - m) * terms + j - 1]);
            }
        }
        chain
    }

    /// The weight of each node in the value at `x`, by the barycentric formula.
    pub fn interpolation_weights(&self, x: f64, out: &mut [f64]) {
        let z = (self.rate * (x - self.x[0]) - EASING.asin()).sin() / EASING;
        if let Some(node) = (0..out.len()).find(|&node| x == self.x[node] || z == self.z[node]) {
            out.fill(0.0);
            return out[node] = 1.0;
        }
        out.iter_mut().enumerate().for_each(|(node, weight)| *weight = self.weight(node) / (z - self.z[node]));
        let scale = out.iter().sum::<f64>().recip();
        out.iter_mut().for_each(|weight| *weight *= scale);
    }

    /// The weights that integrate the interpolant. A cell holds at most half a wave of it.
    pub fn quadrature_weights(&self) -> Vec<f64> {
        let (gauss, [mut weights, mut basis]) = (gauss_legendre::<6>(), [0, 1].map(|_| vec![0.0; self.x.len()]));
        for (cell, (place, share)) in self.x.windows(2).flat_map(|cell| gauss.map(|point| (cell, point))) {
            let width = cell[1] - cell[0];
            self.interpolation_weights(cell[0] + place * width, &mut basis);
            weights.iter_mut().zip(&basis).for_each(|(weight, basis)| *weight += width * share * basis);
        }
        weights
    }
}
