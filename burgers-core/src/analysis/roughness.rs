//! How well a grid resolves a field, from its fourth differences.

use crate::grid::Shape;
use crate::simd::vector::bounds;

/// Rougher than this, a solution is not resolved.
pub const ROUGH: f64 = 0.25;

/// The points that are searched at once.
const STRETCH: usize = 64;

/// The error of interpolating across a kink between two nodes along an axis, or zero if the values have none. Differences
/// of a higher order are then larger by a factor of about 3, and those of a resolved wave by less than 2.
pub fn error_at_kinks(values: &[f64], shape: Shape, axis: usize) -> f64 {
    const SIXTH: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
    const EIGHTH: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
    /// The eighth difference at a kink in the middle of a cell is about 30 times that error.
    const PER_DIFFERENCE: f64 = 0.05;
    let (stride, count) = (shape.stride(axis), shape.count(axis));
    let largest = |weights: &[f64]| {
        let firsts = (0..values.len()).filter(|first| first / stride % count + weights.len() <= count);
        let difference =
            |first: usize| weights.iter().zip(values[first..].iter().step_by(stride)).map(|(a, b)| a * b).sum();
        firsts.map(difference).map(f64::abs).fold(0.0, f64::max)
    };
    Some(largest(&EIGHTH))
        .filter(|&eighth| eighth > 2.0 * largest(&SIXTH))
        .map_or(0.0, |eighth| PER_DIFFERENCE * eighth)
}

/// How far a field is from being resolved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Roughness {
    /// The largest fourth difference along any grid line, and the point where it is.
    pub fourth: f64,
    pub point: usize,
    /// From the least value to the greatest, and never down to their rounding.
    pub range: f64,
}

impl Roughness {
    /// Of values in C order.
    pub fn of(values: &[f64], shape: Shape) -> Self {
        let [low, high] = bounds(values);
        let range = high - low + 1e-9 * high.abs().max(low.abs()) + f64::MIN_POSITIVE;
        let mut worst = Self { fourth: 0.0, point: 0, range };
        for axis in (0..shape.dimensions()).filter(|&axis| shape.count(axis) > 4) {
            // A block holds whole lines along the axis. Its points with two neighbours on each side are contiguous.
            let (step, block) = (shape.stride(axis), shape.stride(axis) * shape.count(axis));
            let starts = (0..values.len()).step_by(block);
            let stretches = starts.flat_map(|start| {
                let end = start + block - 2 * step;
                (start + 2 * step..end).step_by(STRETCH).map(move |first| (first, STRETCH.min(end - first)))
            });
            for (first, len) in stretches {
                let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|k| &values[first + k * step - 2 * step..][..len]);
                let fourth = |k: usize| (a[k] + e[k] - 4.0 * (b[k] + d[k]) + 6.0 * c[k]).abs();
                // Few stretches hold a new maximum, which vector instructions can tell.
                if !(0..len).fold(false, |any, k| any | (fourth(k) > worst.fourth)) {
                    continue;
                }
                for k in 0..len {
                    if fourth(k) > worst.fourth {
                        worst = Self { fourth: fourth(k), point: first + k, range };
                    }
                }
            }
        }
        worst
    }

    /// About 0.07 for a sine on ten points, and 1 or more at a jump or a sawtooth.
    pub fn share(self) -> f64 {
        if self.fourth > 0.0 { self.fourth / self.range } else { 0.0 }
    }
}
