//! A fit as JSON and as tables.

use std::fmt;

use serde_json::{Value, json};

use super::{Fit, FittedParameter, Reading};
use crate::json::Object;
use crate::table::{Cell, Table};
use crate::{TableFormat, json, number};

fn known(value: f64, cell: Cell) -> Cell {
    if value.is_finite() { cell } else { Cell::Empty }
}

impl FittedParameter {
    /// The name, the value, the standard error and the interval, to the digits that `error` leaves.
    fn cells(&self, error: f64) -> Vec<Cell> {
        let within =
            |value| known(value, if error.is_finite() { Cell::Within(value, 0.1 * error) } else { Cell::Value(value) });
        let standard_error = known(self.standard_error, Cell::Size(self.standard_error));
        [Cell::text(&self.name), within(self.value), standard_error]
            .into_iter()
            .chain(self.interval.map(within))
            .collect()
    }

    fn json(&self) -> Value {
        let Self { name, value, standard_error, interval, solver_error } = self;
        json!({
            "name": name, "value": value, "standard_error": standard_error, "interval": interval,
            "solver_error": solver_error,
        })
    }
}

impl Fit {
    /// The object that `burgers fit --json` prints.
    pub fn to_json(&self) -> String {
        json::outcome(None, &self.warnings, self.json()).to_string()
    }

    /// A row for each constant, with its standard error, its interval and its correlations.
    pub fn table(&self, format: TableFormat) -> String {
        let mut table = Table::new(["constant", "value", "standard error", "95% from", "to"]);
        let others = if self.parameters.len() > 1 { &self.parameters[..] } else { &[] };
        table.header.extend(others.iter().map(|own| format!("corr {}", own.name)));
        for (own, correlations) in self.parameters.iter().zip(&self.correlation) {
            let mut row = own.cells(own.standard_error.max(own.solver_error));
            let shown = |value: f64| if format == TableFormat::Csv { value } else { number::nearest(value, 4) };
            row.extend(correlations[..others.len()].iter().map(|&value| known(value, Cell::Label(shown(value)))));
            table.rows.push(row);
        }
        table.render(format)
    }

    pub(crate) fn json(&self) -> Object {
        let output = |own: &FittedParameter| {
            let mut row = own.json();
            row["t"] = self.predictions.t.unwrap_or(0.0).into();
            row
        };
        let events = self.events().iter().filter(|own| !own.value.is_nan()).map(FittedParameter::json);
        let reading = |(reading, residual): (&Reading, &f64)| {
            let Reading { name, t, at, value, weight } = reading;
            json!({ "name": name, "t": t, "at": at, "value": value, "weight": weight, "model": value - residual })
        };
        let figures = json!({
            "correlation": self.correlation,
            "rms": self.rms(),
            "method": self.method.json(),
            "error_estimate": self.error,
            "stats": { "solves": self.runs, "seconds": self.seconds },
            "residuals": self.residuals,
        });
        let parameters = Object::default().list("parameters", self.parameters.iter().map(FittedParameter::json));
        let parameters = parameters.list("outputs", self.outputs().iter().map(output)).list("events", events);
        parameters.and(figures).list("readings", self.readings.iter().zip(&self.residuals).map(reading))
    }

    /// The tables of the outputs and of the events, where there are any.
    fn prediction_tables(&self) -> impl Iterator<Item = String> {
        let at = self.predictions.t.map(|t| format!("at {} = {}", self.problem.time_name(), number::rounded(t, 6)));
        let kinds =
            [(["output", at.as_deref().unwrap_or("value")], self.outputs()), (["event", "first time"], self.events())];
        let tables = kinds.map(|(titles, rows)| {
            let mut table =
                Table::new(titles.into_iter().chain(["standard error", "95% from", "to", "solver's error"]));
            for own in rows {
                let mut row = own.cells(own.standard_error.max(own.solver_error));
                row.push(known(own.value + own.solver_error, Cell::Size(own.solver_error)));
                table.rows.push(row);
            }
            (!rows.is_empty()).then(|| table.render(TableFormat::Text))
        });
        tables.into_iter().flatten()
    }

    /// `80 readings, rms residual 0.19`.
    pub(crate) fn caption(&self) -> String {
        format!("{} readings, rms residual {}", self.readings.len(), number::rounded(self.rms(), 3))
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shares = self.parameters.iter().map(|own| own.solver_error / own.standard_error);
        writeln!(f, "Fit: {}\n\n{}", self.caption(), self.table(TableFormat::Text))?;
        self.prediction_tables().try_for_each(|table| writeln!(f, "{table}"))?;
        writeln!(f, "Method: {}", self.method)?;
        writeln!(f, "Solver's error: at most {} standard errors", number::rounded(shares.fold(0.0, f64::max), 2))?;
        write!(f, "Work: {} solves, {} s", self.runs, number::rounded(self.seconds, 2))
    }
}
