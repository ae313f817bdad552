//! A refinement table as JSON and as text.

use std::fmt;

use serde_json::json;

use super::{Convergence, Level, Refine};
use crate::json::Object;
use crate::method::grid_label;
use crate::table::{Cell, Table};
use crate::{Method, TableFormat, json, number};

impl Refine {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Space => "space",
            Self::Time => "time",
            Self::Both => "both",
        }
    }
}

impl Convergence {
    /// The object that `burgers converge --json` prints, with each level's values at the points `probes`.
    pub fn to_json(&self, probes: &[&[f64]]) -> String {
        json::outcome(self.failure(), self.warnings(), self.json(probes)).to_string()
    }

    /// The table, with a column for each field at each of the points `probes`, at the last output time.
    pub fn table(&self, format: TableFormat, probes: &[&[f64]]) -> String {
        let first = &self.rows[0].solution;
        let (has_grid, is_fixed) = (!first.coordinates().is_empty(), first.method().dt.is_some());
        let columns =
            has_grid.then_some("n").into_iter().chain([if is_fixed { "dt" } else { "tol" }, "error", "order"]);
        let mut table = Table::new(columns);
        let probed = || probes.iter().flat_map(|&at| (0..first.fields().len()).map(move |field| (field, at)));
        table.header.extend(probed().map(|(field, at)| format!("{}({})", first.fields()[field], number::list(at))));
        for Level { solution, error, order } in &self.rows {
            let method = solution.method();
            let step = method.dt.map(Cell::Size).or(method.tolerance.map(Cell::Size));
            let figures = [step, error.map(Cell::Size), order.map(Cell::Order)].map(|cell| cell.unwrap_or(Cell::Empty));
            let last = solution.times().len().checked_sub(1).filter(|_| solution.failure().is_none());
            let values =
                probed().map(|(field, at)| last.map_or(Cell::Empty, |time| solution.probe_cell(field, time, at)));
            let grid = has_grid.then(|| Cell::Text(grid_label(&method.intervals)));
            table.rows.push(grid.into_iter().chain(figures).chain(values).collect());
        }
        table.render(format)
    }

    pub(crate) fn json(&self, probes: &[&[f64]]) -> Object {
        let rows = self.rows.iter().map(|Level { solution, error, order }| {
            let Method { intervals, dt, tolerance, .. } = solution.method();
            let row = json!({ "n": intervals, "dt": dt, "tol": tolerance, "error": error, "order": order });
            Object::from(row).and(solution.probes_json(probes))
        });
        let (method, reference) = (self.finest().json(), self.reference().map(Method::json));
        Object::from(json!({ "refine": self.refine.name(), "method": method, "reference": reference }))
            .list("rows", rows)
    }

    fn finest(&self) -> &Method {
        self.rows[self.rows.len() - 1].solution.method()
    }

    #[cfg(feature = "plot")]
    pub(crate) fn refine(&self) -> Refine {
        self.refine
    }

    /// What is on trial.
    pub(crate) fn title(&self) -> String {
        let (space, stepper) = (self.finest().space_label(), self.finest().stepper_label());
        match self.refine {
            Refine::Space => format!("{space} in space, stepped by {stepper}"),
            Refine::Time => format!("{}{stepper} in time", self.finest().scheme_label()),
            Refine::Both => format!("{space} in space and {stepper} in time, refined together"),
        }
    }

    pub(crate) fn text(&self, probes: &[&[f64]]) -> String {
        let against = match self.reference() {
            None => "the exact solution".to_owned(),
            Some(method) if self.rows[0].solution.errors().is_empty() => format!("a finer run: {method}"),
            Some(method) => format!("a finer run, since the grid's error would hide that of the steps: {method}"),
        };
        let table = self.table(TableFormat::Text, probes);
        format!("Method: {}\n\n{table}\nErrors are in the max norm, against {against}\n", self.title())
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text(&[]).trim_end())
    }
}
