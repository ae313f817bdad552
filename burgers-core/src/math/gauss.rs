//! Gauss-Legendre quadrature.

use std::f64::consts::PI;

/// Places and weights on [0, 1], by Newton's method on Legendre's polynomial.
pub fn gauss_legendre<const NODES: usize>() -> [(f64, f64); NODES] {
    let count = NODES as f64;
    std::array::from_fn(|j| {
        let (mut z, mut slope) = ((PI * (j as f64 + 0.75) / (count + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let degrees = (1..NODES).map(|k| k as f64);
            let (value, lower) = degrees
                .fold((z, 1.0), |(value, lower), k| (((2.0 * k + 1.0) * z * value - k * lower) / (k + 1.0), value));
            slope = count * (z * value - lower) / (z * z - 1.0);
            z -= value / slope;
        }
        (0.5 * (1.0 - z), ((1.0 - z * z) * slope * slope).recip())
    })
}
