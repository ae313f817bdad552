//! What the equation's own dependence on time does at a wall.
//!
//! A source or a coefficient that changes moves the solution everywhere, and a wall holds it back. That acts as wall data
//! of the opposite sign would, even if the interior is back where it began by the next output.

use burgers_ir::{Jet, Point};

use super::Analysis;
use super::data::{Datum, Role};
use super::lengths::ImpliedLength;
use crate::breaks::cover::{Patch, TIME};
use crate::grid::{Position, order};
use crate::problem::imposed::Imposed;

/// Of each datum, the highest patches are sampled, at these shares of their time.
const MOST_PATCHES: usize = 8;
const MOMENTS: [f64; 3] = [0.17, 0.5, 0.94];
/// The step of a difference across the wall, as a share of the axis.
const STEP: f64 = 1e-6;
/// Allows for peaks between the samples.
const MARGIN: f64 = 4.0;

/// By how much a field's rate departs from that at the start.
pub(super) struct Forcing {
    /// At the wall, and its slope there.
    at_wall: [f64; 2],
    anywhere: f64,
    /// Those of the value and the slope in the condition.
    weights: [f64; 2],
    magnitude: f64,
}

impl Forcing {
    /// The height of a layer as a share of the field, for data that change by their whole size.
    pub fn share(&self, layer: &ImpliedLength) -> f64 {
        let [of_value, of_slope] = self.weights;
        let rate = (of_value * self.at_wall[0] + of_slope * self.at_wall[1]) / of_value.max(of_slope / layer.length);
        let share = MARGIN * rate / self.anywhere.max(self.magnitude / layer.time);
        if share.is_nan() { 0.0 } else { share.min(1.0) }
    }
}

impl Analysis<'_> {
    /// The parts of the equations that change in time.
    pub(super) fn timed_data(&self) -> impl Iterator<Item = &Datum> {
        self.given_data().iter().filter(|datum| datum.role == Role::Coefficient && datum.variables.contains(&TIME))
    }

    /// Of the field that a condition sets, or of its velocity. The fields are held as they start at the wall.
    pub(super) fn forcing(&self, imposed: &Imposed) -> Forcing {
        let (description, parameters, start) =
            (&*self.instance.description, &self.instance.parameters, self.domain.time[0]);
        let velocity = description.fields.iter().position(|field| field.velocity_of == Some(imposed.field));
        let (field, rates, stations) =
            (velocity.unwrap_or(imposed.field), &description.pointwise.values, self.stations(imposed));
        let held = |jet: Jet| self.initial_jet(jet, stations[0]).filter(|value| value.is_finite());
        let held: Vec<(Jet, f64)> = rates.jets().map(|jet| (jet, held(jet).unwrap_or(self.typical(jet)))).collect();
        let jet = |jet: Jet| held.iter().find(|(known, _)| *known == jet).map_or(self.typical(jet), |own| own.1);
        let departure = |t: f64, x: Position| {
            let [now, first] = [t, start].map(|t| rates.evaluate(Point { parameters, t, x }, jet)[field]);
            Some(now - first).filter(|gap| gap.is_finite()).unwrap_or(0.0)
        };

        let data = self.given_data();
        let of_source = |datum: &Datum| match datum.role {
            Role::Source { field: own, strength } if own == field => datum.cover.size * data[strength].cover.size,
            _ => 0.0,
        };
        let (mut anywhere, mut at_wall) = (data.iter().map(of_source).fold(0.0, f64::max), [0.0_f64; 2]);
        let step = STEP * self.domain.length(imposed.axis) * if imposed.side == 0 { 1.0 } else { -1.0 };
        for datum in self.timed_data() {
            let mut patches: Vec<&Patch> = datum.cover.patches.iter().collect();
            patches.sort_by(|a, b| b.range.magnitude().total_cmp(&a.range.magnitude()));
            for (patch, moment) in patches.iter().take(MOST_PATCHES).flat_map(|patch| MOMENTS.map(|at| (patch, at))) {
                let t = patch.region[TIME].at(moment);
                anywhere = anywhere.max(departure(t, std::array::from_fn(|axis| patch.region[axis].middle())).abs());
                for &x in &stations {
                    let (value, mut inside) = (departure(t, x), x);
                    inside[imposed.axis] += step;
                    at_wall =
                        [at_wall[0].max(value.abs()), at_wall[1].max(((departure(t, inside) - value) / step).abs())];
                }
            }
        }

        let residual = &imposed.condition.residual;
        let partials = residual.partials.evaluate(Point { parameters, t: start, x: stations[0] }, jet);
        let weights = [0, 1].map(|derivative| {
            let read = Jet::field(imposed.field, order::along(imposed.axis, derivative));
            residual.entries.iter().position(|entry| entry.jet == read).map_or(0.0, |entry| partials[entry].abs())
        });
        Forcing { at_wall, anywhere: anywhere.max(at_wall[0]), weights, magnitude: self.magnitudes[field] }
    }
}
