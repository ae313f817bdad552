//! How the time grows with the rows of a table, and with the steps and the nodes under a Caputo derivative.

use std::time::Instant;

use burgers::{Error, Problem, Solver, Space};
use serde_json::json;

const LOGGED_WALL: &str = "g = table(); u_t = 1e-7*u_xx; x in [0, 0.02]; t in [0, END]; u(x, 0) = 0
u(0, t) = g(t); u_x(0.02, t) = 0";
const PROFILE: &str = "g = table(); u_t = u_xx; x in [0, 1]; t in [0, 0.1]; u(x, 0) = g(x); u = 0 on boundary";
const FRACTIONAL: &str =
    "caputo(u, 0.7) + u*u_x = 0.05*u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x); u = 0 on boundary";

fn time(case: &str, size: usize, solver: Solver, problem: &Problem) -> Result<(), Error> {
    let clock = Instant::now();
    let steps = solver.threads(1).solve(problem)?.stats().steps;
    println!("{}", json!({ "case": case, "size": size, "steps": steps, "seconds": clock.elapsed().as_secs_f64() }));
    Ok(())
}

fn main() -> Result<(), Error> {
    for rows in [10_000, 100_000] {
        let table = |text: &str, end: f64, value: &dyn Fn(f64) -> f64| {
            let nodes: Vec<f64> = (0..=rows).map(|row| end * row as f64 / rows as f64).collect();
            Problem::parse(text)?.table("g", &nodes, &nodes.iter().copied().map(value).collect::<Vec<_>>())
        };
        let reading = |t: f64| (t / 500.0).sin() + 0.01 * (t * t).sin();
        let wall = table(&LOGGED_WALL.replace("END", &rows.to_string()), rows as f64, &reading)?;
        time("rows at a wall", rows, Solver::new().space(Space::Fd4).intervals(100).tolerance(1e-6), &wall)?;
        time("rows of initial data", rows, Solver::new(), &table(PROFILE, 1.0, &|x| x * (1.0 - x))?)?;
    }
    let fractional = Problem::parse(FRACTIONAL)?;
    let fixed =
        |intervals: usize, steps: usize| Solver::new().space(Space::Fd4).intervals(intervals).dt(1.0 / steps as f64);
    for size in [1_000, 10_000] {
        time("caputo steps", size, fixed(200, size), &fractional)?;
        time("caputo nodes", size, fixed(size, 200), &fractional)?;
    }
    Ok(())
}
