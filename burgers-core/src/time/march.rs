//! The one time loop.

use super::controller::{Controller, Verdict};
use super::{Step, Stepper, Tolerance};
use crate::simd::Buffer;
use crate::simd::vector::{flush_and_measure, max_abs};
use crate::system::{SolveError, System};

/// In one run, rejected ones included.
pub const MAX_STEPS: u64 = 100_000_000;

/// Why the loop stopped short of its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    /// The work, or the size of the solution, passed the mark that the caller set; it may go on.
    Pause,
    /// A fixed step could not be taken.
    Failed(SolveError),
    /// Adaptive steps shrank to the rounding of time; with the last error met, if that was the cause.
    Underflow(Option<SolveError>),
    TooManySteps,
}

/// Times between the steps at which the state is wanted, and who takes it.
pub struct Dense<'a> {
    pub times: &'a [f64],
    pub take: &'a mut dyn FnMut(f64, &[f64]),
}

pub struct March {
    pub system: Box<dyn System>,
    pub stepper: Box<dyn Stepper>,
    pub controller: Box<dyn Controller>,
    pub tolerance: Tolerance,
    pub is_adaptive: bool,
    pub t: f64,
    /// The last good state, which is complete.
    pub y: Buffer,
    pub candidate: Buffer,
    /// For dense output.
    pub between: Buffer,
    /// Smaller values are set to zero, before they can decay into slow subnormal numbers.
    pub negligible: f64,
    /// The shortest step that still moves time on.
    pub shortest: f64,
    pub pause_at_work: f64,
    pub pause_at_size: f64,
    /// The largest magnitude in the state, and the length of the step that led to it.
    pub size: f64,
    pub last_step: f64,
    /// The largest magnitude of each field so far, as far as [`Self::follow_fields`] has looked.
    pub peaks: Vec<f64>,
    pub steps: u64,
    pub rejected: u64,
}

impl March {
    pub fn advance_to(&mut self, target: f64, dense: &mut Dense<'_>) -> Result<(), Halt> {
        while self.t < target {
            let (h, lands, error) = self.attempt(target);
            let end = if lands { target } else { self.t + h };
            match self.controller.judge(
                h,
                lands.then_some(target),
                self.stepper.error_order(),
                error.map(|(error, _)| error),
            ) {
                Verdict::Accept => self.commit(h, end, error.map_or(0.0, |(_, size)| size), dense)?,
                Verdict::Retry => self.rejected += 1,
                Verdict::GiveUp(cause) => return Err(Halt::Failed(cause)),
            }
            if !lands && h <= self.shortest.max(8.0 * f64::EPSILON * self.t.abs()) {
                return Err(Halt::Underflow(error.err()));
            }
            if self.steps + self.rejected >= MAX_STEPS {
                return Err(Halt::TooManySteps);
            }
            if self.system.info().work.seconds >= self.pause_at_work || self.size >= self.pause_at_size {
                return Err(Halt::Pause);
            }
        }
        Ok(())
    }

    /// Returns the length tried, whether it lands on `target`, and the attempt's error and size.
    fn attempt(&mut self, target: f64) -> (f64, bool, Result<(f64, f64), SolveError>) {
        let (t, h) = (self.t, self.controller.proposal(self.t));
        let step = Step { t, h, y: &self.y, tolerance: &self.tolerance, estimate: self.is_adaptive };
        let h = match self.is_adaptive.then(|| self.stepper.shorten(&mut *self.system, step)) {
            Some(Err(cause)) => return (h, false, Err(cause)),
            Some(Ok(shorter)) => shorter,
            None => h,
        };
        let (h, lands) = self.controller.fit(t, h, target - t);
        let error = self.stepper.attempt(&mut *self.system, Step { h, ..step }, &mut self.candidate);
        let size = flush_and_measure(&mut self.candidate, self.negligible);
        let outcome =
            error.and_then(|error| if size.is_finite() { Ok((error, size)) } else { Err(SolveError::NotFinite) });
        (h, lands, outcome)
    }

    fn commit(&mut self, h: f64, end: f64, size: f64, dense: &mut Dense<'_>) -> Result<(), Halt> {
        while let Some((&t, later)) = dense.times.split_first().filter(|(t, _)| **t <= end) {
            let step = Step { t: self.t, h, y: &self.y, tolerance: &self.tolerance, estimate: true };
            self.stepper.interpolate(step, &self.candidate, (t - self.t) / h, &mut self.between);
            self.system.complete(t, &mut self.between).map_err(Halt::Failed)?;
            (dense.take)(t, &self.between);
            dense.times = later;
        }
        self.stepper.accept();
        std::mem::swap(&mut self.y, &mut self.candidate);
        (self.t, self.size, self.last_step, self.steps) = (end, size, h, self.steps + 1);
        self.follow_fields();
        Ok(())
    }

    /// A small seed is held to its own size, since its errors grow with it; so its floor must rise as it does. An ODE
    /// costs nothing to look at, and may be far from its peak at every output.
    fn follow_fields(&mut self) {
        let Tolerance { layout, floors, .. } = &mut self.tolerance;
        for (field, (floor, peak)) in floors.iter_mut().zip(&mut self.peaks).enumerate() {
            if *floor < 1.0 || layout.points() == 1 {
                *peak = (0..layout.shape[0]).map(|row| max_abs(&self.y[layout.row(field, row)])).fold(*peak, f64::max);
                *floor = Tolerance::floor_for(floor.max(*peak));
            }
        }
    }
}
