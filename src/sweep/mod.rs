//! One problem over many parameter values or methods, in parallel.

mod continuation;
pub(crate) mod probes;
mod report;
mod stored;
pub(crate) mod variation;

use burgers_core::MAX_OUTPUT_VALUES;
use serde_json::json;

use self::variation::{Combination, Variation};
use crate::json::{Object, Status};
use crate::memory::check_memory;
use crate::table::Cell;
use crate::{Equation, Error, Problem, Solution, Solver, json, number};

const MAX_RUNS: usize = 100_000;

impl Solver {
    /// Solves for every combination of the listed values, the last name varying fastest.
    ///
    /// Each run is the one that [`solve`](Self::solve) would make, whatever the number of threads. But a steady
    /// state is sought from that of a neighbouring run, so that the runs follow one branch.
    ///
    /// # Errors
    /// The sweep is too large, or every run is refused. A run that fails is reported in [`Sweep::runs`].
    pub fn sweep(&self, equation: &impl Equation, vary: &[(&str, &[f64])]) -> Result<Sweep, Error> {
        let vary: Vec<Variation> = vary.iter().map(|(name, values)| Variation::of_constant(name, values)).collect();
        self.sweep_over(&equation.bind(), &vary)
    }

    /// A [`sweep`](Self::sweep) with its values as text, so that it can also vary the method: `space`, `time`, `mesh`,
    /// `n` (or `intervals`), `dt`, `tol`, `order` and `accuracy`, as on the command line. A name that the problem
    /// defines keeps its meaning.
    ///
    /// ```
    /// use burgers::{Problem, Solver};
    ///
    /// let heat = Problem::parse("u_t = u_xx; x in [0, 1]; t in [0, 0.1]; exact u = exp(-t)*sin(x)")?;
    /// let schemes = Solver::new().intervals(16).compare(&heat, &[("space", &["fd2", "fd4"])])?;
    /// let error = |run: usize| schemes.runs()[run].result().unwrap().errors()[0].linf;
    /// assert!(error(1) < error(0));
    /// # Ok::<(), burgers::Error>(())
    /// ```
    pub fn compare(&self, equation: &impl Equation, vary: &[(&str, &[&str])]) -> Result<Sweep, Error> {
        let problem = equation.bind();
        let vary = vary.iter().map(|(name, values)| Variation::parse(self, &problem, name, values));
        self.sweep_over(&problem, &vary.collect::<Result<Vec<_>, _>>()?)
    }

    pub(crate) fn sweep_over(&self, problem: &Problem, vary: &[Variation]) -> Result<Sweep, Error> {
        if self.lanes && vary.iter().any(Variation::is_of_option) {
            return Err(Error::refused("runs in lanes share one method", "vary constants alone, or drop `--lanes`"));
        }
        let count = self.count_runs(problem, vary)?;
        let results = match self.request.steady || problem.description()?.is_steady {
            true => self.continue_over(problem, vary, count)?,
            false => self.run_all(
                count,
                |index| Combination::at(vary, index).problem(problem),
                |index, solver, problem| Combination::at(vary, index).solver(solver)?.run(problem),
            )?,
        };
        let run = |(index, result)| SweepRun { combination: Combination::at(vary, index), result };
        Ok(Sweep { runs: results.into_iter().enumerate().map(run).collect() })
    }

    pub(crate) fn count_runs(&self, problem: &Problem, vary: &[Variation]) -> Result<usize, Error> {
        for (index, variation) in vary.iter().enumerate() {
            if variation.len() == 0 || vary[..index].iter().any(|other| other.repeats(variation)) {
                return Err(Error::refused(
                    format!("`{}` needs exactly one list of values", variation.name),
                    "name each parameter once",
                ));
            }
        }
        let count: f64 = vary.iter().map(|variation| variation.len() as f64).product();
        if vary.is_empty() || count > MAX_RUNS as f64 {
            let message = format!("a sweep varies something over at most {MAX_RUNS} runs, and this has {count}");
            return Err(Error::refused(message, "list fewer values, or split the sweep"));
        }
        let (description, mut points) = (problem.description()?, 0.0);
        for index in 0..count as usize {
            points += Combination::at(vary, index).solver(self)?.cells(description.axes.len()).unwrap_or(1.0);
        }
        let values = points * (self.request.times.len().max(1) * description.fields.len()) as f64;
        if values > MAX_OUTPUT_VALUES as f64 {
            let message = format!("the sweep would store {values:.1e} values, past the limit of {MAX_OUTPUT_VALUES}");
            return Err(Error::refused(message, "ask for fewer runs, output times or intervals"));
        }
        let copies = if description.fields.iter().any(|field| field.exact.is_some()) { 2.0 } else { 1.0 };
        check_memory(8.0 * copies * values, "the sweep", "ask for fewer runs, output times or intervals")?;
        Ok(count as usize)
    }
}

/// The problem of one run of a sweep.
#[cfg(feature = "cli")]
pub(crate) fn problem_of_run(problem: &Problem, vary: &[Variation], index: usize) -> Result<Problem, Error> {
    Combination::at(vary, index).problem(problem)
}

/// One combination of values in a [`Sweep`].
#[derive(Clone, Debug)]
pub struct SweepRun {
    combination: Combination,
    result: Result<Solution, Error>,
}

impl SweepRun {
    /// The varied parameters with their values in this run.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.combination.parameters
    }

    /// The varied options of the method with their values in this run, as they were given.
    pub fn options(&self) -> &[(String, String)] {
        &self.combination.options
    }

    /// What [`Solver::solve`] gave for them.
    pub fn result(&self) -> Result<&Solution, &Error> {
        self.result.as_ref()
    }

    /// The solution, complete or not.
    pub(crate) fn stored(&self) -> Option<&Solution> {
        self.result().map_or_else(Error::partial, Some)
    }

    /// `space = fd2, nu = 0.1`.
    pub(crate) fn label(&self) -> String {
        let options = self.options().iter().map(|(name, value)| format!("{name} = {value}"));
        let settings = self.parameters().iter().map(|(name, value)| format!("{name} = {}", number::short(*value)));
        options.chain(settings).collect::<Vec<_>>().join(", ")
    }

    /// The values under [`Sweep::names`].
    fn cells(&self) -> Vec<Cell> {
        let options = self.options().iter().map(|(_, value)| Cell::text(value));
        options.chain(self.parameters().iter().map(|&(_, value)| Cell::Label(value))).collect()
    }

    fn status(&self) -> Status {
        self.result().map_or_else(Status::of, |_| Status::Ok)
    }

    fn json(&self, body: impl Fn(&Solution) -> Object) -> Object {
        let message = self.result().err().map(Error::to_string).unwrap_or_default();
        let warnings = self.stored().map_or(&[][..], Solution::warnings);
        let outcome = json::envelope(self.status(), &message, warnings, self.stored().map(body).unwrap_or_default());
        let options = (!self.options().is_empty()).then(|| json!({ "options": json::object(self.options()) }));
        Object::from(json!({ "parameters": json::object(self.parameters()) }))
            .and(options.unwrap_or_default())
            .and(outcome)
    }
}

/// The result of [`Solver::sweep`] or [`Solver::compare`]. It prints as the table of `burgers sweep`.
#[derive(Clone, Debug)]
pub struct Sweep {
    runs: Vec<SweepRun>,
}
