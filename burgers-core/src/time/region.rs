//! Regions of absolute stability.

use num_complex::Complex64;

use super::{rosenbrock, tableau};
use crate::math::bisect;
use crate::method::{StabilityFunction, Time};

/// What a step multiplies a solution of `y' = λy` by, as a function of `z = λh`.
#[derive(Clone, Debug)]
pub enum StabilityRegion {
    /// An explicit method's, by rising powers of `z`.
    Polynomial(Vec<f64>),
    /// A method that is stable wherever the equation is.
    Unconditional(StabilityFunction),
}

impl StabilityRegion {
    /// `order` is that of Adomian steps.
    pub fn of(time: Time, order: usize) -> Self {
        let mut coefficients = vec![1.0];
        match time.properties().stability {
            StabilityFunction::Taylor => (1..=order).for_each(|k| coefficients.push(coefficients[k - 1] / k as f64)),
            StabilityFunction::Tableau => {
                // The coefficient of z^k is the last entry of A^k 1, with the weights as the last row of A.
                let rows = tableau::rows(time);
                let mut power = vec![1.0; rows.len() + 1];
                for _ in &rows {
                    let below = rows.iter().map(|row| row.iter().zip(&power).map(|(a, p)| a * p).sum());
                    power = [0.0].into_iter().chain(below).collect();
                    coefficients.push(power[rows.len()]);
                }
            }
            function => return Self::Unconditional(function),
        }
        Self::Polynomial(coefficients)
    }

    pub fn amplification(&self, z: Complex64) -> f64 {
        match self {
            Self::Polynomial(coefficients) => polynomial(coefficients, z).norm(),
            Self::Unconditional(StabilityFunction::Rosenbrock) => rosenbrock::amplification(z).norm(),
            Self::Unconditional(StabilityFunction::Exponential) => z.re.exp(),
            Self::Unconditional(StabilityFunction::Bdf2) => {
                let root = (1.0 + 2.0 * z).sqrt();
                (2.0 + root).norm().max((2.0 - root).norm()) / (3.0 - 2.0 * z).norm()
            }
            Self::Unconditional(_) => (2.0 + z).norm() / (2.0 - z).norm(),
        }
    }

    /// The longest step with which no wave grows faster than at the rate `allowed`. Growth that is in the rates
    /// themselves is the equation's, and is left out.
    pub fn stable_step(&self, rates: &[Complex64], allowed: f64) -> f64 {
        let Self::Polynomial(coefficients) = self else { return f64::INFINITY };
        let rates = rates.iter().map(|rate| Complex64::new(rate.re.min(0.0), rate.im));
        let grows = |rate: Complex64, h: f64| {
            polynomial(coefficients, rate * h).norm_sqr() > 1.0 + 2.0 * (allowed * h).min(0.01) + 1e-14
        };
        let Some(fastest) =
            rates.clone().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())).filter(|rate| rate.norm_sqr() > 0.0)
        else {
            return f64::INFINITY;
        };
        // The fastest wave usually sets the limit, so the others mostly need one look each.
        let mut h = (coefficients.len() + 1) as f64 / fastest.norm();
        for rate in [fastest].into_iter().chain(rates) {
            if grows(rate, h) {
                h = bisect([0.0, h], 24, |h| !grows(rate, h))[0];
            }
        }
        h
    }
}

fn polynomial(coefficients: &[f64], z: Complex64) -> Complex64 {
    coefficients.iter().rev().fold(Complex64::ZERO, |sum, coefficient| sum * z + coefficient)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_on_the_axes_are_the_tabulated_ones() {
        let limit = |time, order, rate| StabilityRegion::of(time, order).stable_step(&[rate], 0.0);
        for (time, order, real, imaginary) in [
            (Time::Adomian, 3, 2.513, 1.732),
            (Time::Adomian, 8, 4.314, 3.395),
            (Time::Rk4, 0, 2.785, 2.828),
            (Time::Ssprk43, 0, 5.149, 2.156),
            (Time::Dopri5, 0, 3.307, 0.997),
            (Time::Lsrk4, 0, 4.657, 3.341),
        ] {
            assert!((limit(time, order, -Complex64::ONE) - real).abs() < 2e-3, "{time} {order}");
            assert!((limit(time, order, Complex64::I) - imaginary).abs() < 2e-3, "{time} {order}");
        }
        assert!(limit(Time::Adomian, 2, Complex64::I) < 1e-3);
    }
}
