//! Bounds a run's error from the levels below it.

use super::{Assessed, Goal, Level, ROUNDING, Refinement};
use crate::auto::Norm;
use crate::auto::compare::{Difference, largest_jump};
use crate::auto::estimate::{Convergence, SAFETY, convergence};
use crate::method::{Mesh, Space, Time};
use crate::problem::reference::magnitudes;
use crate::run::{Outcome, tolerance_floors};
use crate::simd::vector::bounds;
use crate::space::samples::Samples;

impl Refinement<'_> {
    /// Compares a run with the one before, and makes it the latest.
    pub(super) fn assess(&mut self, outcome: Outcome, subject: Option<&Samples>) {
        let samples = &outcome.samples;
        let peaks = outcome.peaks.iter().map(|&peak| if outcome.failure.is_none() { peak } else { 0.0 });
        let sizes = magnitudes(samples).into_iter().zip(&self.analysis.magnitudes).zip(peaks);
        self.magnitudes = sizes.map(|((output, initial), peak)| output.max(*initial).max(peak)).collect();
        let before = self.latest.take().filter(|_| !self.levels.is_empty());
        // Runs that end at different times, or one in failure and one not, say nothing of each other.
        let slack = 0.02 * (outcome.reached - self.analysis.domain.time[0]);
        let agrees = |before: &&Assessed| {
            (before.outcome.reached - outcome.reached).abs() <= slack && before.outcome.samples.times == samples.times
        };
        let differences = before
            .as_ref()
            .filter(agrees)
            .map(|before| Difference::between(self.analysis, &before.outcome.samples, samples));
        if differences.is_none() {
            self.levels.clear();
        }
        self.stats.work += 4e-8 * samples.fields.iter().map(Vec::len).sum::<usize>() as f64;
        let jump = if self.chooser.space.is_limited() { largest_jump(self.analysis, samples) } else { 0.0 };
        self.levels.push(Level {
            size: self.size,
            work: outcome.stats.work,
            time: outcome.method.time,
            steps: outcome.stats.steps as f64,
            jump,
            differences: differences.unwrap_or_default(),
        });
        let norm = self.norm(outcome.peclet);
        let mut targets = self.goal.targets(self.analysis, &self.magnitudes);
        if let Some(subject) = subject.filter(|subject| subject.times == samples.times) {
            let ahead = Difference::between(self.analysis, subject, samples)
                .iter()
                .map(|difference| 0.5 * difference.size(norm))
                .fold(0.0, f64::max);
            targets.iter_mut().for_each(|target| *target = target.max(ahead));
            self.goal = Goal::Absolute(targets.iter().copied().fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE));
        }
        let fields = (0..targets.len()).filter_map(|field| self.convergence_of(field, norm, &outcome)).collect();
        let latest = Assessed { outcome, norm, fields, targets };
        if let Some(before) =
            before.filter(|before| self.best.as_ref().is_none_or(|best| before.excess() <= best.excess()))
        {
            self.best = Some(before);
        }
        let improves =
            self.best.as_ref().is_none_or(|best| latest.excess() < 0.8 * best.excess() || latest.fields.is_empty());
        self.stalls = if improves { 0 } else { self.stalls + 1 };
        self.latest = Some(latest);
    }

    pub(super) fn highest_order(&self, norm: Norm) -> f64 {
        match (norm, self.chooser.space) {
            (Norm::L1, _) => 1.0,
            // Each level cuts the tolerance to a tenth, and counts as half again as fine.
            _ if self.analysis.dimensions() == 0 => 5.0,
            _ if self.is_rough => 2.0,
            (_, Space::Fourier) => 25.0,
            (_, Space::Weno5) if self.analysis.reflects() => 3.0,
            (_, space) => space.order() as f64,
        }
    }

    /// The max norm, unless the jump between neighbouring nodes does not shrink with the cells and no affordable grid
    /// will change that.
    fn norm(&self, peclet: f64) -> Norm {
        let (Some(earlier), Some(last)) = (self.levels.iter().rev().take(4).next_back(), self.levels.last()) else {
            return Norm::Max;
        };
        let persists = last.jump > 1e-3 && last.jump > earlier.jump * (earlier.size / last.size).powf(0.4) * 0.999;
        let is_beyond =
            || self.chooser.mesh != Mesh::Uniform || self.chooser.is_beyond_smooth_schemes(peclet, last.size as usize);
        if self.walls_jump || (persists && self.levels.len() > 2 && is_beyond()) { Norm::L1 } else { Norm::Max }
    }

    fn convergence_of(&self, field: usize, norm: Norm, outcome: &Outcome) -> Option<Convergence> {
        let sizes: Vec<f64> = self.levels.iter().map(|level| level.size).collect();
        let differences: Vec<f64> = self.levels[1..].iter().map(|level| level.differences[field].size(norm)).collect();
        let is_irregular = self.is_rough || self.chooser.space.is_limited();
        let mut found = convergence(&sizes, &differences, self.highest_order(norm), is_irregular)?;
        let (floor, magnitude) = (tolerance_floors(self.analysis, &self.magnitudes)[field], self.magnitudes[field]);
        if self.chooser.request.dt.or(self.chooser.request.tolerance).is_none() && norm == Norm::Max && magnitude > 0.0
        {
            let at_most = self.accumulation(outcome.stats.steps as f64) * self.tolerance * (floor + magnitude);
            found.bound += (self.hidden_in_time() * differences[differences.len() - 1]).min(at_most);
            let noise = match outcome.method.time {
                // Error control holds these at the limit of stability by letting noise grow up to the tolerance.
                Time::Dopri5 | Time::Ssprk43 | Time::Rk4 | Time::Rk5 if self.analysis.dimensions() > 0 => 1.5,
                // Its few long steps err by chance as much as by their length.
                Time::Rosenbrock => 0.04,
                _ => 0.0,
            };
            found.bound += noise * self.tolerance * (floor + magnitude);
            // Implicit steps whose errors could add up to all the detail in the data may flatten it on every level alike.
            if outcome.method.time.is_implicit() {
                let [low, high] = bounds(&self.analysis.values.dense(field));
                let allowed = outcome.stats.steps as f64 * self.tolerance * (floor + magnitude);
                found.bound += if allowed > 0.3 * (high - low) { high - low } else { 0.0 };
            }
        }
        found.bound += ROUNDING * magnitude;
        Some(found)
    }

    /// How many times the last difference the error in time may be, where the steps shrank too little for the difference to show it.
    fn hidden_in_time(&self) -> f64 {
        let [.., before, last] = &self.levels[..] else { return 0.0 };
        let fall = match last.time.order() {
            _ if before.time != last.time => 2.0,
            Some(order) => (last.steps / before.steps).powi(order as i32),
            None => 4.0,
        };
        if fall > 3.0 { 0.0 } else { SAFETY / (fall - 1.0).max(1e-30) }
    }
}
