//! Explicit Runge-Kutta steps.

use super::tableau::{LOW_STORAGE, Tableau};
use super::{Step, Stepper};

use crate::simd::Buffer;
use crate::simd::vector::{Sum, scale};
use crate::system::walls::MOST_TIMES;
use crate::system::{SolveError, System};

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

impl Stepper for RungeKutta {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (Step { t, h, y, .. }, Tableau { a, b, error, .. }) = (step, self.tableau);
        let carries = self.tableau.integrates_boundary && system.can_integrate_boundary();
        let rate = if carries { System::rate_with_boundary } else { System::rate };
        let mut times = [t; MOST_TIMES];
        times[1..].iter_mut().zip(*a).for_each(|(time, row)| *time = t + h * row.iter().sum::<f64>());
        times[a.len() + 1] = t + h;
        if carries {
            system.prepare_stage_times(&times[usize::from(self.has_first)..a.len() + 2]);
        }
        if !self.has_first {
            rate(system, t, y, &mut self.rates[0])?;
            self.has_first = true;
        }
        for (stage, row) in a.iter().enumerate() {
            let time = times[stage + 1];
            Sum::of(y).plus_all(h, row, &self.rates).write_to(out);
            if carries {
                system.fill_ghosts(out)
            } else {
                system.complete(time, out)?
            }
            rate(system, time, out, &mut self.rates[stage + 1])?;
        }
        Sum::of(y).plus_all(h, b, &self.rates).write_to(out);
        system.complete(t + h, out)?;
        self.has_last = step.estimate && error.len() > b.len();
        if self.has_last {
            rate(system, t + h, out, &mut self.rates[b.len()])?;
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
            .write_to(out);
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
        system.prepare_stage_times(&times);
        // The stages alternate between two buffers, and end in `out`.
        let (mut next, mut previous) = (out, &mut self.spare[..]);
        for (index, (keep, advance)) in LOW_STORAGE.into_iter().enumerate() {
            let (t, advance, y) = (times[index], advance * step.h, if index == 0 { step.y } else { &*previous });
            let is_fused = system.try_stage(t, y, &mut self.sum, (keep, advance), next);
            if !is_fused {
                if self.rate.is_empty() {
                    self.rate = Buffer::zeros(y.len());
                }
                system.rate(t, y, &mut self.rate)?;
                scale(&mut self.sum, keep);
                Sum::of(&self.rate).add_to(&mut self.sum);
                Sum::of(y).plus(advance, &self.sum).write_to(next);
            }
            match is_fused && index + 1 < LOW_STORAGE.len() {
                true => system.fill_ghosts(next),
                false => system.complete(times[index + 1], next)?,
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
