//! The lengths over which the data and a solution change, which the mesh of a steady problem follows.

use std::collections::BTreeSet;

use burgers_ir::{Description, Face, Node, Point};

use super::means::Means;
use crate::analysis::Analysis;
use crate::analysis::data::{Datum, Role};
use crate::grid::graded::{Lengths, pieces};
use crate::grid::{Grid, MAX_AXES, Nodes, order};
use crate::math::weights::{MAX_POINTS, polynomial_weights};
use crate::problem::reference::magnitudes;
use crate::run::guards::SweepCheck;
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
/// The logarithm of a diffusivity changes by this over a length, unless it vanishes: falls to this share of its peak.
const LOG_CHANGE: f64 = 1.5;
const VANISHING: f64 = 1e-7;
/// A peak in a range of a field is looked for down to this share of the field.
const NARROWEST: f64 = 1e-10;
/// Such a peak moves once it is seen. So in the first rounds that find one, all lengths are held to this many cells.
const EVEN_ROUNDS: usize = 2;
const EVEN_CELLS: f64 = 3.0;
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
    /// The initial data are only a guess, unless a weighted mean of them is kept.
    pub fn new(analysis: &Analysis<'_>, means: &Means, has_joints: bool, walls_jump: bool) -> Self {
        let initial = if means.is_weighted { analysis.initial_data() } else { &[] };
        let has_joints = |axis: usize| has_joints && !analysis.domain.periodic[axis];
        Self::of(analysis, analysis.given_data().iter().chain(initial), has_joints, walls_jump)
    }

    /// For a quadrature of them.
    pub fn of_initial_data(analysis: &Analysis<'_>) -> Self {
        Self::of(analysis, analysis.initial_data().iter(), |_| true, false)
    }

    fn of<'a>(
        analysis: &Analysis<'_>,
        data: impl Iterator<Item = &'a Datum>,
        has_joints: impl Fn(usize) -> bool,
        walls_jump: bool,
    ) -> Self {
        let (domain, dimensions) = (&analysis.domain, analysis.dimensions());
        let (mut joints, mut limits, mut has_edges) =
            (analysis.interfaces().to_vec(), vec![Vec::new(); dimensions], false);
        for datum in data {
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
            let ([lower, upper], length) = (domain.bounds[axis], domain.length(axis));
            let sliver = |x: f64| (SHORTEST[0] * length).max(ABOVE_ROUNDING * x.abs());
            own.retain(|&x| x > lower + sliver(x) && x < upper - sliver(x));
            own.sort_by(f64::total_cmp);
            own.dedup_by(|a, b| *a - *b <= sliver(*a));
            if !has_joints(axis) || own.len() > MOST_JOINTS {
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
        self.of_solution_within(samples, &Thresholds::default(), &[])
    }

    fn of_solution_within(
        &self,
        samples: &Samples,
        thresholds: &Thresholds,
        logarithms: &[Vec<f64>],
    ) -> (Vec<Lengths>, bool) {
        let mut is_resolved = true;
        let of_axis = |(axis, nodes): (usize, &Nodes)| {
            let (mut lengths, stride) = (self.at_nodes(samples, axis), samples.grid.stride(axis));
            let pieces = pieces(nodes, &samples.interfaces[axis]);
            for values in logarithms {
                for (point, at) in samples.grid.shape().nodes().map(|node| node[axis] as usize).enumerate() {
                    if pieces.iter().all(|piece| piece.start != at) {
                        let slope = (values[point] - values[point - stride]) / (nodes.x[at] - nodes.x[at - 1]);
                        lengths[at - 1..=at].iter_mut().for_each(|own| *own = own.min(LOG_CHANGE / slope.abs()));
                    }
                }
            }
            for (node, length) in lengths.iter_mut().enumerate() {
                let cell = 0.5 * (nodes.position(node as isize + 1) - nodes.position(node as isize - 1));
                if cell > RESOLVED * length.max(self.floor(axis, nodes.x[node])) {
                    (*length, is_resolved) = (THINNER * *length, false);
                }
            }
            let own = nodes.x.iter().zip(lengths).map(|(&x, length)| [x, length]);
            self.lengths(axis, own.chain(thresholds.limits[axis].iter().copied()))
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

/// Where a term has peaked in a range of a field that lay between two nodes. No solution shows such a place until it is
/// resolved.
#[derive(Default)]
pub struct Thresholds {
    /// By axis, places with the longest length that they may have.
    limits: [Vec<[f64; 2]>; MAX_AXES],
    rounds: usize,
}

impl Thresholds {
    pub fn any(&self) -> bool {
        self.rounds > 0
    }

    /// As [`Demands::of_solution`], with any such place that the solution has, and with its diffusivities.
    pub fn lengths(&mut self, analysis: &Analysis<'_>, demands: &Demands, samples: &Samples) -> (Vec<Lengths>, bool) {
        let check = SweepCheck::new(analysis, &samples.grid, None);
        let place = check.and_then(|mut check| check.peak_between_nodes(samples, 0, NARROWEST, &magnitudes(samples)));
        self.rounds += usize::from(place.is_some());
        for ((nodes, limits), x) in samples.grid.iter().zip(&mut self.limits).zip(place.into_iter().flatten()) {
            let cells = nodes.x.windows(2).map(|cell| [0.5 * (cell[0] + cell[1]), cell[1] - cell[0]]);
            match self.rounds <= EVEN_ROUNDS {
                true => *limits = cells.map(|[x, cell]| [x, EVEN_CELLS * cell]).collect(),
                false => limits.extend(cells.skip(nodes.x.partition_point(|&own| own < x)).take(2)),
            }
        }
        let (lengths, is_resolved) = demands.of_solution_within(samples, self, &log_diffusivities(analysis, samples));
        (lengths, is_resolved && place.is_none())
    }
}

/// At the nodes, the logarithm of each coefficient of a second derivative that is a continuous function of the fields,
/// and does not vanish. By the chain rule, one that changes much within a cell loses flux, however little it ripples
/// the solution.
fn log_diffusivities(analysis: &Analysis<'_>, samples: &Samples) -> Vec<Vec<f64>> {
    let Description { pointwise, conservative, .. } = &*analysis.instance.description;
    let is_continuous =
        !analysis.has_kinks() || conservative.faces.iter().any(|own| matches!(own, Face::Diffusive { .. }));
    let entries = pointwise.entries.iter().zip(&pointwise.partials.outputs);
    let nodes: BTreeSet<Node> = entries.filter(|own| order::total(own.0.jet.order) == 2).map(|own| *own.1).collect();
    let of_node = |node: Node| {
        let (tape, parameters, mut values) =
            (pointwise.partials.extract(&[node]), &analysis.instance.parameters, Vec::new());
        (is_continuous && tape.dependence().jet && tape.jets().all(|jet| jet.order == order::VALUE)).then_some(())?;
        let at = |point: usize| {
            let place = Point { parameters, t: analysis.domain.time[0], x: samples.grid.position_of(point) };
            tape.run(place, |jet| jet.as_field().map_or(f64::NAN, |field| samples.fields[field][point]), &mut values);
            values[tape.outputs[0]]
        };
        let values: Vec<f64> = (0..samples.points()).map(at).collect();
        let (least, sign) = (VANISHING * max_abs(&values), values[0].signum());
        values.iter().map(|value| (sign * value > least).then(|| value.abs().ln())).collect()
    };
    nodes.into_iter().filter_map(of_node).collect()
}

/// A periodic axis stays uniform.
pub fn graded(analysis: &Analysis<'_>, lengths: &[Lengths], intervals: &[usize]) -> Grid {
    let of_axis = |(axis, &count): (usize, &usize)| match analysis.domain.periodic[axis] {
        true => Nodes::uniform(analysis.domain.bounds[axis], count, true),
        false => lengths[axis].nodes(count),
    };
    intervals.iter().enumerate().map(of_axis).collect()
}
