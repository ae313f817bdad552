//! The backward differentiation formula of order two on uneven steps, solved by Newton's method. The first step is
//! backward Euler.

use super::{Step, Stepper, implicit};
use crate::simd::Buffer;
use crate::simd::vector::{Sum, scale};
use crate::system::{Implicit, Solve, SolveError, System};

const NEWTON_STEPS: usize = 60;
/// Past this many, a limiter is flipping between branches, and halved updates settle it.
const UNDAMPED_STEPS: usize = 12;

pub struct Bdf2 {
    /// The change of state and the length of the attempt, and of the two steps before.
    history: [(Buffer, f64); 3],
    known: usize,
    base: Buffer,
    update: Buffer,
}

impl Bdf2 {
    pub fn new(len: usize) -> Self {
        let history = [0, 1, 2].map(|_| (Buffer::zeros(len), 0.0));
        Self { history, known: 0, base: Buffer::zeros(len), update: Buffer::zeros(len) }
    }

    /// Solves `M (y - base) = γ F(t, y)` from the `y` given.
    fn newton(
        &mut self,
        system: &mut dyn Implicit,
        step: Step<'_>,
        gamma: f64,
        y: &mut [f64],
    ) -> Result<(), SolveError> {
        let (t, settled) =
            (step.t + step.h, if step.estimate { (0.01 * step.tolerance.tolerance).max(1e-14) } else { 1e-10 });
        for iteration in 0..NEWTON_STEPS {
            system.complete(t, y)?;
            self.update.fill(0.0);
            system.forcing(t, y, &mut self.update);
            scale(&mut self.update, gamma);
            system.add_mass_times(Sum::of(&self.base).plus(-1.0, y), &mut self.update);
            system.linearize(t, y)?;
            system.factor(gamma, Solve::Exact { tolerance: 1e-6 })?;
            system.solve(&mut self.update)?;
            let size = step.tolerance.size(Sum::of(&self.update), y);
            Sum::default()
                .plus(if iteration < UNDAMPED_STEPS { 1.0 } else { 0.5 }, &self.update)
                .add_to(step.threads, y);
            match size {
                _ if size <= settled || (iteration >= UNDAMPED_STEPS && size <= 1e3 * settled) => {
                    return system.complete(t, y);
                }
                _ if !size.is_finite() => return Err(SolveError::NotFinite),
                _ if step.estimate && iteration == UNDAMPED_STEPS => break,
                _ => {}
            }
        }
        Err(SolveError::Newton)
    }
}

impl Stepper for Bdf2 {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (h, before) = (step.h, self.history[1].1);
        let ratio = if self.known == 0 { 0.0 } else { h / before };
        Sum::of(step.y)
            .plus(ratio * ratio / (1.0 + 2.0 * ratio), &self.history[1].0)
            .write_to(step.threads, &mut self.base);
        out.copy_from_slice(step.y);
        let gamma = h * (1.0 + ratio) / (1.0 + 2.0 * ratio);
        self.newton(implicit(system), step, gamma, out)?;
        Sum::of(out).plus(-1.0, step.y).write_to(step.threads, &mut self.history[0].0);
        self.history[0].1 = h;
        // The highest divided difference that the history allows. The first two are cruder than the error itself.
        let [(now, _), (last, _), (older, earlier)] = &self.history;
        let error = match self.known {
            0 => Sum::of(now),
            1 => Sum::of(now).plus(-ratio, last),
            _ => {
                let (weight, curve) = (gamma / (h + before + earlier), h * (h + before) / (before + earlier));
                let slopes = Sum::default().plus(weight, now).plus(weight * curve / earlier, older);
                slopes.plus(-weight * (ratio + curve / before), last)
            }
        };
        Ok(if step.estimate { step.tolerance.ratio(error, step.y) } else { 0.0 })
    }

    fn error_order(&self) -> usize {
        1 + self.known.min(2)
    }

    /// The formula is unstable if steps keep growing by more than 1 + √2.
    fn shorten(&mut self, _: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        Ok(if self.known == 0 { step.h } else { step.h.min(2.0 * self.history[1].1) })
    }

    fn accept(&mut self) {
        self.history.rotate_right(1);
        self.known += 1;
    }

    fn restart(&mut self) {
        self.known = 0;
    }
}
