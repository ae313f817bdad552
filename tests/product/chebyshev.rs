//! Results of Chebyshev collocation, as users store, continue and study them.

use burgers::{Solution, Solver, Space};

use crate::support::{problem, run_on, wood};

const WOOD: &str = "nu = 0.1; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]; u(0, t) = 0; u(1, t) = 0
exact u = 2*nu*pi*exp(-pi^2*nu*t)*sin(pi*x)/(2 + exp(-pi^2*nu*t)*cos(pi*x))";

#[test]
fn a_reloaded_result_is_as_accurate_between_its_nodes() {
    let solution = Solver::new().accuracy(1e-9).solve(&problem(WOOD)).unwrap();
    let loaded = Solution::from_npz(&solution.to_npz()).unwrap();
    assert!(loaded == solution && loaded.method().space == Space::Chebyshev);
    for x in [0.0003, 0.31, 0.777] {
        assert!((loaded.probe("u", &[x], 1.0).unwrap() - wood(0.1, x, 1.0)).abs() < solution.estimate().unwrap().error);
    }
}

#[test]
fn a_run_continues_from_the_few_nodes_of_its_files() {
    let (folder, plane) = (tempfile::tempdir().unwrap(), "u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; periodic y");
    let text =
        |start: f64| format!("{plane}; t in [{start}, 0.002]; exact u = exp(-(100 + 4*pi^2)*t)*sin(10*x)*cos(2*pi*y)");
    run_on(folder.path(), "solve", &text(0.0), "--space chebyshev -n 30x6 --times 0.001 -o half.csv").exits(0);
    let result =
        run_on(folder.path(), "solve", &text(0.001), "--initial u=half.csv --space fd10 -n 60 --json").exits(0).json();
    assert!(result["errors"][0]["linf"].as_f64().unwrap() < 1e-7, "{result}");
}

#[test]
fn a_study_starts_coarse_enough_to_show_the_order_rise() {
    let folder = tempfile::tempdir().unwrap();
    let result = run_on(folder.path(), "converge", WOOD, "--space chebyshev --levels 3 --json").exits(0).json();
    let order = |row: usize| result["rows"][row]["order"].as_f64().unwrap();
    assert!(order(1) > 4.0 && order(2) > order(1), "{result}");
}
