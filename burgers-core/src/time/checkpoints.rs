//! The state at given times, taken aside, so that the steps of a run are the same with them and without.

use super::within::step_aside;
use super::{Step, Stepper};
use crate::simd::Buffer;
use crate::system::{SolveError, System};

pub struct Checkpoints {
    times: Vec<f64>,
    /// Of the run's own kind, but with a memory of its own.
    stepper: Box<dyn Stepper>,
    state: Buffer,
    taken: Taken,
}

/// The times that were reached, and each field at all of them.
#[derive(Default)]
pub struct Taken {
    pub times: Vec<f64>,
    pub fields: Vec<Vec<f64>>,
}

impl Checkpoints {
    /// Keeps the first `fields` planes of a state of this length.
    pub(super) fn new(times: &[f64], stepper: Box<dyn Stepper>, len: usize, fields: usize) -> Self {
        let taken = Taken { times: Vec::new(), fields: vec![Vec::new(); fields] };
        Self { times: times.to_vec(), stepper, state: Buffer::zeros(len), taken }
    }

    /// Takes those that lie within an accepted step.
    pub(super) fn take_within(&mut self, system: &mut dyn System, step: Step<'_>) -> Result<(), SolveError> {
        while let Some(&t) = self.times.get(self.taken.times.len()).filter(|&&t| t <= step.t + step.h) {
            let part = Step { h: t - step.t, ..step };
            step_aside(&mut *self.stepper, system, part, &mut self.state)?;
            self.taken.times.push(t);
            for (field, values) in self.taken.fields.iter_mut().enumerate() {
                step.tolerance.layout.spans(field).for_each(|span| values.extend_from_slice(&self.state[span]));
            }
        }
        Ok(())
    }

    pub(super) fn into_taken(self) -> Taken {
        self.taken
    }
}
