//! Warnings about a method that can be given before it runs, or from what it put out.

use burgers_ir::{Entry, Face};

use crate::analysis::Analysis;
use crate::analysis::roughness::ROUGH;
use crate::grid::{Grid, Nodes, Position, order};
use crate::message::{Warning, WarningCode, at_most, number, roughly};
use crate::method::{Mesh, Method, Space, StepperKind, Stepping, Time};
use crate::run::limit::StabilityLimit;
use crate::space::samples::Samples;
use crate::time::StepLimit;
use crate::time::region::StabilityRegion;

/// The region that limits a method's steps. Lagged coupling is explicit, and then as stable as Heun's method.
pub fn region(method: &Method, fields: usize) -> StabilityRegion {
    match method.time.properties().lags_coupling && fields > 1 {
        true => StabilityRegion::of(Time::Adomian, 2),
        false => StabilityRegion::of(method.time, method.order.unwrap_or(8)),
    }
}

/// `stability` is frozen at the initial data.
pub fn before_run(
    analysis: &Analysis<'_>,
    method: &Method,
    grid: &Grid,
    stability: &StabilityLimit,
    spline_closure: usize,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut warn = |code, message| warnings.push(Warning { code, message });
    if let (Stepping::Fixed(dt), false) = (method.stepping, method.time.is_implicit()) {
        let limit = stability.stable_step(&region(method, stability.frozen.fields));
        if dt > limit * 1.005 {
            let (dt, limit) = (number(dt), at_most(limit));
            warn(
                WarningCode::UnstableStep,
                format!(
                    "the step {dt} is beyond the stability limit of {} on this grid; {limit} would be stable",
                    method.time
                ),
            );
        }
    }
    if method.time.properties().kind == StepperKind::Series && analysis.has_kinks() {
        let message = "a field stands under abs, min, max, sign, if or a root, where its power series does not hold: adomian \
                       steps lose their order wherever it reaches such a point; dopri5 does not";
        warn(WarningCode::AdomianNotSmooth, message.into());
    }
    if method.mesh.follows_layers() && grid.iter().all(Nodes::is_uniform) {
        warn(
            WarningCode::NoLayer,
            format!("no boundary layer was found for the {} mesh to follow, so the mesh is uniform", method.mesh),
        );
    }
    if analysis.plan.imposed.any_evolves() && !method.form(&analysis.instance.description).is_pointwise() {
        let message = format!(
            "{} differences fluxes here, and so keeps the rate that a wall gives only where the solution is resolved; the wall's value may drift, so give the value itself if you can",
            method.space
        );
        warn(WarningCode::WallDrift, message);
    }
    if let Some(Warning { code, message }) = seam_jump(analysis, method) {
        warn(code, message);
    }
    let growth = closure_growth(analysis, method, grid, stability, spline_closure) * analysis.duration();
    if growth > 3.0 {
        let cure = if analysis.reflects() {
            "weno5 or upwind"
        } else if method.mesh == Mesh::Uniform && method.space != Space::Fd4 {
            "fd4"
        } else {
            "fd4 on a uniform mesh, or upwind"
        };
        let message = format!(
            "{} unstable at a wall that diffusion does not rule, whatever the step: errors \
             there can grow without bound; use {cure}",
            if method.space.is_collocation() {
                format!("{} is", method.space)
            } else {
                format!("the one-sided stencils of {} are", method.space)
            }
        );
        warn(WarningCode::UnstableClosure, message);
    }
    warnings
}

pub fn seam_jump(analysis: &Analysis<'_>, method: &Method) -> Option<Warning> {
    (!method.space.is_limited() && analysis.flux_jumps_at_seam()).then(|| {
        let message = format!(
            "a coefficient inside a derivative differs at the two ends of a periodic range, and {} may lose what flows through that jump; make the coefficient periodic{}",
            method.space,
            if analysis.instance.description.has_constraints() { "" } else { ", or use weno5" }
        );
        Warning { code: WarningCode::NotPeriodic, message }
    })
}

/// About how fast the worst mode at a wall grows. The figures have the same source as those of
/// [`WallStability`](crate::method::WallStability).
fn closure_growth(
    analysis: &Analysis<'_>,
    method: &Method,
    grid: &Grid,
    stability: &StabilityLimit,
    spline_closure: usize,
) -> f64 {
    let (frozen, properties) = (&stability.frozen, method.space.properties());
    let of_wall = |axis: usize, side: usize| {
        let (nodes, wall, order) = (&grid[axis], properties.wall, frozen.highest_derivative(axis));
        let peclet = frozen.wall_peclet(axis, side, nodes.spacing(side * (nodes.x.len() - 1)));
        // A spline escapes its limit with a lowered closure, or with the second condition of a fourth derivative.
        let escapes = method.space.is_spline() && (spline_closure < properties.spline_closure || order >= 4);
        let (safe_peclet, share) = match method.mesh {
            _ if wall.is_unconditional => (f64::MAX, 0.0),
            _ if analysis.plan.reflects(axis) => (f64::MAX, 0.1),
            Mesh::Clustered if order > 1 && order % 2 == 1 => {
                (f64::MAX, 1e-3 * f64::from(!method.space.is_collocation()))
            }
            Mesh::Clustered if order > 2 && peclet.is_infinite() && analysis.instance.description.mass.is_some() => {
                (f64::MAX, 0.1)
            }
            // Clustering cures waves and open walls, but not a layer that the first cell misses.
            Mesh::Clustered => (4.0, if peclet.is_finite() { 0.2 } else { 0.0 }),
            _ if wall.growth > 0.0 && !escapes => (wall.peclet_limit, wall.growth),
            _ if wall.grows_slowly && order == 1 => (f64::MAX, 0.2 / nodes.intervals() as f64),
            _ => (f64::MAX, 0.0),
        };
        if peclet > safe_peclet { share * stability.spectral_radius() } else { 0.0 }
    };
    let bounded = (0..grid.dimensions()).filter(|&axis| grid[axis].period.is_none());
    bounded.map(|axis| of_wall(axis, 0).max(of_wall(axis, 1))).fold(0.0, f64::max)
}

/// Whether a scheme multiplies a field's own second derivative by a function of the fields, node by node.
pub fn takes_chain_rule(analysis: &Analysis<'_>, method: &Method) -> bool {
    let rate = &method.form(&analysis.instance.description).rate;
    let is_own = |entry: &Entry| {
        entry.jet.as_field() == Some(entry.output) && entry.jet.order.contains(&2) && !order::is_mixed(entry.jet.order)
    };
    let on = rate.partials.dependences();
    !method.space.is_limited()
        && rate.entries.iter().zip(&rate.partials.outputs).any(|(entry, &partial)| is_own(entry) && on[partial].jet)
}

pub fn degenerate_diffusion(analysis: &Analysis<'_>, method: &Method, (place, t): (Position, f64)) -> Warning {
    let message = format!(
        "diffusion vanishes{} when t = {}: {} can pin the solution there, and converge to a wrong one; {}",
        analysis.instance.at_place(place),
        number(t),
        method.space,
        shock_cure(analysis, "use upwind")
    );
    Warning { code: WarningCode::DegenerateDiffusion, message }
}

/// A step ends at every output time, so close ones can leave a fixed step unused.
pub fn shortened_steps(method: &Method, span: f64, steps: u64) -> Option<Warning> {
    let Stepping::Fixed(dt) = method.stepping else { return None };
    (steps as f64 > (1.5 * span / dt).max(span / dt + 2.5)).then(|| {
        let message = format!(
            "a step ends at every output time, so the steps were {} long on average, not {}; ask for fewer times, or for a shorter step",
            roughly(span / steps as f64),
            number(dt)
        );
        Warning { code: WarningCode::StepShortened, message }
    })
}

/// The other cure for a steep solution, which is worth naming only at a front that is far too thin for the grid.
pub fn or_upwind(analysis: &Analysis<'_>, may_break: bool, peclet: f64) -> String {
    if may_break && peclet > 20.0 {
        format!(", or {}", shock_cure(analysis, "use upwind or weno5"))
    } else {
        String::new()
    }
}

/// The `usual` advice names limited schemes, which take no field without a time derivative.
fn shock_cure(analysis: &Analysis<'_>, usual: &'static str) -> &'static str {
    match analysis.instance.description.has_constraints() {
        true => "add viscosity, since no scheme for shocks takes a field with no time derivative",
        false => usual,
    }
}

/// `peclet` is the largest cell Péclet number seen, and `steepest` the roughest state.
pub fn after_run(
    analysis: &Analysis<'_>,
    method: &Method,
    samples: &Samples,
    peclet: f64,
    steepest: Steepest,
) -> Option<Warning> {
    let description = &*analysis.instance.description;
    if steepest.roughness <= ROUGH {
        return None;
    }
    let name = &description.fields[steepest.field].name;
    let place = format!(
        "{} when t = {}",
        analysis.instance.at_place(samples.grid.position_of(steepest.point)),
        number(steepest.t)
    );
    if method.space.is_limited() {
        // Convection that depends on the fields and has no flux leaves the speed of a shock open.
        let (form, on) = (&description.conservative, description.conservative.rate.partials.dependences());
        let is_open = form.rate.entries.iter().zip(&form.rate.partials.outputs).any(|(entry, &partial)| {
            matches!(entry.jet.source, burgers_ir::Source::Face(face) if matches!(form.faces[face], Face::MeanSlope { .. })) && on[partial].jet
        });
        if !is_open {
            return None;
        }
    }
    let may_break = analysis.may_break_by(steepest.t);
    let message = match peclet {
        ..=2.0 => return None,
        _ if method.space.is_limited() && may_break => {
            let message = format!(
                "a shock forms in {name}{place}, but its speed is not determined: the convection is not the derivative of a \
                 flux; write it as one, or add viscosity"
            );
            return Some(Warning { code: WarningCode::ShockSpeedUndetermined, message });
        }
        f64::INFINITY if may_break => format!(
            "{name} is too steep for the grid{place}, and with no diffusion there the cell Péclet number is infinite: {} \
             oscillates at a shock and may move it at the wrong speed; {}",
            method.space,
            shock_cure(analysis, "use weno5")
        ),
        f64::INFINITY => format!(
            "{name} is too steep for the grid{place}, and {} does not resolve it; refine the grid",
            method.space
        ),
        _ => format!(
            "{name} is too steep for the grid{place}, and the cell Péclet number is {}, above 2: {} oscillates there; \
             refine the grid about {} times{}",
            crate::message::with_digits(peclet, 3),
            method.space,
            roughly((0.5 * peclet).ceil()),
            or_upwind(analysis, may_break, peclet)
        ),
    };
    Some(Warning { code: WarningCode::UnderResolved, message })
}

/// The roughest that a field has been, against the widest range that it has had.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steepest {
    pub roughness: f64,
    pub field: usize,
    pub point: usize,
    pub t: f64,
}
