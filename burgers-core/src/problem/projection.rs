//! Data that are finer than a grid, projected onto it so that their local moments are kept.
//!
//! Samples of such data alias: they change the mass and the long waves at random, which diffusion then keeps. The
//! projection leaves an error in the shortest waves alone.

use std::array::from_fn;

use burgers_ir::{Op, Tape};

use crate::breaks::cover::{Cover, Patch, point_at};
use crate::breaks::switches::Switches;
use crate::grid::{Grid, Nodes};
use crate::math::enclosure::{NEGLIGIBLE, VARIABLES};
use crate::math::gauss::gauss_legendre;
use crate::math::interval::Interval;
use crate::math::weights::polynomial_weights;
use crate::method::Space;
use crate::space::interpolation::{Interpolant, map_each_axis};
use crate::space::transform::Respacing;

/// The nodes that a value is shared between along an axis. Moments below this order are kept.
const POINTS: usize = 6;
/// In a box, the smooth parts of cells that a projection may integrate over, each at a thousand points. A part with an
/// edge counts as several.
const MOST_BOX_WORK: usize = 20_000;
const EDGE_WORK: usize = 8;
/// Of the polynomials through a table's samples.
const MOST_DEGREE: usize = 11;

/// What a run takes in place of samples of the data.
#[derive(Clone, Debug, Default)]
pub struct Projection {
    /// Fields, with new values at some of the nodes, which are numbered in C order.
    pub initial: Vec<(usize, Vec<(usize, f64)>)>,
    pub sources: Vec<SourceCorrection>,
}

impl Projection {
    pub fn is_empty(&self) -> bool {
        self.initial.is_empty() && self.sources.is_empty()
    }
}

/// What is added to a field's rate at some nodes, times a function of time.
#[derive(Clone, Debug)]
pub struct SourceCorrection {
    pub field: usize,
    pub strength: Tape,
    pub weights: Vec<(usize, f64)>,
}

/// The `COUNT` nodes around a place, and Lagrange's weights on them.
pub fn stencil<const COUNT: usize>(nodes: &Nodes, x: f64) -> [(usize, f64); COUNT] {
    let (count, first) = (nodes.x.len() as isize, nodes.cell_of(x) + 1 - COUNT as isize / 2);
    let first = if nodes.period.is_some() { first } else { first.min(count - COUNT as isize).max(0) };
    let mut weights = [0.0; COUNT];
    polynomial_weights(|j| (nodes.position(first + j as isize) - x) / nodes.mean_spacing(), 0.0, 0, &mut weights);
    from_fn(|j| ((first + j as isize).rem_euclid(count) as usize, weights[j]))
}

/// Visits the number in C order of every combination of one index per axis, with the product of their weights.
pub fn for_each_product(grid: &Grid, factors: &[&[(usize, f64)]], visit: &mut impl FnMut(usize, f64)) {
    fn extend(grid: &[Nodes], factors: &[&[(usize, f64)]], so_far: (usize, f64), visit: &mut impl FnMut(usize, f64)) {
        let Some((first, rest)) = factors.split_first() else { return visit(so_far.0, so_far.1) };
        for (index, weight) in *first {
            let (node, weight) = (so_far.0 * grid[0].x.len() + index, so_far.1 * weight);
            if rest.is_empty() { visit(node, weight) } else { extend(&grid[1..], rest, (node, weight), visit) }
        }
    }
    extend(grid, factors, (0, 1.0), visit);
}

/// Visits the cells of a patch and `margin` more on each side, each by its first node.
fn for_each_cell(grid: &Grid, patch: &Patch, margin: usize, visit: &mut impl FnMut(usize)) {
    let along = |(nodes, span): (&Nodes, Interval)| {
        let [first, last] = [span.low, span.high].map(|x| nodes.cell_of(x));
        let cells = first - margin as isize..=last + margin as isize;
        cells.map(|cell| (cell.rem_euclid(nodes.x.len() as isize) as usize, 1.0)).collect::<Vec<_>>()
    };
    let cells: Vec<_> = grid.iter().zip(patch.region).map(along).collect();
    for_each_product(grid, &cells.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut |cell, _| visit(cell));
}

/// A formula on a uniform grid, at the nodes around its `fine` patches. `None` if one is too near a wall, whose
/// one-sided stencils weigh the nodes in a way of their own, or if they are too many.
pub fn of_formula(cover: &Cover, parameters: &[f64], fine: &[&Patch], grid: &Grid) -> Option<Vec<(usize, f64)>> {
    let is_clear = |(nodes, span): (&Nodes, Interval)| {
        let inside = POINTS as isize..nodes.intervals() as isize - POINTS as isize;
        nodes.period.is_some() || [span.low, span.high].iter().all(|&x| inside.contains(&nodes.cell_of(x)))
    };
    if !fine.iter().all(|patch| grid.iter().zip(patch.region).all(is_clear)) {
        return None;
    }
    let points = grid.shape().points();
    let [is_replaced, is_needed] = [POINTS / 2, POINTS].map(|margin| {
        let mut marks = vec![false; points];
        fine.iter().for_each(|patch| for_each_cell(grid, patch, margin, &mut |cell| marks[cell] = true));
        marks
    });
    let (mut sums, volume) = (vec![0.0; points], grid.iter().map(Nodes::mean_spacing).product::<f64>());
    let quadrature = Quadrature { tape: &cover.tape, parameters, grid, gauss: gauss_legendre() };
    let patches = cover.patches.iter().filter(|patch| patch.range.magnitude() > 1e-6 * NEGLIGIBLE * cover.size);
    let mut work = 0;
    for patch in patches.clone().filter(|_| grid.dimensions() > 2) {
        let each = if patch.edge.is_some() { EDGE_WORK } else { 1 };
        for_each_cell(grid, patch, 0, &mut |cell| work += each * usize::from(is_needed[cell]));
    }
    if work > MOST_BOX_WORK {
        return None;
    }
    for patch in patches {
        for_each_cell(grid, patch, 0, &mut |cell| {
            if is_needed[cell] {
                let (corner, mut part) = (grid.position_of(cell), patch.clone());
                for ((span, nodes), x) in part.region.iter_mut().zip(grid.iter()).zip(corner) {
                    *span = span.within(Interval::new(x, x + nodes.mean_spacing()));
                }
                quadrature.add_moments(&part, &mut sums);
            }
        });
    }
    let values: Vec<_> =
        (0..points).filter(|&node| is_replaced[node]).map(|node| (node, sums[node] / volume)).collect();
    values.iter().all(|(_, value)| value.is_finite()).then_some(values)
}

struct Quadrature<'a> {
    tape: &'a Tape,
    parameters: &'a [f64],
    grid: &'a Grid,
    gauss: [(f64, f64); 10],
}

impl Quadrature<'_> {
    /// Adds the integrals of the formula times each node's cardinal function, over a patch within one cell.
    fn add_moments(&self, patch: &Patch, sums: &mut [f64]) {
        let mut order: Vec<usize> = (0..self.grid.len()).collect();
        order.sort_by_key(|&axis| patch.edge == Some(axis));
        let middle = patch.region.map(Interval::middle);
        let mut moments = vec![0.0; POINTS.pow(order.len() as u32)];
        self.integrate(patch, &order, middle, &mut moments, &mut Vec::new());
        let around = |&axis: &usize| {
            stencil::<POINTS>(&self.grid[axis], middle[axis]).map(|(node, _)| node * self.grid.stride(axis))
        };
        let nodes = order
            .iter()
            .map(around)
            .fold(vec![0], |outer, inner| outer.iter().flat_map(|a| inner.map(|b| a + b)).collect());
        nodes.into_iter().zip(moments).for_each(|(node, moment)| sums[node] += moment);
    }

    /// Along the first of the `open` axes. The last crosses the edge, and the others are split where the edge leaves.
    fn integrate(
        &self,
        patch: &Patch,
        open: &[usize],
        mut place: [f64; VARIABLES],
        moments: &mut [f64],
        nodes: &mut Vec<f64>,
    ) {
        let Some((&axis, inner)) = open.split_first() else {
            self.tape.run(point_at(self.parameters, place), |_| f64::NAN, nodes);
            moments[0] = nodes[self.tape.outputs[0]];
            return;
        };
        let mut inner_moments = vec![0.0; moments.len() / POINTS];
        moments.fill(0.0);
        let (span, mut switches) = (patch.region[axis], Switches::default());
        for corner in (0..1_usize << inner.len()).filter(|_| patch.edge.is_some()) {
            inner
                .iter()
                .enumerate()
                .for_each(|(k, &other)| place[other] = patch.region[other].at((corner >> k & 1) as f64));
            switches.add(self.tape, point_at(self.parameters, place), Op::Coordinate(axis), [span.low, span.high]);
        }
        for piece in switches.pieces(span) {
            for (share, weight) in self.gauss {
                place[axis] = piece.at(share);
                self.integrate(patch, inner, place, &mut inner_moments, nodes);
                let bases = stencil::<POINTS>(&self.grid[axis], place[axis]);
                for ((_, basis), own) in bases.into_iter().zip(moments.chunks_exact_mut(inner_moments.len())) {
                    own.iter_mut()
                        .zip(&inner_moments)
                        .for_each(|(sum, inner)| *sum += weight * piece.width() * basis * inner);
                }
            }
        }
    }
}

/// A table on a coarser grid, and the largest difference between the table and what `space` makes of the result.
/// `samples` are the table's values at the grid's nodes.
pub fn of_table(table: &Grid, values: &[f64], grid: &Grid, space: Space, samples: Vec<f64>) -> (Vec<f64>, f64) {
    let residual = |fitted: Vec<f64>| values.iter().zip(fitted).map(|(a, b)| a - b).collect::<Vec<f64>>();
    let largest = |residual: &[f64]| crate::simd::vector::max_abs(residual);
    let is_spectral = |(from, onto): (&Nodes, &Nodes)| {
        from.period.is_some() && from.is_uniform() && from.x[0] == onto.x[0] && from.x.len() >= onto.x.len()
    };
    if space.is_spectral() && table.iter().zip(grid.iter()).all(is_spectral) {
        let projected = Respacing::new(table, grid).apply(values);
        let dropped = largest(&residual(Respacing::new(grid, table).apply(&projected)));
        return (projected, dropped);
    }
    // Only what interpolation misses is projected, so that smooth data keep their samples.
    let degree = space.properties().interpolation_degree().min(MOST_DEGREE);
    let interpolant = Interpolant::polynomial(grid, degree, table.iter().map(|nodes| &nodes.x[..]));
    let missed = residual(interpolant.apply(&samples));
    let share_out = |(from, onto): (&Nodes, &Nodes)| {
        let (volumes, weights) = (onto.weights(), from.weights());
        let stencils: Vec<[(usize, f64); POINTS]> = from.x.iter().map(|&x| stencil(onto, x)).collect();
        (from.x.len(), move |line: &[f64]| {
            let mut sums = vec![0.0; volumes.len()];
            for ((value, weight), stencil) in line.iter().zip(&weights).zip(&stencils) {
                stencil.iter().for_each(|&(node, basis)| sums[node] += value * weight * basis / volumes[node]);
            }
            sums
        })
    };
    let corrections = map_each_axis(&missed, table.iter().zip(grid.iter()).map(share_out));
    (samples.iter().zip(corrections).map(|(sample, correction)| sample + correction).collect(), largest(&missed))
}
