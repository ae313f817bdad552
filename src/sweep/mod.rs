//! One problem over many parameter values, in parallel.

mod report;
mod stored;

use burgers_core::MAX_OUTPUT_VALUES;
use serde_json::json;

use crate::json::{Object, Status};
use crate::{Equation, Error, Problem, Solution, Solver, json, number};

const MAX_RUNS: usize = 100_000;

impl Solver {
    /// Solves for every combination of the listed values, the last name varying fastest.
    ///
    /// Each run is the one that [`solve`](Self::solve) would make, whatever the number of threads.
    ///
    /// # Errors
    /// The sweep is too large, or every run is refused. A run that fails is reported in [`Sweep::runs`].
    pub fn sweep(&self, equation: &impl Equation, vary: &[(&str, &[f64])]) -> Result<Sweep, Error> {
        let problem = equation.bind();
        let count = self.count_runs(&problem, vary)?;
        let set = |problem: Problem, (name, value): (String, f64)| problem.set(&name, value);
        let results =
            self.ensemble(count, |index| combination(vary, index).into_iter().try_fold(problem.clone(), set))?;
        let run = |(index, result)| SweepRun { parameters: combination(vary, index), result };
        Ok(Sweep { runs: results.into_iter().enumerate().map(run).collect() })
    }

    pub(crate) fn count_runs(&self, problem: &Problem, vary: &[(&str, &[f64])]) -> Result<usize, Error> {
        for (index, (name, values)) in vary.iter().enumerate() {
            if values.is_empty() || vary[..index].iter().any(|(other, _)| other == name) {
                return Err(Error::refused(
                    format!("`{name}` needs exactly one list of values"),
                    "name each parameter once",
                ));
            }
        }
        let count: f64 = vary.iter().map(|(_, values)| values.len() as f64).product();
        if vary.is_empty() || count > MAX_RUNS as f64 {
            let message = format!("a sweep varies something over at most {MAX_RUNS} runs, and this has {count}");
            return Err(Error::refused(message, "list fewer values, or split the sweep"));
        }
        let description = problem.description()?;
        let intervals = self.request.intervals.as_deref().unwrap_or_default();
        let points: f64 = intervals.iter().cycle().take(description.axes.len()).map(|&n| n as f64).product();
        let values = count * points * (self.request.times.len().max(1) * description.fields.len()) as f64;
        if values > MAX_OUTPUT_VALUES as f64 {
            let message = format!("the sweep would store {values:.1e} values, past the limit of {MAX_OUTPUT_VALUES}");
            return Err(Error::refused(message, "ask for fewer runs, output times or intervals"));
        }
        Ok(count as usize)
    }
}

fn combination(vary: &[(&str, &[f64])], index: usize) -> Vec<(String, f64)> {
    let pick = |(position, (name, values)): (usize, &(&str, &[f64]))| {
        let stride: usize = vary[position + 1..].iter().map(|(_, values)| values.len()).product();
        (name.to_string(), values[index / stride % values.len()])
    };
    vary.iter().enumerate().map(pick).collect()
}

/// One combination of values in a [`Sweep`].
#[derive(Clone, Debug)]
pub struct SweepRun {
    parameters: Vec<(String, f64)>,
    result: Result<Solution, Error>,
}

impl SweepRun {
    /// The varied parameters with their values in this run.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.parameters
    }

    /// What [`Solver::solve`] gave for them.
    pub fn result(&self) -> Result<&Solution, &Error> {
        self.result.as_ref()
    }

    /// The solution, complete or not.
    pub(crate) fn stored(&self) -> Option<&Solution> {
        self.result().map_or_else(Error::partial, Some)
    }

    /// `nu = 0.1, s = 2`.
    pub(crate) fn label(&self) -> String {
        let settings = self.parameters.iter().map(|(name, value)| format!("{name} = {}", number::short(*value)));
        settings.collect::<Vec<_>>().join(", ")
    }

    fn status(&self) -> Status {
        self.result().map_or_else(Status::of, |_| Status::Ok)
    }

    fn json(&self, body: impl Fn(&Solution) -> Object) -> Object {
        let message = self.result().err().map(Error::to_string).unwrap_or_default();
        let warnings = self.stored().map_or(&[][..], Solution::warnings);
        let outcome = json::envelope(self.status(), &message, warnings, self.stored().map(body).unwrap_or_default());
        Object::from(json!({ "parameters": json::object(&self.parameters) })).and(outcome)
    }
}

/// The result of [`Solver::sweep`]. It prints as the table of `burgers sweep`.
#[derive(Clone, Debug)]
pub struct Sweep {
    runs: Vec<SweepRun>,
}
