//! Carpenter and Kennedy's Runge-Kutta steps in two registers, with an embedded method of order three.

use super::tableau::{LOW_STORAGE, LOW_STORAGE_ERROR, low_storage_error_by_rate};
use super::{Step, Stepper};
use crate::simd::Buffer;
use crate::simd::vector::{Sum, scale};
use crate::system::{ExplicitStages, SolveError, System};

pub const ERROR_ORDER: usize = 4;

/// The share of a step that has passed at each stage, and at the end. Time is integrated as one more unknown.
pub const STAGE_SHARES: [f64; LOW_STORAGE.len() + 1] = {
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

type Times = [f64; LOW_STORAGE.len() + 1];

pub struct LowStorage {
    sum: Buffer,
    spare: Buffer,
    /// Empty for fixed steps.
    error: Buffer,
    /// For systems that cannot fuse a stage: the rate, and its weight in the error at each stage.
    rate: Buffer,
    error_weights: Vec<f64>,
    /// Whether the last attempt may have left values that are not finite, which a weight of zero would not clear.
    is_suspect: bool,
}

impl LowStorage {
    pub fn new(len: usize, is_adaptive: bool) -> Self {
        let [sum, spare, error, rate] = [len, len, if is_adaptive { len } else { 0 }, 0].map(Buffer::zeros);
        Self { sum, spare, error, rate, error_weights: low_storage_error_by_rate(), is_suspect: false }
    }

    /// Each stage is one sweep that reads the state and updates both registers. No rate is stored, so the error is
    /// taken from the states.
    fn fused(
        &mut self,
        system: &mut dyn ExplicitStages,
        step: Step<'_>,
        times: Times,
        out: &mut [f64],
    ) -> Result<f64, SolveError> {
        let (Self { sum, spare, error, .. }, weights) = (self, LOW_STORAGE_ERROR);
        let mut stage = |index: usize, y: &[f64], next: &mut [f64]| {
            let (keep, advance) = LOW_STORAGE[index];
            system.fused_stage(times[index], y, sum, (keep, advance * step.h), next);
            if index + 1 < LOW_STORAGE.len() {
                system.fill_ghosts(next);
            }
        };
        // The error's register starts as the first stage's state.
        let first = if step.estimate { &mut error[..] } else { &mut *out };
        stage(0, step.y, first);
        stage(1, first, spare);
        stage(2, spare, out);
        if step.estimate {
            let terms = [(weights[0], step.y), (weights[2], &spare[..]), (weights[3], &*out)];
            let terms =
                terms.into_iter().fold(Sum::default(), |sum, (weight, state)| sum.plus(weight / weights[1], state));
            terms.add_to(step.threads, error);
        }
        stage(3, out, spare);
        stage(4, spare, out);
        system.complete(times[LOW_STORAGE.len()], out)?;
        let whole = Sum::default().plus(weights[1], error).plus(weights[4], spare).plus(weights[5], out);
        Ok(if step.estimate { step.tolerance.ratio(whole, step.y) } else { 0.0 })
    }

    /// As [`Self::fused`], leaving the spare register untouched, so that it takes no memory.
    fn in_place(
        &mut self,
        system: &mut dyn ExplicitStages,
        step: Step<'_>,
        times: Times,
        out: &mut [f64],
    ) -> Result<f64, SolveError> {
        let (Self { sum, error, .. }, weights) = (self, LOW_STORAGE_ERROR);
        let (keep, advance) = LOW_STORAGE[0];
        system.fused_stage(times[0], step.y, sum, (keep, advance * step.h), out);
        for (index, &(keep, advance)) in LOW_STORAGE.iter().enumerate().skip(1) {
            system.fill_ghosts(out);
            let state = Sum::default().plus(weights[index], out);
            match (step.estimate, index) {
                (false, _) => {}
                (true, 1) => state.plus(weights[0], step.y).write_to(step.threads, error),
                (true, _) => state.add_to(step.threads, error),
            }
            system.stage_in_place(times[index], out, sum, (keep, advance * step.h));
        }
        system.complete(times[LOW_STORAGE.len()], out)?;
        let whole = Sum::of(error).plus(weights[LOW_STORAGE.len()], out);
        Ok(if step.estimate { step.tolerance.ratio(whole, step.y) } else { 0.0 })
    }

    /// The conditions are imposed at every stage.
    fn unfused(
        &mut self,
        system: &mut dyn System,
        step: Step<'_>,
        times: Times,
        out: &mut [f64],
    ) -> Result<f64, SolveError> {
        if self.rate.is_empty() {
            self.rate = Buffer::zeros(out.len());
        }
        self.error.fill(0.0);
        // The stages alternate between two buffers, and end in `out`.
        let (mut next, mut previous) = (out, &mut self.spare[..]);
        for (index, (keep, advance)) in LOW_STORAGE.into_iter().enumerate() {
            let y = if index == 0 { step.y } else { &*previous };
            system.rate(times[index], y, &mut self.rate)?;
            scale(&mut self.sum, keep);
            Sum::of(&self.rate).add_to(step.threads, &mut self.sum);
            Sum::of(y).plus(advance * step.h, &self.sum).write_to(step.threads, next);
            Sum::default().plus(self.error_weights[index] * step.h, &self.rate).add_to(step.threads, &mut self.error);
            system.complete(times[index + 1], next)?;
            (next, previous) = (previous, next);
        }
        Ok(if step.estimate { step.tolerance.ratio(Sum::of(&self.error), step.y) } else { 0.0 })
    }
}

impl Stepper for LowStorage {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        if std::mem::replace(&mut self.is_suspect, true) {
            self.sum.fill(0.0);
        }
        let times = STAGE_SHARES.map(|share| step.t + share * step.h);
        if let Some(system) = system.explicit_stages() {
            system.prepare_stage_times(&times);
            if system.prefers_stages_in_place() {
                return self.in_place(system, step, times, out);
            }
            if system.can_fuse() {
                return self.fused(system, step, times, out);
            }
        }
        self.unfused(system, step, times, out)
    }

    fn error_order(&self) -> usize {
        ERROR_ORDER
    }

    fn release(&mut self) {
        *self = Self::new(0, false);
    }

    fn accept(&mut self) {
        self.is_suspect = false;
    }
}
