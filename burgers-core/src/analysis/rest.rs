//! Parts of the initial data that rest at an unstable state other than zero.
//!
//! A departure from zero keeps its digits however small it is. One from any other value is lost below the rounding of
//! that value, although it would have grown.

use super::Analysis;
use crate::space::sampled::SampledTape;

/// A departure of up to this many roundings has too few digits to grow from.
const FEW_DIGITS: f64 = 1e3;
/// The exponent of the growth over the whole run that brings rounding into view.
const NOTABLE_GROWTH: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct UnstableValue {
    pub field: usize,
    pub value: f64,
    /// At which small departures grow.
    pub rate: f64,
}

impl UnstableValue {
    pub fn rounding(self) -> f64 {
        f64::EPSILON * self.value.abs()
    }

    pub fn holds(self, value: f64) -> bool {
        (value - self.value).abs() <= FEW_DIGITS * self.rounding()
    }
}

impl Analysis<'_> {
    /// The fastest-growing one. Data that are at rest everywhere, to the last digit, stay so and have none.
    pub fn unstable_value(&self) -> Option<UnstableValue> {
        let (frozen, last) = (&self.frozen, self.grid.shape().last_axis());
        let damping = frozen.least_diffusivity() * self.lowest_wave_number().powi(2);
        let of_field = |field: usize| {
            let entry = frozen.own_entry(field, last, 0);
            entry.into_iter().flat_map(move |entry| {
                frozen.samples().map(move |sample| {
                    let node = frozen.coefficients.node(sample);
                    let (value, rate) = (self.values.get(field, node), frozen.coefficient(entry, sample) - damping);
                    (node, UnstableValue { field, value, rate })
                })
            })
        };
        let grows =
            |(_, found): &(_, UnstableValue)| found.value != 0.0 && found.rate * self.duration() > NOTABLE_GROWTH;
        let mut candidates = (0..frozen.fields).flat_map(of_field).filter(grows).peekable();
        candidates.peek()?;
        let formulas = &self.instance.description.pointwise.values;
        let mut rates = SampledTape::new(formulas, self.instance.binding(), &self.grid, usize::MAX);
        rates.update(self.domain.time[0], self.values.view());
        let is_driven = formulas.dependence().time || (0..frozen.fields).any(|field| rates.peak(field) > 0.0);
        let rests = |(node, found): &(_, UnstableValue)| {
            found.holds(found.value + rates.value(found.field, *node) / found.rate)
        };
        candidates.filter(rests).map(|(_, found)| found).max_by(|a, b| a.rate.total_cmp(&b.rate)).filter(|_| is_driven)
    }
}
