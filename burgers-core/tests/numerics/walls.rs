use burgers_core::{Request, Run, Space, Time, solve};

use crate::*;

fn refusal(text: &str) -> String {
    let refusal = solve(&instance(text), &request(Space::Fd4, Time::Rosenbrock, 16)).expect_err(text);
    assert!(refusal.span.is_some() && refusal.help.is_some());
    refusal.message
}

fn error_at_end(run: &Run, exact: impl Fn(f64) -> f64) -> f64 {
    distance(&run.samples.fields[0], &run.samples.grid[0].x.iter().copied().map(exact).collect::<Vec<_>>())
}

#[test]
fn wrong_numbers_of_conditions_are_named() {
    let start = "x in [0, 1]; t in [0, 1]; u(x, 0) = 1";
    for (text, wanted) in [
        ("u_t + u*u_x = 0", "x = 0 has no boundary condition for u: the flow enters"),
        ("u_t + u*u_x = 0; u(0, t) = 1; u(1, t) = 0", "x = 1 is an outflow"),
        ("u_t = u_xx; u(0, t) = 1; u_x(0, t) = 0; u(1, t) = 1", "takes 1 condition"),
        ("u_t + u_xxx = 0; u(0, t) = 1; u(1, t) = 1", "x = 1 needs 2 boundary conditions"),
        ("u_t + u_xxx = 0; u(0, t) = 1; u_x(0, t) = 0; u(1, t) = 1; u_x(1, t) = 0", "x = 0 takes 1 condition"),
        ("u_t = -u_xxxx; u(0, t) = 1; u(1, t) = 1; u_x(1, t) = 0", "x = 0 needs 2 boundary conditions"),
        ("u_t = v_x; v_t = u_x; v(x, 0) = 0; u(0, t) = 1; v(0, t) = t; u(1, t) = 1", "takes 1 condition for u and v"),
        ("u_t = u_xx + 2*u_x/x; u(0, t) = 0; u(1, t) = 1", "it is an axis"),
        ("u_t = u_xx; v_t = u - v; v(x, 0) = 0; u(0, t) = 1; u(1, t) = 1; v(0, t) = 0", "v needs none"),
        ("u_t = u_xx + v; v_t + v_x = u; v(x, 0) = 0; u(0, t) = 1; u(1, t) = 1", "no boundary condition for v"),
    ] {
        let message = refusal(&format!("{text}; {start}"));
        assert!(message.contains(wanted), "{message}");
    }
}

/// There is no `exact` line, which would supply the condition.
#[test]
fn a_wall_at_rest_takes_a_condition_or_none() {
    for wall in ["", "u(0, t) = 0"] {
        let text = format!("u_t + u*u_x = 0; x in [0, 1]; t in [0, 1]; u(x, 0) = x; {wall}");
        let run = finished(&instance(&text), &request(Space::Fd4, Time::Dopri5, 16));
        assert!(error_at_end(&run, |x| x / 2.0) < 1e-8);
    }
}

#[test]
fn harder_walls_converge_with_every_kind_of_stepper() {
    let mut faults = Vec::new();
    let plane = |equation: &str, walls: &str| format!("{}; {PLANE_WAVE}; {walls}", manufactured(equation));
    for (text, intervals, least) in [
        (format!("{}; {WAVE}", manufactured("U_t + U*U_x + 0.02*U_xxx")), 16, 3.3),
        (format!("{}; {WAVE}", manufactured("U_t + U*U_x + 0.002*U_xxxx")), 12, 3.3),
        (format!("{}; {WAVE}", manufactured("U_tt + U*U_t + 0.01*U_xxxx")), 12, 3.3),
        (format!("{}; {WAVE}", manufactured("U_tt - U_xx - 0.02*U_xxt + sin(U)")), 16, 3.3),
        (format!("{}; {WAVE}", manufactured("U_t + U*U_x")), 16, 3.3),
        // An absorbing wall, and one with its own time derivative.
        ("u_tt = u_xx; x in [0, 1]; t in [0, 1]; exact u = sin(2*(x - t)); u_t(1, t) + u_x(1, t) = 0".into(), 16, 3.3),
        ("u_t = u_xx; x in [0, 1]; t in [0, 0.2]; exact u = exp(t - x); u_t(1, t) + u_x(1, t) = 0".into(), 8, 2.7),
        (plane("U_t + 0.002*(U_xxxx + 2*U_xxyy + U_yyyy)", ""), 8, 3.0),
        (plane("U_t - 0.1*(U_xxt + U_yyt) + U*U_x", ""), 8, 3.3),
        (
            plane(
                "U_t - 0.1*(U_xx + U_yy)",
                "u_x(1, y, t) + u_y(1, y, t)/2 = cos(3 - 3*t)*cos(y + 0.3 + t) - sin(3 - 3*t)*sin(y + 0.3 + t)/4",
            ),
            8,
            3.3,
        ),
    ] {
        for time in [Time::Dopri5, Time::Adomian, Time::Rosenbrock] {
            let at = |intervals| {
                error(&finished(
                    &instance(&text),
                    &Request { tolerance: Some(1e-10), ..request(Space::Fd4, time, intervals) },
                ))
            };
            let order = order_of(at(intervals), at(2 * intervals));
            faults.extend((order < least).then(|| format!("{time}: {order:.2} on {text}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_contradicted_wall_warns_and_a_matching_one_does_not() {
    for (walls, warns) in [
        ("u(0, t) = 1; u_x(1, t) = -pi", true),
        ("u(0, t) = 0; u_x(1, t) = 0", true),
        ("u(0, t) = 0; u_x(1, t) = -pi", false),
    ] {
        let text = format!("u_t = u_xx; x in [0, 1]; t in [0, 0.1]; u(x, 0) = sin(pi*x); {walls}");
        let run = finished(&instance(&text), &request(Space::Fd4, Time::Rosenbrock, 16));
        assert_eq!(has_warning(&run, "initial-wall-mismatch"), warns, "{walls}");
    }
}

/// A step at a wall must do what an ever steeper ramp does, whether it comes at the start or later.
#[test]
fn a_step_at_a_wall_is_an_impulse_under_a_mixed_derivative() {
    for equation in ["u_t - 0.1*u_xxt + u_x = 0", "u_tt = u_xx + 0.1*u_xxt; u_t(x, 0) = 0"] {
        let middle = |start: f64, wall: &str| {
            let text = format!(
                "{equation}; x in [0, 1]; t in [{start}, 0.6]; u(x, {start}) = 0; u(0, t) = {wall}; u(1, t) = 0"
            );
            let text = text.replace("u_t(x, 0)", &format!("u_t(x, {start})"));
            finished(&instance(&text), &request(Space::Fd4, Time::Rosenbrock, 100)).samples.probe(0, 0, &[0.5]).unwrap()
        };
        let ramp = middle(0.0, "(1 + tanh((t - 0.1)/1e-4))/2");
        for step in [middle(0.0, "if(t < 0.1, 0, 1)"), middle(0.1, "1")] {
            assert!((step - ramp).abs() < 1e-5 && ramp > 0.1, "{equation}: {step} for {ramp}");
        }
    }
}

/// Its tension vanishes at the free end, which takes no condition. The solution is `x + t^2/2`.
#[test]
fn a_hanging_chain_is_well_posed() {
    let text = "u_tt = (x*u_x)_x; x in [0, 1]; t in [0, 1]; u(x, 0) = x; u_t(x, 0) = 0; u(1, t) = 1 + t^2/2";
    let request = Request { accuracy: Some(1e-8), ..Request::default() };
    assert!(error_at_end(&finished(&instance(text), &request), |x| x + 0.5) < 1e-8);
}

#[test]
fn a_wall_keeps_the_rate_that_it_is_given_on_any_grid() {
    let problem = instance(
        "u_t + u*u_x = 0.01*u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x); u_t(0, t) = t; u_t(1, t) = 0",
    );
    for space in [Space::Fd2, Space::Fd8, Space::CubicSpline, Space::QuinticSpline] {
        for time in [Time::Dopri5, Time::Rosenbrock, Time::Adomian] {
            let run = finished(&problem, &request(space, time, 120));
            let walls = [0.0, 1.0].map(|x| run.samples.probe(0, 0, &[x]).unwrap());
            assert!(distance(&walls, &[0.5, 0.0]) < 1e-6 && run.warnings.is_empty(), "{space}, {time}: {walls:?}");
        }
    }
    assert!(has_warning(&finished(&problem, &request(Space::Upwind, Time::Ssprk43, 120)), "wall-drift"));
}

#[test]
fn a_wall_of_a_plane_can_give_a_rate() {
    let problem = instance(
        "u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 0.1]; u_t(1, y, t) + u_x(1, y, t) = 3*u(1, y, t)
         exact u = exp(x + y + 2*t)",
    );
    for time in [Time::Dopri5, Time::Rosenbrock] {
        let errors = [10, 20].map(|n| error(&finished(&problem, &request(Space::Fd4, time, n))));
        assert!(errors[1] < errors[0] / 11.0 && errors[1] < 1e-5, "{time}: {errors:?}");
    }
}

/// The wall's value and the slab's content add up to 1 throughout.
#[test]
fn a_reservoir_at_a_wall_starts_from_its_own_value() {
    let text =
        "u_t = u_xx; x in [0, 1]; t in [0, 10]; u(x, 0) = if(x <= 0, 1, 0); u_t(0, t) = u_x(0, t); u_x(1, t) = 0";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-2), ..Request::default() });
    assert!((run.samples.probe(0, 0, &[0.5]).unwrap() - 0.5).abs() < 1e-2);
}

#[test]
fn a_front_leaves_through_a_convective_wall() {
    let text = "u_t + u*u_x = 0.005*u_xx; x in [0, 1]; t in [0, 2]; u(x, 0) = if(x < 0.5, 1, 0); u(0, t) = 1; u_t(1, t) + u_x(1, t) = 0";
    let run = finished(&instance(text), &Request { budget: Some(1.0), ..Request::default() });
    assert!((run.samples.probe(0, 0, &[0.9]).unwrap() - 1.0).abs() < 1e-4);
}

/// The conditions of two walls meet at each corner, and each holds a derivative along its wall.
#[test]
fn oblique_conditions_on_all_walls_converge() {
    let condition =
        |at: &str, [a, b]: [f64; 2]| format!("{a}*u_x({at}, t) + {b}*u_y({at}, t) = {a}*wx({at}) + {b}*wy({at})");
    let walls = [("0, y", [3.0, 1.5]), ("1, y", [3.0, 1.5]), ("x, 0", [1.5, 1.0]), ("x, 1.5", [1.5, 1.0])];
    let text = format!(
        "{}; {PLANE_WAVE}; {}
         wx(a, b) = cos(2*a + 1 - 3*t)*cos(b + 0.3 + t); wy(a, b) = -sin(2*a + 1 - 3*t)*sin(b + 0.3 + t)/2",
        manufactured("10*U_t - 3*U_xx - 3*U_xy - U_yy"),
        walls.map(|(at, weights)| condition(at, weights)).join("; ")
    );
    for time in [Time::Dopri5, Time::Rosenbrock] {
        let at = |intervals| {
            error(&finished(
                &instance(&text),
                &Request { tolerance: Some(1e-7), ..request(Space::Fd4, time, intervals) },
            ))
        };
        let [coarse, fine] = [10, 20].map(at);
        assert!(order_of(coarse, fine) > 3.3, "{time}: {coarse}, {fine}");
    }
}
