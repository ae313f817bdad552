//! Initial data from CSV, NPY, NPZ or a stored result.

use std::cmp::Reverse;
use std::path::Path;

use burgers_core::Elements;

use super::npy::{self, NPY_MAGIC, NpzReader, ZIP_MAGIC};
use super::sheet::{Dialect, Sheet};
use super::{MAX_BYTES, archive, layout};
use crate::{Error, Solution, number};

/// What the problem needs from a file.
#[derive(Clone, Debug)]
pub(crate) struct Wanted {
    pub field: String,
    /// All the problem's fields, whose columns are no coordinates.
    pub fields: Vec<String>,
    pub axes: Vec<String>,
    pub start: f64,
    /// The upper end of the first axis.
    pub end: f64,
}

impl Wanted {
    /// A lone column or field stands for whatever is wanted, but a field never for its own velocity.
    pub(super) fn accept_lone(&self, name: &str) -> Result<(), Error> {
        if self.field.strip_suffix("_t") != Some(name) {
            return Ok(());
        }
        let cure = format!("a result holds no velocity; to restart from one, make that a field, as in `{name}_t = v`");
        Err(Error::refused(format!("it holds only `{name}`"), cure))
    }
}

/// Values on a tensor grid, in C order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub shape: Vec<usize>,
    /// `None` for the uniform nodes of the domain.
    pub coordinates: Option<Vec<Vec<f64>>>,
    pub values: Vec<f64>,
    /// What the values sample, if they come from a result on elements.
    pub elements: Option<Elements>,
    /// Another way to read the file, and how to ask for it.
    pub doubt: Option<String>,
}

impl Grid {
    pub(crate) fn uniform(shape: Vec<usize>, values: Vec<f64>) -> Self {
        Self { shape, coordinates: None, values, elements: None, doubt: None }
    }
}

/// Goes by the contents, not by the name.
pub(crate) fn read(path: &Path, wanted: &Wanted) -> Result<Grid, Error> {
    let bytes = super::read(path, MAX_BYTES)?;
    let grid = match bytes.as_slice() {
        bytes if bytes.starts_with(NPY_MAGIC) => from_npy(bytes, wanted),
        bytes if bytes.starts_with(ZIP_MAGIC) => from_npz(bytes, wanted),
        bytes if bytes.starts_with(b"MATLAB ") && bytes.contains(&0) => {
            Err(Error::refused("it is a MAT-file", "save the values with `writematrix` or `writetable`"))
        }
        bytes => from_csv(bytes, wanted),
    };
    grid.map_err(|error| error.within(&format!("cannot take `{}` from `{}`", wanted.field, path.display())))
}

/// What one dialect makes of a text.
struct Reading {
    has_header: bool,
    numbers: usize,
    grid: Result<Grid, Error>,
}

pub(crate) fn from_csv(bytes: &[u8], wanted: &Wanted) -> Result<Grid, Error> {
    let text = super::decode(bytes, "it")?;
    let read = |dialect| {
        let (numbers, sheet) = Sheet::read(&text, dialect);
        let has_header = sheet.as_ref().is_ok_and(|sheet| layout::header(sheet, wanted).is_some());
        Reading { has_header, numbers, grid: sheet.and_then(|sheet| layout::interpret(&sheet, wanted)) }
    };
    let mut readings: Vec<Reading> = Dialect::candidates(&text).into_iter().map(read).collect();
    // A header settles the dialect. Failing that, success does, and failing that, how many numbers were read.
    readings.sort_by_key(|reading| Reverse((reading.has_header, reading.grid.is_ok(), reading.numbers)));
    let best = readings.remove(0);
    let grid = best.grid?;
    let disagrees =
        |other: &Reading| other.has_header == best.has_header && other.grid.as_ref().is_ok_and(|other| *other != grid);
    if readings.iter().any(disagrees) {
        let cure = format!(
            "add a header row: `{0},{1}` for columns, or `{1}` for decimals",
            wanted.axes.join(","),
            wanted.field
        );
        return Err(Error::refused("it is ambiguous: its commas may separate columns or mark decimals", cure));
    }
    Ok(grid)
}

pub(crate) fn from_npy(bytes: &[u8], wanted: &Wanted) -> Result<Grid, Error> {
    from_array(npy::read_array(bytes).map_err(|why| Error::refused(why, ARRAY_CURE))?, wanted)
}

const ARRAY_CURE: &str = "save an array of floats with `numpy.save`, with one dimension per coordinate";

pub(super) fn from_array(array: npy::Array, wanted: &Wanted) -> Result<Grid, Error> {
    let shape: Vec<usize> = array.shape.iter().copied().filter(|&length| length != 1).collect();
    if shape.len() != wanted.axes.len() {
        let message =
            format!("its shape is {:?}, but the problem has {} space dimension(s)", array.shape, wanted.axes.len());
        return Err(Error::refused(message, ARRAY_CURE));
    }
    Ok(Grid::uniform(shape, array.values))
}

fn from_npz(bytes: &[u8], wanted: &Wanted) -> Result<Grid, Error> {
    match NpzReader::new(std::io::Cursor::new(bytes)) {
        Ok(arrays) if !arrays.has("_meta") && !arrays.names().is_empty() => archive::interpret(arrays, wanted),
        _ => from_result(bytes, wanted),
    }
}

fn from_result(bytes: &[u8], wanted: &Wanted) -> Result<Grid, Error> {
    let solution = Solution::read_npz(std::io::Cursor::new(bytes)).map_err(|why| {
        let cure = "give a result of `burgers`, an array from `numpy.save`, or a sheet exported as CSV";
        Error::refused(format!("it is an archive but no result file: {why}"), cure)
    })?;
    let field = match solution.fields() {
        [lone] => wanted.accept_lone(lone).map(|()| 0)?,
        _ => solution.field_index(&wanted.field)?,
    };
    let samples = solution.samples();
    let time = frame_at_start(&samples.times, wanted)?;
    let coordinates: Vec<Vec<f64>> = match samples.elements.get(time) {
        Some(elements) => vec![elements.table_nodes(solution.range(0))],
        None => samples.grid.iter().map(|axis| axis.x.clone()).collect(),
    };
    let values = solution.frame_on(&coordinates.iter().map(Vec::as_slice).collect::<Vec<_>>(), field, time);
    let elements = samples.elements.get(time).map(|elements| elements.with_fields(field..field + 1));
    let shape = coordinates.iter().map(Vec::len).collect();
    Ok(Grid { shape, coordinates: Some(coordinates), values, elements, doubt: None })
}

/// Of a result's times, the only one, or else the one at which the new problem starts.
pub(super) fn frame_at_start(times: &[f64], wanted: &Wanted) -> Result<usize, Error> {
    if times.len() == 1 {
        return Ok(0);
    }
    number::position_of(wanted.start, times).ok_or_else(|| {
        Error::refused(
            format!(
                "it holds the times [{}], but the problem starts at {}",
                number::list(times),
                number::short(wanted.start)
            ),
            "start the range of t at one of them, or keep only one time in the file",
        )
    })
}
