//! The Dirichlet data, and their time derivatives, at all the stage times of one step or of several.
//!
//! A wall has too few nodes to fill the vector lanes, and the fields on it often share their formulas. So one pass
//! takes every time and every field at once.

use burgers_ir::{Function, Jet, Op, Tape, TapeBuilder};

use crate::eval::sweep::{Bank, Region, Tap, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points, with_inputs};
use crate::grid::layout::Planes;
use crate::grid::{Grid, order};
use crate::problem::imposed::Imposed;

/// In one step.
pub const MOST_TIMES: usize = 8;
/// A larger wall of a box fills the lanes by itself, and its data at all times would only take up memory.
const MOST_LINES: usize = 1 << 12;

pub struct StageBoundaryData {
    times: Vec<f64>,
    groups: Vec<Group>,
    /// For each condition, its group and the output there that is its value. The next output is the residual's rate.
    places: Vec<(usize, usize)>,
}

/// The conditions on the same nodes. Its points are those nodes once for each time.
struct Group {
    lines: usize,
    evaluator: Evaluator,
    time: Planes,
    out: Planes,
}

impl StageBoundaryData {
    /// `None` unless every condition is Dirichlet and some change in time. Data that switch are left out too: the times
    /// of their switches were found in scalar arithmetic, which rounds otherwise.
    pub fn new(imposed: &[Imposed], most_times: usize, grid: &Grid, parameters: &[f64]) -> Option<Self> {
        let is_large = |imposed: &Imposed| grid.dimensions() > 2 && grid.shape().lines(imposed.axis) > MOST_LINES;
        if imposed.iter().all(|imposed| imposed.condition.residual.time_partials.is_none())
            || imposed.iter().any(is_large)
        {
            return None;
        }
        let (mut builders, mut places) = (Vec::<([usize; 2], TapeBuilder, Vec<usize>)>::new(), Vec::new());
        for Imposed { axis, side, condition, .. } in imposed {
            let value = &condition.fixed.as_ref()?.value;
            if value.ops.iter().any(|op| {
                matches!(op, Op::Select { .. } | Op::Lookup { .. } | Op::Call(Function::Sign | Function::Floor, _))
            }) {
                return None;
            }
            let wall = if grid.dimensions() > 1 { [*axis, *side] } else { [0, 0] };
            let group = builders.iter().position(|(known, ..)| *known == wall).unwrap_or_else(|| {
                builders.push((wall, TapeBuilder::default(), Vec::new()));
                builders.len() - 1
            });
            let (_, builder, outputs) = &mut builders[group];
            places.push((group, outputs.len()));
            outputs.extend(builder.append(value));
            match &condition.residual.time_partials {
                Some(rate) => outputs.extend(builder.append(rate)),
                None => outputs.push(builder.number(0.0)),
            }
        }
        let group = |([axis, _], builder, outputs): ([usize; 2], TapeBuilder, Vec<usize>)| {
            Group::new(&builder.finish(&outputs), Points::across(grid, axis), most_times, parameters)
        };
        Some(Self { times: Vec::with_capacity(most_times), groups: builders.into_iter().map(group).collect(), places })
    }

    pub fn prepare(&mut self, times: impl Iterator<Item = f64>) {
        self.times.clear();
        self.times.extend(times);
        let count = self.times.len();
        for Group { lines, evaluator, time, out } in &mut self.groups {
            match *lines {
                1 => time.row_mut(0, 0)[..count].copy_from_slice(&self.times),
                _ => time.row_mut(0, 0).chunks_mut(*lines).zip(&self.times).for_each(|(nodes, &t)| nodes.fill(t)),
            }
            let region = Region { rows: 0..1, columns: 0..count * *lines };
            evaluator.run_on(region, Pass::Value(f64::NAN), &prepared(time), out.sink());
        }
    }

    /// If `t` is among the times prepared: for a condition, its values line by line, and its residual's rates.
    #[inline]
    pub fn at<'a>(&'a self, t: f64) -> Option<impl Fn(usize) -> [&'a [f64]; 2]> {
        let index = self.times.iter().position(|&known| known == t)?;
        Some(move |condition: usize| {
            let lines = self.groups[self.places[condition].0].lines;
            self.of(condition).map(|row| &row[index * lines..][..lines])
        })
    }

    /// A condition's values, and its residual's rates, by time and then by line.
    #[inline]
    pub fn of(&self, condition: usize) -> [&[f64]; 2] {
        let (group, output) = self.places[condition];
        [self.groups[group].out.row(output, 0), self.groups[group].out.row(output + 1, 0)]
    }
}

impl Group {
    fn new(tape: &Tape, wall: Points<'_>, most_times: usize, parameters: &[f64]) -> Self {
        let points = wall.joined(most_times);
        let tape = with_inputs(tape, |op| if op == Op::Time { Op::Jet(Jet::field(0, order::VALUE)) } else { op });
        let tap = |_| Tap { bank: Bank::Prepared, plane: 0 };
        Self {
            lines: wall.shape().points(),
            evaluator: Evaluator::new(&tape, Binding { parameters, kernels: &[] }, &points, tap),
            time: points.planes(1),
            out: points.planes(tape.outputs.len()),
        }
    }
}
