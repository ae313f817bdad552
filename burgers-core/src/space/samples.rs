//! A solution's values at the output times, and between the nodes.

use crate::grid::{self, Nodes};
use crate::math::weights::{MAX_POINTS, polynomial_weights};
use crate::method::Space;
use crate::space::line::{Closure, Family, Line};
use crate::space::quadrature::node_weights;

#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    pub axes: Vec<Nodes>,
    pub times: Vec<f64>,
    /// The user's fields, each shaped (time, x[, y]).
    pub fields: Vec<Vec<f64>>,
    /// Decides the interpolation.
    pub space: Space,
    pub spline_closure: usize,
    /// By axis, where the solution may have a kink, which no interpolant reaches across.
    pub interfaces: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub min: f64,
    pub max: f64,
    pub integral: f64,
}

impl Samples {
    pub fn points(&self) -> usize {
        self.axes.iter().map(|nodes| nodes.x.len()).product()
    }

    pub fn frame(&self, field: usize, time: usize) -> &[f64] {
        &self.fields[field][time * self.points()..][..self.points()]
    }

    /// The value at a point, at the scheme's own order; `None` outside the domain.
    pub fn probe(&self, field: usize, time: usize, at: &[f64]) -> Option<f64> {
        let inside = |(nodes, &x): (&Nodes, &f64)| {
            let slack = 1e-9 * nodes.length();
            x.is_finite()
                && (nodes.period.is_some() || (x >= nodes.x[0] - slack && x <= nodes.x[0] + nodes.length() + slack))
        };
        let onto: Vec<&[f64]> = at.chunks(1).collect();
        (at.len() == self.axes.len() && self.axes.iter().zip(at).all(inside))
            .then(|| self.resample(field, time, &onto)[0])
    }

    /// The values on a tensor grid, in C order.
    pub fn resample(&self, field: usize, time: usize, onto: &[&[f64]]) -> Vec<f64> {
        self.interpolant(onto.iter().copied()).apply(self.frame(field, time))
    }

    pub(crate) fn interpolant<'a>(&self, onto: impl Iterator<Item = &'a [f64]>) -> Interpolant {
        let of_axis = |(axis, onto): (usize, &[f64])| {
            AxisMap::new(&self.axes[axis], self.space, self.spline_closure, self.interfaces_along(axis), onto)
        };
        Interpolant(onto.enumerate().map(of_axis).collect())
    }

    fn interfaces_along(&self, axis: usize) -> &[f64] {
        self.interfaces.get(axis).map_or(&[], Vec::as_slice)
    }

    pub fn summary(&self, field: usize, time: usize) -> Summary {
        self.summarizer()(field, time)
    }

    /// Summarizes any field at any time. The limited schemes integrate by the trapezoid rule, whose sum they conserve.
    pub fn summarizer(&self) -> impl Fn(usize, usize) -> Summary {
        let of_axis = |(axis, nodes): (usize, &Nodes)| match self.space.is_limited() {
            true => nodes.weights(),
            false => node_weights(nodes, self.space.order().clamp(4, 10), self.interfaces_along(axis)),
        };
        let weights = grid::tensor_product(self.axes.iter().enumerate().map(of_axis));
        move |field, time| {
            let values = self.frame(field, time);
            Summary {
                min: values.iter().copied().fold(f64::INFINITY, f64::min),
                max: values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
                integral: values.iter().zip(&weights).map(|(value, weight)| value * weight).sum(),
            }
        }
    }
}

/// From values on one tensor grid to another.
pub(crate) struct Interpolant(Vec<AxisMap>);

pub(crate) struct AxisMap {
    from: usize,
    kind: Kind,
}

enum Kind {
    /// For each target, weights on the values or on a spline's coefficients, and where each target's weights end.
    Weights { weights: Vec<(usize, f64)>, ends: Vec<usize>, spline: Option<Box<(Line, Closure)>>, limited: bool },
    /// The weights are as many as the nodes, so they are worked out as they are used.
    Trigonometric { node_turns: Vec<(f64, f64)>, target_turns: Vec<(f64, f64)> },
}

impl Interpolant {
    pub fn new<'a>(axes: &[Nodes], space: Space, onto: impl Iterator<Item = &'a [f64]>) -> Self {
        Self(axes.iter().zip(onto).map(|(nodes, onto)| AxisMap::new(nodes, space, 0, &[], onto)).collect())
    }

    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        map_each_axis(values, self.0.iter().map(|map| (map.from, |line: &[f64]| map.apply(line))))
    }
}

/// `maps` holds, by axis, the length of a line and what becomes of one.
pub(crate) fn map_each_axis(
    values: &[f64],
    maps: impl DoubleEndedIterator<Item = (usize, impl Fn(&[f64]) -> Vec<f64>)>,
) -> Vec<f64> {
    // Each pass maps the last axis and moves it to the front, so that all passes together restore the order.
    maps.rev().fold(values.to_vec(), |values, (length, map)| {
        let lines: Vec<Vec<f64>> = values.chunks_exact(length).map(map).collect();
        (0..lines[0].len()).flat_map(|target| lines.iter().map(move |line| line[target])).collect()
    })
}

impl AxisMap {
    pub fn new(nodes: &Nodes, space: Space, spline_closure: usize, interfaces: &[f64], onto: &[f64]) -> Self {
        let from = nodes.x.len();
        if let (Space::Fourier, Some(period)) = (space, nodes.period) {
            let turn = |x: &f64| (std::f64::consts::PI * ((x - nodes.x[0]) / period).rem_euclid(1.0)).sin_cos();
            let (node_turns, target_turns) = (nodes.x.iter().map(turn).collect(), onto.iter().map(turn).collect());
            return Self { from, kind: Kind::Trigonometric { node_turns, target_turns } };
        }
        let family = space.family(nodes.intervals(), spline_closure);
        let spline = space.is_spline().then(|| {
            let line = Line::new(nodes.clone(), family, 0);
            let closure = line.closure([0, 0], 0);
            Box::new((line, closure))
        });
        let (mut weights, mut ends) = (Vec::new(), Vec::new());
        for &x in onto {
            let x = nodes.period.map_or(x, |period| nodes.x[0] + (x - nodes.x[0]).rem_euclid(period));
            let cell = nodes.x.partition_point(|&node| node <= x).clamp(1, nodes.intervals()) as isize - 1;
            match (&spline, family) {
                (Some(spline), Family::Spline { basis, .. }) => {
                    let (line, reach) = (&spline.0, basis.reach() as isize);
                    let offset = (x - nodes.position(cell)) / nodes.mean_spacing();
                    for index in cell - reach..=cell + 1 + reach {
                        let bell = basis.value(offset - (index - cell) as f64, 0);
                        line.resolve(&spline.1, index, |unknown, share| {
                            weights.push((line.position(unknown, 0), bell * share))
                        });
                    }
                }
                _ => local_weights(nodes, space, interfaces, cell, x, &mut weights),
            }
            ends.push(weights.len());
        }
        Self { from, kind: Kind::Weights { weights, ends, spline, limited: space.is_limited() } }
    }

    pub fn apply(&self, line: &[f64]) -> Vec<f64> {
        let (weights, ends, spline, limited) = match &self.kind {
            Kind::Weights { weights, ends, spline, limited } => (weights, ends, spline, *limited),
            Kind::Trigonometric { node_turns, target_turns } => {
                return target_turns.iter().map(|&turn| trigonometric(line, node_turns, turn)).collect();
            }
        };
        let mut coefficients = line.to_vec();
        if let Some(spline) = spline {
            (0..line.len()).for_each(|node| coefficients[spline.0.position(node as isize, 0)] = line[node]);
            Line::to_coefficients(&spline.1, &mut coefficients);
        }
        let value = |(start, &end): (usize, &usize)| {
            let own = &weights[start..end];
            let sum = own.iter().map(|&(index, weight)| weight * coefficients[index]).sum();
            if limited { without_overshoot(sum, own, line) } else { sum }
        };
        std::iter::once(0).chain(ends.iter().copied()).zip(ends).map(value).collect()
    }
}

/// Lagrange's weights on the nodes around `cell`, within its layer.
fn local_weights(nodes: &Nodes, space: Space, interfaces: &[f64], cell: isize, x: f64, out: &mut Vec<(usize, f64)>) {
    let (count, width) = (nodes.x.len() as isize, nodes.position(cell + 1) - nodes.position(cell));
    if let Some(node) = [cell, cell + 1].into_iter().find(|&node| (nodes.position(node) - x).abs() <= 1e-12 * width) {
        return out.push((node.rem_euclid(count) as usize, 1.0));
    }
    let layer = interfaces.partition_point(|&interface| interface < x);
    let [from, to] = [layer.wrapping_sub(1), layer].map(|end| interfaces.get(end));
    let from = from.map(|from| nodes.x.partition_point(|node| node < from) as isize);
    let to = to.map(|to| nodes.x.partition_point(|node| node <= to) as isize);
    let whole = if nodes.period.is_some() && interfaces.is_empty() {
        [-count, 2 * count]
    } else {
        [0, count + isize::from(nodes.period.is_some())]
    };
    let own = [from.unwrap_or(whole[0]), to.unwrap_or(whole[1])];
    let [from, to] = if own[1] - own[0] < 2 { whole } else { own };
    let points = (space.order() as isize / 2 * 2 + 2).min(count).min(to - from);
    let first = (cell + 1 - points / 2).clamp(from, to - points);
    let mut weights = [0.0; MAX_POINTS];
    polynomial_weights(|j| (nodes.position(first + j as isize) - x) / width, 0.0, 0, &mut weights[..points as usize]);
    out.extend((first..first + points).zip(weights).map(|(node, weight)| (node.rem_euclid(count) as usize, weight)));
}

/// Keeps a value beside a shock between those of the two heaviest nodes. Where the data are smooth it stands, since a
/// smooth peak does rise above its neighbours.
fn without_overshoot(value: f64, weights: &[(usize, f64)], line: &[f64]) -> f64 {
    let at = |k: usize| line[weights[k].0];
    let curvatures = (2..weights.len()).map(|k| at(k) - 2.0 * at(k - 1) + at(k - 2));
    let (least, most) = curvatures.fold((f64::MAX, f64::MIN), |(least, most), c| (least.min(c), most.max(c)));
    if weights.len() < 3 || (least * most > 0.0 && most - least <= 2.0 * least.abs().min(most.abs())) {
        return value;
    }
    let pair = (1..weights.len()).max_by(|&a, &b| {
        let lighter = |k: usize| weights[k].1.min(weights[k - 1].1);
        lighter(a).total_cmp(&lighter(b))
    });
    pair.map_or(value, |k| value.clamp(at(k).min(at(k - 1)), at(k).max(at(k - 1))))
}

/// Henrici's barycentric formula. A turn is the sine and cosine of half a point's angle.
fn trigonometric(values: &[f64], node_turns: &[(f64, f64)], (sin, cos): (f64, f64)) -> f64 {
    let (mut sum, mut total, mut sign) = (0.0, 0.0, 1.0);
    for (value, (node_sin, node_cos)) in values.iter().zip(node_turns) {
        let distance = sin * node_cos - cos * node_sin;
        if distance.abs() < 1e-15 {
            return *value;
        }
        let weight =
            sign / distance * if values.len().is_multiple_of(2) { cos * node_cos + sin * node_sin } else { 1.0 };
        (sum, total, sign) = (sum + weight * value, total + weight, -sign);
    }
    sum / total
}
