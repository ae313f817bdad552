//! Meshes whose cells follow a length that varies along the axis, with a pair of nodes at each joint.
//!
//! A joint is a place where the data jump. Its two nodes all but coincide, and each belongs to one side.

use std::ops::Range;

use super::Nodes;
use super::mesh::{THIN, layer_ends};

/// Half the gap at a joint, in roundings of its coordinate and as a share of that.
pub const GAP_IN_ROUNDINGS: f64 = 8.0;
const GAP: f64 = GAP_IN_ROUNDINGS * f64::EPSILON;
/// A coordinate counts as at least this share of the axis.
const LEAST_COORDINATE: f64 = 1e-12;
/// However thin a piece between two joints is, it counts as this many lengths, and has this many intervals.
const LEAST_LENGTHS: f64 = 1.5;
const LEAST_INTERVALS: usize = 4;

/// The length over which something changes along an axis. It is linear between its samples.
#[derive(Clone, Debug)]
pub struct Lengths {
    /// Each is a place and the length there.
    samples: Vec<[f64; 2]>,
    /// The integral of one over the length, up to each sample.
    counts: Vec<f64>,
    /// The walls and the joints.
    ends: Vec<f64>,
}

impl Lengths {
    /// The largest that is nowhere above `limits` or `longest`, and grows no faster than the distance.
    pub fn new(bounds: [f64; 2], joints: &[f64], mut limits: Vec<[f64; 2]>, longest: f64) -> Self {
        let ends = layer_ends(bounds, joints);
        limits.extend(ends.iter().map(|&end| [end, longest]));
        limits.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        limits.dedup_by_key(|limit| limit[0]);
        let last = limits.len() - 1;
        for (own, beside) in (1..=last).map(|k| (k, k - 1)).chain((0..last).rev().map(|k| (k, k + 1))) {
            let reached = limits[beside][1] + (limits[own][0] - limits[beside][0]).abs();
            limits[own][1] = limits[own][1].min(reached).min(longest);
        }
        let mut counts = vec![0.0];
        for pair in limits.windows(2) {
            let rise = pair[1][1] / pair[0][1] - 1.0;
            let mean = if rise.abs() < 1e-9 { 1.0 } else { rise.ln_1p() / rise };
            counts.push(counts[counts.len() - 1] + (pair[1][0] - pair[0][0]) / pair[0][1] * mean);
        }
        Self { samples: limits, counts, ends }
    }

    /// For a mesh that is even between the joints.
    pub fn even(bounds: [f64; 2], joints: &[f64]) -> Self {
        Self::new(bounds, joints, Vec::new(), THIN / LEAST_LENGTHS * (bounds[1] - bounds[0]))
    }

    pub fn shortest(&self) -> f64 {
        self.samples.iter().map(|sample| sample[1]).fold(f64::MAX, f64::min)
    }

    fn count_at(&self, x: f64) -> f64 {
        self.counts[self.samples.partition_point(|sample| sample[0] < x)]
    }

    fn place_of(&self, count: f64) -> f64 {
        let after = self.counts.partition_point(|&own| own < count).clamp(1, self.counts.len() - 1);
        let ([from, length], [to, next]) = (self.samples[after - 1], self.samples[after]);
        let (beyond, slope) = (count - self.counts[after - 1], (next - length) / (to - from));
        from + length * if slope.abs() < 1e-9 { beyond } else { (slope * beyond).exp_m1() / slope }
    }

    fn piece_counts(&self) -> impl Iterator<Item = f64> {
        self.ends.windows(2).map(|pair| (self.count_at(pair[1]) - self.count_at(pair[0])).max(LEAST_LENGTHS))
    }

    /// How many lengths the axis holds.
    pub fn count(&self) -> f64 {
        self.piece_counts().sum()
    }

    /// With fewer intervals, the thinnest piece has more than its share, and a finer grid leaves it as it is.
    pub fn fewest_refining(&self) -> f64 {
        LEAST_INTERVALS as f64 * self.count() / self.piece_counts().fold(f64::MAX, f64::min)
    }

    /// About so many intervals, each the same share of the length at its place.
    pub fn nodes(&self, intervals: usize) -> Nodes {
        let (lower, upper) = (self.ends[0], self.ends[self.ends.len() - 1]);
        let (density, mut x) = (intervals as f64 / self.count(), Vec::new());
        for (pair, count) in self.ends.windows(2).zip(self.piece_counts()) {
            let ([from, to], cells) = ([pair[0], pair[1]].map(|end| self.count_at(end)), (density * count).round());
            let cells = (cells as usize).max(LEAST_INTERVALS);
            x.push(if pair[0] == lower { lower } else { pair[0] + half_gap(pair[0], upper - lower) });
            x.extend((1..cells).map(|k| self.place_of(from + (to - from) * k as f64 / cells as f64)));
            x.push(if pair[1] == upper { upper } else { pair[1] - half_gap(pair[1], upper - lower) });
        }
        Nodes { x, period: None }
    }
}

fn half_gap(joint: f64, length: f64) -> f64 {
    GAP * joint.abs().max(LEAST_COORDINATE * length)
}

/// The nodes of each stretch between two of the `joints` that have their pair of nodes.
pub fn pieces(nodes: &Nodes, joints: &[f64]) -> Vec<Range<usize>> {
    let (x, count) = (&nodes.x, nodes.x.len());
    // Stored results may have gaps as wide as those of the largest coordinate.
    let gap = 3.0 * GAP * x[0].abs().max(x[count - 1].abs());
    let is_pair = |&node: &usize| (1..count).contains(&node) && x[node] - x[node - 1] <= gap;
    let cuts = joints.iter().map(|&joint| x.partition_point(|&own| own < joint)).filter(is_pair);
    let cuts: Vec<usize> = [0].into_iter().chain(cuts).chain([count]).collect();
    cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}
