use burgers_core::{Instance, Mesh, Request, Space, Time};

use crate::*;

fn order_in_space(problem: &Instance, space: Space, mesh: Mesh, [coarse, fine]: [usize; 2]) -> f64 {
    let at = |intervals| {
        let request = Request { tolerance: Some(1e-13), mesh: Some(mesh), ..request(space, Time::Dopri5, intervals) };
        error(&finished(problem, &request))
    };
    order_of(at(coarse), at(fine)) / (fine as f64 / coarse as f64).log2()
}

/// From three runs on one grid, so that the error in space drops out.
fn order_in_time(problem: &Instance, request: &Request, dt: f64) -> f64 {
    let [a, b, c] = [dt, dt / 2.0, dt / 4.0]
        .map(|dt| finished(problem, &Request { dt: Some(dt), ..request.clone() }).samples.fields.concat());
    order_of(distance(&a, &b), distance(&b, &c))
}

fn steppers() -> impl Iterator<Item = (Time, Option<usize>, f64)> {
    let named = Time::ALL.iter().filter_map(|&time| Some((time, None, time.order()? as f64)));
    named
        .filter(|(time, ..)| *time != Time::Etdrk4)
        .chain([1, 2, 3, 6].map(|order| (Time::Adomian, Some(order), order as f64)))
}

#[test]
fn every_scheme_shows_its_order_with_moving_and_with_nonlinear_walls() {
    let mut faults = Vec::new();
    for text in [burgers(), with_nonlinear_walls("U_t + (U^2/2)_x - 0.1*U_xx")] {
        for space in grid_schemes().filter(|&space| space != Space::Fourier) {
            // The rest of weno5, its diffusion and its wall conditions, is fd4.
            let wanted = if space == Space::Weno5 { 4.0 } else { space.order() as f64 };
            let grids = if space.order() > 6 { [11, 15] } else { [32, 64] };
            let order = order_in_space(&instance(&text), space, Mesh::Uniform, grids);
            faults.extend((order < 0.85 * wanted).then(|| format!("{space}: {order:.2} on {text}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn uneven_meshes_keep_the_order() {
    for space in [Space::Fd2, Space::Upwind, Space::Fd4, Space::Fd6] {
        let order = order_in_space(
            &instance(&burgers()),
            space,
            Mesh::Clustered,
            if space.order() == 2 { [24, 48] } else { [12, 24] },
        );
        assert!(order > 0.85 * space.order() as f64, "{space}: {order}");
    }
}

#[test]
fn fourier_converges_faster_than_any_stencil_and_weno5_at_fifth_order() {
    assert!(order_in_space(&instance(&periodic()), Space::Fourier, Mesh::Uniform, [12, 20]) > 14.0);
    for convection in ["U*U_x", "(1 + sin(x)/2)*U*U_x"] {
        let text = format!(
            "{}; w = 2 + sin(x - t); x in [0, 2*pi]; periodic x; t in [0, 0.2]; exact u = w",
            manufactured(&format!("U_t + {convection}"))
        );
        let order = order_in_space(&instance(&text), Space::Weno5, Mesh::Uniform, [40, 80]);
        assert!(order > 4.6, "{convection}: {order}");
    }
}

#[test]
fn every_stepper_shows_its_order_with_moving_walls_nonlinear_walls_and_a_mass_matrix() {
    let pair = format!(
        "{} + u*(v - w^2); v_t + (u*v)_x - 0.05*v_xx = (w^2)_t + (w^3)_x - 0.05*(w^2)_xx; exact v = w^2; {WAVE}",
        manufactured("U_t + U*U_x - 0.1*U_xx")
    );
    let mut faults = Vec::new();
    for text in [
        burgers(),
        pair,
        with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx"),
        format!("{}; {WAVE}", manufactured("U_t - 0.1*U_xxt + U*U_x")),
        with_nonlinear_walls("U_t - 0.1*U_xxt + U*U_x"),
    ] {
        for ((time, order, wanted), space) in
            steppers().flat_map(|stepper| [(stepper, Space::Fd4), (stepper, Space::CubicSpline)])
        {
            let dt = if wanted > 4.0 { 0.025 } else { 0.005 };
            let found = order_in_time(&instance(&text), &Request { order, ..request(space, time, 6) }, dt);
            faults.extend(
                (found < wanted - 0.35).then(|| format!("{time} {order:?} with {space}: {found:.2} on {text}")),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn steppers_show_their_order_on_fourier() {
    for (time, order, wanted) in steppers().filter(|(time, ..)| !time.is_implicit()).chain([(Time::Etdrk4, None, 4.0)])
    {
        let found =
            order_in_time(&instance(&periodic()), &Request { order, ..request(Space::Fourier, time, 16) }, 0.025);
        assert!(found > wanted - 0.35, "{time} {order:?}: {found}");
    }
}

/// The grids are fine enough for the steps to be far beyond the explicit limit, where a careless wall costs an order.
#[test]
fn implicit_steppers_keep_their_order_when_stiff_with_moving_walls_and_a_cross_derivative() {
    let line = format!("{}; {WAVE}", manufactured("U_t + U*U_x - U_xx"));
    let plane = format!("{}; {PLANE_WAVE}", manufactured("U_t + U*U_x + U*U_y - (U_xx + U_xy + U_yy)"));
    let slope = format!(
        "{plane}; u_x(0, y, t) = cos(1 - 3*t)*cos(y + 0.3 + t); u_y(x, 0, t) = -sin(2*x + 1 - 3*t)*sin(0.3 + t)/2"
    );
    for (text, intervals) in [(line, 200), (plane, 24), (slope, 24)] {
        for (time, wanted, dt) in
            [(Time::CrankNicolson, 1.85, 0.0125), (Time::Bdf2, 1.75, 0.025), (Time::Rosenbrock, 3.9, 0.125)]
        {
            let found = order_in_time(&instance(&text), &request(Space::Fd4, time, intervals), dt);
            assert!(found > wanted, "{time}: {found} on {text}");
        }
    }
}

/// Factoring leaves an error of `dt² u_xxyyt` inside. Boundary data that ignore it leave one several times as large.
#[test]
fn factored_steps_are_as_accurate_at_a_moving_wall_as_inside() {
    let problem = instance("u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 0.2]; exact u = exp(x + y + 2*t)");
    let run = finished(&problem, &Request { dt: Some(0.02), ..request(Space::Fd4, Time::CrankNicolson, 40) });
    assert!(error(&run) < 1e-4, "{}", error(&run));
}

#[test]
fn schemes_show_their_order_in_two_dimensions_with_a_cross_derivative() {
    let equation = manufactured("U_t + U*U_x + (U^2/2)_y - 0.1*(U_xx + U_xy + U_yy)");
    let robin = "u_x(0, y, t) - u(0, y, t)^2 = cos(1 - 3*t)*cos(y + 0.3 + t) - (1 + sin(1 - 3*t)*cos(y + 0.3 + t)/2)^2";
    let problem = instance(&format!("{equation}; {PLANE_WAVE}; {robin}"));
    for space in [Space::Fd2, Space::Fd4, Space::Fd6, Space::CubicSpline, Space::QuinticSpline, Space::HyperbolicDqm] {
        let order = order_in_space(&problem, space, Mesh::Uniform, [12, 20]);
        assert!(order > 0.85 * space.order() as f64, "{space}: {order}");
    }
}

#[test]
fn dense_output_is_as_accurate_as_the_steps_and_does_not_shorten_them() {
    let problem = instance("u_t = cos(t) - u + sin(t); t in [0, 5]; exact u = sin(t)");
    let plain = Request { time: Some(Time::Dopri5), tolerance: Some(1e-9), ..Request::default() };
    let dense =
        finished(&problem, &Request { times: (1..=500).map(|k| f64::from(k) / 100.0).collect(), ..plain.clone() });
    assert!(dense.errors.len() == 500 && error(&dense) < 2e-8);
    assert_eq!(dense.stats.steps, finished(&problem, &plain).stats.steps);
}

#[test]
fn the_integral_is_as_accurate_as_the_values() {
    let line = instance("u_t = u_xx; x in [0, 1]; t in [0, 0.1]; exact u = exp(3*x + 9*t)");
    let plane = instance("u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 0.1]; exact u = exp(3*x + 3*y + 18*t)");
    let along_a_line = 0.9_f64.exp() * 3.0_f64.exp_m1() / 3.0;
    for (problem, wanted) in [(line, along_a_line), (plane, along_a_line.powi(2))] {
        for mesh in [burgers_core::Mesh::Uniform, burgers_core::Mesh::Clustered] {
            let request = Request { mesh: Some(mesh), tolerance: Some(1e-10), ..request(Space::Fd8, Time::Dopri5, 24) };
            let run = finished(&problem, &request);
            let miss = (run.samples.summary(0, 0).integral - wanted).abs();
            assert!(miss < 2.0 * error(&run) && miss < 1e-5 * wanted, "{mesh}: {miss} beside {}", error(&run));
        }
    }
}

/// Against another stepper on the same grid, with fused stages and without. The first rate sets the first step.
#[test]
fn the_low_storage_pair_keeps_its_error_in_proportion_to_the_tolerance_with_five_rates_a_step() {
    let slow = "U_t + U*U_x - 0.01*U_xx";
    let plane = format!("{}; {PLANE_WAVE}", manufactured(&format!("{slow} + U*U_y - 0.01*U_yy")));
    let robin = with_nonlinear_walls("U_t + U*U_x - 0.05*U_xx");
    for (text, space, intervals) in [(periodic(), Space::Fourier, 24), (plane, Space::Fd8, 20), (robin, Space::Fd8, 24)]
    {
        let run = |tolerance| {
            finished(
                &instance(&text),
                &Request { tolerance: Some(tolerance), ..request(space, Time::Lsrk4, intervals) },
            )
        };
        let reference = Request { tolerance: Some(1e-13), ..request(space, Time::Dopri5, intervals) };
        let truth = finished(&instance(&text), &reference).samples.fields.concat();
        for tolerance in [1e-7, 1e-10] {
            let run = run(tolerance);
            let (error, stats) = (distance(&run.samples.fields.concat(), &truth), run.stats);
            assert!((0.003 * tolerance..30.0 * tolerance).contains(&error), "{error} at {tolerance} on {text}");
            assert_eq!(stats.rhs_evaluations, 1 + 5 * (stats.steps + stats.rejected));
        }
    }
}
