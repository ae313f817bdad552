//! What grids and steps can overlook: the answer is right, or else the run says so.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use burgers_core::{Initial, Norm, Space, solve};

use crate::*;

const INSULATED: &str = "x in [0, 1]; u_x(0, t) = 0; u_x(1, t) = 0";

fn solved(text: &str, accuracy: f64) -> Run {
    finished(&instance(text), &Request { accuracy: Some(accuracy), budget: Some(0.5), ..Request::default() })
}

/// The last field at a place is within the estimate of `truth`, and nothing is warned of.
#[track_caller]
fn assert_right(run: &Run, at: &[f64], truth: f64) {
    let got = run.samples.probe(run.samples.fields.len() - 1, 0, at).unwrap();
    assert!(run.warnings.is_empty(), "{:?}", run.warnings);
    assert!((got - truth).abs() <= run.estimate.unwrap().error, "{got} for {truth}, {:?}", run.estimate);
}

#[track_caller]
fn assert_admits(run: &Run, words: &str) {
    assert_eq!(run.estimate.unwrap().accuracy_met, Some(false));
    assert!(run.warnings.iter().any(|warning| warning.message.contains(words)), "{:?}", run.warnings);
}

#[test]
fn every_one_of_many_brief_doses_is_taken() {
    let text = "u_t = if(sin(2*pi*t) > 0.99999, 1, 0); u(0) = 0; t in [0, 365]";
    assert_right(&solved(text, 1e-6), &[], 365.0 * 0.99999_f64.acos() / PI);
}

#[test]
fn a_pulse_that_shares_its_function_with_a_field_is_seen() {
    let text = "v_t = 0; u_t = 1e4*exp(-1e8*(t - 5)^2 - v); v(0) = 1; u(0) = 0; t in [0, 10]";
    assert_right(&solved(text, 1e-6), &[], PI.sqrt() / 1_f64.exp());
}

#[test]
fn a_step_does_not_stride_over_a_small_spot_in_the_space_of_the_fields() {
    let text =
        "a_t = 1; b_t = 1; u_t = 1e4*exp(-1e8*((a - 3)^2 + (b - 3)^2)); a(0) = 0; b(0) = 0; u(0) = 0; t in [0, 10]";
    assert_right(&solved(text, 1e-5), &[], (0.5 * PI).sqrt());
}

/// The slab is nearly uniform, so it stalls where the flux through its wall vanishes.
#[test]
fn a_step_does_not_stride_over_a_threshold_in_a_wall_condition() {
    let text = "u_t = 1e4*u_xx; x in [0, 1]; t in [0, 10]; u(x, 0) = (x - 1)^2/2e4; u_x(1, t) = 0
                -1e4*u_x(0, t) = 1 - 2*exp(-((u(0, t) - 3)/0.01)^2)";
    let got = solved(text, 1e-4).samples.probe(0, 0, &[0.5]).unwrap();
    assert!((got - 3.0 + 0.01 * 2_f64.ln().sqrt()).abs() < 1e-4, "{got}");
}

#[test]
fn a_point_like_spot_in_a_plane_is_projected() {
    let text = "u_t = u_xx + u_yy; x in [-2, 2]; y in [-2, 2]; periodic; t in [0, 0.04]
                u(x, y, 0) = 1e10*exp(-1e10*((x - 0.1)^2 + y^2))";
    assert_right(&solved(text, 1e-3), &[0.1, 0.0], 1.0 / 0.16);
}

#[test]
fn a_small_disc_of_source_gives_its_heat() {
    let text = "u_t = u_xx + u_yy + if((x - 0.4)^2 + (y - 0.3)^2 < 1e-6, 1e6, 0)*if(t < 0.1, 1, 0)
                x in [0, 1]; y in [0, 1]; periodic; t in [0, 0.6]; u(x, y, 0) = 0";
    assert_right(&solved(text, 1e-4), &[0.9, 0.9], 0.1 * PI);
}

#[test]
fn a_peak_that_no_grid_can_hold_is_admitted_with_its_place() {
    let text = "u_tt = u_xx + u_yy; x in [0, 1]; y in [0, 1]; periodic; t in [0, 0.1]; u_t(x, y, 0) = 0
                u(x, y, 0) = exp(-1e10*((x - 0.123)^2 + (y - 0.7)^2))";
    assert_admits(&solved(text, 1e-3), "x = 0.12");
}

#[test]
fn data_that_reach_the_cap_on_the_search_are_admitted() {
    let text = "u_t = u_xx + exp(-1e14*(x - t)^2); x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 0";
    assert_admits(&solved(text, 1e-9), "too short");
}

#[test]
fn a_narrow_peak_in_a_table_or_a_closure_is_kept() {
    let peak = |x: f64| (-((x - 0.3137) / 5e-4).powi(2)).exp() / 5e-4;
    let values = (0..=8000).map(|node| peak(f64::from(node) / 8000.0)).collect();
    let table = Initial::Table { shape: vec![8001], coordinates: None, values, elements: None };
    for initial in [table, Initial::Function(Arc::new(move |x| peak(x[0])))] {
        let problem =
            Instance { initial: vec![Some(initial)], ..instance(&format!("u_t = u_xx; t in [0, 2]; {INSULATED}")) };
        assert_right(&finished(&problem, &Request { accuracy: Some(1e-3), ..Request::default() }), &[0.5], PI.sqrt());
    }
}

#[test]
fn singular_data_are_no_hidden_features() {
    let sphere =
        "u_t = u_xx + 2*u_x/x; u(x, 0) = sin(pi*x)/(pi*x); x in [0, 1]; t in [0, 0.1]; u_x(0, t) = 0; u(1, t) = 0";
    assert_right(&solved(sphere, 1e-6), &[0.0], (-0.1 * PI * PI).exp());
}

#[test]
fn a_faint_kink_that_a_wall_sends_into_a_wave_is_covered() {
    let carried = "u_t + u_x = 0; x in [0, 1]; t in [0, 0.8]";
    let cases = [
        (format!("{carried}; u(x, 0) = sin(x); u(0, t) = -sin(t) + 0.001*t"), 0.8, 0.0),
        (format!("{carried}; u(x, 0) = sin(5*x); u(0, t) = -sin(5*t) + 0.001*max(t - 0.3, 0)"), 0.5, -1.5_f64.sin()),
    ];
    for (text, kink, truth) in cases {
        assert_right(&solved(&text, 1e-5), &[kink], truth);
    }
}

#[test]
fn a_faint_jump_that_is_carried_is_admitted() {
    let carried = "u_t + u_x = 0; x in [0, 1]; t in [0, 0.7]";
    for data in [
        "periodic x; u(x, 0) = sin(2*pi*x) + 3e-5*if(0.3 < x < 0.6, 1, 0)",
        "u(x, 0) = sin(3*x); u(0, t) = -sin(3*t) + 3e-5*if(t > 0.2, 1, 0)",
    ] {
        let run = solved(&format!("{carried}; {data}"), 1e-5);
        assert_admits(&run, "jump");
        assert!(run.estimate.unwrap().error > 2e-5, "{:?}", run.estimate);
    }
}

/// Diffusion rounds a kink by the jump in its slope times `sqrt(D*t/pi)`.
#[test]
fn elements_see_the_thin_layer_that_rounds_a_kink() {
    let text = "u_t = 1e-9*u_xx; x in [0, 10]; t in [0, 1]; u(x, 0) = min(10 + 5*x, 30); u(0, t) = 10; u(10, t) = 30";
    let run = finished(&instance(text), &Request { space: Some(Space::Elements), ..Request::default() });
    assert_right(&run, &[4.0], 30.0 - 5.0 * (1e-9 / PI).sqrt());
}

#[test]
fn a_step_does_not_stride_over_a_narrow_range_of_an_integral() {
    let text =
        format!("u_t = 1e-3*u_xx + if(0.5 < integral(u, x) < 0.501, 0.01, 1); u(x, 0) = 0; t in [0, 1]; {INSULATED}");
    let run = solved(&text, 1e-3);
    assert!((run.samples.probe(0, 0, &[0.5]).unwrap() - 0.901).abs() <= run.estimate.unwrap().error);
}

/// Past the end point of the titration the positive root is `K/0.01`, and the other is -0.01.
#[test]
fn a_field_with_no_time_derivative_stays_on_its_branch() {
    for balance in ["h - K/h = c", "h^2 - c*h - K = 0"] {
        let text = format!("K = 1e-14; c_t = -1e-4; c(0) = 0.01; {balance}; guess h = 0.01; t in [0, 200]");
        assert_right(&solved(&text, 1e-7), &[], 1e-12);
    }
}

#[test]
fn a_removable_pole_is_no_end_of_a_branch() {
    let text =
        format!("u_t = u_xx; u(x, 0) = 0.2 + cos(pi*x); h + sin(h)/h = u + 1; guess h = 0.5; t in [0, 3]; {INSULATED}");
    let run = solved(&text, 1e-6);
    let h = run.samples.probe(1, 0, &[0.5]).unwrap();
    assert!(run.warnings.is_empty() && (h + h.sin() / h - 1.2).abs() < 1e-6, "{h}, {:?}", run.warnings);
}

/// The driven mode grows as `t*sin(w*t)/(2*w)`, but not on grids that shift its frequency.
#[test]
fn a_resonance_is_not_lost_to_the_dispersion_of_coarse_grids() {
    let text = "w = 25*pi; u_tt = u_xx + sin(w*x)*cos(w*t); x in [0, 1]; t in [0, 50.02]; u = 0 on boundary
                u(x, 0) = 0; u_t(x, 0) = 0";
    let run = solved(text, 0.1);
    let error = run.samples.probe(0, 0, &[0.02]).unwrap() - 50.02 / (50.0 * PI);
    assert!(error.abs() < 0.1, "{error} on {:?}", run.method);
}

#[test]
fn the_last_step_is_not_stretched_over_a_pulse() {
    let text = "u_t = 1e7*exp(-((t - 0.999999)/1e-7)^2); u(0) = 1; t in [0, 1]";
    let request = Request { time: Some(Time::Dopri5), tolerance: Some(1e-8), ..Request::default() };
    let run = finished(&instance(text), &request);
    assert!((run.samples.fields[0][0] - 1.0 - PI.sqrt()).abs() < 1e-6);
}

#[test]
fn a_ripple_that_the_steps_damp_away_is_in_the_estimate() {
    let text = "u_t + u_xxx = 0; x in [0, 1]; periodic x; t in [0, 0.004]; u(x, 0) = sin(2*pi*x) + 0.02*sin(60*pi*x)";
    let request = Request { space: Some(Space::Fd4), accuracy: Some(1e-2), budget: Some(0.3), ..Request::default() };
    let run = finished(&instance(text), &request);
    assert!(run.estimate.is_none_or(|estimate| estimate.error > 0.01), "{:?}", run.estimate);
}

/// The sink draws the flux of the decaying sine through a layer of width `sqrt(D/K)`.
#[test]
fn the_layer_at_the_edge_of_a_strong_sink_is_seen() {
    let text = "u_t = 1e-3*u_xx - u*if(x > 0.5, 1e9, 0); x in [0, 1]; t in [0, 1]; u = 0 on boundary
                u(x, 0) = if(x < 0.5, sin(2*pi*x), 0)";
    assert_right(&solved(text, 1e-5), &[0.5], 1e-6 * TAU * (-1e-3 * TAU * TAU).exp());
}

#[test]
fn a_slight_kink_at_the_seam_is_covered() {
    let text = "u_t = -(u^2)_x + 0.02*u_xx; x in [-1, 1]; periodic x; t in [0, 6]
                u(x, 0) = (1 - x^2)*exp(-30*(x + 0.5)^2); exact u = cole_hopf";
    let run = finished(&instance(text), &Request::default());
    assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?}", run.estimate);
}

#[test]
fn a_jump_that_is_carried_and_smeared_is_still_a_jump() {
    let text = "q_t + (2 + sin(2*pi*x))*q_x = 0; x in [0, 1]; periodic x; t in [0, 1]; q(x, 0) = if(x < 0.5, x, 0)";
    let run = finished(&instance(text), &Request { budget: Some(0.1), ..Request::default() });
    assert_eq!(run.estimate.unwrap().norm, Norm::L1);
}

#[test]
fn growth_from_below_rounding_is_admitted_and_plain_decay_is_not() {
    let from_one = "u_t = if(t < 20, -4, 1)*(u - 1)*(2 - u); u(0) = 1.5; t in [0, 110]";
    assert_admits(&solved(from_one, 1e-3), "");
    assert_admits(&solved("u_t = if(t < 200, -5, 5)*u*(1 - u); u(0) = 0.5; t in [0, 400]", 1e-3), "logarithm");
    let epidemic = "s_t = -3*s*n; n_t = 3*s*n - n; s(0) = 1; n(0) = 1e-6; t in [0, 2000]";
    assert_right(&solved(epidemic, 1e-6), &[], 0.0);
}

#[test]
fn the_rounding_of_a_late_time_is_in_the_estimate() {
    let text = "u_t = 1e3*exp(-(1e3*(t - 1.7e9) - 500)^2); u(1.7e9) = 0; t in [1.7e9, 1.7e9 + 1]";
    let run = solved(text, 1e-2);
    assert_right(&run, &[], PI.sqrt());
    assert!(run.estimate.unwrap().error > 1e-4);
}

#[test]
fn rounding_over_many_steps_is_in_the_estimate() {
    let run = solved("u_tt = -u; u(0) = 1; u_t(0) = 0; t in [0, 200*pi]", 1e-20);
    assert!(run.estimate.unwrap().error > (run.samples.frame(0, 0)[0] - (100.0 * TAU).cos()).abs().max(1e-12));
}

#[test]
fn a_flux_that_holds_both_slopes_conserves() {
    let text = "D = u^5*(u_x^2 + u_y^2); u_t = (D*u_x)_x + (D*u_y)_y; x, y in [-2, 2]; periodic; t in [0, 1]
                u(x, y, 0) = max(0, 1 - x^2 - y^2)";
    let run =
        finished(&instance(text), &Request { intervals: Some(vec![24]), times: vec![0.0, 1.0], ..Request::default() });
    let [before, after] = [0, 1].map(|time| run.samples.summary(0, time));
    assert!((after.integral - before.integral).abs() < 1e-12 && after.max < 0.9 * before.max, "{before:?} {after:?}");
}

#[test]
fn a_run_that_does_not_conserve_what_its_equation_does_says_so() {
    let warns = |reaction: &str, intervals: usize| {
        let text = format!(
            "u_t = (u^3 - u - 0.0004*u_xx)_xx{reaction}; t in [0, 0.05]; {INSULATED}; u_xxx(0, t) = 0; u_xxx(1, t) = 0
             u(x, 0) = 0.2 + 0.1*cos(9*pi*x) + 0.1*cos(14*pi*x) + 0.05*cos(pi*x)"
        );
        let request = Request { intervals: Some(vec![intervals]), ..Request::default() };
        has_warning(&finished(&instance(&text), &request), "not-conserved")
    };
    assert_eq!([warns("", 128), warns("", 512), warns(" - u", 128)], [true, false, false]);
}

#[test]
fn a_fixed_grid_projects_when_asked_to() {
    let problem = instance(&format!("u_t = u_xx; t in [0, 2]; {INSULATED}; u(x, 0) = 1e5*exp(-1e10*(x - 0.41)^2)"));
    let mean = |project| {
        let run = finished(&problem, &Request { intervals: Some(vec![40]), project, ..Request::default() });
        assert_eq!(run.method.project, project);
        run.samples.summary(0, 0).integral
    };
    assert!(mean(false) == 0.0 && (mean(true) - PI.sqrt()).abs() < 1e-5, "{}", mean(true));
}

#[test]
fn harmonics_beyond_a_gap_in_the_spectrum_are_not_dropped() {
    let ring = "x in [0, 1]; periodic x; t in [0, 0.1]";
    assert_right(&solved(&format!("u_t = u^2; {ring}; u(x, 0) = sin(20*pi*x)"), 1e-6), &[0.025], 1.0 / 0.9);
    assert_right(&solved(&format!("u_t = -u^3; {ring}; u(x, 0) = sin(80*pi*x)"), 1e-6), &[0.00625], 1.2_f64.powf(-0.5));
    assert_right(&solved(&format!("u_t = 10*cos(40*pi*x)*u; {ring}; u(x, 0) = 1"), 1e-6), &[0.0], 1_f64.exp());
    let plane = format!("u_t = u^2; {ring}; y in [0, 1]; periodic y; u(x, y, 0) = sin(20*pi*y)");
    assert_right(&solved(&plane, 1e-3), &[0.3, 0.025], 1.0 / 0.9);
}

/// The field `u` is at rest, so no step passes through the range in which it feeds `v`.
#[test]
fn a_narrow_range_of_a_field_between_two_nodes_is_seen() {
    let text = "u_t = 1e-3*u_xx; v_t = v_xx + 1e3*exp(-((u - 0.435)/1e-3)^2); x in [0, 1]; t in [0, 3]
                u(x, 0) = x; u(0, t) = 0; u(1, t) = 1; v(x, 0) = 0; v(0, t) = 0; v(1, t) = 0";
    assert_right(&solved(text, 1e-5), &[0.2], PI.sqrt() * 0.2 * 0.565);
}

#[test]
fn a_thin_piece_beside_a_wall_is_no_mismatch() {
    let warns = |data: &str| {
        let text = format!("u_t = u_xx; x in [0, 1]; t in [0, 0.01]; u(0, t) = 0; u(1, t) = 0; u(x, 0) = {data}");
        solved(&text, 1e-3).warnings.iter().any(|warning| warning.message.contains("miss the boundary condition"))
    };
    assert!(!warns("if(1e-3 < x < 2e-3, 1, 0)") && warns("if(x < 2e-3, 1, 0)"));
}

#[test]
fn data_whose_terms_cancel_hide_nothing() {
    let pulses =
        "u_tt = u_xx; x in [0, 1]; t in [0, 0.3]; exact u = exp(-((x - 0.5 - t)/0.1)^2) + exp(-((x - 0.5 + t)/0.1)^2)";
    let run = solved(pulses, 1e-4);
    assert!(run.warnings.is_empty() && (run.samples.probe(0, 0, &[0.8]).unwrap() - 1.0).abs() < 1e-4);
    let nothing = "sin(7*x + y)^2 + cos(7*x + y)^2 - 1";
    let plane = format!(
        "u_t = u_xx + u_yy + {nothing}; x in [0, 2*pi]; y in [0, 2*pi]; periodic; t in [0, 1]; u(x, y, 0) = sin(x)"
    );
    assert_right(&solved(&plane, 1e-6), &[1.0, 1.0], 1_f64.sin() / 1_f64.exp());
}

#[test]
fn a_brief_window_that_a_field_at_rest_places_is_seen() {
    let at_rest = "a_t = 0; a(0) = 0.49; t in [0, 1]";
    assert_right(&solved(&format!("{at_rest}; z_t = if(abs(a - t) < 1e-3, 1e3, 0); z(0) = 0"), 1e-4), &[], 2.0);
    let smooth = format!("{at_rest}; z_t = 1e3*exp(-((a - t^2)/1e-4)^2); z(0) = 0");
    assert_right(&solved(&smooth, 1e-4), &[], 0.1 * PI.sqrt() / 1.4 * (1.0 + 3e-8 / (16.0 * 0.49 * 0.49)));
}

/// The steady state is linear in the integral of `k`.
#[test]
fn a_narrow_peak_of_a_diffusivity_that_stands_on_a_node_is_seen() {
    let text = "u_t = (k*u_x)_x; k = 1 + exp(-((u - 0.5)/0.002)^2); x in [0, 1]; t in [0, 5]
                u(x, 0) = x; u(0, t) = 0; u(1, t) = 1";
    assert_right(&solved(text, 1e-5), &[0.2], 0.2 * (1.0 + 0.002 * PI.sqrt()));
}

#[test]
fn errors_that_cancel_between_a_decay_and_a_regrowth_are_not_relied_on() {
    for rate in [25, 35, 60] {
        let run = finished(
            &instance(&format!(
                "u_t = 1e-3*u_xx - {rate}*pi*cos(pi*t)*u; x in [0, 1]; t in [0, 1]; periodic x
                 exact u = sin(2*pi*x)*exp(-0.004*pi^2*t - {rate}*sin(pi*t))"
            )),
            &Request::default(),
        );
        assert!(error(&run) <= run.estimate.unwrap().error, "{rate}: {} and {:?}", error(&run), run.estimate);
    }
}

#[test]
fn rounding_that_an_unstable_mode_multiplies_enters_the_estimate() {
    let text = "u_t = u_xx + 30*u; x in [0, 1]; t in [0, 1]
                exact u = sin(2*pi*x)*exp((30 - 4*pi^2)*t) + 1e-9*sin(pi*x)*exp((30 - pi^2)*t)";
    for space in [None, Some(Space::Fd8)] {
        let run = finished(&instance(text), &Request { space, budget: Some(0.2), ..Request::default() });
        assert!(error(&run) <= run.estimate.unwrap().error, "{space:?}: {} and {:?}", error(&run), run.estimate);
    }
}

#[test]
fn a_departure_below_the_rounding_of_an_unstable_value_is_admitted() {
    for text in [
        "u_t = 30*(u - 300) + 1e-12; u(0) = 300; t in [0, 1]",
        "u_t = u_xx + (u - 300)*(301 - u); x in [-20, 100]; t in [0, 35]; exact u = 300 + 1/(1 + exp(x/sqrt(6) - 5*t/6))^2",
    ] {
        assert_admits(&solved(text, 1e-3), "unstable value");
    }
}

/// The mean drifts by the error in the source's integral, which falls far more slowly than a spectral tail does.
#[test]
fn a_weakly_singular_source_between_insulated_walls_is_bounded() {
    for text in [
        "u_t = u_xx - 3.75*sqrt(x); u_x(1, t) = 2.5; t in [0, 10]; exact u = x^2.5",
        "u_t = u_xx + x^1.5 - 0.75*t/sqrt(x); u_x(1, t) = 1.5*t; t in [0, 1]; exact u = t*x^1.5",
    ] {
        let request = Request { accuracy: Some(1e-3), budget: Some(0.1), ..Request::default() };
        let run = finished(&instance(&format!("{text}; x in [0, 1]; u_x(0, t) = 0")), &request);
        assert!(error(&run) <= run.estimate.unwrap().error, "{} and {:?} for {text}", error(&run), run.estimate);
    }
}

/// The layer at each wall is `8t i²erfc(z)` high, with `z = x/(2√t)`, on top of `x(1 - x) - 2t`.
#[test]
fn the_layer_that_a_wall_holds_back_is_seen_at_an_early_output() {
    let text = "u_t = u_xx; x in [0, 1]; t in [0, 1e-4]; u(x, 0) = x*(1 - x); u = 0 on boundary";
    let (t, run) = (5e-6, finished(&instance(text), &Request { times: vec![5e-6, 1e-4], ..Request::default() }));
    for (z, erfc) in [(0.3, 0.671373241), (0.7, 0.322198806), (1.5, 0.033894854)] {
        let (x, gaussian) = (2.0 * z * f64::sqrt(t), f64::exp(-z * z) / PI.sqrt());
        assert_right(&run, &[x], x * (1.0 - x) - 2.0 * t + 2.0 * t * ((1.0 + 2.0 * z * z) * erfc - 2.0 * z * gaussian));
    }
}

#[test]
fn elements_admit_what_two_of_their_runs_would_share() {
    for (text, words) in [
        ("u_t = u_xx - 3.75*sqrt(x); u_x(0, t) = 0; u_x(1, t) = 2.5; u(x, 0) = x^2.5", "singular"),
        ("u_t = u_xx + 35*u; u = 0 on boundary; u(x, 0) = sin(2*pi*x)", "rounding"),
    ] {
        let request = Request { space: Some(Space::Elements), budget: Some(0.05), ..Request::default() };
        assert_admits(&finished(&instance(&format!("{text}; x in [0, 1]; t in [0, 1]")), &request), words);
    }
}

#[test]
fn initial_data_that_are_a_thin_layer_at_a_wall_are_bounded() {
    for age in [0.003, 0.01, 0.03] {
        let text = format!(
            "u_t = 1.2e-5*u_xx; x in [0, 0.1]; t in [0, 60]; exact u = 293 + 50*erfc(x/2/sqrt(1.2e-5*(t + {age})))"
        );
        let run = solved(&text, 1e-3);
        assert!(error(&run) <= run.estimate.unwrap().error, "{} and {:?} for {age}", error(&run), run.estimate);
    }
}

/// Inside, the solution is back at its start. The truths are Duhamel's integrals, and for convection a characteristic.
#[test]
fn a_wall_remembers_a_forcing_that_the_interior_has_forgotten() {
    let duhamel = |kernel: fn(f64) -> f64| {
        (0..4000).map(|k| (f64::from(k) + 0.5) / 4000.0).map(|s| (TAU * s).sin() * kernel(1.0 - s)).sum::<f64>()
            / 4000.0
    };
    let ranges = "x in [0, 1]; t in [0, 1]; u(x, 0) = 0";
    let run = solved(&format!("u_t + 1e-4*u_x = sin(2*pi*t); {ranges}; u(0, t) = 0"), 1e-3);
    assert!((run.samples.probe(0, 0, &[5e-5]).unwrap() + 1.0 / PI).abs() <= run.estimate.unwrap().error);
    let run = solved(&format!("u_t = 1e-7*u_xx + x*sin(2*pi*t); {ranges}; u_x = 0 on boundary"), 1e-5);
    assert_right(&run, &[0.0], duhamel(|age| 2.0 * (1e-7 * age / PI).sqrt()));
}

#[test]
fn a_field_survives_at_an_isolated_zero_of_its_decay() {
    let run = solved("u_t = -1e7*(x - 0.37)^2*u; x in [0, 1]; t in [0, 1]; u(x, 0) = 1", 1e-3);
    assert_right(&run, &[0.37], 1.0);
}

#[test]
fn a_jump_in_a_source_leaves_a_layer_however_weak_the_diffusion() {
    let text = format!("u_t = 1e-8*u_xx + if(x < 0.5, 1, 0); {INSULATED}; t in [0, 1]; u(x, 0) = 0");
    assert_right(&solved(&text, 1e-3), &[0.5], 0.5);
}

#[test]
fn the_estimate_holds_at_a_cusp_of_a_coefficient() {
    let text = "u_t = -u*sqrt(abs(x - 0.37)); x in [0, 1]; t in [0, 1]; u(x, 0) = 1";
    assert_right(&solved(text, 1e-2), &[0.37], 1.0);
}

/// The partial derivatives of a step are those of a linear problem. The spot heats itself faster than it spreads.
#[test]
fn a_narrow_spot_ignites_a_source_that_is_a_step_of_the_field() {
    let text =
        format!("u_t = 1e-4*u_xx + if(u > 0.5, 1e5, 0); {INSULATED}; t in [0, 1]; u(x, 0) = exp(-((x - 0.3)/1e-4)^2)");
    let run = solve(&instance(&text), &Request { budget: Some(0.1), ..Request::default() }).unwrap();
    let is_admitted = run.failure.is_some() || has_warning(&run, "accuracy-not-met");
    assert!(is_admitted || run.samples.probe(0, 0, &[0.3]).unwrap() > 9e4, "{:?}", run.estimate);
}

#[test]
fn an_event_sees_a_feature_that_is_gone_by_the_first_output() {
    let spot = "u_t = 1e-4*u_xx; u(x, 0) = exp(-((x - 0.3)/5e-4)^2); u = 0 on boundary";
    let heated = |when: &str| format!("u_t = 1e-2*u_xx; u(x, 0) = 0; u_x(0, t) = if({when}, -1e3, 0); u(1, t) = 0");
    for (text, condition, time) in [
        (spot, "u(0.3, t) = 0.5", 1.875e-3),
        (spot, "maximum(u, x) = 0.5", 1.875e-3),
        (spot, "integral(u^2, x) = 2.5e-4*sqrt(pi/2)", 1.875e-3),
        (&heated("t < 1e-4"), "u(0, t) > 1", PI / 4e4),
        (&heated("1 < t < 1.0001"), "u(0, t) > 1", 1.0 + PI / 4e4),
        (&heated("t > 1"), "u(0, t) > 1", 1.0 + PI / 4e4),
    ] {
        let run = solved(&format!("{text}; x in [0, 1]; t in [0, 200]; event e: {condition}"), 1e-3);
        let found = &run.reports.events[0];
        assert!(
            found.values.len() == 1 && (found.values[0] - time).abs() <= found.error.unwrap(),
            "{condition}: {found:?}"
        );
    }
}

#[test]
fn a_threshold_is_seen_that_a_field_passes_only_at_its_crest() {
    let text = "v_t = cos(t); u_t = if(v > 0.9999, 1, 0); v(0) = 0; u(0) = 0; t in [0, 50]";
    assert_right(&solved(text, 1e-4), &[], 16.0 * 0.9999_f64.acos());

    // `a` is above 402.5 within 1/160 of 0.50625.
    let text = "a'' = -800; u'' = -if(a > 402.5, 1000, 0); a(0) = 300; a(1) = 305; u(0) = 0; u(1) = 0";
    assert_right(&solved(text, 1e-2), &[0.25], 12.5 * 0.25 * 0.49375);

    let text = "s = sin(pi*x/1.1); v_t = v_xx + (pi/1.1)^2*s; u_t = u_xx + if(v > 0.9999, 1000, 0); x in [0, 1]
                t in [0, 1]; v(x, 0) = s; u(x, 0) = 0; v = s on boundary; u_x = 0 on boundary";
    for space in [Space::Fd4, Space::Elements] {
        let request = Request { space: Some(space), budget: Some(0.1), ..Request::default() };
        let run = solve(&instance(text), &request).unwrap();
        let total = run.samples.times.first().map(|_| run.samples.summary(1, 0).integral);
        let error = total.map(|total| (total - 2200.0 / PI * 0.9999_f64.acos()).abs());
        assert!(error.zip(run.estimate).is_none_or(|(error, own)| error <= own.error), "{error:?}, {:?}", run.estimate);
    }
}

#[test]
fn a_crest_that_passes_an_unstable_state_between_the_nodes_ignites() {
    let text = format!(
        "u_t = 1e-9*u_xx + u*(1 - u)*(u - 0.5); {INSULATED}; t in [0, 200]; u(x, 0) = 0.5001*exp(-((x - 0.4137)/0.06)^2)"
    );
    let run = solved(&text, 1e-2);
    assert!(
        (run.samples.probe(0, 0, &[0.4137]).unwrap() - 1.0).abs() <= run.estimate.unwrap().error,
        "{:?}",
        run.method
    );
}

#[test]
fn a_substrate_runs_out_and_stays_so() {
    assert_right(&solved("u_t = -10*u/(1e-6 + u); u(0) = 100; t in [0, 12]", 1e-3), &[], 0.0);
    assert_right(&solved("u_t = -10*u^2/(1e-6 + u)^2; u(0) = 100; t in [0, 12]", 1e-3), &[], 0.0);
    let line = format!("u_t = 1e-3*u_xx - 10*u/(1e-6 + u); {INSULATED}; t in [0, 12]; u(x, 0) = 100 + cos(pi*x)");
    let run = solve(&instance(&line), &Request { budget: Some(0.1), ..Request::default() }).unwrap();
    assert!(run.failure.is_some() || run.samples.probe(0, 0, &[0.5]).unwrap().abs() < 1e-3, "{:?}", run.estimate);
}

/// As in the rates of Hodgkin and Huxley.
#[test]
fn a_removable_singularity_is_passed_in_few_steps() {
    let text = "v_t = 1; a_t = (v + 40)/(1 - exp(-(v + 40))); v(0) = -50; a(0) = 0; t in [0, 20]";
    let with_pole = solved(text, 1e-6).stats.steps;
    let without = solved(&text.replace("(v + 40)/(1 - exp(-(v + 40)))", "log(1 + exp(v + 40))"), 1e-6).stats.steps;
    assert!(with_pole < 2 * without, "{with_pole} and {without}");
}

#[test]
fn the_estimate_holds_at_a_kink_that_a_fast_reaction_makes() {
    let text = "v_t = -1e3*u*v; u_t = -1e3*u*v; x in [0, 1]; t in [0, 100]; u(x, 0) = x; v(x, 0) = 0.637";
    assert_right(&solved(text, 1e-2), &[0.637], 0.637 / (1.0 + 0.637e5));
}

#[test]
fn a_field_survives_at_a_zero_of_a_brief_decay() {
    for pulse in ["exp(-t/0.01)", "exp(-((t - 0.43)/0.01)^2)"] {
        let text = format!("u_t = -1e9*(x - 0.317)^2*{pulse}*u; x in [0, 1]; t in [0, 1]; u(x, 0) = 1");
        assert_right(&solved(&text, 1e-2), &[0.317], 1.0);
    }
}

#[test]
fn a_faint_ripple_is_kept_if_its_wave_grows() {
    let text =
        "u_t = -2*u_xx - u_xxxx - 0.5*u; x in [0, 200*pi]; periodic; t in [0, 25]; u(x, 0) = cos(x/100) + 1e-5*cos(x)";
    assert_right(&solved(text, 1e-2), &[0.0], 1e-5 * 12.5_f64.exp() + (25.0_f64 * (2e-4 - 1e-8 - 0.5)).exp());
}

/// It has not yet broken, so it keeps its height.
#[test]
fn a_limited_scheme_does_not_damp_a_nonlinear_ripple_away() {
    let text = "u_t + u*u_x = 0; x in [0, 1]; periodic; t in [0, 0.5]; u(x, 0) = 1 + 0.001*sin(2*pi*100*x)";
    let run = solved(text, 1e-4);
    assert!(run.samples.summary(0, 0).max > 1.0009 || has_warning(&run, "accuracy-not-met"), "{:?}", run.method);
}

/// The variance settles at the diffusivity, and the mass is kept.
#[test]
fn a_thin_peak_of_a_linear_problem_is_no_shock() {
    let text =
        "u_t = (x*u)_x + 1e-7*u_xx; x in [-1, 1.3]; t in [0, 20]; u(x, 0) = 1e-3*exp(-25*x^2); u = 0 on boundary";
    let run = solved(text, 1e-2);
    let error = (run.samples.probe(0, 0, &[0.0]).unwrap() - 2e-4 / 2e-7_f64.sqrt()).abs();
    assert!(
        !has_warning(&run, "shock") && (error < 1e-2 || has_warning(&run, "accuracy-not-met")),
        "{:?}",
        run.warnings
    );
}

/// It is the inverse of `t = 1/u0 - 1/u + log(u*(1 - u0)/(u0*(1 - u)))`.
#[test]
fn the_estimate_holds_at_an_ignition_after_a_long_wait() {
    let time = |u: f64| 1e4 - u.recip() + (u * 9999.0 / (1.0 - u)).ln();
    let run = solved("u_t = u^2 - u^3; u(0) = 1e-4; t in [0, 10008]", 1e-2);
    let (u, error) = (run.samples.fields[0][0], run.estimate.unwrap().error);
    assert!(time(u - error) < 10008.0 && 10008.0 < time(u + error), "{u} and {error}");
}
