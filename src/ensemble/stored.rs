//! An ensemble in a file, and back.

use std::io::{BufReader, Read, Seek};
use std::path::Path;

use serde_json::{Value, json};

use super::gathered::{Columns, Ensemble};
use crate::files::npy::{NpzReader, NpzWriter};
use crate::files::{self, atomic};
use crate::solution::stored::{FORMAT, check_distinct, list, read_meta, text, warning};
use crate::solution::stored_outputs::event_array;
use crate::{Error, Warning, json};

const MEMBERS: &str = "_members";
const FIGURES: [&str; 3] = ["_status", "_reached", "_error_estimate"];

/// An array of a file: its name, shape and values.
pub type Entry<'a> = (&'a str, Vec<usize>, &'a [f64]);

/// Writes the file of an ensemble. Python calls it with its own arrays, which may be too large to copy.
pub fn save_ensemble(path: &Path, meta: &str, members: &[u64], arrays: &[Entry]) -> Result<(), Error> {
    files::extension(path, &["npz"])?;
    let meta: Value = serde_json::from_str(meta).map_err(|why| Error::failed(format!("`_meta` is not JSON: {why}")))?;
    let start = json!({ "format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "kind": "ensemble" });
    atomic::write(path, |file| {
        let mut archive = NpzWriter::new(file);
        archive.array(MEMBERS, &[members.len()], members.iter().copied())?;
        arrays.iter().try_for_each(|(name, shape, values)| archive.array(name, shape, values.iter().copied()))?;
        archive.string("_meta", &json::Object::from(start).and(meta).to_string())?;
        archive.finish()
    })
}

impl Ensemble {
    /// Writes an `.npz` file. An existing file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut arrays: Vec<Entry> = vec![("t", vec![self.times.len()], &self.times)];
        for (columns, shape) in [
            (&self.nodes, None),
            (&self.parameters, None),
            (&self.fields, Some(self.shape())),
            (&self.outputs, Some(self.shape()[..2].to_vec())),
        ] {
            for (name, values) in columns.names.iter().zip(&columns.arrays) {
                arrays.push((name, shape.clone().unwrap_or_else(|| vec![values.len()]), values));
            }
        }
        for (name, values) in FIGURES.into_iter().zip([&self.status, &self.reached, &self.error_estimates]) {
            arrays.push((name, vec![values.len()], values));
        }
        let events: Vec<String> = self.events.names.iter().map(|name| event_array(name)).collect();
        arrays.extend(
            events.iter().zip(&self.events.arrays).map(|(name, times)| (name.as_str(), vec![times.len()], &times[..])),
        );
        save_ensemble(path.as_ref(), &self.meta(), &self.members, &arrays)
    }

    fn meta(&self) -> String {
        let own = json!({
            "fields": self.fields(),
            "outputs": self.outputs.names,
            "events": self.events.names,
            "coordinates": self.coordinates(),
            "parameters": self.parameters(),
            "failures": self.failures,
            "warnings": self.warnings.iter().map(Warning::json).collect::<Value>(),
        });
        json::Object::from(self.origin.clone()).and(own).to_string()
    }

    /// Reads a file that [`save`](Self::save) wrote, here or in Python.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::read_npz(BufReader::new(files::open(path)?)).map_err(|why| {
            Error::refused(format!("cannot load `{}`: {why}", path.display()), "give a file that `Ensemble.save` wrote")
        })
    }

    /// The error says what is wrong with the archive.
    pub(crate) fn read_npz(reader: impl Read + Seek) -> Result<Self, String> {
        let mut archive = NpzReader::new(reader)?;
        let meta = read_meta(&mut archive)?;
        if meta["kind"] != "ensemble" {
            return Err("it holds no ensemble".to_owned());
        }
        let incomplete = "its `_meta` is incomplete";
        let names = |key: &str| list(&meta[key], text).ok_or(incomplete);
        let failure = |(member, message): (&String, &Value)| Some((member.parse().ok()?, text(message)?));
        let failures = meta["failures"].as_object().and_then(|all| all.iter().map(failure).collect());
        let mut origin = json!({ "problem": text(&meta["problem"]).ok_or(incomplete)? });
        for key in ["set", "attributes"] {
            origin[key] = json!(meta[key].as_object().cloned().unwrap_or_default());
        }

        let [outputs, events] = ["outputs", "events"].map(|key| names(key).unwrap_or_default());
        let event_arrays = events.iter().map(|name| event_array(name)).collect();
        check_distinct(
            [names("coordinates")?, names("fields")?, names("parameters")?, outputs.clone(), event_arrays].concat(),
        )?;
        let (members, times) = (archive.whole_numbers(MEMBERS)?, archive.array("t", None)?);
        let nodes = Columns::new(names("coordinates")?, |name| archive.array(name, None))?;
        let shape: Vec<usize> =
            [members.len(), times.len()].into_iter().chain(nodes.arrays.iter().map(Vec::len)).collect();
        let [status, reached, error_estimates] = FIGURES.map(|name| archive.array(name, Some(&shape[..1])));
        Ok(Self {
            origin,
            members,
            times,
            nodes,
            fields: Columns::new(names("fields")?, |name| archive.array(name, Some(&shape)))?,
            outputs: Columns::new(outputs, |name| archive.array(name, Some(&shape[..2])))?,
            events: Columns::new(events, |name| archive.array(&event_array(name), Some(&shape[..1])))?,
            parameters: Columns::new(names("parameters")?, |name| archive.array(name, Some(&shape[..1])))?,
            status: status?,
            reached: reached?,
            error_estimates: error_estimates?,
            failures: failures.ok_or(incomplete)?,
            warnings: list(&meta["warnings"], warning).ok_or(incomplete)?,
        })
    }
}

/// The `_meta` of a file, its members, and its other arrays by name, which Python takes over without a copy.
pub type Contents = (String, Vec<u64>, Vec<(String, Vec<f64>)>);

/// Reads the file of an ensemble for Python.
pub fn load_ensemble(path: &Path) -> Result<Contents, Error> {
    let ensemble = Ensemble::load(path)?;
    let meta = ensemble.meta();
    let Ensemble {
        members,
        times,
        nodes,
        fields,
        outputs,
        mut events,
        parameters,
        status,
        reached,
        error_estimates,
        ..
    } = ensemble;
    events.names.iter_mut().for_each(|name| *name = event_array(name));
    let own = ["t"].into_iter().chain(FIGURES).map(str::to_owned).zip([times, status, reached, error_estimates]);
    let named = [nodes, fields, outputs, events, parameters]
        .into_iter()
        .flat_map(|columns| columns.names.into_iter().zip(columns.arrays));
    Ok((meta, members, own.chain(named).collect()))
}
