//! One run of one method.

pub mod advice;
mod balance;
pub mod batch;
pub mod constraints;
mod diagnostics;
pub mod elements;
mod events;
pub mod guards;
pub mod limit;
mod memory;
pub mod pairing;
pub mod readings;
pub mod room;
mod setup;
pub mod steady;
mod stops;
mod supervisor;

use self::advice::Steepest;
use self::diagnostics::Diagnostics;
use self::readings::{Lens, Readings};
pub use self::setup::Setup;
use self::stops::stops;
use self::supervisor::Supervisor;
use crate::analysis::Analysis;
use crate::message::{Cause, Failure, Refusal, Warning, WarningCode, number, roughly};
use crate::method::{Method, Stepping};
use crate::problem::projection::Projection;
use crate::run::limit::StabilityLimit;
use crate::space::frame::Frame;
use crate::space::samples::Samples;
use crate::time::Tolerance;
use crate::time::checkpoints::Taken;
use crate::time::guard::Findings;
use crate::time::march::{MAX_STEPS, March, MarchOptions};

/// Nodes times fields times output times.
pub const MAX_OUTPUT_VALUES: usize = 250_000_000;

/// Watches a run from another thread's point of view: a progress bar, or Ctrl-C.
pub trait Monitor: Send + Sync {
    /// Called about once per millisecond of work, with the share of the time range that the current run has covered.
    /// The share starts again with each run of a refinement. Returning `false` stops the run, which keeps what it
    /// reached.
    fn proceed(&self, fraction: f64) -> bool;
}

/// The work done, over all the runs that went into a result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    pub steps: u64,
    pub rejected: u64,
    pub rhs_evaluations: u64,
    /// Those of the steps, rejected ones included, that a kernel took whole.
    pub whole_steps: u64,
    /// The matrices that a kernel from the macro assembled.
    pub compiled_bands: u64,
    pub runs: u64,
    /// In the nominal seconds of [`Request::budget`](crate::auto::Request::budget).
    pub work: f64,
}

impl Stats {
    pub(crate) fn add(&mut self, other: Self) {
        self.steps += other.steps;
        self.rejected += other.rejected;
        self.rhs_evaluations += other.rhs_evaluations;
        self.whole_steps += other.whole_steps;
        self.compiled_bands += other.compiled_bands;
        self.runs += other.runs;
        self.work += other.work;
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// The run is the answer, so it goes on for as long as it can.
    Alone,
    /// It is one of a refinement sequence, which has a finer grid to try. It gives up after `most_work` nominal
    /// seconds, or when its grid proves too coarse.
    Refinement { most_work: f64 },
}

/// What a run is for, besides its method.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// Rising, and inside the range.
    pub times: &'a [f64],
    /// Further times at which the state is wanted. They do not change the steps.
    pub checkpoints: &'a [f64],
    pub monitor: Option<&'a dyn Monitor>,
    pub purpose: Purpose,
    /// The run gives up once stability alone would cost it more steps than this.
    pub most_stiff_steps: f64,
    pub projection: &'a Projection,
}

#[derive(Clone)]
pub struct Outcome {
    pub method: Method,
    pub samples: Samples,
    /// The fields at [`Task::checkpoints`], if there are any.
    pub checkpoints: Option<Samples>,
    pub readings: Readings,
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
    pub findings: Findings,
}

impl Outcome {
    /// One that has reached no output time.
    pub fn empty(analysis: &Analysis<'_>, method: Method) -> Self {
        let (checkpoints, failure, warnings, stats, steepest, peaks, findings) = Default::default();
        let samples = Samples {
            grid: analysis.grid.clone(),
            fields: vec![Vec::new(); analysis.instance.own_fields()],
            ..Samples::empty(method.space)
        };
        Self {
            method,
            readings: Readings::new(analysis, &samples),
            samples,
            checkpoints,
            reached: 0.0,
            failure,
            warnings,
            stats,
            turned_stiff: false,
            peclet: 0.0,
            steepest,
            peaks,
            findings,
        }
    }

    /// A steady state, given with every field, and its outputs.
    pub fn of_state(analysis: &Analysis<'_>, method: Method, state: &Samples) -> Self {
        let mut readings = Readings::new(analysis, &Samples { times: Vec::new(), ..state.clone() });
        let frame = || Frame { rulers: state.rulers(), fields: state.fields.clone() };
        readings.record(Lens::new(analysis, &method), 0.0, frame, None);
        let mut samples = state.clone();
        samples.fields.truncate(analysis.instance.own_fields());
        Self { samples, readings, ..Self::empty(analysis, method) }
    }

    pub fn failed_by(&self, cause: Cause) -> bool {
        self.failure.as_ref().is_some_and(|failure| failure.cause == cause)
    }

    pub fn warns(&self, code: WarningCode) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }
}

/// What the absolute part of a tolerance is measured against, by field: 1, unless the field is much smaller or larger.
pub fn tolerance_floors(analysis: &Analysis<'_>, magnitudes: &[f64]) -> Vec<f64> {
    let fields = analysis.instance.description.fields.iter().enumerate();
    let floor = |own: usize| magnitudes.get(own).map_or(1.0, |&magnitude| Tolerance::floor_for(magnitude));
    fields.map(|(index, field)| floor(field.velocity_of.unwrap_or(index))).collect()
}

/// The user's fields, and the outputs that are stored as fields.
fn stored_fields(analysis: &Analysis<'_>) -> usize {
    let outputs = &analysis.instance.description.reports.outputs;
    analysis.instance.own_fields() + outputs.iter().filter(|own| own.is_field).count()
}

fn check_size(analysis: &Analysis<'_>, method: &Method, times: &[f64]) -> Result<(), Refusal> {
    let values = method.intervals.iter().map(|&n| n as f64 + 1.0).product::<f64>()
        * (stored_fields(analysis) * times.len()) as f64;
    if values > MAX_OUTPUT_VALUES as f64 {
        let message =
            format!("the result would hold {} values, past the limit of {MAX_OUTPUT_VALUES}", roughly(values));
        return Err(Refusal::new(message, "ask for fewer output times, or lower `-n`"));
    }
    let (longest, help) = match method.stepping {
        Stepping::Fixed(dt) => (Some(dt), "use a longer step, or `--tol`"),
        Stepping::Adaptive { .. } => (method.max_dt, "raise `--max-dt`"),
    };
    match longest.filter(|dt| (times[times.len() - 1] - analysis.domain.time[0]) / dt > MAX_STEPS as f64) {
        Some(dt) => {
            Err(Refusal::new(format!("a step of {} takes more than the limit of {MAX_STEPS} steps", number(dt)), help))
        }
        None => Ok(()),
    }
}

/// The working memory and the results together. Those are held twice, beside the exact solution or another run's, and
/// the balance takes a copy of the first state and weights.
fn reserve_memory(analysis: &Analysis<'_>, method: &Method, task: &Task<'_>) -> Result<room::Reservation, Refusal> {
    let frames = 2 * (task.times.len() + task.checkpoints.len()) + 3 * usize::from(balance::may_conserve(analysis));
    let points = method.intervals.iter().map(|&n| n as f64 + 1.0).product::<f64>();
    let results = 8.0 * points * (stored_fields(analysis) * frames) as f64;
    let working = pairing::working_memory(analysis, method);
    let cure = if results > working { "ask for fewer output times, or lower `-n`" } else { pairing::LESS_MEMORY };
    // What is wrong with the method on any machine comes first.
    room::reserve(working + results, "this run", cure).or_else(|short| pairing::check(analysis, method).and(Err(short)))
}

pub fn run(analysis: &Analysis<'_>, method: &Method, task: Task<'_>) -> Result<Outcome, Refusal> {
    check_size(analysis, method, task.times)?;
    let _memory = reserve_memory(analysis, method, &task)?;
    let Setup { grid, spline_closure, y, stability, system } = Setup::projected(analysis, method, task.projection)?;
    let (system, y) = memory::attach(system, y, memory::kernels(analysis, method, task.times));
    let mut warnings = advice::before_run(analysis, method, &grid, &stability, spline_closure);
    let (start, end) = (analysis.domain.time[0], task.times[task.times.len() - 1]);
    let floors = &mut tolerance_floors(analysis, &method.scales);
    // A stand-in has no error of its own in time, and may be nothing but rounding.
    analysis.instance.description.stand_ins.iter().for_each(|own| floors[own.field] = 1e100);
    let options = MarchOptions {
        range: analysis.domain.time,
        floors,
        has_inner_outputs: task.times.len() > 1,
        checkpoints: task.checkpoints,
        kept_fields: analysis.instance.own_fields(),
        is_watched: !analysis.instance.description.reports.events.is_empty(),
    };
    let mut march = March::new(system, y, method, &options, || {
        Box::new(StabilityLimit::new(analysis.instance, method.space, &grid, analysis.duration()))
    })
    .guarded_by(guards::guards(analysis, method, &grid));
    let capacity = task.times.len() * march.info().layout.points();
    let mut samples = Samples {
        grid: grid.clone(),
        interfaces: analysis.interfaces().to_vec(),
        times: Vec::with_capacity(task.times.len()),
        fields: (0..analysis.instance.own_fields()).map(|_| Vec::with_capacity(capacity)).collect(),
        spline_closure,
        ..Samples::empty(method.space)
    };
    let blank = samples.clone();
    let first = balance::may_conserve(analysis)
        .then(|| balance::Initial::of_fields(&samples, &march.info().layout, &march.state().y));
    // With dense output, only the last time, and the start, need a stop of their own.
    let is_dense = |t: &f64| march.has_dense_output() && *t > start && *t < end;
    let (dense_times, outputs): (Vec<f64>, Vec<f64>) = task.times.iter().copied().partition(is_dense);
    let diagnostics = Diagnostics::new(analysis, method, &grid, stability, march.state().size);
    let mut supervisor = Supervisor::new(task, method, diagnostics, march.state());
    let stops = stops(analysis, &outputs);
    let (readings, failure) =
        supervisor.march_through(&mut march, &stops, &dense_times, &mut samples, Lens::new(analysis, method));
    let (diagnostics, reached, counts, work) =
        (&supervisor.diagnostics, march.state().t, march.counts(), march.info().work);
    let (peclet, steepest) = (diagnostics.peclet, diagnostics.steepest());
    let explained = failure.is_some() || warnings.iter().any(|warning| warning.code == WarningCode::UnstableStep);
    warnings.extend(advice::after_run(analysis, method, &samples, peclet, steepest).filter(|_| !explained));
    warnings.extend(diagnostics.degenerated.map(|found| advice::degenerate_diffusion(analysis, method, found)));
    warnings.extend(first.filter(|_| !explained).and_then(|first| balance::drift(analysis, &first, &samples)));
    warnings.extend(advice::shortened_steps(method, reached - start, counts.accepted));
    let stats = Stats {
        steps: counts.accepted,
        rejected: counts.rejected,
        rhs_evaluations: work.evaluations,
        whole_steps: work.whole_steps,
        compiled_bands: work.compiled_bands,
        runs: 1,
        work: work.seconds + readings.work,
    };
    Ok(Outcome {
        method: method.clone(),
        samples,
        checkpoints: march.take_checkpoints().map(|Taken { times, fields }| Samples { times, fields, ..blank }),
        readings,
        reached,
        failure,
        warnings,
        stats,
        turned_stiff: supervisor.turned_stiff,
        peclet,
        steepest,
        peaks: march.peaks().to_vec(),
        findings: march.findings(),
    })
}
