//! The rate on a caller's own arrays, which hold field after field with no padding.

use super::StencilSystem;
use crate::eval::sweep::{Region, Sink, View};
use crate::grid::Spacing;
use crate::simd::BLOCK;
use crate::system::{SolveError, System};

impl StencilSystem {
    /// `y'` at every unknown, the walls' included, taking the walls' values as they are.
    pub fn full_rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.rate(t, y, out)?;
        if self.setting.mass.is_none() { self.add_wall_rates(t, y, out) } else { Ok(()) }
    }

    /// Where the unknowns beyond the walls stand.
    pub fn ghost_unknowns(&self) -> Vec<usize> {
        let deep = self.walls.conditions.iter().filter(|condition| condition.depth > 0);
        deep.flat_map(|condition| (0..condition.lines).map(|line| condition.slot(line))).collect()
    }

    /// Whether [`Self::dense_rate`] applies: a long line, with every unknown at a node and no solve in its rate.
    pub fn reads_dense(&self) -> bool {
        let shape = self.info.layout.shape;
        let at_nodes = self.walls.conditions.iter().all(|condition| condition.depth == 0);
        shape.dimensions() == 1
            && shape.points() >= 8 * BLOCK
            && at_nodes
            && self.operator.is_local()
            && self.setting.mass.is_none()
    }

    /// As [`Self::full_rate`], sweeping the caller's arrays in place. Only the ends of the line, which need ghosts,
    /// pass through the padded vectors `y` and `rate`.
    pub fn dense_rate(
        &mut self,
        t: f64,
        u: &[f64],
        out: &mut [f64],
        [y, rate]: [&mut [f64]; 2],
    ) -> Result<(), SolveError> {
        let (layout, nodes) = (self.info.layout, self.info.layout.points());
        let inner = BLOCK..(nodes - BLOCK / 2) / BLOCK * BLOCK;
        let ends = [0..inner.start, inner.end..nodes];
        for field in 0..layout.planes {
            for part in [0..2 * BLOCK, inner.end - BLOCK..nodes] {
                y[layout.row_start(field, 0)..][part.clone()].copy_from_slice(&u[field * nodes..][part]);
            }
        }
        let sink = Sink { values: &mut out[inner.start..], stride: nodes, rows: Spacing::default(), stage: None };
        self.operator.apply_on(
            Region { rows: 0..1, columns: inner },
            t,
            View { values: u, start: 0, stride: nodes, rows: Spacing::default() },
            sink,
        );
        self.setting.fill_ghosts(y);
        for columns in ends.clone() {
            let sink = Sink::new(&layout, &mut rate[columns.start..]);
            self.operator.apply_on(Region { rows: 0..1, columns }, t, self.setting.view(y), sink);
        }
        self.add_wall_rates(t, y, rate)?;
        for field in 0..layout.planes {
            for part in ends.clone() {
                out[field * nodes..][part.clone()].copy_from_slice(&rate[layout.row_start(field, 0)..][part]);
            }
        }
        Ok(())
    }
}
