//! Which grid comes first, and which next.

use super::verdict::StopReason;
use super::{Assessed, Refinement};
use crate::analysis::frozen::Symbol;
use crate::auto::Norm;
use crate::auto::compare::Difference;
use crate::auto::estimate::Convergence;
use crate::auto::tuning::ROUNDING;
use crate::grid::graded::Lengths;
use crate::method::Mesh;

/// The first grid of a high order keeps the cell Péclet number at a wall below this, so that its closures are stable,
/// unless that takes `MOST_STABLE_SIZE`.
const FIRST_WALL_PECLET: f64 = 4.0;
const MOST_STABLE_SIZE: f64 = 2000.0;
/// The ratio of one grid to the one before, from order 6 on. At that order the error then falls 3.8 times.
const LEAST_RATIO: f64 = 1.25;
/// From order 4 on, where it falls 3.3 times.
const FOURTH_ORDER_RATIO: f64 = 1.35;
/// For lower orders and limited schemes, and nominally for an ODE.
const LOW_ORDER_RATIO: f64 = 1.5;
/// An observed order is not trusted for a longer leap.
const MOST_RATIO: f64 = 1.8;
/// A ratio is stretched by up to this if that should make the next level the last.
const LAST_RATIO_SLACK: f64 = 1.15;
/// The share of its target that the last level is planned for.
const AIM: f64 = 0.8;
/// The error that is assumed before there is a difference, in targets.
const UNKNOWN_EXCESS: f64 = 2.5;
/// The most order that a plan counts on before one is observed.
const FIRST_HOPED_ORDER: f64 = 12.0;
/// Afterwards it counts on this share of the scheme's order, up to `HOPED_ORDER`.
const HOPED_SHARE: f64 = 0.8;
const HOPED_ORDER: f64 = 10.0;
/// After so many runs that do not improve, a relative error below this is put down to rounding.
const ROUNDING_FLOORS: [(usize, f64); 3] = [(0, 3.0 * ROUNDING), (2, 1e-8), (4, 1e-5)];
/// The steps of a run grow as a power of its size: the least believed, that of explicit diffusion, and the most.
const STEP_EXPONENTS: [f64; 3] = [0.5, 2.0, 2.5];
/// Added to that power where the budget is at stake, since a run that is broken off is lost.
const EXPONENT_MARGIN: f64 = 0.3;
/// After more levels than this, the observed orders are taken at their word.
const LEVELS_TO_JUDGE: usize = 4;
/// A jump below this share of its field stands out from the smooth slopes only on grids that cost seconds.
const FAINT_JUMP: f64 = 3e-3;
/// Differences that ripple at a jump give bounds of up to this many times its height.
const JUMP_BOUND: f64 = 5.0;
/// The factor by which the tolerance falls from level to level once errors are seen to grow exponentially.
const CHAOTIC_FALL: f64 = 16.0;

impl Refinement<'_> {
    /// Begins the levels of a newly chosen scheme.
    pub(super) fn start_over(&mut self, size: f64) {
        let closes_safely =
            self.chooser.space.order() <= 4 || self.chooser.mesh != Mesh::Uniform || self.chooser.space.is_limited();
        let stable_size = if closes_safely { 0.0 } else { size * self.chooser.wall_peclet(size) / FIRST_WALL_PECLET };
        self.next.size = size.max(if stable_size < MOST_STABLE_SIZE { stable_size } else { 0.0 });
        // A grid on which the shortest waves grow, as they can in Kuramoto-Sivashinsky, only diverges.
        let (analysis, length) = (self.analysis, self.analysis.domain.longest());
        let grows =
            |size: f64| Symbol::excess_growth(&analysis.frozen, 2.0 * size / length) * analysis.duration() > 1.0;
        let most = self.chooser.tuning.damping_size;
        let highest = analysis.frozen.highest_derivative(analysis.dimensions().saturating_sub(1));
        if highest > 2 && !grows(most) {
            while self.next.size < most && grows(self.next.size) {
                self.next.size *= LOW_ORDER_RATIO;
            }
        }
        // Grids that give a thin layer the same few cells would agree.
        if self.chooser.mesh == Mesh::Fitted && analysis.instance.description.has_constraints() {
            for (&bounds, joints) in analysis.domain.bounds.iter().zip(analysis.interfaces()) {
                self.next.size = self.next.size.max(Lengths::even(bounds, joints).fewest_refining());
            }
        }
        self.history.restart();
        self.next.is_blind = false;
    }

    /// The ratio of one grid to the one before: large enough for the difference to be several times the finer run's
    /// error.
    fn ratio(&self) -> f64 {
        match self.highest_order(Norm::Max) {
            6.0.. => LEAST_RATIO,
            4.0.. if self.analysis.dimensions() > 0 && !self.chooser.space.is_limited() => FOURTH_ORDER_RATIO,
            _ => LOW_ORDER_RATIO,
        }
    }

    /// Sets the next grid and tolerance, or ends the refinement.
    pub(super) fn plan_next(&mut self) -> Result<(), Option<StopReason>> {
        let (latest, ratio) = (self.history.latest.as_ref().expect("a run was just assessed"), self.ratio());
        if let Some(reason) = self.unseen_beyond_the_rest(latest).or_else(|| self.incomparable_reports(latest)) {
            return Err(Some(reason));
        }
        if let Some(overlooked) = latest.overlooked {
            let (step, last) = (overlooked.refinement.max(ratio), &self.history.levels[self.history.levels.len() - 1]);
            self.next.is_blind |= overlooked.place.is_some();
            if last.work * step.powf(self.work_exponent()) > self.budget.left() {
                return Err(Some(StopReason::Unseen));
            }
            self.next.size *= step;
            self.history.levels.clear();
            return Ok(());
        }
        if latest.excess() <= 1.0 {
            return Err(None);
        }
        let is_tiny = |limit: f64| {
            let mut fields = latest.fields.iter().zip(&latest.targets).zip(&self.accuracy.magnitudes);
            !latest.fields.is_empty()
                && latest.reports.iter().all(|own| own.error <= own.target.max(limit * own.scale))
                && fields.all(|((field, target), size)| field.bound <= target.max(limit * size))
        };
        if self.has_spent_tolerance()
            || ROUNDING_FLOORS.iter().any(|&(stalls, limit)| self.history.stalls >= stalls && is_tiny(limit))
        {
            return Err(Some(StopReason::Rounding));
        }
        let (affordable, hoped) = (self.affordable_step()?, self.hoped_for(latest));
        // The differences at the end then say nothing of how good the runs are.
        if self.seems_chaotic() {
            (self.next.size, self.next.tolerance) = (self.next.size * ratio, self.tolerance_after_fall(CHAOTIC_FALL));
            return Ok(());
        }
        let step = match self.needed_refinement(&hoped, &latest.targets) {
            _ if self.analysis.dimensions() == 0 => LOW_ORDER_RATIO,
            None => ratio,
            Some(needed) if needed < LAST_RATIO_SLACK * ratio => needed.max(ratio).min(affordable),
            // The last run but one should land a `ratio` short of what is needed.
            Some(needed) => (needed / ratio).clamp(ratio, MOST_RATIO).min(affordable),
        };
        let (present, expected): (Vec<f64>, Vec<f64>) = match &hoped[..] {
            [] => latest.targets.iter().map(|target| (UNKNOWN_EXCESS * target, UNKNOWN_EXCESS * target)).unzip(),
            hoped => hoped.iter().map(|field| (field.likely, field.likely * step.powf(-field.order))).unzip(),
        };
        (self.next.size, self.next.tolerance) = (self.next.size * step, self.next_tolerance(&present, &expected));
        Ok(())
    }

    /// Why no finer run would be worth making, once the levels agree as well as what they cannot see allows.
    fn unseen_beyond_the_rest(&self, latest: &Assessed) -> Option<StopReason> {
        let share = self.next.sight.unseen_share;
        let mut fields = latest.fields.iter().zip(&latest.targets).zip(&self.accuracy.magnitudes);
        let agrees = fields.all(|((field, target), size)| field.bound <= target.max(3.0 * share * size));
        match latest.fields.is_empty() {
            false if latest.outcome.findings.has_underflowed => Some(StopReason::Underflow),
            false if latest.targets.iter().any(|&target| latest.outcome.findings.lost_to_rounding > target) => {
                Some(StopReason::RoundedRest)
            }
            false if agrees && share > self.harmless_share() => Some(StopReason::Unseen),
            false if self.is_held_up_by_jump(latest) => Some(StopReason::Jump),
            _ => None,
        }
    }

    /// Whether all that misses the target is a jump that no diffusion will spread, and that is too faint for a shock.
    fn is_held_up_by_jump(&self, latest: &Assessed) -> bool {
        let is_jump = |field: usize| {
            let jump = self.error_at_jump(field, &latest.outcome);
            jump > latest.targets[field]
                && jump < FAINT_JUMP * self.accuracy.magnitudes[field]
                && latest.fields[field].bound < JUMP_BOUND * jump
        };
        let mut short = (0..latest.fields.len()).filter(|&field| latest.fields[field].bound > latest.targets[field]);
        self.chooser.accumulates()
            && self.history.levels.len() > LEVELS_TO_JUDGE
            && latest.norm == Norm::Max
            && latest.field_excess() > 1.0
            && short.all(is_jump)
    }

    /// How many times finer a grid must be for all these to meet their targets.
    fn needed_refinement(&self, fields: &[Convergence], targets: &[f64]) -> Option<f64> {
        let short = fields
            .iter()
            .zip(targets)
            .zip(&self.accuracy.magnitudes)
            .filter(|((field, target), size)| field.bound > **target && **size > 0.0);
        short
            .map(|((field, target), size)| field.refinement_for(AIM * target.max(ROUNDING * size), self.ratio()))
            .chain(self.needed_for_reports())
            .reduce(f64::max)
    }

    /// Likewise for each output and event that has a bound, at the order that is hoped for.
    fn needed_for_reports(&self) -> impl Iterator<Item = f64> {
        let hoped = (HOPED_SHARE * self.highest_order(self.accuracy.norm)).min(HOPED_ORDER);
        let reports = self.history.latest.iter().flat_map(|latest| &latest.reports);
        let short = reports.filter(|report| report.excess() > 1.0 && report.excess().is_finite());
        short.map(move |report| (report.excess() / AIM).powf(report.order.unwrap_or(hoped).max(hoped).recip()))
    }

    /// Orders observed on coarse grids are low, and one level too many costs less than one that is far too fine.
    /// So the plan counts on nearly the scheme's order, which the bound never does.
    fn hoped_for(&self, latest: &Assessed) -> Vec<Convergence> {
        let [.., before, last] = &self.history.levels[..] else { return Vec::new() };
        let highest = self.highest_order(latest.norm);
        let of_field = |(field, difference): (usize, &Difference)| {
            let known = latest.fields.get(field);
            let order = known.map_or(highest.min(FIRST_HOPED_ORDER), |known| {
                known.order.max((HOPED_SHARE * highest).min(HOPED_ORDER))
            });
            let supposed =
                Convergence::supposing(last.weight * difference.size(latest.norm), last.size / before.size, order);
            Convergence { bound: known.map_or(supposed.bound, |known| known.bound), ..supposed }
        };
        last.differences.iter().enumerate().map(of_field).collect()
    }

    /// The power of the size that the work of a run grows with.
    pub(super) fn work_exponent(&self) -> f64 {
        let dimensions = self.analysis.dimensions() as f64;
        match &self.history.levels[..] {
            [.., before, last] => ((last.work / before.work).ln() / (last.size / before.size).ln())
                .clamp(dimensions + STEP_EXPONENTS[0], dimensions + STEP_EXPONENTS[2]),
            _ => dimensions + STEP_EXPONENTS[1],
        }
    }

    /// How many times finer than the last the final grid is expected to be, once the runs say anything of that.
    pub(super) fn expected_refinement(&self) -> Option<f64> {
        let latest = self.history.latest.as_ref()?;
        let fields = if self.history.levels.len() > LEVELS_TO_JUDGE { &latest.fields } else { &self.hoped_for(latest) };
        self.needed_refinement(fields, &latest.targets)
    }

    /// Likewise, at the orders that have been observed so far.
    pub(super) fn observed_refinement(&self) -> Option<f64> {
        let latest = self.history.latest.as_ref()?;
        self.needed_refinement(&latest.fields, &latest.targets).or_else(|| self.expected_refinement())
    }

    /// How many times finer than the last a grid the budget can pay for.
    fn affordable_step(&self) -> Result<f64, StopReason> {
        let (last, growth) =
            (&self.history.levels[self.history.levels.len() - 1], self.work_exponent() + EXPONENT_MARGIN);
        let is_default = self.chooser.request.budget.is_none();
        let (left, reason) = match is_default && self.is_lost_to_chaos() {
            true => (self.budget.left_for_chaos(), StopReason::Chaos),
            false => (self.budget.left(), StopReason::Budget),
        };
        let affordable = (left.max(0.0) / last.work).powf(growth.recip());
        let is_out = last.work * LEAST_RATIO.powf(self.work_exponent()) > left;
        if is_out && (self.history.levels.len() > 2 || self.budget.is_spent()) {
            return Err(reason);
        }
        // A bound is about the error of the last level but one, so that should be fine too, unless the order is as low
        // as at a shock.
        let of_two = affordable / (1.0 + self.ratio().min(FOURTH_ORDER_RATIO).powf(growth)).powf(growth.recip());
        Ok(if self.accuracy.norm == Norm::Max && of_two >= LEAST_RATIO { of_two } else { affordable.max(LEAST_RATIO) })
    }
}
