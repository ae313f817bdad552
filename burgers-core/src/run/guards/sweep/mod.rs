//! Bounds the terms that are not polynomial in the fields over the values that a step sweeps at each node, or
//! that lie between two nodes.
//!
//! A narrow range of a field in which a term peaks, such as a melting range, can lie between all the stages of a step.
//! So can a threshold that a field passes only at its crest.

mod crests;

use std::ops::Range;

use burgers_ir::{Node, Op, Point, Tape, TapeBuilder};

use super::poles::{crosses_pole, divisors};
use crate::analysis::Analysis;
use crate::grid::{self, Grid, Position, order};
use crate::math::enclosure::{Branches, Encloser, Enclosure, NEGLIGIBLE};
use crate::math::interval::Interval;
use crate::problem::imposed::Imposed;
use crate::simd::vector::bounds;
use crate::space::samples::Samples;
use crate::time::Step;
use crate::time::guard::{Findings, StepGuard};

/// Steps from one look at the whole way since the start to the next.
const WHOLE_WAY_PERIOD: usize = 8;

/// Each field that the terms read, with two values at every node.
type Spans = Vec<(usize, [Vec<f64>; 2])>;

pub struct SweepCheck {
    terms: Tape,
    divisors: Vec<Node>,
    parameters: Vec<f64>,
    /// That of the problem if the terms read the time, which then sweeps a range even where the fields are at rest.
    duration: Option<f64>,
    /// The nodes that it looks at, and where they stand in the run's grid if they are those of a wall.
    grid: Grid,
    face: Option<Vec<grid::Node>>,
    /// The fields at the start, the steps looked at since, and whether a peak lay on the way.
    first: Vec<Vec<f64>>,
    steps: usize,
    has_met_a_peak: bool,
    /// What the terms read, and the fields among that with their values before and after the step.
    inputs: Vec<Op>,
    fields: Spans,
    /// While `fields` lead to crests instead, the values beside them that the run has seen.
    seen: Spans,
    /// The time and the fields at the start of the last step, and of the one before it.
    starts: [(f64, Vec<Vec<f64>>); 2],
    /// The fields that stand for integrals and point values. Error control leaves them out, so they have no floor.
    stand_ins: Vec<usize>,
    /// The largest magnitude that each term has had.
    sizes: Vec<f64>,
    /// No switch is decided in advance.
    undecided: Vec<bool>,
    encloser: Encloser,
    samples: [Vec<f64>; 2],
}

/// A step, and the changes too small to look into: `tolerance * (floor + |u|)`.
#[derive(Clone, Copy)]
struct Sweep<'a> {
    t: f64,
    h: f64,
    tolerance: f64,
    floors: &'a [f64],
    is_to_crests: bool,
}

/// The largest parts of a tape that are not polynomial in the fields, and read none of their derivatives.
pub fn nonpolynomial_terms(tape: &Tape) -> Tape {
    let (on, mut terms) = (tape.dependences(), tape.outputs.clone());
    let (mut is_curved, mut has_derivative) = (Vec::<bool>::new(), Vec::<bool>::new());
    for &op in &tape.ops {
        let mut curved = match op {
            Op::Div(_, a) | Op::Call(_, a) => on[a].jet,
            Op::Pow(a, b) | Op::Select { left: a, right: b, .. } | Op::Lookup { at: [a, b], .. } => {
                on[a].jet || on[b].jet
            }
            _ => false,
        };
        let mut derivative = matches!(op, Op::Jet(jet) if jet.order != order::VALUE);
        op.for_each_operand(|a| (curved, derivative) = (curved | is_curved[a], derivative | has_derivative[a]));
        if derivative {
            op.for_each_operand(|operand| terms.push(operand));
        }
        is_curved.push(curved);
        has_derivative.push(derivative);
    }
    terms.retain(|&node| is_curved[node] && !has_derivative[node]);
    terms.sort_unstable();
    terms.dedup();
    tape.extract(&terms)
}

impl SweepCheck {
    /// Of the equations and their integrands, or of a condition on its wall. `None` if they are polynomial.
    pub fn new(analysis: &Analysis<'_>, grid: &Grid, wall: Option<&Imposed>) -> Option<Self> {
        let (description, mut builder) = (&*analysis.instance.description, TapeBuilder::default());
        let tape = wall.map_or(&description.pointwise.values, |wall| &wall.condition.residual.values);
        let integrands = description.stand_ins.iter().filter(|_| wall.is_none()).map(|own| &own.body.values);
        let outputs: Vec<Node> =
            [tape].into_iter().chain(integrands).flat_map(|tape| builder.append(&nonpolynomial_terms(tape))).collect();
        let terms = (!outputs.is_empty()).then(|| builder.finish(&outputs))?;
        let section = |wall: &Imposed| grid.section(wall.axis, analysis.domain.bounds[wall.axis][wall.side]);
        let (grid, face) =
            (wall.map_or_else(|| grid.clone(), section), wall.map(|wall| grid.face(wall.axis, wall.side).collect()));
        let is_input = |op: &Op| matches!(op, Op::Time | Op::Coordinate(_) | Op::Jet(_));
        let points = grid.shape().points();
        let mut inputs: Vec<Op> = terms.ops.iter().copied().filter(is_input).collect();
        // The fields come first, since only the first few inputs get a variable of their own.
        inputs.sort_by(|a, b| b.cmp(a));
        let values = |field| (field, [vec![0.0; points], vec![0.0; points]]);
        let fields: Spans = terms.jets().filter_map(|jet| jet.as_field()).map(values).collect();
        Some(Self {
            parameters: analysis.instance.parameters.clone(),
            duration: terms.dependence().time.then(|| analysis.duration()),
            grid,
            face,
            first: Vec::new(),
            steps: 0,
            has_met_a_peak: false,
            inputs,
            seen: fields.clone(),
            fields,
            starts: [(); 2].map(|()| (f64::NAN, Vec::new())),
            stand_ins: description.stand_ins.iter().map(|own| own.field).collect(),
            sizes: vec![0.0; terms.outputs.len()],
            undecided: vec![false; terms.ops.len()],
            encloser: Encloser::default(),
            samples: Default::default(),
            divisors: divisors(&terms),
            terms,
        })
    }

    /// Encloses the terms over all that these nodes sweep. A lone node moves along a line.
    fn enclose(&mut self, step: Sweep<'_>, nodes: &Range<usize>, branches: Option<bool>) {
        let corners = [nodes.start, nodes.end - 1].map(|node| self.grid.position_of(node));
        let input = |op: Op| {
            let [from, to] = match op {
                Op::Jet(jet) => {
                    let [before, after] = values_of(&self.fields, jet.as_field()).each_ref().map(|u| &u[nodes.clone()]);
                    let hull = Interval::from(bounds(before)).hull(bounds(after).into());
                    if nodes.len() == 1 { [before[0], after[0]] } else { [hull.low, hull.high] }
                }
                Op::Coordinate(axis) if corners[0][..axis] == corners[1][..axis] => corners.map(|x| x[axis]),
                Op::Coordinate(axis) => bounds(&self.grid[axis].x),
                _ => [step.t, step.t + step.h],
            };
            let index = self.inputs.iter().position(|&known| known == op).filter(|_| nodes.len() > 1);
            Enclosure::variable(index.unwrap_or(0), from, to)
        };
        let branches = branches.map_or(Branches::Both, |below| Branches::Side { below, at_centre: &self.undecided });
        self.encloser.run(&self.terms, &self.parameters, branches, input);
    }

    fn is_resolved(&mut self, step: Sweep<'_>, nodes: &Range<usize>) -> bool {
        for below in [true, false] {
            self.enclose(step, nodes, Some(below));
            for (size, &term) in self.sizes.iter_mut().zip(&self.terms.outputs) {
                let term = &self.encloser.nodes[term];
                *size = if term.centre.is_finite() { size.max(term.centre.abs()) } else { *size };
                if term.unresolved > NEGLIGIBLE * *size {
                    return false;
                }
            }
            // On the way to a crest and back, one edge is passed twice.
            if self.encloser.edge.is_none() || step.is_to_crests {
                return self.encloser.edge.is_none();
            }
        }
        true
    }

    /// Whether some unresolved part of a term goes well beyond its values at the two ends of the step.
    fn peaks_between(&mut self, step: Sweep<'_>, node: usize) -> bool {
        self.enclose(step, &(node..node + 1), None);
        let (x, seen) = (self.grid.position_of(node), if step.is_to_crests { &self.seen } else { &self.fields });
        for (end, samples) in self.samples.iter_mut().enumerate() {
            let point = Point { parameters: &self.parameters, t: step.t + end as f64 * step.h, x };
            self.terms.run(point, |jet| values_of(seen, jet.as_field())[end][node], samples);
        }
        let peaks = |part: Node| {
            let Enclosure { range, unresolved, .. } = self.encloser.nodes[part];
            let seen = Interval::between(self.samples[0][part], self.samples[1][part]);
            let allowed = 2.0 * seen.width() + 1e-9 * seen.magnitude();
            unresolved > 0.0 && range.width().is_finite() && range.width() > allowed
        };
        (0..self.terms.ops.len()).any(peaks)
    }

    /// The first of these nodes at which a term peaks within what is swept.
    fn first_peak(&mut self, step: Sweep<'_>, nodes: Range<usize>) -> Option<usize> {
        let tolerance = step.tolerance.min(1e-6);
        let time_moves = self.duration.is_some_and(|duration| step.h > tolerance * duration);
        let moves = |(field, [before, after]): &(usize, [Vec<f64>; 2])| {
            let floor = if self.stand_ins.contains(field) { 0.0 } else { step.floors[*field] };
            nodes.clone().any(|node| (after[node] - before[node]).abs() > tolerance * (floor + before[node].abs()))
        };
        if !(time_moves || self.fields.iter().any(moves)) || self.is_resolved(step, &nodes) {
            return None;
        }
        let middle = nodes.start + nodes.len() / 2;
        match nodes.len() {
            1 => self.peaks_between(step, nodes.start).then_some(nodes.start),
            _ => self.first_peak(step, nodes.start..middle).or_else(|| self.first_peak(step, middle..nodes.end)),
        }
    }

    /// The first of these nodes that passes a pole, by however small a change.
    fn first_pole(&mut self, step: Sweep<'_>, nodes: Range<usize>) -> Option<usize> {
        self.divisors.first()?;
        self.enclose(step, &nodes, None);
        self.divisors.iter().find(|&&divisor| self.encloser.nodes[divisor].range.contains(0.0))?;
        let (first, middle) = (nodes.start, nodes.start + nodes.len() / 2);
        if nodes.len() > 1 {
            return self.first_pole(step, first..middle).or_else(|| self.first_pole(step, middle..nodes.end));
        }
        let point = Point { parameters: &self.parameters, t: step.t, x: self.grid.position_of(first) };
        let ends = |field: usize| values_of(&self.fields, Some(field)).each_ref().map(|values| values[first]);
        crosses_pole(&self.terms, &self.divisors, point, ends).then_some(first)
    }

    fn first_pole_or_peak(&mut self, step: Sweep<'_>) -> Option<usize> {
        let all = 0..self.grid.shape().points();
        self.first_pole(step, all.clone()).or_else(|| self.first_peak(step, all))
    }

    /// A node of an output from which a term peaks on the way to the next node, or to the one after: a peak that
    /// stands on a node is no better resolved. Changes below `tolerance * (floor + |u|)` are not looked into.
    pub fn peak_between_nodes(
        &mut self,
        samples: &Samples,
        time: usize,
        tolerance: f64,
        floors: &[f64],
    ) -> Option<Position> {
        let (shape, t) = (self.grid.shape(), samples.times[time]);
        if self.fields.iter().any(|(field, _)| *field >= samples.fields.len()) {
            return None;
        }
        let sweep = Sweep { t, h: 0.0, tolerance, floors, is_to_crests: false };
        let node = (0..shape.dimensions()).flat_map(|axis| [(axis, 1), (axis, 2)]).find_map(|(axis, cells)| {
            for (field, [here, next]) in &mut self.fields {
                here.copy_from_slice(samples.frame(*field, time));
                for (point, node) in shape.nodes().enumerate() {
                    let steps = (shape.end(axis, 1) - node[axis]).min(cells) as usize;
                    next[point] = here[point + steps * shape.stride(axis)];
                }
            }
            self.first_pole_or_peak(sweep)
        });
        let at_crest = |axis: usize| {
            self.lead_to_crests_along(axis, samples, time);
            self.first_peak(Sweep { is_to_crests: true, ..sweep }, 0..shape.points())
        };
        node.or_else(|| (0..shape.dimensions()).find_map(at_crest)).map(|node| self.grid.position_of(node))
    }

    fn take(&mut self, step: Step<'_>, end: &[f64]) {
        let layout = step.tolerance.layout;
        for (field, [before, after]) in &mut self.fields {
            for (state, values) in [(step.y, before), (end, after)] {
                match &self.face {
                    Some(face) => {
                        values.iter_mut().zip(face).for_each(|(value, &node)| *value = state[layout.at(*field, node)])
                    }
                    None => layout.gather(*field, state, values),
                }
            }
        }
    }
}

fn values_of(fields: &[(usize, [Vec<f64>; 2])], field: Option<usize>) -> &[Vec<f64>; 2] {
    &fields.iter().find(|(known, _)| Some(*known) == field).expect("the terms read only these fields").1
}

impl StepGuard for SweepCheck {
    fn strides(&mut self, step: Step<'_>, end: &[f64]) -> bool {
        self.take(step, end);
        if self.first.is_empty() {
            self.first = self.fields.iter().map(|(_, [before, _])| before.clone()).collect();
        }
        let (tolerance, floors) = (step.tolerance.tolerance, &step.tolerance.floors[..]);
        let sweep = Sweep { t: step.t, h: step.h, tolerance, floors, is_to_crests: false };
        let strides = self.first_pole_or_peak(sweep).is_some() || self.peaks_at_a_turn(sweep);
        self.has_met_a_peak |= strides;
        self.steps += 1;
        // Error control may itself have slowed the steps for a peak, which then shows only on the way as a whole.
        if !self.has_met_a_peak && self.steps.is_multiple_of(WHOLE_WAY_PERIOD) {
            self.take(step, end);
            self.fields.iter_mut().zip(&self.first).for_each(|((_, [before, _]), first)| before.clone_from(first));
            self.has_met_a_peak = self.first_peak(sweep, 0..self.grid.shape().points()).is_some();
        }
        strides
    }

    fn report(&self, findings: &mut Findings) {
        findings.has_thresholds |= self.has_met_a_peak;
    }
}
