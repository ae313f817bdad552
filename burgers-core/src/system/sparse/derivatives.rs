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
}

/// A linear function of one field, with a value at every node.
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

    pub fn gap(field: usize, axis: usize) -> Self {
        Self { field, operations: std::array::from_fn(|own| (own == axis).then_some(Operation::Gap)) }
    }
}

pub struct Derivatives {
    grid: Grid,
    /// By reading and axis, the number of its matrix.
    chosen: Vec<[Option<usize>; MAX_AXES]>,
    matrices: Vec<Sparse>,
}

/// The weights of a derivative at a node on a window of nodes, which may wrap around.
fn add_window(nodes: &Nodes, node: usize, order: usize, window: Range<isize>, share: f64, row: &mut Vec<(usize, f64)>) {
    let offset = |index: isize| nodes.position(index) - nodes.x[node];
    let cell = (offset(window.end - 1) - offset(window.start)) / window.len() as f64;
    let weights = &mut [0.0; MAX_POINTS][..window.len()];
    polynomial_weights(|j| offset(window.start + j as isize) / cell, 0.0, order, weights);
    let (count, scale) = (nodes.x.len() as isize, share / cell.powi(order as i32));
    row.extend(window.zip(weights).map(|(index, weight)| (index.rem_euclid(count) as usize, *weight * scale)));
}

/// No stencil leaves its piece: beside a wall or a joint it is one-sided.
fn differences(nodes: &Nodes, pieces: &[Range<usize>], half: usize, operation: Operation) -> Sparse {
    let (mut matrix, mut row) = (Sparse::default(), Vec::new());
    for (piece, node) in pieces.iter().flat_map(|piece| piece.clone().map(move |node| (piece, node))) {
        let (at, wraps) = (node as isize, if nodes.period.is_some() { MAX_POINTS as isize } else { 0 });
        let (start, end) = (piece.start as isize - wraps, piece.end as isize + wraps);
        match operation {
            Operation::Derivative { order, lean } => {
                let reach = reach(half, order) as isize;
                let points = (2 * reach + 1 + lean.abs()).min(end - start);
                let first = (at - reach - lean.max(0)).clamp(start, end - points);
                add_window(nodes, node, order, first..first + points, 1.0, &mut row);
            }
            Operation::Gap => {
                let half = half as isize;
                if at - half >= start && at + half < end {
                    add_window(nodes, node, 1, at - half + 1..at + half + 1, 0.5, &mut row);
                    add_window(nodes, node, 1, at - half..at + half, -0.5, &mut row);
                }
            }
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
        let (mut numbers, mut matrices) = (BTreeMap::new(), Vec::new());
        let mut number = |axis: usize, operation: Operation| {
            *numbers.entry((axis, operation)).or_insert_with(|| {
                matrices.push(match (family, operation) {
                    (Family::Differences { half }, _) => differences(&grid[axis], &pieces[axis], half, operation),
                    (_, Operation::Derivative { order, .. }) => collocated(&grid[axis], order),
                    (_, Operation::Gap) => unreachable!("collocation is not upwinded"),
                });
                matrices.len() - 1
            })
        };
        let of_reading =
            |reading: &Reading| std::array::from_fn(|axis| reading.operations[axis].map(|own| number(axis, own)));
        Self { grid: grid.clone(), chosen: readings.iter().map(of_reading).collect(), matrices }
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
                        to[0] = row.iter().map(|&(other, weight)| weight * (from[other] - own[0])).sum();
                        continue;
                    }
                    to.fill(0.0);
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
