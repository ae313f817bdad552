//! The outputs of one run at its output times, and the times of its events.

use super::events::{EventSearch, Occurrences};
use crate::analysis::Analysis;
use crate::message::{Warning, WarningCode, number};
use crate::method::{Method, Stepping};
use crate::problem::observer::{Observer, View};
use crate::simd::vector::max_abs;
use crate::space::elements::Elements;
use crate::space::frame::Frame;
use crate::space::samples::Samples;

/// The share of each field by which it is changed, to see how much that moves what is reported.
const NUDGE: f64 = 1e-4;

/// A *report* is an output or an event, numbered in that order.
#[derive(Clone, Debug)]
pub struct Readings {
    /// By output and time; empty for a derived field.
    pub scalars: Vec<Vec<f64>>,
    /// The derived fields, on the run's own nodes or elements.
    pub derived: Samples,
    /// By output, how much it changes for a change of the fields by their own size.
    pub sensitivities: Vec<f64>,
    /// By output, the most that a derived field was seen to differ from its interpolant.
    pub missed: Vec<f64>,
    pub events: Vec<Occurrences>,
    /// By field, how fast it changed when an event stopped the run.
    pub stop_speeds: Option<Vec<f64>>,
    /// By report, a bound on its error; empty until runs have been compared.
    pub errors: Vec<f64>,
    /// The nominal seconds that the outputs took.
    pub work: f64,
}

/// What looking at the frames of one run needs.
#[derive(Clone, Copy)]
pub(super) struct Lens<'a> {
    pub analysis: &'a Analysis<'a>,
    pub observer: &'a Observer,
    accuracy: f64,
}

impl<'a> Lens<'a> {
    pub fn new(analysis: &'a Analysis<'a>, method: &Method) -> Self {
        // It falls with the tolerance, so that runs do not share the error of their quadrature.
        let accuracy = match method.stepping {
            Stepping::Adaptive { tolerance } => (0.1 * tolerance).clamp(1e-14, 1e-7),
            Stepping::Fixed(_) => 1e-12,
        };
        Self { analysis, observer: &analysis.observer, accuracy }
    }

    pub fn view<'v>(&'v self, frame: &'v Frame, t: f64) -> View<'v> {
        self.observer.look(frame, t, self.accuracy)
    }

    /// For each of the `values` that `read` gives, how much it changes for a change of the fields by their own size.
    pub fn sensitivities(
        &self,
        frame: &Frame,
        view: &View<'_>,
        values: &[Vec<f64>],
        read: impl Fn(&View<'_>) -> Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let sizes =
            frame.fields.iter().zip(&self.analysis.magnitudes).map(|(now, first)| NUDGE * max_abs(now).max(*first));
        let nudged = view.nudged(&sizes.collect::<Vec<f64>>());
        let change = |(after, before): (Vec<f64>, &Vec<f64>)| {
            let changes = after.into_iter().zip(before).map(|(after, before)| (after - before).abs() / NUDGE);
            changes.filter(|change| change.is_finite()).fold(0.0, f64::max)
        };
        let changes = read(&nudged).into_iter().zip(values).map(change).collect();
        view.work.set(view.work.get() + nudged.work.get());
        changes
    }
}

impl Readings {
    /// `blank` has the grid of the run.
    pub(super) fn new(analysis: &Analysis<'_>, blank: &Samples) -> Self {
        let outputs = &analysis.instance.description.reports.outputs;
        let fields = vec![Vec::new(); outputs.iter().filter(|output| output.is_field).count()];
        Self {
            scalars: vec![Vec::new(); outputs.len()],
            derived: Samples { fields, ..blank.clone() },
            sensitivities: vec![0.0; outputs.len()],
            missed: vec![0.0; outputs.len()],
            events: Vec::new(),
            stop_speeds: None,
            errors: Vec::new(),
            work: 0.0,
        }
    }

    /// Reads the outputs at an output time. `elements` are those that the frame was made from.
    pub(super) fn record(
        &mut self,
        lens: Lens<'_>,
        t: f64,
        frame: impl FnOnce() -> Frame,
        elements: Option<&Elements>,
    ) {
        let outputs = &lens.analysis.instance.description.reports.outputs;
        self.derived.times.push(t);
        if outputs.is_empty() {
            return;
        }
        let frame = frame();
        let view = lens.view(&frame, t);
        let read = |view: &View<'_>| {
            let each = outputs.iter().zip(&lens.observer.outputs);
            each.map(|(output, tape)| if output.is_field { view.field(tape) } else { vec![view.scalar(tape)] })
                .collect()
        };
        let values: Vec<Vec<f64>> = read(&view);
        if self.derived.times.len().is_power_of_two() {
            let now = lens.sensitivities(&frame, &view, &values, read);
            self.sensitivities.iter_mut().zip(now).for_each(|(largest, now)| *largest = largest.max(now));
        }
        let is_covered = t > lens.analysis.domain.time[0] || !lens.analysis.has_rough_start();
        for (output, missed) in self.missed.iter_mut().enumerate().filter(|own| outputs[own.0].is_field && is_covered) {
            *missed = missed.max(view.missed_between_nodes(output, &values[output]));
        }
        self.work += view.work.get();
        let mut derived = Vec::new();
        for ((output, values), scalars) in outputs.iter().zip(values).zip(&mut self.scalars) {
            if output.is_field { derived.push(values) } else { scalars.extend(values) }
        }
        match elements {
            Some(elements) if !derived.is_empty() => self.derived.elements.push(elements.with_values(&derived)),
            _ => self.derived.fields.iter_mut().zip(derived).for_each(|(all, now)| all.extend(now)),
        }
    }

    pub(super) fn take_events(&mut self, search: Option<EventSearch<'_>>) {
        if let Some(EventSearch { found, stop, .. }) = search {
            (self.events, self.stop_speeds) = (found, stop.map(|(_, speeds)| speeds));
        }
    }

    /// The number of an output among the derived fields.
    pub fn field_of(analysis: &Analysis<'_>, output: usize) -> Option<usize> {
        let outputs = &analysis.instance.description.reports.outputs;
        outputs[output].is_field.then(|| outputs[..output].iter().filter(|earlier| earlier.is_field).count())
    }

    /// The values of an output at one time.
    pub fn values_at(&self, analysis: &Analysis<'_>, output: usize, time: usize) -> Vec<f64> {
        match (Self::field_of(analysis, output), self.derived.elements.get(time)) {
            (None, _) => vec![self.scalars[output][time]],
            (Some(field), Some(elements)) => elements.with_fields(field..field + 1).values,
            (Some(field), None) => self.derived.frame(field, time).to_vec(),
        }
    }

    /// Of the outputs that are not finite somewhere, and of the events whose search was given up.
    pub fn warnings(&self, analysis: &Analysis<'_>) -> Vec<Warning> {
        let (reports, times) = (&analysis.instance.description.reports, &self.derived.times);
        let undefined = reports.outputs.iter().enumerate().filter_map(|(index, output)| {
            let is_undefined = |&time: &usize| self.values_at(analysis, index, time).iter().any(|value| !value.is_finite());
            let message = format!(
                "the output {} is not finite{} at t = {}: a root does not exist, a place is outside the domain, an integral \
                 diverges, or a formula is undefined",
                output.name,
                if output.is_field { " somewhere" } else { "" },
                number(times[(0..times.len()).find(is_undefined)?])
            );
            Some(Warning { code: WarningCode::OutputUndefined, message })
        });
        let partial =
            reports.events.iter().zip(&self.events).filter(|(_, found)| found.is_partial).map(|(event, _)| Warning {
                code: WarningCode::EventsIncomplete,
                message: format!(
                    "the event {} may happen more often than is listed: it changes too fast to follow",
                    event.name
                ),
            });
        undefined.chain(partial).collect()
    }
}
