//! Constants from measurements, by least squares.

mod least_squares;
mod predictions;
pub(crate) mod readings;
mod report;
mod runs;
mod search;
mod statistics;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use burgers_core::WarningCode;

use self::least_squares::Region;
use self::predictions::Predictions;
use self::readings::Vocabulary;
pub use self::readings::{Reading, Readings};
use self::runs::{Runs, with_values};
use self::search::{Optimum, SOLVER_SHARE};
use self::statistics::Statistics;
use crate::{Equation, Error, ErrorKind, Method, Problem, Solver, Warning, number};

/// A fit that is stuck further than this many standard errors from the minimum has failed.
const MOST_SHORTFALL: f64 = 2.0;

/// Readings that span less than this share of the time range may be in another unit.
const SMALL_COVER: f64 = 0.1;

/// The constants to fit. They start from the problem's own values.
#[derive(Clone, Debug)]
#[must_use]
pub struct FitOptions {
    names: Vec<String>,
    bounds: Vec<(String, [f64; 2])>,
}

impl FitOptions {
    /// Fits these constants, with no bounds.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), bounds: Vec::new() }
    }

    /// Keeps one of them from `low` to `high`, either of which may be infinite.
    pub fn bounds(mut self, name: &str, low: f64, high: f64) -> Self {
        self.bounds.push((name.to_owned(), [low, high]));
        self
    }

    /// The names as the text spells them, and where their values may lie.
    fn resolve(&self, problem: &Problem) -> Result<(Vec<String>, Region), Error> {
        let names: Vec<String> = self.names.iter().map(|name| problem.constant_name(name)).collect::<Result<_, _>>()?;
        if names.is_empty() || (1..names.len()).any(|index| names[..index].contains(&names[index])) {
            return Err(Error::refused(
                "a fit needs a list of different constants",
                "name each once, as in `--fit a,Bi`",
            ));
        }
        let known = problem.parameters()?;
        let start: Vec<f64> =
            names.iter().filter_map(|name| Some(known.iter().find(|own| own.0 == *name)?.1)).collect();
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; names.len()];
        for (name, [low, high]) in &self.bounds {
            let name = problem.constant_name(name)?;
            let Some(index) = names.iter().position(|own| *own == name) else {
                return Err(Error::refused(format!("`{name}` has bounds, but is not fitted"), "fit it, or drop them"));
            };
            if !(low < high && (*low..=*high).contains(&start[index])) {
                let message =
                    format!("`{name}` starts at {}, and its bounds are {low} and {high}", number::short(start[index]));
                return Err(Error::refused(message, "put the lower bound first, and start between them"));
            }
            bounds[index] = [*low, *high];
        }
        Ok((names, Region { bounds, start }))
    }
}

/// A constant as the data give it, or an output or the time of an event that follows from those constants.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedParameter {
    /// Its name in the text.
    pub name: String,
    /// The value with the least sum of weighted squared residuals.
    pub value: f64,
    /// From the residuals' variance over n - p. It is infinite if the data do not determine the constant.
    pub standard_error: f64,
    /// The 95% confidence interval, by Student's t.
    pub interval: [f64; 2],
    /// The most that the solver's own error can have shifted the value.
    pub solver_error: f64,
}

/// The result of [`Solver::fit`]. It prints as the tables of `burgers fit`.
#[derive(Clone, Debug)]
pub struct Fit {
    parameters: Vec<FittedParameter>,
    correlation: Vec<Vec<f64>>,
    readings: Vec<Reading>,
    residuals: Vec<f64>,
    predictions: Predictions,
    problem: Problem,
    method: Method,
    error: f64,
    warnings: Vec<Warning>,
    runs: u64,
    seconds: f64,
}

impl Solver {
    /// Finds the values of some constants with which the solution is closest to the readings.
    ///
    /// The solver's options hold for every run, but for the output times, which are those of the readings. Unless an
    /// [`accuracy`](Self::accuracy) is set, the solution is made accurate enough for the standard errors.
    ///
    /// ```
    /// use burgers::{FitOptions, Problem, Readings, Solver};
    ///
    /// let decay = Problem::parse("k = 1; y_t = -k*y; y(0) = 1; t in [0, 3]")?;
    /// let readings = Readings::new().column("t", [1.0, 2.0, 3.0]).column("y", [0.61, 0.36, 0.22]);
    /// let fit = Solver::new().fit(&decay, &readings, &FitOptions::new(["k"]))?;
    /// let [low, high] = fit.parameters()[0].interval;
    /// assert!(low < 0.5 && 0.5 < high);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    ///
    /// # Errors
    /// The readings do not suit the problem, it fails with the starting values, or no minimum is reached.
    pub fn fit(&self, equation: &impl Equation, readings: &Readings, options: &FitOptions) -> Result<Fit, Error> {
        let (began, problem) = (Instant::now(), equation.bind());
        if !problem.sensitivity_constants().is_empty() {
            return Err(Error::refused("a fit takes its own sensitivities", "drop `--sensitivity`"));
        }
        let (names, region) = options.resolve(&problem)?;
        let (readings, unused) = readings.resolve(&self.vocabulary(&problem)?)?;
        if readings.len() <= names.len() {
            let message =
                format!("{} reading(s) cannot give {} constant(s) and their errors", readings.len(), names.len());
            return Err(Error::refused(message, "a fit needs more readings than constants"));
        }
        // A derived constant that is fitted no longer follows those in its definition.
        let problem = with_values(&problem, &names, &region.start)?;
        let lean = problem.reporting_only(&measured(&readings))?;
        let mut runs = Runs::new(self, &lean, &names, &readings, &region);
        let mut fit = self.on_threads_for(&problem, || {
            let optimum = runs.search();
            optimum
                .and_then(|optimum| runs.conclude(optimum, &problem))
                .map_err(|error| runs.with_doubt_of_units(error))
        })?;
        fit.warnings.splice(0..0, unused);
        Ok(Fit { seconds: began.elapsed().as_secs_f64(), ..fit })
    }

    fn vocabulary(&self, problem: &Problem) -> Result<Vocabulary, Error> {
        let description = problem.description()?;
        let fields = description
            .fields
            .iter()
            .filter(|field| field.velocity_of.is_none() && !field.is_hidden)
            .map(|field| (&field.name, true));
        let outputs = description.reports.outputs.iter().map(|output| (&output.name, output.is_field));
        Ok(Vocabulary {
            has_time: !(description.is_steady || self.request.steady),
            axes: description.axes.iter().map(|axis| axis.name.clone()).collect(),
            quantities: fields.chain(outputs).map(|(name, is_field)| (name.clone(), is_field)).collect(),
        })
    }
}

/// The names of the fields and outputs that have readings.
fn measured(readings: &[Reading]) -> Vec<&str> {
    readings.iter().map(|reading| reading.name.as_str()).collect::<BTreeSet<_>>().into_iter().collect()
}

impl Runs<'_> {
    /// `whole` is the problem with all of its outputs and events.
    fn conclude(&mut self, optimum: Optimum, whole: &Problem) -> Result<Fit, Error> {
        let Optimum { point, solution, error, shortfall } = optimum;
        let statistics = Statistics::at(&point);
        let leverage = statistics.leverage(&point, self.readings);
        let parameter = |(index, name): (usize, &String)| {
            let (value, standard_error) = (point.values[index], statistics.errors[index]);
            let interval = [-1.0, 1.0].map(|sign| value + sign * statistics.coverage * standard_error);
            FittedParameter {
                name: name.clone(),
                value,
                standard_error,
                interval,
                solver_error: leverage[index] * error,
            }
        };
        let parameters: Vec<FittedParameter> = self.names.iter().enumerate().map(parameter).collect();

        // What the fit asked of the solver is no concern of the user's, unless it shows in the constants.
        let has_accuracy = self.solver.request.accuracy.is_some();
        let is_own = |warning: &&Warning| warning.is(WarningCode::AccuracyNotMet) && !has_accuracy;
        let mut warnings: Vec<Warning> =
            solution.warnings().iter().filter(|warning| !is_own(warning)).cloned().collect();
        let doubt = self.doubt_of_units().map(|doubt| format!(". {doubt}")).unwrap_or_default();
        let vague = statistics.warnings(self.names, &point.values, &self.region.start).into_iter();
        warnings.extend(vague.map(|own| Warning::new(&own.code, own.message + &doubt)));
        warnings.extend(self.cautions(&parameters));
        if let Some(shortfall) = shortfall {
            warnings.push(self.unconverged(&point.values, shortfall)?);
        }
        let (predictions, later) =
            self.predict(whole, solution.method(), &point.values, &statistics).unwrap_or_else(|error| {
                let message = format!("the outputs and events could not be found at the fitted values: {error}");
                (Predictions::default(), vec![Warning::new("fit-no-outputs", message)])
            });
        for warning in later.into_iter().filter(|warning| !is_own(&warning)) {
            if warnings.iter().all(|known| known.code != warning.code) {
                warnings.push(warning);
            }
        }
        Ok(Fit {
            predictions,
            correlation: statistics.correlation(),
            residuals: point
                .residuals
                .iter()
                .zip(self.readings)
                .map(|(own, reading)| own / reading.weight.sqrt())
                .collect(),
            readings: self.readings.to_vec(),
            problem: with_values(whole, self.names, &point.values)?,
            method: solution.method().clone(),
            runs: self.count,
            seconds: 0.0,
            parameters,
            error,
            warnings,
        })
    }

    /// Minutes that are read as seconds leave the readings in a small part of the range.
    fn doubt_of_units(&self) -> Option<String> {
        let model = self.problem.model().ok().filter(|_| !self.solver.request.steady)?;
        let [start, end] = model.time.as_ref()?.ends.each_ref().map(|end| end.evaluate_constant(&model.values()));
        let (first, last) = number::extent(self.readings.iter().map(|reading| reading.t))?;
        (last - first < SMALL_COVER * (end - start)).then(|| {
            let [covered, range] = [[first, last], [start, end]].map(|ends| number::list(&ends));
            format!("The readings cover only [{covered}] of the range [{range}]: check that their times are in the units of the text, since none is converted")
        })
    }

    fn with_doubt_of_units(&self, error: Error) -> Error {
        match self.doubt_of_units().filter(|_| error.kind() == ErrorKind::Failed && !self.interrupted.load(Relaxed)) {
            Some(doubt) => error.and(&doubt),
            None => error,
        }
    }

    /// A warning for a fit that stopped so many standard errors short of a minimum, or an error if that is far.
    fn unconverged(&self, values: &[f64], shortfall: f64) -> Result<Warning, Error> {
        let cause = match &self.last_failure {
            Some(failure) => format!("give bounds that keep it from trials like the last one that failed: {failure}"),
            None => "no step lowers the residuals as the derivatives promise; try other starting values".to_owned(),
        };
        let (values, distance) = (self.label(values), number::rounded(shortfall, 2));
        let message = format!("the fit stopped at {values}, {distance} standard errors short of a minimum; {cause}");
        if shortfall > MOST_SHORTFALL {
            Err(Error::failed(message))
        } else {
            Ok(Warning::new("fit-not-converged", message))
        }
    }

    fn cautions(&self, parameters: &[FittedParameter]) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for (own, _) in parameters.iter().zip(&self.region.bounds).filter(|(own, bounds)| bounds.contains(&own.value)) {
            let message =
                format!("`{}` ends at its bound, {}; the intervals take no account of bounds", own.name, own.value);
            warnings.push(Warning::new("fit-at-bound", message));
        }
        if let Some(own) = parameters.iter().find(|own| own.solver_error > 4.0 * SOLVER_SHARE * own.standard_error) {
            let message = format!(
                "the solver's error may shift `{}` by {:.1e}, which is not small beside its standard error of {:.1e}",
                own.name, own.solver_error, own.standard_error
            );
            warnings.push(Warning::new("fit-solver-error", message));
        }
        if let Err(reason) = &self.sensitive {
            warnings
                .push(Warning::new("fit-by-differences", format!("the derivatives are finite differences: {reason}")));
        }
        warnings
    }
}

impl Fit {
    /// The constants, in the order in which they were named.
    pub fn parameters(&self) -> &[FittedParameter] {
        &self.parameters
    }

    /// The outputs that hold no coordinate, at the end of a run with the fitted values. Their standard errors follow from
    /// the constants' covariance.
    pub fn outputs(&self) -> &[FittedParameter] {
        &self.predictions.outputs
    }

    /// Likewise the first time of each event; NaN for one that does not happen.
    pub fn events(&self) -> &[FittedParameter] {
        &self.predictions.events
    }

    /// The correlation of each pair of constants; NaN if the data do not determine one of the two.
    pub fn correlation(&self) -> &[Vec<f64>] {
        &self.correlation
    }

    /// The readings that were used, row after row: all that are present and have a weight.
    pub fn readings(&self) -> &[Reading] {
        &self.readings
    }

    /// Each of the [`readings`](Self::readings) less the model's value.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// The root of the mean square of the residuals, without weights.
    pub fn rms(&self) -> f64 {
        (self.residuals.iter().map(|residual| residual * residual).sum::<f64>() / self.residuals.len() as f64).sqrt()
    }

    /// The problem with the fitted values.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Reasons for caution, about the data, the fit and the solution at the fitted values.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The model at other times and places, by the method that gave the residuals.
    #[cfg(feature = "plot")]
    pub(crate) fn model_at(&self, places: &[Reading]) -> Result<Vec<f64>, Error> {
        let solver = Solver::new().method(&self.method).times(places.iter().map(|place| place.t));
        runs::sample(&solver.solve(&self.problem.reporting_only(&measured(places))?)?, places, str::to_owned)
    }
}
