//! The Fourier systems of a batch of members on a line, one in each SIMD lane.

use burgers_ir::{Jet, Op, Split};

use super::FourierSystem;
use crate::eval::sweep::{Tap, prepared};
use crate::eval::{Evaluator, Pass, Points, with_inputs};
use crate::grid::layout::Planes;
use crate::grid::{Grid, order};
use crate::problem::Instance;
use crate::simd::complex::PackedBuffer;
use crate::space::batched_transform::BatchedTransform;

/// One member's system, and what it was made from.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub instance: &'a Instance,
    pub grid: &'a Grid,
    pub system: &'a FourierSystem,
}

/// Where a piece goes.
struct Target {
    field: usize,
    factors: PackedBuffer,
    /// Whether an earlier piece goes to the same field.
    adds: bool,
}

pub struct BatchedFourier {
    /// The values that the modes of a field take up; and those of the modes that have a place on the fine grid.
    field_len: usize,
    shared_len: usize,
    /// `M⁻¹ L`, mode by mode.
    pub linear: PackedBuffer,
    /// For each jet of the pieces: its field, and the factor of each mode, if it has one.
    jets: Vec<(usize, Option<PackedBuffer>)>,
    targets: Vec<Target>,
    transform: BatchedTransform,
    /// It sees the fine grid as one row, on which the members of each node stand together.
    pieces: Evaluator,
    inputs: Planes,
    outputs: Planes,
}

impl BatchedFourier {
    /// The lanes have one description and one number of nodes. Their parameters and their ranges may differ.
    pub fn new(lanes: &[Lane<'_>], split: &Split) -> Self {
        let (first, nodes) = (lanes[0], lanes[0].grid[0].x.len());
        let fine: Vec<_> = lanes.iter().map(|lane| super::fourier::fine_nodes(&lane.grid[0]).x).collect();
        let (transform, members) = (BatchedTransform::new(fine[0].len()), lanes.len());
        let x: Vec<f64> = transform.nodes().flat_map(|node| fine.iter().map(move |x| x[node])).collect();
        let (points, shared) = (Points::tensor([(0, &x[..])]), nodes.div_ceil(2));

        // A parameter that differs between the lanes is read as one more field.
        let fields = first.instance.description.fields.len();
        let value = |parameter: usize, lane: usize| lanes[lane].instance.parameters[parameter];
        let tape = with_inputs(&split.pieces, |op| match op {
            Op::Parameter(index) if (1..members).any(|lane| value(index, lane) != value(index, 0)) => {
                Op::Jet(Jet::field(fields + index, order::VALUE))
            }
            other => other,
        });
        let parameter_of = |jet: Jet| jet.as_field()?.checked_sub(fields);
        let jets: Vec<Jet> =
            split.pieces.jets().chain(tape.jets().filter(|&jet| parameter_of(jet).is_some())).collect();
        let mut inputs = points.planes(jets.len());
        for (plane, index) in jets.iter().enumerate().filter_map(|(plane, &jet)| Some((plane, parameter_of(jet)?))) {
            inputs.row_mut(plane, 0).iter_mut().enumerate().for_each(|(at, slot)| *slot = value(index, at % members));
        }

        let of_jet = |(index, jet): (usize, Jet)| {
            let factors = || PackedBuffer::from_fn(shared, |lane, mode| lanes[lane].system.jets[index].1[mode]);
            (first.system.jets[index].0, (jet.order != order::VALUE).then(factors))
        };
        let of_target = |(index, &(field, _)): (usize, &(usize, _))| {
            let scale = 0.5 / fine[0].len() as f64;
            let factors = PackedBuffer::from_fn(shared, |lane, mode| scale * lanes[lane].system.targets[index].1[mode]);
            Target { field, factors, adds: split.targets[..index].iter().any(|earlier| earlier.0 == field) }
        };
        Self {
            field_len: 2 * members * (nodes / 2 + 1),
            shared_len: 2 * members * shared,
            linear: PackedBuffer::from_fn(first.system.linear.len(), |lane, mode| lanes[lane].system.linear[mode]),
            jets: split.pieces.jets().enumerate().map(of_jet).collect(),
            targets: split.targets.iter().enumerate().map(of_target).collect(),
            transform,
            pieces: Evaluator::new(&tape, first.instance.binding(), &points, |jet| Tap::among(&jets, jet)),
            outputs: points.planes(split.targets.len()),
            inputs,
        }
    }

    /// `M⁻¹ N`. The modes of `out` that no piece reaches are left as they are.
    pub fn nonlinear(&mut self, t: f64, spectrum: &[f64], out: &mut [f64]) {
        for (plane, (field, factors)) in self.jets.iter().enumerate() {
            let modes = &spectrum[field * self.field_len..][..self.shared_len];
            self.transform.synthesize(modes, factors.as_deref(), self.inputs.row_mut(plane, 0));
        }
        self.pieces.run(Pass::Value(t), &prepared(&self.inputs), self.outputs.sink());
        for (plane, Target { field, factors, adds }) in self.targets.iter().enumerate() {
            let modes = &mut out[field * self.field_len..][..self.shared_len];
            self.transform.analyse(self.outputs.row_mut(plane, 0), factors, *adds, modes);
        }
    }
}
