//! A fit as JSON and as tables.

use std::fmt;

use serde_json::json;

use super::{Fit, FittedParameter, Reading};
use crate::json::Object;
use crate::table::{Cell, Table};
use crate::{TableFormat, json, number};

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
            let known = |value: f64, cell: Cell| if value.is_finite() { cell } else { Cell::Empty };
            let error = own.standard_error.max(own.solver_error);
            let within = |value| {
                known(value, if error.is_finite() { Cell::Within(value, 0.1 * error) } else { Cell::Value(value) })
            };
            let mut row = vec![
                Cell::text(&own.name),
                within(own.value),
                known(own.standard_error, Cell::Size(own.standard_error)),
            ];
            row.extend(own.interval.map(within));
            let shown = |value: f64| if format == TableFormat::Csv { value } else { number::nearest(value, 4) };
            row.extend(correlations[..others.len()].iter().map(|&value| known(value, Cell::Label(shown(value)))));
            table.rows.push(row);
        }
        table.render(format)
    }

    pub(crate) fn json(&self) -> Object {
        let parameter = |FittedParameter { name, value, standard_error, interval, solver_error }: &FittedParameter| {
            json!({
                "name": name, "value": value, "standard_error": standard_error, "interval": interval,
                "solver_error": solver_error,
            })
        };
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
        let parameters = Object::default().list("parameters", self.parameters.iter().map(parameter));
        parameters.and(figures).list("readings", self.readings.iter().zip(&self.residuals).map(reading))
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
        writeln!(f, "Method: {}", self.method)?;
        writeln!(f, "Solver's error: at most {} standard errors", number::rounded(shares.fold(0.0, f64::max), 2))?;
        write!(f, "Work: {} solves, {} s", self.runs, number::rounded(self.seconds, 2))
    }
}
