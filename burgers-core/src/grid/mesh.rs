//! Meshes that crowd their nodes towards the walls, or fit them to interfaces.

use std::f64::consts::PI;

use crate::grid::Nodes;
use crate::math::bisect;
use crate::method::Mesh;

/// The layers of one axis, shaped like `exp(-distance / width)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layers {
    /// At the lower and the upper wall.
    pub widths: [Option<f64>; 2],
}

impl Layers {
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

/// The parameter of Kosloff and Tal-Ezer's map: 0 leaves Chebyshev's nodes, and 1 makes them even. Through the map, a
/// polynomial's error falls to 0.63 with each node at best.
pub const EASING: f64 = 0.9;

/// Chebyshev's nodes, eased towards even spacing inside by the map of Kosloff and Tal-Ezer. The crowding at the walls
/// is what keeps closures of high order stable without diffusion.
fn clustered(intervals: usize) -> Vec<f64> {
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
    let share = |i: usize| bisect([0.0, 1.0], 80, |x| monitor(x) < 2.0 * i as f64 / intervals as f64)[1];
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
