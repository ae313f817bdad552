//! The workloads of `benches/peers`, from the macro and from text parsed at run time, with hand-picked settings.

use burgers::{Equation, Problem, Solution, Solver, Space, Time, pde};
use burgers_core::{Instance, Request};
use burgers_symbolic::{Model, lower};
use serde_json::json;

use crate::{fastest, report};

pde!(pub Front, file = "examples/front.pde", method = "fd10 lsrk4");
pde!(pub Fletcher, file = "examples/fletcher.pde");
pde!(Torus, file = "examples/torus.pde");
pde!(
    StiffPair,
    "u_t = u_xx + 2*u*u_x - u*v_x - u_x*v; v_t = v_xx + 2*v*v_x - u*v_x - u_x*v; x in [-pi, pi]; t in [0, 1]
     u(-pi, t) = 0; u(pi, t) = 0; v(-pi, t) = 0; v(pi, t) = 0; exact u = exp(-t)*sin(x); exact v = exp(-t)*sin(x)",
    method = "fd4 rosenbrock",
);
pde!(
    Periodic,
    "nu = 0.01; u_t = nu*u_xx - u*u_x; x in [0, 1]; periodic x; t in [0, 0.5]; u(x, 0) = sin(2*pi*x)",
    method = "fd4 lsrk4",
    method = "fd4 adomian 4",
);
pde!(
    pub Modes,
    "s = 0; u_t = 0.01*u_xx - u*u_x; x in [0, 1]; periodic x; t in [0, 1]
     u(x, 0) = sin(2*pi*x + s)/2 + sin(4*pi*x + 4*s)/4 + sin(6*pi*x + 9*s)/6"
);

fn exact_error(solution: &Solution) -> f64 {
    solution.errors().iter().map(|row| row.linf).fold(0.0, f64::max)
}

fn distance(a: &Solution, b: &[f64]) -> f64 {
    a.values("u").unwrap().iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Times both paths. Everything after parsing is timed: setting up, stepping, and the error norms.
fn measure(workload: &str, solver: &Solver, compiled: &impl Equation, source: &str, error: impl Fn(&Solution) -> f64) {
    let parsed = Problem::parse(source).unwrap();
    let paths: [(&str, &dyn Fn() -> Solution); 2] =
        [("macro", &|| solver.solve(compiled).unwrap()), ("run time", &|| solver.solve(&parsed).unwrap())];
    for (path, solve) in paths {
        let (solution, seconds) = (solve(), fastest(|| drop(solve())));
        report(
            &json!({"workload": workload, "path": path, "settings": solution.method().to_string(), "error": error(&solution), "warm_s": seconds}),
        );
    }
}

fn fixed(space: Space, time: Time, intervals: usize, dt: f64) -> Solver {
    Solver::new().space(space).time(time).intervals(intervals).dt(dt)
}

pub fn front() {
    measure("W1", &fixed(Space::Fd10, Time::Lsrk4, 215, 1.0 / 345.0), &Front::default(), Front::SOURCE, exact_error);
}

pub fn stiff_pair() {
    measure(
        "W2",
        &fixed(Space::Fd4, Time::Rosenbrock, 2000, 1.0 / 3.0),
        &StiffPair::default(),
        StiffPair::SOURCE,
        exact_error,
    );
}

pub fn plane() {
    let solver = fixed(Space::Chebyshev, Time::Lsrk4, 19, 0.5 / 24.0);
    measure("W3", &solver, &Fletcher::default(), Fletcher::SOURCE, exact_error);
}

/// As the steppers take it, on padded rows, which is also how the peers hold their arrays.
fn rates(workload: &str, compiled: &impl Equation, source: &str, sides: &[usize]) {
    let parsed = Instance::new(lower(&Model::parse(source, &[]).unwrap()).unwrap().into());
    let (compiled, axes) = (burgers::__private::instance(compiled).unwrap(), &parsed.description.axes);
    for (side, (path, instance)) in
        sides.iter().flat_map(|&side| [(side, ("macro", &compiled)), (side, ("run time", &parsed))])
    {
        let request = Request {
            space: Some(burgers_core::Space::Fd4),
            time: Some(burgers_core::Time::Lsrk4),
            intervals: Some(axes.iter().map(|axis| side - usize::from(axis.walls.is_some())).collect()),
            ..Request::default()
        };
        let mut system = burgers_core::discretize(instance, &request).unwrap();
        let seconds = fastest(|| system.repeat_rate(0.0).unwrap());
        report(
            &json!({"workload": workload, "case": side, "path": path, "ns_per_point": 1e9 * seconds / side.pow(axes.len() as u32) as f64}),
        );
    }
}

pub fn plane_rate() {
    rates("W3-rhs", &Fletcher::default(), Fletcher::SOURCE, &[256, 2048]);
}

pub fn box_rate() {
    rates("W8-rhs", &Torus::default(), Torus::SOURCE, &[128]);
}

pub fn periodic() {
    let reference = fixed(Space::Fd4, Time::Adomian, 512, 2.5e-4).order(20).solve(&Periodic::default()).unwrap();
    let error = |solution: &Solution| distance(solution, reference.values("u").unwrap());
    measure("W4", &fixed(Space::Fd4, Time::Lsrk4, 512, 0.5 / 1505.0), &Periodic::default(), Periodic::SOURCE, error);
    let adomian = fixed(Space::Fd4, Time::Adomian, 512, 0.5 / 2520.0).order(4);
    measure("W4-adomian", &adomian, &Periodic::default(), Periodic::SOURCE, error);
}

pub fn solve_ensemble(equation: &impl Equation) -> Vec<Solution> {
    let (solver, problem) = (fixed(Space::Fourier, Time::Etdrk4, 64, 1.0 / 62.0).lanes(true), equation.to_problem());
    let members = solver.ensemble(128, |member| problem.clone().set("s", member as f64)).unwrap();
    members.into_iter().map(Result::unwrap).collect()
}

pub fn ensemble() {
    let (parsed, known) = (
        Problem::parse(Modes::SOURCE).unwrap(),
        Problem::parse(&format!("{}; exact u = cole_hopf", Modes::SOURCE)).unwrap(),
    );
    let exact = solve_ensemble(&known);
    let paths: [(&str, &dyn Fn() -> Vec<Solution>); 2] =
        [("macro", &|| solve_ensemble(&Modes::default())), ("run time", &|| solve_ensemble(&parsed))];
    for (path, solve) in paths {
        let (solutions, seconds) = (solve(), fastest(|| drop(solve())));
        let error = solutions
            .iter()
            .zip(&exact)
            .map(|(solution, exact)| distance(solution, exact.exact("u").unwrap()))
            .fold(0.0, f64::max);
        report(
            &json!({"workload": "W6", "path": path, "settings": solutions[0].method().to_string(), "error": error, "warm_s": seconds}),
        );
    }
}

/// Error against time on rising grids, with steps just inside the limit of stability or short enough for the error.
pub fn work_precision() {
    for intervals in [130, 160, 215, 290, 400] {
        let dt = (215.0 / intervals as f64).powi(2).min(1.5) / 345.0;
        measure(
            "W1-curve",
            &fixed(Space::Fd10, Time::Lsrk4, intervals, dt),
            &Front::default(),
            Front::SOURCE,
            exact_error,
        );
    }
    for intervals in [28, 35, 45, 58, 75] {
        let dt = (45.0 / intervals as f64).powi(2).min(1.5) / 56.0;
        measure(
            "W3-curve",
            &fixed(Space::Fd8, Time::Lsrk4, intervals, dt),
            &Fletcher::default(),
            Fletcher::SOURCE,
            exact_error,
        );
    }
}
