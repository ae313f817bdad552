//! One set of nodes on which the elements of all output times can be drawn.
//!
//! The nodes are corners of a binary tree over the domain, so that times whose fronts are close share them.

use super::Elements;
use super::basis::{BASIS, DEGREE};

/// The finest cells are this many halvings of the domain, and the coarsest that many.
const DEEPEST: u32 = 40;
const SHALLOWEST: u32 = 7;
/// The shares of a field's range by which straight lines between the nodes may miss it: if there is room, and at most.
const FIDELITIES: [f64; 3] = [1e-4, 1e-3, 1e-2];
/// Limits on the number of nodes, whatever the room for values.
const NODE_LIMITS: [usize; 2] = [1025, 100_000];

/// A part of the domain, in shares of it, with the spacing at which lines would miss by the whole range.
struct Demand {
    from: f64,
    to: f64,
    spacing: f64,
}

/// Rising nodes from `lower` to `upper`, which is left out on a periodic axis. They include the `corners`, and hold
/// about `most_values` at most over all times and fields.
pub fn common_nodes(
    frames: &[Elements],
    [lower, upper]: [f64; 2],
    is_periodic: bool,
    corners: &[f64],
    most_values: usize,
) -> Vec<f64> {
    let fields = frames.first().map_or(1, |frame| frame.fields);
    let most = (most_values / (fields * frames.len()).max(1)).clamp(NODE_LIMITS[0], NODE_LIMITS[1]);
    let demands = demands(frames, fields, [lower, upper]);
    let finest = FIDELITIES.into_iter().map(|fidelity| (fidelity, DEEPEST));
    let attempts = finest.chain((SHALLOWEST..DEEPEST).rev().map(|depth| (FIDELITIES[2], depth)));
    let mut found = attempts.filter_map(|(fidelity, depth)| tree_corners(&demands, fidelity, depth, most));
    let shares = found.next().expect("the shallowest tree is within every limit");
    let place = |share: f64| if share < 1.0 { lower + (upper - lower) * share } else { upper };
    let mut nodes: Vec<f64> = shares.into_iter().map(place).collect();
    let is_new = |x: &&f64| nodes.iter().all(|node| (node - **x).abs() > 1e-12 * (upper - lower));
    nodes.extend(corners.iter().filter(is_new).collect::<Vec<_>>());
    nodes.sort_by(f64::total_cmp);
    nodes.dedup();
    nodes.truncate(nodes.len() - usize::from(is_periodic));
    nodes
}

/// In order of place.
fn demands(frames: &[Elements], fields: usize, [lower, upper]: [f64; 2]) -> Vec<Demand> {
    let (basis, length, mut demands) = (&*BASIS, upper - lower, Vec::new());
    let loosest = 0.5_f64.powi(SHALLOWEST as i32) / FIDELITIES[0].sqrt();
    for field in 0..fields {
        let each = frames.iter().map(|frame| frame.bounds(field));
        let [least, most] = each.fold([f64::MAX, f64::MIN], |[a, b], [low, high]| [a.min(low), b.max(high)]);
        for frame in frames {
            // A field that has all but decayed holds little more than the errors of its larger past.
            let [low, high] = frame.bounds(field);
            let range = (high - low).max(1e-3 * (most - least)).max(1e-9 * most.abs().max(least.abs()));
            for element in 0..frame.count() {
                let curvatures = frame.nodal(element, field).centred().transformed(&basis.derivatives[2]);
                let (start, width) = ((frame.edges[element] - lower) / length, frame.width(element) / length);
                for node in 0..DEGREE {
                    let spacing = width * (8.0 * range / curvatures[node].abs().max(curvatures[node + 1].abs())).sqrt();
                    if spacing < loosest {
                        let [from, to] = [node, node + 1].map(|node| start + width * basis.points[node]);
                        let turns = if frame.is_periodic { [from.floor(), to.floor()] } else { [0.0; 2] };
                        demands.push(Demand { from: from - turns[0], to: to - turns[0], spacing });
                        if turns[1] > turns[0] {
                            demands.push(Demand { from: 0.0, to: to - turns[1], spacing });
                        }
                    }
                }
            }
        }
    }
    demands.sort_by(|a, b| a.from.total_cmp(&b.from));
    demands
}

/// The corners of the cells that the demands ask for, as shares of the domain; `None` if they are more than `most`.
fn tree_corners(demands: &[Demand], fidelity: f64, depth: u32, most: usize) -> Option<Vec<f64>> {
    let whole = 1_u64 << DEEPEST;
    let mut corners: Vec<u64> = (0..=whole).step_by(1 << (DEEPEST - SHALLOWEST)).collect();
    // By level, the first corner that is not yet taken; demands come in order of place.
    let mut next = [0_u64; DEEPEST as usize + 1];
    for demand in demands {
        let level = ((-(demand.spacing * fidelity.sqrt()).log2()).ceil() as u32).min(depth);
        if level > SHALLOWEST {
            let cells = (1_u64 << level) as f64;
            let first = ((demand.from * cells) as u64).max(next[level as usize]);
            let last = (demand.to.min(1.0) * cells).ceil() as u64;
            // Levels share at most half of their corners, so this many cannot come down to `most`.
            if corners.len() as u64 + last.saturating_sub(first) > 3 * most as u64 {
                return None;
            }
            corners.extend((first..=last).map(|corner| corner << (DEEPEST - level)));
            next[level as usize] = first.max(last + 1);
        }
    }
    corners.sort_unstable();
    corners.dedup();
    (corners.len() <= most).then(|| corners.into_iter().map(|corner| corner as f64 / whole as f64).collect())
}
