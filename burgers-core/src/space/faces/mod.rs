//! Operators that work with values between the nodes: upwinded convection, and diffusion in conservative form.
//!
//! Each works line by line, on copies of the lines laid out as rows. Its Jacobian is found from a few directional
//! derivatives, by colouring the columns. It follows the branch that the limiters took, with the wave speeds frozen.

mod diffusive;
mod set;
mod slopes;
mod speeds;
mod upwind;
mod weno;

use burgers_ir::{Differentiated, Face, Jet, Tape};

pub use self::set::{FaceWalls, Faces, WallFlux};
use crate::eval::sweep::{Bank, Tap, View, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points};
use crate::grid::layout::Planes;
use crate::grid::{Grid, Nodes, Position, Shape, Spacing, order};
use crate::method::Space;
use crate::space::reconstruct::Ends;

/// The lines along one axis.
struct Lines {
    axis: usize,
    /// Of the grid.
    shape: Shape,
    nodes: Nodes,
    ends: Ends,
    faces: Vec<f64>,
    /// The reciprocal of the distance between the faces of each node.
    inverse_widths: Vec<f64>,
    /// The other axes.
    across: Vec<(usize, Nodes)>,
    /// The fields that the operator reads. Their places here are their slots.
    fields: Vec<usize>,
    /// Along how many of the other axes it reads their slopes too: none, or all. Each takes as many slots again.
    crossed: usize,
    /// How many fields the system has: see [`Shared::nodal`].
    stored_fields: usize,
    /// By side, the flux on the wall where it is given.
    wall_fluxes: [Option<Formula>; 2],
}

impl Lines {
    fn new(grid: &Grid, axis: usize, ends: Ends, stored_fields: usize, jets: impl Iterator<Item = Jet>) -> Self {
        let jets: Vec<Jet> = jets.collect();
        let mut fields: Vec<usize> = jets.iter().filter_map(|jet| jet.as_field()).collect();
        fields.sort_unstable();
        fields.dedup();
        let nodes = grid[axis].clone();
        let across: Vec<_> = grid.shape().other_axes(axis).map(|other| (other, grid[other].clone())).collect();
        let mut faces = nodes.faces();
        if nodes.period.is_some() {
            // The first face is the last, and its flux must be the same whatever the coefficients do beyond the range.
            faces[0] = faces[nodes.x.len()];
        }
        let reads_across = jets.iter().any(|jet| !order::is_along(jet.order, axis));
        Self {
            axis,
            shape: grid.shape(),
            ends,
            faces,
            inverse_widths: nodes.weights().iter().map(|width| width.recip()).collect(),
            crossed: if reads_across { across.len() } else { 0 },
            nodes,
            across,
            fields,
            stored_fields,
            wall_fluxes: [None, None],
        }
    }

    fn give_wall_flux(&mut self, side: usize, value: &Tape, binding: Binding<'_>, grid: &Grid) {
        self.wall_fluxes[side] = Some(Formula::new(value, binding, &Points::across(grid, self.axis), &[]));
    }

    fn len(&self) -> usize {
        self.nodes.x.len()
    }

    fn count(&self) -> usize {
        self.shape.lines(self.axis)
    }

    fn planes(&self) -> usize {
        self.fields.len() * (1 + self.crossed)
    }

    /// The lines on the two sides of one along the other axis numbered `way`, or itself at a wall, and one over the
    /// distance between them.
    fn flanks(&self, line: usize, way: usize) -> ([usize; 2], f64) {
        let (axis, nodes) = &self.across[way];
        let (own, count) = (self.shape.line_origin(self.axis, line)[*axis], nodes.x.len() as isize);
        let step: usize = self.across[way + 1..].iter().map(|(_, later)| later.x.len()).product();
        let sides = [own - 1, own + 1];
        let sides = if nodes.period.is_some() { sides } else { sides.map(|side| side.clamp(0, count - 1)) };
        let lines = sides.map(|side| line.wrapping_add_signed((side.rem_euclid(count) - own) * step as isize));
        (lines, (nodes.position(sides[1]) - nodes.position(sides[0])).recip())
    }

    /// How these lines are spaced among the grid's rows, and the distance from a node to the next on one.
    fn among(&self, rows: Spacing) -> (Spacing, usize) {
        let strides = rows.strides(self.shape);
        (Spacing::of_lines(self.shape, strides, self.axis), strides[self.axis])
    }

    fn is_periodic(&self) -> bool {
        self.nodes.period.is_some()
    }

    fn points<'a>(&'a self, along: &'a [f64]) -> Points<'a> {
        Points::tensor(self.across.iter().map(|(axis, nodes)| (*axis, &nodes.x[..])).chain([(self.axis, along)]))
    }

    /// The position at `x` on a line.
    fn position(&self, line: usize, x: f64) -> Position {
        let (mut position, origin) = (Position::default(), self.shape.line_origin(self.axis, line));
        self.across.iter().for_each(|(axis, nodes)| position[*axis] = nodes.x[origin[*axis] as usize]);
        position[self.axis] = x;
        position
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

    /// Of the fluxes on the faces of a `line`, or with `None` of their changes.
    fn divergence(&self, line: Option<usize>, flux: impl Fn(usize) -> f64, out: &mut [f64]) {
        for (node, (out, inverse)) in out.iter_mut().zip(&self.inverse_widths).enumerate() {
            *out = (flux(node + 1) - flux(node)) * inverse;
        }
        self.hold_wall_fluxes(line, flux, out);
    }

    /// Where a wall's flux is given, its node stands for the half cell between that and the next face.
    #[inline(always)]
    fn hold_wall_fluxes(&self, line: Option<usize>, flux: impl Fn(usize) -> f64, out: &mut [f64]) {
        let (last, given) = (self.len() - 1, |wall: &Formula| line.map_or(0.0, |line| wall.out.row(0, 0)[line]));
        if let Some(wall) = &self.wall_fluxes[0] {
            out[0] = (flux(1) - given(wall)) * self.inverse_widths[0];
        }
        if let Some(wall) = &self.wall_fluxes[1] {
            out[last] = (given(wall) - flux(last)) * self.inverse_widths[last];
        }
    }
}

/// What the operators along one axis have in common at a state.
#[derive(Clone, Copy)]
struct Shared<'a> {
    /// A row per line, and a plane for each of the system's fields. Their slopes across the lines follow, if any is read.
    nodal: &'a Planes,
    speeds: Option<&'a Planes>,
}

impl<'a> Shared<'a> {
    /// The bound on the wave speed at each face of a line.
    #[inline]
    fn speeds(self, line: usize) -> &'a [f64] {
        self.speeds.expect("the operator was given its speeds").row(0, line)
    }
}

/// Copies `rows` by `columns` values to their transposed places. Each slice comes with its pitch.
fn transpose((from, from_pitch): (&[f64], usize), (to, to_pitch): (&mut [f64], usize), [rows, columns]: [usize; 2]) {
    const TILE: usize = 8;
    let whole = rows / TILE * TILE;
    for first in (0..whole).step_by(TILE) {
        let sources: [&[f64]; TILE] = std::array::from_fn(|k| &from[(first + k) * from_pitch..][..columns]);
        for column in 0..columns {
            let target = &mut to[column * to_pitch + first..][..TILE];
            target.iter_mut().zip(sources).for_each(|(target, source)| *target = source[column]);
        }
    }
    for row in whole..rows {
        (0..columns).for_each(|column| to[column * to_pitch + row] = from[row * from_pitch + column]);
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

    /// One that reads [`Shared::nodal`].
    fn at_nodes(tape: &Tape, binding: Binding<'_>, lines: &Lines) -> Self {
        let (points, tap) = (lines.points(&lines.nodes.x), |jet| Tap { bank: Bank::Prepared, ..Tap::source(jet) });
        Self { evaluator: Evaluator::new(tape, binding, &points, tap), out: points.planes(tape.outputs.len()) }
    }

    fn run(&mut self, pass: Pass, inputs: &Planes) {
        self.evaluator.run(pass, &prepared(inputs), self.out.sink());
    }
}

pub fn axis_of(face: &Face) -> usize {
    let (Face::Diffusive { axis, .. }
    | Face::Convective { axis, .. }
    | Face::MeanSlope { axis, .. }
    | Face::SlopeGap { axis, .. }) = face;
    *axis
}

/// The output of `flux.partials` that is the derivative by `jet`.
fn partial_by(flux: &Differentiated, jet: Jet) -> Option<usize> {
    flux.entries.iter().position(|entry| entry.jet == jet)
}

trait LineOperator: Send {
    /// How many nodes to each side a result can depend on.
    fn reach(&self) -> usize;
    /// `out` has one plane, with a row per line.
    fn apply(&mut self, lines: &Lines, pass: Pass, shared: Shared<'_>, out: &mut Planes);
    /// Prepares [`LineOperator::derive`] about the values last applied to.
    fn linearize(&mut self, t: f64, shared: Shared<'_>);
    /// The change of one line's result when the field in `slot` changes by `seed`.
    fn derive(&mut self, lines: &Lines, shared: Shared<'_>, place: (usize, usize), seed: &[f64], out: &mut [f64]);
}

pub struct FaceOperator {
    pub axis: usize,
    lines: Lines,
    operator: Box<dyn LineOperator>,
    result: Planes,
    /// The Jacobian, with a plane for each field and offset; then a seed and its response.
    rows: Option<(Planes, [Vec<f64>; 2])>,
}

impl FaceOperator {
    fn new(face: &Face, space: Space, binding: Binding<'_>, lines: Lines) -> Self {
        let operator: Box<dyn LineOperator> = match face {
            Face::Diffusive { flux, .. } => Box::new(diffusive::Diffusive::new(flux, binding, &lines)),
            Face::Convective { density, flux, .. } if space == Space::Weno5 => {
                Box::new(weno::Weno::new(density, flux, binding, &lines))
            }
            Face::Convective { density, flux, speed, .. } => {
                Box::new(upwind::Upwind::new(density, flux, speed, binding, &lines))
            }
            Face::MeanSlope { .. } => Box::new(slopes::Slopes::new(space, 0.5, &lines)),
            Face::SlopeGap { .. } => Box::new(slopes::Slopes::new(space, -0.5, &lines)),
        };
        let result = lines.points(&lines.nodes.x).planes(1);
        Self { axis: lines.axis, lines, operator, result, rows: None }
    }

    pub fn reach(&self) -> usize {
        self.operator.reach()
    }

    fn apply(&mut self, pass: Pass, shared: Shared<'_>, out: &mut Planes, plane: usize) {
        self.lines.wall_fluxes.iter_mut().flatten().for_each(|wall| wall.run(pass, shared.nodal));
        self.operator.apply(&self.lines, pass, shared, &mut self.result);
        let (lines, [from, to]) = (&self.lines, [self.result.layout, out.layout]);
        if lines.shape.is_along_rows(lines.axis) {
            (0..lines.count()).for_each(|line| out.row_mut(plane, line).copy_from_slice(self.result.row(0, line)));
        } else {
            let (spacing, step) = lines.among(to.row_spacing());
            for first in (0..lines.count()).step_by(spacing.run()) {
                let to = (&mut out[to.row_start(plane, 0) + spacing.offset(first)..], step);
                transpose((&self.result[from.row_start(0, first)..], from.pitch()), to, [spacing.run(), lines.len()]);
            }
        }
    }

    fn linearize(&mut self, t: f64, shared: Shared<'_>) {
        self.operator.linearize(t, shared);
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
                self.operator.derive(lines, shared, (line, slot), seed, response);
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

    /// What the Jacobian makes of half the square of the distance from a node, in the mean over the inner nodes.
    pub fn mean_diffusivity(&self, field: usize) -> f64 {
        let (lines, x, mut sum) = (&self.lines, &self.lines.nodes.x, 0.0);
        for (line, node) in (0..lines.count()).flat_map(|line| (1..x.len() - 1).map(move |node| (line, node))) {
            self.for_each_weight(line, node, |own, other, weight| {
                if own == field && other.abs_diff(node) <= self.reach() {
                    sum += 0.5 * weight * (x[other] - x[node]).powi(2);
                }
            });
        }
        sum / (lines.count() * (x.len() - 2)) as f64
    }

    /// The Jacobian times `change`.
    pub fn tangent(&self, change: View<'_>, out: &mut Planes, plane: usize) {
        let (lines, layout) = (&self.lines, out.layout);
        let ((from, from_step), (to, to_step)) = (lines.among(change.rows), lines.among(layout.row_spacing()));
        let at = |field: usize, offset: usize, node: usize| {
            change.values[change.row_start(field, 0) + offset + node * from_step]
        };
        for line in 0..lines.count() {
            let (own, out) = (from.offset(line), &mut out[layout.row_start(plane, 0) + to.offset(line)..]);
            for node in 0..lines.len() {
                let mut sum = 0.0;
                self.for_each_weight(line, node, |field, other, weight| sum += weight * at(field, own, other));
                out[node * to_step] = sum;
            }
            for way in 0..lines.crossed {
                let (flanks, inverse) = lines.flanks(line, way);
                let [below, above] = flanks.map(|flank| from.offset(flank));
                for node in 0..lines.len() {
                    self.for_each_weight_from((1 + way) * lines.fields.len(), line, node, |field, other, weight| {
                        out[node * to_step] += weight * inverse * (at(field, above, other) - at(field, below, other));
                    });
                }
            }
        }
    }
}

fn neighbour(lines: &Lines, node: usize, offset: isize) -> Option<usize> {
    let (index, count) = (node as isize + offset, lines.len() as isize);
    match index {
        _ if (0..count).contains(&index) => Some(index as usize),
        _ => lines.is_periodic().then(|| index.rem_euclid(count) as usize),
    }
}
