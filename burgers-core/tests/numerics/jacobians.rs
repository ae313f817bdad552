use burgers_core::{Mesh, Request, Space, Time, discretize};

use crate::*;

const PAIR: &str = "u_t + (u^2/2 + v)_x + v*u_x = (0.1*(1 + u^2)*u_x)_x + sin(t*v); v_t + (u*v)_x = 0.2*v_xx - u*v
                    x in [0, 1]; t in [0, 1]; u(x, 0) = 2 + sin(2*pi*x + 0.4); v(x, 0) = 1.5 + cos(2*pi*x + 0.7)";
const DENSITIES: &str =
    "h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + h^2/2)_x = 0.1*u_xx; x in [0, 1]; periodic x; t in [0, 1]
                         h(x, 0) = 2 + sin(2*pi*x + 0.4); u(x, 0) = 1.5 + cos(2*pi*x + 0.7)";
const WALLS: &str = "u(0, t) = 2 + t; u_x(1, t) = -u(1, t)*v(1, t); v_x(0, t) = 0; v(1, t) = 2";
const PLANE: &str =
    "u_t + (u^2/2)_x + u*u_y = 0.1*(u_xx + u_xy + u_yy); x in [0, 1]; y in [0, 1]; periodic y; t in [0, 1]
                     u(x, y, 0) = 2 + sin(2*x + 2*pi*y + 0.3); u(0, y, t) = 2 + sin(2*pi*y + 0.3); u_x(1, y, t) = 0";

#[test]
fn jacobians_equal_differences_of_the_rate_for_every_scheme() {
    for (text, intervals) in [
        (format!("{PAIR}; {WALLS}"), 23),
        (format!("{PAIR}; periodic x"), 23),
        (PLANE.replace("u_xx + u_xy", "(u*(9 + sin(u_y))*u_x)_x + 9*u_yy + u_xx + u_xy"), 11),
        (PLANE.into(), 13),
        (DENSITIES.into(), 23),
    ] {
        let schemes = grid_schemes()
            .map(|space| (space, Mesh::Uniform))
            .chain([Space::Fd4, Space::Upwind, Space::Chebyshev].map(|space| (space, Mesh::Clustered)));
        for (space, mesh) in schemes.filter(|(space, _)| *space != Space::Fourier || text.contains("periodic x")) {
            let mut system =
                discretize(&instance(&text), &Request { mesh: Some(mesh), ..request(space, Time::Rk4, intervals) })
                    .unwrap();
            let u = system.initial().to_vec();
            let direction: Vec<f64> = (0..u.len()).map(|i| (1.7 * (i * i) as f64).sin()).collect();
            let [above, below] = [1e-7, -1e-7].map(|step| {
                let (moved, mut rate): (Vec<f64>, _) =
                    (u.iter().zip(&direction).map(|(u, d)| u + step * d).collect(), u.clone());
                system.rhs(0.3, &moved, &mut rate).unwrap();
                rate
            });
            let product = system.jacobian(0.3, &u).unwrap().multiply(&direction).unwrap();
            // Every wall is on the first axis, and sets every field there. Those rows are zero.
            let (walls, nodes) =
                (&system.grid()[0], system.grid().iter().map(|nodes| nodes.x.len()).product::<usize>());
            let is_wall = |row: usize| {
                walls.period.is_none() && (row % nodes * walls.x.len() / nodes).is_multiple_of(walls.x.len() - 1)
            };
            let difference = |row: usize| if is_wall(row) { 0.0 } else { (above[row] - below[row]) / 2e-7 };
            let differences: Vec<f64> = (0..u.len()).map(difference).collect();
            let miss = distance(&product, &differences) / distance(&differences, &vec![0.0; u.len()]);
            // Limited schemes hold their wave speeds fixed.
            let is_exact = !space.is_limited() || (space == Space::Upwind && text == PLANE);
            assert!(miss < if is_exact { 1e-7 } else { 3e-2 }, "{space} on {mesh}: off by {miss} on {text}");
            assert!((0..u.len()).all(|row| !is_wall(row) || product[row] == 0.0), "{space} on {mesh}: {text}");
        }
    }
}

#[test]
fn a_callers_crank_nicolson_step_is_the_solvers() {
    let pair = |ends: &str| format!("{}; {ends}", PAIR.replace("sin(t*v)", "sin(v)"));
    // The solver factors the longer lines in pieces, and the caller's matrix is whole.
    for (text, space, intervals) in [
        (burgers(), Space::Fd4, 20),
        (periodic(), Space::Fd6, 20),
        (with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx"), Space::QuinticSpline, 20),
        (pair("u(0, t) = 2.4; u_x(1, t) = 0; v_x(0, t) = 0; v(1, t) = 2"), Space::Fd6, 301),
        (pair("periodic x"), Space::Fd4, 301),
        (pair("periodic x"), Space::Weno5, 200),
    ] {
        let dt = 2.0 / intervals as f64;
        let (problem, request) = (
            instance(&text),
            Request { dt: Some(dt), times: vec![dt], ..request(space, Time::CrankNicolson, intervals) },
        );
        let mut system = discretize(&problem, &request).unwrap();
        let mut u = system.initial().to_vec();
        let (matrix, right) = system.crank_nicolson(0.0, dt, &u).unwrap();
        u.iter_mut().zip(matrix.solve(&right).unwrap()).for_each(|(u, change)| *u += change);
        system.impose_walls(dt, &mut u).unwrap();
        assert!(distance(&u, finished(&problem, &request).samples.fields.concat().as_slice()) < 1e-11, "{space}");
    }
}

/// Long lines are swept in place, with only their ends copied.
#[test]
fn the_rate_of_a_long_line_is_the_time_derivative_at_every_node() {
    for intervals in [127, 128, 135, 136, 300] {
        for text in [burgers(), with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx")] {
            let mut system = discretize(&instance(&text), &request(Space::Fd6, Time::Rk4, intervals)).unwrap();
            let (u, mut rate) = (system.initial().to_vec(), vec![f64::NAN; intervals + 1]);
            system.rhs(0.0, &u, &mut rate).unwrap();
            let wanted: Vec<f64> = system.grid()[0].x.iter().map(|x| -1.5 * (2.0 * x + 1.0).cos()).collect();
            assert!(distance(&rate, &wanted) < 1e-8, "{intervals} intervals");
        }
    }
}
