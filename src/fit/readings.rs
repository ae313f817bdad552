//! Measurements, and what their columns mean for a problem.

use std::path::Path;

use burgers_symbolic::model::evaluate_number;

use crate::files::columns::{self, TitledColumn};
use crate::files::layout::find;
use crate::{Error, Warning, files, number};

/// More readings than this would need gigabytes.
const MAX_FILE_BYTES: u64 = 100 << 20;

/// Each is interpolated in every run of a fit.
const MAX_READINGS: usize = 1_000_000;

/// A reading, its row of the Jacobian, and its line in a report.
const READING_BYTES: f64 = 600.0;

/// Measurements as named columns of one length, with a row for each time and place.
///
/// | Column | Holds |
/// |---|---|
/// | `t`, and each coordinate | when and where |
/// | a field or an output, such as `T` | readings, with NaN for one that is missing |
/// | `T(0.8)` | readings at that place, for data with no columns of coordinates |
/// | `sigma` or `weight`; `T_sigma` or `T_weight` | each row's standard deviation, or the inverse of its square |
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Readings {
    /// A file's name and text. Which line is its header depends on the problem's names.
    file: Option<(String, String)>,
    columns: Vec<TitledColumn>,
}

/// One measured value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The field or output that was measured.
    pub name: String,
    /// The time; 0 for a steady problem.
    pub t: f64,
    /// The place; empty for a quantity that has none.
    pub at: Vec<f64>,
    /// What was measured.
    pub value: f64,
    /// The factor of its squared residual.
    pub weight: f64,
}

/// What the titles of columns can name.
pub(super) struct Vocabulary {
    pub has_time: bool,
    pub axes: Vec<String>,
    /// The fields and outputs, each with whether it varies in space.
    pub quantities: Vec<(String, bool)>,
}

impl Readings {
    /// No columns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads delimited text with a header, as pandas, R, MATLAB and spreadsheets write it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = format!("`{}`", path.as_ref().display());
        let text = files::decode(&files::read(path.as_ref(), MAX_FILE_BYTES)?, &name)?;
        Ok(Self { file: Some((name, text)), columns: Vec::new() })
    }

    /// Adds a column.
    pub fn column(mut self, title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let fault =
            values.iter().position(|value| value.is_infinite()).map(|row| format!("row {} is infinite", row + 1));
        self.columns.push(TitledColumn { title: title.to_owned(), values, fault });
        self
    }

    /// Every value that is present, row after row, and a warning of columns that mean nothing.
    pub(super) fn resolve(&self, vocabulary: &Vocabulary) -> Result<(Vec<Reading>, Option<Warning>), Error> {
        let resolved = || {
            let read = self.file.as_ref().map(|(_, text)| columns::read(text, |titles| vocabulary.count_in(titles)));
            let columns = [read.transpose()?.unwrap_or_default(), self.columns.clone()].concat();
            let mut layout = Layout::new(&columns, vocabulary)?;
            Ok((layout.readings()?, layout.unused()))
        };
        let name = self.file.as_ref().map_or("the data", |(name, _)| name);
        resolved().map_err(|error: Error| error.within(&format!("cannot take readings from {name}")))
    }
}

/// The readings in a text, for a field `u` of `x` and an output `E`. It is for the fuzz target.
pub fn read_readings(text: &str) -> Result<Vec<Reading>, Error> {
    let quantities = vec![("u".to_owned(), true), ("E".to_owned(), false)];
    let readings = Readings { file: Some((String::new(), text.to_owned())), columns: Vec::new() };
    Ok(readings.resolve(&Vocabulary { has_time: true, axes: vec!["x".to_owned()], quantities })?.0)
}

/// A column of measured values.
struct Measured {
    column: usize,
    quantity: usize,
    /// The place that its title gives.
    at: Option<Vec<f64>>,
}

impl Vocabulary {
    fn count_in(&self, titles: &[String]) -> usize {
        let variables = self.axes.iter().map(String::as_str).chain(["t"]);
        variables.filter_map(|name| find(titles, name)).count() + self.measured(titles).len()
    }

    fn measured(&self, titles: &[String]) -> Vec<Measured> {
        let mut found = Vec::new();
        for (quantity, (name, _)) in self.quantities.iter().enumerate().filter(|(_, (_, is_field))| *is_field) {
            let placed = |(column, title): (usize, &String)| {
                Some(Measured { column, quantity, at: Some(self.place_in(title, name)?) })
            };
            found.extend(titles.iter().enumerate().filter_map(placed));
        }
        // A title that is exactly one name stands for no other, as `t` would for `T` and `c` for `C`.
        let is_name = |title: &str| {
            title == "t" || self.axes.iter().chain(self.quantities.iter().map(|own| &own.0)).any(|name| name == title)
        };
        for (quantity, (name, _)) in self.quantities.iter().enumerate() {
            let free = |(column, title): (usize, &String)| {
                let stem = title.split(['(', '[', '/']).next().unwrap_or_default().trim();
                let is_taken = (stem != name && is_name(stem)) || found.iter().any(|own| own.column == column);
                if is_taken { String::new() } else { title.clone() }
            };
            let free: Vec<String> = titles.iter().enumerate().map(free).collect();
            found.extend(find(&free, name).map(|column| Measured { column, quantity, at: None }));
        }
        found.sort_by_key(|own| own.column);
        found
    }

    fn placing_help(&self, name: &str) -> String {
        let place = vec!["0.03"; self.axes.len()];
        let time = if self.has_time { ", t" } else { "" };
        format!(
            "give the place in the heading, as in `{name}({})`: plain numbers with a decimal point, in the units of the \
             text. A heading such as `TC1` can stay if the text has `output TC1 = {name}({}{time})`",
            place.join("; "),
            place.join(", ")
        )
    }

    /// The place in a title such as `T(0.8)`, `T(x=0.8)` or `T(0.8, t)`.
    fn place_in(&self, title: &str, name: &str) -> Option<Vec<f64>> {
        let inside = title.strip_prefix(name)?.trim_start().strip_prefix('(')?;
        let items: Vec<&str> =
            inside[..inside.find(')')?].split([',', ';']).filter(|item| item.trim() != "t").collect();
        let coordinate = |(position, axis): (usize, &String)| {
            let named = items.iter().filter_map(|item| item.split_once('=')).find(|own| own.0.trim() == axis);
            evaluate_number(named.map_or(items[position], |own| own.1))
        };
        (items.len() == self.axes.len()).then(|| self.axes.iter().enumerate().map(coordinate).collect())?
    }
}

/// The roles of a set of columns.
struct Layout<'a> {
    columns: &'a [TitledColumn],
    titles: Vec<String>,
    vocabulary: &'a Vocabulary,
    used: Vec<bool>,
}

impl<'a> Layout<'a> {
    fn new(columns: &'a [TitledColumn], vocabulary: &'a Vocabulary) -> Result<Self, Error> {
        if let Some(other) = columns.iter().find(|other| other.values.len() != columns[0].values.len()) {
            let [first, other] = [&columns[0], other].map(|own| format!("`{}` has {}", own.title, own.values.len()));
            return Err(Error::refused(format!("{first} values, but {other}"), "give every column one value per row"));
        }
        let titles = columns.iter().map(|column| column.title.clone()).collect();
        Ok(Self { columns, titles, vocabulary, used: vec![false; columns.len()] })
    }

    fn take(&mut self, column: usize) -> Result<&'a [f64], Error> {
        self.used[column] = true;
        match &self.columns[column].fault {
            Some(fault) => Err(Error::refused(fault, "write a number there, or leave the cell empty if it is missing")),
            None => Ok(&self.columns[column].values),
        }
    }

    /// Among the columns that hold no readings.
    fn find(&self, name: &str, measured: &[Measured]) -> Option<usize> {
        let mut titles = self.titles.clone();
        measured.iter().for_each(|own| titles[own.column].clear());
        find(&titles, name)
    }

    fn lacks(&self, what: &str, cure: String) -> Error {
        let found: String = self.titles.join(", ").chars().take(120).collect();
        Error::refused(format!("there is no single column for {what} among the columns {found}"), cure)
    }

    fn readings(&mut self) -> Result<Vec<Reading>, Error> {
        let vocabulary = self.vocabulary;
        let measured = vocabulary.measured(&self.titles);
        if measured.is_empty() {
            let names: Vec<&str> = vocabulary.quantities.iter().map(|own| own.0.as_str()).collect();
            let field = vocabulary.quantities.iter().find(|own| own.1 && !vocabulary.axes.is_empty());
            let placed = field.map(|own| format!(". For a sensor at one place, {}", vocabulary.placing_help(&own.0)));
            let cure = format!("head the readings {}{}", names.join(" or "), placed.unwrap_or_default());
            return Err(self.lacks("a field or an output", cure));
        }
        let count = measured.iter().flat_map(|own| &self.columns[own.column].values).filter(|it| !it.is_nan()).count();
        let cure = "average the readings, or thin them out";
        if count > MAX_READINGS {
            return Err(Error::refused(format!("there are {count} readings, past the limit of {MAX_READINGS}"), cure));
        }
        crate::memory::check_memory(READING_BYTES * count as f64, "a fit to them", cure)?;
        let mut rows = Vec::new();
        for own in &measured {
            let (name, is_field) = &vocabulary.quantities[own.quantity];
            let coordinates = vocabulary.axes.iter().filter(|_| *is_field && own.at.is_none()).map(String::as_str);
            let mut variables = Vec::new();
            for variable in vocabulary.has_time.then_some("t").into_iter().chain(coordinates) {
                let cure = match variable {
                    "t" => "add a column `t` with the time of each reading".to_owned(),
                    _ => format!("add a column `{variable}`, or {}", vocabulary.placing_help(name)),
                };
                let column =
                    self.find(variable, &measured).ok_or_else(|| self.lacks(&format!("`{variable}`"), cure))?;
                variables.push((variable, self.take(column)?));
            }
            let weights = self.weights(name, &measured)?;
            for (row, &value) in self.take(own.column)?.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                let refuse = |fault: String| {
                    let message =
                        format!("the reading {name} = {} in data row {} {fault}", number::short(value), row + 1);
                    Err(Error::refused(message, "correct that row, or remove it"))
                };
                if let Some((variable, _)) = variables.iter().find(|(_, values)| values[row].is_nan()) {
                    return refuse(format!("has no `{variable}`"));
                }
                let weight = weights.as_ref().map_or(1.0, |weights| weights[row]);
                if !(weight >= 0.0 && weight.is_finite()) {
                    return refuse("needs a positive `sigma`, or a `weight` that is not negative".to_owned());
                }
                let mut place = variables.iter().map(|(_, values)| values[row]);
                let t = if vocabulary.has_time { place.next().unwrap_or_default() } else { 0.0 };
                let at = own.at.clone().unwrap_or_else(|| place.collect());
                rows.extend((weight > 0.0).then(|| (row, Reading { name: name.clone(), t, at, value, weight })));
            }
        }
        rows.sort_by_key(|(row, _)| *row);
        Ok(rows.into_iter().map(|(_, reading)| reading).collect())
    }

    /// Those of one quantity, or else those of all. A `sigma` that is not positive gives NaN.
    fn weights(&mut self, name: &str, measured: &[Measured]) -> Result<Option<Vec<f64>>, Error> {
        let own = |kind: &str| {
            self.find(&format!("{name}_{kind}"), measured).or(self.find(&format!("{kind}_{name}"), measured))
        };
        let mut found = ["sigma", "weight"].map(own);
        if found == [None; 2] {
            found = ["sigma", "weight"].map(|kind| self.find(kind, measured));
        }
        Ok(match found {
            [None, None] => None,
            [None, Some(weight)] => Some(self.take(weight)?.to_vec()),
            [Some(sigma), None] => Some(
                self.take(sigma)?.iter().map(|&sigma| if sigma > 0.0 { sigma.powi(-2) } else { f64::NAN }).collect(),
            ),
            [Some(_), Some(_)] => {
                return Err(Error::refused(format!("`{name}` has both a `sigma` and a `weight`"), "keep one of them"));
            }
        })
    }

    /// Row labels have no title, and remarks no numbers.
    fn unused(&self) -> Option<Warning> {
        let is_idle = |(column, used): &(&TitledColumn, &bool)| {
            !**used && !column.title.is_empty() && column.values.iter().any(|value| !value.is_nan())
        };
        let idle = self.columns.iter().zip(&self.used).filter(is_idle);
        let titles: Vec<String> = idle.map(|(column, _)| format!("`{}`", column.title.escape_debug())).collect();
        let message = format!(
            "the fit does not use the column(s) {}: a column is `t`, a coordinate, a field, an output, `sigma` or `weight`",
            titles.join(", ")
        );
        (!titles.is_empty()).then(|| Warning::new("unused-column", message))
    }
}
