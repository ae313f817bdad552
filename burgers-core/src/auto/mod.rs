//! Choosing a method, and saying how wrong its answer can be. Both are ordinary clients of [`run`](crate::run::run).

mod bounds;
pub mod choice;
mod compare;
mod elements;
mod estimate;
mod refinement;
mod reports;
mod request;
mod resolution;
pub mod steady;
pub mod tuning;

use self::bounds::Bounds;
use self::choice::Chooser;
use self::elements::ElementRefinement;
use self::refinement::{Goal, Refinement};
pub use self::reports::first_covered;
pub use self::request::Request;
use crate::analysis::Analysis;
use crate::message::{Cause, Refusal, Warning, WarningCode};
use crate::method::Space;
use crate::problem::reference::magnitudes;
use crate::run::{Outcome, Stats};

/// In nominal seconds.
const DEFAULT_BUDGET: f64 = 10.0;
/// A reference aims at rounding, and stops as soon as it is well ahead of the run that it judges.
const REFERENCE_ACCURACY: f64 = 1e-13;
/// A reference may cost this many times that run, whatever the budget.
const REFERENCE_WORK: f64 = 10.0;
/// Allows for a larger difference between the points that are compared than at them.
const REFERENCE_MARGIN: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Norm {
    Max,
    /// The mean of the error's magnitude over the domain, for solutions with shocks.
    L1,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// A bound over all fields and output times.
    pub error: f64,
    pub norm: Norm,
    /// `None` when no accuracy was asked for or implied.
    pub accuracy_met: Option<bool>,
    /// For a chaotic solution, the time up to which the accuracy is met.
    pub trusted_until: Option<f64>,
}

pub struct Verified {
    pub outcome: Outcome,
    pub estimate: Option<Estimate>,
    /// Over all runs.
    pub stats: Stats,
    /// Why the accuracy was not met.
    pub warning: Option<Warning>,
}

impl Verified {
    /// An outcome with no estimate, after the work of `stats`.
    pub fn alone(outcome: Outcome, stats: Stats) -> Self {
        Self { outcome, estimate: None, stats, warning: None }
    }
}

pub fn solve(analysis: &Analysis<'_>, request: &Request) -> Result<Verified, Refusal> {
    let (fixed_steps, budget) = (request.dt.or(request.tolerance).is_some(), request.budget.unwrap_or(DEFAULT_BUDGET));
    let on_elements = request.space == Some(Space::Elements) && analysis.dimensions() > 0;
    // An ODE has no grid, and the tolerance sets that of elements, so fixing their steps fixes everything.
    let fixed_grid = request.intervals.is_some() || ((analysis.dimensions() == 0 || on_elements) && fixed_steps);
    let goal =
        request.accuracy.map(Goal::Absolute).or(request.relative_accuracy.map(Goal::Relative)).unwrap_or(Goal::Default);
    if fixed_grid {
        let mut stats = Stats::default();
        let outcome = match on_elements {
            true => elements::run_alone(analysis, request, &mut stats)?,
            false => Chooser::new(analysis, request)?.run_alone(&mut stats)?,
        };
        let verified = Verified::alone(outcome, stats);
        let wanted = request.estimate || request.accuracy.is_some();
        return if wanted {
            against_reference(analysis, request, verified, request.accuracy.map(Goal::Absolute), budget)
        } else {
            Ok(verified)
        };
    }
    if on_elements {
        return ElementRefinement::new(analysis, request, goal, None, budget).refine();
    }
    let verified = Refinement::new(Chooser::new(analysis, request)?, goal, budget).run(None)?;
    if fixed_steps { against_reference(analysis, request, verified, Some(goal), budget) } else { Ok(verified) }
}

/// Estimates the error of a run that the user fixed, from a refinement that is free to choose everything.
fn against_reference(
    analysis: &Analysis<'_>,
    request: &Request,
    mut main: Verified,
    goal: Option<Goal>,
    budget: f64,
) -> Result<Verified, Refusal> {
    let samples = &main.outcome.samples;
    if samples.times.is_empty() || main.outcome.failed_by(Cause::Interrupted) {
        return Ok(main);
    }
    // A reference stops at a time of its own.
    let times = if main.outcome.readings.stop_speeds.is_some() { &request.times } else { &samples.times };
    let free = Request { times: times.clone(), monitor: request.monitor.clone(), ..Request::default() };
    let refinement = Refinement::new(
        Chooser::new(analysis, &free)?,
        Goal::Relative(REFERENCE_ACCURACY),
        budget.max(REFERENCE_WORK * main.stats.work),
    );
    let reference = refinement.run(Some(samples))?;
    main.stats.add(reference.stats);
    let is_whole = reference.outcome.samples.times.len() == samples.times.len();
    let Some(Estimate { error: own, norm, .. }) = reference.estimate.filter(|own| is_whole && own.error.is_finite())
    else {
        let cause = if is_whole { "cannot resolve the data" } else { "did not finish" };
        let message = format!("the error could not be estimated: the finer runs that it takes {cause}");
        return Ok(Verified {
            estimate: None,
            warning: Some(Warning { code: WarningCode::AccuracyNotMet, message }),
            ..main
        });
    };
    let (differences, of_reports) = reports::differences(analysis, &main.outcome, &reference.outcome);
    let errors: Vec<f64> =
        differences.iter().map(|difference| REFERENCE_MARGIN * difference.size(norm) + own).collect();
    let peaks = magnitudes(samples).into_iter().zip(&main.outcome.peaks).map(|(output, peak)| output.max(*peak));
    let targets = goal.unwrap_or(Goal::Default).targets(analysis, &peaks.collect::<Vec<_>>(), norm);
    let of_reports = of_reports.iter().map(|difference| REFERENCE_MARGIN * difference.size(norm));
    let target = |size: f64| goal.unwrap_or(Goal::Default).target_for(size, norm);
    let reports = reports::bounds_by_reference(analysis, [&main.outcome, &reference.outcome], of_reports, target);
    let bounds = Bounds { errors, targets, reports, norm };
    let accuracy_met = goal.map(|_| bounds.worst().1 <= 1.0);
    let warning = (accuracy_met == Some(false)).then(|| {
        let fixed = [
            (request.intervals.is_some(), "`-n`"),
            (request.dt.is_some(), "`--dt`"),
            (request.tolerance.is_some(), "`--tol`"),
        ];
        let fixed: Vec<&str> = fixed.into_iter().filter_map(|(given, name)| given.then_some(name)).collect();
        bounds.accuracy_not_met(analysis, &format!("that is as far as it goes with {} fixed", fixed.join(" and ")))
    });
    Ok(Verified { estimate: bounds.estimate(analysis, &mut main.outcome, accuracy_met), warning, ..main })
}
