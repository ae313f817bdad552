//! Where grid values stand in memory.
//!
//! A vector holds several planes (fields, fluxes, derivatives) on one grid. The last axis runs along a row. Each row
//! starts on a cache line and has room for ghost values at both ends, and the planes take turns row by row, so that a
//! range of rows is one slice that a thread can own.

use std::ops::{Deref, DerefMut};

use crate::simd::{BLOCK, Buffer};

/// A row and a column. Ghosts have indices below zero or past the last node.
pub type Index = [isize; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub planes: usize,
    /// Rows and columns of nodes. A line has one row, and an ODE one node.
    pub shape: [usize; 2],
    /// Ghost rows above and below.
    pub ghost_rows: usize,
    /// From one plane's row to the next plane's.
    pub stride: usize,
}

impl Layout {
    pub fn new(planes: usize, shape: [usize; 2], ghosts: [usize; 2]) -> Self {
        let stride = (shape[1] + 2 * ghosts[1]).next_multiple_of(BLOCK);
        // Rows a power of two apart share the sets of the cache, and a stencil reads a dozen at once.
        let skew = if ghosts[0] > 0 && stride.is_multiple_of(4 * BLOCK) { BLOCK } else { 0 };
        Self { planes, shape, ghost_rows: ghosts[0], stride: stride + skew }
    }

    pub fn with_planes(self, planes: usize) -> Self {
        Self { planes, ..self }
    }

    /// From one row of a plane to its next.
    #[inline]
    pub fn pitch(&self) -> usize {
        self.planes * self.stride
    }

    /// From a node to its neighbour in `direction`: 0 is down a column, 1 along a row.
    #[inline]
    pub fn step(&self, direction: usize) -> usize {
        if direction == 0 { self.pitch() } else { 1 }
    }

    #[inline]
    pub fn at(&self, plane: usize, [row, column]: Index) -> usize {
        let row = self.ghost_rows.wrapping_add_signed(row);
        (BLOCK + row * self.pitch() + plane * self.stride).wrapping_add_signed(column)
    }

    #[inline]
    pub fn row_start(&self, plane: usize, row: usize) -> usize {
        self.at(plane, [row as isize, 0])
    }

    #[inline]
    pub fn row(&self, plane: usize, row: usize) -> std::ops::Range<usize> {
        let start = self.row_start(plane, row);
        start..start + self.shape[1]
    }

    /// With a block to spare at each end, for the first row's ghosts and for vector loads past the last.
    pub fn len(&self) -> usize {
        2 * BLOCK + (self.shape[0] + 2 * self.ghost_rows) * self.pitch()
    }

    pub fn points(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// Copies in one plane from values in C order.
    pub fn scatter(&self, plane: usize, dense: &[f64], values: &mut [f64]) {
        for (row, source) in dense.chunks_exact(self.shape[1]).enumerate() {
            values[self.row(plane, row)].copy_from_slice(source);
        }
    }

    /// Copies one plane out, in C order.
    pub fn gather(&self, plane: usize, values: &[f64], dense: &mut [f64]) {
        for (row, target) in dense.chunks_exact_mut(self.shape[1]).enumerate() {
            target.copy_from_slice(&values[self.row(plane, row)]);
        }
    }
}

/// The index that is `along` in `direction`, on the grid line numbered `line`.
#[inline]
pub fn on_line(direction: usize, line: isize, along: isize) -> Index {
    if direction == 0 { [along, line] } else { [line, along] }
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
    pub fn get(&self, plane: usize, index: Index) -> f64 {
        self.values[self.layout.at(plane, index)]
    }

    #[inline]
    pub fn set(&mut self, plane: usize, index: Index, value: f64) {
        self.values[self.layout.at(plane, index)] = value;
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
