//! Keeps adaptive steps just inside the limit of stability, which their error alone would find only by crossing it.

use super::region::StabilityRegion;
use super::{Step, StepLimit, Stepper};
use crate::system::{SolveError, System};

/// The limit of stability moves with the solution, but slowly.
const STEPS_PER_LIMIT: usize = 150;
const SHARE_OF_LIMIT: f64 = 0.95;

pub struct WithinLimit {
    inner: Box<dyn Stepper>,
    stability: Box<dyn StepLimit>,
    region: StabilityRegion,
    /// The longest stable step, and the count of steps at which it is next worked out.
    limit: f64,
    due: usize,
    /// Since the last restart.
    steps: usize,
}

impl WithinLimit {
    pub fn new(inner: Box<dyn Stepper>, stability: Box<dyn StepLimit>, region: StabilityRegion) -> Self {
        Self { inner, stability, region, limit: 0.0, due: 0, steps: 0 }
    }
}

impl Stepper for WithinLimit {
    fn release(&mut self) {
        self.inner.release();
    }

    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        self.inner.attempt(system, step, out)
    }

    fn error_order(&self) -> usize {
        self.inner.error_order()
    }

    fn shorten(&mut self, system: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        if self.steps >= self.due {
            self.stability.update(step.t, &system.info().layout, step.y);
            self.limit = SHARE_OF_LIMIT * self.stability.stable_step(&self.region);
            self.due = self.steps + STEPS_PER_LIMIT.max(self.steps / 8);
        }
        Ok(step.h.min(self.limit))
    }

    fn accept(&mut self) {
        self.inner.accept();
        self.steps += 1;
    }

    fn restart(&mut self) {
        self.inner.restart();
        (self.steps, self.due) = (0, 0);
    }
}
