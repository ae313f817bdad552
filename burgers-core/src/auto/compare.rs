//! How far two runs are apart.

use crate::analysis::Analysis;
use crate::auto::Norm;
use crate::grid::{Grid, Nodes};
use crate::method::Space;
use crate::simd::vector::max_abs;
use crate::space::interpolation::Interpolant;
use crate::space::samples::Samples;
use crate::space::transform::Respacing;

/// How many cells from a wall count as at it.
const WALL_CELLS: usize = 3;

/// The difference in one field, at output times that both runs reached.
#[derive(Clone, Copy, Debug, Default)]
pub struct Difference {
    pub max: f64,
    /// The mean magnitude over the domain.
    pub mean: f64,
    /// Whether it is largest within a few cells of a wall.
    pub is_at_wall: bool,
}

impl Difference {
    pub fn size(self, norm: Norm) -> f64 {
        if norm == Norm::Max { self.max } else { self.mean }
    }

    /// By field, the largest over all times.
    pub fn between(analysis: &Analysis<'_>, first: &Samples, second: &Samples) -> Vec<Self> {
        let larger = |a: Self, b: Self| Self { mean: a.mean.max(b.mean), ..if b.max > a.max { b } else { a } };
        let by_time = Self::by_time(analysis, first, second).into_iter();
        by_time.map(|differences| differences.into_iter().fold(Self::default(), larger)).collect()
    }

    /// By field and time. Both runs are interpolated to points that fall between the nodes of either, so that counts as
    /// error too.
    pub fn by_time(analysis: &Analysis<'_>, first: &Samples, second: &Samples) -> Vec<Vec<Self>> {
        // The nodes of elements are fine only where the solution needs it, so neither set stands for the other.
        let has_elements = [first, second].iter().any(|samples| !samples.elements.is_empty());
        let finer = |(axis, (a, b)): (usize, (&Nodes, &Nodes))| {
            let interfaces = if second.space.is_spectral() { &[] } else { second.interfaces_along(axis) };
            match has_elements {
                true => both(a, b),
                false => comparison_points(if a.x.len() > b.x.len() { a } else { b }, interfaces),
            }
        };
        let points: Grid = first.grid.iter().zip(second.grid.iter()).enumerate().map(finer).collect();
        let (weights, mut maps) = (points.weights(), [first, second].map(|samples| Resampler::new(samples, &points)));
        let volume: f64 = weights.iter().sum();
        let mut of_frame = |field: usize, time: usize| {
            // Initial data that jump are what they are: no grid brings their picture closer in the max norm.
            if first.times[time] <= analysis.domain.time[0] && analysis.has_rough_start() {
                return Self::default();
            }
            let (a, b) = (maps[0].apply(first, field, time), maps[1].apply(second, field, time));
            let (mut sum, mut max, mut worst) = (0.0, 0.0, 0);
            for (point, ((a, b), weight)) in a.iter().zip(&b).zip(&weights).enumerate() {
                sum += weight * (a - b).abs();
                if (a - b).abs() > max {
                    (max, worst) = ((a - b).abs(), point);
                }
            }
            let beside_wall = |(nodes, x): (&Nodes, f64)| nodes.is_near_wall(x, WALL_CELLS.min(nodes.x.len() / 4));
            let is_at_wall = first.grid.iter().zip(points.position_of(worst)).any(beside_wall);
            Self { max, mean: sum / volume, is_at_wall }
        };
        let times = first.times.len().min(second.times.len());
        (0..first.fields.len()).map(|field| (0..times).map(|time| of_frame(field, time)).collect()).collect()
    }
}

/// The nodes, and the places where one-sided interpolation is at its worst: in each cell at a wall, and on both sides of
/// each interface.
fn comparison_points(nodes: &Nodes, interfaces: &[f64]) -> Nodes {
    let (mut x, last) = (nodes.x.clone(), nodes.x.len() - 1);
    if nodes.period.is_none() {
        x.insert(last, 0.7 * x[last] + 0.3 * x[last - 1]);
        x.insert(1, 0.7 * x[0] + 0.3 * x[1]);
    }
    if !interfaces.is_empty() {
        x.extend(interfaces.iter().flat_map(|&own| [own, own.next_up()]));
        x.sort_by(f64::total_cmp);
        x.dedup();
    }
    Nodes { x, period: nodes.period }
}

/// The largest gap in a field, after the start, between its interpolants on the two sides of an interface along an axis.
pub fn gap_at_interfaces(analysis: &Analysis<'_>, samples: &Samples, field: usize, axis: usize) -> f64 {
    let interfaces = samples.interfaces_along(axis);
    let sides = [interfaces.to_vec(), interfaces.iter().map(|own| own.next_up()).collect()].map(|places| {
        let onto = samples.grid.iter().enumerate().map(|(own, nodes)| if own == axis { &places } else { &nodes.x });
        samples.interpolant(onto.map(Vec::as_slice))
    });
    let gap = |time: usize| {
        let [below, above] = sides.each_ref().map(|side| side.apply(samples.frame(field, time)));
        below.iter().zip(above).fold(0.0, |gap: f64, (below, above)| gap.max((above - below).abs()))
    };
    (0..samples.times.len()).filter(|&time| samples.times[time] > analysis.domain.time[0]).map(gap).fold(0.0, f64::max)
}

/// The nodes of both, and the points midway between them.
fn both(a: &Nodes, b: &Nodes) -> Nodes {
    let mut x = [&a.x[..], &b.x[..]].concat();
    x.sort_by(f64::total_cmp);
    x.extend(x.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect::<Vec<_>>());
    x.sort_by(f64::total_cmp);
    x.dedup();
    Nodes { x, period: a.period }
}

enum Resampler {
    /// By the samples' own means, for each time anew.
    Direct(Vec<f64>),
    Same,
    Local(Interpolant),
    /// By padding the spectrum, which costs far less than summing it at every point.
    Spectral(Box<Respacing>),
}

impl Resampler {
    fn new(samples: &Samples, onto: &Grid) -> Self {
        match samples.space {
            _ if samples.grid == *onto => Self::Same,
            Space::Elements if !onto.is_empty() => Self::Direct(onto[0].x.clone()),
            space if space.is_spectral() && onto.iter().all(Nodes::is_uniform) => {
                Self::Spectral(Box::new(Respacing::new(&samples.grid, onto)))
            }
            _ => Self::Local(samples.interpolant(onto.iter().map(|nodes| &nodes.x[..]))),
        }
    }

    fn apply(&mut self, samples: &Samples, field: usize, time: usize) -> Vec<f64> {
        let values = samples.frame(field, time);
        match self {
            Self::Direct(places) => samples.resample(field, time, &[places]),
            Self::Same => values.to_vec(),
            Self::Local(interpolant) => interpolant.apply(values),
            Self::Spectral(respacing) => respacing.apply(values),
        }
    }
}

/// The largest difference between neighbouring nodes after the start, as a share of the field's magnitude. It shrinks
/// with the cells unless there is a shock.
pub fn largest_jump(analysis: &Analysis<'_>, samples: &Samples) -> f64 {
    let of_frame = |values: &[f64]| {
        let of_axis = |(axis, nodes): (usize, &Nodes)| {
            let step = samples.grid.stride(axis);
            let blocks = values.chunks_exact(step * nodes.x.len());
            blocks
                .flat_map(|block| block.iter().zip(&block[step..]))
                .fold(0.0, |peak: f64, (a, b)| peak.max((a - b).abs()))
        };
        samples.grid.iter().enumerate().map(of_axis).fold(0.0, f64::max)
    };
    let of_field = |field: usize| {
        let later = (0..samples.times.len()).filter(|&time| samples.times[time] > analysis.domain.time[0]);
        later.map(|time| of_frame(samples.frame(field, time))).fold(0.0, f64::max) / max_abs(&samples.fields[field])
    };
    (0..samples.fields.len()).map(of_field).fold(0.0, f64::max)
}
