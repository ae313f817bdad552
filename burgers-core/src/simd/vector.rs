//! Whole-vector operations of the steppers. Every length is a multiple of [`BLOCK`].

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::{BLOCK, Buffer, Level, Simd, lane_numbers, lanes, level, load, splat, store, to_rewrite, with_simd};

/// Below this many values, waking a thread costs more than it saves.
const PARALLEL_LENGTH: usize = 1 << 17;
const PARALLEL_CHUNK: usize = 1 << 15;
const MAX_TERMS: usize = 11;

/// Who may work on a long vector. Results do not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Threads {
    #[default]
    One,
    Pool,
}

impl Threads {
    /// A run along one axis is given no pool: its time goes into sweeps that one thread does.
    pub fn for_dimensions(dimensions: usize) -> Self {
        if dimensions > 1 { Self::Pool } else { Self::One }
    }

    /// Whether work on this many values goes to several threads.
    #[inline]
    pub fn share(self, len: usize) -> bool {
        len >= PARALLEL_LENGTH && self == Self::Pool && Self::available() > 1
    }

    /// The threads of the pool that this one belongs to. Outside any, work stays here: rayon's global pool has no
    /// threads in a forked process, and would wait for them for ever.
    pub fn available() -> usize {
        rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
    }
}

/// A weighted sum of vectors, gathered without allocation.
#[derive(Clone, Copy, Default)]
pub struct Sum<'a> {
    terms: [(f64, &'a [f64]); MAX_TERMS],
    count: usize,
}

impl<'a> Sum<'a> {
    #[inline]
    pub fn of(vector: &'a [f64]) -> Self {
        Self::default().plus(1.0, vector)
    }

    #[inline]
    pub fn plus(mut self, weight: f64, vector: &'a [f64]) -> Self {
        self.push(weight, vector);
        self
    }

    #[inline]
    pub fn plus_all(mut self, scale: f64, weights: &[f64], vectors: &'a [Buffer]) -> Self {
        weights.iter().zip(vectors).for_each(|(weight, vector)| self.push(scale * weight, vector));
        self
    }

    #[inline]
    fn push(&mut self, weight: f64, vector: &'a [f64]) {
        if weight != 0.0 {
            self.terms[self.count] = (weight, vector);
            self.count += 1;
        }
    }

    pub fn write_to(&self, threads: Threads, out: &mut [f64]) {
        self.apply::<false>(threads, out);
    }

    pub fn add_to(&self, threads: Threads, out: &mut [f64]) {
        self.apply::<true>(threads, out);
    }

    fn apply<const ADD: bool>(&self, threads: Threads, out: &mut [f64]) {
        let level = level();
        if !threads.share(out.len()) {
            return self.apply_part::<ADD>(level, 0, out);
        }
        out.par_chunks_mut(PARALLEL_CHUNK)
            .enumerate()
            .for_each(|(index, part)| self.apply_part::<ADD>(level, index * PARALLEL_CHUNK, part));
    }

    fn apply_part<const ADD: bool>(&self, level: Level, start: usize, out: &mut [f64]) {
        with_simd!(level, simd => {
            for (index, block) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                let sums = self.block(simd, start + index * BLOCK);
                for (k, at) in (0..BLOCK).step_by(lanes(simd)).enumerate() {
                    let value = if ADD { sums[k] + load(simd, block, at) } else { sums[k] };
                    store(simd, block, at, value);
                }
            }
        })
    }

    /// Last term first: the first is usually the large one, and is then rounded in only once.
    #[inline(always)]
    fn block<S: Simd>(&self, simd: S, start: usize) -> [S::f64s; BLOCK / 2] {
        let mut sums = [splat(simd, 0.0); BLOCK / 2];
        for &(weight, vector) in self.terms[..self.count].iter().rev() {
            let (weight, block) = (splat(simd, weight), &vector[start..start + BLOCK]);
            for (k, sum) in sums[..BLOCK / lanes(simd)].iter_mut().enumerate() {
                *sum = load(simd, block, k * lanes(simd)).mul_add(weight, *sum);
            }
        }
        sums
    }

    /// The largest `|sum| / (floor + |reference|)` over `range`, which starts a block; infinite if any is not a number.
    pub fn relative_size(&self, level: Level, reference: &[f64], floor: f64, range: std::ops::Range<usize>) -> f64 {
        with_simd!(level, simd => {
            let (mut peak, lane_numbers) = (Peak::new(simd), lane_numbers(simd));
            for start in range.clone().step_by(BLOCK) {
                let (sums, reference) = (self.block(simd, start), &reference[start..start + BLOCK]);
                for (k, &sum) in sums[..BLOCK / lanes(simd)].iter().enumerate() {
                    let size = sum / (load(simd, reference, k * lanes(simd)).abs() + floor);
                    let left = range.end as f64 - (start + k * lanes(simd)) as f64;
                    peak.include(lane_numbers.simd_lt(left).select(size, splat(simd, 0.0)));
                }
            }
            peak.value()
        })
    }
}

/// The largest magnitude among vectors. Comparing bits orders magnitudes, and puts NaN above infinity.
struct Peak<S: Simd>(<S::f64s as SimdFloat<S>>::Bits);

impl<S: Simd> Peak<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self(splat(simd, 0.0).to_bits())
    }

    #[inline(always)]
    fn include(&mut self, vector: S::f64s) {
        self.0 = self.0.max(vector.abs().to_bits());
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        f64::from_bits(self.0.reduce_max()).min(f64::INFINITY)
    }
}

/// Zeroes what is smaller than `negligible`, before it can decay into slow subnormals, and returns the largest
/// magnitude: infinite if any value is not a number.
pub fn flush_and_measure(threads: Threads, values: &mut [f64], negligible: f64) -> f64 {
    let level = level();
    if !threads.share(values.len()) {
        return flush_part(level, values, negligible);
    }
    values.par_chunks_mut(PARALLEL_CHUNK).map(|part| flush_part(level, part, negligible)).reduce(|| 0.0, f64::max)
}

fn flush_part(level: Level, values: &mut [f64], negligible: f64) -> f64 {
    with_simd!(level, simd => {
        let (mut peaks, negligible) = ([Peak::new(simd), Peak::new(simd)], splat(simd, negligible));
        for block in values.as_chunks_mut::<BLOCK>().0 {
            for (k, at) in (0..BLOCK).step_by(lanes(simd)).enumerate() {
                let vector = load(simd, block, at);
                peaks[k % 2].include(vector);
                store(simd, block, at, vector.abs().simd_lt(negligible).select(splat(simd, 0.0), to_rewrite(simd, vector)));
            }
        }
        peaks[0].value().max(peaks[1].value())
    })
}

/// For vectors of any one length.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<BLOCK>(), b.as_chunks::<BLOCK>());
    let of_rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    with_simd!(level(), simd => {
        let mut sums = [splat(simd, 0.0); BLOCK / 2];
        for (a, b) in a.iter().zip(b) {
            for (k, at) in (0..BLOCK).step_by(lanes(simd)).enumerate() {
                sums[k] = load(simd, a, at).mul_add(load(simd, b, at), sums[k]);
            }
        }
        sums.into_iter().fold(splat(simd, 0.0), |total, sum| total + sum).reduce_sum() + of_rest
    })
}

pub fn scale(values: &mut [f64], factor: f64) {
    with_simd!(level(), _simd => {
        values.iter_mut().for_each(|value| *value *= factor);
    })
}

/// The least and the greatest value in a slice of any length, NaN aside.
#[inline(always)]
pub fn bounds(values: &[f64]) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| {
        [if value < low { value } else { low }, if value > high { value } else { high }]
    };
    let (blocks, rest) = values.as_chunks::<BLOCK>();
    let whole = if blocks.is_empty() { [f64::MAX, f64::MIN] } else { bounds_of_blocks(blocks) };
    rest.iter().copied().fold(whole, widen)
}

fn bounds_of_blocks(blocks: &[[f64; BLOCK]]) -> [f64; 2] {
    with_simd!(level(), simd => {
        let (mut lows, mut highs) = ([splat(simd, f64::MAX); 2], [splat(simd, f64::MIN); 2]);
        for block in blocks {
            for (k, at) in (0..BLOCK).step_by(lanes(simd)).enumerate() {
                let (vector, low, high) = (load(simd, block, at), lows[k % 2], highs[k % 2]);
                (lows[k % 2], highs[k % 2]) = (vector.simd_lt(low).select(vector, low), vector.simd_gt(high).select(vector, high));
            }
        }
        [lows[0].min(lows[1]).reduce_min(), highs[0].max(highs[1]).reduce_max()]
    })
}

/// The largest magnitude in a slice of any length, NaN aside.
pub fn max_abs(values: &[f64]) -> f64 {
    let [low, high] = bounds(values);
    high.max(-low).max(0.0).abs()
}
