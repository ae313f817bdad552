//! The stepper, by cost.

use super::Chooser;
use crate::grid::Nodes;
use crate::message::Refusal;
use crate::method::{Mesh, Method, Space, Stepping, Time};
use crate::problem::imposed::Imposed;
use crate::run::limit::StabilityLimit;
use crate::time::region::StabilityRegion;

impl Chooser<'_> {
    /// Frozen at the initial data on these nodes, or at the analysis's where the data cannot be had there.
    pub(super) fn stability(&self, space: Space, axes: &[Nodes]) -> StabilityLimit {
        let (analysis, mut axes) = (self.analysis, axes);
        let values = analysis.instance.initial_values(&analysis.domain, axes).unwrap_or_else(|_| {
            axes = &analysis.axes;
            analysis.values.clone()
        });
        let mut stability = StabilityLimit::new(analysis.instance, space, axes, analysis.duration());
        stability.freeze(analysis.domain.time[0], values.view());
        stability
    }

    /// A method on this grid, and the number of steps past which an explicit one should give way to Rosenbrock's.
    pub fn method(&self, intervals: &[usize], tolerance: f64) -> Result<(Method, f64), Refusal> {
        let request = self.request;
        let stepping = request
            .dt
            .map_or(Stepping::Adaptive { tolerance: request.tolerance.unwrap_or(tolerance) }, Stepping::Fixed);
        let mut method = Method {
            space: self.space,
            time: request.time.unwrap_or(Time::Dopri5),
            mesh: self.mesh,
            intervals: intervals.to_vec(),
            stepping,
            order: request.order.or((request.time == Some(Time::Adomian) && request.dt.is_some()).then_some(4)),
            expand_fluxes: request.space.is_none(),
        };
        if request.time.is_some() {
            return Ok((method, f64::INFINITY));
        }
        if self.space == Space::Fourier && self.analysis.dimensions() > 0 {
            let is_linear = self
                .analysis
                .instance
                .description
                .split
                .as_ref()
                .is_some_and(|split| split.pieces.jets().next().is_none());
            method.time = if self.linear_order() > 1 || is_linear { Time::Etdrk4 } else { Time::Dopri5 };
            return Ok((method, f64::INFINITY));
        }
        // A tight tolerance means a smooth solution, which needs order more than strong stability.
        let is_loose = request.dt.is_some() || request.tolerance.unwrap_or(tolerance) > 2e-6;
        method.time = if self.space.is_limited() && is_loose { Time::Ssprk43 } else { Time::Dopri5 };
        crate::run::pairing::check(self.analysis, &method)?;
        let axes = self.analysis.nodes(self.mesh, intervals)?;
        let stability = self.stability(self.space, &axes);
        let stable_steps = |time| self.span() / stability.stable_step(&StabilityRegion::of(time, 0));
        let mut most_steps = self.span() / request.dt.unwrap_or(1.0);
        if let Stepping::Adaptive { tolerance } = stepping {
            let accurate = self.steps_for_accuracy(&stability, &axes, tolerance);
            most_steps = self.implicit_cost() * accurate;
            if self.fuses_stages() && stable_steps(Time::Dopri5) > 0.6 * accurate {
                (method.time, most_steps) = (Time::Lsrk4, 2.0 * most_steps);
            }
        }
        if self.is_stiff || stable_steps(method.time) > most_steps {
            method.time = Time::Rosenbrock;
        }
        let may_switch = method.time != Time::Rosenbrock && request.dt.is_none();
        Ok((method, if may_switch { 5.0 * most_steps.max(400.0) } else { f64::INFINITY }))
    }

    /// Whether lsrk4 runs in one sweep per stage, with no pulse that its spot checks could miss.
    fn fuses_stages(&self) -> bool {
        let (analysis, [start, end]) = (self.analysis, self.analysis.domain.time);
        let description = &*analysis.instance.description;
        let is_plain = |imposed: &Imposed| imposed.depth == 0 && imposed.condition.fixed.is_some();
        analysis.dimensions() > 0
            && self.mesh == Mesh::Uniform
            && !(self.space.is_limited() || self.space.is_spline())
            && description.mass.is_none()
            && description.expanded.faces.is_empty()
            && analysis.plan.imposed.iter().all(is_plain)
            && !analysis.events(true).centres.iter().any(|&centre| centre > start + 1e-6 * (end - start))
    }

    /// A Rosenbrock step in explicit ones, as measured.
    fn implicit_cost(&self) -> f64 {
        let coupling = (self.analysis.frozen.fields as f64).sqrt();
        match self.analysis.dimensions() {
            0 => 3.0,
            1 if self.analysis.instance.description.mass.is_some() => 3.0,
            1 => coupling * if self.analysis.domain.periodic[0] { 20.0 } else { 12.0 },
            _ => coupling * 200.0,
        }
    }

    /// How many steps the tolerance would take if stability did not matter: from the last run, or else from how far
    /// waves travel.
    fn steps_for_accuracy(&self, stability: &StabilityLimit, axes: &[Nodes], tolerance: f64) -> f64 {
        let frozen = &stability.frozen;
        let cells_crossed = |entry: usize| {
            let axis = (0..axes.len()).find(|&axis| frozen.entries[entry].jet.order == [1 - axis, axis])?;
            // Diffusion brings a long run to rest, most often.
            let most = if self.accumulates() { f64::INFINITY } else { 4.0 * axes[axis].intervals() as f64 };
            Some((frozen.peaks[entry] * self.span() / axes[axis].mean_spacing()).min(most))
        };
        let crossed = (0..frozen.rate_entries).filter_map(cells_crossed).fold(0.0, f64::max);
        let guess = (1e-5 / tolerance).powf(0.2) * (15.0 + self.request.times.len() as f64) + 0.2 * crossed;
        self.accurate_steps.map_or(guess, |(steps, then)| steps * (then / tolerance).powf(0.2))
    }

    /// A tolerance that leaves the error of a lone run to its grid.
    pub fn lone_tolerance(&self) -> f64 {
        let is_low_order = self.request.time.and_then(Time::order).is_some_and(|order| order < 4);
        let usual: f64 = if self.space.is_limited() {
            1e-5
        } else if is_low_order {
            1e-8
        } else {
            1e-9
        };
        let largest = self.analysis.magnitudes.iter().copied().fold(1.0, f64::max);
        self.request.accuracy.map_or(usual, |accuracy| usual.min(1e-3 * accuracy / largest).max(1e-14))
    }
}
