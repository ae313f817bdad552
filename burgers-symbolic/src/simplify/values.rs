//! Values of polynomials in floating point, where `exp(800)/(1 + exp(800))^2` must not be inf/inf.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;

use super::poly::AtomId;
use super::{Poly, Ring};
use crate::expr::{Function, number};
use crate::sample::{Place, Sample};

/// A number, with its sign and logarithm kept for when it overflows or underflows.
#[derive(Clone, Copy)]
struct Wide {
    value: f64,
    sign: f64,
    logarithm: f64,
}

impl Wide {
    fn new(value: f64) -> Self {
        Self { value, sign: value.signum(), logarithm: value.abs().ln() }
    }

    fn from_logarithm(sign: f64, logarithm: f64) -> Self {
        Self { value: sign * logarithm.exp(), sign, logarithm }
    }

    fn hyperbolic(function: Function, z: f64) -> Self {
        let (value, of_cosh) = (function.apply(z), z.abs() - std::f64::consts::LN_2);
        match function {
            _ if value.is_normal() || z.abs() < 1.0 => Self::new(value),
            Function::Sech => Self::from_logarithm(1.0, -of_cosh),
            _ => Self::from_logarithm(value.signum(), of_cosh),
        }
    }

    fn times_power(self, base: Self, exponent: f64) -> Self {
        let power = base.value.powf(exponent);
        let (sign, logarithm) = (self.sign * base.sign.powf(exponent), self.logarithm + exponent * base.logarithm);
        if self.value.is_normal() && power.is_normal() {
            Self { value: self.value * power, sign, logarithm }
        } else {
            Self::from_logarithm(sign, logarithm)
        }
    }

    fn sum(terms: &[Self]) -> Self {
        let plain: f64 = terms.iter().map(|term| term.value).sum();
        let scale = terms.iter().map(|term| term.logarithm).fold(f64::NEG_INFINITY, f64::max);
        if plain.is_normal() || !scale.is_finite() {
            return Self::new(plain);
        }
        let scaled: f64 = terms.iter().map(|term| term.sign * (term.logarithm - scale).exp()).sum();
        Self::from_logarithm(scaled.signum(), scale + scaled.abs().ln())
    }
}

impl Ring {
    pub fn values(&self, poly: &Poly, constants: &[f64], places: &[Place]) -> Vec<Sample> {
        let coefficients = coefficients(poly);
        let mut known = BTreeMap::new();
        let sample = |place: &Place| {
            known.retain(|&atom: &AtomId, _| self.atoms[atom].expr.is_constant());
            let terms = self.term_values(poly, &coefficients, constants, place, &mut known);
            Sample { value: Wide::sum(&terms).value, scale: terms.iter().map(|term| term.value.abs()).sum() }
        };
        places.iter().map(sample).collect()
    }

    fn term_values(
        &self,
        poly: &Poly,
        coefficients: &[Wide],
        constants: &[f64],
        place: &Place,
        known: &mut BTreeMap<AtomId, Wide>,
    ) -> Vec<Wide> {
        let terms = poly.terms().zip(coefficients).map(|((monomial, _), &coefficient)| {
            monomial.powers().iter().fold(coefficient, |product, (atom, exponent)| {
                let base = self.atom_value(*atom, constants, place, known);
                product.times_power(base, exponent.to_f64().unwrap_or(f64::NAN))
            })
        });
        terms.collect()
    }

    fn atom_value(&self, id: AtomId, constants: &[f64], place: &Place, known: &mut BTreeMap<AtomId, Wide>) -> Wide {
        if let Some(&value) = known.get(&id) {
            return value;
        }
        let atom = &self.atoms[id];
        let value = match self.as_call(id) {
            Some((Function::Exp, unit)) => Wide::from_logarithm(1.0, place.value(unit, constants)),
            Some((function @ (Function::Cosh | Function::Sinh | Function::Sech), z)) => {
                Wide::hyperbolic(function, place.value(z, constants))
            }
            _ if atom.is_bracket => {
                Wide::sum(&self.term_values(&atom.inside, &coefficients(&atom.inside), constants, place, known))
            }
            _ => match place.value(&atom.expr, constants) {
                value if value.is_finite() => Wide::new(value),
                _ => Wide::new(place.value(&atom.expr.stabilized(), constants)),
            },
        };
        known.insert(id, value);
        value
    }
}

fn coefficients(poly: &Poly) -> Vec<Wide> {
    let wide = |value| match number::to_f64(value) {
        plain if plain.is_normal() => Wide::new(plain),
        extreme => Wide::from_logarithm(extreme.signum(), number::logarithm(value)),
    };
    poly.terms().map(|term| wide(term.1)).collect()
}
