//! Whether the initial data contradict a wall.

use super::Analysis;
use crate::analysis::walls::wall_name;
use crate::grid::{Nodes, order};
use crate::math::weights::polynomial_weights;
use crate::message::{Warning, WarningCode, roughly};
use crate::problem::Initial;
use crate::problem::imposed::Imposed;
use burgers_ir::{Jet, Point};

impl Analysis<'_> {
    pub(super) fn initial_mismatch(&self, imposed: &Imposed) -> Option<Warning> {
        let is_dirichlet = imposed.condition.fixed.is_some();
        let (first, second, least) = if is_dirichlet { (None, 1e-7, 1e-7) } else { (Some(1e-3), 4e-4, 1e-3) };
        // A condition on `u_t` puts no constraint on the initial value.
        let (near, scale) = self.wall_residual(imposed, first).filter(|_| imposed.condition.evolves.is_empty())?;
        // What a closer look does not confirm belongs to steep data near the wall, not to a mismatch.
        let confirms = |(nearer, _): (f64, f64)| {
            if is_dirichlet { nearer > scale * least } else { (near - nearer).abs() < 0.2 * near }
        };
        (near > scale * least && self.wall_residual(imposed, Some(second)).is_some_and(confirms)).then(|| {
            let description = &self.instance.description;
            let message = format!(
                "the initial data of {} miss the boundary condition at {} by {}; the wall wins from the start, and the \
                 solution is steep there at first",
                description.fields[imposed.field].name,
                wall_name(description, imposed.axis, imposed.side),
                roughly(near)
            );
            Warning { code: WarningCode::InitialWallMismatch, message }
        })
    }

    /// The largest residual of a condition on the initial data, at points `share` of the domain apart or else on the
    /// analysis' grid, and the size that its terms would have. `None` where it cannot be told.
    fn wall_residual(&self, imposed: &Imposed, share: Option<f64>) -> Option<(f64, f64)> {
        const POINTS: usize = 7;
        let (axis, side, residual) = (imposed.axis, imposed.side, &imposed.condition.residual);
        let (length, t) = (self.domain.length(axis), self.domain.time[0]);
        let is_table = |jet: Jet| {
            matches!(jet.as_field().map(|field| &self.instance.initial[field]), Some(Some(Initial::Table { .. })))
        };
        if residual.values.jets().any(|jet| !order::is_along(jet.order, axis) || (jet.order[axis] > 0 && is_table(jet)))
        {
            return None;
        }
        let (mut grid, mut close) = (self.grid.clone(), None);
        if let Some(share) = share {
            let (wall, span) = (self.domain.bounds[axis][side], share * length * (POINTS - 1) as f64);
            let ends = if side == 0 { [wall, wall + span] } else { [wall - span, wall] };
            grid = grid.with_axis(axis, Nodes::uniform(ends, POINTS - 1, false));
            close = Some(self.instance.initial_values(&self.domain, &grid).ok()?);
        }
        let (values, x) = (close.as_ref().unwrap_or(&self.values), &grid[axis].x);
        let wall = side * (x.len() - 1);
        let (mut worst, mut scale, mut nodes) = (0.0_f64, 0.0_f64, Vec::new());
        for line in grid.lines(axis) {
            let jet = |jet: Jet| {
                let at = |node: usize| values.get(jet.as_field().unwrap_or(0), line.node(node as isize));
                if jet.order[axis] == 0 {
                    return at(wall);
                }
                let mut weights = [0.0; POINTS];
                polynomial_weights(|j| x[j], x[wall], jet.order[axis], &mut weights);
                weights.iter().enumerate().map(|(node, weight)| weight * (at(node) - at(wall))).sum()
            };

            let point = Point { parameters: &self.instance.parameters, t, x: grid.position(line.node(wall as isize)) };
            residual.values.run(point, jet, &mut nodes);
            worst = worst.max(nodes[residual.values.outputs[0]].abs());
            residual.partials.run(point, jet, &mut nodes);
            for (entry, &partial) in residual.entries.iter().zip(&residual.partials.outputs) {
                let magnitude = self.magnitudes[entry.jet.as_field().unwrap_or(0)];
                scale = scale.max(nodes[partial].abs() * magnitude / length.powi(entry.jet.order[axis] as i32));
            }
        }
        // Data that are zero throughout leave only the rounding in a wall value such as sin(pi).
        Some((worst, if scale == 0.0 { 1e-7 } else { scale }))
    }
}
