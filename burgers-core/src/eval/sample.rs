//! Tapes of place and time, evaluated once.

use std::cell::RefCell;

use burgers_ir::{Jet, Op, Tape};

use super::sweep::{Bank, Sink, Tap, prepared};
use super::{Binding, Evaluator, Pass};
use crate::grid::layout::{Layout, Planes};
use crate::grid::{Grid, MAX_AXES, Node, Shape, order};

/// A tensor grid that is borrowed: each of its axes has the values of one coordinate, and they may come in any order.
#[derive(Clone, Copy, Default)]
pub struct Points<'a> {
    axes: [Option<(usize, &'a [f64])>; MAX_AXES],
    /// If set, all the points stand in one row, this many times over.
    copies: Option<usize>,
}

impl<'a> Points<'a> {
    pub fn of(grid: &'a Grid) -> Self {
        Self::tensor(grid.iter().map(|nodes| &nodes.x[..]).enumerate())
    }

    /// Those of a face that is normal to `axis`, in one row.
    pub fn across(grid: &'a Grid, axis: usize) -> Self {
        Self::tensor(grid.shape().other_axes(axis).map(|other| (other, &grid[other].x[..]))).joined(1)
    }

    /// From the number and the values of each coordinate.
    pub fn tensor(coordinates: impl IntoIterator<Item = (usize, &'a [f64])>) -> Self {
        let mut coordinates = coordinates.into_iter().fuse();
        Self { axes: std::array::from_fn(|_| coordinates.next()), copies: None }
    }

    /// All the points in one row, so many times over.
    pub fn joined(self, copies: usize) -> Self {
        Self { copies: Some(copies), ..self }
    }

    pub fn shape(&self) -> Shape {
        let shape = Shape::new(self.axes.iter().flatten().map(|(_, x)| x.len()));
        self.copies.map_or(shape, |copies| Shape::new([copies * shape.points()]))
    }

    pub fn planes(&self, count: usize) -> Planes {
        Planes::zeros(Layout::new(count, self.shape(), [0; MAX_AXES]))
    }
}

/// The tape with its leaves replaced.
pub fn with_inputs(tape: &Tape, replace: impl Fn(Op) -> Op) -> Tape {
    Tape {
        ops: tape.ops.iter().map(|&op| replace(op)).collect(),
        outputs: tape.outputs.clone(),
        tables: tape.tables.clone(),
    }
}

const MOST_RECENT: usize = 8;
/// A longer tape takes more memory than its evaluator is worth.
const MOST_OPERATIONS: usize = 1000;

// The members of an ensemble sample the same tapes, and making an evaluator costs more than a short row.
thread_local!(static RECENT: RefCell<Vec<(Tape, Shape, Box<Evaluator>)>> = const { RefCell::new(Vec::new()) });

fn take_recent(tape: &Tape, row: Shape) -> Option<Box<Evaluator>> {
    RECENT.with_borrow_mut(|recent| {
        let index = recent.iter().position(|known| known.1 == row && known.0 == *tape)?;
        Some(recent.remove(index).2)
    })
}

fn keep_recent(tape: Tape, row: Shape, evaluator: Box<Evaluator>) {
    if tape.ops.len() <= MOST_OPERATIONS && tape.tables.is_empty() {
        RECENT.with_borrow_mut(|recent| {
            recent.truncate(MOST_RECENT - 1);
            recent.insert(0, (tape, row, evaluator));
        });
    }
}

/// The outputs of a tape without jets, at time `t`.
pub fn sample(tape: &Tape, parameters: &[f64], t: f64, points: &Points<'_>) -> Planes {
    if tape.outputs.is_empty() {
        return Points::default().planes(0);
    }
    if points.copies.is_some() {
        let tensor = sample(tape, parameters, t, &Points { copies: None, ..*points });
        let (mut out, layout) = (points.planes(tape.outputs.len()), tensor.layout);
        for plane in 0..layout.planes {
            out.row_mut(plane, 0)
                .chunks_exact_mut(layout.points())
                .for_each(|copy| layout.gather(plane, &tensor, copy));
        }
        return out;
    }
    // Coordinates are fed in as jets, one row at a time, so that nothing is left to hoist.
    let tape = with_inputs(tape, |op| match op {
        Op::Coordinate(axis) => Op::Jet(Jet::field(axis, order::VALUE)),
        Op::Time => Op::Number(t.to_bits()),
        other => other,
    });
    let last = points.shape().last_axis();
    let (along, across) = (points.axes[last], &points.axes[..last]);
    let row = Points::tensor(along);
    let tap = |jet| Tap { bank: Bank::Prepared, ..Tap::source(jet) };
    let mut evaluator = match take_recent(&tape, row.shape()) {
        Some(mut known) => {
            known.rebind(parameters);
            known
        }
        None => Box::new(Evaluator::new(&tape, Binding { parameters, kernels: &[] }, &row, tap)),
    };
    let mut coordinates = row.planes(MAX_AXES);
    if let Some((axis, x)) = along {
        coordinates.row_mut(axis, 0).copy_from_slice(x);
    }
    let mut out = points.planes(tape.outputs.len());
    let layout = out.layout;
    for row in 0..layout.rows() {
        for (&(axis, x), index) in across.iter().flatten().zip(layout.shape.line_origin(last, row)) {
            coordinates.row_mut(axis, 0).fill(x[index as usize]);
        }
        evaluator.run(Pass::Value(t), &prepared(&coordinates), Sink::new(&layout, &mut out[row * layout.pitch()..]));
    }
    keep_recent(tape, row.shape(), evaluator);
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
        jets.iter().enumerate().for_each(|(plane, &jet)| inputs.set(plane, Node::default(), jet_series(jet, level)));
        evaluator.run(Pass::Series { t: 0.0, unit: 1.0, level, levels }, &prepared(&inputs), outputs.sink());
        coefficients
            .iter_mut()
            .enumerate()
            .for_each(|(plane, series)| series.push(outputs.get(plane, Node::default())));
    }
    coefficients
}
