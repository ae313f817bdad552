//! The readers on bytes in memory, for the fuzz targets.

use super::initial::{self, Wanted};
use crate::Error;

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

fn wanted(dimensions: usize) -> Wanted {
    let axes = ["x", "y"].into_iter().take(dimensions).map(str::to_owned).collect();
    Wanted { field: "u".to_owned(), fields: vec!["u".to_owned(), "v".to_owned()], axes, start: 0.0, end: 1.0 }
}
