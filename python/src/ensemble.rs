//! Members of an ensemble, each reduced to its values on a common grid.

use burgers::{__private, Error, ErrorKind, Problem, Solution, Solver};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::errors::{Cautions, cautions};
use crate::initial::{self, Initial};
use crate::interrupt::Interrupt;
use crate::problem::Domain;

/// The exit codes of the command.
const OK: u8 = 0;
const REFUSED: u8 = 2;
const FAILED: u8 = 3;

pub struct Block {
    pub problem: Problem,
    pub count: usize,
    /// A value for each member.
    pub parameters: Vec<(String, Vec<f64>)>,
    pub initial: Vec<(String, Initial)>,
    pub grid: Vec<Vec<f64>>,
    pub interrupt: Interrupt,
}

impl Block {
    pub fn solve(&self, solver: Solver) -> Result<Vec<Member>, Error> {
        let domain = Domain::of(&self.problem)?;
        let solver = solver.monitor(self.interrupt.monitor());
        solver.ensemble_map(self.count, |index| self.member(index, &domain), |_, result| self.keep(result))
    }

    pub fn attempt(&self, solver: Solver) -> Result<Vec<Member>, Error> {
        let (domain, solver) = (Domain::of(&self.problem)?, solver.monitor(|_| false));
        let attempt = |index| self.keep(self.member(index, &domain).and_then(|problem| solver.solve(&problem)));
        Ok((0..self.count).map(attempt).collect())
    }

    fn member(&self, index: usize, domain: &Domain) -> Result<Problem, Error> {
        let set = |problem: Problem, (name, values): &(String, Vec<f64>)| problem.set(name, values[index]);
        let problem = self.parameters.iter().try_fold(self.problem.clone(), set)?;
        if Domain::of(&problem)? != *domain {
            return Err(__private::refusal(
                "the members of an ensemble share one grid, but these parameters move the range of a coordinate or of t",
                "scale the problem to fixed ranges, or call `solve` for each value",
            ));
        }
        initial::bind(problem, &self.initial, index, &self.interrupt)
    }

    fn keep(&self, result: Result<Solution, Error>) -> Member {
        let solution = result.as_ref().map_or_else(Error::partial, Some);
        let grid: Vec<&[f64]> = self.grid.iter().map(Vec::as_slice).collect();
        let sample = |solution: &Solution| -> Result<Vec<Vec<f64>>, Error> {
            // The time of a stop is each member's own, so its values there are left out.
            let has_stopped = solution.event("stop").is_ok_and(|stop| !stop.times.is_empty());
            let shared = |mut values: Vec<f64>| {
                values.truncate(
                    values.len() - if has_stopped { values.len() / solution.times().len().max(1) } else { 0 },
                );
                values
            };
            let fields = solution.fields().iter().map(|field| solution.resample(field, &grid).map(shared));
            let outputs = solution.outputs().iter().map(|output| shared(output.values.clone()));
            let events = solution.events().iter().map(|event| Vec::from_iter(event.times.first().copied()));
            fields.chain(outputs.chain(events).map(Ok)).collect()
        };
        let values = solution.map_or(Ok(Vec::new()), sample);
        let error = result.as_ref().err().or(values.as_ref().err());
        let estimate = solution.and_then(Solution::estimate);
        Member {
            status: error.map_or(OK, |error| if error.kind() == ErrorKind::Refused { REFUSED } else { FAILED }),
            message: error.map(Error::to_string).unwrap_or_default(),
            reached: solution.map_or(f64::NAN, Solution::reached),
            error_estimate: estimate.map_or(f64::NAN, |estimate| estimate.error),
            warnings: solution.map(|solution| cautions(solution.warnings())).unwrap_or_default(),
            values: values.unwrap_or_default().into_iter().map(Array).collect(),
        }
    }
}

/// A dictionary in Python.
#[derive(IntoPyObject)]
pub struct Member {
    status: u8,
    message: String,
    reached: f64,
    error_estimate: f64,
    warnings: Cautions,
    /// For each field and output, the output times that were reached; then the first time of each event, if any.
    values: Vec<Array>,
}

/// Numbers that become a NumPy array without a copy.
struct Array(Vec<f64>);

impl<'py> IntoPyObject<'py> for Array {
    type Target = PyArray1<f64>;
    type Output = Bound<'py, Self::Target>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Self::Error> {
        Ok(PyArray1::from_vec(py, self.0))
    }
}
