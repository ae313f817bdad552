//! The stepper, by cost.

use super::collocation::{DENSE_LINE_COST, EXPONENTIAL_COST};
use super::{Chooser, as_reported};
use crate::grid::{Grid, Nodes};
use crate::message::Refusal;
use crate::method::{EquationForm, Mesh, Method, Space, StepperKind, Stepping, Time};
use crate::problem::imposed::Imposed;
use crate::run::guards::cap_factor;
use crate::run::limit::StabilityLimit;
use crate::run::{Outcome, tolerance_floors};
use crate::time::StepLimit;
use crate::time::region::StabilityRegion;

/// Of Adomian steps of a fixed length: the lowest that is stable for convection.
const FIXED_STEP_ORDER: usize = 4;
/// A tighter tolerance means a smooth solution, which needs order more than strong stability.
const SMOOTH_TOLERANCE: f64 = 2e-6;
/// lsrk4 is taken once stability alone needs this share of the steps that accuracy does.
const STABILITY_BOUND_SHARE: f64 = 0.6;
/// How many fused lsrk4 steps cost one of dopri5.
const FUSED_SPEEDUP: f64 = 2.0;
/// An explicit run has turned stiff at this many times the steps that an implicit one would cost, or `FEW_STEPS`.
const STIFF_FACTOR: f64 = 5.0;
/// Explicit steps that are this many times as short as stable ones are set by accuracy.
const BELOW_STABLE: f64 = 1.5;
/// So few steps are cheap by any method.
const FEW_STEPS: f64 = 400.0;
/// A Rosenbrock step in explicit ones, for an ODE, or on a line where those solve with a mass matrix too.
const SOLVING_ANYWAY_COST: f64 = 3.0;
/// The steps that a solution with no fast waves takes at `TYPICAL_TOLERANCE`, besides one per output time.
const TYPICAL_STEPS: f64 = 15.0;
/// Other tolerances are scaled from this one.
const TYPICAL_TOLERANCE: f64 = 1e-5;
/// Steps of order five grow in number as this power of the accuracy.
const STEP_EXPONENT: f64 = 0.2;
/// The further steps for each cell that a wave crosses.
const STEPS_PER_CELL: f64 = 0.2;
/// Diffusion most often brings a run to rest before a wave has crossed the domain this many times.
const DAMPED_CROSSINGS: f64 = 4.0;
/// The tolerance of a lone run with a limited scheme, whose error at a shock is far larger.
const LIMITED_TOLERANCE: f64 = 1e-5;
/// That of other lone runs, with steppers below fourth order.
const LOW_ORDER_TOLERANCE: f64 = 1e-8;
/// And with the rest.
const HIGH_ORDER_TOLERANCE: f64 = 1e-9;
/// The tolerance of a lone run is at most this share of an accuracy that is asked for.
const ACCURACY_SHARE: f64 = 1e-3;
/// Rounding keeps a tighter one from being met.
const TIGHTEST_LONE_TOLERANCE: f64 = 1e-14;

impl Chooser<'_> {
    /// Frozen at the initial data on these nodes, or at the analysis's where the data cannot be had there.
    pub(super) fn stability(&self, space: Space, grid: &Grid) -> StabilityLimit {
        let (analysis, mut grid) = (self.analysis, grid);
        let values = analysis.instance.initial_values(&analysis.domain, grid).unwrap_or_else(|_| {
            grid = &analysis.grid;
            analysis.values.clone()
        });
        let mut stability = StabilityLimit::new(analysis.instance, space, grid, analysis.duration());
        stability.freeze(analysis.domain.time[0], values.view());
        stability
    }

    /// A method on this grid, and the number of steps past which an explicit one should give way to Rosenbrock's.
    pub fn method(&self, intervals: &[usize], tolerance: f64) -> Result<(Method, f64), Refusal> {
        let (request, description) = (self.request, &*self.analysis.instance.description);
        let tolerance = request.tolerance.unwrap_or_else(|| as_reported(tolerance));
        let stepping = request.dt.map_or(Stepping::Adaptive { tolerance }, Stepping::Fixed);
        let can_expand =
            self.space.properties().form == EquationForm::Written && description.written != description.expanded;
        let mut method = Method {
            space: self.space,
            time: request.time.unwrap_or(Time::Dopri5),
            mesh: self.mesh,
            intervals: intervals.to_vec(),
            stepping,
            order: request
                .order
                .or((request.time == Some(Time::Adomian) && request.dt.is_some()).then_some(FIXED_STEP_ORDER)),
            expand_fluxes: can_expand && (request.expand_fluxes || request.space.is_none()),
            project: false,
            max_dt: request.max_dt,
            scales: self.scales(request.scales.as_deref().unwrap_or_default()),
        };
        if request.time.is_some() {
            return Ok((method, f64::INFINITY));
        }
        if description.has_memory() {
            return Ok((Method { time: Time::Rosenbrock, ..method }, f64::INFINITY));
        }
        if self.space.is_spectral() && self.analysis.dimensions() > 0 {
            let is_linear = description.split.as_ref().is_some_and(|split| split.pieces.jets().next().is_none());
            method.time = if self.linear_order() > 1 || is_linear { Time::Etdrk4 } else { Time::Dopri5 };
            return Ok((method, f64::INFINITY));
        }

        // An explicit stage solves the constraints, at nearly the cost of an implicit one.
        if description.has_constraints() {
            return Ok((Method { time: Time::Rosenbrock, ..method }, f64::INFINITY));
        }

        let is_loose = request.dt.is_some() || tolerance > SMOOTH_TOLERANCE;
        method.time = if self.space.is_limited() && is_loose { Time::Ssprk43 } else { Time::Dopri5 };
        crate::run::pairing::check(self.analysis, &method)?;
        let grid = self.analysis.nodes(self.mesh, intervals)?;
        let stability = self.stability(self.space, &grid);
        let stable_steps = |time| self.span() / stability.stable_step(&StabilityRegion::of(time, 0));
        let mut most_steps = self.span() / request.dt.unwrap_or(1.0);
        if let Stepping::Adaptive { tolerance } = stepping {
            let accurate = self.steps_for_accuracy(&stability, &grid, tolerance);
            most_steps = self.implicit_cost() * accurate;
            if self.fuses_stages(self.span() / stable_steps(Time::Lsrk4))
                && stable_steps(Time::Dopri5) > STABILITY_BOUND_SHARE * accurate
            {
                (method.time, most_steps) = (Time::Lsrk4, FUSED_SPEEDUP * most_steps);
            }
        }
        if self.is_stiff || stable_steps(method.time) > most_steps {
            method.time = if self.suits_exponential_steps() { Time::Etdrk4 } else { Time::Rosenbrock };
        }
        let may_switch = !matches!(method.time, Time::Rosenbrock | Time::Etdrk4) && request.dt.is_none();
        Ok((method, if may_switch { STIFF_FACTOR * most_steps.max(FEW_STEPS) } else { f64::INFINITY }))
    }

    /// Learns from a finished run how many steps accuracy takes. With no diffusion, short waves last and can take far more
    /// than the guess, which an explicit run shows by steps well below its stable ones.
    pub(super) fn note_steps(&mut self, outcome: &Outcome, tolerance: f64) {
        let (time, steps) = (outcome.method.time, (outcome.stats.steps + outcome.stats.rejected) as f64);
        let stable_steps = || {
            self.span() / self.stability(self.space, &outcome.samples.grid).stable_step(&StabilityRegion::of(time, 0))
        };
        let is_explicit = time.properties().kind == StepperKind::Explicit;
        if time == Time::Rosenbrock {
            self.accurate_steps = Some((steps, tolerance));
        } else if is_explicit && self.accumulates() && steps > FEW_STEPS && steps > BELOW_STABLE * stable_steps() {
            self.accurate_steps = Some((steps / BELOW_STABLE, tolerance));
        }
    }

    /// [`Method::scales`] for fields of these magnitudes.
    pub(super) fn scales(&self, magnitudes: &[f64]) -> Vec<f64> {
        let mut floors = tolerance_floors(self.analysis, magnitudes);
        floors.truncate(if floors.iter().all(|&floor| floor == 1.0) { 0 } else { self.analysis.instance.own_fields() });
        floors
    }

    /// Whether lsrk4 runs in one sweep per stage, and a stable `step` is short enough to see the data.
    fn fuses_stages(&self, step: f64) -> bool {
        let analysis = self.analysis;
        let description = &*analysis.instance.description;
        let is_dirichlet = |imposed: &Imposed| imposed.depth == 0 && imposed.condition.fixed.is_some();
        analysis.dimensions() > 0
            && (self.mesh == Mesh::Uniform || self.space.is_collocation())
            && !(self.space.is_limited() || self.space.is_spline())
            && description.mass.is_none()
            && description.expanded.faces.is_empty()
            && analysis.plan.imposed.iter().all(is_dirichlet)
            && step <= cap_factor(Time::Lsrk4) * analysis.step_caps().shortest()
    }

    /// A step that stiffness does not limit, in explicit ones.
    pub(super) fn implicit_cost(&self) -> f64 {
        let (analysis, coupling) = (self.analysis, (self.analysis.coupled_fields() as f64).sqrt());
        match analysis.dimensions() {
            0 => SOLVING_ANYWAY_COST,
            1 if analysis.instance.description.mass.is_some() => SOLVING_ANYWAY_COST,
            1 if self.space.is_collocation() => coupling * DENSE_LINE_COST,
            _ if self.suits_exponential_steps() => EXPONENTIAL_COST,
            _ if analysis.domain.periodic[0] => coupling * self.tuning.periodic_implicit_cost,
            _ => coupling * self.tuning.implicit_cost,
        }
    }

    /// How many steps the tolerance would take if stability did not matter: from the last run, or else from how far
    /// waves travel.
    fn steps_for_accuracy(&self, stability: &StabilityLimit, grid: &Grid, tolerance: f64) -> f64 {
        let cells_crossed = |(axis, nodes): (usize, &Nodes)| {
            let most = if self.accumulates() { f64::INFINITY } else { DAMPED_CROSSINGS * nodes.intervals() as f64 };
            (stability.frozen.largest_speed(axis) * self.span() / nodes.mean_spacing()).min(most)
        };
        let crossed = grid.iter().enumerate().map(cells_crossed).fold(0.0, f64::max);
        let scaled = |steps: f64, then: f64| steps * (then / tolerance).powf(STEP_EXPONENT);
        let guess = self.typical_steps(tolerance) + STEPS_PER_CELL * crossed;
        self.accurate_steps.map_or(guess, |(steps, then)| scaled(steps, then))
    }

    /// The steps of a solution with no fast waves.
    pub(super) fn typical_steps(&self, tolerance: f64) -> f64 {
        (TYPICAL_STEPS + self.request.times.len() as f64) * (TYPICAL_TOLERANCE / tolerance).powf(STEP_EXPONENT)
    }

    /// A tolerance that leaves the error of a lone run to its grid.
    pub fn lone_tolerance(&self) -> f64 {
        let is_low_order = self.request.time.and_then(Time::order).is_some_and(|order| order < 4);
        let usual: f64 = if self.space.is_limited() {
            LIMITED_TOLERANCE
        } else if is_low_order {
            LOW_ORDER_TOLERANCE
        } else {
            HIGH_ORDER_TOLERANCE
        };
        let largest = self.analysis.magnitudes.iter().copied().fold(1.0, f64::max);
        self.request
            .accuracy
            .map_or(usual, |accuracy| usual.min(ACCURACY_SHARE * accuracy / largest).max(TIGHTEST_LONE_TOLERANCE))
    }
}
