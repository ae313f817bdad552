//! Explicit Runge-Kutta steps.

use super::tableau::Tableau;
use super::{Step, Stepper};

use crate::simd::Buffer;
use crate::simd::vector::Sum;
use crate::system::{ExplicitStages, MOST_TIMES, SolveError, System};

pub struct RungeKutta {
    tableau: &'static Tableau,
    rates: Vec<Buffer>,
    /// Whether the first rate is that of the state, and the last that of the attempt.
    has_first: bool,
    has_last: bool,
}

impl RungeKutta {
    pub fn new(len: usize, tableau: &'static Tableau) -> Self {
        let rates = Buffer::several(tableau.b.len().max(tableau.error.len()), len);
        Self { tableau, rates, has_first: false, has_last: false }
    }
}

/// How the stages of a step treat the boundary.
enum Stages<'a> {
    Integrated(&'a mut dyn ExplicitStages),
    /// The conditions are imposed at every stage.
    Imposed(&'a mut dyn System),
}

impl Stages<'_> {
    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        match self {
            Self::Integrated(system) => system.rate_with_boundary(t, y, out),
            Self::Imposed(system) => system.rate(t, y, out)?,
        }
        Ok(())
    }

    fn complete_stage(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        match self {
            Self::Integrated(system) => system.fill_ghosts(y),
            Self::Imposed(system) => system.complete(t, y)?,
        }
        Ok(())
    }

    fn complete_step(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        match self {
            Self::Integrated(system) => system.complete(t, y),
            Self::Imposed(system) => system.complete(t, y),
        }
    }
}

impl Stepper for RungeKutta {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (Step { t, h, y, .. }, Tableau { a, b, error, .. }) = (step, self.tableau);

        let mut times = [t; MOST_TIMES];
        times[1..].iter_mut().zip(*a).for_each(|(time, row)| *time = t + h * row.iter().sum::<f64>());
        times[a.len() + 1] = t + h;
        let mut stages = match system.explicit_stages().filter(|_| self.tableau.integrates_boundary) {
            Some(system) => {
                system.prepare_stage_times(&times[usize::from(self.has_first)..a.len() + 2]);
                Stages::Integrated(system)
            }
            None => Stages::Imposed(system),
        };

        if !self.has_first {
            stages.rate(t, y, &mut self.rates[0])?;
            self.has_first = true;
        }
        for (stage, row) in a.iter().enumerate() {
            let time = times[stage + 1];
            Sum::of(y).plus_all(h, row, &self.rates).write_to(step.threads, out);
            stages.complete_stage(time, out)?;
            stages.rate(time, out, &mut self.rates[stage + 1])?;
        }
        Sum::of(y).plus_all(h, b, &self.rates).write_to(step.threads, out);
        stages.complete_step(t + h, out)?;
        self.has_last = step.estimate && error.len() > b.len();
        if self.has_last {
            stages.rate(t + h, out, &mut self.rates[b.len()])?;
        }
        Ok(if step.estimate { step.tolerance.ratio(Sum::default().plus_all(h, error, &self.rates), y) } else { 0.0 })
    }

    fn error_order(&self) -> usize {
        self.tableau.order + usize::from(self.tableau.error.is_empty())
    }

    fn accept(&mut self) {
        self.has_first = self.has_last;
        if self.has_last {
            self.rates.swap(0, self.tableau.b.len());
        }
    }

    fn restart(&mut self) {
        self.has_first = false;
    }

    fn has_dense_output(&self) -> bool {
        !self.tableau.dense.is_empty()
    }

    /// Hermite's cubic, and a quartic term that vanishes with its slope at both ends.
    fn interpolate(&self, step: Step<'_>, end: &[f64], fraction: f64, out: &mut [f64]) {
        let (s, rest, last) = (fraction, 1.0 - fraction, self.rates.len() - 1);
        let share = s * s * (3.0 - 2.0 * s);
        let ends = Sum::default().plus(1.0 - share, step.y).plus(share, end);
        ends.plus(step.h * s * rest * rest, &self.rates[0])
            .plus(-step.h * s * s * rest, &self.rates[last])
            .plus_all(step.h * (s * rest).powi(2), self.tableau.dense, &self.rates)
            .write_to(step.threads, out);
    }
}
