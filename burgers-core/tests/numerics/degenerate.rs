//! Diffusion that vanishes. Each equation is held against another way to write it, or against its exact solution.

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

#[test]
fn diffusion_that_stays_positive_keeps_a_scheme_of_high_order() {
    let text = "u_t = ((0.1 + u^2)*u_x)_x; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = sin(x + 0.3)";
    let run = finished(&instance(text), &Request::default());
    assert!(run.method.space == Space::Fd8 && run.warnings.is_empty(), "{:?}", run.method);
}
