//! Whether a grid has stepped over a narrow feature of the data. Grids that all miss it would agree with each other.

use std::collections::BTreeMap;
use std::ops::Range;

use burgers_ir::{Op, Point, Tape};

use crate::analysis::Analysis;
use crate::auto::tuning::Tuning;
use crate::breaks::features::{Features, Variable, given_parts};
use crate::eval::with_inputs;
use crate::grid::{Grid, GridLine, Node, Nodes, Position};
use crate::simd::vector::max_abs;
use crate::space::interpolation::Interpolant;

/// A signal is resolved once it is within this share of its cubic interpolant.
const RESOLVED: f64 = 1e-3;
/// Caps on the work: formulas, times for each, and switches and peaks along an axis.
const MOST_FORMULAS: usize = 32;
const MOST_TIMES: usize = 8;
const MOST_MARKS: usize = 200;

/// A function of place that the grid must see.
enum Signal {
    Initial(usize),
    /// A source, a coefficient or wall data, at one time.
    Formula(Tape, f64),
}

pub struct ResolutionCheck {
    /// An even spread of points, and those that the formulas single out.
    points: Grid,
    signals: Vec<Watched>,
    /// How far the worst of them was from its cubic interpolant on the last grid looked at, as a share of its size.
    pub worst_miss: f64,
}

struct Watched {
    signal: Signal,
    /// Those that it changes along: a wall's data are looked at on a line.
    along: Range<usize>,
    /// At the points, and the largest that is finite.
    values: Vec<f64>,
    size: f64,
}

impl Watched {
    fn new(signal: Signal, analysis: &Analysis<'_>, points: &Grid) -> Self {
        let reads = |tape: &Tape, axis: usize| tape.ops.contains(&Op::Coordinate(axis));
        let (signal, along) = match signal {
            Signal::Formula(tape, t) if !reads(&tape, 0) => {
                let along_first = |op| if op == Op::Coordinate(1) { Op::Coordinate(0) } else { op };
                (Signal::Formula(with_inputs(&tape, along_first), t), 1..2)
            }
            Signal::Formula(ref tape, _) if !reads(tape, 1) => (signal, 0..1),
            _ => (signal, 0..points.len()),
        };
        let values = signal.values(analysis, &part_of(points, &along));
        let finite: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        Self { signal, along, size: max_abs(&finite), values }
    }
}

fn part_of(grid: &Grid, along: &Range<usize>) -> Grid {
    grid[along.clone()].iter().cloned().collect()
}

impl Signal {
    fn values(&self, analysis: &Analysis<'_>, grid: &Grid) -> Vec<f64> {
        match self {
            Self::Initial(field) => analysis.instance.point_values(*field, &analysis.domain, grid).unwrap_or_default(),
            Self::Formula(tape, t) => analysis.instance.tabulate(tape, *t, grid),
        }
    }
}

impl ResolutionCheck {
    pub fn new(analysis: &Analysis<'_>) -> Self {
        let (instance, domain, [start, end]) = (analysis.instance, &analysis.domain, analysis.domain.time);
        let mut signals: Vec<Signal> = (0..instance.description.fields.len()).map(Signal::Initial).collect();
        let mut parts: Vec<Tape> = Vec::new();
        for part in analysis.formulas().flat_map(given_parts).take(MOST_FORMULAS) {
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        for part in parts {
            let events = analysis.events(true);
            let switches = events.switches.iter().map(|[_, after]| after);
            let times =
                [start + 0.382 * (end - start), start, end].into_iter().chain(switches.chain(&events.centres).copied());
            signals.extend(
                times
                    .take(if part.dependence().time { MOST_TIMES } else { 1 })
                    .map(|t| Signal::Formula(part.clone(), t)),
            );
        }
        // Data with no formula can only be sampled, so they are sampled finely.
        let is_opaque = instance.initial.iter().any(Option::is_some);
        let spread = if is_opaque { Tuning::of(analysis).table_checks } else { Tuning::of(analysis).formula_checks };
        let of_axis = |axis: usize| {
            let (bounds, mut features) = (domain.bounds[axis], Features::default());
            let x = std::array::from_fn(|other| domain.bounds.get(other).map_or(0.0, |[a, b]| a + 0.45 * (b - a)));
            for signal in &signals {
                let formula = match signal {
                    Signal::Initial(field) => instance.initial_formula(*field).map(|tape| (tape, start)),
                    Signal::Formula(tape, t) => Some((tape, *t)),
                };
                if let Some((tape, t)) = formula {
                    features.add(
                        tape,
                        Point { parameters: &instance.parameters, t, x },
                        Variable::Axis(axis),
                        bounds,
                        true,
                    );
                }
            }
            let mut marks: Vec<f64> =
                features.switches.iter().map(|[_, after]| *after).chain(features.centres).take(MOST_MARKS).collect();
            marks.sort_by(f64::total_cmp);
            let between: Vec<f64> = marks.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
            let mut x = [Nodes::uniform(bounds, spread, true).x, marks, between].concat();
            x.retain(|x| (bounds[0]..bounds[1]).contains(x));
            x.sort_by(f64::total_cmp);
            x.dedup();
            Nodes { x, period: None }
        };
        let points: Grid = (0..analysis.dimensions()).map(of_axis).collect();
        let signals = signals.into_iter().map(|signal| Watched::new(signal, analysis, &points)).collect();
        Self { signals, points, worst_miss: f64::INFINITY }
    }

    /// Whether some signal departs from its cubic interpolant by more than `share` of its size, and by more than the
    /// fourth differences of the nodes around would lead one to expect.
    pub fn finds_missed_feature(&mut self, analysis: &Analysis<'_>, grid: &Grid, share: f64) -> bool {
        // Once a grid has resolved them all, so will finer ones.
        if self.worst_miss <= RESOLVED {
            return false;
        }
        let (mut worst, mut interpolants) = (0.0_f64, BTreeMap::new());
        let misses = self.signals.iter().any(|Watched { signal, along, values, size }| {
            let (grid, points) = (&part_of(grid, along), &part_of(&self.points, along));
            let build = || Interpolant::polynomial(grid, 3, points.iter().map(|nodes| &nodes.x[..]));
            let interpolant = interpolants.entry((along.start, along.end)).or_insert_with(build);
            let at_nodes = signal.values(analysis, grid);
            interpolant.apply(&at_nodes).iter().zip(values).enumerate().any(|(point, (got, wanted))| {
                let miss = (got - wanted).abs();
                worst = worst.max(miss / size);
                miss.is_finite()
                    && miss > share * size
                    && !is_expected(grid, &at_nodes, points.position_of(point), miss)
            })
        });
        self.worst_miss = if misses { f64::INFINITY } else { worst };
        misses
    }
}

/// Whether some fourth difference of the nodes near `x` is as large as `miss`.
fn is_expected(grid: &Grid, values: &[f64], x: Position, miss: f64) -> bool {
    let shape = grid.shape();
    let wraps = |axis: usize| grid.get(axis).is_some_and(|nodes| nodes.period.is_some());
    let cell: Node = std::array::from_fn(|axis| {
        grid.get(axis).map_or(0, |nodes| nodes.x.partition_point(|&node| node <= x[axis]) as isize - 1)
    });
    let value = |node: Node| {
        let inside = |axis: usize| match wraps(axis) {
            true => node[axis].rem_euclid(shape.count(axis) as isize),
            false => node[axis].clamp(0, shape.end(axis, 1)),
        };
        values[shape.point(std::array::from_fn(inside))]
    };
    [(0, 0), (1, 1), (1, 0), (0, 1), (-1, 0), (2, 1), (2, 0), (-1, 1)].into_iter().any(|(along, across)| {
        (0..grid.dimensions()).filter(|&axis| shape.count(axis) > 4).any(|axis| {
            let (line, centre) = (GridLine { axis, origin: cell.map(|index| index + across) }, cell[axis] + along);
            let centre = if wraps(axis) { centre } else { centre.clamp(2, shape.end(axis, 1) - 2) };
            let at = |k: isize| value(line.node(centre + k));
            let fourth = (at(-2) + at(2) - 4.0 * (at(-1) + at(1)) + 6.0 * at(0)).abs();
            fourth >= miss || fourth.is_nan()
        })
    })
}
