//! How closely each level follows the solution in time.

use burgers_ir::Face;

use super::{Assessed, Goal, Refinement};
use crate::analysis::roughness::ROUGH;
use crate::auto::Norm;
use crate::auto::tuning::Tuning;
use crate::method::Time;
use crate::run::tolerance_floors;

/// About ten roundings: steps cannot meet less.
const TIGHTEST_TOLERANCE: f64 = 2e-15;

/// Steps are planned for a relative error of at most this.
const LOOSEST_TARGET: f64 = 1e-2;
/// With no dissipation, each step leaves this share of the tolerance for good.
const ERROR_PER_STEP: f64 = 0.015;
/// The most tolerances that are allowed for in that way.
const MOST_ACCUMULATION: f64 = 100.0;
/// The tolerance's share and fall for steppers of order two, whose global error is far above their local one.
const SECOND_ORDER_RULE: (f64, f64) = (2e-3, 10.0);
/// A scheme's error in the data, as a share of the square of a cubic interpolant's.
const DATA_SHARE: f64 = 0.01;
/// How many times looser than the last the first tolerance is.
const FIRST_SLACK: f64 = 10.0;
/// The first tolerance of a smooth scheme lies within these.
const FIRST_RANGE: [f64; 2] = [1e-11, 1e-4];
/// That of a limited scheme, which then steps near its Courant limit at a shock.
const FIRST_LIMITED: f64 = 3e-3;
const FALL_AFTER_FAILURE: f64 = 5.0;
/// The error of a step at a shock may be this share of the largest jump between two nodes.
const JUMP_SHARE: f64 = 0.15;
/// Data that a grid misses, or a large error, loosen a tolerance no further than this.
const LOOSEST_LATER: f64 = 1e-5;
/// Or than this, while a costly run does not resolve the solution.
const LOOSEST_UNRESOLVED: f64 = 1e-4;
/// The nominal seconds of a run from which on its tolerance is kept no tighter than it must be.
const COSTLY: f64 = 0.005;
/// A tolerance below this share of the error need not fall, if the steps shrink with the cells anyway.
const NEGLIGIBLE_SHARE: f64 = 0.01;
/// The share of the wanted tolerance that is taken when the first was far too tight.
const RESET_SHARE: f64 = 0.3;
/// Runs converge below this order if the solution has a kink, or one in a low derivative.
const SLOW_ORDER: f64 = 2.5;
/// It was far too tight if the error is this many tolerances.
const FAR_TOO_TIGHT: f64 = 300.0;
/// The fall from level to level at a shock in a density that the steps do not conserve.
const DENSITY_FALL: f64 = 1.8;
/// An error of this many targets means that the next level is not the last.
const FAR_FROM_TARGET: f64 = 3.0;
/// The least and the most by which a tolerance falls from level to level.
const LEAST_FALL: f64 = 1.3;
const MOST_FALL: f64 = 100.0;
/// Steps are not planned for less than this share of the target.
const LEAST_EXPECTED: f64 = 0.5;
/// Below this and `AMPLE_SHARE` of the target, a tolerance falls no faster than it must.
const NEAR_ROUNDING: f64 = 1e-12;
const AMPLE_SHARE: f64 = 1e-3;

impl Refinement<'_> {
    /// The smallest of the targets as a share of its field's size.
    fn relative(&self, errors: &[f64]) -> f64 {
        let floors = tolerance_floors(self.analysis, &self.accuracy.magnitudes);
        let shares = errors.iter().zip(floors.iter().zip(&self.accuracy.magnitudes)).filter(|(error, _)| **error > 0.0);
        shares.map(|(error, (floor, magnitude))| error / (floor + magnitude)).fold(LOOSEST_TARGET, f64::min)
    }

    /// How many times the tolerance the error in time of a run with this many steps may come to.
    pub(super) fn accumulation(&self, steps: f64) -> f64 {
        if self.chooser.accumulates() { (ERROR_PER_STEP * steps).clamp(1.0, MOST_ACCUMULATION) } else { 1.0 }
    }

    /// A tolerance's share of the error that is aimed at, and the least by which it falls from level to level.
    fn tolerance_rule(&self) -> (f64, f64) {
        let is_low_order = self.chooser.request.time.and_then(Time::order).is_some_and(|order| order < 3);
        let tuning = self.chooser.tuning;
        if is_low_order { SECOND_ORDER_RULE } else { (tuning.tolerance_share, tuning.tolerance_fall) }
    }

    pub(super) fn relative_target(&self) -> f64 {
        let mut targets = self.accuracy.aims(self.analysis);
        // A field that starts at zero has no size yet to take a share of.
        for (target, &magnitude) in targets.iter_mut().zip(&self.accuracy.magnitudes) {
            *target *= f64::from(magnitude > 0.0 || matches!(self.accuracy.goal, Goal::Absolute(_)));
        }
        self.relative(&targets)
    }

    /// Whether the tolerance can fall no further. Runs would then share their error in time, and agree whatever it is.
    pub(super) fn has_spent_tolerance(&self) -> bool {
        let is_own = self.chooser.request.dt.or(self.chooser.request.tolerance).is_none();
        is_own && self.next.tolerance < 3.0 * TIGHTEST_TOLERANCE
    }

    pub(super) fn tolerance_after_fall(&self, fall: f64) -> f64 {
        (self.next.tolerance / fall).max(TIGHTEST_TOLERANCE)
    }

    /// The factor by which the tolerance falls after runs that failed. Where diffusion vanishes, a loose step that
    /// undershoots turns it backward on any grid.
    pub(super) fn caution(&self, failures: usize) -> f64 {
        if self.analysis.degenerates { FALL_AFTER_FAILURE.powi(failures as i32) } else { 1.0 }
    }

    /// Tight enough for an easy problem to be done in three levels.
    pub(super) fn first_tolerance(&self) -> f64 {
        // Steps need not be better than what the grid makes of the data.
        let of_data = if self.analysis.dimensions() > 0 {
            (DATA_SHARE * self.next.sight.interpolation_error.powi(2)).min(LOOSEST_LATER)
        } else {
            0.0
        };
        let usual = FIRST_SLACK * self.tolerance_rule().0 * self.relative_target().max(of_data);
        // Smooth waves take a limited scheme only for their walls, and loose steps would leave ripples that pass for a shock.
        let (analysis, end) = (self.analysis, self.analysis.domain.time[0] + self.chooser.span());
        let is_smooth = || (analysis.reflects() || !analysis.plan.open.is_empty()) && !analysis.may_break_by(end);
        if self.chooser.space.is_limited() && !is_smooth() {
            FIRST_LIMITED / self.caution(self.history.failures)
        } else {
            usual.clamp(FIRST_RANGE[0], FIRST_RANGE[1])
        }
    }

    /// Steps keep the sum of a field exactly, but that of a density such as `h*u` only to their tolerance, which then
    /// moves a shock on any grid.
    fn steps_conserve(&self) -> bool {
        let is_plain =
            |face: &Face| !matches!(face, Face::Convective { density, .. } if density.partials.dependence().jet);
        self.analysis.instance.description.conservative.faces.iter().all(is_plain)
    }

    /// Well below the error `expected` of the next run. If that can be the last, going by the `present` error, it is
    /// also well below the last tolerance, so that the difference holds most of the coarser run's error in time as well
    /// as in space.
    pub(super) fn next_tolerance(&self, present: &[f64], expected: &[f64]) -> f64 {
        let ((share, factor), target) = (self.tolerance_rule(), self.relative_target());
        let is_steep = self
            .history
            .latest
            .as_ref()
            .is_some_and(|latest| latest.outcome.steepest.roughness > ROUGH || latest.norm == Norm::L1);
        // At a shock a fixed tolerance is a fixed Courant number, so the steps shrink with the cells anyway.
        if is_steep && self.chooser.space.is_limited() {
            return if self.steps_conserve() { self.tolerance_at_shock() } else { self.next.tolerance / DENSITY_FALL };
        }
        let last = &self.history.levels[self.history.levels.len() - 1];
        let (is_costly, accumulation) = (last.work > COSTLY, self.accumulation(last.steps));
        // With no difference to go by, a run that is rough is taken to be far off.
        let is_far_off = is_costly && is_steep && last.differences.is_empty() && !self.regularity.is_rough;
        let [present, expected] =
            [present, expected].map(|errors| if is_far_off { LOOSEST_TARGET } else { self.relative(errors) });
        let is_too_tight = present > FAR_TOO_TIGHT * accumulation * self.next.tolerance;
        let wanted =
            (share * expected.max(LEAST_EXPECTED * target) / accumulation).max(self.next.tolerance / MOST_FALL);
        let loosest = match (self.analysis.dimensions(), self.history.levels.len()) {
            (0, _) => self.next.tolerance / factor,
            // The tolerance was set for an easy problem, and this one has a long way to go.
            _ if is_too_tight && is_costly && is_steep && present > FAR_FROM_TARGET * target => {
                (RESET_SHARE * wanted).min(LOOSEST_UNRESOLVED)
            }
            (_, 2) if is_too_tight => (RESET_SHARE * wanted).min(LOOSEST_LATER),
            _ if is_costly && self.next.tolerance < NEGLIGIBLE_SHARE * present && self.steps_follow_cells() => {
                self.next.tolerance / LEAST_FALL
            }
            _ if present > FAR_FROM_TARGET * target && (self.history.stalls == 0 || is_steep) => {
                self.next.tolerance / LEAST_FALL
            }
            _ => self.next.tolerance / factor,
        };
        // Near rounding a tighter tolerance costs much and gains little, but it must keep falling.
        let least = (AMPLE_SHARE * target).min(NEAR_ROUNDING).min(self.next.tolerance / factor);
        wanted.min(loosest).max(least).max(TIGHTEST_TOLERANCE)
    }

    /// A strong shock can take a looser one, for up to twice the Courant number at the same error.
    fn tolerance_at_shock(&self) -> f64 {
        let jump = self.history.levels.last().filter(|_| self.accuracy.norm == Norm::L1).map_or(0.0, |last| last.jump);
        let errors: Vec<f64> = self.accuracy.magnitudes.iter().map(|size| JUMP_SHARE * jump * size).collect();
        // A jump that is only carried does not sharpen again after longer steps have smeared it.
        let is_strong = jump > 0.0 && !self.analysis.is_linear() && self.next.tolerance >= FIRST_LIMITED;
        if is_strong { self.next.tolerance.max(self.relative(&errors)) } else { self.next.tolerance }
    }

    /// Whether the shortest waves of the grid are present and last, so that they set the steps at any tolerance.
    fn steps_follow_cells(&self) -> bool {
        let is_slow = |latest: &Assessed| latest.fields.iter().any(|field| field.order < SLOW_ORDER);
        self.chooser.accumulates() && self.history.latest.as_ref().is_some_and(is_slow)
    }

    /// The floors of the tolerance start at the initial data, which may be far smaller than what grows from them.
    pub(super) fn starting_magnitudes(&self) -> Vec<f64> {
        let least = |(reached, initial): (&f64, &f64)| if *initial > 0.0 { reached.min(*initial) } else { *reached };
        self.accuracy.magnitudes.iter().zip(&self.analysis.magnitudes).map(least).collect()
    }

    /// Shrinks from level to level: runs that take the same steps agree, whatever those steps miss.
    pub(super) fn max_dt(&self) -> Option<f64> {
        let Tuning { fewest_steps, step_growth, .. } = self.chooser.tuning;
        let steps = fewest_steps * step_growth.powi(self.history.levels.len() as i32);
        Some(self.chooser.span() / steps).filter(|&dt| dt > 0.0)
    }
}
