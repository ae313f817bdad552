use burgers_core::{Request, Space, Time, solve};

use crate::*;

#[test]
fn every_scheme_pairs_with_every_stepper_or_says_why_not() {
    let plane = format!("{}; {PLANE_WAVE}", manufactured("U_t + U*U_x + (U^2/4)_y - 0.1*(U_xx + U_xy + U_yy)"));
    let problems = [(with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx"), 24), (periodic(), 64), (plane, 12)];
    let mut faults = Vec::new();
    for (text, intervals) in problems {
        let (problem, is_periodic) = (instance(&text), text.contains("periodic"));
        for (space, &time) in grid_schemes().flat_map(|space| Time::ALL.iter().map(move |time| (space, time))) {
            let reason = match (space, time) {
                (Space::Fourier, _) if !is_periodic => Some("periodic"),
                (Space::Fourier, _) if time.is_implicit() => Some("banded"),
                (Space::Upwind | Space::Weno5, Time::Adomian) => Some("limiter"),
                (_, Time::Etdrk4) if space != Space::Fourier => Some("mode by mode"),
                _ => None,
            };
            let bound = if space.order() == 2 { 2e-2 } else { 6e-4 };
            for (dt, tolerance) in [(Some(0.004), None), (None, Some(2e-6))] {
                match (solve(&problem, &Request { dt, tolerance, ..request(space, time, intervals) }), reason) {
                    (Err(refusal), Some(reason)) if refusal.message.contains(reason) => {}
                    (Ok(run), None) if run.failure.is_none() && error(&run) < bound && run.warnings.is_empty() => {}
                    (other, _) => {
                        let other = other.map(|run| (run.errors, run.failure, run.warnings));
                        faults.push(format!("{space} with {time}, {intervals} intervals, dt {dt:?}: {other:?}"));
                    }
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
