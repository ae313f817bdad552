//! Errors that are small beside the tolerance's floor, but that an unstable state multiplies.

use crate::analysis::Analysis;
use crate::analysis::frozen::{Frozen, Symbol};
use crate::analysis::rest::UnstableValue;
use crate::eval::sweep::View;
use crate::grid::Grid;
use crate::math::interval::Interval;
use crate::problem::Instance;
use crate::simd::vector::Sum;
use crate::time::guard::{Findings, StepGuard};
use crate::time::{Step, Tolerance};

/// Below this, values are too near underflow to be followed.
const SMALLEST: f64 = 1e-280;

/// The rates of growth of a state, under frozen coefficients. Few runs ever ask for them.
struct LocalGrowth {
    instance: Instance,
    grid: Grid,
    frozen: Option<Frozen>,
    /// See [`Analysis::lowest_wave_number`].
    lowest: f64,
}

impl LocalGrowth {
    const SAMPLES: usize = 5;

    fn new(analysis: &Analysis<'_>, grid: &Grid) -> Self {
        let lowest = analysis.lowest_wave_number();
        Self { instance: analysis.instance.clone(), grid: grid.clone(), frozen: None, lowest }
    }

    /// Over a few samples of the state at the end of a step.
    fn rates(&mut self, step: Step<'_>, end: &[f64]) -> Interval {
        let frozen = self.frozen.get_or_insert_with(|| Frozen::with_samples(&self.instance, &self.grid, Self::SAMPLES));
        frozen.update(step.t + step.h, View::new(&step.tolerance.layout, end));
        Symbol::growth_rates(frozen, self.lowest)
    }
}

/// Holds a field that can grow again from zero to its own size while it is small.
pub struct Regrowth {
    /// By field: see [`Analysis::regrowth_rates`].
    rates: Vec<f64>,
    /// At the start, and now.
    first: Vec<f64>,
    floors: Vec<f64>,
    end: f64,
    growth: LocalGrowth,
    /// Once one has fallen below [`SMALLEST`], the integral of the rate of growth since.
    lost_growth: Option<f64>,
}

impl Regrowth {
    pub fn new(analysis: &Analysis<'_>, grid: &Grid) -> Option<Self> {
        let (rates, end) = (analysis.regrowth_rates().to_vec(), analysis.domain.time[1]);
        let (first, floors) =
            (analysis.magnitudes.iter().map(|&size| Tolerance::floor_for(size)).collect(), vec![1.0; rates.len()]);
        rates.iter().any(|&rate| rate > 0.0).then(|| Self {
            rates,
            first,
            floors,
            end,
            growth: LocalGrowth::new(analysis, grid),
            lost_growth: None,
        })
    }
}

impl StepGuard for Regrowth {
    fn accept(&mut self, step: Step<'_>, end: &[f64]) {
        let layout = step.tolerance.layout;
        for (field, (floor, rate)) in
            self.floors.iter_mut().zip(&self.rates).enumerate().filter(|(_, (_, r))| **r > 0.0)
        {
            let size = layout.magnitude(field, end);
            let harmless = (rate * (step.t - self.end)).exp() * self.first[field];
            // The floor sinks gradually, so that a field which passes through zero does not drag it along.
            *floor = Tolerance::floor_for(size).max(0.1 * *floor).max(harmless).max(SMALLEST);
            if size > 0.0 && size < SMALLEST && harmless < SMALLEST {
                self.lost_growth.get_or_insert(0.0);
            }
        }
        if let Some(exponent) = &mut self.lost_growth {
            *exponent += self.growth.rates(step, end).high * step.h;
        }
    }

    fn lower_floors(&self, floors: &mut [f64]) {
        floors.iter_mut().zip(&self.floors).for_each(|(floor, own)| *floor = floor.min(*own));
    }

    fn negligible(&self) -> f64 {
        1e-10 * SMALLEST
    }

    fn report(&self, findings: &mut Findings) {
        findings.has_underflowed = self.lost_growth.is_some_and(|exponent| SMALLEST * exponent.exp() > f64::EPSILON);
    }
}

/// Notices a state that rests, to within the tolerance, at an equilibrium that is unstable everywhere. What grows from
/// there grows from errors.
pub struct UnstableRest {
    growth: LocalGrowth,
    /// The next time to look, and the wait after a look that found a stable state.
    due: f64,
    wait: f64,
    has_moved: bool,
    /// The rate at which errors grow now, and its integral.
    rate: f64,
    exponent: f64,
}

impl UnstableRest {
    /// A state counts as resting within this many tolerances of the equilibrium.
    const NOISE: f64 = 10.0;

    /// `None` unless a rate of growth can change.
    pub fn new(analysis: &Analysis<'_>, grid: &Grid) -> Option<Self> {
        analysis.reacts().then(|| Self {
            growth: LocalGrowth::new(analysis, grid),
            due: analysis.domain.time[0],
            wait: analysis.duration() / 256.0,
            has_moved: false,
            rate: 0.0,
            exponent: 0.0,
        })
    }
}

impl StepGuard for UnstableRest {
    /// A longer implicit step would damp the growing mode.
    fn limit(&self, _: f64, wanted: f64) -> f64 {
        wanted.min(self.rate.recip())
    }

    fn accept(&mut self, step: Step<'_>, end: &[f64]) {
        self.exponent += self.rate * step.h;
        if step.t + step.h < self.due {
            return;
        }
        let change = step.tolerance.ratio(Sum::of(end).plus(-1.0, step.y), step.y);
        self.has_moved |= change > 0.0;
        let may_rest = self.has_moved && (self.rate > 0.0 || change < 10.0 * Self::NOISE);
        let rate = if may_rest { self.growth.rates(step, end).low } else { 0.0 };
        let is_seeded = self.rate > 0.0 || change < Self::NOISE * rate * step.h;
        self.rate = if is_seeded && self.exponent < 100.0 { rate } else { 0.0 };
        self.due = step.t + step.h + self.wait.min(0.25 / self.rate);
    }

    fn report(&self, findings: &mut Findings) {
        findings.amplification = self.exponent.exp_m1();
    }
}

/// Follows how long a part of the domain stays within the rounding of an unstable value.
pub struct RoundedRest {
    found: UnstableValue,
    start: f64,
    /// The last time at which it was seen there, and the next time to look; infinite once it has left.
    seen: f64,
    due: f64,
}

impl RoundedRest {
    /// A smaller share of the nodes may only be held there by a wall.
    const LEAST_SHARE: f64 = 0.02;

    pub fn new(analysis: &Analysis<'_>) -> Option<Self> {
        let start = analysis.domain.time[0];
        analysis.unstable_value().map(|found| Self { found, start, seen: start, due: start })
    }
}

impl StepGuard for RoundedRest {
    fn accept(&mut self, step: Step<'_>, end: &[f64]) {
        let (layout, t) = (step.tolerance.layout, step.t + step.h);
        if t >= self.due {
            let values = layout.spans(self.found.field).flat_map(|span| &end[span]);
            let resting = values.filter(|&&value| self.found.holds(value)).count();
            let rests = resting as f64 > Self::LEAST_SHARE * layout.points() as f64;
            (self.seen, self.due) = (t, if rests { t + self.found.rate.recip() } else { f64::INFINITY });
        }
    }

    fn report(&self, findings: &mut Findings) {
        findings.lost_to_rounding =
            self.found.rounding() * (self.found.rate * (self.seen - self.start)).min(300.0).exp();
    }
}
