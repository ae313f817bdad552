//! The probes of a sweep as a table of their own.

use super::{Sweep, SweepRun};
use crate::table::{Cell, Table};
use crate::{TableFormat, points};

/// Where each run is probed.
#[derive(Clone, Copy)]
pub(crate) enum Places<'a> {
    Common(&'a [&'a [f64]]),
    /// By run, for probes that name a varied constant.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    Own(&'a [Vec<Vec<f64>>]),
}

impl<'a> Places<'a> {
    pub(super) fn of_run(self, index: usize) -> Vec<&'a [f64]> {
        match self {
            Self::Common(points) => points.to_vec(),
            Self::Own(runs) => points::borrowed(&runs[index]),
        }
    }
}

impl Sweep {
    /// The values at the points, with the exact ones and the errors. Methods on one problem stand side by side. Other
    /// sweeps, and all in CSV, have a row for each run, output time and point.
    pub fn probe_table(&self, format: TableFormat, points: &[&[f64]]) -> String {
        self.probe_rows(format, Places::Common(points)).render(format)
    }

    pub(crate) fn probe_rows(&self, format: TableFormat, places: Places) -> Table {
        if let (Places::Common(points), [], false) = (places, self.runs[0].parameters(), format == TableFormat::Csv) {
            return self.side_by_side(points, format);
        }
        let mut table = Table::new(self.names());
        for (index, run) in self.runs.iter().enumerate() {
            let Some(own) = run.stored().map(|solution| solution.probe_rows(&places.of_run(index), format)) else {
                continue;
            };
            table.header = [self.names(), own.header].concat();
            table.rows.extend(own.rows.into_iter().map(|row| [run.cells(), row].concat()));
        }
        table
    }

    /// A row for each output time, field and point.
    fn side_by_side(&self, points: &[&[f64]], format: TableFormat) -> Table {
        let Some(longest) = self.solutions().max_by_key(|solution| solution.times().len()) else {
            return Table::new(self.names());
        };
        let points = longest.or_the_only_point(points);
        let has_exact = (0..longest.fields().len()).any(|field| longest.has_exact(field));
        let mut table = Table::new([longest.time_name(), "field"]);
        table.header.extend(longest.coordinates().iter().cloned().chain(has_exact.then(|| "exact".to_owned())));
        for run in &self.runs {
            let values: Vec<&str> = run.options().iter().map(|(_, value)| value.as_str()).collect();
            let is_named = values.iter().all(|value| value.starts_with(char::is_alphabetic));
            table.header.push(if is_named { values.join(", ") } else { run.label() });
            table.header.extend(has_exact.then(|| "error".to_owned()));
        }
        let readings =
            |run: &SweepRun| run.stored().map(|it| it.readings(points).collect::<Vec<_>>()).unwrap_or_default();
        let (all, first): (Vec<_>, Vec<_>) =
            (self.runs.iter().map(readings).collect(), longest.readings(points).collect());
        for ((time, field), point) in longest.frames().flat_map(|frame| (0..points.len()).map(move |at| (frame, at))) {
            let t = longest.times()[time];
            let mut row = vec![Cell::Label(t), Cell::text(&longest.fields()[field])];
            row.extend(longest.place_cells(points[point]));
            row.extend(has_exact.then(|| first[time][field][point].exact.map_or(Cell::Empty, Cell::Value)));
            for (run, readings) in self.runs.iter().zip(&all) {
                // An event can stop each run at a time of its own.
                let own = run.stored().filter(|solution| solution.times().get(time) == Some(&t));
                let cells = own.map(|solution| solution.reading_cells(readings[time][field][point], t));
                let [value, _, error] = cells.unwrap_or([const { Cell::Empty }; 3]);
                row.extend([value].into_iter().chain(has_exact.then_some(error)));
            }
            table.rows.push(row);
        }
        longest.timed(table, format)
    }
}
