//! What one core can do at most, to hold the kernels against.

use std::hint::black_box;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use serde_json::json;

use crate::{fastest, report};

const CHAINS: usize = 10;
const ROUNDS: usize = 10_000;

/// Independent chains of fused multiply-adds. Returns the floating-point operations done.
#[inline(always)]
fn multiply_adds<S: Simd>(simd: S) -> usize {
    let (mut sums, factor) = (black_box([S::f64s::splat(simd, 1.0); CHAINS]), S::f64s::splat(simd, black_box(0.5)));
    for _ in 0..ROUNDS {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, factor);
        }
    }
    black_box(sums.into_iter().reduce(|a, b| a + b));
    2 * CHAINS * ROUNDS * S::f64s::LEN
}

pub fn limits() {
    let (level, mut operations) = (Level::new(), 0);
    let seconds = fastest(|| operations = dispatch!(level, simd => multiply_adds(simd)));
    let (from, mut to) = (vec![1.0; 1 << 24], vec![0.0; 1 << 24]);
    let streaming = fastest(|| black_box(&mut to).iter_mut().zip(&from).for_each(|(to, from)| *to = 2.0 * from));
    report(&json!({
        "workload": "machine",
        "simd": format!("{:?}", burgers_core::SimdLevel::available().last().expect("the portable level is always there")),
        "gflops": 1e-9 * operations as f64 / seconds,
        "ns_per_value_streamed": 1e9 * streaming / from.len() as f64,
    }));
}
