//! Which methods can work on a problem, and the reason where one cannot.

use burgers_ir::{Domain, Face, Guard, Jet, Source};

use super::constraints;
use crate::analysis::Analysis;
use crate::eval::stencil::MAX_REACH;
use crate::message::Refusal;
use crate::method::{EquationForm, Mesh, Meshes, Method, Space, StepperKind, Time};
use crate::problem::diffusion::Diffusion;
use crate::space::collocation;
use crate::space::line::Family;
use crate::system::{elements, highest_derivatives};

/// Nodes times fields.
pub const MAX_UNKNOWNS: usize = 100_000_000;
/// The bytes of one run's working vectors.
pub const MAX_MEMORY: u64 = 16_000_000_000;
pub const LESS_MEMORY: &str = "lower `-n`, or use `--time lsrk4`, which needs the least";

/// The memory of the band of a box's oblique conditions, with its factors, in vectors for each node that a row reaches.
const RING_VECTORS: f64 = 200.0;

fn refuse<T>(message: String, help: &str) -> Result<T, Refusal> {
    Err(Refusal::new(message, help))
}

/// Refuses a scheme that cannot discretise this problem on this mesh.
pub fn check_space(analysis: &Analysis<'_>, space: Space, mesh: Mesh) -> Result<(), Refusal> {
    let description = &*analysis.instance.description;
    let (form, properties) = (space.form(description, true), space.properties());
    if analysis.dimensions() == 0 {
        return Ok(());
    }
    if let Some(field) = description.field_with_memory().filter(|_| matches!(space, Space::Elements | Space::Fourier)) {
        return Err(
            Refusal::new(format!("{space} cannot keep the memory of `caputo`"), "use fd8 or chebyshev").at(&field.span)
        );
    }
    if description.has_constraints() {
        constraints::check_space(analysis, space, mesh)?;
    }
    if let Some(span) = analysis.plan.needs_upwinding.first().filter(|_| !space.is_limited()) {
        let message = format!("{space} cannot meet this condition, which acts on the waves that cross the wall");
        return Err(Refusal::new(message, "use weno5 or upwind").at(span));
    }
    if space == Space::Elements || (space.is_spectral() && !description.stand_ins.is_empty()) {
        analysis.instance.require_local(&space.to_string(), "use fd8, or leave the scheme to `auto`")?;
    }
    if space == Space::Elements {
        return check_elements(analysis, mesh);
    }
    if space.is_spline() && analysis.dimensions() > 2 {
        return refuse(
            format!("{space} works in one and two dimensions only"),
            "use fd4, or leave the scheme to `auto`",
        );
    }
    check_mesh(analysis, space, mesh)?;
    if space.is_spectral() {
        let is_plain = |mass: &burgers_ir::LinearOperator| {
            mass.coefficients.dependence().is_constant()
                && mass.entries.iter().all(|entry| entry.jet.as_field() == Some(entry.output))
        };
        if !description.mass.as_ref().is_none_or(is_plain) {
            let message = "fourier cannot solve for time derivatives that couple fields or have varying coefficients";
            return refuse(message.into(), "use fd8");
        }
        return Ok(());
    }
    let family = space.family(1, properties.spline_closure);
    for (axis, described) in description.axes.iter().enumerate() {
        let highest =
            highest_derivatives(description, form, &analysis.plan.imposed, axis).into_iter().max().unwrap_or(0);
        match family {
            Family::Spline { basis, .. } if highest > basis.highest_derivative() => {
                let message =
                    format!("{space} has no derivative of order {highest} in {} at its nodes", described.name);
                return refuse(message, "use fd4, or quintic-spline up to the fourth derivative");
            }
            _ if family.reach(highest) > MAX_REACH => {
                return refuse(
                    format!("the stencil of {space} for a derivative of order {highest} is too wide"),
                    "use a lower order",
                );
            }
            _ => {}
        }
    }
    if let Some(imposed) = analysis.plan.imposed.iter().find(|imposed| space.is_spline() && imposed.is_oblique()) {
        let message = format!("{space} works line by line, so it cannot take a derivative along a wall");
        return Err(Refusal::new(message, "use fd4").at(&imposed.condition.span));
    }
    Ok(())
}

/// Refuses a scheme that is not defined on this mesh and domain, or for these coefficients.
pub fn check_mesh(analysis: &Analysis<'_>, space: Space, mesh: Mesh) -> Result<(), Refusal> {
    let description = &*analysis.instance.description;
    let (form, properties) = (space.form(description, true), space.properties());
    let bounded = description.axes.iter().find(|axis| axis.walls.is_some());
    if mesh != Mesh::Uniform && bounded.is_some() && properties.meshes == Meshes::Uniform {
        return refuse(
            format!("{space} is defined on a uniform mesh only"),
            "use `--mesh uniform`, or an fd scheme or upwind on this mesh",
        );
    }
    if mesh != Mesh::Clustered && bounded.is_some() && properties.meshes == Meshes::Clustered {
        return refuse(format!("{space} is defined on the clustered mesh only"), "drop `--mesh`");
    }
    if properties.form == EquationForm::Expanded && !form.is_pointwise() {
        let message = format!("{space} assumes smooth coefficients, but one jumps inside a derivative here");
        return refuse(message, "use fd2, which keeps the flux continuous across the jump");
    }
    if let Some(axis) = bounded.filter(|_| properties.meshes == Meshes::Periodic) {
        let refusal = Refusal::new(format!("{space} needs a periodic domain, but {} has walls", axis.name), "use fd8");
        return Err(refusal.at(&axis.interval.span));
    }
    Ok(())
}

fn check_elements(analysis: &Analysis<'_>, mesh: Mesh) -> Result<(), Refusal> {
    let (instance, imposed) = (analysis.instance, &analysis.plan.imposed);
    if analysis.dimensions() > 1 {
        return refuse("elements work in one dimension only".into(), "use fd8, or leave the scheme to `auto`");
    }
    if mesh != Mesh::Uniform {
        return refuse(format!("elements place their own nodes, and take no {mesh} mesh"), "drop `--mesh`");
    }
    let highest = elements::highest_derivative(instance, imposed);
    if highest > 2 {
        return refuse(format!("elements take derivatives up to the second, not one of order {highest}"), "use fd4");
    }
    if let Some(extra) = imposed.iter().find(|imposed| imposed.depth > 0) {
        let refusal = Refusal::new("elements take one condition for each field at a wall", "use fd4");
        return Err(refusal.at(&extra.condition.span));
    }
    let has_moving_rows = |guard: &&Guard| {
        let on = guard.argument.dependence();
        matches!(guard.needs, Domain::Rows { .. }) && (on.jet || (on.space && on.time))
    };
    if let Some(guard) = instance.description.guards.iter().find(has_moving_rows) {
        return Err(Refusal::new(
            "elements take no table whose rows are kinks that move, as those of `g(u)` and `g(x - t)` are",
            "use fd2 or fd4",
        )
        .at(&guard.span));
    }
    let form = &instance.description.expanded;
    let on = form.fluxes.values.dependences();
    let jumps = |jet: Jet| matches!(jet.source, Source::Flux(flux) if jet.order[0] > 1 && on[form.fluxes.values.outputs[flux]].space);
    if form.rate.values.jets().any(jumps) {
        return refuse(
            "elements are continuous, but a coefficient that jumps under two derivatives makes the field jump".into(),
            "use fd2",
        );
    }
    Ok(())
}

/// Refuses a stepper that cannot work with a scheme.
pub fn check_pair(analysis: &Analysis<'_>, space: Space, time: Time) -> Result<(), Refusal> {
    if matches!(time, Time::Adomian | Time::Etdrk4 | Time::CrankNicolsonLagged)
        && !analysis.instance.description.stand_ins.is_empty()
    {
        analysis.instance.require_local(&time.to_string(), "use `--time rosenbrock` or `--time dopri5`")?;
    }
    let upwinds = || {
        let faces = &space.form(&analysis.instance.description, true).faces;
        faces.iter().any(|face| !matches!(face, Face::Diffusive { .. }))
    };
    if analysis.instance.description.has_constraints() {
        constraints::check_stepper(space, time)?;
    }
    match time.properties().kind {
        _ if time != Time::Rosenbrock && analysis.instance.description.has_memory() => {
            refuse(format!("{time} cannot step `caputo`, whose memory is stiff"), "use `--time rosenbrock`")
        }
        _ if space == Space::Elements && time != Time::Rosenbrock && analysis.dimensions() > 0 => refuse(
            format!("{time} cannot step elements: their edges are unknowns of a Rosenbrock step"),
            "use `--time rosenbrock`, or another scheme",
        ),
        StepperKind::Series if space.is_limited() && upwinds() => refuse(
            format!(
                "{time} cannot step {space}: its limiter switches stencils, so the right-hand side has no power series"
            ),
            "use `--time ssprk43`, or an fd scheme",
        ),
        StepperKind::Exponential if space.is_collocation() && analysis.dimensions() > 0 => {
            Diffusion::of_fields(analysis.instance, &analysis.plan.imposed).map(drop).or_else(|reason| {
                let message =
                    format!("{time} cannot step {space} here: it integrates diffusion mode by mode, but {reason}");
                refuse(message, "use `--time rosenbrock`")
            })
        }
        StepperKind::Exponential if !space.is_spectral() || analysis.dimensions() == 0 => refuse(
            format!(
                "{time} cannot step {space}: it integrates the linear part mode by mode, which needs fourier or chebyshev"
            ),
            "use `--space fourier` on a periodic domain, `--space chebyshev` between walls, or `--time rosenbrock`",
        ),
        StepperKind::Implicit if space.is_spectral() => refuse(
            format!("{time} cannot step {space}: it solves banded systems, and spectral derivatives couple every node"),
            "use `--time etdrk4`, or an fd scheme",
        ),
        _ => Ok(()),
    }
}

/// The fewest intervals along an axis that hold the scheme's stencils.
pub fn fewest_intervals(analysis: &Analysis<'_>, space: Space, axis: usize) -> usize {
    let description = &*analysis.instance.description;
    let highest = highest_derivatives(description, space.form(description, false), &analysis.plan.imposed, axis);
    let (family, highest) =
        (space.family(1, space.properties().spline_closure), highest.into_iter().max().unwrap_or(0));
    let stencils =
        if analysis.domain.periodic[axis] { 2 * family.reach(highest) + 1 } else { family.closure_points(highest) - 1 };
    space.properties().fewest_intervals.max(if space.is_spectral() { 0 } else { stencils })
}

fn unknowns(analysis: &Analysis<'_>, method: &Method) -> f64 {
    method.intervals.iter().map(|&n| n as f64 + 1.0).product::<f64>() * analysis.frozen.fields as f64
}

/// About how many bytes a run takes, its output aside.
pub fn working_memory(analysis: &Analysis<'_>, method: &Method) -> f64 {
    let unknowns = unknowns(analysis, method);
    let description = &*analysis.instance.description;
    let (form, fields) = (method.form(description), description.fields.len() as f64);
    if description.has_constraints() && !method.space.is_spectral() {
        return constraints::memory(analysis.dimensions(), description.fields.len(), unknowns / fields);
    }
    let levels = method.order.unwrap_or(crate::time::MAX_CHOSEN_ORDER) as f64;
    let dense = method.intervals.iter().max().filter(|_| method.space.is_collocation());
    let reach = dense.map_or(method.space.order() + 2, |&intervals| intervals);
    let band = reach as f64 * fields * if analysis.domain.periodic.contains(&true) { 2.0 } else { 1.0 };
    // The factors of every line and, on several axes, the basis of GMRES.
    let solver = 3.5 * analysis.dimensions().max(2) as f64 * band + if analysis.dimensions() > 1 { 70.0 } else { 10.0 };
    let stepper = method.time.properties();
    // Two states with their memory, at a tight tolerance.
    let of_memory = if description.has_memory() { 250.0 } else { 0.0 };
    let vectors = stepper.vectors
        + of_memory
        + match stepper.kind {
            StepperKind::Series => levels * (1.0 + 0.5 * form.rate.values.ops.len() as f64 / fields),
            StepperKind::Implicit => solver,
            StepperKind::Explicit | StepperKind::Exponential => 0.0,
        };
    let scheme = method.space.properties().vectors + 8.0 * form.faces.len() as f64 / fields;
    let has_no_stencils = dense.is_some() || (method.mesh == Mesh::Uniform && !method.space.is_spline());
    let stencils = if has_no_stencils { 0.0 } else { 10.0 + 3.0 * band };
    // The conditions of a box that hold derivatives along its walls make one band, a few circumferences wide.
    let is_ring = analysis.dimensions() > 2 && analysis.plan.imposed.iter().any(|imposed| imposed.is_oblique());
    let ring = if is_ring { RING_VECTORS * band } else { 0.0 };
    8.0 * unknowns * (vectors + scheme + stencils + ring + if description.mass.is_some() { solver } else { 0.0 })
}

/// Refuses a grid on which a steady state cannot be sought.
pub fn check_steady_size(analysis: &Analysis<'_>, space: Space, intervals: &[usize]) -> Result<(), Refusal> {
    let most = if space.properties().meshes == Meshes::Any { usize::MAX } else { collocation::MOST_INTERVALS };
    for (axis, count) in intervals.iter().enumerate() {
        let (name, fewest) = (&analysis.instance.description.axes[axis].name, fewest_intervals(analysis, space, axis));
        if !(fewest..=most).contains(count) {
            let limit = if *count < fewest { format!("at least {fewest}") } else { format!("at most {most}") };
            return refuse(
                format!("{space} takes {limit} intervals in {name}, not {count}"),
                "change `-n`, or the scheme",
            );
        }
    }
    let nodes = intervals.iter().map(|&count| count as f64 + 1.0).product();
    match constraints::memory(analysis.dimensions(), analysis.frozen.fields, nodes) {
        bytes if bytes > MAX_MEMORY as f64 || Vec::<u8>::new().try_reserve_exact(bytes as usize).is_err() => refuse(
            format!("this grid needs about {:.1} GB of memory, which is more than it may have", bytes / 1e9),
            "lower `-n`",
        ),
        _ => Ok(()),
    }
}

pub fn check(analysis: &Analysis<'_>, method: &Method) -> Result<(), Refusal> {
    check_space(analysis, method.space, method.mesh)?;
    check_pair(analysis, method.space, method.time)?;
    for (axis, &intervals) in method.intervals.iter().enumerate() {
        let fewest = fewest_intervals(analysis, method.space, axis);
        if intervals < fewest {
            let name = &analysis.instance.description.axes[axis].name;
            let message = format!("{} needs at least {fewest} intervals in {name}, but has {intervals}", method.space);
            return refuse(message, "raise `-n`, or use a scheme of lower order");
        }
        let most =
            if method.time == Time::Etdrk4 { collocation::MOST_DIAGONALIZED } else { collocation::MOST_INTERVALS };
        if method.space.is_collocation() && intervals > most {
            let Method { space, time, .. } = method;
            let message = format!("{space} with {time} takes at most {most} intervals along an axis, not {intervals}");
            return refuse(message, "use fd8, or fewer intervals");
        }
    }
    let unknowns = unknowns(analysis, method);
    if unknowns > MAX_UNKNOWNS as f64 {
        return refuse(format!("the grid has {unknowns:.2e} unknowns, and the limit is {MAX_UNKNOWNS}"), "lower `-n`");
    }
    let bytes = working_memory(analysis, method);
    if bytes > MAX_MEMORY as f64 {
        let [bytes, limit] = [bytes, MAX_MEMORY as f64].map(super::room::size);
        return refuse(format!("this run needs about {bytes} of memory, past the limit of {limit}"), LESS_MEMORY);
    }
    super::room::check(bytes, "this run", LESS_MEMORY)
}

/// A spline's usual closure has growing modes past its Péclet limit, so one order less is taken well before that.
pub fn spline_closure(analysis: &Analysis<'_>, method: &Method) -> usize {
    const CONVECTIVE_PECLET: f64 = 20.0;
    let (frozen, properties) = (&analysis.frozen, method.space.properties());
    let is_convective = |(axis, &intervals): (usize, &usize)| {
        let scale = analysis.grid[axis].intervals() as f64 / intervals as f64;
        scale * frozen.peclet_along(axis) > CONVECTIVE_PECLET
    };
    let has_limit = method.space.is_spline() && properties.wall.growth > 0.0;
    properties.spline_closure - usize::from(has_limit && method.intervals.iter().enumerate().any(is_convective))
}
