//! A sweep as JSON and as a table.

use std::fmt;

use super::probes::Places;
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
        self.outcome(Places::Common(probes))
    }

    pub(crate) fn outcome(&self, places: Places) -> String {
        json::outcome(self.failure().as_deref(), &self.warnings(), self.json(places)).to_string()
    }

    /// A row for each run, output time and field, with a column for each of the points `probes`. Where methods are
    /// compared, their steps are listed, and outside CSV the [`probe_table`](Self::probe_table) replaces those columns.
    /// Outside CSV, outputs and events follow in a table of their own.
    pub fn table(&self, format: TableFormat, probes: &[&[f64]]) -> String {
        self.tables(format, Places::Common(probes))
    }

    /// Probes that move from run to run fit no column, and a CSV file is one table.
    pub(crate) fn tables(&self, format: TableFormat, places: Places) -> String {
        let probes = || self.probe_rows(format, places).render(format);
        match (places, format == TableFormat::Csv) {
            (Places::Common(points), is_csv) if is_csv || points.is_empty() || !self.compares() => {
                self.summary(format, points)
            }
            (_, true) => probes(),
            (_, false) => format!("{}\n{}", self.summary(format, &[]), probes()),
        }
    }

    fn compares(&self) -> bool {
        !self.runs[0].options().is_empty()
    }

    fn summary(&self, format: TableFormat, probes: &[&[f64]]) -> String {
        let summary = |solution: &Solution| solution.summary_table(probes, format);
        let columns = self.solutions().next().map(|solution| summary(solution).header).unwrap_or_default();
        let estimated = self.solutions().any(|solution| solution.estimate().is_some());
        let mut table = Table::new(self.names().iter().chain(&columns));
        table.header.extend(self.compares().then(|| "steps".to_owned()));
        table.header.extend(estimated.then(|| "estimate".to_owned()).into_iter().chain(["status".to_owned()]));
        for run in &self.runs {
            let rows = run.stored().map(|solution| summary(solution).rows).filter(|rows| !rows.is_empty());
            let estimate =
                run.stored().and_then(Solution::estimate).map_or(Cell::Empty, |estimate| Cell::Size(estimate.error));
            for cells in rows.unwrap_or_else(|| vec![vec![Cell::Empty; columns.len()]]) {
                let steps = self
                    .compares()
                    .then(|| run.stored().map_or(Cell::Empty, |it| Cell::Label(it.stats().steps as f64)));
                let verdict = estimated.then(|| estimate.clone()).into_iter().chain([Cell::text(run.status().name())]);
                table.rows.push(run.cells().into_iter().chain(cells).chain(steps).chain(verdict).collect());
            }
        }
        table.render(format)
            + &self.reports(format, estimated).map(|table| format!("\n{}", table.render(format))).unwrap_or_default()
    }

    /// The outputs and the events with their estimates, if there are any. In CSV they are columns of the summary.
    fn reports(&self, format: TableFormat, estimated: bool) -> Option<Table> {
        let first =
            self.solutions().next().filter(|own| format != TableFormat::Csv && !own.report_header(true).is_empty())?;
        let mut table = Table::new(self.names().into_iter().chain(first.report_rows(format, estimated).header));
        for run in &self.runs {
            let rows = run.stored().map(|solution| solution.report_rows(format, estimated).rows).unwrap_or_default();
            table.rows.extend(
                rows.into_iter().map(|row| run.cells().into_iter().chain(row.into_iter().map(brief)).collect()),
            );
        }
        Some(table)
    }

    pub(crate) fn json(&self, places: Places) -> Object {
        let run = |(index, run): (usize, &SweepRun)| run.json(|solution| solution.json(&places.of_run(index)));
        Object::default().list("runs", self.runs.iter().enumerate().map(run))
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

    /// Of what is varied, the options first.
    pub(super) fn names(&self) -> Vec<String> {
        let options = self.runs[0].options().iter().map(|(name, _)| name);
        options.chain(self.runs[0].parameters().iter().map(|(name, _)| name)).cloned().collect()
    }
}

/// An output that is a formula in the constants is right to rounding, and has no use for fifteen digits.
fn brief(cell: Cell) -> Cell {
    match cell {
        Cell::Within(value, error) if error <= 1e-13 * value.abs() => Cell::Value(value),
        cell => cell,
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.table(TableFormat::Text, &[]).trim_end())
    }
}
