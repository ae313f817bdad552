//! How fast one field's waves of a given length turn and decay, under frozen coefficients.

use super::{Frozen, Sample};
use crate::grid::order;

/// The terms of a field's symbol along one axis at one place, each as a coefficient and a power of the wave number.
#[derive(Default)]
pub struct Response {
    /// The field's own derivatives, and the waves that it carries together with one other field.
    rates: Vec<(f64, f64)>,
    damping: Vec<(f64, f64)>,
    mass: Vec<(f64, f64)>,
}

impl Response {
    fn over_mass(&self, terms: &[(f64, f64)], number: f64) -> f64 {
        let sum = |terms: &[(f64, f64)]| terms.iter().map(|(factor, power)| factor * number.powf(*power)).sum::<f64>();
        sum(terms) / if self.mass.is_empty() { 1.0 } else { sum(&self.mass) }
    }

    /// The size of the symbol at a wave number.
    pub fn rate(&self, number: f64) -> f64 {
        self.over_mass(&self.rates, number)
    }

    /// How fast that wave decays.
    pub fn damping(&self, number: f64) -> f64 {
        self.over_mass(&self.damping, number)
    }
}

impl Frozen {
    pub fn response(&self, field: usize, axis: usize, sample: Sample) -> Response {
        let along = |index: usize| {
            let order = self.entries[index].jet.order;
            let coefficient = self.significant(index, sample, 0.0);
            (order::total(order) == order[axis] && coefficient != 0.0).then_some((coefficient, order[axis]))
        };
        let links = |output: usize, of: usize| {
            let is_link = move |&index: &usize| (self.entries[index].output, self.field(index)) == (output, of);
            (0..self.entries.len()).filter(is_link).filter_map(|index| Some((index, along(index)?)))
        };
        let mut response = Response::default();
        for (index, (coefficient, order)) in links(field, field) {
            if index >= self.rate_entries {
                response.mass.push((coefficient.abs(), order as f64));
            } else if order > 0 {
                response.rates.push((coefficient.abs(), order as f64));
                let decay = coefficient * [-1.0, 0.0, 1.0, 0.0][order % 4];
                response.damping.extend((decay != 0.0).then_some((decay, order as f64)));
            }
        }
        let rates =
            |output, of| links(output, of).filter(|(index, _)| *index < self.rate_entries).map(|(_, term)| term);
        for other in (0..self.fields).filter(|&other| other != field) {
            for (there, order) in rates(field, other) {
                let pairs = rates(other, field).filter(|(_, back)| order + back > 0);
                response.rates.extend(pairs.map(|(a, back)| ((there * a).abs().sqrt(), 0.5 * (order + back) as f64)));
            }
        }
        response
    }

    /// Whether diffusion, convection or waves carry a field along an axis at every sample.
    pub fn spreads(&self, field: usize, axis: usize) -> bool {
        self.samples().all(|sample| !self.response(field, axis, sample).rates.is_empty())
    }

    /// Whether nothing moves or smooths a field over one `cell` along an axis within the time `elapsed`.
    pub fn stands_still(&self, field: usize, axis: usize, cell: f64, elapsed: f64) -> bool {
        self.samples().all(|sample| self.response(field, axis, sample).rate(cell.recip()) * elapsed < 1.0)
    }

    /// The least coefficient of any field's own second derivative, along any axis and at any sample. Zero where some
    /// other term may keep short waves alive.
    pub fn least_diffusivity(&self) -> f64 {
        let is_plain = |index: usize| {
            let (entry, order) = (self.entries[index], self.entries[index].jet.order);
            let is_own = entry.output == self.field(index) && !order::is_mixed(order) && order::total(order) <= 2;
            index < self.rate_entries && (order == order::VALUE || is_own)
        };
        let of_field = |field: usize, axis: usize| {
            let own = self.entries.iter().position(|entry| (entry.output, entry.jet.order[axis]) == (field, 2))?;
            self.samples().map(|sample| self.significant(own, sample, 0.0)).reduce(f64::min)
        };
        let pairs = (0..self.fields).flat_map(|field| (0..self.dimensions).map(move |axis| (field, axis)));
        let least = pairs.map(|(field, axis)| of_field(field, axis).unwrap_or(0.0)).reduce(f64::min);
        least.filter(|_| (0..self.entries.len()).all(is_plain)).map_or(0.0, |least| least.max(0.0))
    }
}
