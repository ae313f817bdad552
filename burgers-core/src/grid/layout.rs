//! Where grid values stand in memory.
//!
//! A vector holds several planes (fields, fluxes, derivatives) on one grid. The last axis runs along a row. Each row
//! starts on a cache line and has room for ghost values at both ends, and the planes take turns row by row, so that a
//! range of rows is one slice that a thread can own. A box is a stack of slabs along its first axis, each laid out
//! as a plane grid is, ghost rows included.

use std::ops::{Deref, DerefMut, Range};

use super::{MAX_AXES, Node, Shape, Spacing};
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
    /// The ghost slabs, and the ghost rows of a slab, on either side.
    margins: [usize; 2],
    plane_stride: usize,
    /// Where the first plane's first node stands.
    origin: usize,
    /// Zero past the grid's own axes.
    strides: [usize; MAX_AXES],
    row_spacing: Spacing,
}

impl Layout {
    /// `ghosts` has the room at each end of each axis.
    pub fn new(planes: usize, shape: Shape, ghosts: [usize; MAX_AXES]) -> Self {
        let (mut margins, last) = ([0; 2], shape.last_axis());
        margins[2 - last..].copy_from_slice(&ghosts[..last]);
        let width = (shape.count(last) + 2 * ghosts[last]).next_multiple_of(BLOCK);
        // Rows a power of two apart share the sets of the cache, and a stencil reads a dozen at once.
        let skew = if margins != [0; 2] && width.is_multiple_of(4 * BLOCK) { BLOCK } else { 0 };
        Self::with_width(planes, shape, margins, width + skew)
    }

    fn with_width(planes: usize, shape: Shape, margins: [usize; 2], plane_stride: usize) -> Self {
        let ([slabs, rows, columns], pitch) = (shape.slabs_rows_and_columns(), planes * plane_stride);
        let slab_pitch = (rows + 2 * margins[1]) * pitch;
        let strides = [[1, 0, 0], [pitch, 1, 0], [slab_pitch, pitch, 1]][shape.last_axis()];
        let row_spacing = if shape.dimensions() < 2 {
            Spacing::even(pitch)
        } else {
            Spacing::of_lines(shape, strides, shape.last_axis())
        };
        let origin = BLOCK + margins[0] * slab_pitch + margins[1] * pitch;
        Self { planes, shape, rows: slabs * rows, columns, margins, plane_stride, origin, strides, row_spacing }
    }

    pub fn with_planes(self, planes: usize) -> Self {
        Self::with_width(planes, self.shape, self.margins, self.plane_stride)
    }

    /// Of all slabs together.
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

    /// From one row of a plane to its next in the same slab.
    #[inline]
    pub fn pitch(&self) -> usize {
        self.row_spacing.step
    }

    /// The rows of a slab are one run.
    #[inline]
    pub fn row_spacing(&self) -> Spacing {
        self.row_spacing
    }

    /// From a node to its neighbour along an axis.
    #[inline]
    pub fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }

    /// Of the grid lines along an axis.
    #[inline]
    pub fn line_spacing(&self, axis: usize) -> Spacing {
        Spacing::of_lines(self.shape, self.strides, axis)
    }

    /// Where a node's value stands.
    #[inline]
    pub fn at(&self, plane: usize, node: Node) -> usize {
        let offset: isize = (0..MAX_AXES).map(|axis| node[axis] * self.strides[axis] as isize).sum();
        (self.origin + plane * self.plane_stride).wrapping_add_signed(offset)
    }

    /// Where the value at `index` stands on a grid line along `axis`, numbered in C order. The index may be a ghost's,
    /// and so may the line of a plane grid.
    #[inline]
    pub fn slot(&self, plane: usize, axis: usize, line: isize, index: isize) -> usize {
        let lines = self.line_spacing(axis);
        let across = if line < 0 { line * lines.step as isize } else { lines.offset(line as usize) as isize };
        (self.origin + plane * self.plane_stride).wrapping_add_signed(across + index * self.strides[axis] as isize)
    }

    /// Where the first node of a slab's row stands. The slab and the row may be those of ghosts.
    #[inline]
    pub fn row_origin(&self, plane: usize, [slab, row]: [isize; 2]) -> usize {
        let offset = slab * self.row_spacing.run_step() as isize + row * self.pitch() as isize;
        (self.origin + plane * self.plane_stride).wrapping_add_signed(offset)
    }

    /// The rows are numbered through all slabs.
    #[inline]
    pub fn row_start(&self, plane: usize, row: usize) -> usize {
        self.origin + plane * self.plane_stride + self.row_spacing.offset(row)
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
        let margin = ((self.plane_stride - self.columns) / 2).min(MOST_GHOSTS);
        let origins = (0..self.stored_rows()).map(move |row| BLOCK + row * self.pitch() + plane * self.plane_stride);
        origins.map(move |origin| origin - margin..origin + self.columns + margin)
    }

    /// Those of ghosts included.
    fn stored_rows(&self) -> usize {
        let [slabs, rows, _] = self.shape.slabs_rows_and_columns();
        (slabs + 2 * self.margins[0]) * (rows + 2 * self.margins[1])
    }

    /// With a block to spare at each end, for the first row's ghosts and for vector loads past the last.
    pub fn len(&self) -> usize {
        2 * BLOCK + self.stored_rows() * self.pitch()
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
