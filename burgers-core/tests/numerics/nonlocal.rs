//! Integrals, point values and unknowns of time alone in equations and at walls, against closed forms.

use burgers_core::{Request, Space, Time};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::*;

/// Nonlocal terms of `U`, each with its value for the solution of [`WAVE`].
const TERMS: [(&str, &str); 8] = [
    ("integral(u, x)", "(1 + (cos(1 - 3*t) - cos(3 - 3*t))/4)"),
    ("integral(t*u*u_x, x, 0.3, 1)", "t*((1 + sin(3 - 3*t)/2)^2 - (1 + sin(1.6 - 3*t)/2)^2)/2"),
    ("integral(u, x, 0, x)", "(x + (cos(1 - 3*t) - cos(2*x + 1 - 3*t))/4)"),
    ("integral((x - s)*u_xx(s, t), s, 1, x)", "(w - 1 - sin(3 - 3*t)/2 - (x - 1)*cos(3 - 3*t))"),
    ("integral(u*u(0.37, t), x)", "(1 + sin(1.74 - 3*t)/2)*(1 + (cos(1 - 3*t) - cos(3 - 3*t))/4)"),
    ("u_x(1, t)", "cos(3 - 3*t)"),
    ("integral(u, t, 0, t)", "(t + (cos(2*x + 1 - 3*t) - cos(2*x + 1))/6)"),
    ("integral(u(0.37, t), t, 0, t)", "(t + (cos(1.74 - 3*t) - cos(1.74))/6)"),
];

const WALLS: [&str; 4] = [
    "u(1, t) = 1 + sin(3 - 3*t)/2",
    "u(1, t) = 3*integral(u, x) - 2 - 3*(cos(1 - 3*t) - cos(3 - 3*t))/4 + sin(3 - 3*t)/2",
    "u_x(1, t) = cos(3 - 3*t) - u(0.5, t)^2 + (1 + sin(2 - 3*t)/2)^2",
    "u(1, t) = m; m_t = -3*u_x(1, t)/2; m(0) = 1 + sin(3)/2",
];

fn forced(term: (&str, &str), strength: f64, wall: &str) -> String {
    let equation = manufactured("U_t + U*U_x - 0.3*U_xx");
    format!("{equation} + ({strength})*(u*{} - w*{}); {WAVE}; {wall}", term.0, term.1)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(3), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn random_nonlocal_problems_are_within_their_estimate(
        term in select(&TERMS[..]),
        strength in -2.0..1.0_f64,
        wall in select(&WALLS[..]),
        space in select(&[None, None, Some(Space::Fd4), Some(Space::QuinticSpline)][..]),
        time in select(&[None, Some(Time::Dopri5), Some(Time::Rosenbrock)][..]),
    ) {
        let text = forced(term, strength, wall);
        let run = finished(&instance(&text), &Request { space, time, accuracy: Some(1e-5), ..Request::default() });
        prop_assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
        prop_assert_eq!(&run.names, &["u"]);
    }
}

/// A Jacobian that lacked the dense part, or its derivative by time, would leave these at first order.
#[test]
fn implicit_steps_keep_their_order() {
    let problem = instance(&forced(TERMS[1], -3.0, WALLS[1]));
    for (time, order, dt) in [(Time::Rosenbrock, 3.7, 0.1), (Time::CrankNicolson, 1.8, 0.02), (Time::Bdf2, 1.7, 0.02)] {
        let error_at = |dt: f64| error(&finished(&problem, &Request { dt: Some(dt), ..request(Space::Fd8, time, 60) }));
        assert!(order_of(error_at(dt), error_at(0.5 * dt)) > order, "{time}");
    }
}

#[test]
fn the_work_of_a_step_is_linear_in_the_nodes() {
    let problem = instance(&forced(TERMS[2], -3.0, WALLS[1]));
    let work = |n: usize| {
        finished(&problem, &Request { dt: Some(0.25), ..request(Space::Fd2, Time::Rosenbrock, n) }).stats.work
    };
    assert!(work(4000) < 13.0 * work(400));
}

#[test]
fn a_plane_a_period_and_an_ode_take_integrals() {
    for text in [
        "u_t = u_xx + u_yy + integral(integral(u, x), y) + sin(y)*integral(u, y)/2 - 4*exp(-t); x, y in [0, pi]; t in [0, 0.02]
         exact u = exp(-t)*sin(x)*sin(y)",
        "u_t = u_xx + integral(u, x, x - 1, x + 1); x in [0, 2*pi]; periodic x; t in [0, 1]; exact u = exp((2*sin(1) - 1)*t)*cos(x)",
        "y' = 1 - integral(y(s), s, 0, x); y(0) = 0; x in [0, 3]; exact y = sin(x)",
        "y_t = -2*integral(exp(s - t)*y(s), s, 0, t) - 3*y + exp(-t)*(2 + 2*t); t in [0, 3]; exact y = exp(-t)",
    ] {
        let run = finished(&instance(text), &Request::default());
        assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
    }
}

#[test]
fn an_integral_that_is_stiff_or_only_rounding_stalls_no_stepper() {
    let solution = "x in [0, 2*pi]; t in [0, 1]; exact u = exp(-t)*sin(x)";
    for (strength, time) in [(1e6, None), (5.0, Some(Time::Bdf2))] {
        let problem = instance(&format!("u_t = u_xx - {strength}*integral(u, x); {solution}"));
        let run = finished(&problem, &Request { time, accuracy: Some(1e-4), ..Request::default() });
        assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?}", run.warnings);
    }
}

#[test]
fn methods_that_cannot_take_them_say_so() {
    let ring = instance("u_t = u_xx - integral(u, x); x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 1");
    let spaces = [Space::Fourier, Space::Elements].map(|space| (Some(space), None));
    let times = [Time::Adomian, Time::Etdrk4, Time::CrankNicolsonLagged].map(|time| (None, Some(time)));
    for (space, time) in spaces.into_iter().chain(times) {
        let refusal = burgers_core::solve(&ring, &Request { space, time, ..Request::default() }).unwrap_err();
        assert!(refusal.message.contains("integrals and point values"), "{refusal:?}");
    }
}

/// Either factor of these kernels overflows. The integrals of `cos(s/100)` are in closed form.
#[test]
fn an_exponential_kernel_fades_over_a_long_range() {
    let primitive = |rate: &str, at: &str| {
        format!("exp({rate}*({at} - x))*({rate}*cos({at}/100) + sin({at}/100)/100)/(({rate})^2 + 1e-4)")
    };
    for (rate, from, to) in [("1", "0", "x"), ("(-2)", "x", "1000")] {
        let text = format!(
            "u_t = u_xx - u + integral(exp({rate}*(s - x))*u(s, t), s, {from}, {to}) - exp(-t)*({} - {}) - w_xx
             w = exp(-t)*cos(x/100); exact u = w; x in [0, 1000]; t in [0, 1]",
            primitive(rate, to),
            primitive(rate, from)
        );
        let run =
            finished(&instance(&text), &Request { tolerance: Some(1e-9), ..request(Space::Fd8, Time::Dopri5, 100) });
        assert!(error(&run) < 1e-7, "{} on {text}", error(&run));
    }
}

/// A latent heat of one, in a range of the field that any long step would pass over.
#[test]
fn a_threshold_in_an_integrand_is_not_stepped_over() {
    let text = "u_t = (u_xx + 2)/(1 + integral(sech((u - 0.6)/1e-3)^2, x)/2e-3); x in [0, 1]; t in [0, 1]
                u(x, 0) = 0; u_n = 0 on boundary";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-3), ..Request::default() });
    assert!((run.samples.probe(0, 0, &[0.5]).unwrap() - 1.0).abs() <= run.estimate.unwrap().error.min(1e-3));
}
