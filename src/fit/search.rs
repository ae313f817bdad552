//! The search for the best values. It descends on one cheap method, and then checks the result on finer ones.

use std::sync::atomic::Ordering::Relaxed;

use super::least_squares::Point;
use super::runs::{Accuracy, COARSE, Methods, Pinned, Runs, sample};
use super::statistics::Statistics;
use crate::number::largest;
use crate::{Error, Solution, number};

/// The solver's error may shift a constant by this share of its standard error.
pub(super) const SOLVER_SHARE: f64 = 0.05;

/// Data with no noise are matched to this share of their size.
const FINEST: f64 = 1e-8;

/// A last Gauss-Newton step of this many standard errors is taken without another run, and one this short may be left.
const LINEAR: f64 = 0.2;
const NEGLIGIBLE: f64 = 0.03;

/// The share of a constant over which the model counts as linear.
const LINEAR_SHARE: f64 = 0.01;

/// Finite differences need runs that are this much more accurate than the search is.
const FOR_DIFFERENCES: f64 = 0.01;
/// A round that lowers the residuals by less than this share has made no progress.
const LEAST_PROGRESS: f64 = 1e-6;
/// A field that is this many times as large as the readings is not held to their absolute accuracy.
const LARGE_FIELD: f64 = 100.0;

const MAX_ROUNDS: usize = 8;

/// The best values, with the solution that vouches for them.
pub(super) struct Optimum {
    pub point: Point,
    pub solution: Solution,
    /// A bound on the model's error at a reading.
    pub error: f64,
    /// The length of the step that could not be taken, in standard errors.
    pub shortfall: Option<f64>,
}

impl Runs<'_> {
    pub fn search(&mut self) -> Result<Optimum, Error> {
        let (mut point, mut methods) = self.start().map_err(|error| error.within("at the starting values"))?;
        let weight = self.readings.iter().map(|reading| reading.weight).sum::<f64>().sqrt();
        let (mut round, mut error) = (0, 0.0);
        loop {
            round += 1;
            let (before, region) = (point.residuals.norm(), self.region);
            let (best, beyond) = region.minimize(point, weight * error, |values| self.trial(values, &methods))?;
            let is_stuck = round > 1 && beyond.is_none() && before - best.residuals.norm() <= LEAST_PROGRESS * before;
            let needed = self.needed_accuracy(&best);
            let verified = beyond.and_then(|values| self.verify(&values, &best, needed).ok());
            let mut optimum;
            (optimum, methods) = match verified {
                Some(verified) => verified,
                None => self.verify(&best.values, &best, needed).map_err(|error| self.ended(&best.values, error))?,
            };
            error = if optimum.error.is_finite() { optimum.error } else { 0.0 };
            point = optimum.point.clone();

            let (step, sigma) = (region.full_step(&point), point.sigma());
            let is_small = |index: usize| {
                (step.values[index] - point.values[index]).abs() <= LINEAR_SHARE * region.size(&point, index)
            };
            let is_linear = (0..step.values.len()).all(is_small);
            let allowed = (if is_linear { LINEAR } else { NEGLIGIBLE } * sigma).max(0.1 * weight * error);
            let is_accurate = needed <= 2.0 * self.needed_accuracy(&point);
            if step.change.norm() <= allowed && is_accurate {
                if is_linear {
                    optimum.point.residuals -= &step.change;
                    optimum.point.values = step.values;
                }
                return Ok(optimum);
            }
            if is_stuck || round == MAX_ROUNDS {
                let shortfall = step.change.norm() / sigma.max(weight * error);
                return Ok(Optimum { shortfall: (shortfall > LINEAR).then_some(shortfall), ..optimum });
            }
        }
    }

    /// The first point, and the method that is kept for the descent.
    fn start(&mut self) -> Result<(Point, Methods), Error> {
        let (values, problem) = (&self.region.start, self.problem.clone());
        let mut solution = self.choose(&problem, values, Accuracy::Relative(COARSE), false)?;
        sample(&solution, self.readings, str::to_owned)?;
        self.note(&solution);
        let mut methods = Methods { values: None, slopes: Pinned::of(&solution) };
        if self.sensitive.is_ok() {
            match self.point(values, &methods) {
                Ok(point) => return Ok((point, methods)),
                Err(error) => self.give_up_sensitivities(&error),
            }
        }
        // Differences need runs that are far more accurate than the differences are wide.
        if !self.has_shock {
            solution = self.choose(&problem, values, Accuracy::Default, false)?;
            methods.slopes = Pinned::of(&solution);
        }
        Ok((self.point(values, &methods)?, methods))
    }

    /// `None` if the problem fails with these values.
    fn trial(&mut self, values: &[f64], methods: &Methods) -> Result<Option<Point>, Error> {
        match self.point(values, methods) {
            Ok(point) => Ok(Some(point)),
            Err(error) if self.interrupted.load(Relaxed) => Err(self.ended(values, error)),
            Err(error) => {
                self.last_failure = Some(error);
                Ok(None)
            }
        }
    }

    pub fn label(&self, values: &[f64]) -> String {
        let settings =
            self.names.iter().zip(values).map(|(name, value)| format!("{name} = {}", number::rounded(*value, 6)));
        settings.collect::<Vec<_>>().join(", ")
    }

    fn ended(&self, values: &[f64], error: Error) -> Error {
        match self.interrupted.load(Relaxed) {
            true => Error::failed(format!("the fit was interrupted at {}", self.label(values))),
            false => Error::failed(format!("the fit led to {}, where the problem fails: {error}", self.label(values))),
        }
    }

    fn size_of_data(&self) -> f64 {
        Some(largest(self.readings.iter().map(|reading| reading.value))).filter(|size| *size > 0.0).unwrap_or(1.0)
    }

    /// The error of the model that cannot shift any constant by more than its share of the standard error.
    fn needed_accuracy(&self, point: &Point) -> f64 {
        let (statistics, size) = (Statistics::at(point), self.size_of_data());
        let leverage = statistics.leverage(point, self.readings);
        let each = statistics.errors.iter().zip(leverage).map(|(error, leverage)| SOLVER_SHARE * error / leverage);
        let loosest = if self.sensitive.is_ok() { COARSE } else { FOR_DIFFERENCES * COARSE };
        self.solver.request.accuracy.unwrap_or(each.fold(loosest * size, f64::min).max(FINEST * size))
    }

    /// The largest estimate among the quantities that were measured.
    fn error_in(&self, solution: &Solution) -> f64 {
        let of_fields = solution.estimate().map(|estimate| estimate.error);
        let of = |name: &str| {
            solution.outputs().iter().find(|own| own.name == name).map_or(of_fields, |own| own.error_estimate)
        };
        self.readings.iter().map(|reading| of(&reading.name).unwrap_or(f64::INFINITY)).fold(0.0, f64::max)
    }

    /// Solves at `values` with a free refinement, to the accuracy that is `needed`.
    fn verify(&mut self, values: &[f64], near: &Point, needed: f64) -> Result<(Optimum, Methods), Error> {
        let problem = self.problem.clone();
        let accuracy = match self.solver.request.accuracy {
            None if self.has_shock => Accuracy::Default,
            // An absolute accuracy would ask far too much of a large field that was not measured.
            None if self.largest_field > LARGE_FIELD * self.size_of_data() => {
                Accuracy::Relative(needed / self.size_of_data())
            }
            _ => Accuracy::Absolute(needed),
        };
        let solution = self.choose(&problem, values, accuracy, true)?;
        let error = match (accuracy, solution.estimate()) {
            (Accuracy::Relative(_), Some(estimate)) if estimate.accuracy_met == Some(true) => {
                self.error_in(&solution).min(needed)
            }
            _ => self.error_in(&solution),
        };
        // An error in the derivatives matters in proportion to how nearly dependent they are.
        let share = (0.03 * Statistics::at(near).independence()).clamp(1e-3 * COARSE, COARSE);
        let (point, methods) = self.verified(values, &solution, share)?;
        Ok((Optimum { point, solution, error, shortfall: None }, methods))
    }
}
