//! Which columns of a sheet are coordinates, and which is the field.

use super::initial::{Grid, Wanted, frame_at_start};
use super::sheet::{Column, Sheet};
use crate::method::grid_label;
use crate::{Error, number};

/// The columns that are needed, all of one length.
struct Roles<'a> {
    time: Option<&'a [f64]>,
    /// One per axis, or none.
    coordinates: Vec<&'a [f64]>,
    values: &'a [f64],
}

/// The nearest line above the numbers that has one of the problem's names.
pub(super) fn header<'a>(sheet: &'a Sheet, wanted: &Wanted) -> Option<&'a Vec<String>> {
    let known = |header: &&Vec<String>| {
        let names = wanted.axes.iter().chain(&wanted.fields).map(String::as_str).chain(["t"]);
        names.into_iter().any(|name| find(header, name).is_some())
    };
    sheet.headers.iter().find(known)
}

pub(super) fn interpret(sheet: &Sheet, wanted: &Wanted) -> Result<Grid, Error> {
    match header(sheet, wanted) {
        Some(header) => gather(&by_name(sheet, header, wanted)?, wanted),
        None => by_position(sheet, wanted),
    }
}

/// The column called `name`, perhaps with a unit or arguments after it, or in another case.
fn find(header: &[String], name: &str) -> Option<usize> {
    let bare = |title: &str| title.split(['(', '[', '/']).next().unwrap_or_default().trim().to_owned();
    let initial = |title: &str| ["0", "_0"].iter().any(|suffix| title == format!("{name}{suffix}"));
    let only = |matches: &dyn Fn(&str) -> bool| {
        let mut columns = (0..header.len()).filter(|&column| matches(&header[column]));
        columns.next().filter(|_| columns.next().is_none())
    };
    only(&|title| title == name)
        .or_else(|| only(&|title| bare(title) == name))
        .or_else(|| only(&|title| initial(&bare(title))))
        // `T` is a temperature more often than a time.
        .or_else(|| only(&|title| bare(title).eq_ignore_ascii_case(if name == "t" { "time" } else { name })))
}

fn header_for(wanted: &Wanted) -> String {
    wanted.axes.iter().chain([&wanted.field]).cloned().collect::<Vec<_>>().join(",")
}

fn by_name<'a>(sheet: &'a Sheet, header: &[String], wanted: &Wanted) -> Result<Roles<'a>, Error> {
    let refuse = |what: String| {
        let found: String = header.join(", ").chars().take(120).collect();
        Error::refused(
            format!("{what} among the columns {found}"),
            format!("head the columns `{}`", header_for(wanted)),
        )
    };
    let time = find(header, "t").filter(|&column| Some(column) != find(header, &wanted.field));
    let named: Vec<usize> = wanted.axes.iter().filter_map(|axis| find(header, axis)).collect();
    let value = find(header, &wanted.field).filter(|column| !named.contains(column));
    let is_free = |&column: &usize| {
        let is_taken = [time, value].contains(&Some(column)) || named.contains(&column);
        // A column with no name is the row index that pandas and R write.
        !is_taken && !header[column].is_empty() && sheet.columns.get(column).is_some_and(|column| column.has_numbers)
    };
    let mut free: Vec<usize> = (0..header.len()).filter(is_free).collect();
    let value = match (value, free.as_slice()) {
        (Some(column), _) => column,
        (None, &[lone]) => wanted.accept_lone(&header[lone]).map(|()| free.remove(0))?,
        (None, _) => return Err(refuse(format!("there is no single column for `{}`", wanted.field))),
    };
    let fields: Vec<usize> = wanted.fields.iter().filter_map(|field| find(header, field)).collect();
    free.retain(|column| !fields.contains(column));
    let coordinates = match (named.len(), free.len()) {
        (found, _) if found == wanted.axes.len() => named,
        (0, 0 | 1) if wanted.axes.len() == 1 => free,
        _ => return Err(refuse(format!("cannot find `{}`", wanted.axes.join("` and `")))),
    };
    let column = |index: usize| match sheet.columns.get(index) {
        Some(column) => column.values(),
        None => {
            Err(Error::refused(format!("the column `{}` is empty", header[index]), "give it a number in every row"))
        }
    };
    let coordinates = coordinates.into_iter().map(column).collect::<Result<_, _>>()?;
    Ok(Roles { time: time.map(column).transpose()?, coordinates, values: column(value)? })
}

fn by_position(sheet: &Sheet, wanted: &Wanted) -> Result<Grid, Error> {
    // Spreadsheets leave empty columns around a table.
    let filled = sheet.columns.iter().filter(|column| column.has_numbers || column.has_text);
    let columns: Vec<&[f64]> = filled.map(Column::values).collect::<Result<_, _>>()?;
    let height = columns.first().map_or(0, |column| column.len());
    let row = |row: usize| columns.iter().map(|column| column[row]).collect::<Vec<f64>>();
    let plain = |shape: Vec<usize>| {
        Ok(Grid { shape, elements: None, coordinates: None, values: (0..height).flat_map(row).collect() })
    };
    let placed = |coordinates: &[&[f64]], values| {
        gather(&Roles { time: None, coordinates: coordinates.to_vec(), values }, wanted)
    };
    match (wanted.axes.len(), height, columns.len()) {
        (0, 1, 1) => plain(Vec::new()),
        (1, count, 1) | (1, 1, count) => plain(vec![count]),
        (axes @ 1, _, 2) | (axes @ 2, _, 3) => placed(&columns[..axes], columns[axes]),
        (1, 2, _) => gather(&Roles { time: None, coordinates: vec![&row(0)], values: &row(1) }, wanted),
        (2, rows @ 4.., columns @ 4..) => plain(vec![rows, columns]),
        (_, rows, columns) => Err(Error::refused(
            format!("cannot tell what its {rows} rows of {columns} numbers mean"),
            format!("give one row per node, under a header such as `{}`", header_for(wanted)),
        )),
    }
}

/// Sorts the rows onto the tensor grid of their coordinates.
fn gather(Roles { time, coordinates, values }: &Roles, wanted: &Wanted) -> Result<Grid, Error> {
    let mut rows: Vec<usize> = (0..values.len()).collect();
    if let Some(column) = time {
        let times = distinct(column.iter().copied());
        let t = times[frame_at_start(&times, wanted)?];
        rows.retain(|&row| column[row] == t);
    }
    let picked = |rows: &[usize]| rows.iter().map(|&row| values[row]).collect();
    if coordinates.is_empty() {
        let shape = if wanted.axes.is_empty() && rows.len() == 1 { Vec::new() } else { vec![rows.len()] };
        return Ok(Grid { shape, elements: None, coordinates: None, values: picked(&rows) });
    }
    let axes: Vec<Vec<f64>> = coordinates.iter().map(|column| distinct(rows.iter().map(|&row| column[row]))).collect();
    let place = |row: usize| {
        let step = |place: usize, (nodes, column): (&Vec<f64>, &&[f64])| {
            place * nodes.len() + nodes.partition_point(|&node| node < column[row])
        };
        axes.iter().zip(coordinates).fold(0, step)
    };
    rows.sort_by_cached_key(|&row| place(row));
    rows.dedup_by_key(|row| (place(*row), values[*row]));
    if let Some(pair) = rows.windows(2).find(|pair| place(pair[0]) == place(pair[1])) {
        let at: Vec<f64> = coordinates.iter().map(|column| column[pair[0]]).collect();
        let message = format!("it has two different rows for {} = {}", wanted.axes.join(", "), number::list(&at));
        return Err(Error::refused(message, "give each node once"));
    }
    let shape: Vec<usize> = axes.iter().map(Vec::len).collect();
    if rows.len() != shape.iter().product::<usize>() {
        let message =
            format!("its {} rows do not fill the {} grid of their coordinates", rows.len(), grid_label(&shape));
        return Err(Error::refused(message, "give a value at every node of a rectangular grid"));
    }
    Ok(Grid { shape, elements: None, coordinates: Some(axes), values: picked(&rows) })
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
