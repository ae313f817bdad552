//! Members of ensembles and sweeps in SIMD lanes.

use burgers::{Error, ErrorKind, Problem, Solution, Solver};

use crate::support::{assert_says, problem};

const RING: &str = "nu = 0.1; a = 1; L = 2*pi; u_t + u*u_x = nu*u_xx; x in [0, L]; periodic x; t in [0, 1]
                    u(x, 0) = a*sin(2*pi*x/L)";

fn in_lanes(intervals: usize) -> Solver {
    Solver::new().lanes(true).intervals(intervals).dt(0.02).times([0.0, 0.33, 1.0])
}

fn gap(a: &Solution, b: &Solution) -> f64 {
    let of_field = |name: &String| a.values(name).unwrap().iter().zip(b.values(name).unwrap()).map(|(a, b)| a - b);
    a.fields().iter().flat_map(of_field).map(f64::abs).fold(0.0, f64::max)
}

/// Returns the members that differ from a run of their own in the last bits, and so were not run alone.
fn batched_members(solver: &Solver, count: usize, member: impl Fn(usize) -> Result<Problem, Error> + Sync) -> usize {
    let differs = |(k, result): (usize, &Result<Solution, Error>)| match (result, solver.solve(&member(k).unwrap())) {
        (Ok(batched), Ok(alone)) => {
            assert!(gap(batched, &alone) < 1e-13, "member {k}: {}", gap(batched, &alone));
            assert_eq!((batched.warnings(), batched.method()), (alone.warnings(), alone.method()));
            gap(batched, &alone) > 0.0
        }
        (batched, alone) => {
            assert_eq!(batched.as_ref().unwrap_err().to_string(), alone.unwrap_err().to_string());
            false
        }
    };
    solver.ensemble(count, &member).unwrap().iter().enumerate().filter(|&each| differs(each)).count()
}

#[test]
fn members_in_lanes_follow_the_exact_solution() {
    let ring = problem(&format!("{RING}; exact u = cole_hopf"));
    let sweep = in_lanes(96).sweep(&ring, &[("nu", &[0.1, 0.3]), ("a", &[0.2, -0.5, 1.0])]).unwrap();
    assert!(sweep.runs().iter().all(|run| run.result().unwrap().errors().iter().all(|error| error.linf < 1e-7)));
}

/// The fine grids of these sizes take every radix, and odd sizes have no highest mode.
#[test]
fn lanes_equal_solve_to_rounding_on_any_grid() {
    let ring = problem(RING).set("nu", 1.0).unwrap();
    for intervals in [16, 20, 21, 33, 50, 64] {
        assert_eq!(batched_members(&in_lanes(intervals), 5, |k| ring.clone().set("a", 0.1 + 0.1 * k as f64)), 5);
    }
}

/// Members with one viscosity share the factors of a step, and others have their own.
#[test]
fn a_member_does_not_depend_on_its_neighbours() {
    let ring = problem(RING);
    let last_of = |count: usize, spread: f64| {
        let member = |k: usize| ring.clone().set("nu", 0.5 + spread * (count - 1 - k) as f64);
        in_lanes(32).ensemble(count, member).unwrap().pop().unwrap().unwrap()
    };
    for (count, spread) in [(2, 0.1), (8, 0.0), (12, 0.1)] {
        assert_eq!(gap(&last_of(count, spread), &last_of(1, 0.0)), 0.0);
    }
}

#[test]
fn parameters_of_the_equations_and_the_range_may_differ_between_lanes() {
    let pair = problem(
        "k = 1; L = 2*pi; x in [0, L]; periodic x; t in [0, 1]; u(x, 0) = cos(2*pi*x/L)/4; v(x, 0) = 1 + sin(2*pi*x/L)/4
         u_t + k*u*u_x = u_xx/2 - u_xxx/10 + v*sin(2*pi*x/L - k*t); v_t - v_xxt = u_x - k*tanh(v)",
    );
    let member = |k: usize| pair.clone().set("k", 0.2 * k as f64)?.set("L", 6.0 + (k / 2) as f64);
    assert_eq!(batched_members(&in_lanes(24), 6, member), 6);
}

#[test]
fn a_member_in_trouble_gets_its_own_diagnosis_and_spoils_no_other() {
    // Backward diffusion, a front too steep for the grid, and a step far beyond the limit.
    let settings = [[0.5, 0.5], [-0.1, 0.5], [1e-4, 2.0], [0.5, 0.4], [0.5, 500.0], [0.5, 0.3]];
    let member = |k: usize| problem(RING).set("nu", settings[k][0])?.set("a", settings[k][1]);
    let ring = problem(RING);
    let shared = |k: usize| ring.clone().set("nu", settings[k][0])?.set("a", settings[k][1]);
    assert_eq!(batched_members(&in_lanes(32), settings.len(), shared), 3);
    assert!(batched_members(&in_lanes(32), settings.len(), member) > 0);
}

#[test]
fn options_that_lanes_cannot_keep_are_refused() {
    let refusal = |solver: Solver| solver.ensemble(2, |_| Ok(problem(RING))).unwrap_err();
    assert_eq!(refusal(Solver::new().lanes(true)).kind(), ErrorKind::Refused);
    assert_says(refusal(Solver::new().lanes(true).intervals(32)).to_string(), "--dt");
    assert_says(refusal(in_lanes(32).accuracy(1e-6)).to_string(), "--accuracy");
    assert_says(refusal(in_lanes(32).space(burgers::Space::Fd4)).to_string(), "fd4");
}
