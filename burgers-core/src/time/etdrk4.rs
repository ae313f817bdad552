//! Exponential time differencing of order four (Cox and Matthews): the linear part is integrated exactly, mode by mode.

use num_complex::Complex64;

use super::{Step, Stepper};
use crate::simd::{level, with_simd};
use crate::system::{SolveError, System};

/// `exp(z)` and `φ_1..φ_3`, where `φ_(k+1) = (φ_k - 1/k!) / z`. Near zero that quotient cancels, and a series is used.
fn phi(z: Complex64) -> [Complex64; 4] {
    if z.norm_sqr() > 1.0 {
        let (exp, inverse) = (z.exp(), z.inv());
        let first = (exp - 1.0) * inverse;
        let second = (first - 1.0) * inverse;
        return [exp, first, second, (second - 0.5) * inverse];
    }
    let third = (4..20).rev().fold(Complex64::ONE, |sum, k| 1.0 + sum * z * f64::from(k).recip()) / 6.0;
    let second = 0.5 + z * third;
    let first = 1.0 + z * second;
    [1.0 + z * first, first, second, third]
}

/// The factors of one mode: over the whole step, over half of it, of a stage's rate, and in the result of the first
/// rate, of each middle one and of the last.
pub(super) fn factors_of(rate: Complex64, h: f64) -> [Complex64; 6] {
    let ([whole, first, second, third], halved) = (phi(rate * h), phi(rate * (0.5 * h)));
    let [start, middle, end] = [first - 3.0 * second + 4.0 * third, 2.0 * second - 4.0 * third, 4.0 * third - second];
    [whole, halved[0], halved[1] * (0.5 * h), start * h, middle * h, end * h]
}

/// Steps of one nominal length differ in their last bits, as the times between them round.
pub(super) fn is_same_length(known: f64, h: f64) -> bool {
    (known - h).abs() <= 1e-13 * h
}

#[derive(Default)]
pub struct Etdrk4 {
    /// For the lengths of step last used, the latest first.
    factors: [(f64, [Vec<Complex64>; 6]); 4],
    /// The state and its rate, a stage and its rate, the first stage, and the result.
    spectra: [Vec<Complex64>; 6],
    has_state: bool,
    has_rate: bool,
}

impl Stepper for Etdrk4 {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (system, Step { t, h, .. }) = (system.spectral().expect("etdrk4 is paired with fourier"), step);
        let modes = system.linear.len();
        if self.spectra[0].is_empty() {
            let factors = self.factors.iter_mut().flat_map(|(_, factors)| factors);
            factors.chain(&mut self.spectra).for_each(|spectrum| spectrum.resize(modes, Complex64::ZERO));
        }
        let known = self.factors.iter().position(|&(length, _)| is_same_length(length, h));
        if known != Some(0) {
            self.factors[..=known.unwrap_or(3)].rotate_right(1);
        }
        let (length, factors) = &mut self.factors[0];
        if known.is_none() {
            *length = h;
            for (mode, &rate) in system.linear.iter().enumerate() {
                factors.iter_mut().zip(factors_of(rate, h)).for_each(|(factors, factor)| factors[mode] = factor);
            }
        }
        let [state, start, stage, rate, first, result] = self.spectra.each_mut().map(|spectrum| &mut spectrum[..modes]);
        if !std::mem::replace(&mut self.has_state, true) {
            system.analyse(step.y, state);
        }
        if !std::mem::replace(&mut self.has_rate, true) {
            system.nonlinear(t, state, start);
        }
        let [whole, half, by_stage, weights @ ..] = factors.each_ref().map(|factors| &factors[..modes]);
        macro_rules! each_mode {
    (|$k:ident| $body:expr) => {
        with_simd!(level(), _simd => {
            for $k in 0..modes {
                $body
            }
        })
    };
}
        each_mode!(|k| first[k] = half[k] * state[k] + by_stage[k] * start[k]);
        system.nonlinear(t + 0.5 * h, first, rate);
        each_mode!(|k| {
            stage[k] = half[k] * state[k] + by_stage[k] * rate[k];
            result[k] = whole[k] * state[k] + weights[0][k] * start[k] + weights[1][k] * rate[k];
        });
        system.nonlinear(t + 0.5 * h, stage, rate);
        each_mode!(|k| {
            stage[k] = half[k] * first[k] + by_stage[k] * (2.0 * rate[k] - start[k]);
            result[k] += weights[1][k] * rate[k];
        });
        system.nonlinear(t + h, stage, rate);
        each_mode!(|k| result[k] += weights[2][k] * rate[k]);
        system.synthesize(result, out);
        system.complete(t + h, out).map(|()| 0.0)
    }

    fn error_order(&self) -> usize {
        5
    }

    /// New factors cost as much as a step, so lengths keep to a geometric sequence on which they recur.
    fn shorten(&mut self, _: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        Ok(((3.0 * step.h.log2() + 1e-9).floor() / 3.0).exp2())
    }

    fn accept(&mut self) {
        self.spectra.swap(0, 5);
        self.has_rate = false;
    }

    fn restart(&mut self) {
        (self.has_state, self.has_rate) = (false, false);
    }
}
