//! Interval arithmetic on the real line. Ends are rounded to nearest, so a bound can be short by its own rounding.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Mul, Neg, Sub};

use burgers_ir::Function;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const WHOLE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    /// The start of a [`hull`](Self::hull).
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// An end that is not a number is unbounded.
    pub fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(f64::NEG_INFINITY), high: high.min(f64::INFINITY) }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn between(a: f64, b: f64) -> Self {
        if b < a { Self::new(b, a) } else { Self::new(a, b) }
    }

    pub fn width(self) -> f64 {
        if self.high > self.low { self.high - self.low } else { 0.0 }
    }

    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// The point a `share` of the way from the lower end to the upper.
    pub fn at(self, share: f64) -> f64 {
        if share >= 1.0 { self.high } else { self.low + share * self.width() }
    }

    pub fn halves(self) -> [Self; 2] {
        [Self { high: self.middle(), ..self }, Self { low: self.middle(), ..self }]
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Zero if they meet.
    pub fn distance(self, other: Self) -> f64 {
        (self.low - other.high).max(other.low - self.high).max(0.0)
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Passes over a value that is not a number.
    pub fn including(self, value: f64) -> Self {
        self.hull(Self { low: value, high: value })
    }

    /// The part inside `bounds`, or the end nearest to them.
    pub fn within(self, bounds: Self) -> Self {
        let clamp = |end: f64| end.max(self.low).min(self.high);
        Self { low: clamp(bounds.low), high: clamp(bounds.high) }
    }

    fn abs(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.magnitude() }
    }

    pub fn square(self) -> Self {
        self.abs().monotone(|value| value * value)
    }

    pub fn recip(self) -> Self {
        match (self.low, self.high) {
            (low, high) if low > 0.0 || high < 0.0 => self.monotone(f64::recip),
            (0.0, high) if high > 0.0 => Self::new(high.recip(), f64::INFINITY),
            (low, 0.0) if low < 0.0 => Self::new(f64::NEG_INFINITY, low.recip()),
            _ => Self::WHOLE,
        }
    }

    /// A power that is not whole is taken where the base is not negative.
    pub fn powf(self, exponent: f64) -> Self {
        let power = |base: f64| base.powf(exponent);
        match exponent % 2.0 {
            0.0 => self.abs().monotone(power),
            1.0 | -1.0 if exponent < 0.0 => self.powf(-exponent).recip(),
            1.0 => self.monotone(power),
            _ => self.monotone(|base| power(base.max(0.0))),
        }
    }

    fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    /// Whether `point` plus some multiple of `period` lies inside.
    fn meets(self, point: f64, period: f64) -> bool {
        ((self.low - point) / period).ceil() <= (self.high - point) / period
    }

    pub fn call(self, function: Function) -> Self {
        let apply = |value: f64| function.apply(value);
        let wave = |crest: f64| {
            let ends = self.monotone(apply);
            Self {
                low: if self.meets(crest + PI, TAU) { -1.0 } else { ends.low },
                high: if self.meets(crest, TAU) { 1.0 } else { ends.high },
            }
        };
        match function {
            Function::Sin => wave(FRAC_PI_2),
            Function::Cos => wave(0.0),
            Function::Tan if self.meets(FRAC_PI_2, PI) => Self::WHOLE,
            Function::Gamma if self.width() > 0.0 => Self::WHOLE,
            Function::Log | Function::Sqrt => self.monotone(|value| apply(value.max(0.0))),
            Function::Asin | Function::Acos | Function::Atanh => self.monotone(|value| apply(value.clamp(-1.0, 1.0))),
            Function::Acosh => self.monotone(|value| apply(value.max(1.0))),
            Function::Cosh | Function::Sech | Function::Abs => self.abs().monotone(apply),
            _ => self.monotone(apply),
        }
    }
}

impl From<[f64; 2]> for Interval {
    fn from([low, high]: [f64; 2]) -> Self {
        Self { low, high }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    /// Zero times an unbounded end is zero.
    fn mul(self, other: Self) -> Self {
        let ends = [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        ends.into_iter().fold(Self::EMPTY, |hull, end| hull.including(if end.is_nan() { 0.0 } else { end }))
    }
}
