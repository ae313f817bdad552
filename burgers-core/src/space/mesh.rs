//! Meshes that crowd their nodes towards the walls, or fit them to interfaces.

use std::f64::consts::PI;

use crate::Mesh;
use crate::frozen::Frozen;
use crate::grid::{Nodes, direction};
use crate::instance::{Domain, Instance};
use crate::outcome::Refusal;

/// The layers of one axis, shaped like `exp(-distance / width)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layers {
    /// At the lower and the upper wall.
    pub widths: [Option<f64>; 2],
}

impl Layers {
    /// Reads the layers of every axis from the equations and the initial data, at the midpoints of equal cells.
    pub fn find(instance: &Instance, domain: &Domain) -> Result<Vec<Self>, Refusal> {
        let cells = if domain.bounds.len() == 2 { 64 } else { 1000 };
        let midpoints = |[lower, upper]: [f64; 2]| {
            let half = 0.5 * (upper - lower) / cells as f64;
            Nodes::uniform([lower + half, upper - half], cells - 1, false)
        };
        let axes: Vec<Nodes> = domain.bounds.iter().copied().map(midpoints).collect();
        let mut frozen = Frozen::with_samples(instance, &axes, cells);
        frozen.update(domain.time[0], instance.initial_values(domain, &axes)?.view());
        let of_axis = |axis: usize| match domain.periodic[axis] {
            true => Self::default(),
            false => Self::along(&frozen, direction(axis, axes.len()), cells),
        };
        Ok((0..axes.len()).map(of_axis).collect())
    }

    /// A wall has a layer if the flow in its half of the domain heads for it. The speed at the wall itself says
    /// nothing, as it is often zero there.
    fn along(frozen: &Frozen, direction: usize, cells: usize) -> Self {
        let of_field = |field| {
            let (slope, curvature) = (frozen.own_entry(field, direction, 1)?, frozen.own_entry(field, direction, 2)?);
            let viscosity = frozen.samples().map(|at| frozen.significant(curvature, at, 0.0)).fold(0.0, f64::max);
            (viscosity > 0.0).then_some((viscosity, slope))
        };
        let Some((viscosity, slope)) = (0..frozen.fields).filter_map(of_field).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return Self::default();
        };
        let width = |side: usize| {
            let half = frozen.samples().filter(|at| 2 * at[direction] / cells == side);
            let mean = half.clone().map(|at| frozen.significant(slope, at, 0.0)).sum::<f64>() / half.count() as f64;
            let outward = if side == 0 { mean } else { -mean };
            (outward > 1e-3 * frozen.peaks[slope]).then_some(viscosity / outward)
        };
        Self { widths: [width(0), width(1)] }
    }

    pub fn count(self) -> usize {
        self.widths.iter().flatten().count()
    }
}

/// The nodes of a bounded axis. A layer-adapted mesh with no layers is uniform.
pub fn nodes(mesh: Mesh, [lower, upper]: [f64; 2], intervals: usize, layers: Layers) -> Nodes {
    let length = upper - lower;
    let widths = layers.widths.map(|width| width.map(|width| width / length));
    let shares = match mesh {
        Mesh::Clustered => clustered(intervals),
        Mesh::Shishkin if layers.count() > 0 && intervals >= 4 => shishkin(intervals, widths, layers.count()),
        Mesh::Equidistributed if layers.count() > 0 => equidistributed(intervals, widths, layers.count()),
        _ => return Nodes::uniform([lower, upper], intervals, false),
    };
    let mut x: Vec<f64> = shares.iter().map(|share| lower + length * share).collect();
    (x[0], x[intervals]) = (lower, upper);
    Nodes { x, period: None }
}

/// A layer thinner than this share of its axis gets as many nodes as if it were not.
pub const THIN: f64 = 0.06;

/// The walls, and the interfaces between them.
pub fn layer_ends([lower, upper]: [f64; 2], interfaces: &[f64]) -> Vec<f64> {
    [&[lower], interfaces, &[upper]].concat()
}

/// Even between the `interfaces`, each of which lies midway between two nodes. Every cell then holds one material, so
/// values at the nodes stand for their cells to second order, on every grid alike.
pub fn fitted(bounds: [f64; 2], intervals: usize, interfaces: &[f64]) -> Nodes {
    let (ends, layers) = (layer_ends(bounds, interfaces), interfaces.len() + 1);
    if layers == 1 || intervals < 2 * layers {
        return Nodes::uniform(bounds, intervals, false);
    }
    let weights = ends.windows(2).map(|pair| (pair[1] - pair[0]).max(THIN * (bounds[1] - bounds[0])));
    let (total, mut so_far, mut given) = (weights.clone().sum::<f64>(), 0.0, 0);
    let count = |(layer, weight): (usize, f64)| {
        so_far += weight;
        let most = intervals + 1 - 2 * (layers - 1 - layer);
        let last = (((intervals + 1) as f64 * so_far / total).round() as usize).clamp(given + 2, most);
        last - std::mem::replace(&mut given, last)
    };
    let counts: Vec<usize> = weights.enumerate().map(count).collect();
    let cell = |layer: usize| (ends[layer + 1] - ends[layer]) / counts[layer] as f64;
    let margin = |end: usize| if end == 0 || end == layers { 0.0 } else { 0.5 * cell(end - 1).min(cell(end)) };
    let nodes = |layer: usize| {
        Nodes::uniform([ends[layer] + margin(layer), ends[layer + 1] - margin(layer + 1)], counts[layer] - 1, false).x
    };
    Nodes { x: (0..layers).flat_map(nodes).collect(), period: None }
}

/// Chebyshev's nodes, eased towards even spacing inside by the map of Kosloff and Tal-Ezer. The crowding at the walls
/// is what keeps closures of high order stable without diffusion.
fn clustered(intervals: usize) -> Vec<f64> {
    const EASING: f64 = 0.9;
    let share = |i: usize| 0.5 - 0.5 * (EASING * (PI * i as f64 / intervals as f64).cos()).asin() / EASING.asin();
    (0..=intervals).map(share).collect()
}

fn shishkin(intervals: usize, widths: [Option<f64>; 2], layers: usize) -> Vec<f64> {
    let [(below, lower), (above, upper)] = widths.map(|width| match width {
        Some(width) => (intervals / (2 * layers), (2.0 * width * (intervals as f64).ln()).min(0.5 / layers as f64)),
        None => (0, 0.0),
    });
    let pieces = [(0.0, lower, below), (lower, 1.0 - upper, intervals - below - above), (1.0 - upper, 1.0, above)];
    let cells =
        |(from, to, count): (f64, f64, usize)| (0..count).map(move |i| from + (to - from) * i as f64 / count as f64);
    pieces.into_iter().flat_map(cells).chain([1.0]).collect()
}

/// Every cell holds an equal share of a constant plus the root of the layers' curvature, after Beckett and Mackenzie.
fn equidistributed(intervals: usize, [lower, upper]: [Option<f64>; 2], layers: usize) -> Vec<f64> {
    let rise = |width: f64, distance: f64| (-0.5 * distance / width).exp_m1() / (-0.5 / width).exp_m1();
    let monitor = |x: f64| {
        x + (lower.map_or(0.0, |width| rise(width, x)) + upper.map_or(0.0, |width| 1.0 - rise(width, 1.0 - x)))
            / layers as f64
    };
    let share = |i: usize| {
        let (mut below, mut above) = (0.0, 1.0);
        for _ in 0..80 {
            let middle = 0.5 * (below + above);
            *if monitor(middle) < 2.0 * i as f64 / intervals as f64 { &mut below } else { &mut above } = middle;
        }
        above
    };
    (0..=intervals).map(share).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    /// Burgers' equation from `sin(pi x)` with a viscosity of 0.01 has a mean speed of 2/pi in its upper half.
    #[test]
    fn the_meshes_of_the_sine_problem_have_their_tabulated_nodes() {
        let layers = Layers { widths: [None, Some(0.01 * PI / 2.0)] };
        assert_abs_diff_eq!(nodes(Mesh::Shishkin, [0.0, 1.0], 8, layers).x[4], 0.934_672, epsilon = 1e-6);
        let wanted = [0.0, 0.25, 0.5, 0.749_654, 0.920_468, 0.961_002, 0.979_487, 0.991_324, 1.0];
        assert_abs_diff_eq!(nodes(Mesh::Equidistributed, [0.0, 1.0], 8, layers).x[..], wanted[..], epsilon = 1e-6);
    }
}
