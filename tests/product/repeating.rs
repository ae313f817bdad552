//! The method that a result reports is the whole method: naming it repeats the run.

use burgers::{Problem, Refine, Solution, Solver};
use serde_json::Value;

use crate::support::{assert_says, problem, repository, run_on};

const FLUX: &str =
    "u_t + (u^2/2)_x = 0.02*u_xx; x in [0, 1]; t in [0, 0.5]; u(x, 0) = sin(pi*x); u(0, t) = 0; u(1, t) = 0";

/// With a flux, and one field far smaller than the other.
const SMALL: &str = "u_t + (u^2/2)_x = 0.1*u_xx; v_t = 0.1*v_xx + v*u; x in [0, 1]; t in [0, 0.5]; u(x, 0) = sin(pi*x)
v(x, 0) = sin(pi*x)/7000; u(0, t) = 0; u(1, t) = 0; v(0, t) = 0; v(1, t) = 0";

fn values(solution: &Solution) -> Vec<&[f64]> {
    solution.fields().iter().map(|field| solution.values(field).unwrap()).collect()
}

fn assert_repeats_within_its_estimate(first: &Solution, again: &Solution) {
    assert_eq!(again.method().intervals, first.method().intervals);
    let nodes: Vec<&[f64]> = first.coordinates().iter().map(|name| first.nodes(name).unwrap()).collect();
    for field in first.fields() {
        let there = again.resample(field, &nodes).unwrap();
        let apart = there.iter().zip(first.values(field).unwrap()).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(apart <= first.estimate().unwrap().error, "{apart:e} by {}", first.method());
    }
}

#[test]
fn steady_states_repeat_within_their_estimate() {
    for text in [
        "1e-6*u'' - u' = -1; u(0) = 0; u(1) = 0",
        "1e-6*u'' + x*u' = 0; u(-1) = -1; u(1) = 1",
        "u*u_x = 1e-4*u_xx; u(0) = 0; u(1) = -1",
        "(if(x < 0.3, 1, 10)*u_x)_x = u^2; u(0) = 0; u(1) = 1",
        "(h^3*h_x)_x = 0; h(0) = 1; h(1) = 0.03",
    ] {
        let first = Solver::new().solve(&problem(text)).unwrap();
        assert_repeats_within_its_estimate(
            &first,
            &Solver::new().method(first.method()).solve(&problem(text)).unwrap(),
        );
    }
}

#[test]
fn every_example_repeats_from_its_stored_method() {
    let mut methods = Vec::new();
    for entry in ["examples", "examples/papers"].iter().flat_map(|folder| repository().join(folder).read_dir().unwrap())
    {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "pde") {
            let problem = Problem::parse(&std::fs::read_to_string(&path).unwrap()).unwrap();
            let first = Solver::new().budget(0.02).threads(1).solve(&problem).unwrap();
            let method = Solution::from_npz(&first.to_npz()).unwrap().method().clone();
            let again = Solver::new().method(&method).threads(1).solve(&problem).unwrap();
            // The mesh of a steady state follows the runs before it.
            if method.steady {
                assert_repeats_within_its_estimate(&first, &again);
                continue;
            }
            assert!(values(&again) == values(&first), "{} by {method}", path.display());
            assert_eq!((again.method(), again.stats().runs), (first.method(), 1), "{}", path.display());
            methods.push(method);
        }
    }
    assert!(methods.len() > 30 && methods.iter().any(|method| method.expand_fluxes));
}

#[test]
fn the_printed_method_repeats_the_run() {
    for (text, options, chosen) in [
        (FLUX, "-n 32", "expanded fluxes"),
        (SMALL, "", "scale = 1,0.00014"),
        (SMALL, "-n 20", "scale = 1,0.00014"),
        (SMALL, "--tol 1.2345e-7", "tol = 1.2345e-7, max-dt = "),
    ] {
        let solve = |options: &str| run_on(&repository(), "solve", text, &format!("--probe 0.9 {options}")).exits(0);
        let printed = solve(options).stdout;
        let line = printed.lines().find_map(|line| line.strip_prefix("Method: ")).unwrap();
        assert_says(line, chosen);
        let (scheme, numbers) = line.rsplit_once(" with ").unwrap();
        let words: Vec<&str> = scheme.split(' ').collect();
        let [.., intervals, _, stepper] = words[..] else { panic!("{line}") };
        let numbers = numbers.replace(" = ", "=").replace(", ", " --");
        let named = format!("--space {} --expand-fluxes -n {intervals} --time {stepper} --{numbers}", words[0]);
        let [first, again]: [Value; 2] = [options, &named].map(|options| solve(&format!("{options} --json")).json());
        assert_eq!((&again["method"], &again["probes"]), (&first["method"], &first["probes"]), "{line}");
    }
}

#[test]
fn a_named_scheme_takes_fluxes_as_typed_unless_told_otherwise() {
    let probe = |options: &str| {
        let line = format!("-n 32 --probe 0.9 --json {options}");
        run_on(&repository(), "solve", FLUX, &line).exits(0).json()["probes"][0]["value"].as_f64().unwrap()
    };
    assert_eq!(probe("--space fd8 --expand-fluxes"), probe(""));
    assert!((probe("--space fd8") - probe("")).abs() > 1e-4);
}

#[test]
fn a_table_of_convergence_is_about_the_scheme_that_solve_uses() {
    let (solver, problem) = (Solver::new().intervals(32), problem(FLUX));
    let (alone, study) = (solver.solve(&problem).unwrap(), solver.converge(&problem, Refine::Space, 2).unwrap());
    assert!(values(&study.rows()[0].solution) == values(&alone));
    assert!(study.rows().iter().all(|row| row.solution.method().expand_fluxes));
}

#[test]
fn parts_of_a_method_that_cannot_apply_are_refused() {
    for (options, words) in [
        ("--max-dt 0.1", "add `--tol`"),
        ("--tol 1e-6 --max-dt 0", "`--max-dt` is 0"),
        ("--tol 1e-6 --max-dt 1e-12", "raise `--max-dt`"),
        ("--scale 1e-3", "add `--tol`"),
        ("--tol 1e-6 --scale -1", "`--scale` is -1"),
        ("--tol 1e-6 --scale 1,1,1", "has 3 numbers, but the problem has 2 fields"),
        ("--space weno5 --expand-fluxes", "cannot expand"),
    ] {
        assert_says(run_on(&repository(), "solve", SMALL, options).exits(2).stderr, words);
    }
}
