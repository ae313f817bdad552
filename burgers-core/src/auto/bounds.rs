//! The errors of a result against their targets, as its estimate and its warning tell them.

use super::reports::ReportBound;
use super::{Estimate, Norm};
use crate::analysis::Analysis;
use crate::message::{Warning, WarningCode, roughly};
use crate::run::Outcome;

pub struct Bounds {
    /// By field. There are none if too few runs finished, and one that is unknown is infinite.
    pub errors: Vec<f64>,
    pub targets: Vec<f64>,
    /// Of the outputs and the events; none if there are no `errors`.
    pub reports: Vec<ReportBound>,
    pub norm: Norm,
}

impl Bounds {
    /// The field that is furthest from its target, and its error as a multiple of that. Reports are numbered after the fields.
    pub fn worst(&self) -> (usize, f64) {
        let excess = |(error, target): (&f64, &f64)| if *error > 0.0 { error / target } else { 0.0 };
        let each = self
            .errors
            .iter()
            .zip(&self.targets)
            .map(excess)
            .chain(self.reports.iter().map(ReportBound::excess))
            .enumerate();
        each.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
    }

    /// For a result of which the runs may all have missed a part.
    pub fn unknown(self) -> Self {
        let reports = self.reports.iter().map(|&report| ReportBound { error: f64::INFINITY, ..report }).collect();
        Self { errors: vec![f64::INFINITY; self.targets.len()], reports, ..self }
    }

    /// Over the fields, derived ones included. It leaves the bound of each report with the outcome.
    pub fn estimate(
        &self,
        analysis: &Analysis<'_>,
        outcome: &mut Outcome,
        accuracy_met: Option<bool>,
    ) -> Option<Estimate> {
        let mut errors = self.errors.clone();
        analysis.instance.keep_shown(&mut errors);
        let error = errors.into_iter().reduce(f64::max)?;
        outcome.readings.errors = self.reports.iter().map(|report| report.error).collect();
        let outputs = analysis.instance.description.reports.outputs.iter().zip(&self.reports);
        let error = outputs.filter(|(output, _)| output.is_field).fold(error, |error, (_, own)| error.max(own.error));
        Some(Estimate { error, norm: self.norm, accuracy_met, trusted_until: None })
    }

    /// It quotes the error of the worst field, and the estimate too if that is another field's.
    pub fn accuracy_not_met(&self, analysis: &Analysis<'_>, reason: &str) -> Warning {
        let (worst, description) = (self.worst().0, &analysis.instance.description);
        if let Some(report) = worst.checked_sub(self.errors.len()).filter(|&report| report < self.reports.len()) {
            let outputs = description.reports.outputs.iter().map(|output| output.name.clone());
            let mut names =
                outputs.chain(description.reports.events.iter().map(|event| format!("the time of {}", event.name)));
            let ReportBound { error, target, .. } = self.reports[report];
            let reached = if error.is_finite() {
                format!("is estimated at {}", beyond(error, target))
            } else {
                "is unknown".into()
            };
            return not_met(&names.nth(report).unwrap_or_default(), target, &reached, reason);
        }
        let name = |field: usize| &description.fields[field].name;
        let shown = (0..self.errors.len()).filter(|&field| !description.fields[field].is_hidden);
        let largest = shown.max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b]));
        let norm = if self.norm == Norm::L1 { " in the L1 norm" } else { "" };
        let reached = match largest.filter(|&field| self.errors[field].is_finite()) {
            None => "is unknown".into(),
            Some(_) if description.fields[worst].is_hidden => "is unknown".into(),
            Some(field) if field == worst => {
                format!("is estimated at {}{norm}", beyond(self.errors[worst], self.targets[worst]))
            }
            Some(field) => {
                let [own, other] = [worst, field].map(|field| roughly(self.errors[field]));
                format!("is estimated at {own}{norm}, and that of {} at {other}", name(field))
            }
        };
        let named = if description.fields[worst].is_hidden { largest.unwrap_or(worst) } else { worst };
        not_met(name(named), self.targets[named], &reached, reason)
    }
}

/// An error in words that differ from those of the target that it missed.
fn beyond(error: f64, target: f64) -> String {
    let text = roughly(error);
    if text == roughly(target) { format!("just over {text}") } else { text }
}

fn not_met(name: &str, target: f64, reached: &str, reason: &str) -> Warning {
    // A relative target is zero for a field that no run has seen to move.
    let accuracy = if target == 0.0 { "the accuracy".into() } else { format!("an accuracy of {}", roughly(target)) };
    let message = format!("{accuracy} was not reached in {name}, whose error {reached}: {reason}");
    Warning { code: WarningCode::AccuracyNotMet, message }
}
