//! The rows away from the ends of a uniform line. They all have one shape, so each is summed in registers from its
//! terms' stencils, and written to the band once.

use std::ops::Range;

use fearless_simd::{f64x4, prelude::*};

use super::{LineOrder, Matrix};
use crate::eval::band_rows::{CompiledBand, Strand};
use crate::eval::stencil::MAX_REACH;
use crate::linear::band::{Band, OVERHANG};
use crate::simd::{level, with_simd};
use crate::space::line::Weights;

/// The most terms that one pass over the rows adds up, and the most vectors of columns.
const TERMS: usize = 8;
const VECTORS: usize = 3;

/// `weight * coefficient * E_derivative` on a field.
#[derive(Clone, Copy, Default)]
pub struct Term<'a> {
    pub field: usize,
    pub derivative: usize,
    pub weight: f64,
    /// From the first node of the line, `step` apart.
    pub coefficients: &'a [f64],
    pub step: usize,
}

pub struct Regular {
    /// In band order, the nodes whose stencils meet no wall, seam or fold.
    pub positions: Range<usize>,
    /// A periodic line is folded into two strands that take turns, and the second runs backwards.
    strands: usize,
}

/// One pass over the rows of one equation on one strand. Columns are those of the first row.
struct Pass<'a> {
    terms: &'a [Term<'a>],
    /// For each term, its weights on `columns`.
    stencils: [[f64; VECTORS * OVERHANG]; TERMS],
    row: usize,
    columns: Range<usize>,
    rows: usize,
    /// From one row to the next.
    row_step: usize,
    node: usize,
    node_step: isize,
}

impl Regular {
    pub fn within(order: LineOrder<'_>, wanted: Range<usize>) -> Self {
        let line = order.line();
        let strands = if line.is_periodic() { 2 } else { 1 };
        let margin = strands * line.ghosts().max(1);
        let start = (order.extra[0] + margin).clamp(wanted.start, wanted.end);
        let end = (order.extra[0] + line.len()).saturating_sub(margin).clamp(start, wanted.end);
        Self { positions: start..if matches!(line.weights, Weights::Uniform(_)) { end } else { start }, strands }
    }

    /// Adds the terms of one equation to `band`, which starts at row and column `origin`.
    pub fn add(
        &self,
        order: LineOrder<'_>,
        output: usize,
        terms: &mut dyn Iterator<Item = Term<'_>>,
        band: &mut Band,
        origin: usize,
    ) {
        let (mut group, mut count) = ([Term::default(); TERMS], TERMS);
        while count == TERMS && !self.positions.is_empty() {
            count = group.iter_mut().zip(&mut *terms).map(|(slot, term)| *slot = term).count();
            for position in self.positions.clone().take(self.strands) {
                self.add_strand(order, output, &group[..count], position, band, origin);
            }
        }
    }

    /// Writes the rows of all equations, which are still empty, with a kernel from the macro.
    pub fn write(
        &self,
        order: LineOrder<'_>,
        matrix: &Matrix<'_>,
        kernel: &CompiledBand,
        band: &mut Band,
        origin: usize,
    ) {
        let (line, row_step) = (order.line(), self.strands * order.fields);
        for position in self.positions.clone().take(self.strands) {
            let (row, count) =
                (position * order.fields - origin, (self.positions.end - position).div_ceil(self.strands));
            for equation in 0..order.fields {
                let own = kernel.partials.iter().filter(|partial| partial[0] == equation);
                let extent = own.fold([0, 0], |[below, above]: [usize; 2], &[_, field, derivative]| {
                    let reach = line.family.reach(derivative) * row_step;
                    [
                        below.max((equation + reach).saturating_sub(field)),
                        above.max((field + reach).saturating_sub(equation)),
                    ]
                });
                band.widen((row + equation..).step_by(row_step).take(count), extent);
            }
            let is_backwards = !position.is_multiple_of(self.strands);
            let weight = |derivative: usize, column: usize| {
                let offset = (column as isize - MAX_REACH as isize) * if is_backwards { -1 } else { 1 };
                if derivative <= line.highest { -matrix.gamma * line.weight(derivative, 0, offset) } else { 0.0 }
            };
            let (band, diagonal, width) = band.storage(row);
            kernel.write[self.strands - 1](Strand {
                mass: matrix.mass,
                weights: std::array::from_fn(|derivative| std::array::from_fn(|column| weight(derivative, column))),
                partials: matrix.operator.terms()[0].coefficients.view(),
                first: order.index(position) as usize,
                count,
                is_backwards,
                band,
                diagonal,
                width,
            });
        }
    }

    fn add_strand(
        &self,
        order: LineOrder<'_>,
        output: usize,
        terms: &[Term<'_>],
        position: usize,
        band: &mut Band,
        origin: usize,
    ) {
        let (line, row_step, own) = (order.line(), self.strands * order.fields, position * order.fields - origin);
        let node_step = if position.is_multiple_of(self.strands) { 1 } else { -1 };
        let reach = |term: &Term<'_>| line.family.reach(term.derivative);
        let first = terms.iter().map(|term| own + order.ranks[term.field] - reach(term) * row_step).min().unwrap_or(0);
        let end =
            terms.iter().map(|term| own + order.ranks[term.field] + reach(term) * row_step + 1).max().unwrap_or(0);
        for start in (first..end).step_by(VECTORS * OVERHANG) {
            let (columns, mut stencils) =
                (start..end.min(start + VECTORS * OVERHANG), [[0.0; VECTORS * OVERHANG]; TERMS]);
            for (term, stencil) in terms.iter().zip(&mut stencils) {
                for offset in -(reach(term) as isize)..=reach(term) as isize {
                    let column = (own + order.ranks[term.field]).wrapping_add_signed(offset * row_step as isize);
                    if columns.contains(&column) {
                        stencil[column - start] = line.weight(term.derivative, 0, offset * node_step);
                    }
                }
            }
            let (node, rows) = (order.index(position) as usize, (self.positions.end - position).div_ceil(self.strands));
            let pass =
                Pass { terms, stencils, row: own + order.ranks[output], columns, rows, row_step, node, node_step };
            with_simd!(level(), simd => match pass.columns.len().div_ceil(OVERHANG) {
                1 => pass.run::<_, OVERHANG>(simd, band),
                2 => pass.run::<_, { 2 * OVERHANG }>(simd, band),
                _ => pass.run::<_, { VECTORS * OVERHANG }>(simd, band),
            });
        }
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn run<S: Simd, const COLUMNS: usize>(&self, simd: S, band: &mut Band) {
        for index in 0..self.rows {
            let (shift, node) = (index * self.row_step, self.node.wrapping_add_signed(index as isize * self.node_step));
            let entries =
                band.group_mut::<COLUMNS>(self.row + shift, self.columns.start + shift, self.columns.end - 1 + shift);
            let (entries, mut sums) = (entries.as_chunks_mut::<OVERHANG>().0, [f64x4::splat(simd, 0.0); VECTORS]);
            for (term, stencil) in self.terms.iter().zip(&self.stencils) {
                let coefficient = f64x4::splat(simd, term.weight * term.coefficients[node * term.step]);
                for (sum, weights) in sums.iter_mut().zip(stencil[..COLUMNS].as_chunks::<OVERHANG>().0) {
                    *sum = f64x4::from_slice(simd, weights).mul_add(coefficient, *sum);
                }
            }
            for (entries, sum) in entries.iter_mut().zip(sums) {
                (f64x4::from_slice(simd, entries) + sum).store_slice(entries);
            }
        }
    }
}
