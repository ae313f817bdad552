//! The rows of a table, from CSV, NPY or NPZ.

use std::borrow::Cow;
use std::cmp::Reverse;

use burgers_ir::Rows;
use burgers_symbolic::model::TableLine;

use super::initial::Wanted;
use super::labels::{counts_columns, counts_rows};
use super::layout::{Roles, find, gather, spread};
use super::npy::{self, NPY_MAGIC, NpzReader, ZIP_MAGIC};
use super::sheet::{Dialect, Sheet, number};
use crate::Error;

/// A column with its heading, which may be empty. Its faults matter only if it is needed.
type Column<'a> = (&'a str, Result<Cow<'a, [f64]>, Error>);

const ARRAY_CURE: &str = "save the columns side by side, as `numpy.column_stack([x, values])` does";

/// Goes by the contents, not by the name.
pub(crate) fn read(bytes: &[u8], line: &TableLine) -> Result<Rows, Error> {
    match bytes {
        _ if bytes.starts_with(NPY_MAGIC) => from_npy(bytes, line),
        _ if bytes.starts_with(ZIP_MAGIC) => from_npz(bytes, line),
        _ => from_csv(bytes, line),
    }
}

/// Sorts rows that have a value and one or two arguments each.
pub(crate) fn arrange(arguments: &[&[f64]], values: &[f64], names: &[&str]) -> Result<Rows, Error> {
    if let Some(value) = arguments.iter().copied().flatten().chain(values).find(|value| !value.is_finite()) {
        return Err(Error::refused(format!("it holds {value}"), "give finite numbers only, or leave that row out"));
    }
    if values.len() > super::MAX_CELLS {
        return Err(Error::refused(format!("it is past the limit of {} values", super::MAX_CELLS), "thin it out"));
    }
    crate::memory::check_memory(super::CELL_BYTES * values.len() as f64, "sorting it", "thin it out")?;
    let name =
        |index: usize| names.get(index).copied().filter(|name| !name.is_empty()).unwrap_or("the argument").to_owned();
    let axes = (0..arguments.len()).map(name).collect();
    let wanted = Wanted { field: String::new(), fields: Vec::new(), axes, start: 0.0, end: 0.0 };
    let grid = gather(&Roles { time: None, coordinates: arguments.to_vec(), values }, &wanted)?;
    let rows = Rows { axes: grid.coordinates.unwrap_or_default(), values: grid.values };
    if rows.axes.iter().any(|nodes| nodes.len() < 2 || !(nodes[nodes.len() - 1] - nodes[0]).is_finite()) {
        return Err(Error::refused("it has no range", "give at least two rows with different arguments"));
    }
    Ok(rows)
}

fn from_csv(bytes: &[u8], line: &TableLine) -> Result<Rows, Error> {
    let text = super::decode(bytes, "it")?;
    let read = |dialect| {
        let (numbers, sheet) = Sheet::read(&text, dialect);
        (numbers, sheet.and_then(|sheet| from_sheet(&sheet, line)))
    };
    let mut readings: Vec<_> = Dialect::candidates(&text).into_iter().map(read).collect();
    readings.sort_by_key(|(numbers, rows)| Reverse((rows.is_ok(), *numbers)));
    let rows = readings.remove(0).1?;
    if readings.iter().any(|(_, other)| other.as_ref().is_ok_and(|other| *other != rows)) {
        let cure = "write the numbers with decimal points, and commas between the columns";
        return Err(Error::refused("it is ambiguous: its commas may separate columns or mark decimals", cure));
    }
    Ok(rows)
}

fn from_sheet(sheet: &Sheet, line: &TableLine) -> Result<Rows, Error> {
    let start = sheet.columns.iter().take_while(|column| !(column.has_numbers || column.has_text)).count();
    let has_corner =
        sheet.first_row[start].is_empty() && sheet.first_row[start + 1..].iter().all(|cell| number(cell).is_some());
    // pandas heads unnamed columns by their numbers. As a row of data, that would be out of order.
    let is_numbered = counts_columns(&sheet.first_row)
        && sheet.columns[0].values().is_ok_and(|x| line.arguments > 1 || (!is_monotone(x) && is_monotone(&x[1..])));
    let first = usize::from(sheet.headers.is_empty() && (has_corner || is_numbered));
    let has_column = |header: &&Vec<String>| line.column.as_ref().is_some_and(|name| find(header, name).is_some());
    let header = match first {
        0 => sheet.headers.iter().find(has_column).or(sheet.headers.first()),
        _ => Some(&sheet.first_row),
    };
    let heading = |index: usize| header.and_then(|header| header.get(index)).map_or("", String::as_str);
    let filled = sheet.columns.iter().enumerate().filter(|(_, column)| column.has_numbers || column.has_text);
    let mut columns: Vec<Column<'_>> =
        filled.map(|(index, column)| (heading(index), column.values_from(first).map(Cow::from))).collect();
    if line.arguments == 2 && first == 1 && has_corner && !counts_columns(&sheet.first_row[start + 1..]) {
        return from_matrix(&columns);
    }
    if line.arguments == 1 && line.against.is_none() && sheet.columns.get(start).is_some_and(|first| !first.has_numbers)
    {
        refuse_text_argument(&columns, line)?;
    }
    if has_row_labels(&columns, header.is_some(), line)? {
        drop(columns.remove(0));
    }
    from_columns(columns, line)
}

/// For a first column of text, such as timestamps, if other columns could stand in.
fn refuse_text_argument(columns: &[Column<'_>], line: &TableLine) -> Result<(), Error> {
    let is_argument = |(_, (heading, values)): &(usize, &Column<'_>)| {
        line.column.as_deref() != Some(*heading) && values.as_deref().is_ok_and(is_monotone)
    };
    let [(_, Err(fault)), _, _, ..] = columns else { return Ok(()) };
    let choice = match columns.iter().enumerate().find(is_argument) {
        Some((index, ("", _))) => (index + 1).to_string(),
        Some((_, (heading, _))) => format!("\"{}\"", heading.escape_debug()),
        None => "\"HEADING\"".to_owned(),
    };
    let fault = fault.to_string();
    let message = format!("its first column, the argument, holds text: {}", fault.lines().next().unwrap_or_default());
    Err(Error::refused(
        message,
        format!("name a column of numbers as the argument, with `against={choice}` in `table(...)`"),
    ))
}

/// Whether the first column is the index that pandas and R write, rather than the first argument.
fn has_row_labels(columns: &[Column<'_>], has_header: bool, line: &TableLine) -> Result<bool, Error> {
    let [("", Ok(labels)), (heading, Ok(next)), ..] = columns else { return Ok(false) };
    if columns.len() < line.arguments + 2 || !counts_rows(labels) || (line.against.is_some() && !has_header) {
        return Ok(false);
    }
    match (has_header && !heading.is_empty(), line.arguments > 1 || line.against.is_some() || is_monotone(next)) {
        (true, true) => Ok(true),
        (false, false) => Ok(false),
        _ => Err(Error::refused(
            "its first column counts the rows, so it may hold labels or the argument",
            "if it is the argument, give it a heading; if not, save with `index=False`, or name the argument with `against`",
        )),
    }
}

fn is_monotone(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

/// The first argument runs down the first column, and the second along the headings.
fn from_matrix(columns: &[Column<'_>]) -> Result<Rows, Error> {
    let across: Vec<f64> = columns[1..].iter().filter_map(|(heading, _)| number(heading)).collect();
    let values: Vec<_> = columns.iter().map(|(_, values)| values.clone()).collect::<Result<_, _>>()?;
    let shape = [across.len(), values[0].len()];
    if shape.contains(&0) {
        return arrange(&[&[], &[]], &[], &[]);
    }
    arrange(&[&spread(&values[0], &shape, 1), &spread(&across, &shape, 0)], &values[1..].concat(), &[])
}

fn from_columns(mut columns: Vec<Column<'_>>, line: &TableLine) -> Result<Rows, Error> {
    // MATLAB and NumPy write a list of vectors as rows.
    let is_short = |(heading, values): &Column<'_>| {
        heading.is_empty() && values.as_ref().is_ok_and(|own| own.len() == line.arguments + 1)
    };
    if columns.len() > line.arguments + 2
        && line.column.is_none()
        && line.against.is_none()
        && columns.iter().all(is_short)
    {
        let row =
            |row: usize| ("", Ok(columns.iter().flat_map(|(_, values)| values).map(|values| values[row]).collect()));
        columns = (0..=line.arguments).map(row).collect();
    }
    if columns.len() <= line.arguments {
        let cure = match line.arguments {
            1 => "give two columns: the argument, then the value",
            _ => "give three columns: the two arguments, then the value",
        };
        return Err(Error::refused(format!("it has only {} column(s)", columns.len()), cure));
    }
    let names: Vec<&str> = columns.iter().map(|(heading, _)| *heading).collect();
    let (arguments, value) = roles(&names, line)?;
    let values = |&index: &usize| columns[index].1.as_deref().map_err(Error::clone);
    let is_ordered = |index: usize| values(&index).is_ok_and(is_monotone);
    let is_unsorted = |x: &[f64]| !(x.is_sorted() || x.iter().rev().is_sorted());
    let is_doubtful = line.arguments == 1 && line.against.is_none() && is_unsorted(values(&0)?);
    if let Some(other) = (1..names.len()).find(|&index| is_doubtful && is_ordered(index)).map(|index| index + 1) {
        let cure = format!("say which column is the argument: `against={other}` or `against=1`");
        return Err(Error::refused(format!("its first column is out of order, but column {other} is in order"), cure));
    }
    let names: Vec<&str> = arguments.iter().map(|&index| names[index]).collect();
    arrange(&arguments.iter().map(values).collect::<Result<Vec<_>, _>>()?, values(&value)?, &names)
}

/// The columns of the arguments, and that of the values.
fn roles(headings: &[&str], line: &TableLine) -> Result<(Vec<usize>, usize), Error> {
    let mut free: Vec<usize> = (0..headings.len()).collect();
    let arguments = match &line.against {
        Some(name) => vec![column_named(headings, &free, name)?],
        None => (0..line.arguments).collect(),
    };
    free.retain(|index| !arguments.contains(index));
    Ok((arguments, line.column.as_ref().map_or(Ok(free[0]), |name| column_named(headings, &free, name))?))
}

/// One of the `free` columns, by its heading or else by its number from 1.
fn column_named(headings: &[&str], free: &[usize], name: &str) -> Result<usize, Error> {
    let own: Vec<String> = free.iter().map(|&index| headings[index].to_owned()).collect();
    let by_number = || name.parse::<usize>().ok()?.checked_sub(1).filter(|index| free.contains(index));
    find(&own, name).map(|position| free[position]).or_else(by_number).ok_or_else(|| {
        let cure = match own.iter().all(String::is_empty) {
            true => format!("it has no headings; give a number up to {}", headings.len()),
            false => format!("choose among {}", own.join(", ").chars().take(120).collect::<String>()),
        };
        Error::refused(format!("it has no single column `{name}`"), cure)
    })
}

fn from_npy(bytes: &[u8], line: &TableLine) -> Result<Rows, Error> {
    let array = npy::read_array(bytes).map_err(|why| Error::refused(why, ARRAY_CURE))?;
    let (&[_, width], false) = (array.shape.as_slice(), array.values.is_empty()) else {
        return Err(Error::refused(format!("its shape is {:?}", array.shape), ARRAY_CURE));
    };
    let column = |index: usize| ("", Ok(array.values[index..].iter().step_by(width).copied().collect()));
    from_columns((0..width).map(column).collect(), line)
}

/// The arrays are the columns, in the order in which they were saved. Two arguments may be the axes of a matrix.
fn from_npz(bytes: &[u8], line: &TableLine) -> Result<Rows, Error> {
    let refuse =
        |why: String| Error::refused(why, "save it as `numpy.savez(file, x=x, values=values)`, the arguments first");
    let mut archive = NpzReader::new(std::io::Cursor::new(bytes)).map_err(refuse)?;
    let names = archive.names();
    if names.len() <= line.arguments || archive.has("_meta") {
        return Err(refuse(format!("its arrays are {}", names.join(", "))));
    }
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let (columns, value) = roles(&names, line)?;
    let values = archive.any_array(names[value]).map_err(refuse)?;
    let mut arguments = Vec::new();
    for (axis, name) in columns.iter().map(|&index| names[index]).enumerate() {
        let array = archive.any_array(name).map_err(refuse)?;
        arguments.push(match values.shape.len() == line.arguments && array.shape == [values.shape[axis]] {
            _ if array.shape == values.shape => array.values,
            true if !values.values.is_empty() => spread(&array.values, &values.shape, axis),
            _ => {
                return Err(refuse(format!(
                    "`{name}` does not fit the shape {:?} of `{}`",
                    values.shape, names[value]
                )));
            }
        });
    }
    arrange(&arguments.iter().map(Vec::as_slice).collect::<Vec<_>>(), &values.values, &names)
}
