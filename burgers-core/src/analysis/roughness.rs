//! How well a grid resolves a field, from its fourth differences.

use crate::simd::vector::bounds;

/// Rougher than this, a solution is not resolved.
pub const ROUGH: f64 = 0.25;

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
    pub fn of(values: &[f64], shape: [usize; 2]) -> Self {
        let [low, high] = bounds(values);
        let range = high - low + 1e-9 * high.abs().max(low.abs()) + f64::MIN_POSITIVE;
        let mut worst = Self { fourth: 0.0, point: 0, range };
        for (direction, step) in [shape[1], 1].into_iter().enumerate().filter(|(direction, _)| shape[*direction] > 4) {
            let (rows, columns) =
                if direction == 0 { (2..shape[0] - 2, 0..shape[1]) } else { (0..shape[0], 2..shape[1] - 2) };
            for row in rows {
                let first = row * shape[1] + columns.start;
                let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|k| &values[first + k * step - 2 * step..][..columns.len()]);
                let fourth = |k: usize| (a[k] + e[k] - 4.0 * (b[k] + d[k]) + 6.0 * c[k]).abs();
                // Few rows hold a new record, which vector instructions can tell.
                if !(0..columns.len()).fold(false, |any, k| any | (fourth(k) > worst.fourth)) {
                    continue;
                }
                for k in 0..columns.len() {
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
