//! What kind of equation the frozen coefficients describe.

use burgers_ir::{Entry, Jet, along};

use super::Frozen;
use super::symbol::fastest_wave;
use crate::grid::order;

impl Frozen {
    /// The entries of `F` that can be anything but zero.
    fn present_rates(&self) -> impl Iterator<Item = usize> {
        (0..self.rate_entries).filter(|&entry| self.is_present(entry))
    }

    /// The highest derivative along an axis in `F`.
    pub fn highest_derivative(&self, axis: usize) -> usize {
        self.present_rates().map(|entry| self.order(entry)[axis]).max().unwrap_or(0)
    }

    /// The same, counting terms whose constant coefficient is zero. It is known before any state is frozen.
    pub fn highest_written_derivative(&self, axis: usize) -> usize {
        (0..self.rate_entries).map(|entry| self.order(entry)[axis]).max().unwrap_or(0)
    }

    /// Whether `F` holds a derivative above the first along some axis.
    pub fn has_diffusion(&self) -> bool {
        (0..self.dimensions).any(|axis| self.highest_derivative(axis) > 1)
    }

    /// Whether some field has its own second or fourth derivative along some axis.
    pub fn is_dissipative(&self) -> bool {
        self.present_rates().any(|entry| {
            let order = self.order(entry);
            self.entries[entry].output == self.field(entry)
                && !order::is_mixed(order)
                && matches!(order::total(order), 2 | 4)
        })
    }

    /// Whether `F` holds a derivative above the second, or `M` any. Either keeps a front from steepening into a shock.
    pub fn is_dispersive(&self) -> bool {
        let differentiates = |entry: usize| self.is_present(entry) && order::total(self.order(entry)) > 0;
        (0..self.dimensions).any(|axis| self.highest_derivative(axis) > 2)
            || (self.rate_entries..self.entries.len()).any(differentiates)
    }

    /// The largest coefficient of a first derivative along an axis.
    pub fn largest_speed(&self, axis: usize) -> f64 {
        let slopes = self.present_rates().filter(|&entry| self.order(entry) == order::along(axis, 1));
        slopes.map(|entry| self.peak(entry)).fold(0.0, f64::max)
    }

    /// If the speed of waves depends on the fields, its steepest slope: one over the time in which they can break.
    pub fn steepening_rate(&self) -> Option<f64> {
        let shape = self.coefficients.shape();
        let slope = |(sample, axis)| {
            let next = shape.neighbour(sample, axis, 1);
            let change = fastest_wave(self, next, axis) - fastest_wave(self, sample, axis);
            (change / (self.position(next)[axis] - self.position(sample)[axis])).abs()
        };
        let places = self.samples().flat_map(|sample| (0..self.dimensions).map(move |axis| (sample, axis)));
        let is_nonlinear =
            self.present_rates().any(|entry| self.reads_fields[entry] && order::total(self.order(entry)) == 1);
        is_nonlinear.then(|| places.map(slope).fold(0.0, f64::max))
    }

    /// The largest coefficient of a field's own derivative along an axis.
    pub fn largest_own(&self, axis: usize, derivative: usize) -> f64 {
        let entries = (0..self.fields).filter_map(|field| self.own_entry(field, axis, derivative));
        entries.map(|entry| self.peak(entry)).fold(0.0, f64::max)
    }

    /// The largest speed along an axis: of convection, or of waves that are second order in time.
    pub fn largest_wave_speed(&self, axis: usize) -> f64 {
        let is_coupling = |&entry: &usize| {
            self.order(entry) == order::along(axis, 2) && self.entries[entry].output != self.field(entry)
        };
        self.present_rates()
            .filter(is_coupling)
            .map(|entry| self.peak(entry).sqrt())
            .fold(self.largest_speed(axis), f64::max)
    }

    /// The largest coefficient of a field itself, apart from the constant ones of a field in its own rate.
    pub fn fastest_reaction(&self) -> f64 {
        let is_plain = |entry: usize| self.is_constant[entry] && self.entries[entry].output == self.field(entry);
        let reactions = self.present_rates().filter(|&entry| self.order(entry) == order::VALUE && !is_plain(entry));
        reactions.map(|entry| self.peak(entry)).fold(0.0, f64::max)
    }

    /// Whether a coefficient that decides well-posedness varies: that of a higher derivative, or of another field's
    /// slope.
    pub fn can_lose_posedness(&self) -> bool {
        (0..self.rate_entries).filter(|&entry| !self.is_constant[entry]).any(|entry| {
            let order = order::total(self.order(entry));
            order > 1 || (order == 1 && self.entries[entry].output != self.field(entry))
        })
    }

    /// Whether the coefficients that vary are those of reaction terms alone, so that growth comes from the fields'
    /// values rather than their slopes.
    pub fn is_reaction_driven(&self) -> bool {
        let varying = (0..self.rate_entries).filter(|&entry| !self.is_constant[entry]);
        varying.map(|entry| order::total(self.order(entry))).max() == Some(0)
    }

    /// The largest cell Péclet number of any field along an axis.
    pub fn peclet_along(&self, axis: usize) -> f64 {
        (0..self.fields).map(|field| self.peclet(field, axis)).fold(0.0, f64::max)
    }

    /// The largest cell Péclet number along any axis.
    pub fn largest_peclet(&self) -> f64 {
        (0..self.dimensions).map(|axis| self.peclet_along(axis)).fold(0.0, f64::max)
    }

    /// On a line, whether a field is carried somewhere that it does not diffuse.
    pub fn is_inviscid(&self, field: usize) -> bool {
        self.peclet(field, 0).is_infinite()
    }

    /// On a line, the least coefficient of one field's second derivative in the rate of `output`; zero if there is none.
    pub fn least_second_derivative(&self, output: usize, field: usize) -> f64 {
        let wanted = Entry { output, jet: Jet::field(field, along(0, 2)) };
        let least = |entry| self.samples().map(|sample| self.coefficient(entry, sample)).fold(f64::MAX, f64::min);
        self.entries[..self.rate_entries].iter().position(|entry| *entry == wanted).map_or(0.0, least).max(0.0)
    }

    /// The least coefficient of a field's own second derivative that is not zero; infinite if there is none.
    pub fn weakest_diffusion(&self, field: usize) -> f64 {
        let of_entry = |entry: usize| self.samples().map(move |sample| self.coefficient(entry, sample));
        let coefficients = (0..self.dimensions).filter_map(|axis| self.own_entry(field, axis, 2)).flat_map(of_entry);
        coefficients.filter(|&coefficient| coefficient > 0.0).fold(f64::INFINITY, f64::min)
    }

    /// How far that diffusion reaches against the field's fastest reaction.
    pub fn reaction_length(&self, field: usize) -> f64 {
        (self.weakest_diffusion(field) / self.own_entry(field, 0, 0).map_or(0.0, |entry| self.peak(entry))).sqrt()
    }

    /// On a uniform line, the least width at which a field's diffusion balances its convection or its reaction.
    pub fn thinnest_layer(&self, field: usize) -> f64 {
        let reaction = self.own_entry(field, 0, 0).map_or(0.0, |entry| self.peak(entry));
        (self.coefficients.spacing(Default::default())[0] / self.peclet(field, 0))
            .min((self.least_second_derivative(field, field) / reaction).sqrt())
    }
}
