//! The values that a field reaches where it turns, between two nodes or within a step.

use super::{Sweep, SweepCheck};
use crate::math::Parabola;
use crate::space::samples::Samples;

/// A field may turn within a step if its parabola does so within this share of the step from there.
const TURN_MARGIN: f64 = 0.25;

impl SweepCheck {
    /// From each node that is higher or lower than both of its neighbours.
    pub(super) fn lead_to_crests_along(&mut self, axis: usize, samples: &Samples, time: usize) {
        for ((field, way), (_, seen)) in self.fields.iter_mut().zip(&mut self.seen) {
            let values = samples.frame(*field, time);
            way.iter_mut().chain(&mut *seen).for_each(|own| own.copy_from_slice(values));
            for point in 0..values.len() {
                let Some((x, y)) = self.grid.crest_along(axis, values, point) else { continue };
                let crest = Parabola::through(x, y).crest(x[1], y[1]);
                way[1][point] = if crest.is_finite() { crest } else { y[1] };
                seen[1][point] = if (y[1] - y[0]).abs() > (y[1] - y[2]).abs() { y[0] } else { y[2] };
            }
        }
    }

    /// Whether a term peaks beyond the values at both ends of a step, at a node where a field turns within it.
    pub(super) fn peaks_at_a_turn(&mut self, step: Sweep<'_>) -> bool {
        if self.starts[1].0 != step.t {
            self.starts.swap(0, 1);
            self.starts[1].0 = step.t;
            self.starts[1].1.resize(self.fields.len(), Vec::new());
            self.starts[1]
                .1
                .iter_mut()
                .zip(&self.fields)
                .for_each(|(start, (_, [before, _]))| start.clone_from(before));
        }
        let (times, mut turns) = ([self.starts[0].0, step.t, step.t + step.h], false);
        for (((_, way), (_, seen)), earlier) in self.fields.iter_mut().zip(&mut self.seen).zip(&self.starts[0].1) {
            for (node, &earlier) in earlier.iter().enumerate() {
                let y = [earlier, way[0][node], way[1][node]];
                let Parabola { turn, bend } = Parabola::through(times, y);
                let mut spans = [y[2]; 3];
                if (turn - step.t - 0.5 * step.h).abs() < (0.5 + TURN_MARGIN) * step.h {
                    let (outer, inner) = match bend < 0.0 {
                        true => (y[1].max(y[2]), y[0].min(y[1]).min(y[2])),
                        false => (y[1].min(y[2]), y[0].max(y[1]).max(y[2])),
                    };
                    // Twice what a parabola can pass both ends by.
                    (spans, turns) = ([outer, outer - 0.5 * bend * step.h * step.h, inner], true);
                }
                (way[0][node], way[1][node], seen[0][node], seen[1][node]) = (spans[0], spans[1], spans[0], spans[2]);
            }
        }
        let sweep = Sweep { t: step.t + 0.5 * step.h, h: 0.0, is_to_crests: true, ..step };
        turns && self.first_peak(sweep, 0..self.grid.shape().points()).is_some()
    }
}
