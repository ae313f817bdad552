//! Collocation along one axis: the derivatives of the one function that passes through all its nodes.
//!
//! Between walls that function is a polynomial in the [mapped](chebyshev) coordinate, and on a periodic axis it is a
//! trigonometric one. A ghost unknown is the coefficient of one more polynomial, which vanishes at every node. So a
//! wall's second condition raises the degree, and takes no node's equation away.

pub mod chebyshev;
pub mod product;
pub mod sheets;
pub mod tail;

use std::f64::consts::TAU;

use self::chebyshev::Chebyshev;
use self::product::AxisMatrix;
use crate::grid::Nodes;

/// The matrices are dense, and their rounding grows as a power of their size.
pub const MOST_INTERVALS: usize = 1024;
/// Their eigenvectors take a second or so at this size, and eight times as long at twice that.
pub const MOST_DIAGONALIZED: usize = 400;

#[derive(Debug)]
pub struct Collocation {
    size: usize,
    /// By derivative from the first on: its matrix row by row, and the same ready for products.
    matrices: Vec<(Vec<f64>, AxisMatrix)>,
    /// By ghost unknown, derivative from the first on, and node.
    ghost_columns: Vec<Vec<Vec<f64>>>,
}

impl Collocation {
    /// A bounded axis has the nodes of the clustered mesh.
    pub fn new(nodes: &Nodes, highest: usize, is_along_rows: bool) -> Self {
        let size = nodes.x.len();
        let (matrices, ghost_columns) = match nodes.period {
            Some(period) => ((1..=highest).map(|derivative| trigonometric(size, period, derivative)).collect(), vec![]),
            None => Chebyshev::new(nodes).derivatives(highest),
        };
        let prepare = |(index, matrix): (usize, Vec<f64>)| {
            let parity = if index % 2 == 0 { -1.0 } else { 1.0 };
            let product = AxisMatrix::new(&matrix, size, Some(parity), is_along_rows);
            (matrix, product)
        };
        Self { size, matrices: matrices.into_iter().enumerate().map(prepare).collect(), ghost_columns }
    }

    /// The part of a derivative that reads the nodes.
    #[inline]
    pub fn matrix(&self, derivative: usize) -> &AxisMatrix {
        &self.matrices[derivative - 1].1
    }

    /// The index on the line of each of the `extra` ghost unknowns, with its share of a derivative at every node.
    pub fn ghost_columns(&self, extra: [usize; 2], derivative: usize) -> impl Iterator<Item = (isize, &[f64])> {
        let indices = (-(extra[0] as isize)..0).chain((self.size..self.size + extra[1]).map(|index| index as isize));
        indices.zip(&self.ghost_columns).map(move |(index, columns)| (index, &columns[derivative - 1][..]))
    }

    /// Visits the row of a derivative at a node.
    pub fn for_each_weight(
        &self,
        extra: [usize; 2],
        derivative: usize,
        node: usize,
        visit: &mut dyn FnMut(isize, f64),
    ) {
        if derivative == 0 {
            return visit(node as isize, 1.0);
        }
        let row = &self.matrices[derivative - 1].0[node * self.size..][..self.size];
        (0..).zip(row).for_each(|(index, &weight)| visit(index, weight));
        self.ghost_columns(extra, derivative).for_each(|(index, column)| visit(index, column[node]));
    }
}

/// The circulant matrix of a derivative on `size` even nodes.
fn trigonometric(size: usize, period: f64, derivative: usize) -> Vec<f64> {
    let turn = |steps: usize| (TAU * steps as f64 / size as f64).sin_cos();
    let turns: Vec<(f64, f64)> = (0..size).map(turn).collect();
    let at_distance = |distance: usize| {
        let of_wave = |wave: usize| {
            let (sin, cos) = turns[wave * distance % size];
            let copies = if 2 * wave == size { 1.0 } else { 2.0 };
            copies * (TAU * wave as f64 / period).powi(derivative as i32) * [cos, -sin, -cos, sin][derivative % 4]
        };
        (1..=size / 2).map(of_wave).sum::<f64>() / size as f64
    };
    let column: Vec<f64> = (0..size).map(at_distance).collect();
    (0..size * size).map(|entry| column[(size + entry / size - entry % size) % size]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::mesh::{self, Layers};
    use crate::method::Mesh;

    /// The largest error in a derivative of `sin(2x + 1)`, as a share of its size.
    fn error(nodes: &Nodes, derivative: usize) -> f64 {
        let (collocation, size) = (Collocation::new(nodes, 4, true), 2_f64.powi(derivative as i32));
        let at_node = |node: usize| {
            let mut sum = -size * (2.0 * nodes.x[node] + 1.0 + 0.25 * TAU * derivative as f64).sin();
            let mut add = |index: isize, weight: f64| sum += weight * (2.0 * nodes.x[index as usize] + 1.0).sin();
            collocation.for_each_weight([0, 0], derivative, node, &mut add);
            sum.abs() / size
        };
        (0..nodes.x.len()).map(at_node).fold(0.0, f64::max)
    }

    #[test]
    fn the_derivatives_of_a_sine_are_right_on_both_kinds_of_axis() {
        // Each derivative multiplies the map's own error by about the square of the size.
        for (derivative, bound) in [(1, 1e-11), (2, 1e-9), (3, 1e-6), (4, 1e-4)] {
            for intervals in [64, 65] {
                let bounded = mesh::nodes(Mesh::Clustered, [-1.0, 3.0], intervals, Layers::default());
                assert!(error(&bounded, derivative) < bound, "{derivative}: {}", error(&bounded, derivative));
                assert!(
                    error(&Nodes::uniform([1.0, 1.0 + TAU], intervals / 8 + intervals % 2, true), derivative) < 1e-13
                );
            }
        }
    }
}
