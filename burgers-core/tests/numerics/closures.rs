//! Closures by their spectra, at two sizes, against the warnings that `solve` gives from its rules.

use burgers_core::{Mesh, Request, Space, Time, solve, stability};

use crate::*;

const START: &str = "x in [0, 1]; t in [0, 2]; u(x, 0) = 0";

#[test]
fn solve_warns_of_exactly_the_closures_whose_spectrum_grows() {
    let problems = [
        "u_t = u_xx; u(0, t) = 0; u_x(1, t) = 0",
        "u_t = -u_x; u(0, t) = 0",
        "u_t = 1e-4*u_xx - u_x; u(0, t) = 0; u(1, t) = 0",
        "u_tt = u_xx; u_t(x, 0) = 0; u(0, t) = 0; u_x(1, t) = 0",
        "u_t = -u_xxx; u(0, t) = 0; u(1, t) = 0; u_x(1, t) = 0",
        "u_t = -u_xxxx; u(0, t) = 0; u_xx(0, t) = 0; u_x(1, t) = 0; u_xxx(1, t) = 0",
        "u_tt = -u_xxxx; u_t(x, 0) = 0; u(0, t) = 0; u_x(0, t) = 0; u_xx(1, t) = 0; u_xxx(1, t) = 0",
        "u_t - 0.1*u_xxt = -u_x; u(0, t) = 0; u(1, t) = 0",
        "u_t = v_x; v_t = u_x; v(x, 0) = 0; u(0, t) = 0; v(1, t) = 0",
        "u_t = -v_x - u_x/2; v_t = -u_x - v_x/2; v(x, 0) = 0; u(0, t) = 0; v(1, t) = 0",
        "u_t = u_xx + 2*u_x/x; u_x(0, t) = 0; u(1, t) = 0",
    ];
    let schemes = grid_schemes()
        .map(|space| (space, Mesh::Uniform))
        .chain([Space::Fd8, Space::Chebyshev].map(|space| (space, Mesh::Clustered)));
    let (mut faults, mut spectra) = (Vec::new(), 0);
    for (text, (space, mesh)) in problems.iter().flat_map(|text| schemes.clone().map(move |scheme| (text, scheme))) {
        let problem = instance(&format!("{text}; {START}"));
        for intervals in [30, 60] {
            let request = Request {
                mesh: Some(mesh),
                dt: Some(0.5),
                times: vec![0.0],
                ..request(space, Time::Rosenbrock, intervals)
            };
            let spectrum = match (stability(&problem, &request), space) {
                (Ok(spectrum), _) => spectrum,
                (Err(refusal), Space::Fourier) if refusal.message.contains("periodic") => continue,
                (Err(refusal), Space::CubicSpline)
                    if refusal.message.contains("no derivative") && text.contains("u_xxx") =>
                {
                    continue;
                }
                (Err(refusal), _) => panic!("{space} {mesh} {intervals} on {text}: {refusal:?}"),
            };
            spectra += 1;
            let warned = has_warning(&solve(&problem, &request).unwrap(), "unstable-closure");
            let growth = spectrum.growth_rate - 1e-6 * spectrum.spectral_radius.min(1e7);
            // The warning is for growth by e^3 over the run; between a third and three times that, either will do.
            // Which reflecting walls are harmless depends on their conditions, so they all warn.
            let is_needless = warned && growth < 0.5 && !text.contains("v_t");
            if spectrum.eigenvalues.is_empty() || !growth.is_finite() || is_needless || (!warned && growth > 4.5) {
                let radius = spectrum.spectral_radius;
                faults.push(format!(
                    "{space} {mesh} {intervals}: growth {growth:.2e} of {radius:.2e}, warned {warned}, on {text}"
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    // All but fourier, and the cubic spline on the three problems of higher order.
    assert_eq!(spectra, 2 * (problems.len() * (schemes.count() - 1) - 3));
}

#[test]
fn the_largest_stable_steps_are_the_tabulated_ones() {
    let heat = instance(&format!("u_t = u_xx; u(0, t) = 0; u(1, t) = 0; {START}"));
    for (space, time, order, limit) in [
        (Space::Fd2, Time::Adomian, Some(1), 0.5),
        (Space::Fd4, Time::Adomian, Some(3), 0.471),
        (Space::Fd4, Time::Adomian, Some(8), 0.809),
        (Space::Fd2, Time::Rk5, None, 0.847),
        (Space::CubicSpline, Time::Ssprk43, None, 5.149 / 12.0),
        (Space::QuinticSpline, Time::Dopri5, None, 3.306 / 10.0),
        (Space::HyperbolicDqm, Time::Ssprk43, None, 5.149 / 9.6),
    ] {
        let found = stability(&heat, &Request { order, ..request(space, time, 100) }).unwrap();
        for dt in [found.max_dt, found.von_neumann_dt] {
            assert!((dt * 1e4 / limit - 1.0).abs() < 3e-3, "{space} with {time}: {dt}");
        }
    }
    assert_eq!(stability(&heat, &request(Space::Fd4, Time::CrankNicolson, 20)).unwrap().max_dt, f64::INFINITY);
}
