//! Real Fourier transforms of a batch of lines, one in each SIMD lane. `rustfft` fills its lanes from a single line,
//! which on short lines spends most of the time on shuffles.
//!
//! The even and the odd nodes are the real and the imaginary parts of a line of half the length. Cooley and Tukey's
//! passes transform that in place, and one more pass separates the two. The nodes are left in digit-reversed order,
//! which a pointwise formula does not mind.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use num_complex::Complex64;

use crate::simd::complex::{ComplexLanes, packed_len};
use crate::simd::{Level, Simd, level, with_simd};

/// In the order of preference.
const RADICES: [usize; 6] = [6, 8, 4, 5, 3, 2];
const LARGEST_RADIX: usize = 8;

type Butterfly<S> = [ComplexLanes<S>; LARGEST_RADIX];

struct RadixPass {
    radix: usize,
    /// For each butterfly of a block, those of all its values but the first.
    twiddles: Vec<[Complex64; LARGEST_RADIX - 1]>,
}

pub struct BatchedTransform {
    simd: Level,
    half: usize,
    /// From the modes to the nodes.
    passes: Vec<RadixPass>,
    /// `i exp(2πi k / points)`, for `k` up to a quarter of the points.
    turns: Vec<Complex64>,
}

impl BatchedTransform {
    /// `points` is a [`fast_length`](super::transform::fast_length) of at least 4.
    pub fn new(points: usize) -> Self {
        let half = points / 2;
        let roots: Vec<Complex64> = (0..half).map(|k| Complex64::cis(-TAU * k as f64 / half as f64)).collect();
        let (mut passes, mut block) = (Vec::new(), half);
        while let Some(radix) = RADICES.into_iter().find(|&radix| block.is_multiple_of(radix)) {
            let of_butterfly = |index| std::array::from_fn(|value| roots[(value + 1) * index * (half / block) % half]);
            passes.push(RadixPass { radix, twiddles: (0..block / radix).map(of_butterfly).collect() });
            block /= radix;
        }
        let turns = (0..=half / 2).map(|k| Complex64::I * Complex64::cis(TAU * k as f64 / points as f64)).collect();
        Self { simd: level(), half, passes, turns }
    }

    /// The numbers of the nodes, in the order in which their values stand.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        let reversed = |place: usize| {
            let with_digit = |pair, pass: &RadixPass| pair * pass.radix + place / pass.twiddles.len() % pass.radix;
            self.passes.iter().rev().fold(0, with_digit)
        };
        (0..self.half).map(reversed).flat_map(|pair| [2 * pair, 2 * pair + 1])
    }

    /// The values at the [nodes](Self::nodes) from the lowest `modes`, each times its factor if there are `factors`.
    /// At least a quarter as many modes as points are given.
    pub fn synthesize(&self, modes: &[f64], factors: Option<&[f64]>, values: &mut [f64]) {
        with_simd!(self.simd, simd => {
            match factors {
                None => self.join::<_, false>(simd, modes, modes, values),
                Some(factors) => self.join::<_, true>(simd, modes, &factors[..modes.len()], values),
            }
            for pass in &self.passes {
                pass.run::<_, false>(simd, values);
            }
        });
    }

    /// Writes or `adds` the lowest modes of `values` to `out`, each times its factor and twice the number of points.
    /// The values are lost.
    pub fn analyse(&self, values: &mut [f64], factors: &[f64], adds: bool, out: &mut [f64]) {
        with_simd!(self.simd, simd => {
            for pass in self.passes.iter().rev() {
                pass.run::<_, true>(simd, values);
            }
            match adds {
                true => self.separate::<_, true>(simd, values, &factors[..out.len()], out),
                false => self.separate::<_, false>(simd, values, &factors[..out.len()], out),
            }
        });
    }

    /// Mode `k` mirrors mode `half - k`. From 1 up to the first of these bounds, the mirror is beyond the `kept` modes.
    /// The second is past the last mode that is below its mirror.
    #[inline(always)]
    fn zones(&self, kept: usize) -> [usize; 2] {
        let middle = self.half.div_ceil(2);
        [(self.half + 1 - kept).min(middle), middle]
    }

    /// The modes of the complex line, reversed: their forward transform is then the inverse one.
    #[inline(always)]
    fn join<S: Simd, const SCALES: bool>(&self, simd: S, modes: &[f64], factors: &[f64], joined: &mut [f64]) {
        let (len, half) = (packed_len(simd), self.half);
        let ([paired, middle], zero) = (self.zones(modes.len() / len), ComplexLanes::splat(simd, Complex64::ZERO));
        let lows = |from: usize| modes[from * len..].chunks_exact(len).zip(factors[from * len..].chunks_exact(len));
        let mean = scaled::<S, SCALES>(simd, (modes, factors));
        mirror_pair(mean, zero, ComplexLanes::splat(simd, self.turns[0]))[1].store(joined, 0);
        if 2 * middle == half {
            let own = match lows(middle).next() {
                Some(mode) => scaled::<S, SCALES>(simd, mode),
                None => zero,
            };
            mirror_pair(own, own, ComplexLanes::splat(simd, self.turns[middle]))[1].store(joined, middle);
        }
        let (below, above) = joined[..half * len].split_at_mut(middle * len);
        let (alone, below) = below[len..].split_at_mut((paired - 1) * len);
        let (above, mirrors) = above.split_at_mut(above.len() - alone.len());
        let places = alone.chunks_exact_mut(len).zip(mirrors.rchunks_exact_mut(len));
        for ((below, above), (low, &turn)) in places.zip(lows(1).zip(&self.turns[1..])) {
            let low = scaled::<S, SCALES>(simd, low);
            let odd = low * ComplexLanes::splat(simd, turn);
            (low + odd).store(above, 0);
            (low.conj() - odd.conj()).store(below, 0);
        }
        let highs = modes.rchunks_exact(len).zip(factors.rchunks_exact(len));
        let places = below.chunks_exact_mut(len).zip(above.rchunks_exact_mut(len));
        for ((below, above), ((low, high), &turn)) in places.zip(lows(paired).zip(highs).zip(&self.turns[paired..])) {
            let [low, high] = [scaled::<S, SCALES>(simd, low), scaled::<S, SCALES>(simd, high)];
            let [own, mirrored] = mirror_pair(low, high, ComplexLanes::splat(simd, turn));
            own.store(above, 0);
            mirrored.store(below, 0);
        }
    }

    /// The modes of the real line from those of the complex one.
    #[inline(always)]
    fn separate<S: Simd, const ADDS: bool>(&self, simd: S, joined: &[f64], factors: &[f64], out: &mut [f64]) {
        let (len, half, kept) = (packed_len(simd), self.half, out.len() / packed_len(simd));
        let [paired, middle] = self.zones(kept);
        for k in [0, middle].into_iter().take(if 2 * middle == half && middle < kept { 2 } else { 1 }) {
            let own = ComplexLanes::load(simd, joined, k);
            let [own, _] = mirror_pair(own, own, ComplexLanes::splat(simd, self.turns[k].conj()));
            store_mode::<S, ADDS>(simd, own, (&mut out[k * len..], &factors[k * len..]));
        }
        let pairs = |from: usize| {
            let highs = joined[..(half + 1 - from) * len].rchunks_exact(len);
            joined[from * len..].chunks_exact(len).zip(highs).zip(&self.turns[from..])
        };
        let (below, above) = out.split_at_mut(middle * len);
        let (alone, below) = below[len..].split_at_mut((paired - 1) * len);
        for (mode, ((low, high), turn)) in
            alone.chunks_exact_mut(len).zip(factors[len..].chunks_exact(len)).zip(pairs(1))
        {
            let [low, high] = [ComplexLanes::load(simd, low, 0), ComplexLanes::load(simd, high, 0)];
            store_mode::<S, ADDS>(simd, mirror_pair(low, high, ComplexLanes::splat(simd, turn.conj()))[0], mode);
        }
        let lows = below.chunks_exact_mut(len).zip(factors[paired * len..].chunks_exact(len));
        let highs = above.rchunks_exact_mut(len).zip(factors.rchunks_exact(len));
        for ((below, above), ((low, high), turn)) in lows.zip(highs).zip(pairs(paired)) {
            let [low, high] = [ComplexLanes::load(simd, low, 0), ComplexLanes::load(simd, high, 0)];
            let [own, mirrored] = mirror_pair(low, high, ComplexLanes::splat(simd, turn.conj()));
            store_mode::<S, ADDS>(simd, own, below);
            store_mode::<S, ADDS>(simd, mirrored, above);
        }
    }
}

#[inline(always)]
fn scaled<S: Simd, const SCALES: bool>(simd: S, (mode, factor): (&[f64], &[f64])) -> ComplexLanes<S> {
    let mode = ComplexLanes::load(simd, mode, 0);
    if SCALES { mode * ComplexLanes::load(simd, factor, 0) } else { mode }
}

#[inline(always)]
fn store_mode<S: Simd, const ADDS: bool>(simd: S, mode: ComplexLanes<S>, (out, factor): (&mut [f64], &[f64])) {
    let factor = ComplexLanes::load(simd, factor, 0);
    if ADDS { ComplexLanes::load(simd, out, 0).plus_product(mode, factor) } else { mode * factor }.store(out, 0);
}

/// Between the modes `k` and `half - k` of the real line and those of the complex one, in either direction.
#[inline(always)]
fn mirror_pair<S: Simd>(low: ComplexLanes<S>, high: ComplexLanes<S>, turn: ComplexLanes<S>) -> [ComplexLanes<S>; 2] {
    let (even, odd) = (low + high.conj(), (low - high.conj()) * turn);
    [even + odd, even.conj() - odd.conj()]
}

impl RadixPass {
    /// Decimation in frequency has the twiddles after the butterflies. Its transpose, in time, has them before.
    #[inline(always)]
    fn run<S: Simd, const IN_TIME: bool>(&self, simd: S, values: &mut [f64]) {
        macro_rules! by_radix {
            ($($radix:literal)*) => {
                match (self.radix, self.twiddles.len()) {
                    $(($radix, 1) => adjacent::<S, $radix>(simd, values),)*
                    $(($radix, _) => self.strided::<S, $radix, IN_TIME>(simd, values),)*
                    _ => unreachable!("every radix is listed"),
                }
            };
        }
        by_radix!(2 3 4 5 6 8)
    }

    #[inline(always)]
    fn strided<S: Simd, const RADIX: usize, const IN_TIME: bool>(&self, simd: S, mut values: &mut [f64]) {
        let len = self.twiddles.len() * packed_len(simd);
        while !values.is_empty() {
            let mut parts: [&mut [f64]; LARGEST_RADIX] = Default::default();
            for part in &mut parts[..RADIX] {
                (*part, values) = values.split_at_mut(len);
            }
            for (index, twiddles) in self.twiddles.iter().enumerate() {
                let mut x = [ComplexLanes::load(simd, parts[0], index); LARGEST_RADIX];
                for k in 1..RADIX {
                    x[k] = ComplexLanes::load(simd, parts[k], index);
                }
                if !IN_TIME {
                    x = small_transform::<S, RADIX>(x);
                }
                // The first butterfly has twiddles of 1.
                if index > 0 {
                    for k in 1..RADIX {
                        x[k] = x[k] * ComplexLanes::splat(simd, twiddles[k - 1]);
                    }
                }
                if IN_TIME {
                    x = small_transform::<S, RADIX>(x);
                }
                for k in 0..RADIX {
                    x[k].store(parts[k], index);
                }
            }
        }
    }
}

/// A pass whose blocks are single butterflies.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "a counted loop is sure to be unrolled")]
fn adjacent<S: Simd, const RADIX: usize>(simd: S, values: &mut [f64]) {
    for block in values.chunks_exact_mut(RADIX * packed_len(simd)) {
        let mut x = [ComplexLanes::load(simd, block, 0); LARGEST_RADIX];
        for k in 1..RADIX {
            x[k] = ComplexLanes::load(simd, block, k);
        }
        x = small_transform::<S, RADIX>(x);
        for k in 0..RADIX {
            x[k].store(block, k);
        }
    }
}

/// The forward transform of the first `RADIX` values.
#[inline(always)]
fn small_transform<S: Simd, const RADIX: usize>([a, b, c, d, e, f, g, h]: Butterfly<S>) -> Butterfly<S> {
    match RADIX {
        2 => [a + b, a - b, c, d, e, f, g, h],
        3 => {
            let [a, b, c] = of_three([a, b, c]);
            [a, b, c, d, e, f, g, h]
        }
        4 => {
            let [a, b, c, d] = of_four([a, b, c, d]);
            [a, b, c, d, e, f, g, h]
        }
        5 => {
            let [a, b, c, d, e] = of_five([a, b, c, d, e]);
            [a, b, c, d, e, f, g, h]
        }
        // Good's index map, which needs no twiddles.
        6 => {
            let (even, odd) = (of_three([a + d, c + f, e + b]), of_three([a - d, c - f, e - b]));
            [even[0], odd[1], even[2], odd[0], even[1], odd[2], g, h]
        }
        _ => {
            let (even, odd) = (of_four([a, c, e, g]), of_four([b, d, f, h]));
            let (first, second, third) = (odd[1] - odd[1].times_i(), odd[2].times_i(), odd[3] + odd[3].times_i());
            [
                even[0] + odd[0],
                even[1].plus_scaled(FRAC_1_SQRT_2, first),
                even[2] - second,
                even[3].plus_scaled(-FRAC_1_SQRT_2, third),
                even[0] - odd[0],
                even[1].plus_scaled(-FRAC_1_SQRT_2, first),
                even[2] + second,
                even[3].plus_scaled(FRAC_1_SQRT_2, third),
            ]
        }
    }
}

#[inline(always)]
fn of_three<S: Simd>([a, b, c]: [ComplexLanes<S>; 3]) -> [ComplexLanes<S>; 3] {
    const SINE_OF_THIRD: f64 = 0.866_025_403_784_438_6;
    let (even, odd) = (a.plus_scaled(-0.5, b + c), (b - c).times_i());
    [a + (b + c), even.plus_scaled(-SINE_OF_THIRD, odd), even.plus_scaled(SINE_OF_THIRD, odd)]
}

#[inline(always)]
fn of_four<S: Simd>([a, b, c, d]: [ComplexLanes<S>; 4]) -> [ComplexLanes<S>; 4] {
    let (sums, even, odd) = ([a + c, b + d], a - c, (b - d).times_i());
    [sums[0] + sums[1], even - odd, sums[0] - sums[1], even + odd]
}

#[inline(always)]
fn of_five<S: Simd>([a, b, c, d, e]: [ComplexLanes<S>; 5]) -> [ComplexLanes<S>; 5] {
    /// Of a fifth and of two fifths of a turn.
    const COSINES: [f64; 2] = [0.309_016_994_374_947_45, -0.809_016_994_374_947_5];
    const SINES: [f64; 2] = [0.951_056_516_295_153_5, 0.587_785_252_292_473_1];
    let (sums, gaps) = ([b + e, c + d], [b - e, c - d]);
    let near = a.plus_scaled(COSINES[0], sums[0]).plus_scaled(COSINES[1], sums[1]);
    let far = a.plus_scaled(COSINES[1], sums[0]).plus_scaled(COSINES[0], sums[1]);
    let near_odd = gaps[0].scaled(SINES[0]).plus_scaled(SINES[1], gaps[1]).times_i();
    let far_odd = gaps[0].scaled(SINES[1]).plus_scaled(-SINES[0], gaps[1]).times_i();
    [a + sums[0] + sums[1], near - near_odd, far - far_odd, far + far_odd, near + near_odd]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::complex::{PackedBuffer, members};
    use crate::simd::{SimdLevel, with_simd_level};

    fn check(points: usize) {
        let (transform, kept) = (BatchedTransform::new(points), points.div_ceil(3));
        let mode = |member: usize, k: usize| Complex64::cis((k * k * (member + 1)) as f64);
        let (modes, mut values) = (PackedBuffer::from_fn(kept, mode), vec![0.0; points * members()]);
        transform.synthesize(&modes, None, &mut values);
        for (node, values) in transform.nodes().zip(values.chunks(members())) {
            let member = node % members();
            let wave =
                |k| 2.0 * (mode(member, k) * Complex64::cis(TAU * (k * node % points) as f64 / points as f64)).re;
            assert!((values[member] - 1.0 - (1..kept).map(wave).sum::<f64>()).abs() < 1e-12, "{points}");
        }
        let mut back = PackedBuffer::zeros(kept);
        transform.analyse(
            &mut values,
            &PackedBuffer::from_fn(kept, |_, _| (0.5 / points as f64).into()),
            false,
            &mut back,
        );
        assert!(back.iter().zip(modes.iter()).all(|(back, mode)| (back - mode).abs() < 1e-13), "{points}");
    }

    /// These sizes have each radix as the last pass, and as an earlier one where it can be.
    #[test]
    fn values_equal_the_plain_sums_and_give_their_modes_back() {
        for simd in SimdLevel::available() {
            with_simd_level(simd, || [4, 6, 8, 12, 18, 20, 32, 40, 50, 72, 96, 240].map(check));
        }
    }
}
