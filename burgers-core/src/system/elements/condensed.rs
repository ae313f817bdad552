//! The linear system of a step, by static condensation.
//!
//! Each element eliminates its inner nodes. What remains is a narrow band in the values and the shifts of the edges.

use super::cells::Cells;
use super::motion::Motion;
use super::operator::Columns;
use crate::linear::LinearError;
use crate::linear::band::{Band, Lu};
use crate::simd::{Simd, level, with_simd};
use crate::space::elements::basis::{BASIS, DEGREE, NODES, Nodal};

/// A pivot stays unless it is below this share of the largest in its row.
const PIVOT_THRESHOLD: f64 = 0.05;

pub struct Condensed {
    columns: Columns,
    /// By element, column and field. Once factored, a block takes the right side at the inner nodes and the unknowns at
    /// the edges, and gives the unknowns at the inner nodes and the left side at the edges.
    blocks: Vec<Nodal>,
    lu: Lu,
    /// Of the band: what its rows and its columns were multiplied by, and its right side.
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
    right: Vec<f64>,
    /// Scratch for one block.
    pivot_column: Vec<Nodal>,
    unknowns: Vec<usize>,
}

impl Condensed {
    pub fn new(columns: Columns) -> Self {
        let (blocks, lu, row_scales, column_scales, right, unknowns) = Default::default();
        let pivot_column = vec![Nodal::default(); columns.fields];
        Self { columns, blocks, lu, row_scales, column_scales, right, pivot_column, unknowns }
    }

    fn block_len(&self) -> usize {
        self.columns.count() * self.columns.fields
    }

    /// An element's block, to be filled. Elements come in order.
    pub fn empty_block(&mut self, element: usize) -> &mut [Nodal] {
        let len = self.block_len();
        self.blocks.truncate(element * len);
        self.blocks.resize((element + 1) * len, Nodal::default());
        &mut self.blocks[element * len..]
    }

    /// Factors the blocks together with the constraints of `motion`. `ranges` are the sizes of the fields.
    pub fn factor(&mut self, cells: &Cells, motion: &Motion, ranges: &[f64]) -> Result<(), LinearError> {
        let (len, fields) = (self.block_len(), self.columns.fields);
        for block in self.blocks.chunks_exact_mut(len) {
            let (pivot_column, unknowns) = (&mut self.pivot_column, &mut self.unknowns);
            with_simd!(level(), simd => match fields {
                1 => eliminate(simd, block, &[1.0], &mut [Nodal::default()], unknowns),
                _ => eliminate(simd, block, ranges, pivot_column, unknowns),
            })?;
        }
        let size = cells.distinct_edges() * (fields + 1);
        self.column_scales.resize(size, 0.0);
        for edge in 0..cells.distinct_edges() {
            let own = &mut self.column_scales[cells.slot(edge) * (fields + 1)..][..=fields];
            own[..fields].copy_from_slice(ranges);
            own[fields] = cells.widths[edge.saturating_sub(1)].min(cells.widths[edge.min(cells.count() - 1)]);
        }
        let mut band = Band::new(size, (cells.slot_reach() + 1) * (fields + 1) - 1);
        (0..cells.count()).for_each(|element| self.add_to_band(cells, motion, element, &mut band));
        for edge in (0..cells.distinct_edges()).filter(|&edge| !motion.is_free[edge]) {
            let row = cells.slot(edge) * (fields + 1) + fields;
            band.add(row, row, 1.0);
        }
        self.row_scales.clear();
        self.row_scales.extend((0..size).map(|row| band.normalize_row(row)));
        self.lu.factor(&mut band)
    }

    /// The unknowns of the band that an element holds: their columns in its block, and in the band.
    #[inline(always)]
    fn edge_unknowns(&self, cells: &Cells, motion: &Motion, element: usize, mut visit: impl FnMut(usize, usize)) {
        let fields = self.columns.fields;
        for side in 0..2 {
            let first = cells.slot(element + side) * (fields + 1);
            for field in 0..fields {
                visit(field * NODES + side * DEGREE, first + field);
            }
            if motion.is_free[element + side] {
                visit(self.columns.edge(side), first + fields);
            }
        }
    }

    fn add_to_band(&self, cells: &Cells, motion: &Motion, element: usize, band: &mut Band) {
        let (fields, inner) = (self.columns.fields, BASIS.inner);
        let block = &self.blocks[element * self.block_len()..][..self.block_len()];
        with_simd!(level(), _simd => self.edge_unknowns(cells, motion, element, #[inline(always)] |column, unknown| {
            let (entries, scale) = (&block[column * fields..][..fields], self.column_scales[unknown]);
            for side in 0..2 {
                let first = cells.slot(element + side) * (fields + 1);
                let mut constraint = match column.checked_sub(self.columns.edge(0)) {
                    Some(other) => motion.stiffness(cells.widths[element], other == side),
                    None if motion.is_free[element + side] => motion.gauge(element, column / NODES)[side][column % NODES],
                    None => 0.0,
                };
                for (field, entries) in entries.iter().enumerate() {
                    band.add(first + field, unknown, scale * entries[side * DEGREE]);
                }
                if motion.is_free[element + side] {
                    for (field, entries) in entries.iter().enumerate() {
                        constraint += motion.gauge(element, field)[side].dot(*entries * inner);
                    }
                    band.add(first + fields, unknown, scale * constraint);
                }
            }
        }));
    }

    /// Overwrites `values`, the right side of each element's rows, with their changes, and `shifts` with those of the
    /// edges.
    pub fn solve(&mut self, cells: &Cells, motion: &Motion, values: &mut [f64], shifts: &mut [f64]) {
        let (fields, mut right) = (self.columns.fields, std::mem::take(&mut self.right));
        right.clear();
        right.resize(self.row_scales.len(), 0.0);
        let mut sums = std::mem::take(&mut self.pivot_column);
        with_simd!(level(), simd => match fields {
            1 => self.reduce(simd, cells, motion, values, &mut right, &mut [Nodal::default()]),
            _ => self.reduce(simd, cells, motion, values, &mut right, &mut sums),
        });
        right.iter_mut().zip(&self.row_scales).for_each(|(value, scale)| *value *= scale);
        self.lu.solve(&mut right);
        right.iter_mut().zip(&self.column_scales).for_each(|(value, scale)| *value *= scale);
        with_simd!(level(), simd => {
            for (element, block) in self.blocks.chunks_exact(self.block_len()).enumerate() {
                for field in 0..fields {
                    let mut change = Nodal::read(values, element * fields + field);
                    self.edge_unknowns(cells, motion, element, #[inline(always)] |column, unknown| {
                        change = change.plus_scaled(simd, block[column * fields + field], right[unknown]);
                    });
                    change.write(values, element * fields + field);
                    for side in 0..2 {
                        values[(element * fields + field) * NODES + side * DEGREE] =
                            right[cells.slot(element + side) * (fields + 1) + field];
                    }
                }
            }
        });
        for (edge, shift) in shifts.iter_mut().enumerate() {
            *shift = right[cells.slot(edge) * (fields + 1) + fields];
        }
        (self.right, self.pivot_column) = (right, sums);
    }

    /// Solves each element with its edges held, and gathers what that leaves to the band.
    #[inline(always)]
    fn reduce<S: Simd>(
        &self,
        simd: S,
        cells: &Cells,
        motion: &Motion,
        values: &mut [f64],
        right: &mut [f64],
        sums: &mut [Nodal],
    ) {
        let (fields, inner) = (sums.len(), BASIS.inner);
        for (element, block) in self.blocks.chunks_exact(self.block_len()).enumerate() {
            let own = &mut values[element * fields * NODES..][..fields * NODES];
            for (field, sum) in sums.iter_mut().enumerate() {
                let (mut even, mut odd) = (Nodal::default(), Nodal::default());
                for other in 0..fields {
                    let (columns, sides) =
                        (&block[other * NODES * fields..][..NODES * fields], &own[other * NODES..][..NODES]);
                    for pair in 0..DEGREE / 2 {
                        let node = 2 * pair + 1;
                        odd = odd.plus_scaled(simd, columns[node * fields + field], sides[node]);
                        even = even.plus_scaled(simd, columns[(node + 1) * fields + field], sides[node + 1]);
                    }
                }
                *sum = even + odd;
            }
            for (field, sum) in sums.iter().enumerate() {
                for side in 0..2 {
                    let first = cells.slot(element + side) * (fields + 1);
                    right[first + field] += own[field * NODES + side * DEGREE] - sum[side * DEGREE];
                    if motion.is_free[element + side] {
                        right[first + fields] -= motion.gauge(element, field)[side].dot(*sum * inner);
                    }
                }
                sum.write(own, field);
            }
        }
    }
}

/// Gauss-Jordan exchange steps on the inner rows of a block, with pivots chosen along each row. The inverse that this
/// leaves costs a little more than triangular factors, but is applied in full SIMD lanes.
#[inline(always)]
fn eliminate<S: Simd>(
    simd: S,
    block: &mut [Nodal],
    ranges: &[f64],
    pivot_column: &mut [Nodal],
    unknowns: &mut Vec<usize>,
) -> Result<(), LinearError> {
    let fields = ranges.len();
    let rows = fields * NODES;
    unknowns.clear();
    unknowns.extend(0..rows);
    for step in 0..fields * (NODES - 2) {
        let (field, node) = (if fields > 1 { step / (NODES - 2) } else { 0 }, step % (NODES - 2) + 1);
        let row = field * NODES + node;
        let (mut best, mut largest) = (row, 0.0);
        for first in (field..fields).map(|other| other * NODES) {
            for column in (first + 1).max(row)..first + DEGREE {
                let scale = if fields > 1 { ranges[unknowns[column] / NODES] } else { 1.0 };
                let size = block[column * fields + field][node].abs() * scale;
                if size > largest {
                    (best, largest) = (column, if column == row { size / PIVOT_THRESHOLD } else { size });
                }
            }
        }
        if best != row {
            (0..fields).for_each(|part| block.swap(row * fields + part, best * fields + part));
            unknowns.swap(row, best);
        }
        let inverse = block[row * fields + field][node].recip();
        if !inverse.is_finite() {
            return Err(LinearError::Singular);
        }
        let (unit, ones) = (BASIS.derivatives[0][node], Nodal::splat(1.0));
        let others = ones - unit;
        for (part, pivot) in pivot_column.iter_mut().enumerate() {
            let own = block[row * fields + part];
            *pivot = if part == field { own * others + unit } else { own } * inverse;
        }
        for column in 0..rows + 2 {
            let column = &mut block[column * fields..][..fields];
            let factor = column[field][node];
            for part in 0..fields {
                column[part].scale_and_add(
                    simd,
                    if part == field { &others } else { &ones },
                    &pivot_column[part],
                    -factor,
                );
            }
        }
        block[row * fields..][..fields].copy_from_slice(pivot_column);
    }
    if !unknowns.is_sorted() {
        for column in block[..(rows + 2) * fields].chunks_exact_mut(fields) {
            pivot_column.copy_from_slice(column);
            for (row, unknown) in unknowns.iter().enumerate() {
                column[unknown / NODES][unknown % NODES] = pivot_column[row / NODES][row % NODES];
            }
        }
    }
    Ok(())
}
