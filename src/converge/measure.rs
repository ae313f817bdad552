//! Errors and orders from a list of runs.

use super::Level;
use crate::Solution;

/// The largest difference at the nodes of `coarse`; `None` when either run failed.
pub(super) fn distance(coarse: &Solution, fine: &Solution) -> Option<f64> {
    let gap = |(time, field)| {
        let pairs = fine.frame_on(&coarse.grid(), field, time).into_iter().zip(coarse.samples().frame(field, time));
        pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    };
    (coarse.failure().is_none() && fine.failure().is_none())
        .then(|| coarse.frames().filter(|frame| frame.1 < coarse.solved_fields()).map(gap).fold(0.0, f64::max))
}

pub(super) fn exact_error(run: &Solution) -> Option<f64> {
    run.errors().iter().map(|norms| norms.linf).reduce(f64::max).filter(|_| run.failure().is_none())
}

/// The size below which differences between runs are rounding.
pub(super) fn rounding_floor(run: &Solution) -> f64 {
    let largest = run.samples().fields.iter().flatten().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    largest * f64::EPSILON * (50.0 + 4.0 * (run.stats().steps as f64).sqrt())
}

/// The rows for `runs`, against `reference` or else against `exact`.
pub(super) fn rows(runs: Vec<Solution>, reference: Option<&Solution>) -> Vec<Level> {
    let errors: Vec<Option<f64>> =
        runs.iter().map(|run| reference.map_or_else(|| exact_error(run), |finest| distance(run, finest))).collect();
    let falling = match reference {
        Some(finest) => {
            runs.iter().zip(runs[1..].iter().chain([finest])).map(|(run, next)| distance(run, next)).collect()
        }
        None => errors.clone(),
    };
    let order = |level: usize| {
        Some((falling[level.checked_sub(1)?]? / falling[level]?).log2()).filter(|order| order.is_finite())
    };
    runs.into_iter()
        .enumerate()
        .map(|(level, solution)| Level { solution, error: errors[level], order: order(level) })
        .collect()
}
