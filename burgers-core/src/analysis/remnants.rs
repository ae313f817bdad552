//! What outlasts a decay whose rate varies from place to place.
//!
//! Where the rate has an isolated zero, the field survives in a spike that narrows with time. Grids whose nodes have all
//! decayed agree on zero, however smooth the rate is.

use std::array::from_fn;

use burgers_ir::{Function, Jet, Op, Point, Tape, TapeBuilder};

use super::Analysis;
use super::data::{Datum, Role};
use crate::breaks::cover::{Cover, TIME, variables_of};
use crate::eval::with_inputs;
use crate::grid::order;
use crate::math::interval::Interval;

/// A decay by fewer factors of e than this leaves something on every node.
const DEEP_DECAY: f64 = 4.0;
/// A spike is gone once diffusion or convection has drained it by this many factors of e.
const DRAINED: f64 = 30.0;
/// A share of a range that is special to no formula.
const ANY_SHARE: f64 = 0.618;

impl Analysis<'_> {
    /// For the first and the last of the output `times`, about the share of each field that its own reaction leaves.
    pub fn remnants(&self, times: &[f64]) -> Vec<Datum> {
        let (pointwise, start) = (&self.instance.description.pointwise, self.domain.time[0]);
        let (on, mut found) = (pointwise.partials.dependences(), Vec::new());
        let mut outputs: Vec<f64> =
            times.iter().find(|&&t| t > start).into_iter().chain(times.last()).copied().collect();
        outputs.dedup();
        for (index, (entry, &node)) in pointwise.entries.iter().zip(&pointwise.partials.outputs).enumerate() {
            if entry.jet != Jet::field(entry.output, order::VALUE) || !on[node].space {
                continue;
            }
            let is_deep =
                |&&t: &&f64| on[node].time || on[node].jet || self.frozen.peak(index) * (t - start) > DEEP_DECAY;
            for &t in outputs.iter().filter(is_deep) {
                let rate = with_inputs(&pointwise.partials.extract(&[node]), |op| match op {
                    Op::Jet(jet) => Op::Number(self.typical(jet).to_bits()),
                    other => other,
                });
                let span = self.strongest_span(&rate, Interval::new(start, t));
                let rate =
                    with_inputs(&rate, |op| if op == Op::Time { Op::Number(span.at(ANY_SHARE).to_bits()) } else { op });
                let mut builder = TapeBuilder::default();
                let (rate, elapsed) = (builder.append(&rate)[0], builder.number(span.width()));
                let exponent = builder.push(Op::Mul(rate, elapsed));
                // It has the tail of the exponential, and stays bounded where the field grows.
                let share = builder.push(Op::Call(Function::Logistic, exponent));
                let (tape, region) = (builder.finish(&[share]), self.region());
                let variables = variables_of(&tape, &region);
                let datum =
                    Datum::new(Role::Coefficient, Cover::new(tape, &self.instance.parameters, region, 1.0), variables);
                found.extend(self.keeps_a_spike(entry.output, &datum, t - start).then_some(datum));
            }
        }
        found
    }

    /// Of the `whole` time and the stretches on which the data are smooth, the one in which a rate does most.
    fn strongest_span(&self, rate: &Tape, whole: Interval) -> Interval {
        let (parameters, x) = (&self.instance.parameters[..], from_fn(|axis| self.region()[axis].at(ANY_SHARE)));
        let effect = |span: Interval| {
            (span.width() * rate.evaluate(Point { parameters, t: span.at(ANY_SHARE), x }, |_| f64::NAN)[0].abs(), span)
        };
        let patches = self.timed_data().filter(|_| rate.dependence().time).flat_map(|datum| &datum.cover.patches);
        let spans = patches.map(|patch| patch.region[TIME]).filter(|span| span.low < whole.high);
        let effects = spans.map(|span| effect(Interval::new(span.low, span.high.min(whole.high))));
        effects.fold(effect(whole), |most, own| if own.0 > most.0 { own } else { most }).1
    }

    /// Whether the field's own derivatives leave its highest wave standing for so long.
    fn keeps_a_spike(&self, field: usize, datum: &Datum, elapsed: f64) -> bool {
        let waves = datum.cover.patches.iter().zip(datum.waves(&self.instance.parameters));
        let waves = waves.flat_map(|(patch, waves)| {
            datum.variables.iter().filter_map(move |&axis| Some((axis, patch.region[axis].middle(), waves[axis]?)))
        });
        waves.max_by(|a, b| a.2.amplitude.total_cmp(&b.2.amplitude)).is_some_and(|(axis, x, wave)| {
            let away = |sample: &_| (self.frozen.position(*sample)[axis] - x).abs();
            let nearest = self.frozen.samples().min_by(|a, b| away(a).total_cmp(&away(b)));
            nearest.is_some_and(|at| self.frozen.response(field, axis, at).rate(wave.scale.recip()) * elapsed < DRAINED)
        })
    }
}
