//! Narrow peaks of several shapes, as text and in closed form.

use std::f64::consts::PI;

use burgers_core::kernel::Function;

use super::Dice;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Gaussian,
    SechSquared,
    Lorentzian,
    /// The difference of two smooth steps.
    Plateau,
    Box,
    Tent,
}

pub const SMOOTH: [Shape; 4] = [Shape::Gaussian, Shape::SechSquared, Shape::Lorentzian, Shape::Plateau];
pub const ANY: [Shape; 6] =
    [Shape::Gaussian, Shape::SechSquared, Shape::Lorentzian, Shape::Plateau, Shape::Box, Shape::Tent];

/// Its height is about one.
#[derive(Clone, Copy)]
pub struct Peak {
    pub shape: Shape,
    pub centre: f64,
    pub width: f64,
}

impl Peak {
    /// Centred in `range`, and narrow enough to have died away at a distance of 0.1.
    pub fn draw(dice: &mut Dice, shapes: &[Shape], [low, high]: [f64; 2]) -> Self {
        let centre = if dice.between(0.0, 1.0) < 0.2 { 0.5_f64.clamp(low, high) } else { dice.between(low, high) };
        Self { shape: dice.pick(shapes), centre, width: dice.decades(1e-5, 1.5e-2) }
    }

    pub fn several(dice: &mut Dice, shapes: &[Shape], range: [f64; 2]) -> Vec<Self> {
        (0..dice.pick(&[1, 1, 2, 5])).map(|_| Self::draw(dice, shapes, range)).collect()
    }

    pub fn text(&self, variable: &str) -> String {
        let z = format!("(({variable} - {:e})/{:e})", self.centre, self.width);
        match self.shape {
            Shape::Gaussian => format!("exp(-{z}^2)"),
            Shape::SechSquared => format!("sech({z})^2"),
            Shape::Lorentzian => format!("(1/(1 + {z}^2))"),
            Shape::Plateau => format!("((erf({z} + 1) - erf({z} - 1))/2)"),
            Shape::Box => format!("if(abs({z}) < 1, 1, 0)"),
            Shape::Tent => format!("max(0, 1 - abs({z}))"),
        }
    }

    /// Scaled so that its integral is about one.
    pub fn density(&self, variable: &str) -> String {
        format!("{}/{:e}", self.text(variable), self.width)
    }

    pub fn value(&self, at: f64) -> f64 {
        let z = (at - self.centre) / self.width;
        match self.shape {
            Shape::Gaussian => (-z * z).exp(),
            Shape::SechSquared => z.cosh().powi(-2),
            Shape::Lorentzian => (1.0 + z * z).recip(),
            Shape::Plateau => 0.5 * (erf(z + 1.0) - erf(z - 1.0)),
            Shape::Box => f64::from(z.abs() < 1.0),
            Shape::Tent => (1.0 - z.abs()).max(0.0),
        }
    }

    /// The integral of the density from zero.
    pub fn mass(&self, up_to: f64) -> f64 {
        let primitive = |at: f64| {
            let z = (at - self.centre) / self.width;
            let inside = z.clamp(-1.0, 1.0);
            match self.shape {
                Shape::Gaussian => 0.5 * PI.sqrt() * erf(z),
                Shape::SechSquared => z.tanh(),
                Shape::Lorentzian => z.atan(),
                Shape::Plateau => 0.5 * (erf_integral(z + 1.0) - erf_integral(z - 1.0)),
                Shape::Box => inside,
                Shape::Tent => inside - 0.5 * inside * inside.abs(),
            }
        };
        primitive(up_to) - primitive(0.0)
    }

    /// Places across it, once it has moved by `shift` and widened to `width`.
    pub fn marks(&self, shift: f64, width: f64) -> impl Iterator<Item = [f64; 2]> + use<> {
        let centre = self.centre + shift;
        [-2.3, -0.7, 0.0, 0.4, 1.6].into_iter().map(move |z| [centre + z * width, 0.5])
    }
}

pub fn erf(z: f64) -> f64 {
    Function::Erf.apply(z)
}

pub fn erf_integral(z: f64) -> f64 {
    z * erf(z) + (-z * z).exp() / PI.sqrt()
}

/// The sum of the peaks' densities.
pub fn densities(peaks: &[Peak], variable: &str) -> String {
    format!("({})", peaks.iter().map(|peak| peak.density(variable)).collect::<Vec<_>>().join(" + "))
}
