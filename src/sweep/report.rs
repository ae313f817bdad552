//! A sweep as JSON and as a table.

use std::fmt;

use super::{Sweep, SweepRun};
use crate::json::Object;
use crate::table::{Cell, Table};
use crate::{Solution, TableFormat, Warning, json};

impl Sweep {
    /// Every combination of values, the last name varying fastest.
    pub fn runs(&self) -> &[SweepRun] {
        &self.runs
    }

    /// The object that `burgers sweep --json` prints, with the values at the points `probes`.
    pub fn to_json(&self, probes: &[&[f64]]) -> String {
        json::outcome(self.failure().as_deref(), &self.warnings(), self.json(probes)).to_string()
    }

    /// A row for each run, output time and field, with a column for each of the points `probes`.
    pub fn table(&self, format: TableFormat, probes: &[&[f64]]) -> String {
        let summary = |solution: &Solution| solution.summary_table(probes, format == TableFormat::Csv);
        let columns = self.solutions().next().map(|solution| summary(solution).header).unwrap_or_default();
        let estimated = self.solutions().any(|solution| solution.estimate().is_some());
        let mut table = Table::new(self.names().iter().chain(&columns));
        table.header.extend(estimated.then(|| "estimate".to_owned()).into_iter().chain(["status".to_owned()]));
        for run in &self.runs {
            let rows = run.stored().map(|solution| summary(solution).rows).filter(|rows| !rows.is_empty());
            let estimate =
                run.stored().and_then(Solution::estimate).map_or(Cell::Empty, |estimate| Cell::Size(estimate.error));
            for cells in rows.unwrap_or_else(|| vec![vec![Cell::Empty; columns.len()]]) {
                let values = run.parameters.iter().map(|&(_, value)| Cell::Label(value));
                let verdict = estimated.then(|| estimate.clone()).into_iter().chain([Cell::text(run.status().name())]);
                table.rows.push(values.chain(cells).chain(verdict).collect());
            }
        }
        table.render(format)
    }

    pub(crate) fn json(&self, probes: &[&[f64]]) -> Object {
        Object::default().list("runs", self.runs.iter().map(|run| run.json(|solution| solution.json(probes))))
    }

    /// How many runs gave no result, and why the first did not.
    pub(crate) fn failure(&self) -> Option<String> {
        let mut failed = self.runs.iter().filter_map(|run| Some((run, run.result().err()?)));
        let (run, error) = failed.next()?;
        Some(format!("{} of {} runs failed, first at {}: {error}", 1 + failed.count(), self.runs.len(), run.label()))
    }

    /// The first warning of each kind, with the runs that have it.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let mut kinds: Vec<(&Warning, &SweepRun, usize)> = Vec::new();
        for run in &self.runs {
            let warnings = run.stored().map_or(&[][..], Solution::warnings);
            for (index, warning) in warnings.iter().enumerate() {
                let repeated = warnings[..index].iter().any(|earlier| earlier.code == warning.code);
                match kinds.iter_mut().find(|(first, ..)| first.code == warning.code) {
                    Some((.., count)) => *count += usize::from(!repeated),
                    None => kinds.push((warning, run, 1)),
                }
            }
        }
        let placed = |(warning, run, count): (&Warning, &SweepRun, usize)| {
            let others = if count > 1 { format!(" and in {} more run(s)", count - 1) } else { String::new() };
            Warning::new(&warning.code, format!("at {}{others}: {warning}", run.label()))
        };
        kinds.into_iter().map(placed).collect()
    }

    pub(crate) fn solutions(&self) -> impl Iterator<Item = &Solution> {
        self.runs.iter().filter_map(SweepRun::stored)
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.runs[0].parameters.iter().map(|(name, _)| name.clone()).collect()
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.table(TableFormat::Text, &[]).trim_end())
    }
}
