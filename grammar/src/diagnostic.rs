//! The one type for everything that is said about a text.

use std::fmt;
use std::ops::Range;

/// Bytes of the text.
pub type Span = Range<usize>;

/// A long line is cut to this many characters before the mark, and to as many in and after it.
const SHOWN: usize = 70;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// An error or a warning, with its place and its cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// A warning's stable name, such as `unused-parameter`. An error has one only if code has to recognize it.
    pub code: Option<&'static str>,
    pub message: String,
    /// `None` when the fault has no place in the text.
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    /// An error with no place.
    pub fn error(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, code: None, message: message.into(), span: None, help: None }
    }

    /// An error at a place.
    pub fn at(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::error(message) }
    }

    pub fn warning(code: &'static str, span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, code: Some(code), ..Self::at(span, message) }
    }

    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The message, the line of `source` with carets under the place, and the help. There is no leading `error:`.
    pub fn render(&self, source: &str) -> String {
        let mut text = self.message.clone();
        if let Some(excerpt) = self.span.as_ref().and_then(|span| excerpt(source, span)) {
            text += &excerpt;
        }
        if let Some(help) = &self.help {
            text += &format!("\n  help: {help}");
        }
        text
    }

    /// Each of `diagnostics` rendered, with blank lines between.
    pub fn render_all(diagnostics: &[Self], source: &str) -> String {
        diagnostics.iter().map(|diagnostic| diagnostic.render(source)).collect::<Vec<_>>().join("\n\n")
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(formatter, " ({help})"))
    }
}

impl std::error::Error for Diagnostic {}

fn excerpt(source: &str, span: &Span) -> Option<String> {
    let (head, tail) = source.split_at_checked(span.start)?;
    let number = 1 + head.replace("\r\n", "\n").matches(['\n', '\r']).count();
    let line_start = head.rsplit(['\n', '\r']).next()?;
    let line_end = tail.split(['\n', '\r']).next()?;
    let (marked, after) = line_end.split_at_checked(span.len().min(line_end.len()))?;

    let mut before = visible(line_start);
    if before.len() > SHOWN {
        before.splice(..before.len() - SHOWN, "...".chars());
    }
    let mut rest = visible(marked);
    let carets = "^".repeat(rest.len().clamp(1, SHOWN));
    rest.extend(visible(after));
    if rest.len() > SHOWN {
        rest.splice(SHOWN.., "...".chars());
    }
    let line: String = before.iter().chain(&rest).collect();
    let (gutter, indent) = (" ".repeat(number.to_string().len()), " ".repeat(before.len()));
    Some(format!("\n  {number} | {}\n  {gutter} | {indent}{carets}", line.trim_end()))
}

/// One character for each column, and none that would steer a terminal.
fn visible(text: &str) -> Vec<char> {
    let has_width = |c: &char| !matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}');
    text.chars().filter(has_width).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
