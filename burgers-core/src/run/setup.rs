//! A method's system and its initial state.

use super::stops::first_window;
use super::{constraints, pairing};
use crate::analysis::Analysis;
use crate::grid::Grid;
use crate::message::Refusal;
use crate::method::{Method, Space, Time};
use crate::problem::diffusion::Diffusion;
use crate::problem::projection::Projection;
use crate::problem::stand_ins::StandIns;
use crate::run::limit::StabilityLimit;
use crate::simd::Buffer;
use crate::simd::vector::flush_and_measure;
use crate::space::faces::FaceWalls;
use crate::space::reconstruct::Ends;
use crate::system::{Bordered, FourierSystem, StencilOptions, StencilSystem, System};
use crate::time::StepLimit;

/// A method's system, with its complete initial state.
pub struct Setup<S: ?Sized> {
    pub grid: Grid,
    pub spline_closure: usize,
    pub y: Buffer,
    /// Frozen at that state.
    pub stability: StabilityLimit,
    pub system: Box<S>,
}

pub(super) fn unmet_conditions(analysis: &Analysis<'_>) -> Refusal {
    let help =
        "check that they are finite at the start, independent of each other, and can be solved for the wall's values";
    let refusal = Refusal::new("the boundary conditions cannot be met at the initial time", help);
    let free = analysis.plan.imposed.iter().min_by_key(|imposed| imposed.condition.fixed.is_some());
    free.map_or(refusal.clone(), |imposed| refusal.at(&imposed.condition.span))
}

impl Setup<dyn System> {
    pub fn new(analysis: &Analysis<'_>, method: &Method) -> Result<Self, Refusal> {
        Self::projected(analysis, method, &Projection::default())
    }

    pub fn projected(analysis: &Analysis<'_>, method: &Method, projection: &Projection) -> Result<Self, Refusal> {
        Self::with(analysis, method, projection, |grid, options| match &analysis.instance.description.split {
            Some(split) if method.space.is_spectral() && grid.dimensions() > 0 => {
                Ok(Box::new(FourierSystem::new(analysis.instance, split, grid)))
            }
            _ if analysis.instance.description.has_constraints() => {
                Ok(Box::new(constraints::system(analysis, grid, method.space)))
            }
            _ => {
                let (instance, imposed) = (analysis.instance, &analysis.plan.imposed);
                let mut system = StencilSystem::new(instance, grid, imposed, options);
                let mut has_modes =
                    || Diffusion::of_fields(instance, imposed).is_ok_and(|own| system.diagonalize(&own));
                if method.time == Time::Etdrk4 && !has_modes() {
                    let message = "etdrk4 cannot step this grid: its diffusion has no basis of real modes";
                    return Err(Refusal::new(message, "use `--time rosenbrock`"));
                }
                let system = system.with_corrections(&projection.sources);
                if instance.description.stand_ins.is_empty() {
                    return Ok(Box::new(system));
                }
                let stand_ins = StandIns::new(instance, &analysis.domain, grid, method.space, analysis.interfaces())?;
                Ok(Box::new(Bordered::new(system, stand_ins, instance, imposed)))
            }
        })
    }
}

impl<S: System + ?Sized> Setup<S> {
    pub fn with(
        analysis: &Analysis<'_>,
        method: &Method,
        projection: &Projection,
        build: impl FnOnce(&Grid, &StencilOptions) -> Result<Box<S>, Refusal>,
    ) -> Result<Self, Refusal> {
        if method.space == Space::Elements && analysis.dimensions() > 0 {
            return Err(Refusal::new(
                "elements change as a run goes, so they make no one system of equations",
                "use fd8",
            ));
        }
        pairing::check(analysis, method)?;
        let grid = analysis.nodes(method.mesh, &method.intervals)?;
        if grid
            .iter()
            .any(|nodes| nodes.x.windows(2).any(|pair| pair[1] - pair[0] <= 4.0 * f64::EPSILON * pair[0].abs()))
        {
            let help = "use fewer intervals, or move the domain so that its thinnest layer is at zero";
            return Err(Refusal::new(
                "the cells of this mesh are narrower than the rounding of their coordinates",
                help,
            ));
        }
        let (spline_closure, start) = (pairing::spline_closure(analysis, method), analysis.domain.time[0]);
        let mut system = build(&grid, &stencil_options(analysis, method, spline_closure))?;
        let (layout, mut y) = (system.info().layout, Buffer::zeros(system.info().len));
        let values = analysis.instance.initial_values(&analysis.domain, &grid)?;
        for (to, from) in layout.all_spans().zip(values.layout.all_spans()) {
            y[to].copy_from_slice(&values[from]);
        }
        drop(values);
        for (field, values) in &projection.initial {
            values.iter().for_each(|&(node, value)| y[layout.at(*field, layout.shape.node(node))] = value);
        }
        system.info_mut().window = first_window(analysis);
        if system.complete_after_jump(start, &mut y).is_err()
            || !flush_and_measure(system.info().threads, &mut y, 0.0).is_finite()
        {
            return Err(constraints::no_start(analysis).unwrap_or_else(|| unmet_conditions(analysis)));
        }
        let mut stability = StabilityLimit::new(analysis.instance, method.space, &grid, analysis.duration());
        stability.update(start, &layout, &y);
        Ok(Self { grid, spline_closure, y, stability, system })
    }
}

fn stencil_options(analysis: &Analysis<'_>, method: &Method, spline_closure: usize) -> StencilOptions {
    let ends = |axis: usize| match analysis.domain.periodic[axis] {
        true => Ends::Periodic,
        false if analysis.plan.reflects(axis) => Ends::Quadratic,
        false => Ends::Quartic,
    };
    let Method { space, expand_fluxes, mesh, .. } = *method;
    let fluxes = analysis.plan.stopped.iter().chain(analysis.plan.imposed.fluxes().map(|(_, flux)| flux));
    StencilOptions {
        space,
        expand_fluxes,
        mesh,
        spline_closure,
        ends: FaceWalls {
            ends: (0..analysis.dimensions()).map(ends).collect(),
            fluxes: fluxes.filter(|_| space.is_limited()).cloned().collect(),
        },
        open: analysis.plan.open.clone(),
    }
}
