//! Results on moving elements, as users store, draw and continue them.

use burgers::{Picture, Solution, Solver, Space, pde};

use crate::support::{assert_says, problem, quick, run_on};

const THIN: &str = "nu = 1e-5; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]
exact u = (1 - tanh((x - 1/4 - t/2)/(4*nu)))/2";

fn front(nu: f64, x: f64, t: f64) -> f64 {
    0.5 - 0.5 * ((x - 0.25 - 0.5 * t) / (4.0 * nu)).tanh()
}

#[test]
fn a_reloaded_result_keeps_the_elements_of_each_time() {
    // So many fronts leave the common nodes far wider apart than any of them.
    let times = (0..=4000).map(|k| f64::from(k) / 4000.0);
    let solution = Solver::new().space(Space::Elements).tolerance(1e-8).times(times).solve(&problem(THIN)).unwrap();
    let loaded = Solution::from_npz(&solution.to_npz()).unwrap();
    assert!(loaded == solution && loaded.nodes("x").unwrap().len() < 1100);
    for (x, t) in [(0.50002, 0.5), (0.37497, 0.25)] {
        assert!((loaded.probe("u", &[x], t).unwrap() - front(1e-5, x, t)).abs() < 1e-5);
    }
    assert!((loaded.resample("u", &[&[0.74999]]).unwrap()[4000] - front(1e-5, 0.74999, 1.0)).abs() < 1e-5);
    assert!((loaded.summary()[1001].integral - (0.25 + 1001.0 / 8000.0)).abs() < 1e-9);
}

#[test]
fn a_run_continues_from_a_stored_front() {
    let folder = tempfile::tempdir().unwrap();
    run_on(folder.path(), "solve", THIN, "--accuracy 1e-7 --times 0.5 -o half.npz").exits(0);
    let later = THIN.replace("t in [0, 1]", "t in [0.5, 1]");
    let result = run_on(folder.path(), "solve", &later, "--initial u=half.npz --accuracy 1e-6 --json").exits(0).json();
    assert!(result["errors"][0]["linf"].as_f64().unwrap() < 1e-6 && result["accuracy_met"] == true, "{result}");
}

#[test]
fn a_period_continues_from_its_own_files() {
    let folder = tempfile::tempdir().unwrap();
    let shock = "u_t + u*u_x = 1e-5*u_xx; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 0.5 + sin(2*pi*x)";
    run_on(folder.path(), "solve", shock, "--times 0.5,1 -o both.npz -o both.csv").exits(0);
    let later = shock.replace("t in [0, 1]; u(x, 0)", "t in [0.5, 1]; u(x, 0.5)");
    let result = run_on(folder.path(), "solve", &later, "--initial u=both.npz --probe 0 --json").exits(0).json();
    // The middle of the shock moves at the mean speed, and has the mean value.
    assert!((result["probes"][0]["value"].as_f64().unwrap() - 0.5).abs() < 1e-5, "{result}");
    run_on(folder.path(), "solve", &later, "--initial u=both.csv --space weno5 -n 64").exits(0);
}

#[test]
fn the_macro_and_the_reported_method_repeat_the_run() {
    pde!(
        Thin,
        "nu = 1e-5; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]; exact u = (1 - tanh((x - 1/4 - t/2)/(4*nu)))/2"
    );
    let compiled = Solver::new().solve(&Thin { nu: 3e-5 }).unwrap();
    let error = compiled.probe("u", &[0.75004], 1.0).unwrap() - front(3e-5, 0.75004, 1.0);
    assert!(compiled.method().space == Space::Elements && error.abs() <= compiled.estimate().unwrap().error);
    let again = Solver::new().method(compiled.method()).solve(&Thin { nu: 3e-5 }).unwrap();
    assert_eq!(again.values("u").unwrap(), compiled.values("u").unwrap());
}

#[test]
fn a_fixed_grid_that_misses_the_front_is_judged_by_elements() {
    let solution = Solver::new().space(Space::Upwind).intervals(100).estimate(true).solve(&problem(THIN)).unwrap();
    let missed = (solution.probe("u", &[0.7502], 1.0).unwrap() - front(1e-5, 0.7502, 1.0)).abs();
    assert!(missed > 0.1 && solution.estimate().unwrap().error >= missed, "{:?}", solution.estimate());
}

#[test]
fn only_elements_have_edges_to_draw() {
    let folder = tempfile::tempdir().unwrap();
    run_on(folder.path(), "solve", THIN, "--plot edges.svg --picture edges").exits(0);
    let drawn = std::fs::read_to_string(folder.path().join("edges.svg")).unwrap();
    assert!(drawn.contains("edges of the elements") && drawn.matches("<circle").count() > 500);
    let on_grid = quick().solve(&problem(crate::support::WOOD)).unwrap();
    assert_says(on_grid.plot_as(folder.path().join("none.svg"), Picture::Edges).unwrap_err(), "only elements");
    for verb in ["converge", "stability"] {
        assert_says(run_on(folder.path(), verb, THIN, "--space elements").exits(2).stderr, "elements");
    }
}
