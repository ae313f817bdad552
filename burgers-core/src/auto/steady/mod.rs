//! Steady problems: the choice of a method, the estimate of the error, and what is said of the state.

mod lengths;
mod means;
mod refinement;
mod search;

use burgers_ir::{Domain, Jet, Order, Point};

use self::lengths::Demands;
use self::means::Means;
use self::refinement::{Level, Refinement, Shortfall};
use self::search::Searcher;
use super::compare::Difference;
use super::refinement::Goal;
use super::reports::{bounds_by_reference, differences};
use super::{DEFAULT_BUDGET, Norm, REFERENCE_ACCURACY, REFERENCE_MARGIN, Request, Verified};
use crate::analysis::Analysis;
use crate::analysis::rows::beyond_rows;
use crate::message::{Cause, Failure, Refusal, Warning, WarningCode, roughly};
use crate::method::{Mesh, Meshes, SchemeKind, Space};
use crate::problem::reference::magnitudes;
use crate::run::guards::rows::SLIGHT;
use crate::run::steady::{Growth, Mean, Miss};
use crate::run::{Outcome, Stats, constraints, pairing};
use crate::space::samples::Samples;

/// What is known of a steady state besides its values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SteadyState {
    /// `None` if that cannot be told.
    pub is_stable: Option<bool>,
    /// The largest real part of an eigenvalue of the linearized evolution; `None` if there is no such evolution.
    pub growth_rate: Option<f64>,
    /// An estimate of its error; `None` on a fixed grid, or if the rate is only a bound.
    pub growth_rate_error: Option<f64>,
}

/// Refuses what belongs to steps in time.
fn check(analysis: &Analysis<'_>, request: &Request) -> Result<(), Refusal> {
    let named = [
        (request.time.is_some(), "--time"),
        (request.dt.is_some(), "--dt"),
        (request.tolerance.is_some(), "--tol"),
        (request.max_dt.is_some(), "--max-dt"),
        (request.order.is_some(), "--order"),
        (request.project, "--project"),
    ];
    if let Some((_, option)) = named.iter().find(|named| named.0) {
        let message =
            format!("a steady state is found by Newton's method, with no steps in time, so it takes no `{option}`");
        return Err(Refusal::new(message, "drop that option"));
    }
    if analysis.formulas().any(|tape| tape.dependence().time) {
        let message = "the equations or the walls depend on t, so there is no steady state to find";
        return Err(Refusal::new(message, "put in the values that they tend to, or drop `--steady`"));
    }
    if let Some(span) =
        analysis.plan.needs_upwinding.first().or(analysis.plan.spare.first().map(|spare| &spare.condition.span))
    {
        let message = "`--steady` does not support a condition that only waves in time can meet";
        return Err(Refusal::new(message, "remove it, or run to a late time").at(span));
    }
    if let Some(event) = analysis.instance.description.reports.events.first() {
        let message = format!("a steady state has no time at which the event {} could happen", event.name);
        return Err(Refusal::new(message, "remove it; `output` can report a value or the place of a root"));
    }
    request.space.map_or(Ok(()), constraints::check_scheme)
}

/// The scheme and the mesh. A named scheme with fixed intervals is as the textbooks have it.
fn choose(analysis: &Analysis<'_>, request: &Request) -> Result<(Space, Mesh), Refusal> {
    let fits = |space: &Space| {
        let fewest = |(axis, &count): (usize, &usize)| count >= pairing::fewest_intervals(analysis, *space, axis);
        request.intervals.iter().flatten().enumerate().all(fewest)
    };
    let space = request.space.or([Space::Fd8, Space::Fd4].into_iter().find(fits)).unwrap_or(Space::Fd2);
    let mesh = request.mesh.unwrap_or(match space.properties().meshes {
        Meshes::Any if request.intervals.is_none() && analysis.domain.periodic.contains(&false) => {
            Mesh::Equidistributed
        }
        Meshes::Any if !analysis.instance.description.expanded.is_pointwise() => Mesh::Fitted,
        _ => space.usual_mesh(),
    });
    pairing::check_mesh(analysis, space, mesh)?;
    Ok((space, mesh))
}

fn failure(analysis: &Analysis<'_>, miss: Miss) -> Failure {
    let (description, is_linear) = (&*analysis.instance.description, analysis.is_linear());
    let cure = match description.is_steady {
        true => format!("start nearer to it with `guess {} = ...`", description.fields[0].name),
        false => "start nearer to it".into(),
    };
    let (cause, why) = match miss {
        Miss::Interrupted => return Failure { cause: Cause::Interrupted, message: "interrupted".into() },
        Miss::Exhausted => (Cause::Exhausted, "the budget ran out; raise `--budget`".into()),
        _ if is_linear => (
            Cause::Stalled,
            "the linear equations are singular, or not finite; check that the conditions fix one solution, and widen any very narrow load".into(),
        ),
        Miss::Runaway => (
            Cause::Stalled,
            format!(
                "Newton's method did not converge, and steps in pseudo-time grew without bound. There may be none, as beyond a fold; if there is one, {cure}, or sweep a constant towards it"
            ),
        ),
        Miss::NoConvergence => (
            Cause::Stalled,
            format!(
                "neither Newton's method nor steps in pseudo-time converged. There may be none; if there is one, {cure}, or sweep a constant towards it"
            ),
        ),
    };
    Failure { cause, message: format!("no steady solution was found: {why}") }
}

/// A derivative at a node, to first order.
fn difference(samples: &Samples, field: usize, mut order: Order, point: usize) -> f64 {
    let Some(axis) = order.iter().position(|&own| own > 0) else { return samples.fields[field][point] };
    let (x, at) = (&samples.grid[axis].x, samples.grid.shape().node(point)[axis] as usize);
    let (above, stride) = (at.max(1), samples.grid.stride(axis));
    order[axis] -= 1;
    let [upper, lower] =
        [0, 1].map(|back| difference(samples, field, order, point + (above - at) * stride - back * stride));
    (upper - lower) / (x[above] - x[above - 1])
}

/// Fails a state that reads a table beyond its rows, where the table keeps its end value.
fn beyond_tables(analysis: &Analysis<'_>, samples: &Samples) -> Option<Failure> {
    let (instance, shape, mut nodes) = (analysis.instance, samples.grid.shape(), Vec::new());
    instance.description.guards.iter().find_map(|guard| {
        let Domain::Rows { rows, wall } = guard.needs else { return None };
        let is_read = |&point: &usize| wall.is_none_or(|[axis, side]| shape.node(point)[axis] == shape.end(axis, side));
        (0..shape.points()).filter(is_read).find_map(|point| {
            let (x, t) = (samples.grid.position_of(point), analysis.domain.time[0]);
            let value =
                |jet: Jet| jet.as_field().map_or(f64::NAN, |field| difference(samples, field, jet.order, point));
            guard.argument.run(Point { parameters: &instance.parameters, t, x }, value, &mut nodes);
            let (argument, slack) = (nodes[guard.argument.outputs[0]], SLIGHT * (rows[1] - rows[0]));
            (argument < rows[0] - slack || argument > rows[1] + slack).then(|| {
                let (fault, place) = (beyond_rows(guard, rows, argument), instance.at_place(x));
                let message = format!("{fault},{place}: add rows, or hold its argument with `min` and `max`");
                Failure { cause: Cause::Domain, message }
            })
        })
    })
}

/// A linear problem has one solution, which is what was asked for whether or not an evolution would reach it.
fn instability(analysis: &Analysis<'_>, growth: Growth) -> Option<Warning> {
    let is_asked = !(analysis.instance.description.is_steady && analysis.is_linear());
    (is_asked && growth.is_unstable()).then(|| {
        let swing = if growth.frequency > 0.0 {
            format!(", swinging at the angular frequency {}", roughly(growth.frequency))
        } else {
            String::new()
        };
        let message = format!(
            "this steady state is unstable: a small disturbance grows at the rate {}{swing}",
            roughly(growth.rate)
        );
        Warning { code: WarningCode::UnstableState, message }
    })
}

/// Estimates the error on a fixed grid, from a refinement that starts at that solution.
fn judge(refinement: &mut Refinement<'_>, goal: Goal, level: &mut Level) -> Result<(), Refusal> {
    let analysis = refinement.searcher.analysis;
    let free = Request { monitor: refinement.searcher.request.monitor.clone(), ..Request::default() };
    let ((space, mesh), demands) = (
        choose(analysis, &free)?,
        Demands::new(analysis, refinement.searcher.means, true, refinement.norm == Norm::L1),
    );
    let searcher = Searcher { request: &free, demands: &demands, space, upwinds: true, ..refinement.searcher };
    let mut reference = Refinement { searcher, mesh, stats: Stats::default(), ..*refinement };
    if let Ok(mut finer) = reference.refine(Goal::Relative(REFERENCE_ACCURACY), Some(&level.samples))?.level {
        let (fields, reports) = differences(analysis, &level.outcome, &finer.outcome);
        let widened = |apart: Difference| REFERENCE_MARGIN * apart.size(reference.norm);
        level.errors = fields.into_iter().zip(finer.errors).map(|(apart, own)| widened(apart) + own).collect();
        finer.outcome.readings.errors = finer.reports.iter().map(|report| report.error).collect();
        let (outcomes, target) = ([&level.outcome, &finer.outcome], |size| goal.target_for(size, reference.norm));
        level.reports = bounds_by_reference(analysis, outcomes, reports.into_iter().map(widened), target);
    }
    refinement.stats.add(reference.stats);
    Ok(())
}

fn reason(shortfall: Option<Shortfall>) -> &'static str {
    match shortfall {
        None => "that is as far as it goes with `-n` fixed",
        Some(Shortfall::Budget) => "a finer grid would pass the budget; raise `--budget`",
        Some(Shortfall::Rounding) => "finer grids came no closer, as happens at the level of rounding",
        Some(Shortfall::Lost) => "no solution was found on a finer grid",
        Some(Shortfall::NotIsolated) => {
            "the linearized equations are singular as far as the grids can tell, so the solution is not isolated, or there is none, or rounding rules on the very short cells of a narrow load"
        }
    }
}

pub fn solve(analysis: &Analysis<'_>, request: &Request) -> Result<(Verified, SteadyState), Refusal> {
    check(analysis, request)?;
    let ((space, mesh), walls_jump, means) = (choose(analysis, request)?, analysis.walls_jump(), Means::new(analysis));
    let mut warnings = means.warnings.clone();
    let demands = Demands::new(analysis, &means, matches!(mesh, Mesh::Equidistributed | Mesh::Fitted), walls_jump);
    constraints::check_fluxes(analysis, &demands.joints, space.properties().kind == SchemeKind::Differences)?;
    let upwinds =
        space.properties().meshes == Meshes::Any && (request.space.is_none() || mesh == Mesh::Equidistributed);
    let mut refinement = Refinement {
        searcher: Searcher { analysis, request, demands: &demands, space, upwinds, means: &means },
        mesh,
        norm: if walls_jump { Norm::L1 } else { Norm::Max },
        budget: request.budget.unwrap_or(DEFAULT_BUDGET),
        stats: Stats::default(),
    };
    let goal = request.accuracy.map_or(Goal::Default, Goal::Absolute);
    let has_goal = request.intervals.is_none() || request.accuracy.is_some();
    let (mut found, shortfall) = match &request.intervals {
        Some(intervals) => (refinement.fixed(intervals)?, None),
        None => refinement.refine_at_any_order(goal).map(|refined| (refined.level, refined.shortfall))?,
    };
    if let (Ok(level), true) = (&mut found, request.intervals.is_some() && (has_goal || request.estimate)) {
        judge(&mut refinement, goal, level)?;
    }
    let method = refinement.method(request.intervals.as_deref().unwrap_or_default());
    let mut verified =
        Verified { outcome: Outcome::empty(analysis, method), estimate: None, stats: refinement.stats, warning: None };
    let mut level = match found {
        Ok(level) => level,
        Err(miss) => {
            verified.outcome.failure = Some(failure(analysis, miss));
            return Ok((verified, SteadyState::default()));
        }
    };
    level.growth.take_if(|_| shortfall == Some(Shortfall::NotIsolated));
    if has_goal || request.estimate {
        level.errors.iter_mut().for_each(|error| *error += means.error);
        let bounds = refinement.bounds(goal, &level);
        let bounds = if level.errors.is_empty() || analysis.unexplored().is_some() { bounds.unknown() } else { bounds };
        let is_met = has_goal.then(|| bounds.worst().1 <= 1.0);
        verified.warning = (is_met == Some(false)).then(|| bounds.accuracy_not_met(analysis, reason(shortfall)));
        verified.estimate = bounds.estimate(analysis, &mut level.outcome, is_met);
        warnings.extend(walls_jump.then(|| Warning::mean_error(WarningCode::WallJump)));
    }
    warnings.extend(level.growth.and_then(|growth| instability(analysis, growth)));
    let size = magnitudes(&level.samples).into_iter().fold(f64::MIN_POSITIVE, f64::max);
    let floating: Vec<usize> = means.fixed.iter().filter(|mean| !mean.is_sum()).map(Mean::field).collect();
    let error = verified.estimate.map(|own| own.error / size);
    let failure = constraints::imbalance(analysis, &level.samples, &floating, true, error);
    if let Some(failure) = failure.or_else(|| beyond_tables(analysis, &level.samples)) {
        (verified.outcome.failure, verified.estimate, verified.warning) = (Some(failure), None, None);
    } else {
        verified.outcome = Outcome { warnings, ..level.outcome };
    }
    Ok((
        verified,
        SteadyState {
            is_stable: level.growth.map(|growth| !growth.is_unstable()),
            growth_rate: level.growth.map(|growth| growth.rate),
            growth_rate_error: level.growth.and_then(|growth| growth.error),
        },
    ))
}
