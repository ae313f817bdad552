//! The readers on bytes in memory, for the fuzz targets.

use std::io::Cursor;

use serde_json::Value;

use super::initial::{self, Wanted};
use super::npy::{NpzReader, NpzWriter};
use crate::{Ensemble, Error};

/// The text of a problem file.
pub fn decode_text(bytes: &[u8]) -> Result<String, Error> {
    super::decode(bytes, "input")
}

/// The shape and the values of `u` in a CSV file, for a problem in the first `dimensions` of `x` and `y`.
pub fn read_csv(bytes: &[u8], dimensions: usize) -> Result<(Vec<usize>, Vec<f64>), Error> {
    initial::from_csv(bytes, &wanted(dimensions)).map(|grid| (grid.shape, grid.values))
}

/// The same for an NPY file.
pub fn read_npy(bytes: &[u8], dimensions: usize) -> Result<(Vec<usize>, Vec<f64>), Error> {
    initial::from_npy(bytes, &wanted(dimensions)).map(|grid| (grid.shape, grid.values))
}

/// The nodes and the values in a file, for the first table of a text.
pub fn read_table(bytes: &[u8], text: &str) -> Result<(Vec<Vec<f64>>, Vec<f64>), Error> {
    super::tables::read(bytes, &burgers_symbolic::model::table_lines(text)[0]).map(|rows| (rows.axes, rows.values))
}

/// The ensemble in an NPZ file, or what is wrong with it.
pub fn read_ensemble(bytes: &[u8]) -> Result<Ensemble, String> {
    Ensemble::read_npz(Cursor::new(bytes))
}

/// The contents of a result file, which can be changed and packed again with true checksums.
#[derive(Clone)]
pub struct Unpacked {
    /// The value of `_meta`.
    pub meta: Value,
    /// The name, the shape and the values of each of the others.
    pub arrays: Vec<(String, Vec<usize>, Vec<f64>)>,
}

impl Unpacked {
    /// Panics unless the file is sound.
    pub fn of(bytes: &[u8]) -> Self {
        let mut archive = NpzReader::new(Cursor::new(bytes)).expect("it is an archive");
        let meta = crate::solution::stored::read_meta(&mut archive).expect("it is a result");
        let names = archive.names();
        let read = |name: String| archive.any_array(&name).ok().map(|array| (name, array.shape, array.values));
        Self { meta, arrays: names.into_iter().filter_map(read).collect() }
    }

    /// Cuts the last dimension of every array in which it has this length.
    pub fn shorten(&mut self, length: usize, kept: usize) {
        for (_, shape, values) in self.arrays.iter_mut().filter(|array| length > 0 && array.1.last() == Some(&length)) {
            *values = values.chunks(length).flat_map(|row| &row[..kept]).copied().collect();
            shape.splice(shape.len() - 1.., [kept]);
        }
    }

    /// The file.
    pub fn pack(&self) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let mut archive = NpzWriter::new(&mut bytes);
        let arrays =
            self.arrays.iter().try_for_each(|(name, shape, values)| archive.array(name, shape, values.clone()));
        let whole = arrays.and_then(|()| archive.string("_meta", &self.meta.to_string()));
        whole.and(archive.finish()).expect("writing to memory cannot fail");
        bytes.into_inner()
    }
}

fn wanted(dimensions: usize) -> Wanted {
    let axes = ["x", "y"].into_iter().take(dimensions).map(str::to_owned).collect();
    Wanted { field: "u".to_owned(), fields: vec!["u".to_owned(), "v".to_owned()], axes, start: 0.0, end: 1.0 }
}
