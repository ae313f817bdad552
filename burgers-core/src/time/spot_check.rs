//! Adaptive steps for a method with no estimate of its own, at little more than the cost of fixed ones.
//!
//! Steps near the limit of stability are short against the solution's own time scales, so their error changes slowly.
//! It is then enough to measure it now and then, and to hold the step in between.

use super::doubling::Doubling;
use super::region::StabilityRegion;
use super::{Step, StepLimit, Stepper};

use crate::system::{SolveError, System};

const MOST_UNCHECKED: f64 = 40.0;
/// The limit of stability moves with the solution, but slowly.
const STEPS_PER_LIMIT: usize = 150;

pub struct SpotChecked {
    doubling: Doubling,
    stability: Box<dyn StepLimit>,
    region: StabilityRegion,
    /// The longest stable step, and the count of steps at which it is next worked out.
    limit: f64,
    due: usize,
    /// Since the last restart.
    steps: usize,
    /// The length and the error of the step last measured, and how many more may go by it.
    measured: (f64, f64),
    unchecked: usize,
}

impl SpotChecked {
    pub fn new(doubling: Doubling, stability: Box<dyn StepLimit>, region: StabilityRegion) -> Self {
        Self { doubling, stability, region, limit: 0.0, due: 0, steps: 0, measured: (0.0, 0.0), unchecked: 0 }
    }
}

impl Stepper for SpotChecked {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (held, error) = self.measured;
        if self.unchecked > 0 && step.h > 0.45 * held {
            self.unchecked -= 1;
            return self.doubling.inner.attempt(system, Step { estimate: false, ..step }, out).map(|_| error);
        }
        self.unchecked = 0;
        let of_halves = self.doubling.attempt(system, step, out)?;
        if step.h < 0.2 * self.limit {
            return Ok(of_halves);
        }
        // The steps that follow are whole ones.
        let error = of_halves * self.doubling.divisor();
        if error <= 1.0 {
            self.measured = (step.h, error);
            self.unchecked = ((10.0 / error.sqrt()).min(MOST_UNCHECKED) as usize).min(2 + 2 * self.steps);
        }
        Ok(error)
    }

    fn error_order(&self) -> usize {
        self.doubling.error_order()
    }

    fn shorten(&mut self, system: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        if self.unchecked > 0 {
            return Ok(step.h.min(self.measured.0));
        }
        if self.steps >= self.due {
            self.stability.update(step.t, &system.info().layout, step.y);
            self.limit = 0.95 * self.stability.stable_step(&self.region);
            self.due = self.steps + STEPS_PER_LIMIT.max(self.steps / 8);
        }
        Ok(step.h.min(self.limit))
    }

    fn accept(&mut self) {
        self.steps += 1;
    }

    fn restart(&mut self) {
        (self.steps, self.due, self.unchecked) = (0, 0, 0);
    }
}
