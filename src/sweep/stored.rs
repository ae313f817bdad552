//! A sweep in a file.

use std::io::{self, Seek, Write};
use std::path::Path;

use super::{Sweep, SweepRun};
use crate::files::npy::NpzWriter;
use crate::files::{self, atomic, results};
use crate::solution::stored_outputs::event_array;
use crate::{Error, Solution, TableFormat, json};

impl Sweep {
    /// Writes all the runs to one `.csv` or `.npz` file. An existing file is replaced whole or not at all.
    ///
    /// The CSV file has a column for each varied parameter before those of a single solution. The NPZ file has an
    /// array for each, and the fields are shaped (run, time, x, y), on the finest run's grid, with NaN where a run
    /// has no value. A range that varies gives its coordinate, or `t`, a row for each run.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let extension = files::extension(path, results::EXTENSIONS)?;
        let finest = self.solutions().max_by_key(|solution| (solution.times().len(), solution.samples().points()));
        let finest = finest.ok_or_else(|| Error::failed("no run of the sweep has anything to save"))?;
        if extension == "npz" {
            return atomic::write(path, |file| self.write_npz(file, finest));
        }
        atomic::write(path, |file| {
            results::write_header(file, &self.names(), finest)?;
            self.runs.iter().try_for_each(|run| {
                let values: Vec<String> = run.cells().iter().map(|cell| cell.render(TableFormat::Csv)).collect();
                run.stored().map_or(Ok(()), |solution| results::write_rows(file, &values, solution))
            })
        })
    }

    fn write_npz(&self, writer: impl Write + Seek, finest: &Solution) -> io::Result<()> {
        let mut archive = NpzWriter::new(writer);
        self.write_axis(&mut archive, "t", finest.times(), |solution| solution.times().to_vec())?;
        for (axis, name) in finest.coordinates().iter().enumerate() {
            self.write_axis(&mut archive, name, finest.grid()[axis], |solution| stretched(finest, solution, axis))?;
        }
        for (index, (name, _)) in self.runs[0].options().iter().enumerate() {
            let values: Vec<&str> = self.runs.iter().map(|run| run.options()[index].1.as_str()).collect();
            archive.strings(name, &[values.len() as u64], &values)?;
        }
        for (index, (name, _)) in self.runs[0].parameters().iter().enumerate() {
            archive.array(name, &[self.runs.len()], self.runs.iter().map(|run| run.parameters()[index].1))?;
        }
        let shape = [vec![self.runs.len()], finest.shape()].concat();
        for (field, name) in finest.fields().iter().enumerate() {
            let frames = |run| (0..finest.times().len()).flat_map(move |time| frame(finest, run, field, time));
            archive.array(name, &shape, self.runs.iter().flat_map(frames))?;
        }
        files::stored_tables::write(&mut archive, &finest.tables)?;
        for (index, output) in finest.outputs().iter().enumerate() {
            self.write_rows(&mut archive, &output.name, |solution| solution.outputs()[index].values.clone())?;
        }
        for (index, event) in finest.events().iter().enumerate() {
            self.write_rows(&mut archive, &event_array(&event.name), |solution| {
                solution.events()[index].times.clone()
            })?;
        }
        let mut meta = finest.provenance();
        if let Some(settings) = meta["set"].as_object_mut() {
            settings.retain(|name, _| !self.names().contains(name));
        }
        let runs = self.runs.iter().map(|run| run.json(|solution| solution.record().and(solution.outputs_json())));
        archive.string("_meta", &json::Object::from(meta).list("runs", runs).to_string())?;
        archive.finish()
    }

    /// Writes `common` if every run has those values as far as it got, and else a row for each run.
    fn write_axis(
        &self,
        archive: &mut NpzWriter<impl Write + Seek>,
        name: &str,
        common: &[f64],
        own: impl Fn(&Solution) -> Vec<f64>,
    ) -> io::Result<()> {
        if self.solutions().all(|solution| common.starts_with(&own(solution))) {
            return archive.array(name, &[common.len()], common.iter().copied());
        }
        self.write_rows(archive, name, own)
    }

    /// A row for each run, filled up with NaN.
    fn write_rows(
        &self,
        archive: &mut NpzWriter<impl Write + Seek>,
        name: &str,
        own: impl Fn(&Solution) -> Vec<f64>,
    ) -> io::Result<()> {
        let width = self.solutions().map(|solution| own(solution).len()).max().unwrap_or(0);
        let row = |run: &SweepRun| {
            let mut row = run.stored().map(&own).unwrap_or_default();
            row.resize(width, f64::NAN);
            row
        };
        archive.array(name, &[self.runs.len(), width], self.runs.iter().flat_map(row))
    }
}

/// The nodes of `finest` along an axis, stretched over the domain of `solution`.
fn stretched(finest: &Solution, solution: &Solution, axis: usize) -> Vec<f64> {
    let ([a, b], [c, d]) = (finest.range(axis), solution.range(axis));
    let is_same = (a - c).abs() + (b - d).abs() <= 1e-12 * (b - a);
    finest.grid()[axis].iter().map(|&x| if is_same { x } else { (c + (x - a) / (b - a) * (d - c)).min(d) }).collect()
}

fn frame(finest: &Solution, run: &SweepRun, field: usize, time: usize) -> Vec<f64> {
    let Some(solution) = run.stored().filter(|solution| time < solution.times().len()) else {
        return vec![f64::NAN; finest.samples().points()];
    };
    let nodes: Vec<Vec<f64>> = (0..finest.coordinates().len()).map(|axis| stretched(finest, solution, axis)).collect();
    solution.frame_on(&nodes.iter().map(Vec::as_slice).collect::<Vec<_>>(), field, time)
}
