//! What the linearized model says of the constants' uncertainty.

use nalgebra::DMatrix;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Reading;
use super::least_squares::{NormalEquations, Point};
use crate::Warning;

const CONFIDENCE: f64 = 0.95;

/// A constant takes part in a direction if its share of the unit vector is above this.
const INVOLVED: f64 = 0.03;

/// Below this singular value, the standard errors are over ten times what they would be with the others known.
const NEARLY_DEPENDENT: f64 = 0.07;

/// A constant whose standard error is this many times its size is hardly felt.
const FAINT: f64 = 10.0;

pub(super) struct Statistics {
    normal: NormalEquations,
    /// `(JᵀJ)⁻¹` on the directions that the data determine.
    inverse: DMatrix<f64>,
    /// Infinite for a constant that the data do not determine.
    pub errors: Vec<f64>,
    /// Student's factor from a standard error to half of the interval.
    pub coverage: f64,
}

impl Statistics {
    pub fn at(point: &Point) -> Self {
        let normal = point.normal();
        let (inverse, count) = (normal.inverse(0.0), point.values.len());
        let error = |index: usize| {
            let is_free = (0..count).any(|k| normal.is_null(k) && normal.directions[(index, k)].abs() > INVOLVED);
            if is_free { f64::INFINITY } else { point.sigma() * inverse[(index, index)].sqrt() }
        };
        let student = StudentsT::new(0.0, 1.0, point.degrees_of_freedom() as f64)
            .expect("there are more readings than constants");
        let (errors, coverage) = ((0..count).map(error).collect(), student.inverse_cdf(0.5 + 0.5 * CONFIDENCE));
        Self { normal, inverse, errors, coverage }
    }

    /// NaN where one of the two is not determined.
    pub fn correlation(&self) -> Vec<Vec<f64>> {
        let (inverse, all) = (&self.inverse, 0..self.errors.len());
        let of = |a: usize, b: usize| match a == b {
            true => 1.0,
            false if (self.errors[a] + self.errors[b]).is_infinite() => f64::NAN,
            false => (inverse[(a, b)] / (inverse[(a, a)] * inverse[(b, b)]).sqrt()).clamp(-1.0, 1.0),
        };
        all.clone().map(|a| all.clone().map(|b| of(a, b)).collect()).collect()
    }

    /// The standard error of a quantity with these derivatives by the constants.
    pub fn propagated(&self, slopes: &[f64]) -> f64 {
        let shifts: Vec<f64> = slopes.iter().zip(&self.errors).map(|(slope, error)| slope * error).collect();
        let row = |(row, own): (&Vec<f64>, &f64)| own * row.iter().zip(&shifts).map(|(a, b)| a * b).sum::<f64>();
        let variance: f64 = self.correlation().iter().zip(&shifts).map(row).sum();
        if variance.is_nan() { f64::INFINITY } else { variance.max(0.0).sqrt() }
    }

    /// The least singular value, with unit columns, of the directions that the data determine.
    pub fn independence(&self) -> f64 {
        let kept = (0..self.errors.len()).filter(|&k| !self.normal.is_null(k));
        kept.map(|k| self.normal.squares[k].sqrt()).fold(1.0, f64::min)
    }

    /// For each constant, the most that it moves if the model is wrong by 1 at every reading.
    pub fn leverage(&self, point: &Point, readings: &[Reading]) -> Vec<f64> {
        let gains = &point.jacobian * &self.inverse;
        let of = |index: usize| {
            gains.column(index).iter().zip(readings).map(|(gain, own)| gain.abs() * own.weight.sqrt()).sum()
        };
        (0..self.errors.len()).map(of).collect()
    }

    pub fn warnings(&self, names: &[String], values: &[f64], start: &[f64]) -> Vec<Warning> {
        let all = 0..names.len();
        let listed = |chosen: &[usize]| {
            let quoted: Vec<String> = chosen.iter().map(|&index| format!("`{}`", names[index])).collect();
            match quoted.split_last() {
                Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
                _ => quoted.concat(),
            }
        };
        let (idle, tied): (Vec<usize>, Vec<usize>) = all
            .clone()
            .filter(|&index| self.errors[index].is_infinite())
            .partition(|&index| self.normal.scales[index] == 0.0);
        let is_vague =
            |index: usize| self.errors[index].is_finite() && self.coverage * self.errors[index] > values[index].abs();
        let is_faint = |&index: &usize| {
            is_vague(index)
                && start[index] != 0.0
                && self.errors[index] > FAINT * start[index].abs().max(values[index].abs())
        };
        let mut close = Vec::new();
        for k in all.clone().filter(|&k| !self.normal.is_null(k) && self.normal.squares[k] < NEARLY_DEPENDENT.powi(2)) {
            let involved: Vec<usize> =
                all.clone().filter(|&index| self.normal.directions[(index, k)].abs() > 3.0 * INVOLVED).collect();
            if involved.iter().any(|&index| is_vague(index)) {
                close.extend(involved);
            }
        }
        close.sort_unstable();
        close.dedup();
        let faint: Vec<usize> = all.filter(is_faint).filter(|index| !close.contains(index)).collect();
        let faults = [
            (
                &faint,
                "the readings hardly change with {} at these values, which says little of them: try other starting values",
            ),
            (
                &idle,
                "the readings do not change with {} at these values: start from others, or leave it out of the fit",
            ),
            (
                &tied,
                "the data cannot tell {} apart: only a combination of them is determined, so fix one, or measure something else",
            ),
            (
                &close,
                "the data can hardly tell {} apart: a change in one is made up by the others, so their intervals are wide and only rough",
            ),
        ];
        let present = faults.into_iter().filter(|(chosen, _)| !chosen.is_empty());
        present
            .map(|(chosen, message)| Warning::new("not-identifiable", message.replace("{}", &listed(chosen))))
            .collect()
    }
}
