//! A solution as JSON and as tables.

use std::fmt;

use serde_json::json;

use super::{ErrorNorms, Estimate, Norm, Solution, Stats, Summary};
use crate::json::Object;
use crate::table::{Cell, Table};
use crate::{TableFormat, json, number};

impl Solution {
    /// The object that `burgers solve --json` prints, with the values at the points `probes`. A point outside the
    /// domain has null values.
    pub fn to_json(&self, probes: &[&[f64]]) -> String {
        json::outcome(self.failure(), self.warnings(), self.json(probes)).to_string()
    }

    /// The tables that `burgers solve` prints, with the values at the points `probes`.
    pub fn table(&self, format: TableFormat, probes: &[&[f64]]) -> String {
        if self.times().is_empty() && format != TableFormat::Csv {
            return String::new();
        }
        // A CSV file is one table; on a page, a row for each probe reads better than a column.
        if format == TableFormat::Csv {
            return self.summary_table(probes, format).render(format);
        }
        let is_probed = !(probes.is_empty() || self.coordinates.is_empty());
        let probes = if is_probed { format!("\n{}", self.probe_table(format, probes)) } else { String::new() };
        self.summary_table(&[], format).render(format) + &probes + &self.report_tables(format)
    }

    /// The keys of a solve object, without its envelope.
    pub(crate) fn json(&self, probes: &[&[f64]]) -> Object {
        let summary = self.summary().into_iter().map(|Summary { field, t, min, max, integral }| {
            json!({ "field": field, "t": t, "min": min, "max": max, "integral": integral })
        });
        self.record().and(self.probes_json(probes)).list("summary", summary).and(self.outputs_json())
    }

    /// What cannot be worked out again from the stored values.
    pub(crate) fn record(&self) -> Object {
        let Stats { steps, rejected, rhs_evaluations, runs, seconds } = self.stats;
        let mut figures = json!({
            "method": self.method.json(),
            "reached": self.reached,
            "error_estimate": self.estimate.map(|estimate| estimate.error),
            "error_norm": self.estimate.map_or(Norm::Max, |estimate| estimate.norm).to_string(),
            "accuracy_met": self.estimate.and_then(|estimate| estimate.accuracy_met),
            "trusted_until": self.estimate.and_then(|estimate| estimate.trusted_until),
            "stats": {
                "steps": steps,
                "rejected": rejected,
                "rhs_evaluations": rhs_evaluations,
                "runs": runs,
                "seconds": seconds,
            },
        });
        if self.method.steady {
            (figures["stable"], figures["growth_rate"]) = (self.is_stable().into(), self.growth_rate().into());
            figures["growth_rate_estimate"] = self.growth_rate_estimate().into();
        }
        let errors = self.errors.iter().map(|norms| {
            let ErrorNorms { field, t, linf, l2, rms, l2_relative } = norms;
            json!({ "field": field, "t": t, "linf": linf, "l2": l2, "rms": rms, "l2_relative": l2_relative })
        });
        Object::from(figures).list("errors", errors)
    }

    pub(crate) fn probe_cell(&self, field: usize, time: usize, at: &[f64]) -> Cell {
        self.sample(field, time, at).map_or(Cell::Empty, |value| self.cell(value, self.times()[time]))
    }

    /// Digits that the estimate does not vouch for would only get copied into papers.
    pub(super) fn cell(&self, value: f64, t: f64) -> Cell {
        let applies = |estimate: &Estimate| estimate.trusted_until.is_none_or(|until| t > until);
        self.estimate.filter(applies).map_or(Cell::Value(value), |estimate| Cell::Within(value, estimate.error))
    }

    /// A table whose first column is the time. A steady state has none, though CSV keeps its columns.
    pub(crate) fn timed(&self, table: Table, format: TableFormat) -> Table {
        if self.method.steady && format != TableFormat::Csv { table.without_first_column() } else { table }
    }

    /// A row for each output time and field. CSV is one table, so it has columns for the reports too.
    pub(crate) fn summary_table(&self, probes: &[&[f64]], format: TableFormat) -> Table {
        let (is_ode, is_csv) = (self.coordinates.is_empty(), format == TableFormat::Csv);
        let probes = if is_ode { &[] } else { probes };
        let values: &[&str] = match () {
            () if is_ode => &["value"],
            () if is_csv => &["min", "max", "integral"],
            () => &["node min", "node max", "integral"],
        };
        let norms: &[&str] = match () {
            () if self.exact.iter().all(Option::is_none) => &[],
            () if is_csv => &["linf", "l2", "rms", "l2_relative"],
            () if is_ode => &["error"],
            () => &["max error", "l2 error"],
        };
        let mut table = Table::new([self.time_name(), "field"].iter().chain(values).chain(norms));
        // A CSV file has no second table, so it takes the exact values and the errors as further columns.
        let prefixes = &["", "exact ", "error "][..if is_csv && !norms.is_empty() { 3 } else { 1 }];
        for prefix in prefixes {
            table.header.extend(probes.iter().map(|at| format!("{prefix}at {}", number::list(at))));
        }
        let mut errors: Vec<Option<&ErrorNorms>> = vec![None; self.times().len() * self.fields.len()];
        for row in &self.errors {
            let time = self.times().partition_point(|&t| t < row.t);
            if let Some(slot) =
                self.field_index(&row.field).ok().and_then(|field| errors.get_mut(time * self.fields.len() + field))
            {
                *slot = Some(row);
            }
        }
        for ((readings, summary), error) in self.readings(probes).flatten().zip(self.summary()).zip(errors) {
            let cells: Vec<_> = readings.into_iter().map(|reading| self.reading_cells(reading, summary.t)).collect();
            let mut row = vec![Cell::Label(summary.t), Cell::Text(summary.field)];
            row.extend(
                [summary.min, summary.max, summary.integral]
                    .map(|value| self.cell(value, summary.t))
                    .into_iter()
                    .take(values.len()),
            );
            let sizes = error.map(|error| [error.linf, error.l2, error.rms, error.l2_relative]);
            row.extend((0..norms.len()).map(|norm| sizes.map_or(Cell::Empty, |sizes| Cell::Size(sizes[norm]))));
            row.extend((0..prefixes.len()).flat_map(|kind| cells.iter().map(move |cells| cells[kind].clone())));
            table.rows.push(row);
        }
        if is_csv {
            table.header.extend(self.report_header(true));
            for (time, rows) in table.rows.chunks_mut(self.fields.len()).enumerate() {
                rows.iter_mut().for_each(|row| row.extend(self.report_cells(time, true)));
            }
        }
        self.timed(table, format)
    }

    fn stability_in_words(&self) -> String {
        let within = self.growth_rate_estimate().map(|error| format!(", to within {}", number::rounded(error, 1)));
        let rate = self.growth_rate().map(|rate| number::rounded(rate.abs(), 3) + &within.unwrap_or_default());
        match self.is_stable().zip(rate) {
            Some(_) if self.growth_rate() == Some(0.0) => "neutral; a disturbance neither grows nor decays".into(),
            Some((true, rate)) => format!("stable; the slowest disturbance that was found decays at the rate {rate}"),
            Some((false, rate)) => format!("unstable; a disturbance grows at the rate {rate}"),
            None => "not known".into(),
        }
    }

    /// The method, the tables and the estimate.
    pub(crate) fn text(&self, probes: &[&[f64]]) -> String {
        let table = self.table(TableFormat::Text, probes);
        let gap = if table.is_empty() { "" } else { "\n" };
        let mut text = format!("Method: {}\n{gap}{table}{gap}", self.method);
        if let Some(estimate) = self.estimate {
            text += &format!("Error estimate: {}\n", describe(estimate));
        }
        if self.method.steady && self.failure.is_none() {
            text += &format!("Stability: {}\n", self.stability_in_words());
        }
        let stats = self.stats;
        let rejected = if stats.rejected > 0 { format!(" ({} more rejected)", stats.rejected) } else { String::new() };
        let runs = if stats.runs > 1 { format!(" in {} runs", stats.runs) } else { String::new() };
        text + &format!("Work: {} steps{rejected}{runs}, {} s\n", stats.steps, number::rounded(stats.seconds, 2))
    }
}

fn describe(estimate: Estimate) -> String {
    let norm = match estimate.norm {
        Norm::Max => "in the max norm",
        Norm::L1 => "on average over the domain (L1 norm)",
    };
    let verdict = match (estimate.accuracy_met, estimate.trusted_until) {
        (_, Some(until)) => format!(", but within the target up to t = {}", number::short(until)),
        (Some(true), _) => ", within the target".into(),
        (Some(false), _) => ", which MISSES the target".into(),
        (None, _) => String::new(),
    };
    let error = if estimate.error.is_finite() { format!("{:.1e} {norm}", estimate.error) } else { "unknown".into() };
    error + &verdict
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text(&[]).trim_end())
    }
}
