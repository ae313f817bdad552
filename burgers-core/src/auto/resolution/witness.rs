//! Whether the value at one point could be told from the nodes around it.

use crate::grid::{Grid, Nodes};
use crate::problem::projection::{for_each_product, stencil};

/// How far a value is from the cubic through the nodes around it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Miss {
    pub size: f64,
    /// Whether the nodes give no sign of it: it is larger than every fourth difference near it.
    pub is_hidden: bool,
}

/// `at_node` takes a node's number in C order. Misses up to `negligible` are not looked into.
pub fn miss(grid: &Grid, x: &[f64], value: f64, negligible: f64, at_node: &mut impl FnMut(usize) -> f64) -> Miss {
    let mut combine = |factors: &[&[(usize, f64)]]| {
        let mut sum = 0.0;
        for_each_product(grid, factors, &mut |node, weight| sum += weight * at_node(node));
        sum
    };
    let cubics: Vec<[(usize, f64); 4]> = grid.iter().zip(x).map(|(nodes, &x)| stencil(nodes, x)).collect();
    let size = (combine(&cubics.iter().map(|cubic| &cubic[..]).collect::<Vec<_>>()) - value).abs();
    if !(size.is_finite() && size > negligible) {
        return Miss { size: if size.is_finite() { size } else { 0.0 }, is_hidden: false };
    }
    let offsets = [(0, 0), (1, 1), (1, 0), (0, 1), (-1, 0), (2, 1), (2, 0), (-1, 1)];
    let is_expected = offsets.into_iter().any(|(along, across)| {
        // In a box a cell has four lines along each axis, so the last of the other axes is also taken at its far side.
        (0..grid.len()).flat_map(|axis| (0..grid.len().max(2) - 1).map(move |flip| (axis, flip == 1))).any(
            |(axis, flips)| {
                let across =
                    |other: usize| if flips && other == 2 - usize::from(axis == 2) { 1 - across } else { across };
                let factor = |(other, nodes): (usize, &Nodes)| match other == axis {
                    true => inner_nodes(nodes, nodes.cell_of(x[other]) + along, &[1.0, -4.0, 6.0, -4.0, 1.0]),
                    false => inner_nodes(nodes, nodes.cell_of(x[other]) + across(other), &[1.0]),
                };
                let factors: Vec<_> = grid.iter().enumerate().map(factor).collect();
                let fourth = combine(&factors.iter().map(Vec::as_slice).collect::<Vec<_>>()).abs();
                fourth.is_nan() || fourth >= size
            },
        )
    });
    Miss { size, is_hidden: !is_expected }
}

/// Weights on the nodes around `centre`, moved off the walls: a condition sets a wall's node, whatever the data there.
fn inner_nodes(nodes: &Nodes, centre: isize, weights: &[f64]) -> Vec<(usize, f64)> {
    let (count, reach) = (nodes.x.len() as isize, weights.len() as isize / 2);
    let centre = if nodes.period.is_some() { centre } else { centre.min(count - 2 - reach).max(1 + reach) };
    (centre - reach..).zip(weights).map(|(node, &weight)| (node.rem_euclid(count) as usize, weight)).collect()
}
