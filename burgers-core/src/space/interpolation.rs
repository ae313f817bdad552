//! Values between the nodes: by local polynomials, or by a scheme's own splines or modes.

use super::collocation::chebyshev::Chebyshev;
use super::line::{Closure, Family, Line};
use crate::grid::Nodes;
use crate::math::weights::{MAX_POINTS, polynomial_weights};
use crate::method::{SchemeKind, Space};

/// From values on one tensor grid to another.
pub struct Interpolant(Vec<AxisMap>);

pub struct AxisMap {
    from: usize,
    kind: Kind,
}

/// What the weights apply to.
enum Coefficients {
    Values,
    /// The values, with the result kept from overshooting at a shock.
    Limited,
    Spline(Box<(Line, Closure)>),
}

enum Kind {
    /// For each target, weights on the values or on a spline's coefficients, and where each target's weights end.
    Weights { weights: Vec<(usize, f64)>, ends: Vec<usize>, basis: Coefficients },
    /// For each target, a weight on every node.
    Dense(Vec<f64>),
    /// The weights are as many as the nodes, so they are worked out as they are used.
    Trigonometric { node_turns: Vec<(f64, f64)>, target_turns: Vec<(f64, f64)> },
}

impl FromIterator<AxisMap> for Interpolant {
    fn from_iter<Maps: IntoIterator<Item = AxisMap>>(maps: Maps) -> Self {
        Self(maps.into_iter().collect())
    }
}

impl Interpolant {
    /// By local polynomials of this odd degree.
    pub fn polynomial<'a>(axes: &[Nodes], degree: usize, onto: impl Iterator<Item = &'a [f64]>) -> Self {
        axes.iter().zip(onto).map(|(nodes, onto)| AxisMap::polynomial(nodes, degree, &[], onto)).collect()
    }

    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        map_each_axis(values, self.0.iter().map(|map| (map.from, |line: &[f64]| map.apply(line))))
    }
}

/// `maps` holds, by axis, the length of a line and what becomes of one.
pub fn map_each_axis(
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
    /// At the scheme's own order.
    pub fn of_scheme(nodes: &Nodes, space: Space, spline_closure: usize, interfaces: &[f64], onto: &[f64]) -> Self {
        let degree = space.properties().interpolation_degree();
        match (space.properties().kind, nodes.period) {
            (SchemeKind::Spectral | SchemeKind::Collocation, Some(period)) => Self::trigonometric(nodes, period, onto),
            (SchemeKind::Collocation, None) => Self::chebyshev(nodes, onto),
            (SchemeKind::Spline, _) => Self::spline(nodes, space.family(nodes.intervals(), spline_closure), onto),
            (SchemeKind::Limited, _) => Self::polynomial(nodes, degree, interfaces, onto).with(Coefficients::Limited),
            _ => Self::polynomial(nodes, degree, interfaces, onto),
        }
    }

    /// By local polynomials of this odd degree, none of which reaches across one of the `interfaces`.
    pub fn polynomial(nodes: &Nodes, degree: usize, interfaces: &[f64], onto: &[f64]) -> Self {
        Self::weighted(nodes, onto, |cell, x, weights| local_weights(nodes, degree, interfaces, cell, x, weights))
    }

    fn trigonometric(nodes: &Nodes, period: f64, onto: &[f64]) -> Self {
        let turn = |x: &f64| (std::f64::consts::PI * ((x - nodes.x[0]) / period).rem_euclid(1.0)).sin_cos();
        let (node_turns, target_turns) = (nodes.x.iter().map(turn).collect(), onto.iter().map(turn).collect());
        Self { from: nodes.x.len(), kind: Kind::Trigonometric { node_turns, target_turns } }
    }

    fn chebyshev(nodes: &Nodes, onto: &[f64]) -> Self {
        let (basis, from) = (Chebyshev::new(nodes), nodes.x.len());
        let mut weights = vec![0.0; from * onto.len()];
        weights.chunks_exact_mut(from).zip(onto).for_each(|(own, &x)| basis.interpolation_weights(x, own));
        Self { from, kind: Kind::Dense(weights) }
    }

    fn spline(nodes: &Nodes, family: Family, onto: &[f64]) -> Self {
        let Family::Spline { basis, .. } = family else { unreachable!("a spline scheme has a basis") };
        let (line, reach) = (Line::new(nodes.clone(), family, 0), basis.reach() as isize);
        let closure = line.closure([0, 0], 0);
        let map = Self::weighted(nodes, onto, |cell, x, weights| {
            let offset = (x - nodes.position(cell)) / nodes.mean_spacing();
            for index in cell - reach..=cell + 1 + reach {
                let bell = basis.value(offset - (index - cell) as f64, 0);
                line.resolve(&closure, index, |unknown, share| weights.push((line.position(unknown, 0), bell * share)));
            }
        });
        map.with(Coefficients::Spline(Box::new((line, closure))))
    }

    /// `add_weights` is given each target's cell and place.
    fn weighted(nodes: &Nodes, onto: &[f64], add_weights: impl Fn(isize, f64, &mut Vec<(usize, f64)>)) -> Self {
        let (mut weights, mut ends) = (Vec::new(), Vec::new());
        for &x in onto {
            let x = nodes.period.map_or(x, |period| nodes.x[0] + (x - nodes.x[0]).rem_euclid(period));
            add_weights(nodes.cell_of(x), x, &mut weights);
            ends.push(weights.len());
        }
        Self { from: nodes.x.len(), kind: Kind::Weights { weights, ends, basis: Coefficients::Values } }
    }

    fn with(mut self, coefficients: Coefficients) -> Self {
        if let Kind::Weights { basis, .. } = &mut self.kind {
            *basis = coefficients;
        }
        self
    }

    pub fn apply(&self, line: &[f64]) -> Vec<f64> {
        let (weights, ends, basis) = match &self.kind {
            Kind::Weights { weights, ends, basis } => (weights, ends, basis),
            Kind::Dense(weights) => {
                let value = |own: &[f64]| own.iter().zip(line).map(|(weight, value)| weight * value).sum();
                return weights.chunks_exact(self.from).map(value).collect();
            }
            Kind::Trigonometric { node_turns, target_turns } => {
                return target_turns.iter().map(|&turn| trigonometric(line, node_turns, turn)).collect();
            }
        };
        let mut coefficients = line.to_vec();
        if let Coefficients::Spline(spline) = basis {
            (0..line.len()).for_each(|node| coefficients[spline.0.position(node as isize, 0)] = line[node]);
            Line::to_coefficients(&spline.1, &mut coefficients);
        }
        let value = |(start, &end): (usize, &usize)| {
            let own = &weights[start..end];
            let sum = own.iter().map(|&(index, weight)| weight * coefficients[index]).sum();
            if matches!(basis, Coefficients::Limited) { without_overshoot(sum, own, line) } else { sum }
        };
        std::iter::once(0).chain(ends.iter().copied()).zip(ends).map(value).collect()
    }
}

/// Lagrange's weights on the nodes around `cell`, within its layer.
fn local_weights(nodes: &Nodes, degree: usize, interfaces: &[f64], cell: isize, x: f64, out: &mut Vec<(usize, f64)>) {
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
    let points = (degree as isize + 1).min(count).min(to - from);
    let first = (cell + 1 - points / 2).clamp(from, to - points);
    let mut weights = [0.0; MAX_POINTS];
    polynomial_weights(|j| (nodes.position(first + j as isize) - x) / width, 0.0, 0, &mut weights[..points as usize]);
    out.extend((first..first + points).zip(weights).map(|(node, weight)| (node.rem_euclid(count) as usize, weight)));
}

/// Keeps a value beside a shock between those of the two heaviest nodes. Where the data are smooth it stands, since a
/// smooth peak does rise above its neighbours.
pub(super) fn without_overshoot(value: f64, weights: &[(usize, f64)], line: &[f64]) -> f64 {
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
