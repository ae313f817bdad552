//! Where grid values stand in memory.
//!
//! A vector holds several planes (fields, fluxes, derivatives) on one grid. The last axis runs along a row. Each row
//! starts on a cache line and has room for ghost values at both ends, and the planes take turns row by row, so that a
//! range of rows is one slice that a thread can own.

use std::ops::{Deref, DerefMut, Range};

use super::{MAX_AXES, Node, Shape};
use crate::simd::vector::max_abs;
use crate::simd::{BLOCK, Buffer};

/// At each end of a row.
const MOST_GHOSTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub planes: usize,
    pub shape: Shape,
    rows: usize,
    columns: usize,
    /// Ghost rows above and below.
    ghost_rows: usize,
    plane_stride: usize,
}

impl Layout {
    /// `ghosts` has the room at each end of each axis.
    pub fn new(planes: usize, shape: Shape, ghosts: [usize; MAX_AXES]) -> Self {
        let ([rows, columns], ghost_rows) =
            (shape.rows_and_columns(), if shape.is_along_rows(0) { 0 } else { ghosts[0] });
        let width = (columns + 2 * ghosts[shape.last_axis()]).next_multiple_of(BLOCK);
        // Rows a power of two apart share the sets of the cache, and a stencil reads a dozen at once.
        let skew = if ghost_rows > 0 && width.is_multiple_of(4 * BLOCK) { BLOCK } else { 0 };
        Self { planes, shape, rows, columns, ghost_rows, plane_stride: width + skew }
    }

    pub fn with_planes(self, planes: usize) -> Self {
        Self { planes, ..self }
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// From one plane's row to the next plane's.
    #[inline]
    pub fn plane_stride(&self) -> usize {
        self.plane_stride
    }

    /// From one row of a plane to its next.
    #[inline]
    pub fn pitch(&self) -> usize {
        self.planes * self.plane_stride
    }

    /// From a node to its neighbour along an axis.
    #[inline]
    pub fn stride(&self, axis: usize) -> usize {
        if self.shape.is_along_rows(axis) { 1 } else { self.pitch() }
    }

    /// From a grid line along an axis to the next such line.
    #[inline]
    pub fn line_stride(&self, axis: usize) -> usize {
        if self.shape.is_along_rows(axis) { self.pitch() } else { 1 }
    }

    /// Where a node's value stands.
    #[inline]
    pub fn at(&self, plane: usize, node: Node) -> usize {
        let offset: isize = (0..MAX_AXES).map(|axis| node[axis] * self.stride(axis) as isize).sum();
        self.row_start(plane, 0).wrapping_add_signed(offset)
    }

    /// Where the value at `index` stands on a grid line along `axis`, numbered in C order. Either may be a ghost's.
    #[inline]
    pub fn slot(&self, plane: usize, axis: usize, line: isize, index: isize) -> usize {
        let offset = line * self.line_stride(axis) as isize + index * self.stride(axis) as isize;
        self.row_start(plane, 0).wrapping_add_signed(offset)
    }

    /// Where the first node of a row stands. It may be a row of ghosts.
    #[inline]
    pub fn row_origin(&self, plane: usize, row: isize) -> usize {
        BLOCK + self.ghost_rows.wrapping_add_signed(row) * self.pitch() + plane * self.plane_stride
    }

    #[inline]
    pub fn row_start(&self, plane: usize, row: usize) -> usize {
        self.row_origin(plane, row as isize)
    }

    #[inline]
    pub fn row(&self, plane: usize, row: usize) -> Range<usize> {
        let start = self.row_start(plane, row);
        start..start + self.columns
    }

    /// The stretches of memory that hold a plane's nodes, in C order.
    #[inline]
    pub fn spans(&self, plane: usize) -> impl Iterator<Item = Range<usize>> {
        (0..self.rows).map(move |row| self.row(plane, row))
    }

    /// Those of all planes, in the order of memory.
    pub fn all_spans(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.rows).flat_map(move |row| (0..self.planes).map(move |plane| self.row(plane, row)))
    }

    /// Those of a plane with the ghosts around it.
    pub fn padded_spans(&self, plane: usize) -> impl Iterator<Item = Range<usize>> {
        let (ghost_rows, margin) =
            (self.ghost_rows as isize, ((self.plane_stride - self.columns) / 2).min(MOST_GHOSTS));
        let origins = (-ghost_rows..self.rows as isize + ghost_rows).map(move |row| self.row_origin(plane, row));
        origins.map(move |origin| origin - margin..origin + self.columns + margin)
    }

    /// With a block to spare at each end, for the first row's ghosts and for vector loads past the last.
    pub fn len(&self) -> usize {
        2 * BLOCK + (self.rows + 2 * self.ghost_rows) * self.pitch()
    }

    /// The largest magnitude at the nodes of a plane.
    pub fn magnitude(&self, plane: usize, values: &[f64]) -> f64 {
        self.spans(plane).map(|span| max_abs(&values[span])).fold(0.0, f64::max)
    }

    pub fn points(&self) -> usize {
        self.rows * self.columns
    }

    /// Copies in one plane from values in C order.
    pub fn scatter(&self, plane: usize, dense: &[f64], values: &mut [f64]) {
        for (span, source) in self.spans(plane).zip(dense.chunks_exact(self.columns)) {
            values[span].copy_from_slice(source);
        }
    }

    /// Copies one plane out, in C order.
    pub fn gather(&self, plane: usize, values: &[f64], dense: &mut [f64]) {
        for (span, target) in self.spans(plane).zip(dense.chunks_exact_mut(self.columns)) {
            target.copy_from_slice(&values[span]);
        }
    }
}

/// A vector that owns its layout.
#[derive(Clone, Debug)]
pub struct Planes {
    pub layout: Layout,
    values: Buffer,
}

impl Planes {
    pub fn zeros(layout: Layout) -> Self {
        Self { layout, values: Buffer::zeros(layout.len()) }
    }

    #[inline]
    pub fn get(&self, plane: usize, node: Node) -> f64 {
        self.values[self.layout.at(plane, node)]
    }

    #[inline]
    pub fn set(&mut self, plane: usize, node: Node, value: f64) {
        self.values[self.layout.at(plane, node)] = value;
    }

    #[inline]
    pub fn row(&self, plane: usize, row: usize) -> &[f64] {
        &self.values[self.layout.row(plane, row)]
    }

    #[inline]
    pub fn row_mut(&mut self, plane: usize, row: usize) -> &mut [f64] {
        &mut self.values[self.layout.row(plane, row)]
    }

    /// One plane in C order.
    pub fn dense(&self, plane: usize) -> Vec<f64> {
        let mut dense = vec![0.0; self.layout.points()];
        self.layout.gather(plane, self, &mut dense);
        dense
    }

    /// Zeroes what is not finite. A partial derivative can be infinite where its function is not: `sqrt(u)` at 0.
    pub fn drop_non_finite(&mut self) {
        self.values.iter_mut().for_each(|value| *value = if value.is_finite() { *value } else { 0.0 });
    }
}

impl Deref for Planes {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl DerefMut for Planes {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}
