//! Exponential time differencing of order four (Cox and Matthews): the linear part is integrated exactly, mode by mode.

use num_complex::Complex64;

use super::{Step, Stepper};
use crate::system::{System, Trouble};

/// The factors of one mode for one length of step.
#[derive(Clone, Copy, Default)]
struct Factors {
    whole: Complex64,
    half: Complex64,
    stage: Complex64,
    /// Of the first rate, of each middle one, and of the last.
    weights: [Complex64; 3],
}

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

impl Factors {
    fn new(rate: Complex64, h: f64) -> Self {
        let ([whole, first, second, third], halved) = (phi(rate * h), phi(rate * (0.5 * h)));
        let weights = [first - 3.0 * second + 4.0 * third, 2.0 * second - 4.0 * third, 4.0 * third - second];
        Self { whole, half: halved[0], stage: halved[1] * (0.5 * h), weights: weights.map(|weight| weight * h) }
    }
}

#[derive(Default)]
pub struct Etdrk4 {
    /// For the lengths of step last used, the latest first.
    factors: [(f64, Vec<Factors>); 4],
    /// The state and its rate, a stage and its rate, the first stage, and the result.
    spectra: [Vec<Complex64>; 6],
    has_state: bool,
    has_rate: bool,
}

impl Stepper for Etdrk4 {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, Trouble> {
        let (system, Step { t, h, .. }) = (system.spectral().expect("etdrk4 is paired with fourier"), step);
        let modes = system.linear.len();
        self.factors.iter_mut().for_each(|(_, factors)| factors.resize(modes, Factors::default()));
        self.spectra.iter_mut().for_each(|spectrum| spectrum.resize(modes, Complex64::ZERO));
        // Steps of one nominal length differ in their last bits, as the times between them round.
        let known = self.factors.iter().position(|(length, _)| (length - h).abs() <= 1e-13 * h);
        self.factors[..=known.unwrap_or(3)].rotate_right(1);
        let (length, factors) = &mut self.factors[0];
        if known.is_none() {
            *length = h;
            factors.iter_mut().zip(&system.linear).for_each(|(factors, &rate)| *factors = Factors::new(rate, h));
        }
        let [state, start, stage, rate, first, result] = self.spectra.each_mut().map(|spectrum| &mut spectrum[..modes]);
        if !std::mem::replace(&mut self.has_state, true) {
            system.analyse(step.y, state);
        }
        if !std::mem::replace(&mut self.has_rate, true) {
            system.nonlinear(t, state, start);
        }
        let each = || factors[..modes].iter().enumerate();
        each().for_each(|(k, f)| first[k] = f.half * state[k] + f.stage * start[k]);
        system.nonlinear(t + 0.5 * h, first, rate);
        for (k, f) in each() {
            stage[k] = f.half * state[k] + f.stage * rate[k];
            result[k] = f.whole * state[k] + f.weights[0] * start[k] + f.weights[1] * rate[k];
        }
        system.nonlinear(t + 0.5 * h, stage, rate);
        for (k, f) in each() {
            stage[k] = f.half * first[k] + f.stage * (2.0 * rate[k] - start[k]);
            result[k] += f.weights[1] * rate[k];
        }
        system.nonlinear(t + h, stage, rate);
        each().for_each(|(k, f)| result[k] += f.weights[2] * rate[k]);
        system.synthesize(result, out);
        Ok(0.0)
    }

    fn error_order(&self) -> usize {
        5
    }

    /// New factors cost as much as a step, so lengths keep to a ladder on which they recur.
    fn shorten(&mut self, _: &mut dyn System, step: Step<'_>) -> Result<f64, Trouble> {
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
