//! One complex number for each member of a batch. No operation mixes the lanes.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{f64x4, prelude::*};
use num_complex::Complex64;

use super::{Buffer, has_fma};

/// The members of a batch. Eight would spill the sums of a butterfly from the registers of AVX2.
pub const MEMBERS: usize = 4;

/// The real parts, then the imaginary ones.
pub type Packed = [f64; 2 * MEMBERS];

/// Aligned storage for batched complex numbers.
#[derive(Clone, Default)]
pub struct PackedBuffer(Buffer);

impl PackedBuffer {
    pub fn zeros(len: usize) -> Self {
        Self(Buffer::zeros(2 * MEMBERS * len))
    }

    /// `value(member, index)`
    pub fn from_fn(len: usize, value: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut buffer = Self::zeros(len);
        (0..MEMBERS).for_each(|member| buffer.set_member(member, (0..len).map(|index| value(member, index))));
        buffer
    }

    pub fn member(&self, member: usize) -> impl Iterator<Item = Complex64> {
        self.iter().map(move |packed| Complex64::new(packed[member], packed[MEMBERS + member]))
    }

    pub fn set_member(&mut self, member: usize, values: impl IntoIterator<Item = Complex64>) {
        for (packed, value) in self.iter_mut().zip(values) {
            (packed[member], packed[MEMBERS + member]) = (value.re, value.im);
        }
    }
}

impl std::ops::Deref for PackedBuffer {
    type Target = [Packed];

    #[inline]
    fn deref(&self) -> &[Packed] {
        self.0.as_chunks().0
    }
}

impl std::ops::DerefMut for PackedBuffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Packed] {
        self.0.as_chunks_mut().0
    }
}

#[derive(Clone, Copy)]
pub struct ComplexLanes<S: Simd> {
    re: f64x4<S>,
    im: f64x4<S>,
}

/// `a * b + c`
#[inline(always)]
fn fused<S: Simd>(a: f64x4<S>, b: f64x4<S>, c: f64x4<S>) -> f64x4<S> {
    if has_fma(a.simd) { a.mul_add(b, c) } else { a * b + c }
}

impl<S: Simd> ComplexLanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: Complex64) -> Self {
        Self { re: f64x4::splat(simd, value.re), im: f64x4::splat(simd, value.im) }
    }

    #[inline(always)]
    pub fn load(simd: S, from: &Packed) -> Self {
        Self { re: f64x4::from_slice(simd, &from[..MEMBERS]), im: f64x4::from_slice(simd, &from[MEMBERS..]) }
    }

    #[inline(always)]
    pub fn store(self, to: &mut Packed) {
        self.re.store_slice(&mut to[..MEMBERS]);
        self.im.store_slice(&mut to[MEMBERS..]);
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { im: -self.im, ..self }
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    /// `self + a * b`
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self { re: fused(-a.im, b.im, fused(a.re, b.re, self.re)), im: fused(a.im, b.re, fused(a.re, b.im, self.im)) }
    }

    /// `self + factor * other`
    #[inline(always)]
    pub fn plus_scaled(self, factor: f64, other: Self) -> Self {
        let factor = f64x4::splat(self.re.simd, factor);
        Self { re: fused(factor, other.re, self.re), im: fused(factor, other.im, self.im) }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl<S: Simd> Add for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: fused(-self.im, other.im, self.re * other.re), im: fused(self.im, other.re, self.re * other.im) }
    }
}
