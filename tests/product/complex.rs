//! Complex fields against closed forms.

use std::f64::consts::TAU;

use burgers::{Problem, Solution, Solver, Space, Time};

use crate::support::{assert_says, problem, run_on};

fn solved(text: &str) -> Solution {
    let solution = Solver::new().threads(1).solve(&problem(&format!("i = sqrt(-1); {text}"))).unwrap();
    assert!(solution.warnings().is_empty(), "{solution:?}");
    solution
}

#[track_caller]
fn assert_value(solution: &Solution, field: &str, at: &[f64], [modulus, phase]: [f64; 2]) {
    let found = ["re", "im"].map(|part| solution.probe(&format!("{field}_{part}"), at, 1.0).unwrap());
    let error = (found[0] - modulus * phase.cos()).hypot(found[1] - modulus * phase.sin());
    assert!(error < 1e-4 * modulus.abs(), "{found:?} is off by {error}");
}

#[test]
fn only_the_fields_with_an_imaginary_part_are_split() {
    let solution =
        solved("z' = (-1 + 2*i)*z; w' = z*conj(z); v' = z; z(0) = 1; w(0) = 0; v(0) = 1/(2*i - 1); t in [0, 1]");
    assert_eq!(solution.fields(), ["z_re", "z_im", "w", "v_re", "v_im"]);
    assert_value(&solution, "z", &[], [(-1f64).exp(), 2.0]);
    assert_value(&solution, "v", &[], [(-1f64).exp() / 5f64.sqrt(), 2.0 - 2f64.atan2(-1.0)]);
    assert!((solution.probe("w", &[], 1.0).unwrap() - 0.5 * (1.0 - (-2f64).exp())).abs() < 1e-5);
}

#[test]
fn functions_of_a_complex_value() {
    // As Python's `cmath` gives them.
    let values = [
        ("sqrt(z)", [1.029_085_513_6, 0.242_934_135_9]),
        ("z^-2", [0.48, -0.64]),
        ("log(z)", [0.111_571_775_7, 0.463_647_609_0]),
        ("tanh(z)", [0.842_966_204_8, 0.195_577_310_1]),
        ("cos(z)", [0.609_258_909_2, -0.438_486_579_9]),
        ("2^z", [1.881_084_209_4, 0.679_354_250_2]),
        ("f(z) + i*im(z^3)", [1.0, 0.875]),
        ("if(re(z) > 0, z, 0)*|z|^2", [1.25, 0.625]),
    ];
    for (formula, [re, im]) in values {
        let text = format!("z = 1 + i/2; f(s) = conj(s); u' = {formula}; t in [0, 1]; u(0) = 0");
        let solution = Solver::new().solve(&problem(&format!("i = sqrt(-1); {text}"))).unwrap();
        assert_value(&solution, "u", &[], [f64::hypot(re, im), f64::atan2(im, re)]);
    }
}

#[test]
fn walls_planes_and_complex_factors() {
    let robin = "(1 + 2*i)*A_t = (k*A_x)_x; k = 5; x in [0, 1]; t in [0, 1]; A(x, 0) = exp(i*x)
        A_x(0, t) = i*A(0, t); A(1, t) = exp(i - (1 - 2*i)*t)";
    assert_value(&solved(robin), "A", &[0.4], [(-1f64).exp(), 2.4]);
    let well =
        "i*psi_t = -psi_xx - psi_yy; x, y in [0, pi]; t in [0, 1]; psi = 0 on boundary; psi(x, y, 0) = sin(x)*sin(y)";
    assert_value(&solved(well), "psi", &[1.0, 2.0], [1f64.sin() * 2f64.sin(), -2.0]);
    let packet =
        solved("psi_t = i*psi_xx; x in [-2, 3]; t in [0, 1]; exact psi = exp(-x^2/(1 + 4*i*t))/sqrt(1 + 4*i*t)");
    assert_value(&packet, "psi", &[0.0], [17f64.powf(-0.25), -0.5 * 4f64.atan()]);
}

#[test]
fn exponential_steps_take_the_dispersion_exactly() {
    // One step, a thousand times the explicit limit.
    let text = "i = sqrt(-1); c = 0.01 + i; u_t = c*u_xx + u_x + 3*i*u; x in [0, 2*pi]; t in [0, 1]
        u(0, t) = u(2*pi, t); u(x, 0) = exp(5*i*x)";
    let solver = Solver::new().space(Space::Fourier).time(Time::Etdrk4).intervals(128).dt(1.0);
    assert_value(&solver.solve(&problem(text)).unwrap(), "u", &[0.3], [(-0.25f64).exp(), 1.5 - 17.0]);
    let slower = problem(text).set("c_im", 0.5).unwrap();
    assert_value(&solver.solve(&slower).unwrap(), "u", &[0.3], [(-0.25f64).exp(), 1.5 - 4.5]);

    // The conjugate has no place in the linear part.
    let driven = solved("u_t = i*u_xx + conj(u); x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = cos(x)");
    assert_eq!((driven.method().space, driven.method().time), (Space::Fourier, Time::Etdrk4));
    assert_value(&driven, "u", &[0.0], [5f64.sqrt(), (-0.5f64).atan()]);
}

#[test]
fn the_mathematics_takes_the_parts() {
    let folder = tempfile::tempdir().unwrap();
    let nls = "i*u_t + u_xx + 2*abs(u)^2*u = 0; u(x, 0) = exp(i*x)";
    let series = |text: &str| run_on(folder.path(), "series", text, "--order 8 --probe 0.5 --times 0.1 --json").json();
    let values = series(&format!("i = sqrt(-1); {nls}"));
    for (row, wanted) in [0.6f64.cos(), 0.6f64.sin()].into_iter().enumerate() {
        assert!((values["probes"][row]["value"].as_f64().unwrap() - wanted).abs() < 1e-9, "{values}");
    }
    assert_says(&problem(nls).warnings()[0], "add `i = sqrt(-1)`");
    let check =
        |claim: &str| run_on(folder.path(), "check", &format!("i = sqrt(-1); {nls}; exact u = {claim}"), "").code;
    assert_eq!([check("exp(i*(x + t))"), check("exp(i*(x - t))")], [0, 1]);
}

#[test]
fn outputs_are_real_where_they_can_be() {
    let solution = solved(
        "u_t = i*u_xx; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = exp(2*i*x)
        output mass = integral(u*conj(u), x); output overlap = integral(exp(-2*i*x)*u, x); output slope = u_x(1, t)",
    );
    assert!((solution.probe("mass", &[], 1.0).unwrap() - TAU).abs() < 1e-4);
    assert_value(&solution, "overlap", &[], [TAU, -4.0]);
    assert_value(&solution, "slope", &[], [2.0, TAU / 4.0 - 2.0]);
}

#[test]
fn what_needs_a_real_value_says_so() {
    let refusal =
        |term: &str| Problem::parse(&format!("i = sqrt(-1); u' = {term}; u(0) = i; t in [0, 1]")).unwrap_err();
    assert_says(refusal("max(u, 0)"), "a complex value stands in a comparison");
    assert_says(refusal("erf(u)"), "a complex value stands in a function");
    assert_says(refusal("u_re; u_re = 2"), "name of a part of a complex field");
}
