//! One axis of a solution as local polynomials, which give values, derivatives and integrals anywhere along it.
//!
//! Its *stations* are the nodes, layer by layer or element by element, so a node at a kink stands twice: once for each
//! side.

use std::cell::{Cell, OnceCell};
use std::ops::Range;

use super::elements::Elements;
use super::elements::basis::{BASIS, NODES};
use crate::grid::Nodes;
use crate::math::gauss::gauss_legendre;
use crate::math::weights::{MAX_POINTS, polynomial_weights};
use crate::method::Space;

/// The most stations under one value.
pub const MOST_POINTS: usize = NODES;
/// The highest derivative that can be asked for.
pub const HIGHEST_DERIVATIVE: usize = 12;

/// A stretch on which the solution is smooth.
struct Layer {
    stations: Range<usize>,
    ends: [f64; 2],
    /// A place is `origin + scale * local`.
    origin: f64,
    scale: f64,
}

/// A place on an axis, with its station if it is known to be one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spot {
    pub x: f64,
    pub station: Option<usize>,
}

impl From<f64> for Spot {
    fn from(x: f64) -> Self {
        Self { x, station: None }
    }
}

/// Weights on consecutive stations.
#[derive(Clone, Copy, Default)]
pub struct Stencil {
    /// It may lie outside a period.
    pub first: isize,
    pub count: usize,
    pub weights: [f64; MOST_POINTS],
}

pub struct Ruler {
    /// By station. One at a kink stands a few roundings inside its layer, so that it reads that layer's coefficients.
    x: Vec<f64>,
    local: Vec<f64>,
    /// The node of each station, and the number of nodes.
    source: Vec<usize>,
    pub nodes: usize,
    layers: Vec<Layer>,
    period: Option<f64>,
    space: Space,
    /// The barycentric weights of the stencil last used.
    recent: Cell<Stencil>,
    /// By derivative, and then by station or by an element's node.
    derivatives: [OnceCell<Vec<WeightsFrom>>; HIGHEST_DERIVATIVE + 1],
    weights: OnceCell<Vec<f64>>,
}

/// The first station read, and the weights.
type WeightsFrom = (isize, Vec<f64>);

impl Ruler {
    pub fn of_nodes(nodes: &Nodes, space: Space, interfaces: &[f64]) -> Self {
        let (all, range) = (&nodes.x, [nodes.x[0], nodes.position(nodes.intervals() as isize)]);
        let within = |ends: &[f64]| all.partition_point(|&x| x < ends[0])..all.partition_point(|&x| x <= ends[1]);
        let mut ends: Vec<f64> = range[..1].iter().chain(interfaces).chain(&range[1..]).copied().collect();
        if nodes.period.is_some() || ends.windows(2).any(|ends| within(ends).len() < 2) {
            ends = range.to_vec();
        }
        let (mut x, mut source, mut layers) = (Vec::new(), Vec::new(), Vec::new());
        let rounding = super::elements::rounding(&range);
        for ends in ends.windows(2) {
            let [low, high] = [0, 1].map(|side| if ends[side] == range[side] { 0.0 } else { 2.0 * rounding });
            let first = x.len();
            source.extend(within(ends));
            x.extend(all[within(ends)].iter().map(|x| x.max(ends[0] + low).min(ends[1] - high)));
            layers.push(Layer { stations: first..x.len(), ends: [ends[0], ends[1]], origin: 0.0, scale: 1.0 });
        }
        let local = source.iter().map(|&node| all[node]).collect();
        Self { x, local, source, nodes: all.len(), layers, period: nodes.period, ..Self::blank(space) }
    }

    pub fn of_elements(elements: &Elements) -> Self {
        let (edges, x) = (elements.edges(), elements.positions());
        let layer = |(element, ends): (usize, &[f64])| Layer {
            stations: element * NODES..(element + 1) * NODES,
            ends: [ends[0], ends[1]],
            origin: ends[0],
            scale: ends[1] - ends[0],
        };
        Self {
            local: BASIS.points.repeat(elements.count()),
            source: (0..x.len()).collect(),
            nodes: x.len(),
            x,
            layers: edges.windows(2).enumerate().map(layer).collect(),
            period: elements.is_periodic.then(|| edges[edges.len() - 1] - edges[0]),
            ..Self::blank(Space::Elements)
        }
    }

    fn blank(space: Space) -> Self {
        let (x, local, source, layers, recent, derivatives, weights) = Default::default();
        Self { x, local, source, nodes: 0, layers, period: None, space, recent, derivatives, weights }
    }

    pub fn stations(&self) -> usize {
        self.x.len()
    }

    pub fn places(&self) -> &[f64] {
        &self.x
    }

    pub fn spot(&self, station: usize) -> Spot {
        Spot { x: self.x[station], station: Some(station) }
    }

    /// The first station of a node.
    pub fn station_of(&self, node: usize) -> usize {
        self.source.partition_point(|&own| own < node)
    }

    /// Whether the scheme captures shocks, beside which a polynomial would overshoot.
    pub fn is_limited(&self) -> bool {
        self.space.is_limited()
    }

    pub fn has_elements(&self) -> bool {
        self.space == Space::Elements
    }

    /// Whether stencils reach around a period.
    fn wraps(&self) -> bool {
        self.period.is_some() && !self.has_elements()
    }

    /// A station's number, brought into the period.
    #[inline]
    pub fn wrapped(&self, station: isize) -> usize {
        if (station as usize) < self.x.len() {
            station as usize
        } else {
            station.rem_euclid(self.x.len() as isize) as usize
        }
    }

    #[inline]
    fn local_at(&self, station: isize) -> f64 {
        let turns = station.div_euclid(self.x.len() as isize);
        self.local[self.wrapped(station)] + turns as f64 * self.period.unwrap_or(0.0)
    }

    /// Enough for an error of higher order than the scheme's.
    fn points(&self) -> usize {
        let is_global = self.space.is_spectral() || self.space.is_collocation();
        if is_global { MOST_POINTS } else { (self.space.properties().interpolation_degree() + 1).min(MOST_POINTS) }
    }

    /// The first and the count of up to `points` stations of a layer, with `before` of them before `station`.
    fn around(&self, layer: &Layer, station: usize, before: usize, points: usize) -> (isize, usize) {
        let (first, Range { start, end }) = (station as isize - before as isize, layer.stations.clone());
        let count = if self.wraps() { points } else { points.min(end - start) };
        (if self.wraps() { first } else { first.clamp(start as isize, (end - count) as isize) }, count)
    }

    /// The number of the layer that holds a place, and the local coordinate there.
    fn locate(&self, mut x: f64) -> (usize, f64) {
        if let Some(period) = self.period {
            x -= ((x - self.layers[0].ends[0]) / period).floor() * period;
        }
        let index = self.layers.partition_point(|layer| layer.ends[1] < x).min(self.layers.len() - 1);
        (index, (x - self.layers[index].origin) / self.layers[index].scale)
    }

    /// How many elements lie before a place, with the share of the one that holds it. On a grid, so many cells count as
    /// one as an element has nodes.
    pub fn phase(&self, x: f64) -> f64 {
        if !self.has_elements() {
            return (x - self.x[0]) / (self.x[self.x.len() - 1] - self.x[0]) * (self.x.len() as f64 / NODES as f64);
        }
        let (element, share) = self.locate(x);
        element as f64 + share
    }

    pub fn stencil(&self, spot: Spot) -> Stencil {
        spot.station
            .map_or_else(|| self.interpolation(spot.x, self.points()), |station| Stencil::unit(station as isize))
    }

    /// Lagrange's weights, by the barycentric formula.
    fn interpolation(&self, x: f64, points: usize) -> Stencil {
        let (layer, z) = self.locate(x);
        let layer = &self.layers[layer];
        let after = layer.stations.start + self.local[layer.stations.clone()].partition_point(|&own| own <= z);
        let (first, count) = self.around(layer, after, points / 2, points);
        let mut nodes = [0.0; MOST_POINTS];
        (0..count).for_each(|j| nodes[j] = self.local_at(first + j as isize));
        let (nodes, mut stencil) = (&nodes[..count], self.recent.get());
        if let Some(hit) = nodes.iter().position(|&node| node == z) {
            return Stencil::unit(first + hit as isize);
        }
        if stencil.count != count || (stencil.first != first && !self.has_elements()) {
            let unit = (nodes[count - 1] - nodes[0]).recip();
            for (j, weight) in stencil.weights[..count].iter_mut().enumerate() {
                let others = nodes[..j].iter().chain(&nodes[j + 1..]);
                *weight = others.map(|other| (nodes[j] - other) * unit).product::<f64>().recip();
            }
            self.recent.set(Stencil { first, count, ..stencil });
        }
        let weights = &mut stencil.weights[..count];
        weights.iter_mut().zip(nodes).for_each(|(weight, node)| *weight /= z - node);
        let scale = weights.iter().sum::<f64>().recip();
        weights.iter_mut().for_each(|weight| *weight *= scale);
        Stencil { first, count, ..stencil }
    }

    /// From values at the nodes to a derivative at the stations.
    pub fn differentiate(&self, derivative: usize, line: &[f64]) -> Vec<f64> {
        let values: Vec<f64> = self.source.iter().map(|&node| line[node]).collect();
        if derivative == 0 {
            return values;
        }
        let rows = self.derivatives[derivative].get_or_init(|| self.derivative_rows(derivative));
        let mut out = Vec::with_capacity(values.len());
        for layer in &self.layers {
            let (scale, shift) =
                (layer.scale.powi(-(derivative as i32)), if self.has_elements() { layer.stations.start } else { 0 });
            out.extend(layer.stations.clone().map(|station| {
                let (first, weights) = &rows[station - shift];
                let terms = (first + shift as isize..).zip(weights);
                // Differences keep the rounding of a large value out of its derivative.
                scale
                    * terms.map(|(other, weight)| weight * (values[self.wrapped(other)] - values[station])).sum::<f64>()
            }));
        }
        out
    }

    /// Short central stencils keep the slopes of a shock to one sign.
    fn derivative_rows(&self, derivative: usize) -> Vec<(isize, Vec<f64>)> {
        let points =
            if self.is_limited() { derivative + 1 } else { (self.points() + derivative - 1).min(MAX_POINTS - 3) } | 1;
        let row = |layer: &Layer, station: usize| {
            let (first, count) = self.around(layer, station, points / 2, points);
            let (unit, mut weights) = (self.local_at(first + 1) - self.local_at(first), vec![0.0; count]);
            let node = |j: usize| (self.local_at(first + j as isize) - self.local[station]) / unit;
            polynomial_weights(node, 0.0, derivative, &mut weights);
            (first, weights.into_iter().map(|weight| weight / unit.powi(derivative as i32)).collect())
        };
        let layers = self.layers.iter().take(if self.has_elements() { 1 } else { usize::MAX });
        layers.flat_map(|layer| layer.stations.clone().map(move |station| row(layer, station))).collect()
    }

    /// The stations strictly between two places, in order. Of the two at a kink it gives the first.
    pub fn spots_within(&self, [from, to]: [f64; 2]) -> impl Iterator<Item = Spot> {
        let turn = |x: f64| self.period.map_or(0.0, |period| ((x - self.layers[0].ends[0]) / period).floor()) as i64;
        let repeats = |index: usize, layer: &Layer| {
            let station = layer.stations.start;
            if self.has_elements() {
                index > 0 || self.period.is_some()
            } else {
                index > 0 && self.source[station] == self.source[station - 1]
            }
        };
        let stations = self
            .layers
            .iter()
            .enumerate()
            .flat_map(move |(index, layer)| layer.stations.clone().skip(usize::from(repeats(index, layer))));
        let spots = (turn(from)..=turn(to)).flat_map(move |turn| {
            let shift = turn as f64 * self.period.unwrap_or(0.0);
            stations.clone().map(move |station| Spot { x: self.x[station] + shift, station: Some(station) })
        });
        spots.filter(move |spot| from < spot.x && spot.x < to)
    }

    /// Two places, the lower first, and the stations and kinks between them.
    pub fn breaks(&self, [from, to]: [f64; 2]) -> Vec<f64> {
        let inner =
            self.spots_within([from, to]).map(|spot| spot.x).chain(self.layers.iter().map(|layer| layer.ends[1]));
        let mut breaks: Vec<f64> = inner.filter(|&x| from < x && x < to).chain([from, to]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks
    }

    /// Visits stations with their weights in the integral between two places, the lower first. The limited schemes take the
    /// trapezoid rule, whose sum they conserve.
    pub fn integrate(&self, ends: [f64; 2], mut visit: impl FnMut(usize, f64)) {
        let gauss = gauss_legendre::<8>();
        self.breaks(ends).windows(2).for_each(|cell| self.integrate_cell(&gauss, [cell[0], cell[1]], &mut visit));
    }

    /// Likewise between places with no station between them, by the rule `gauss` on the unit interval.
    pub fn integrate_cell(&self, gauss: &[(f64, f64)], [from, to]: [f64; 2], visit: &mut impl FnMut(usize, f64)) {
        for (share, weight) in gauss {
            let stencil =
                self.interpolation(from + share * (to - from), if self.is_limited() { 2 } else { self.points() });
            stencil.terms().for_each(|(station, own)| visit(self.wrapped(station), (to - from) * weight * own));
        }
    }

    /// The weight of each station in the integral over the whole axis.
    pub fn weights(&self) -> &[f64] {
        self.weights.get_or_init(|| {
            if self.has_elements() {
                return self.layers.iter().flat_map(|layer| (BASIS.weights * layer.scale).0).collect();
            }
            let mut weights = vec![0.0; self.stations()];
            let ends = [self.layers[0].ends[0], self.layers[self.layers.len() - 1].ends[1]];
            self.integrate(ends, |station, weight| weights[station] += weight);
            weights
        })
    }
}

impl Stencil {
    fn unit(first: isize) -> Self {
        let mut weights = [0.0; MOST_POINTS];
        weights[0] = 1.0;
        Self { first, count: 1, weights }
    }

    pub fn terms(&self) -> impl Iterator<Item = (isize, f64)> {
        (self.first..).zip(self.weights[..self.count].iter().copied())
    }
}
