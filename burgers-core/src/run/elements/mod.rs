//! One run on moving spectral elements.

mod allowance;
mod diagnostics;
mod march;
mod sight;
mod start;

use burgers_ir::{Exact, Field};

use self::allowance::Allowance;
use self::diagnostics::ElementDiagnostics;
use self::march::{ElementMarch, MeshLimits};
use self::sight::Sight;
pub use self::sight::sees_data;
use super::advice::Steepest;
use super::events::EventSearch;
use super::readings::{Lens, Readings};
use super::stops::{Stop, first_window, stops};
use super::{Monitor, Outcome, Stats, advice, pairing};
use crate::analysis::Analysis;
use crate::grid::Nodes;
use crate::message::{Cause, Failure, Refusal};
use crate::method::{Method, Stepping};
use crate::space::elements::{Elements, common_nodes};
use crate::space::frame::Frame;
use crate::space::samples::Samples;
use crate::system::elements::ElementSystem;
use crate::time::guard::Findings;
use crate::time::march::Halt;

/// The elements times the square of the fields. Their matrices then take about 500 MB.
const MOST_BLOCKS: usize = 200_000;
const BLOCK_BYTES: f64 = 2500.0;
/// On the common nodes of all times; and the same where each value of `exact` takes a quadrature.
const MOST_VALUES: [usize; 2] = [4_000_000, 100_000];

#[derive(Clone, Copy)]
struct Task<'a> {
    /// Rising, and inside the range.
    times: &'a [f64],
    monitor: Option<&'a dyn Monitor>,
    /// The nominal seconds after which the run gives up.
    most_work: f64,
}

/// A run whose output times are not yet put on common nodes, which only the last run of a refinement needs.
#[derive(Clone)]
pub struct ElementRun {
    /// The user's fields at each output time that was reached.
    pub frames: Vec<Elements>,
    /// Its samples hold the times alone.
    pub outcome: Outcome,
    /// By field: the distance between the least and the greatest value over the whole run.
    pub ranges: Vec<f64>,
}

impl ElementRun {
    /// The largest magnitude of a field at the output times.
    pub fn magnitude(&self, field: usize) -> f64 {
        self.frames.iter().flat_map(|frame| frame.bounds(field)).fold(0.0, |largest, value| largest.max(value.abs()))
    }

    pub fn into_outcome(self, analysis: &Analysis<'_>) -> Outcome {
        let (Outcome { samples, .. }, domain) = (&self.outcome, &analysis.domain);
        let (times, fields) = (samples.times.clone(), analysis.instance.own_fields());
        let is_costly = |field: &Field| matches!(field.exact, Some(Exact::ColeHopf { .. }));
        let most_values = MOST_VALUES[usize::from(analysis.instance.description.fields.iter().any(is_costly))];
        let x =
            common_nodes(&self.frames, domain.bounds[0], domain.periodic[0], &analysis.interfaces()[0], most_values);
        let nodes = Nodes { x, period: domain.periodic[0].then(|| domain.length(0)) };
        let Samples { elements, fields: derived, .. } = self.outcome.readings.derived;
        let derived = Samples::of_elements(elements, times.clone(), derived.len(), nodes.clone());
        let samples = Samples::of_elements(self.frames, times, fields, nodes);
        Outcome { samples, readings: Readings { derived, ..self.outcome.readings }, ..self.outcome }
    }
}

pub fn most_elements(analysis: &Analysis<'_>) -> usize {
    MOST_BLOCKS / analysis.instance.description.fields.len().pow(2)
}

/// The tolerance is a share of each field's range. That of a field which starts flat is guessed, and if the guess turns
/// out far too large, the run is made again.
pub fn run(
    analysis: &Analysis<'_>,
    method: &Method,
    times: &[f64],
    monitor: Option<&dyn Monitor>,
    most_work: f64,
) -> Result<ElementRun, Refusal> {
    pairing::check_space(analysis, method.space, method.mesh)?;
    pairing::check_pair(analysis, method.space, method.time)?;
    let Stepping::Adaptive { tolerance } = method.stepping else {
        return Err(Refusal::new(
            "elements adapt their steps together with their edges, so they take no `--dt`",
            "use `--tol`",
        ));
    };
    if method.intervals[0] > most_elements(analysis) {
        let message = format!("this problem can have at most {} elements", most_elements(analysis));
        return Err(Refusal::new(message, "lower `-n`, or drop it: elements are added where they are needed"));
    }
    let fixed = start::fixed_edges(analysis);
    let mut first = start::first_elements(analysis, &fixed, method.intervals[0]);
    start::sample_initial_data(analysis, &mut first)?;
    let (mut ranges, mut spent) = (first_ranges(analysis, method, &first), Stats::default());
    loop {
        let task = Task { times, monitor, most_work: most_work - spent.work };
        let mut run = run_once(
            analysis,
            method,
            task,
            &fixed,
            first.clone(),
            Allowance::new(tolerance, ranges.clone(), &first.edges),
        )?;
        spent.add(run.outcome.stats);
        // A field that stays flat holds only the rounding of the others, or of itself.
        let least = 1e-7 * run.ranges.iter().copied().fold(0.0, f64::max);
        let found = |field: usize| run.ranges[field].max(least).max(1e-12 * run.outcome.peaks[field]);
        let overrated: Vec<usize> =
            (0..run.ranges.len()).filter(|&field| least > 0.0 && found(field) < 0.03 * ranges[field]).collect();
        if overrated.is_empty() || !method.scales.is_empty() || run.outcome.failure.is_some() || spent.runs == 4 {
            run.outcome.stats = spent;
            return Ok(run);
        }
        overrated.into_iter().for_each(|field| ranges[field] = found(field));
        set_velocity_ranges(analysis, &mut ranges);
    }
}

fn first_ranges(analysis: &Analysis<'_>, method: &Method, first: &Elements) -> Vec<f64> {
    let of_field = |field: usize| {
        let [low, high] = first.bounds(field);
        match (high - low, high.max(-low)) {
            (range, size) if range > 1e-12 * size => range,
            (_, 0.0) => 1.0,
            (_, size) => 0.1 * size,
        }
    };
    let named = |field: usize| method.scales.get(field).copied();
    let mut ranges: Vec<f64> = (0..first.fields).map(|field| named(field).unwrap_or_else(|| of_field(field))).collect();
    set_velocity_ranges(analysis, &mut ranges);
    ranges
}

/// A velocity starts at the size that would carry its field across its range in the time of the run.
fn set_velocity_ranges(analysis: &Analysis<'_>, ranges: &mut [f64]) {
    for (index, field) in analysis.instance.description.fields.iter().enumerate() {
        ranges[index] = field.velocity_of.map_or(ranges[index], |owner| ranges[owner] / analysis.duration());
    }
}

fn run_once(
    analysis: &Analysis<'_>,
    method: &Method,
    task: Task<'_>,
    fixed: &[f64],
    first: Elements,
    allowance: Allowance,
) -> Result<ElementRun, Refusal> {
    let (count, start, own_fields) =
        (method.intervals[0] as f64, analysis.domain.time[0], analysis.instance.own_fields());
    let mut system = ElementSystem::new(analysis.instance, &analysis.plan.imposed, fixed);
    system.window = first_window(analysis);
    let limits =
        MeshLimits { fixed, bounds: analysis.domain.bounds[0], widest: analysis.domain.length(0) / count.max(2.0) };
    // Data that change in time are sampled now and then, however calm the solution.
    let longest = analysis.duration() / if system.is_autonomous { 2.0 } else { 4.0 * count.clamp(2.0, 8.0) };
    let sight = Sight::new(analysis, allowance.tolerance);
    let mut march = ElementMarch::new(
        system,
        first,
        allowance,
        limits,
        sight,
        start,
        method.max_dt.map_or(longest, |most| most.min(longest)),
    );
    let mut diagnostics = ElementDiagnostics::new(analysis, task, &mut march);
    let next_output = task.times.iter().copied().find(|&t| t > start).unwrap_or(start);
    let fitted =
        march.fit(next_output, most_elements(analysis), |elements| start::sample_initial_data(analysis, elements))?;
    fitted.map_err(|_| super::setup::unmet_conditions(analysis))?;
    let (lens, mut frames) = (Lens::new(analysis, method), Vec::with_capacity(task.times.len()));
    let mut readings = Readings::new(analysis, &Samples::empty(method.space));
    march.search = EventSearch::new(lens, method, || Frame::of_elements(&march.elements));
    let mut take = |t: f64, elements: &Elements| {
        if readings.derived.times.last() != Some(&t) {
            frames.push(elements.with_fields(0..own_fields));
            readings.record(lens, t, || Frame::of_elements(elements), Some(elements));
        }
    };
    let failure = march_through(&mut march, &mut diagnostics, &stops(analysis, task.times), task, &mut take).err();
    readings.take_events(march.search.take());
    let (ranges, peaks) = (0..own_fields).map(|field| march.allowance.extent(field)).unzip();
    let mut warnings = Vec::from_iter(advice::seam_jump(analysis, method));
    warnings.extend(diagnostics.degenerated.map(|found| advice::degenerate_diffusion(analysis, method, found)));
    let work = march.system.work;
    let outcome = Outcome {
        method: method.clone(),
        samples: Samples { times: readings.derived.times.clone(), ..Samples::empty(method.space) },
        checkpoints: None,
        reached: march.t(),
        failure,
        warnings,
        stats: Stats {
            steps: march.steps,
            rejected: march.rejected,
            rhs_evaluations: work.evaluations,
            whole_steps: 0,
            compiled_bands: 0,
            runs: 1,
            work: work.seconds + readings.work,
        },
        readings,
        turned_stiff: false,
        peclet: 0.0,
        steepest: Steepest::default(),
        peaks,
        findings: Findings { has_thresholds: march.has_thresholds, ..Findings::default() },
    };
    Ok(ElementRun { frames, outcome, ranges })
}

/// The number of elements is not known before the run.
fn check_memory(bytes: f64, what: &str) -> Result<(), Failure> {
    let failure = |refusal: Refusal| Failure { cause: Cause::Stalled, message: refusal.message };
    super::room::check(bytes, what, "").map_err(failure)
}

fn march_through(
    march: &mut ElementMarch<'_>,
    diagnostics: &mut ElementDiagnostics<'_>,
    stops: &[Stop],
    task: Task<'_>,
    take: &mut dyn FnMut(f64, &Elements),
) -> Result<(), Failure> {
    let (analysis, mut outputs) = (diagnostics.analysis, 0);
    for (index, stop) in stops.iter().enumerate() {
        if index == 0 || stops[index - 1].switch.is_some() {
            let next_switch = stops[index..].iter().find_map(|stop| stop.switch);
            march.system.window[1] = next_switch.map_or(f64::INFINITY, |[before, _]| before);
        }
        while !(march.has_reached(stop.t) || march.has_stopped()) {
            march.step(stop.t, task.times[outputs]).map_err(|halt| diagnostics.diagnose(march, halt))?;
            diagnostics.look(march)?;
            let blocks = march.elements.edges().len() * march.elements.fields.pow(2);
            check_memory(BLOCK_BYTES * blocks as f64, "the next step")?;
        }
        if march.has_stopped() {
            take(march.t(), &march.elements);
            return Ok(());
        }
        if stop.is_output {
            take(stop.t, &march.elements);
            outputs += 1;
            march.allowance.lag += task.times.get(outputs).map_or(0.0, |next| next - stop.t);
            if outputs % 64 == 0 {
                // The frames are compared with another run's, and also put on common nodes.
                check_memory(3.0 * 8.0 * (march.elements.values().len() * task.times.len()) as f64, "the result")?;
            }
        }
        if let Some([_, after]) = stop.switch.filter(|_| index + 1 < stops.len()) {
            march.system.window = [after, f64::INFINITY];
            march.search.iter_mut().for_each(EventSearch::restart);
            let before = march.elements.clone();
            let resample = |elements: &mut Elements| {
                elements.resample_from(&before);
                Ok::<(), std::convert::Infallible>(())
            };
            let Ok(fitted) = march.fit(task.times[outputs], most_elements(analysis), resample);
            fitted.map_err(|error| diagnostics.diagnose(march, Halt::Failed(error)))?;
        }
    }
    Ok(())
}
