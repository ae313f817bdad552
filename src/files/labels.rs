//! The row and column labels that pandas and R write around a table, told apart from its data.

use super::initial::{Grid, Wanted};
use super::layout::{Roles, by_position, find, gather, header_for, spread};
use super::sheet::{Column, Sheet, number};
use crate::Error;

/// Reads a sheet whose header, if it has one, has none of the problem's names.
pub(super) fn interpret(sheet: &Sheet, wanted: &Wanted) -> Result<Grid, Error> {
    if let Some(grid) = under_numeric_header(sheet, wanted)? {
        return Ok(grid);
    }
    let has_index = sheet.headers.first().is_some_and(|header| has_index(sheet, header));
    let is_label = has_index && (!sheet.columns[0].has_numbers || sheet.columns[0].values().is_ok_and(counts_rows));
    let columns = filled(&sheet.columns[usize::from(is_label)..], 0)?;
    let grid = by_position(&columns, wanted);
    if sheet.headers.is_empty() && counts_columns(&sheet.first_row) && columns[0].len() > 1 {
        return match grid {
            Ok(grid) => Ok(Grid { doubt: numbered_header(&columns, &grid, wanted), ..grid }),
            Err(error) => by_position(&filled(&sheet.columns, 1)?, wanted).map_err(|_| error),
        };
    }
    let grid = grid?;
    // With no header, only its counting marks an index. As a coordinate it would end where the domain does.
    let is_bare_index = sheet.headers.is_empty()
        && sheet.first_row[0] == "0"
        && matches!(columns[..], [first, _, ..] if first.len() > 2 && counts_rows(first));
    let is_doubtful = match &grid.coordinates {
        Some(_) => is_bare_index && (columns[0].len() - 1) as f64 > wanted.end,
        None => is_bare_index || (has_index && !is_label),
    };
    let doubt = is_doubtful.then(|| {
        "its first column has no name and was read as data; if it holds row labels, save with `index=False`".to_owned()
    });
    Ok(Grid { doubt, ..grid })
}

/// R heads a bare vector `x`, whatever it holds.
pub(super) fn is_r_vector(sheet: &Sheet, header: &[String], wanted: &Wanted) -> bool {
    header == ["", "x"]
        && wanted.field != "x"
        && sheet.columns[0].values().is_ok_and(|labels| labels[0] == 1.0 && counts_rows(labels))
}

/// The doubt about an unnamed first column that was passed over, though it does not count the rows.
pub(super) fn dropped_index(sheet: &Sheet, header: &[String], wanted: &Wanted) -> Option<String> {
    let axis = wanted.axes.first()?;
    (has_index(sheet, header) && sheet.columns[0].values().is_ok_and(|labels| !counts_rows(labels))).then(|| {
        format!(
            "its first column has no name, so it was taken for row labels and the values were spaced evenly; if it \
             holds {axis}, head it `{axis}`, as `index_label=\"{axis}\"` does in pandas"
        )
    })
}

fn has_index(sheet: &Sheet, header: &[String]) -> bool {
    matches!(header, [corner, next, ..] if corner.is_empty() && !next.is_empty()) && sheet.columns.len() > 1
}

/// pandas counts from 0 and R from 1.
pub(super) fn counts_rows(labels: &[f64]) -> bool {
    matches!(labels, [0.0 | 1.0, ..]) && labels.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}

pub(super) fn counts_columns(cells: &[String]) -> bool {
    cells.iter().enumerate().all(|(index, cell)| *cell == index.to_string())
}

/// Spreadsheets leave empty columns around a table.
fn filled(columns: &[Column], first_row: usize) -> Result<Vec<&[f64]>, Error> {
    let filled = columns.iter().filter(|column| column.has_numbers || column.has_text);
    filled.map(|column| column.values_from(first_row)).collect()
}

/// Numbers are a header for certain if the corner beside them, above the index, is empty or names the first axis.
fn under_numeric_header(sheet: &Sheet, wanted: &Wanted) -> Result<Option<Grid>, Error> {
    let ([corner, headings @ ..], [axis, ..]) = (sheet.first_row.as_slice(), wanted.axes.as_slice()) else {
        return Ok(None);
    };
    let is_named = find(std::slice::from_ref(corner), axis).is_some();
    let across: Option<Vec<f64>> = headings.iter().map(|cell| number(cell).filter(|y| y.is_finite())).collect();
    let is_header = sheet.headers.is_empty() && (corner.is_empty() || is_named) && sheet.columns[0].has_numbers;
    let Some(across) = across.filter(|across| is_header && !across.is_empty()) else { return Ok(None) };
    let index = sheet.columns[0].values_from(1)?;
    let columns = filled(&sheet.columns[1..], 1)?;
    let is_placed = is_named || !counts_rows(index);
    match (is_placed, counts_columns(headings), wanted.axes.len(), columns.as_slice()) {
        (false, true, ..) => by_position(&columns, wanted),
        (true, true, 1, &[values]) => by_position(&[index, values], wanted),
        (_, true, 1, [_, _]) if !is_named => by_position(&columns, wanted),
        (true, false, 2, _) => {
            let shape = [across.len(), index.len()];
            let (x, y) = (spread(index, &shape, 1), spread(&across, &shape, 0));
            gather(&Roles { time: None, coordinates: vec![&x, &y], values: &columns.concat() }, wanted)
        }
        (_, _, 2, _) => Err(Error::refused(
            "its first row and first column are labels, of which only one looks like a coordinate",
            format!("give one row per node, under the header `{}`", header_for(wanted)),
        )),
        _ => return Ok(None),
    }
    .map(Some)
}

/// The doubt about a first row `0,1,2,...` that was read as data, unless it fits the rows below it.
fn numbered_header(columns: &[&[f64]], grid: &Grid, wanted: &Wanted) -> Option<String> {
    let continues = |column: &&[f64]| match **column {
        [a, b, c, d, ..] => (a - 2.0 * b + c).abs() <= 3.0 * (b - 2.0 * c + d).abs() + 1e-3 * (c - b).abs(),
        _ => false,
    };
    let is_node_list = grid.coordinates.is_some() && columns.len() == wanted.axes.len() + 1;
    let fits = if is_node_list {
        // In two dimensions a stray row could not have filled the grid.
        wanted.axes.len() > 1 || columns[0].is_sorted() || columns[0].iter().rev().is_sorted()
    } else {
        columns.iter().all(continues)
    };
    (!fits).then(|| {
        "its first row was read as data, but it may be the header of column numbers that pandas writes; if so, save \
         with `header=False, index=False`, and if not, write its 0 as 0.0"
            .to_owned()
    })
}
