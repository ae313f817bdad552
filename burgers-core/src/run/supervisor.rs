//! Takes a march from stop to stop, and decides at each pause whether it goes on.

use std::cell::RefCell;

use super::diagnostics::Diagnostics;
use super::events::EventSearch;
use super::readings::{Lens, Readings};
use super::stops::Stop;
use super::{Purpose, Task};
use crate::grid::layout::Layout;
use crate::message::{Cause, Failure, number};
use crate::method::Method;
use crate::space::frame::Frame;
use crate::space::samples::Samples;
use crate::time::march::{Dense, Halt, March, Pause, State};
use crate::time::within::Within;

pub struct Supervisor<'a> {
    task: Task<'a>,
    method: &'a Method,
    start: f64,
    pause: Pause,
    /// The time of the state last looked at.
    looked_at: f64,
    pub diagnostics: Diagnostics<'a>,
    /// Whether the run gave up for [`Task::most_stiff_steps`].
    pub turned_stiff: bool,
}

impl<'a> Supervisor<'a> {
    pub fn new(task: Task<'a>, method: &'a Method, diagnostics: Diagnostics<'a>, start: &State) -> Self {
        let pause = Pause { work: 0.0, size: 1e12 * (1.0 + start.size) };
        Self { task, method, start: start.t, pause, looked_at: f64::NAN, diagnostics, turned_stiff: false }
    }

    pub fn march_through(
        &mut self,
        march: &mut March,
        stops: &[Stop],
        dense_times: &[f64],
        samples: &mut Samples,
        lens: Lens<'_>,
    ) -> (Readings, Option<Failure>) {
        let (layout, mut readings) = (march.info().layout, Readings::new(lens.analysis, samples));
        let rulers = if lens.analysis.instance.description.reports.is_empty() { [].into() } else { samples.rulers() };
        let frame = |y: &[f64]| Frame::of_state(&rulers, &layout, y);
        let search = RefCell::new(EventSearch::new(lens, self.method, || frame(&march.state().y)));
        let mut take = |t: f64, y: &[f64]| {
            if samples.times.last() != Some(&t) {
                record(samples, &layout, t, y);
                readings.record(lens, t, || frame(y), None);
            }
        };
        let mut watch = |within: &mut Within<'_>| {
            let Some(search) = &mut *search.borrow_mut() else { return Ok(None) };
            let stop = search.search(within.span(), &mut |t| within.at(t).map(frame));
            within.charge(std::mem::take(&mut search.work));
            stop
        };
        let mut dense = Dense { times: dense_times, take: &mut take, watch: &mut watch };
        let has_stopped = search.borrow().as_ref().is_some_and(|search| search.stop.is_some());
        let restart = || search.borrow_mut().iter_mut().for_each(EventSearch::restart);
        let failure = match has_stopped {
            true => self.take_output(march, self.start, &mut dense, true),
            false => self.pass_stops(march, stops, &mut dense, restart),
        };
        readings.take_events(search.into_inner());
        (readings, failure.err())
    }

    fn take_output(&mut self, march: &mut March, t: f64, dense: &mut Dense<'_>, is_last: bool) -> Result<(), Failure> {
        if t > self.start {
            self.look(march)?;
        }
        if is_last {
            march.release();
        }
        (dense.take)(t, &march.state().y);
        Ok(())
    }

    /// `on_switch` is called when the data have switched.
    fn pass_stops(
        &mut self,
        march: &mut March,
        stops: &[Stop],
        dense: &mut Dense<'_>,
        on_switch: impl Fn(),
    ) -> Result<(), Failure> {
        self.resume(march)?;
        for (index, stop) in stops.iter().enumerate() {
            if index == 0 || stops[index - 1].switch.is_some() {
                self.start_within_a_period(march);
                let next_switch = stops[index..].iter().find_map(|stop| stop.switch);
                march.hold_data_at(next_switch.map_or(f64::INFINITY, |[before, _]| before));
            }
            while let Err(halt) = march.advance_to(stop.t, self.pause, dense) {
                match halt {
                    Halt::Pause => self.resume(march)?,
                    Halt::Stopped => return self.take_output(march, march.state().t, dense, true),
                    _ => return Err(self.diagnostics.diagnose(march, halt)),
                }
            }
            if stop.is_output {
                self.take_output(march, stop.t, dense, index + 1 == stops.len())?;
            }
            if let Some([_, after]) = stop.switch.filter(|_| index + 1 < stops.len()) {
                march.cross_switch(after).map_err(|halt| self.diagnostics.diagnose(march, halt))?;
                on_switch();
            }
        }
        Ok(())
    }

    /// An implicit step that is far longer than a wave's period damps it away, and its error estimate with it. Steps
    /// that start short enough grow only as far as the waves that are there allow.
    fn start_within_a_period(&self, march: &mut March) {
        if march.is_adaptive() && self.method.time.is_implicit() {
            let frequency = self.diagnostics.stability.rates().iter().map(|rate| rate.im.abs()).fold(0.0, f64::max);
            march.limit_next_step((3.0 / frequency).max(1e3 * f64::EPSILON * march.state().t.abs()));
        }
    }

    /// A pause and an output often fall on the same state.
    fn look(&mut self, march: &March) -> Result<(), Failure> {
        let t = march.state().t;
        if std::mem::replace(&mut self.looked_at, t) == t { Ok(()) } else { self.diagnostics.look(march) }
    }

    /// Looks at the state at a pause, and sets the next one.
    fn resume(&mut self, march: &March) -> Result<(), Failure> {
        let (State { t, size, last_step, .. }, end) = (march.state(), self.task.times[self.task.times.len() - 1]);
        let (work, has_stepped) = (march.info().work.seconds, march.counts().accepted > 0);
        // A look costs a few evaluations; after a few early ones, it takes a small share of the work.
        self.pause.work = work + (0.5 * work).clamp(3e-4, 2e-3).max(60.0 * march.info().cost);
        if self.task.monitor.is_some_and(|monitor| !monitor.proceed((t - self.start) / (end - self.start))) {
            return Err(Failure { cause: Cause::Interrupted, message: format!("interrupted at t = {}", number(*t)) });
        }
        if *size >= self.pause.size {
            if !self.diagnostics.is_physical_growth(march) {
                return Err(self.diagnostics.diagnose(march, Halt::Pause));
            }
            self.pause.size = 1e4 * size;
        }
        if has_stepped {
            self.look(march)?;
        }
        let is_over_budget = match self.task.purpose {
            Purpose::Alone => false,
            Purpose::Refinement { .. } if self.diagnostics.steps_have_collapsed(march) => {
                return Err(self.diagnostics.diagnose(march, Halt::Underflow(None)));
            }
            Purpose::Refinement { most_work } => work > most_work,
        };
        if (end - t) / last_step > self.task.most_stiff_steps && has_stepped {
            // The stable step knows nothing of how stiff integrals and point values are.
            let is_nonlocal = !self.diagnostics.analysis.instance.description.stand_ins.is_empty();
            self.turned_stiff = is_nonlocal || *last_step > 0.5 * self.diagnostics.stable_step_now(march);
        }
        if is_over_budget || self.turned_stiff {
            let message =
                format!("the budget ran out at t = {}; raise `--budget`, or fix the grid with `-n`", number(*t));
            return Err(Failure { cause: Cause::Exhausted, message });
        }
        Ok(())
    }
}

pub(super) fn record(samples: &mut Samples, layout: &Layout, t: f64, y: &[f64]) {
    samples.times.push(t);
    for (field, values) in samples.fields.iter_mut().enumerate() {
        layout.spans(field).for_each(|span| values.extend_from_slice(&y[span]));
    }
}
