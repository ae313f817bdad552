//! Fields that are a large constant plus a small part, as sound is on the pressure of the air.

use burgers_ir::Jet;

use super::Analysis;
use crate::grid::order;
use crate::math::interval::Interval;
use crate::simd::vector::bounds;

/// The most that the data may vary, as a share of their offset.
const SMALL_PART: f64 = 1e-3;
/// An equation that reads the field's value rounds with the offset, and steps could not hold a smaller part to its own size.
const ABOVE_ROUNDING: f64 = 1e-8;

impl Analysis<'_> {
    /// By field, the constant to solve for the departure from. `None` if all are zero.
    pub fn offsets(&self) -> Option<Vec<f64>> {
        let own = if self.dimensions() > 0 && !self.instance.description.has_constraints() {
            self.instance.own_fields()
        } else {
            0
        };
        let of_field = |field: usize| (field < own).then(|| self.offset(field)).flatten().unwrap_or(0.0);
        let offsets: Vec<f64> = (0..self.magnitudes.len()).map(of_field).collect();
        offsets.iter().any(|&offset| offset != 0.0).then_some(offsets)
    }

    /// For a problem that these offsets have been taken out of.
    pub fn after_shift(self, offsets: &[f64]) -> Self {
        Self { taken_out: offsets.to_vec(), ..self }
    }

    /// The size below which a field is no more than the rounding of its offset, which the data and the result both hold.
    pub fn rounding_of_offset(&self, field: usize) -> f64 {
        self.taken_out.get(field).map_or(0.0, |offset| 4.0 * f64::EPSILON * offset.abs())
    }

    fn offset(&self, field: usize) -> Option<f64> {
        (!self.instance.description.fields[field].is_hidden).then_some(())?;
        let initial = Interval::from(bounds(&self.values.dense(field)));
        let offset = initial.middle();
        let is_near = |range: Interval| (range.high - offset).max(offset - range.low) < SMALL_PART * offset.abs();
        let held = self.plan.imposed.iter().filter_map(|imposed| imposed.condition.fixed.as_ref());
        let mut walls = held.filter(|held| held.field == field).map(|held| self.ranges(&held.value, |_| false)[0]);
        (is_near(initial) && walls.all(is_near)).then_some(())?;
        let rates = &self.instance.description.pointwise.values;
        let reads_value = rates.jets().any(|jet| jet == Jet::field(field, order::VALUE));
        // A field that can grow again from zero must keep the digits of its small values.
        let may_regrow = || self.regrowth_rates().get(field).is_some_and(|&rate| rate > 0.0);
        (!reads_value || (initial.width() > ABOVE_ROUNDING * offset.abs() && !may_regrow())).then_some(offset)
    }
}
