//! The model's value at each reading, and its derivatives by the constants.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use burgers_symbolic::sensitivity;
use nalgebra::{DMatrix, DVector};

use super::Reading;
use super::least_squares::{Point, Region};
use crate::number::largest;
use crate::{Error, Method, Norm, Problem, Solution, Solver, number};

/// The relative accuracy of the search, and of the derivatives unless their columns are nearly dependent.
pub(super) const COARSE: f64 = 1e-3;

/// A trial is given up after this many times the work that chose its method, or this many nominal seconds.
const TRIAL_WORK: f64 = 30.0;
const LEAST_TRIAL_WORK: f64 = 0.5;

/// The half-width of a central difference, as a share of the constant.
const DIFFERENCE: f64 = 2e-3;
/// It is widened by this factor if the model changes by less than `FELT` of that share.
const WIDENING: f64 = 30.0;
const FELT: f64 = 1e-3;

/// The number of runs is not known beforehand, so each covers this share of what is left of the progress bar.
const SHARE_OF_A_RUN: f64 = 0.15;

/// How accurate a solution has to be.
#[derive(Clone, Copy)]
pub(super) enum Accuracy {
    Default,
    Absolute(f64),
    Relative(f64),
}

/// A method that is kept from trial to trial, and the work after which a trial is given up.
#[derive(Clone)]
pub(super) struct Pinned {
    pub method: Method,
    /// In nominal seconds.
    pub allowance: f64,
}

impl Pinned {
    pub fn of(solution: &Solution) -> Self {
        Self { method: solution.method().clone(), allowance: (TRIAL_WORK * solution.work).max(LEAST_TRIAL_WORK) }
    }
}

/// The methods for the model's values and for its derivatives. Without the first, one run gives both.
pub(super) struct Methods {
    pub values: Option<Pinned>,
    pub slopes: Pinned,
}

pub(super) struct Runs<'a> {
    pub solver: Solver,
    pub problem: Problem,
    /// The problem with its sensitivities, or the reason for taking differences.
    pub sensitive: Result<Problem, String>,
    pub names: &'a [String],
    pub readings: &'a [Reading],
    pub region: &'a Region,
    pub count: u64,
    /// What the refinements so far have shown of the solution.
    pub has_shock: bool,
    pub largest_field: f64,
    /// Why the last trial that failed did.
    pub last_failure: Option<Error>,
    pub interrupted: Arc<AtomicBool>,
}

/// The values of `name` at each of the readings, where `name` maps what was measured to what is wanted.
pub(super) fn sample(
    solution: &Solution,
    readings: &[Reading],
    name: impl Fn(&str) -> String,
) -> Result<Vec<f64>, Error> {
    let value = |reading: &Reading| {
        let value = solution.probe(&name(&reading.name), &reading.at, reading.t)?;
        let fault = || format!("`{}` has no value at t = {}", name(&reading.name), number::short(reading.t));
        if value.is_finite() { Ok(value) } else { Err(Error::failed(fault())) }
    };
    readings.iter().map(value).collect::<Result<_, _>>().map_err(|error| error.within("at a reading"))
}

pub(super) fn with_values(problem: &Problem, names: &[String], values: &[f64]) -> Result<Problem, Error> {
    names.iter().zip(values).try_fold(problem.clone(), |problem, (name, &value)| problem.set(name, value))
}

impl<'a> Runs<'a> {
    /// `problem` has the starting values of the constants `names`.
    pub fn new(
        solver: &Solver,
        problem: &Problem,
        names: &'a [String],
        readings: &'a [Reading],
        region: &'a Region,
    ) -> Self {
        let sensitive = names.iter().try_fold(problem.clone(), |problem, name| problem.sensitivity(name));
        Self {
            solver: solver.clone().times(readings.iter().map(|reading| reading.t)),
            problem: problem.clone(),
            sensitive: sensitive.map_err(|error| first_line(&error)),
            names,
            readings,
            region,
            count: 0,
            has_shock: false,
            largest_field: 0.0,
            last_failure: None,
            interrupted: Arc::default(),
        }
    }

    /// Solves by `solver`, and gives up after `allowance` nominal seconds.
    pub fn run(
        &mut self,
        solver: Solver,
        problem: &Problem,
        values: &[f64],
        allowance: f64,
    ) -> Result<Solution, Error> {
        let (monitor, interrupted) = (self.solver.request.monitor.clone(), self.interrupted.clone());
        let left = (1.0 - SHARE_OF_A_RUN).powf(self.count as f64);
        let proceed = move |share: f64| {
            let done = 1.0 - left * (1.0 - SHARE_OF_A_RUN * share);
            interrupted.fetch_or(monitor.as_ref().is_some_and(|monitor| !monitor.proceed(done)), Relaxed);
            !interrupted.load(Relaxed)
        };
        if !proceed(0.0) {
            return Err(Error::failed("interrupted"));
        }
        // A monitor is called by the work that is counted, so this reads no clock.
        let milliseconds = AtomicU64::new(0);
        let mut solver = solver
            .monitor(move |share| proceed(share) && (milliseconds.fetch_add(1, Relaxed) as f64) < 1e3 * allowance);
        self.count += 1;
        solver.request.scales = solver.request.scales.map(|scales| scales_for(scales, problem, values));
        let solution = solver.run(&with_values(problem, self.names, values)?)?;
        if solution.interrupted && !self.interrupted.load(Relaxed) {
            return Err(Error::failed("the run takes far more work than those before it"));
        }
        solution.complete()
    }

    /// A refinement of the problem itself, or with its sensitivities.
    pub fn choose(
        &mut self,
        problem: &Problem,
        values: &[f64],
        accuracy: Accuracy,
        estimate: bool,
    ) -> Result<Solution, Error> {
        let mut solver = self.solver.clone().estimate(estimate);
        (solver.request.accuracy, solver.request.relative_accuracy) = match accuracy {
            Accuracy::Default => (None, None),
            Accuracy::Absolute(error) => (Some(error), None),
            Accuracy::Relative(share) => (None, Some(share)),
        };
        self.run(solver, problem, values, f64::INFINITY)
    }

    fn repeat(&mut self, problem: &Problem, values: &[f64], pinned: &Pinned) -> Result<Solution, Error> {
        self.run(self.solver.pinned(&pinned.method), problem, values, pinned.allowance)
    }

    fn model(&mut self, values: &[f64], pinned: &Pinned) -> Result<Vec<f64>, Error> {
        sample(&self.repeat(&self.problem.clone(), values, pinned)?, self.readings, str::to_owned)
    }

    /// The point by methods that were chosen before.
    pub fn point(&mut self, values: &[f64], methods: &Methods) -> Result<Point, Error> {
        let Ok(sensitive) = self.sensitive.clone() else {
            let model = self.model(values, &methods.slopes)?;
            let slopes = self.differences(values, &model, &methods.slopes)?;
            return Ok(self.weighted(values, &model, &slopes));
        };
        let solution = self.repeat(&sensitive, values, &methods.slopes)?;
        let model = match &methods.values {
            Some(pinned) => self.model(values, pinned)?,
            None => sample(&solution, self.readings, str::to_owned)?,
        };
        Ok(self.weighted(values, &model, &self.slopes(&solution)?))
    }

    /// The point whose model values are those of `solution`, with derivatives of this relative accuracy.
    pub fn verified(&mut self, values: &[f64], solution: &Solution, share: f64) -> Result<(Point, Methods), Error> {
        let (model, pinned) = (sample(solution, self.readings, str::to_owned)?, Pinned::of(solution));
        self.note(solution);
        if let Ok(sensitive) = self.sensitive.clone() {
            match self.choose(&sensitive, values, Accuracy::Relative(share), false) {
                Ok(slopes) if slopes.estimate().is_none_or(|estimate| estimate.accuracy_met != Some(false)) => {
                    let methods = Methods { values: Some(pinned), slopes: Pinned::of(&slopes) };
                    return Ok((self.weighted(values, &model, &self.slopes(&slopes)?), methods));
                }
                Ok(_) => self.sensitive = Err("the sensitivities do not converge as the grid is refined".to_owned()),
                Err(error) => self.give_up_sensitivities(&error),
            }
        }
        let slopes = self.differences(values, &model, &pinned)?;
        Ok((self.weighted(values, &model, &slopes), Methods { values: None, slopes: pinned }))
    }

    /// Learns from a refinement of the problem itself.
    pub fn note(&mut self, solution: &Solution) {
        self.largest_field = largest(solution.samples().fields.iter().flatten().copied());
        self.has_shock = solution.estimate().is_some_and(|estimate| estimate.norm == Norm::L1);
        if self.has_shock {
            self.sensitive = Err("the solution has a shock or a jump".to_owned());
        }
    }

    pub fn give_up_sensitivities(&mut self, error: &Error) {
        self.sensitive = Err(first_line(error));
    }

    fn slopes(&self, solution: &Solution) -> Result<Vec<Vec<f64>>, Error> {
        let by = |constant: &String| sample(solution, self.readings, |name| sensitivity::name(name, constant));
        self.names.iter().map(by).collect()
    }

    /// Central differences, or one-sided ones where a bound or a failure is in the way.
    fn differences(&mut self, values: &[f64], model: &[f64], pinned: &Pinned) -> Result<Vec<Vec<f64>>, Error> {
        let felt = FELT * DIFFERENCE * largest(model.iter().copied());
        let mut slopes = Vec::new();
        for (index, &[low, high]) in self.region.bounds.iter().enumerate() {
            let size = [values[index], self.region.start[index], 1.0].into_iter().find(|size| *size != 0.0);
            let mut column = Err(Error::failed(format!(
                "the problem fails on both sides of {} = {}",
                self.names[index], values[index]
            )));
            // A constant that is near zero by chance needs a wider difference than its own size suggests.
            for widening in [1.0, WIDENING] {
                let width = widening * DIFFERENCE * size.unwrap_or(1.0).abs();
                let [(left, below), (right, above)] = [-width, width].map(|shift| {
                    let mut moved = values.to_vec();
                    moved[index] = (values[index] + shift).clamp(low, high);
                    self.model(&moved, pinned)
                        .map_or_else(|_| (values[index], model.to_vec()), |own| (moved[index], own))
                });
                let changes = || above.iter().zip(&below).map(|(above, below)| above - below);
                if left < right {
                    column = Ok(changes().map(|change| change / (right - left)).collect());
                }
                if largest(changes()) > felt {
                    break;
                }
            }
            slopes.push(column?);
        }
        Ok(slopes)
    }

    fn weighted(&self, values: &[f64], model: &[f64], slopes: &[Vec<f64>]) -> Point {
        let (readings, root) = (self.readings, |row: usize| self.readings[row].weight.sqrt());
        Point {
            values: values.to_vec(),
            residuals: DVector::from_fn(model.len(), |row, _| root(row) * (readings[row].value - model[row])),
            jacobian: DMatrix::from_fn(model.len(), slopes.len(), |row, column| root(row) * slopes[column][row]),
        }
    }
}

fn first_line(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}

/// The scales of a method for the problem's own fields, with those that its sensitivities are likely to have.
fn scales_for(scales: Vec<f64>, problem: &Problem, values: &[f64]) -> Vec<f64> {
    let fields =
        problem.description().map_or(0, |own| own.fields.iter().filter(|field| field.velocity_of.is_none()).count());
    if fields != scales.len() * (1 + values.len()) {
        return scales;
    }
    let divisors = [1.0].iter().chain(values).map(|value| if *value == 0.0 { 1.0 } else { value.abs() });
    divisors.flat_map(|divisor| scales.iter().map(move |scale| scale / divisor)).collect()
}
