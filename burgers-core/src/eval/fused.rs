//! A compiled kernel with the stencils and the Runge-Kutta stage inlined: one loop from fields to result.
//!
//! This is the only `unsafe` code in the project. A two-dimensional stencil of order 10 reads 42 places per pair of
//! fields, and the compiler does not lift that many bounds checks out of the loop. So [`check_bounds`] proves once per
//! sweep that every access is inside its slice, and the loop then uses raw pointers.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use fearless_simd::prelude::*;

use super::compiled::{Access, Kernel, Lanes, jet_of, tap_of};
use super::stencil::{HalfStencil, central_difference, lone_derivative, reach, slide, slides};
use super::sweep::{Bank, Inputs, Sink, Sweep, View};

use crate::grid::{MAX_AXES, is_along_rows};
use crate::simd::{lane_numbers, lanes, load, splat, to_rewrite, with_simd};

/// Derivatives above this are left to the general path, which keeps the weights small enough to copy.
pub const MAX_DERIVATIVE: usize = 4;
/// Larger systems are interpreted.
pub const MAX_OUTPUTS: usize = 12;

pub fn run<K: Kernel>(sweep: &Sweep<'_>, sink: Sink<'_>) {
    match sweep.central.expect("a fused sweep has stencils").half {
        1 => with_order::<K, 1>(sweep, sink),
        2 => with_order::<K, 2>(sweep, sink),
        3 => with_order::<K, 3>(sweep, sink),
        4 => with_order::<K, 4>(sweep, sink),
        _ => with_order::<K, 5>(sweep, sink),
    }
}

/// Panics unless every place that [`Cursor`] touches in this sweep is inside its slice.
#[inline(always)]
fn check_bounds<K: Kernel, const HALF: usize>(sweep: &Sweep<'_>, sink: &Sink<'_>, lanes: usize) {
    let (rows, columns) = (&sweep.region.rows, &sweep.region.columns);
    assert!(!rows.is_empty() && !columns.is_empty() && K::OUTPUTS > 0);
    let width = columns.len().next_multiple_of(lanes);
    let check = |view: &View<'_>, plane: usize, margin: usize, beyond: usize| {
        assert!(view.at(plane, rows.start, columns.start) >= margin);
        assert!(view.at(plane, rows.end - 1, columns.start) + width + margin + beyond <= view.values.len());
    };
    for slot in 0..K::JETS.len() {
        let (tap, (axis, derivative)) = (tap_of::<K>(slot), lone_derivative(jet_of::<K>(slot)));
        let view = &sweep.inputs[tap.bank as usize];
        let reach = reach(HALF, derivative);
        check(view, tap.plane, reach * view.step(axis, K::DIMENSIONS), 0);
        if is_along_rows(axis, K::DIMENSIONS) && reach > 0 && slides(lanes) {
            check(view, tap.plane, 0, lanes);
        }
    }
    let end = (rows.len() - 1) * sink.rows.step + (K::OUTPUTS - 1) * sink.stride + width;
    assert!(end <= sink.values.len());
    if let Some(stage) = &sink.stage {
        check(&sweep.inputs[Bank::Fields as usize], K::OUTPUTS - 1, 0, 0);
        assert!(stage.next.as_ref().map_or(K::DIMENSIONS > 2, |next| end <= next.len()));
    }
}

fn with_order<K: Kernel, const HALF: usize>(sweep: &Sweep<'_>, mut sink: Sink<'_>) {
    let central = sweep.central.expect("a fused sweep has stencils");
    with_simd!(sweep.level, simd => {
        check_bounds::<K, HALF>(sweep, &sink, lanes(simd));
        // Local copies cannot alias the output, so the compiler keeps them in registers.
        let (inputs, region) = (*sweep.inputs, sweep.region.clone());
        let mut weights = [[HalfStencil::default(); MAX_DERIVATIVE + 1]; MAX_AXES];
        for slot in 0..K::JETS.len() {
            let (axis, derivative) = lone_derivative(jet_of::<K>(slot));
            if derivative > 0 {
                weights[axis][derivative] = central.weights[axis][derivative];
            }
        }
        let (out, stride, pitch) = (sink.values.as_mut_ptr(), sink.stride, sink.rows.step);
        let stage = sink.stage.as_mut().map(|stage| {
            (stage.keep, stage.advance, stage.next.as_mut().map_or(std::ptr::null_mut(), |next| next.as_mut_ptr()))
        });
        let access = Cursor::<_, K, HALF> {
            simd, inputs, profiles: sweep.profiles, weights, out, stride, stage, row: 0, column: 0, offset: 0,
            rates: [splat(simd, 0.0); MAX_OUTPUTS], kernel: PhantomData,
        };
        let mut arithmetic = Lanes { simd, constants: sweep.constants, clocks: sweep.clocks, access };
        for (row_index, row) in region.rows.clone().enumerate() {
            for index in 0..region.columns.len().div_ceil(lanes(simd)) {
                let cursor = &mut arithmetic.access;
                (cursor.row, cursor.column) = (row, region.columns.start + index * lanes(simd));
                cursor.offset = row_index * pitch + index * lanes(simd);
                if K::DIMENSIONS > 2 {
                    cursor.prefetch_next_row(pitch);
                }
                K::evaluate(&mut arithmetic);
                arithmetic.access.store_rates();
            }
            arithmetic.access.zero_last_lanes(region.columns.len() % lanes(simd));
        }
    })
}

/// One vector of nodes inside the region that [`check_bounds`] has passed.
struct Cursor<'a, S: Simd, K, const HALF: usize> {
    simd: S,
    inputs: Inputs<'a>,
    profiles: View<'a>,
    weights: [[HalfStencil; MAX_DERIVATIVE + 1]; MAX_AXES],
    out: *mut f64,
    stride: usize,
    /// The pointer is null if a stage in a box has no `next`.
    stage: Option<(f64, f64, *mut f64)>,
    row: usize,
    column: usize,
    offset: usize,
    /// Held until all are known, so that no branch stands inside the formula.
    rates: [S::f64s; MAX_OUTPUTS],
    kernel: PhantomData<K>,
}

#[inline(always)]
unsafe fn read<S: Simd>(simd: S, place: *const f64) -> S::f64s {
    // SAFETY: the caller vouches for one vector at `place`.
    S::f64s::from_slice(simd, unsafe { std::slice::from_raw_parts(place, lanes(simd)) })
}

#[inline(always)]
unsafe fn write<S: Simd>(simd: S, place: *mut f64, value: S::f64s) {
    // SAFETY: the caller vouches for one vector at `place`, which nothing else refers to.
    value.store_slice(unsafe { std::slice::from_raw_parts_mut(place, lanes(simd)) });
}

#[inline(always)]
fn prefetch(_place: *const f64) {
    // SAFETY: a prefetch reads nothing, so any address will do.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }
}

impl<S: Simd, K: Kernel, const HALF: usize> Cursor<'_, S, K, HALF> {
    /// A box has more streams than the processor follows. Only the foremost slab and the results come from memory.
    #[inline(always)]
    fn prefetch_next_row(&self, pitch: usize) {
        let fields = &self.inputs[Bank::Fields as usize];
        for index in 0..K::OUTPUTS {
            let foremost = fields.at(index, self.row + 1, self.column) + HALF * fields.rows.run_step();
            let at = self.offset + pitch + index * self.stride;
            prefetch(fields.values.as_ptr().wrapping_add(foremost));
            prefetch(self.out.wrapping_add(at));
            if let Some((.., next)) = self.stage.filter(|stage| !stage.2.is_null()) {
                prefetch(next.wrapping_add(at));
            }
        }
    }

    #[inline(always)]
    fn store_rates(&mut self) {
        let (simd, fields) = (self.simd, &self.inputs[Bank::Fields as usize]);
        // SAFETY: `check_bounds` passed every output of the sink, of the stage and of the fields. The sink and the
        // stage are borrowed mutably for the whole sweep.
        unsafe {
            let Some((keep, advance, next)) = self.stage else {
                for index in 0..K::OUTPUTS {
                    write(simd, self.out.add(self.offset + index * self.stride), self.rates[index]);
                }
                return;
            };
            for index in 0..K::OUTPUTS {
                let at = self.offset + index * self.stride;
                let field = read(simd, fields.values.as_ptr().add(fields.at(index, self.row, self.column)));
                let total = read(simd, self.out.add(at)).mul_add(keep, self.rates[index]);
                write(simd, self.out.add(at), total);
                if K::DIMENSIONS < 3 || !next.is_null() {
                    write(simd, next.add(at), total.mul_add(advance, field));
                }
            }
        }
    }

    #[inline(always)]
    fn zero_last_lanes(&mut self, used: usize) {
        if used == 0 {
            return;
        }
        let keep = lane_numbers(self.simd).simd_lt(used as f64);
        for base in
            [Some(self.out), self.stage.map(|stage| stage.2).filter(|next| K::DIMENSIONS < 3 || !next.is_null())]
                .into_iter()
                .flatten()
        {
            for index in 0..K::OUTPUTS {
                // SAFETY: these are the places that `store_rates` wrote last.
                unsafe {
                    let place = base.add(self.offset + index * self.stride);
                    let written = to_rewrite(self.simd, read(self.simd, place));
                    write(self.simd, place, keep.select(written, splat(self.simd, 0.0)));
                }
            }
        }
    }
}

impl<S: Simd, K: Kernel, const HALF: usize> Access<S> for Cursor<'_, S, K, HALF> {
    #[inline(always)]
    fn jet(&self, slot: usize) -> S::f64s {
        let (tap, (axis, derivative)) = (tap_of::<K>(slot), lone_derivative(jet_of::<K>(slot)));
        let (simd, view, weights) = (self.simd, &self.inputs[tap.bank as usize], &self.weights[axis][derivative]);
        let step = view.step(axis, K::DIMENSIONS);
        // SAFETY: `check_bounds` passed this jet's plane with this reach, for every node of the region.
        unsafe {
            let centre = view.values.as_ptr().add(view.at(tap.plane, self.row, self.column));
            central_difference::<S>(
                (HALF, derivative),
                weights,
                read(simd, centre),
                #[inline(always)]
                |k| {
                    let ahead = match is_along_rows(axis, K::DIMENSIONS) && slides(lanes(simd)) {
                        true => slide::<S>(read(simd, centre), read(simd, centre.add(lanes(simd))), k),
                        false => read(simd, centre.add(k * step)),
                    };
                    [ahead, read(simd, centre.sub(k * step))]
                },
            )
        }
    }

    #[inline(always)]
    fn profile(&self, index: usize) -> S::f64s {
        load(self.simd, self.profiles.values, self.profiles.at(index, self.row, self.column))
    }

    #[inline(always)]
    fn output(&mut self, index: usize, rate: S::f64s) {
        self.rates[index] = rate;
    }
}
