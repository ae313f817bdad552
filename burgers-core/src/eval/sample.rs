//! Tapes of place and time, evaluated once.

use burgers_ir::{Jet, Op, Tape};

use super::sweep::{Bank, Sink, Tap, prepared};
use super::{Binding, Evaluator, Pass};
use crate::grid::layout::{Layout, Planes};
use crate::grid::{Nodes, direction};

/// A tensor grid: for the rows and for the columns, the axis that varies with them and its values.
#[derive(Clone, Copy, Default)]
pub struct Points<'a>(pub [Option<(usize, &'a [f64])>; 2]);

impl<'a> Points<'a> {
    pub fn of(axes: &'a [Nodes]) -> Self {
        Self::tensor(axes.iter().map(|nodes| &nodes.x[..]))
    }

    pub fn tensor(coordinates: impl ExactSizeIterator<Item = &'a [f64]>) -> Self {
        let (mut points, dimensions) = (Self::default(), coordinates.len());
        for (axis, x) in coordinates.enumerate() {
            points.0[direction(axis, dimensions)] = Some((axis, x));
        }
        points
    }

    pub fn shape(&self) -> [usize; 2] {
        self.0.map(|along| along.map_or(1, |(_, x)| x.len()))
    }

    pub fn planes(&self, count: usize) -> Planes {
        Planes::zeros(Layout::new(count, self.shape(), [0, 0]))
    }
}

/// The tape with its leaves replaced.
pub fn with_inputs(tape: &Tape, replace: impl Fn(Op) -> Op) -> Tape {
    Tape { ops: tape.ops.iter().map(|&op| replace(op)).collect(), outputs: tape.outputs.clone() }
}

/// The outputs of a tape without jets, at time `t`.
pub fn sample(tape: &Tape, parameters: &[f64], t: f64, points: &Points<'_>) -> Planes {
    if tape.outputs.is_empty() {
        return Points::default().planes(0);
    }
    // Coordinates are fed in as jets, one row at a time, so that nothing is left to hoist.
    let tape = with_inputs(tape, |op| match op {
        Op::Coordinate(axis) => Op::Jet(Jet::field(axis, [0, 0])),
        Op::Time => Op::Number(t.to_bits()),
        other => other,
    });
    let row = Points([None, points.0[1]]);
    let tap = |jet| Tap { bank: Bank::Prepared, ..Tap::source(jet) };
    let mut evaluator = Evaluator::new(&tape, Binding { parameters, kernels: &[] }, &row, tap);
    let mut coordinates = row.planes(2);
    if let Some((axis, x)) = points.0[1] {
        coordinates.row_mut(axis, 0).copy_from_slice(x);
    }
    let mut out = points.planes(tape.outputs.len());
    let layout = out.layout;
    for row in 0..layout.shape[0] {
        if let Some((axis, x)) = points.0[0] {
            coordinates.row_mut(axis, 0).fill(x[row]);
        }
        evaluator.run(Pass::Value(t), &prepared(&coordinates), Sink::new(&layout, &mut out[row * layout.pitch()..]));
    }
    out
}

/// The first `levels` Adomian polynomials of each output at one point, by the solver's series arithmetic, given level
/// `k` of each jet as `jet_series(jet, k)`. Time is the series `(0, 1)`, and coordinates are zero.
pub fn series_coefficients(
    tape: &Tape,
    parameters: &[f64],
    levels: usize,
    jet_series: impl Fn(Jet, usize) -> f64,
) -> Vec<Vec<f64>> {
    let (jets, points): (Vec<Jet>, _) = (tape.jets().collect(), Points::default());
    let mut evaluator =
        Evaluator::new(tape, Binding { parameters, kernels: &[] }, &points, |jet| Tap::among(&jets, jet));
    let (mut inputs, mut outputs) = (points.planes(jets.len()), points.planes(tape.outputs.len()));
    let mut coefficients = vec![Vec::new(); tape.outputs.len()];
    for level in 0..levels {
        jets.iter().enumerate().for_each(|(plane, &jet)| inputs.set(plane, [0, 0], jet_series(jet, level)));
        evaluator.run(Pass::Series { t: 0.0, unit: 1.0, level, levels }, &prepared(&inputs), outputs.sink());
        coefficients.iter_mut().enumerate().for_each(|(plane, series)| series.push(outputs.get(plane, [0, 0])));
    }
    coefficients
}
