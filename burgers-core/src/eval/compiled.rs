//! Kernels that the macro generated, and the arithmetic of SIMD lanes that runs them.

use burgers_ir::{Arithmetic, Function, Jet, Source};
use fearless_simd::prelude::*;

use super::band_rows::CompiledBand;
use super::fused;
use super::series::{self, SeriesPass};
use super::sweep::{Sink, Sweep, Tap, View};
use super::whole_step::CompiledStep;
use crate::simd::{lanes, load, math, splat, store, with_simd};

/// A pointwise formula, written once for every arithmetic.
pub trait Kernel {
    const DIMENSIONS: usize;
    const JETS: &'static [KernelJet];
    /// For each jet, its order along the third axis; empty where there is none.
    const THIRD_ORDERS: &'static [usize] = &[];
    /// Where each jet is read; empty if at its source.
    const TAPS: &'static [Tap] = &[];
    const OUTPUTS: usize;

    fn evaluate<A: Arithmetic>(a: &mut A);
}

/// A jet as emitted modules spell it, with its orders along the first two axes.
#[derive(Clone, Copy, Debug)]
pub struct KernelJet {
    pub source: Source,
    pub order: [usize; 2],
}

#[inline(always)]
pub(super) const fn jet_of<K: Kernel>(slot: usize) -> Jet {
    let KernelJet { source, order: [first, second] } = K::JETS[slot];
    Jet { source, order: [first, second, if K::THIRD_ORDERS.is_empty() { 0 } else { K::THIRD_ORDERS[slot] }] }
}

#[inline(always)]
pub(super) const fn tap_of<K: Kernel>(slot: usize) -> Tap {
    if K::TAPS.is_empty() { Tap::source(jet_of::<K>(slot)) } else { K::TAPS[slot] }
}

type Run = for<'a> fn(&Sweep<'a>, Sink<'a>);

/// A kernel's machine code, found by the fingerprint of the staged tape that it was generated from.
#[derive(Clone, Copy, Debug)]
pub struct Compiled {
    pub(super) fingerprint: u64,
    pub(super) pointwise: Run,
    pub(super) fused: Option<Run>,
    pub(super) series: Option<for<'a> fn(&Sweep<'a>, SeriesPass<'a>, Sink<'a>)>,
    pub(super) steps: &'static [CompiledStep],
    pub(crate) bands: &'static [CompiledBand],
}

impl Compiled {
    /// Partial derivatives, which are only ever evaluated on prepared jets.
    pub const fn partials<K: Kernel>(fingerprint: u64) -> Self {
        Self { fingerprint, pointwise: pointwise::<K>, fused: None, series: None, steps: &[], bands: &[] }
    }

    /// Fluxes, which Adomian steps also take as series.
    pub const fn fluxes<K: Kernel>(fingerprint: u64) -> Self {
        Self { series: Some(series::compiled::<K>), ..Self::partials::<K>(fingerprint) }
    }

    /// A right-hand side, which is also fused with the stencils of each order.
    pub const fn rate<K: Kernel>(fingerprint: u64) -> Self {
        Self {
            fused: if K::OUTPUTS <= fused::MAX_OUTPUTS { Some(fused::run::<K>) } else { None },
            ..Self::fluxes::<K>(fingerprint)
        }
    }

    /// The whole steps that were generated for this right-hand side.
    pub const fn with_steps(self, steps: &'static [CompiledStep]) -> Self {
        Self { steps, ..self }
    }

    /// The bands that were generated for its Jacobian.
    pub const fn with_bands(self, bands: &'static [CompiledBand]) -> Self {
        Self { bands, ..self }
    }
}

/// How a kernel reaches the grid at the current nodes.
pub(super) trait Access<S: Simd> {
    fn jet(&self, slot: usize) -> S::f64s;
    fn profile(&self, index: usize) -> S::f64s;
    fn output(&mut self, index: usize, value: S::f64s);
}

pub(super) struct Lanes<'a, S, A> {
    pub simd: S,
    pub constants: &'a [f64],
    pub clocks: &'a [f64],
    pub access: A,
}

/// A bounds check would split a kernel in two, and the compiler would then put off half of each stencil until after it,
/// keeping all the neighbours on the stack meanwhile.
#[inline(always)]
fn without_branch(values: &[f64], index: usize) -> f64 {
    *values.get(index).unwrap_or(&f64::NAN)
}

impl<S: Simd, A: Access<S>> Arithmetic for Lanes<'_, S, A> {
    type Fixed = S::f64s;
    type Value = S::f64s;

    #[inline(always)]
    fn constant(&mut self, index: usize) -> S::f64s {
        splat(self.simd, without_branch(self.constants, index))
    }

    #[inline(always)]
    fn profile(&mut self, index: usize) -> S::f64s {
        self.access.profile(index)
    }

    #[inline(always)]
    fn clock(&mut self, index: usize) -> S::f64s {
        splat(self.simd, without_branch(self.clocks, index))
    }

    #[inline(always)]
    fn jet(&mut self, slot: usize) -> S::f64s {
        self.access.jet(slot)
    }

    #[inline(always)]
    fn lift(&mut self, a: S::f64s) -> S::f64s {
        a
    }

    #[inline(always)]
    fn output(&mut self, index: usize, a: S::f64s) {
        self.access.output(index, a);
    }

    #[inline(always)]
    fn add(&mut self, a: S::f64s, b: S::f64s) -> S::f64s {
        a + b
    }

    #[inline(always)]
    fn sub(&mut self, a: S::f64s, b: S::f64s) -> S::f64s {
        a - b
    }

    #[inline(always)]
    fn neg(&mut self, a: S::f64s) -> S::f64s {
        -a
    }

    #[inline(always)]
    fn scale(&mut self, factor: S::f64s, a: S::f64s) -> S::f64s {
        factor * a
    }

    #[inline(always)]
    fn add_scaled(&mut self, sum: S::f64s, factor: S::f64s, a: S::f64s) -> S::f64s {
        factor.mul_add(a, sum)
    }

    #[inline(always)]
    fn mul(&mut self, a: S::f64s, b: S::f64s) -> S::f64s {
        a * b
    }

    #[inline(always)]
    fn add_product(&mut self, sum: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s {
        a.mul_add(b, sum)
    }

    #[inline(always)]
    fn sub_product(&mut self, sum: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s {
        (-a).mul_add(b, sum)
    }

    #[inline(always)]
    fn div(&mut self, a: S::f64s, b: S::f64s) -> S::f64s {
        a / b
    }

    #[inline(always)]
    fn power(&mut self, a: S::f64s, exponent: S::f64s) -> S::f64s {
        math::power(self.simd, a, exponent)
    }

    #[inline(always)]
    fn call(&mut self, function: Function, a: S::f64s) -> S::f64s {
        math::call(self.simd, function, a)
    }

    #[inline(always)]
    fn select(&mut self, left: S::f64s, right: S::f64s, then: S::f64s, otherwise: S::f64s) -> S::f64s {
        left.simd_lt(right).select(then, otherwise)
    }
}

/// The rows of this many jets are looked up once for all their nodes.
const HELD_ROWS: usize = 32;

/// Reads jets that stand ready in planes.
struct Tapped<'a, 'b, S> {
    simd: S,
    sweep: &'a Sweep<'a>,
    row: usize,
    /// From the start of the region.
    column: usize,
    jets: [&'a [f64]; HELD_ROWS],
    out: &'b mut [f64],
    stride: usize,
}

impl<'a, S: Simd> Tapped<'a, '_, S> {
    /// All have one length, so that one bounds check serves them.
    #[inline(always)]
    fn row_of(&self, view: &View<'a>, plane: usize) -> &'a [f64] {
        let columns = &self.sweep.region.columns;
        &view.values[view.at(plane, self.row, columns.start)..][..columns.len().next_multiple_of(lanes(self.simd))]
    }

    #[inline(always)]
    fn row_of_jet(&self, slot: usize) -> &'a [f64] {
        let tap = self.sweep.taps[slot];
        self.row_of(&self.sweep.inputs[tap.bank as usize], tap.plane)
    }
}

impl<S: Simd> Access<S> for Tapped<'_, '_, S> {
    #[inline(always)]
    fn jet(&self, slot: usize) -> S::f64s {
        load(self.simd, if slot < HELD_ROWS { self.jets[slot] } else { self.row_of_jet(slot) }, self.column)
    }

    #[inline(always)]
    fn profile(&self, index: usize) -> S::f64s {
        load(self.simd, self.row_of(&self.sweep.profiles, index), self.column)
    }

    #[inline(always)]
    fn output(&mut self, index: usize, value: S::f64s) {
        store(self.simd, self.out, index * self.stride + self.column, value);
    }
}

fn pointwise<K: Kernel>(sweep: &Sweep<'_>, mut sink: Sink<'_>) {
    with_simd!(sweep.level, simd => {
        let vectors = sweep.region.columns.len().div_ceil(lanes(simd));
        for (row_index, row) in sweep.region.rows.clone().enumerate() {
            let out = &mut sink.values[row_index * sink.rows.step..];
            let mut access = Tapped { simd, sweep, row, column: 0, jets: [&[]; HELD_ROWS], out, stride: sink.stride };
            for slot in 0..K::JETS.len().min(HELD_ROWS) {
                access.jets[slot] = access.row_of_jet(slot);
            }
            let mut arithmetic = Lanes { simd, constants: sweep.constants, clocks: sweep.clocks, access };
            for vector in 0..vectors {
                arithmetic.access.column = vector * lanes(simd);
                K::evaluate(&mut arithmetic);
            }
        }
    });
    sink.zero_padding(&sweep.region, K::OUTPUTS);
}
