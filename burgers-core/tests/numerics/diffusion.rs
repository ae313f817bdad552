//! Diffusion that vanishes or steps. Each equation is held against another way to write it, or against its exact solution.

use burgers_core::{Request, Run, Space, Time};

use crate::*;

fn at(run: &Run, x: f64) -> f64 {
    run.samples.probe(0, 0, &[x]).unwrap()
}

/// From a separate solver: second-order fluxes on 2000 intervals, with SciPy's BDF.
#[test]
fn a_peak_falls_although_the_diffusion_on_it_is_zero() {
    let rest = "x in [0, 1]; t in [0, 0.1]; u(x, 0) = sin(pi*x); u(0, t) = 0; u(1, t) = 0";
    for (term, peak) in [("(abs(u_x)*u_x)_x", 0.308955), ("(u_x^3)_x", 0.305684)] {
        let problem = instance(&format!("u_t = {term}; {rest}"));
        for intervals in [None, Some(vec![100])] {
            let run = finished(&problem, &Request { accuracy: Some(1e-3), intervals, ..Request::default() });
            assert!((at(&run, 0.5) - peak).abs() < 1e-3 && run.warnings.is_empty(), "{term}: {}", at(&run, 0.5));
        }
        assert!(has_warning(&finished(&problem, &request(Space::Fd4, Time::Rosenbrock, 40)), "degenerate-diffusion"));
    }
}

#[test]
fn a_zero_moves_whether_it_is_there_at_the_start_or_comes_later() {
    for (source, mean) in [(0.0, 0.4), (-2.0, 2.0)] {
        let rest = format!("+ {source}; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = {mean} + sin(x + 0.3)");
        let reference =
            finished(&instance(&format!("u_t = (u^3)_xx/3 {rest}")), &request(Space::Fd2, Time::Rosenbrock, 200));
        for term in ["(u^2*u_x)_x", "u^2*u_xx + 2*u*u_x^2"] {
            let run = finished(
                &instance(&format!("u_t = {term} {rest}")),
                &Request { intervals: Some(vec![200]), ..Request::default() },
            );
            let gap = distance(&run.samples.fields[0], &reference.samples.fields[0]);
            assert!(gap < 1e-4 && run.warnings.is_empty(), "{term} {rest}: {gap}, {:?}", run.warnings);
        }
    }
}

/// The steady flux is the same everywhere, so the integral of the diffusivity over `u` is a straight line.
#[test]
fn a_diffusivity_that_steps_with_the_field_reaches_its_steady_state() {
    let text = "u_t = (if(u > 0.5, 2, 1)*u_x)_x; x in [0, 1]; t in [0, 5]; u(x, 0) = x; u(0, t) = 0; u(1, t) = 1
                exact u = min(1.5*x, 0.25 + 0.75*x)";
    assert!(error(&finished(&instance(text), &request(Space::Fd2, Time::Rosenbrock, 40))) < 1e-7);
}

/// The layer adds its resistance, `10*sqrt(pi)`, to that of the rest, 1.
#[test]
fn a_thin_insulating_layer_is_no_blow_up() {
    let text = "k = 1/(1 + 2000*exp(-((x - 0.4)/0.005)^2)); u_t = (k*u_x)_x; x in [0, 1]; t in [0, 200]
                u(x, 0) = x; u(0, t) = 0; u(1, t) = 1";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-2), ..Request::default() });
    assert!((at(&run, 0.2) - 0.2 / (1.0 + 10.0 * std::f64::consts::PI.sqrt())).abs() < 1e-4);
    let thinner = instance(&text.replace("0.005", "0.0005"));
    let request = Request { tolerance: Some(1e-3), ..request(Space::Fd8, Time::Rosenbrock, 1918) };
    let named = burgers_core::solve(&thinner, &request).unwrap();
    assert_eq!(named.failure.map(|failure| failure.cause), Some(burgers_core::Cause::Unstable));
}

/// Nothing leaves a ring, so the solution settles at its mean.
#[test]
fn a_coefficient_that_jumps_where_a_periodic_range_closes_loses_nothing() {
    let rest = "x in [0, 1]; periodic x; t in [0, 5]; u(x, 0) = 1 + sin(2*pi*x)";
    for term in ["((1 + x)*u_x)_x", "u_xx - ((1 + x)*u)_x", "((1 + x)*u)_xx"] {
        let problem = instance(&format!("u_t = {term}; {rest}"));
        let run = finished(&problem, &Request { intervals: Some(vec![50]), ..Request::default() });
        assert!((run.samples.summary(0, 0).integral - 1.0).abs() < 1e-6, "{term}");
        assert!(has_warning(&finished(&problem, &request(Space::Fd4, Time::Rosenbrock, 20)), "not-periodic"));
    }
    let smooth = instance(&format!("u_t = ((2 + cos(2*pi*x))*u_x)_x; {rest}"));
    assert!(finished(&smooth, &request(Space::Fd4, Time::Rosenbrock, 20)).warnings.is_empty());
}

#[test]
fn diffusion_that_stays_positive_keeps_a_scheme_of_high_order() {
    let text = "u_t = ((0.1 + u^2)*u_x)_x; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = sin(x + 0.3)";
    let run = finished(&instance(text), &Request::default());
    assert!(run.method.space == Space::Fd8 && run.warnings.is_empty(), "{:?}", run.method);
}

#[test]
fn a_fitted_mesh_makes_no_mass_where_a_drift_jumps() {
    let problem = instance(
        "k = if(x < 0.5, 1, 4); u_t = (k*(u_x + u))_x; x in [0, 1]; t in [0, 10]; u(x, 0) = 1
         u_x(0, t) + u(0, t) = 0; u_x(1, t) + u(1, t) = 0",
    );
    let run = finished(
        &problem,
        &Request { mesh: Some(burgers_core::Mesh::Fitted), ..request(Space::Fd2, Time::Rosenbrock, 100) },
    );
    assert!((run.samples.summary(0, 0).integral - 1.0).abs() < 1e-2);
}

/// At rest the profile is two straight lines.
#[test]
fn the_integral_follows_a_kink_at_an_interface() {
    let text =
        "k = if(x < 0.5, 1, 0.1); u_t = (k*u_x)_x; x in [0, 1]; t in [0, 100]; u(x, 0) = 0; u(0, t) = 1; u(1, t) = 0";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-9), ..Request::default() });
    assert!((run.samples.summary(0, 0).integral - 31.0 / 44.0).abs() < 1e-9);
}
