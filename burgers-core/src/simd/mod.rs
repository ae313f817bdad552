//! SIMD chosen at run time, and the aligned storage that it works on.

pub mod complex;
pub mod math;
pub mod vector;

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use fearless_simd::prelude::*;
pub use fearless_simd::{Level, Simd};

/// Rows and vectors are padded to this many values, a whole number of the widest registers.
pub const BLOCK: usize = 16;

/// The instruction sets that kernels are compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimdLevel {
    Portable,
    Avx2,
    Avx512,
}

impl SimdLevel {
    /// Those that this processor can run.
    pub fn available() -> Vec<Self> {
        [Self::Portable, Self::Avx2, Self::Avx512].into_iter().filter(|level| level.token().is_some()).collect()
    }

    fn token(self) -> Option<Level> {
        match self {
            Self::Portable => Some(Level::baseline()),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => Level::new().as_avx2().map(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => Level::new().as_avx512().map(Level::Avx512),
            #[cfg(not(target_arch = "x86_64"))]
            _ => None,
        }
    }
}

thread_local!(static FORCED: Cell<Option<Level>> = const { Cell::new(None) });

/// Runs `run` with the kernels of one instruction set, so that tests reach each of them on one machine.
pub fn with_simd_level<R>(level: SimdLevel, run: impl FnOnce() -> R) -> R {
    let before = FORCED.replace(level.token());
    let result = run();
    FORCED.set(before);
    result
}

#[inline]
pub fn level() -> Level {
    static DETECTED: OnceLock<Level> = OnceLock::new();
    FORCED.get().unwrap_or_else(|| *DETECTED.get_or_init(Level::new))
}

/// Like `fearless_simd::dispatch!`, without the SSE4.2 copy: it adds nothing for `f64` and a quarter to build time.
#[cfg(target_arch = "x86_64")]
macro_rules! with_simd {
    ($level:expr, $simd:ident => $body:expr) => {{
        let level: $crate::simd::Level = $level;
        if let Some($simd) = level.as_avx512() {
            $crate::simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            )
        } else if let Some($simd) = level.as_avx2() {
            $crate::simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            )
        } else {
            let $simd = level.as_sse2().expect("x86-64 has SSE2");
            $crate::simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            )
        }
    }};
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! with_simd {
    ($level:expr, $simd:ident => $body:expr) => {
        fearless_simd::dispatch!($level, $simd => $body)
    };
}

pub(crate) use with_simd;

/// The level with half as many lanes, if that still has fused multiply-adds.
pub fn narrower(level: Level) -> Option<Level> {
    SimdLevel::Avx2.token().filter(|_| with_simd!(level, simd => lanes(simd)) > 4)
}

#[inline(always)]
pub fn lanes<S: Simd>(_: S) -> usize {
    S::f64s::LEN
}

/// Whether `f64::mul_add` is one instruction, as it is on every level with more than two lanes.
#[inline(always)]
pub fn has_fma<S: Simd>(simd: S) -> bool {
    lanes(simd) > 2
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> S::f64s {
    S::f64s::splat(simd, value)
}

/// 0, 1, 2, ...
#[inline(always)]
pub fn lane_numbers<S: Simd>(simd: S) -> S::f64s {
    load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], 0)
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f64], at: usize) -> S::f64s {
    S::f64s::from_slice(simd, &values[at..at + S::f64s::LEN])
}

#[inline(always)]
pub fn store<S: Simd>(_: S, values: &mut [f64], at: usize, vector: S::f64s) {
    vector.store_slice(&mut values[at..at + S::f64s::LEN]);
}

/// A loaded vector that is about to be stored again in part. Adding zero keeps the compiler from making that a masked
/// store, which AMD's AVX2 runs many times slower than a whole one.
#[inline(always)]
pub fn to_rewrite<S: Simd>(simd: S, vector: S::f64s) -> S::f64s {
    vector + splat(simd, 0.0)
}

/// Zeros that start on a cache line.
#[derive(Debug, Default)]
pub struct Buffer {
    storage: Vec<f64>,
    offset: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        const LINE: usize = 64;
        let mut storage = vec![0.0; len + LINE / size_of::<f64>()];
        let offset = storage.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
        storage.truncate(offset + len);
        Self { storage, offset }
    }

    pub fn several(count: usize, len: usize) -> Vec<Self> {
        (0..count).map(|_| Self::zeros(len)).collect()
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.offset..]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.offset..]
    }
}
