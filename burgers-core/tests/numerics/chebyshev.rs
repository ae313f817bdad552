//! Mapped Chebyshev collocation: its convergence, its steppers, and how `auto` takes and leaves it.

use burgers_core::{Mesh, Request, Space, Time, solve};

use crate::*;

const ROBIN: &str = "u_x(1, t) + 2*u(1, t) = cos(3 - 3*t) + 2 + sin(3 - 3*t); u_x(0, t) = cos(1 - 3*t)";
const NEUMANN_SIDES: &str =
    "u_x(0, y, t) = cos(1 - 3*t)*cos(y + 0.3 + t); u_x(1, y, t) = cos(3 - 3*t)*cos(y + 0.3 + t)";

fn on_line(operator: &str) -> String {
    format!("{}; {WAVE}", manufactured(operator))
}

fn on_plane(operator: &str) -> String {
    format!("{}; {PLANE_WAVE}", manufactured(operator))
}

fn on_cylinder(operator: &str) -> String {
    on_plane(operator).replace("[0, 1.5]", "[0, 2*pi]; periodic y")
}

fn accurate_to(accuracy: f64) -> Request {
    Request { accuracy: Some(accuracy), ..Request::default() }
}

#[test]
fn the_error_falls_geometrically_at_every_kind_of_wall() {
    let evolving = "u_t(1, t) + u_x(1, t) = -cos(3 - 3*t)/2";
    let oblique = "u_x(1, y, t) + u_y(1, y, t)/2 = cos(3 - 3*t)*cos(y + 0.3 + t) - sin(3 - 3*t)*sin(y + 0.3 + t)/4";
    for text in [
        burgers(),
        with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx"),
        format!("{}; {evolving}", burgers()),
        on_line("U_t + U*U_x"),
        on_line("U_tt - U_xx"),
        on_line("U_t + U*U_x + 0.01*U_xxx"),
        on_line("U_t + U_xx + 0.1*U_xxxx"),
        on_line("U_t - 0.1*U_xxt + U*U_x"),
        on_plane("U_t + U*U_y - (U*U_x)_x - 0.5*U_xy - U_yy"),
        on_plane("U_t + 0.01*(U_xxxx + 2*U_xxyy + U_yyyy)"),
        format!("{}; {oblique}", on_plane("U_t - 0.1*(U_xx + U_yy)")),
        format!("{}; {NEUMANN_SIDES}", on_cylinder("U_t + U*U_x - U_xx - 2*U_yy")),
    ] {
        let [coarse, fine] = [9, 18].map(|intervals| {
            let request =
                Request { dt: Some(0.025), times: vec![0.1], ..request(Space::Chebyshev, Time::Rosenbrock, intervals) };
            let run = finished(&instance(&text), &request);
            assert_eq!(run.warnings, [], "{text}");
            error(&run)
        });
        // The map allows 0.63 a node, which makes 67; a wall that reads a slope takes back the square of the ratio.
        assert!(fine < 1e-4 && coarse > 40.0 * fine, "{coarse} and {fine} on {text}");
    }
}

#[test]
fn every_stepper_takes_it() {
    let problems = [with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx"), on_plane("U_t + U*U_x - 0.1*(U_xx + U_yy)")];
    for (text, &time) in problems.iter().flat_map(|text| Time::ALL.iter().map(move |time| (text, time))) {
        let request = Request { tolerance: Some(1e-6), ..request(Space::Chebyshev, time, 14) };
        match solve(&instance(text), &request) {
            Err(refusal) => assert!(time == Time::Etdrk4 && text.contains("^4") && refusal.message.contains("linear")),
            Ok(run) => assert!(run.failure.is_none() && error(&run) < 5e-4, "{time}: {:?} on {text}", run.errors),
        }
    }
}

/// Without the lift of the wall data, or with four stages, these orders are 2 or lower.
#[test]
fn exponential_steps_keep_their_order_under_moving_wall_data() {
    for (text, least) in [
        (on_line("U_t + U^2 - U_xx"), 3.6),
        (on_line("U_t + U*U_x - U_xx"), 3.3),
        (format!("{}; {ROBIN}", on_line("U_t + U*U_x - U_xx")), 3.6),
        (on_line("U_t + U*U_x + U_xx + 0.1*U_xxxx"), 3.4),
        (on_plane("U_t + U^2 - U_xx - 2*U_yy"), 3.6),
        (format!("{}; {NEUMANN_SIDES}", on_cylinder("U_t + U^2 - U_xx - 2*U_yy")), 3.6),
    ] {
        let [coarse, fine] = [0.025, 0.0125].map(|dt| {
            error(&finished(&instance(&text), &Request { dt: Some(dt), ..request(Space::Chebyshev, Time::Etdrk4, 48) }))
        });
        assert!(order_of(coarse, fine) > least, "{coarse} and {fine} on {text}");
    }
}

#[test]
fn what_it_cannot_do_is_refused_with_the_reason() {
    let named = request(Space::Chebyshev, Time::Etdrk4, 16);
    for (text, request, reason) in [
        (on_line("U_t - U*U_xx"), named.clone(), "not a constant"),
        (on_line("U_t - U_xxt - U_xx"), named.clone(), "time derivatives"),
        (burgers(), Request { mesh: Some(Mesh::Uniform), ..named.clone() }, "clustered"),
        (burgers(), Request { intervals: Some(vec![2000]), ..named.clone() }, "at most 400"),
        (burgers(), Request { intervals: Some(vec![3]), ..named.clone() }, "at least 4"),
        (format!("u_t = (if(x < 0.5, 1, 2)*u_x)_x; {WAVE}"), named.clone(), "jumps"),
    ] {
        let refusal = solve(&instance(&text), &request).unwrap_err();
        assert!(refusal.message.contains(reason), "{refusal:?}");
    }
}

#[test]
fn probes_and_integrals_are_as_accurate_as_the_nodes() {
    let text = "u_t = u_xx + u_yy; x in [1000, 1003]; y in [0, 2*pi]; periodic y; t in [0, 0.1]
                exact u = exp(x - 1000 + t) + exp(-2*t)*sin(x)*cos(y)";
    let request =
        Request { tolerance: Some(1e-11), intervals: Some(vec![49, 8]), ..request(Space::Chebyshev, Time::Etdrk4, 0) };
    let samples = finished(&instance(text), &request).samples;
    for (x, y) in [(1000.0001, 0.1), (1001.2345, 7.0), (1002.98, 3.3)] {
        let wanted = (x - 999.9_f64).exp() + (-0.2_f64).exp() * x.sin() * f64::cos(y);
        assert!((samples.probe(0, 0, &[x, y]).unwrap() - wanted).abs() < 1e-9, "at {x}, {y}");
    }
    let integral = std::f64::consts::TAU * (3.1_f64.exp() - 0.1_f64.exp());
    assert!((samples.summary(0, 0).integral - integral).abs() < 1e-8);
}

#[test]
fn auto_takes_it_for_smooth_solutions_in_any_units_and_bounds_the_error() {
    let steel = "a = 1.2e-5; u_t = a*(u_xx + u_yy); x in [0, 0.02]; y in [0, 0.01]; t in [0, 60]
                 exact u = 293 + 80*exp(-a*50000*t)*sin(100*x + 0.5)*cos(200*y)";
    let dopant = "D = 1e-18; u_t = D*u_xx; x in [0, 1e-6]; t in [0, 1e5]; exact u = 1e24*exp(-9e12*D*t)*cos(3e6*x)";
    let far = "u_t = u_xx - u*u_x; x in [-5003, -4998]; t in [700, 701]; exact u = 1 - tanh((x + 5700 - t)/2)";
    let stiff = format!("{}; {NEUMANN_SIDES}", on_plane("U_t + U*U_x - 10*(U_xx + U_yy)"));
    for (text, accuracy) in [(steel, 1e-6), (dopant, 1e16), (far, 1e-8), (&stiff, 1e-6)] {
        let run = finished(&instance(text), &accurate_to(accuracy));
        let estimate = run.estimate.unwrap();
        assert!(run.method.space == Space::Chebyshev && run.stats.runs <= 4, "{:?} on {text}", (run.method, run.stats));
        assert!(error(&run) < estimate.error && estimate.error <= accuracy, "{:?} on {text}", (run.errors, estimate));
    }
}

/// Each has a slow tail, for a time or for good. Whatever scheme ends up with it, the bound must hold.
#[test]
fn slow_tails_never_pass_for_convergence() {
    let series = |term: &dyn Fn(usize) -> String| (0..6).map(|k| term(2 * k + 1)).collect::<Vec<_>>().join(" + ");
    let corner = series(&|k| format!("8/({k}*pi)^3*exp(-({k}*pi)^2*t)*sin({k}*pi*x)"));
    for text in [
        // The curvature at the start contradicts the walls.
        format!(
            "u_t = u_xx; x in [0, 1]; t in [0, 0.02]; u(x, 0) = x*(1 - x); u(0, t) = 0; u(1, t) = 0; exact u = {corner}"
        ),
        // A front forms and fades between the outputs.
        "u_t = 0.01*u_xx - u*u_x; x in [0, 1]; t in [0, 10]; u(x, 0) = sin(2*pi*x); u(0, t) = 0; u(1, t) = 0
         exact u = cole_hopf"
            .into(),
        // A jump in the third derivative enters at the wall.
        "u_t = -u_x; x in [0, 1]; t in [0, 0.5]; u(x, 0) = 0; u(0, t) = t^3; exact u = max(t - x, 0)^3".into(),
        "u_t = u_xx - 3.75*sqrt(x); x in [0, 1]; t in [0, 0.1]; exact u = x^2.5 + exp(-t)*sin(x)".into(),
    ] {
        for accuracy in [1e-3, 1e-5, 1e-7] {
            let run = finished(&instance(&text), &Request { budget: Some(0.2), ..accurate_to(accuracy) });
            assert!(
                error(&run) < run.estimate.unwrap().error,
                "{:?} on {text}",
                (&run.method, run.estimate, &run.errors)
            );
        }
    }
}
