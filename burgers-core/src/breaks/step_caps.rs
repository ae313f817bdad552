//! The longest steps that cannot stride over anything that the data do in time.

use super::cover::{Cover, TIME};
use crate::math::interval::Interval;

/// Every adaptive run under data that change in time takes this many steps anyway.
const FEWEST_STEPS: f64 = 8.0;

#[derive(Clone, Debug, Default)]
pub struct StepCaps {
    /// Stretches of time, in order, each with the longest step that may touch it.
    stretches: Vec<(Interval, f64)>,
}

impl StepCaps {
    /// A step may be half as long as a patch on which the data vary.
    pub fn new<'a>(covers: impl Iterator<Item = &'a Cover>, duration: f64) -> Self {
        let varying = |cover: &'a Cover| cover.varying_spans(TIME);
        let mut spans: Vec<Interval> =
            covers.flat_map(varying).filter(|span| span.width() < 0.99 * duration / FEWEST_STEPS).collect();
        spans.sort_by(|a, b| a.low.total_cmp(&b.low).then(a.high.total_cmp(&b.high)));
        spans.dedup();
        let mut ends: Vec<f64> = spans.iter().flat_map(|span| [span.low, span.high]).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let mut stretches: Vec<_> =
            ends.windows(2).map(|pair| (Interval::new(pair[0], pair[1]), f64::INFINITY)).collect();
        for span in spans {
            let [first, last] = [span.low, span.high].map(|end| ends.partition_point(|&known| known < end));
            stretches[first..last].iter_mut().for_each(|(_, cap)| *cap = cap.min(0.5 * span.width()));
        }
        stretches.retain(|(_, cap)| cap.is_finite());
        Self { stretches }
    }

    /// The longest step from `t`, up to `wanted`, with every cap multiplied by `factor`.
    pub fn limit(&self, t: f64, wanted: f64, factor: f64) -> f64 {
        let mut step = wanted;
        for (span, cap) in &self.stretches[self.stretches.partition_point(|(span, _)| span.high <= t)..] {
            if span.low - t >= step {
                break;
            }
            step = step.min((factor * cap).max(span.low - t).max(32.0 * f64::EPSILON * t.abs()));
        }
        step
    }

    /// Infinite if there are no caps.
    pub fn shortest(&self) -> f64 {
        self.stretches.iter().map(|(_, cap)| *cap).fold(f64::INFINITY, f64::min)
    }
}
