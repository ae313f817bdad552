//! Real Fourier transforms of a batch of lines, one in each SIMD lane. `rustfft` fills its lanes from a single line,
//! which on short lines spends most of the time on shuffles.
//!
//! The even and the odd nodes are the real and the imaginary parts of a line of half the length. Stockham's passes
//! transform that, and one more pass separates the two.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::simd::complex::{ComplexLanes, Packed, PackedBuffer};
use crate::simd::{Level, Simd, level, with_simd};

const LARGEST_RADIX: usize = 5;

struct Butterfly {
    /// Where its first output goes.
    to: usize,
    /// For the later outputs.
    twiddles: [Complex64; LARGEST_RADIX - 1],
}

struct StockhamPass {
    radix: usize,
    /// Between the outputs of a butterfly: the product of the earlier radices.
    stride: usize,
    butterflies: Vec<Butterfly>,
}

pub struct BatchedTransform {
    simd: Level,
    passes: Vec<StockhamPass>,
    /// `i exp(2πi k / points)`, for `k` up to a quarter of the points.
    turns: Vec<Complex64>,
    /// Each has one place more than the half length, for the mode that repeats the first.
    work: [PackedBuffer; 2],
}

impl BatchedTransform {
    /// `points` is a [`fast_length`](super::transform::fast_length) of at least 4.
    pub fn new(points: usize) -> Self {
        let half = points / 2;
        let roots: Vec<Complex64> = (0..half).map(|k| Complex64::cis(-TAU * k as f64 / half as f64)).collect();
        let (mut passes, mut stride) = (Vec::new(), 1);
        for radix in [4, 2, 3, 5] {
            while (half / stride).is_multiple_of(radix) {
                let butterfly = |index: usize| {
                    let first = index / stride * stride;
                    let twiddles = std::array::from_fn(|output| roots[(output + 1) * first % half]);
                    Butterfly { to: radix * first + index % stride, twiddles }
                };
                passes.push(StockhamPass { radix, stride, butterflies: (0..half / radix).map(butterfly).collect() });
                stride *= radix;
            }
        }
        let turns = (0..=half / 2).map(|k| Complex64::I * Complex64::cis(TAU * k as f64 / points as f64)).collect();
        Self { simd: level(), passes, turns, work: [0, 1].map(|_| PackedBuffer::zeros(half + 1)) }
    }

    /// The values at the nodes, node by node, from the lowest `modes`, each times its factor if there are `factors`.
    pub fn synthesize(&mut self, modes: &[Packed], factors: Option<&[Packed]>, values: &mut [f64]) {
        let (values, [from, to]) = (values.as_chunks_mut().0, &mut self.work);
        let (half, turns, joined) = (values.len(), &self.turns[..], &mut from[..]);
        with_simd!(self.simd, simd => {
            for (k, &turn) in turns.iter().enumerate() {
                let [low, high] = [scaled_mode(simd, modes, factors, k), scaled_mode(simd, modes, factors, half - k)];
                let [own, mirrored] = mirror_pair(low, high, ComplexLanes::splat(simd, turn));
                // The forward transform of the reversed modes is the inverse one.
                own.store(&mut joined[half - k]);
                mirrored.store(&mut joined[k]);
            }
        });
        let (mut from, mut to) = (&mut from[..half], &mut to[..half]);
        let (last, earlier) = self.passes.split_last().expect("a line has more than one pair of nodes");
        for pass in earlier {
            pass.run(self.simd, from, to);
            std::mem::swap(&mut from, &mut to);
        }
        last.run(self.simd, from, values);
    }

    /// Adds the lowest modes of `values` to `out`, each times its factor and twice the number of points.
    pub fn add_modes(&mut self, values: &[f64], factors: &[Packed], out: &mut [Packed]) {
        let (values, [from, to]) = (values.as_chunks().0, &mut self.work);
        let (half, turns, mut from, mut to) = (values.len(), &self.turns[..], &mut from[..], &mut to[..]);
        self.passes[0].run(self.simd, values, &mut from[..half]);
        for pass in &self.passes[1..] {
            pass.run(self.simd, &from[..half], &mut to[..half]);
            std::mem::swap(&mut from, &mut to);
        }
        from[half] = from[0];
        let (joined, factors) = (&from[..=half], &factors[..out.len()]);
        with_simd!(self.simd, simd => {
            for (k, turn) in turns.iter().enumerate() {
                let [low, high] = [ComplexLanes::load(simd, &joined[k]), ComplexLanes::load(simd, &joined[half - k])];
                let [own, mirrored] = mirror_pair(low, high, ComplexLanes::splat(simd, turn.conj()));
                add_scaled_mode(simd, own, factors, out, k);
                if 2 * k < half {
                    add_scaled_mode(simd, mirrored, factors, out, half - k);
                }
            }
        });
    }
}

/// Zero beyond the modes that are kept.
#[inline(always)]
fn scaled_mode<S: Simd>(simd: S, modes: &[Packed], factors: Option<&[Packed]>, k: usize) -> ComplexLanes<S> {
    match (modes.get(k), factors) {
        (None, _) => ComplexLanes::splat(simd, Complex64::ZERO),
        (Some(mode), None) => ComplexLanes::load(simd, mode),
        (Some(mode), Some(factors)) => ComplexLanes::load(simd, mode) * ComplexLanes::load(simd, &factors[k]),
    }
}

#[inline(always)]
fn add_scaled_mode<S: Simd>(simd: S, mode: ComplexLanes<S>, factors: &[Packed], out: &mut [Packed], k: usize) {
    if let Some(sum) = out.get_mut(k) {
        ComplexLanes::load(simd, sum).plus_product(mode, ComplexLanes::load(simd, &factors[k])).store(sum);
    }
}

/// Between the modes `k` and `half - k` of the real line and those of the complex one, in either direction.
#[inline(always)]
fn mirror_pair<S: Simd>(low: ComplexLanes<S>, high: ComplexLanes<S>, turn: ComplexLanes<S>) -> [ComplexLanes<S>; 2] {
    let (even, odd) = (low + high.conj(), (low - high.conj()) * turn);
    [even + odd, even.conj() - odd.conj()]
}

impl StockhamPass {
    fn run(&self, level: Level, from: &[Packed], to: &mut [Packed]) {
        with_simd!(level, simd => match self.radix {
            2 => self.run_radix::<_, 2>(simd, from, to),
            3 => self.run_radix::<_, 3>(simd, from, to),
            4 => self.run_radix::<_, 4>(simd, from, to),
            _ => self.run_radix::<_, 5>(simd, from, to),
        });
    }

    #[inline(always)]
    fn run_radix<S: Simd, const RADIX: usize>(&self, simd: S, from: &[Packed], to: &mut [Packed]) {
        let (butterflies, stride) = (&self.butterflies[..], self.stride);
        let mut inputs = [&from[..butterflies.len()]; RADIX];
        for input in 1..RADIX {
            inputs[input] = &from[input * butterflies.len()..][..butterflies.len()];
        }
        for index in 0..butterflies.len() {
            let mut x = [ComplexLanes::load(simd, &inputs[0][index]); LARGEST_RADIX];
            for input in 1..RADIX {
                x[input] = ComplexLanes::load(simd, &inputs[input][index]);
            }
            let (mut y, Butterfly { to: first, twiddles }) = (small_transform::<S, RADIX>(x), &butterflies[index]);
            // The first `stride` butterflies have twiddles of 1.
            if index >= stride {
                for output in 1..RADIX {
                    y[output] = y[output] * ComplexLanes::splat(simd, twiddles[output - 1]);
                }
            }
            let outputs = &mut to[*first..][..(RADIX - 1) * stride + 1];
            for output in 0..RADIX {
                y[output].store(&mut outputs[output * stride]);
            }
        }
    }
}

/// The forward transform of the first `RADIX` values.
#[inline(always)]
fn small_transform<S: Simd, const RADIX: usize>(
    [a, b, c, d, e]: [ComplexLanes<S>; LARGEST_RADIX],
) -> [ComplexLanes<S>; LARGEST_RADIX] {
    const SINE_OF_THIRD: f64 = 0.866_025_403_784_438_6;
    /// Of a fifth and of two fifths of a turn.
    const COSINES: [f64; 2] = [0.309_016_994_374_947_45, -0.809_016_994_374_947_5];
    const SINES: [f64; 2] = [0.951_056_516_295_153_5, 0.587_785_252_292_473_1];
    match RADIX {
        2 => [a + b, a - b, c, d, e],
        3 => {
            let (even, odd) = (a.plus_scaled(-0.5, b + c), (b - c).times_i());
            [a + (b + c), even.plus_scaled(-SINE_OF_THIRD, odd), even.plus_scaled(SINE_OF_THIRD, odd), d, e]
        }
        4 => {
            let (sums, even, odd) = ([a + c, b + d], a - c, (b - d).times_i());
            [sums[0] + sums[1], even - odd, sums[0] - sums[1], even + odd, e]
        }
        _ => {
            let (sums, gaps) = ([b + e, c + d], [b - e, c - d]);
            let near = a.plus_scaled(COSINES[0], sums[0]).plus_scaled(COSINES[1], sums[1]);
            let far = a.plus_scaled(COSINES[1], sums[0]).plus_scaled(COSINES[0], sums[1]);
            let near_odd = gaps[0].scaled(SINES[0]).plus_scaled(SINES[1], gaps[1]).times_i();
            let far_odd = gaps[0].scaled(SINES[1]).plus_scaled(-SINES[0], gaps[1]).times_i();
            [a + sums[0] + sums[1], near - near_odd, far - far_odd, far + far_odd, near + near_odd]
        }
    }
}
