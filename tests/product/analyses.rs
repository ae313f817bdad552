//! `converge`, `stability` and `sweep`.

use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use burgers::{Convergence, ErrorKind, Refine, Solver, Space, TableFormat, Time};

use crate::support::{BLOW_UP, WOOD, assert_says, problem, quick, wood};

const NO_EXACT: &str = "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 0.3]; periodic x; u(x, 0) = 0.5*sin(2*pi*x)";

#[track_caller]
fn assert_order(study: &Convergence, order: f64) {
    assert_eq!(study.failure(), None);
    let observed = study.rows().last().unwrap().order.unwrap();
    assert!((observed - order).abs() < 0.15, "not of order {order}:\n{study}");
}

#[test]
fn refining_space_cuts_an_explicit_step_to_keep_it_stable() {
    let solver = Solver::new().space(Space::Fd2).time(Time::Rk4).intervals(10).dt(0.02);
    let study = solver.converge(&problem(WOOD), Refine::Space, 4).unwrap();
    assert_order(&study, 2.0);
    assert_eq!(study.rows()[0].solution.method().dt, Some(0.02));
    assert!(study.warnings().iter().any(|warning| warning.code == "step-cut"));
}

#[test]
fn refining_space_keeps_a_low_order_stepper_out_of_the_way() {
    let solver = Solver::new().space(Space::Fd4).time(Time::CrankNicolson).intervals(16).dt(0.05);
    let study = solver.converge(&problem(NO_EXACT), Refine::Space, 3).unwrap();
    assert_order(&study, 4.0);
    assert_eq!(study.reference().unwrap().intervals, [128]);
}

#[test]
fn refining_time_looks_past_the_error_of_the_grid() {
    let solver = Solver::new().time(Time::CrankNicolson).dt(0.05);
    let coarse = solver.clone().space(Space::Fd2).intervals(10).converge(&problem(WOOD), Refine::Time, 3).unwrap();
    assert_order(&coarse, 2.0);
    assert!(coarse.reference().is_some());
    let fine = solver.space(Space::Fd6).intervals(100).converge(&problem(WOOD), Refine::Time, 3).unwrap();
    assert_order(&fine, 2.0);
    assert!(fine.reference().is_none());
}

#[test]
fn refining_both_keeps_one_ratio_of_steps() {
    let solver = Solver::new().space(Space::Fd2).time(Time::Rk4).intervals(10).dt(0.05);
    let study = solver.converge(&problem(WOOD), Refine::Both, 3).unwrap();
    assert_order(&study, 2.0);
    let steps: Vec<f64> = study.rows().iter().filter_map(|row| row.solution.method().dt).collect();
    assert_eq!(steps, [0.05, 0.0125, 0.003125]);
}

#[test]
fn a_refinement_table_is_written_in_each_format() {
    let study = Solver::new().space(Space::Fd2).intervals(10).converge(&problem(WOOD), Refine::Space, 2).unwrap();
    let csv = study.table(TableFormat::Csv, &[]);
    let cells: Vec<&str> = csv.lines().last().unwrap().split(',').collect();
    assert_eq!((cells[0], cells[2].parse().ok()), ("20", study.rows()[1].error));
    assert_says(study.table(TableFormat::Latex, &[]), "\\times 10^{-");
    assert_says(study.table(TableFormat::Markdown, &[]), "-:|-");
}

#[test]
fn a_refinement_past_the_limits_is_refused_before_it_starts() {
    let refusal = Solver::new().intervals(1_000_000).converge(&problem(WOOD), Refine::Space, 12).unwrap_err();
    assert_says(refusal, "fewer levels");
}

#[test]
fn the_spectrum_of_the_heat_equation_is_the_textbook_one() {
    let heat = problem("u_t = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x); u(0, t) = 0; u(1, t) = 0");
    let analysis = Solver::new().space(Space::Fd2).time(Time::Rk4).intervals(20).stability(&heat).unwrap();
    let eigenvalue = |mode: f64| -1600.0 * (mode * PI / 40.0).sin().powi(2);
    assert_relative_eq!(analysis.eigenvalues()[0][0], eigenvalue(1.0), max_relative = 1e-8);
    assert_relative_eq!(analysis.spectral_radius(), -eigenvalue(19.0), max_relative = 1e-8);
    assert_relative_eq!(analysis.max_dt(), -2.785_293_6 / eigenvalue(19.0), max_relative = 1e-3);
}

#[test]
fn a_sweep_gives_each_combination_the_answer_of_its_own_run() {
    let text = WOOD.replace("t in [0, 1]", "end = 1; t in [0, end]");
    let sweep =
        |threads| quick().threads(threads).sweep(&problem(&text), &[("nu", &[0.1, 0.2]), ("end", &[0.5, 1.0, 2.0])]);
    let (serial, parallel) = (sweep(1).unwrap(), sweep(3).unwrap());
    assert_eq!(serial.runs()[1].parameters(), [("nu".to_owned(), 0.1), ("end".to_owned(), 1.0)]);
    assert_eq!(serial.runs().len(), 6);
    for (run, twin) in serial.runs().iter().zip(parallel.runs()) {
        let (nu, end, solution) = (run.parameters()[0].1, run.parameters()[1].1, run.result().unwrap());
        assert_abs_diff_eq!(solution.probe("u", &[0.5], end).unwrap(), wood(nu, 0.5, end), epsilon = 1e-5);
        assert_eq!(solution.values("u").unwrap(), twin.result().unwrap().values("u").unwrap());
    }
}

#[test]
fn one_failed_run_spoils_no_other() {
    let sweep = Solver::new().sweep(&problem(BLOW_UP), &[("c", &[0.25, 1.0, -1.0])]).unwrap();
    let end = |run: usize| sweep.runs()[run].result().map(|solution| solution.probe("y", &[], 2.0).unwrap());
    assert_abs_diff_eq!(end(0).unwrap(), 2.0, epsilon = 1e-4);
    assert_eq!(end(1).unwrap_err().kind(), ErrorKind::Failed);
    assert_abs_diff_eq!(end(2).unwrap(), 1.0 / 3.0, epsilon = 1e-4);
}

#[test]
fn a_sweep_that_cannot_run_is_refused_whole() {
    let many = vec![0.1; 1000];
    assert_says(quick().sweep(&problem(WOOD), &[("mu", &[0.1, 0.2])]).unwrap_err(), "`nu`");
    assert_says(quick().sweep(&problem(WOOD), &[("nu", &many), ("a", &many)]).unwrap_err(), "at most");
    assert_says(quick().intervals(1_000_000).sweep(&problem(WOOD), &[("nu", &many)]).unwrap_err(), "limit");
}

#[test]
fn orders_that_mean_nothing_are_explained() {
    let codes =
        |study: Convergence| study.warnings().iter().map(|warning| warning.code.to_string()).collect::<Vec<_>>();
    let close_times =
        Solver::new().intervals(40).time(Time::CrankNicolson).dt(0.1).times((1..=50).map(|k| f64::from(k) / 50.0));
    assert!(codes(close_times.converge(&problem(WOOD), Refine::Time, 4).unwrap()).contains(&"step-shortened".into()));
    let shock = problem("u_t + u*u_x = 0; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x) + 0.3");
    assert!(
        codes(Solver::new().intervals(50).converge(&shock, Refine::Space, 3).unwrap())
            .contains(&"not-converging".into())
    );
}

/// The rate is `k^2`, where `k tanh(k) = 5`.
#[test]
fn growth_that_a_wall_feeds_is_not_blamed_on_the_scheme() {
    let fed = problem("u_t = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = 1; u_x(0, t) = 0; u_x(1, t) = 5*u(1, t)");
    let stability = Solver::new().space(Space::Fd4).intervals(40).stability(&fed).unwrap();
    assert_abs_diff_eq!(stability.eigenvalues()[0][0], 25.0045, epsilon = 0.01);
    assert!(stability.warnings().is_empty());
}
