//! The groups of fields whose wall conditions are counted together.

use crate::analysis::frozen::Frozen;
use crate::analysis::frozen::roots::{Term, conditions};
use crate::grid::order;
use crate::math::strong_components;
use crate::space::sampled::Sample;

/// Fields that are coupled both ways through their derivatives along one axis.
#[derive(Clone, Debug)]
pub struct Block {
    pub fields: Vec<usize>,
    /// The highest derivative of each field in the block's equations.
    pub orders: Vec<usize>,
    axis: usize,
    length: f64,
    /// The block's entries in [`Frozen`].
    entries: Vec<usize>,
}

impl Block {
    /// Every field is in exactly one of the blocks. `length` is that of the axis.
    pub fn all(frozen: &Frozen, axis: usize, length: f64) -> Vec<Self> {
        let count = frozen.fields;
        let normal = |entry: &usize| frozen.is_present(*entry) && order::is_along(frozen.order(*entry), axis);
        let entries: Vec<usize> = (0..frozen.entries.len()).filter(normal).collect();
        let (output, derivative) = (|e: usize| frozen.entries[e].output, |e: usize| frozen.order(e)[axis]);
        // An equation with no derivative, such as `u_t = v`, passes on what its fields carry.
        let mut is_pointwise = vec![true; count];
        entries.iter().filter(|&&e| derivative(e) > 0).for_each(|&e| is_pointwise[output(e)] = false);
        let links =
            entries.iter().filter(|&&e| derivative(e) > 0 || is_pointwise[output(e)] || e >= frozen.rate_entries);
        let firsts = strong_components(count, links.map(|&e| (output(e), frozen.field(e))));
        let block = |first: usize| {
            let fields: Vec<usize> = (0..count).filter(|&other| firsts[other] == first).collect();
            let inside = |e: &usize| fields.contains(&output(*e)) && fields.contains(&frozen.field(*e));
            let entries: Vec<usize> = entries.iter().copied().filter(inside).collect();
            let order =
                |&field: &usize| entries.iter().filter(|&&e| frozen.field(e) == field).map(|&e| derivative(e)).max();
            let orders = fields.iter().map(|field| order(field).unwrap_or(0)).collect();
            Self { fields, orders, axis, length, entries }
        };
        (0..count).filter(|&field| firsts[field] == field).map(block).collect()
    }

    /// The most conditions that the block's fields can take at one wall.
    pub fn capacity(&self) -> usize {
        self.orders.iter().map(|order| order.div_ceil(2)).sum()
    }

    pub fn is_first_order(&self) -> bool {
        self.orders.iter().all(|&order| order <= 1)
    }

    fn count(&self, frozen: &Frozen, coefficient: impl Fn(usize) -> f64) -> [usize; 2] {
        let place = |field: usize| self.fields.partition_point(|&known| known < field);
        let term = |&entry: &usize| Term {
            row: place(frozen.entries[entry].output),
            column: place(frozen.field(entry)),
            derivative: frozen.order(entry)[self.axis],
            coefficient: coefficient(entry),
            is_mass: entry >= frozen.rate_entries,
        };
        conditions(self.fields.len(), &self.entries.iter().map(term).collect::<Vec<_>>(), self.length)
    }

    /// Where a wall's conditions are counted: on it, or one sample in where a coefficient is infinite, as on an axis.
    fn places<'a>(&'a self, frozen: &'a Frozen, side: usize) -> impl Iterator<Item = Sample> + 'a {
        let varies = self.entries.iter().any(|&e| !frozen.is_constant[e]);
        frozen
            .on_wall(self.axis, side)
            .take(if varies { usize::MAX } else { 1 })
            .map(move |sample| if frozen.is_finite_at(sample) { sample } else { frozen.inside(sample, self.axis) })
    }

    /// How many conditions the wall needs. Coefficients below the `negligible` share of their peak count as zero.
    pub fn required(&self, frozen: &Frozen, side: usize, negligible: f64) -> usize {
        let mut most = 0;
        for sample in self.places(frozen, side) {
            most = most.max(self.count(frozen, |entry| frozen.significant(entry, sample, negligible))[side]);
            if most >= self.capacity() {
                break;
            }
        }
        most
    }

    /// Whether every place on the wall needs a condition for each field.
    pub fn enters_everywhere(&self, frozen: &Frozen, side: usize, negligible: f64) -> bool {
        self.places(frozen, side).all(|sample| {
            self.count(frozen, |entry| frozen.significant(entry, sample, negligible))[side] >= self.fields.len()
        })
    }

    /// How many the wall accepts: a wave at rest, or diffusion that vanishes there, takes a condition or none.
    pub fn allowed(&self, frozen: &Frozen, side: usize, negligible: f64) -> usize {
        let at = |sample: Sample| {
            let actual = self.count(frozen, |entry| frozen.significant(entry, sample, negligible));
            let generic = self.count(frozen, |entry| match frozen.is_constant[entry] {
                true => frozen.coefficient(entry, sample),
                false => (1.0 + frozen.peak(entry)) * (2.0 + entry as f64).sqrt(),
            });
            actual[side] + (generic[0] + generic[1]).saturating_sub(actual[0] + actual[1])
        };
        self.places(frozen, side).map(at).max().unwrap_or(0).min(self.capacity())
    }
}
