//! From a request for a steady state to a result.

use std::sync::Arc;

use burgers_ir::{Description, Exact};

use super::solve::{Run, checked, report};
use crate::analysis::Analysis;
use crate::auto::{self, Request, Verified};
use crate::message::{Refusal, number};
use crate::problem::Instance;
use crate::problem::reference::magnitudes;
use crate::run::constraints;

pub fn solve(instance: &Instance, request: &Request) -> Result<Run, Refusal> {
    if let Some(t) = request.times.iter().find(|&&t| t != 0.0) {
        let message = format!("a steady state has the one output time 0, not {}", number(*t));
        return Err(Refusal::new(message, "drop `--times`"));
    }
    instance.require_local("a search for a steady state", "solve in time until the solution settles")?;
    // An exact solution that changes in time says nothing of where it ends.
    let mut description = Description::clone(&instance.description);
    for field in &mut description.fields {
        field.exact.take_if(|exact| !matches!(exact, Exact::Formula(formula) if !formula.dependence().time));
    }
    // And one that does not change need not meet the initial data.
    description.exact_claims.retain(|claim| !claim.is_initial);
    let instance = Instance { description: Arc::new(description), ..instance.clone() };
    let started = constraints::with_consistent_start(&instance).filter(|_| instance.guess.is_none());
    let instance = started.unwrap_or(instance);
    let mut analysis = Analysis::new(&instance)?;
    // The data are only a guess, so they need not meet the walls, and set no scale.
    (analysis.mismatch, analysis.is_steady) = (None, true);
    if instance.description.is_steady {
        analysis.magnitudes.fill(0.0);
    }
    let request = checked(&analysis, &Request { times: Vec::new(), ..request.clone() })?;
    let (verified, steady) = auto::steady::solve(&analysis, &request)?;
    Ok(Run { steady: Some(steady), ..report(&instance, &analysis, verified, Vec::new())? })
}

/// Fails a run in which a field that is fixed only up to a constant had no solution.
pub fn check_sources(analysis: &Analysis<'_>, verified: &mut Verified) {
    let (instance, outcome) = (analysis.instance, &mut verified.outcome);
    let floating =
        instance.floating_fields(&analysis.plan.imposed, |field| instance.description.fields[field].is_algebraic);
    if floating.is_empty() || outcome.failure.is_some() {
        return;
    }
    let size = magnitudes(&outcome.samples).into_iter().fold(f64::MIN_POSITIVE, f64::max);
    let error = verified.estimate.map(|estimate| estimate.error / size);
    outcome.failure = constraints::imbalance(analysis, &outcome.samples, &floating, false, error);
    if outcome.failure.is_some() {
        outcome.samples.times.clear();
        outcome.samples.fields.iter_mut().for_each(Vec::clear);
        (verified.estimate, verified.warning) = (None, None);
    }
}

/// For the commands that study steps in time.
pub fn refuse_steady(instance: &Instance, request: &Request, command: &str) -> Result<(), Refusal> {
    if !(instance.description.is_steady || request.steady) {
        return Ok(());
    }
    let message = format!("`{command}` studies steps in time, and a steady problem has none");
    Err(Refusal::new(message, "`solve` says whether the state that it finds is stable"))
}
