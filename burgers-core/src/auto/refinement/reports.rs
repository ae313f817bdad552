//! What outputs and events ask of a refinement.

use super::verdict::StopReason;
use super::{Assessed, Level, Refinement};
use crate::auto::Norm;
use crate::auto::estimate::Convergence;
use crate::auto::reports::{Evidence, ReportBound, largest_share};
use crate::run::Outcome;

/// After this many pairs of runs that cannot be compared in a report, no more are made for its sake.
const MOST_INCOMPARABLE: usize = 3;

impl Refinement<'_> {
    /// The bounds of the latest run's reports, which also set how accurate the next run's fields are planned to be.
    pub(super) fn assess_reports(
        &mut self,
        outcome: &Outcome,
        fields: &[Convergence],
        has_targets: bool,
    ) -> Vec<ReportBound> {
        let (levels, norm, magnitudes) = (&self.history.levels, self.accuracy.norm, &self.accuracy.magnitudes);
        let pair = |level: &Level| {
            let fields = largest_share(level.differences.iter().map(|gap| gap.size(norm)), magnitudes);
            (fields, level.report_differences.iter().map(|gap| gap.size(norm)).collect())
        };
        let evidence = Evidence {
            pairs: levels[1..].iter().map(pair).collect(),
            sizes: &levels.iter().map(|level| level.size).collect::<Vec<f64>>(),
            highest_order: self.highest_order(norm),
            is_irregular: self.regularity.is_rough || self.chooser.space.is_limited() || norm == Norm::L1,
            fields: (!fields.is_empty()).then(|| largest_share(fields.iter().map(|field| field.bound), magnitudes)),
            safety: 0.0,
        };
        let reports = evidence.bounds(self.analysis, outcome, has_targets.then_some(self.accuracy.goal), norm);
        self.accuracy.wanted_share = reports.iter().map(|report| report.wanted_share).fold(f64::INFINITY, f64::min);
        reports
    }

    /// Set once all that misses its target is a report in which the runs cannot be compared.
    pub(super) fn incomparable_reports(&self, latest: &Assessed) -> Option<StopReason> {
        let recent = self.history.levels.get(1..)?.last_chunk::<MOST_INCOMPARABLE>()?;
        let is_lost = |report: usize| recent.iter().all(|level| level.report_differences[report].max.is_infinite());
        let mut short = latest.reports.iter().enumerate().filter(|(_, report)| report.excess() > 1.0).peekable();
        (latest.field_excess() <= 1.0 && short.peek().is_some() && short.all(|(report, _)| is_lost(report)))
            .then_some(StopReason::Undefined)
    }
}
