//! The rows of `mass I - γJ` away from the ends of a uniform line, when the macro has made their pattern a constant.
//! Each entry is then summed from just the partial derivatives that reach it, and stored once.

use std::marker::PhantomData;
use std::ops::Range;

use super::fused::MAX_DERIVATIVE;
use super::stencil::{MAX_REACH, reach};
use super::sweep::View;

/// The Jacobian of one equation on one scheme.
pub trait BandKernel {
    /// Of the central differences.
    const SPACE_ORDER: usize;
    const FIELDS: usize;
    /// For each partial derivative: the equation, the field, and how often that is differentiated.
    const PARTIALS: &'static [[usize; 3]];

    fn rows(node: &mut impl BandRows);
}

/// The rows of one node.
pub trait BandRows {
    /// Writes the columns of a field in the row of an equation, from these of [`BandKernel::PARTIALS`].
    fn block(&mut self, equation: usize, field: usize, partials: Range<usize>);
}

/// Nodes whose rows are evenly spaced in a band.
pub struct Strand<'a> {
    pub mass: f64,
    /// By derivative, then by column with the node's own in the middle: the stencils times `-γ`.
    pub weights: [[f64; 2 * MAX_REACH + 1]; MAX_DERIVATIVE + 1],
    /// A plane for each partial derivative.
    pub partials: View<'a>,
    pub first: usize,
    pub count: usize,
    pub is_backwards: bool,
    pub band: &'a mut [f64],
    /// Where the first row's diagonal stands, and the distance from each diagonal entry to the next.
    pub diagonal: usize,
    pub width: usize,
}

/// The machine code of a [`BandKernel`].
#[derive(Clone, Copy, Debug)]
pub struct CompiledBand {
    pub(crate) half: usize,
    pub(crate) fields: usize,
    pub(crate) partials: &'static [[usize; 3]],
    /// For a line with walls, and for one that is folded into two strands.
    pub(crate) write: [fn(Strand<'_>); 2],
}

impl CompiledBand {
    pub const fn of<B: BandKernel>() -> Self {
        Self {
            half: B::SPACE_ORDER / 2,
            fields: B::FIELDS,
            partials: B::PARTIALS,
            write: [write::<B, 1>, write::<B, 2>],
        }
    }
}

fn write<B: BandKernel, const STRANDS: usize>(strand: Strand<'_>) {
    let mut node = Node::<B, STRANDS> { index: strand.first, strand, kernel: PhantomData };
    for _ in 0..node.strand.count {
        B::rows(&mut node);
        node.index = node.index.wrapping_add_signed(if node.strand.is_backwards { -1 } else { 1 });
        node.strand.diagonal += STRANDS * B::FIELDS * node.strand.width;
    }
}

struct Node<'a, B, const STRANDS: usize> {
    strand: Strand<'a>,
    index: usize,
    kernel: PhantomData<B>,
}

impl<B: BandKernel, const STRANDS: usize> BandRows for Node<'_, B, STRANDS> {
    #[inline(always)]
    fn block(&mut self, equation: usize, field: usize, partials: Range<usize>) {
        let (strand, step) = (&mut self.strand, STRANDS * B::FIELDS);
        // Adding to a negative zero is no operation.
        let (mut sums, mut most) = ([-0.0; 2 * MAX_REACH + 1], 0);
        if equation == field {
            sums[MAX_REACH] = strand.mass;
        }
        for plane in partials {
            let (derivative, partial) =
                (B::PARTIALS[plane][2], strand.partials.values[strand.partials.at(plane, 0, self.index)]);
            most = reach(B::SPACE_ORDER / 2, derivative);
            #[expect(clippy::needless_range_loop, reason = "a counted loop is sure to be unrolled")]
            for column in MAX_REACH - most..MAX_REACH + most + 1 {
                sums[column] += partial * strand.weights[derivative][column];
            }
        }
        let first = strand.diagonal + equation * strand.width + field - equation - most * step;
        let entries = &mut strand.band[first..][..2 * most * step + 1];
        for k in 0..2 * most + 1 {
            entries[k * step] = sums[MAX_REACH - most + k];
        }
    }
}
