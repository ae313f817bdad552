//! Every form of the right-hand side is the same function, and its partial derivatives are right.

use burgers_ir::{Description, Differentiated, Entry, Face, Form, Jet, Point, Source};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use crate::numeric::{Sample, assert_close, differenced, wave};
use crate::{case_files, described, periodic};

const AWKWARD: [&str; 16] = [
    "u_t + u^2*(1 - u)*u_x + exp(2*u)*u_x + tanh(u)*u_x + u*u_x/(1 + u^2) + sqrt(u)*u_x + u_x/u = 0",
    "u_t + sin(u)*cos(u)*u_x + abs(u)*u_x + log(u)*u_x + sech(u)^2*u_x + u*exp(u)*u_x = 0",
    "u_t + (x - 0.8)*u*u_x + x*u_x + sin(x*u)*u_x + (1 + t)*(u^3)_x = 0",
    "u_t = (u*u_x - u^2)_x + u_x^2 + u*(u^2)_x + (u^3)_xx + (x*u_xx)_x",
    "u_t = v*u_x + 2*u*v_x; v_t = 2*u*v*u_x + u^2*v_x + (u*v)_x",
    "h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + h^2/2)_x = 0",
    "u_tt + u_t = (x*u_x)_x + u_xxt + (u*u_t)_x",
    "k = if(x < 0.4, 1, 0.1); u_t = (k*u_x - u^2)_x + (k*u)_x",
    "m = 1.5; n = 2; u_t = (u^m)_xx + x^n*u^n*u_x + u^x",
    "u_t = (1/(2 - exp(u/4)))_x + (1 + 3*exp(u))/(2 + exp(u))^2 + exp(x)/(1 + exp(x))",
    "u_t = ((u^2)_x)^2 + max(u, 0.1)*u_x + min(u_x, x)",
    "y in [0, 1]; u_t = (u*u_y)_x + (u^2)_xy + u*u_y + v*u_x; v_t = (v*v_y)_y + v_xy",
    "u_t + v_x = 0; v_t + (1 + x)^2*u_x = 0",
    "(1 + x)*u_t = u_xx - u*u_x + t*u",
    "g = table(between='cubic'); h = table(between='cubic'); u_t = (g(u)*u_x)_x + h(u, x)*u_x + (h(u, t))_x",
    "g = table(); h = table(); u_t = g(u)*u_xx + g(t); stop when h(u(0.5, t), t) = 2",
];

fn descriptions() -> Vec<Description> {
    case_files().iter().map(|text| described(text)).chain(AWKWARD.map(periodic)).collect()
}

fn assert_forms_give(description: &Description, wanted: &[f64]) {
    let sample = Sample::of(description);
    let mut candidates = Vec::from(
        [&description.written, &description.expanded, &description.conservative].map(|form| sample.rates(form)),
    );
    candidates.push(sample.on_waves(&description.pointwise.values, sample.x));
    if let Some(split) = &description.split {
        let mut rates = vec![0.0; wanted.len()];
        for (entry, coefficient) in
            split.linear.entries.iter().zip(split.linear.coefficients.constants(&sample.parameters))
        {
            rates[entry.output] += coefficient * wave(entry.output, entry.jet.order, sample.x);
        }
        for (piece, &(field, order)) in split.targets.iter().enumerate() {
            rates[field] += sample.derivative(&split.pieces, piece, order);
        }
        candidates.push(rates);
    }
    for (form, rates) in candidates.iter().enumerate() {
        assert_eq!(rates.len(), wanted.len());
        rates.iter().zip(wanted).for_each(|(found, wanted)| {
            assert_close(*found, *wanted, 1e-5, &format!("form {form} of {}", description.source))
        });
    }
}

#[test]
fn all_forms_agree_on_smooth_fields() {
    for description in descriptions() {
        let sample = Sample::of(&description);
        assert_forms_give(&description, &sample.on_waves(&description.pointwise.values, sample.x));
    }
}

fn assert_partials(formulas: &Differentiated, faces: &[Face], sample: &Sample, source: &str) {
    // The coefficient of a gap is frozen, which is exact where the gap is zero.
    let base = |jet: Jet| match jet.source {
        Source::Field(field) => wave(field, jet.order, sample.x),
        Source::Face(face) if matches!(faces.get(face), Some(Face::MeanSlope { .. })) => 0.4,
        _ => 0.0,
    };
    let slope = |values: &dyn Fn(f64) -> Vec<f64>, output: usize| (values(1e-6)[output] - values(-1e-6)[output]) / 2e-6;
    let partials = formulas.partials.evaluate(sample.point(), base);
    assert!(formulas.entries.is_sorted() && partials.len() == formulas.entries.len());
    for (output, value) in formulas.values.evaluate(sample.point(), base).into_iter().enumerate() {
        // Central differences lose about 1e-10 of the value to rounding.
        let tolerance = 1e-5 + 1e-9 * value.abs();
        for jet in formulas.values.jets() {
            let moved = |step: f64| {
                formulas.values.evaluate(sample.point(), |read| base(read) + if read == jet { step } else { 0.0 })
            };
            let listed = formulas.entries.binary_search(&Entry { output, jet }).map_or(0.0, |index| partials[index]);
            assert_close(listed, slope(&moved, output), tolerance, &format!("{jet:?} in {source}"));
        }
        let later = |step: f64| formulas.values.evaluate(Point { t: sample.t + step, ..sample.point() }, base);
        let listed = formulas.time_partials.as_ref().map_or(0.0, |tape| tape.evaluate(sample.point(), base)[output]);
        assert_close(listed, slope(&later, output), tolerance, &format!("time in {source}"));
    }
}

fn formulas_of(form: &Form) -> Vec<&Differentiated> {
    let of_faces = form.faces.iter().filter_map(|face| match face {
        Face::Diffusive { flux, .. } | Face::Convective { flux, .. } => Some(flux),
        _ => None,
    });
    of_faces.chain([&form.rate, &form.fluxes]).collect()
}

#[test]
fn partial_derivatives_equal_finite_differences() {
    for description in descriptions() {
        let walls = description.axes.iter().flat_map(|axis| axis.walls.iter().flatten());
        let conditions = walls.flat_map(|wall| wall.conditions.iter().chain(&wall.from_exact));
        let residuals = conditions.flat_map(|condition| [Some(condition), condition.on_velocity.as_deref()]).flatten();
        let forms =
            [&description.written, &description.expanded, &description.conservative].into_iter().flat_map(formulas_of);
        for formulas in forms.chain([&description.pointwise]).chain(residuals.map(|condition| &condition.residual)) {
            assert_partials(formulas, &description.conservative.faces, &Sample::of(&description), &description.source);
        }
    }
}

#[test]
fn the_same_text_gives_the_same_description() {
    assert!(descriptions() == descriptions());
}

/// A formula that can both print and evaluate itself, with no help from the code under test.
#[derive(Clone, Debug)]
enum Formula {
    Leaf(&'static str),
    Binary(char, Box<Formula>, Box<Formula>),
    Call(&'static str, Box<Formula>),
    Flux(Box<Formula>),
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Self::Leaf(name) => (*name).to_owned(),
            Self::Binary('/', a, b) => format!("({}/(1 + exp({})))", a.text(), b.text()),
            Self::Binary(operator, a, b) => format!("({} {operator} {})", a.text(), b.text()),
            Self::Call(function, a) => format!("{function}({})", a.text()),
            Self::Flux(a) => format!("({})_x", a.text()),
        }
    }

    fn value(&self, x: [f64; 3]) -> f64 {
        match self {
            Self::Leaf("x") => x[0],
            Self::Leaf("k") => -0.6,
            Self::Leaf(jet) => jet
                .parse()
                .unwrap_or_else(|_| wave(usize::from(jet.starts_with('v')), [jet.matches('x').count(), 0, 0], x)),
            Self::Binary('+', a, b) => a.value(x) + b.value(x),
            Self::Binary('-', a, b) => a.value(x) - b.value(x),
            Self::Binary('*', a, b) => a.value(x) * b.value(x),
            Self::Binary(_, a, b) => a.value(x) / (1.0 + b.value(x).exp()),
            Self::Call("sin", a) => a.value(x).sin(),
            Self::Call(_, a) => a.value(x).tanh(),
            Self::Flux(a) => differenced(&|x| a.value(x), [1, 0, 0], x),
        }
    }
}

#[test]
fn random_equations_keep_their_meaning_in_every_form() {
    let leaf = prop::sample::select(vec!["u", "u", "v", "u_x", "v_x", "x", "k", "2", "0.3"]).prop_map(Formula::Leaf);
    let formula = leaf.prop_recursive(4, 20, 2, |inner| {
        let inner = inner.prop_map(Box::new);
        prop_oneof![
            6 => (prop::sample::select(vec!['+', '-', '*', '*', '*', '/']), inner.clone(), inner.clone()).prop_map(|(operator, a, b)| Formula::Binary(operator, a, b)),
            1 => (prop::sample::select(vec!["sin", "tanh"]), inner.clone()).prop_map(|(function, a)| Formula::Call(function, a)),
            2 => inner.prop_map(Formula::Flux),
        ]
    });
    let config = ProptestConfig { cases: 400, failure_persistence: None, ..ProptestConfig::default() };
    let outcome = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha)).run(
        &(formula.clone(), formula),
        |(f, g)| {
            let description = periodic(&format!("k = -0.6; u_t = {}; v_t = {}", f.text(), g.text()));
            let x = Sample::of(&description).x;
            assert_forms_give(&description, &[f.value(x), g.value(x)]);
            Ok(())
        },
    );
    outcome.unwrap();
}
