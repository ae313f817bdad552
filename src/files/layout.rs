//! Which columns of a sheet are coordinates, and which is the field.

use super::initial::{Grid, Wanted, frame_at_start};
use super::labels;
use super::sheet::Sheet;
use crate::method::grid_label;
use crate::{Error, number};

/// The columns that are needed, all of one length.
pub(super) struct Roles<'a> {
    pub time: Option<&'a [f64]>,
    /// One per axis, or none.
    pub coordinates: Vec<&'a [f64]>,
    pub values: &'a [f64],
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
    match header(sheet, wanted).filter(|header| !labels::is_r_vector(sheet, header, wanted)) {
        Some(header) => {
            let grid = gather(&by_name(sheet, header, wanted)?, wanted)?;
            let doubt = labels::dropped_index(sheet, header, wanted).filter(|_| grid.coordinates.is_none());
            Ok(Grid { doubt, ..grid })
        }
        None => labels::interpret(sheet, wanted),
    }
}

/// The column called `name`, perhaps with a unit or arguments after it, or in another case.
pub(crate) fn find(header: &[String], name: &str) -> Option<usize> {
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

pub(super) fn header_for(wanted: &Wanted) -> String {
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

pub(super) fn by_position(columns: &[&[f64]], wanted: &Wanted) -> Result<Grid, Error> {
    let height = columns.first().map_or(0, |column| column.len());
    let row = |row: usize| columns.iter().map(|column| column[row]).collect::<Vec<f64>>();
    let plain = |shape: Vec<usize>| Ok(Grid::uniform(shape, (0..height).flat_map(row).collect()));
    let placed = |coordinates: &[&[f64]], values| {
        gather(&Roles { time: None, coordinates: coordinates.to_vec(), values }, wanted)
    };
    match (wanted.axes.len(), height, columns.len()) {
        (0, 1, 1) => plain(Vec::new()),
        (1, count, 1) | (1, 1, count) => plain(vec![count]),
        (axes @ 1.., _, count) if count == axes + 1 => placed(&columns[..axes], columns[axes]),
        (1, 2, _) => gather(&Roles { time: None, coordinates: vec![&row(0)], values: &row(1) }, wanted),
        (2, rows @ 4.., columns @ 4..) => plain(vec![rows, columns]),
        (_, rows, columns) => Err(Error::refused(
            format!("cannot tell what its {rows} rows of {columns} numbers mean"),
            format!("give one row per node, under a header such as `{}`", header_for(wanted)),
        )),
    }
}

/// Sorts the rows onto the tensor grid of their coordinates.
pub(super) fn gather(Roles { time, coordinates, values }: &Roles, wanted: &Wanted) -> Result<Grid, Error> {
    let mut rows: Vec<usize> = (0..values.len()).collect();
    if let Some(column) = time {
        let times = distinct(column.iter().copied());
        let t = times[frame_at_start(&times, wanted)?];
        rows.retain(|&row| column[row] == t);
    }
    let picked = |rows: &[usize]| rows.iter().map(|&row| values[row]).collect();
    if coordinates.is_empty() {
        let shape = if wanted.axes.is_empty() && rows.len() == 1 { Vec::new() } else { vec![rows.len()] };
        return Ok(Grid::uniform(shape, picked(&rows)));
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
    Ok(Grid { coordinates: Some(axes), ..Grid::uniform(shape, picked(&rows)) })
}

/// For each value of an array in C order, its coordinate along one dimension.
pub(crate) fn spread(nodes: &[f64], shape: &[usize], dimension: usize) -> Vec<f64> {
    let stride: usize = shape[dimension + 1..].iter().product();
    (0..shape.iter().product()).map(|index: usize| nodes[index / stride % nodes.len()]).collect()
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
