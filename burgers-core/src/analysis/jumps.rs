//! Jumps of the initial data, and of a wall's value in time.
//!
//! Beside a jump that nothing has spread, every grid errs by about its height. Grids differ there by a small part of
//! that, so under a faint jump they seem to converge.

use super::Analysis;
use super::data::{Datum, Role};
use super::frozen::Response;
use crate::breaks::cover::TIME;
use crate::grid::Grid;
use crate::math::interval::Interval;

/// A lower share of a field is its rounding.
const LEAST_SHARE: f64 = 1e-12;
/// A jump is spread once the wave of one cell over 2π has decayed by this many factors of e.
const SPREAD: f64 = 1.0;

impl Analysis<'_> {
    /// The highest, as a share of its field.
    pub fn highest_jump(&self) -> f64 {
        let share = |height: f64, size: f64| Some(height / size).filter(|&share| share > LEAST_SHARE);
        let of_initial = |(field, &size): (usize, &f64)| {
            let formula = self.instance.initial_formula(field).filter(|_| !self.is_steady)?;
            share(self.search_breaks(formula, self.domain.time[0]).1, size)
        };
        let of_wall = |datum: &Datum| {
            let Role::Wall { condition } = datum.role else { return None };
            let imposed = &self.plan.imposed[condition];
            let size = datum.cover.size.max(self.magnitudes[imposed.condition.fixed.as_ref()?.field]);
            let value = |t: f64| {
                let mut place = self.region().map(|range: Interval| range.at(0.46));
                (place[imposed.axis], place[TIME]) = (self.domain.bounds[imposed.axis][imposed.side], t);
                datum.cover.value(&self.instance.parameters, place)
            };
            let jumps =
                datum.cover.pieces[TIME].windows(2).map(|pair| (value(pair[1].low) - value(pair[0].high)).abs());
            share(jumps.fold(0.0, f64::max), size)
        };
        let walls = if self.switches().pairs.is_empty() { &[] } else { self.given_data() };
        let initial = self.magnitudes.iter().enumerate().filter_map(of_initial);
        initial.chain(walls.iter().filter_map(of_wall)).fold(0.0, f64::max).min(1.0)
    }

    /// Whether a jump of this `share` is still sharper than the cells after `elapsed`. Diffusion spreads it, and so
    /// may speeds that depend on the fields.
    pub fn keeps_jump(&self, field: usize, share: f64, grid: &Grid, elapsed: f64) -> bool {
        let frozen = &self.frozen;
        grid.iter().enumerate().any(|(axis, nodes)| {
            let cell = nodes.mean_spacing();
            let fan = if self.is_semilinear() { 0.0 } else { share * frozen.largest_speed(axis) * elapsed };
            let is_spread = |response: Response| response.damping(cell.recip()) * elapsed > SPREAD;
            fan < cell && !frozen.samples().any(|sample| is_spread(frozen.response(field, axis, sample)))
        })
    }
}
