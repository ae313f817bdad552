//! Boxes in space and time that cover a formula's domain, on each of which the formula is smooth.
//!
//! A box is halved until its enclosure is resolved, so the boxes crowd around every narrow feature, whatever its shape.
//! Fixed switches cut the boxes outright. A box may also hold one edge that is nearly flat, with a smooth formula on
//! either side.

use std::array::from_fn;
use std::collections::VecDeque;

use burgers_ir::{Op, Point, Tape};

use super::switches::{Switches, conditions, is_at_rounding};
use crate::math::enclosure::{Branches, Encloser, Enclosure, NEGLIGIBLE, VARIABLES};
use crate::math::interval::Interval;

/// The number of the time among the variables, which begin with the axes.
pub const TIME: usize = VARIABLES - 1;
/// The cap on the work, for a formula of one variable and of several.
const MOST_BOXES: [usize; 2] = [1 << 19, 1 << 15];
/// A formula below this share of the terms that it sums is judged by their size, since its bounds are no tighter than
/// theirs. Below the second share it is only their rounding.
const CANCELLED: [f64; 2] = [1e-4, 1e-14];

/// The range of each variable.
pub type Region = [Interval; VARIABLES];

#[derive(Clone, Debug)]
pub struct Patch {
    pub region: Region,
    /// Bounds the formula there.
    pub range: Interval,
    /// If an edge passes through, the variable that crosses it most steeply.
    pub edge: Option<usize>,
}

/// The shortest wave that a formula holds along one variable of a patch.
#[derive(Clone, Copy, Debug)]
pub struct Wave {
    /// Its length over 2π.
    pub scale: f64,
    pub amplitude: f64,
    /// Whether it swings both ways in the patch, as the tail of a higher feature does not.
    pub oscillates: bool,
}

pub struct Cover {
    pub tape: Tape,
    pub patches: Vec<Patch>,
    /// By variable, the stretches between its fixed switches.
    pub pieces: [Vec<Interval>; VARIABLES],
    /// The largest magnitude seen, away from singular points.
    pub size: f64,
    /// Where the cap on the work left a box that may hide something.
    pub unexplored: Option<Region>,
}

pub fn input_of(variable: usize) -> Op {
    if variable == TIME { Op::Time } else { Op::Coordinate(variable) }
}

/// Those that a formula reads, and that have a range.
pub fn variables_of(tape: &Tape, region: &Region) -> Vec<usize> {
    (0..VARIABLES).filter(|&v| tape.ops.contains(&input_of(v)) && region[v].width() > 0.0).collect()
}

pub fn point_at(parameters: &[f64], place: [f64; VARIABLES]) -> Point<'_> {
    Point { parameters, t: place[TIME], x: from_fn(|axis| place[axis]) }
}

/// Encloses the time or a coordinate over a region.
pub fn input_over(region: &Region, input: Op) -> Enclosure {
    let variable = if let Op::Coordinate(axis) = input { axis } else { TIME };
    Enclosure::variable(variable, region[variable].low, region[variable].high)
}

struct Search<'a> {
    tape: &'a Tape,
    parameters: &'a [f64],
    whole: Region,
    /// Those that the formula reads, and that have a range.
    variables: Vec<usize>,
    /// By node: whether its switches cut the boxes.
    is_cut: Vec<bool>,
    encloser: Encloser,
    size: f64,
    /// The largest that it would have been at a centre if none of its terms cancelled, and room to work that out.
    size_of_terms: f64,
    uncancelled: Vec<f64>,
}

impl Cover {
    /// `tape` has one output, and reads no jets. It is judged as a part of something of at least `least_size`.
    pub fn new(tape: Tape, parameters: &[f64], whole: Region, least_size: f64) -> Self {
        let variables = variables_of(&tape, &whole);
        let rows: usize = tape.tables.iter().flat_map(|table| &table.rows).map(|rows| rows.values.len()).sum();
        let (most, is_cut) = (MOST_BOXES[usize::from(variables.len() > 1)] + 2 * rows, vec![false; tape.ops.len()]);
        let (encloser, size_of_terms, uncancelled) = Default::default();
        let mut search = Search {
            tape: &tape,
            parameters,
            whole,
            variables,
            is_cut,
            encloser,
            size: least_size,
            size_of_terms,
            uncancelled,
        };
        let (mut pending, pieces) = search.cut_at_switches(most);
        let (mut patches, mut singular, mut unexplored) = (Vec::new(), Vec::new(), None);
        // Breadth first, so that the cap leaves no part of the domain much less explored than another.
        while let Some(region) = pending.pop_front() {
            let (patch, is_resolved) = search.enclose(region);
            if is_resolved {
                patches.push(patch);
            } else if patches.len() + singular.len() + pending.len() >= most {
                unexplored = unexplored.or_else(|| search.may_hide(&patch).then_some(region));
                patches.push(patch);
            } else if let Some(variable) = search.variable_to_halve(region) {
                pending.extend(region[variable].halves().map(|half| replaced(region, variable, half)));
            } else {
                singular.push(region);
            }
        }
        drop_cascades(&mut patches, &singular, &whole);
        // The size so far is that at the centres, which can all be zeros, or lie beside a singular point.
        let centre = if singular.is_empty() { search.size } else { least_size };
        let is_higher = |patch: &&Patch| patch.range.magnitude() > 4.0 * centre;
        let sampled = patches.iter().filter(is_higher).map(|patch| search.sampled(patch.region).magnitude());
        let size = sampled.fold(centre, finite_max).max(f64::MIN_POSITIVE);
        let size = if singular.is_empty() && size <= CANCELLED[1] * search.size_of_terms {
            search.size_of_terms
        } else {
            size
        };
        Self { tape, patches, pieces, size, unexplored }
    }

    /// Whether `span` reaches from one switch of a variable, or one end of its range, to the next.
    pub fn is_whole_piece(&self, variable: usize, span: Interval) -> bool {
        let pieces = &self.pieces[variable];
        pieces.len() > 1 && pieces.get(pieces.partition_point(|piece| piece.low < span.low)) == Some(&span)
    }

    /// Whether the formula changes by more than a negligible share on a patch.
    fn varies_on(&self, patch: &Patch) -> bool {
        patch.range.width() > NEGLIGIBLE * self.size
    }

    /// The spans along a variable of the patches on which it does.
    pub fn varying_spans(&self, variable: usize) -> impl Iterator<Item = Interval> {
        self.patches.iter().filter(|patch| self.varies_on(patch)).map(move |patch| patch.region[variable])
    }

    pub fn value(&self, parameters: &[f64], place: [f64; VARIABLES]) -> f64 {
        self.tape.evaluate(point_at(parameters, place), |_| f64::NAN)[0]
    }

    /// From differences of high order through the middle of a patch, which the shortest wave dominates.
    pub fn shortest_wave(&self, parameters: &[f64], patch: &Patch, variable: usize) -> Option<Wave> {
        const STEPS: usize = 14;
        if patch.edge.is_some() || !self.varies_on(patch) {
            return None;
        }
        let (span, mut place, mut nodes) = (patch.region[variable], patch.region.map(Interval::middle), Vec::new());
        let mut values: [f64; STEPS + 1] = from_fn(|k| {
            place[variable] = span.at(k as f64 / STEPS as f64);
            self.tape.run(point_at(parameters, place), |_| f64::NAN, &mut nodes);
            nodes[self.tape.outputs[0]]
        });
        let [_, fourth, sixth] = [2, 4, 6].map(|order| {
            let count = STEPS + 1 - order;
            (0..count).for_each(|k| values[k] += values[k + 2] - 2.0 * values[k + 1]);
            values[..count].iter().map(|difference| difference.abs()).fold(0.0, finite_max)
        });
        let swing = values[..STEPS + 1 - 6].iter().copied().fold(Interval::EMPTY, Interval::including);
        let oscillates = swing.high.min(-swing.low) > 0.2 * sixth;
        let angle = (sixth / fourth).sqrt().min(2.0);
        let amplitude = (fourth / angle.powi(4)).min(patch.range.width());
        (sixth > NEGLIGIBLE * self.size).then(|| Wave {
            scale: span.width() / STEPS as f64 / angle,
            amplitude,
            oscillates,
        })
    }
}

fn finite_max(largest: f64, value: f64) -> f64 {
    if value.is_finite() { largest.max(value) } else { largest }
}

fn replaced(mut region: Region, variable: usize, span: Interval) -> Region {
    region[variable] = span;
    region
}

/// Boxes halve all the way into a singular point, such as that of `1/r`. They mark no width that a grid could resolve.
fn drop_cascades(patches: &mut Vec<Patch>, singular: &[Region], whole: &Region) {
    const MOST_PAIRS: usize = 1 << 24;
    let leads_into = |patch: &Patch, point: &Region| {
        let is_small = |v: usize| patch.region[v].width() < 0.02 * whole[v].width();
        let is_near = |v: usize| patch.region[v].distance(point[v]) <= 4.0 * patch.region[v].width();
        (0..VARIABLES).all(is_near) && (0..VARIABLES).any(|v| is_small(v) && is_at_rounding(point[v], whole[v]))
    };
    if patches.len() * singular.len() <= MOST_PAIRS {
        patches.retain(|patch| !singular.iter().any(|point| leads_into(patch, point)));
    }
}

impl Search<'_> {
    /// The boxes between the switches that depend on one variable alone.
    fn cut_at_switches(&mut self, most: usize) -> (VecDeque<Region>, [Vec<Interval>; VARIABLES]) {
        let mut cuts: [Vec<Interval>; VARIABLES] = Default::default();
        let (mut regions, conditions) = (VecDeque::from([self.whole]), conditions(self.tape));
        let point = point_at(self.parameters, self.whole.map(Interval::middle));
        for &variable in &self.variables {
            let is_alone =
                |tape: &Tape| self.variables.iter().all(|&v| tape.ops.contains(&input_of(v)) == (v == variable));
            let (own, range) = (conditions.iter().filter(|(_, own)| is_alone(&own.tape)), self.whole[variable]);
            let mut switches = Switches::default();
            let alone = own.clone().map(|(_, condition)| condition);
            switches.add_conditions(alone, point, input_of(variable), [range.low, range.high]);
            let pieces = switches.pieces(range);
            if !switches.is_partial && regions.len() * pieces.len() <= most {
                own.filter(|(_, own)| own.levels.is_none()).for_each(|(node, _)| self.is_cut[*node] = true);
                let cut = |&region: &Region| pieces.iter().map(move |&piece| replaced(region, variable, piece));
                regions = regions.iter().flat_map(cut).collect();
                cuts[variable] = pieces;
            }
        }
        (regions, cuts)
    }

    /// The patch, and whether it is resolved.
    fn enclose(&mut self, region: Region) -> (Patch, bool) {
        let (mut patch, mut is_resolved) = (Patch { region, range: Interval::EMPTY, edge: None }, true);
        for below in [true, false] {
            let branches = Branches::Side { below, at_centre: &self.is_cut };
            let bounds = self.encloser.run(self.tape, self.parameters, branches, |input| input_over(&region, input));
            if bounds.range.width().is_finite() {
                self.size = finite_max(self.size, bounds.centre.abs());
            }
            is_resolved &=
                bounds.is_resolved(self.size) || self.cancelled_size().is_some_and(|size| bounds.is_resolved(size));
            patch.range = patch.range.hull(bounds.range);
            let Some(edge) = self.encloser.edge else { break };
            patch.edge = (0..VARIABLES).max_by(|&a, &b| edge.slopes[a].abs().total_cmp(&edge.slopes[b].abs()));
        }
        (patch, is_resolved)
    }

    /// The size of the terms, if they have cancelled at every centre up to that of the last enclosure.
    fn cancelled_size(&mut self) -> Option<f64> {
        let (nodes, sizes) = (&self.encloser.nodes, &mut self.uncancelled);
        let varies = |node: usize| nodes[node].range.width() > 0.0;
        sizes.clear();
        for (&op, node) in self.tape.ops.iter().zip(nodes) {
            let is_finite = node.range.width().is_finite();
            sizes.push(match op {
                // A difference from a constant, such as `x - 1000`, has bounds as tight as it is small.
                Op::Add(a, b) | Op::Sub(a, b) if is_finite && varies(a) && varies(b) => sizes[a] + sizes[b],
                Op::Mul(a, b) if is_finite => (sizes[a] * nodes[b].centre.abs()).max(sizes[b] * nodes[a].centre.abs()),
                Op::Div(a, b) if is_finite => sizes[a] / nodes[b].centre.abs(),
                Op::Neg(a) => sizes[a],
                _ => node.centre.abs(),
            });
        }
        self.size_of_terms = finite_max(self.size_of_terms, sizes[self.tape.outputs[0]]);
        (self.size <= CANCELLED[0] * self.size_of_terms).then_some(self.size_of_terms)
    }

    /// The widest of the variables that are to blame, which are those without which the box is resolved, or else all.
    fn variable_to_halve(&mut self, region: Region) -> Option<usize> {
        let mut open = self.variables.clone();
        let whole = self.whole;
        let share = |v: usize| region[v].width() / whole[v].width();
        open.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        let mut is_to_blame = |&v: &usize| self.enclose(replaced(region, v, Interval::point(region[v].at(0.382)))).1;
        let blamed = if open.len() > 1 { open.iter().copied().find(&mut is_to_blame) } else { None };
        Some(blamed.unwrap_or(*open.first()?)).filter(|&v| !is_at_rounding(region[v], whole[v]))
    }

    /// The range of the values at the corners and at the centre.
    fn sampled(&self, region: Region) -> Interval {
        let corner = |bits: usize| from_fn(|v| region[v].at((bits >> v & 1) as f64));
        let read: usize = self.variables.iter().map(|v| 1 << v).sum();
        let places =
            (0..1 << VARIABLES).filter(|bits| bits & !read == 0).map(corner).chain([region.map(Interval::middle)]);
        let values = places.map(|place| self.tape.evaluate(point_at(self.parameters, place), |_| f64::NAN)[0]);
        values.fold(Interval::EMPTY, Interval::including)
    }

    /// Whether the bounds go well beyond the samples. At a sharp front they do not.
    fn may_hide(&self, patch: &Patch) -> bool {
        patch.range.width() > 4.0 * self.sampled(patch.region).width() + 1e-9 * self.size
    }
}
