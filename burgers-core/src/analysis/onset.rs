//! Initial data that meet a boundary condition, but that the equation moves away from it.
//!
//! The wall holds the solution back, in a layer whose height grows with time from nothing. At an early output that layer
//! is thinner than any coarse grid's first cell.

use burgers_ir::{Jet, Op, Tape};

use super::Analysis;
use crate::eval::{series_coefficients, with_inputs};
use crate::grid::{Position, order};
use crate::problem::imposed::Imposed;

/// Where along a wall it is looked at, as shares of the range. None is a place of symmetry.
const STATIONS: [f64; 3] = [0.13, 0.46, 0.81];

impl Analysis<'_> {
    /// The height of the layer after `elapsed`, when it is `depth` deep, as a share of the field. Zero where it cannot
    /// be told.
    pub(super) fn onset_share(&self, imposed: &Imposed, elapsed: f64, depth: f64) -> f64 {
        let residual = &imposed.condition.residual;
        let at_station = |x: Position| {
            let in_time = |jet: Jet| Some([self.initial_jet(jet, x)?, self.initial_rate(jet, imposed.axis, x)?]);
            let missed = elapsed * self.first_order(&residual.values, x, None, in_time)?[0][1].abs();
            let partials = self.first_order(&residual.partials, x, None, in_time)?;
            let of_entry = |(entry, partial): (&burgers_ir::Entry, &Vec<f64>)| {
                let magnitude = self.magnitudes[entry.jet.as_field().unwrap_or(0)];
                partial[0].abs() * magnitude / depth.powi(order::total(entry.jet.order) as i32)
            };
            Some(missed / residual.entries.iter().zip(&partials).map(of_entry).fold(missed, f64::max))
        };
        self.stations(imposed).into_iter().filter_map(at_station).fold(0.0, f64::max)
    }

    /// A few places on a condition's wall.
    pub(super) fn stations(&self, imposed: &Imposed) -> Vec<Position> {
        let at_share = |&share: &f64| {
            let mut x: Position = std::array::from_fn(|axis| self.region()[axis].at(share));
            x[imposed.axis] = self.domain.bounds[imposed.axis][imposed.side];
            x
        };
        STATIONS[..if self.dimensions() > 1 { STATIONS.len() } else { 1 }].iter().map(at_share).collect()
    }

    /// A derivative of the initial data along one axis, exactly.
    pub(super) fn initial_jet(&self, jet: Jet, x: Position) -> Option<f64> {
        let axis = (0..self.dimensions()).find(|&axis| order::is_along(jet.order, axis))?;
        let (formula, derivative) = (self.instance.initial_formula(jet.as_field()?)?, jet.order[axis]);
        let series = self.series_at(formula, x, Some(axis), derivative + 1, |_, _| f64::NAN);
        Some(series[0][derivative] * (1..=derivative).product::<usize>() as f64)
    }

    /// How fast the equation changes a field's value, or its slope along `axis`, at the start.
    fn initial_rate(&self, jet: Jet, axis: usize, x: Position) -> Option<f64> {
        let (description, level) = (&*self.instance.description, jet.order[axis]);
        (description.mass.is_none() && order::is_along(jet.order, axis) && level < 2).then_some(())?;
        let with_slope = |read: Jet| {
            let mut steeper = read;
            steeper.order[axis] += 1;
            Some([self.initial_jet(read, x)?, if level > 0 { self.initial_jet(steeper, x)? } else { 0.0 }])
        };
        let rates = &description.pointwise.values;
        let rate = rates.extract(&[*rates.outputs.get(jet.as_field()?)?]);
        Some(self.first_order(&rate, x, Some(axis), with_slope)?[0][level])
    }

    /// Each output and its derivative along an axis, or else in time, given those of the jets.
    fn first_order(
        &self,
        tape: &Tape,
        x: Position,
        axis: Option<usize>,
        of_jet: impl Fn(Jet) -> Option<[f64; 2]>,
    ) -> Option<Vec<Vec<f64>>> {
        let jets: Vec<(Jet, [f64; 2])> = tape.jets().map(|jet| Some((jet, of_jet(jet)?))).collect::<Option<_>>()?;
        let read =
            |jet: Jet, level: usize| jets.iter().find(|(known, _)| *known == jet).map_or(0.0, |own| own.1[level]);
        Some(self.series_at(tape, x, axis, 2, read))
    }

    /// Taylor coefficients at the start, along an axis or else in time.
    fn series_at(
        &self,
        tape: &Tape,
        x: Position,
        axis: Option<usize>,
        levels: usize,
        of_jet: impl Fn(Jet, usize) -> f64,
    ) -> Vec<Vec<f64>> {
        // The variable of the series is read as one more field.
        let (variable, start) = (Jet::field(self.magnitudes.len(), order::VALUE), self.domain.time[0]);
        let tape = with_inputs(tape, |op| match op {
            Op::Coordinate(own) if axis == Some(own) => Op::Jet(variable),
            Op::Time if axis.is_none() => Op::Jet(variable),
            Op::Coordinate(own) => Op::Number(x[own].to_bits()),
            Op::Time => Op::Number(start.to_bits()),
            other => other,
        });
        series_coefficients(&tape, &self.instance.parameters, levels, |jet, level| match level {
            _ if jet != variable => of_jet(jet, level),
            0 => axis.map_or(start, |axis| x[axis]),
            _ => f64::from(level == 1),
        })
    }
}
