//! A solution in a file, and back.

use std::io::{self, BufReader, Cursor, Read, Seek, Write};
use std::path::Path;

use burgers_core::{Elements, Grid, Nodes, Samples, Space};
use serde_json::{Value, json};

use super::outputs::Reporting;
use super::{ErrorNorms, Estimate, Norm, Solution, Stats};
use crate::files::npy::{NpzReader, NpzWriter};
use crate::files::{self, atomic, results, stored_tables};
use crate::{Error, Method, Warning, json};

/// Raised only when a reader of the previous format would misread a file.
pub(crate) const FORMAT: u64 = 1;

const ELEMENT_COUNTS: &str = "_element_counts";
const EDGES: &str = "_edges";
const ELEMENT_VALUES: &str = "_element_values";

impl Solution {
    /// Writes a `.csv` or `.npz` file, as the path's ending says. An existing file is replaced whole or not at all.
    ///
    /// For ParaView, a `.vtr` or `.vtk` file holds the last output time. A `.pvd` file lists all of them, and they go
    /// to a folder beside it, `NAME_vtr`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        match files::extension(path, results::SOLUTION_EXTENSIONS)? {
            "npz" => atomic::write(path, |file| self.write_npz(file)),
            "csv" => atomic::write(path, |file| {
                results::write_header(file, &[], self)?;
                results::write_rows(file, &[], self)
            }),
            _ => files::vtk::save(self, path),
        }
    }

    /// Reads the whole solution back from an `.npz` file that [`save`](Self::save) or `burgers solve` wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::read_npz(BufReader::new(files::open(path)?))
            .map_err(|why| not_a_result(&format!("`{}`", path.display()), &why))
    }

    /// The contents of the `.npz` file, to send or to keep elsewhere.
    pub fn to_npz(&self) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        self.write_npz(&mut bytes).expect("writing to memory cannot fail");
        bytes.into_inner()
    }

    /// The solution that [`to_npz`](Self::to_npz) stored.
    pub fn from_npz(bytes: &[u8]) -> Result<Self, Error> {
        Self::read_npz(Cursor::new(bytes)).map_err(|why| not_a_result("the data", &why))
    }

    fn write_npz(&self, writer: impl Write + Seek) -> io::Result<()> {
        let mut archive = NpzWriter::new(writer);
        archive.array("t", &[self.times().len()], self.times().iter().copied())?;
        for (name, nodes) in self.coordinates.iter().zip(self.grid()) {
            archive.array(name, &[nodes.len()], nodes.iter().copied())?;
        }
        for (name, values) in self.fields.iter().zip(&self.samples.fields) {
            archive.array(name, &self.shape(), values.iter().copied())?;
            if let Some(exact) = self.exact(name) {
                archive.array(&exact_name(name), &self.shape(), exact.iter().copied())?;
            }
        }
        self.write_elements(&mut archive)?;
        stored_tables::write(&mut archive, &self.tables)?;
        let own = json!({
            "reports": self.reporting.write(&mut archive)?,
            "periods": self.samples.grid.iter().map(|axis| axis.period).collect::<Value>(),
            "spline_closure": self.samples.spline_closure,
            "interfaces": self.samples.interfaces,
        "work": self.work,
            "interrupted": self.interrupted,
        });
        let outcome = json::outcome(self.failure(), self.warnings(), self.record().and(own));
        archive.string("_meta", &json::Object::from(self.provenance()).and(outcome).to_string())?;
        archive.finish()
    }

    /// The elements of all times, one after the other.
    fn write_elements(&self, archive: &mut NpzWriter<impl Write + Seek>) -> io::Result<()> {
        let all = &self.samples.elements;
        if all.is_empty() {
            return Ok(());
        }
        let counts = all.iter().map(|elements| elements.edges().len() - 1);
        let total: usize = counts.clone().sum();
        archive.array(ELEMENT_COUNTS, &[all.len()], counts.map(|count| count as f64))?;
        archive.array(EDGES, &[total + all.len()], all.iter().flat_map(Elements::edges).copied())?;
        let shape = [total, self.fields.len(), Elements::NODES];
        archive.array(ELEMENT_VALUES, &shape, all.iter().flat_map(Elements::values).copied())
    }

    fn read_elements(&mut self, archive: &mut NpzReader<impl Read + Seek>) -> Result<(), String> {
        let (fields, damaged) = (self.fields.len(), || "its elements are damaged".to_owned());
        let [Nodes { period, .. }] = &self.samples.grid[..] else { return Err(damaged()) };
        let counts = archive.array(ELEMENT_COUNTS, Some(&[self.times().len()]))?;
        let edges = archive.array(EDGES, None)?;
        let shape = [edges.len().saturating_sub(counts.len()), fields, Elements::NODES];
        let values = archive.array(ELEMENT_VALUES, Some(&shape))?;
        let (mut edges, mut values) = (&edges[..], &values[..]);
        let mut next = |count: f64| {
            let count = (count as usize).min(edges.len());
            let own = (edges.split_off(..=count)?, values.split_off(..count * fields * Elements::NODES)?);
            Elements::new(own.0.to_vec(), own.1.to_vec(), fields, period.is_some())
        };
        let elements: Option<Vec<Elements>> = counts.into_iter().map(&mut next).collect();
        self.samples.elements = elements.filter(|_| edges.is_empty()).ok_or_else(damaged)?;
        Ok(())
    }

    /// The first keys of `_meta`.
    pub(crate) fn provenance(&self) -> Value {
        json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "problem": self.source,
            "set": json::object(&self.settings),
            "fields": self.fields,
            "coordinates": self.coordinates,
        })
    }

    /// The error says what is wrong with the archive.
    pub(crate) fn read_npz(reader: impl Read + Seek) -> Result<Self, String> {
        let mut archive = NpzReader::new(reader)?;
        let meta = read_meta(&mut archive)?;
        if meta["runs"].is_array() {
            return Err("it holds a sweep, not one solution".to_owned());
        }
        if meta["kind"] == "ensemble" {
            return Err("it holds an ensemble, which `Ensemble.load` opens".to_owned());
        }
        let mut solution = Self::from_meta(&meta).ok_or("its `_meta` is incomplete")?;
        solution.read_arrays(&mut archive, &meta["periods"])?;
        solution.reporting = Reporting::read(&meta["reports"], &mut archive, solution.times().len())?;
        solution.tables = stored_tables::read(&mut archive, &solution.source)?;
        if solution.coordinates.is_empty()
            && let Ok(problem) = solution.problem()
        {
            solution.time_name = problem.time_name().to_owned();
        }
        Ok(solution)
    }

    fn read_arrays(&mut self, archive: &mut NpzReader<impl Read + Seek>, periods: &Value) -> Result<(), String> {
        self.samples.times = archive.array("t", None)?;
        let mut axes = Vec::new();
        for (axis, name) in self.coordinates.iter().enumerate() {
            let (x, period) = (archive.array(name, None)?, periods[axis].as_f64());
            let increasing = x.len() > 1 && x.is_sorted_by(|a, b| a < b) && x.iter().all(|x| x.is_finite());
            if !increasing || period.is_some_and(|period| period <= x[x.len() - 1] - x[0]) {
                return Err(format!("its nodes in `{name}` are not in order"));
            }
            axes.push(Nodes { x, period });
        }
        self.samples.grid = Grid::from_iter(axes);
        if !self.times().is_sorted() || !self.times().iter().all(|t| t.is_finite()) {
            return Err("its times are not in order".to_owned());
        }
        if !self.samples.fit_their_scheme() {
            return Err(format!("its nodes are not those of {}", self.method.space));
        }
        let shape = self.shape();
        for name in &self.fields {
            let exact = exact_name(name);
            self.samples.fields.push(archive.array(name, Some(&shape))?);
            self.exact.push(archive.has(&exact).then(|| archive.array(&exact, Some(&shape))).transpose()?);
        }
        let has_elements = self.samples.space == Space::Elements && !self.coordinates.is_empty() && shape[0] > 0;
        if has_elements { self.read_elements(archive) } else { Ok(()) }
    }

    /// All but the arrays.
    fn from_meta(meta: &Value) -> Option<Self> {
        let method = Method::from_json(&meta["method"])?;
        let spline_closure = meta["spline_closure"].as_u64().filter(|&closure| closure < 64)? as usize;
        let interfaces = list(&meta["interfaces"], |axis| list(axis, Value::as_f64)).unwrap_or_default();
        let space = method.space.named()?;
        let setting = |(name, value): (&String, &Value)| Some((name.clone(), text(value)?));
        Some(Self {
            source: text(&meta["problem"])?,
            settings: meta["set"].as_object()?.iter().map(setting).collect::<Option<_>>()?,
            fields: list(&meta["fields"], text).filter(|fields| !fields.is_empty())?,
            coordinates: list(&meta["coordinates"], text).filter(|names| names.len() <= burgers_ir::MAX_AXES)?,
            time_name: "t".to_owned(),
            samples: Samples { spline_closure, interfaces, ..Samples::empty(space) },
            tables: Default::default(),
            exact: Vec::new(),
            reference: Default::default(),
            reporting: Default::default(),
            method,
            steady: burgers_core::SteadyState {
                is_stable: meta["stable"].as_bool(),
                growth_rate: meta["growth_rate"].as_f64(),
                growth_rate_error: meta["growth_rate_estimate"].as_f64(),
            },
            reached: meta["reached"].as_f64()?,
            failure: text(&meta["message"]).filter(|_| meta["status"] != "ok"),
            estimate: estimate(meta),
            errors: list(&meta["errors"], error_norms)?,
            warnings: list(&meta["warnings"], warning)?,
            stats: stats(&meta["stats"])?,
            work: meta["work"].as_f64().unwrap_or_default(),
            interrupted: meta["interrupted"] == true,
        })
    }
}

/// The `_meta` of an archive whose format this version reads.
pub(crate) fn read_meta(archive: &mut NpzReader<impl Read + Seek>) -> Result<Value, String> {
    let meta: Value = serde_json::from_str(&archive.string("_meta")?).map_err(|_| "its `_meta` is not JSON")?;
    let lists = ["coordinates", "fields", "parameters"].map(|key| meta[key].as_array().map_or(&[][..], Vec::as_slice));

    match meta["format"].as_u64() {
        Some(FORMAT) => check_distinct(lists.into_iter().flatten().map(Value::as_str))?,
        Some(format) => return Err(format!("it has format {format}, which needs a later version of burgers")),
        None => return Err("its `_meta` names no format".to_owned()),
    }
    Ok(meta)
}

/// An array whose name is listed many times would be read as many times.
pub(crate) fn check_distinct(names: impl IntoIterator<Item: Ord>) -> Result<(), String> {
    let mut seen = std::collections::BTreeSet::new();
    if names.into_iter().all(|name| seen.insert(name)) { Ok(()) } else { Err("its `_meta` repeats a name".to_owned()) }
}

pub(crate) fn warning(row: &Value) -> Option<Warning> {
    Some(Warning { code: text(&row["code"])?, message: text(&row["message"])? })
}

fn exact_name(field: &str) -> String {
    format!("_exact_{field}")
}

fn not_a_result(name: &str, why: &str) -> Error {
    Error::refused(format!("cannot load {name}: {why}"), "give an .npz file that `burgers solve -o` wrote")
}

pub(crate) fn text(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned)
}

pub(crate) fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

/// JSON has no infinity, so an estimate that bounds nothing shows only in the verdict beside it.
fn estimate(meta: &Value) -> Option<Estimate> {
    let accuracy_met = meta["accuracy_met"].as_bool();
    let error = meta["error_estimate"].as_f64().or(accuracy_met.map(|_| f64::INFINITY))?;
    let norm = if meta["error_norm"] == "l1" { Norm::L1 } else { Norm::Max };
    Some(Estimate { error, norm, accuracy_met, trusted_until: meta["trusted_until"].as_f64() })
}

fn error_norms(row: &Value) -> Option<ErrorNorms> {
    let [t, linf, l2, rms, l2_relative] =
        ["t", "linf", "l2", "rms", "l2_relative"].map(|key| row[key].as_f64().unwrap_or(f64::NAN));
    Some(ErrorNorms { field: text(&row["field"])?, t, linf, l2, rms, l2_relative })
}

fn stats(stats: &Value) -> Option<Stats> {
    Some(Stats {
        steps: stats["steps"].as_u64()?,
        rejected: stats["rejected"].as_u64()?,
        rhs_evaluations: stats["rhs_evaluations"].as_u64()?,
        runs: stats["runs"].as_u64()?,
        seconds: stats["seconds"].as_f64()?,
    })
}
