//! From a request to a result.

use super::outflow::compare_spare_conditions;
use super::reports::{self, Reports};
use crate::analysis::Analysis;
use crate::auto::steady::SteadyState;
use crate::auto::{self, Estimate, Request, Verified};
use crate::message::{Failure, Refusal, Warning, counted, number};
use crate::method::{MAX_ORDER, Method, Time};
use crate::problem::Instance;
use crate::problem::offsets::restore;
use crate::problem::reference::{ErrorNorms, error_norms, exact_values, false_exact, magnitudes};
use crate::run::{Outcome, Stats, constraints};
use crate::space::samples::Samples;

#[derive(Clone, Debug)]
pub struct Run {
    pub method: Method,
    /// Of the `samples`: the fields, and then the outputs that are fields.
    pub names: Vec<String>,
    pub reports: Reports,
    /// The output times that were reached.
    pub samples: Samples,
    pub reached: f64,
    pub failure: Option<Failure>,
    pub estimate: Option<Estimate>,
    /// The exact solution at the same times and nodes, for each of `samples.fields` that has one.
    pub exact: Vec<Option<Vec<f64>>>,
    pub errors: Vec<ErrorNorms>,
    pub warnings: Vec<Warning>,
    pub stats: Stats,
    /// Set for a steady state, whose method has no stepper.
    pub steady: Option<SteadyState>,
}

/// One run, or a refinement sequence of them. A run that failed is a result too: it holds the output times that it
/// reached.
pub fn solve(instance: &Instance, request: &Request) -> Result<Run, Refusal> {
    if request.steady || instance.description.is_steady {
        return super::steady::solve(instance, request);
    }
    let started = constraints::with_consistent_start(instance);
    let instance = started.as_ref().unwrap_or(instance);
    let analysis = Analysis::new(instance)?;
    let mut request = checked(&analysis, request)?;
    // Events are looked for over the whole range, whatever the output times.
    let (last_output, end) = (request.times[request.times.len() - 1], analysis.domain.time[1]);
    request.times.extend(Some(end).filter(|_| last_output < end && !instance.description.reports.events.is_empty()));
    let unused = compare_spare_conditions(&analysis, &request)?;
    let mut verified = match analysis.offsets() {
        Some(offsets) => solve_for_departures(&analysis, &request, &offsets)?,
        None => auto::solve(&analysis, &request)?,
    };
    super::steady::check_sources(&analysis, &mut verified);
    let Outcome { samples, readings, .. } = &mut verified.outcome;
    if readings.stop_speeds.is_none() {
        samples.truncate(samples.times.partition_point(|&t| t <= last_output));
    }
    report(instance, &analysis, verified, unused.into_iter().collect())
}

/// Sets a result beside the exact solution, and gathers its warnings.
pub(super) fn report(
    instance: &Instance,
    analysis: &Analysis<'_>,
    Verified { mut outcome, estimate, stats, warning }: Verified,
    unused: Vec<Warning>,
) -> Result<Run, Refusal> {
    let mut exact = exact_values(instance, &analysis.domain, &outcome.samples)?;
    let magnitude =
        magnitudes(&outcome.samples).into_iter().chain(analysis.magnitudes.iter().copied()).fold(0.0, f64::max);
    let of_problem = [analysis.mismatch.clone(), false_exact(instance, &analysis.domain, magnitude)];
    let mut names: Vec<String> =
        instance.description.fields[..exact.len()].iter().map(|field| field.name.clone()).collect();
    instance.keep_shown(&mut names);
    instance.keep_shown(&mut exact);
    instance.keep_shown(&mut outcome.samples.fields);
    let errors = error_norms(&outcome.samples, &exact);
    outcome.readings.derived.truncate(outcome.samples.times.len());
    outcome.warnings.extend(outcome.readings.warnings(analysis));
    let reports = reports::gather(analysis, outcome.readings, &mut outcome.samples);
    names.extend(reports.derived_fields.iter().map(|field| field.name.clone()));
    exact.resize(names.len(), None);
    Ok(Run {
        names,
        reports,
        errors,
        warnings: of_problem.into_iter().flatten().chain(unused).chain(outcome.warnings).chain(warning).collect(),
        method: outcome.method,
        samples: outcome.samples,
        reached: outcome.reached,
        failure: outcome.failure,
        estimate,
        exact,
        stats,
        steady: None,
    })
}

/// Keeps large constants out of the differences, the tolerances and the default targets.
fn solve_for_departures(analysis: &Analysis<'_>, request: &Request, offsets: &[f64]) -> Result<Verified, Refusal> {
    let shifted = analysis.instance.shifted(offsets);
    let mut verified = auto::solve(&Analysis::new(&shifted)?.after_shift(offsets), request)?;
    restore(&mut verified.outcome.samples, offsets);
    Ok(verified)
}

/// The request with its values checked, its times in order, intervals for every axis and a scale for every field.
pub fn checked(analysis: &Analysis<'_>, request: &Request) -> Result<Request, Refusal> {
    let refuse = |message: String, help: &str| Err(Refusal::new(message, help));
    let values = [
        ("dt", request.dt),
        ("tol", request.tolerance),
        ("max-dt", request.max_dt),
        ("accuracy", request.accuracy),
        ("budget", request.budget),
    ];
    let scales = request.scales.iter().flatten().map(|&scale| ("scale", Some(scale)));
    if let Some((name, Some(value))) =
        values.into_iter().chain(scales).find(|(_, value)| value.is_some_and(|v| !(v.is_finite() && v > 0.0)))
    {
        return refuse(format!("`--{name}` is {value}"), "give a positive, finite number");
    }
    if request.dt.is_some() && request.tolerance.is_some() {
        return refuse(
            "`--dt` fixes the step and `--tol` adapts it, so they cannot both be given".into(),
            "drop one of them",
        );
    }
    if let Some(tolerance) = request.tolerance.filter(|&tolerance| !(1e-16..1.0).contains(&tolerance)) {
        return refuse(
            format!("a tolerance of {} cannot be kept", number(tolerance)),
            "give one from 1e-16 to below 1",
        );
    }
    if request.max_dt.is_some() && request.tolerance.is_none() {
        return refuse("`--max-dt` bounds the steps of `--tol`, which is not given".into(), "add `--tol`, or drop it");
    }
    if let Some(space) = request.space.filter(|space| request.expand_fluxes && space.is_limited()) {
        return refuse(
            format!("{space} differences fluxes, so it cannot expand them"),
            "drop `--expand-fluxes`, or use an fd scheme",
        );
    }
    match (request.order, request.time) {
        (Some(order), _) if !(1..=MAX_ORDER).contains(&order) => {
            return refuse(
                format!("Adomian steps take an order from 1 to {MAX_ORDER}, not {order}"),
                "4 to 12 suits most problems",
            );
        }
        (Some(_), Some(time)) if time != Time::Adomian => {
            return refuse(
                format!("`--order` is that of Adomian steps, and {time} has its own"),
                "drop it, or use `--time adomian`",
            );
        }
        _ => {}
    }
    let intervals = match (request.intervals.as_deref(), analysis.dimensions()) {
        (None, _) | (Some([_]), 0) => None,
        (Some(&[each]), dimensions) => Some(vec![each; dimensions]),
        (Some(given), dimensions) if given.len() == dimensions => Some(given.to_vec()),
        (Some(given), dimensions) => {
            let message = format!(
                "`-n` has {}, but the problem has {}",
                counted(given.len(), "number"),
                counted(dimensions, "space dimension")
            );
            return refuse(message, "give one number, or one per dimension as in `-n 40x80`");
        }
    };
    let time = request.time.or(request.order.map(|_| Time::Adomian));
    let scales = request.scales.as_deref().map(|scales| scales_by_field(analysis, request, scales)).transpose()?;
    Ok(Request {
        intervals,
        time,
        scales,
        times: output_times(analysis.domain.time, &request.times)?,
        ..request.clone()
    })
}

fn scales_by_field(analysis: &Analysis<'_>, request: &Request, scales: &[f64]) -> Result<Vec<f64>, Refusal> {
    let fields = analysis.instance.own_fields();
    match *scales {
        _ if request.tolerance.or(request.dt).is_none() => {
            Err(Refusal::new("`--scale` belongs to steps that are named, and none are", "add `--tol`, or drop it"))
        }
        [each] => Ok(vec![each; fields]),
        _ if scales.len() == fields => Ok(scales.to_vec()),
        _ => {
            let (given, fields) = (counted(scales.len(), "number"), counted(fields, "field"));
            Err(Refusal::new(
                format!("`--scale` has {given}, but the problem has {fields}"),
                "give one number, or one per field",
            ))
        }
    }
}

fn output_times([start, end]: [f64; 2], asked: &[f64]) -> Result<Vec<f64>, Refusal> {
    let slack = 1e-9 * (end - start);
    if let Some(t) = asked.iter().find(|t| !(start - slack..=end + slack).contains(t)) {
        let message =
            format!("the output time {} is outside the range of t, [{}, {}]", number(*t), number(start), number(end));
        return Err(Refusal::new(message, "ask for times inside it, or widen the range"));
    }
    let mut times: Vec<f64> =
        if asked.is_empty() { vec![end] } else { asked.iter().map(|t| t.clamp(start, end)).collect() };
    times.sort_by(f64::total_cmp);
    times.dedup();
    Ok(times)
}
