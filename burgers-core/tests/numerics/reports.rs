//! Outputs and events against closed forms.

use std::f64::consts::{E, LN_2, PI};

use burgers_core::{Reported, Request, Run, Space, Time};

use crate::*;

const COOLING: &str = "u_t = u_xx; x in [0, pi]; t in [0, 1]; u(x, 0) = sin(x); u(0, t) = 0; u(pi, t) = 0";

fn to(accuracy: f64, text: &str, request: Request) -> Run {
    let run = finished(&instance(text), &Request { accuracy: Some(accuracy), ..request });
    assert!(run.warnings.is_empty(), "{:?} by {:?} on {text}", run.warnings, run.method);
    run
}

#[track_caller]
fn assert_covers(reported: &Reported, truth: &[f64], accuracy: f64) {
    assert_eq!(reported.values.len(), truth.len(), "{reported:?}");
    let (error, estimate) = (distance(&reported.values, truth), reported.error.unwrap());
    assert!(error <= estimate && estimate <= accuracy, "{reported:?} is off by {error:e}");
}

fn check_outputs(problem: &str, outputs: &[(&str, f64)], accuracy: f64, request: Request) {
    let lines: String =
        outputs.iter().enumerate().map(|(k, (formula, _))| format!("; output a{k} = {formula}")).collect();
    let run = to(accuracy, &format!("{problem}{lines}"), request);
    assert_eq!(run.reports.outputs.len(), outputs.len());
    run.reports.outputs.iter().zip(outputs).for_each(|(output, (_, truth))| assert_covers(output, &[*truth], accuracy));
}

#[test]
fn each_kind_of_output_is_within_its_estimate() {
    let outputs = [
        ("integral(u^2, x)", PI / 2.0 / (E * E)),
        ("a0_t", -PI / (E * E)),
        ("integral(u, x, 1, 2)", (1_f64.cos() - 2_f64.cos()) / E),
        ("integral(integral(u, x, 0, x), x)", PI / E),
        ("integral(abs(u_x), x)", 2.0 / E),
        ("integral(u > exp(-t)/2, x)", 2.0 * PI / 3.0),
        ("1e4*integral(if(1 < x < 1.0001, u, 0), x)", 2e4 * 1.00005_f64.sin() * 0.00005_f64.sin() / E),
        ("u_x(0, t) + u_xx(1, t)", (1.0 - 1_f64.sin()) / E),
        ("u(2*t, t)", 2_f64.sin() / E),
        ("maximum(u + u_x, x)", 2_f64.sqrt() / E),
        ("minimum(u, x, 1, 2)", 1_f64.sin() / E),
        ("root(u - 0.2, x)", (0.2 * E).asin()),
    ];
    for space in [None, Some(Space::Fd6), Some(Space::Elements)] {
        check_outputs(COOLING, &outputs, 1e-6, Request { space, ..Request::default() });
    }
}

#[test]
fn outputs_hold_on_a_period_in_a_plane_and_across_layers() {
    let ring = "u_t = u_xx - u_x; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = sin(x)";
    let outputs =
        [("integral(x*u, x)", -2.0 * PI * 1_f64.cos() / E), ("integral(u, x, -1, 1)", (2_f64.cos() - 1.0) / E)];
    check_outputs(ring, &outputs, 1e-7, Request::default());
    let plate = "u_t = (u_xx + u_yy)/2; x, y in [0, pi]; t in [0, 1]; u(x, y, 0) = sin(x)*sin(y); u = 0 on boundary";
    let outputs = [
        ("integral(integral(u, x), y)", 4.0 / E),
        ("integral(u_x(0, y, t), y)", 2.0 / E),
        ("integral(integral(u, y, 0, x), x)", 2.0 / E),
        ("maximum(maximum(u, x), y) + u(1, 2, t)", (1.0 + 1_f64.sin() * 2_f64.sin()) / E),
    ];
    check_outputs(plate, &outputs, 1e-5, Request::default());
    let wall =
        "k = if(x < 0.4, 1, 0.1); u_t = (k*u_x)_x; x in [0, 1]; t in [0, 200]; u(x, 0) = x; u(0, t) = 0; u(1, t) = 1";
    check_outputs(wall, &[("integral(k*u_x^2, x)", 1.0 / 6.4)], 1e-5, Request::default());
}

#[test]
fn every_stepper_finds_an_event_and_stops() {
    let text = format!("{COOLING}; event half: u(pi/2, t) = 1/2; stop when integral(u, x) < 0.9");
    let on_grids =
        Time::ALL.iter().map(|&time| (if time == Time::Etdrk4 { Space::Chebyshev } else { Space::Fd6 }, time));
    for (space, time) in on_grids.chain([(Space::Elements, Time::Rosenbrock)]) {
        let request = Request { space: Some(space), time: Some(time), times: vec![0.5, 0.9], ..Request::default() };
        let run = to(1e-4, &text, request);
        assert_covers(&run.reports.events[0], &[LN_2], 1e-4);
        assert_covers(&run.reports.events[1], &[(2.0_f64 / 0.9).ln()], 1e-4);
        assert_eq!(run.samples.times, [0.5, run.reports.events[1].values[0]]);
    }
}

#[test]
fn a_brief_double_crossing_in_one_long_step_is_found() {
    let ramp = "y_t = 1; y(0) = 0; t in [0, 1]";
    let width = 1e-4 * LN_2.sqrt();
    for (gap, reach) in [("(y - 0.3)^2 = 1e-8", 1e-4), ("exp(-((y - 0.3)/1e-4)^2) = 1/2", width)] {
        let one_step = Request { time: Some(Time::Rk4), dt: Some(1.0), ..Request::default() };
        let run = finished(&instance(&format!("{ramp}; event near: {gap}")), &one_step);
        assert!(run.stats.steps == 1 && distance(&run.reports.events[0].values, &[0.3 - reach, 0.3 + reach]) < 1e-12);
    }
    // Exponential steps and moving elements both carry the pulse past the point in far fewer steps than it has widths.
    let pulse = "u_t + u_x = 0; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = exp(-((x - 0.5)/0.02)^2); event a: u(0.8, t) = 1/2";
    for space in [Space::Fourier, Space::Elements] {
        let run = to(1e-5, pulse, Request { space: Some(space), ..Request::default() });
        assert_covers(&run.reports.events[0], &[0.3 - 200.0 * width, 0.3 + 200.0 * width], 1e-5);
    }
}

#[test]
fn an_inequality_happens_each_time_that_it_becomes_true() {
    let swing = "y_tt = -y; y(0) = 0; y_t(0) = 1; t in [0, 7]; event a: y = 0; event b: y_t > 0; event c: y < 0";
    let run = to(1e-8, swing, Request { times: vec![1.0], ..Request::default() });
    let truths: [&[f64]; 3] = [&[PI, 2.0 * PI], &[0.0, 1.5 * PI], &[PI]];
    run.reports.events.iter().zip(truths).for_each(|(event, truth)| assert_covers(event, truth, 1e-8));
    assert_eq!(run.samples.times, [1.0]);
}

#[test]
fn a_default_target_goes_by_the_size_of_each_report() {
    let slab =
        "a = 1e-7; T_t = a*T_xx; x in [0, 0.001]; t in [0, 1]; T(x, 0) = 3000 + sin(1000*pi*x); T = 3000 on boundary
        output flux = 5e3*T_x(0, t); output tiny = 1e-9*(T(0.0005, t) - 3000); output odd = T_x(0.0005, t)";
    let (run, left) = (finished(&instance(slab), &Request::default()), (-0.1 * PI * PI).exp());
    assert_eq!(run.estimate.unwrap().accuracy_met, Some(true));
    assert_covers(&run.reports.outputs[0], &[5e6 * PI * left], 50.0 * PI * left);
    assert_covers(&run.reports.outputs[1], &[1e-9 * left], 1e-14 * left);
    assert_covers(&run.reports.outputs[2], &[0.0], 1e-4);
}

#[test]
fn a_fixed_grid_gets_estimates_from_a_reference() {
    let text = format!("{COOLING}; output top = maximum(u, x); stop when top = 1/2; output q = u_x");
    let run = finished(&instance(&text), &Request { estimate: true, ..request(Space::Fd2, Time::Dopri5, 21) });
    assert_covers(&run.reports.events[0], &[LN_2], 1e-2);
    assert!((run.samples.probe(1, 0, &[1.0]).unwrap() - 0.5 * 1_f64.cos()).abs() <= run.estimate.unwrap().error);
}

#[test]
fn the_mass_and_the_place_of_a_shock_are_reported() {
    let step = "u_t + u*u_x = 0; x in [0, 2]; t in [0, 1]; u(x, 0) = if(x < 0.5, 1, 0); u(0, t) = 1
        output mass = integral(u, x); output front = root(u - 1/2, x); output none = root(u - 2, x)";
    let run = finished(&instance(step), &Request::default());
    (0..2).for_each(|output| assert_covers(&run.reports.outputs[output], &[1.0], 1.1e-3));
    assert!(run.reports.outputs[2].values[0].is_nan() && has_warning(&run, "output-undefined"));
}

#[test]
fn what_lies_between_two_nodes_counts_in_roots_and_integrals() {
    let outputs = [
        ("root((u - 0.37)*(u - 0.373)*(u - 0.8), x)", 0.37),
        ("integral(0.3 < u < 0.303, x)", 0.003),
        ("integral(exp(-((u - 0.3)/1e-4)^2), x)", 1e-4 * PI.sqrt()),
        ("integral(floor(1000*x), x)", 499.5),
    ];
    check_outputs("u_t = u_xx; x in [0, 1]; t in [0, 1]; exact u = x", &outputs, 1e-5, Request::default());
}

#[test]
fn a_jump_over_zero_is_no_event() {
    let run = to(1e-6, "y_t = 1; y(0) = 0.1; t in [0, 2]; event half: mod(y, 1) = 0.5", Request::default());
    assert_covers(&run.reports.events[0], &[0.4, 1.4], 1e-6);
}

/// The first root leaps from 1/2 back to 0 at t = 1/2.
#[test]
fn a_root_that_leaps_over_a_level_is_no_event() {
    let text = "u_t = -u_x; periodic x; x in [0, 1]; t in [0, 0.9]; u(x, 0) = sin(2*pi*x); event e: root(u, x) = 0.25";
    assert_covers(&to(1e-5, text, Request::default()).reports.events[0], &[0.25, 0.75], 1e-5);
}

#[test]
fn a_brief_pulse_in_a_condition_is_an_event() {
    for gap in ["exp(-((t - 700)/1e-3)^2)", "exp(-((u - 700)/1e-3)^2)"] {
        let run = to(1e-6, &format!("u_t = 1; u(0) = 0; t in [0, 1e4]; event e: {gap} > 0.5"), Request::default());
        assert_covers(&run.reports.events[0], &[700.0 - 1e-3 * LN_2.sqrt()], 1e-6);
    }
}

#[test]
fn extrema_and_roots_see_a_narrow_range_of_the_field() {
    let peak = "exp(-((u - 0.2)/1e-5)^2)";
    let (highest, root) = (format!("maximum({peak}, x)"), format!("root({peak} - exp(-1), x)"));
    check_outputs(COOLING, &[(&highest, 1.0), (&root, (0.19999 * E).asin())], 1e-6, Request::default());
}

#[test]
fn a_derived_field_that_hides_between_the_nodes_is_not_vouched_for() {
    for formula in [
        "if(0.2 < u < 0.2001, 1, 0)",
        "if(0.2 < u < 0.21, 1, 0)",
        "if(u + u_x/9 > 0.370142, 1, 0)",
        "u*exp(-((x - 1.1)/1e-6)^2)",
    ] {
        let request = Request { budget: Some(0.05), ..Request::default() };
        let run = finished(&instance(&format!("{COOLING}; output q = {formula}")), &request);
        assert!(has_warning(&run, "accuracy-not-met") && run.estimate.unwrap().error > 0.3, "{:?}", run.estimate);
    }
}

#[test]
fn a_moving_place_does_not_pass_over_a_narrow_peak() {
    let still = "u_t = 1e-20*u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = exp(-((x - 0.6)/0.002)^2); u_x = 0 on boundary";
    for (condition, time) in [
        ("u(t, t) > 0.5", 0.6 - 0.002 * LN_2.sqrt()),
        ("integral(u, x, 0.9*t, 0.9*t + 0.02) > 0.001*sqrt(pi)", 0.58 / 0.9),
    ] {
        assert_covers(
            &to(1e-4, &format!("{still}; event e: {condition}"), Request::default()).reports.events[0],
            &[time],
            1e-4,
        );
    }
}

#[test]
fn a_nested_maximum_sees_a_narrow_spot() {
    let plane = "u_t = laplace(u); x, y in [0, 1]; t in [0, 0.01]; u(x, y, 0) = x + y; u = x + y on boundary";
    let highest = "maximum(maximum(u + 2*exp(-((x - 0.37)^2 + (y - 0.41)^2)/1e-6), x), y)";
    check_outputs(plane, &[(highest, 2.78 + 2.5e-7)], 1e-3, Request::default());
}
