//! The Fourier systems of a batch of members on a line, one in each SIMD lane.

use burgers_ir::{Jet, Op, Split};

use super::FourierSystem;
use crate::eval::sweep::{Tap, prepared};
use crate::eval::{Evaluator, Pass, Points, with_inputs};
use crate::grid::layout::Planes;
use crate::grid::{Grid, order};
use crate::problem::Instance;
use crate::simd::complex::{MEMBERS, Packed, PackedBuffer};
use crate::space::batched_transform::BatchedTransform;

/// One member's system, and what it was made from.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub instance: &'a Instance,
    pub grid: &'a Grid,
    pub system: &'a FourierSystem,
}

pub struct BatchedFourier {
    /// Of each field; and those of them that have a place on the fine grid.
    modes: usize,
    shared: usize,
    /// `M⁻¹ L`, mode by mode.
    pub linear: PackedBuffer,
    /// For each jet of the pieces, and for each piece: its field, and the factor of each mode, if it has one.
    jets: Vec<(usize, Option<PackedBuffer>)>,
    targets: Vec<(usize, PackedBuffer)>,
    transform: BatchedTransform,
    /// It sees the fine grid as one row, on which the members of each node stand together.
    pieces: Evaluator,
    inputs: Planes,
    outputs: Planes,
}

impl BatchedFourier {
    /// The lanes have one description and one number of nodes. Their parameters and their ranges may differ.
    pub fn new(lanes: [Lane<'_>; MEMBERS], split: &Split) -> Self {
        let (first, nodes) = (lanes[0], lanes[0].grid[0].x.len());
        let fine = lanes.map(|lane| super::fourier::fine_nodes(&lane.grid[0]).x);
        let x: Vec<f64> = (0..fine[0].len()).flat_map(|node| fine.each_ref().map(|x| x[node])).collect();
        let (points, shared) = (Points::tensor([(0, &x[..])]), nodes.div_ceil(2));

        // A parameter that differs between the lanes is read as one more field.
        let fields = first.instance.description.fields.len();
        let value = |parameter: usize, lane: usize| lanes[lane].instance.parameters[parameter];
        let tape = with_inputs(&split.pieces, |op| match op {
            Op::Parameter(index) if (1..MEMBERS).any(|lane| value(index, lane) != value(index, 0)) => {
                Op::Jet(Jet::field(fields + index, order::VALUE))
            }
            other => other,
        });
        let parameter_of = |jet: Jet| jet.as_field()?.checked_sub(fields);
        let jets: Vec<Jet> =
            split.pieces.jets().chain(tape.jets().filter(|&jet| parameter_of(jet).is_some())).collect();
        let mut inputs = points.planes(jets.len());
        for (plane, index) in jets.iter().enumerate().filter_map(|(plane, &jet)| Some((plane, parameter_of(jet)?))) {
            inputs.row_mut(plane, 0).iter_mut().enumerate().for_each(|(at, slot)| *slot = value(index, at % MEMBERS));
        }

        let of_jet = |(index, jet): (usize, Jet)| {
            let factors = || PackedBuffer::from_fn(shared, |lane, mode| lanes[lane].system.jets[index].1[mode]);
            (first.system.jets[index].0, (jet.order != order::VALUE).then(factors))
        };
        let of_target = |(index, &(field, _)): (usize, &(usize, _))| {
            let scale = 0.5 / fine[0].len() as f64;
            (field, PackedBuffer::from_fn(shared, |lane, mode| scale * lanes[lane].system.targets[index].1[mode]))
        };
        Self {
            modes: nodes / 2 + 1,
            shared,
            linear: PackedBuffer::from_fn(first.system.linear.len(), |lane, mode| lanes[lane].system.linear[mode]),
            jets: split.pieces.jets().enumerate().map(of_jet).collect(),
            targets: split.targets.iter().enumerate().map(of_target).collect(),
            transform: BatchedTransform::new(fine[0].len()),
            pieces: Evaluator::new(&tape, first.instance.binding(), &points, |jet| Tap::among(&jets, jet)),
            outputs: points.planes(split.targets.len()),
            inputs,
        }
    }

    /// `M⁻¹ N`
    pub fn nonlinear(&mut self, t: f64, spectrum: &[Packed], out: &mut [Packed]) {
        for (plane, (field, factors)) in self.jets.iter().enumerate() {
            let modes = &spectrum[field * self.modes..][..self.shared];
            self.transform.synthesize(modes, factors.as_deref(), self.inputs.row_mut(plane, 0));
        }
        self.pieces.run(Pass::Value(t), &prepared(&self.inputs), self.outputs.sink());
        out.as_flattened_mut().fill(0.0);
        for (plane, (field, factors)) in self.targets.iter().enumerate() {
            let modes = &mut out[field * self.modes..][..self.shared];
            self.transform.add_modes(self.outputs.row(plane, 0), factors, modes);
        }
    }
}
