//! The solver's series arithmetic against known values, and against the expanded polynomials.

use burgers::Notation;
use burgers_symbolic::expr::{Orders, Symbol};
use burgers_symbolic::{Model, lower};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::mathematics::{adomian_point, cases, evaluate};
use crate::support::problem;

/// `A_0..` of an expression in `u` and `v`, by the solver, given the value of each component by its name.
fn by_the_solver(expression: &str, levels: usize, component: impl Fn(&str) -> f64) -> Option<Vec<f64>> {
    let text = format!("u_t = {expression}; v_t = 0; x in [0, 1]; y in [0, 1]; periodic x, y; t in [0, 1]");
    let model = Model::parse(&text, &[]).ok()?;
    let tape = lower(&model).ok()?.pointwise.values;
    let level = |jet: burgers_ir::Jet, k: usize| {
        let name = model.names.symbol(Symbol::Field(jet.as_field().unwrap(), Orders::in_space(jet.order)));
        component(&format!("{}{k}{}", &name[..1], &name[1..]))
    };
    Some(burgers_core::series_coefficients(&tape, &[], levels, level).swap_remove(0))
}

#[test]
fn the_solver_gives_the_known_values() {
    let cases = cases("adomian.json");
    let point = adomian_point(&cases);
    for case in cases["cases"].as_array().unwrap() {
        let values = case["values"].as_array().unwrap();
        let found = by_the_solver(case["expr"].as_str().unwrap(), values.len(), |name| point[name]).unwrap();
        assert_eq!(found.len(), values.len());
        for (found, value) in found.iter().zip(values) {
            approx::assert_relative_eq!(*found, value.as_f64().unwrap(), epsilon = 1e-12);
        }
    }
}

/// Defined and of moderate size for all values.
fn nonlinearity() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["u", "v", "u_x", "v_y", "(u - 1/3)", "(u*v)_x/4"][..]).prop_map(str::to_owned);
    let forms = [
        "(A + B)",
        "(A - B/2)",
        "(A*B)",
        "(A*B)",
        "(A/(1 + B^2))",
        "(A^3/8)",
        "((1 + A^2)^(-3/4))",
        "((2 + sin(A))^cos(B))",
        "sin(A)",
        "cos(A)",
        "tan(sin(A))",
        "exp(-A^2)",
        "log(2 + A^2)",
        "sqrt(1 + A^2)",
        "sinh(cos(A))",
        "cosh(sin(A))",
        "tanh(A)",
        "sech(A)",
        "atan(A)",
        "erf(A)",
        "erfc(A)",
        "(1/(1 + exp(A)))",
        "abs(A + 0.0123)",
        "max(A, B + 0.0123)",
    ];
    leaf.prop_recursive(2, 6, 2, move |inner| {
        (prop::sample::select(forms.to_vec()), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &format!("({a})")).replace('B', &format!("({b})")))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn expanded_polynomials_equal_the_series_arithmetic(expression in nonlinearity()) {
        let point = adomian_point(&cases("adomian.json"));
        let expected = by_the_solver(&expression, 4, |name| point[name]).unwrap();
        let formulas = problem(&expression).adomian(3).unwrap().terms()[0].formulas(Notation::Text);
        // A longer one is past the limit on the size of a text.
        for (formula, expected) in formulas.iter().zip(expected).filter(|(formula, _)| formula.len() < 20_000) {
            let found = evaluate(formula, |name| point[name]);
            prop_assert!((found - expected).abs() <= 1e-9 * (1.0 + expected.abs()), "{} against {}", found, expected);
        }
    }
}
