//! What users keep from release 0.1.0 still works. The fixtures are never regenerated.

use std::path::PathBuf;

use approx::assert_abs_diff_eq;
use burgers::__private::{Arithmetic, Compiled, Embedded, Jet, Kernel, Source, instance};
use burgers::{Solution, Solver, Space, Time};
use burgers_ir::Staged;

use crate::support::{problem, repository, wood};

mod emitted {
    include!("../fixtures/0.1.0/emitted.rs");
}

fn fixture(name: &str) -> PathBuf {
    repository().join("tests/fixtures").join(name)
}

#[test]
fn a_result_with_a_changed_parameter_opens() {
    let solution = Solution::load(fixture("format-1.npz")).unwrap();
    assert_eq!((solution.shape(), solution.method().space), (vec![2, 21], Space::Fd6));
    assert_abs_diff_eq!(solution.probe("u", &[0.33], 0.5).unwrap(), wood(0.2, 0.33, 0.5), epsilon = 1e-5);
    assert_eq!(solution.problem().unwrap().parameters().unwrap(), [("nu".to_owned(), 0.2)]);
}

#[test]
fn results_of_every_shape_open_and_interpolate() {
    type Truth = fn(&[f64], f64) -> f64;
    let results: [(&str, &str, &[f64], f64, Truth); 6] = [
        ("system", "v", &[0.77], 1.0, |x, t| (-0.1 * t).exp() * (x[0] - t).cos()),
        ("plane", "u", &[0.31, 1.43], 0.1, |x, t| (-0.5 * t).exp() * (2.0 * x[0]).sin() * x[1].cos()),
        ("spline", "u", &[0.33], 1.0, |x, t| wood(0.1, x[0], t)),
        ("clustered", "u", &[0.33], 1.0, |x, t| wood(0.1, x[0], t)),
        ("ode", "y", &[], 1.0, |_, t| 1.0 / (1.0 + t)),
        ("blow-up", "y", &[], 0.5, |_, t| 1.0 / (1.0 - t)),
    ];
    for (name, field, at, t, truth) in results {
        let solution = Solution::load(fixture(&format!("0.1.0/{name}.npz"))).unwrap();
        assert_abs_diff_eq!(solution.probe(field, at, t).unwrap(), truth(at, t), epsilon = 1e-4);
        assert_eq!(Solution::from_npz(&solution.to_npz()).unwrap(), solution, "{name}");
        solution.problem().unwrap();
    }
    let system = Solution::load(fixture("0.1.0/system.npz")).unwrap();
    assert!(system.estimate().is_some_and(|estimate| estimate.error < 1e-5));
}

#[test]
fn an_emitted_module_solves_with_new_parameters() {
    let pair = emitted::Pair { Re: 5.0, speed: 0.7 };
    assert_eq!((pair.nu(), emitted::Pair::m), (0.2, 2.0));
    for time in [Time::Dopri5, Time::Rosenbrock, Time::Adomian] {
        let solution = Solver::new().space(Space::Fd6).time(time).intervals(32).tolerance(1e-7).solve(&pair).unwrap();
        let front = 1.0 / (1.0 + ((0.4 - 0.25) / 0.4_f64).exp());
        assert_abs_diff_eq!(solution.probe("u", &[0.4], 0.5).unwrap(), front, epsilon = 1e-5);
        assert_abs_diff_eq!(solution.probe("v", &[0.4], 0.5).unwrap(), 2.0 + (0.4 - 0.35_f64).sin(), epsilon = 1e-5);
    }
}

/// It computes `u`, where the text says `-u`.
struct Outdated;

impl Kernel for Outdated {
    const DIMENSIONS: usize = 1;
    const JETS: &'static [Jet] = &[Jet { source: Source::Field(0), order: [0, 0] }];
    const OUTPUTS: usize = 1;

    fn evaluate<A: Arithmetic>(a: &mut A) {
        let u = a.jet(0);
        a.output(0, u);
    }
}

#[test]
fn a_kernel_whose_fingerprint_no_longer_matches_is_interpreted() {
    const TEXT: &str = "u_t = -u; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = 1";
    let solve_with = |fingerprint| {
        let embedded = Embedded::new(TEXT, vec![Compiled::rate::<Outdated>(fingerprint)].leak());
        let solver = Solver::new().space(Space::Fd2).time(Time::Rk4).intervals(16).dt(0.01);
        solver.solve(&embedded.with(&[])).unwrap().probe("u", &[0.5], 1.0).unwrap()
    };
    let current = Staged::new(&instance(&problem(TEXT)).unwrap().description.written.rate.values).fingerprint();
    assert_abs_diff_eq!(solve_with(current ^ 1), (-1.0_f64).exp(), epsilon = 1e-8);
    // The control: under the right fingerprint the kernel does run.
    assert_abs_diff_eq!(solve_with(current), 1.0_f64.exp(), epsilon = 1e-8);
}
