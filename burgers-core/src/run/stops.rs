//! The times that steps must end on.

use crate::analysis::Analysis;

/// Data that switch at the very start are taken as they are just after it.
pub(super) fn first_window(analysis: &Analysis<'_>) -> [f64; 2] {
    let start = analysis.domain.time[0];
    let at_start = analysis.switches().pairs.iter().filter(|[before, _]| *before <= start);
    [at_start.map(|[_, after]| *after).fold(start, f64::max), f64::INFINITY]
}

/// A time that a step must end on.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub t: f64,
    pub is_output: bool,
    /// The last time before data switch here, and the first after.
    pub switch: Option<[f64; 2]>,
}

/// The stops in order. Those that differ by rounding are one, at the output's time.
pub(super) fn stops(analysis: &Analysis<'_>, outputs: &[f64]) -> Vec<Stop> {
    let (start, end) = (analysis.domain.time[0], outputs[outputs.len() - 1]);
    let close = 1e-13 * analysis.duration().max(start.abs());
    let switches =
        analysis.switches().pairs.iter().map(|&pair| Stop { t: pair[1], is_output: false, switch: Some(pair) });
    let mut stops: Vec<Stop> = switches.filter(|stop| stop.t > start + close && stop.t <= end + close).collect();
    stops.extend(outputs.iter().map(|&t| Stop { t, is_output: true, switch: None }));
    stops.sort_by(|a, b| a.t.total_cmp(&b.t));
    stops.dedup_by(|later, kept| {
        let merges = later.t - kept.t <= close && !(later.is_output && kept.is_output);
        if merges {
            let switch = kept
                .switch
                .zip(later.switch)
                .map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])])
                .or(kept.switch)
                .or(later.switch);
            *kept = Stop { switch, ..if later.is_output { *later } else { *kept } };
        }
        merges
    });
    stops
}
