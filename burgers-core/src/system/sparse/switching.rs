//! What the equations miss where a term changes branch with a field, between two nodes.
//!
//! The error depends on where in its cell the switch falls. So grids may agree by chance, and all of them miss a switch
//! that lies between a wall and its neighbour.

use burgers_ir::{Jet, Point, Tape};

use super::Equations;
use super::flux::Stage;
use crate::breaks::switches::{branches_taken, switches_with_fields};
use crate::grid::order;
use crate::problem::Instance;
use crate::problem::constraints::flux_of;

/// Where a formula is sampled, as shares of a cell. They reach beyond it, so that a kink beside a node shows too.
const SHARES: [f64; 5] = [-0.5, 0.0, 0.5, 1.0, 1.5];
/// The nominal seconds of one operation of a tape at one point.
const OPERATION_COST: f64 = 3e-9;

/// A cell in which a formula changes branch.
struct Crossing {
    ends: [usize; 2],
    /// By output, the largest third difference along the cell.
    defects: Vec<f64>,
}

impl Equations {
    /// The cells in which a branch of `tape` that goes by a field changes, for the vector last read.
    fn crossings(&mut self, tape: &Tape, parameters: &[f64], t: f64) -> Vec<Crossing> {
        if !switches_with_fields(tape) {
            return Vec::new();
        }
        let (on, shape) = (tape.dependences(), self.grid.shape());
        // A branch that goes by the place alone is left to the joints, so the place is held.
        let run = |[lower, upper]: [usize; 2], share: f64, nodes: &mut Vec<f64>| {
            let between = |jet: Jet| {
                let values = self.rows.jets.iter().position(|own| *own == jet).map(|number| &self.values[number]);
                values.map_or(0.0, |values| values[lower] + share * (values[upper] - values[lower]))
            };
            tape.run(Point { parameters, t, x: self.grid.position_of(lower) }, between, nodes);
        };
        let (mut crossings, mut nodes) = (Vec::new(), Vec::new());
        let mut branches_at = |point: usize| {
            run([point; 2], 0.0, &mut nodes);
            branches_taken(tape, &nodes, |node| on[node].jet)
        };
        let branches: Vec<u64> = (0..self.points).map(&mut branches_at).collect();
        for (axis, (point, node)) in
            (0..self.pieces.len()).flat_map(|axis| shape.nodes().enumerate().map(move |own| (axis, own)))
        {
            let (at, stride) = (node[axis] as usize, shape.stride(axis));
            let ends = match self.pieces[axis].iter().any(|piece| piece.end == at + 1) {
                false => [point, point + stride],
                true if self.grid[axis].period.is_some() => [point, point - at * stride],
                true => continue,
            };
            if branches[ends[0]] != branches[ends[1]] {
                let samples: [Vec<f64>; SHARES.len()] = SHARES.map(|share| {
                    run(ends, share, &mut nodes);
                    tape.outputs.iter().map(|&node| nodes[node]).collect()
                });
                let defect = |k: usize| {
                    let third = |own: &[Vec<f64>]| (own[3][k] - own[0][k] - 3.0 * (own[2][k] - own[1][k])).abs();
                    samples.windows(4).map(third).filter(|own| own.is_finite()).fold(0.0, f64::max)
                };
                crossings.push(Crossing { ends, defects: (0..tape.outputs.len()).map(defect).collect() });
            }
        }
        self.work += OPERATION_COST * (tape.ops.len() * (self.points + SHARES.len() * crossings.len())) as f64;
        crossings
    }

    /// By row, a source that does at least as much as those switches can hide. `None` if there are none.
    pub fn switching_defects(&mut self, instance: &Instance, t: f64, u: &[f64]) -> Option<Vec<f64>> {
        let (description, parameters, points) = (&*instance.description, &instance.parameters[..], self.points);
        self.load(u, Stage::Linearize(t));
        let rate = if self.rows.pointwise == 0 { &description.pointwise } else { &description.expanded.rate };
        let mut source = vec![0.0; self.len()];
        for Crossing { ends, defects } in self.crossings(&rate.values, parameters, t) {
            for (field, defect) in defects.iter().enumerate() {
                ends.iter().for_each(|end| source[field * points + end] += defect);
            }
        }
        for (number, jet) in self.rows.jets.clone().into_iter().enumerate() {
            // Under two derivatives stands a potential, which is smooth in space for all its kinks in the field.
            let Some((flux, output)) = flux_of(description, jet).filter(|_| order::total(jet.order) < 2) else {
                continue;
            };
            let (mut defects, mut slopes) = (vec![0.0; points], vec![0.0; points]);
            for crossing in self.crossings(&flux.values, parameters, t) {
                defects[crossing.ends[0]] += crossing.defects[output];
            }
            self.derivatives.apply(number, &defects, &mut slopes);
            for (index, entry) in rate.entries.iter().enumerate().filter(|own| own.1.jet == jet) {
                let terms = self.rows.formulas[0].partials(index).iter().zip(&slopes);
                source[self.span(entry.output)]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, (own, slope))| *sum += own * slope);
            }
        }
        source.iter_mut().zip(self.by_row(|_| 1.0, 0.0)).for_each(|(value, is_inner)| *value *= is_inner);
        source.iter().any(|value| *value != 0.0).then_some(source)
    }
}
