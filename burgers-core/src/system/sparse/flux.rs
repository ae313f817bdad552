//! A flux that is differenced as it stands: at the nodes, or in the middles of the cells if it holds a slope.

use std::ops::Range;

use burgers_ir::{Jet, Source};

use super::Setting;
use super::derivatives::{Derivatives, Reading, middles};
use super::formula::Formula;
use crate::grid::MAX_AXES;
use crate::problem::constraints::flux_of;
use crate::space::faces::axis_of;
use crate::space::line::Family;

/// What a vector of unknowns is read for.
#[derive(Clone, Copy)]
pub enum Stage {
    Value(f64),
    /// For the partial derivatives too.
    Linearize(f64),
    /// It is a change of the vector last linearized.
    Tangent,
}

pub struct Flux {
    formula: Formula,
    output: usize,
    readings: Vec<Reading>,
    derivatives: Derivatives,
    /// Beyond one axis, those of second order.
    compact: Option<Derivatives>,
    /// Each reading of the vector last looked at.
    inputs: Vec<Vec<f64>>,
    values: Vec<f64>,
}

impl Flux {
    /// The flux that `jet` differentiates, if any, and the reading of it that gives the jet.
    pub fn new(
        setting: &Setting<'_>,
        jet: Jet,
        pieces: &[Vec<Range<usize>>],
        family: Family,
        leans: &[[isize; MAX_AXES]],
    ) -> Option<(Reading, Self)> {
        let (description, grid, mut jets) = (&*setting.instance.description, setting.grid, Vec::new());
        let ((flux, output), form) = (flux_of(description, jet)?, &description.expanded);
        let owner = form.rate.entries.iter().find(|entry| entry.jet == jet).map_or(0, |entry| entry.output);
        let across = match jet.source {
            Source::Face(face) => Some(axis_of(&form.faces[face])),
            _ => None,
        };
        let places = across.map_or(grid.clone(), |axis| grid.with_axis(axis, middles(&grid[axis], &pieces[axis])));
        let formula = Formula::new(flux, setting.instance.binding(), &places, None, &mut jets);
        let of_input = |&own: &Jet| across.map_or(Reading::of(own, leans), |axis| Reading::staggered(own, axis));
        let (readings, points): (Vec<Reading>, _) = (jets.iter().map(of_input).collect(), grid.shape().points());
        let reading =
            across.map_or(Reading::of(Jet::field(owner, jet.order), leans), |axis| Reading::divergence(owner, axis));
        let derivatives = |family: Family| Derivatives::new(grid, pieces, family, &readings);
        let flux = Self {
            formula,
            output,
            derivatives: derivatives(family),
            compact: (grid.dimensions() > 1).then(|| derivatives(Family::Differences { half: 1 })),
            inputs: vec![vec![0.0; points]; readings.len()],
            values: vec![0.0; points],
            readings,
        };
        Some((reading, flux))
    }

    /// The multiplications of one reading, with as many again for the formula.
    pub fn operations(&self) -> f64 {
        2.0 * self.derivatives.operations()
    }

    /// Its values, or their change.
    pub fn read(&mut self, u: &[f64], stage: Stage) -> &[f64] {
        let (formula, points) = (&mut self.formula, self.values.len());
        for (number, (reading, out)) in self.readings.iter().zip(&mut self.inputs).enumerate() {
            self.derivatives.apply(number, &u[reading.field * points..][..points], out);
        }
        if let Stage::Value(t) | Stage::Linearize(t) = stage {
            formula.load(&self.inputs);
            formula.evaluate(t);
        }
        if let Stage::Linearize(t) = stage {
            formula.linearize(t);
        }
        for (point, value) in self.values.iter_mut().enumerate() {
            let term = |&(entry, jet): &(usize, usize)| formula.partials(entry)[point] * self.inputs[jet][point];
            *value = match stage {
                Stage::Tangent => formula.entries[self.output].iter().map(term).sum(),
                _ => formula.value(self.output, point),
            };
        }
        &self.values
    }

    /// Visits the unknowns that its value at a point depends on, each with the derivative or a compact stand-in.
    pub fn for_each_entry(&self, point: usize, visit: &mut impl FnMut(usize, f64)) {
        let derivatives = self.compact.as_ref().unwrap_or(&self.derivatives);
        for &(entry, jet) in &self.formula.entries[self.output] {
            let (first, partial) = (self.readings[jet].field * self.values.len(), self.formula.partials(entry)[point]);
            derivatives.for_each_weight(jet, point, &mut |node, weight| visit(first + node, partial * weight));
        }
    }
}
