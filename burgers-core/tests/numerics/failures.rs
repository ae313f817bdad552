use burgers_core::{Cause, Request, Space, Time, solve};

use crate::*;

#[test]
fn failures_say_when_and_why() {
    let walls = "x in [0, 1]; u(0, t) = 1; u(1, t) = 1";
    for (text, cause, when, words) in [
        ("u_t = u^2; u(0) = 1; t in [0, 2]".into(), Cause::BlowUp, 1.0, "blows up"),
        ("u_t = exp(u - 3); u(0) = 3; t in [0, 2]".into(), Cause::BlowUp, 1.0, "blows up"),
        ("u_t = -1 + 0*v; v_t = sqrt(u); u(0) = 1; v(0) = 0; t in [0, 2]".into(), Cause::Domain, 1.0, "sqrt(u)"),
        ("u_t = log(1 - t); u(0) = 0; t in [0, 2]".into(), Cause::Domain, 1.0, "log("),
        (
            format!("u_t = 0.001*u_xx - 1 + 1e-9*log(u); u(x, 0) = 1; t in [0, 2]; {walls}"),
            Cause::Domain,
            1.0,
            "log(u) leaves its domain at x = ",
        ),
        (
            "u_t + (1 - t)*u_x = 0; x in [0, 1]; t in [0, 3]; u(x, 0) = x^4; u(0, t) = 0".into(),
            Cause::IllPosed,
            f64::NAN,
            "x = 1 has turned to inflow",
        ),
        (
            format!("u_t = (0.5 - t)*u_xx; u(x, 0) = 1 + sin(pi*x); t in [0, 1]; {walls}"),
            Cause::IllPosed,
            f64::NAN,
            "backward diffusion",
        ),
    ] {
        let run = solve(&instance(&text), &Request::default()).unwrap();
        let failure = run.failure.unwrap_or_else(|| panic!("{text} was solved"));
        assert!(failure.cause == cause && failure.message.contains(words), "{failure:?} for {text}");
        assert!(when.is_nan() || (run.reached - when).abs() < 1e-3, "{} for {text}", run.reached);
    }
}

#[test]
fn the_step_that_a_diverged_run_names_is_stable() {
    let (problem, request) = (instance(&periodic().replace("0.5]", "5]")), request(Space::Fd4, Time::Rk4, 200));
    let run = solve(&problem, &Request { dt: Some(0.02), times: vec![0.02, 5.0], ..request.clone() }).unwrap();
    assert!(run.samples.times == [0.02] && has_warning(&run, "unstable-step"));
    let message = run.failure.unwrap().message;
    let named = message.split("use a step of ").nth(1).and_then(|rest| rest.split(' ').next()?.parse().ok());
    let run = finished(&problem, &Request { dt: Some(named.expect(&message)), ..request });
    assert!(error(&run) < 1e-4 && run.warnings.is_empty());
}

#[test]
fn honest_exponential_growth_is_no_failure() {
    let problem =
        instance("u_t = u_xx + 2*u; x in [0, pi]; t in [0, 40]; exact u = exp(t)*sin(x); u(0, t) = 0; u(pi, t) = 0");
    for dt in [Some(0.005), None] {
        let run = finished(&problem, &Request { dt, ..request(Space::Fd8, Time::Dopri5, 20) });
        assert!(run.errors[0].l2_relative < 1e-5);
    }
}

#[test]
fn ill_posed_problems_are_refused_and_their_stabilised_cousins_are_not() {
    let start = "x in [0, 2*pi]; periodic x; t in [0, 0.01]; u(x, 0) = sin(x)";
    for (equation, is_posed) in [
        ("u_t = -1e-8*u_xx - u*u_x", false),
        ("u_t = u*u_xx", false),
        ("u_t = u_xx + u_xxxx", false),
        ("u_t = -u_xx - u_xxx", false),
        ("u_tt = -u_xx; u_t(x, 0) = 0", false),
        ("u_t = v_x; v_t = -u_x; v(x, 0) = 0", false),
        ("u_t = -u_xx - u_xxxx", true),
        ("u_t = v_xx; v_t = -u_xx; v(x, 0) = 0", true),
        ("u_t = v_x; v_t = 0*u; v(x, 0) = 0", true),
        ("u_t - u_xxt = -u_xx", true),
    ] {
        let result = solve(&instance(&format!("{equation}; {start}")), &request(Space::Fd4, Time::Rosenbrock, 16));
        assert_eq!(
            result.err().map(|refusal| refusal.message.contains("ill-posed")),
            (!is_posed).then_some(true),
            "{equation}"
        );
    }
}

#[test]
fn no_adaptive_stepper_strides_over_a_brief_forcing() {
    let pulses =
        "exp(-((t - 3.3)/1e-3)^2)/(1e-3*sqrt(pi)) + if(t < 7, 0, if(t <= 7.001, 1000, 0)) + 500*sech((t - 9)*1000)^2";
    let problem = instance(&format!("u_t = {pulses}; u(0) = 0; t in [0, 10]"));
    for &time in Time::ALL.iter().filter(|&&time| time != Time::Etdrk4) {
        let run = finished(&problem, &Request { time: Some(time), tolerance: Some(1e-8), ..Request::default() });
        assert!((run.samples.fields[0][0] - 3.0).abs() < 1e-3, "{time}: {}", run.samples.fields[0][0]);
    }
}

#[test]
fn a_train_of_pulses_narrower_than_the_scan_for_them_is_counted_in_full() {
    let problem = instance("u_t = if(sin(2*pi*t) > 0.9999, 1, 0); u(0) = 0; t in [0, 50]");
    let wanted = 50.0 * 0.9999_f64.acos() / std::f64::consts::PI;
    assert!((finished(&problem, &Request::default()).samples.fields[0][0] - wanted).abs() < 1e-9);
}

/// Neither has elements to turn to: one has a third derivative, and the other names its stepper.
#[test]
fn a_grid_that_auto_chose_is_never_the_reason_for_a_failure() {
    let start = "x in [-1, 1]; t in [0, 0.5]; u(x, 0) = -sin(pi*x); u(-1, t) = 0; u(1, t) = 0";
    for (equation, time) in
        [("3e-4*u_xx - 1e-8*u_xxx; u_x(1, t) = pi/(1 + pi*t)", None), ("2e-4*u_xx", Some(Time::Dopri5))]
    {
        let request = Request { time, budget: Some(0.3), ..Request::default() };
        let run = finished(&instance(&format!("u_t + u*u_x = {equation}; {start}")), &request);
        // Along characteristics, u = 0.5 starts at x = -5/6.
        assert!((run.samples.probe(0, 0, &[-7.0 / 12.0]).unwrap() - 0.5).abs() < 5e-3, "{:?}", run.method);
    }
}

/// In the first, fd4 undershoots ahead of the infection, and negative values explode. The second is linear.
#[test]
fn the_growth_of_a_scheme_is_not_called_a_blow_up() {
    let epidemic = "s_t = 0.1*s_xx - 2*i*s; i_t = 0.1*i_xx + 2*i*s - 0.1*i; x in [0, 32]; t in [0, 50]
                    s(x, 0) = 0.5; i(x, 0) = if(x < 1, 0.5, 0); s_n = 0 on boundary; i_n = 0 on boundary";
    let linear = "u_t + u_x = 200*(x - 0.5)*u; x in [0, 1]; t in [0, 1]; u(x, 0) = 1; u(0, t) = 1";
    for text in [epidemic, linear] {
        let failure = solve(&instance(text), &request(Space::Fd4, Time::Dopri5, 24)).unwrap().failure.unwrap();
        assert!(failure.cause == Cause::Unstable && failure.message.contains("refine"), "{failure:?}");
    }
    let run = finished(&instance(epidemic), &Request { intervals: Some(vec![24]), ..Request::default() });
    assert!(run.samples.summary(0, 0).max < 0.51);
}

/// Its factors alone overflow. At u = 1/2 the power is 1.
#[test]
fn a_high_power_of_a_product_is_taken_whole() {
    let run = finished(
        &instance("u_t = 1 - (4*u*(1 - u))^600; u(0) = 0.5; v_t = (4*u*(1 - u))^600; v(0) = 0; t in [0, 1]"),
        &Request::default(),
    );
    assert!((run.samples.fields[1][0] - 1.0).abs() < 1e-9);
}

#[test]
fn a_smooth_solution_on_a_coarse_grid_is_told_only_to_refine() {
    let line = "x in [0, 2*pi]; periodic x; u(x, 0) = sin(2*x)";
    for (equation, space) in [
        ("u_t + u_x = 0; t in [0, 1]", Space::Fd4),
        ("u_t + u*u_x + u_xxx = 0; t in [0, 1]", Space::Fd4),
        ("u_t + u*u_x = 0; t in [0, 0.2]", Space::Fd4),
        ("u_t + u*u_x = 0.1*u_xx; t in [0, 1]", Space::Fd4),
        ("u_t + v*u_x = 0; v_t + u*v_x = 0; v(x, 0) = sin(2*x); t in [0, 0.1]", Space::Weno5),
    ] {
        let run = finished(&instance(&format!("{equation}; {line}")), &request(space, Time::Dopri5, 10));
        let said: String = run.warnings.iter().map(|warning| warning.message.as_str()).collect();
        assert!(said.contains("refine") && !said.contains("use ") && !said.contains("viscosity"), "{equation}: {said}");
    }
}
