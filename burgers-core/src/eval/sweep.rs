//! What one pass of a formula over a grid reads and writes.

use std::ops::Range;

use burgers_ir::{Jet, Source};

use super::stencil::Central;
use crate::grid::Spacing;
use crate::grid::layout::{Layout, Planes};
use crate::simd::{BLOCK, Level};

/// Planes to read.
#[derive(Clone, Copy, Default)]
pub struct View<'a> {
    pub values: &'a [f64],
    /// Where the first plane's first node stands.
    pub start: usize,
    pub stride: usize,
    pub rows: Spacing,
}

impl<'a> View<'a> {
    #[inline]
    pub fn new(layout: &Layout, values: &'a [f64]) -> Self {
        Self { values, start: layout.row_start(0, 0), stride: layout.plane_stride(), rows: layout.row_spacing() }
    }

    /// From a node to its neighbour along an axis.
    #[inline(always)]
    pub fn step(&self, axis: usize, dimensions: usize) -> usize {
        match dimensions - axis.min(dimensions) {
            0 | 1 => 1,
            2 => self.rows.step,
            _ => self.rows.run_step(),
        }
    }

    /// For a row of the first slab, as a kernel sees them all.
    #[inline(always)]
    pub(super) fn at(&self, plane: usize, row: usize, column: usize) -> usize {
        self.start + plane * self.stride + row * self.rows.step + column
    }

    /// The rows are numbered through all slabs.
    #[inline]
    pub fn row_start(&self, plane: usize, row: usize) -> usize {
        self.start + plane * self.stride + self.rows.offset(row)
    }

    /// Where the first node of a slab's row stands. The slab and the row may be those of ghosts.
    #[inline]
    pub fn row_origin(&self, plane: usize, [slab, row]: [isize; 2]) -> usize {
        self.at(plane, 0, 0).wrapping_add_signed(slab * self.rows.run_step() as isize + row * self.rows.step as isize)
    }

    #[inline]
    pub(super) fn at_slab(self, slab: usize) -> Self {
        Self { start: self.start + slab * self.rows.run_step(), ..self }
    }
}

impl Planes {
    #[inline]
    pub fn view(&self) -> View<'_> {
        View::new(&self.layout, self)
    }

    #[inline]
    pub fn sink(&mut self) -> Sink<'_> {
        let layout = self.layout;
        Sink::new(&layout, self)
    }
}

/// The kinds of plane that jets come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bank {
    Fields,
    Fluxes,
    Faces,
    /// Jets that were worked out beforehand.
    Prepared,
}

/// One view per [`Bank`].
pub type Inputs<'a> = [View<'a>; 4];

/// Inputs that hold the fields alone.
#[inline]
pub fn only(fields: View<'_>) -> Inputs<'_> {
    [fields, View::default(), View::default(), View::default()]
}

/// Inputs that hold prepared jets alone.
#[inline]
pub fn prepared(planes: &Planes) -> Inputs<'_> {
    [View::default(), View::default(), View::default(), planes.view()]
}

/// Where a jet is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tap {
    pub bank: Bank,
    pub plane: usize,
}

impl Tap {
    /// The plane that `jet` differentiates.
    #[inline(always)]
    pub const fn source(jet: Jet) -> Self {
        match jet.source {
            Source::Field(plane) => Self { bank: Bank::Fields, plane },
            Source::Flux(plane) => Self { bank: Bank::Fluxes, plane },
            Source::Face(plane) => Self { bank: Bank::Faces, plane },
        }
    }

    /// The place of `jet` among prepared planes that hold `jets`.
    pub fn among(jets: &[Jet], jet: Jet) -> Self {
        let plane = jets.iter().position(|known| *known == jet).expect("every jet of a tape is prepared");
        Self { bank: Bank::Prepared, plane }
    }
}

/// Planes to write, one per output. What a sweep writes past the last node of a row is zero.
pub struct Sink<'a> {
    /// From the first node of the sweep.
    pub values: &'a mut [f64],
    pub stride: usize,
    pub rows: Spacing,
    pub stage: Option<Stage<'a>>,
}

/// A low-storage Runge-Kutta stage, done while the rate is still in a register: the sink becomes
/// `keep * sink + rate`, and `next` the fields plus `advance` times that.
pub struct Stage<'a> {
    pub keep: f64,
    pub advance: f64,
    /// Laid out as the sink. Only a box may do without, and advance its fields afterwards.
    pub next: Option<&'a mut [f64]>,
}

impl<'a> Sink<'a> {
    #[inline]
    pub fn new(layout: &Layout, values: &'a mut [f64]) -> Self {
        Self {
            values: &mut values[layout.row_start(0, 0)..],
            stride: layout.plane_stride(),
            rows: layout.row_spacing(),
            stage: None,
        }
    }

    /// Adds `weight * coefficient * value` at every node to one output. Each factor is given with its plane.
    pub fn add_products(
        &mut self,
        output: usize,
        weight: f64,
        coefficients: (&Planes, usize),
        values: (&View<'_>, usize),
    ) {
        let ((coefficients, plane), (view, source)) = (coefficients, values);
        for row in 0..coefficients.layout.rows() {
            let sums =
                &mut self.values[self.rows.offset(row) + output * self.stride..][..coefficients.layout.columns()];
            let terms = coefficients.row(plane, row).iter().zip(&view.values[view.row_start(source, row)..]);
            sums.iter_mut().zip(terms).for_each(|(sum, (coefficient, value))| *sum += weight * coefficient * value);
        }
    }

    /// Clears what a sweep wrote past the last node of each row.
    pub fn zero_padding(&mut self, region: &Region, outputs: usize) {
        let nodes = region.columns.len();
        if nodes.is_multiple_of(BLOCK) {
            return;
        }
        for row in 0..region.rows.len() {
            for output in 0..outputs {
                let start = row * self.rows.step + output * self.stride;
                self.values[start + nodes..start + nodes.next_multiple_of(BLOCK)].fill(0.0);
            }
        }
    }

    pub(super) fn split_at(self, offset: usize) -> (Self, Self) {
        let (head, tail) = self.values.split_at_mut(offset);
        let halve = |Stage { keep, advance, next }: Stage<'a>| {
            let (head, tail) = next.map(|next| next.split_at_mut(offset)).unzip();
            (Stage { keep, advance, next: head }, Stage { keep, advance, next: tail })
        };
        let (head_stage, tail_stage) = self.stage.map(halve).unzip();
        (Self { values: head, stage: head_stage, ..self }, Self { values: tail, stage: tail_stage, ..self })
    }

    /// The part from `offset` on.
    #[inline(always)]
    pub(super) fn skip(&mut self, offset: usize) -> Sink<'_> {
        let stage = self
            .stage
            .as_mut()
            .map(|stage| Stage { next: stage.next.as_mut().map(|next| &mut next[offset..]), ..*stage });
        Sink { values: &mut self.values[offset..], stage, ..*self }
    }
}

/// The nodes of a sweep, in each slab. The first column is a multiple of the block length.
#[derive(Clone, Debug)]
pub struct Region {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Region {
    #[inline]
    pub fn whole([rows, columns]: [usize; 2]) -> Self {
        Self { rows: 0..rows, columns: 0..columns }
    }
}

/// Everything that a kernel reads.
pub struct Sweep<'a> {
    pub(super) level: Level,
    pub(super) inputs: &'a Inputs<'a>,
    /// One per jet of the kernel.
    pub(super) taps: &'a [Tap],
    pub(super) profiles: View<'a>,
    pub(super) constants: &'a [f64],
    pub(super) clocks: &'a [f64],
    /// Set when the kernel differentiates its taps itself.
    pub(super) central: Option<&'a Central>,
    pub(super) region: Region,
}
