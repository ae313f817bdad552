//! A bound on the wave speed at each face. The equations of one system share it.

use burgers_ir::{Jet, Op, Tape};

use super::{Formula, Lines};
use crate::eval::sweep::{Region, prepared};
use crate::eval::{Binding, Pass, Points, with_inputs};
use crate::grid::layout::Planes;
use crate::grid::order;
use crate::simd::vector::bounds;
use crate::simd::{Level, level, with_simd};
use crate::space::reconstruct::PAD;

/// A field jumps where two neighbours differ by more than this share of its range.
const JUMP: f64 = 0.05;
/// The states looked at between the two sides of a jump.
const STATES: usize = 11;
/// The jumps whose states are evaluated together.
const BATCH: usize = 23;
/// The faces that are searched for jumps together.
const PART: usize = 32;

pub struct WaveSpeeds {
    simd: Level,
    lines: Lines,
    /// The speed at the nodes, for a scheme that needs the fastest of each face's stencil, and one padded line of it.
    at_nodes: Option<(Formula, Vec<f64>)>,
    /// The speed at the states of a batch, whose planes are the fields in slot order and then the coordinates.
    between: Formula,
    states: Planes,
    /// By slot, the least difference that is a jump.
    thresholds: Vec<f64>,
    /// The line and the face of each jump in the batch.
    jumps: Vec<(usize, usize)>,
    pub at_faces: Planes,
}

impl WaveSpeeds {
    /// `lines` reads the fields of `speed`. Without `of_stencils`, the speed is zero but at jumps.
    pub(super) fn new(speed: &Tape, binding: Binding<'_>, lines: Lines, of_stencils: bool) -> Self {
        let coordinate = |axis: usize| Jet::field(lines.stored_fields + axis, order::VALUE);
        let placeless =
            with_inputs(speed, |op| if let Op::Coordinate(axis) = op { Op::Jet(coordinate(axis)) } else { op });
        let inputs: Vec<Jet> = lines.jets().into_iter().chain((0..crate::grid::MAX_AXES).map(coordinate)).collect();
        let batch = Points::tensor([(0, &[0.0; BATCH * STATES][..])]);
        Self {
            simd: level(),
            at_nodes: of_stencils
                .then(|| (Formula::at_nodes(speed, binding, &lines), vec![0.0; lines.len() + 2 * PAD])),
            between: Formula::new(&placeless, binding, &batch, &inputs),
            states: batch.planes(inputs.len()),
            thresholds: vec![0.0; lines.fields.len()],
            jumps: Vec::with_capacity(BATCH),
            at_faces: lines.points(&lines.faces).planes(1),
            lines,
        }
    }

    pub fn update(&mut self, t: f64, nodal: &Planes) {
        match &mut self.at_nodes {
            Some((formula, padded)) => {
                formula.run(Pass::Value(t), nodal);
                with_simd!(self.simd, _simd => {
                    for line in 0..self.lines.count() {
                        fastest_nearby(&self.lines, formula.out.row(0, line), padded, self.at_faces.row_mut(0, line));
                    }
                });
            }
            None => self.at_faces.fill(0.0),
        }
        with_simd!(self.simd, _simd => self.raise_at_jumps(t, nodal));
    }

    /// A flux that is not convex can be slow on both sides of a jump, and fast between them.
    #[inline(always)]
    fn raise_at_jumps(&mut self, t: f64, nodal: &Planes) {
        let count = self.lines.len();
        for (threshold, &field) in self.thresholds.iter_mut().zip(&self.lines.fields) {
            let [mut low, mut high] = [f64::MAX, f64::MIN];
            for line in 0..self.lines.count() {
                let [least, most] = bounds(nodal.row(field, line));
                [low, high] = [low.min(least), high.max(most)];
            }
            *threshold = JUMP * (high - low);
        }
        for line in 0..self.lines.count() {
            for first in (1..count).step_by(PART) {
                let (end, mut found) = ((first + PART).min(count), 0_u32);
                for (&threshold, &field) in self.thresholds.iter().zip(&self.lines.fields) {
                    let u = &nodal.row(field, line)[first - 1..end];
                    let jumps = u.iter().zip(&u[1..]).map(|(below, above)| (above - below).abs() > threshold);
                    // Most parts of a line are calm, which vector instructions can tell.
                    if jumps.clone().fold(false, |any, is_jump| any | is_jump) {
                        found |= jumps.enumerate().fold(0, |bits, (k, is_jump)| bits | u32::from(is_jump) << k);
                    }
                }
                while found != 0 {
                    self.add_jump(t, nodal, (line, first + found.trailing_zeros() as usize));
                    found &= found - 1;
                }
            }
            let jumps_at_seam = |(&threshold, &field): (&f64, &usize)| {
                (nodal.row(field, line)[0] - nodal.row(field, line)[count - 1]).abs() > threshold
            };
            if self.lines.is_periodic() && self.thresholds.iter().zip(&self.lines.fields).any(jumps_at_seam) {
                [0, count].into_iter().for_each(|face| self.add_jump(t, nodal, (line, face)));
            }
        }
        self.finish_batch(t);
    }

    #[inline(always)]
    fn add_jump(&mut self, t: f64, nodal: &Planes, (line, face): (usize, usize)) {
        let (lines, first) = (&self.lines, self.jumps.len() * STATES);
        let (below, above) = lines.beside(face);
        for (slot, &field) in lines.fields.iter().enumerate() {
            let (u, states) = (nodal.row(field, line), &mut self.states.row_mut(slot, 0)[first..][..STATES]);
            let (start, step) = (u[below], (u[above] - u[below]) * (1.0 / (STATES + 1) as f64));
            states.iter_mut().enumerate().for_each(|(k, state)| *state = start + (k + 1) as f64 * step);
        }
        for (axis, x) in lines.position(line, lines.faces[face]).into_iter().enumerate() {
            self.states.row_mut(lines.fields.len() + axis, 0)[first..][..STATES].fill(x);
        }
        self.jumps.push((line, face));
        if self.jumps.len() == BATCH {
            self.finish_batch(t);
        }
    }

    fn finish_batch(&mut self, t: f64) {
        if self.jumps.is_empty() {
            return;
        }
        let (Formula { evaluator, out }, columns) = (&mut self.between, 0..self.jumps.len() * STATES);
        evaluator.run_on(Region { rows: 0..1, columns }, Pass::Value(t), &prepared(&self.states), out.sink());
        for ((line, face), speeds) in self.jumps.drain(..).zip(out.row(0, 0).chunks(STATES)) {
            let at_face = &mut self.at_faces.row_mut(0, line)[face];
            *at_face = fastest(*at_face, speeds);
        }
    }
}

#[inline(always)]
fn fastest(least: f64, speeds: &[f64]) -> f64 {
    speeds.iter().fold(least, |fastest, &speed| if speed > fastest { speed } else { fastest })
}

/// The fastest wave among the nodes of each face's stencil. `padded` is scratch space.
#[inline(always)]
fn fastest_nearby(lines: &Lines, at_nodes: &[f64], padded: &mut [f64], at_faces: &mut [f64]) {
    // With no margin the flux against the wind is flat to first order, which the weights mistake for roughness.
    const MARGIN: f64 = 1.2;
    let count = lines.len();
    padded[PAD..PAD + count].copy_from_slice(at_nodes);
    for ghost in 0..PAD {
        let (below, above) = if lines.is_periodic() { (count - PAD + ghost, ghost) } else { (0, count - 1) };
        (padded[ghost], padded[PAD + count + ghost]) = (at_nodes[below], at_nodes[above]);
    }
    for (speed, stencil) in at_faces.iter_mut().zip(padded.windows(2 * PAD)) {
        *speed = MARGIN * fastest(0.0, stencil);
    }
}
