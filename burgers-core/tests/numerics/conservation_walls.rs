//! Walls of conservation laws: given fluxes, open walls, and values at an outflow.

use burgers_core::{Request, Run, Space, Time, solve};

use crate::*;

const UPWINDED: [Space; 2] = [Space::Weno5, Space::Upwind];

fn loosely(space: Space, intervals: usize) -> Request {
    Request { tolerance: Some(1e-3), ..request(space, Time::Ssprk43, intervals) }
}

/// By the trapezoid rule, whose cells are those of the scheme.
fn mass(run: &Run, field: usize) -> f64 {
    let weight = |x: &[f64], node: usize| (x[(node + 1).min(x.len() - 1)] - x[node.saturating_sub(1)]) / 2.0;
    let weights = run.samples.grid.iter().fold(vec![1.0], |outer, nodes| {
        outer.iter().flat_map(|outer| (0..nodes.x.len()).map(move |node| outer * weight(&nodes.x, node))).collect()
    });
    run.samples.frame(field, 0).iter().zip(weights).map(|(u, weight)| u * weight).sum()
}

/// The jam behind a red light has density 1, and its end moves at -0.3. The other wall lets 0.21 in.
#[test]
fn a_zero_flux_closes_a_wall_and_a_given_one_feeds_it() {
    let text = "q = r*(1 - r); r_t + q_x = 0; x in [0, 1]; t in [0, 1]; r(x, 0) = 0.3; q(0, t) = 0.21; 2*q(1, t) = 0";
    for request in UPWINDED.map(|space| loosely(space, 100)) {
        let run = finished(&instance(text), &request);
        let found = [0.1, 0.65, 0.75, 1.0].map(|x| run.samples.probe(0, 0, &[x]).unwrap());
        assert!(distance(&found, &[0.3, 0.3, 1.0, 1.0]) < 5e-3 && (mass(&run, 0) - 0.51).abs() < 1e-12, "{found:?}");
    }
    let refusal = solve(&instance(text), &request(Space::Fd4, Time::Dopri5, 20)).unwrap_err();
    assert!(refusal.help.unwrap().contains("weno5"));
}

#[test]
fn closed_walls_keep_the_mass_of_systems_planes_and_degenerate_diffusion() {
    let closed = "f(0, t) = 0; f(1, t) = 0; x in [0, 1]; t in [0, 1]; u_t + f_x = 0; u(x, 0) = 0.2";
    let plane = "f = u*(1 - u)/2; g = -u*(1 - u); u_t + f_x + g_y = 0; x, y in [0, 1]; t in [0, 0.5]; u(x, y, 0) = 0.2
                 f(0, y, t) = 0; f(1, y, t) = 0; g(x, 0, t) = 0; g(x, 1, t) = 0";
    for (text, gained) in [
        (
            format!(
                "f = -u*(1 - u - v); g = -v*(1 - u - v)/2; v_t + g_x = 0; v(x, 0) = 0.2; g(0, t) = 0; g(1, t) = 0; {closed}"
            ),
            0.0,
        ),
        (format!("f = -u*(1 - u)^2 - 0.1*max(u - 0.5, 0)*u_x; {closed}"), 0.0),
        (format!("f = cos(3*t)*u*(1 - u); {closed}"), 0.0),
        (format!("f = u*(1 - u); {}", closed.replace("f(1, t) = 0", "f(1, t) = if(t < 0.5, 0, t/10)")), -0.0375),
        (plane.into(), 0.0),
    ] {
        for space in UPWINDED {
            let run = finished(&instance(&text), &loosely(space, 24));
            for field in 0..run.samples.fields.len() {
                let seen = run.samples.summary(field, 0);
                assert!((mass(&run, field) - 0.2 - gained).abs() < 1e-12, "{space}: {} for {text}", mass(&run, field));
                assert!(seen.min > -0.02 && seen.max < 1.02 && seen.max > 0.25, "{space}: {seen:?} for {text}");
            }
        }
    }
}

#[test]
fn a_flux_that_no_state_has_is_refused() {
    let text = "u_t + u*u_x = 0; x in [0, 1]; t in [0, 1]; u(x, 0) = 1; u(0, t) = 1; u(1, t)^2/2 = 0";
    assert!(solve(&instance(text), &Request::default()).unwrap_err().message.contains("cannot hold this flux"));
}

/// Both halves of the pulse are on their way out at the end.
#[test]
fn sound_leaves_through_open_walls_at_the_order_of_the_scheme() {
    let problem = instance(
        "p_t + 4*u_x = 0; u_t + p_x = 0; x in [-1, 1]; t in [0, 0.5]; p_n = 0 on boundary; u_n = 0 on boundary
         r = exp(-30*(x - 2*t)^2); l = exp(-30*(x + 2*t)^2); exact p = r + l; exact u = (r - l)/2",
    );
    for time in [Time::Dopri5, Time::Rosenbrock] {
        let at = |intervals| {
            error(&finished(&problem, &Request { tolerance: Some(1e-7), ..request(Space::Weno5, time, intervals) }))
        };
        let [coarse, fine] = [60, 120].map(at);
        assert!(order_of(coarse, fine) > 3.5 && fine < 1e-3, "{time}: {coarse}, {fine}");
    }
}

/// Behind the bore, which has left by the end, the depth is 2. That is subcritical, so a reflection would stay.
#[test]
fn a_bore_leaves_through_an_open_wall() {
    let problem = instance(
        "h_t + q_x = 0; q_t + (q^2/h + h^2/2)_x = 0; x in [0, 1]; t in [0, 0.8]; h_n = 0 on boundary; q_n = 0 on boundary
         h(x, 0) = if(x < 0.5, 2, 1); q(x, 0) = if(x < 0.5, sqrt(3), 0)",
    );
    for space in UPWINDED {
        let depth = finished(&problem, &loosely(space, 100)).samples.summary(0, 0);
        assert!(depth.min > 1.95 && depth.max < 2.05, "{space}: {depth:?}");
    }
}

/// The flow enters the open wall after t = 1, and brings the value that the wall then had.
#[test]
fn an_open_wall_can_turn_to_inflow() {
    let text = "u_t + (1 - t)*u_x = 0; x in [0, 1]; t in [0, 2]; u(x, 0) = x; u(0, t) = t^2/2 - t; u_x(1, t) = 0";
    let run = finished(&instance(text), &request(Space::Weno5, Time::Dopri5, 80));
    assert!(distance(&[0.2, 0.8].map(|x| run.samples.probe(0, 0, &[x]).unwrap()), &[0.2, 0.5]) < 5e-3);
}

/// A plane wave crosses the box at an angle, and the state behind it is at rest.
#[test]
fn a_plane_is_open_at_its_corners_too() {
    let text = "u_t + u*u_x + u*u_y = 0; x, y in [0, 1]; t in [0, 1]; u_n = 0 on boundary
                u(x, y, 0) = 1 + if((x - 0.4)^2 + (y - 0.4)^2 < 0.05, 1, 0)";
    let seen = finished(&instance(text), &loosely(Space::Weno5, 24)).samples.summary(0, 0);
    assert!(seen.min > 0.98 && seen.max < 1.02, "{seen:?}");
}

#[test]
fn a_value_at_an_outflow_must_agree_with_the_solution_at_all_times() {
    let text = |end: f64| {
        format!("u_t + u_x = 0; x in [0, 2]; t in [0, {end}]; u(x, 0) = exp(-50*(x - 0.7)^2); u = 0 on boundary")
    };
    let run = finished(&instance(&text(0.5)), &request(Space::Fd4, Time::Dopri5, 200));
    assert!(has_warning(&run, "condition-unused") && (run.samples.probe(0, 0, &[1.2]).unwrap() - 1.0).abs() < 1e-3);
    // By the end the pulse has gone, and the value holds again.
    let refusal = solve(&instance(&text(2.0)), &Request::default()).unwrap_err();
    assert!(refusal.message.contains("outflow") && refusal.help.unwrap().contains("if the wall is closed"));
}

#[test]
fn a_tank_keeps_its_water_however_its_walls_are_typed() {
    let tank = "x in [0, 1]; t in [0, 2]; h(x, 0) = if(x < 0.5, 2, 1)";
    let conserved = format!("h_t + m_x = 0; m_t + (m^2/h + h^2/2)_x = 0; m(x, 0) = 0; m = 0 on boundary; {tank}");
    let primitive =
        format!("h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + h^2/2)_x = 0; u(x, 0) = 0; h*u = 0 on boundary; {tank}");
    for text in [format!("{conserved}; h_n = 0 on boundary"), conserved, primitive] {
        let run = finished(&instance(&text), &loosely(Space::Weno5, 40));
        assert!((mass(&run, 0) - 1.5).abs() < 1e-12 && run.warnings.is_empty(), "{} for {text}", mass(&run, 0));
    }
}

/// The solution is `exp(t)` at one wall, and `exp(-t)` at the other.
#[test]
fn a_flux_that_vanishes_at_the_wall_by_itself_may_be_said_to() {
    let text = "f = x*(1 - x)*u; u_t + f_x = 0; x in [0, 1]; t in [0, 1]; u(x, 0) = 1; f(0, t) = 0; f(1, t) = 0";
    let run = finished(&instance(text), &request(Space::Fd4, Time::Dopri5, 20));
    assert!((run.samples.probe(0, 0, &[1.0]).unwrap() - 1.0_f64.exp()).abs() < 3e-3);
}

/// A standing wave this low takes several times as long to break.
#[test]
fn gentle_sloshing_is_no_shock() {
    let text = "h_t + m_x = 0; m_t + (m^2/h + h^2/2)_x = 0; x in [0, 1]; t in [0, 1.5]
                h(x, 0) = 1 + 0.05*cos(pi*x); m(x, 0) = 0; m = 0 on boundary";
    let run = finished(&instance(text), &Request::default());
    assert!(run.warnings.is_empty() && run.estimate.unwrap().accuracy_met == Some(true), "{:?}", run.warnings);
}

#[test]
fn a_shock_takes_the_node_of_an_open_wall_with_it() {
    for ahead in [0.0, -0.4] {
        let text = format!(
            "u_t + (u^2/2)_x = 0; x in [0, 1]; t in [0, 2]; u_x = 0 on boundary; u(x, 0) = if(x < 0.7, 1, {ahead})"
        );
        let run = finished(&instance(&text), &loosely(Space::Weno5, 50));
        assert!(distance(run.samples.frame(0, 0), &[1.0; 51]) < 0.01, "{:?}", run.samples.frame(0, 0));
    }
}
