//! `f_x` from van Leer's states: Engquist and Osher's flux for one field, local Lax-Friedrichs for several.

use burgers_ir::{Differentiated, Op, Tape, TapeBuilder};

use super::{Formula, LineOperator, Lines, Shared, partial_by};
use crate::eval::{Binding, Pass};
use crate::grid::layout::Planes;
use crate::space::reconstruct::{Dual, Real, van_leer};

/// The outputs of the formula at a state: the flux, the density, the bound on the speed, then the partial derivatives.
const FLUX: usize = 0;
const DENSITY: usize = 1;
const SPEED: usize = 2;
const PARTIALS: usize = 3;

pub struct Upwind {
    /// The output that holds `f'`, if the density is a field and the flux reads that alone.
    scalar_speed: Option<usize>,
    /// The left state, the right one, and their mean, each with the formula there.
    states: [(Planes, Formula); 3],
    /// For each field, the outputs that are the derivatives of the flux and of the density.
    partial_of: Vec<[Option<usize>; 2]>,
    /// By slot, whether the density reads that field.
    is_in_density: Vec<bool>,
    face_speeds: Planes,
    fluxes: Vec<f64>,
    duals: [Vec<Dual>; 3],
}

impl Upwind {
    pub fn new(
        density: &Differentiated,
        flux: &Differentiated,
        speed: &Tape,
        binding: Binding<'_>,
        lines: &Lines,
    ) -> Self {
        let (points, jets) = (lines.points(&lines.faces), lines.jets());
        let mut builder = TapeBuilder::default();
        let outputs = [&flux.values, &density.values, speed, &flux.partials, &density.partials]
            .map(|tape| builder.append(tape))
            .concat();
        let tape = builder.finish(&outputs);
        let partials_by = |jet| {
            [(flux, PARTIALS), (density, PARTIALS + flux.entries.len())]
                .map(|(of, first)| Some(first + partial_by(of, jet)?))
        };
        Self {
            scalar_speed: partials_by(jets[0])[0].filter(|_| is_scalar(density, lines)),
            states: std::array::from_fn(|_| (points.planes(jets.len()), Formula::new(&tape, binding, &points, &jets))),
            partial_of: jets.iter().copied().map(partials_by).collect(),
            is_in_density: jets.iter().map(|&jet| partial_by(density, jet).is_some()).collect(),
            face_speeds: points.planes(1),
            fluxes: vec![0.0; lines.faces.len()],
            duals: Default::default(),
        }
    }

    fn output(&self, state: usize, output: usize, line: usize) -> &[f64] {
        self.states[state].1.out.row(output, line)
    }
}

/// Whether the density is a field, and the operator reads no other.
pub fn is_scalar(density: &Differentiated, lines: &Lines) -> bool {
    matches!(lines.jets()[..], [field] if density.values.ops == [Op::Jet(field)])
}

/// The states on the two sides of each face. The density has no slope in the cell of a wall whose flux is given, or more
/// could leave that cell than it holds.
#[inline(always)]
fn reconstruct<R: Real>(lines: &Lines, is_in_density: bool, u: &[R], left: &mut [R], right: &mut [R]) {
    van_leer(&lines.nodes, u, left, right);
    let (is_flat, last) = (lines.wall_fluxes.each_ref().map(|flux| flux.is_some() && is_in_density), u.len() - 1);
    if is_flat[0] {
        left[1] = u[0];
    }
    if is_flat[1] {
        right[last] = u[last];
    }
}

/// The mean of the positive part of a straight line from `a` to `b`.
fn positive_mean(a: f64, b: f64) -> f64 {
    match (a >= 0.0, b >= 0.0) {
        (true, true) => 0.5 * (a + b),
        (false, false) => 0.0,
        _ => 0.5 * a.max(b).powi(2) / (a - b).abs(),
    }
}

/// `f(l) + ∫ min(f', 0)` from `l` to `r`, with `f'` taken as straight on each half. What that leaves unexplained of
/// `f(r) - f(l)` is shared out, so that the flux is exactly `f(l)` or `f(r)` where all waves run one way.
fn engquist_osher(jump: f64, [f_left, f_right]: [f64; 2], [left, middle, right]: [f64; 3]) -> f64 {
    let forward = 0.5 * (positive_mean(left, middle) + positive_mean(middle, right));
    let backward = 0.5 * (positive_mean(-left, -middle) + positive_mean(-middle, -right));
    if backward == 0.0 {
        return f_left;
    }
    let unexplained = f_right - f_left - jump * (forward - backward);
    f_left - jump * backward + unexplained * backward / (forward + backward)
}

impl LineOperator for Upwind {
    fn reach(&self) -> usize {
        2
    }

    fn apply(&mut self, lines: &Lines, pass: Pass, shared: Shared<'_>, out: &mut Planes) {
        let [(left, _), (right, _), (middle, _)] = &mut self.states;
        for (line, slot) in (0..lines.count()).flat_map(|line| (0..lines.fields.len()).map(move |slot| (line, slot))) {
            let u = shared.nodal.row(lines.fields[slot], line);
            reconstruct(lines, self.is_in_density[slot], u, left.row_mut(slot, line), right.row_mut(slot, line));
        }
        middle.iter_mut().zip(left.iter().zip(right.iter())).for_each(|(mean, (l, r))| *mean = 0.5 * (l + r));
        self.states.iter_mut().for_each(|(state, formula)| formula.run(pass, state));
        let mut fluxes = std::mem::take(&mut self.fluxes);
        for line in 0..lines.count() {
            if self.scalar_speed.is_none() {
                let speeds = self.face_speeds.row_mut(0, line);
                let [left, right] = [0, 1].map(|state| self.states[state].1.out.row(SPEED, line));
                for (face, (speed, between)) in speeds.iter_mut().zip(shared.speeds(line)).enumerate() {
                    *speed = left[face].max(right[face]).max(*between);
                }
            }
            let [l, r] = [0, 1].map(|state| self.output(state, DENSITY, line));
            let [f_left, f_right] = [0, 1].map(|state| self.output(state, FLUX, line));
            let slopes = self.scalar_speed.map(|output| [0, 2, 1].map(|state| self.output(state, output, line)));
            let speeds = self.face_speeds.row(0, line);
            for (face, flux) in fluxes.iter_mut().enumerate() {
                let (jump, f) = (r[face] - l[face], [f_left[face], f_right[face]]);
                *flux = match slopes {
                    Some(slopes) => engquist_osher(jump, f, slopes.map(|slope| slope[face])),
                    None => 0.5 * (f[0] + f[1] - speeds[face] * jump),
                };
            }
            lines.divergence(Some(line), |face| fluxes[face], out.row_mut(0, line));
        }
        self.fluxes = fluxes;
    }

    fn linearize(&mut self, _: f64, _: Shared<'_>) {
        self.duals.iter_mut().for_each(|line| line.resize(self.fluxes.len(), Dual::default()));
    }

    fn derive(
        &mut self,
        lines: &Lines,
        shared: Shared<'_>,
        (line, slot): (usize, usize),
        seed: &[f64],
        out: &mut [f64],
    ) {
        let [u, left, right] = &mut self.duals;
        for ((dual, &value), &slope) in u.iter_mut().zip(shared.nodal.row(lines.fields[slot], line)).zip(seed) {
            *dual = Dual { value, slope };
        }
        reconstruct(lines, self.is_in_density[slot], &u[..lines.len()], left, right);
        let partials = self.partial_of[slot]
            .map(|output| output.map(|output| [0, 1].map(|state| self.output(state, output, line))));
        let (scalar, speeds) = (self.scalar_speed.is_some(), self.face_speeds.row(0, line));
        let change = |face: usize| {
            let [[at_left, at_right], density] =
                partials.map(|of| of.map_or([0.0; 2], |sides| sides.map(|side| side[face])));
            let (by_left, by_right) = match scalar {
                true => (at_left.max(0.0), at_right.min(0.0)),
                false => (0.5 * (at_left + speeds[face] * density[0]), 0.5 * (at_right - speeds[face] * density[1])),
            };
            by_left * self.duals[1][face].slope + by_right * self.duals[2][face].slope
        };
        lines.divergence(None, change, out);
    }
}
