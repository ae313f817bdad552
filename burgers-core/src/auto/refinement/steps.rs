//! How closely each level follows the solution in time.

use burgers_ir::Face;

use super::{Goal, Refinement};
use crate::analysis::roughness::ROUGH;
use crate::auto::Norm;
use crate::method::Time;
use crate::run::tolerance_floors;

const TIGHTEST_TOLERANCE: f64 = 2e-15;

impl Refinement<'_> {
    /// The smallest of the targets as a share of its field's size.
    fn relative(&self, errors: &[f64]) -> f64 {
        let floors = tolerance_floors(self.analysis, &self.magnitudes);
        let shares = errors.iter().zip(floors.iter().zip(&self.magnitudes)).filter(|(error, _)| **error > 0.0);
        shares.map(|(error, (floor, magnitude))| error / (floor + magnitude)).fold(1e-2, f64::min)
    }

    /// How many times the tolerance the error in time of a run with this many steps may come to.
    pub(super) fn accumulation(&self, steps: f64) -> f64 {
        if self.chooser.accumulates() { (0.015 * steps).clamp(1.0, 100.0) } else { 1.0 }
    }

    /// A tolerance's share of the error that is aimed at, and the least by which it falls from level to level.
    fn tolerance_rule(&self) -> (f64, f64) {
        match self.analysis.dimensions() {
            _ if self.chooser.request.time.and_then(Time::order).is_some_and(|order| order < 3) => (2e-3, 10.0),
            0 => (0.05, 10.0),
            _ => (0.1, 4.0),
        }
    }

    pub(super) fn relative_target(&self) -> f64 {
        let mut targets = self.goal.targets(self.analysis, &self.magnitudes);
        // A field that starts at zero has no size yet to take a share of.
        for (target, &magnitude) in targets.iter_mut().zip(&self.magnitudes) {
            *target *= f64::from(magnitude > 0.0 || matches!(self.goal, Goal::Absolute(_)));
        }
        self.relative(&targets)
    }

    /// Whether the tolerance can fall no further. Runs would then share their error in time, and agree whatever it is.
    pub(super) fn has_spent_tolerance(&self) -> bool {
        let is_own = self.chooser.request.dt.or(self.chooser.request.tolerance).is_none();
        is_own && self.tolerance < 3.0 * TIGHTEST_TOLERANCE
    }

    /// Tight enough for an easy problem to be done in three levels.
    pub(super) fn first_tolerance(&self) -> f64 {
        // Steps need not be better than what the grid makes of the data.
        let of_data =
            if self.analysis.dimensions() > 0 { (0.01 * self.resolution.worst_miss.powi(2)).min(1e-5) } else { 0.0 };
        let usual = 10.0 * self.tolerance_rule().0 * self.relative_target().max(of_data);
        if self.chooser.space.is_limited() { 3e-3 } else { usual.clamp(1e-11, 1e-4) }
    }

    /// Steps keep the sum of a field exactly, but that of a density such as `h*u` only to their tolerance, which then moves
    /// a shock on any grid.
    fn steps_conserve(&self) -> bool {
        let is_plain =
            |face: &Face| !matches!(face, Face::Convective { density, .. } if density.partials.dependence().jet);
        self.analysis.instance.description.conservative.faces.iter().all(is_plain)
    }

    /// Well below the error `expected` of the next run. If that can be the last, going by the `present` error, it is also
    /// well below the last tolerance, so that the difference holds most of the coarser run's error in time as well as in space.
    pub(super) fn next_tolerance(&self, present: &[f64], expected: &[f64]) -> f64 {
        let ((share, factor), target) = (self.tolerance_rule(), self.relative_target());
        let is_steep = self
            .latest
            .as_ref()
            .is_some_and(|latest| latest.outcome.steepest.roughness > ROUGH || latest.norm == Norm::L1);
        // At a shock a fixed tolerance is a fixed Courant number, so the steps shrink with the cells anyway.
        if is_steep && self.chooser.space.is_limited() {
            return self.tolerance / if self.steps_conserve() { 1.0 } else { 1.8 };
        }
        let (present, accumulation) =
            (self.relative(present), self.accumulation(self.levels[self.levels.len() - 1].steps));
        let wanted = (share * self.relative(expected).max(0.5 * target) / accumulation).max(self.tolerance / 100.0);
        let loosest = match (self.analysis.dimensions(), self.levels.len()) {
            (0, _) => self.tolerance / factor,
            // The first tolerance was set for an easy problem, and this one has a long way to go.
            (_, 2) if present > 300.0 * accumulation * self.tolerance => (0.3 * wanted).min(1e-5),
            _ if present > 3.0 * target && (self.stalls == 0 || is_steep) => self.tolerance / 1.3,
            _ => self.tolerance / factor,
        };
        // Near rounding a tighter tolerance costs much and gains little, but it must keep falling.
        let least = (1e-3 * target).min(1e-12).min(self.tolerance / factor);
        wanted.min(loosest).max(least).max(TIGHTEST_TOLERANCE)
    }

    /// The floors of the tolerance start at the initial data, which may be a seed far smaller than what grows from it.
    pub(super) fn floors(&self) -> Vec<f64> {
        let least = |(reached, initial): (&f64, &f64)| if *initial > 0.0 { reached.min(*initial) } else { *reached };
        tolerance_floors(
            self.analysis,
            &self.magnitudes.iter().zip(&self.analysis.magnitudes).map(least).collect::<Vec<_>>(),
        )
    }

    /// Shrinks from level to level: runs that take the same steps agree, whatever those steps miss.
    pub(super) fn longest_step(&self) -> f64 {
        let (first, growth): (f64, f64) = if self.analysis.dimensions() == 0 { (80.0, 1.5) } else { (4.0, 1.3) };
        self.chooser.span() / (first * growth.powi(self.levels.len() as i32))
    }
}
