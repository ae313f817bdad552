//! Explicit Runge-Kutta steps.

use super::tableau::{LOW_STORAGE, Tableau};
use super::{Step, Stepper};

use crate::simd::Buffer;
use crate::simd::vector::{Sum, scale};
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

/// The share of a step that has passed at each stage, and at the end. Time is integrated as one more unknown.
const STAGE_SHARES: [f64; LOW_STORAGE.len() + 1] = {
    let (mut shares, mut sum, mut stage) = ([0.0; LOW_STORAGE.len() + 1], 0.0, 0);
    while stage + 1 < LOW_STORAGE.len() {
        let (keep, advance) = LOW_STORAGE[stage];
        sum = keep * sum + 1.0;
        shares[stage + 1] = shares[stage] + advance * sum;
        stage += 1;
    }
    shares[LOW_STORAGE.len()] = 1.0;
    shares
};

/// Each stage is one sweep that reads the state and updates both registers.
pub struct LowStorage {
    sum: Buffer,
    spare: Buffer,
    /// For systems that cannot fuse a stage.
    rate: Buffer,
}

impl LowStorage {
    pub fn new(len: usize) -> Self {
        Self { sum: Buffer::zeros(len), spare: Buffer::zeros(len), rate: Buffer::default() }
    }
}

impl Stepper for LowStorage {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let times = STAGE_SHARES.map(|share| step.t + share * step.h);
        let fusing = system.explicit_stages().and_then(|system| {
            system.prepare_stage_times(&times);
            system.can_fuse().then_some(system)
        });
        let mut stages = match fusing {
            Some(system) => Stages::Integrated(system),
            None => Stages::Imposed(system),
        };
        // The stages alternate between two buffers, and end in `out`.
        let (mut next, mut previous) = (out, &mut self.spare[..]);
        for (index, (keep, advance)) in LOW_STORAGE.into_iter().enumerate() {
            let (t, advance, y) = (times[index], advance * step.h, if index == 0 { step.y } else { &*previous });
            if let Stages::Integrated(system) = &mut stages {
                system.fused_stage(t, y, &mut self.sum, (keep, advance), next);
            } else {
                if self.rate.is_empty() {
                    self.rate = Buffer::zeros(y.len());
                }
                stages.rate(t, y, &mut self.rate)?;
                scale(&mut self.sum, keep);
                Sum::of(&self.rate).add_to(step.threads, &mut self.sum);
                Sum::of(y).plus(advance, &self.sum).write_to(step.threads, next);
            }
            match index + 1 < LOW_STORAGE.len() {
                true => stages.complete_stage(times[index + 1], next)?,
                false => stages.complete_step(times[index + 1], next)?,
            }
            (next, previous) = (previous, next);
        }
        Ok(0.0)
    }

    fn error_order(&self) -> usize {
        5
    }

    /// A failed attempt can leave values that are not finite, which multiplying by zero does not clear.
    fn restart(&mut self) {
        self.sum.fill(0.0);
    }
}
