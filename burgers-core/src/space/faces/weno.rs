//! `f_x` by fifth-order WENO on local Lax-Friedrichs splitting.

use burgers_ir::{Differentiated, Point, Tape};

use super::{Formula, LineOperator, Lines, partial_by};
use crate::eval::{Binding, Pass};
use crate::grid::layout::Planes;
use crate::simd::vector::bounds;
use crate::simd::{Level, level, with_simd};
use crate::space::reconstruct::{Dual, PAD, weno_fluxes};

/// Bounds the wave speed over all the states between two, since a flux that is not convex can be slow at both.
pub struct SpeedBetween {
    speed: Tape,
    parameters: Vec<f64>,
    nodes: Vec<f64>,
}

impl SpeedBetween {
    pub fn new(speed: &Tape, binding: Binding<'_>) -> Self {
        Self { speed: speed.clone(), parameters: binding.parameters.to_vec(), nodes: vec![0.0; speed.ops.len()] }
    }

    /// Raises `speeds` at the faces where some field jumps by more than a small share of its range.
    pub fn raise(&mut self, lines: &Lines, t: f64, nodal: &Planes, line: usize, speeds: &mut [f64]) {
        const JUMP: f64 = 0.05;
        const SAMPLES: usize = 12;
        const PART: usize = 32;
        for slot in 0..lines.fields.len() {
            let u = nodal.row(slot, line);
            let [low, high] = bounds(u);
            let is_jump = |below: f64, above: f64| (above - below).abs() > JUMP * (high - low);
            for (part, speeds) in speeds.chunks_mut(PART).enumerate() {
                // Most parts of a line are calm, which vector instructions can tell.
                let nodes = u.get((part * PART).wrapping_sub(1)..(part + 1) * PART);
                if nodes.is_some_and(|u| !u.iter().zip(&u[1..]).fold(false, |any, (&a, &b)| any | is_jump(a, b))) {
                    continue;
                }
                for (face, speed) in (part * PART..).zip(speeds) {
                    let (below, above) = lines.beside(face);
                    if !is_jump(u[below], u[above]) {
                        continue;
                    }
                    let x = lines.position(line, lines.faces[face]);
                    for share in (1..SAMPLES).map(|k| k as f64 / SAMPLES as f64) {
                        let state = |jet: burgers_ir::Jet| {
                            let u = nodal.row(lines.slot(jet.as_field().expect("a speed reads fields")), line);
                            u[below] + share * (u[above] - u[below])
                        };
                        self.speed.run(Point { parameters: &self.parameters, t, x }, state, &mut self.nodes);
                        *speed = speed.max(self.nodes[self.speed.outputs[0]]);
                    }
                }
            }
        }
    }
}

/// A function of the fields at the nodes.
struct Part {
    values: Formula,
    partials: Formula,
    partial_of: Vec<Option<usize>>,
}

pub struct Weno {
    simd: Level,
    /// The flux, then the density.
    split: [Part; 2],
    node_speeds: Formula,
    between: SpeedBetween,
    face_speeds: Planes,
    /// The flux and the density, padded, and the flux on the faces.
    values: [Vec<f64>; 3],
    duals: [Vec<Dual>; 3],
}

impl Weno {
    pub fn new(
        density: &Differentiated,
        flux: &Differentiated,
        speed: &Tape,
        binding: Binding<'_>,
        lines: &Lines,
    ) -> Self {
        let (points, jets) = (lines.points(&lines.nodes.x), lines.jets());
        let part = |of: &Differentiated| Part {
            values: Formula::new(&of.values, binding, &points, &jets),
            partials: Formula::new(&of.partials, binding, &points, &jets),
            partial_of: jets.iter().map(|&jet| partial_by(of, jet)).collect(),
        };
        Self {
            simd: level(),
            split: [flux, density].map(part),
            node_speeds: Formula::new(speed, binding, &points, &jets),
            between: SpeedBetween::new(speed, binding),
            face_speeds: lines.points(&lines.faces).planes(1),
            values: [2 * PAD, 2 * PAD, 1].map(|more| vec![0.0; lines.len() + more]),
            duals: Default::default(),
        }
    }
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
        *speed = MARGIN * stencil.iter().fold(0.0, |fastest, &speed| if speed > fastest { speed } else { fastest });
    }
}

impl LineOperator for Weno {
    fn reach(&self) -> usize {
        5
    }

    fn apply(&mut self, lines: &Lines, pass: Pass, nodal: &Planes, out: &mut Planes) {
        let Pass::Value(t) = pass else { unreachable!("limited schemes refuse series") };
        self.split.iter_mut().for_each(|part| part.values.run(pass, nodal));
        self.node_speeds.run(pass, nodal);
        let (inner, inverse) = (PAD..PAD + lines.len(), lines.nodes.mean_spacing().recip());
        let [f, u, faces] = &mut self.values;
        with_simd!(self.simd, _simd => {
            for line in 0..lines.count() {
                let speeds = self.face_speeds.row_mut(0, line);
                fastest_nearby(lines, self.node_speeds.out.row(0, line), f, speeds);
                self.between.raise(lines, t, nodal, line, speeds);
                f[inner.clone()].copy_from_slice(self.split[0].values.out.row(0, line));
                u[inner.clone()].copy_from_slice(self.split[1].values.out.row(0, line));
                weno_fluxes(f, u, speeds, lines.ends, faces);
                for (out, pair) in out.row_mut(0, line).iter_mut().zip(faces.windows(2)) {
                    *out = (pair[1] - pair[0]) * inverse;
                }
            }
        })
    }

    fn linearize(&mut self, t: f64, nodal: &Planes) {
        for Part { partials, .. } in &mut self.split {
            partials.run(Pass::Value(t), nodal);
            partials.out.drop_non_finite();
        }
        self.duals.iter_mut().zip(&self.values).for_each(|(duals, values)| duals.resize(values.len(), Dual::default()));
    }

    /// The wave speeds are held fixed: they multiply a difference that is of the order of the error.
    fn derive(&mut self, lines: &Lines, _: &Planes, (line, slot): (usize, usize), seed: &[f64], out: &mut [f64]) {
        for (part, duals) in self.split.iter().zip(&mut self.duals) {
            let partial = part.partial_of[slot].map(|output| part.partials.out.row(output, line));
            for (node, (&value, &seed)) in part.values.out.row(0, line).iter().zip(seed).enumerate() {
                duals[PAD + node] = Dual { value, slope: partial.map_or(0.0, |partial| partial[node] * seed) };
            }
        }
        let [f, u, faces] = &mut self.duals;
        weno_fluxes(f, u, self.face_speeds.row(0, line), lines.ends, faces);
        let inverse = lines.nodes.mean_spacing().recip();
        out.iter_mut().zip(faces.windows(2)).for_each(|(out, pair)| *out = (pair[1].slope - pair[0].slope) * inverse);
    }
}
