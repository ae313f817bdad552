//! The equation with its coefficients frozen: `M u_t = Σ a_k D^k u` at a sample of the nodes.
//!
//! This is what says how many conditions a wall needs, whether the problem is well posed, and how long a step can be.

mod degenerate;

mod properties;
pub mod roots;
mod symbol;

use std::borrow::Cow;

use burgers_ir::{Entry, Jet, TapeBuilder};

pub use self::symbol::Symbol;
use crate::eval::sweep::{Tap, View, prepared};
use crate::eval::{Evaluator, Pass, Points};
use crate::grid::layout::Planes;
use crate::grid::{Nodes, by_direction, direction};
use crate::math::weights::polynomial_weights;
use crate::problem::Instance;

/// A row and a column among the sampled nodes.
pub type Sample = [usize; 2];

/// The sampled nodes in one direction.
#[derive(Clone, Debug, Default)]
pub struct Stations {
    pub nodes: Vec<usize>,
    pub x: Vec<f64>,
    pub spacing: Vec<f64>,
    /// By derivative: the width of a rough stencil, and for each station its first node and its weights.
    stencils: Vec<(usize, Vec<usize>, Vec<f64>)>,
}

impl Stations {
    fn new(axis: Option<&Nodes>, most: usize, highest: usize) -> Self {
        let Some(axis) = axis else {
            return Self { nodes: vec![0], x: vec![0.0], spacing: vec![1.0], stencils: vec![(1, vec![0], vec![1.0])] };
        };
        let (total, count, is_uniform) = (axis.x.len(), axis.x.len().min(most), highest > 0 && axis.is_uniform());
        let nodes: Vec<usize> = (0..count).map(|k| k * (total - 1) / (count - 1).max(1)).collect();
        let stencil = |derivative: usize| {
            let width = if derivative == 0 { 1 } else { (derivative + 2).min(total) };
            let firsts: Vec<usize> =
                nodes.iter().map(|node| node.saturating_sub(width / 2).min(total - width)).collect();
            let mut weights = vec![1.0; count * width];
            for station in (0..count).filter(|_| width > 1) {
                let (first, node, own) = (firsts[station], nodes[station], station * width);
                if is_uniform && station > 0 && node - first == nodes[station - 1] - firsts[station - 1] {
                    weights.copy_within(own - width..own, own);
                } else {
                    polynomial_weights(|j| axis.x[first + j], axis.x[node], derivative, &mut weights[own..own + width]);
                }
            }
            (width, firsts, weights)
        };
        let stencils = (0..=highest).map(stencil).collect();
        let (x, spacing) = nodes.iter().map(|&node| (axis.x[node], axis.spacing(node))).unzip();
        Self { nodes, x, spacing, stencils }
    }

    #[inline]
    fn stencil(&self, derivative: usize, station: usize) -> (usize, &[f64]) {
        let (width, firsts, weights) = &self.stencils[derivative];
        (firsts[station], &weights[station * width..][..*width])
    }
}

pub struct Frozen {
    pub fields: usize,
    pub dimensions: usize,
    /// The terms of `F`, then those of `M`.
    pub entries: Vec<Entry>,
    /// How many of the entries belong to `F`.
    pub rate_entries: usize,
    /// Whether each entry is the same at all times, places and states.
    pub is_constant: Vec<bool>,
    reads_fields: Vec<bool>,
    /// The largest finite magnitude of each entry.
    pub peaks: Vec<f64>,
    /// By direction.
    pub stations: [Stations; 2],
    jets: Vec<Jet>,
    evaluator: Evaluator,
    inputs: Planes,
    coefficients: Planes,
}

impl Frozen {
    pub fn new(instance: &Instance, axes: &[Nodes]) -> Self {
        Self::with_samples(instance, axes, if axes.len() == 2 { 13 } else { 129 })
    }

    pub fn with_samples(instance: &Instance, axes: &[Nodes], most: usize) -> Self {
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
        let (jets, dependences, dimensions) = (tape.jets().collect::<Vec<_>>(), tape.dependences(), axes.len());
        let stations = [0, 1].map(|d| {
            let highest = jets.iter().map(|jet| by_direction(jet.order, dimensions)[d]).max().unwrap_or(0);
            Stations::new((d + dimensions).checked_sub(2).map(|axis| &axes[axis]), most, highest)
        });
        let points = Points::tensor((0..dimensions).map(|axis| &stations[direction(axis, dimensions)].x[..]));
        Self {
            fields: description.fields.len(),
            dimensions,
            rate_entries,
            is_constant: tape.outputs.iter().map(|&node| dependences[node].is_constant()).collect(),
            reads_fields: tape.outputs.iter().map(|&node| dependences[node].jet).collect(),
            peaks: vec![0.0; entries.len()],
            evaluator: Evaluator::new(&tape, instance.binding(), &points, |jet| Tap::among(&jets, jet)),
            inputs: points.planes(jets.len()),
            coefficients: points.planes(entries.len()),
            entries,
            jets,
            stations,
        }
    }

    /// Freezes the coefficients at these values of the fields.
    pub fn update(&mut self, t: f64, fields: View<'_>) {
        let [down, along] = &self.stations;
        for (plane, jet) in self.jets.iter().enumerate() {
            let (field, order) = (Tap::source(*jet).plane, by_direction(jet.order, self.dimensions));
            for row in 0..down.nodes.len() {
                let (first_row, row_weights) = down.stencil(order[0], row);
                let out = self.inputs.row_mut(plane, row);
                out.fill(0.0);
                for (k, row_weight) in row_weights.iter().enumerate() {
                    let values = &fields.values[fields.at(field, first_row + k, 0)..];
                    let (width, firsts, weights) = &along.stencils[order[1]];
                    for ((out, &first), weights) in out.iter_mut().zip(firsts).zip(weights.chunks_exact(*width)) {
                        *out += row_weight
                            * weights.iter().zip(&values[first..first + width]).map(|(w, u)| w * u).sum::<f64>();
                    }
                }
            }
        }
        self.evaluator.run(Pass::Value(t), &prepared(&self.inputs), self.coefficients.sink());
        for (entry, peak) in self.peaks.iter_mut().enumerate() {
            let rows = (0..down.nodes.len()).flat_map(|row| self.coefficients.row(entry, row));
            *peak =
                rows.fold(0.0, |peak, value| if value.abs() > peak && value.is_finite() { value.abs() } else { peak });
        }
    }

    #[inline]
    pub fn coefficient(&self, entry: usize, [row, column]: Sample) -> f64 {
        self.coefficients.get(entry, [row as isize, column as isize])
    }

    /// A coefficient, or zero if it is not finite or is below `share` of its peak.
    #[inline]
    pub fn significant(&self, entry: usize, sample: Sample, share: f64) -> f64 {
        let value = self.coefficient(entry, sample);
        if value.is_finite() && value.abs() > share * self.peaks[entry] { value } else { 0.0 }
    }

    pub fn is_finite_at(&self, sample: Sample) -> bool {
        (0..self.entries.len()).all(|entry| self.coefficient(entry, sample).is_finite())
    }

    pub fn samples(&self) -> impl Iterator<Item = Sample> + Clone + use<> {
        let [rows, columns] = self.coefficients.layout.shape;
        (0..rows).flat_map(move |row| (0..columns).map(move |column| [row, column]))
    }

    /// The samples one away in every direction at once.
    pub fn neighbours(&self, [row, column]: Sample) -> impl Iterator<Item = Sample> + use<> {
        let beside = |at: usize, count: usize| {
            [at.abs_diff(1), if at + 1 < count { at + 1 } else { at.abs_diff(1) }].map(|at| at.min(count - 1))
        };
        let [rows, columns] = self.coefficients.layout.shape;
        beside(row, rows).into_iter().flat_map(move |row| beside(column, columns).map(|column| [row, column]))
    }

    /// The samples on one wall.
    pub fn on_wall(&self, direction: usize, side: usize) -> impl Iterator<Item = Sample> + Clone + use<> {
        let shape = self.coefficients.layout.shape;
        let at = side * (shape[direction] - 1);
        (0..shape[1 - direction]).map(move |line| if direction == 0 { [at, line] } else { [line, at] })
    }

    pub fn position(&self, sample: Sample) -> [f64; 2] {
        let mut x = [0.0; 2];
        for (axis, x) in x.iter_mut().enumerate().take(self.dimensions) {
            let d = direction(axis, self.dimensions);
            *x = self.stations[d].x[sample[d]];
        }
        x
    }

    /// An entry's derivative orders by direction.
    #[inline]
    pub fn order(&self, entry: usize) -> [usize; 2] {
        by_direction(self.entries[entry].jet.order, self.dimensions)
    }

    /// The field that an entry multiplies.
    #[inline]
    pub fn field(&self, entry: usize) -> usize {
        Tap::source(self.entries[entry].jet).plane
    }

    /// Whether an entry can be anything but zero.
    pub fn is_present(&self, entry: usize) -> bool {
        !self.is_constant[entry] || self.peaks[entry] != 0.0
    }

    /// The entry of `F` for a field's own derivative in one direction.
    pub fn own_entry(&self, field: usize, direction: usize, derivative: usize) -> Option<usize> {
        (0..self.rate_entries).find(|&entry| {
            let order = self.order(entry);
            (self.entries[entry].output, self.field(entry)) == (field, field)
                && (order[direction], order[1 - direction]) == (derivative, 0)
        })
    }

    /// The largest cell Péclet number `|a| h / nu` of a field; infinite where there is convection and no diffusion. Two
    /// fields that drive each other carry a wave, which the diffusion of either damps.
    pub fn peclet(&self, field: usize, direction: usize) -> f64 {
        let slope = |output: usize, of: usize| {
            (0..self.rate_entries).find(|&entry| {
                (self.entries[entry].output, self.field(entry), self.order(entry))
                    == (output, of, [1 - direction, direction])
            })
        };
        let with = |other: usize| {
            let [there, back] = [slope(field, other)?, slope(other, field)?].map(Some);
            let [own, theirs] = [field, other].map(|field| self.own_entry(field, direction, 2));
            let at = |sample: Sample| {
                let size = |entry: Option<usize>| entry.map_or(0.0, |entry| self.significant(entry, sample, 0.0).abs());
                let spacing = self.stations[direction].spacing[sample[direction]];
                match other == field {
                    true => size(there) * spacing / size(own),
                    false => (size(there) * size(back)).sqrt() * spacing / size(own).max(size(theirs)),
                }
            };
            Some(self.samples().map(at).fold(0.0, |peak, peclet| if peclet > peak { peclet } else { peak }))
        };
        (0..self.fields).filter_map(with).fold(0.0, f64::max)
    }

    /// How far a wall is from being ruled by dissipation on cells of width `h`: the largest ratio of an odd derivative's
    /// term to the field's own highest. It is infinite for waves, pure convection and dispersion.
    pub fn wall_peclet(&self, direction: usize, side: usize, h: f64) -> f64 {
        let along = |entry: &usize| {
            self.is_present(*entry) && self.order(*entry)[direction] > 0 && self.order(*entry)[1 - direction] == 0
        };
        let (entries, derivative) =
            ((0..self.entries.len()).filter(along), |entry: usize| self.order(entry)[direction]);
        let of_field = |field: usize| {
            let highest =
                entries.clone().filter(|&entry| self.field(entry) == field).max_by_key(|&entry| derivative(entry));
            let Some(highest) = highest.filter(|&entry| entry < self.rate_entries).map(derivative) else { return 0.0 };
            let Some(own) = self.own_entry(field, direction, highest).filter(|_| highest % 2 == 0) else {
                return f64::INFINITY;
            };
            let odd =
                entries.clone().filter(|&entry| self.entries[entry].output == field && derivative(entry) % 2 == 1);
            let at = |sample: Sample| {
                let size = |entry: usize| self.significant(entry, sample, 0.0).abs() / h.powi(derivative(entry) as i32);
                odd.clone().map(|entry| size(entry) / size(own)).fold(0.0, f64::max)
            };
            self.on_wall(direction, side).map(at).fold(0.0, f64::max)
        };
        (0..self.fields).map(of_field).fold(0.0, f64::max)
    }
}
