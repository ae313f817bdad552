//! One run of one method.

pub mod advice;
mod diagnostics;
pub mod limit;
pub mod pairing;
mod stops;

use self::advice::Steepest;
use self::diagnostics::Diagnostics;
use self::stops::{Stop, first_window, stops};
use crate::analysis::Analysis;
use crate::grid::Nodes;
use crate::grid::layout::Layout;
use crate::message::{Cause, Failure, Refusal, Warning, number, roughly};
use crate::method::{Method, Space, Stepping, Time};
use crate::run::limit::StabilityLimit;
use crate::simd::Buffer;
use crate::simd::vector::{Sum, flush_and_measure, share_sums};
use crate::space::samples::Samples;
use crate::system::{FourierSystem, SolveError, StencilSystem, System};
use crate::time::controller::{Adaptive, Controller, Fixed};
use crate::time::march::{Dense, Halt, MAX_STEPS, March};
use crate::time::{Tolerance, stepper};

/// Nodes times fields times output times.
pub const MAX_OUTPUT_VALUES: usize = 250_000_000;

/// Watches a run from another thread's point of view: a progress bar, or Ctrl-C.
pub trait Monitor: Send + Sync {
    /// Called about once per millisecond of work, with the share of the time range that the current run has covered.
    /// The share starts again with each run of a refinement. Returning `false` stops the run, which keeps what it reached.
    fn proceed(&self, fraction: f64) -> bool;
}

/// The work done, over all the runs that went into a result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    pub steps: u64,
    pub rejected: u64,
    pub rhs_evaluations: u64,
    pub runs: u64,
    /// In the nominal seconds of [`Request::budget`](crate::auto::Request::budget).
    pub work: f64,
}

impl Stats {
    pub(crate) fn add(&mut self, other: Self) {
        self.steps += other.steps;
        self.rejected += other.rejected;
        self.rhs_evaluations += other.rhs_evaluations;
        self.runs += other.runs;
        self.work += other.work;
    }
}

/// What a run is for, besides its method.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// Rising, and inside the range.
    pub times: &'a [f64],
    /// See [`tolerance_floors`].
    pub floors: &'a [f64],
    pub monitor: Option<&'a dyn Monitor>,
    /// The nominal seconds after which the run gives up.
    pub most_work: f64,
    /// The run also gives up once stability alone would cost it more steps than this.
    pub most_stiff_steps: f64,
    /// Adaptive steps are no longer than this.
    pub longest_step: f64,
}

pub struct Outcome {
    pub method: Method,
    pub samples: Samples,
    pub reached: f64,
    pub failure: Option<Failure>,
    pub warnings: Vec<Warning>,
    pub stats: Stats,
    /// Whether the run gave up for [`Task::most_stiff_steps`].
    pub turned_stiff: bool,
    pub peclet: f64,
    pub steepest: Steepest,
    /// Lower bounds on the largest magnitude of each field between the outputs.
    pub peaks: Vec<f64>,
}

impl Outcome {
    pub fn warns(&self, code: &str) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }
}

/// A method's system, with its complete initial state.
pub struct Setup<S: ?Sized> {
    pub axes: Vec<Nodes>,
    pub spline_closure: usize,
    pub y: Buffer,
    /// Frozen at that state.
    pub stability: StabilityLimit,
    pub system: Box<S>,
}

impl Setup<dyn System> {
    pub fn new(analysis: &Analysis<'_>, method: &Method) -> Result<Self, Refusal> {
        Self::with(analysis, method, |axes, spline_closure| match &analysis.instance.description.split {
            Some(split) if method.space == Space::Fourier && !axes.is_empty() => {
                Box::new(FourierSystem::new(analysis.instance, split, axes))
            }
            _ => Box::new(StencilSystem::new(analysis.instance, method, axes, &analysis.plan, spline_closure)),
        })
    }
}

impl<S: System + ?Sized> Setup<S> {
    pub fn with(
        analysis: &Analysis<'_>,
        method: &Method,
        build: impl FnOnce(&[Nodes], usize) -> Box<S>,
    ) -> Result<Self, Refusal> {
        pairing::check(analysis, method)?;
        let axes = analysis.nodes(method.mesh, &method.intervals)?;
        if axes
            .iter()
            .any(|nodes| nodes.x.windows(2).any(|pair| pair[1] - pair[0] <= 4.0 * f64::EPSILON * pair[0].abs()))
        {
            let help = "use fewer intervals, or move the domain so that its thinnest layer is at zero";
            return Err(Refusal::new(
                "the cells of this mesh are narrower than the rounding of their coordinates",
                help,
            ));
        }
        let (spline_closure, start) = (pairing::spline_closure(analysis, method), analysis.domain.time[0]);
        let mut system = build(&axes, spline_closure);
        let (layout, mut y) = (system.info().layout, Buffer::zeros(system.info().len));
        let values = analysis.instance.initial_values(&analysis.domain, &axes)?;
        for (field, row) in (0..layout.planes).flat_map(|field| (0..layout.shape[0]).map(move |row| (field, row))) {
            y[layout.row(field, row)].copy_from_slice(values.row(field, row));
        }
        drop(values);
        system.info_mut().window = first_window(analysis);
        if system.complete_after_jump(start, &mut y).is_err() || !flush_and_measure(&mut y, 0.0).is_finite() {
            let help = "check that they are finite at the start, independent of each other, and can be solved for the wall's values";
            let refusal = Refusal::new("the boundary conditions cannot be met at the initial time", help);
            let free = analysis.plan.imposed.iter().min_by_key(|imposed| imposed.condition.fixed.is_some());
            return Err(free.map_or(refusal.clone(), |imposed| refusal.at(&imposed.condition.span)));
        }
        let mut stability = StabilityLimit::new(analysis.instance, method.space, &axes, analysis.duration());
        stability.update(start, system.info(), &y);
        Ok(Self { axes, spline_closure, y, stability, system })
    }
}

/// What the absolute part of a tolerance is measured against, by field: 1, unless the field is much smaller throughout.
pub fn tolerance_floors(analysis: &Analysis<'_>, magnitudes: &[f64]) -> Vec<f64> {
    let fields = analysis.instance.description.fields.iter().enumerate();
    fields.map(|(index, field)| Tolerance::floor_for(magnitudes[field.velocity_of.unwrap_or(index)])).collect()
}

fn check_size(analysis: &Analysis<'_>, method: &Method, times: &[f64]) -> Result<(), Refusal> {
    let values = method.intervals.iter().map(|&n| n as f64 + 1.0).product::<f64>()
        * (analysis.instance.own_fields() * times.len()) as f64;
    // The result is kept twice when there is an exact solution to hold beside it.
    if values > MAX_OUTPUT_VALUES as f64
        || (values > 1e6 && Vec::<f64>::new().try_reserve_exact(2 * values as usize).is_err())
    {
        let message = format!(
            "the result would hold {} values, which is more than it may (at most {MAX_OUTPUT_VALUES})",
            roughly(values)
        );
        return Err(Refusal::new(message, "ask for fewer output times, or lower `-n`"));
    }
    match method.stepping {
        Stepping::Fixed(dt) if (times[times.len() - 1] - analysis.domain.time[0]) / dt > MAX_STEPS as f64 => {
            let message = format!("a step of {} takes more than the limit of {MAX_STEPS} steps", number(dt));
            Err(Refusal::new(message, "use a longer step, or `--tol`"))
        }
        _ => Ok(()),
    }
}

fn start_march(
    analysis: &Analysis<'_>,
    method: &Method,
    task: &Task<'_>,
    axes: &[Nodes],
    mut system: Box<dyn System>,
    mut y: Buffer,
) -> March {
    let (info, t, duration) = (system.info().clone(), analysis.domain.time[0], analysis.duration());
    let stepper = stepper(method, &info, || StabilityLimit::new(analysis.instance, method.space, axes, duration));
    let mut candidate = Buffer::zeros(info.len);
    let mut tolerance = Tolerance { tolerance: 1.0, floors: task.floors.to_vec(), layout: info.layout };
    let controller: Box<dyn Controller> = match method.stepping {
        Stepping::Fixed(dt) => Box::new(Fixed::new(dt, t)),
        Stepping::Adaptive { tolerance: wanted } => {
            tolerance.tolerance = wanted;
            let speed =
                system.rate(t, &y, &mut candidate).map_or(f64::INFINITY, |()| tolerance.size(Sum::of(&candidate), &y));
            let first = (wanted.powf((stepper.error_order().min(5) as f64).recip()) / speed)
                .clamp(1e-12 * duration, 0.1 * duration);
            // Data that change in time are sampled now and then, however calm the solution.
            let longest = if info.is_autonomous { duration } else { duration / 8.0 };
            Box::new(Adaptive::new(
                first,
                longest.min(task.longest_step),
                !method.time.is_implicit() && method.time != Time::Adomian,
            ))
        }
    };
    let (is_adaptive, size) = (matches!(method.stepping, Stepping::Adaptive { .. }), flush_and_measure(&mut y, 0.0));
    March {
        between: Buffer::zeros(if is_adaptive && stepper.has_dense_output() && task.times.len() > 1 {
            info.len
        } else {
            0
        }),
        system,
        stepper,
        controller,
        tolerance,
        is_adaptive,
        t,
        y,
        candidate,
        negligible: 1e-100 * task.floors.iter().copied().fold(1.0, f64::min),
        shortest: 1e-40 * duration,
        pause_at_work: 0.0,
        pause_at_size: 1e12 * (1.0 + size),
        size,
        last_step: 0.0,
        peaks: vec![0.0; info.layout.planes],
        steps: 0,
        rejected: 0,
    }
}

fn record(samples: &mut Samples, layout: &Layout, t: f64, y: &[f64]) {
    samples.times.push(t);
    for (field, values) in samples.fields.iter_mut().enumerate() {
        (0..layout.shape[0]).for_each(|row| values.extend_from_slice(&y[layout.row(field, row)]));
    }
}

struct Supervisor<'a> {
    task: Task<'a>,
    diagnostics: Diagnostics<'a>,
    method: &'a Method,
    start: f64,
    turned_stiff: bool,
}

impl Supervisor<'_> {
    /// An implicit step that is far longer than a wave's period damps it away, and its error estimate with it. Steps that
    /// start short enough grow only as far as the waves that are there allow.
    fn start_within_a_period(&self, march: &mut March) {
        if march.is_adaptive && self.method.time.is_implicit() {
            let frequency = self.diagnostics.stability.rates().iter().map(|rate| rate.im.abs()).fold(0.0, f64::max);
            march.controller.start_from((3.0 / frequency).max(1e3 * f64::EPSILON * march.t.abs()));
        }
    }

    /// Looks at the state at a pause, and sets the next one.
    fn resume(&mut self, march: &mut March) -> Result<(), Failure> {
        let (info, end) = (march.system.info(), self.task.times[self.task.times.len() - 1]);
        let (work, when) = (info.work.seconds, || number(march.t));
        // A look costs a few evaluations; after a few early ones, it takes a small share of the work.
        march.pause_at_work = work + (0.5 * work).clamp(3e-4, 2e-3).max(60.0 * info.cost);
        if self.task.monitor.is_some_and(|monitor| !monitor.proceed((march.t - self.start) / (end - self.start))) {
            return Err(Failure { cause: Cause::Interrupted, message: format!("interrupted at t = {}", when()) });
        }
        if march.size >= march.pause_at_size {
            if !self.diagnostics.is_physical_growth(march) {
                return Err(self.diagnostics.diagnose(march, Halt::Pause));
            }
            march.pause_at_size = 1e4 * march.size;
        }
        if march.steps > 0 {
            self.diagnostics.look(march)?;
        }
        // A run with a budget is one of a refinement, which has a finer grid to try.
        if self.task.most_work.is_finite() && self.diagnostics.crawls(march) {
            return Err(self.diagnostics.diagnose(march, Halt::Underflow(None)));
        }
        if (end - march.t) / march.last_step > self.task.most_stiff_steps && march.steps > 0 {
            self.diagnostics.stability.update(march.t, march.system.info(), &march.y);
            self.turned_stiff =
                march.last_step > 0.5 * self.diagnostics.stability.stable_step(&advice::region(self.method, 1));
        }
        if work > self.task.most_work || self.turned_stiff {
            let message = format!("the budget ran out at t = {}; raise `--budget`, or fix the grid with `-n`", when());
            return Err(Failure { cause: Cause::Exhausted, message });
        }
        Ok(())
    }

    fn march_through(
        &mut self,
        march: &mut March,
        stops: &[Stop],
        dense_times: &[f64],
        samples: &mut Samples,
    ) -> Result<(), Failure> {
        let layout = march.system.info().layout;
        let mut dense = Dense { times: dense_times, take: &mut |t, y| record(samples, &layout, t, y) };
        self.resume(march)?;
        for (index, stop) in stops.iter().enumerate() {
            if index == 0 || stops[index - 1].switch.is_some() {
                self.start_within_a_period(march);
                let next_switch = stops[index..].iter().find_map(|stop| stop.switch);
                march.system.info_mut().window[1] = next_switch.map_or(f64::INFINITY, |[before, _]| before);
            }
            while let Err(halt) = march.advance_to(stop.t, &mut dense) {
                match halt {
                    Halt::Pause => self.resume(march)?,
                    _ => return Err(self.diagnostics.diagnose(march, halt)),
                }
            }
            if stop.is_output {
                (dense.take)(stop.t, &march.y);
                if stop.t > self.start {
                    self.diagnostics.look(march)?;
                }
            }
            if let Some([_, after]) = stop.switch.filter(|_| index + 1 < stops.len()) {
                march.system.info_mut().window = [after, f64::INFINITY];
                march.stepper.restart();
                march
                    .system
                    .complete_after_jump(march.t, &mut march.y)
                    .map_err(|_| self.diagnostics.diagnose(march, Halt::Failed(SolveError::Walls)))?;
            }
        }
        Ok(())
    }
}

pub fn run(analysis: &Analysis<'_>, method: &Method, task: Task<'_>) -> Result<Outcome, Refusal> {
    check_size(analysis, method, task.times)?;
    share_sums(analysis.dimensions() == 2);
    let Setup { axes, spline_closure, y, stability, system } = Setup::new(analysis, method)?;
    let mut warnings = advice::before_run(analysis, method, &axes, &stability, spline_closure);
    let (mut march, start) = (start_march(analysis, method, &task, &axes, system, y), analysis.domain.time[0]);
    let capacity = task.times.len() * march.system.info().layout.points();
    let fields = (0..analysis.instance.own_fields()).map(|_| Vec::with_capacity(capacity)).collect();
    let times = Vec::with_capacity(task.times.len());
    let mut samples = Samples {
        axes: axes.clone(),
        interfaces: analysis.interfaces().to_vec(),
        times,
        fields,
        space: method.space,
        spline_closure,
    };
    // With dense output, only the last time, and the start, need a stop of their own.
    let is_dense = |t: &f64| !march.between.is_empty() && *t > start && *t < task.times[task.times.len() - 1];
    let (dense_times, outputs): (Vec<f64>, Vec<f64>) = task.times.iter().copied().partition(is_dense);
    let diagnostics = Diagnostics::new(analysis, method, &axes, stability, march.size);
    let mut supervisor = Supervisor { task, diagnostics, method, start, turned_stiff: false };
    let stops = stops(analysis, method.time, &outputs, march.is_adaptive);
    let failure = supervisor.march_through(&mut march, &stops, &dense_times, &mut samples).err();
    let (peclet, steepest, turned_stiff) =
        (supervisor.diagnostics.peclet, supervisor.diagnostics.steepest(), supervisor.turned_stiff);
    let explained = failure.is_some() || warnings.iter().any(|warning| warning.code == "unstable-step");
    warnings.extend(advice::after_run(analysis, method, &samples, peclet, steepest).filter(|_| !explained));
    warnings
        .extend(supervisor.diagnostics.degenerated.map(|found| advice::degenerate_diffusion(analysis, method, found)));
    warnings.extend(advice::shortened_steps(method, march.t - start, march.steps));
    let work = march.system.info().work;
    let stats = Stats {
        steps: march.steps,
        rejected: march.rejected,
        rhs_evaluations: work.evaluations,
        runs: 1,
        work: work.seconds,
    };
    Ok(Outcome {
        method: method.clone(),
        samples,
        reached: march.t,
        failure,
        warnings,
        stats,
        turned_stiff,
        peclet,
        steepest,
        peaks: march.peaks,
    })
}
