//! Initial data given as a table of values.
//!
//! A polynomial through ten points keeps the accuracy of smooth data, but swings wildly on measurements that are noisy,
//! unevenly spaced or step. So each cell takes it only where the data bear it out, and a monotone cubic otherwise. A result
//! of Chebyshev collocation has too few nodes for either, and keeps its own interpolant.

use std::ops::RangeInclusive;

use crate::grid::layout::Planes;
use crate::grid::mesh::{self, Layers};
use crate::grid::{Grid, MAX_AXES, Nodes};
use crate::message::{Refusal, number};
use crate::method::{Mesh, Space};
use crate::problem::Domain;
use crate::simd::vector::bounds;
use crate::space::collocation::MOST_INTERVALS;
use crate::space::collocation::tail::Tails;
use crate::space::interpolation::{AxisMap, Interpolant, map_each_axis};

const DEGREE: usize = 9;
/// Data are smooth on the nodes of collocation if their tail is below this share of their spread.
const SMOOTH_TAIL: f64 = 2e-3;

/// The nodes that a table of initial data stands on.
pub fn nodes(
    name: &str,
    domain: &Domain,
    shape: &[usize],
    coordinates: Option<&[Vec<f64>]>,
    count: usize,
) -> Result<Vec<Nodes>, Refusal> {
    let refuse = |fault: String, cure: &str| Err(Refusal::new(format!("the initial data of {name} {fault}"), cure));
    let shape = if domain.bounds.is_empty() && count == 1 { &[] } else { shape };
    if shape.len() != domain.bounds.len() || shape.iter().product::<usize>() != count || shape.iter().any(|&n| n < 2) {
        let fault =
            format!("have {count} values in the shape {shape:?}, on a domain of {} dimensions", domain.bounds.len());
        return refuse(fault, "give an array with one axis per coordinate, and two values or more along each");
    }
    let intervals: Vec<usize> =
        shape.iter().zip(&domain.periodic).map(|(n, &periodic)| n - usize::from(!periodic)).collect();
    let mut nodes = domain.uniform(&intervals).to_vec();
    for (axis, x) in coordinates.unwrap_or_default().iter().enumerate().take(nodes.len()) {
        if x.len() != shape[axis] || !x.windows(2).all(|pair| pair[0] < pair[1]) {
            return refuse(
                "have coordinates that do not rise, or do not match the values".into(),
                "give each point once",
            );
        }
        let ([lower, upper], last) = (domain.bounds[axis], x.len() - 1);
        // A periodic table may repeat its first point at the end, or go past it; it is then read as a plain one.
        let (ends, widest) =
            ([x[1] - x[0], x[last] - x[last - 1]], x.windows(2).map(|cell| cell[1] - cell[0]).fold(0.0, f64::max));
        let wraps = domain.periodic[axis] && x[last] - x[0] < (upper - lower) - 0.01 * ends[0].min(ends[1]);
        let [below, above] = ends.map(|cell| if wraps { 1.01 * widest } else { 0.51 * cell });
        if x[0] > lower + below || x[last] < upper - above {
            let [from, to, lower, upper] = [x[0], x[last], lower, upper].map(number);
            let fault = format!("cover [{from}, {to}], but the domain is [{lower}, {upper}]");
            return refuse(fault, "give data on the whole domain, or change the range");
        }
        nodes[axis] = Nodes { x: x.clone(), period: wraps.then_some(upper - lower) };
    }
    Ok(nodes)
}

/// The values on another grid, in C order.
pub fn interpolate(from: &[Nodes], values: &[f64], onto: &[Nodes]) -> Vec<f64> {
    if is_collocated(from, values) {
        let map = |(from, onto): (&Nodes, &Nodes)| AxisMap::of_scheme(from, Space::Chebyshev, 0, &[], &onto.x);
        return from.iter().zip(onto).map(map).collect::<Interpolant>().apply(values);
    }
    let axes: Vec<Axis<'_>> = from.iter().zip(onto).map(|(from, onto)| Axis::new(from, &onto.x)).collect();
    map_each_axis(values, axes.iter().map(|axis| (axis.nodes.x.len(), |line: &[f64]| axis.apply(line))))
}

/// Whether a table stands on the nodes of Chebyshev collocation, and they resolve it.
fn is_collocated(axes: &[Nodes], values: &[f64]) -> bool {
    let fits = |nodes: &Nodes| {
        let (ends, intervals) = ([nodes.x[0], nodes.x[nodes.x.len() - 1]], nodes.intervals());
        let slack = 1e-12 * (nodes.length() + ends[0].abs());
        let is_clustered = || {
            let clustered = mesh::nodes(Mesh::Clustered, ends, intervals, Layers::default());
            clustered.x.iter().zip(&nodes.x).all(|(a, b)| (a - b).abs() <= slack)
        };
        (4..=MOST_INTERVALS).contains(&intervals)
            && if nodes.period.is_some() { nodes.is_uniform() } else { is_clustered() }
    };
    if axes.iter().all(|nodes| nodes.period.is_some()) || !axes.iter().all(fits) {
        return false;
    }
    let grid: Grid = axes.iter().cloned().collect();
    let (mut spread, mut tails) = (Planes::zeros(grid.layout(1, [0; MAX_AXES])), Tails::new(&grid, 1));
    let layout = spread.layout;
    layout.scatter(0, &values.iter().map(|value| value - values[0]).collect::<Vec<_>>(), &mut spread);
    tails.include(&layout, &spread);
    tails.shares().iter().all(|&share| share <= SMOOTH_TAIL)
}

/// The targets that lie inside one cell, or beyond one end.
struct Stretch {
    /// The node before them; -1 before the first.
    cell: isize,
    /// Each target's index and place.
    targets: Vec<(usize, f64)>,
    /// Where the polynomial is put on trial. They do not depend on the targets, so every grid sees one function.
    trials: [f64; 2],
}

struct Axis<'a> {
    nodes: &'a Nodes,
    stretches: Vec<Stretch>,
    polynomial: AxisMap,
    /// At the trials: the same polynomial, and one through two points fewer.
    on_trial: [AxisMap; 2],
}

impl<'a> Axis<'a> {
    fn new(nodes: &'a Nodes, onto: &[f64]) -> Self {
        let (mut stretches, last) = (Vec::<Stretch>::new(), nodes.intervals() as isize);
        for (index, &x) in onto.iter().enumerate() {
            let x = nodes.period.map_or(x, |period| nodes.x[0] + (x - nodes.x[0]).rem_euclid(period));
            let cell = nodes.x.partition_point(|&node| node <= x) as isize - 1;
            let (start, end) = (nodes.position(cell), nodes.position(cell + 1));
            if (x - start).min(end - x) <= 1e-12 * (end - start) {
                continue;
            }
            match stretches.last_mut().filter(|stretch| stretch.cell == cell) {
                Some(stretch) => stretch.targets.push((index, x)),
                None => {
                    // A table may stop half a cell short of a wall.
                    let shares = if cell < 0 {
                        [0.5, 0.75]
                    } else if cell == last {
                        [0.25, 0.5]
                    } else {
                        [0.3, 0.6]
                    };
                    let trials = shares.map(|share| start + share * (end - start));
                    stretches.push(Stretch { cell, targets: vec![(index, x)], trials });
                }
            }
        }
        let trials: Vec<f64> = stretches.iter().flat_map(|stretch| stretch.trials).collect();
        let map = |degree, onto: &[f64]| AxisMap::polynomial(nodes, degree, &[], onto);
        Self {
            nodes,
            stretches,
            polynomial: map(DEGREE, onto),
            on_trial: [DEGREE, DEGREE - 2].map(|degree| map(degree, &trials)),
        }
    }

    fn apply(&self, line: &[f64]) -> Vec<f64> {
        let (mut values, [wide, narrow]) =
            (self.polynomial.apply(line), self.on_trial.each_ref().map(|map| map.apply(line)));
        for (index, stretch) in self.stretches.iter().enumerate() {
            let cubic = Cubic::new(self.nodes, line, stretch.cell.clamp(0, self.nodes.intervals() as isize - 1));
            let is_borne_out = |(trial, x): (usize, f64)| {
                cubic.allowed.contains(&wide[trial])
                    && (wide[trial] - narrow[trial]).abs() <= 0.005 * cubic.range
                    && (wide[trial] - cubic.at(x)).abs() <= 0.25 * cubic.range
            };
            if !(2 * index..).zip(stretch.trials).all(is_borne_out) {
                stretch.targets.iter().for_each(|&(target, x)| values[target] = cubic.at(x));
            }
        }
        values
    }
}

/// Hermite's cubic on one cell, with slopes that keep it between the cell's values. It goes on straight beyond them.
struct Cubic {
    start: f64,
    width: f64,
    values: [f64; 2],
    slopes: [f64; 2],
    /// How much the data vary over the cell and its neighbours.
    range: f64,
    /// Where they rise or fall throughout, the cell holds no peak.
    allowed: RangeInclusive<f64>,
}

impl Cubic {
    fn new(nodes: &Nodes, line: &[f64], cell: isize) -> Self {
        let count = line.len() as isize;
        let inside = |node: isize| if nodes.period.is_some() { node } else { node.clamp(0, count - 1) };
        let around = [-1, 0, 1, 2].map(|offset| inside(cell + offset));
        let (x, u) =
            (around.map(|node| nodes.position(node)), around.map(|node| line[node.rem_euclid(count) as usize]));
        let secant = |k: usize| (u[k + 1] - u[k]) / (x[k + 1] - x[k]);
        let slope = |beside: usize| match (secant(1), secant(beside)) {
            (own, _) if around[beside] == around[beside + 1] => own,
            (own, other) if own * other > 0.0 => 2.0 * own * (other / (own + other)),
            _ => 0.0,
        };
        let is_monotone = around[3] - around[0] == 3 && (u.is_sorted() || u.iter().rev().is_sorted());
        let ([low, high], [least, most]) =
            (bounds(&u), if is_monotone { bounds(&u[1..3]) } else { [f64::MIN, f64::MAX] });
        Self {
            start: x[1],
            width: x[2] - x[1],
            values: [u[1], u[2]],
            slopes: [0, 2].map(slope),
            range: high - low,
            allowed: least..=most,
        }
    }

    fn at(&self, x: f64) -> f64 {
        let (share, rise) = ((x - self.start) / self.width, self.values[1] - self.values[0]);
        let (inner, [first, last]) = (share.clamp(0.0, 1.0), self.slopes.map(|slope| slope * self.width - rise));
        self.values[0] + share * rise + inner * (1.0 - inner) * ((1.0 - inner) * first - inner * last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_a_fine_grid(x: &[f64], data: impl Fn(f64) -> f64, period: Option<f64>) -> Vec<(f64, f64)> {
        let (onto, values): (_, Vec<f64>) =
            (Nodes::uniform([0.0, 1.0], 997, false), x.iter().map(|&x| data(x)).collect());
        let values = interpolate(&[Nodes { x: x.to_vec(), period }], &values, std::slice::from_ref(&onto));
        onto.x.into_iter().zip(values).collect()
    }

    fn worst(values: &[(f64, f64)], truth: impl Fn(f64) -> f64) -> f64 {
        values.iter().map(|&(x, u)| (u - truth(x)).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn smooth_data_keep_their_accuracy_on_nodes_on_cell_centres_and_around_a_period() {
        let wave = |x: f64| (std::f64::consts::TAU * x + 0.3).sin();
        let from = |first: f64, count: i32| (0..count).map(|k| (first + f64::from(k)) / 50.0).collect::<Vec<_>>();
        for (x, period) in [(from(0.0, 51), None), (from(0.5, 50), None), (from(0.5, 50), Some(1.0))] {
            assert!(worst(&on_a_fine_grid(&x, wave, period), wave) < 1e-9);
        }
    }

    #[test]
    fn rounded_noisy_and_stepping_data_do_not_swing() {
        let (uneven, decay) = ([0.0, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.2, 0.5, 1.0], |x: f64| (-10.0 * x).exp());
        assert!(worst(&on_a_fine_grid(&uneven, |x| (100.0 * decay(x)).round() / 100.0, None), decay) < 0.03);
        let mut scattered: Vec<f64> = (0..60).map(|k| (f64::from(k * k) * 0.618_034).fract()).chain([1.0]).collect();
        scattered.sort_by(f64::total_cmp);
        let hump = |x: f64| (std::f64::consts::PI * x).sin();
        assert!(worst(&on_a_fine_grid(&scattered, |x| hump(x) + 0.01 * (1e5 * x).sin(), None), hump) < 0.04);
        let even = Nodes::uniform([0.0, 1.0], 30, false).x;
        let spike = on_a_fine_grid(&even, |x| f64::from(x == 0.5), None);
        assert!((spike.iter().map(|(_, u)| u).sum::<f64>() * 30.0 / 997.0 - 1.0).abs() < 1e-3);
        assert!(
            on_a_fine_grid(&even, |x| f64::from(x < 0.11), None).iter().all(|(_, u)| (-1e-12..1.0 + 1e-12).contains(u))
        );
    }
}
