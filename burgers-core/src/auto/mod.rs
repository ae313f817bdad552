//! Choosing a method, and saying how wrong its answer can be. Both are ordinary clients of [`run`](crate::run::run).

pub mod choice;
mod compare;
mod estimate;
mod ladder;
mod resolution;

use self::choice::Chooser;
use self::compare::Gap;
use self::ladder::{Goal, Ladder};
use crate::reference::magnitudes;
use crate::run::Outcome;
use crate::survey::Survey;
use crate::words::roughly;
use crate::{Cause, Estimate, Norm, Refusal, Request, Stats, Warning};

/// Of each field's own largest magnitude.
const DEFAULT_ACCURACY: f64 = 1e-5;
const DEFAULT_BUDGET: f64 = 10.0;

pub struct Verified {
    pub outcome: Outcome,
    pub estimate: Option<Estimate>,
    /// Over all runs.
    pub stats: Stats,
    /// Why the accuracy was not met.
    pub warning: Option<Warning>,
}

impl Stats {
    fn add(&mut self, other: Self) {
        self.steps += other.steps;
        self.rejected += other.rejected;
        self.rhs_evaluations += other.rhs_evaluations;
        self.runs += other.runs;
        self.work += other.work;
    }
}

pub fn solve(survey: &Survey<'_>, request: &Request) -> Result<Verified, Refusal> {
    let (fixed_steps, budget) = (request.dt.or(request.tolerance).is_some(), request.budget.unwrap_or(DEFAULT_BUDGET));
    // An ODE has no grid, so fixing its steps fixes everything.
    let fixed_grid = request.intervals.is_some() || (survey.dimensions() == 0 && fixed_steps);
    let goal = request.accuracy.map_or(Goal::Relative(DEFAULT_ACCURACY), Goal::Absolute);
    if fixed_grid {
        let mut stats = Stats::default();
        let outcome = Chooser::new(survey, request)?.run_alone(&mut stats)?;
        let verified = Verified { outcome, estimate: None, stats, warning: None };
        let wanted = request.estimate || request.accuracy.is_some();
        return if wanted {
            against_reference(survey, request, verified, request.accuracy.map(Goal::Absolute), budget)
        } else {
            Ok(verified)
        };
    }
    let verified = Ladder::new(Chooser::new(survey, request)?, goal, budget).climb(None)?;
    if fixed_steps { against_reference(survey, request, verified, Some(goal), budget) } else { Ok(verified) }
}

/// Estimates the error of a run that the user fixed, from a ladder that is free to choose everything.
fn against_reference(
    survey: &Survey<'_>,
    request: &Request,
    mut main: Verified,
    goal: Option<Goal>,
    budget: f64,
) -> Result<Verified, Refusal> {
    let samples = &main.outcome.samples;
    if samples.times.is_empty()
        || main.outcome.failure.as_ref().is_some_and(|failure| failure.cause == Cause::Interrupted)
    {
        return Ok(main);
    }
    let free = Request { times: samples.times.clone(), monitor: request.monitor.clone(), ..Request::default() };
    let ladder = Ladder::new(Chooser::new(survey, &free)?, Goal::Relative(1e-13), budget.max(10.0 * main.stats.work));
    let reference = ladder.climb(Some(samples))?;
    main.stats.add(reference.stats);
    let is_whole = reference.outcome.samples.times.len() == samples.times.len();
    let Some(Estimate { error: own, norm, .. }) = reference.estimate.filter(|_| is_whole) else {
        let message = "the error could not be estimated: the finer runs that it takes did not finish".into();
        return Ok(Verified { estimate: None, warning: Some(Warning { code: "accuracy-not-met", message }), ..main });
    };
    let gaps = Gap::between(survey, samples, &reference.outcome.samples);
    let errors: Vec<f64> = gaps.iter().map(|gap| 1.1 * gap.size(norm) + own).collect();
    let targets = goal.map(|goal| goal.targets(survey, &magnitudes(samples)));
    let missed = targets.as_ref().map(|targets| errors.iter().zip(targets).find(|(error, target)| error > target));
    let warning = missed.flatten().map(|(error, target)| {
        let fixed = [
            (request.intervals.is_some(), "`-n`"),
            (request.dt.is_some(), "`--dt`"),
            (request.tolerance.is_some(), "`--tol`"),
        ];
        let fixed: Vec<&str> = fixed.into_iter().filter_map(|(given, name)| given.then_some(name)).collect();
        let reason = format!("that is as far as it goes with {} fixed", fixed.join(" and "));
        shortfall(*target, Some(*error), norm, &reason)
    });
    let estimate = Estimate {
        error: errors.iter().copied().fold(0.0, f64::max),
        norm,
        accuracy_met: missed.map(|missed| missed.is_none()),
    };
    Ok(Verified { estimate: Some(estimate), warning, ..main })
}

fn shortfall(target: f64, reached: Option<f64>, norm: Norm, reason: &str) -> Warning {
    let norm = if norm == Norm::L1 { " in the L1 norm" } else { "" };
    let reached = reached
        .map_or("the error is unknown".into(), |error| format!("the error{norm} is estimated at {}", roughly(error)));
    Warning {
        code: "accuracy-not-met",
        message: format!("an accuracy of {} was not reached, and {reached}: {reason}", roughly(target)),
    }
}
