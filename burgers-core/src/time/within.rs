//! The states inside a step that has passed its test, for the search for events.

use super::{Step, Stepper};
use crate::simd::Buffer;
use crate::system::{SolveError, System};

/// Looks through a step, and returns the time at which the run stops, if that is inside it.
pub type Watch<'a> = dyn FnMut(&mut Within<'_>) -> Result<Option<f64>, SolveError> + 'a;

/// What gives those states.
pub struct Aside {
    /// Takes a part of the step again; `None` if the run's own stepper has dense output.
    pub stepper: Option<Box<dyn Stepper>>,
    pub state: Buffer,
}

pub struct Within<'a> {
    pub(super) system: &'a mut dyn System,
    pub(super) stepper: &'a dyn Stepper,
    pub(super) aside: &'a mut Aside,
    pub(super) step: Step<'a>,
    /// The time and the state that the step ends at.
    pub(super) end: (f64, &'a [f64]),
}

impl Within<'_> {
    pub fn span(&self) -> [f64; 2] {
        [self.step.t, self.end.0]
    }

    /// Counts nominal seconds as the run's.
    pub fn charge(&mut self, work: f64) {
        self.system.info_mut().work.seconds += work;
    }

    pub fn at(&mut self, t: f64) -> Result<&[f64], SolveError> {
        let (part, Aside { stepper, state }) = (Step { h: t - self.step.t, ..self.step }, &mut *self.aside);
        match stepper {
            _ if t >= self.end.0 => return Ok(self.end.1),
            _ if t <= self.step.t => return Ok(self.step.y),
            Some(stepper) => step_aside(&mut **stepper, self.system, part, state)?,
            None => {
                self.stepper.interpolate(self.step, self.end.1, part.h / self.step.h, state);
                self.system.complete(t, state)?;
            }
        }
        Ok(state)
    }
}

/// Takes a part of an accepted step with a stepper that has a memory of its own.
pub(super) fn step_aside(
    stepper: &mut dyn Stepper,
    system: &mut dyn System,
    part: Step<'_>,
    out: &mut [f64],
) -> Result<(), SolveError> {
    stepper.restart();
    if part.estimate {
        // Series steps do most of their work in choosing a length. A part of an accepted step is short enough.
        stepper.shorten(system, part)?;
    }
    stepper.attempt(system, part, out).map(drop)
}
