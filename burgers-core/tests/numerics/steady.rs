//! Steady states, and fields with no time derivative, against closed forms.

use std::f64::consts::PI;

use burgers_core::{Request, Run, Space, solve};

use crate::*;

const BRATU: &str = "y'' + exp(y) = 0; y(0) = 0; y(1) = 0; exact y = -2*log(cosh((x - 0.5)*h/2)/cosh(h/4))";
const SQUARE: &str = "x, y in [0, 1]";

fn within(accuracy: f64) -> Request {
    Request { accuracy: Some(accuracy), ..Request::default() }
}

/// The accuracy is met, and the estimate covers the error against `exact`.
#[track_caller]
pub fn verified(text: &str, request: &Request) -> Run {
    let run = finished(&instance(text), request);
    let estimate = run.estimate.unwrap_or_else(|| panic!("{:?} on {text}", run.warnings));
    assert!(estimate.accuracy_met == Some(true) && error(&run) <= estimate.error, "{} on {text}", error(&run));
    run
}

#[track_caller]
fn assert_fails(text: &str, words: &str) {
    let failure = solve(&instance(text), &Request::default()).unwrap().failure.expect(text);
    assert!(failure.message.contains(words), "{failure:?} on {text}");
}

#[test]
fn two_point_problems_of_every_order() {
    for text in [
        "u' = v; v' = -u; u(0) = 0; v(1) = cos(1); exact u = sin(x)",
        "u' = v; v' = -u; u(0) = 0; u(1) = sin(1); exact u = sin(x)",
        "y'' + 2/x*y' + y^5 = 0; y'(0) = 0; y(1) = sqrt(3)/2; exact y = 1/sqrt(1 + x^2/3)",
        "f''' + f*f'' = exp(x) + exp(2*x); f(0) = 1; f'(0) = 1; f'(1) = exp(1); exact f = exp(x)",
        "w'''' = w; w(0) = 1; w'(0) = 1; w''(1) = exp(1); w'''(1) = exp(1); exact w = exp(x)",
        "u'' - u = -2*sin(x); x in [0, 2*pi]; periodic x; exact u = sin(x)",
        "u'' = cos(pi*x); u'(0) = 0; u'(1) = 0; exact u = -cos(pi*x)/pi^2",
    ] {
        assert_eq!(verified(text, &within(1e-6)).warnings, [], "{text}");
    }
}

#[test]
fn layers_jumps_and_narrow_sources_are_resolved() {
    for text in [
        "1e-6*u'' - u' = -1; u(0) = 0; u(1) = 0; exact u = x - exp((x - 1)/1e-6)",
        "1e-10*u'' = u - 1; u(0) = 0; u(1) = 0; exact u = 1 - exp(-x/1e-5) - exp((x - 1)/1e-5)",
        "1e-6*u'' + x*u' = 0; u(-1) = -1; u(1) = 1; exact u = erf(x/sqrt(2e-6))",
        "(if(x < 0.3, 1, 10)*u_x)_x = 0; u(0) = 0; u(1) = 0.37; exact u = if(x < 0.3, x, 0.27 + x/10)",
        "(if(x < 1e-8, 1, 1e8)*u_x)_x = 0; u(0) = 1; u(1) = 0; exact u = if(x < 1e-8, 2 - 1e-8 - 1e8*x, 1 - x)/(2 - 1e-8)",
        "(if(x > 1 - 1e-7, 1, 1e7)*u_x)_x = 0; u(0) = 0; u(1) = 1; exact u = if(x > 1 - 1e-7, 2 - 1e-7 - 1e7*(1 - x), x)/(2 - 1e-7)",
        "(u^3*u_x)_x = 0; u(0) = 0.001; u(1) = 1; exact u = (1e-12 + (1 - 1e-12)*x)^(1/4)",
        "s = (x - 0.37)/1e-4; u'' = 2e8*sech(s)^2*tanh(s); u(0) = 1; u(1) = -1; exact u = -tanh(s)",
        "s = (x - 0.37)/1e-4; u'' = -exp(-s^2)*1e4/sqrt(pi); u(0) = 0; u(1) = 0
         exact u = (0.37 + 0.26*x - 1e-4*(s*erf(s) + exp(-s^2)/sqrt(pi)))/2",
    ] {
        verified(text, &within(1e-5));
    }
}

#[test]
fn a_guess_picks_the_branch_and_each_has_its_stability() {
    let lower = verified(&format!("{BRATU}; h = 1.5171645990507543"), &within(1e-9));
    let upper = verified(&format!("{BRATU}; h = 10.938702772122106; guess y = 16*x*(1 - x)"), &within(1e-6));
    assert_eq!([&lower, &upper].map(|run| run.steady.unwrap().is_stable), [Some(true), Some(false)]);
    assert!(lower.warnings.is_empty() && has_warning(&upper, "unstable-state"));
}

#[test]
fn no_solution_is_said_to_be_none() {
    assert_fails("y'' + 3.52*exp(y) = 0; y(0) = 0; y(1) = 0", "no steady solution was found");
    assert_fails("u'' = 1; u'(0) = 0; u'(1) = 0", "must add up to zero");
    assert_fails(
        "u_t = u_xx + p_x; p_xx = u; x in [0, 2*pi]; periodic; t in [0, 1]; u(x, 0) = 1",
        "must add up to zero",
    );
}

#[test]
fn a_solution_that_is_not_isolated_is_not_vouched_for() {
    for text in ["u'' + pi^2*u = 1; u(0) = 0; u(1) = 0", "u*u_x = 0.01*u_xx; u(-1) = 1; u(1) = -1"] {
        let run = solve(&instance(text), &Request::default()).unwrap();
        assert!(run.failure.is_some() || has_warning(&run, "accuracy-not-met"), "{text}");
    }
}

#[test]
fn a_named_scheme_has_its_order() {
    let bratu = instance(&format!("{BRATU}; h = 1.5171645990507543"));
    for space in [Space::Fd2, Space::Fd4] {
        let on = |intervals| Request { space: Some(space), intervals: Some(vec![intervals]), ..Request::default() };
        let [coarse, fine] = [20, 40].map(|intervals| error(&finished(&bratu, &on(intervals))));
        assert!(order_of(coarse, fine) > space.order() as f64 - 0.3, "{space:?}");
    }
    let chebyshev = Request { space: Some(Space::Chebyshev), ..within(1e-10) };
    verified(&bratu.description.source, &chebyshev);
}

#[test]
fn a_square_with_smooth_and_singular_solutions() {
    let harmonic = |exact: &str| format!("laplace(u) = 0; {SQUARE}; w = {exact}; u = w on boundary; exact u = w");
    verified(&harmonic("exp(2*x)*sin(2*y)"), &within(1e-7));
    verified(&harmonic("sqrt(sqrt(x^2 + y^2) + x)"), &within(3e-2));
    let lid = format!("laplace(u) = 0; {SQUARE}; u(0, y) = 0; u(1, y) = 0; u(x, 0) = 0; u(x, 1) = 1");
    let run = finished(&instance(&lid), &within(1e-2));
    assert!(has_warning(&run, "wall-jump"));
    assert!((run.samples.summary(0, 0).integral - 0.25).abs() <= run.estimate.unwrap().error);
}

#[test]
fn the_steady_state_of_a_problem_in_time() {
    let steady = Request { steady: true, ..within(1e-6) };
    let heat = "x in [0, 1]; t in [0, 1]; u(x, 0) = x^2";
    let held = verified(&format!("u_t = u_xx + 2; {heat}; u = 0 on boundary; exact u = x*(1 - x)"), &steady);
    assert_decays_at(&held, PI * PI);
    verified(&format!("u_t = u_xx; {heat}; u_n = 0 on boundary; exact u = 1/3"), &steady);

    let fisher = "u_t = u_xx/100 + u*(1 - u); x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x)/10; u = 0 on boundary";
    assert_eq!(finished(&instance(fisher), &steady).steady.unwrap().is_stable, Some(true));

    let brusselator = "u_t = 1 - 4*u + u^2*v; v_t = 3*u - u^2*v; u(0) = 1.1; v(0) = 2; t in [0, 1]; exact v = 3";
    assert!((verified(brusselator, &steady).steady.unwrap().growth_rate.unwrap() - 0.5).abs() < 1e-6);
    let forced = instance(&format!("u_t = u_xx + sin(t); {heat}; u = 0 on boundary"));
    assert!(solve(&forced, &steady).unwrap_err().message.contains("depend on t"));
}

#[track_caller]
fn assert_decays_at(run: &Run, rate: f64) {
    let steady = run.steady.unwrap();
    let (error, estimate) = ((steady.growth_rate.unwrap() + rate).abs(), steady.growth_rate_error.unwrap());
    assert!(error <= estimate && estimate < 0.005 * rate, "{steady:?}");
}

#[test]
fn a_steady_state_keeps_what_a_run_in_time_conserves() {
    let (steady, closed) = (Request { steady: true, ..within(1e-7) }, "x in [0, 1]; u_n = 0 on boundary");
    // The slowest mode of a disc has the first zero of Bessel's J1 as its wave number.
    for (text, decay) in [
        (format!("u_t = u_xx; {closed}; u(x, 0) = exp(-((x - 0.37)/1e-6)^2)*1e6; exact u = sqrt(pi)"), PI * PI),
        (format!("u_t = (x*u_x)_x/x; {closed}; u(x, 0) = if(x < 0.3, 1, 0); exact u = 0.09"), 3.831706_f64.powi(2)),
        (format!("u_t = u_xx + v - 2*u; v_t = 2*u - v; {closed}; u(x, 0) = x; v(x, 0) = 0; exact v = 1/3"), 0.0),
        ("a_t = -a; b_t = 2*a; a(0) = 1; b(0) = 1; exact b = 3".into(), 1.0),
        (
            "r = a*b - c; a_t = -r; b_t = -r; c_t = r; a(0) = 2; b(0) = 3; c(0) = 0; exact c = 3 - sqrt(3)".into(),
            12_f64.sqrt(),
        ),
        ("r = a*b; a_t = -r; b_t = -r; c_t = r; a(0) = 3; b(0) = 2; c(0) = 0; exact c = 2".into(), 1.0),
    ] {
        let run = verified(&format!("{text}; t in [0, 1]"), &steady);
        assert_eq!(run.warnings, [], "{text}");
        if decay > 0.0 {
            assert_decays_at(&run, decay);
        }
    }
    // Where an epidemic ends depends on its way there.
    for recovered in ["", "r_t = k; r(0) = 0"] {
        let epidemic = format!("s_t = -s*k/2; k_t = s*k/2 - k; s(0) = 0.9; k(0) = 0.1; t in [0, 1]; {recovered}");
        let run = solve(&instance(&epidemic), &steady).unwrap();
        assert!(run.failure.is_some() || has_warning(&run, "accuracy-not-met"), "{:?}", run.samples);
    }
}

/// A conductivity with a plateau in a narrow range of the field, whose integral over the field is `2*0.013`.
#[test]
fn a_threshold_in_a_coefficient_is_resolved_or_admitted() {
    for width in [1.7e-5, 1e-2] {
        let text = format!(
            "z = (u + 6.2)/{width}; ((1 + 0.013*(erf(z + 1) - erf(z - 1))/(2*{width}))*u_x)_x = 0; u(0) = -6.7; u(1) = -5.7"
        );
        let run =
            solve(&instance(&text), &Request { budget: Some(if width < 1e-3 { 0.05 } else { 1.0 }), ..within(5e-4) })
                .unwrap();
        match run.estimate.filter(|own| own.accuracy_met == Some(true)) {
            Some(own) => assert!((run.samples.probe(0, 0, &[0.25]).unwrap() + 6.7 - 0.25 * 1.026).abs() <= own.error),
            None => assert!(width < 1e-3),
        }
    }
}

#[test]
fn fields_with_no_time_derivative() {
    let decay = "x in [0, pi]; t in [0, 1]; u(x, 0) = sin(x); u = 0 on boundary; exact u = exp(-t)*sin(x)";
    for text in [
        format!("u_t = u_xx - I + (1 - cos(x))*exp(-t); I_x = u; I(0, t) = 0; {decay}; exact I = exp(-t)*(1 - cos(x))"),
        format!("u_t = m^2*(1 + u_x^2)*u_xx; m^2*(1 + u_x^2) = 1; {decay}"),
        "u_t = p; p_xx = u; p = 0 on boundary; x in [0, pi]; t in [0, 1]; u(x, 0) = sin(x); exact p = -exp(-t)*sin(x)"
            .into(),
        "u_t = v; v_x = -if(abs(x - 0.3) < 0.005, 180, 0)*v; v(0, t) = 1; x in [0, 1]; t in [0, 1]; u(x, 0) = 0
         exact v = exp(-180*min(max(x - 0.295, 0), 0.01))"
            .into(),
        "u_t = -v; v^3 + v = u^3 + u; u(0) = 1; t in [0, 2]; exact u = exp(-t); exact v = exp(-t)".into(),
        "u_t = p; p_xx = u; x in [0, 2*pi]; periodic; t in [0, 1]; u(x, 0) = sin(x); exact p = -exp(-t)*sin(x)".into(),
        "w_t + p_y*w_x - p_x*w_y = laplace(w)/10; laplace(p) = -w; x, y in [0, pi]; t in [0, 1]
         w = 0 on boundary; p = 0 on boundary; w(x, y, 0) = 2*sin(x)*sin(y); exact p = exp(-t/5)*sin(x)*sin(y)"
            .into(),
    ] {
        assert_eq!(verified(&text, &within(1e-4)).warnings, [], "{text}");
    }
}

/// The threshold may lie between a wall and the node beside it.
#[test]
fn a_term_that_switches_with_the_field_enters_the_estimate() {
    for (equation, beyond) in [
        ("u'' = if(u < c, 0, 2)", "s + s^2"),
        ("u'' = 9*max(u - c, 0)", "sinh(3*s)/3"),
        ("(max(1, 1 + u - c)*u_x)_x = 0", "sqrt(1 + 2*s) - 1"),
        ("(if(u < c, 1, 4)*u_x)_x = 0", "s/4"),
        ("((1 + 3*(u > c))*u_x)_x = 0", "s/4"),
    ] {
        for (threshold, accuracy) in [(0.0103, 1e-5), (0.0231, 1e-2), (0.37, 1e-3), (0.61, 1e-4)] {
            let exact = format!("c = {threshold}; s = x - c; x in [0, 1]; exact u = c + if(s < 0, s, {beyond})");
            verified(&format!("{equation}; {exact}"), &within(accuracy));
        }
    }
}

/// `T + 0.4*c` obeys the heat equation, and the reaction damps every other mode.
#[test]
fn a_fast_reaction_gives_no_false_instability() {
    let text = "R = 9*c*exp(20*(1 - 1/T)); c_xx + c_yy = R; T_xx + T_yy = -0.4*R; x, y in [0, 1]
                c_x(0, y) = 0; c_y(x, 0) = 0; T_x(0, y) = 0; T_y(x, 0) = 0
                c(1, y) = 1; c(x, 1) = 1; T(1, y) = 1; T(x, 1) = 1; guess c = 0; guess T = 1.4";
    for intervals in [24, 32, 40] {
        let run = finished(&instance(text), &Request { intervals: Some(vec![intervals]), ..Request::default() });
        assert!((run.steady.unwrap().growth_rate.unwrap() + 0.5 * PI * PI).abs() < 0.1, "{:?}", run.steady);
    }
}

/// Another solution dips far below zero, through the pole. The slope at the wall follows from the first integral.
#[test]
fn uptake_that_saturates_keeps_its_substrate_positive() {
    for k in [0.1, 1e-3] {
        let text = format!("u'' = 200*u/({k} + u); u(0) = 1; u'(1) = 0; output slope = u'(0)");
        let run = finished(&instance(&text), &within(1e-5));
        let (slope, wanted) = (&run.reports.outputs[0], -20.0 * (1.0 - k * f64::ln(1.0 + 1.0 / k)).sqrt());
        assert!(run.warnings.is_empty() && (slope.values[0] - wanted).abs() <= slope.error.unwrap(), "{slope:?}");
    }
}

/// The deflection of the middle under a unit force at `c` is `c*(3 - 4*c^2)/48`, less a part for the load's width.
#[test]
fn a_narrow_load_on_a_beam_is_right_or_admitted() {
    for (c, w) in [(0.33, 5e-3), (0.33, 5e-4), (0.33, 1e-4), (0.5, 5e-5), (0.5, 1e-7)] {
        let text = format!("u_xxxx = if(abs(x - {c}) < {w}, 0.5/{w}, 0); u(0) = 0; u(1) = 0; u_xx(0) = 0; u_xx(1) = 0");
        let run = solve(&instance(&text), &Request { budget: Some(0.2), ..Request::default() }).unwrap();
        let wanted = c * (3.0 - 4.0 * c * c - 4.0 * w * w) / 48.0;
        assert!(w < 1e-3 || (run.failure.is_none() && run.warnings.is_empty()));
        if let Some(estimate) = run.estimate {
            assert!(
                (run.samples.probe(0, 0, &[0.5]).unwrap() - wanted).abs() <= estimate.error,
                "{text}: {estimate:?}"
            );
        }
    }
}
