//! The decomposition method of lines. Each component `u_k` is a monomial `c_k (t - t_n)^k`, and `c_(k+1)` is the
//! Adomian polynomial `A_k` of the right-hand side over `k + 1`. The series restarts at every step.

use super::region::StabilityRegion;
use super::{Step, StepLimit, Stepper};
use crate::eval::Pass;
use crate::method::Time;
use crate::simd::Buffer;
use crate::simd::vector::{Sum, Threads};
use crate::system::{SolveError, System};

/// The orders to choose from. Others are stable on no stretch of the imaginary axis, where convection lives.
const ORDERS: [usize; 5] = [4, 8, 12, 16, 20];
pub const MAX_CHOSEN_ORDER: usize = ORDERS[ORDERS.len() - 1];
/// The limit of stability moves with the solution, but slowly.
const STEPS_PER_LIMIT: usize = 48;

/// How many levels one pass adds up.
const GROUP: usize = 8;

/// What an adaptive run chooses with.
struct Control {
    stability: Box<dyn StepLimit>,
    /// Each candidate order with its region and its longest stable step.
    candidates: Vec<(usize, StabilityRegion, f64)>,
    age: usize,
    /// `c_1` at the end of the attempt.
    end_slope: Buffer,
}

pub struct Adomian {
    order: usize,
    next_order: usize,
    /// `c_k unit^k` for `k >= 1`; the unit keeps high levels within range.
    levels: Vec<Buffer>,
    unit: f64,
    /// How many of them belong to the current state.
    known: usize,
    control: Option<Control>,
}

impl Adomian {
    pub fn new(len: usize, order: Option<usize>, stability: Option<Box<dyn StepLimit>>) -> Self {
        let orders = order.map_or(ORDERS.to_vec(), |order| vec![order]);
        let levels = Buffer::several(orders[orders.len() - 1], len);
        let candidates = orders.iter().map(|&order| (order, StabilityRegion::of(Time::Adomian, order), 0.0)).collect();
        let control =
            stability.map(|stability| Control { stability, candidates, age: 0, end_slope: Buffer::zeros(len) });
        let order = order.unwrap_or(ORDERS[1]);
        Self { order, next_order: order, levels, unit: f64::NAN, known: 0, control }
    }

    fn pass(&self, t: f64, level: usize) -> Pass {
        Pass::Series { t, unit: self.unit, level, levels: self.levels.len() + 1 }
    }

    fn expand(&mut self, system: &mut dyn System, step: Step<'_>) -> Result<(), SolveError> {
        if self.known == 0 {
            self.unit = step.h;
        }
        while self.known < self.order {
            let pass = self.pass(step.t, self.known);
            let (lower, upper) = self.levels.split_at_mut(self.known);
            system.next_level(pass, lower.last().map_or(step.y, |level| level), &mut upper[0])?;
            self.known += 1;
        }
        Ok(())
    }

    /// Adds `Σ weight(k) levels[k]` to `out`, the small terms first.
    fn add_levels(&self, threads: Threads, weight: impl Fn(i32) -> f64, out: &mut [f64]) {
        for (group, levels) in self.levels[..self.order].chunks(GROUP).enumerate().rev() {
            let terms = ((GROUP * group) as i32 + 1..).zip(levels);
            terms.fold(Sum::default(), |sum, (k, level)| sum.plus(weight(k), level)).add_to(threads, out);
        }
    }
}

impl Stepper for Adomian {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        self.expand(system, step)?;
        self.known = 0;
        let ratio = step.h / self.unit;
        let first = (1..).zip(&self.levels[..self.order.min(GROUP)]);
        let first = first.fold(Sum::of(step.y), |sum, (k, level)| sum.plus(ratio.powi(k), level));
        if self.order > GROUP {
            out.fill(0.0);
            self.add_levels(step.threads, |k| if k as usize > GROUP { ratio.powi(k) } else { 0.0 }, out);
            first.add_to(step.threads, out);
        } else {
            first.write_to(step.threads, out);
        }
        system.complete(step.t + step.h, out)?;
        let pass = self.pass(step.t + step.h, 0);
        let Some(mut control) = self.control.take() else { return Ok(0.0) };
        // The coefficients cannot see what happens later in the step, such as a pulse. The slope at its end can.
        let found = system.next_level(pass, out, &mut control.end_slope);
        let (slope, share) = (&control.end_slope, ratio / (self.order + 1) as f64);
        let first = &mut self.levels[0];
        Sum::default().plus(-1.0, slope).add_to(step.threads, first);
        let mut defect = std::mem::take(first);
        self.add_levels(step.threads, |k| if k == 1 { 0.0 } else { f64::from(k) * ratio.powi(k - 1) }, &mut defect);
        let error = share * step.tolerance.ratio(Sum::of(&defect), step.y);
        (self.levels[0], self.control) = (defect, Some(control));
        found.map(|()| error)
    }

    fn error_order(&self) -> usize {
        self.order + 1
    }

    fn shorten(&mut self, system: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        if !(self.unit / 30.0..self.unit * 30.0).contains(&step.h) {
            self.known = 0;
        }
        self.expand(system, step).inspect_err(|_| self.known = 0)?;
        let control = self.control.as_mut().expect("only adaptive runs shorten their steps");
        if control.age.is_multiple_of(STEPS_PER_LIMIT) {
            control.stability.update(step.t, &system.info().layout, step.y);
            control
                .candidates
                .iter_mut()
                .for_each(|(_, region, limit)| *limit = 0.98 * control.stability.stable_step(region));
        }
        control.age += 1;
        // Level k is about (h / radius)^k. Two levels are asked, since every other one can vanish.
        let radius_from =
            |k: usize| self.unit * step.tolerance.size(Sum::of(&self.levels[k - 1]), step.y).powf(-1.0 / k as f64);
        let tolerance = step.tolerance.tolerance;
        let radii = [self.order.max(3) - 1, self.order].map(|k| k.min(self.order)).map(|k| (k, radius_from(k)));
        let longest = |order: usize, limit: f64| {
            let each = radii.map(|(k, radius)| {
                0.9 * radius * tolerance.powf(1.0 / (k + order - self.order.min(k + order - 1)) as f64)
            });
            each[0].min(each[1]).min(limit)
        };
        let speed =
            |&(order, _, limit): &(usize, StabilityRegion, f64)| longest(order, limit) / (order * (order + 16)) as f64;
        let current =
            control.candidates.iter().find(|candidate| candidate.0 == self.order).expect("the order is a candidate");
        if control.age % 4 == 1 {
            let best = control
                .candidates
                .iter()
                .fold(current, |best, other| if speed(other) > 1.05 * speed(best) { other } else { best });
            self.next_order = best.0;
        }
        let h = longest(self.order, current.2);
        if h > 0.0 { Ok(h.min(step.h)) } else { Err(SolveError::NotFinite).inspect_err(|_| self.known = 0) }
    }

    fn accept(&mut self) {
        self.order = self.next_order;
        if let Some(control) = &mut self.control {
            std::mem::swap(&mut self.levels[0], &mut control.end_slope);
            self.known = 1;
        }
    }

    fn restart(&mut self) {
        self.known = 0;
    }
}
