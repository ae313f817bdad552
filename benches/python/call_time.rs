//! The Rust side of `overhead.py`: the median seconds of a small solve, from text and from a parsed problem.

use std::hint::black_box;
use std::time::Instant;

use burgers::{Error, Problem, Solution, Solver, Space, Time};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, calls, text] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: call_time CALLS TEXT".into());
    };
    let solve =
        |problem: &Problem| Solver::new().space(Space::Fd4).time(Time::Rk4).intervals(16).dt(0.001).solve(problem);
    let (calls, parsed) = (calls.parse()?, Problem::parse(text)?);
    let from_text = median_seconds(calls, || solve(&Problem::parse(text)?))?;
    println!("{from_text} {}", median_seconds(calls, || solve(&parsed))?);
    Ok(())
}

fn median_seconds(calls: usize, call: impl Fn() -> Result<Solution, Error>) -> Result<f64, Error> {
    let mut seconds = Vec::new();
    for _ in 0..calls {
        let start = Instant::now();
        black_box(call()?);
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[calls / 2])
}
