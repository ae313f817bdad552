//! Open walls of first-order systems, after Thompson: waves leave, and those that would enter carry no slope.
//!
//! At such a wall the rate is split into what crosses the wall and the rest. The first part is projected onto the
//! outgoing characteristics of the wall's own state, so the number of incoming ones may change from moment to moment.

use burgers_ir::{Entry, Face, Jet, Point, Source, Tape};

use super::operator::{Operator, Parts};
use crate::eval::sweep::{Sink, View};
use crate::grid::layout::Layout;
use crate::grid::{Grid, Node, order};
use crate::linear::projector::Projector;
use crate::problem::Instance;
use crate::problem::imposed::OpenWall;
use crate::simd::Buffer;
use crate::simd::vector::max_abs;
use crate::space::faces::axis_of;

/// Wave speeds that change by this share within half a cell may belong to a shock.
const JUMP: f64 = 0.01;

struct Side {
    wall: OpenWall,
    nodes: Vec<Node>,
    /// The coefficients of the slopes across the wall, and the place of each in their matrix.
    coefficients: Tape,
    places: Vec<usize>,
    /// By node, that matrix as last seen there and half a cell inside, and the projector onto the incoming waves.
    matrices: Vec<f64>,
    incoming: Vec<f64>,
    /// By node and field, what the last rate lost.
    removed: Vec<f64>,
    projector: Projector,
    /// The projector of the state at a shock that has reached the wall.
    at_shock: Vec<f64>,
}

#[derive(Default)]
pub struct OpenWalls {
    sides: Vec<Side>,
    /// The rate without what crosses the walls of one axis.
    rest: Buffer,
    /// The values of a tape, and one matrix.
    values: Vec<f64>,
    matrix: Vec<f64>,
}

impl OpenWalls {
    pub fn new(walls: &[OpenWall], instance: &Instance, grid: &Grid, len: usize) -> Self {
        let pointwise = &instance.description.pointwise;
        let side = |wall: &OpenWall| {
            let (size, slot) = (wall.fields.len(), |field: usize| wall.fields.iter().position(|&own| own == field));
            let place = |(entry, &output): (&Entry, &usize)| {
                let place = slot(entry.output)? * size + slot(entry.jet.as_field()?)?;
                (entry.jet.order == order::along(wall.axis, 1)).then_some((place, output))
            };
            let (places, outputs): (Vec<_>, Vec<_>) =
                pointwise.entries.iter().zip(&pointwise.partials.outputs).filter_map(place).unzip();
            let nodes: Vec<Node> = grid.face(wall.axis, wall.side).collect();
            let [matrices, incoming, removed] =
                [2 * size * size, size * size, size].map(|each| vec![0.0; nodes.len() * each]);
            let (coefficients, projector) = (pointwise.partials.extract(&outputs), Projector::new(size));
            let at_shock = vec![0.0; size * size];
            Side { wall: wall.clone(), nodes, coefficients, places, matrices, incoming, removed, projector, at_shock }
        };
        let rest = if walls.is_empty() { Buffer::default() } else { Buffer::zeros(len) };
        Self { sides: walls.iter().map(side).collect(), rest, ..Self::default() }
    }

    /// The nominal seconds that they add to a rate, if the state changes at half of their nodes.
    pub fn cost(walls: &[OpenWall], grid: &Grid) -> f64 {
        let of_wall =
            |wall: &OpenWall| grid.shape().lines(wall.axis) as f64 * (50.0 + 25.0 * wall.fields.len().pow(2) as f64);
        1e-9 * walls.iter().map(of_wall).sum::<f64>()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.sides.is_empty()
    }

    /// Takes the incoming waves out of `rate`, which the operator has just found for the state `y`.
    pub fn remove_incoming(&mut self, operator: &mut Operator, parts: &Parts<'_>, t: f64, y: &[f64], rate: &mut [f64]) {
        let (layout, Self { sides, rest, values, matrix }) = (parts.scheme.layout, self);
        for sides in sides.chunk_by_mut(|a, b| a.wall.axis == b.wall.axis) {
            let axis = sides[0].wall.axis;
            let nodes = sides.iter().flat_map(|side| side.nodes.iter().copied());
            let level = |face: usize, node: Node| {
                let face = &parts.form.faces[face];
                (axis_of(face) == axis).then(|| at_level_state(face, parts, t, y, node, values))
            };
            operator.apply_with_faces(t, View::new(&layout, y), Sink::new(&layout, rest), nodes, level);
            for side in sides {
                side.follow(parts, t, y, values, matrix);
                let (fields, size) = (&side.wall.fields, side.wall.fields.len());
                for (index, &node) in side.nodes.iter().enumerate() {
                    let crossing =
                        fields.iter().map(|&field| layout.at(field, node)).map(|slot| rate[slot] - rest[slot]);
                    for (row, removed) in
                        side.incoming[index * size * size..].chunks(size).zip(&mut side.removed[index * size..][..size])
                    {
                        *removed = row.iter().zip(crossing.clone()).map(|(share, part)| share * part).sum();
                    }
                }
            }
        }
        // Only now, since a corner belongs to two walls.
        for side in sides {
            let slots =
                side.nodes.iter().flat_map(|&node| side.wall.fields.iter().map(move |&field| layout.at(field, node)));
            slots.zip(&side.removed).for_each(|(slot, removed)| rate[slot] -= removed);
        }
    }

    /// The entries that the projection adds to the partial derivatives of a rate: a wall's fields share their faces.
    pub fn shared_entries(&self, parts: &Parts<'_>) -> Vec<Entry> {
        let (form, mut added) = (parts.form, Vec::new());
        for Side { wall, .. } in &self.sides {
            for jet in crossing_faces(parts, wall) {
                added.extend(wall.fields.iter().map(|&output| Entry { output, jet }));
            }
        }
        added.sort_unstable();
        added.dedup();
        added.retain(|entry| !form.rate.entries.contains(entry));
        added
    }

    /// Projects the partial derivatives that the operator has just found for the state `y`, with the projectors held fixed.
    pub fn project_partials(&mut self, operator: &mut Operator, parts: &Parts<'_>, t: f64, y: &[f64]) {
        let terms = operator.rate_terms_mut();
        for side in &mut self.sides {
            side.follow(parts, t, y, &mut self.values, &mut self.matrix);
            let (fields, size) = (&side.wall.fields, side.wall.fields.len());
            for jet in crossing_faces(parts, &side.wall) {
                let plane = |output: usize| {
                    terms.entries.iter().position(|entry| *entry == Entry { output, jet }).expect("the entry is shared")
                };
                for (&node, incoming) in side.nodes.iter().zip(side.incoming.chunks(size * size)) {
                    self.values.clear();
                    self.values.extend(fields.iter().map(|&field| terms.coefficients.get(plane(field), node)));
                    for ((&field, row), whole) in fields.iter().zip(incoming.chunks(size)).zip(&self.values) {
                        let part: f64 = row.iter().zip(&self.values).map(|(share, value)| share * value).sum();
                        terms.coefficients.set(plane(field), node, whole - part);
                    }
                }
            }
        }
    }
}

impl Side {
    /// Brings the projectors up to the state `y`.
    ///
    /// A shock leaves against a wave that points inwards at the wall's node, which would keep that node as it is. So the
    /// mean of the two outermost nodes decides where it has fewer incoming waves.
    fn follow(&mut self, parts: &Parts<'_>, t: f64, y: &[f64], values: &mut Vec<f64>, matrix: &mut Vec<f64>) {
        let (size, layout) = (self.wall.fields.len(), &parts.scheme.layout);
        let (area, inward) = (size * size, if self.wall.side == 0 { 1 } else { -1 });
        for ((&node, seen), incoming) in
            self.nodes.iter().zip(self.matrices.chunks_mut(2 * area)).zip(self.incoming.chunks_mut(area))
        {
            let point = Point { parameters: parts.binding.parameters, t, x: parts.grid.position(node) };
            matrix.clear();
            matrix.resize(2 * area, 0.0);
            let inner = layout.shape.neighbour(node, self.wall.axis, inward);
            for (matrix, other) in matrix.chunks_mut(area).zip([node, inner]) {
                let at = |jet, node| jet_at(parts.grid, layout, y, jet, node);
                self.coefficients.run(point, |jet| 0.5 * (at(jet, node) + at(jet, other)), values);
                let outputs = self.places.iter().zip(&self.coefficients.outputs);
                outputs.for_each(|(&place, &output)| matrix[place] = -(inward as f64) * values[output]);
            }
            if matrix[..] == *seen {
                continue;
            }
            seen.copy_from_slice(matrix);
            let (own, mean) = matrix.split_at_mut(area);
            let is_jump = own.iter().zip(&*mean).any(|(own, mean)| (own - mean).abs() > JUMP * max_abs(seen));
            self.projector.onto_positive(own, incoming);
            if is_jump {
                self.projector.onto_positive(mean, &mut self.at_shock);
                let waves = |projector: &[f64]| projector.iter().step_by(size + 1).sum::<f64>().round();
                if waves(&self.at_shock) < waves(incoming) {
                    incoming.copy_from_slice(&self.at_shock);
                }
            }
        }
    }
}

/// The faces across a wall that stand in the rates of its fields.
fn crossing_faces<'a>(parts: &'a Parts<'_>, wall: &'a OpenWall) -> impl Iterator<Item = Jet> + 'a {
    let jets = (0..parts.form.faces.len()).filter(|&face| axis_of(&parts.form.faces[face]) == wall.axis);
    let jets = jets.map(|face| Jet { source: Source::Face(face), order: order::VALUE });
    jets.filter(|&jet| {
        parts.form.rate.entries.iter().any(|entry| entry.jet == jet && wall.fields.contains(&entry.output))
    })
}

/// A value at a node, or a slope from its neighbours. A wave's speed reads nothing higher.
fn jet_at(grid: &Grid, layout: &Layout, y: &[f64], jet: Jet, node: Node) -> f64 {
    let at = |node: Node| y[layout.at(jet.as_field().expect("a coefficient reads fields"), node)];
    let Some(axis) = jet.order.iter().position(|&derivative| derivative > 0) else { return at(node) };
    let [below, above] = [-1, 1].map(|steps| layout.shape.neighbour(node, axis, steps));
    (at(above) - at(below)) / (grid.position(above)[axis] - grid.position(below)[axis])
}

/// What a face operator gives at a wall's node if the fields have no slope: the change of its flux with the place alone.
fn at_level_state(face: &Face, parts: &Parts<'_>, t: f64, y: &[f64], node: Node, values: &mut Vec<f64>) -> f64 {
    let Face::Convective { axis, flux, .. } = face else { return 0.0 };
    if !flux.values.ops.contains(&burgers_ir::Op::Coordinate(*axis)) {
        return 0.0;
    }
    let step = parts.grid[*axis].length() * if node[*axis] == 0 { 1e-5 } else { -1e-5 };
    let [at_wall, near, far] = [0.0, 1.0, 2.0].map(|steps| {
        let mut x = parts.grid.position(node);
        x[*axis] += steps * step;
        let point = Point { parameters: parts.binding.parameters, t, x };
        flux.values.run(point, |jet| jet_at(parts.grid, &parts.scheme.layout, y, jet, node), values);
        values[flux.values.outputs[0]]
    });
    (4.0 * (near - at_wall) - (far - at_wall)) / (2.0 * step)
}
