//! Steady problems and fields with no time derivative, as users meet them.

use burgers::{FitOptions, Readings, Solver, Space, pde};

use crate::support::{assert_says, problem, repository, run_on};

pde!(Fin, "m = 2; T'' = m^2*T; T(0) = 1; T'(1) = 0");
pde!(Screened, "u_t = -c; c - c_xx = 2*u; x in [0, pi]; t in [0, 1]; u(x, 0) = cos(x); c_n = 0 on boundary");

const BRATU: &str = "c = 1; y'' + c*exp(y) = 0; y(0) = 0; y(1) = 0";

fn fin(m: f64, x: f64) -> f64 {
    (m * (1.0 - x)).cosh() / m.cosh()
}

#[test]
fn the_macro_takes_them() {
    let solver = Solver::new().accuracy(1e-6);
    let solution = solver.solve(&Fin { m: 3.0 }).unwrap();
    assert!((solution.probe("T", &[0.4], 0.0).unwrap() - fin(3.0, 0.4)).abs() < 1e-6);
    assert_eq!(solution.is_stable(), Some(true));
    let solution = solver.solve(&Screened::default()).unwrap();
    assert!((solution.probe("c", &[0.0], 1.0).unwrap() - (-1.0_f64).exp()).abs() < 1e-6);
}

#[test]
fn a_sweep_stays_on_its_branch_and_ends_at_the_fold() {
    let upper = problem(&format!("{BRATU}; guess y = 16*x*(1 - x)"));
    let sweep = Solver::new().sweep(&upper, &[("c", &[1.0, 2.0, 3.0, 3.4, 3.6])]).unwrap();
    let stable: Vec<_> = sweep.runs().iter().map(|run| run.result().ok().and_then(|own| own.is_stable())).collect();
    assert_eq!(stable, [Some(false), Some(false), Some(false), Some(false), None]);
    assert_says(sweep.runs()[4].result().unwrap_err(), "no steady solution was found");
}

#[test]
fn sensitivities_and_fits_work_on_a_steady_problem() {
    let text = "m = 2; T'' = m^2*T; T(0) = 1; T'(1) = 0";
    let solution = Solver::new().accuracy(1e-7).solve(&problem(text).sensitivity("m").unwrap()).unwrap();
    let wanted = (fin(2.0001, 0.5) - fin(1.9999, 0.5)) / 2e-4;
    assert!((solution.probe("dT_dm", &[0.5], 0.0).unwrap() - wanted).abs() < 1e-6);

    let places = [0.2, 0.4, 0.6, 0.8, 1.0];
    let measured = places.map(|x: f64| fin(3.0, x) + 1e-4 * (99.0 * x).sin());
    let readings = Readings::new().column("x", places).column("T", measured);
    let fit = Solver::new().fit(&problem(text), &readings, &FitOptions::new(["m"])).unwrap();
    assert!((fit.parameters()[0].value - 3.0).abs() < 2e-3, "{fit}");
}

#[test]
fn the_command_finds_where_a_problem_in_time_settles() {
    let text = "u_t = u_xx + 2; x in [0, 1]; t in [0, 1]; u(x, 0) = 0; u = 0 on boundary";
    let report = run_on(&repository(), "solve", text, "--steady --probe 0.5 --json").exits(0).json();
    assert!((report["probes"][0]["value"].as_f64().unwrap() - 0.25).abs() < 1e-9 && report["stable"] == true);
    assert_says(run_on(&repository(), "solve", text, "--steady --dt 0.1").exits(2).stderr, "takes no `--dt`");
}

#[test]
fn schemes_that_cannot_hold_a_constraint_are_refused_by_name() {
    let solver = Solver::new().space(Space::Weno5);
    assert_says(solver.solve(&problem(BRATU)).unwrap_err(), "weno5");
    assert_says(solver.solve(&Screened::default()).unwrap_err(), "weno5");
}

/// The integral of `k` from 300 to `T` is linear in `x`. It is 1200 at 400, and 2450 at `400 + s`.
#[test]
fn a_conductivity_may_be_a_linear_table_of_the_field() {
    let text = "q = 2450; k = table(); (k(T)*T_x)_x = 0; x in [0, 1]; T(0) = 300; k(T(1))*T_x(1) = q";
    let wall = problem(text).table("k", &[300.0, 400.0, 500.0], &[10.0, 14.0, 15.0]).unwrap();
    let solution = Solver::new().accuracy(1e-5).solve(&wall.sensitivity("q").unwrap()).unwrap();
    let (s, k) = (100.0 * (221_f64.sqrt() - 14.0), 221_f64.sqrt());
    assert!((solution.probe("T", &[1.0], 0.0).unwrap() - 400.0 - s).abs() < 1e-5);
    assert!((solution.probe("dT_dq", &[1.0], 0.0).unwrap() - k.recip()).abs() < 1e-5);
}

#[test]
fn an_interface_of_a_steady_problem_has_a_sensitivity() {
    let layers = problem("d = 0.4; (if(x < d, 1, 5)*T_x)_x = 0; T(0) = 0; T(1) = 1").sensitivity("d").unwrap();
    let solution = Solver::new().accuracy(1e-8).solve(&layers).unwrap();
    assert!((solution.probe("dT_dd", &[0.2], 0.0).unwrap() + 0.2 * 0.8 / (0.52 * 0.52)).abs() < 1e-8);
}
