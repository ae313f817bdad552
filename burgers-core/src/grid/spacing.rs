//! How far apart a sequence of rows or of grid lines stands in memory.

use super::shape::OTHER_AXES;
use super::{MAX_AXES, Shape};

/// Items that stand `step` apart, with a further `gap` after each `run` of them. Only a box has gaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spacing {
    pub step: usize,
    run: usize,
    gap: usize,
}

impl Spacing {
    pub const fn even(step: usize) -> Self {
        Self::in_runs(step, 1)
    }

    /// With no gaps.
    pub const fn in_runs(step: usize, run: usize) -> Self {
        Self { step, run, gap: 0 }
    }

    /// Of the grid lines along an axis, numbered in C order, where neighbouring nodes are these `strides` apart.
    #[inline]
    pub fn of_lines(shape: Shape, strides: [usize; MAX_AXES], axis: usize) -> Self {
        if shape.dimensions() < 3 {
            let step = strides[usize::from(axis == 0 && shape.dimensions() == 2)];
            return Self { step, run: shape.lines(axis), gap: 0 };
        }
        let [outer, inner] = OTHER_AXES[axis];
        let (step, run) = (strides[inner], shape.count(inner));
        Self { step, run, gap: strides[outer] - run * step }
    }

    /// From a node to its neighbour along each axis, on a grid whose rows are spaced so.
    #[inline]
    pub fn strides(self, shape: Shape) -> [usize; MAX_AXES] {
        [[1, 0, 0], [self.step, 1, 0], [self.run_step(), self.step, 1]][shape.last_axis()]
    }

    /// How many items a run has.
    #[inline]
    pub fn run(self) -> usize {
        self.run
    }

    /// From the start of one run to that of the next.
    #[inline(always)]
    pub fn run_step(self) -> usize {
        self.run * self.step + self.gap
    }

    /// From the first item to this one.
    #[inline(always)]
    pub fn offset(self, item: usize) -> usize {
        item * self.step + if self.gap == 0 { 0 } else { item / self.run * self.gap }
    }

    /// Visits the number and the offset of the first `count` items, which are whole runs.
    #[inline(always)]
    pub fn for_each(self, count: usize, mut visit: impl FnMut(usize, usize)) {
        let (mut first, mut start) = (0, 0);
        while first < count {
            (0..self.run).for_each(|item| visit(first + item, start + item * self.step));
            (first, start) = (first + self.run, start + self.run_step());
        }
    }
}
