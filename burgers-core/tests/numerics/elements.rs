//! Moving spectral elements against closed forms.

use burgers_core::{Cause, Mesh, Request, SimdLevel, Space, Time, solve, with_simd_level};

use crate::*;

const FRONT: &str = "(1 - tanh((x - 1/4 - t/2)/(4*nu)))/2";
const UNIT: &str = "x in [0, 1]; t in [0, 1]";

fn on_elements() -> Request {
    Request { space: Some(Space::Elements), ..Request::default() }
}

fn travelling(viscosity: f64) -> String {
    format!("nu = {viscosity}; u_t + u*u_x = nu*u_xx; {UNIT}; exact u = {FRONT}")
}

/// The default accuracy is met in the max norm, on nodes that crowd into every front, and the estimate covers the error.
fn assert_all_solved(request: &Request, texts: &[String]) {
    for text in texts {
        let run = finished(&instance(text), request);
        let estimate = run.estimate.unwrap_or_else(|| panic!("{:?} on {text}", run.warnings));
        assert_eq!((run.method.space, estimate.accuracy_met), (Space::Elements, Some(true)), "{text}");
        assert!(error(&run) <= estimate.error, "{} is above {estimate:?} on {text}", error(&run));
    }
}

#[test]
fn every_kind_of_wall_holds() {
    let front = format!("nu = 1e-4; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1.5]; exact u = {FRONT}");
    let growth = format!("u_t = u_xx; {UNIT}; exact u = exp(x + t)/10");
    assert_all_solved(
        &on_elements(),
        &[
            front.clone(),
            format!("{front}; u(0, t) = 1; 2*nu*u_x(1, t) = u(1, t)^2 - u(1, t)"),
            format!("{growth}; u_t(0, t) = u_x(0, t); u_x(1, t) - u(1, t)^4 = exp(1 + t)/10 - exp(4 + 4*t)/1e4"),
            "u_tt = u_xx; x in [0, 1]; t in [0, 3]; u_x(0, t) = 0; u_x(1, t) = 0; exact u = cos(pi*x)*cos(pi*t)".into(),
            "u_tt = u_xx; x in [0, 1]; t in [0, 0.52]; u(0, t) = 0; u_t(1, t) + u_x(1, t) = 0
             exact u = exp(-((x - 0.5 - t)/0.05)^2)"
                .into(),
            "u_t = 1e-6*(u_rr + 2*u_r/r); r in [0, 1]; t in [0, 1]; u_r(0, t) = 0; u(1, t) = 0
             exact u = exp(-r^2/(4e-6*(t + 0.1)))*(0.1/(t + 0.1))^1.5"
                .into(),
        ],
    );
}

#[test]
fn the_scale_and_the_offset_of_a_field_do_not_matter() {
    let texts = [
        format!("nu = 1e-4; u_t + 1e9*u*u_x = nu*u_xx; {UNIT}; exact u = 1e-9*{FRONT}"),
        format!("nu = 1e-7; u_t + u*u_x = nu*u_xx; {UNIT}; exact u = 0.5 - tanh((x - 1/4 - t/2)/(2e3*nu))/1e3"),
        format!("u_t = 1e-6*u_xx + 1e-9*sin(pi*x); {UNIT}; exact u = 1e-3*sin(pi*x)*(1 - exp(-1e-6*pi^2*t))/pi^2"),
        travelling(1e-4).replace("[0, 1]; t", "[1000, 1001]; t").replace("1/4", "1000.25"),
    ];
    assert_all_solved(&on_elements(), &texts);
    let offset = format!("nu = 1e-4; u_t + (u - 101325)*u_x = nu*u_xx; {UNIT}; exact u = 101325 + {FRONT}");
    assert_all_solved(&Request { accuracy: Some(1e-5), ..on_elements() }, &[offset]);
}

#[test]
fn data_that_jump_are_followed_from_the_start() {
    let (walls, heat) = ("u(0, t) = 1; u(1, t) = 0", format!("u_t = 1e-6*u_xx; {UNIT}; u(1, t) = 0"));
    assert_all_solved(
        &on_elements(),
        &[
            format!("{}; u(x, 0) = if(x < 1/4, 1, 0); {walls}", travelling(1e-5)),
            format!(
                "u_t + u_x/2 = 1e-7*u_xx; {UNIT}; u(x, 0) = if(x < 0.2, 1, 0); {walls}
                 exact u = erfc((x - 0.2 - t/2)/sqrt(4e-7*t))/2"
            ),
            format!("{heat}; u(x, 0) = 0; u(0, t) = 1; exact u = erfc(x/sqrt(4e-6*t))"),
            format!("{heat}; u(x, 0) = 0; u(0, t) = if(t < 0.5, 0, 1); exact u = erfc(x/sqrt(4e-6*(t - 0.5)))"),
        ],
    );
}

/// Each `exact` here is the steady state.
#[test]
fn an_interface_keeps_its_edge_and_its_flux() {
    let start = "x in [0, 1]; u(x, 0) = 0";
    assert_all_solved(
        &on_elements(),
        &[
            format!(
                "u_t = (if(x < 0.3, 1, 0.001)*u_x)_x; {start}; t in [0, 5000]; u(0, t) = 0; u(1, t) = 1
                 exact u = if(x < 0.3, x, 0.3 + 1000*(x - 0.3))/700.3"
            ),
            format!(
                "u_t = u_xx + if(x < 0.5, 2, 0); {start}; t in [0, 5]; u(0, t) = 0; u(1, t) = 0
                 exact u = if(x < 0.5, 0.75*x - x^2, (1 - x)/4)"
            ),
            format!(
                "u_t = 0.01*u_xx - (if(x < 0.5, 1, 2)*u)_x; {start}; t in [0, 20]; u(0, t) = 1; u_x(1, t) = 0
                 exact u = if(x < 0.5, 1 - exp(100*(x - 0.5))/2, 0.5)"
            ),
        ],
    );
}

#[test]
fn systems_may_couple_their_time_derivatives_or_not_diffuse() {
    let start = format!("nu = 1e-4; w = {FRONT}; {UNIT}");
    assert_all_solved(
        &on_elements(),
        &[
            format!(
                "{start}; u_t + v_t + (u + v)*(u + v)_x = nu*(u_xx + v_xx); v_t - u_t = nu*(v_xx - u_xx)
                 exact u = w/2; exact v = w/2"
            ),
            format!("{start}; u_t + u*u_x = nu*u_xx; v_t = u_x; exact u = w; exact v = -2*w"),
            "u_t + u_x + u*u_x = u_xxt; x in [-60, 80]; t in [0, 10]; exact u = 1.5*sech((x - 1.5*t)/sqrt(12))^2"
                .into(),
        ],
    );
}

#[test]
fn narrow_sources_are_seen_whether_they_stand_or_travel() {
    assert_all_solved(
        &on_elements(),
        &[
            "z = (x - 0.377)/1e-5; u_t = u_xx + exp(-z^2)/(1e-5*sqrt(pi)); x in [0, 1]; t in [0, 5]; u(x, 0) = 0; u(0, t) = 0
             u(1, t) = 0; exact u = (0.377 + 0.246*x - 1e-5*(z*erf(z) + exp(-z^2)/sqrt(pi)))/2"
                .into(),
            format!("{}; w = tanh(sin(2*pi*(x - t))/0.01); x in [0, 1]; periodic x; t in [0, 0.6]; exact u = w", manufactured("U_t + U_x - 1e-4*U_xx + (2 + cos(2*pi*x))*U")),
            format!("{}; w = t*exp(-((x - 0.2 - t/2)/1e-3)^2); {UNIT}; exact u = w", manufactured("U_t - 1e-6*U_xx")),
        ],
    );
}

#[test]
fn fields_that_do_not_diffuse_may_jump_or_carry_waves() {
    let at_rest = format!(
        "u_t = 1e-4*u_xx; v_t = -u*v; {UNIT}; u_x(0, t) = 0; u_x(1, t) = 0; exact u = 1; exact v = if(x < 0.3, 1, 2)*exp(-t)"
    );
    let run = finished(&instance(&at_rest), &on_elements());
    let errors = [(0.2999999, 1.0), (0.3000001, 2.0)]
        .map(|(x, first)| run.samples.probe(1, 0, &[x]).unwrap() - first / 1_f64.exp());
    assert!(errors.iter().all(|error| error.abs() <= run.estimate.unwrap().error) && run.warnings.is_empty());
    let sound =
        "f = exp(-((x - 0.5 - t)/0.02)^2); g = exp(-((x - 0.5 + t)/0.02)^2); p_t + v_x = 0; v_t + p_x = 0; x in [0, 1]
                 t in [0, 0.3]; p(0, t) = 0; p(1, t) = 0; exact p = f + g; exact v = f - g";
    assert_all_solved(&Request { accuracy: Some(1e-3), ..on_elements() }, &[sound.into()]);
}

#[test]
fn growth_from_values_below_the_tolerance_is_never_vouched_for() {
    let fisher = "u_t = u_xx + 6*u*(1 - u); x in [-20, 60]; t in [0, 6]; exact u = 1/(1 + exp(x - 5*t))^2";
    let run = solve(&instance(fisher), &Request { budget: Some(0.2), ..on_elements() }).unwrap();
    assert!(has_warning(&run, "accuracy-not-met") || run.failure.is_some(), "{:?}", run.estimate);
}

#[test]
fn auto_takes_elements_for_thin_features_only() {
    let layer = "u_t + u_x = 1e-6*u_xx; x in [0, 1]; t in [0, 5]; u(x, 0) = 1 - x; u(0, t) = 1; u(1, t) = 0
                 exact u = 1 - exp((x - 1)/1e-6)";
    let spike =
        format!("s = t + 0.01; u_t + u_x/3 = 1e-8*u_xx; {UNIT}; exact u = exp(-(x - 0.317 - t/3)^2/(4e-8*s))/sqrt(s)");
    assert_all_solved(&Request::default(), &[travelling(1e-6), layer.into(), spike]);
    assert_eq!(finished(&instance(&travelling(0.05)), &Request::default()).method.space, Space::Chebyshev);
}

#[test]
fn the_work_hardly_depends_on_how_thin_a_travelling_front_is() {
    for viscosity in [1e-3, 1e-5, 1e-7] {
        let run = finished(&instance(&travelling(viscosity)), &Request { tolerance: Some(1e-8), ..on_elements() });
        let elements = run.samples.elements[0].edges().len() - 1;
        assert!(
            run.stats.steps < 100 && elements < 25 && error(&run) < 1e-5,
            "{:?}, {elements}, {}",
            run.stats,
            error(&run)
        );
    }
}

#[test]
fn a_front_crosses_the_seam_with_its_mass() {
    let text = "u_t + u*u_x = 1e-4*u_xx; x in [0, 1]; periodic x; t in [0, 3]; u(x, 0) = 0.5 + sin(2*pi*x)";
    let samples = finished(&instance(text), &Request { tolerance: Some(1e-8), ..on_elements() }).samples;
    // The shock moves at the mean speed, from x = 0.5, and is symmetric about the mean.
    assert!((samples.summary(0, 0).integral - 0.5).abs() < 1e-8);
    let [behind, ahead] = [-2e-4, 2e-4].map(|x| samples.probe(0, 0, &[x]).unwrap());
    assert!(behind > 0.52 && (behind + ahead - 1.0).abs() < 1e-5, "{behind} and {ahead}");
}

#[test]
fn common_nodes_draw_every_time_and_stay_bounded() {
    let problem = instance(&travelling(1e-5));
    let at = |count: u32| {
        let times = (0..=count).map(|k| f64::from(k) / f64::from(count)).collect();
        finished(&problem, &Request { times, tolerance: Some(1e-7), ..on_elements() }).samples
    };
    let (few, many) = (at(10), at(2000));
    let x = &few.grid[0].x;
    let middles: Vec<f64> = x.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
    for time in 0..few.times.len() {
        let lines: Vec<f64> = few.frame(0, time).windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        assert!(distance(&lines, &few.resample(0, time, &[&middles])) < 2e-4);
    }
    assert!(x.is_sorted_by(|a, b| a < b) && x.len() < 5000 && many.fields[0].len() <= 4_000_000);
    assert!((many.probe(0, 1000, &[0.5]).unwrap() - 0.5).abs() < 1e-4);
    assert!((many.summary(0, 1000).integral - 0.5).abs() < 1e-8);
}

#[test]
fn instruction_sets_agree_to_the_tolerance() {
    let (problem, request) = (instance(&travelling(1e-3)), Request { tolerance: Some(1e-10), ..on_elements() });
    for level in SimdLevel::available() {
        assert!(error(&with_simd_level(level, || finished(&problem, &request))) < 1e-8, "{level:?}");
    }
}

#[test]
fn what_elements_cannot_do_is_named() {
    let line = travelling(0.1);
    let plane = format!("{}; {PLANE_WAVE}", manufactured("U_t - U_xx - U_yy"));
    let dispersive = format!("u_t + u_xxx = 0; {UNIT}; periodic x; u(x, 0) = sin(2*pi*x)");
    for (text, request, reason) in [
        (&plane, on_elements(), "one dimension"),
        (&dispersive, on_elements(), "order 3"),
        (&line, Request { time: Some(Time::Rk4), ..on_elements() }, "Rosenbrock"),
        (&line, Request { dt: Some(0.1), ..on_elements() }, "--dt"),
        (&line, Request { mesh: Some(Mesh::Shishkin), ..on_elements() }, "own nodes"),
        (&line, Request { intervals: Some(vec![1 << 30]), ..on_elements() }, "at most"),
    ] {
        let refusal = solve(&instance(text), &request).map(drop).unwrap_err();
        assert!(refusal.message.contains(reason), "{refusal:?}");
    }
    for (equation, cause, words) in
        [("u_t + u*u_x = 0", Cause::Stalled, "weno5"), ("u_t = u_xx + 50*u^2", Cause::BlowUp, "blows up")]
    {
        let text = format!("{equation}; {UNIT}; periodic x; u(x, 0) = 1 + sin(2*pi*x)");
        let failure =
            solve(&instance(&text), &Request { tolerance: Some(1e-5), ..on_elements() }).unwrap().failure.unwrap();
        assert!(failure.cause == cause && failure.message.contains(words), "{failure:?}");
    }
}

/// The error in the place of a front varies over several powers of ten with where the edges happen to fall.
#[test]
fn runs_that_misplace_a_front_alike_do_not_vouch_for_it() {
    for k in 0..60 {
        let spread = |stride: f64| (f64::from(k) * stride).fract();
        let (viscosity, height, speed) =
            (1e-6 * 10_f64.powf(spread(0.618)), 0.3 + 1.7 * spread(0.414), 0.6 * spread(0.732) - 0.3);
        let text = format!(
            "u_t + u*u_x = {viscosity}*u_xx; {UNIT}; exact u = {speed} - {height}*tanh({height}*(x - 0.47 - ({speed})*t)/(2*{viscosity}))"
        );
        assert_all_solved(&Request { accuracy: Some(1e-5), ..on_elements() }, &[text]);
    }
}
