//! Explicit stages under Dirichlet conditions.

use super::StencilSystem;
use crate::eval::Pass;
use crate::eval::sweep::{Sink, Stage};
use crate::simd::vector::Sum;
use crate::system::{ExplicitStages, STAGE_WORK};

/// From this many values in a vector, 64 MB, one vector less matters more than one pass more.
const IN_PLACE_VALUES: usize = 1 << 23;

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
        let stage = Stage { keep, advance, next: Some(self.setting.sink(next).values) };
        let sink = Sink { stage: Some(stage), ..self.setting.sink(sum) };
        self.sweep(Pass::Value(t), y, sink);
        let tail = &mut sum[self.walls.tail..];
        self.walls.each_slope(t, |slot, row, slope| {
            tail[row] = keep * tail[row] + slope;
            next[slot] = y[slot] + advance * tail[row];
        });
    }

    fn prefers_stages_in_place(&self) -> bool {
        self.setting.scheme.dimensions > 2 && self.operator.is_fused() && self.info.len >= IN_PLACE_VALUES
    }

    fn stage_in_place(&mut self, t: f64, y: &mut [f64], sum: &mut [f64], (keep, advance): (f64, f64)) {
        let t = self.info.time(t);
        self.info.count(1.0);
        self.sweep(
            Pass::Value(t),
            y,
            Sink { stage: Some(Stage { keep, advance, next: None }), ..self.setting.sink(sum) },
        );
        let (planes, tail) = sum.split_at_mut(self.walls.tail);
        self.walls.each_slope(t, |slot, row, slope| {
            tail[row] = keep * tail[row] + slope;
            planes[slot] = tail[row];
        });
        Sum::default().plus(advance, planes).add_to(self.info.threads, &mut y[..planes.len()]);
    }
}
