//! Exact numbers, with a bound on their digits.

use num_bigint::BigInt;
use num_traits::{One, Pow, Signed, ToPrimitive, Zero};

pub type Rational = num_rational::BigRational;

/// The longest numerator or denominator that is kept exactly: about 2,500 digits.
pub const MAX_BITS: u64 = 8192;

pub fn integer(value: i64) -> Rational {
    Rational::from_integer(value.into())
}

pub fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

pub fn to_integer(value: &Rational) -> Option<i64> {
    if value.is_integer() { value.numer().to_i64() } else { None }
}

/// The nearest `f64`, which may be infinite.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// `a * b`. Most numbers are short, and machine words then reduce the product without allocating at every turn.
pub fn product(a: &Rational, b: &Rational) -> Rational {
    let short = |value: &Rational| Some((i64::from(value.numer().to_i32()?), i64::from(value.denom().to_i32()?)));
    let Some(((p, q), (r, s))) = short(a).zip(short(b)) else { return a * b };
    let (numerator, denominator) = num_rational::Ratio::new(p * r, q * s).into_raw();
    Rational::new_raw(numerator.into(), denominator.into())
}

pub fn bits(value: &Rational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

pub fn factorial(n: usize) -> BigInt {
    (2..=n).map(BigInt::from).product()
}

/// `base^exponent`, unless that is irrational, undefined or too long to keep.
pub fn power(base: &Rational, exponent: &Rational) -> Option<Rational> {
    if base.is_one() || exponent.is_zero() {
        return Some(Rational::one());
    }
    if base.is_zero() {
        return exponent.is_positive().then(Rational::zero);
    }
    let root = if exponent.is_integer() { base.clone() } else { exact_root(base, exponent.denom().to_u32()?)? };
    if root == integer(-1) {
        return Some(if exponent.numer().bit(0) { root } else { Rational::one() });
    }
    let count = exponent.numer().to_i32()?;
    ((bits(&root) - 1) * u64::from(count.unsigned_abs()) <= MAX_BITS / 2).then(|| Pow::pow(root, count))
}

/// A negative number has no root here, as it has none in floating point.
fn exact_root(value: &Rational, degree: u32) -> Option<Rational> {
    if value.is_negative() || u64::from(degree) > bits(value) {
        return None;
    }
    let root = |whole: &BigInt| Some(whole.nth_root(degree)).filter(|root| &Pow::pow(root, degree) == whole);
    Some(Rational::new_raw(root(value.numer())?, root(value.denom())?))
}

/// The exact value of `12`, `0.1`, `.5` or `1e-3`; `None` when it is malformed or too long to keep.
pub fn parse_decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if mantissa.len() as u64 > MAX_BITS / 4 {
        return None;
    }
    let digits: BigInt = format!("{whole}{fraction}").parse().ok()?;
    let exponent = exponent.parse::<i64>().ok()?.checked_sub(fraction.len() as i64)?;
    Some(power(&integer(10), &integer(exponent))? * digits)
}

/// `log(abs(value))`, also for a number beyond the range of `f64`.
pub fn logarithm(value: &Rational) -> f64 {
    let of_whole = |whole: &BigInt| {
        let dropped = whole.bits().saturating_sub(64);
        (whole.abs() >> dropped).to_f64().unwrap_or(f64::NAN).ln() + dropped as f64 * std::f64::consts::LN_2
    };
    of_whole(value.numer()) - of_whole(value.denom())
}

/// `1e-7` or `0.123456789`, for a number that is exactly that and whose fraction would be much longer.
pub fn much_shorter_decimal(value: &Rational) -> Option<String> {
    let nearest = Some(value).filter(|value| value.denom().bits() > 17).map(to_f64)?;
    let decimal = [nearest.to_string(), format!("{nearest:e}")].into_iter().min_by_key(String::len)?;
    (decimal.len() + 4 < value.to_string().len() && parse_decimal(&decimal).as_ref() == Some(value)).then_some(decimal)
}
