//! `Problem`, `Solver`, `Solution` and `Error`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use burgers::{Discretization, Error, ErrorKind, Mesh, Problem, Solution, Solver, Space, Time};

use crate::support::{BLOW_UP, PLATE, WOOD, assert_says, problem, quick, wood};

#[test]
fn a_solution_gives_its_values_between_and_at_the_nodes() {
    let solution = quick().times([1.0, 0.3]).solve(&problem(WOOD)).unwrap();
    assert_eq!((solution.times(), solution.shape()), (&[0.3, 1.0][..], vec![2, 41]));
    assert_abs_diff_eq!(solution.probe("u", &[0.333], 0.1 + 0.2).unwrap(), wood(0.1, 0.333, 0.3), epsilon = 1e-5);
    let nodes = solution.nodes("x").unwrap().iter();
    let gaps = nodes.zip(solution.values_at("u", 1.0).unwrap()).map(|(&x, u)| (u - wood(0.1, x, 1.0)).abs());
    assert_abs_diff_eq!(solution.errors()[1].linf, gaps.fold(0.0, f64::max), epsilon = 1e-14);
    // The integral of -2 nu (log phi)_x.
    let decay = (-0.1 * std::f64::consts::PI.powi(2)).exp();
    assert_abs_diff_eq!(solution.summary()[1].integral, 0.2 * ((2.0 + decay) / (2.0 - decay)).ln(), epsilon = 1e-6);
}

#[test]
fn a_probe_that_cannot_be_answered_says_what_can() {
    let solution = quick().times([0.5, 1.0]).solve(&problem(WOOD)).unwrap();
    assert_says(solution.probe("u", &[0.5], 0.7).unwrap_err(), "[0.5, 1]");
    assert_says(solution.probe("U", &[0.5], 1.0).unwrap_err(), "did you mean `u`");
    assert_says(solution.probe("u", &[1.5], 1.0).unwrap_err(), "x in [0, 1]");
    assert_says(solution.probe("u", &[0.1, 0.2], 1.0).unwrap_err(), "2 coordinate");
    assert!(solution.probe("u", &[f64::NAN], 1.0).is_err());
}

#[test]
fn setting_a_constant_recomputes_what_derives_from_it() {
    let decay = problem("a = 1; m = 1; k = 2*a; y_t = -k*y^m; y(0) = 1; t in [0, 1]");
    let end = |problem: Problem| Solver::new().accuracy(1e-8).solve(&problem).unwrap().probe("y", &[], 1.0).unwrap();
    let slower = decay.clone().set("a", 0.25).unwrap();
    assert!(slower.parameters().unwrap().contains(&("k".to_owned(), 0.5)));
    assert_abs_diff_eq!(end(slower.clone()), (-0.5f64).exp(), epsilon = 1e-8);
    assert_abs_diff_eq!(end(slower.set("m", 2.0).unwrap()), 1.0 / 1.5, epsilon = 1e-8);
    assert_abs_diff_eq!(end(decay.clone().set("k", 3.0).unwrap()), (-3f64).exp(), epsilon = 1e-8);
    assert_says(decay.set("aa", 1.0).unwrap_err(), "`a`");
}

#[test]
fn a_bare_equation_parses_and_is_refused_only_by_the_solver() {
    let bare = problem("u_t + u*u_x = 0.1*u_xx");
    assert_eq!(Solver::new().solve(&bare).unwrap_err().kind(), ErrorKind::Refused);
}

#[test]
fn a_refusal_shows_the_place_and_the_cure() {
    let error = Problem::parse(&WOOD.replace("nu*u_xx", "mu*u_xx")).unwrap_err();
    assert_says(&error, "mu*u_xx");
    assert_says(&error, "^^");
    assert_says(&error, "`nu`");
    assert!(error.partial().is_none());
}

#[test]
fn a_failed_run_carries_what_it_reached() {
    let error = Solver::new().times([0.5, 2.0]).solve(&problem(BLOW_UP)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Failed);
    let partial = error.into_partial().unwrap();
    assert_eq!(partial.times(), [0.5]);
    assert_abs_diff_eq!(partial.probe("y", &[], 0.5).unwrap(), 2.0, epsilon = 1e-3);
}

#[test]
fn a_monitor_can_stop_a_run() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let solver = Solver::new().space(Space::Fd2).time(Time::Rk4).intervals(100).dt(1e-6).times([0.0, 1.0]);
    let error = solver.monitor(move |_| counter.fetch_add(1, Ordering::Relaxed) < 2).solve(&problem(WOOD)).unwrap_err();
    assert_eq!(error.partial().unwrap().times(), [0.0]);
    assert!(calls.load(Ordering::Relaxed) < 10);
}

#[test]
fn two_dimensions_store_the_last_index_fastest_on_any_number_of_threads() {
    let solve = |threads| quick().intervals([10, 16]).threads(threads).solve(&problem(PLATE)).unwrap();
    let solution = solve(1);
    assert_eq!(solution.shape(), [1, 11, 17]);
    assert_abs_diff_eq!(solution.values("v").unwrap()[17 + 2], 0.1 + 3.0 * 0.25, epsilon = 1e-9);
    assert_eq!(solution.values("u").unwrap(), solve(3).values("u").unwrap());
}

#[test]
fn choices_parse_from_their_names_and_suggest_the_nearest() {
    assert_eq!("Crank_Nicolson".parse::<Time>().unwrap().to_string(), "crank-nicolson");
    assert_eq!("auto".parse::<Mesh>().unwrap(), Mesh::Auto);
    assert_says("weno".parse::<Space>().unwrap_err(), "did you mean `weno5`");
    assert_says("crank-nicholson".parse::<Time>().unwrap_err(), "did you mean `crank-nicolson`");
}

#[test]
fn the_pieces_of_a_discretization_make_a_second_order_loop() {
    let error = |steps: usize| {
        let mut system = Solver::new().space(Space::Fd6).intervals(80).discretize(&problem(WOOD)).unwrap();
        let (mut u, dt) = (system.initial().to_vec(), 1.0 / steps as f64);
        for step in 0..steps {
            let (matrix, right_side) = system.crank_nicolson(step as f64 * dt, dt, &u).unwrap();
            u.iter_mut().zip(matrix.solve(&right_side).unwrap()).for_each(|(u, change)| *u += change);
        }
        system.nodes().iter().zip(&u).map(|(&x, u)| (u - wood(0.1, x, 1.0)).abs()).fold(0.0, f64::max)
    };
    assert_abs_diff_eq!((error(20) / error(40)).log2(), 2.0, epsilon = 0.1);
}

#[test]
fn the_jacobian_is_the_derivative_of_the_right_hand_side() {
    let mut system = quick().discretize(&problem(WOOD)).unwrap();
    let u = system.initial().to_vec();
    let mut rate = |shift: f64| {
        let (mut moved, mut out) = (u.clone(), u.clone());
        moved[20] += shift;
        system.rhs(0.0, &moved, &mut out).unwrap();
        out[21]
    };
    // The right-hand side is quadratic, so a central difference is exact.
    let slope = (rate(0.5) - rate(-0.5)) / 1.0;
    assert_abs_diff_eq!(system.jacobian(0.0, &u).unwrap().get(21, 20), slope, epsilon = 1e-9);
    assert_eq!(system.rhs(0.0, &u[1..], &mut u.clone()).unwrap_err().kind(), ErrorKind::Refused);
}

/// These hold at compile time.
const _: () = {
    const fn shared<T: Send + Sync + Clone + 'static>() {}
    const fn sent<T: Send>() {}
    shared::<(Problem, Solver, Solution, Error)>();
    sent::<Discretization>();
};

#[test]
fn a_divergence_does_not_stop_silently_at_its_first_bracket() {
    let parsed = |rate: &str| {
        burgers::Problem::parse(&format!("u_t = {rate}; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 1"))
    };
    for rate in ["∇·(1 + u)∇u", "∇·(1 + u)*∇u", r"\nabla\cdot(1 + u)\nabla u"] {
        assert_says(parsed(rate).unwrap_err(), "∇·(k∇u)");
    }
    assert_says(parsed("∇·((1 + u)∇u)/2").unwrap().echo().unwrap(), "(u_x*(1 + u))_x/2");
}
