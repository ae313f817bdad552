//! Narrow ranges of the fields in which a formula peaks, and which no node need fall into.
//!
//! The formula is enclosed over the values between two places. What that adds to its values at the two shrinks with
//! their distance if it is a mere overestimate, and does not if they hide a peak.

use std::cell::OnceCell;

use burgers_ir::{Op, Tape, VALUE};

use super::{View, is_polynomial, leaf_of, thinned};
use crate::grid::Shape;
use crate::math::Parabola;
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::math::interval::Interval;
use crate::space::frame::{Place, plane_of};
use crate::space::ruler::Spot;

/// An excess that keeps this share of itself over a halving is no overestimate.
const PERSISTENT: f64 = 0.75;
const MOST_DEPTH: usize = 40;
/// Along one line.
const MOST_HALVINGS: usize = 4000;
/// A derived field is looked at on lines through so many nodes and so many features of each other axis, and at so many
/// features of a lone axis.
const LINES: usize = 4;
const MOST_LOOKS: usize = 1024;

#[derive(Clone)]
struct End {
    x: f64,
    value: f64,
    /// By number; zero for those that the formula does not read.
    leaves: Vec<f64>,
}

/// Where each leaf that is highest or lowest at the middle one of three places has its crest.
fn turns(ends: &[End]) -> impl Iterator<Item = f64> {
    let x = [0, 1, 2].map(|k| ends[k].x);
    (0..ends[0].leaves.len()).filter_map(move |leaf| {
        let y = [0, 1, 2].map(|k| ends[k].leaves[leaf]);
        let turn = Parabola::through(x, y).turn;
        ((y[1] - y[0]) * (y[1] - y[2]) >= 0.0 && x[0] < turn && turn < x[2]).then_some(turn)
    })
}

impl View<'_> {
    /// The most that an output which is a field differs from the interpolant of its `values` at the nodes, at the
    /// features of its data and at its hidden peaks.
    pub fn missed_between_nodes(&self, output: usize, values: &[f64]) -> f64 {
        let (observer, rulers) = (self.observer, &self.frame.rulers);
        let (tape, features) = (&observer.outputs[output], &observer.output_features[output]);
        if is_polynomial(tape) {
            return 0.0;
        }
        let (plane, mut missed) = (plane_of(rulers, values, VALUE), 0.0_f64);
        let spread = |places: &[f64], most: usize| thinned(places.iter().copied(), most);
        // On an interface, a formula and an interpolant may take different sides.
        let beside = |axis: usize, x: f64| {
            let [lower, upper] = observer.domain.bounds[axis];
            Spot::from((x + 16.0 * f64::EPSILON * lower.abs().max(upper.abs())).min(upper))
        };
        for (axis, ruler) in rulers.iter().enumerate() {
            let across = |other: usize| match other == axis {
                true => vec![0.0],
                false => [spread(rulers[other].places(), LINES), spread(&features[other], LINES)].concat(),
            };
            let across: Vec<Vec<f64>> = (0..rulers.len()).map(across).collect();
            for line in Shape::new(across.iter().map(Vec::len)).nodes() {
                let mut place = Place::default();
                across.iter().enumerate().for_each(|(own, all)| place[own] = beside(own, all[line[own] as usize]));
                let hidden = self.hidden_breaks(tape, (&place, axis), ruler.places());
                for x in hidden.into_iter().chain(spread(&features[axis], MOST_LOOKS / rulers.len().pow(3))) {
                    place[axis] = beside(axis, x);
                    let gap = self.value(tape, &place) - self.frame.value(&plane, &self.frame.stencils(&place));
                    missed = if gap.is_finite() { missed.max(gap.abs()) } else { missed };
                }
            }
        }
        missed
    }

    /// More places to look at `body` at along an axis, between the rising `breaks`.
    pub(super) fn hidden_breaks(&self, body: &Tape, (place, axis): (&Place, usize), breaks: &[f64]) -> Vec<f64> {
        if body.jets().next().is_none() || is_polynomial(body) {
            return Vec::new();
        }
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
        let mut ends: Vec<End> = breaks.iter().map(|&x| end(x)).collect();
        let mut found: Vec<f64> = ends.windows(3).flat_map(turns).collect();
        ends.extend(found.iter().map(|&x| end(x)));
        ends.sort_by(|a, b| a.x.total_cmp(&b.x));
        let most = found.len() + MOST_HALVINGS;
        let negligible =
            1e-9 * ends.iter().map(|end| end.value.abs()).filter(|size| size.is_finite()).fold(0.0, f64::max);
        let mut pending: Vec<_> =
            ends.windows(2).map(|pair| (excess(&pair[0], &pair[1]), pair[0].clone(), pair[1].clone(), 0)).collect();
        while let Some((whole, a, b, depth)) = pending.pop().filter(|_| found.len() < most) {
            if whole > negligible && whole.is_finite() && depth < MOST_DEPTH {
                let (middle, before) = (end(0.5 * (a.x + b.x)), pending.len());
                let stands_out = Interval::between(a.value, b.value).distance(Interval::point(middle.value))
                    > (1.0 - PERSISTENT) * whole;
                let halves = [
                    (excess(&a, &middle), a, middle.clone(), depth + 1),
                    (excess(&middle, &b), middle.clone(), b, depth + 1),
                ];
                pending.extend(halves.into_iter().filter(|half| half.0 > PERSISTENT * whole));
                found.extend((depth > 0 || stands_out || pending.len() > before).then_some(middle.x));
            }
        }
        found
    }
}
