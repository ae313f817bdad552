//! The transform of a box: that of each slab, and then one through the slabs for each of their modes.

use std::sync::{Arc, PoisonError};

use rayon::prelude::*;
use rustfft::Fft;
use rustfft::num_complex::Complex64;

use super::{Modes, PLANNERS, SlabTransform};
use crate::grid::Spacing;

/// The lines through the slabs that are transformed together, while they are in the first-level cache.
const TILE: usize = 16;

pub(super) struct Stack {
    modes: Modes,
    slabs: usize,
    /// Forward and inverse.
    plans: [Arc<dyn Fft<f64>>; 2],
    /// By slab, its modes.
    half_done: Vec<Complex64>,
    /// A factor for each mode of a slab: the forward transform's scale, and the inverse's.
    scales: [Vec<Complex64>; 2],
    tile: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

/// Gives each transform its run of the slabs. `work` gets the number of a slab, and its part of `out`.
fn each_slab<T: Send>(
    transforms: &mut [SlabTransform],
    slabs: usize,
    (out, step): (&mut [T], usize),
    work: impl Fn(&mut SlabTransform, usize, &mut [T]) + Sync,
) {
    let each = slabs.div_ceil(transforms.len());
    let run = |(index, (transform, out)): (usize, (&mut SlabTransform, &mut [T]))| {
        (index * each..slabs).zip(out.chunks_mut(step).take(each)).for_each(|(slab, out)| work(transform, slab, out));
    };
    match transforms {
        [only] => run((0, (only, out))),
        several => several.par_iter_mut().zip(out.par_chunks_mut(each * step)).enumerate().for_each(run),
    }
}

impl Stack {
    pub fn new(modes: Modes, slabs: usize) -> Self {
        let planner = &mut PLANNERS.lock().unwrap_or_else(PoisonError::into_inner).1;
        let plans = [planner.plan_fft_forward(slabs), planner.plan_fft_inverse(slabs)];
        let scratch = plans[0].get_inplace_scratch_len().max(plans[1].get_inplace_scratch_len());
        let [half_done, tile, scratch] =
            [slabs * modes.in_a_slab(), TILE * slabs, scratch].map(|len| vec![Complex64::ZERO; len]);
        let scales = [(slabs as f64).recip(), 1.0].map(|scale| vec![scale.into(); modes.in_a_slab()]);
        Self { modes, slabs, plans, half_done, scales, tile, scratch }
    }

    pub fn add_modes(
        &mut self,
        transforms: &mut [SlabTransform],
        values: &[f64],
        rows: Spacing,
        factor: &[Complex64],
        out: &mut [Complex64],
    ) {
        let (slabs, width) = (self.slabs, self.modes.in_a_slab());
        each_slab(transforms, slabs, (&mut self.half_done, width), |transform, slab, modes| {
            modes.fill(Complex64::ZERO);
            transform.add_modes(&values[slab * rows.run_step()..], rows.step, &self.scales[0], modes);
        });
        for first in (0..width).step_by(TILE) {
            let count = TILE.min(width - first);
            let tile = &mut self.tile[..count * slabs];
            for (slab, modes) in self.half_done.chunks_exact(width).enumerate() {
                tile.chunks_exact_mut(slabs).zip(&modes[first..]).for_each(|(line, mode)| line[slab] = *mode);
            }
            self.plans[0].process_with_scratch(tile, &mut self.scratch);
            for (index, place) in self.modes.shared(0, slabs) {
                let own = out[index * width + first..].iter_mut().zip(&factor[index * width + first..]);
                own.zip(tile.chunks_exact(slabs)).for_each(|((sum, factor), line)| *sum += line[place] * factor);
            }
        }
    }

    pub fn write(
        &mut self,
        transforms: &mut [SlabTransform],
        modes: &[Complex64],
        factor: &[Complex64],
        values: &mut [f64],
        rows: Spacing,
    ) {
        let (slabs, width) = (self.slabs, self.modes.in_a_slab());
        for first in (0..width).step_by(TILE) {
            let tile = &mut self.tile[..TILE.min(width - first) * slabs];
            tile.fill(Complex64::ZERO);
            for (index, place) in self.modes.shared(0, slabs) {
                let own = modes[index * width + first..].iter().zip(&factor[index * width + first..]);
                own.zip(tile.chunks_exact_mut(slabs)).for_each(|((mode, factor), line)| line[place] = mode * factor);
            }
            self.plans[1].process_with_scratch(tile, &mut self.scratch);
            for (slab, modes) in self.half_done.chunks_exact_mut(width).enumerate() {
                tile.chunks_exact(slabs).zip(&mut modes[first..]).for_each(|(line, mode)| *mode = line[slab]);
            }
        }
        each_slab(transforms, slabs, (values, rows.run_step()), |transform, slab, values| {
            transform.write(&self.half_done[slab * width..], &self.scales[1], values, rows.step);
        });
    }
}
