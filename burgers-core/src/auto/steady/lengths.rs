//! The lengths over which the data and a solution change, which the mesh of a steady problem follows.

use crate::analysis::Analysis;
use crate::analysis::data::Role;
use crate::grid::graded::{Lengths, pieces};
use crate::grid::{Grid, Nodes};
use crate::math::weights::{MAX_POINTS, polynomial_weights};
use crate::simd::vector::{bounds, max_abs};
use crate::space::samples::Samples;

/// A length is that over which one of these derivatives amounts to the field's range. The high ones see low layers.
const DERIVATIVES: [usize; 4] = [1, 2, 4, 6];
/// As shares of the axis: the longest length, and the shortest on a line, beyond that, and where the walls' values jump.
const LONGEST: f64 = 1.0 / 3.0;
const SHORTEST: [f64; 3] = [1e-13, 1e-8, 4e-3];
/// The shortest length, as a share of the coordinate itself.
const ABOVE_ROUNDING: f64 = 1e-11;
/// A cell longer than this share of its length does not resolve it.
const RESOLVED: f64 = 0.6;
/// What is not resolved is likely to be this much thinner than it seems.
const THINNER: f64 = 0.3;
/// More joints along an axis are left to the samples.
const MOST_JOINTS: usize = 60;
/// A field whose range is below this share of its magnitude, or of any field's, is flat but for its errors.
const FLAT: [f64; 2] = [1e-5, 1e-7];

/// What the equations and their data ask of a mesh, whatever the solution.
pub struct Demands {
    bounds: Vec<[f64; 2]>,
    pub joints: Vec<Vec<f64>>,
    /// By axis, places with the length of the data there.
    limits: Vec<Vec<[f64; 2]>>,
    shortest: f64,
    /// Whether the data jump where no joint is.
    pub has_edges: bool,
}

impl Demands {
    pub fn new(analysis: &Analysis<'_>, has_joints: bool, walls_jump: bool) -> Self {
        let (domain, dimensions) = (&analysis.domain, analysis.dimensions());
        let (mut joints, mut limits, mut has_edges) =
            (analysis.interfaces().to_vec(), vec![Vec::new(); dimensions], false);
        for datum in analysis.given_data() {
            let (cover, axes) = (&datum.cover, datum.variables.iter().copied().filter(|&axis| axis < dimensions));
            for axis in axes {
                let switches = cover.pieces[axis].iter().skip(1).map(|piece| piece.low);
                match datum.role {
                    Role::Wall { .. } => limits[axis].extend(switches.map(|x| [x, SHORTEST[2] * domain.length(axis)])),
                    _ => joints[axis].extend(switches),
                }
                for (patch, waves) in cover.patches.iter().zip(datum.waves(&analysis.instance.parameters)) {
                    let span = patch.region[axis];
                    let of_wave =
                        waves[axis].map(|wave| 2.0 * wave.scale * (cover.size / wave.amplitude).powf(1.0 / 6.0));
                    let is_piece = patch.edge.is_some() || cover.is_whole_piece(axis, span);
                    let of_piece = is_piece.then(|| {
                        2.0 * span.width().max(if patch.edge.is_some() { 1e-4 * domain.length(axis) } else { 0.0 })
                    });
                    let length = of_wave.into_iter().chain(of_piece).fold(f64::MAX, f64::min);
                    limits[axis].extend([span.low, span.middle(), span.high].map(|x| [x, length]));
                    has_edges |= patch.edge.is_some();
                }
            }
        }
        for (axis, own) in joints.iter_mut().enumerate() {
            let ([lower, upper], sliver) = (domain.bounds[axis], 1e-9 * domain.length(axis));
            own.retain(|&x| x > lower + sliver && x < upper - sliver);
            own.sort_by(f64::total_cmp);
            own.dedup_by(|a, b| *a - *b <= sliver);
            if !has_joints || domain.periodic[axis] || own.len() > MOST_JOINTS {
                has_edges |= !std::mem::take(own).is_empty();
            }
        }
        let shortest = SHORTEST[if walls_jump { 2 } else { usize::from(dimensions > 1) }];
        Self { bounds: domain.bounds.clone(), joints, limits, shortest, has_edges }
    }

    fn floor(&self, axis: usize, x: f64) -> f64 {
        (self.shortest * (self.bounds[axis][1] - self.bounds[axis][0])).max(ABOVE_ROUNDING * x.abs())
    }

    /// Those of the data and of these further `limits`.
    fn lengths(&self, axis: usize, limits: impl IntoIterator<Item = [f64; 2]>) -> Lengths {
        let all =
            self.limits[axis].iter().copied().chain(limits).map(|[x, length]| [x, length.max(self.floor(axis, x))]);
        let [lower, upper] = self.bounds[axis];
        Lengths::new([lower, upper], &self.joints[axis], all.collect(), LONGEST * (upper - lower))
    }

    pub fn even(&self) -> Vec<Lengths> {
        self.bounds.iter().zip(&self.joints).map(|(&bounds, joints)| Lengths::even(bounds, joints)).collect()
    }

    pub fn of_data(&self) -> Vec<Lengths> {
        (0..self.bounds.len()).map(|axis| self.lengths(axis, [])).collect()
    }

    /// The lengths of a solution too, and whether its own grid resolves them.
    pub fn of_solution(&self, samples: &Samples) -> (Vec<Lengths>, bool) {
        let mut is_resolved = true;
        let of_axis = |(axis, nodes): (usize, &Nodes)| {
            let mut lengths = self.at_nodes(samples, axis);
            for (node, length) in lengths.iter_mut().enumerate() {
                let cell = 0.5 * (nodes.position(node as isize + 1) - nodes.position(node as isize - 1));
                if cell > RESOLVED * length.max(self.floor(axis, nodes.x[node])) {
                    (*length, is_resolved) = (THINNER * *length, false);
                }
            }
            self.lengths(axis, nodes.x.iter().zip(lengths).map(|(&x, length)| [x, length]))
        };
        let lengths = samples.grid.iter().enumerate().map(of_axis).collect();
        (lengths, is_resolved)
    }

    /// The shortest length of any field on any line, at each node of an axis.
    fn at_nodes(&self, samples: &Samples, axis: usize) -> Vec<f64> {
        let (x, stride) = (&samples.grid[axis].x, samples.grid.stride(axis));
        let largest = samples.fields.iter().map(|values| max_abs(values)).fold(0.0, f64::max);
        let range = |values: &Vec<f64>| {
            let [low, high] = bounds(values);
            (high - low).max(FLAT[0] * max_abs(values)).max(FLAT[1] * largest)
        };
        let (ranges, mut lengths) = (samples.fields.iter().map(range).collect::<Vec<f64>>(), vec![f64::MAX; x.len()]);
        for (piece, order) in pieces(&samples.grid[axis], &samples.interfaces[axis])
            .iter()
            .flat_map(|own| DERIVATIVES.map(|order| (own, order)))
        {
            for first in piece.start..piece.end.saturating_sub(order) {
                let (weights, width) = (&mut [0.0; MAX_POINTS][..=order], x[first + order] - x[first]);
                polynomial_weights(|j| (x[first + j] - x[first]) / width, 0.0, order, weights);
                let mut steepest = 0.0_f64;
                for (values, range) in samples.fields.iter().zip(&ranges) {
                    for line in values
                        .chunks_exact(stride * x.len())
                        .flat_map(|block| (0..stride).map(move |at| &block[first * stride + at..]))
                    {
                        let terms = weights.iter().enumerate().map(|(j, weight)| weight * (line[j * stride] - line[0]));
                        steepest = steepest.max(terms.sum::<f64>().abs() / range);
                    }
                }
                let from = if first == piece.start { first } else { first + order / 2 };
                let to = if first + order + 1 == piece.end { first + order } else { first + order.div_ceil(2) };
                let length = width * steepest.powf(-1.0 / order as f64);
                lengths[from..=to].iter_mut().for_each(|own| *own = own.min(length));
            }
        }
        lengths
    }
}

/// A periodic axis stays uniform.
pub fn graded(analysis: &Analysis<'_>, lengths: &[Lengths], intervals: &[usize]) -> Grid {
    let of_axis = |(axis, &count): (usize, &usize)| match analysis.domain.periodic[axis] {
        true => Nodes::uniform(analysis.domain.bounds[axis], count, true),
        false => lengths[axis].nodes(count),
    };
    intervals.iter().enumerate().map(of_axis).collect()
}
