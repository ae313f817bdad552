//! Drives the generated pieces from a time loop of one's own: `cargo run --example own_loop`.

use burgers::{Discretization, Error, Problem, Solver, Space};

const FRONT: &str = "
    nu = 0.05
    u_t + u*u_x = nu*u_xx
    x in [0, 1]; t in [0, 1]
    exact u = (1 - tanh((x - t/2 - 1/4)/(4*nu)))/2";

fn main() -> Result<(), Error> {
    let mut system = Solver::new().space(Space::Fd4).intervals(100).discretize(&Problem::parse(FRONT)?)?;
    let explicit = midpoint(&mut system, 4000)?;
    println!("explicit midpoint rule, 4000 steps: error {:.1e}", error(system.nodes(), &explicit));
    let implicit = crank_nicolson(&mut system, 200)?;
    println!("Crank-Nicolson, 200 steps:          error {:.1e}", error(system.nodes(), &implicit));
    Ok(())
}

/// The right-hand side is all that an explicit method needs: it moves the walls too.
fn midpoint(system: &mut Discretization, steps: u32) -> Result<Vec<f64>, Error> {
    let dt = 1.0 / f64::from(steps);
    let mut u = system.initial().to_vec();
    let (mut rate, mut middle) = (u.clone(), u.clone());
    for step in 0..steps {
        let t = f64::from(step) * dt;
        system.rhs(t, &u, &mut rate)?;
        for ((middle, u), rate) in middle.iter_mut().zip(&u).zip(&rate) {
            *middle = u + dt / 2.0 * rate;
        }
        system.rhs(t + dt / 2.0, &middle, &mut rate)?;
        for (u, rate) in u.iter_mut().zip(&rate) {
            *u += dt * rate;
        }
    }
    Ok(u)
}

/// Each step is one banded solve, with the exact Jacobian.
fn crank_nicolson(system: &mut Discretization, steps: u32) -> Result<Vec<f64>, Error> {
    let dt = 1.0 / f64::from(steps);
    let mut u = system.initial().to_vec();
    for step in 0..steps {
        let (matrix, right_side) = system.crank_nicolson(f64::from(step) * dt, dt, &u)?;
        for (u, change) in u.iter_mut().zip(matrix.solve(&right_side)?) {
            *u += change;
        }
    }
    Ok(u)
}

/// The largest error at t = 1.
fn error(nodes: &[f64], u: &[f64]) -> f64 {
    let exact = |x: f64| (1.0 - ((x - 0.75) / 0.2).tanh()) / 2.0;
    nodes.iter().zip(u).map(|(&x, u)| (u - exact(x)).abs()).fold(0.0, f64::max)
}

#[test]
fn both_loops_find_the_front() -> Result<(), Error> {
    let mut system = Solver::new().space(Space::Fd4).intervals(100).discretize(&Problem::parse(FRONT)?)?;
    for u in [midpoint(&mut system, 4000)?, crank_nicolson(&mut system, 200)?] {
        assert!(error(system.nodes(), &u) < 1e-4);
    }
    Ok(())
}
