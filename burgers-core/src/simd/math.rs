//! Elementary functions on SIMD lanes, accurate to a few units in the last place.

use std::f64::consts::{FRAC_1_PI, LOG2_E, PI};

use burgers_ir::Function;
use fearless_simd::prelude::*;

use super::splat;

/// Adding this rounds to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `1/k!`
const INVERSE_FACTORIALS: [f64; 24] = {
    let mut table = [1.0; 24];
    let (mut k, mut factorial) = (1, 1.0);
    while k < table.len() {
        factorial *= k as f64;
        table[k] = 1.0 / factorial;
        k += 1;
    }
    table
};

#[inline(always)]
pub fn call<S: Simd>(simd: S, function: Function, z: S::f64s) -> S::f64s {
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    match function {
        Function::Sqrt => z.sqrt(),
        Function::Abs => z.abs(),
        Function::Sign => z.abs().simd_gt(zero).select(one.copysign(z), z),
        Function::Exp => exp(simd, z),
        Function::Tanh => tanh(simd, z),
        Function::Logistic => one / (one + exp(simd, -z)),
        Function::Sech => {
            let decay = exp(simd, -z.abs());
            (decay + decay) / decay.mul_add(decay, one)
        }
        Function::Sin => sine(simd, z, false),
        Function::Cos => sine(simd, z, true),
        _ => lane_by_lane(simd, function, z),
    }
}

#[inline(never)]
fn lane_by_lane<S: Simd>(simd: S, function: Function, z: S::f64s) -> S::f64s {
    S::f64s::from_fn(simd, |lane| function.apply(z[lane]))
}

#[inline(never)]
pub fn power<S: Simd>(simd: S, base: S::f64s, exponent: S::f64s) -> S::f64s {
    S::f64s::from_fn(simd, |lane| base[lane].powf(exponent[lane]))
}

/// `n` and `exp(r) - 1`, where `z = n ln 2 + r` and `|r| <= ln(2)/2`.
#[inline(always)]
fn reduce<S: Simd>(simd: S, z: S::f64s) -> (S::f64s, S::f64s) {
    // ln 2 in two parts, the first with enough trailing zeros for its product with n to be exact.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    let n = z.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let r = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2_HIGH, z));
    let square = r * r;
    // Even and odd powers are summed apart, which halves the chain of dependent operations.
    let (mut even, mut odd) = (splat(simd, INVERSE_FACTORIALS[12]), splat(simd, INVERSE_FACTORIALS[13]));
    for k in (1..6).rev() {
        even = even.mul_add(square, INVERSE_FACTORIALS[2 * k]);
        odd = odd.mul_add(square, INVERSE_FACTORIALS[2 * k + 1]);
    }
    (n, odd.mul_add(r, even).mul_add(square, r))
}

/// `2^n` for a whole `n` in the range of normal exponents.
#[inline(always)]
fn two_to<S: Simd>(n: S::f64s) -> S::f64s {
    S::f64s::from_bits((n + (ROUNDER + 1023.0)).to_bits() << 52)
}

#[inline(never)]
fn exp<S: Simd>(simd: S, z: S::f64s) -> S::f64s {
    simd.vectorize(
        #[inline(always)]
        || {
            // Selects rather than min and max, which could drop a NaN.
            let bounded = z.abs().simd_gt(1000.0).select(splat(simd, 1000.0).copysign(z), z);
            let (n, fraction) = reduce(simd, bounded);
            // Two factors, so that overflow and underflow happen in the product as they should.
            let half = n.mul_add(0.5, ROUNDER) - ROUNDER;
            (fraction + 1.0) * two_to::<S>(half) * two_to::<S>(n - half)
        },
    )
}

#[inline(never)]
fn tanh<S: Simd>(simd: S, z: S::f64s) -> S::f64s {
    simd.vectorize(
        #[inline(always)]
        || {
            let size = z.abs();
            let (n, fraction) = reduce(simd, size.simd_gt(20.0).select(splat(simd, 20.0), size) * 2.0);
            let scale = two_to::<S>(n);
            let exp_minus_one = scale.mul_add(fraction, scale - 1.0);
            (exp_minus_one / (exp_minus_one + 2.0)).copysign(z)
        },
    )
}

#[inline(never)]
fn sine<S: Simd>(simd: S, z: S::f64s, cosine: bool) -> S::f64s {
    // Pi in three parts; the first two have 26 bits, so their products with n are exact even without FMA.
    const PI_HIGH: f64 = f64::from_bits(PI.to_bits() & !((1 << 27) - 1));
    const PI_MIDDLE: f64 = PI - PI_HIGH;
    const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;
    simd.vectorize(
        #[inline(always)]
        || {
            if z.abs().simd_gt(1e6).any_true() {
                return lane_by_lane(simd, if cosine { Function::Cos } else { Function::Sin }, z);
            }
            let shift = if cosine { 0.5 } else { 0.0 };
            let rounded = z.mul_add(FRAC_1_PI, shift) + ROUNDER;
            let n = rounded - ROUNDER - shift;
            let r = n.mul_add(-PI_LOW, n.mul_add(-PI_MIDDLE, n.mul_add(-PI_HIGH, z)));
            let square = -(r * r);
            let mut series = splat(simd, INVERSE_FACTORIALS[23]);
            for k in (1..11).rev() {
                series = series.mul_add(square, INVERSE_FACTORIALS[2 * k + 1]);
            }
            let value = (series * square).mul_add(r, r);
            S::f64s::from_bits(value.to_bits() ^ (rounded.to_bits() << 63))
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{SimdLevel, level, with_simd, with_simd_level};

    #[test]
    fn vector_functions_agree_with_the_scalar_library_at_every_level() {
        use Function::*;
        let extremes = [0.0, 1e-300, 700.0, 709.7, 710.0, 1e5, 1e9, f64::INFINITY, f64::NAN];
        let sizes = (-400..240).map(|k| 1.0273_f64.powi(k)).chain(extremes);
        let arguments: Vec<f64> = sizes.flat_map(|size| [size, -size]).collect();
        for simd_level in SimdLevel::available() {
            for function in [Exp, Tanh, Sech, Logistic, Sin, Cos, Sign, Abs, Sqrt, Log] {
                for &z in &arguments {
                    let got = with_simd_level(
                        simd_level,
                        || with_simd!(level(), simd => call(simd, function, splat(simd, z))[0]),
                    );
                    let wanted = function.apply(z);
                    let close = (got - wanted).abs() <= 4.0 * f64::EPSILON * wanted.abs() + 1e-305;
                    assert!(
                        close || got == wanted || (got.is_nan() && wanted.is_nan()),
                        "{function:?}({z}) = {got}, not {wanted}, at {simd_level:?}"
                    );
                }
            }
        }
    }
}
