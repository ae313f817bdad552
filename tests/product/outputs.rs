//! Outputs and events as users meet them: in the library, the command, files, sweeps and ensembles.

use std::f64::consts::LN_2;

use approx::assert_abs_diff_eq;
use burgers::{Ensemble, Solution, Solver, Space, TableFormat};

use crate::support::{assert_says, problem, quick, run_on};

const COOLING: &str = "k = 1; u_t = k*u_xx; x in [0, pi]; t in [0, 9]; u(x, 0) = sin(x); u = 0 on boundary
    output heat = integral(u, x); output q = -u_x; event half: u(pi/2, t) = 1/2; stop when heat = 1/2";

#[test]
fn a_stored_solution_keeps_its_outputs_and_gives_derivatives() {
    for space in [Space::Auto, Space::Elements] {
        let solution = Solver::new().space(space).accuracy(1e-7).times([1.0, 2.0]).solve(&problem(COOLING)).unwrap();
        let stored = Solution::from_npz(&solution.to_npz()).unwrap();
        assert_eq!((stored.outputs(), stored.events()), (solution.outputs(), solution.events()));
        assert_eq!(stored.fields(), ["u", "q"]);
        assert_abs_diff_eq!(stored.times(), &[1.0, 2.0 * LN_2][..], epsilon = 1e-7);
        assert_abs_diff_eq!(stored.probe("heat", &[], 1.0).unwrap(), 2.0 * (-1f64).exp(), epsilon = 1e-7);
        let truth = [(-1f64).exp(), 0.25].map(|size| [size, size * 2f64.cos()]).concat();
        for (name, sign) in [("u_x", 1.0), ("q", -1.0), ("q_xx", 1.0)] {
            let values = stored.probe_many(name, &[&[0.0], &[2.0]], stored.times()).unwrap();
            values
                .iter()
                .zip(&truth)
                .for_each(|(value, truth)| assert_abs_diff_eq!(sign * value, truth, epsilon = 1e-4));
        }
        assert_says(stored.probe("u_t", &[1.0], 1.0).unwrap_err(), "output rate = u_t");
    }
}

#[test]
fn the_command_prints_and_writes_them() {
    let folder = tempfile::tempdir().unwrap();
    let text = run_on(folder.path(), "solve", COOLING, "-o all.csv").exits(0).stdout;
    ["stop when integral(u, x) = 0.5", "heat estimate", "0.6931"]
        .into_iter()
        .for_each(|words| assert_says(&text, words));
    let csv = std::fs::read_to_string(folder.path().join("all.csv")).unwrap();
    assert_eq!(csv.lines().next(), Some("t,x,u,q,heat,t_half,t_stop"));
    let json = run_on(folder.path(), "solve", COOLING, "--json").exits(0).json();
    assert_eq!((&json["events"][1]["name"], &json["events"][1]["t"]), (&"stop".into(), &json["outputs"][0]["t"]));
    assert_says(run_on(folder.path(), "converge", COOLING, "").exits(2).stderr, "`stop when`");
    let outside = format!("{COOLING}; output far = u(4, t)");
    assert_says(run_on(folder.path(), "solve", &outside, "").exits(2).stderr, "x = 4 is outside the domain");
}

#[test]
fn each_run_of_a_sweep_or_an_ensemble_has_its_own_times() {
    let (cooling, solver) = (problem(COOLING), quick().times([1.0]));
    let table = solver.sweep(&cooling, &[("k", &[1.0, 2.0])]).unwrap().table(TableFormat::Text, &[]);
    ["t_half", "0.69314", "0.34657"].into_iter().for_each(|words| assert_says(&table, words));
    let members = solver.ensemble(2, |k| cooling.clone().set("k", 1.0 + k as f64)).unwrap();
    let path = tempfile::tempdir().unwrap();
    Ensemble::gather(&members, &[&[1.0]]).unwrap().save(path.path().join("all.npz")).unwrap();
    let ensemble = Ensemble::load(path.path().join("all.npz")).unwrap();
    assert_abs_diff_eq!(ensemble.event("stop").unwrap(), &[2.0 * LN_2, LN_2][..], epsilon = 1e-5);
    let heat = ensemble.output("heat").unwrap();
    assert!((heat[0] - 2.0 * (-1f64).exp()).abs() < 1e-5 && heat[1].is_nan());
}

#[test]
fn check_and_jacobian_take_integrals() {
    let folder = tempfile::tempdir().unwrap();
    let text = "u_t = u_xx + u*integral(u, x, 0, x) - exp(-2*t)*sin(x)*cos(x); x in [0, 2]; t in [0, 1]";
    run_on(folder.path(), "check", &format!("{text}; exact u = exp(-t)*cos(x)"), "").exits(0);
    run_on(folder.path(), "check", &format!("{text}; exact u = exp(-t)*sin(x)"), "").exits(1);
    let jacobian = run_on(folder.path(), "jacobian", text, "").exits(0).stdout;
    ["I1 stands for integral(u, x, 0, x)", "dF/dI1 = u"].into_iter().for_each(|words| assert_says(&jacobian, words));
}

burgers::pde!(
    Cooling,
    "k = 1; u_t = k*u_xx; x in [0, pi]; t in [0, 1]; u(x, 0) = sin(x); u = 0 on boundary
     output heat = integral(u, x); event half: u(pi/2, t) = 1/2"
);

#[test]
fn a_compiled_equation_has_outputs_events_and_their_sensitivities() {
    let compiled = burgers::Equation::to_problem(&Cooling { k: 2.0 }).sensitivity("k").unwrap();
    let solution = Solver::new().accuracy(1e-7).solve(&compiled).unwrap();
    assert_abs_diff_eq!(solution.probe("heat", &[], 1.0).unwrap(), 2.0 * (-2f64).exp(), epsilon = 1e-7);
    assert_abs_diff_eq!(solution.probe("dheat_dk", &[], 1.0).unwrap(), -2.0 * (-2f64).exp(), epsilon = 1e-7);
    assert_abs_diff_eq!(solution.event("half").unwrap().times[0], 0.5 * LN_2, epsilon = 1e-7);
}
