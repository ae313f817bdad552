//! The trapezoid rule, linearized once about the old state: one linear solve per step, and no iteration.

use super::{Step, Stepper, implicit};
use crate::simd::Buffer;
use crate::simd::vector::{Sum, scale};
use crate::system::{Implicit, Solve, SolveError, System};

pub struct CrankNicolson {
    /// Whether each field has its own system, and sees the others through an Euler step.
    lagged: bool,
    right: Buffer,
    before: Buffer,
    euler: Buffer,
}

impl CrankNicolson {
    pub fn new(len: usize, lagged: bool) -> Self {
        Self { lagged, right: Buffer::zeros(len), before: Buffer::zeros(len), euler: Buffer::zeros(len) }
    }
}

/// Linearizes at the new time, and leaves `f` at the old state for the old and the new time in `before` and `after`.
pub fn linearize_step(
    system: &mut dyn Implicit,
    (t, h): (f64, f64),
    y: &mut [f64],
    [before, after]: [&mut [f64]; 2],
) -> Result<(), SolveError> {
    system.forcing(t, y, before);
    if system.info().is_autonomous {
        after.copy_from_slice(before);
    } else {
        system.forcing(t + h, y, after);
    }
    system.linearize(t + h, y)
}

impl Stepper for CrankNicolson {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (system, Step { t, h, y, .. }) = (implicit(system), step);
        out.copy_from_slice(y);
        self.right.fill(0.0);
        linearize_step(system, (t, h), out, [&mut self.before, &mut self.right])?;
        if self.lagged {
            let tail = system.info().layout.len();
            Sum::default().plus(h, &self.before).write_to(step.threads, &mut self.euler);
            self.euler[tail..].copy_from_slice(&self.right[tail..]);
            system.solve_mass(&mut self.euler)?;
            system.add_coupling(1.0, &self.euler, &mut self.right);
        }
        Sum::of(&self.before).add_to(step.threads, &mut self.right);
        scale(&mut self.right, 0.5 * h);
        system.factor(0.5 * h, if self.lagged { Solve::FieldByField } else { Solve::Factored })?;
        system.solve(&mut self.right)?;
        Sum::of(&self.right).add_to(step.threads, out);
        system.settle(t + h, out).map(|()| 0.0)
    }

    fn error_order(&self) -> usize {
        3
    }
}
