//! Integrals, extrema and roots along one line of a frame.

use std::convert::Infallible;
use std::rc::Rc;

use burgers_ir::Operation;

use super::{Key, Prepared, View};
use crate::math::panels::Antiderivative;
use crate::math::search::{crossing, peak};
use crate::space::elements::Elements;
use crate::space::frame::Place;
use crate::space::ruler::{Ruler, Spot};

/// The most local peaks among the stations that are searched for the highest.
const MOST_PEAKS: usize = 16;
/// An element's nodes are close enough for a panel to span this many of their cells.
const CELLS_PER_PANEL: usize = 3;
/// The samples on each stretch between the features of a body's data, in a search for a peak or a root.
const FEATURE_SAMPLES: usize = 6;

/// The body of a reduction as a function of its own coordinate.
struct Line<'a> {
    view: &'a View<'a>,
    prepared: &'a Prepared,
    ruler: &'a Ruler,
    place: Place,
}

impl View<'_> {
    pub(super) fn reduce(&self, key: Key, place: &Place) -> f64 {
        let (prepared, domain) = (&self.observer.reductions[key.0], &self.observer.domain);
        let (own, axis) = (&prepared.own, prepared.own.axis);
        let line = Line { view: self, prepared, ruler: &self.frame.rulers[axis], place: *place };
        let ends = match own.limits.outputs.len() {
            0 => domain.bounds[axis],
            1 => [self.value(&own.limits, place); 2],
            _ => self.values(&own.limits, place),
        };
        let [from, to] = ends.map(|x| domain.inside(axis, x));
        let rising = [from.min(to), from.max(to)];
        // The sum of the two ends would not change for a range that widens evenly.
        self.phases[key.0].set(line.ruler.phase(from) + if from == to { 0.0 } else { 0.618 * line.ruler.phase(to) });
        match own.operation {
            _ if from.is_nan() || to.is_nan() => f64::NAN,
            Operation::At => line.at(from),
            Operation::Integral if own.varies[axis] => line.running(key, to) - line.running(key, from),
            Operation::Integral => (to - from).signum() * line.integral(rising, rising == domain.bounds[axis]),
            Operation::Maximum => line.highest(rising, 1.0).1,
            Operation::Minimum => -line.highest(rising, -1.0).1,
            Operation::ArgMax => line.highest(rising, 1.0).0,
            Operation::Root => line.root(rising),
        }
    }
}

impl Line<'_> {
    fn at(&self, spot: impl Into<Spot>) -> f64 {
        let mut place = self.place;
        place[self.prepared.own.axis] = spot.into();
        self.view.value(&self.prepared.own.body, &place)
    }

    fn hidden_breaks(&self, breaks: &[f64]) -> Vec<f64> {
        self.view.hidden_breaks(&self.prepared.own.body, (&self.place, self.prepared.own.axis), breaks)
    }

    fn integral(&self, ends: [f64; 2], is_whole: bool) -> f64 {
        let Prepared { is_smooth, is_seamless, features, .. } = self.prepared;
        // Between the nodes of a shock there is nothing more to know.
        let suffices = *is_smooth || (self.ruler.is_limited() && features.is_empty());
        let weighted = |(station, weight): (usize, &f64)| weight * self.at(self.ruler.spot(station));
        let by_stations = (is_whole && *is_seamless && suffices)
            .then(|| self.ruler.weights().iter().enumerate().map(weighted).sum::<f64>());
        by_stations.filter(|sum| sum.is_finite()).unwrap_or_else(|| self.antiderivative(ends).total)
    }

    fn antiderivative(&self, [from, to]: [f64; 2]) -> Antiderivative {
        let stride = if self.ruler.has_elements() { CELLS_PER_PANEL } else { 1 };
        let cells = self
            .ruler
            .spots_within([from, to])
            .filter(|spot| spot.station.is_some_and(|own| (own % Elements::NODES).is_multiple_of(stride)));
        let features = self.prepared.features.iter().copied().filter(|&x| from < x && x < to);
        let mut breaks: Vec<f64> = cells.map(|spot| spot.x).chain(features).chain([from, to]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.extend(self.hidden_breaks(&breaks));
        breaks.sort_by(f64::total_cmp);
        // A sliver beside a singular end would have its inner points on that end.
        breaks.dedup_by(|later, kept| *later - *kept <= 1e-14 * (to - from) && *later != to);
        Antiderivative::new(&|x| self.at(x), &breaks, self.view.accuracy)
    }

    /// The integral from the lower end of the domain.
    fn running(&self, key: Key, x: f64) -> f64 {
        let (domain, axis) = (&self.view.observer.domain, self.prepared.own.axis);
        let known = self.view.antiderivatives.borrow().get(&key).cloned();
        let whole = known.unwrap_or_else(|| Rc::new(self.antiderivative(domain.bounds[axis])));
        self.view.antiderivatives.borrow_mut().insert(key, whole.clone());
        let within = domain.wrapped(axis, x);
        let turns = ((x - within) / domain.length(axis)).round();
        whole.at(&|x| self.at(x), within) + if turns == 0.0 { 0.0 } else { turns * whole.total }
    }

    /// Places with their values, in order, close enough to show every peak and every root. Gaps such as 0/0 are left out.
    fn samples(&self, [from, to]: [f64; 2]) -> Vec<(f64, f64)> {
        let features = &self.prepared.features;
        let stretches = features.iter().zip(features.iter().skip(1).chain([&to]));
        let more = stretches
            .flat_map(|(a, b)| (0..FEATURE_SAMPLES).map(move |k| a + (b - a) * k as f64 / FEATURE_SAMPLES as f64));
        let mut spots: Vec<Spot> = self.ruler.spots_within([from, to]).collect();
        spots.extend(more.filter(|&x| from < x && x < to).chain([from, to]).map(Spot::from));
        spots.sort_by(|a, b| a.x.total_cmp(&b.x));
        let hidden = self.hidden_breaks(&spots.iter().map(|spot| spot.x).collect::<Vec<f64>>());
        spots.extend(hidden.into_iter().map(Spot::from));
        spots.sort_by(|a, b| a.x.total_cmp(&b.x));
        spots.dedup_by(|later, kept| later.x - kept.x <= 8.0 * f64::EPSILON * from.abs().max(to.abs()));
        spots.into_iter().map(|spot| (spot.x, self.at(spot))).filter(|sample| !sample.1.is_nan()).collect()
    }

    /// The place and the value of the maximum of `sign` times the body.
    fn highest(&self, ends: [f64; 2], sign: f64) -> (f64, f64) {
        let samples: Vec<(f64, f64)> = self.samples(ends).into_iter().map(|(x, value)| (x, sign * value)).collect();
        let higher = |best: (f64, f64), other: (f64, f64)| if other.1 > best.1 { other } else { best };
        let Some(best) = samples.iter().copied().reduce(higher) else { return (f64::NAN, f64::NAN) };
        // A peak rises above its highest sample by less than that stands above its neighbours.
        let promise = |(index, &(_, own)): (usize, &(f64, f64))| {
            let [left, right] =
                [index.saturating_sub(1), (index + 1).min(samples.len() - 1)].map(|other| samples[other]);
            let most = 2.0 * own - left.1.min(right.1);
            (own >= left.1.max(right.1) && most >= best.1).then_some((most, [left.0, right.0]))
        };
        let mut peaks: Vec<(f64, [f64; 2])> = samples.iter().enumerate().filter_map(promise).collect();
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks
            .into_iter()
            .take(MOST_PEAKS)
            .map(|(_, bracket)| peak(bracket, self.prepared.sections, |x| sign * self.at(x)))
            .fold(best, higher)
    }

    /// NaN if there is none.
    fn root(&self, ends: [f64; 2]) -> f64 {
        let samples = self.samples(ends);
        let Some(&(first, side)) = samples.first() else { return f64::NAN };
        let has_passed = |value: f64| value * side.signum() <= 0.0;
        if has_passed(side) {
            return first;
        }
        // A close pair of roots shows only as a dip among the samples.
        let bracket_at = |index: usize| {
            let [left, own, right] =
                [index.max(1) - 1, index, (index + 1).min(samples.len() - 1)].map(|at| samples[at]);
            if has_passed(own.1) {
                return Some([left, own]);
            }
            let [before, height, after] = [left, own, right].map(|sample| sample.1 * side.signum());
            let is_dip = height <= before.min(after) && 2.0 * height <= before.max(after);
            if !is_dip {
                return None;
            }
            let (x, depth) = peak([left.0, right.0], self.prepared.sections, |x| -side.signum() * self.at(x));
            (depth >= 0.0).then_some([left, (x, -side.signum() * depth)])
        };
        let Some(bracket) = (0..samples.len()).find_map(bracket_at) else { return f64::NAN };
        let width = f64::EPSILON * (ends[1] - ends[0]);
        let Ok((root, _)) = crossing(bracket, width, has_passed, |x| Ok::<f64, Infallible>(self.at(x)));
        root
    }
}
