//! The equation with its coefficients frozen: `M u_t = Σ a_k D^k u` at a sample of the nodes.
//!
//! This is what says how many conditions a wall needs, whether the problem is well posed, and how long a step can be.

mod degenerate;
mod groups;
mod posedness;
mod properties;
mod response;
pub mod roots;
mod symbol;

use std::borrow::Cow;

use burgers_ir::{Entry, Jet, Order, TapeBuilder};

pub use self::response::Response;
pub use self::symbol::Symbol;
use crate::analysis::sampling::Sampling;
use crate::eval::sweep::{Tap, View};
use crate::grid::{Grid, Position, order};
use crate::problem::Instance;
use crate::space::sampled::{Sample, SampledTape};

/// Outside the analysis it answers by name: see `properties.rs`.
pub struct Frozen {
    pub fields: usize,
    pub(super) dimensions: usize,
    /// The terms of `F`, then those of `M`.
    pub(super) entries: Vec<Entry>,
    /// How many of the entries belong to `F`.
    pub(super) rate_entries: usize,
    /// Whether each entry is the same at all times, places and states.
    pub(super) is_constant: Vec<bool>,
    reads_fields: Vec<bool>,
    /// By field, whether it has no time derivative.
    is_algebraic: Vec<bool>,
    /// One output for each entry.
    pub(super) coefficients: SampledTape,
}

impl Frozen {
    pub fn new(instance: &Instance, grid: &Grid) -> Self {
        Self::with_samples(instance, grid, Sampling::of(grid.dimensions()).frozen)
    }

    pub fn with_samples(instance: &Instance, grid: &Grid, most: usize) -> Self {
        let description = &*instance.description;
        let (mut tape, mut entries) =
            (Cow::Borrowed(&description.pointwise.partials), description.pointwise.entries.clone());
        let rate_entries = entries.len();
        if let Some(mass) = &description.mass {
            let mut builder = TapeBuilder::default();
            let outputs = [&*tape, &mass.coefficients].map(|tape| builder.append(tape)).concat();
            tape = Cow::Owned(builder.finish(&outputs));
            entries.extend(&mass.entries);
        }
        let dependences = tape.dependences();
        Self {
            fields: description.fields.len(),
            dimensions: grid.dimensions(),
            entries,
            rate_entries,
            is_constant: tape.outputs.iter().map(|&node| dependences[node].is_constant()).collect(),
            is_algebraic: description.fields.iter().map(|field| field.is_algebraic).collect(),
            reads_fields: tape.outputs.iter().map(|&node| dependences[node].jet).collect(),
            coefficients: SampledTape::new(&tape, instance.binding(), grid, most),
        }
    }

    /// Freezes the coefficients at these values of the fields.
    pub fn update(&mut self, t: f64, fields: View<'_>) {
        self.coefficients.update(t, fields);
    }

    #[inline]
    pub(super) fn coefficient(&self, entry: usize, sample: Sample) -> f64 {
        self.coefficients.value(entry, sample)
    }

    /// The largest finite magnitude of an entry.
    #[inline]
    pub(super) fn peak(&self, entry: usize) -> f64 {
        self.coefficients.peak(entry)
    }

    /// A coefficient, or zero if it is not finite or is below `share` of its peak.
    #[inline]
    pub(super) fn significant(&self, entry: usize, sample: Sample, share: f64) -> f64 {
        let value = self.coefficient(entry, sample);
        if value.is_finite() && value.abs() > share * self.peak(entry) { value } else { 0.0 }
    }

    pub(super) fn is_finite_at(&self, sample: Sample) -> bool {
        (0..self.entries.len()).all(|entry| self.coefficient(entry, sample).is_finite())
    }

    pub(super) fn samples(&self) -> impl Iterator<Item = Sample> + Clone + use<> {
        self.coefficients.shape().nodes()
    }

    /// The samples one away along every axis at once. At an end, the one inside stands for the one beyond.
    pub(super) fn diagonal_neighbours(&self, sample: Sample) -> impl Iterator<Item = Sample> + use<> {
        let shape = self.coefficients.shape();
        let beside = move |axis: usize, is_above: bool| {
            let (at, last) = (sample[axis], shape.end(axis, 1));
            if is_above && at < last { at + 1 } else { (at - 1).abs().min(last) }
        };
        (0..1_usize << self.dimensions)
            .map(move |sides| std::array::from_fn(|axis| beside(axis, sides >> axis & 1 == 1)))
    }

    /// The samples on one wall.
    pub(super) fn on_wall(&self, axis: usize, side: usize) -> impl Iterator<Item = Sample> + Clone + use<> {
        self.coefficients.shape().face(axis, side)
    }

    /// The sample next to one on a wall.
    pub(super) fn inside(&self, wall: Sample, axis: usize) -> Sample {
        self.coefficients.shape().neighbour(wall, axis, if wall[axis] == 0 { 1 } else { -1 })
    }

    pub(super) fn position(&self, sample: Sample) -> Position {
        self.coefficients.position(sample)
    }

    #[inline]
    pub(super) fn order(&self, entry: usize) -> Order {
        self.entries[entry].jet.order
    }

    /// The field that an entry multiplies.
    #[inline]
    pub(super) fn field(&self, entry: usize) -> usize {
        Tap::source(self.entries[entry].jet).plane
    }

    /// Whether an entry can be anything but zero.
    pub(super) fn is_present(&self, entry: usize) -> bool {
        !self.is_constant[entry] || self.peak(entry) != 0.0
    }

    /// The entry of `F` for a field's own derivative along one axis.
    pub(super) fn own_entry(&self, field: usize, axis: usize, derivative: usize) -> Option<usize> {
        self.entry(field, Jet::field(field, order::along(axis, derivative)))
    }

    fn entry(&self, output: usize, jet: Jet) -> Option<usize> {
        self.entries[..self.rate_entries].binary_search(&Entry { output, jet }).ok()
    }

    /// The largest cell Péclet number `|a| h / nu` of a field; infinite where there is convection and no diffusion. Two
    /// fields that drive each other carry a wave, which the diffusion of either damps.
    pub(super) fn peclet(&self, field: usize, axis: usize) -> f64 {
        let slope = |output: usize, of: usize| self.entry(output, Jet::field(of, order::along(axis, 1)));
        let with = |other: usize| {
            let [there, back] = [slope(field, other)?, slope(other, field)?].map(Some);
            let [own, theirs] = [field, other].map(|field| self.own_entry(field, axis, 2));
            let mut peak = 0.0;
            for row in 0..self.coefficients.rows() {
                let [there, back, own, theirs] = [there, back, own, theirs]
                    .map(|entry| entry.map_or(&[][..], |entry| self.coefficients.row(entry, row)));
                for (k, spacing) in self.coefficients.spacings(row, axis).enumerate() {
                    let size = |values: &[f64]| {
                        values.get(k).filter(|value| value.is_finite()).map_or(0.0, |value| value.abs())
                    };
                    let peclet = match other == field {
                        true => size(there) * spacing / size(own),
                        false => (size(there) * size(back)).sqrt() * spacing / size(own).max(size(theirs)),
                    };
                    peak = if peclet > peak { peclet } else { peak };
                }
            }
            Some(peak)
        };
        let [first, end] = [field, field + 1]
            .map(|output| self.entries[..self.rate_entries].partition_point(|entry| entry.output < output));
        let slopes = (first..end).filter(|&entry| self.order(entry) == order::along(axis, 1));
        slopes.filter_map(|entry| with(self.field(entry))).fold(0.0, f64::max)
    }

    /// How far a wall is from being ruled by dissipation on cells of width `h`: the largest ratio of an odd
    /// derivative's term to the field's own highest. It is infinite for waves, pure convection and dispersion.
    pub fn wall_peclet(&self, axis: usize, side: usize, h: f64) -> f64 {
        let along = |entry: &usize| {
            self.is_present(*entry) && self.order(*entry)[axis] > 0 && order::is_along(self.order(*entry), axis)
        };
        let (entries, derivative) = ((0..self.entries.len()).filter(along), |entry: usize| self.order(entry)[axis]);
        let of_field = |field: usize| {
            let highest =
                entries.clone().filter(|&entry| self.field(entry) == field).max_by_key(|&entry| derivative(entry));
            let Some(highest) = highest.filter(|&entry| entry < self.rate_entries).map(derivative) else { return 0.0 };
            let Some(own) = self.own_entry(field, axis, highest).filter(|_| highest % 2 == 0) else {
                return f64::INFINITY;
            };
            let odd =
                entries.clone().filter(|&entry| self.entries[entry].output == field && derivative(entry) % 2 == 1);
            let at = |sample: Sample| {
                let size = |entry: usize| self.significant(entry, sample, 0.0).abs() / h.powi(derivative(entry) as i32);
                odd.clone().map(|entry| size(entry) / size(own)).fold(0.0, f64::max)
            };
            self.on_wall(axis, side).map(at).fold(0.0, f64::max)
        };
        (0..self.fields).map(of_field).fold(0.0, f64::max)
    }
}
