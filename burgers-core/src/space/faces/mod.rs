//! Operators that work with values between the nodes: upwinded convection, and diffusion in conservative form.
//!
//! Each works line by line, on copies of the lines laid out as rows. Its Jacobian is found from a few directional
//! derivatives, by colouring the columns. It follows the branch that the limiters took, with the wave speeds frozen.

mod diffusive;
mod slopes;
mod upwind;
mod weno;

use burgers_ir::{Differentiated, Face, Jet, Tape};

use crate::eval::sweep::{Tap, View, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points};
use crate::grid::layout::Planes;
use crate::grid::{Grid, Nodes, Position, order};
use crate::method::Space;
use crate::space::reconstruct::Ends;

/// The lines along one axis.
#[derive(Clone)]
struct Lines {
    axis: usize,
    nodes: Nodes,
    ends: Ends,
    faces: Vec<f64>,
    /// The reciprocal of the distance between the faces of each node.
    inverse_widths: Vec<f64>,
    across: Option<(usize, Vec<f64>)>,
    /// The fields that the operator reads, in the order of the planes that hold them.
    fields: Vec<usize>,
    /// If it reads their slopes across the lines too, the nodes of that axis. Those slopes follow in as many planes.
    crossed: Option<Nodes>,
}

impl Lines {
    fn len(&self) -> usize {
        self.nodes.x.len()
    }

    fn count(&self) -> usize {
        self.across.as_ref().map_or(1, |(_, x)| x.len())
    }

    fn planes(&self) -> usize {
        self.fields.len() * if self.crossed.is_some() { 2 } else { 1 }
    }

    /// The lines on the two sides of one, or itself at a wall, and one over the distance between them.
    fn flanks(&self, line: usize) -> Option<([usize; 2], f64)> {
        let (nodes, count) = (self.crossed.as_ref()?, self.count() as isize);
        let sides = [-1, 1].map(|side| line as isize + side);
        let sides = if nodes.period.is_some() { sides } else { sides.map(|side| side.clamp(0, count - 1)) };
        Some((
            sides.map(|side| side.rem_euclid(count) as usize),
            (nodes.position(sides[1]) - nodes.position(sides[0])).recip(),
        ))
    }

    fn is_periodic(&self) -> bool {
        self.nodes.period.is_some()
    }

    fn points<'a>(&'a self, along: &'a [f64]) -> Points<'a> {
        Points::tensor(self.across.iter().map(|(axis, x)| (*axis, &x[..])).chain([(self.axis, along)]))
    }

    /// The position at `x` on a line.
    fn position(&self, line: usize, x: f64) -> Position {
        let mut position = Position::default();
        self.across.iter().for_each(|(axis, across)| position[*axis] = across[line]);
        position[self.axis] = x;
        position
    }

    fn slot(&self, field: usize) -> usize {
        self.fields.iter().position(|&known| known == field).expect("the operator reads this field")
    }

    /// The undifferentiated fields, as the jets of planes in slot order.
    fn jets(&self) -> Vec<Jet> {
        self.fields.iter().map(|&field| Jet::field(field, order::VALUE)).collect()
    }

    /// The nodes below and above a face; at a wall, the wall's node twice.
    fn beside(&self, face: usize) -> (usize, usize) {
        let count = self.len();
        match face {
            _ if face > 0 && face < count => (face - 1, face),
            _ if self.is_periodic() => (count - 1, 0),
            _ => (face.min(count - 1), face.min(count - 1)),
        }
    }

    fn divergence(&self, flux: impl Fn(usize) -> f64, out: &mut [f64]) {
        for (node, (out, inverse)) in out.iter_mut().zip(&self.inverse_widths).enumerate() {
            *out = (flux(node + 1) - flux(node)) * inverse;
        }
    }
}

/// A tape with the planes that it writes.
struct Formula {
    evaluator: Evaluator,
    out: Planes,
}

impl Formula {
    fn new(tape: &Tape, binding: Binding<'_>, points: &Points<'_>, jets: &[Jet]) -> Self {
        let evaluator = Evaluator::new(tape, binding, points, |jet| Tap::among(jets, jet));
        Self { evaluator, out: points.planes(tape.outputs.len()) }
    }

    fn run(&mut self, pass: Pass, inputs: &Planes) {
        self.evaluator.run(pass, &prepared(inputs), self.out.sink());
    }
}

/// The output of `flux.partials` that is the derivative by `jet`.
fn partial_by(flux: &Differentiated, jet: Jet) -> Option<usize> {
    flux.entries.iter().position(|entry| entry.jet == jet)
}

trait LineOperator: Send {
    /// How many nodes to each side a result can depend on.
    fn reach(&self) -> usize;
    /// `nodal` has a row per line and a plane per field, and `out` one such plane.
    fn apply(&mut self, lines: &Lines, pass: Pass, nodal: &Planes, out: &mut Planes);
    /// Prepares [`LineOperator::derive`] about the values last applied to.
    fn linearize(&mut self, t: f64, nodal: &Planes);
    /// The change of one line's result when the field in `slot` changes by `seed`.
    fn derive(&mut self, lines: &Lines, nodal: &Planes, place: (usize, usize), seed: &[f64], out: &mut [f64]);
}

pub struct FaceOperator {
    pub axis: usize,
    /// Whether the lines are rows of the grid, rather than columns.
    is_along_rows: bool,
    lines: Lines,
    operator: Box<dyn LineOperator>,
    nodal: Planes,
    result: Planes,
    /// The Jacobian, with a plane for each field and offset; then a seed and its response.
    rows: Option<(Planes, [Vec<f64>; 2])>,
}

impl FaceOperator {
    /// `ends` goes by axis.
    pub fn new(face: &Face, space: Space, binding: Binding<'_>, grid: &Grid, ends: &[Ends]) -> Self {
        let (axis, mut fields): (usize, Vec<usize>) = match face {
            Face::Diffusive { axis, flux } => (*axis, flux.values.jets().filter_map(Jet::as_field).collect()),
            Face::Convective { axis, density, flux, speed } => (
                *axis,
                [&density.values, &flux.values, speed]
                    .into_iter()
                    .flat_map(Tape::jets)
                    .filter_map(Jet::as_field)
                    .collect(),
            ),
            Face::MeanSlope { axis, field } | Face::SlopeGap { axis, field } => (*axis, vec![*field]),
        };
        fields.sort_unstable();
        fields.dedup();
        let nodes = grid[axis].clone();
        let inverse_widths = nodes.weights().iter().map(|width| width.recip()).collect();
        let across = grid.shape().other_axes(axis).next().map(|other| (other, grid[other].x.clone()));
        let mut faces = nodes.faces();
        if nodes.period.is_some() {
            // The first face is the last, and its flux must be the same whatever the coefficients do beyond the range.
            faces[0] = faces[nodes.x.len()];
        }
        let is_across = |jet: Jet| order::total(jet.order) > jet.order[axis];
        let reads_across = matches!(face, Face::Diffusive { flux, .. } if flux.values.jets().any(is_across));
        let crossed = across.as_ref().filter(|_| reads_across).map(|(other, _)| grid[*other].clone());
        let lines = Lines { axis, ends: ends[axis], faces, inverse_widths, nodes, across, fields, crossed };
        let operator: Box<dyn LineOperator> = match face {
            Face::Diffusive { flux, .. } => Box::new(diffusive::Diffusive::new(flux, binding, &lines)),
            Face::Convective { density, flux, speed, .. } if space == Space::Weno5 => {
                Box::new(weno::Weno::new(density, flux, speed, binding, &lines))
            }
            Face::Convective { density, flux, speed, .. } => {
                Box::new(upwind::Upwind::new(density, flux, speed, binding, &lines))
            }
            Face::MeanSlope { .. } => Box::new(slopes::Slopes::new(space, 0.5, &lines)),
            Face::SlopeGap { .. } => Box::new(slopes::Slopes::new(space, -0.5, &lines)),
        };
        let points = lines.points(&lines.nodes.x);
        let (nodal, result) = (points.planes(lines.planes()), points.planes(1));
        Self { axis, is_along_rows: grid.shape().is_along_rows(axis), lines, operator, nodal, result, rows: None }
    }

    pub fn reach(&self) -> usize {
        self.operator.reach()
    }

    pub fn apply(&mut self, pass: Pass, fields: View<'_>, out: &mut Planes, plane: usize) {
        for line in 0..self.lines.count() {
            for (slot, &field) in self.lines.fields.iter().enumerate() {
                let row = self.nodal.row_mut(slot, line);
                match self.is_along_rows {
                    false => {
                        row.iter_mut().enumerate().for_each(|(i, u)| *u = fields.values[fields.at(field, i, line)])
                    }
                    true => row.copy_from_slice(&fields.values[fields.at(field, line, 0)..][..row.len()]),
                }
            }
        }
        let slots = self.lines.fields.len();
        for (line, slot) in (0..self.lines.count()).flat_map(|line| (0..slots).map(move |slot| (line, slot))) {
            let Some(([below, above], inverse)) = self.lines.flanks(line) else { break };
            let layout = self.nodal.layout;
            let rows = [layout.row(slot, below), layout.row(slot, above), layout.row(slots + slot, line)];
            let [below, above, slopes] = self.nodal.get_disjoint_mut(rows).expect("the three lines differ");
            slopes.iter_mut().zip(below.iter().zip(above)).for_each(|(slope, (a, b))| *slope = (*b - a) * inverse);
        }
        self.operator.apply(&self.lines, pass, &self.nodal, &mut self.result);
        for line in 0..self.lines.count() {
            let row = self.result.row(0, line);
            match self.is_along_rows {
                false => row.iter().enumerate().for_each(|(i, &value)| out.row_mut(plane, i)[line] = value),
                true => out.row_mut(plane, line).copy_from_slice(row),
            }
        }
    }

    /// Finds the Jacobian at the values last applied to.
    pub fn linearize(&mut self, t: f64) {
        self.operator.linearize(t, &self.nodal);
        let (lines, reach) = (&self.lines, self.operator.reach());
        let (count, width) = (lines.len(), 2 * reach + 1);
        let (rows, [seed, response]) = self.rows.get_or_insert_with(|| {
            (lines.points(&lines.nodes.x).planes(lines.planes() * width), [vec![0.0; count], vec![0.0; count]])
        });
        // Nodes of one colour stand a whole stencil apart. Where a periodic line would bring two closer, each of the
        // nodes left over has a colour of its own.
        let regular = if lines.is_periodic() { count / width * width } else { count };
        let colours = (0..width.min(regular)).map(|first| (first..regular).step_by(width));
        for seeded in colours.chain((regular..count).map(|node| (node..node + 1).step_by(1))) {
            seed.fill(0.0);
            seeded.clone().for_each(|node| seed[node] = 1.0);
            for (line, slot) in (0..lines.count()).flat_map(|line| (0..lines.planes()).map(move |slot| (line, slot))) {
                self.operator.derive(lines, &self.nodal, (line, slot), seed, response);
                for (column, k) in seeded.clone().flat_map(|column| (0..width).map(move |k| (column, k))) {
                    if let Some(node) = neighbour(lines, column, reach as isize - k as isize) {
                        rows.row_mut(slot * width + k, line)[node] = response[node];
                    }
                }
            }
        }
        rows.drop_non_finite();
    }

    /// Visits the field, the node and the weight of each entry in one row of the Jacobian that lies on its own line.
    #[inline]
    pub fn for_each_weight(&self, line: usize, node: usize, visit: impl FnMut(usize, usize, f64)) {
        self.for_each_weight_from(0, line, node, visit);
    }

    /// The weights on the planes from `first` on: those of the fields, or those of their slopes across the lines.
    #[inline]
    fn for_each_weight_from(&self, first: usize, line: usize, node: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let (rows, reach) = (&self.rows.as_ref().expect("the operator was linearized").0, self.reach());
        for (slot, &field) in (first..).zip(&self.lines.fields) {
            for k in 0..=2 * reach {
                let weight = rows.row(slot * (2 * reach + 1) + k, line)[node];
                if let Some(other) = neighbour(&self.lines, node, k as isize - reach as isize).filter(|_| weight != 0.0)
                {
                    visit(field, other, weight);
                }
            }
        }
    }

    /// The Jacobian times `change`.
    pub fn tangent(&self, change: View<'_>, out: &mut Planes, plane: usize) {
        let row_and_column = |line: usize, node: usize| if self.is_along_rows { (line, node) } else { (node, line) };
        let at = |field: usize, line: usize, node: usize| {
            let (row, column) = row_and_column(line, node);
            change.values[change.at(field, row, column)]
        };
        for line in 0..self.lines.count() {
            let flanks = self.lines.flanks(line);
            for node in 0..self.lines.len() {
                let mut sum = 0.0;
                self.for_each_weight(line, node, |field, other, weight| sum += weight * at(field, line, other));
                if let Some(([below, above], inverse)) = flanks {
                    self.for_each_weight_from(self.lines.fields.len(), line, node, |field, other, weight| {
                        sum += weight * inverse * (at(field, above, other) - at(field, below, other));
                    });
                }
                let (row, column) = row_and_column(line, node);
                out.row_mut(plane, row)[column] = sum;
            }
        }
    }
}

#[inline]
fn neighbour(lines: &Lines, node: usize, offset: isize) -> Option<usize> {
    let (index, count) = (node as isize + offset, lines.len() as isize);
    match index {
        _ if (0..count).contains(&index) => Some(index as usize),
        _ => lines.is_periodic().then(|| index.rem_euclid(count) as usize),
    }
}
