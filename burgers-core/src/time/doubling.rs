//! An error estimate for any one-step method: one step against two of half the length.

use super::{Step, Stepper};
use crate::simd::Buffer;
use crate::simd::vector::Sum;
use crate::system::{SolveError, System};

pub struct Doubling {
    inner: Box<dyn Stepper>,
    whole: Buffer,
    halfway: Buffer,
}

impl Doubling {
    pub fn new(len: usize, inner: Box<dyn Stepper>) -> Self {
        Self { inner, whole: Buffer::zeros(len), halfway: Buffer::zeros(len) }
    }

    /// From the difference of the two results to the error of the halves. Richardson's would be 2^order - 1; half of
    /// that allows for the order lost on stiff problems.
    fn divisor(&self) -> f64 {
        f64::from(1 << (self.error_order() - 2))
    }
}

impl Stepper for Doubling {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (whole, h) = (Step { estimate: false, ..step }, 0.5 * step.h);
        self.inner.restart();
        self.inner.attempt(system, whole, &mut self.whole)?;
        self.inner.attempt(system, Step { h, ..whole }, &mut self.halfway)?;
        self.inner.accept();
        self.inner.attempt(system, Step { t: step.t + h, h, y: &self.halfway, ..whole }, out)?;
        Ok(step.tolerance.ratio(Sum::of(out).plus(-1.0, &self.whole), step.y) / self.divisor())
    }

    fn error_order(&self) -> usize {
        self.inner.error_order()
    }

    fn shorten(&mut self, system: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        self.inner.shorten(system, step)
    }
}
