//! Values at points, beside the exact solution there.

use std::sync::OnceLock;

use burgers_core::{Instance, exact_on};
use serde_json::json;

use super::Solution;
use crate::json::Object;
use crate::table::{Cell, Table};
use crate::{Error, TableFormat, number};

/// A field at one point and output time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// The field's name.
    pub field: String,
    /// The point.
    pub at: Vec<f64>,
    /// The output time.
    pub t: f64,
    /// The computed value, interpolated at the scheme's own order.
    pub value: f64,
    /// The value of the field's `exact` solution, if it has one.
    pub exact: Option<f64>,
    /// `|value - exact|`.
    pub error: Option<f64>,
}

/// What evaluates `exact` between the nodes. A file does not hold it, so it plays no part in comparisons.
#[derive(Clone, Default)]
pub(super) struct Reference(OnceLock<Option<Instance>>);

impl Reference {
    pub(super) fn of(instance: &Instance) -> Self {
        Self(instance.description.fields.iter().any(|field| field.exact.is_some()).then(|| instance.clone()).into())
    }
}

impl PartialEq for Reference {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// One field at one point and time. A point outside the domain has no value.
#[derive(Clone, Copy)]
pub(crate) struct PointValue {
    pub value: Option<f64>,
    pub exact: Option<f64>,
}

impl PointValue {
    fn error(self) -> Option<f64> {
        Some((self.value? - self.exact?).abs())
    }
}

impl Solution {
    /// Every field at each of the points and output times, by time, then field, then point. An ODE needs no point.
    ///
    /// # Errors
    /// A point is outside the domain.
    pub fn probes(&self, points: &[&[f64]]) -> Result<Vec<Probe>, Error> {
        self.check_points(points)?;
        let probe = |(time, field, at, reading): (usize, usize, &[f64], PointValue)| Probe {
            field: self.fields[field].clone(),
            at: at.to_vec(),
            t: self.times()[time],
            value: reading.value.unwrap_or(f64::NAN),
            exact: reading.exact,
            error: reading.error(),
        };
        Ok(self.listed(points).map(probe).collect())
    }

    /// Refuses a point outside the domain.
    pub(crate) fn check_points(&self, points: &[impl AsRef<[f64]>]) -> Result<(), Error> {
        let Some((field, &t)) = self.fields.first().zip(self.times().first()) else { return Ok(()) };
        points.iter().try_for_each(|at| self.probe(field, at.as_ref(), t).map(drop))
    }

    /// A row for each output time and point, with each field, its exact value and its error.
    pub fn probe_table(&self, format: TableFormat, points: &[&[f64]]) -> String {
        self.probe_rows(points, format).render(format)
    }

    pub(crate) fn probe_rows(&self, points: &[&[f64]], format: TableFormat) -> Table {
        let mut table = Table::new([self.time_name().to_owned()].iter().chain(&self.coordinates));
        for (field, name) in self.fields.iter().enumerate() {
            let of = if self.fields.len() > 1 { format!(" {name}") } else { String::new() };
            table.header.push(name.clone());
            table.header.extend(
                self.has_exact(field).then(|| ["exact", "error"].map(|it| format!("{it}{of}"))).into_iter().flatten(),
            );
        }
        let points = self.or_the_only_point(points);
        for (&t, readings) in self.times().iter().zip(self.readings(points)) {
            for (point, at) in points.iter().enumerate() {
                let mut row = vec![Cell::Label(t)];
                row.extend(self.place_cells(at));
                for (field, readings) in readings.iter().enumerate() {
                    let cells = self.reading_cells(readings[point], t);
                    row.extend(cells.into_iter().take(if self.has_exact(field) { 3 } else { 1 }));
                }
                table.rows.push(row);
            }
        }
        self.timed(table, format)
    }

    pub(crate) fn place_cells(&self, at: &[f64]) -> impl Iterator<Item = Cell> {
        (0..self.coordinates.len()).map(|axis| at.get(axis).map_or(Cell::Empty, |&x| Cell::Label(x)))
    }

    /// The value, the exact value and the error.
    pub(crate) fn reading_cells(&self, reading: PointValue, t: f64) -> [Cell; 3] {
        let [value, exact] = [reading.value, reading.exact].map(|value| value.map(|value| self.cell(value, t)));
        [value, exact, reading.error().map(Cell::Size)].map(|cell| cell.unwrap_or(Cell::Empty))
    }

    /// The key `probes`.
    pub(crate) fn probes_json(&self, points: &[&[f64]]) -> Object {
        // An ODE that is probed at points reports them as a steady problem does.
        let is_by_point = self.coordinates.is_empty() && points.iter().any(|at| !at.is_empty());
        let rows = self.listed(points).map(move |(time, field, at, reading)| {
            let (at, t) = if is_by_point { (&self.times()[time..=time], 0.0) } else { (at, self.times()[time]) };
            let mut row = json!({ "field": self.fields[field], "at": at, "t": t, "value": reading.value });
            if self.has_exact(field) {
                (row["exact"], row["error"]) = (json!(reading.exact), json!(reading.error()));
            }
            row
        });
        let of_time_alone = self.unknowns().iter().flat_map(|own| {
            let row = move |(t, value)| json!({ "field": own.name, "at": [], "t": t, "value": value });
            self.times().iter().zip(&own.values).map(row)
        });
        Object::default().list("probes", rows.chain(of_time_alone))
    }

    pub(crate) fn has_exact(&self, field: usize) -> bool {
        self.exact.get(field).is_some_and(Option::is_some)
    }

    pub(crate) fn or_the_only_point<'a>(&self, points: &'a [&'a [f64]]) -> &'a [&'a [f64]] {
        if self.coordinates.is_empty() { &[&[]] } else { points }
    }

    /// Each reading with the indices of its time and field, and its point.
    fn listed<'a>(&'a self, points: &'a [&'a [f64]]) -> impl Iterator<Item = (usize, usize, &'a [f64], PointValue)> {
        let points = self.or_the_only_point(points);
        self.readings(points).enumerate().flat_map(move |(time, fields)| {
            fields.into_iter().enumerate().flat_map(move |(field, readings)| {
                points.iter().zip(readings).map(move |(&at, reading)| (time, field, at, reading))
            })
        })
    }

    /// For each output time, the readings by field and point.
    pub(crate) fn readings<'a>(&'a self, points: &'a [&'a [f64]]) -> impl Iterator<Item = Vec<Vec<PointValue>>> {
        (0..self.times().len()).map(move |time| {
            let exact = self.exact_at(time, points);
            let reading = |field: usize, point: usize| {
                let value = self.sample(field, time, points[point]);
                PointValue { value, exact: value.and_then(|_| *exact.get(point)?.get(field)?) }
            };
            (0..self.fields.len()).map(|field| (0..points.len()).map(|point| reading(field, point)).collect()).collect()
        })
    }

    /// A stored result's text is parsed again. `cole_hopf` may have started from data outside that text, so it is used
    /// only if it gives the stored exact values again.
    fn restored_reference(&self) -> Option<Instance> {
        self.exact.iter().flatten().next()?;
        let instance = self.problem().and_then(|problem| problem.instance()).ok()?;
        let (axes, &first) = (instance.description.axes.len(), self.times().first()?);
        let again = (axes == self.coordinates.len()).then(|| exact_on(&instance, first, &self.grid()))?.ok()?;
        let agrees = self.exact.iter().zip(&again).all(|(stored, again)| {
            let (stored, again) = (stored.as_deref().unwrap_or_default(), again.as_deref().unwrap_or_default());
            let size = number::largest(stored.iter().copied());
            !stored.iter().zip(again).any(|(stored, again)| (stored - again).abs() > 1e-9 * size)
        });
        agrees.then_some(instance)
    }

    /// By point and field. The points of a line go in one call, since `cole_hopf` has a cost for each.
    pub(crate) fn exact_at(&self, time: usize, points: &[&[f64]]) -> Vec<Vec<Option<f64>>> {
        let instance = points.first().and_then(|_| self.reference.0.get_or_init(|| self.restored_reference()).as_ref());
        let Some(instance) = instance else { return Vec::new() };
        let inside = |at: &[f64], axis: usize| {
            let ([low, high], x) = (self.range(axis), at.get(axis).copied().filter(|x| x.is_finite()));
            match (x.unwrap_or(low), self.samples.grid[axis].period) {
                (x, Some(period)) if !(low..=high).contains(&x) => low + (x - low).rem_euclid(period),
                (x, _) => x.clamp(low, high),
            }
        };
        let on = |nodes: &[&[f64]]| exact_on(instance, self.times()[time], nodes).unwrap_or_default();
        let pick = |fields: &[Option<Vec<f64>>], node: usize| {
            fields.iter().map(|values| values.as_ref().map(|values| values[node])).collect()
        };
        if self.coordinates.len() == 1 {
            let mut nodes: Vec<f64> = points.iter().map(|at| inside(at, 0)).collect();
            nodes.sort_by(f64::total_cmp);
            nodes.dedup();
            let fields = on(&[&nodes]);
            return points.iter().map(|at| pick(&fields, nodes.partition_point(|&x| x < inside(at, 0)))).collect();
        }
        let alone = |at: &&[f64]| {
            let at: Vec<f64> = (0..self.coordinates.len()).map(|axis| inside(at, axis)).collect();
            pick(&on(&at.chunks(1).collect::<Vec<_>>()), 0)
        };
        points.iter().map(alone).collect()
    }
}
