//! What a run says of its scheme: that it is spoilt, or that another would do better.

use super::{Assessed, Refinement};
use crate::analysis::Analysis;
use crate::analysis::roughness::ROUGH;
use crate::message::{Cause, Refusal};
use crate::method::{Mesh, Space};
use crate::run::Outcome;
use crate::run::advice::DEGENERATE;

impl Refinement<'_> {
    /// Whether a run failed in a way that a finer one may not. The solution's own failures are kept and refined.
    pub(super) fn is_method_failure(&self, outcome: &Outcome) -> bool {
        let Some(failure) = &outcome.failure else { return false };
        let oscillated = outcome.steepest.roughness > ROUGH && outcome.peclet > 2.0 && !self.chooser.space.is_limited();
        matches!(failure.cause, Cause::Unstable | Cause::Exhausted) || (oscillated && self.failures < 5)
    }

    /// Turns to weno5, with a little more budget, if the best that a smooth scheme could afford still oscillates.
    pub(super) fn falls_back(&mut self) -> bool {
        let Some(latest) =
            self.latest.as_ref().filter(|_| self.analysis.dimensions() > 0 && !self.chooser.space.is_limited())
        else {
            return false;
        };
        let oscillates =
            latest.outcome.peclet > 2.0 && (latest.outcome.steepest.roughness > ROUGH || latest.is_stuck());
        let changed = oscillates
            && self.chooser.is_beyond_smooth_schemes(f64::INFINITY, 1)
            && self.chooser.adopt(Space::Weno5, Mesh::Uniform);
        if changed {
            (self.best, self.budget) = (None, self.budget.max(self.stats.work + 0.3 * self.budget));
            self.spent_before = self.stats.work;
            self.start_over([64.0, 32.0][self.analysis.dimensions() - 1]);
        }
        changed
    }

    /// Moves to a scheme that suits what this run has shown: a shock, a cusp, a thin layer at a wall, or undershoot.
    pub(super) fn changes_scheme(&mut self, outcome: &Outcome) -> Result<bool, Refusal> {
        let (chooser, dimensions) = (&mut self.chooser, self.analysis.dimensions());
        if dimensions == 0 || chooser.space.is_limited() || (self.walls_jump && !chooser.convects()) {
            return Ok(false);
        }
        let (mesh, first_size) = (chooser.mesh, [32.0, 16.0][dimensions - 1]);
        // Fluxes on faces stay stable where the chain rule does not, as under a diffusivity that changes within a cell.
        let faces = &self.analysis.instance.description.conservative.faces;
        let diverged = outcome.failure.as_ref().is_some_and(|failure| failure.cause == Cause::Unstable);
        let needs_faces = diverged && !faces.is_empty() && !chooser.convects();
        if (outcome.warns(DEGENERATE) || needs_faces) && chooser.adopt(Space::Upwind, Mesh::Uniform) {
            (self.best, self.is_rough) = (None, true);
            self.start_over(first_size);
            return Ok(true);
        }
        let differences = self.levels.last().map_or(&[][..], |level| &level.differences);
        let wide = || {
            differences
                .iter()
                .zip(&self.magnitudes)
                .filter(|(difference, magnitude)| difference.max > 0.01 * **magnitude)
        };
        let is_unresolved =
            outcome.failure.is_some() || (outcome.steepest.roughness > ROUGH && wide().next().is_some());
        // A weak shock is never rough against the whole solution, but it does keep the differences from closing.
        let is_stuck =
            self.size >= [400.0, 100.0][dimensions - 1] && self.latest.as_ref().is_some_and(Assessed::is_stuck);
        let is_steep = is_stuck || (is_unresolved && self.size >= [100.0, 40.0][dimensions - 1]);
        let has_layer = is_steep
            && !self.walls_jump
            && mesh == Mesh::Uniform
            && wide().any(|(difference, _)| difference.is_at_wall)
            && chooser.wall_peclet(1e12) < 1.0;
        let is_beyond =
            mesh != Mesh::Clustered && chooser.is_beyond_smooth_schemes(outcome.peclet, outcome.method.intervals[0]);
        let left_domain = outcome.failure.as_ref().is_some_and(|failure| failure.cause == Cause::Domain);
        let smooth = if self.is_rough { Space::Fd4 } else { Space::Fd8 };
        let changed = match (is_steep && is_beyond, has_layer) {
            (true, _) if is_at_wall(outcome) && has_thin_layer(self.analysis)? => {
                chooser.adopt(Space::Upwind, Mesh::Shishkin) || chooser.adopt(Space::Weno5, mesh)
            }
            (true, _) => chooser.adopt(Space::Weno5, Mesh::Uniform) || chooser.adopt(Space::Upwind, mesh),
            (_, true) => chooser.adopt(smooth, Mesh::Clustered) || chooser.adopt(chooser.space, Mesh::Clustered),
            // A thin front took fd4 for its closures, and the cells are now fine enough for fd8's.
            _ if chooser.space == Space::Fd4
                && is_unresolved
                && smooth == Space::Fd8
                && chooser.wall_peclet(self.size) <= 3.0
                && chooser.adopt(smooth, mesh) =>
            {
                self.start_over(self.size);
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
            self.best = None;
            // Clustered cells at a wall are about 4/n² of the domain wide, and several must be inside the layer.
            let layer = 5.0 * (outcome.peclet * self.size).sqrt();
            self.start_over(if self.chooser.mesh == Mesh::Clustered && layer < 2500.0 {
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
    Ok(widths.into_iter().any(|width| width < 1e-3 * analysis.domain.longest()))
}

/// Whether a run was roughest within a few cells of a wall.
fn is_at_wall(outcome: &Outcome) -> bool {
    let axes = &outcome.samples.axes;
    let beside = |(nodes, x): (&crate::grid::Nodes, f64)| {
        nodes.period.is_none() && (x <= nodes.x[4] || x >= nodes.x[nodes.x.len() - 5])
    };
    axes.iter().zip(crate::grid::coordinates(axes, outcome.steepest.point)).any(beside)
}
