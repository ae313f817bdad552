//! What a run says of its scheme: that it failed for want of resolution, or that another would do better.

use super::{Assessed, Refinement};
use crate::analysis::Analysis;
use crate::analysis::roughness::ROUGH;
use crate::auto::tuning::{FD8_WALL_PECLET, OSCILLATING_PECLET};
use crate::message::{Cause, Refusal, WarningCode};
use crate::method::{Mesh, Space};
use crate::run::Outcome;

/// A failure that still comes on so many finer grids is the solution's own, oscillations or not.
const MOST_OSCILLATING: usize = 5;
/// A finer grid seldom cures a fixed step, so only this many are tried.
const MOST_FIXED_STEP_FAILURES: usize = 7;
/// How many times finer the grid is after a failure: at least, and at most where the Péclet number asks for more.
const AFTER_FAILURE: [f64; 2] = [1.6, 2.5];
/// Runs that differ by more than this share of a field have not resolved it.
pub(super) const WIDE_DIFFERENCE: f64 = 0.01;
/// Finer than any grid: a wall that diffusion does not rule even then has no layer.
const FINEST_SIZE: f64 = 1e12;
/// Clustered cells at a wall are about 4/n² of the domain wide. With n this many times the root of the domain's Péclet
/// number, six are inside the layer.
const LAYER_SIZE: f64 = 5.0;
/// A larger size is no first level.
const MOST_LAYER_SIZE: f64 = 2500.0;
/// A layer thinner than this share of the domain calls for Shishkin's mesh.
const THIN_LAYER: f64 = 1e-3;
/// Runs that differ in a layer alone differ on average by less than this share of their largest difference.
const LAYER_SHARE: f64 = 0.06;
/// A scheme of higher order pays for a new start if the error is this many targets.
const FAR_FROM_TARGET: f64 = 1e3;
/// How many cells from a wall count as at it.
const WALL_CELLS: usize = 4;

impl Refinement<'_> {
    /// Whether a run failed in a way that a finer one may not. The solution's own failures are kept and refined.
    pub(super) fn is_method_failure(&self, outcome: &Outcome) -> bool {
        let Some(failure) = &outcome.failure else { return false };
        let oscillated = outcome.steepest.roughness > ROUGH
            && outcome.peclet > OSCILLATING_PECLET
            && !self.chooser.space.is_limited();
        matches!(failure.cause, Cause::Unstable | Cause::Exhausted)
            || (oscillated && self.history.failures < MOST_OSCILLATING)
    }

    /// Plans a finer run after one that failed through the method's fault, or turns to weno5 if the budget has no room for
    /// that. `false` if neither can help.
    pub(super) fn recovers_from(&mut self, outcome: &Outcome) -> bool {
        self.history.failures += 1;
        let is_exhausted = outcome.failed_by(Cause::Exhausted);
        if self.chooser.request.dt.is_some() && self.history.failures > MOST_FIXED_STEP_FAILURES {
            return false;
        }
        if is_exhausted || self.budget.is_spent() {
            let is_too_coarse = outcome.peclet > OSCILLATING_PECLET && (self.history.failures > 1 || !is_exhausted);
            return is_too_coarse
                && !self.chooser.space.is_limited()
                && self.chooser.convects()
                && self.turns_to_weno();
        }
        let needed = Some(outcome.peclet / OSCILLATING_PECLET).filter(|ratio| ratio.is_finite()).unwrap_or(1.0);
        self.next.size *= needed.clamp(AFTER_FAILURE[0], AFTER_FAILURE[1]);
        self.next.tolerance = self.tolerance_after_fall(self.caution(1));
        true
    }

    /// Turns to weno5, with a little more budget, if the best that a smooth scheme could afford still oscillates.
    pub(super) fn falls_back(&mut self) -> bool {
        let Some(latest) =
            self.history.latest.as_ref().filter(|_| self.analysis.dimensions() > 0 && !self.chooser.space.is_limited())
        else {
            return false;
        };
        let oscillates = latest.outcome.peclet > OSCILLATING_PECLET
            && (latest.outcome.steepest.roughness > ROUGH || (latest.is_stuck() && !self.seems_chaotic()));
        oscillates && self.chooser.is_beyond_smooth_schemes(f64::INFINITY, 1) && self.turns_to_weno()
    }

    fn turns_to_weno(&mut self) -> bool {
        let changed = self.chooser.adopt(Space::Weno5, Mesh::Uniform);
        if changed {
            self.history.best = None;
            self.budget.extend_for_new_scheme();
            self.start_over(2.0 * self.chooser.tuning.restart_size);
        }
        changed
    }

    /// Moves to a scheme that suits what this run has shown: a shock, a cusp, a thin layer at a wall, or undershoot.
    pub(super) fn changes_scheme(&mut self, outcome: &Outcome) -> Result<bool, Refusal> {
        let seems_chaotic = self.seems_chaotic();
        let (chooser, dimensions) = (&mut self.chooser, self.analysis.dimensions());
        if dimensions == 0 || chooser.space.is_limited() || (self.regularity.walls_jump && !chooser.convects()) {
            return Ok(false);
        }
        // What a linear run shows of data that its grid does not resolve says nothing of the scheme.
        if self.analysis.is_linear() && (self.next.is_blind || !self.next.sight.projection.is_empty()) {
            return Ok(false);
        }
        let (mesh, tuning, first_size) = (chooser.mesh, chooser.tuning, chooser.tuning.restart_size);
        // Fluxes on faces stay stable where the chain rule does not, as under a diffusivity that changes within a cell.
        let faces = &self.analysis.instance.description.conservative.faces;
        let diverged = outcome.failed_by(Cause::Unstable);
        let needs_faces = diverged && !faces.is_empty() && !chooser.convects();
        if (outcome.warns(WarningCode::DegenerateDiffusion) || needs_faces)
            && chooser.adopt(Space::Upwind, Mesh::Uniform)
        {
            (self.history.best, self.regularity.is_rough) = (None, true);
            self.start_over(first_size);
            return Ok(true);
        }
        let differences = self.history.levels.last().map_or(&[][..], |level| &level.differences);
        let wide = || {
            differences
                .iter()
                .zip(&self.accuracy.magnitudes)
                .filter(|(difference, magnitude)| difference.max > WIDE_DIFFERENCE * **magnitude)
        };
        let is_unresolved =
            outcome.failure.is_some() || (outcome.steepest.roughness > ROUGH && wide().next().is_some());
        // A weak shock is never rough against the whole solution, but it does keep the differences from closing.
        let is_stuck = self.next.size >= tuning.stuck_size
            && !seems_chaotic
            && self.history.latest.as_ref().is_some_and(Assessed::is_stuck);
        let is_steep = is_stuck || (is_unresolved && self.next.size >= tuning.rough_size);
        let is_held = self.analysis.plan.imposed.iter().any(|imposed| imposed.condition.fixed.is_some());
        let has_layer = is_steep
            && !self.regularity.walls_jump
            && mesh == Mesh::Uniform
            && wide().any(|(difference, _)| difference.is_at_wall && difference.mean < LAYER_SHARE * difference.max)
            && (chooser.convects() || is_held)
            && chooser.wall_peclet(FINEST_SIZE) < 1.0;
        let is_beyond =
            mesh != Mesh::Clustered && chooser.is_beyond_smooth_schemes(outcome.peclet, outcome.method.intervals[0]);
        let left_domain = outcome.failed_by(Cause::Domain);
        let is_far = self.rivals.have_not_won()
            && self
                .history
                .latest
                .as_ref()
                .is_some_and(|latest| !latest.fields.is_empty() && latest.excess() > FAR_FROM_TARGET);
        let smooth = if self.regularity.is_rough { Space::Fd4 } else { Space::Fd8 };
        let changed = match (is_steep && is_beyond, has_layer) {
            (true, _) if is_at_wall(outcome) && has_thin_layer(self.analysis)? => {
                chooser.adopt(Space::Upwind, Mesh::Shishkin) || chooser.adopt(Space::Weno5, mesh)
            }
            (true, _) => chooser.adopt(Space::Weno5, Mesh::Uniform) || chooser.adopt(Space::Upwind, mesh),
            (_, true) => chooser.adopt(smooth, Mesh::Clustered) || chooser.adopt(chooser.space, Mesh::Clustered),
            // A thin front took fd4 for its closures, and the cells are now fine enough for fd8's.
            _ if chooser.space == Space::Fd4
                && (is_unresolved || is_far)
                && smooth == Space::Fd8
                && chooser.wall_peclet(self.next.size) <= FD8_WALL_PECLET
                && chooser.adopt(smooth, mesh) =>
            {
                self.start_over(self.next.size);
                return Ok(true);
            }
            _ => {
                left_domain
                    && outcome.reached > self.analysis.domain.time[0]
                    && is_steep
                    && chooser.adopt(Space::Upwind, mesh)
            }
        };
        if changed {
            self.history.best = None;
            let layer = LAYER_SIZE * (outcome.peclet * self.next.size).sqrt();
            self.start_over(if self.chooser.mesh == Mesh::Clustered && layer < MOST_LAYER_SIZE {
                layer.max(first_size)
            } else {
                2.0 * first_size
            });
        }
        Ok(changed)
    }
}

fn has_thin_layer(analysis: &Analysis<'_>) -> Result<bool, Refusal> {
    let widths = analysis.layers()?.iter().flat_map(|layers| layers.widths).flatten();
    Ok(widths.into_iter().any(|width| width < THIN_LAYER * analysis.domain.longest()))
}

/// Whether a run was roughest within a few cells of a wall.
fn is_at_wall(outcome: &Outcome) -> bool {
    let grid = &outcome.samples.grid;
    let beside = |(nodes, x): (&crate::grid::Nodes, f64)| nodes.is_near_wall(x, WALL_CELLS);
    grid.iter().zip(grid.position_of(outcome.steepest.point)).any(beside)
}
