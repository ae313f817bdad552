//! Narrow ranges of the fields in which an integrand peaks, and which no node need fall into.
//!
//! The integrand is enclosed over the values between two places. What that adds to its values at the two shrinks with
//! their distance if it is a mere overestimate, and does not if they hide a peak.

use std::cell::OnceCell;

use burgers_ir::{Op, Tape};

use super::{View, leaf_of};
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::math::interval::Interval;
use crate::space::frame::Place;

/// An excess that keeps this share of itself over a halving is no overestimate.
const PERSISTENT: f64 = 0.75;
const MOST_DEPTH: usize = 40;
/// Along one line.
const MOST_HALVINGS: usize = 4000;

#[derive(Clone)]
struct End {
    x: f64,
    value: f64,
    /// By number; zero for those that the integrand does not read.
    leaves: Vec<f64>,
}

impl View<'_> {
    /// More places to break the integral of `body` along an axis at, between the rising `breaks`.
    pub(super) fn hidden_breaks(&self, body: &Tape, (place, axis): (&Place, usize), breaks: &[f64]) -> Vec<f64> {
        let end = |x: f64| {
            let (mut place, mut leaves, stencils) = (*place, vec![0.0; self.observer.leaves()], OnceCell::new());
            place[axis] = x.into();
            body.jets().map(leaf_of).for_each(|leaf| leaves[leaf] = self.leaf_at(leaf, &place, &stencils));
            End { x, value: self.value(body, &place), leaves }
        };
        let mut encloser = Encloser::default();
        let mut excess = |a: &End, b: &End| {
            let input = |op: Op| {
                let [a, b] = [a, b].map(|end| match op {
                    Op::Jet(jet) => end.leaves[leaf_of(jet)],
                    Op::Coordinate(own) => {
                        self.observer.domain.wrapped(own, if own == axis { end.x } else { place[own].x })
                    }
                    _ => self.t,
                });
                Enclosure::anywhere_in(Interval::between(a, b))
            };
            encloser.run(body, &self.observer.parameters, Branches::Both, input).range.width()
                - (b.value - a.value).abs()
        };
        let ends: Vec<End> = breaks.iter().map(|&x| end(x)).collect();
        let negligible =
            1e-9 * ends.iter().map(|end| end.value.abs()).filter(|size| size.is_finite()).fold(0.0, f64::max);
        let mut pending: Vec<_> =
            ends.windows(2).map(|pair| (excess(&pair[0], &pair[1]), pair[0].clone(), pair[1].clone(), 0)).collect();
        let mut found = Vec::new();
        while let Some((whole, a, b, depth)) = pending.pop().filter(|_| found.len() < MOST_HALVINGS) {
            if whole > negligible && whole.is_finite() && depth < MOST_DEPTH {
                let (middle, before) = (end(0.5 * (a.x + b.x)), pending.len());
                let halves = [
                    (excess(&a, &middle), a, middle.clone(), depth + 1),
                    (excess(&middle, &b), middle.clone(), b, depth + 1),
                ];
                pending.extend(halves.into_iter().filter(|half| half.0 > PERSISTENT * whole));
                found.extend((depth > 0 || pending.len() > before).then_some(middle.x));
            }
        }
        found
    }
}
