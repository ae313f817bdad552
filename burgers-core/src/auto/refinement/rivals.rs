//! Another scheme, tried on one grid once the runs get costly, and taken if it gives more for the work.
//!
//! The rules that pick the first scheme see only the equation and the data. What a scheme costs for an error shows only
//! in a run.

use super::{Level, Refinement};
use crate::auto::Norm;
use crate::auto::compare::Difference;
use crate::auto::tuning::FD8_WALL_PECLET;
use crate::message::Refusal;
use crate::method::{Mesh, Space};
use crate::run::Purpose;

/// The nominal seconds of a run from which on a trial is worth its cost.
const LEAST_WORK: f64 = 0.02;
/// By this factor the work of a run must have grown before the next trial.
const RETRY: f64 = 8.0;
/// With less than this multiple of the last run's work to go, or to spend, a new start would cost more than it saves.
const FAR_TO_GO: f64 = 6.0;
/// A rival may take this multiple of the work of the run that it is held against.
const MOST_WORK: f64 = 2.0;
/// It is taken if it would need less than this share of the work for the same error.
const CLEAR_GAIN: f64 = 0.5;
/// Runs that differ by more than this share of a field bear no likeness.
const UNRELATED: f64 = 0.2;
/// An observed order below this is taken for the solution's own.
const HELD_BACK: f64 = 4.0;
/// The orders between which errors are converted to work.
const ORDERS: [f64; 2] = [2.0, 8.0];

#[derive(Default)]
pub struct Rivals {
    /// The work of the run after which they were last tried.
    tried_at: f64,
    /// A scheme that lost may be the better one on finer grids.
    former: Option<(Space, Mesh)>,
}

impl Rivals {
    pub fn have_not_won(&self) -> bool {
        self.former.is_none()
    }
}

impl Refinement<'_> {
    /// Repeats the last level but one with each rival, and starts again from there with the best, if it clearly wins.
    pub(super) fn try_rivals(&mut self) -> Result<(), Refusal> {
        let [.., coarse, last] = &self.history.levels[..] else { return Ok(()) };
        let is_far = self.observed_refinement().is_some_and(|needed| needed.powf(self.work_exponent()) > FAR_TO_GO);
        let is_due =
            last.work > LEAST_WORK.max(RETRY * self.rivals.tried_at) && self.budget.left() > FAR_TO_GO * last.work;
        if !(is_far && is_due) || self.next.is_blind || self.chooser.request.dt.is_some() {
            return Ok(());
        }
        self.rivals.tried_at = last.work;
        let (own, coarse) = ((self.chooser.space, self.chooser.mesh), coarse.clone());
        let sizes = last.differences.iter().zip(&self.accuracy.magnitudes);
        let are_related = sizes.into_iter().all(|(gap, size)| gap.size(self.accuracy.norm) <= UNRELATED * size);
        let mut best = (CLEAR_GAIN * self.price(coarse.work, are_related.then_some(&last.differences)), own);
        for rival in self.rivals_at(coarse.size).into_iter().filter(|&rival| rival != own) {
            if self.chooser.adopt(rival.0, rival.1) {
                best = self
                    .trial(&coarse, are_related)?
                    .filter(|&price| price < best.0)
                    .map_or(best, |price| (price, rival));
                self.chooser.adopt(own.0, own.1);
            }
        }
        let (_, winner) = best;
        if winner != own {
            self.chooser.adopt(winner.0, winner.1);
            self.rivals.former = Some(own);
            self.history.keep_latest_as_best();
            self.start_over(coarse.size);
        }
        Ok(())
    }

    fn rivals_at(&self, size: f64) -> Vec<(Space, Mesh)> {
        let (chooser, has_faces) = (&self.chooser, !self.analysis.instance.description.expanded.faces.is_empty());
        let is_plain = matches!(chooser.mesh, Mesh::Uniform | Mesh::Clustered) && !chooser.space.is_limited();
        if !is_plain || has_faces || self.analysis.dimensions() == 0 {
            return Vec::new();
        }
        let uniform = if chooser.wall_peclet(size) <= FD8_WALL_PECLET { Space::Fd8 } else { Space::Fd4 };
        let mut rivals = Vec::from_iter([(uniform, Mesh::Uniform)].into_iter().chain(self.rivals.former));
        rivals.dedup();
        rivals
    }

    /// The price of the present scheme on the grid of a level. `None` if it fails there, or misses some of the data.
    fn trial(&mut self, level: &Level, are_related: bool) -> Result<Option<f64>, Refusal> {
        let looked = self.look(level.size)?;
        if looked.sight.unseen_share > self.harmless_share() {
            return Ok(None);
        }
        let (purpose, magnitudes) =
            (Purpose::Refinement { most_work: MOST_WORK * level.work }, self.starting_magnitudes());
        let (grid, before) = ((&looked.intervals[..], &looked.sight.projection), self.budget.stats.work);
        let max_dt = self.max_dt();
        let outcome = self.chooser.run(grid, level.tolerance, &magnitudes, purpose, max_dt, &mut self.budget.stats);
        let finished = outcome.ok().filter(|outcome| outcome.failure.is_none());
        Ok(finished.zip(self.history.latest.as_ref()).map(|(outcome, latest)| {
            let differences = Difference::between(self.analysis, &outcome.samples, &latest.outcome.samples);
            self.price(self.budget.stats.work - before, are_related.then_some(&differences))
        }))
    }

    /// In proportion to the work that would meet the targets, from that of a run and its differences to a finer one.
    /// While the runs bear no likeness there are none to go by, but a higher order will resolve the solution sooner.
    fn price(&self, work: f64, differences: Option<&Vec<Difference>>) -> f64 {
        let order = self.highest_order(Norm::Max).min(self.chooser.space.order() as f64);
        let Some(differences) = differences else { return work / (order * order) };
        let (norm, targets) = (self.accuracy.norm, self.accuracy.targets(self.analysis));
        let excess = differences.iter().zip(targets).map(|(gap, target)| gap.size(norm) / target).fold(0.0, f64::max);
        // Runs that converge this slowly are held back by the solution, which no rival will change.
        let observed = self.history.latest.iter().flat_map(|latest| &latest.fields).map(|field| field.order);
        let limit = observed.filter(|&order| order < HELD_BACK).fold(f64::INFINITY, f64::min);
        work * excess.powf(self.work_exponent() / order.min(limit).clamp(ORDERS[0], ORDERS[1]))
    }
}
