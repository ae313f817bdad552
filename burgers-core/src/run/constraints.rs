//! What a run needs for fields with no time derivative: a method that can take them, a start, and a solvable source.

use std::sync::Arc;

use burgers_ir::Node;

use crate::analysis::Analysis;
use crate::analysis::data::Role;
use crate::analysis::walls::steady::constraint_conditions;
use crate::breaks::switches::{can_jump, conditions};
use crate::grid::{Grid, MAX_AXES, order};
use crate::message::{Cause, Failure, Refusal, number, roughly};
use crate::method::{Mesh, SchemeKind, Space, StepperKind, Time};
use crate::problem::Instance;
use crate::problem::constraints::{flux_of, is_joined, own_order, solves_by_modes};
use crate::problem::imposed::Imposed;
use crate::run::steady::{Search, Steady};
use crate::space::samples::Samples;
use crate::system::sparse::{Equations, Mean, Setting, SparseSystem};

/// By dimension, the intervals on which the start is found for the analysis.
const START_INTERVALS: [usize; 4] = [0, 128, 24, 10];
/// A source's mean must vanish to within this share of the equation's terms, and this many times the relative error.
const IMBALANCE: (f64, f64) = (1e-8, 30.0);
/// The relative error that is assumed of a run with no estimate.
const UNKNOWN_ERROR: f64 = 1e-3;

/// Refuses a flux that the chain rule gets wrong, unless joints mend that or the scheme `takes_fluxes` as they stand.
pub fn check_fluxes(analysis: &Analysis<'_>, joints: &[Vec<f64>], takes_fluxes: bool) -> Result<(), Refusal> {
    let description = &*analysis.instance.description;
    let is_curved = || {
        analysis.given_data().iter().any(|datum| {
            datum.role == Role::Coefficient && datum.cover.patches.iter().any(|patch| patch.edge.is_some())
        })
    };
    for entry in &description.expanded.rate.entries {
        let Some((flux, output)) = flux_of(description, entry.jet) else { continue };
        let tape = flux.values.extract(&flux.values.outputs[output..=output]);
        // Under two derivatives, a kink is as bad as a jump.
        let breaks = |node: Node| can_jump(&tape, node) || order::total(entry.jet.order) > 1;
        let causes = conditions(&tape).into_iter().filter(|own| breaks(own.0)).map(|own| own.1.tape.dependence());
        let (by_field, by_place) =
            causes.fold((false, false), |(field, place), on| (field || on.jet, place || on.space));
        let is_joined = is_joined(description, entry.jet, joints) && !is_curved();
        let (message, help) = match () {
            () if by_place && !is_joined => (
                "a coefficient may jump only in a flux such as `(k*u_x)_x`, at fixed values of a coordinate with walls, \
                 on a mesh that is fitted to them",
                "leave the mesh to `auto`, or smooth the jump with `tanh`",
            ),
            () if (by_field || !is_joined) && !takes_fluxes => (
                "only an fd scheme in a steady problem takes a flux that jumps with a field, or holds a linear table",
                "give the table `between=\"cubic\"`, or smooth the jump with `tanh`",
            ),
            () => continue,
        };
        let message = format!("where a field has no time derivative, {message}");
        return Err(Refusal::new(message, help).at(&description.fields[entry.output].span));
    }
    Ok(())
}

pub fn check_scheme(space: Space) -> Result<(), Refusal> {
    match space.properties().kind {
        SchemeKind::Differences | SchemeKind::Collocation | SchemeKind::Spectral => Ok(()),
        _ => {
            let message = format!("{space} does not support steady problems, or fields with no time derivative");
            Err(Refusal::new(message, "use an fd scheme or chebyshev, or leave the scheme to `auto`"))
        }
    }
}

/// Refuses a scheme that cannot take constraints beside fields that evolve.
pub fn check_space(analysis: &Analysis<'_>, space: Space, mesh: Mesh) -> Result<(), Refusal> {
    let description = &*analysis.instance.description;
    check_scheme(space)?;
    if space.is_spectral() && description.split.is_some() && !solves_by_modes(description) {
        let message = "fourier finds a field with no time derivative mode by mode, so its equation must be linear in \
                       such fields, and hold only that one, with constant coefficients";
        return Err(Refusal::new(message, "use fd8"));
    }
    let is_carried = |(field, own): (usize, &burgers_ir::Field)| {
        !own.is_algebraic && (0..analysis.dimensions()).any(|axis| own_order(description, field, axis) % 2 == 1)
    };
    let has_waves = description.fields.iter().enumerate().any(|own| is_carried(own) || own.1.velocity_of.is_some());
    if mesh == Mesh::Fitted && has_waves {
        let message = "where a field has no time derivative, the fitted mesh takes no waves or pure convection";
        return Err(Refusal::new(message, "drop `--mesh`"));
    }
    check_fluxes(analysis, if mesh == Mesh::Fitted { analysis.interfaces() } else { &[] }, false)
}

pub fn check_stepper(space: Space, time: Time) -> Result<(), Refusal> {
    let kind = time.properties().kind;
    if time == Time::Rosenbrock
        || kind == StepperKind::Explicit
        || (kind == StepperKind::Exponential && space.is_spectral())
    {
        return Ok(());
    }
    let message = format!("{time} does not support fields with no time derivative");
    Err(Refusal::new(message, "use `--time rosenbrock` or an explicit stepper, or etdrk4 with fourier"))
}

/// About how many bytes the factors of so many nodes take.
pub fn memory(dimensions: usize, fields: usize, nodes: f64) -> f64 {
    let per_pair = if dimensions == 2 { 30.0 * nodes.log2() } else { 100.0 };
    8.0 * nodes * fields as f64 * (100.0 + per_pair * fields as f64)
}

/// Each field with no time derivative that floats has a mean of zero.
fn zero_means(instance: &Instance, imposed: &[Imposed]) -> Vec<Mean> {
    let floating = instance.floating_fields(imposed, |field| instance.description.fields[field].is_algebraic);
    floating.into_iter().map(|field| Mean::of_field(field, 0.0)).collect()
}

pub fn system(analysis: &Analysis<'_>, grid: &Grid, space: Space) -> SparseSystem {
    let (instance, imposed, joints) = (analysis.instance, &analysis.plan.imposed[..], analysis.interfaces());
    let means = &zero_means(instance, imposed);
    SparseSystem::new(&Setting { instance, grid, joints, imposed, space, is_steady: false, upwinds: false, means })
}

/// The problem with a guess that meets its constraints at the start, if a coarse grid finds one. The analysis and every
/// run begin from that, so that they all follow the same solution.
pub fn with_consistent_start(instance: &Instance) -> Option<Instance> {
    let description = &*instance.description;
    (description.has_constraints() && !description.is_steady).then_some(())?;
    let (domain, imposed) = (instance.domain().ok()?, constraint_conditions(description).ok()?);
    let (grid, means) =
        (&domain.uniform(&[START_INTERVALS[domain.bounds.len()]; MAX_AXES]), &zero_means(instance, &imposed));
    let setting = Setting {
        instance,
        grid,
        joints: &[],
        imposed: &imposed,
        space: Space::Fd4,
        is_steady: false,
        upwinds: false,
        means,
    };
    let values = instance.initial_values(&domain, grid).ok()?;
    let start: Vec<Vec<f64>> = (0..description.fields.len()).map(|field| values.dense(field)).collect();
    let mut steady = Steady::new(&setting, instance, domain.time[0], None);
    let found = [Search::Newton, Search::Displaced, Search::Relaxed]
        .into_iter()
        .any(|search| steady.search(&start, search).is_ok());
    found.then(|| Instance { guess: Some(Arc::new(steady.samples())), ..instance.clone() })
}

pub fn no_start(analysis: &Analysis<'_>) -> Option<Refusal> {
    let field = analysis.instance.description.fields.iter().find(|field| field.is_algebraic)?;
    let message = format!("no value of {} was found that meets its equation and the walls at the start", field.name);
    let help = format!(
        "check that the equation can be solved for {0}, as it cannot in a system of index above one; or say where to search, with `guess {0} = ...`",
        field.name
    );
    Some(Refusal::new(message, help).at(&field.span))
}

/// Where only derivatives fix a field, its equation has a solution only if its sources balance. A run removes their
/// mean, and this finds out whether that was more than its `error`, a share of the fields.
pub fn imbalance(
    analysis: &Analysis<'_>,
    samples: &Samples,
    floating: &[usize],
    is_steady: bool,
    error: Option<f64>,
) -> Option<Failure> {
    let (instance, imposed) = (analysis.instance, &analysis.plan.imposed[..]);
    (!floating.is_empty() && !samples.times.is_empty()).then_some(())?;
    let (grid, joints) = (&samples.grid, &samples.interfaces[..]);
    let space = if samples.space.is_spectral() && grid.iter().all(|nodes| nodes.x.len() > 10) {
        Space::Fd8
    } else {
        samples.space
    };
    let upwinds = is_steady && space.properties().kind == SchemeKind::Differences;
    let mut equations =
        Equations::new(&Setting { instance, grid, joints, imposed, space, is_steady, upwinds, means: &[] });
    let allowed = IMBALANCE.0 + IMBALANCE.1 * error.unwrap_or(UNKNOWN_ERROR).min(UNKNOWN_ERROR);
    samples.times.iter().enumerate().rev().step_by(samples.times.len().div_ceil(8).max(1)).find_map(|(time, &t)| {
        let mut u: Vec<f64> = (0..samples.fields.len()).flat_map(|field| samples.frame(field, time)).copied().collect();
        u.resize(equations.len(), 0.0);
        let (mut residual, sizes) = (vec![0.0; u.len()], equations.term_sizes(t, &u));
        equations.update_upwinding();
        equations.residual(t, &u, &mut residual);
        let is_inner = equations.by_row(|_| 1.0, 0.0);
        floating.iter().find_map(|&field| {
            let rows = || equations.span(field).filter(|&row| is_inner[row] > 0.0);
            let [mean, size] = [&residual, &sizes].map(|values| rows().map(|row| values[row]).sum::<f64>() / rows().count() as f64);
            // A field that is constant has no terms, and only the rounding of its value shows in the residual.
            let rounding = 1e-9 * equations.sizes(&[&u])[field] / analysis.domain.longest().powi(2);
            (mean.abs() > allowed * size + rounding).then(|| {
                let when = if is_steady { String::new() } else { format!(" at t = {}", number(t)) };
                let message = format!(
                    "the equation of {} has no solution{when}: only its derivatives are fixed, so its sources and what crosses the walls must add up to zero, but their mean is off by {}; subtract that mean, or give a value at a wall",
                    instance.description.fields[field].name,
                    roughly(mean.abs())
                );
                Failure { cause: Cause::IllPosed, message }
            })
        })
    })
}
