//! Looks at a run on elements now and then, and says why it failed.

use super::march::ElementMarch;
use super::{Task, most_elements};
use crate::analysis::Analysis;
use crate::analysis::frozen::Frozen;
use crate::grid::Position;
use crate::grid::layout::Planes;
use crate::message::{Cause, Failure, number, roughly};
use crate::run::diagnostics;
use crate::simd::vector::bounds;
use crate::system::SolveError;
use crate::time::march::Halt;

/// The coefficients are frozen anew at most this often in a run, and at least after this many steps.
const LOOKS: f64 = 16.0;
const STEPS_BETWEEN_LOOKS: u64 = 200;
/// The nominal seconds between calls of the monitor.
const MONITOR_PERIOD: f64 = 1e-3;

pub struct ElementDiagnostics<'a> {
    pub analysis: &'a Analysis<'a>,
    task: Task<'a>,
    /// The fields on the nodes of the analysis, and the coefficients frozen there.
    values: Planes,
    frozen: Frozen,
    /// The time and the step of the next look, and the work at which the monitor is next called.
    next_look: (f64, u64),
    next_call: f64,
    first_ranges: Vec<f64>,
    /// Where and when diffusion first vanished.
    pub degenerated: Option<(Position, f64)>,
}

impl<'a> ElementDiagnostics<'a> {
    pub(super) fn new(analysis: &'a Analysis<'a>, task: Task<'a>, march: &mut ElementMarch<'_>) -> Self {
        let mut fresh = Self {
            analysis,
            task,
            values: analysis.values.clone(),
            frozen: Frozen::new(analysis.instance, &analysis.grid),
            next_look: (0.0, 0),
            next_call: 0.0,
            first_ranges: march.allowance.ranges.clone(),
            degenerated: None,
        };
        fresh.freeze(march);
        fresh
    }

    fn freeze(&mut self, march: &mut ElementMarch<'_>) {
        let t = march.t();
        for field in 0..march.elements.fields {
            self.values.row_mut(field, 0).copy_from_slice(&march.elements.sample(field, &self.analysis.grid[0].x));
        }
        self.frozen.update(t, self.values.view());
        for (field, diffusion) in march.allowance.diffusion.iter_mut().enumerate() {
            *diffusion = [self.frozen.least_second_derivative(field, field), self.frozen.thinnest_layer(field)];
            march.allowance.weakest_diffusion[field] =
                [self.frozen.weakest_diffusion(field), self.frozen.reaction_length(field)];
        }
        for (velocity, field) in self.analysis.instance.description.fields.iter().enumerate() {
            let speed = |owner: usize| (owner, self.frozen.least_second_derivative(velocity, owner).sqrt());
            march.allowance.waves[velocity] = field.velocity_of.map(speed);
        }
        if self.degenerated.is_none() {
            self.degenerated = self.frozen.inner_degenerate_place(t).map(|place| (place, t));
        }
        self.next_look = (t + self.analysis.duration() / LOOKS, march.steps + STEPS_BETWEEN_LOOKS);
        march.system.work.seconds += 5e-6 * march.elements.fields as f64;
    }

    /// Fails if the run is interrupted, too costly or no longer well posed.
    pub fn look(&mut self, march: &mut ElementMarch<'_>) -> Result<(), Failure> {
        let (work, t, [start, _]) = (march.system.work.seconds, march.t(), self.analysis.domain.time);
        let (fail, end) =
            (|cause, message| Err(Failure { cause, message }), self.task.times[self.task.times.len() - 1]);
        if work >= self.next_call {
            self.next_call = work + MONITOR_PERIOD;
            if self.task.monitor.is_some_and(|monitor| !monitor.proceed((t - start) / (end - start))) {
                return fail(Cause::Interrupted, format!("interrupted at t = {}", number(t)));
            }
            if let Some(failure) = self.shock(march) {
                return Err(failure);
            }
        }
        if work > self.task.most_work {
            return fail(Cause::Exhausted, format!("the budget ran out at t = {}; raise `--budget`", number(t)));
        }
        if march.elements.count() > most_elements(self.analysis) {
            let message = format!(
                "the run stopped at t = {}: {} elements do not resolve the solution; loosen `--tol`, or use another scheme",
                number(t),
                most_elements(self.analysis)
            );
            return fail(Cause::Exhausted, message);
        }
        if t >= self.next_look.0 || march.steps >= self.next_look.1 || t >= end {
            self.freeze(march);
            return diagnostics::lost_posedness(self.analysis, &self.frozen, t).map_or(Ok(()), Err);
        }
        Ok(())
    }

    /// A field that is carried but does not diffuse, and jumps within one of the narrowest elements.
    fn shock(&self, march: &ElementMarch<'_>) -> Option<Failure> {
        let (elements, instance) = (&march.elements, self.analysis.instance);
        let narrowest = (0..elements.count()).filter(|&element| elements.may_hold_jump(element));
        let jumps = |&(element, field): &(usize, usize)| {
            let [low, high] = bounds(&*elements.nodal(element, field));
            high - low > 1e-5 * march.allowance.ranges[field] && self.frozen.is_inviscid(field)
        };
        let (element, field) =
            narrowest.flat_map(|element| (0..elements.fields).map(move |field| (element, field))).find(jumps)?;
        let message = format!(
            "the run stopped at t = {}: {} has a shock{}, and elements resolve only fronts that diffusion holds open; use weno5",
            number(march.t()),
            instance.description.fields[field].name,
            instance.at_place([elements.edges[element], 0.0, 0.0])
        );
        Some(Failure { cause: Cause::Stalled, message })
    }

    pub fn diagnose(&mut self, march: &mut ElementMarch<'_>, halt: Halt) -> Failure {
        let (instance, when) = (self.analysis.instance, number(march.t()));
        let growth = |field: usize| march.allowance.extent(field).0 / self.first_ranges[field];
        if let Some(field) = (0..instance.own_fields()).find(|&field| growth(field) > 1e3) {
            let (name, size) = (&instance.description.fields[field].name, roughly(march.allowance.extent(field).1));
            let message =
                format!("the solution blows up at t = {when}: {name} grows without bound, and had reached {size}");
            return Failure { cause: Cause::BlowUp, message };
        }
        self.freeze(march);
        if let Some(failure) =
            diagnostics::lost_posedness(self.analysis, &self.frozen, march.t()).or_else(|| self.shock(march))
        {
            return failure;
        }
        let (cause, reason) = match halt {
            Halt::TooManySteps => (Cause::Exhausted, "that is the limit on steps"),
            Halt::Failed(SolveError::Walls) => {
                (Cause::Stalled, "the boundary conditions have no solution near the values at the wall")
            }
            Halt::Failed(SolveError::NotFinite) | Halt::Underflow(Some(SolveError::NotFinite)) => (
                Cause::Domain,
                "a term of the equations is not finite there, as when the argument of a root or a logarithm turns negative",
            ),
            _ => (
                Cause::Stalled,
                "the steps shrank to nothing, so the solution or its data are singular there, or the tolerance is below rounding",
            ),
        };
        Failure { cause, message: format!("the run stopped at t = {when}: {reason}") }
    }
}
