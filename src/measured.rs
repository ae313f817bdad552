//! The values of a problem's tables, from files or from the caller.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use burgers_grammar::Diagnostic;
use burgers_ir::Rows;
use burgers_symbolic::model::{TableLine, TableRows, table_lines};

use crate::files::layout::spread;
use crate::files::{self, tables};
use crate::{Error, Problem, suggest};

/// Each of these gives the values of a table that the text declares, as in `g = table("oven.csv")` or `g = table()`.
impl Problem {
    /// A table of one argument. The rows may come in any order.
    ///
    /// ```
    /// use burgers::{Problem, Solver};
    ///
    /// let problem = Problem::parse("g = table(); y_t = g(t); y(0) = 0; t in [0, 3]")?;
    /// let solution = Solver::new().solve(&problem.table("g", &[0.0, 1.0, 3.0], &[0.0, 2.0, 0.0])?)?;
    /// assert!((solution.probe("y", &[], 3.0)? - 3.0).abs() < 1e-6);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    pub fn table(self, name: &str, arguments: &[f64], values: &[f64]) -> Result<Self, Error> {
        self.with_table(name, |line| from_values(line, &[arguments], values))
    }

    /// A table of two arguments, with a value for each pair of `first` and `second`. The latter runs fastest.
    pub fn table_2d(self, name: &str, first: &[f64], second: &[f64], values: &[f64]) -> Result<Self, Error> {
        self.with_table(name, |line| from_values(line, &[first, second], values))
    }

    /// A table from another file than the text names. The text's `column` and `between` still hold.
    pub fn table_file(self, name: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.with_table(name, |line| from_file(line, path.as_ref()))
    }

    fn with_table(self, name: &str, rows: impl FnOnce(&TableLine) -> Result<Rows, Error>) -> Result<Self, Error> {
        let mut tables = self.tables().clone();
        tables.insert(name.to_owned(), Arc::new(rows(line_of(name, &table_lines(self.source()))?)?));
        self.read_again(self.settings(), tables)
    }
}

/// Where a table's values come from, in place of the file that the text names.
#[doc(hidden)]
pub enum TableSource {
    File(PathBuf),
    /// The nodes of each argument, and the values in C order.
    Values(Vec<Vec<f64>>, Vec<f64>),
}

/// All the tables of a text that are `given` or that name a file. `beside` is the text's own file, if it has one.
pub(crate) fn load(text: &str, beside: Option<&Path>, given: &[(String, TableSource)]) -> Result<TableRows, Error> {
    let (lines, mut tables) = (table_lines(text), TableRows::new());
    for (name, source) in given {
        let line = line_of(name, &lines)?;
        let rows = match source {
            TableSource::File(path) => from_file(line, path)?,
            TableSource::Values(axes, values) => {
                from_values(line, &axes.iter().map(Vec::as_slice).collect::<Vec<_>>(), values)?
            }
        };
        tables.insert(name.clone(), Arc::new(rows));
    }
    for line in &lines {
        let Some(path) = line.path.as_ref().filter(|_| !tables.contains_key(&line.name)) else { continue };
        let path = beside.and_then(Path::parent).map_or_else(|| path.into(), |folder| folder.join(path));
        tables.insert(line.name.clone(), Arc::new(from_file(line, &path)?));
        if tables.values().map(|rows| rows.values.len()).sum::<usize>() > files::MAX_CELLS {
            let message = format!("the tables are past the limit of {} values in all", files::MAX_CELLS);
            return Err(Error::refused(message, "thin them out"));
        }
    }
    Ok(tables)
}

/// The first line of a table that `emit` wrote, whose columns have been chosen already.
const EMITTED: &str = "# arguments and values\n";

/// The tables whose files `pde!` embedded.
pub(crate) fn embedded(text: &str, files: &[(&str, &[u8])]) -> Result<TableRows, Error> {
    let lines = table_lines(text);
    let read = |&(name, bytes): &(&str, &[u8])| {
        let mut line = line_of(name, &lines)?.clone();
        if bytes.starts_with(EMITTED.as_bytes()) {
            (line.column, line.against) = (None, None);
        }
        let rows =
            tables::read(bytes, &line).map_err(|error| error.within(&format!("cannot read the table `{name}`")))?;
        Ok((name.to_owned(), Arc::new(rows)))
    };
    files.iter().map(read).collect()
}

/// A table as a file that [`embedded`] reads back.
pub(crate) fn as_csv(rows: &Rows) -> String {
    let shape: Vec<usize> = rows.axes.iter().map(Vec::len).collect();
    let arguments: Vec<Vec<f64>> =
        rows.axes.iter().enumerate().map(|(axis, nodes)| spread(nodes, &shape, axis)).collect();
    let mut text = format!("{EMITTED}{}value\n", "argument,".repeat(shape.len()));
    for (row, value) in rows.values.iter().enumerate() {
        text.extend(arguments.iter().map(|column| format!("{:?},", column[row])));
        text += &format!("{value:?}\n");
    }
    text
}

fn line_of<'a>(name: &str, lines: &'a [TableLine]) -> Result<&'a TableLine, Error> {
    if lines.is_empty() {
        let error = Diagnostic::error(format!("the text has no table `{name}`"));
        return Err(Error::from_diagnostics(&[error.help(format!("declare it with `{name} = table()`"))], ""));
    }
    let names: Vec<String> = lines.iter().map(|line| line.name.clone()).collect();
    Ok(&lines[suggest::index_of(name, &names, "table")?])
}

fn from_file(line: &TableLine, path: &Path) -> Result<Rows, Error> {
    let bytes =
        files::read(path, files::MAX_BYTES).map_err(|error| error.within(&format!("the table `{}`", line.name)))?;
    let context = || format!("cannot take the table `{}` from `{}`", line.name, path.display());
    tables::read(&bytes, line).map_err(|error| error.within(&context()))
}

fn from_values(line: &TableLine, axes: &[&[f64]], values: &[f64]) -> Result<Rows, Error> {
    let (name, shape) = (&line.name, axes.iter().map(|nodes| nodes.len()).collect::<Vec<_>>());
    if axes.len() != line.arguments {
        let message =
            format!("the text calls `{name}` with {} argument(s), but its table has {}", line.arguments, axes.len());
        return Err(Error::refused(message, "give one array of nodes for each argument"));
    }
    if shape.iter().product::<usize>() != values.len() {
        let message = format!("the table `{name}` has {} values, but the shape {shape:?}", values.len());
        return Err(Error::refused(message, "give one value per node"));
    }
    let arguments: Vec<Vec<f64>> = axes.iter().enumerate().map(|(axis, nodes)| spread(nodes, &shape, axis)).collect();
    let rows = tables::arrange(&arguments.iter().map(Vec::as_slice).collect::<Vec<_>>(), values, &[]);
    rows.map_err(|error| error.within(&format!("cannot take the table `{name}`")))
}
