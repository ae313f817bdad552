//! Functions of time alone.

use burgers_ir::{Jet, Op, Point, Tape, TapeBuilder};

use super::sample::{Points, with_inputs};
use super::sweep::{Bank, Tap, prepared};
use super::{Binding, Evaluator, Pass};
use crate::grid::layout::Planes;
use crate::grid::{Node, order};

/// A tape of time alone, with its values at the last time asked for.
pub struct Clocks {
    tape: Tape,
    /// The time of `outputs`, or NaN.
    time: f64,
    nodes: Vec<f64>,
    outputs: Vec<f64>,
    series: Option<Box<ClockSeries>>,
}

/// The same tape on a grid of one node, with time as its input.
struct ClockSeries {
    evaluator: Evaluator,
    time: Planes,
    outputs: Planes,
}

impl Clocks {
    pub fn new(tape: &Tape, parameters: &[f64]) -> Self {
        let tape = if tape.outputs.is_empty() { Tape::default() } else { fold_constants(tape, parameters) };
        let (nodes, outputs) = (vec![0.0; tape.ops.len()], vec![0.0; tape.outputs.len()]);
        Self { tape, time: f64::NAN, nodes, outputs, series: None }
    }

    #[inline(always)]
    pub fn read(&mut self, pass: Pass) -> &[f64] {
        if !self.outputs.is_empty() {
            self.update(pass);
        }
        &self.outputs
    }

    fn update(&mut self, pass: Pass) {
        match pass {
            Pass::Value(t) if t == self.time => {}
            Pass::Value(t) => {
                self.tape.run(Point { t, ..Point::default() }, |_| f64::NAN, &mut self.nodes);
                self.outputs.iter_mut().zip(&self.tape.outputs).for_each(|(out, &node)| *out = self.nodes[node]);
                self.time = t;
            }
            Pass::Series { t, unit, level, .. } => self.read_series(pass, [t, unit].get(level).copied().unwrap_or(0.0)),
        }
    }

    fn read_series(&mut self, pass: Pass, time_level: f64) {
        let series = self.series.get_or_insert_with(|| {
            let points = Points::default();
            let tape =
                with_inputs(&self.tape, |op| if op == Op::Time { Op::Jet(Jet::field(0, order::VALUE)) } else { op });
            let tap = |_| Tap { bank: Bank::Prepared, plane: 0 };
            let evaluator = Evaluator::new(&tape, Binding::default(), &points, tap);
            Box::new(ClockSeries { evaluator, time: points.planes(1), outputs: points.planes(tape.outputs.len()) })
        });
        series.time.set(0, Node::default(), time_level);
        series.evaluator.run(pass, &prepared(&series.time), series.outputs.sink());
        self.outputs.iter_mut().enumerate().for_each(|(index, out)| *out = series.outputs.get(index, Node::default()));
        self.time = f64::NAN;
    }
}

/// Replaces whatever depends on parameters alone by its value.
fn fold_constants(tape: &Tape, parameters: &[f64]) -> Tape {
    let mut values = Vec::new();
    tape.run(Point { parameters, ..Point::default() }, |_| f64::NAN, &mut values);
    let mut builder = TapeBuilder::for_operations_of(tape);
    let mut renamed = Vec::with_capacity(tape.ops.len());
    for ((op, value), dependence) in tape.ops.iter().zip(values).zip(tape.dependences()) {
        let node = if dependence.is_constant() { builder.number(value) } else { builder.push(op.map(|a| renamed[a])) };
        renamed.push(node);
    }
    builder.finish(&tape.outputs.iter().map(|&node| renamed[node]).collect::<Vec<_>>())
}
