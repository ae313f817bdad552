//! One complex number for each member of a batch. No operation mixes the lanes.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use num_complex::Complex64;

use super::{Buffer, has_fma, lanes, level, load, splat, store, with_simd};

/// The lanes of the widest vector.
pub const MOST_MEMBERS: usize = 8;

/// The members of a batch: one for each lane of this processor's vectors.
pub fn members() -> usize {
    with_simd!(level(), simd => lanes(simd))
}

/// Aligned storage for batched complex numbers. Each has the real parts of all members, then the imaginary ones.
#[derive(Clone)]
pub struct PackedBuffer {
    values: Buffer,
    members: usize,
}

impl PackedBuffer {
    pub fn zeros(count: usize) -> Self {
        Self { values: Buffer::zeros(2 * members() * count), members: members() }
    }

    /// `value(member, index)`
    pub fn from_fn(count: usize, value: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut buffer = Self::zeros(count);
        (0..buffer.members).for_each(|member| buffer.set_member(member, (0..count).map(|index| value(member, index))));
        buffer
    }

    /// Numbers that all members share are stored once. See [`ComplexLanes::load_factor`].
    pub fn shared(numbers: impl ExactSizeIterator<Item = Complex64>) -> Self {
        let mut buffer = Self { values: Buffer::zeros(2 * numbers.len()), members: 1 };
        buffer.set_member(0, numbers);
        buffer
    }

    /// How many numbers each member has.
    pub fn count(&self) -> usize {
        self.values.len() / (2 * self.members)
    }

    pub fn member(&self, member: usize) -> impl Iterator<Item = Complex64> {
        let numbers = self.values.chunks_exact(2 * self.members);
        numbers.map(move |packed| Complex64::new(packed[member], packed[self.members + member]))
    }

    pub fn set_member(&mut self, member: usize, values: impl IntoIterator<Item = Complex64>) {
        for (packed, value) in self.values.chunks_exact_mut(2 * self.members).zip(values) {
            (packed[member], packed[self.members + member]) = (value.re, value.im);
        }
    }
}

impl std::ops::Deref for PackedBuffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl std::ops::DerefMut for PackedBuffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

/// The values that one batched complex number takes up.
#[inline(always)]
pub fn packed_len<S: Simd>(simd: S) -> usize {
    2 * lanes(simd)
}

#[derive(Clone, Copy)]
pub struct ComplexLanes<S: Simd> {
    simd: S,
    re: S::f64s,
    im: S::f64s,
}

/// `a * b + c`
#[inline(always)]
fn fused<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
    if has_fma(simd) { a.mul_add(b, c) } else { a * b + c }
}

impl<S: Simd> ComplexLanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: Complex64) -> Self {
        Self { simd, re: splat(simd, value.re), im: splat(simd, value.im) }
    }

    #[inline(always)]
    pub fn load(simd: S, from: &[f64], index: usize) -> Self {
        let from = &from[index * packed_len(simd)..][..packed_len(simd)];
        Self { simd, re: load(simd, from, 0), im: load(simd, from, lanes(simd)) }
    }

    /// The first number of a [`PackedBuffer`], which may be a shared one.
    #[inline(always)]
    pub fn load_factor<const IS_SHARED: bool>(simd: S, from: &[f64]) -> Self {
        if IS_SHARED { Self::splat(simd, Complex64::new(from[0], from[1])) } else { Self::load(simd, from, 0) }
    }

    #[inline(always)]
    pub fn store(self, to: &mut [f64], index: usize) {
        let (simd, to) = (self.simd, &mut to[index * packed_len(self.simd)..][..packed_len(self.simd)]);
        store(simd, to, 0, self.re);
        store(simd, to, lanes(simd), self.im);
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { im: -self.im, ..self }
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re, ..self }
    }

    /// `self + a * b`
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        let simd = self.simd;
        let (re, im) = (fused(simd, a.re, b.re, self.re), fused(simd, a.re, b.im, self.im));
        Self { simd, re: fused(simd, -a.im, b.im, re), im: fused(simd, a.im, b.re, im) }
    }

    /// `self + factor * other`
    #[inline(always)]
    pub fn plus_scaled(self, factor: f64, other: Self) -> Self {
        let (simd, factor) = (self.simd, splat(self.simd, factor));
        Self { simd, re: fused(simd, factor, other.re, self.re), im: fused(simd, factor, other.im, self.im) }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor, ..self }
    }
}

impl<S: Simd> Add for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im, ..self }
    }
}

impl<S: Simd> Sub for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im, ..self }
    }
}

impl<S: Simd> Mul for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (simd, re, im) = (self.simd, self.re * other.re, self.re * other.im);
        Self { simd, re: fused(simd, -self.im, other.im, re), im: fused(simd, self.im, other.re, im) }
    }
}
