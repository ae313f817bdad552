//! Sensitivities against the derivatives of closed forms.

use std::f64::consts::PI;

use burgers::{Problem, Solver};

use crate::support::{assert_says, problem, quick, wood};

/// Compares `du_dp` at `p`, at the point `at` and time 1, with a fourth-order difference of `exact(p)`.
#[track_caller]
fn assert_derivative(text: &str, p: f64, at: &[f64], exact: impl Fn(f64) -> f64) {
    let problem = problem(&format!("p = {p:e}; {text}")).sensitivity("p").unwrap();
    let solution = Solver::new().times([1.0]).threads(1).solve(&problem).unwrap();
    let central = |h: f64| (exact(p + h) - exact(p - h)) / (2.0 * h);
    let wanted = (4.0 * central(1e-3 * p) - central(2e-3 * p)) / 3.0;
    let found = solution.probe("du_dp", at, 1.0).unwrap();
    assert!((found - wanted).abs() < 2e-4 * wanted.abs(), "{found}, not {wanted}: {solution}");
    assert!((solution.probe("u", at, 1.0).unwrap() / exact(p) - 1.0).abs() < 2e-4);
    assert_eq!(solution.estimate().unwrap().accuracy_met, Some(true));
}

const HELD: &str = "x in [0, pi]; t in [0, 1]; u = 0 on boundary; u(x, 0) = sin(x)";

#[test]
fn a_constant_in_equations_and_data() {
    let burgers = "u_t + (u^2/2)_x = p*u_xx; x in [0, 1]; t in [0, 1]; u = 0 on boundary
        u(x, 0) = 2*p*pi*sin(pi*x)/(2 + cos(pi*x))";
    assert_derivative(burgers, 0.1, &[0.3], |nu| wood(nu, 0.3, 1.0));
    assert_derivative("u_t = -u^p; u(0) = 2; t in [0, 1]", 2.0, &[], |m| {
        (2f64.powf(1.0 - m) + m - 1.0).powf(1.0 / (1.0 - m))
    });
    assert_derivative("k = 1/p; u_t = v; v_t = -k^2*u; u(0) = 1; v(0) = 0; t in [0, 1]", 0.7, &[], |p| (1.0 / p).cos());
    let wave = format!("u_tt = p^2*u_xx; {HELD}; u_t(x, 0) = p*sin(x)");
    assert_derivative(&wave, 1.3, &[1.0], |c| (c.cos() + c.sin()) * 1f64.sin());
    assert_derivative(&format!("u_t - p*u_xxt = u_xx; {HELD}"), 0.5, &[1.0], |p| (-1.0 / (1.0 + p)).exp() * 1f64.sin());
    let plane = "u_t = p*u_xx + u_yy; x, y in [0, 2*pi]; periodic; t in [0, 1]; u(x, y, 0) = sin(2*x)*cos(y)";
    assert_derivative(plane, 0.2, &[0.5, 1.0], |p| (-4.0 * p - 1.0).exp() * 1f64.sin() * 1f64.cos());
}

#[test]
fn a_constant_in_walls() {
    let mode = |x: f64| move |p: f64| (-p * p).exp() * (p * x).cos();
    let robin =
        "u_t = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = cos(p*x); u_x(0, t) = 0; u_x(1, t) = -p*tan(p)*u(1, t)";
    assert_derivative(robin, 0.9, &[0.6], mode(0.6));
    assert_derivative("u_t = u_xx; x in [0, 1]; t in [0, 1]; exact u = exp(-p^2*t)*cos(p*x)", 0.9, &[0.2], mode(0.2));
}

#[test]
fn a_constant_far_from_one() {
    for unit in [1e-11, 1e11] {
        let text = format!("u_t = p/{unit:e}*u_xx - u^2/1e9; {HELD}");
        assert_derivative(&text, unit, &[1.0], |p| (-p / unit).exp() * 1f64.sin());
    }
}

#[test]
fn a_kink_that_moves() {
    let ramp = "u_t = if(t < p, t/p, 1); u(0) = 0; t in [0, 1]";
    assert_derivative(ramp, 0.4, &[], |p| 1.0 - p / 2.0);
    assert_derivative("u_t = -max(u, p); u(0) = 1; t in [0, 1]", 0.6, &[], |p| -p * p.ln());
}

#[test]
fn a_wall_the_start_or_a_jump_that_moves() {
    let rod = "u_t = u_xx; x in [0, p]; t in [0, 1]; u = 0 on boundary; u(x, 0) = sin(pi*x/p)";
    assert_derivative(rod, 2.5, &[1.0], |l| (-(PI / l).powi(2)).exp() * (PI / l).sin());
    let late = "u_tt = u_xx; x in [0, pi]; t in [p, 1]; u = 0 on boundary; u(x, p) = sin(x); u_t(x, p) = p*sin(x)";
    assert_derivative(late, 0.2, &[1.0], |p| ((1.0 - p).cos() + p * (1.0 - p).sin()) * 1f64.sin());
    let heater = "u_t = if(t < p, 1, 0) - u; u(0) = 0; t in [0, 1]";
    assert_derivative(heater, 0.4, &[], |p| (p - 1.0).exp() - (-1f64).exp());
    // By t = 1 the two layers have long reached their steady state.
    let layers = "u_t = (if(x < p, 40, 10)*u_x)_x; x in [0, 1]; t in [0, 1]; u(x, 0) = x; u(0, t) = 0; u(1, t) = 1";
    assert_derivative(layers, 0.4, &[0.2], |p| 0.2 / (p + 4.0 * (1.0 - p)));
}

#[test]
fn outputs_of_a_rod_by_its_length() {
    let rod = "L = 2; u_t = u_xx; x in [0, L]; t in [0, 1]; u = 0 on boundary; u(x, 0) = sin(pi*x/L)
        output heat = integral(u, x); output flux = u_x(L, t); output peak = maximum(u, x); output sensor = u(0.5, t)";
    let solution = Solver::new().solve(&problem(rod).sensitivity("L").unwrap()).unwrap();
    let shapes: [fn(f64) -> f64; 4] = [|l| 2.0 * l / PI, |l| -PI / l, |_| 1.0, |l| (0.5 * PI / l).sin()];
    for (name, shape) in ["dheat_dL", "dflux_dL", "dpeak_dL", "dsensor_dL"].into_iter().zip(shapes) {
        let exact = |l: f64| shape(l) * (-(PI / l).powi(2)).exp();
        let (found, wanted) = (solution.probe(name, &[], 1.0).unwrap(), (exact(2.0001) - exact(1.9999)) / 2e-4);
        assert!((found - wanted).abs() < 1e-5, "{name}: {found}, not {wanted}");
    }
}

#[test]
fn data_from_outside_hold_no_constant() {
    let text = format!("p = 2; u_tt = p^2*u_xx; {HELD}; u_t(x, 0) = p*x");
    let moving = problem(&text).initial_fn("u_t", |x| x[0].sin()).unwrap().sensitivity("p").unwrap();
    let found = Solver::new().solve(&moving.set("p", PI).unwrap()).unwrap().probe("du_dp", &[PI / 2.0], 1.0).unwrap();
    assert!((found + 1.0 / PI).abs() < 1e-4, "{found}");
}

#[test]
fn what_has_no_derivative_is_refused() {
    let refusal = |text: &str| Problem::parse(&format!("p = 0.5; {text}")).unwrap().sensitivity("p").unwrap_err();
    assert_says(refusal("u_t = if(u < 1, p, 0); u(0) = 0; t in [0, 3]"), "passes a threshold");
    assert_says(refusal(&format!("u_t = u_xx + if(x < p*t, 1, 0); {HELD}")), "shifts a jump");
    assert_says(refusal("u_t = mod(t, p); u(0) = 0; t in [0, 3]"), "shifts a jump");
    assert_says(refusal("u_t = Gamma(p); u(0) = 0; t in [0, 1]"), "`Gamma`");
    assert_says(problem("nu = 1; u_t = nu; u(0) = 0; t in [0, 1]").sensitivity("mu").unwrap_err(), "did you mean `nu`");
}

#[test]
fn an_extremum_at_a_kink_moves_with_it() {
    type Body = fn(f64, f64, f64) -> f64;
    let bodies: [(&str, Body); 7] = [
        ("maximum(min(u, 1 - 2*x), x)", |u, x, _| u.min(1.0 - 2.0 * x)),
        ("maximum(min(u, 1 - 2*x), x, 0.1, 0.9)", |u, x, _| u.min(1.0 - 2.0 * x)),
        ("maximum(u - 2*abs(x - k/4), x)", |u, x, k| u - 2.0 * (x - k / 4.0).abs()),
        ("maximum(min(u, k/5), x)", |u, _, k| u.min(k / 5.0)),
        ("-minimum(sqrt((u - 0.3)^2) + x/9, x, 0, 0.5)", |u, x, _| -(u - 0.3).abs() - x / 9.0),
        ("maximum(abs(u), x)", |u, _, _| u.abs()),
        ("maximum(abs(u + 2*k*x) + sqrt(x), x)", |u, x, k| u + 2.0 * k * x + x.sqrt()),
    ];
    let outputs: String = bodies.iter().enumerate().map(|(n, own)| format!("; output m{n} = {}", own.0)).collect();
    let text =
        format!("k = 1; u_t = k*u_xx; u(x, 0) = sin(pi*x); u = 0 on boundary; x in [0, 1]; t in [0, 0.1]{outputs}");
    let solution = quick().solve(&problem(&text).sensitivity("k").unwrap()).unwrap();
    for (n, (name, body)) in bodies.into_iter().enumerate() {
        let highest = |k: f64| {
            let at = |x: f64| body((-0.1 * k * PI * PI).exp() * (PI * x).sin(), x, k);
            let narrow = |[low, high]: [f64; 2], _| {
                let best =
                    (0..=50).map(|i| low + (high - low) * f64::from(i) / 50.0).max_by(|a, b| at(*a).total_cmp(&at(*b)));
                [-0.02, 0.02].map(|side| (best.unwrap() + side * (high - low)).clamp(0.0, 1.0))
            };
            at((0..10).fold([0.0, 1.0], narrow)[0])
        };
        let (found, wanted) =
            (solution.probe(&format!("dm{n}_dk"), &[], 0.1).unwrap(), (highest(1.0001) - highest(0.9999)) / 2e-4);
        assert!((found - wanted).abs() < 1e-4, "{name}: {found}, not {wanted}");
    }
}

#[test]
fn an_extremum_at_a_kink_has_the_right_rate_in_time() {
    // The two lines meet at x = 1/(2 + t).
    let text = problem(
        "u_t = x + u_xx; x in [0, 1]; t in [0, 1]; exact u = x*t; output r = diff(maximum(min(u, 1 - 2*x), x), t)",
    );
    let rate = quick().intervals(8).solve(&text).unwrap().probe("r", &[], 1.0).unwrap();
    assert!((rate - 2.0 / 9.0).abs() < 1e-7, "{rate}");
    problem(&text.echo().unwrap());
}
