//! `H_x` for a flux that holds first derivatives, from its values on the faces. Second order, and conservative.

use burgers_ir::{Differentiated, Jet};

use super::{Formula, LineOperator, Lines, Shared, partial_by};
use crate::breaks::piecewise::Piecewise;
use crate::eval::{Binding, Pass};
use crate::grid::layout::Planes;
use crate::grid::order;

pub struct Diffusive {
    /// The flux is the mean over these.
    stations: Vec<Station>,
    /// The output of `partials` for each plane of `states`.
    partial_of: Vec<Option<usize>>,
    /// One over the distance from each node to the next.
    inverse_spacings: Vec<f64>,
    /// The fluxes on one line.
    fluxes: Vec<f64>,
}

/// The flux at one state between those of two neighbouring nodes.
struct Station {
    /// From their mean, as a share of their difference.
    offset: f64,
    /// On the faces: each field's value, then each field's slope, and then any slopes across the lines.
    states: Planes,
    flux: Formula,
    partials: Formula,
}

impl Diffusive {
    pub fn new(flux: &Differentiated, binding: Binding<'_>, lines: &Lines) -> Self {
        let mut jets = lines.jets();
        let across = lines.across.iter().take(lines.crossed).map(|(axis, _)| *axis);
        for axis in [lines.axis].into_iter().chain(across) {
            jets.extend(lines.fields.iter().map(|&field| Jet::field(field, order::along(axis, 1))));
        }
        let points = lines.points(&lines.faces);
        let formula = |tape| {
            let mut formula = Formula::new(tape, binding, &points, &jets);
            take_harmonic_means(&mut formula, binding, lines);
            formula
        };
        let station = |&offset: &f64| Station {
            offset,
            states: points.planes(jets.len()),
            flux: formula(&flux.values),
            partials: formula(&flux.partials),
        };
        // At the mean alone `u^2*u_x` is zero across a jump from -1 to 1, which would then stand for ever. Gauss's two
        // points integrate a coefficient up to a cubic exactly.
        let gauss = 0.5 / 3.0_f64.sqrt();
        let offsets =
            if flux.values.jets().any(|jet| jet.order == order::VALUE) { &[-gauss, gauss][..] } else { &[0.0] };
        Self {
            stations: offsets.iter().map(station).collect(),
            inverse_spacings: lines.nodes.x.windows(2).map(|pair| (pair[1] - pair[0]).recip()).collect(),
            fluxes: vec![0.0; lines.len() + 1],
            partial_of: jets.iter().map(|&jet| partial_by(flux, jet)).collect(),
        }
    }
}

/// Between two nodes the flux is nearly constant, so the resistances of the materials there add up.
fn take_harmonic_means(formula: &mut Formula, binding: Binding<'_>, lines: &Lines) {
    let (tape, profiles) = formula.evaluator.profiles_mut();
    let periods = std::array::from_fn(|axis| {
        lines.nodes.period.filter(|_| axis == lines.axis).map(|period| (lines.nodes.x[0], period))
    });
    for (plane, &output) in tape.outputs.iter().enumerate() {
        let profile = tape.extract(&[output]);
        let Some(mut profile) = Piecewise::new(&profile, binding.parameters, f64::NAN, periods) else { continue };
        for line in 0..lines.count() {
            let inner = if lines.is_periodic() { 0..=lines.len() } else { 1..=lines.len() - 1 };
            for face in inner {
                let point = lines.position(line, lines.nodes.position(face as isize - 1));
                let end = lines.nodes.position(face as isize);
                if let Some(mean) = profile.harmonic_mean(point, lines.axis, end) {
                    profiles.row_mut(plane, line)[face] = mean;
                }
            }
        }
    }
}

/// The value and the slope of `u` on a face. On a wall the slope is that of the first interval.
#[inline]
fn state(lines: &Lines, u: &[f64], face: usize, offset: f64) -> (f64, f64) {
    let (below, above) = lines.beside(face);
    let inner = if below == above { face.clamp(1, lines.len() - 1) } else { face };
    let (from, to) = lines.beside(inner);
    let width = lines.nodes.position(inner as isize) - lines.nodes.position(inner as isize - 1);
    ((0.5 - offset) * u[below] + (0.5 + offset) * u[above], (u[to] - u[from]) / width)
}

impl LineOperator for Diffusive {
    fn reach(&self) -> usize {
        1
    }

    fn apply(&mut self, lines: &Lines, pass: Pass, shared: Shared<'_>, out: &mut Planes) {
        let (slots, weight) = (lines.fields.len(), (self.stations.len() as f64).recip());
        for Station { offset, states, flux, .. } in &mut self.stations {
            for (line, slot) in (0..lines.count()).flat_map(|line| (0..slots).map(move |slot| (line, slot))) {
                let u = shared.nodal.row(lines.fields[slot], line);
                let rows = [slot, slots + slot].map(|plane| states.layout.row(plane, line));
                let [values, slopes] = states.get_disjoint_mut(rows).expect("planes do not overlap");
                for face in [0, lines.len()] {
                    (values[face], slopes[face]) = state(lines, u, face, *offset);
                }
                let inner = values[1..].iter_mut().zip(&mut slopes[1..]).zip(u.iter().zip(&u[1..]));
                for (((value, slope), (below, above)), inverse) in inner.zip(&self.inverse_spacings) {
                    (*value, *slope) = ((0.5 - *offset) * below + (0.5 + *offset) * above, (above - below) * inverse);
                }
                for way in 0..lines.crossed {
                    let (across, means) = (
                        shared.nodal.row((1 + way) * lines.stored_fields + lines.fields[slot], line),
                        states.row_mut((2 + way) * slots + slot, line),
                    );
                    [0, lines.len()].into_iter().for_each(|face| means[face] = state(lines, across, face, 0.0).0);
                    means[1..]
                        .iter_mut()
                        .zip(across.iter().zip(&across[1..]))
                        .for_each(|(mean, (a, b))| *mean = 0.5 * (a + b));
                }
            }
            flux.run(pass, states);
        }
        for line in 0..lines.count() {
            self.fluxes.fill(0.0);
            for station in &self.stations {
                self.fluxes.iter_mut().zip(station.flux.out.row(0, line)).for_each(|(sum, flux)| *sum += weight * flux);
            }
            lines.divergence(Some(line), |face| self.fluxes[face], out.row_mut(0, line));
        }
    }

    fn linearize(&mut self, t: f64, _: Shared<'_>) {
        for Station { states, partials, .. } in &mut self.stations {
            partials.run(Pass::Value(t), states);
            partials.out.drop_non_finite();
        }
    }

    fn derive(&mut self, lines: &Lines, _: Shared<'_>, (line, slot): (usize, usize), seed: &[f64], out: &mut [f64]) {
        let (slots, is_across) = (lines.fields.len(), slot >= lines.fields.len());
        let outputs = if is_across {
            [self.partial_of[slots + slot], None]
        } else {
            [slot, slots + slot].map(|plane| self.partial_of[plane])
        };
        let change_at = |station: &Station, face: usize| {
            let [by_value, by_slope] =
                outputs.map(|output| output.map_or(0.0, |output| station.partials.out.row(output, line)[face]));
            let (value, slope) = state(lines, seed, face, if is_across { 0.0 } else { station.offset });
            by_value * value + by_slope * slope
        };
        let weight = (self.stations.len() as f64).recip();
        lines.divergence(
            None,
            |face| weight * self.stations.iter().map(|station| change_at(station, face)).sum::<f64>(),
            out,
        );
    }
}
