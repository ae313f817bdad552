//! The loops of a whole step. `N` is the number of lanes, and all that a [`WholeStep`] says is constant in them.

use std::marker::PhantomData;

use burgers_ir::Source;
use fearless_simd::prelude::*;

use super::segments::{Column, PAIR, Walls};
use super::series::Level;
use super::{Closure, Formula, Line, Sweeps, WholeStep, ghosts};
use crate::eval::compiled::{Access, Kernel, Lanes};
use crate::eval::fused::{MAX_DERIVATIVE, MAX_OUTPUTS};
use crate::eval::stencil::{HalfStencil, central_difference};
use crate::simd::{load, splat, store, with_simd};

/// Takes as many steps as there are `data` for.
pub(super) fn run<W: WholeStep>(line: &mut Line, data: &[f64]) {
    with_simd!(line.segments.simd, simd => with_lanes::<_, W>(simd, line, data))
}

#[inline(always)]
fn with_lanes<S: Simd, W: WholeStep>(simd: S, line: &mut Line, data: &[f64]) {
    if const { S::f64s::LEN == 2 } {
        Runner::<S, W, 2>::run(simd, line, data);
    } else if const { S::f64s::LEN == 4 } {
        Runner::<S, W, 4>::run(simd, line, data);
    } else {
        Runner::<S, W, 8>::run(simd, line, data);
    }
}

/// Each sweep is a function of its own until the optimiser inlines it, so an unoptimised step needs little stack.
macro_rules! vectorized {
    ($runner:ident.$($call:tt)*) => {{
        let simd = $runner.simd;
        simd.vectorize(#[inline(always)] || $runner.$($call)*)
    }};
}

struct Runner<'a, S, W, const N: usize> {
    simd: S,
    line: &'a mut Line,
    /// From those of the present sweep on.
    data: &'a [f64],
    /// The level that was last written.
    level: usize,
    step: PhantomData<W>,
}

/// The rows that the stencils of one row read, and what a kernel makes of them.
pub(super) struct Row<'a, S: Simd, W, K, const N: usize> {
    simd: S,
    weights: &'a [HalfStencil; MAX_DERIVATIVE + 1],
    fields: &'a [[f64; N]],
    fluxes: &'a [[f64; N]],
    profiles: &'a [[f64; N]],
    /// Of the fields.
    level: usize,
    outputs: [S::f64s; MAX_OUTPUTS],
    kernel: PhantomData<(W, K)>,
}

/// What is the same for every row of a sweep.
#[derive(Clone, Copy)]
struct Inputs<'a, S, const N: usize> {
    simd: S,
    weights: &'a [HalfStencil; MAX_DERIVATIVE + 1],
    fluxes: &'a [[f64; N]],
    profiles: &'a [[f64; N]],
    profile_count: usize,
    level: usize,
}

impl<'a, S: Simd, const N: usize> Inputs<'a, S, N> {
    /// `fields` is the window of rows around row `row`.
    #[inline(always)]
    fn row<W: WholeStep, K: Kernel>(&self, row: usize, fields: &'a [[f64; N]]) -> Row<'a, S, W, K, N> {
        let Self { simd, weights, level, .. } = *self;
        // Fluxes read no fluxes, and are given none.
        let fluxes =
            if self.fluxes.is_empty() { self.fluxes } else { &self.fluxes[window::<W>(row, W::Fluxes::OUTPUTS)] };
        let profiles = self.profiles.get((row + const { ghosts::<W>() }) * self.profile_count..).unwrap_or_default();
        Row {
            simd,
            weights,
            fields,
            fluxes,
            profiles,
            level,
            outputs: [splat(simd, 0.0); MAX_OUTPUTS],
            kernel: PhantomData,
        }
    }
}

/// The vectors that the stencils of a row reach, when each row has `width` of them.
#[inline(always)]
fn window<W: WholeStep>(row: usize, width: usize) -> std::ops::Range<usize> {
    row * width..row * width + (2 * const { ghosts::<W>() } + 1) * width
}

/// The vectors in a row of the state.
const fn width<W: WholeStep>() -> usize {
    W::Rate::OUTPUTS * W::KIND.levels()
}

impl<'a, S: Simd, W: WholeStep, K: Kernel, const N: usize> Row<'a, S, W, K, N> {
    /// The levels of a field at these nodes: every `W::Rate::OUTPUTS`-th vector.
    #[inline(always)]
    pub(super) fn levels_of(&self, field: usize) -> &'a [[f64; N]] {
        &self.fields[const { ghosts::<W>() * width::<W>() } + field..]
    }
}

impl<S: Simd, W: WholeStep, K: Kernel, const N: usize> Access<S> for Row<'_, S, W, K, N> {
    #[inline(always)]
    fn jet(&self, slot: usize) -> S::f64s {
        let (simd, derivative) = (self.simd, K::JETS[slot].order[0]);
        let (vectors, index, width) = match K::JETS[slot].source {
            Source::Field(field) => (self.fields, self.level * W::Rate::OUTPUTS + field, const { width::<W>() }),
            Source::Flux(flux) => (self.fluxes, flux, W::Fluxes::OUTPUTS),
            Source::Face(_) => unreachable!("whole steps are not made for faces"),
        };
        let centre = const { ghosts::<W>() } * width + index;
        central_difference::<S>(
            (W::SPACE_ORDER / 2, derivative),
            &self.weights[derivative],
            load(simd, &vectors[centre], 0),
            #[inline(always)]
            |k| [load(simd, &vectors[centre + k * width], 0), load(simd, &vectors[centre - k * width], 0)],
        )
    }

    #[inline(always)]
    fn profile(&self, index: usize) -> S::f64s {
        load(self.simd, self.profiles.get(index).unwrap_or(&[f64::NAN; N]), 0)
    }

    #[inline(always)]
    fn output(&mut self, index: usize, value: S::f64s) {
        self.outputs[index] = value;
    }
}

#[inline(always)]
fn flushed<S: Simd>(simd: S, value: S::f64s, negligible: f64) -> S::f64s {
    value.abs().simd_lt(negligible).select(splat(simd, 0.0), value)
}

impl<'a, S: Simd, W: WholeStep, const N: usize> Runner<'a, S, W, N> {
    const FIELDS: usize = W::Rate::OUTPUTS;
    const FLUXES: usize = W::Fluxes::OUTPUTS;
    const GHOSTS: usize = ghosts::<W>();
    const WIDTH: usize = width::<W>();
    const LEVELS: usize = W::KIND.levels();

    #[inline(always)]
    fn run(simd: S, line: &'a mut Line, data: &'a [f64]) {
        let mut runner = Self { simd, line, data, level: 0, step: PhantomData };
        runner.call_complete(false);
        while !runner.data.is_empty() {
            W::step(&mut runner);
        }
    }

    /// Sets the ghosts of what was last written, and first its walls unless they are right already.
    #[inline(always)]
    fn complete(&mut self, sets_walls: bool) {
        let (Line { segments, closures, planes, stride, current, .. }, data) = (&mut *self.line, self.data);
        let plane = planes[*current * *stride..].as_chunks_mut::<N>().0;
        for field in 0..Self::FIELDS {
            let column = Column { index: self.level * Self::FIELDS + field, width: Self::WIDTH };
            let walls = closures.get(field).map(|Closure { extrapolation, values }| {
                let value = |side: usize| values[side].filter(|_| sets_walls).map(|place| data[place]);
                Walls { values: [value(0), value(1)], extrapolation }
            });
            segments.fill_ghosts(self.simd, Self::GHOSTS, plane, column, walls);
        }
    }

    /// It is called, not inlined: its copies would be most of the code.
    #[inline(never)]
    fn call_complete(&mut self, sets_walls: bool) {
        vectorized!(self.complete(sets_walls));
    }

    #[inline(always)]
    fn stage_sweep<const IS_FIRST: bool, const IS_LAST: bool>(&mut self) {
        let (simd, line, fields) = (self.simd, &mut *self.line, Self::FIELDS);
        // Local copies cannot alias the output, so the compiler keeps them in registers.
        let (weights, constants, negligible) = (line.weights, line.rate.constants, line.negligible);
        let (keep, advance, clocks) = (self.data[0], self.data[1], &self.data[line.rate.clocks.clone()]);
        let next = if line.current + 1 == line.states { 0 } else { line.current + 1 };
        let plane = |plane: usize| plane * line.stride..(plane + 1) * line.stride;
        let planes = [plane(line.current), plane(next), plane(line.states)];
        let [from, to, sums] = line.planes.get_disjoint_mut(planes).expect("the planes are apart");
        let (from, inner) =
            (from.as_chunks::<N>().0, Self::GHOSTS * fields..(Self::GHOSTS + line.segments.rows) * fields);
        let (to, sums) = (&mut to.as_chunks_mut::<N>().0[inner.clone()], &mut sums.as_chunks_mut::<N>().0[inner]);
        let inputs = line.rate.inputs(simd, &weights, &line.flux_values[..], 0);
        // The neighbours of two rows fit in the registers only for one field.
        let rows = if fields == 1 { PAIR } else { 1 };
        for (index, (to, sums)) in
            to.chunks_exact_mut(rows * fields).zip(sums.chunks_exact_mut(rows * fields)).enumerate()
        {
            let around = &from[index * rows * fields..][..(2 * Self::GHOSTS + rows) * fields];
            // All are read before any is written, or the second row would load its neighbours again.
            let mut taken = [[splat(simd, 0.0); 2]; MAX_OUTPUTS];
            for row in 0..rows {
                let access = inputs.row::<W, W::Rate>(index * rows + row, &around[window::<W>(row, fields)]);
                let mut lanes = Lanes { simd, constants: &constants, clocks, access };
                W::Rate::evaluate(&mut lanes);
                for field in 0..fields {
                    let value = load(simd, &lanes.access.levels_of(field)[0], 0);
                    taken[row * fields + field] = [value, lanes.access.outputs[field]];
                }
            }
            for (k, &[value, rate]) in taken[..rows * fields].iter().enumerate() {
                let sum = if IS_FIRST { rate } else { load(simd, &sums[k], 0).mul_add(keep, rate) };
                let value = sum.mul_add(advance, value);
                store(simd, &mut to[k], 0, if IS_LAST { flushed(simd, value, negligible) } else { value });
                if !IS_LAST {
                    store(simd, &mut sums[k], 0, sum);
                }
            }
        }
        line.current = next;
    }

    /// The fluxes, or with `IS_SERIES` that level of their series.
    #[inline(always)]
    fn flux_sweep<const IS_SERIES: bool>(&mut self, level: usize) {
        let (simd, line) = (self.simd, &mut *self.line);
        let (constants, clocks) = (line.fluxes.constants, &self.data[line.fluxes.clocks.clone()]);
        let (state, values) = (line.planes[line.current * line.stride..].as_chunks::<N>().0, &mut line.flux_values[..]);
        let mut remembered = std::mem::take(&mut line.fluxes.history);
        let (inputs, mut history) =
            (line.fluxes.inputs(simd, &line.weights, &[], level), remembered.as_chunks_mut::<N>().0);
        let rows = values.as_chunks_mut::<N>().0.chunks_exact_mut(Self::FLUXES).skip(Self::GHOSTS);
        for (row, out) in rows.take(line.segments.rows).enumerate() {
            let access = inputs.row::<W, W::Fluxes>(row, &state[window::<W>(row, Self::WIDTH)]);
            let mut lanes = Lanes { simd, constants: &constants, clocks, access };
            match IS_SERIES {
                true => W::Fluxes::evaluate(&mut Level { lanes: &mut lanes, level, history: &mut history }),
                false => W::Fluxes::evaluate(&mut lanes),
            }
            for (out, value) in out.iter_mut().zip(lanes.access.outputs) {
                store(simd, out, 0, value);
            }
        }
        line.fluxes.history = remembered;
        for index in 0..Self::FLUXES {
            let walls =
                line.closures.last().map(|closure| Walls { values: [None; 2], extrapolation: &closure.extrapolation });
            let column = Column { index, width: Self::FLUXES };
            line.segments.fill_ghosts(simd, Self::GHOSTS, values.as_chunks_mut::<N>().0, column, walls);
        }
    }

    #[inline(always)]
    fn level_sweep(&mut self, level: usize) {
        let (simd, line, is_last) = (self.simd, &mut *self.line, level + 1 == Self::LEVELS);
        let (weights, constants, negligible) = (line.weights, line.rate.constants, line.negligible);
        let (factor, clocks, next) = (self.data[1], &self.data[line.rate.clocks.clone()], (level + 1) % Self::LEVELS);
        let mut remembered = std::mem::take(&mut line.rate.history);
        let (inputs, mut history) =
            (line.rate.inputs(simd, &weights, &line.flux_values[..], level), remembered.as_chunks_mut::<N>().0);
        let state = line.planes.as_chunks_mut::<N>().0;
        for row in 0..line.segments.rows {
            let around = &mut state[window::<W>(row, Self::WIDTH)];
            let mut lanes =
                Lanes { simd, constants: &constants, clocks, access: inputs.row::<W, W::Rate>(row, around) };
            W::Rate::evaluate(&mut Level { lanes: &mut lanes, level, history: &mut history });
            let polynomials = lanes.access.outputs;
            let own = &mut around[Self::GHOSTS * Self::WIDTH..];
            for (field, &polynomial) in polynomials[..Self::FIELDS].iter().enumerate() {
                let mut value = polynomial * factor;
                // The small terms first.
                for lower in 0..if is_last { Self::LEVELS } else { 0 } {
                    value += load(simd, &own[(level - lower) * Self::FIELDS + field], 0);
                }
                let value = if is_last { flushed(simd, value, negligible) } else { value };
                store(simd, &mut own[next * Self::FIELDS + field], 0, value);
            }
        }
        (line.rate.history, self.level) = (remembered, next);
    }
}

impl Formula {
    #[inline(always)]
    fn inputs<'a, S: Simd, const N: usize>(
        &'a self,
        simd: S,
        weights: &'a [HalfStencil; MAX_DERIVATIVE + 1],
        fluxes: &'a [f64],
        level: usize,
    ) -> Inputs<'a, S, N> {
        let (fluxes, profiles) = (fluxes.as_chunks().0, self.profiles.as_chunks().0);
        Inputs { simd, weights, fluxes, profiles, profile_count: self.profile_count, level }
    }
}

impl<S: Simd, W: WholeStep, const N: usize> Sweeps for Runner<'_, S, W, N> {
    #[inline(always)]
    fn fluxes(&mut self) {
        vectorized!(self.flux_sweep::<false>(0));
    }

    #[inline(always)]
    fn first_stage(&mut self) {
        vectorized!(self.stage_sweep::<true, false>());
    }

    #[inline(always)]
    fn stage(&mut self) {
        vectorized!(self.stage_sweep::<false, false>());
    }

    #[inline(always)]
    fn last_stage(&mut self) {
        vectorized!(self.stage_sweep::<false, true>());
    }

    #[inline(always)]
    fn flux_level<const LEVEL: usize>(&mut self) {
        vectorized!(self.flux_sweep::<true>(LEVEL));
    }

    #[inline(always)]
    fn level<const LEVEL: usize>(&mut self) {
        vectorized!(self.level_sweep(LEVEL));
    }

    #[inline(always)]
    fn walls_and_ghosts(&mut self) {
        self.call_complete(true);
        self.data = &self.data[self.line.data_per_sweep()..];
    }
}
