//! One formula of the jets on a part of the grid, with its partial derivatives.

use burgers_ir::{Differentiated, Jet, Tape};

use crate::eval::sweep::{Tap, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points};
use crate::grid::layout::Planes;
use crate::grid::{Grid, Nodes};

/// A tape, with its outputs at the formula's nodes.
pub struct Outputs {
    evaluator: Evaluator,
    planes: Planes,
    values: Vec<Vec<f64>>,
}

impl Outputs {
    fn run(&mut self, t: f64, inputs: &Planes) {
        self.evaluator.run(Pass::Value(t), &prepared(inputs), self.planes.sink());
        self.values.iter_mut().enumerate().for_each(|(plane, own)| self.planes.layout.gather(plane, &self.planes, own));
    }

    /// A partial derivative can be infinite where its function is not: `sqrt(u)` at 0.
    fn run_finite(&mut self, t: f64, inputs: &Planes) {
        self.run(t, inputs);
        self.values.iter_mut().flatten().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    }
}

pub struct Formula {
    /// The number in the whole grid of each of its nodes.
    pub points: Vec<usize>,
    /// By output: for each partial derivative, its number and that of its jet.
    pub entries: Vec<Vec<(usize, usize)>>,
    /// The number of the jet in each plane of `inputs`.
    jets: Vec<usize>,
    inputs: Planes,
    gathered: Vec<f64>,
    values: Outputs,
    partials: Outputs,
    by_time: Option<Outputs>,
}

impl Formula {
    /// It lives on the whole grid, or on the nodes with one index along an axis. `known` numbers the jets.
    pub fn new(
        of: &Differentiated,
        binding: Binding<'_>,
        grid: &Grid,
        section: Option<(usize, usize)>,
        known: &mut Vec<Jet>,
    ) -> Self {
        let shape = grid.shape();
        let is_on = |point: &usize| section.is_none_or(|(axis, index)| shape.node(*point)[axis] == index as isize);
        let points: Vec<usize> = (0..shape.points()).filter(is_on).collect();
        let part = section.map_or(grid.clone(), |(axis, index)| {
            grid.with_axis(axis, Nodes { x: vec![grid[axis].x[index]], period: None })
        });
        let tapes = [&of.values, &of.partials].into_iter().chain(&of.time_partials);
        let mut own: Vec<Jet> = tapes.flat_map(Tape::jets).chain(of.entries.iter().map(|entry| entry.jet)).collect();
        own.sort_unstable();
        own.dedup();
        let added: Vec<Jet> = own.iter().copied().filter(|jet| !known.contains(jet)).collect();
        known.extend(added);
        let (number, nodes) = (|jet: Jet| Tap::among(known, jet).plane, Points::of(&part));
        let outputs = |tape: &Tape| Outputs {
            evaluator: Evaluator::new(tape, binding, &nodes, |jet| Tap::among(&own, jet)),
            planes: nodes.planes(tape.outputs.len()),
            values: vec![vec![0.0; points.len()]; tape.outputs.len()],
        };
        let mut entries = vec![Vec::new(); of.values.outputs.len()];
        of.entries.iter().enumerate().for_each(|(index, entry)| entries[entry.output].push((index, number(entry.jet))));
        Self {
            entries,
            jets: own.iter().copied().map(number).collect(),
            inputs: nodes.planes(own.len()),
            gathered: vec![0.0; points.len()],
            values: outputs(&of.values),
            partials: outputs(&of.partials),
            by_time: of.time_partials.as_ref().map(outputs),
            points,
        }
    }

    /// Takes its inputs from the jets on the whole grid.
    pub fn load(&mut self, jets: &[Vec<f64>]) {
        let layout = self.inputs.layout;
        for (plane, &jet) in self.jets.iter().enumerate() {
            self.gathered.iter_mut().zip(&self.points).for_each(|(value, &point)| *value = jets[jet][point]);
            layout.scatter(plane, &self.gathered, &mut self.inputs);
        }
    }

    pub fn evaluate(&mut self, t: f64) {
        self.values.run(t, &self.inputs);
    }

    pub fn linearize(&mut self, t: f64) {
        self.partials.run_finite(t, &self.inputs);
        self.by_time.iter_mut().for_each(|by_time| by_time.run_finite(t, &self.inputs));
    }

    pub fn is_timed(&self) -> bool {
        self.by_time.is_some()
    }

    #[inline]
    pub fn value(&self, output: usize, local: usize) -> f64 {
        self.values.values[output][local]
    }

    #[inline]
    pub fn time_partial(&self, output: usize, local: usize) -> f64 {
        self.by_time.as_ref().map_or(0.0, |by_time| by_time.values[output][local])
    }

    #[inline]
    pub fn partials(&self, entry: usize) -> &[f64] {
        &self.partials.values[entry]
    }
}
