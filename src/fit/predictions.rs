//! The text's outputs and event times at the fitted values, with the errors that they inherit from those.

use super::FittedParameter;
use super::runs::{COARSE, Pinned, Runs};
use super::search::SOLVER_SHARE;
use super::statistics::Statistics;
use crate::{Error, Method, Problem, Solution, Solver, Warning};

/// A difference spans a standard error to each side, so that the solver's error is as small in it as in the value, but
/// stays between these shares of the constant.
const NARROWEST: f64 = 1e-6;
const WIDEST: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub(super) struct Predictions {
    /// The time of the outputs. A steady state has none.
    pub t: Option<f64>,
    pub outputs: Vec<FittedParameter>,
    pub events: Vec<FittedParameter>,
}

impl Predictions {
    /// Whether the solver's error is small beside each standard error, or beside a value that the constants hardly move.
    fn is_accurate(&self) -> bool {
        self.outputs.iter().chain(&self.events).filter(|own| own.value.is_finite()).all(|own| {
            let scatter = if own.standard_error.is_finite() { own.standard_error } else { COARSE * own.value.abs() };
            own.solver_error <= (4.0 * SOLVER_SHARE * scatter).max(NARROWEST * own.value.abs())
        })
    }
}

/// The name, the value and the estimate of each output at the last time, and then of each event's first time.
fn reported(solution: &Solution) -> Vec<(&str, f64, Option<f64>)> {
    let outputs = solution.outputs().iter().map(|own| (&own.name, own.values.last(), own.error_estimate));
    let events = solution.events().iter().map(|own| (&own.name, own.times.first(), own.error_estimate));
    outputs
        .chain(events)
        .map(|(name, value, error)| (name.as_str(), value.copied().unwrap_or(f64::NAN), error))
        .collect()
}

impl Runs<'_> {
    /// Solves `whole` to the end of its range: by the fit's own `method` if that is accurate enough, and else by a free
    /// refinement. The warnings are those of that solution.
    pub fn predict(
        &mut self,
        whole: &Problem,
        method: &Method,
        values: &[f64],
        statistics: &Statistics,
    ) -> Result<(Predictions, Vec<Warning>), Error> {
        let reports = &whole.description()?.reports;
        if reports.outputs.iter().all(|output| output.is_field) && reports.events.is_empty() {
            return Ok(Default::default());
        }
        let mut solver = self.solver.clone();
        solver.request.times.clear();
        let mut kept = solver.pinned(method);
        // An integral in time is one more field, which has no scale there.
        if whole.description()?.fields.len() != self.problem.description()?.fields.len() {
            kept.request.scales = None;
        }
        if let Some(found) = self.predict_by(&kept, whole, values, statistics).ok().filter(|own| own.0.is_accurate()) {
            return Ok(found);
        }
        if solver.request.accuracy.is_none() && !self.has_shock {
            let shares = statistics.errors.iter().zip(values).map(|(error, value)| error / value.abs());
            let least = shares.fold(f64::INFINITY, f64::min).max(NARROWEST);
            solver.request.relative_accuracy = Some((SOLVER_SHARE * least).min(COARSE));
        }
        self.predict_by(&solver, whole, values, statistics)
    }

    fn predict_by(
        &mut self,
        solver: &Solver,
        whole: &Problem,
        values: &[f64],
        statistics: &Statistics,
    ) -> Result<(Predictions, Vec<Warning>), Error> {
        let solution = self.run(solver.clone().estimate(true), whole, values, f64::INFINITY)?;
        let columns: Vec<Vec<f64>> = (0..values.len())
            .map(|index| self.slopes_of_reports(solver, whole, &solution, values, index, statistics.errors[index]))
            .collect();
        let predicted = |(row, (name, value, estimate)): (usize, (&str, f64, Option<f64>))| {
            let standard_error = statistics.propagated(&columns.iter().map(|column| column[row]).collect::<Vec<_>>());
            FittedParameter {
                name: name.to_owned(),
                value,
                standard_error,
                interval: [-1.0, 1.0].map(|sign| value + sign * statistics.coverage * standard_error),
                solver_error: estimate.unwrap_or(f64::INFINITY),
            }
        };
        let mut outputs: Vec<FittedParameter> = reported(&solution).into_iter().enumerate().map(predicted).collect();
        let events = outputs.split_off(solution.outputs().len());
        let t = solution.times().last().copied().filter(|_| !solution.method().steady);
        Ok((Predictions { t, outputs, events }, solution.warnings().to_vec()))
    }

    /// Central differences in one constant by the method of `centre`, or one-sided ones where a bound or a failure is in
    /// the way. NaN where there is none, as for an event that does not happen on one side.
    fn slopes_of_reports(
        &mut self,
        solver: &Solver,
        whole: &Problem,
        centre: &Solution,
        values: &[f64],
        index: usize,
        error: f64,
    ) -> Vec<f64> {
        let of = |solution: &Solution| reported(solution).into_iter().map(|own| own.1).collect::<Vec<f64>>();
        if !error.is_finite() {
            return vec![f64::NAN; of(centre).len()];
        }
        let (pinned, [low, high]) = (Pinned::of(centre), self.region.bounds[index]);
        let size = values[index].abs().max(error).max(f64::MIN_POSITIVE);
        let width = error.clamp(NARROWEST * size, WIDEST * size);
        let [(left, below), (right, above)] = [-width, width].map(|shift| {
            let mut moved = values.to_vec();
            moved[index] = (values[index] + shift).clamp(low, high);
            let run = self.run(solver.pinned(&pinned.method), whole, &moved, pinned.allowance);
            run.map_or_else(|_| (values[index], of(centre)), |own| (moved[index], of(&own)))
        });
        above.iter().zip(below).map(|(above, below)| (above - below) / (right - left)).collect()
    }
}
