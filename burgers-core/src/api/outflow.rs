//! Compares a solution with the values that were given where it finds its own.

use crate::analysis::Analysis;
use crate::analysis::walls::spare::Compared;
use crate::auto::{self, Norm, Request};
use crate::message::{Refusal, Warning};
use crate::problem::reference::magnitudes;

/// A solution agrees with a value to within this share of its magnitude, besides its own error.
const AGREEMENT: f64 = 1e-3;
/// A larger error excuses no more than this share.
const MOST_EXCUSED: f64 = 0.05;
/// On one axis and on several, the times that are compared and the nominal seconds for it.
const TIMES: [usize; 2] = [128, 24];
const BUDGET: [f64; 2] = [0.2, 0.5];

/// The outputs that were asked for may all miss the time at which a wave leaves, so this makes a rough solution of its
/// own.
pub fn compare_spare_conditions(analysis: &Analysis<'_>, request: &Request) -> Result<Vec<Warning>, Refusal> {
    if analysis.plan.spare.is_empty() {
        return Ok(Vec::new());
    }
    let (start, end, index) =
        (analysis.domain.time[0], request.times[request.times.len() - 1], usize::from(analysis.dimensions() > 1));
    let mut times: Vec<f64> =
        (1..=TIMES[index]).map(|k| (start + (end - start) * k as f64 / TIMES[index] as f64).min(end)).collect();
    times.dedup();
    let rough = Request { times, budget: Some(BUDGET[index]), monitor: request.monitor.clone(), ..Request::default() };
    let rough = auto::solve(analysis, &rough)?;
    let (samples, error) = (&rough.outcome.samples, rough.estimate.map_or(f64::INFINITY, |estimate| estimate.error));
    let sizes = magnitudes(samples).into_iter().zip(&analysis.magnitudes).map(|(seen, first)| seen.max(*first));
    let tolerances: Vec<f64> =
        sizes.map(|size| AGREEMENT * size + (2.0 * error).min(MOST_EXCUSED * size) + 1e-14).collect();
    let shape = samples.grid.shape();
    let point = |node: crate::grid::Node| {
        (0..shape.dimensions()).map(|axis| node[axis] as usize * shape.stride(axis)).sum::<usize>()
    };
    let solution = Compared {
        grid: &samples.grid,
        times: &samples.times,
        value: &|time, field, node| samples.frame(field, time)[point(node)],
        tolerances: &tolerances,
        has_jumps: rough
            .estimate
            .is_none_or(|estimate| estimate.norm == Norm::L1 || estimate.accuracy_met != Some(true)),
    };
    analysis.plan.spare.iter().map(|spare| spare.compare(analysis.instance, &solution)).collect()
}
