//! A solution's values at the output times, and between the nodes.

use std::cell::LazyCell;

use crate::grid::{self, Grid, Nodes};
use crate::method::Space;
use crate::space::collocation::chebyshev::Chebyshev;
use crate::space::elements::Elements;
use crate::space::interpolation::{AxisMap, Interpolant};
use crate::space::quadrature::node_weights;

#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    pub grid: Grid,
    pub times: Vec<f64>,
    /// The user's fields, each shaped (time, x[, y[, z]]).
    pub fields: Vec<Vec<f64>>,
    /// Decides the interpolation.
    pub space: Space,
    pub spline_closure: usize,
    /// By axis, where the solution may have a kink, which no interpolant reaches across.
    pub interfaces: Vec<Vec<f64>>,
    /// For `elements`, the solution itself at each time; `fields` is then only its picture on common nodes.
    pub elements: Vec<Elements>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub min: f64,
    pub max: f64,
    pub integral: f64,
}

impl Samples {
    /// With no nodes and no times.
    pub fn empty(space: Space) -> Self {
        let (grid, times, fields, interfaces, elements) = Default::default();
        Self { grid, times, fields, space, spline_closure: 0, interfaces, elements }
    }

    /// The elements of each time, with their values on common nodes.
    pub(crate) fn of_elements(elements: Vec<Elements>, times: Vec<f64>, fields: usize, nodes: Nodes) -> Self {
        let fields =
            (0..fields).map(|field| elements.iter().flat_map(|own| own.sample(field, &nodes.x)).collect()).collect();
        let grid = Grid::from_iter([nodes]);
        Self { grid, times, fields, elements, ..Self::empty(Space::Elements) }
    }

    /// Whether the scheme can interpolate on these nodes, which is in doubt only for samples from a file.
    pub fn fit_their_scheme(&self) -> bool {
        let usual = self.space.properties().spline_closure;
        let fits = |nodes: &Nodes| match nodes.period {
            _ if self.space.is_collocation() => nodes.intervals() <= crate::space::collocation::MOST_INTERVALS,
            _ if !self.space.is_spline() => true,
            _ if !nodes.is_uniform() => false,
            Some(_) => nodes.intervals() > 2 * self.space.family(1, usual).reach(0),
            None => nodes.x.len() >= usual && (usual - 1..=usual).contains(&self.spline_closure),
        };
        self.grid.iter().all(fits) && (!self.space.is_spline() || self.spline_closure <= usual)
    }

    pub fn points(&self) -> usize {
        self.grid.iter().map(|nodes| nodes.x.len()).product()
    }

    pub fn frame(&self, field: usize, time: usize) -> &[f64] {
        &self.fields[field][time * self.points()..][..self.points()]
    }

    /// Keeps the first output times.
    pub(crate) fn truncate(&mut self, times: usize) {
        let values = times * self.points();
        self.times.truncate(times);
        self.elements.truncate(times);
        self.fields.iter_mut().for_each(|field| field.truncate(values));
    }

    /// `more` has the same nodes or elements.
    pub(crate) fn append_fields(&mut self, more: Self) {
        self.fields.extend(more.fields);
        for (own, more) in self.elements.iter_mut().zip(&more.elements) {
            *own = own.with_values(&own.by_field().chain(more.by_field()).collect::<Vec<_>>());
        }
    }

    /// Whether a point is in the domain.
    pub fn holds(&self, at: &[f64]) -> bool {
        let inside = |(nodes, &x): (&Nodes, &f64)| {
            let slack = 1e-9 * nodes.length();
            x.is_finite()
                && (nodes.period.is_some() || (x >= nodes.x[0] - slack && x <= nodes.x[0] + nodes.length() + slack))
        };
        at.len() == self.grid.dimensions() && self.grid.iter().zip(at).all(inside)
    }

    /// The value at a point, at the scheme's own order; `None` outside the domain.
    pub fn probe(&self, field: usize, time: usize, at: &[f64]) -> Option<f64> {
        self.holds(at).then(|| self.resample(field, time, &at.chunks(1).collect::<Vec<_>>())[0])
    }

    /// The values on a tensor grid, in C order.
    pub fn resample(&self, field: usize, time: usize, onto: &[&[f64]]) -> Vec<f64> {
        match self.elements.get(time) {
            Some(elements) => elements.sample(field, onto[0]),
            None => self.interpolant(onto.iter().copied()).apply(self.frame(field, time)),
        }
    }

    pub(crate) fn interpolant<'a>(&self, onto: impl Iterator<Item = &'a [f64]>) -> Interpolant {
        let of_axis = |(axis, onto): (usize, &[f64])| {
            AxisMap::of_scheme(&self.grid[axis], self.space, self.spline_closure, self.interfaces_along(axis), onto)
        };
        onto.enumerate().map(of_axis).collect()
    }

    pub(crate) fn interfaces_along(&self, axis: usize) -> &[f64] {
        self.interfaces.get(axis).map_or(&[], Vec::as_slice)
    }

    pub fn summary(&self, field: usize, time: usize) -> Summary {
        self.summarizer()(field, time)
    }

    /// The weight of each node in an integral. The limited schemes take the trapezoid rule, whose sum they conserve.
    pub(crate) fn weights(&self) -> Vec<f64> {
        let of_axis = |(axis, nodes): (usize, &Nodes)| match self.space.is_limited() {
            true => nodes.weights(),
            false if self.space.is_collocation() && nodes.period.is_none() => {
                Chebyshev::new(nodes).quadrature_weights()
            }
            false => node_weights(nodes, self.space.order().clamp(4, 10), self.interfaces_along(axis)),
        };
        grid::tensor_product(self.grid.iter().enumerate().map(of_axis))
    }

    /// Summarizes any field at any time.
    pub fn summarizer(&self) -> impl Fn(usize, usize) -> Summary {
        // Elements integrate themselves.
        let weights = LazyCell::new(|| self.weights());
        move |field, time| {
            let values = self.frame(field, time);
            let min = values.iter().copied().fold(f64::INFINITY, f64::min);
            let max = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let Some(elements) = self.elements.get(time) else {
                return Summary {
                    min,
                    max,
                    integral: values.iter().zip(&*weights).map(|(value, weight)| value * weight).sum(),
                };
            };
            let [low, high] = elements.bounds(field);
            Summary { min: low.min(min), max: high.max(max), integral: elements.integral(field) }
        }
    }
}
