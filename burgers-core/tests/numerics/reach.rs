//! What `auto` makes of hard problems with no options: its targets, its budget, and chaos.

use burgers_core::{Mesh, Norm, Request, Run, Space, Stepping};

use crate::*;

const LORENZ: &str = "a_t = 10*(b - a); b_t = a*(28 - c) - b; c_t = a*b - 8/3*c; a(0) = 1; b(0) = 1; c(0) = 1";

fn by_default(text: &str) -> Run {
    finished(&instance(text), &Request::default())
}

fn is_quietly_met(run: &Run) -> bool {
    run.warnings.is_empty() && run.estimate.unwrap().accuracy_met == Some(true)
}

/// The Lorenz system by its Taylor series, in steps far shorter than their radius of convergence.
fn lorenz_at(end: f64) -> [f64; 3] {
    let steps = (100.0 * end).ceil();
    (0..steps as usize).fold([1.0; 3], |state, _| {
        let (mut terms, h) = (vec![state], end / steps);
        for n in 0..20 {
            let product = |other: usize| (0..=n).map(|k| terms[k][0] * terms[n - k][other]).sum::<f64>();
            let [a, b, c] = terms[n];
            let rates = [10.0 * (b - a), 28.0 * a - product(2) - b, product(1) - 8.0 / 3.0 * c];
            terms.push(rates.map(|rate| rate * h / (n + 1) as f64));
        }
        std::array::from_fn(|field| terms.iter().rev().map(|term| term[field]).sum())
    })
}

#[test]
fn a_chaotic_run_is_right_for_as_long_as_it_says_and_goes_on_to_the_end() {
    let times: Vec<f64> = (1..=60).map(f64::from).collect();
    let request = Request { times: times.clone(), accuracy: Some(1e-3), budget: Some(0.2), ..Request::default() };
    let run = finished(&instance(&format!("{LORENZ}; t in [0, 60]")), &request);
    let (estimate, until) = (run.estimate.unwrap(), run.estimate.unwrap().trusted_until.unwrap());
    assert!(has_warning(&run, "chaotic") && (12.0..30.0).contains(&until) && run.reached == 60.0, "{estimate:?}");
    assert!(estimate.error > 20.0 && estimate.accuracy_met == Some(false));
    for (time, &t) in times.iter().enumerate().filter(|(_, t)| **t <= until) {
        assert!((0..3).all(|field| (run.samples.frame(field, time)[0] - lorenz_at(t)[field]).abs() < 1e-3), "at {t}");
    }
    assert!(is_quietly_met(&by_default(&format!("{LORENZ}; t in [0, 10]"))));
}

#[test]
fn the_method_of_a_chaotic_run_repeats_it() {
    let text = "u_t + u*u_x + u_xx + u_xxxx = 0; x in [0, 22]; periodic x; t in [0, 600]
                u(x, 0) = cos(2*pi*x/22) + 0.3*sin(4*pi*x/22 + 1)";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-2), budget: Some(0.4), ..Request::default() });
    let (method, Stepping::Adaptive { tolerance }) = (&run.method, run.method.stepping) else { unreachable!() };
    let named = request(method.space, method.time, method.intervals[0]);
    let again = finished(&instance(text), &Request { tolerance: Some(tolerance), max_dt: method.max_dt, ..named });
    assert!(has_warning(&run, "chaotic") && again.samples == run.samples, "{:?}", run.warnings);
}

/// The difference between two runs grows steeply in both, as the front forms and as the phase drifts.
#[test]
fn a_front_or_a_drifting_phase_is_no_chaos() {
    for text in [
        "u_t + u*u_x = 0.002*u_xx; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 0.5 + sin(2*pi*x)",
        "u_t + 6*u*u_x + u_xxx = 0; x in [-15, 15]; periodic x; t in [0, 30]; u(x, 0) = 2*sech(x)^2",
    ] {
        let request =
            Request { space: Some(Space::Fd4), accuracy: Some(1e-9), budget: Some(0.15), ..Request::default() };
        let run = finished(&instance(text), &request);
        assert!(has_warning(&run, "accuracy-not-met") && !has_warning(&run, "chaotic"), "{:?}", run.warnings);
    }
}

#[test]
fn a_shock_meets_the_default_target_in_the_mean() {
    let run = by_default("u_t + u*u_x = 0; x in [0, 3]; t in [0, 3]; u(x, 0) = if(x < 1, x, 0); u(0, t) = 0");
    let (estimate, x) = (run.estimate.unwrap(), &run.samples.grid[0].x);
    let errors = x.iter().zip(run.samples.frame(0, 0)).map(|(&x, u)| (u - if x < 2.0 { x / 4.0 } else { 0.0 }).abs());
    assert!(estimate.norm == Norm::L1 && estimate.accuracy_met == Some(true) && estimate.error <= 1e-3);
    assert!(errors.sum::<f64>() / x.len() as f64 <= estimate.error);
}

/// The velocity of this standing wave is zero at the start and at the end.
#[test]
fn the_default_target_goes_by_the_size_of_a_field_over_the_whole_run() {
    for space in [None, Some(Space::Fourier), Some(Space::Elements)] {
        let text = "p_t = -v_x; v_t = -p_x; x in [0, 1]; periodic x; t in [0, 1]
                    exact p = cos(2*pi*x)*cos(2*pi*t); exact v = sin(2*pi*x)*sin(2*pi*t)";
        let run = finished(&instance(text), &Request { space, ..Request::default() });
        let estimate = run.estimate.unwrap().error;
        assert!(is_quietly_met(&run) && estimate > 1e-10 && error(&run) <= estimate, "{space:?}: {estimate}");
    }
}

#[test]
fn zero_data_give_zero_at_once() {
    for text in [
        "u_t + u*u_x = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = 0; u(0, t) = 0; u_x(1, t) = 0",
        "u_tt = laplace(u); x, y in [0, 1]; periodic; t in [0, 1]; u(x, y, 0) = 0; u_t(x, y, 0) = 0",
        "y_t = y^2; y(0) = 0; t in [0, 1]",
    ] {
        let run = by_default(text);
        assert!(
            is_quietly_met(&run) && run.stats.work < 0.01 && run.samples.fields[0].iter().all(|&u| u == 0.0),
            "{text}"
        );
    }
}

#[test]
fn a_large_offset_costs_nothing() {
    for (equation, solution) in [
        ("p_tt = 340^2*p_xx; t in [0, 0.01]", "0.02*cos(pi*x + 1)*cos(340*pi*t)"),
        ("p_t = 0.1*p_xx - 2*(p - P); periodic x; t in [0, 1]", "0.02*sin(2*pi*x)*exp(-(2 + 0.4*pi^2)*t)"),
        ("p_t + (p - P)*p_x = 0.01*p_xx; t in [0, 1]", "0.5 - 0.5*tanh((x - 0.2 - 0.5*t)*25)"),
    ] {
        let [plain, raised] = [0, 101_325]
            .map(|offset| by_default(&format!("P = {offset}; {equation}; x in [0, 1]; exact p = P + {solution}")));
        let estimate = raised.estimate.unwrap().error;
        assert!(is_quietly_met(&raised) && error(&raised) <= estimate && estimate < 1e-5, "{equation}: {estimate}");
        assert!(raised.stats.work < 3.0 * plain.stats.work, "{equation}: {:?} and {:?}", raised.stats, plain.stats);
    }
}

#[test]
fn a_missed_accuracy_names_its_field_and_quotes_the_estimate() {
    let text = "big_t = 0.1*big_xx; small_t = -small_x; x in [0, 1]; periodic x; t in [0, 1]
                big(x, 0) = 1e7*sin(2*pi*x); small(x, 0) = abs(sin(pi*x))";
    let run = finished(&instance(text), &Request { space: Some(Space::Fd2), budget: Some(0.01), ..Request::default() });
    let (message, estimate) = (&run.warnings.last().unwrap().message, run.estimate.unwrap().error);
    let quoted =
        message.split("and that of big at ").nth(1).and_then(|rest| rest.split(':').next()?.parse::<f64>().ok());
    assert!(
        message.contains("not reached in small") && quoted == Some(burgers_core::rounded(estimate, 2)),
        "{message}"
    );
}

/// Gravity contradicts the clamp, so the solution is not smooth enough to pay for clustered nodes.
#[test]
fn a_scheme_that_costs_less_for_its_error_takes_over() {
    let run = by_default(
        "u_tt = -u_xxxx - 9.81; x in [0, 10]; t in [0, 1]; u(x, 0) = 0; u_t(x, 0) = 0
         u(0, t) = 0; u_x(0, t) = 0; u_xx(10, t) = 0; u_xxx(10, t) = 0",
    );
    assert!(is_quietly_met(&run) && run.method.mesh == Mesh::Uniform && run.stats.work < 2.0, "{:?}", run.stats);
}
