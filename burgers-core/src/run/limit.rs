//! The longest stable step at a state.

use num_complex::Complex64;

use crate::analysis::frozen::{Frozen, Symbol};
use crate::eval::sweep::View;
use crate::grid::layout::Layout;
use crate::grid::{Grid, Nodes};
use crate::method::Space;
use crate::problem::Instance;
use crate::time::StepLimit;
use crate::time::region::StabilityRegion;

pub struct StabilityLimit {
    pub frozen: Frozen,
    symbol: Symbol,
    /// Growth at this rate over the whole run does no harm.
    harmless_growth: f64,
    /// How much faster than any wave of the symbol a wall's own modes can be.
    wall_factor: f64,
}

impl StabilityLimit {
    pub fn new(instance: &Instance, space: Space, grid: &Grid, duration: f64) -> Self {
        let frozen = Frozen::new(instance, grid);
        let symbol = Symbol::new(space, grid.first().map_or(1, Nodes::intervals), &frozen);
        // Closures tighten the limit only past the second derivative; by 2 for fd4's fourth, which is the most.
        let bounded = (0..grid.dimensions()).filter(|&axis| grid[axis].period.is_none());
        let tight = |axis| frozen.highest_written_derivative(axis) > 2;
        let wall_factor = if space.order() > 2 && bounded.clone().any(tight) { 2.0 } else { 1.0 };
        Self { frozen, symbol, harmless_growth: duration.recip(), wall_factor }
    }

    pub fn freeze(&mut self, t: f64, fields: View<'_>) {
        self.frozen.update(t, fields);
        self.symbol.update(&self.frozen);
    }

    pub fn rates(&self) -> &[Complex64] {
        self.symbol.rates()
    }

    pub fn spectral_radius(&self) -> f64 {
        self.rates().iter().map(|rate| rate.norm_sqr()).fold(0.0, f64::max).sqrt()
    }
}

impl StepLimit for StabilityLimit {
    fn update(&mut self, t: f64, layout: &Layout, y: &[f64]) {
        self.freeze(t, View::new(layout, y));
    }

    fn stable_step(&self, region: &StabilityRegion) -> f64 {
        region.stable_step(self.rates(), self.harmless_growth) / self.wall_factor
    }
}
