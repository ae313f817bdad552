//! Delimited text as named columns of measurements, some of which may be missing.

use std::cmp::Reverse;

use super::sheet::{Dialect, Sheet};
use crate::Error;

/// A column under its title.
#[derive(Clone, Debug)]
pub(crate) struct TitledColumn {
    pub title: String,
    /// NaN where a value is missing.
    pub values: Vec<f64>,
    /// The first cell that is neither a number nor missing. It matters only if the column is needed.
    pub fault: Option<String>,
}

/// The columns under the header in which `count_known` finds the most names.
pub(crate) fn read(text: &str, count_known: impl Fn(&[String]) -> usize) -> Result<Vec<TitledColumn>, Error> {
    let read = |dialect| {
        let (numbers, sheet) = Sheet::read(text, dialect);
        let headers = sheet.iter().flat_map(|sheet| &sheet.headers);
        let header = headers.min_by_key(|header| Reverse(count_known(header))).cloned();
        (header, numbers, sheet)
    };
    let readings = Dialect::candidates(text).into_iter().map(read);
    // A dialect that reads more numbers but fails shows the true fault, which one that merely splits less would hide.
    let best = readings.min_by_key(|(header, numbers, _)| Reverse((*numbers, header.as_deref().map(&count_known))));
    let (header, _, sheet) = best.expect("a semicolon is always a candidate");
    let sheet = sheet?;
    let header = header
        .ok_or_else(|| Error::refused("it has no header", "name its columns in a first line, such as `t,x,u`"))?;
    let named = |(title, column): (String, &super::sheet::Column)| {
        let (values, fault) = column.with_gaps();
        TitledColumn { title, values: values.to_vec(), fault: fault.map(str::to_owned) }
    };
    Ok(header.into_iter().zip(&sheet.columns).map(named).collect())
}
