//! Spectral elements: continuous fields on an interval that are polynomials between edges.

mod adapt;
pub mod basis;
mod drawing;

use std::ops::Range;

use self::basis::{BASIS, DEGREE, NODES, Nodal};
pub use self::drawing::common_nodes;
use crate::simd::vector::bounds;

/// The fields at one time. The two elements at an edge both hold its value.
#[derive(Clone, Debug, PartialEq)]
pub struct Elements {
    /// Rising. On a periodic axis they span one period, from anywhere.
    pub(crate) edges: Vec<f64>,
    /// By element, then by field, then by node.
    pub(crate) values: Vec<f64>,
    pub(crate) fields: usize,
    pub(crate) is_periodic: bool,
}

impl Elements {
    /// The nodes of each element, which are the Gauss-Lobatto-Legendre points.
    pub const NODES: usize = NODES;

    /// `None` unless the edges rise, and `values` holds every node of every field.
    pub fn new(edges: Vec<f64>, values: Vec<f64>, fields: usize, is_periodic: bool) -> Option<Self> {
        let rises = edges.len() > 1 && edges.is_sorted_by(|a, b| a < b) && edges.iter().all(|x| x.is_finite());
        (rises && values.len() == (edges.len() - 1) * fields * NODES).then_some(Self {
            edges,
            values,
            fields,
            is_periodic,
        })
    }

    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// By element, then by field, then by node.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn count(&self) -> usize {
        self.edges.len() - 1
    }

    #[inline(always)]
    pub(crate) fn width(&self, element: usize) -> f64 {
        self.edges[element + 1] - self.edges[element]
    }

    /// Whether an element is as narrow as elements get, which is what a jump in the data ends up in.
    pub(crate) fn may_hold_jump(&self, element: usize) -> bool {
        self.width(element) < 2e4 * rounding(&self.edges)
    }

    fn length(&self) -> f64 {
        self.edges[self.count()] - self.edges[0]
    }

    #[inline(always)]
    pub(crate) fn nodal(&self, element: usize, field: usize) -> Nodal {
        Nodal::read(&self.values, element * self.fields + field)
    }

    /// The nodes of all elements in turn. The ends stand a few roundings inside, so that each element reads its own side
    /// of data that jump at an edge.
    pub(crate) fn positions(&self) -> Vec<f64> {
        (0..self.count()).flat_map(|element| positions(&self.edges, element).0).collect()
    }

    /// Gives both elements at each edge the mean of their values there.
    pub(crate) fn join(&mut self) {
        let (count, fields) = (self.count(), self.fields);
        for right in usize::from(!self.is_periodic)..count {
            let left = (right + count - 1) % count;
            for field in 0..fields {
                let [below, above] = [(left * fields + field) * NODES + DEGREE, (right * fields + field) * NODES];
                let mean = 0.5 * (self.values[below] + self.values[above]);
                (self.values[below], self.values[above]) = (mean, mean);
            }
        }
    }

    /// Only these fields.
    pub fn with_fields(&self, fields: Range<usize>) -> Self {
        let own = self
            .values
            .chunks_exact(self.fields * NODES)
            .flat_map(|all| &all[fields.start * NODES..fields.end * NODES]);
        Self { edges: self.edges.clone(), values: own.copied().collect(), fields: fields.len(), ..*self }
    }

    /// The values of each field, by element and node.
    pub(crate) fn by_field(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.fields).map(|field| self.with_fields(field..field + 1).values)
    }

    /// The same elements with other fields, each by element and node.
    pub(crate) fn with_values(&self, fields: &[Vec<f64>]) -> Self {
        let (edges, values) = (self.edges.clone(), vec![0.0; fields.len() * self.count() * NODES]);
        let mut elements = Self { edges, values, fields: fields.len(), ..*self };
        fields.iter().enumerate().for_each(|(field, values)| elements.set_field(field, values));
        elements
    }

    /// The edges, with those of a period brought into this range.
    pub fn edges_within(&self, range: [f64; 2]) -> impl Iterator<Item = f64> {
        self.edges.iter().map(move |&x| self.wrapped(x, range))
    }

    fn wrapped(&self, x: f64, [lower, upper]: [f64; 2]) -> f64 {
        if self.is_periodic && !(lower..=upper).contains(&x) {
            lower + (x - lower).rem_euclid(self.length())
        } else {
            x
        }
    }

    /// The least and the greatest value at a node.
    pub fn bounds(&self, field: usize) -> [f64; 2] {
        let each = (0..self.count()).map(|element| bounds(&*self.nodal(element, field)));
        each.fold([f64::MAX, f64::MIN], |[low, high], [least, most]| [low.min(least), high.max(most)])
    }

    pub fn integral(&self, field: usize) -> f64 {
        (0..self.count()).map(|element| self.width(element) * BASIS.weights.dot(self.nodal(element, field))).sum()
    }

    /// The element that holds a place, and the share of its width that lies before it.
    #[inline(always)]
    fn locate(&self, mut x: f64) -> (usize, f64) {
        if self.is_periodic {
            x -= ((x - self.edges[0]) / self.length()).floor() * self.length();
        }
        let element = self.edges.partition_point(|&edge| edge <= x).clamp(1, self.count()) - 1;
        (element, ((x - self.edges[element]) / self.width(element)).clamp(0.0, 1.0))
    }

    /// A field at any places; fastest if they are in order.
    pub fn sample(&self, field: usize, places: &[f64]) -> Vec<f64> {
        let (basis, mut sampled) = (&*BASIS, Vec::with_capacity(places.len()));
        let located: Vec<(usize, f64)> = places.iter().map(|&x| self.locate(x)).collect();
        for within in located.chunk_by(|a, b| a.0 == b.0) {
            let values = self.nodal(within[0].0, field);
            let (polynomial, [low, high]) = (basis.polynomial(values), bounds(&*values));
            // Across a jump in the data a polynomial overshoots. Holding it back changes it by about its error.
            let is_resolved = basis.tail(values) <= 1e-3 * (high - low);
            for block in within.chunks(NODES) {
                let found = polynomial.at(Nodal::from_fn(|k| block.get(k).map_or(0.0, |(_, share)| *share)));
                sampled.extend(block.iter().zip(found.0).map(|(&(_, share), value)| match share {
                    0.0 => values[0],
                    1.0 => values[DEGREE],
                    _ if is_resolved => value,
                    _ => value.max(low).min(high),
                }));
            }
        }
        sampled
    }

    /// Rising nodes from `lower` to `upper`, which are as dense as these elements need.
    pub fn table_nodes(&self, [lower, upper]: [f64; 2]) -> Vec<f64> {
        const PER_ELEMENT: usize = 2 * NODES;
        let place = |k: usize| {
            let element = k / PER_ELEMENT;
            let x = self.edges[element] + self.width(element) * (k % PER_ELEMENT) as f64 / PER_ELEMENT as f64;
            self.wrapped(x, [lower, upper]).clamp(lower, upper)
        };
        let mut nodes: Vec<f64> = (0..self.count() * PER_ELEMENT).map(place).chain([lower, upper]).collect();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup_by(|later, kept| *later - *kept <= 1e-12 * (upper - lower));
        nodes
    }

    /// Takes the values of `other` at its own nodes.
    pub(crate) fn resample_from(&mut self, other: &Self) {
        let places = self.positions();
        (0..self.fields).for_each(|field| self.set_field(field, &other.sample(field, &places)));
        self.join();
    }

    /// `values` are at the [`positions`](Self::positions).
    pub(crate) fn set_field(&mut self, field: usize, values: &[f64]) {
        for element in 0..self.count() {
            Nodal::read(values, element).write(&mut self.values, element * self.fields + field);
        }
    }

    /// The largest difference from `other` in one field, at the nodes of both and midway between them, but not
    /// inside a jump.
    pub(crate) fn distance(&self, other: &Self, field: usize) -> f64 {
        let on_nodes_of = |own: &Self| {
            let nodes = own.positions();
            let mut places: Vec<f64> = nodes.windows(2).flat_map(|pair| [pair[0], 0.5 * (pair[0] + pair[1])]).collect();
            for elements in
                [self, other].into_iter().filter(|all| (0..all.count()).any(|element| all.may_hold_jump(element)))
            {
                places.retain(|&x| !elements.may_hold_jump(elements.locate(x).0));
            }
            let pairs = self.sample(field, &places).into_iter().zip(other.sample(field, &places));
            pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
        };
        on_nodes_of(self).max(on_nodes_of(other))
    }

    /// The largest slope of a field at a node, jumps and layers at the walls aside.
    pub(crate) fn steepest_inside(&self, field: usize) -> f64 {
        const LAYER_WIDTHS: f64 = 20.0;
        let is_inside = |&element: &usize| {
            let room = (self.edges[element] - self.edges[0]).min(self.edges[self.count()] - self.edges[element + 1]);
            !self.may_hold_jump(element) && (self.is_periodic || room > LAYER_WIDTHS * self.width(element))
        };
        let of_element = |element: usize| {
            let [low, high] = bounds(&*self.nodal(element, field).centred().transformed(&BASIS.derivatives[1]));
            high.max(-low) / self.width(element)
        };
        (0..self.count()).filter(is_inside).map(of_element).fold(0.0, f64::max)
    }
}

/// The nodes of one of the elements between `edges`; see [`Elements::positions`].
#[inline(always)]
pub fn positions(edges: &[f64], element: usize) -> Nodal {
    let (basis, [lower, upper]) = (&*BASIS, [edges[element], edges[element + 1]]);
    let mut nodes = Nodal::splat(lower) + basis.points * (upper - lower);
    let inset = rounding(edges).min(basis.points[1] * (upper - lower));
    (nodes[0], nodes[DEGREE]) = (lower + inset, upper - inset);
    nodes
}

/// How far rounding can move a place between these edges.
#[inline(always)]
pub fn rounding(edges: &[f64]) -> f64 {
    2.0 * f64::EPSILON * edges[0].abs().max(edges[edges.len() - 1].abs())
}
