//! Explicit stages under Dirichlet conditions.

use super::StencilSystem;
use crate::eval::Pass;
use crate::eval::sweep::{Sink, Stage};
use crate::system::{ExplicitStages, STAGE_WORK};

impl ExplicitStages for StencilSystem {
    fn prepare_stage_times(&mut self, times: &[f64]) {
        let Self { setting, walls, info, .. } = self;
        walls.prepare_stage_times(times.iter().map(|&t| info.time(t)), &setting.grid, &setting.instance.parameters);
    }

    fn rate_with_boundary(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        let t = self.info.time(t);
        self.info.count(1.0);
        self.sweep(Pass::Value(t), y, self.setting.sink(out));
        self.walls.each_slope(t, |slot, _, slope| out[slot] = slope);
    }

    fn fill_ghosts(&self, y: &mut [f64]) {
        self.setting.fill_ghosts(y);
    }

    fn can_fuse(&self) -> bool {
        self.operator.takes_stages()
    }

    /// The sweep overwrites the walls' part of the sum, so that is kept in the tail.
    fn fused_stage(&mut self, t: f64, y: &[f64], sum: &mut [f64], (keep, advance): (f64, f64), next: &mut [f64]) {
        let t = self.info.time(t);
        self.info.count(STAGE_WORK);
        let stage = Stage { keep, advance, next: self.setting.sink(next).values };
        let sink = Sink { stage: Some(stage), ..self.setting.sink(sum) };
        self.sweep(Pass::Value(t), y, sink);
        let tail = &mut sum[self.walls.tail..];
        self.walls.each_slope(t, |slot, row, slope| {
            tail[row] = keep * tail[row] + slope;
            next[slot] = y[slot] + advance * tail[row];
        });
    }
}
