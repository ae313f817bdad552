//! The result of a run.

mod figures;
mod outputs;
mod probes;
mod report;
mod sampling;
#[cfg(feature = "plot")]
mod section;
pub(crate) mod stored;
pub(crate) mod stored_outputs;

use std::fmt;

use burgers_core::{self as engine, Cause, Instance, Run, Samples};

pub use self::figures::{ErrorNorms, Estimate, Norm, Stats, Summary};
use self::outputs::Reporting;
pub use self::outputs::{Event, Output};
pub use self::probes::Probe;
use self::probes::Reference;
use crate::{Error, Method, Problem, Warning, number, suggest};

/// The memory of one row of error norms, and that of a solution apart from its arrays and its text.
const ERROR_ROW_BYTES: usize = 100;
const FIXED_BYTES: usize = 2000;

/// The fields at the output times, with all that is known of how they were made and how good they are.
///
/// It prints as the tables of `burgers solve`.
#[derive(Clone, PartialEq)]
pub struct Solution {
    source: String,
    settings: Vec<(String, String)>,
    pub(crate) tables: burgers_symbolic::model::TableRows,
    fields: Vec<String>,
    coordinates: Vec<String>,
    /// `t`, or what the text of an ODE calls its variable.
    time_name: String,
    samples: Samples,
    /// Per field, shaped as its samples.
    exact: Vec<Option<Vec<f64>>>,
    reference: Reference,
    reporting: Reporting,
    method: Method,
    steady: engine::SteadyState,
    reached: f64,
    failure: Option<String>,
    estimate: Option<Estimate>,
    errors: Vec<ErrorNorms>,
    warnings: Vec<Warning>,
    stats: Stats,
    /// In nominal seconds.
    pub(crate) work: f64,
    pub(crate) interrupted: bool,
}

impl Solution {
    pub(crate) fn new(problem: &Problem, instance: &Instance, run: Run, seconds: f64) -> Self {
        let (description, method) = (&instance.description, Method::of_run(&run));
        let fields = run.names;
        let named = |&engine::ErrorNorms { field, t, linf, l2, rms, l2_relative }| {
            let field = String::clone(&fields[field]);
            ErrorNorms { field, t, linf, l2, rms, l2_relative }
        };
        let estimate = |engine::Estimate { error, norm, accuracy_met, trusted_until }| {
            let norm = if norm == engine::Norm::L1 { Norm::L1 } else { Norm::Max };
            Estimate { error, norm, accuracy_met, trusted_until }
        };
        let engine::Stats { steps, rejected, rhs_evaluations, runs, work, .. } = run.stats;
        Self {
            source: problem.source().to_owned(),
            settings: problem.settings(),
            tables: problem.tables().clone(),
            errors: run.errors.iter().map(named).collect(),
            fields,
            coordinates: description.axes.iter().map(|axis| axis.name.clone()).collect(),
            time_name: problem.time_name().to_owned(),
            samples: run.samples,
            exact: run.exact,
            reference: Reference::of(instance),
            reporting: Reporting::of(run.reports),
            method,
            steady: run.steady.unwrap_or_default(),
            reached: run.reached,
            interrupted: run.failure.as_ref().is_some_and(|failure| failure.cause == Cause::Interrupted),
            failure: run.failure.map(|failure| failure.message),
            estimate: run.estimate.map(estimate),
            warnings: problem.warnings_of_run(&run.warnings),
            stats: Stats { steps, rejected, rhs_evaluations, runs, seconds },
            work,
        }
    }

    /// A failed run as the error that carries it.
    pub(crate) fn complete(self) -> Result<Self, Error> {
        match self.failure.clone() {
            Some(message) => Err(Error::failed(message).with_partial(self)),
            None => Ok(self),
        }
    }

    /// The names of the fields, and then of the outputs that hold a coordinate.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// The names of the space coordinates; none for an ODE.
    pub fn coordinates(&self) -> &[String] {
        &self.coordinates
    }

    /// The nodes along a coordinate, walls included. A periodic axis omits its last node.
    pub fn nodes(&self, coordinate: &str) -> Result<&[f64], Error> {
        Ok(&self.samples.grid[suggest::index_of(coordinate, &self.coordinates, "coordinate")?].x)
    }

    /// The output times that were reached, in order.
    pub fn times(&self) -> &[f64] {
        &self.samples.times
    }

    /// The number of output times, then of nodes along each coordinate.
    pub fn shape(&self) -> Vec<usize> {
        std::iter::once(self.times().len()).chain(self.samples.grid.iter().map(|axis| axis.x.len())).collect()
    }

    /// A field at all times and nodes. The last index of [`shape`](Self::shape) runs fastest.
    pub fn values(&self, field: &str) -> Result<&[f64], Error> {
        Ok(&self.samples.fields[self.field_index(field)?])
    }

    /// A field at the nodes, at one output time.
    pub fn values_at(&self, field: &str, t: f64) -> Result<&[f64], Error> {
        Ok(self.samples.frame(self.field_index(field)?, self.time_index(t)?))
    }

    /// The problem's `exact` solution for a field, laid out as [`values`](Self::values).
    pub fn exact(&self, field: &str) -> Option<&[f64]> {
        self.exact.get(self.field_index(field).ok()?)?.as_deref()
    }

    /// The range and the integral of each field at each output time.
    pub fn summary(&self) -> Vec<Summary> {
        let summarize = self.samples.summarizer();
        let row = |(time, field): (usize, usize)| {
            let engine::Summary { min, max, integral } = summarize(field, time);
            Summary { field: self.fields[field].clone(), t: self.times()[time], min, max, integral }
        };
        self.frames().map(row).collect()
    }

    /// The errors of the fields that have an `exact` solution.
    pub fn errors(&self) -> &[ErrorNorms] {
        &self.errors
    }

    /// How wrong the solution can be; `None` for a fixed grid, unless one was asked for.
    pub fn estimate(&self) -> Option<Estimate> {
        self.estimate
    }

    /// Whether small disturbances of a steady state die out. `None` for a run in time, and for equations that are not
    /// the steady form of a well-posed evolution.
    pub fn is_stable(&self) -> Option<bool> {
        self.steady.is_stable
    }

    /// The rate at which the most dangerous small disturbance of a steady state grows; negative if it decays.
    pub fn growth_rate(&self) -> Option<f64> {
        self.steady.growth_rate
    }

    /// An estimate of the error of [`Self::growth_rate`]. `None` on a fixed grid, or if that rate is only a bound.
    pub fn growth_rate_estimate(&self) -> Option<f64> {
        self.steady.growth_rate_error
    }

    /// The method that was used.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The work that was done.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// Reasons for caution, about the text and about the run.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time up to which the run got.
    pub fn reached(&self) -> f64 {
        self.reached
    }

    /// Why the run ended early, for the partial solution of an [`Error`].
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// The problem that was solved, parsed again: with its tables, but without any initial data from outside its text.
    pub fn problem(&self) -> Result<Problem, Error> {
        Problem::build_with_tables(&self.source, self.settings.clone(), None, self.tables.clone())
    }

    /// About how much memory it holds.
    pub(crate) fn bytes(&self) -> usize {
        let arrays = self.samples.fields.iter().chain(self.exact.iter().flatten()).map(Vec::len);
        let values = arrays.chain(self.samples.elements.iter().map(|elements| elements.values().len())).sum::<usize>();
        size_of::<f64>() * (values + self.shape().iter().sum::<usize>())
            + ERROR_ROW_BYTES * self.errors.len()
            + self.source.len()
            + FIXED_BYTES
    }

    pub(crate) fn source(&self) -> &str {
        &self.source
    }

    pub(crate) fn settings(&self) -> &[(String, String)] {
        &self.settings
    }

    /// `t`, or what the text of an ODE calls its variable.
    pub fn time_name(&self) -> &str {
        &self.time_name
    }

    pub(crate) fn samples(&self) -> &Samples {
        &self.samples
    }

    fn sample(&self, field: usize, time: usize, at: &[f64]) -> Option<f64> {
        let usable = at.len() == self.coordinates.len() && at.iter().all(|x| x.is_finite());
        usable.then(|| self.samples.probe(field, time, at)).flatten()
    }

    /// A field at an output time, both by index, on a tensor grid.
    pub(crate) fn frame_on(&self, nodes: &[&[f64]], field: usize, time: usize) -> Vec<f64> {
        if self.grid() == nodes {
            self.samples.frame(field, time).to_vec()
        } else {
            self.samples.resample(field, time, nodes)
        }
    }

    pub(crate) fn grid(&self) -> Vec<&[f64]> {
        self.samples.grid.iter().map(|axis| axis.x.as_slice()).collect()
    }

    /// The ends of the domain along an axis.
    pub(crate) fn range(&self, axis: usize) -> [f64; 2] {
        let engine::Nodes { x, period } = &self.samples.grid[axis];
        [x[0], period.map_or(x[x.len() - 1], |period| x[0] + period)]
    }

    /// Each pair of an output time and a field, by index.
    pub(crate) fn frames(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.times().len()).flat_map(|time| (0..self.fields.len()).map(move |field| (time, field)))
    }

    pub(crate) fn field_index(&self, field: &str) -> Result<usize, Error> {
        suggest::index_of(field, &self.fields, "field")
    }

    fn time_index(&self, t: f64) -> Result<usize, Error> {
        number::position_among_rising(t, self.times()).ok_or_else(|| {
            Error::refused(
                format!(
                    "t = {} was not stored; the stored times are [{}]",
                    number::short(t),
                    number::list(self.times())
                ),
                "add it to the output times",
            )
        })
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("fields", &self.fields)
            .field("shape", &self.shape())
            .field("method", &self.method)
            .field("estimate", &self.estimate)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}

/// The complaint about a point that is not in the domain.
pub(crate) fn misplaced_probe(at: &[f64], coordinates: &[String], ranges: &[[f64; 2]]) -> Error {
    let domain = coordinates.iter().zip(ranges).map(|(name, ends)| format!("{name} in [{}]", number::list(ends)));
    let (point, domain) = (number::list(at), domain.collect::<Vec<_>>().join(", "));
    if at.len() == coordinates.len() {
        return Error::refused(format!("the probe ({point}) is outside the domain"), format!("choose {domain}"));
    }
    let message =
        format!("the probe ({point}) has {} coordinate(s), but the problem has {}", at.len(), coordinates.len());
    match coordinates {
        [] => Error::refused(message, "the values of an ODE need no point"),
        _ => {
            Error::refused(message, format!("a probe is one point, with {domain}; give each point a probe of its own"))
        }
    }
}
