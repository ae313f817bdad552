//! Delimited text as a rectangle of numbers, in each way that it can be read.

use super::MAX_CELLS;
use crate::Error;

const MAX_LINE_BYTES: usize = 4 << 20;

/// How pandas, R, NumPy, Julia, spreadsheets and people write a value that is missing.
const MISSING: [&str; 11] = ["", "na", "nan", "n/a", "#n/a", "#nv", "<na>", "null", "none", "missing", "-"];

/// One way to write numbers in rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: u8,
}

impl Dialect {
    /// The dialects that a text may be in. One that names its separator, as Excel allows, has only that.
    pub(super) fn candidates(text: &str) -> Vec<Self> {
        let first_line = text.lines().next().unwrap_or_default().trim_matches('"');
        if let Some(&[delimiter]) = first_line.strip_prefix("sep=").map(str::as_bytes) {
            return vec![Self { delimiter }];
        }
        // With no semicolon in the text, that dialect reads a single column with decimal commas.
        let occurs = |&delimiter: &u8| delimiter == b';' || text.as_bytes().contains(&delimiter);
        b",;\t| ".iter().copied().filter(occurs).map(|delimiter| Self { delimiter }).collect()
    }
}

#[derive(Debug, Default)]
pub(super) struct Sheet {
    /// The last lines of text above the numbers that are wide enough to name them, the nearest first.
    pub headers: Vec<Vec<String>>,
    pub columns: Vec<Column>,
    /// The first row of numbers as it is spelled, since it may be a header.
    pub first_row: Vec<String>,
}

#[derive(Debug, Default)]
pub(super) struct Column {
    /// NaN where a cell holds no number.
    values: Vec<f64>,
    /// The first two such cells, with their rows. They matter only if the column is needed.
    faults: Vec<(usize, String)>,
    /// The first of them that does not stand for a missing value.
    malformed: Option<String>,
    pub has_numbers: bool,
    pub has_text: bool,
}

impl Column {
    pub(super) fn values(&self) -> Result<&[f64], Error> {
        self.values_from(0)
    }

    pub(super) fn values_from(&self, first: usize) -> Result<&[f64], Error> {
        match self.faults.iter().find(|(row, _)| *row >= first) {
            Some((_, fault)) => Err(Error::refused(fault, "give every row a finite number there, or remove the line")),
            None => Ok(&self.values[first..]),
        }
    }

    /// The values, with NaN for those that are missing, and the first cell that is neither.
    pub(super) fn with_gaps(&self) -> (&[f64], Option<&str>) {
        (&self.values, self.malformed.as_deref())
    }

    fn push(&mut self, cell: &str, value: Option<f64>, line: usize) {
        self.values.push(value.unwrap_or(f64::NAN));
        self.has_numbers |= value.is_some();
        self.has_text |= value.is_none() && !cell.is_empty();
        let fault = || {
            let shown: String = cell.chars().take(40).filter(|c| !c.is_control()).collect();
            match cell {
                "" => format!("line {line}: a cell is empty"),
                _ => format!("line {line}: `{shown}` is not a finite number"),
            }
        };
        if value.is_none() && self.faults.len() < 2 {
            self.faults.push((self.values.len() - 1, fault()));
        }
        if value.is_none() && self.malformed.is_none() && !MISSING.contains(&cell.to_lowercase().as_str()) {
            self.malformed = Some(fault());
        }
    }
}

impl Sheet {
    /// Also counts the numbers that were read, which tells how well the dialect fits even if it fails.
    pub(super) fn read(text: &str, dialect: Dialect) -> (usize, Result<Self, Error>) {
        let (mut reader, mut splitter) = (Reader::default(), Splitter::new(dialect));
        let read = text.lines().zip(1..).try_for_each(|(line, number)| {
            if line.len() > MAX_LINE_BYTES || reader.cells > MAX_CELLS {
                let message =
                    format!("it is past the limit of {MAX_CELLS} cells, or {} MB in a line", MAX_LINE_BYTES >> 20);
                return Err(Error::refused(message, "save the values with `numpy.save` instead"));
            }
            let comment = comment(line);
            let cells = splitter.cells(comment.unwrap_or(line));
            if comment.is_none() && cells.iter().any(|cell| !cell.is_empty()) {
                reader.has_quoted_label |= reader.sheet.columns.is_empty() && line.starts_with("\"1\"");
                return reader.row(cells, number);
            }
            reader.aside(cells);
            Ok(())
        });
        (reader.numbers, read.and_then(|()| reader.finish()))
    }
}

/// The rest of a line that is a comment or a code fence. A spreadsheet's `#DIV/0!` is neither.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let word = line.split([',', ';', '\t', '|', ' ']).next().unwrap_or_default();
    let is_error = word.starts_with('#') && (word.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&word));
    line.strip_prefix(['#', '%']).filter(|_| !is_error).or(line.starts_with("```").then_some(""))
}

struct Splitter {
    dialect: Dialect,
    quoted: csv_core::Reader,
}

impl Splitter {
    fn new(dialect: Dialect) -> Self {
        Self { dialect, quoted: csv_core::ReaderBuilder::new().delimiter(dialect.delimiter).build() }
    }

    fn cells(&mut self, line: &str) -> Vec<String> {
        if self.dialect.delimiter == b' ' {
            return line.split_ascii_whitespace().map(tidy).collect();
        }
        if !line.contains('"') {
            return line.split(char::from(self.dialect.delimiter)).map(tidy).collect();
        }
        self.quoted.reset();
        let (mut input, mut cell, mut cells) = (line.as_bytes(), vec![0; line.len() + 1], Vec::new());
        let mut filled = 0;
        loop {
            let (outcome, read, written) = self.quoted.read_field(input, &mut cell[filled..]);
            (input, filled) = (&input[read..], filled + written);
            match outcome {
                csv_core::ReadFieldResult::InputEmpty => {}
                csv_core::ReadFieldResult::Field { .. } => {
                    cells.push(tidy(&String::from_utf8_lossy(&cell[..std::mem::take(&mut filled)])));
                }
                _ => return cells,
            }
        }
    }
}

/// A cell without padding and quotes, or the separator that clings to it when `1, 2` is split at the space.
fn tidy(cell: &str) -> String {
    let is_padding = |c: char| c.is_whitespace() || "\"'\u{200b}\u{feff}".contains(c);
    cell.trim_end_matches([',', ';', '|']).trim_matches(is_padding).to_owned()
}

/// Columns of remarks that are kept to the right of the first row's numbers.
const SPARE_COLUMNS: usize = 16;

#[derive(Default)]
struct Reader {
    sheet: Sheet,
    /// The line just above, while it may yet turn out to be a mistyped first row rather than a title.
    doubtful: Option<(Vec<String>, usize)>,
    /// How many cells the first row has up to its last number.
    needed: usize,
    /// Whether the first row starts as R's do.
    has_quoted_label: bool,
    cells: usize,
    numbers: usize,
    marks: Marks,
}

impl Reader {
    /// A comment or an empty row. NumPy writes its header as a comment.
    fn aside(&mut self, cells: Vec<String>) {
        self.doubtful = None;
        if self.sheet.columns.is_empty() && cells.iter().any(|cell| !cell.is_empty()) {
            self.sheet.headers.truncate(3);
            self.sheet.headers.insert(0, cells);
        }
    }

    fn row(&mut self, cells: Vec<String>, line: usize) -> Result<(), Error> {
        if self.sheet.columns.is_empty() {
            if is_prose(&cells) {
                self.aside(cells.clone());
                self.doubtful = holds_a_value(&cells).then_some((cells, line));
                return Ok(());
            }
            let end = |cells: &[String]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
            self.needed = cells.iter().rposition(|cell| number(cell).is_some()).map_or(1, |last| last + 1);
            // The last values of the first row may be missing.
            let titled =
                self.sheet.headers.first().filter(|header| header.len() == cells.len()).map_or(0, |header| end(header));
            self.sheet.columns.resize_with(end(&cells).max(titled).min(self.needed + SPARE_COLUMNS), Column::default);
            if let Some((above, line)) = self.doubtful.take().filter(|(above, _)| end(above) == end(&cells)) {
                self.sheet.headers.remove(0);
                self.push(&above, line)?;
            }
        }
        // Files that were joined repeat their header.
        if self.sheet.headers.first() == Some(&cells) { Ok(()) } else { self.push(&cells, line) }
    }

    fn push(&mut self, cells: &[String], line: usize) -> Result<(), Error> {
        let width = self.sheet.columns.len();
        if cells.len() < self.needed || cells.iter().skip(width).any(|cell| number(cell).is_some()) {
            let message = format!("line {line} does not have the {width} column(s) of the first row");
            return Err(Error::refused(message, "give every row a number in each column, or remove the line"));
        }
        if self.cells == 0 {
            self.sheet.first_row = cells.iter().take(width).cloned().collect();
        }
        self.cells += width;
        for (index, column) in self.sheet.columns.iter_mut().enumerate() {
            let cell = cells.get(index).map_or("", String::as_str);
            let value = number(cell).filter(|value| value.is_finite());
            if value.is_some() {
                self.numbers += 1;
                self.marks.note(cell, line);
            }
            column.push(cell, value, line);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Sheet, Error> {
        if self.sheet.columns.is_empty() {
            return Err(Error::refused("it holds no numbers", "give one row per node, such as `0.25,1.5`"));
        }
        if let Some(message) = self.marks.doubt() {
            return Err(Error::refused(message, "write the numbers with a decimal point and no thousands separator"));
        }
        // R's `write.table` has no heading over its row labels.
        let is_short = |header: &&mut Vec<String>| self.has_quoted_label && header.len() + 1 == self.needed;
        if let Some(header) = self.sheet.headers.first_mut().filter(is_short) {
            header.insert(0, String::new());
        }
        self.sheet.headers.retain(|header| header.len() >= self.needed);
        Ok(self.sheet)
    }
}

/// With a decimal comma, a typographic minus or Fortran's exponent too.
pub(super) fn number(cell: &str) -> Option<f64> {
    let plain = || cell.replace(',', ".").replace(['−', '–'], "-").replace(['d', 'D'], "e").parse();
    cell.parse().or_else(|_| plain()).ok()
}

/// Whether a line above the numbers may be passed over: "1D profile" may, but "0.5x" is a malformed.
fn is_prose(cells: &[String]) -> bool {
    let first = cells.iter().find(|cell| !cell.is_empty()).map_or("", String::as_str);
    let starts_with_digit = first.trim_start_matches(['-', '−', '+', '.']).starts_with(char::is_numeric);
    let is_title = first.contains(' ') && first.chars().filter(|c| c.is_alphabetic() && !"eE".contains(*c)).count() > 3;
    (!starts_with_digit || is_title) && cells.iter().filter(|cell| number(cell).is_some()).count() < 2
}

/// Whether a line of prose has something in it that was meant as a value.
fn holds_a_value(cells: &[String]) -> bool {
    let is_value = |word: &str| {
        number(word).is_some() || word.starts_with('#') || ["na", "n/a", "null"].contains(&word.to_lowercase().as_str())
    };
    match cells {
        [only] => only.split(' ').any(is_value),
        _ => cells.iter().any(|cell| is_value(cell)),
    }
}

/// The decimal marks met so far, each with its first place.
#[derive(Default)]
struct Marks {
    point: Option<usize>,
    comma: Option<(usize, String)>,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl Marks {
    fn note(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.split_once(',') {
            let whole = whole.trim_start_matches(['-', '−', '+']);
            let grouped = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
            self.comma_is_decimal |= !grouped;
            self.comma.get_or_insert_with(|| (line, cell.to_owned()));
        } else if cell.contains('.') {
            self.point.get_or_insert(line);
        }
    }

    fn doubt(&self) -> Option<String> {
        let (line, cell) = self.comma.as_ref()?;
        match self.point {
            Some(other) => Some(format!("line {line} has a comma in `{cell}`, but line {other} has a decimal point")),
            None if self.comma_is_decimal => None,
            None => Some(format!("line {line}: the comma in `{cell}` is ambiguous: it may mark decimals or thousands")),
        }
    }
}
