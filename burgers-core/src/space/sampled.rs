//! A tape of jets at a sample of a grid's nodes, with derivatives from short stencils that need no ghosts.

use burgers_ir::{Jet, Tape};

use crate::eval::sweep::{Tap, View, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points};
use crate::grid::layout::Planes;
use crate::grid::{Grid, MAX_AXES, Node, Nodes, Position, Shape, order};
use crate::math::weights::polynomial_weights;

/// An index along each axis among the sampled nodes.
pub type Sample = Node;

/// The sampled nodes along one axis.
#[derive(Clone, Debug, Default)]
struct Stations {
    nodes: Vec<usize>,
    x: Vec<f64>,
    spacing: Vec<f64>,
    /// By derivative: the width of a rough stencil, and for each station its first node and its weights.
    stencils: Vec<(usize, Vec<usize>, Vec<f64>)>,
}

impl Stations {
    fn new(axis: Option<&Nodes>, most: usize, highest: usize) -> Self {
        let Some(axis) = axis else {
            return Self { nodes: vec![0], x: vec![0.0], spacing: vec![1.0], stencils: vec![(1, vec![0], vec![1.0])] };
        };
        let (total, count, is_uniform) = (axis.x.len(), axis.x.len().min(most), highest > 0 && axis.is_uniform());
        let nodes: Vec<usize> = (0..count).map(|k| k * (total - 1) / (count - 1).max(1)).collect();
        let stencil = |derivative: usize| {
            let width = if derivative == 0 { 1 } else { (derivative + 2).min(total) };
            let firsts: Vec<usize> =
                nodes.iter().map(|node| node.saturating_sub(width / 2).min(total - width)).collect();
            let mut weights = vec![1.0; count * width];
            for station in (0..count).filter(|_| width > 1) {
                let (first, node, own) = (firsts[station], nodes[station], station * width);
                if is_uniform && station > 0 && node - first == nodes[station - 1] - firsts[station - 1] {
                    weights.copy_within(own - width..own, own);
                } else {
                    polynomial_weights(|j| axis.x[first + j], axis.x[node], derivative, &mut weights[own..own + width]);
                }
            }
            (width, firsts, weights)
        };
        let stencils = (0..=highest).map(stencil).collect();
        let (x, spacing) = nodes.iter().map(|&node| (axis.x[node], axis.spacing(node))).unzip();
        Self { nodes, x, spacing, stencils }
    }

    #[inline]
    fn stencil(&self, derivative: usize, station: usize) -> (usize, &[f64]) {
        let (width, firsts, weights) = &self.stencils[derivative];
        (firsts[station], &weights[station * width..][..*width])
    }
}

pub struct SampledTape {
    stations: [Stations; MAX_AXES],
    jets: Vec<Jet>,
    evaluator: Evaluator,
    inputs: Planes,
    outputs: Planes,
    /// The largest finite magnitude of each output.
    peaks: Vec<f64>,
}

impl SampledTape {
    /// Takes at `most` this many nodes along each axis, evenly spread and with both ends.
    pub fn new(tape: &Tape, binding: Binding<'_>, grid: &Grid, most: usize) -> Self {
        let jets: Vec<Jet> = tape.jets().collect();
        let stations: [Stations; MAX_AXES] = std::array::from_fn(|axis| {
            Stations::new(grid.get(axis), most, jets.iter().map(|jet| jet.order[axis]).max().unwrap_or(0))
        });
        let points = Points::tensor(stations[..grid.dimensions()].iter().map(|stations| &stations.x[..]).enumerate());
        Self {
            evaluator: Evaluator::new(tape, binding, &points, |jet| Tap::among(&jets, jet)),
            inputs: points.planes(jets.len()),
            outputs: points.planes(tape.outputs.len()),
            peaks: vec![0.0; tape.outputs.len()],
            jets,
            stations,
        }
    }

    /// Evaluates the tape at these values of the fields.
    pub fn update(&mut self, t: f64, fields: View<'_>) {
        let (layout, last) = (self.outputs.layout, self.shape().last_axis());
        let (across, along) = (&self.stations[..last], &self.stations[last]);
        for (plane, jet) in self.jets.iter().enumerate() {
            let (field, (width, firsts, weights)) = (Tap::source(*jet).plane, &along.stencils[jet.order[last]]);
            for row in 0..layout.rows() {
                let (mut stencils, sample) = ([(0, &[1.0][..]); 2], layout.shape.line_origin(last, row));
                for (axis, across) in across.iter().enumerate() {
                    stencils[layout.shape.tier(axis)] = across.stencil(jet.order[axis], sample[axis] as usize);
                }
                let out = self.inputs.row_mut(plane, row);
                out.fill(0.0);
                let [slabs, rows] = stencils.map(|(first, weights)| (first as isize..).zip(weights));
                for (place, row_weight) in
                    slabs.flat_map(|(slab, a)| rows.clone().map(move |(row, b)| ([slab, row], a * b)))
                {
                    let values = &fields.values[fields.row_origin(field, place)..];
                    if *width == 1 {
                        out.iter_mut().zip(firsts).for_each(|(out, &node)| *out += row_weight * values[node]);
                        continue;
                    }
                    for ((out, &first), weights) in out.iter_mut().zip(firsts).zip(weights.chunks_exact(*width)) {
                        *out += row_weight
                            * weights.iter().zip(&values[first..first + width]).map(|(w, u)| w * u).sum::<f64>();
                    }
                }
            }
        }
        self.evaluator.run(Pass::Value(t), &prepared(&self.inputs), self.outputs.sink());
        for (output, peak) in self.peaks.iter_mut().enumerate() {
            *peak = layout.magnitude(output, &self.outputs);
            if *peak >= f64::MAX {
                let values = layout.spans(output).flat_map(|span| &self.outputs[span]);
                *peak = values.filter(|value| value.is_finite()).fold(0.0, |peak, value| value.abs().max(peak));
            }
        }
    }

    /// The outputs with each jet set to zero wherever it passes through zero on the way to a neighbour, or is a
    /// derivative below the share `flat` of its peak.
    pub fn at_nearest_zeros(&mut self, t: f64, flat: f64) -> Planes {
        let (mut inputs, mut outputs, shape) = (self.inputs.clone(), self.outputs.clone(), self.shape());
        for (plane, jet) in self.jets.iter().enumerate() {
            let peak = inputs.layout.magnitude(plane, &self.inputs);
            let flat = if jet.order == order::VALUE { 0.0 } else { flat * peak };
            for sample in shape.nodes() {
                let value = self.inputs.get(plane, sample);
                let crosses = |axis: usize, steps: isize| {
                    self.inputs.get(plane, shape.neighbour(sample, axis, steps)) * value < 0.0
                };
                if value.abs() <= flat || (0..shape.dimensions()).any(|axis| crosses(axis, -1) || crosses(axis, 1)) {
                    inputs.set(plane, sample, 0.0);
                }
            }
        }
        self.evaluator.run(Pass::Value(t), &prepared(&inputs), outputs.sink());
        outputs
    }

    /// Of the samples.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.outputs.layout.shape
    }

    #[inline]
    pub fn value(&self, output: usize, sample: Sample) -> f64 {
        self.outputs.get(output, sample)
    }

    /// How many rows of samples there are. The last axis runs along each.
    pub fn rows(&self) -> usize {
        self.outputs.layout.rows()
    }

    #[inline]
    pub fn row(&self, output: usize, row: usize) -> &[f64] {
        self.outputs.row(output, row)
    }

    /// The grid's spacing along an axis, at each sample of a row.
    #[inline]
    pub fn spacings(&self, row: usize, axis: usize) -> impl Iterator<Item = f64> {
        let (spacing, is_along) = (&self.stations[axis].spacing, self.shape().is_along_rows(axis));
        let across = self.shape().line_origin(self.shape().last_axis(), row)[axis] as usize;
        (0..self.outputs.layout.columns()).map(move |column| spacing[if is_along { column } else { across }])
    }

    /// The largest finite magnitude of an output.
    #[inline]
    pub fn peak(&self, output: usize) -> f64 {
        self.peaks[output]
    }

    /// The grid's node that a sample stands on.
    pub fn node(&self, sample: Sample) -> Node {
        std::array::from_fn(|axis| self.stations[axis].nodes[sample[axis] as usize] as isize)
    }

    pub fn position(&self, sample: Sample) -> Position {
        std::array::from_fn(|axis| self.stations[axis].x[sample[axis] as usize])
    }

    /// The grid's spacing there, by axis.
    #[inline]
    pub fn spacing(&self, sample: Sample) -> [f64; MAX_AXES] {
        std::array::from_fn(|axis| self.stations[axis].spacing[sample[axis] as usize])
    }
}
