//! The search of each step for the times of the events.
//!
//! A sign change between the ends of a step would miss two crossings inside it. So a stretch of time is passed over only
//! if a bound on each gap there excludes zero, and is otherwise split. The bound takes the integrals, point values and
//! unknowns to bend about as their samples do, and encloses whatever functions are applied to them.

use burgers_ir::{Event, Op, Tape, Trigger};

use super::readings::Lens;
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::math::interval::Interval;
use crate::math::search::crossing;
use crate::method::{Method, StepperKind};
use crate::problem::observer::{View, is_polynomial, leaf_of};
use crate::simd::vector::bounds;
use crate::space::frame::Frame;
use crate::system::SolveError;

/// Where a stretch is split. Halves would be blind to a period that divides the step.
const SPLIT: f64 = 0.462;
/// A step longer than this share of the range is always looked into.
const LONG_STEP: f64 = 0.005;
/// What a bound is widened by, in multiples of the bend of its samples and of their change. Both double if the third
/// sample lies before the stretch.
const BEND_MARGIN: f64 = 2.0;
const CHANGE_MARGIN: f64 = 0.25;
/// A gap is straight if its middle sample is off the chord by less than this share of its change.
const STRAIGHT: f64 = 0.1;
/// From this many splits on, a gap is taken to be as smooth as its samples, since an enclosure can stay too wide.
const TRUSTED_DEPTH: usize = 8;
/// But one that keeps this share of its width over a split holds a pulse.
const PERSISTENT: f64 = 0.8;
const MOST_DEPTH: usize = 36;
/// In one step, and of one event in a run.
const MOST_SAMPLES: usize = 4000;
const MOST_OCCURRENCES: usize = 100_000;
/// A gap below this share of its sensitivity is rounding, and has no sign.
const NOISE: f64 = 1e-13;
/// Between two samples, a point may pass this share of an element, or an exponential step change this share of a field.
const MOST_PASSED: f64 = 0.25;
/// A gap that ends this many times as large as it began has passed through a pole.
const POLE: f64 = 1e3;
/// A gap that can jump has jumped over zero if it keeps this share of its size at the crossing.
const JUMP: f64 = 0.01;

/// Gives the frame at any time of a step.
pub(super) type Frames<'a> = dyn FnMut(f64) -> Result<Frame, SolveError> + 'a;

#[derive(Clone, Debug, Default)]
pub struct Occurrences {
    pub times: Vec<f64>,
    /// How much a time changes for a change of the fields by their own size.
    pub sensitivity: f64,
    /// Whether the search met a cap on its work.
    pub is_partial: bool,
}

#[derive(Clone)]
struct Sample {
    t: f64,
    gaps: Vec<f64>,
    /// By leaf; zero for those that no enclosure reads.
    leaves: Vec<f64>,
    /// Where the points and the ends of ranges lie among the elements or cells, and under exponential steps each field
    /// over its range. None may change by more than `MOST_PASSED` between two samples, since a whole pulse could then
    /// pass a point in one step.
    tracked: Vec<f64>,
}

pub(super) struct EventSearch<'a> {
    lens: Lens<'a>,
    events: &'a [Event],
    /// By event: whether its gap is a polynomial in its leaves, and so as smooth as they are.
    is_smooth: Vec<bool>,
    is_exponential: bool,
    /// By field, what a change is measured against.
    ranges: Vec<f64>,
    /// The samples at the ends of the last step.
    before: Option<Sample>,
    last: Option<Sample>,
    /// By event: the sign that its gap has left zero with, or zero; and what is rounding in it.
    sides: Vec<f64>,
    noise: Vec<f64>,
    steps: u64,
    samples: usize,
    encloser: Encloser,
    pub found: Vec<Occurrences>,
    /// The time of the stop, and how fast each field changed then.
    pub stop: Option<(f64, Vec<f64>)>,
    /// In nominal seconds, since it was last taken.
    pub work: f64,
}

impl<'a> EventSearch<'a> {
    /// `None` if there are no events. One that holds at the start has happened then.
    pub fn new(lens: Lens<'a>, method: &Method, first: impl FnOnce() -> Frame) -> Option<Self> {
        let events =
            Some(&lens.analysis.instance.description.reports.events[..]).filter(|events| !events.is_empty())?;
        let (frame, start) = (first(), lens.analysis.domain.time[0]);
        let mut search = Self {
            lens,
            events,
            is_smooth: lens.observer.gaps.iter().map(is_polynomial).collect(),
            is_exponential: method.time.properties().kind == StepperKind::Exponential,
            ranges: Vec::new(),
            before: None,
            last: None,
            sides: Vec::new(),
            noise: Vec::new(),
            steps: 0,
            samples: 0,
            encloser: Encloser::default(),
            found: vec![Occurrences::default(); events.len()],
            stop: None,
            work: 0.0,
        };
        search.take_scales(&frame, start);
        let first = search.sample_of(&frame, start);
        for (index, event) in events.iter().enumerate() {
            let (gap, is_level) = (first.gaps[index], event.trigger == Trigger::Zero);
            let holds =
                !is_level && has_passed(event.trigger, -1.0, if gap.abs() > search.noise[index] { gap } else { 0.0 });
            search.sides.push(if is_level || holds { search.side_of(index, gap) } else { -1.0 });
            if holds && !gap.is_nan() && search.stop.is_none() {
                search.found[index].times.push(start);
                search.stop = event.stops.then(|| (start, vec![0.0; frame.fields.len()]));
            }
        }
        search.last = Some(first);
        Some(search)
    }

    /// The state has changed by something other than a step.
    pub fn restart(&mut self) {
        (self.before, self.last) = (None, None);
    }

    /// The state is the same, but on other elements.
    pub fn remeshed(&mut self, frame: &Frame, t: f64) {
        let tracked = self.sample_of(frame, t).tracked;
        self.last = self.last.take().map(|last| Sample { tracked, ..last });
    }

    /// Searches a step, and returns the time of the stop if that is inside it.
    pub fn search(&mut self, [from, to]: [f64; 2], frames: &mut Frames<'_>) -> Result<Option<f64>, SolveError> {
        (self.steps, self.samples) = (self.steps + 1, 0);
        let start = match self.last.take() {
            Some(last) => last,
            None => {
                let start = self.sample(from, frames)?;
                self.pass([&start, &start], frames)?;
                start
            }
        };
        let frame = frames(to)?;
        let end = self.sample_of(&frame, to);
        let is_short = to - from < LONG_STEP * self.lens.analysis.duration() && !are_far(&start, &end);
        let before = self.before.take().filter(|before| is_short && before.t < from);
        if before.is_some_and(|before| {
            (0..self.events.len()).all(|event| self.is_clear(event, [&start, &end], &before, false))
        }) {
            self.pass([&start, &end], frames)?;
        } else {
            self.split([&start, &end], (0, &[]), frames)?;
        }
        (self.before, self.last) = (Some(start), Some(end));
        // The scales change slowly, and are costly to take.
        if self.steps.is_power_of_two() {
            self.take_scales(&frame, to);
            self.last = Some(self.sample_of(&frame, to));
        }
        Ok(self.stop.as_ref().map(|(t, _)| *t))
    }

    fn sensitivities(&mut self, frame: &Frame, t: f64) -> Vec<f64> {
        let (view, gaps) = (self.lens.view(frame, t), &self.lens.observer.gaps);
        let read = |view: &View<'_>| gaps.iter().map(|gap| vec![view.scalar(gap)]).collect::<Vec<_>>();
        let sensitivities = self.lens.sensitivities(frame, &view, &read(&view), read);
        self.work += view.work.get();
        sensitivities
    }

    fn take_scales(&mut self, frame: &Frame, t: f64) {
        self.noise = self.sensitivities(frame, t).into_iter().map(|size| NOISE * size).collect();
        let range = |(values, size): (&Vec<f64>, &f64)| {
            let range = Interval::from(bounds(values));
            range.width().max(1e-6 * size.max(range.magnitude()))
        };
        self.ranges = frame.fields.iter().zip(&self.lens.analysis.magnitudes).map(range).collect();
    }

    fn sample(&mut self, t: f64, frames: &mut Frames<'_>) -> Result<Sample, SolveError> {
        Ok(self.sample_of(&frames(t)?, t))
    }

    fn sample_of(&mut self, frame: &Frame, t: f64) -> Sample {
        let (view, observer) = (self.lens.view(frame, t), self.lens.observer);
        let gaps = observer.gaps.iter().map(|gap| view.scalar(gap)).collect();
        let mut leaves = vec![0.0; observer.leaves()];
        let enclosed = observer.gaps.iter().zip(&self.is_smooth).filter(|(_, is_smooth)| !**is_smooth);
        enclosed.flat_map(|(gap, _)| gap.jets()).map(leaf_of).for_each(|leaf| leaves[leaf] = view.leaf(leaf));
        let mut tracked: Vec<f64> = view.phases().collect();
        for (values, range) in
            frame.fields.iter().zip(&self.ranges).filter(|(_, range)| self.is_exponential && **range > 0.0)
        {
            tracked.extend(values.iter().map(|value| value / range));
        }
        (self.samples, self.work) = (self.samples + 1, self.work + view.work.get());
        Sample { t, gaps, leaves, tracked }
    }

    /// The range of a gap between two samples, going by a `third` that is inside them or before them.
    fn bound(&mut self, event: usize, [a, b]: [&Sample; 2], third: &Sample, is_smooth: bool) -> Interval {
        let caution = if third.t > a.t { 1.0 } else { 2.0 };
        let (of_bend, of_change) = (caution * BEND_MARGIN, caution * CHANGE_MARGIN);
        let range = |value: &dyn Fn(&Sample) -> f64| {
            let margin = of_bend * bend([a, b], third, value) + of_change * (value(b) - value(a)).abs();
            let Interval { low, high } = Interval::between(value(a), value(b));
            Interval::new(low - margin, high + margin)
        };
        if is_smooth {
            return range(&|sample| sample.gaps[event]);
        }
        let input = |op: Op| {
            let own = if let Op::Jet(jet) = op {
                range(&|sample| sample.leaves[leaf_of(jet)])
            } else {
                Interval::between(a.t, b.t)
            };
            Enclosure::anywhere_in(own)
        };
        let (gap, parameters): (&Tape, _) = (&self.lens.observer.gaps[event], &self.lens.analysis.instance.parameters);
        self.encloser.run(gap, parameters, Branches::Both, input).range
    }

    /// Whether an event cannot happen between two samples, or its gap is undefined or mere rounding there.
    fn is_clear(&mut self, event: usize, ends: [&Sample; 2], third: &Sample, is_trusted: bool) -> bool {
        let bound = self.bound(event, ends, third, is_trusted || self.is_smooth[event]);
        !bound.contains(0.0)
            || bound.width() <= 4.0 * self.noise[event]
            || [ends[0], ends[1], third].iter().all(|sample| sample.gaps[event].is_nan())
    }

    /// `wider` has, by event, the width of the enclosure over the stretch that this one is a part of.
    fn split(
        &mut self,
        [a, b]: [&Sample; 2],
        (depth, wider): (usize, &[f64]),
        frames: &mut Frames<'_>,
    ) -> Result<(), SolveError> {
        let t = a.t + SPLIT * (b.t - a.t);
        if self.samples >= MOST_SAMPLES {
            self.found.iter_mut().for_each(|found| found.is_partial = true);
        }
        if self.stop.is_some() || self.samples >= MOST_SAMPLES || depth == MOST_DEPTH || t <= a.t || t >= b.t {
            return self.pass([a, b], frames);
        }
        let middle = self.sample(t, frames)?;
        let width = |event: usize| match self.is_smooth[event] {
            true => 0.0,
            false => self.bound(event, [a, b], &middle, false).width(),
        };
        let widths: Vec<f64> = (0..a.gaps.len()).filter(|_| depth + 1 >= TRUSTED_DEPTH).map(width).collect();
        let is_settled = |event: usize| {
            let holds_pulse = || widths[event].is_finite() && widths[event] > PERSISTENT * wider[event];
            let is_trusted = depth >= TRUSTED_DEPTH && !holds_pulse();
            let change = (b.gaps[event] - a.gaps[event]).abs();
            let is_straight = depth > 0 && bend([a, b], &middle, &|sample| sample.gaps[event]) < STRAIGHT * change;
            let is_bounded = |search: &mut Self| search.bound(event, [a, b], &middle, false).width() < 4.0 * change;
            let crosses = a.gaps[event] * b.gaps[event] <= 0.0;
            self.is_clear(event, [a, b], &middle, is_trusted)
                || (is_straight && (is_trusted || self.is_smooth[event] || (crosses && is_bounded(self))))
        };
        let is_settled = !are_far(a, &middle) && !are_far(&middle, b) && (0..a.gaps.len()).all(is_settled);
        for part in [[a, &middle], [&middle, b]] {
            if is_settled { self.pass(part, frames)? } else { self.split(part, (depth + 1, &widths), frames)? }
        }
        Ok(())
    }

    fn side_of(&self, event: usize, gap: f64) -> f64 {
        if gap.abs() > self.noise[event] { gap.signum() } else { 0.0 }
    }

    /// Notes the events between two samples, where each happens once at most.
    fn pass(&mut self, [a, b]: [&Sample; 2], frames: &mut Frames<'_>) -> Result<(), SolveError> {
        let mut happened = Vec::new();
        for (index, event) in self.events.iter().enumerate().filter(|_| self.stop.is_none()).collect::<Vec<_>>() {
            let (side, [before, after]) = (self.sides[index], [a, b].map(|sample| sample.gaps[index]));
            let has_passed = |gap: f64| has_passed(event.trigger, side, gap);
            let is_level = event.trigger == Trigger::Zero;
            if has_passed(after) {
                let gap_at = |t: f64| Ok::<f64, SolveError>(self.sample(t, frames)?.gaps[index]);
                let (t, gap) = crossing([(a.t, before), (b.t, after)], 1e-14 * (b.t - a.t), has_passed, gap_at)?;
                let observer = self.lens.observer;
                let is_continuous = self.is_smooth[index] && !observer.can_leap(&observer.gaps[index]);
                let share = if is_continuous || a.t == b.t { POLE } else { JUMP };
                let skips_zero = is_level && gap.abs() > share * before.abs().max(after.abs()) + self.noise[index];
                happened.extend((!skips_zero).then_some((t, index)));
            } else if side != 0.0 && !after.is_nan() && (is_level || side < 0.0) {
                continue;
            }
            let is_off = !is_level && (after.is_nan() || (after == 0.0 && event.trigger == Trigger::Positive));
            self.sides[index] = if is_off { -1.0 } else { self.side_of(index, after) };
        }
        happened.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (t, index) in happened {
            if self.stop.as_ref().is_none_or(|(stop, _)| t <= *stop) {
                self.note(index, t, [a, b], frames)?;
            }
        }
        Ok(())
    }

    fn note(&mut self, event: usize, t: f64, [a, b]: [&Sample; 2], frames: &mut Frames<'_>) -> Result<(), SolveError> {
        let (count, span) = (self.found[event].times.len() + 1, b.t - a.t);
        if count.is_power_of_two() && span > 0.0 {
            let sensitivity = self.sensitivities(&frames(t)?, t)[event] * span / (b.gaps[event] - a.gaps[event]).abs();
            self.found[event].sensitivity = self.found[event].sensitivity.max(sensitivity);
        }
        if count > MOST_OCCURRENCES {
            self.found[event].is_partial = true
        } else {
            self.found[event].times.push(t)
        }
        if self.events[event].stops && self.stop.is_none() {
            let [first, last] = [frames(a.t)?, frames(b.t)?];
            let speed = |field: usize| if span > 0.0 { last.distance(&first, field) / span } else { 0.0 };
            self.stop = Some((t, (0..last.fields.len()).map(speed).collect()));
        }
        Ok(())
    }
}

/// Whether an event has happened by the time that its gap, which had the sign `side`, has this value.
fn has_passed(trigger: Trigger, side: f64, gap: f64) -> bool {
    match trigger {
        Trigger::Zero => side != 0.0 && gap * side <= 0.0,
        Trigger::Positive => side < 0.0 && gap > 0.0,
        Trigger::NonNegative => side < 0.0 && gap >= 0.0,
    }
}

/// How far the parabola through three samples is off the chord, midway between the first two.
fn bend([a, b]: [&Sample; 2], third: &Sample, value: &dyn Fn(&Sample) -> f64) -> f64 {
    let slope = |to: &Sample| (value(to) - value(a)) / (to.t - a.t);
    ((slope(third) - slope(b)) / (third.t - b.t)).abs() * 0.25 * (b.t - a.t).powi(2)
}

fn are_far(a: &Sample, b: &Sample) -> bool {
    a.tracked.iter().zip(&b.tracked).any(|(a, b)| (a - b).abs() > MOST_PASSED)
}
