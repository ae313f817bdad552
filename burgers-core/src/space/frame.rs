//! The fields at one time, with their derivatives, anywhere in the domain.

use std::rc::Rc;

use burgers_ir::{Jet, Order};

use super::elements::Elements;
use super::interpolation::{map_each_axis, without_overshoot};
use super::ruler::{MOST_POINTS, Ruler, Spot, Stencil};
use super::samples::Samples;
use crate::grid::layout::Layout;
use crate::grid::{MAX_AXES, Shape};

/// A spot along each axis.
pub type Place = [Spot; MAX_AXES];

pub struct Frame {
    pub rulers: Rc<[Ruler]>,
    /// At the nodes, in C order.
    pub fields: Vec<Vec<f64>>,
}

impl Samples {
    /// Those of its grid.
    pub(crate) fn rulers(&self) -> Rc<[Ruler]> {
        let of_axis = |(axis, nodes)| Ruler::of_nodes(nodes, self.space, self.interfaces_along(axis));
        self.grid.iter().enumerate().map(of_axis).collect()
    }

    /// A space derivative of a field at points inside the domain, by output time and then by point.
    pub fn derivatives(&self, field: usize, order: Order, times: &[usize], points: &[&[f64]]) -> Vec<f64> {
        let rulers = self.rulers();
        let at_time = |&time: &usize| {
            let frame = match self.elements.get(time) {
                Some(elements) => Frame::of_elements(&elements.with_fields(field..field + 1)),
                None => Frame { rulers: rulers.clone(), fields: vec![self.frame(field, time).to_vec()] },
            };
            let plane = frame.plane(Jet::field(0, order));
            let place = |at: &[f64]| std::array::from_fn(|axis| at.get(axis).copied().unwrap_or_default().into());
            points.iter().map(move |at| frame.value(&plane, &frame.stencils(&place(at))))
        };
        times.iter().flat_map(at_time).collect()
    }
}

/// From values at the nodes to a derivative at the stations, both in C order.
pub fn plane_of(rulers: &[Ruler], values: &[f64], order: Order) -> Vec<f64> {
    if let [ruler] = rulers {
        return ruler.differentiate(order[0], values);
    }
    let along = |(ruler, derivative): (&'_ Ruler, usize), line: &[f64]| ruler.differentiate(derivative, line);
    let maps = rulers.iter().zip(order).map(|own| (own.0.nodes, move |line: &[f64]| along(own, line)));
    map_each_axis(values, maps)
}

impl Frame {
    pub fn of_state(rulers: &Rc<[Ruler]>, layout: &Layout, y: &[f64]) -> Self {
        let dense = |field: usize| {
            let mut values = vec![0.0; layout.points()];
            layout.gather(field, y, &mut values);
            values
        };
        Self { rulers: rulers.clone(), fields: (0..layout.planes).map(dense).collect() }
    }

    pub fn of_elements(elements: &Elements) -> Self {
        Self { rulers: Rc::new([Ruler::of_elements(elements)]), fields: elements.by_field().collect() }
    }

    /// The place of every node, in C order.
    pub fn nodes(&self) -> impl Iterator<Item = Place> {
        Shape::new(self.rulers.iter().map(|ruler| ruler.nodes)).nodes().map(|node| {
            let along = |axis: usize, ruler: &Ruler| ruler.spot(ruler.station_of(node[axis] as usize));
            std::array::from_fn(|axis| self.rulers.get(axis).map_or_else(Spot::default, |ruler| along(axis, ruler)))
        })
    }

    /// A jet at the stations, in C order.
    pub fn plane(&self, jet: Jet) -> Vec<f64> {
        plane_of(&self.rulers, &self.fields[jet.as_field().expect("a frame holds fields alone")], jet.order)
    }

    /// The index in a plane of a place that is a station along every axis.
    #[inline]
    pub fn station(&self, place: &Place) -> Option<usize> {
        self.rulers.iter().zip(place).try_fold(0, |index, (ruler, spot)| Some(index * ruler.stations() + spot.station?))
    }

    pub fn stencils(&self, place: &Place) -> [Stencil; MAX_AXES] {
        std::array::from_fn(|axis| {
            self.rulers.get(axis).map_or_else(Stencil::default, |ruler| ruler.stencil(place[axis]))
        })
    }

    pub fn value(&self, plane: &[f64], stencils: &[Stencil]) -> f64 {
        self.contract(plane, stencils, 0, 0)
    }

    fn contract(&self, plane: &[f64], stencils: &[Stencil], axis: usize, outer: usize) -> f64 {
        let Some(ruler) = self.rulers.get(axis) else { return plane[outer] };
        let (stencil, is_last, mut line) = (&stencils[axis], axis + 1 == self.rulers.len(), [0.0; MOST_POINTS]);
        for (value, (station, _)) in line.iter_mut().zip(stencil.terms()) {
            let index = outer * ruler.stations() + ruler.wrapped(station);
            *value = if is_last { plane[index] } else { self.contract(plane, stencils, axis + 1, index) };
        }
        let sum = stencil.terms().zip(line).map(|((_, weight), value)| weight * value).sum();
        if !ruler.is_limited() {
            return sum;
        }
        let terms: [(usize, f64); MOST_POINTS] = std::array::from_fn(|j| (j, stencil.weights[j]));
        without_overshoot(sum, &terms[..stencil.count], &line)
    }

    /// The largest difference from another frame in one field, at this one's nodes.
    pub fn distance(&self, other: &Self, field: usize) -> f64 {
        let plane = other.plane(Jet::field(field, burgers_ir::VALUE));
        let there = |place: Place| other.value(&plane, &other.stencils(&place.map(|spot| spot.x.into())));
        self.nodes().zip(&self.fields[field]).map(|(place, own)| (own - there(place)).abs()).fold(0.0, f64::max)
    }
}
