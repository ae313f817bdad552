//! Derivatives on a tensor grid, as products of one matrix along each axis.

use std::collections::BTreeMap;
use std::ops::Range;

use burgers_ir::Jet;

use crate::eval::stencil::reach;
use crate::eval::sweep::Tap;
use crate::grid::{Grid, MAX_AXES, Nodes};
use crate::linear::sparse::Sparse;
use crate::math::weights::{MAX_POINTS, polynomial_weights};
use crate::problem::projection::for_each_product;
use crate::space::collocation::Collocation;
use crate::space::line::Family;

/// What is taken along one axis.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Operation {
    /// With `lean` more nodes below than above.
    Derivative { order: usize, lean: isize },
    /// Half of the slope that leans upwards less the one that leans downwards. It turns a central slope upwind.
    Gap,
    /// The value or the slope at the middle of the cell above each node.
    Staggered { order: usize },
    /// The slope at the nodes, from values at those middles.
    Divergence,
}

/// A linear function of one field or flux, with a value at every node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reading {
    pub field: usize,
    operations: [Option<Operation>; MAX_AXES],
}

impl Reading {
    /// Central stencils of an odd derivative do not see a sawtooth, so they lean towards the wall that fixes the field.
    pub fn of(jet: Jet, leans: &[[isize; MAX_AXES]]) -> Self {
        let field = Tap::source(jet).plane;
        let along = |axis: usize| {
            let order = jet.order[axis];
            (order > 0).then(|| Operation::Derivative { order, lean: leans[field][axis] * (order % 2) as isize })
        };
        Self { field, operations: std::array::from_fn(along) }
    }

    fn along(field: usize, axis: usize, operation: Operation) -> Self {
        Self { field, operations: std::array::from_fn(|own| (own == axis).then_some(operation)) }
    }

    pub fn gap(field: usize, axis: usize) -> Self {
        Self::along(field, axis, Operation::Gap)
    }

    pub fn staggered(jet: Jet, axis: usize) -> Self {
        Self::along(Tap::source(jet).plane, axis, Operation::Staggered { order: jet.order[axis] })
    }

    pub fn divergence(field: usize, axis: usize) -> Self {
        Self::along(field, axis, Operation::Divergence)
    }
}

/// The middle of the cell above each node. The last node of a piece has no such cell, and stands for itself.
pub fn middles(nodes: &Nodes, pieces: &[Range<usize>]) -> Nodes {
    let middle = |node: usize| match nodes.period.is_none() && pieces.iter().any(|piece| piece.end == node + 1) {
        true => nodes.x[node],
        false => 0.5 * (nodes.x[node] + nodes.position(node as isize + 1)),
    };
    Nodes { x: (0..nodes.x.len()).map(middle).collect(), period: nodes.period }
}

pub struct Derivatives {
    grid: Grid,
    /// By reading and axis, the number of its matrix.
    chosen: Vec<[Option<usize>; MAX_AXES]>,
    matrices: Vec<Sparse>,
    /// By matrix, the sum of each row: 1 for a value, and 0 for a derivative.
    sums: Vec<f64>,
}

/// The weights of a derivative at a place, on a window of nodes, which may wrap around.
fn add_window(nodes: &Nodes, at: f64, order: usize, window: Range<isize>, share: f64, row: &mut Vec<(usize, f64)>) {
    let offset = |index: isize| nodes.position(index) - at;
    let cell = (offset(window.end - 1) - offset(window.start)) / window.len() as f64;
    let weights = &mut [0.0; MAX_POINTS][..window.len()];
    polynomial_weights(|j| offset(window.start + j as isize) / cell, 0.0, order, weights);
    let (count, scale) = (nodes.x.len() as isize, share / cell.powi(order as i32));
    row.extend(window.zip(weights).map(|(index, weight)| (index.rem_euclid(count) as usize, *weight * scale)));
}

/// No stencil leaves its piece: beside a wall or a joint it is one-sided.
fn differences(nodes: &Nodes, pieces: &[Range<usize>], half: usize, operation: Operation) -> Sparse {
    let (mut matrix, mut row, middles) = (Sparse::default(), Vec::new(), middles(nodes, pieces));
    for (piece, node) in pieces.iter().flat_map(|piece| piece.clone().map(move |node| (piece, node))) {
        let (at, wraps) = (node as isize, if nodes.period.is_some() { MAX_POINTS as isize } else { 0 });
        let (x, start, end) = (nodes.x[node], piece.start as isize - wraps, piece.end as isize + wraps);
        let window = |first: isize, points: isize, end: isize| {
            let points = points.min(end - start);
            let first = first.clamp(start, end - points);
            first..first + points
        };
        let width = half as isize;
        match operation {
            Operation::Derivative { order, lean } => {
                let reach = reach(half, order) as isize;
                let window = window(at - reach - lean.max(0), 2 * reach + 1 + lean.abs(), end);
                add_window(nodes, x, order, window, 1.0, &mut row);
            }
            Operation::Gap => {
                if at - width >= start && at + width < end {
                    add_window(nodes, x, 1, at - width + 1..at + width + 1, 0.5, &mut row);
                    add_window(nodes, x, 1, at - width..at + width, -0.5, &mut row);
                }
            }
            Operation::Staggered { order } => {
                add_window(nodes, middles.x[node], order, window(at + 1 - width, 2 * width, end), 1.0, &mut row);
            }
            Operation::Divergence => add_window(&middles, x, 1, window(at - width, 2 * width, end - 1), 1.0, &mut row),
        }
        matrix.push_row(&mut row);
    }
    matrix
}

fn collocated(nodes: &Nodes, order: usize) -> Sparse {
    let (collocation, mut matrix, mut row) = (Collocation::new(nodes, order, false), Sparse::default(), Vec::new());
    for node in 0..nodes.x.len() {
        collocation.for_each_weight([0; 2], order, node, &mut |index, weight| row.push((index as usize, weight)));
        matrix.push_row(&mut row);
    }
    matrix
}

impl Derivatives {
    pub fn new(grid: &Grid, pieces: &[Vec<Range<usize>>], family: Family, readings: &[Reading]) -> Self {
        let (mut numbers, mut matrices, mut sums) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut number = |axis: usize, operation: Operation| {
            *numbers.entry((axis, operation)).or_insert_with(|| {
                matrices.push(match (family, operation) {
                    (Family::Differences { half }, _) => differences(&grid[axis], &pieces[axis], half, operation),
                    (_, Operation::Derivative { order, .. }) => collocated(&grid[axis], order),
                    _ => unreachable!("collocation is neither upwinded nor staggered"),
                });
                sums.push(f64::from(operation == Operation::Staggered { order: 0 }));
                matrices.len() - 1
            })
        };
        let of_reading =
            |reading: &Reading| std::array::from_fn(|axis| reading.operations[axis].map(|own| number(axis, own)));
        Self { grid: grid.clone(), chosen: readings.iter().map(of_reading).collect(), matrices, sums }
    }

    /// The multiplications of all readings.
    pub fn operations(&self) -> f64 {
        let per_node = |matrix: &Sparse| matrix.entry_count() as f64 / matrix.size() as f64;
        let matrices = self.chosen.iter().flatten().flatten().map(|&number| per_node(&self.matrices[number]));
        self.grid.shape().points() as f64 * matrices.sum::<f64>()
    }

    /// The weights act on differences from the node's own value, which keeps their rounding out of the result.
    pub fn apply(&self, reading: usize, values: &[f64], out: &mut [f64]) {
        let mut partial = None;
        let mut taken =
            self.chosen[reading].iter().enumerate().filter_map(|(axis, own)| Some((axis, (*own)?))).peekable();
        if taken.peek().is_none() {
            out.copy_from_slice(values);
        }
        while let Some((axis, number)) = taken.next() {
            let (matrix, stride) = (&self.matrices[number], self.grid.stride(axis));
            let (from, block) = (partial.as_deref().unwrap_or(values), stride * matrix.size());
            for (from, to) in from.chunks_exact(block).zip(out.chunks_exact_mut(block)) {
                for (node, to) in to.chunks_exact_mut(stride).enumerate() {
                    let (own, row) = (&from[node * stride..][..stride], matrix.row(node));
                    if stride == 1 {
                        let terms = row.iter().map(|&(other, weight)| weight * (from[other] - own[0]));
                        to[0] = self.sums[number] * own[0] + terms.sum::<f64>();
                        continue;
                    }
                    to.iter_mut().zip(own).for_each(|(sum, own)| *sum = self.sums[number] * own);
                    for &(other, weight) in row {
                        let pairs = from[other * stride..][..stride].iter().zip(own);
                        to.iter_mut().zip(pairs).for_each(|(sum, (value, own))| *sum += weight * (value - own));
                    }
                }
            }
            partial = taken.peek().map(|_| out.to_vec());
        }
    }

    /// Visits the nodes, by their number in C order, that a reading takes at one.
    pub fn for_each_weight(&self, reading: usize, point: usize, visit: &mut impl FnMut(usize, f64)) {
        let own = self.grid.shape().node(point).map(|index| [(index as usize, 1.0)]);
        let factors: [&[(usize, f64)]; MAX_AXES] = std::array::from_fn(|axis| {
            self.chosen[reading][axis].map_or(&own[axis][..], |number| self.matrices[number].row(own[axis][0].0))
        });
        for_each_product(&self.grid, &factors[..self.grid.dimensions()], visit);
    }
}
