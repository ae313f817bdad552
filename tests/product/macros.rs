//! A type from `pde!` is the same problem as its text, with compiled kernels.

use burgers::{Equation, Problem, Solver, Space, Time, pde};
use burgers_core::Request;

use crate::support::{problem, repository};

pde!(
    Awkward,
    "Re = 50; type = 0.5; m = 2; nu = 1/Re; u_t = nu*u_xx - type*u^m*u_x; x in [0, 1]; t in [0, 0.1]
     u(x, 0) = sin(pi*x); u(0, t) = 0; u(1, t) = 0"
);

#[track_caller]
fn assert_close(compiled: &[f64], parsed: &[f64], what: &str) {
    let size = parsed.iter().fold(1.0_f64, |size, value| size.max(value.abs()));
    let agree = compiled.iter().zip(parsed).all(|(a, b)| (a - b).abs() <= 1e-11 * size);
    assert!(agree && compiled.len() == parsed.len(), "{what}: {compiled:?}\nis not {parsed:?}");
}

/// Rates and Jacobians, at a state that is no solution.
fn assert_agrees(compiled: &Problem) {
    let (text, parsed) = (compiled.source(), problem(compiled.source()));
    let solver = Solver::new().space(Space::Fd4).intervals(if text.contains("x, y, z in") { 5 } else { 11 });
    let [ours, theirs] = [compiled, &parsed].map(|problem| {
        let mut system = solver.discretize(problem).unwrap();
        let u: Vec<f64> =
            system.initial().iter().zip(0..).map(|(u, k)| u + 0.01 * (2.0 + f64::from(k).sin())).collect();
        let mut rate = u.clone();
        system.rhs(0.03, &u, &mut rate).unwrap();
        (rate, system.jacobian(0.03, &u).unwrap().multiply(&u).unwrap())
    });
    assert_close(&ours.0, &theirs.0, text);
    assert_close(&ours.1, &theirs.1, text);

    let request = Request { space: Some(burgers_core::Space::Fd4), intervals: Some(vec![11]), ..Request::default() };
    let mut system = burgers_core::discretize(&burgers::__private::instance(compiled).unwrap(), &request).unwrap();
    system.repeat_rate(0.0).unwrap();
    assert!(system.is_compiled(), "{text}");
}

macro_rules! compiled_files {
    ($($file:literal)*) => {
        [$({
            pde!(Example, file = $file);
            Example::default().to_problem()
        }),*]
    };
}

#[test]
fn every_example_agrees_with_its_text() {
    let examples = compiled_files!(
        "examples/allen-cahn.pde" "examples/bbm-burgers.pde" "examples/beam.pde"
        "examples/buckley-leverett.pde" "examples/burgers-huxley.pde" "examples/cahn-hilliard.pde"
        "examples/fisher.pde" "examples/fletcher.pde" "examples/front.pde"
        "examples/gray-scott.pde" "examples/kdv-burgers.pde" "examples/kdv.pde"
        "examples/kuramoto-sivashinsky.pde" "examples/lotka-volterra.pde" "examples/porous-medium.pde"
        "examples/shallow-water.pde" "examples/sine-gordon.pde" "examples/sphere.pde"
        "examples/torus.pde" "examples/traffic.pde" "examples/chromatography.pde" "examples/schroedinger.pde"
    );
    // These have no plain right-hand side to compare, so their solutions are.
    let wider = compiled_files!(
        "examples/catalyst.pde" "examples/duct.pde" "examples/keller-segel.pde" "examples/shared-food.pde"
        "examples/subdiffusion.pde"
    );
    for compiled in &wider {
        let solver = Solver::new().space(Space::Fd4).intervals(32);
        let [ours, theirs] = [compiled, &problem(compiled.source())].map(|problem| solver.solve(problem).unwrap());
        let field = &ours.fields()[0];
        let pairs = ours.values(field).unwrap().iter().zip(theirs.values(field).unwrap());
        assert!(pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-7 * (1.0 + b.abs())), "{}", compiled.source());
    }
    let folder = std::fs::read_dir(repository().join("examples")).unwrap();
    assert_eq!(
        examples.len() + wider.len(),
        folder.filter(|entry| entry.as_ref().unwrap().path().extension() == Some("pde".as_ref())).count()
    );
    examples.iter().for_each(assert_agrees);
}

#[test]
fn every_kind_of_kernel_gives_the_solution_of_the_text() {
    let (compiled, parsed) = (Awkward { Re: 20.0, r#type: 0.25 }, problem(Awkward::SOURCE));
    let parsed = parsed.set("Re", 20.0).unwrap().set("type", 0.25).unwrap();
    for space in [Space::Fd2, Space::Fd6, Space::Fd8, Space::Fd10, Space::QuinticSpline] {
        for time in [Time::Adomian, Time::Lsrk4, Time::Rk4, Time::CrankNicolson] {
            let solver = Solver::new().space(space).time(time).intervals(21).dt(0.002);
            let [ours, theirs] = [solver.solve(&compiled).unwrap(), solver.solve(&parsed).unwrap()];
            assert_close(ours.values("u").unwrap(), theirs.values("u").unwrap(), &format!("{space} {time}"));
        }
    }
}

#[test]
fn derived_constants_follow_the_parameters_and_exponents_are_built_in() {
    assert_eq!(Awkward::default(), Awkward { Re: 50.0, r#type: 0.5 });
    assert_eq!((Awkward { Re: 4.0, ..Awkward::default() }.nu(), Awkward::m), (0.25, 2.0));
}

pde!(
    Softplus,
    "nu = 1e-4; u_t = exp(50)*sqrt(log(1 + exp(u - 100))); x in [0, 1]; t in [0, 0.1]; periodic x
    u(x, 0) = (1 + 2*exp(sin(2*pi*x)/nu) + 3*exp(2*sin(2*pi*x)/nu))/(1 + exp(sin(2*pi*x)/nu) + exp(2*sin(2*pi*x)/nu))"
);

/// The rate is `exp(u/2)` to rounding, so `exp(-u/2)` falls by `t/2`.
#[test]
fn sums_of_exponentials_keep_their_tails_in_kernels_and_in_series() {
    for time in [Time::Adomian, Time::Rosenbrock] {
        let solver = Solver::new().space(Space::Fd2).time(time).intervals(16).tolerance(1e-9);
        for solution in [solver.solve(&Softplus::default()), solver.solve(&Problem::parse(Softplus::SOURCE).unwrap())] {
            let solution = solution.unwrap();
            for (x, start) in [(0.25, 3.0_f64), (0.75, 1.0)] {
                let wanted = -2.0 * ((-start / 2.0).exp() - 0.05).ln();
                approx::assert_abs_diff_eq!(solution.probe("u", &[x], 0.1).unwrap(), wanted, epsilon = 1e-6);
            }
        }
    }
}
