//! Time per point as the grid grows, and the gain from a second thread.

use burgers::{Equation, Solver, Space, Time};
use serde_json::json;

use crate::workloads::{Fletcher, Front, Modes, solve_ensemble};
use crate::{fastest, report};

/// The time of one step, as the difference between a run of two and a longer one, so that setting up drops out.
fn seconds_per_step(solver: &Solver, equation: &impl Equation, points: usize) -> f64 {
    let (dt, steps) = (1e-16, (1e7 / points as f64).ceil().max(8.0));
    let run = |steps: f64| fastest(|| drop(solver.clone().dt(dt).times([steps * dt]).solve(equation).unwrap()));
    (run(2.0 + steps) - run(2.0)) / steps
}

pub fn sizes() {
    for (space, time, largest) in [
        (Space::Fd4, Time::Lsrk4, 7),
        (Space::Fd4, Time::Rk4, 7),
        (Space::Fd4, Time::Adomian, 6),
        (Space::Fd4, Time::CrankNicolson, 6),
        (Space::QuinticSpline, Time::Ssprk43, 6),
    ] {
        for points in (4..=largest).map(|power| 10_usize.pow(power)) {
            let seconds =
                seconds_per_step(&Solver::new().space(space).time(time).intervals(points), &Front { nu: 0.1 }, points);
            report(
                &json!({"workload": "scale", "case": format!("{space} {time}"), "points": points, "ns_per_point": 1e9 * seconds / points as f64}),
            );
        }
    }
    for side in [64, 256] {
        let solver = Solver::new().space(Space::Fd4).time(Time::CrankNicolson).intervals(side);
        let seconds = seconds_per_step(&solver, &Fletcher::default(), 10 * side * side);
        report(
            &json!({"workload": "scale", "case": "2D crank-nicolson", "points": side * side, "ns_per_point": 1e9 * seconds / (side * side) as f64}),
        );
    }
}

pub fn threads() {
    let gain = |case: &str, seconds: &(dyn Fn() -> f64 + Sync)| {
        let on = |count| rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(seconds);
        report(&json!({"workload": "threads", "case": case, "gain": on(1) / on(2)}));
    };
    for side in [32, 256, 1024] {
        let solver = Solver::new().space(Space::Fd10).time(Time::Lsrk4).intervals(side);
        gain(&format!("2D, {side} x {side}"), &|| seconds_per_step(&solver, &Fletcher::default(), side * side));
    }
    gain("W6 ensemble", &|| fastest(|| drop(solve_ensemble(&Modes::default()))));
}
