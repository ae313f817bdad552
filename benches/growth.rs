//! How time and memory grow, for each kind of problem: a usual size, and ten times as many nodes, steps or rows.
//!
//! A word as argument picks the cases whose name contains it. Each run is a process of its own, for its peak memory.

use std::process::Command;
use std::time::Instant;

use burgers::{Error, Problem, Solver, Space, Time};
use serde_json::json;

const ROD: &str = "x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x); u = 0 on boundary";
const PLATE: &str = "x, y in [0, 1]; t in [0, 0.1]; u(x, y, 0) = sin(pi*x)*sin(pi*y); u = 0 on boundary";
const RING: &str = "x in [-30, 30]; periodic; t in [0, 0.1]";
const LOGGED_WALL: &str = "g = table(); u_t = 1e-7*u_xx; x in [0, 0.02]; t in [0, END]; u(x, 0) = 0
u(0, t) = g(t); u_x(0.02, t) = 0";
const PROFILE: &str = "g = table(); u_t = u_xx; x in [0, 1]; t in [0, 0.1]; u(x, 0) = g(x); u = 0 on boundary";
const FRACTIONAL: &str = "caputo(u, 0.7) + u*u_x = 0.05*u_xx";

/// A run is repeated until it has taken this many seconds, and the fastest counts.
const LEAST_SECONDS: f64 = 0.2;

type Posed = Result<(Problem, Solver), Error>;

/// The name, the usual size, and the run at a size.
type Case = (&'static str, usize, fn(usize) -> Posed);

const CASES: [Case; 22] = [
    ("plain", 1_000, |nodes| on_rod("u_t + u*u_x = 0.05*u_xx", nodes, 200)),
    ("pointwise constraint", 1_000, |nodes| on_rod("u_t + v*u_x = 0.05*u_xx; v + v^3 = u", nodes, 50)),
    ("elliptic constraint", 1_000, |nodes| {
        on_rod("u_t + v_x*u_x = 0.05*u_xx; v_xx = -u; v = 0 on boundary", nodes, 50)
    }),
    ("elliptic constraint in a plane", 1_600, |nodes| {
        let equations = "u_t + v_y*u_x - v_x*u_y = 0.05*laplace(u); laplace(v) = -u; v = 0 on boundary";
        Ok((Problem::parse(&format!("{equations}; {PLATE}"))?, stepping(side(nodes, 2), 0.02)))
    }),
    ("elliptic constraint on a torus", 4_096, |nodes| {
        let text = "u_t + v_y*u_x - v_x*u_y = 0.01*laplace(u); laplace(v) = -u; x, y in [0, 2*pi]; periodic
                    t in [0, 0.1]; u(x, y, 0) = sin(x)*cos(2*y) + cos(3*x + y)";
        Ok((Problem::parse(text)?, spectral(if nodes > 4_096 { 200 } else { 64 }, 0.002)))
    }),
    ("steady", 1_000, |nodes| steady("u'' + exp(u) = 0; x in [0, 1]", nodes)),
    ("steady in a plane", 4_000, |nodes| steady("laplace(u) + exp(u) = 0; x, y in [0, 1]", side(nodes, 2))),
    ("steady in a box", 4_000, |nodes| steady("laplace(u) + exp(u) = 0; x, y, z in [0, 1]", side(nodes, 3))),
    ("mixed densities", 1_000, |nodes| {
        let equations = "(u + u/(2 + u + v))_t + u_x = 0.05*u_xx; (v + 2*v/(2 + u + v))_t + v_x = 0.05*v_xx";
        on_rod(&format!("{equations}; v(x, 0) = x*(1 - x); v = 0 on boundary"), nodes, 100)
    }),
    ("integral", 1_000, |nodes| on_rod("u_t = 0.05*u_xx + u*(1 - integral(u, x))", nodes, 50)),
    ("running integral", 1_000, |nodes| on_rod("u_t = 0.05*u_xx - integral(exp(s - x)*u(s, t), s, 0, x)", nodes, 50)),
    ("point value and unknown of time", 1_000, |nodes| {
        on_rod("u_t = 0.05*u_xx + m*u; m_t = -u(0.3, t); m(0) = 1", nodes, 50)
    }),
    ("integral in a plane", 1_600, |nodes| {
        let equation = "u_t = 0.05*laplace(u) + u*(1 - integral(integral(u, x), y))";
        Ok((Problem::parse(&format!("{equation}; {PLATE}"))?, stepping(side(nodes, 2), 0.02)))
    }),
    ("caputo nodes", 1_000, |nodes| on_rod(FRACTIONAL, nodes, 100)),
    ("caputo steps", 1_000, |steps| on_rod(FRACTIONAL, 200, steps)),
    ("complex", 1_000, |nodes| on_rod("i = sqrt(-1); i*u_t + 0.05*u_xx + abs(u)^2*u = 0", nodes, 100)),
    ("schroedinger by fourier", 1_024, |nodes| {
        let text = format!("i = sqrt(-1); i*u_t + u_xx + 2*abs(u)^2*u = 0; u(x, 0) = sech(x)*exp(i*x); {RING}");
        Ok((Problem::parse(&text)?, spectral(nodes, 1e-4)))
    }),
    ("kdv by fourier", 1_024, |nodes| {
        let text = format!("u_t + (3*u^2)_x + u_xxx = 0; u(x, 0) = sech(x/2)^2/2; {RING}");
        Ok((Problem::parse(&text)?, spectral(nodes, 1e-4)))
    }),
    ("explicit in a box", 110_000, |nodes| Ok((in_box(2e-3)?, stepping(side(nodes, 3), 5e-5).time(Time::Lsrk4)))),
    ("implicit in a box", 8_000, |nodes| Ok((in_box(0.04)?, stepping(side(nodes, 3), 0.01)))),
    ("rows at a wall", 10_000, |rows| {
        let reading = |t: f64| (t / 500.0).sin() + 0.01 * (t * t).sin();
        let problem = with_table(&LOGGED_WALL.replace("END", &rows.to_string()), rows, rows as f64, reading)?;
        Ok((problem, Solver::new().space(Space::Fd4).intervals(100).tolerance(1e-6)))
    }),
    ("rows of initial data", 10_000, |rows| Ok((with_table(PROFILE, rows, 1.0, |x| x * (1.0 - x))?, Solver::new()))),
];

fn side(nodes: usize, dimensions: u8) -> usize {
    (nodes as f64).powf(f64::from(dimensions).recip()).round() as usize
}

fn stepping(intervals: usize, dt: f64) -> Solver {
    Solver::new().space(Space::Fd4).time(Time::Rosenbrock).intervals(intervals).dt(dt)
}

fn spectral(intervals: usize, dt: f64) -> Solver {
    stepping(intervals, dt).space(Space::Fourier).time(Time::Etdrk4)
}

fn on_rod(equations: &str, nodes: usize, steps: usize) -> Posed {
    Ok((Problem::parse(&format!("{equations}; {ROD}"))?, stepping(nodes, 1.0 / steps as f64)))
}

/// Its steps are Newton's, and they share the cost of the test of stability.
fn steady(lines: &str, intervals: usize) -> Posed {
    Ok((Problem::parse(&format!("{lines}; u = 0 on boundary"))?, Solver::new().space(Space::Fd4).intervals(intervals)))
}

fn in_box(end: f64) -> Result<Problem, Error> {
    Problem::parse(&format!(
        "u_t + u*(u_x + u_y + u_z) = 0.1*laplace(u); x, y, z in [0, 1]; t in [0, {end}]
         u(x, y, z, 0) = sin(pi*x)*sin(pi*y)*sin(pi*z); u = 0 on boundary"
    ))
}

fn with_table(text: &str, rows: usize, end: f64, value: impl Fn(f64) -> f64) -> Result<Problem, Error> {
    let nodes: Vec<f64> = (0..=rows).map(|row| end * row as f64 / rows as f64).collect();
    Problem::parse(text)?.table("g", &nodes, &nodes.iter().copied().map(value).collect::<Vec<_>>())
}

/// The most that this process has held, where the system tells.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

/// The memory is what the first solve adds to the peak, with the few megabytes of code that it loads.
fn measure((case, _, pose): Case, size: usize) -> Result<(), Error> {
    let (problem, solver) = pose(size)?;
    let (solver, before, clock) = (solver.threads(1), peak_megabytes(), Instant::now());
    let solution = solver.solve(&problem)?;
    let (mut seconds, megabytes) = (clock.elapsed().as_secs_f64(), peak_megabytes().zip(before).map(|(a, b)| a - b));
    while clock.elapsed().as_secs_f64() < LEAST_SECONDS {
        let again = Instant::now();
        solver.solve(&problem)?;
        seconds = seconds.min(again.elapsed().as_secs_f64());
    }
    let (steps, nodes) = (solution.stats().steps, solution.shape()[1..].iter().product::<usize>());
    let unknowns = nodes * solution.fields().len();
    let round = |value: f64| (100.0 * value).round() / 100.0;
    let row = json!({
        "case": case, "size": size, "unknowns": unknowns, "steps": steps, "seconds": (1e5 * seconds).round() / 1e5,
        "microseconds_per_step": round(1e6 * seconds / steps as f64),
        "nanoseconds_per_step_and_unknown": round(1e9 * seconds / (steps as f64 * unknowns as f64)),
        "megabytes": megabytes.map(round),
    });
    println!("{row}");
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if let [name, size] = &words[..] {
        let case = CASES.into_iter().find(|case| case.0 == name).ok_or("there is no such case")?;
        return Ok(measure(case, size.parse()?)?);
    }
    for (name, usual, _) in CASES.into_iter().filter(|case| words.iter().all(|word| case.0.contains(word))) {
        for size in [usual, 10 * usual] {
            let status = Command::new(std::env::current_exe()?).args([name, &size.to_string()]).status()?;
            status.success().then_some(()).ok_or(format!("{name} failed at {size}"))?;
        }
    }
    Ok(())
}
