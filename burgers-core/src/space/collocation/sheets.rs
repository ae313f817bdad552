//! Products along any axis of a grid, sheet by sheet. A sheet is the rows that follow each other along one axis.

use std::ops::RangeInclusive;

use fearless_simd::Level;

use super::product::{AxisMatrix, Parts, Rows};
use crate::grid::{Shape, Spacing};

/// The sheets of one plane of a vector. A grid of one or two axes has one.
#[derive(Clone, Copy)]
pub struct Sheets {
    first: Rows,
    count: usize,
    step: usize,
}

impl Sheets {
    /// Those whose rows, or else whose columns, are the lines along `axis` within these slabs and rows. `start` is
    /// where the first node stands.
    #[inline]
    pub fn within(
        (start, spacing): (usize, Spacing),
        shape: Shape,
        axis: usize,
        ranges: &[RangeInclusive<isize>; 2],
    ) -> Self {
        let (steps, counts) =
            ([spacing.run_step(), spacing.step], ranges.each_ref().map(|own| (own.end() - own.start() + 1) as usize));
        let start =
            start.wrapping_add_signed(ranges[0].start() * steps[0] as isize + ranges[1].start() * steps[1] as isize);
        let [outer, inner] = if shape.tier(axis) == 0 { [1, 0] } else { [0, 1] };
        let first = Rows { start, pitch: steps[inner], count: counts[inner], columns: shape.count(shape.last_axis()) };
        Self { first, count: counts[outer], step: steps[outer] }
    }

    /// Those of all the nodes.
    #[inline]
    pub fn whole(place: (usize, Spacing), shape: Shape, axis: usize) -> Self {
        let [slabs, rows, _] = shape.slabs_rows_and_columns();
        Self::within(place, shape, axis, &[slabs, rows].map(|count| 0..=count as isize - 1))
    }

    #[inline]
    pub fn each(self) -> impl Iterator<Item = Rows> {
        (0..self.count).map(move |sheet| Rows { start: self.first.start + sheet * self.step, ..self.first })
    }

    /// [`AxisMatrix::split`] on each.
    #[inline]
    pub fn split(self, matrix: &AxisMatrix, level: Level, values: &[f64], parts: &mut Vec<Parts>) {
        if parts.len() < self.count {
            parts.resize_with(self.count, Parts::default);
        }
        self.each().zip(parts).for_each(|(rows, parts)| matrix.split(level, values, rows, parts));
    }

    /// [`AxisMatrix::multiply`] on each.
    #[inline]
    pub fn multiply(self, matrix: &AxisMatrix, level: Level, parts: &[Parts], out: &mut [f64]) {
        self.each().zip(parts).for_each(|(rows, parts)| matrix.multiply(level, parts, out, rows));
    }
}
