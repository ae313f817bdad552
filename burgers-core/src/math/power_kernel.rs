//! The kernel of a Caputo derivative as a sum of exponentials.
//!
//! For an order β in (0, 1), `t^-β / Γ(1 - β) = sin(πβ)/π ∫ λ^(β-1) exp(-λt) dλ`. After the substitution
//! `λ = exp(x - exp(-x))` the trapezoid rule in `x` converges geometrically, and its terms die out quickly at small λ.

use std::f64::consts::PI;

use crate::simd::BLOCK;

/// `instant δ(t) + Σ weight exp(-rate t)`
#[derive(Clone, Debug)]
pub struct PowerKernel {
    pub order: f64,
    /// The least time at which it holds.
    pub shortest: f64,
    /// The integral of the terms that die out too quickly to tell from an impulse.
    pub instant: f64,
    /// Terms of no weight fill them up to whole blocks of SIMD lanes.
    pub rates: Vec<f64>,
    pub weights: Vec<f64>,
}

impl PowerKernel {
    /// Its integral has a relative error of about `tolerance` at the times from `shortest` to `longest`. The number of
    /// terms grows with the logarithm of their ratio, and with the square of that of the tolerance.
    pub fn new(order: f64, [shortest, longest]: [f64; 2], tolerance: f64) -> Self {
        /// From this far beyond the last term on, the substitution is `exp(x)` to rounding.
        const UNTIL_GEOMETRIC: f64 = 40.0;
        let spacing = PI * PI / (3.0 - tolerance.ln());
        let scale = spacing * (PI * order.min(1.0 - order)).sin() / PI;
        // In units of `longest`: the logarithm of a term's rate, and its weight over the power `order` of that rate.
        let term = |index: i32| {
            let x = f64::from(index) * spacing;
            (x - (-x).exp(), scale * (1.0 + (-x).exp()))
        };
        // An impulse in place of the rates above Λ errs by (Λt)^(β-2).
        let last = (((longest / shortest).ln() - tolerance.ln() / (2.0 - order)) / spacing).ceil() as i32;
        let (mut rates, mut weights) = (vec![0.0], vec![0.0]);
        for (log_rate, factor) in (i32::MIN..=last).rev().map(term) {
            let weight = factor * (order * log_rate).exp() / longest.powf(order);
            if log_rate > tolerance.ln() {
                rates.push(log_rate.exp() / longest);
                weights.push(weight);
            } else if weight > f64::EPSILON * weights[0] {
                weights[0] += weight;
            } else {
                break;
            }
        }
        let end = last + (UNTIL_GEOMETRIC / spacing) as i32;
        let integral = |(log_rate, factor): (f64, f64)| factor * ((order - 1.0) * log_rate).exp();
        let beyond = integral(term(end)) / -((order - 1.0) * spacing).exp_m1();
        let instant = ((last + 1..end).map(term).map(integral).sum::<f64>() + beyond) * longest.powf(1.0 - order);
        [&mut rates, &mut weights].into_iter().for_each(|terms| terms.resize(terms.len().next_multiple_of(BLOCK), 0.0));
        Self { order, shortest, instant, rates, weights }
    }
}
