//! Seeded properties of the algebra, on random expressions.

use burgers_symbolic::Model;
use burgers_symbolic::expr::{Expr, Names, Symbol, Variable};
use burgers_symbolic::simplify::{Ring, is_identically_zero};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Every name occurs in it, so that each text gives its symbols the same indices.
const PREAMBLE: &str = "a = 0.7; b = 1.3; x in [0, 1]; t in [0, 1]; u_t = a*b*u_xx; v_t = ";

fn expression() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(
        &["u", "v", "u_x", "v_xx", "x", "t", "a", "b", "pi", "2", "3", "0.25", "1.23456789e-3", "(2/3)"][..],
    );
    let functions =
        ["sin", "cos", "tan", "exp", "sinh", "cosh", "tanh", "sech", "atan", "erf", "erfc", "abs", "sqrt", "log", "-"];
    leaf.prop_map(str::to_owned).prop_recursive(4, 16, 3, move |inner| {
        let operator = prop::sample::select(&["+", "-", "*", "/"][..]);
        let exponent = prop::sample::select(&["2", "3", "(-1)", "(-2)", "(1/2)", "(-3/2)", "x", "(t - 1)"][..]);
        prop_oneof![
            6 => (inner.clone(), operator, inner.clone()).prop_map(|(a, operator, b)| format!("({a} {operator} {b})")),
            2 => (inner.clone(), exponent).prop_map(|(a, exponent)| format!("(({a})^{exponent})")),
            3 => (prop::sample::select(functions.to_vec()), inner.clone()).prop_map(|(name, a)| format!("({name}({a}))")),
            1 => (inner.clone(), inner).prop_flat_map(|(a, b)| {
                prop::sample::select(vec![format!("max({a}, {b})"), format!("if(x <= 0.5, {a}, {b})"), format!("((u*{a})_x)")])
            }),
        ]
    })
}

/// `None` for a text that the language refuses, such as one that divides by zero.
fn read(text: &str) -> Option<(Expr, Names)> {
    let model = Model::parse(&format!("{PREAMBLE}{text}"), &[]).ok()?;
    Some((model.fields[1].equation.as_ref()?.right.clone(), model.names))
}

/// The value with `moved` increased by `step`. Fields take both signs, so that a rule for positive numbers shows.
fn value(expr: &Expr, moved: Symbol, step: f64) -> f64 {
    expr.evaluate(|symbol| {
        let usual = match symbol {
            Symbol::Constant(index) => [0.7, 1.3][index],
            Symbol::Field(field, orders) => (1.1 + 2.9 * field as f64 + 1.7 * orders.total() as f64).sin(),
            Symbol::Coordinate(_) => 0.37,
            _ => 0.61,
        };
        if symbol == moved { usual + step } else { usual }
    })
}

fn is_moderate(value: f64) -> bool {
    value.abs() < 1e4
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn printed_expressions_parse_back_to_themselves(text in expression()) {
        let Some((expr, names)) = read(&text).filter(|(expr, _)| !expr.is_singular()) else { return Ok(()) };
        let printed = expr.text(&names);
        prop_assert_eq!(read(&printed).map(|read| read.0), Some(expr), "{}", printed);
    }

    #[test]
    fn derivatives_equal_finite_differences(text in expression()) {
        let Some((expr, _)) = read(&text) else { return Ok(()) };
        let expr = expr.expand_fluxes();
        for symbol in expr.symbols().into_iter().filter(|symbol| !symbol.dependence().is_constant()) {
            let [coarse, fine] = [1e-4, 1e-5].map(|h| (value(&expr, symbol, h) - value(&expr, symbol, -h)) / (2.0 * h));
            let exact = value(&expr.partial(symbol), symbol, 0.0);
            // The fine difference is a hundred times closer than the coarse one, up to rounding.
            if is_moderate(coarse) && is_moderate(value(&expr, symbol, 0.0)) && exact.is_finite() {
                prop_assert!((exact - fine).abs() <= (coarse - fine).abs() + 1e-6, "{:?}: {} against {}", symbol, exact, fine);
            }
        }
    }

    #[test]
    fn simplifying_and_differentiating_in_the_ring_keep_the_value(text in expression()) {
        let Some((expr, _)) = read(&text) else { return Ok(()) };
        let mut ring = Ring::new(200_000);
        let Ok(poly) = ring.convert(&expr).and_then(|poly| ring.tidy(&poly)) else { return Ok(()) };
        let slope = ring.derivative(&poly, Variable::Axis(0));
        for (original, poly) in [(expr.clone(), Ok(poly)), (expr.total(Variable::Axis(0)), slope)] {
            let Ok(simplified) = poly.and_then(|poly| ring.present(&poly)) else { continue };
            let [before, after, own] = [&original, &simplified, &expr].map(|expr| value(expr, Symbol::Pi, 0.0));
            if is_moderate(before) && is_moderate(own) {
                prop_assert!((before - after).abs() <= 1e-7 * (1.0 + before.abs()), "{:?} became {:?}", original, simplified);
            }
        }
    }

    #[test]
    fn nothing_that_has_a_value_is_proved_zero(text in expression()) {
        let Some((expr, _)) = read(&text) else { return Ok(()) };
        let size = value(&expr, Symbol::Pi, 0.0).abs();
        prop_assert!(!(size > 1e-9 && size.is_finite() && is_identically_zero(&expr)));
    }
}
