//! The outputs and the events of a solution in a file, and back.

use std::io::{self, Read, Seek, Write};

use burgers_core::{Reported, Reports};
use serde_json::{Value, json};

use super::outputs::{Event, Output, Reporting};
use super::stored::{check_distinct, list, text};
use crate::files::npy::{NpzReader, NpzWriter};

impl Reporting {
    /// The key `reports` of a file's `_meta`, which a file from before outputs lacks.
    pub(super) fn read(meta: &Value, archive: &mut NpzReader<impl Read + Seek>, times: usize) -> Result<Self, String> {
        let entries = |key: &str| {
            let entry = |row: &Value| {
                let unknown = (row["is_estimated"] == true).then_some(f64::INFINITY);
                Some(Reported {
                    name: text(&row["name"])?,
                    values: Vec::new(),
                    error: row["error"].as_f64().or(unknown),
                })
            };
            if meta.is_null() {
                Ok(Vec::new())
            } else {
                list(&meta[key], entry).ok_or("its list of outputs is damaged")
            }
        };
        let first_covered = usize::from(meta["first_covered"] == 1);
        let (outputs, events, derived_fields) = (entries("outputs")?, entries("events")?, entries("derived_fields")?);
        let unknowns = meta["unknowns"].as_u64().unwrap_or(0).min(outputs.len() as u64) as usize;
        let mut reports = Reports { outputs, events, derived_fields, first_covered, unknowns };
        let event_arrays = reports.events.iter().map(|event| event_array(&event.name));
        check_distinct(reports.outputs.iter().map(|output| output.name.clone()).chain(event_arrays))?;
        for output in &mut reports.outputs {
            output.values = archive.array(&output.name, Some(&[times]))?;
        }
        for event in &mut reports.events {
            event.values = archive.array(&event_array(&event.name), None)?;
        }
        Ok(Self::of(reports))
    }

    /// Writes the arrays, and returns that key.
    pub(super) fn write(&self, archive: &mut NpzWriter<impl Write + Seek>) -> io::Result<Value> {
        for Output { name, values, .. } in &self.outputs {
            archive.array(name, &[values.len()], values.iter().copied())?;
        }
        for Event { name, times, .. } in &self.events {
            archive.array(&event_array(name), &[times.len()], times.iter().copied())?;
        }
        let entry =
            |name: &str, error: Option<f64>| json!({ "name": name, "error": error, "is_estimated": error.is_some() });
        let entries = |all: &[Output]| all.iter().map(|own| entry(&own.name, own.error_estimate)).collect::<Value>();
        Ok(json!({
            "outputs": entries(&self.outputs),
            "derived_fields": entries(&self.derived),
            "events": self.events.iter().map(|own| entry(&own.name, own.error_estimate)).collect::<Value>(),
            "first_covered": self.first_covered,
            "unknowns": self.unknowns,
        }))
    }
}

/// The name of an event's times in an NPZ file.
pub(crate) fn event_array(name: &str) -> String {
    format!("_event_{name}")
}
