//! The outputs and the events of a solution.

use burgers_core::{Reported, Reports};
use serde_json::json;

use super::Solution;

use crate::json::Object;
use crate::table::{Cell, Table};
use crate::{Error, TableFormat, suggest};

/// A quantity that an `output` line asks for, and that holds no coordinate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Its name in the text.
    pub name: String,
    /// One for each of [`Solution::times`].
    pub values: Vec<f64>,
    /// A bound on the error of each; infinite if that is unknown, and `None` if the solution has no estimate.
    pub error_estimate: Option<f64>,
}

/// When an `event` happened. Every `stop when` is the event `stop`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// Its name in the text.
    pub name: String,
    /// In order; none if it never happened.
    pub times: Vec<f64>,
    /// A bound on the error of each; infinite if that is unknown, and `None` if the solution has no estimate.
    pub error_estimate: Option<f64>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Reporting {
    pub outputs: Vec<Output>,
    pub events: Vec<Event>,
    /// The outputs that are the last of the fields. Their values are with those.
    pub derived: Vec<Output>,
    /// The first output time that the estimates of the outputs cover.
    pub first_covered: usize,
    /// How many of the first outputs are unknowns of time alone.
    pub unknowns: usize,
}

impl Reporting {
    pub(super) fn of(reports: Reports) -> Self {
        let output = |Reported { name, values, error }| Output { name, values, error_estimate: error };
        let event = |Reported { name, values, error }| Event { name, times: values, error_estimate: error };
        Self {
            outputs: reports.outputs.into_iter().map(output).collect(),
            events: reports.events.into_iter().map(event).collect(),
            derived: reports.derived_fields.into_iter().map(output).collect(),
            first_covered: reports.first_covered,
            unknowns: reports.unknowns,
        }
    }

    fn estimate_at(&self, output: &Output, time: usize) -> Option<f64> {
        output.error_estimate.map(|error| if time < self.first_covered { f64::INFINITY } else { error })
    }
}

fn within(value: f64, error: Option<f64>) -> Cell {
    match error {
        _ if value.is_nan() => Cell::Empty,
        Some(error) if error.is_finite() && error > 0.0 => Cell::Within(value, error),
        _ => Cell::Value(value),
    }
}

fn size(error: Option<f64>) -> Cell {
    error.filter(|error| error.is_finite()).map_or(Cell::Empty, Cell::Size)
}

impl Solution {
    /// The outputs that hold no coordinate, in the order of the text. The others are the last of the
    /// [`fields`](Self::fields).
    pub fn outputs(&self) -> &[Output] {
        &self.reporting.outputs
    }

    /// One of the [`outputs`](Self::outputs).
    ///
    /// ```
    /// let text = "y_t = -y; y(0) = 1; t in [0, 9]; output energy = y^2/2; stop when y = 1/2";
    /// let solution = burgers::Solver::new().solve(&burgers::Problem::parse(text)?)?;
    /// assert!((solution.output("energy")?.values[0] - 0.125).abs() < 1e-6);
    /// assert!((solution.event("stop")?.times[0] - 2f64.ln()).abs() < 1e-5);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    pub fn output(&self, name: &str) -> Result<&Output, Error> {
        let names: Vec<String> = self.outputs().iter().map(|output| output.name.clone()).collect();
        Ok(&self.outputs()[suggest::index_of(name, &names, "output")?])
    }

    /// The unknowns of time alone, which are the first outputs.
    pub(super) fn unknowns(&self) -> &[Output] {
        &self.outputs()[..self.reporting.unknowns]
    }

    /// Every event of the text, whether it happened or not.
    pub fn events(&self) -> &[Event] {
        &self.reporting.events
    }

    /// One of the [`events`](Self::events).
    pub fn event(&self, name: &str) -> Result<&Event, Error> {
        let names: Vec<String> = self.events().iter().map(|event| event.name.clone()).collect();
        Ok(&self.events()[suggest::index_of(name, &names, "event")?])
    }

    /// The output times before that of a stop, which other runs of the problem share.
    pub(crate) fn shared_times(&self) -> &[f64] {
        let has_stopped = self.events().iter().any(|event| event.name == burgers_ir::STOP && !event.times.is_empty());
        &self.times()[..self.times().len().saturating_sub(usize::from(has_stopped))]
    }

    /// How many of the fields the equations solve for.
    pub(crate) fn solved_fields(&self) -> usize {
        self.fields.len().saturating_sub(self.reporting.derived.len())
    }

    /// Each time that an event happened, in order.
    fn occurrences(&self) -> Vec<(f64, &Event)> {
        let mut all: Vec<_> =
            self.events().iter().flat_map(|event| event.times.iter().map(move |&t| (t, event))).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all
    }

    /// The keys `outputs`, `events` and `derived_fields`.
    pub(crate) fn outputs_json(&self) -> Object {
        let outputs = self.times().iter().enumerate().flat_map(|(time, t)| {
            self.outputs().iter().map(move |output| {
                let error = self.reporting.estimate_at(output, time);
                json!({ "name": output.name, "t": t, "value": output.values[time], "error_estimate": error })
            })
        });
        let event =
            |(t, event): (f64, &Event)| json!({ "name": event.name, "t": t, "error_estimate": event.error_estimate });
        let derived = |field: &Output| json!({ "name": field.name, "error_estimate": field.error_estimate });
        Object::default()
            .list("outputs", outputs)
            .list("events", self.occurrences().into_iter().map(event))
            .list("derived_fields", self.reporting.derived.iter().map(derived))
    }

    /// A row for each output time, with each output and its estimate.
    pub fn output_table(&self, format: TableFormat) -> String {
        let mut table = Table::new([self.time_name().to_owned()].into_iter().chain(self.output_header(true)));
        let row =
            |(time, &t): (usize, &f64)| [Cell::Label(t)].into_iter().chain(self.output_cells(time, true)).collect();
        table.rows.extend(self.times().iter().enumerate().map(row));
        self.timed(table, format).render(format)
    }

    /// A row for each time that an event happened, and one with no time for an event that did not.
    pub fn event_table(&self, format: TableFormat) -> String {
        let mut table = Table::new(["event", self.time_name(), "estimate"]);
        let never = self.events().iter().filter(|event| event.times.is_empty()).map(|event| (f64::NAN, event));
        for (t, Event { name, error_estimate, .. }) in self.occurrences().into_iter().chain(never) {
            table.rows.push(vec![
                Cell::text(name),
                within(t, *error_estimate),
                size(error_estimate.filter(|_| !t.is_nan())),
            ]);
        }
        table.render(format)
    }

    /// Those of the two tables that have something to show, each after an empty line.
    pub(super) fn report_tables(&self, format: TableFormat) -> String {
        let outputs = (!self.outputs().is_empty()).then(|| self.output_table(format));
        let events = (!self.events().is_empty()).then(|| self.event_table(format));
        outputs.into_iter().chain(events).map(|table| format!("\n{table}")).collect()
    }

    fn output_header(&self, with_estimates: bool) -> impl Iterator<Item = String> {
        self.outputs().iter().flat_map(move |output| headings(&output.name, with_estimates))
    }

    fn output_cells(&self, time: usize, with_estimates: bool) -> impl Iterator<Item = Cell> {
        self.outputs().iter().flat_map(move |output| {
            cells(output.values[time], self.reporting.estimate_at(output, time), with_estimates)
        })
    }

    /// The columns for a result that must be one table: each output, and the first time of each event.
    pub(crate) fn report_header(&self, with_estimates: bool) -> Vec<String> {
        let events = self.events().iter().flat_map(|event| headings(&format!("t_{}", event.name), with_estimates));
        self.output_header(with_estimates).chain(events).collect()
    }

    /// Those columns as a table of their own, with a row for each output time.
    pub(crate) fn report_rows(&self, format: TableFormat, with_estimates: bool) -> Table {
        let mut table = Table::new([self.time_name().to_owned()].into_iter().chain(self.report_header(with_estimates)));
        let row = |(time, &t): (usize, &f64)| [vec![Cell::Label(t)], self.report_cells(time, with_estimates)].concat();
        table.rows.extend(self.times().iter().enumerate().map(row));
        self.timed(table, format)
    }

    /// Their cells at an output time.
    pub(crate) fn report_cells(&self, time: usize, with_estimates: bool) -> Vec<Cell> {
        let first = |event: &Event| {
            cells(event.times.first().copied().unwrap_or(f64::NAN), event.error_estimate, with_estimates)
        };
        self.output_cells(time, with_estimates).chain(self.events().iter().flat_map(first)).collect()
    }
}

fn headings(name: &str, with_estimate: bool) -> impl Iterator<Item = String> + use<> {
    [name.to_owned(), format!("{name} estimate")].into_iter().take(1 + usize::from(with_estimate))
}

fn cells(value: f64, error: Option<f64>, with_estimate: bool) -> impl Iterator<Item = Cell> {
    [within(value, error), size(error.filter(|_| !value.is_nan()))].into_iter().take(1 + usize::from(with_estimate))
}
