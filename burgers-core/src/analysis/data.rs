//! The scales of the given data in space and time: initial data, sources, coefficients and wall data.

use std::array::from_fn;
use std::cell::OnceCell;

use burgers_ir::{Condition, Dependence, Jet, Op, Point, Tape};

use super::Analysis;
use crate::breaks::cover::{Cover, Region, TIME, Wave, variables_of};
use crate::breaks::parts::{Source, given_parts, split_sources, with_fields_held};
use crate::breaks::step_caps::StepCaps;
use crate::breaks::switches::Switches;
use crate::grid::order;
use crate::math::enclosure::VARIABLES;

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Initial {
        field: usize,
    },
    /// The shape of a source, which is multiplied by the datum numbered `strength`.
    Source {
        field: usize,
        strength: usize,
    },
    /// Any other part of the equations.
    Coefficient,
    /// A part of the imposed condition with this number.
    Wall {
        condition: usize,
    },
}

/// One function of place and time.
pub struct Datum {
    pub role: Role,
    pub cover: Cover,
    pub variables: Vec<usize>,
    /// By patch and variable.
    waves: OnceCell<Vec<[Option<Wave>; VARIABLES]>>,
}

impl Datum {
    pub(super) fn new(role: Role, cover: Cover, variables: Vec<usize>) -> Self {
        Self { role, variables, cover, waves: OnceCell::new() }
    }

    pub fn waves(&self, parameters: &[f64]) -> &[[Option<Wave>; VARIABLES]] {
        let along = |patch, v| self.variables.contains(&v).then(|| self.cover.shortest_wave(parameters, patch, v))?;
        self.waves.get_or_init(|| self.cover.patches.iter().map(|patch| from_fn(|v| along(patch, v))).collect())
    }
}

/// What is worked out at first need.
#[derive(Default)]
pub(super) struct DataCache {
    initial: OnceCell<Vec<Datum>>,
    given: OnceCell<Vec<Datum>>,
    switches: OnceCell<Switches>,
    step_caps: OnceCell<StepCaps>,
}

impl Analysis<'_> {
    pub fn region(&self) -> Region {
        self.domain.region()
    }

    fn datum(&self, role: Role, tape: Tape, region: Region) -> Datum {
        let variables = variables_of(&tape, &region);
        // A wall's value is in the units of its field, so what is small beside the field is known.
        let held = if let Role::Wall { condition } = role {
            self.plan.imposed[condition].condition.fixed.as_ref()
        } else {
            None
        };
        let cover =
            Cover::new(tape, &self.instance.parameters, region, held.map_or(0.0, |held| self.magnitudes[held.field]));
        Datum::new(role, cover, variables)
    }

    /// A value of a jet that is of its field's size, and of no special significance.
    pub(super) fn typical(&self, jet: Jet) -> f64 {
        let magnitude = jet.as_field().map(|field| self.magnitudes[field]).filter(|&size| size > 0.0);
        0.618 * magnitude.unwrap_or(1.0) / self.domain.longest().powi(order::total(jet.order) as i32)
    }

    /// The initial data that are formulas of place.
    pub fn initial_data(&self) -> &[Datum] {
        let mut region = self.region();
        region[TIME].high = region[TIME].low;
        let of_field = |field: usize| {
            let formula = self.instance.initial_formula(field).filter(|formula| formula.dependence().space)?;
            Some(self.datum(Role::Initial { field }, formula.clone(), region))
        };
        self.data.initial.get_or_init(|| (0..self.magnitudes.len()).filter_map(of_field).collect())
    }

    /// The sources, coefficients and wall data.
    pub fn given_data(&self) -> &[Datum] {
        self.data.given.get_or_init(|| {
            let (description, region) = (&*self.instance.description, self.region());
            let varies = |on: Dependence| on.space || on.time;
            let mut data: Vec<Datum> = Vec::new();
            let mut add = |role: Role, tape: Tape| {
                let is_source = matches!(role, Role::Source { .. });
                let known = data.iter().position(|datum| !is_source && datum.role == role && datum.cover.tape == tape);
                known.unwrap_or_else(|| {
                    data.push(self.datum(role, tape, region));
                    data.len() - 1
                })
            };
            let mut tapes = Vec::new();
            if varies(description.pointwise.values.dependence()) {
                let (sources, rest) = split_sources(&description.pointwise.values);
                for Source { output, shape, strength } in sources {
                    let strength = add(Role::Coefficient, strength);
                    add(Role::Source { field: output, strength }, shape);
                }
                tapes.push((Role::Coefficient, rest));
            }
            tapes.extend(description.mass.iter().map(|mass| (Role::Coefficient, mass.coefficients.clone())));
            tapes.extend(description.stand_ins.iter().map(|own| (Role::Coefficient, own.body.values.clone())));
            for (condition, imposed) in self.plan.imposed.iter().enumerate() {
                let (role, Condition { residual, fixed, .. }) = (Role::Wall { condition }, &imposed.condition);
                match fixed {
                    _ if !varies(residual.values.dependence()) => {}
                    Some(fixed) => _ = add(role, fixed.value.clone()),
                    None => tapes.push((role, residual.values.clone())),
                }
            }
            for (role, tape) in tapes {
                for part in
                    given_parts(&tape, varies).into_iter().chain(with_fields_held(&tape, |jet| self.typical(jet)))
                {
                    add(role.clone(), part);
                }
            }
            data
        })
    }

    /// The times at which data switch, and so steps must end.
    pub fn switches(&self) -> &Switches {
        self.data.switches.get_or_init(|| {
            let (mut switches, point) =
                (Switches::default(), Point { parameters: &self.instance.parameters, ..Point::default() });
            self.formulas().for_each(|tape| switches.add(tape, point, Op::Time, self.domain.time));
            switches
        })
    }

    /// How long a step may be, and still see all that the data do between their switches.
    pub fn step_caps(&self) -> &StepCaps {
        self.data.step_caps.get_or_init(|| {
            let is_timed = self.formulas().any(|tape| tape.ops.contains(&Op::Time));
            let data = if is_timed { self.given_data() } else { &[] };
            let covers = data.iter().filter(|datum| datum.variables.contains(&TIME)).map(|datum| &datum.cover);
            StepCaps::new(covers, self.duration())
        })
    }

    /// The share by which the data change when a coordinate or the time is rounded. Every run has that error alike.
    pub fn rounding_of_data(&self) -> f64 {
        let of_datum = |datum: &Datum| {
            let (cover, mut steepest) = (&datum.cover, 0.0_f64);
            for (patch, waves) in cover.patches.iter().zip(datum.waves(&self.instance.parameters)) {
                for &variable in &datum.variables {
                    let span = patch.region[variable];
                    let mut note = |share: f64, scale: f64| steepest = steepest.max(share * span.magnitude() / scale);
                    waves[variable].into_iter().for_each(|wave| note(wave.amplitude / cover.size, wave.scale));
                    // A thin piece between two switches has a scale of a third of its width.
                    if cover.is_whole_piece(variable, span) {
                        note((patch.range.magnitude() / cover.size).min(1.0), span.width() / 3.0);
                    }
                }
            }
            steepest
        };
        let data = self.initial_data().iter().chain(self.given_data()).filter(|datum| !datum.variables.is_empty());
        // The place is rounded once where it is made, and once where it is used.
        2.0 * f64::EPSILON * data.map(of_datum).fold(0.0, f64::max)
    }

    /// A place where the search for features or switches reached the cap on its work.
    pub fn unexplored(&self) -> Option<Region> {
        let of_switches = self.switches().is_partial.then(|| self.region());
        of_switches
            .or_else(|| self.initial_data().iter().chain(self.given_data()).find_map(|datum| datum.cover.unexplored))
    }
}
