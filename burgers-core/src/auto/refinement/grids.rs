//! Which grid comes first, and which next.

use super::verdict::StopReason;
use super::{Assessed, ROUNDING, Refinement};
use crate::analysis::frozen::Symbol;
use crate::auto::Norm;
use crate::auto::compare::Difference;
use crate::auto::estimate::Convergence;
use crate::message::Refusal;
use crate::method::Mesh;

impl Refinement<'_> {
    /// Begins the levels of a newly chosen scheme.
    pub(super) fn start_over(&mut self, size: f64) {
        let closes_safely =
            self.chooser.space.order() <= 4 || self.chooser.mesh != Mesh::Uniform || self.chooser.space.is_limited();
        let stable_size = if closes_safely { 0.0 } else { size * self.chooser.wall_peclet(size) / 4.0 };
        self.size = size.max(if stable_size < 2000.0 { stable_size } else { 0.0 });
        // A grid on which the shortest waves grow, as they can in Kuramoto-Sivashinsky, only diverges.
        let (analysis, length) = (self.analysis, self.analysis.domain.longest());
        let grows =
            |size: f64| Symbol::excess_growth(&analysis.frozen, 2.0 * size / length) * analysis.duration() > 1.0;
        let most = [0.0, 4000.0, 150.0][analysis.dimensions()];
        if self.chooser.highest_derivative() > 2 && !grows(most) {
            while self.size < most && grows(self.size) {
                self.size *= 1.5;
            }
        }
        (self.failures, self.stalls) = (0, 0);
        self.levels.clear();
        self.latest = None;
    }

    /// The ratio of one grid to the one before: large enough for the difference to be several times the finer run's error.
    fn ratio(&self) -> f64 {
        match self.highest_order(Norm::Max) {
            6.0.. => 1.25,
            4.0.. if self.analysis.dimensions() > 0 && !self.chooser.space.is_limited() => 1.35,
            _ => 1.5,
        }
    }

    /// The next grid that sees all the features of the data, or the largest that is worth trying.
    pub(super) fn next_grid(&mut self) -> Result<Vec<usize>, Refusal> {
        let share = 0.5 * self.relative_target().max(1e-10);
        let (dimensions, mesh) = (self.analysis.dimensions(), self.chooser.mesh);
        loop {
            let intervals = self.chooser.intervals(self.size);
            if dimensions == 0 {
                return Ok(intervals);
            }
            self.size = intervals.iter().map(|&n| n as f64).product::<f64>().powf(1.0 / dimensions as f64);
            let is_huge = self.size.powi(dimensions as i32) > 2e5;
            if is_huge
                || !self.resolution.finds_missed_feature(self.analysis, &self.analysis.nodes(mesh, &intervals)?, share)
            {
                return Ok(intervals);
            }
            self.size *= 1.3;
            self.levels.clear();
        }
    }

    /// Sets the next grid and tolerance, or ends the refinement.
    pub(super) fn plan_next(&mut self) -> Result<(), Option<StopReason>> {
        let (latest, ratio) = (self.latest.as_ref().expect("a run was just assessed"), self.ratio());
        if latest.excess() <= 1.0 {
            return Err(None);
        }
        let is_tiny = |limit: f64| {
            let mut fields = latest.fields.iter().zip(&latest.targets).zip(&self.magnitudes);
            !latest.fields.is_empty() && fields.all(|((field, target), size)| field.bound <= target.max(limit * size))
        };
        if self.has_spent_tolerance()
            || is_tiny(3.0 * ROUNDING)
            || (self.stalls >= 2 && is_tiny(1e-8))
            || (self.stalls >= 4 && is_tiny(1e-5))
        {
            return Err(Some(StopReason::Rounding));
        }
        let (affordable, hoped) = (self.affordable_step(latest)?, self.hoped_for(latest));
        let step = match self.needed_refinement(&hoped, &latest.targets) {
            _ if self.analysis.dimensions() == 0 => 1.5,
            None => ratio,
            Some(needed) if needed < 1.15 * ratio => needed.max(ratio).min(affordable),
            // The last run but one should land a `ratio` short of what is needed.
            Some(needed) => (needed / ratio).clamp(ratio, 1.8).min(affordable),
        };
        let (present, expected): (Vec<f64>, Vec<f64>) = match &hoped[..] {
            [] => latest.targets.iter().map(|target| (2.5 * target, 2.5 * target)).unzip(),
            hoped => hoped.iter().map(|field| (field.likely, field.likely * step.powf(-field.order))).unzip(),
        };
        (self.size, self.tolerance) = (self.size * step, self.next_tolerance(&present, &expected));
        Ok(())
    }

    /// How many times finer a grid must be for all these to meet their targets.
    fn needed_refinement(&self, fields: &[Convergence], targets: &[f64]) -> Option<f64> {
        let short =
            fields.iter().zip(targets).zip(&self.magnitudes).filter(|((field, target), _)| field.bound > **target);
        short
            .map(|((field, target), size)| field.refinement_for(0.8 * target.max(ROUNDING * size), self.ratio()))
            .reduce(f64::max)
    }

    /// Early orders are too low to leap on, and one level too many costs less than one that is far too fine. So the plan
    /// counts on nearly the scheme's order, which the bound never does.
    fn hoped_for(&self, latest: &Assessed) -> Vec<Convergence> {
        let [.., before, last] = &self.levels[..] else { return Vec::new() };
        let highest = self.highest_order(latest.norm);
        let of_field = |(field, difference): (usize, &Difference)| {
            let known = latest.fields.get(field);
            let order = known.map_or(highest.min(12.0), |known| known.order.max((0.8 * highest).min(10.0)));
            let supposed = Convergence::supposing(difference.size(latest.norm), last.size / before.size, order);
            Convergence { bound: known.map_or(supposed.bound, |known| known.bound), ..supposed }
        };
        last.differences.iter().enumerate().map(of_field).collect()
    }

    /// How many times finer than the last a grid the budget can pay for.
    fn affordable_step(&self, latest: &Assessed) -> Result<f64, StopReason> {
        let (last, dimensions) = (&self.levels[self.levels.len() - 1], self.analysis.dimensions() as f64);
        let growth = match &self.levels[..] {
            [.., before, last] => ((last.work / before.work).ln() / (last.size / before.size).ln())
                .clamp(dimensions + 0.5, dimensions + 2.5),
            _ => dimensions + 2.0,
        };
        let needed = self.needed_refinement(&latest.fields, &latest.targets);
        let is_hopeless =
            self.levels.len() > 4 && needed.is_some_and(|needed| last.work * needed.powf(growth) > 30.0 * self.budget);
        let is_default = self.chooser.request.accuracy.or(self.chooser.request.budget).is_none();
        let (budget, reason) = match is_hopeless && is_default {
            true => (self.spent_before + 0.1 * self.budget, StopReason::OutOfReach),
            false => (self.budget, StopReason::Budget),
        };
        let affordable = ((budget - self.stats.work).max(0.0) / last.work).powf(growth.recip());
        if affordable < 1.25 && (self.levels.len() > 2 || self.stats.work > self.budget) {
            return Err(reason);
        }
        Ok(affordable.max(1.25))
    }
}
