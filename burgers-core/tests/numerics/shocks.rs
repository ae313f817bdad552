use burgers_core::{Request, Run, Space, Time};

use crate::*;

/// The mean error over the nodes.
fn mean_error(run: &Run) -> f64 {
    let exact = run.exact[0].as_ref().unwrap();
    run.samples.fields[0].iter().zip(exact).map(|(a, b)| (a - b).abs()).sum::<f64>() / exact.len() as f64
}

#[test]
fn riemann_problems_reach_their_entropy_solutions() {
    let line = "x in [-1, 1]; t in [0, 0.25]";
    for (text, bound) in [
        (
            format!(
                "u_t + u*u_x = 0; u(x, 0) = if(x < 0, 2, 0.2); u(-1, t) = 2; exact u = if(x < 1.1*t, 2, 0.2); {line}"
            ),
            6e-3,
        ),
        // A fan through the sonic point, where a standing jump would be a weak solution too.
        (format!("u_t + u*u_x = 0; u(x, 0) = sign(x); exact u = max(-1, min(1, x/t)); {line}"), 6e-3),
        // A cubic flux: a shock from 1 to -1/2, and a fan behind it.
        (
            format!(
                "u_t + (u^3)_x = 0; u(x, 0) = -sign(x); u(-1, t) = 1; exact u = if(x < 0.75*t, 1, -min(1, sqrt(abs(x)/(3*t)))); {line}"
            ),
            1.2e-2,
        ),
        (
            format!("u_t + u^2*u_x = 0; u(x, 0) = if(x < 0, 1, 0); u(-1, t) = 1; exact u = if(x < t/3, 1, 0); {line}"),
            6e-3,
        ),
        // What is conserved sets the speed: 14/9 here, and 3/2 for `u` itself.
        (format!("(u^2/2)_t + (u^3/3)_x = 0; exact u = if(x < 14*t/9, 2, 1); {line}"), 4e-3),
        (format!("u*u_t + u^2*u_x = 0; exact u = if(x < 14*t/9, 2, 1); {line}"), 4e-3),
        // Adsorption on Langmuir's isotherm.
        (format!("q = u/(1 + u); u_t + 2*(q)_t + u_x = 0; exact u = if(x < t/2, 1, 0); {line}"), 4e-3),
        (
            format!(
                "h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + h^2/2)_x = 0; exact h = if(x < sqrt(3)*t, 2, 1); exact u = if(x < sqrt(3)*t, sqrt(3)/2, 0); {line}"
            ),
            6e-3,
        ),
        // A bore in shallow water, from the jump conditions: depth 2 against 1, moving at sqrt(3).
        (
            format!(
                "h_t + q_x = 0; q_t + (q^2/h + h^2/2)_x = 0; exact h = if(x < sqrt(3)*t, 2, 1); exact q = if(x < sqrt(3)*t, sqrt(3), 0); {line}"
            ),
            6e-3,
        ),
    ] {
        for space in [Space::Weno5, Space::Upwind] {
            let run = finished(&instance(&text), &request(space, Time::Ssprk43, 400));
            assert!(
                mean_error(&run) < bound && !has_warning(&run, "shock-speed-undetermined"),
                "{space}: {} on {text}",
                mean_error(&run)
            );
        }
    }
}

/// Toro's exact values for the star region of Sod's tube, left and right of the contact.
#[test]
fn a_shock_tube_typed_in_primitive_variables_conserves_momentum_and_energy() {
    let text =
        "E = p/0.4 + rho*u^2/2; rho_t + (rho*u)_x = 0; (rho*u)_t + (rho*u^2 + p)_x = 0; (E)_t + ((E + p)*u)_x = 0
                x in [0, 1]; t in [0, 0.2]; u(0, t) = 0; u(1, t) = 0
                rho(x, 0) = if(x < 0.5, 1, 0.125); u(x, 0) = 0; p(x, 0) = if(x < 0.5, 1, 0.1)";
    let problem = instance(text);
    let field = |name| problem.description.fields.iter().position(|field| field.name == name).unwrap();
    for space in [Space::Weno5, Space::Upwind] {
        let run = finished(&problem, &request(space, Time::Ssprk43, 400));
        for (name, x, value) in
            [("rho", 0.6, 0.42632), ("rho", 0.78, 0.26557), ("u", 0.78, 0.92745), ("p", 0.78, 0.30313)]
        {
            let found = run.samples.probe(field(name), 0, &[x]).unwrap();
            assert!(
                (found - value).abs() < 1.5e-3 && run.warnings.is_empty(),
                "{space}: {name} = {found}, {:?}",
                run.warnings
            );
        }
    }
}

#[test]
fn a_shock_is_noticed_in_fields_that_only_drive_each_other() {
    let problem = instance(
        "v_t = (w + w^3)_x; w_t = v_x; x in [0, 1]; periodic x; t in [0, 0.7]; w(x, 0) = 2*cos(2*pi*x); v(x, 0) = 0",
    );
    let run = finished(&problem, &Request { accuracy: Some(0.1), ..Request::default() });
    assert!(run.method.space == Space::Weno5 && has_warning(&run, "shock"), "{:?}", run.method);
    assert!(has_warning(&finished(&problem, &request(Space::Fd4, Time::Dopri5, 100)), "under-resolved"));
}

#[test]
fn a_wave_speed_that_touches_zero_is_not_ill_posed() {
    let text = "v_t = (w^3)_x; w_t = v_x; x in [0, 1]; periodic x; t in [0, 0.3]; w(x, 0) = cos(2*pi*x); v(x, 0) = 0";
    let run = finished(&instance(text), &request(Space::Weno5, Time::Ssprk43, 1000));
    assert!(run.samples.summary(1, 0).max < 1.0);
}

/// The level sets of a cone move outwards at unit speed, and leave a plateau behind.
#[test]
fn a_front_moves_along_its_normal_where_the_slope_is_zero_too() {
    let text = "u_t + sqrt(u_x^2 + u_y^2) = 0; x in [-2, 2]; y in [-2, 2]; periodic x, y; t in [0, 0.4]
                exact u = min(max(sqrt(x^2 + y^2) - t, 0), 1.2)";
    let run = finished(&instance(text), &Request { tolerance: Some(1e-3), ..request(Space::Weno5, Time::Ssprk43, 40) });
    assert!(mean_error(&run) < 5e-3, "{}", mean_error(&run));
}

#[test]
fn an_oblique_shock_moves_at_its_speed_in_two_dimensions() {
    let text =
        "u_t + u*u_x + u*u_y = 0; x in [0, 1]; y in [0, 1]; t in [0, 0.3]; exact u = if(x + y/2 < 0.3 + 2.25*t, 2, 1)";
    let run = finished(&instance(text), &Request { tolerance: Some(1e-3), ..request(Space::Weno5, Time::Ssprk43, 40) });
    assert!(mean_error(&run) < 0.02, "{}", mean_error(&run));
}

#[test]
fn mass_is_conserved_and_the_way_convection_is_typed_does_not_matter() {
    for space in [Space::Weno5, Space::Upwind] {
        let [typed, flux] = ["u*u_x", "(u^2/2)_x"].map(|term| {
            let text = format!("u_t + {term} = 0; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 0.5 + sin(2*pi*x)");
            finished(&instance(&text), &request(space, Time::Ssprk43, 100)).samples
        });
        assert_eq!(typed, flux);
        assert!((typed.summary(0, 0).integral - 0.5).abs() < 1e-13);
    }
}

#[test]
fn a_shock_in_convection_with_no_flux_warns() {
    let text = "u_t + v*u_x = 0; v_t + u*v_x = 0; x in [0, 1]; periodic x; t in [0, 0.6]; u(x, 0) = sin(2*pi*x); v(x, 0) = sin(2*pi*x)";
    assert!(has_warning(
        &finished(&instance(text), &request(Space::Weno5, Time::Ssprk43, 100)),
        "shock-speed-undetermined"
    ));
}

/// The steady flux through two materials is that of their resistances in series, wherever in a cell they meet.
#[test]
fn a_jumping_coefficient_keeps_the_flux_continuous() {
    let text = "u_t = (if(x < 0.37, 1, 0.1)*u_x)_x; x in [0, 1]; t in [0, 60]; u(x, 0) = x; u(0, t) = 0; u(1, t) = 1
                exact u = if(x < 0.37, x, 0.37 + 10*(x - 0.37))/6.67";
    for (space, time) in [(Space::Fd2, Time::Rosenbrock), (Space::Fd4, Time::Adomian), (Space::Upwind, Time::Bdf2)] {
        assert!(error(&finished(&instance(text), &request(space, time, 10))) < 1e-7, "{space}");
    }
}

#[test]
fn fine_ripples_under_a_linear_equation_are_no_shock() {
    let text =
        "u_t + u_x = 0; x in [0, 1]; periodic x; t in [0, 1]; exact u = sin(2*pi*(x - t)) + 0.3*sin(384*pi*(x - t))";
    let run = finished(&instance(text), &Request::default());
    assert!(error(&run) < 1e-5 && run.warnings.is_empty(), "{:?}", run.warnings);
}

#[test]
fn data_that_jump_inside_a_cell_keep_their_mass() {
    let text = "u_t + u*u_x = 0; x in [0, 1]; periodic x; t in [0, 0.1]; u(x, 0) = if(x < 0.37, 1, 0)";
    let run = finished(&instance(text), &request(Space::Upwind, Time::Ssprk43, 10));
    assert!((run.samples.summary(0, 0).integral - 0.37).abs() < 1e-12);
}

#[test]
fn values_between_the_nodes_do_not_overshoot_at_a_shock() {
    let text = "u_t + u*u_x = 0; x in [-1, 1]; t in [0, 0.5]; exact u = if(x < t/2, 1, 0)";
    let (run, x) =
        (finished(&instance(text), &request(Space::Weno5, Time::Ssprk43, 40)), (0..400).map(|k| f64::from(k) / 400.0));
    let nodes = run.samples.summary(0, 0);
    for value in run.samples.resample(0, 0, &[&x.collect::<Vec<_>>()]) {
        assert!((nodes.min - 1e-4..nodes.max + 1e-4).contains(&value), "{value} is outside {nodes:?}");
    }
}

/// The flux and its speed are zero at both states, yet the jump must open into a fan. In it, 0.6 moves at -0.096.
#[test]
fn a_jump_that_is_at_rest_at_both_ends_still_opens() {
    let text = "u_t + (u^2*(1 - u)^2)_x = 0; x in [-0.5, 0.5]; t in [0, 1]; u(x, 0) = if(x < 0, 1, 0); u(-0.5, t) = 1";
    let run = finished(&instance(text), &request(Space::Weno5, Time::Ssprk43, 255));
    assert!((run.samples.probe(0, 0, &[-0.096]).unwrap() - 0.6).abs() < 0.01);
}

/// The jam at the wall moves upstream at 1 - 0.2 - 0.82, so it holds 0.02 of the road after each unit of time.
#[test]
fn a_slow_shock_leaves_the_wall_that_makes_it() {
    let traffic = "u_t + (u*(1 - u))_x = 0; u(x, 0) = 0.2; u(0, t) = 0.2; u(1, t) = min(0.82, 0.2 + 100*t)";
    let burgers = "u_t + (u^2/2)_x = 0; u(x, 0) = 1; u(0, t) = 1; u(1, t) = max(-1.01, 1 - 1000*t)";
    for (text, integral) in [(traffic, 0.2 + 0.62 * 0.02 * 10.0), (burgers, 1.0 - 2.01 * 0.005 * 10.0)] {
        for space in [Space::Weno5, Space::Upwind] {
            let problem = instance(&format!("{text}; x in [0, 1]; t in [0, 10]"));
            let run = finished(&problem, &Request { tolerance: Some(1e-3), ..request(space, Time::Ssprk43, 100) });
            let found = run.samples.summary(0, 0).integral;
            assert!((found - integral).abs() < 0.04, "{found} for {integral} by {space}");
        }
    }
}
