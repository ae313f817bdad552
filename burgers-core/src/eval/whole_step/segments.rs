//! A line cut into one segment for each SIMD lane, so that every neighbour of a node is an aligned load.
//!
//! Row `j` holds the `j`-th node of each segment, as one vector for each of the grid functions. The last segment ends
//! at the last node, so it overlaps the one before unless the lanes divide the nodes. Both copies of a node then see
//! the same neighbours, and stay equal.

use fearless_simd::prelude::*;

use crate::eval::stencil::MAX_REACH;
use crate::simd::{Buffer, Level, lane_numbers, lanes, level, load, narrower, splat, store, to_rewrite, with_simd};

/// Rows come in pairs, which share the loads of their stencils.
pub const PAIR: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Segments {
    pub simd: Level,
    pub lanes: usize,
    /// The nodes of a segment.
    pub rows: usize,
    /// The rows before the first and after the last, which continue each segment.
    pub ghosts: usize,
    /// How many nodes the last two segments share.
    overlap: usize,
}

/// Where one grid function stands among those that share the rows.
#[derive(Clone, Copy)]
pub struct Column {
    pub index: usize,
    /// The vectors in a row.
    pub width: usize,
}

impl Segments {
    /// A line that is too short for the lanes of AVX-512 may still fill those of AVX2.
    pub fn widest(nodes: usize, ghosts: usize) -> Option<Self> {
        Self::new(level(), nodes, ghosts).or_else(|| Self::new(narrower(level())?, nodes, ghosts))
    }

    /// `None` if the segments would be too short for their ghosts.
    fn new(simd: Level, nodes: usize, ghosts: usize) -> Option<Self> {
        let lanes = with_simd!(simd, simd => lanes(simd));
        let rows = nodes.div_ceil(lanes).next_multiple_of(PAIR);
        let overlap = rows * lanes - nodes;
        (rows >= lanes && rows > ghosts + ghosts.max(overlap)).then_some(Self { simd, lanes, rows, ghosts, overlap })
    }

    /// The weights of a closure as [`Self::fill_ghosts`] reads them. They come by node from the wall inwards, then by
    /// ghost from the nearest outwards, and are the same at both walls.
    pub fn extrapolation(&self, closure: &[[f64; MAX_REACH]]) -> Buffer {
        let mut vectors = Buffer::zeros((2 * self.ghosts + 1) * self.ghosts * self.lanes);
        let weights = closure.iter().flat_map(|weights| &weights[..self.ghosts]);
        vectors.chunks_mut(self.lanes).zip(weights).for_each(|(vector, &weight)| vector.fill(weight));
        vectors
    }

    /// The values in a plane whose rows have this many vectors.
    pub fn len(&self, width: usize) -> usize {
        (self.rows + 2 * self.ghosts) * width * self.lanes
    }

    /// Visits the square blocks that cover the rows: the first row of each, and the first node of each of its lanes.
    #[inline(always)]
    fn each_block(&self, lanes: usize, mut visit: impl FnMut(usize, [usize; MOST_LANES])) {
        for block in 0..self.rows.div_ceil(lanes) {
            let (row, mut nodes) = ((block * lanes).min(self.rows - lanes), [0; MOST_LANES]);
            for (lane, node) in nodes[..lanes].iter_mut().enumerate() {
                *node = lane * self.rows + row - if lane + 1 == lanes { self.overlap } else { 0 };
            }
            visit(self.ghosts + row, nodes);
        }
    }

    /// Copies a grid function in from its nodes in order.
    pub fn pack(&self, nodes: &[f64], column: Column, plane: &mut [f64]) {
        with_simd!(self.simd, simd => self.each_block(lanes(simd), #[inline(always)] |row, starts| {
            let mut block = [splat(simd, 0.0); MOST_LANES];
            for (vector, &start) in block[..lanes(simd)].iter_mut().zip(&starts) {
                *vector = load(simd, nodes, start);
            }
            for (k, &vector) in transposed(simd, block)[..lanes(simd)].iter().enumerate() {
                store(simd, plane, column.at(row + k) * lanes(simd), vector);
            }
        }))
    }

    pub fn unpack(&self, plane: &[f64], column: Column, nodes: &mut [f64]) {
        with_simd!(self.simd, simd => self.each_block(lanes(simd), #[inline(always)] |row, starts| {
            let mut block = [splat(simd, 0.0); MOST_LANES];
            for (k, vector) in block[..lanes(simd)].iter_mut().enumerate() {
                *vector = load(simd, plane, column.at(row + k) * lanes(simd));
            }
            for (&vector, &start) in transposed(simd, block)[..lanes(simd)].iter().zip(&starts) {
                store(simd, nodes, start, vector);
            }
        }))
    }

    /// Sets the rows of ghosts from the neighbouring segments, and past the ends of the line by the wall's closure, or
    /// else periodically. `ghosts` repeats their number as a constant.
    #[inline(always)]
    pub fn fill_ghosts<S: Simd, const N: usize>(
        &self,
        simd: S,
        ghosts: usize,
        plane: &mut [[f64; N]],
        column: Column,
        walls: Option<Walls<'_>>,
    ) {
        let (plane, column) = (&mut plane[column.index..], Column { index: 0, ..column });
        let (lane, last_lane) = (lane_numbers(simd), (N - 1) as f64);
        let (is_first, is_last) = (lane.simd_eq(0.0), lane.simd_eq(last_lane));
        // Each end of the plane: its ghosts, and the rows that a closure reads.
        let (reach, span) = (2 * ghosts, column.at(3 * ghosts) + 1);
        let (first, last, tail) = (ghosts, reach, column.width * (self.rows - 1 - ghosts));
        let mut beyond = [splat(simd, 0.0); MAX_REACH];
        if let Some(Walls { values, extrapolation }) = walls {
            for (value, is_end, at) in
                [(values[0], is_first, column.at(first)), (values[1], is_last, tail + column.at(last))]
            {
                if let Some(value) = value {
                    let others = to_rewrite(simd, load(simd, &plane[at], 0));
                    store(simd, &mut plane[at], 0, is_end.select(splat(simd, value), others));
                }
            }
            let (head, tail) = (&plane[..span], &plane[tail..][..span]);
            let weights = &extrapolation.as_chunks::<N>().0[..(reach + 1) * ghosts];
            // The first lane extrapolates past one wall, and the last past the other.
            for inward in (0..reach + 1).rev() {
                let ends = [&head[column.at(first + inward)], &tail[column.at(last - inward)]];
                let ends = is_first.select(load(simd, ends[0], 0), load(simd, ends[1], 0));
                for (k, sum) in beyond[..ghosts].iter_mut().enumerate() {
                    *sum = ends.mul_add(load(simd, &weights[inward * ghosts + k], 0), *sum);
                }
            }
        }
        let (shift, is_overlapped) = (self.overlap * column.width, lane.simd_eq(last_lane - 1.0));
        let (mut after, mut before) = (beyond, beyond);
        let [heads, later, tails, earlier] = [0, shift, tail, tail - shift];
        let (heads, later) = (&plane[heads..][..span], &plane[later..][..span]);
        let (tails, earlier) = (&plane[tails..][..span], &plane[earlier..][..span]);
        for k in 0..ghosts {
            let (ahead, behind) = (column.at(first + k), column.at(last - k));
            after[k] =
                is_last.select(load(simd, &later[ahead], 0), load(simd, &heads[ahead], 0)).rotate_elements_left::<1>();
            before[k] = is_overlapped
                .select(load(simd, &earlier[behind], 0), load(simd, &tails[behind], 0))
                .rotate_elements_right::<1>();
            if walls.is_some() {
                (after[k], before[k]) = (is_last.select(beyond[k], after[k]), is_first.select(beyond[k], before[k]));
            }
        }
        for k in 0..ghosts {
            store(simd, &mut plane[tail..][..span][column.at(last + 1 + k)], 0, after[k]);
            store(simd, &mut plane[..span][column.at(first - 1 - k)], 0, before[k]);
        }
    }
}

/// The two walls of one grid function.
#[derive(Clone, Copy)]
pub struct Walls<'a> {
    /// What its first and its last node are set to, if anything.
    pub values: [Option<f64>; 2],
    /// From [`Segments::extrapolation`].
    pub extrapolation: &'a [f64],
}

impl Column {
    /// The number of its vector in a row that is counted from the first ghost.
    #[inline(always)]
    fn at(self, row: usize) -> usize {
        row * self.width + self.index
    }
}

const MOST_LANES: usize = 8;

/// Each perfect shuffle moves one bit from the number of a vector to that of a lane.
#[inline(always)]
fn transposed<S: Simd>(simd: S, mut block: [S::f64s; MOST_LANES]) -> [S::f64s; MOST_LANES] {
    let half = lanes(simd) / 2;
    for _ in 0..lanes(simd).ilog2() {
        let before = block;
        for k in 0..half {
            (block[2 * k], block[2 * k + 1]) = before[k].interleave(before[half + k]);
        }
    }
    block
}
