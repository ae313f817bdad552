//! Evaluates tapes on smooth fields, taking the derivatives of fluxes and faces by finite differences.

use burgers_ir::{Description, Face, Form, Jet, Order, Point, Source, Tape, VALUE, along};

pub fn assert_close(found: f64, wanted: f64, tolerance: f64, context: &str) {
    assert!((found - wanted).abs() <= tolerance * (1.0 + wanted.abs()), "{found} is not {wanted}: {context}");
}

/// A derivative of a plane wave that stays between 0.4 and 1.
pub fn wave(field: usize, order: Order, x: [f64; 3]) -> f64 {
    let (a, b, c) = (1.1 + 0.3 * field as f64, 0.9 - 0.2 * field as f64, 0.7_f64);
    let phase = a * x[0]
        + b * x[1]
        + c * x[2]
        + field as f64
        + order.iter().sum::<usize>() as f64 * std::f64::consts::FRAC_PI_2;
    let mean = if order == VALUE { 0.7 } else { 0.0 };
    mean + 0.3 * a.powi(order[0] as i32) * b.powi(order[1] as i32) * c.powi(order[2] as i32) * phase.sin()
}

/// Fourth-order differences with a step of 1/256: good to about 1e-8 for two derivatives of the functions here.
pub fn differenced(function: &dyn Fn([f64; 3]) -> f64, mut order: Order, x: [f64; 3]) -> f64 {
    let Some(axis) = order.iter().position(|count| *count > 0) else { return function(x) };
    order[axis] -= 1;
    let at = |steps: f64| {
        let mut moved = x;
        moved[axis] += steps / 256.0;
        differenced(function, order, moved)
    };
    (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) * 256.0 / 12.0
}

pub struct Sample {
    pub parameters: Vec<f64>,
    pub t: f64,
    pub x: [f64; 3],
}

impl Sample {
    /// A point inside the domain.
    pub fn of(description: &Description) -> Self {
        let parameters: Vec<f64> = description.parameters.iter().map(|parameter| parameter.value).collect();
        let inside = |ends: &Tape| {
            let ends = ends.constants(&parameters);
            ends[0] + 0.73 * (ends[1] - ends[0])
        };
        let x = [0, 1, 2].map(|axis| description.axes.get(axis).map_or(0.0, |axis| inside(&axis.interval.ends)));
        Self { t: inside(&description.time.ends), x, parameters }
    }

    pub fn point(&self) -> Point<'_> {
        Point { parameters: &self.parameters, t: self.t, x: self.x }
    }

    pub fn on_waves(&self, tape: &Tape, x: [f64; 3]) -> Vec<f64> {
        tape.evaluate(Point { x, ..self.point() }, |jet| wave(jet.as_field().unwrap(), jet.order, x))
    }

    pub fn derivative(&self, tape: &Tape, output: usize, order: Order) -> f64 {
        differenced(&|x| self.on_waves(tape, x)[output], order, self.x)
    }

    pub fn rates(&self, form: &Form) -> Vec<f64> {
        form.rate.values.evaluate(self.point(), |jet: Jet| match jet.source {
            Source::Field(field) => wave(field, jet.order, self.x),
            Source::Flux(output) => self.derivative(&form.fluxes.values, output, jet.order),
            Source::Face(face) => match &form.faces[face] {
                Face::Diffusive { axis, flux } | Face::Convective { axis, flux, .. } => {
                    self.derivative(&flux.values, 0, along(*axis, 1))
                }
                Face::MeanSlope { axis, field } => wave(*field, along(*axis, 1), self.x),
                Face::SlopeGap { .. } => 0.0,
            },
        })
    }
}
