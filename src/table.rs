//! Tables for people, papers and spreadsheets.

use std::fmt::Write;

use crate::number;

/// How a table is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// Aligned columns.
    #[default]
    Text,
    /// A Markdown table.
    Markdown,
    /// A `tabular` environment that needs no package.
    Latex,
    /// One header row, and numbers that read back exactly.
    Csv,
}

/// What a cell holds decides how it is rounded.
#[derive(Clone, Debug)]
pub(crate) enum Cell {
    Text(String),
    /// A time or a parameter.
    Label(f64),
    Value(f64),
    /// A value with a bound on its error, shown to one digit past those that are sure.
    Within(f64, f64),
    /// An error or a step, whose first digits are all that matter.
    Size(f64),
    Order(f64),
    Empty,
}

impl Cell {
    pub(crate) fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub(crate) fn render(&self, format: TableFormat) -> String {
        let number = match (self, format) {
            (Self::Empty, TableFormat::Csv) => return String::new(),
            (Self::Empty, _) => return "-".to_owned(),
            (Self::Text(text), _) => return escape(text, format),
            (
                &(Self::Label(value)
                | Self::Value(value)
                | Self::Within(value, _)
                | Self::Size(value)
                | Self::Order(value)),
                TableFormat::Csv,
            ) => number::exact(value),
            (&Self::Label(value), _) => number::short(value),
            (&Self::Value(value), _) => significant(value, 9, format),
            (&Self::Within(value, error), _) => {
                let sure = value.abs().log10().floor() - error.log10().floor();
                significant(value, ((sure + 1.0) as usize).clamp(3, 15), format)
            }
            (&Self::Size(0.0), _) => "0".to_owned(),
            (&Self::Size(value), _) => format!("{value:.2e}"),
            (&Self::Order(value), _) => format!("{value:.2}"),
        };
        match (format, number.split_once('e')) {
            (TableFormat::Latex, Some((digits, exponent))) => format!("${digits} \\times 10^{{{exponent}}}$"),
            (TableFormat::Latex, None) => {
                format!("${}$", number.replace("inf", "\\infty").replace("NaN", "\\mathrm{NaN}"))
            }
            _ => number,
        }
    }
}

/// In print, a zero at the end of a decimal says that the digit is known, and keeps the column even.
fn significant(value: f64, digits: usize, format: TableFormat) -> String {
    let number = number::rounded(value + 0.0, digits);
    let (mantissa, exponent) = number.split_at(number.find('e').unwrap_or(number.len()));
    let shown = mantissa.trim_start_matches(['-', '0', '.']).chars().filter(char::is_ascii_digit).count();
    if format == TableFormat::Text || shown == 0 || shown >= digits {
        return number;
    }
    format!("{mantissa}{}{}{exponent}", if mantissa.contains('.') { "" } else { "." }, "0".repeat(digits - shown))
}

/// Keeps a user's text from being read as markup, or by a spreadsheet as a formula.
pub(crate) fn escape(text: &str, format: TableFormat) -> String {
    if format == TableFormat::Csv {
        let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        let needs_quotes = text.contains([',', '"', '\n', '\r']);
        return if needs_quotes {
            format!("\"{guard}{}\"", text.replace('"', "\"\""))
        } else {
            format!("{guard}{text}")
        };
    }
    let mut escaped = String::new();
    for character in text.chars() {
        match (format, character) {
            (_, character) if character.is_control() => escaped.push(' '),
            (TableFormat::Markdown, '\\' | '|' | '*' | '_' | '`' | '<' | '>' | '[' | ']' | '$' | '&' | '~')
            | (TableFormat::Latex, '&' | '%' | '$' | '#' | '_' | '{' | '}') => escaped.extend(['\\', character]),
            (TableFormat::Latex, '\\') => escaped.push_str("\\textbackslash{}"),
            (TableFormat::Latex, '^') => escaped.push_str("\\textasciicircum{}"),
            (TableFormat::Latex, '~') => escaped.push_str("\\textasciitilde{}"),
            (TableFormat::Latex, '<') => escaped.push_str("\\textless{}"),
            (TableFormat::Latex, '>') => escaped.push_str("\\textgreater{}"),
            (TableFormat::Latex, '|') => escaped.push_str("\\textbar{}"),
            // At the start of a row, these would belong to the `\\` before it.
            (TableFormat::Latex, '[' | '*') => escaped.extend(['{', character, '}']),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new<S: ToString>(header: impl IntoIterator<Item = S>) -> Self {
        Self { header: header.into_iter().map(|name| name.to_string()).collect(), rows: Vec::new() }
    }

    pub(crate) fn without_first_column(mut self) -> Self {
        self.header.remove(0);
        self.rows.iter_mut().for_each(|row| drop(row.remove(0)));
        self
    }

    pub(crate) fn render(&self, format: TableFormat) -> String {
        let header = self.header.iter().map(|name| escape(name, format)).collect();
        let body = self.rows.iter().map(|row| row.iter().map(|cell| cell.render(format)).collect());
        let mut lines: Vec<Vec<String>> = std::iter::once(header).chain(body).collect();
        let widths = if format == TableFormat::Csv { Vec::new() } else { align(&mut lines) };
        let rule = widths.iter().map(|&width| format!("{}:", "-".repeat(width + 1))).collect::<Vec<_>>().join("|");
        let (top, under_header, bottom) = match format {
            TableFormat::Markdown => (String::new(), format!("|{rule}|\n"), ""),
            TableFormat::Latex => (
                format!("\\begin{{tabular}}{{{}}}\n\\hline\n", "r".repeat(widths.len())),
                "\\hline\n".to_owned(),
                "\\hline\n\\end{tabular}\n",
            ),
            TableFormat::Text | TableFormat::Csv => (String::new(), String::new(), ""),
        };
        let (start, separator, end) = match format {
            TableFormat::Text => ("  ", "   ", ""),
            TableFormat::Markdown => ("| ", " | ", " |"),
            TableFormat::Latex => ("", " & ", " \\\\"),
            TableFormat::Csv => ("", ",", ""),
        };
        let mut text = top;
        for (index, cells) in lines.iter().enumerate() {
            let _ = writeln!(text, "{start}{}{end}", cells.join(separator));
            if index == 0 {
                text += &under_header;
            }
        }
        text + bottom
    }
}

/// Pads the cells on the left, and returns the width of each column.
fn align(lines: &mut [Vec<String>]) -> Vec<usize> {
    let width = |column: usize| lines.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..lines[0].len()).map(width).collect();
    for cells in lines {
        for (cell, width) in cells.iter_mut().zip(&widths) {
            *cell = " ".repeat(width - cell.chars().count()) + cell;
        }
    }
    widths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn print_keeps_the_zeros_that_end_a_value() {
        let cells = [Cell::Value(0.25), Cell::Value(25.0), Cell::Value(0.0), Cell::Within(-2e-9, 1e-12)];
        assert_eq!(
            cells.map(|cell| cell.render(TableFormat::Markdown)),
            ["0.250000000", "25.0000000", "0", "-2.000e-9"]
        );
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(escape("nu_0 \\input{x}", TableFormat::Latex), "nu\\_0 \\textbackslash{}input\\{x\\}");
        assert_eq!(escape("[a<b", TableFormat::Latex), "{[}a\\textless{}b");
        assert_eq!(escape("a|b", TableFormat::Markdown), "a\\|b");
        assert_eq!(escape("=SUM(1,\"2\")", TableFormat::Csv), "\"'=SUM(1,\"\"2\"\")\"");
    }
}
