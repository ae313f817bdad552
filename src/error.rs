//! What can go wrong, and what is merely worth knowing.

use std::fmt;

use burgers_core::Refusal;
use burgers_grammar::Diagnostic;
use serde_json::{Value, json};

use crate::Solution;

/// Why a call gave no complete result.
///
/// It prints as a message for the user, with the place in the problem's text and the cure where there are any.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    partial: Option<Box<Solution>>,
}

/// The two ways to get no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input was refused, and nothing was run.
    Refused,
    /// The work began but could not be finished: a blow-up, an unstable step, an interruption, a full disk.
    Failed,
}

impl Error {
    /// Whether the input was refused or the work failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The output times that a failed run had reached.
    pub fn partial(&self) -> Option<&Solution> {
        self.partial.as_deref()
    }

    /// The same as [`partial`](Self::partial), without a copy.
    pub fn into_partial(self) -> Option<Solution> {
        self.partial.map(|solution| *solution)
    }

    pub(crate) fn refused(message: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::from_diagnostics(&[Diagnostic::error(message).help(cure)], "")
    }

    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failed, message: message.into(), partial: None }
    }

    /// A refusal that shows each diagnostic at its place in `source`.
    pub(crate) fn from_diagnostics(diagnostics: &[Diagnostic], source: &str) -> Self {
        Self { kind: ErrorKind::Refused, message: Diagnostic::render_all(diagnostics, source), partial: None }
    }

    pub(crate) fn from_refusal(refusal: Refusal, source: &str) -> Self {
        let diagnostic = Diagnostic { span: refusal.span, help: refusal.help, ..Diagnostic::error(refusal.message) };
        Self::from_diagnostics(&[diagnostic], source)
    }

    pub(crate) fn with_partial(self, solution: Solution) -> Self {
        Self { partial: Some(Box::new(solution)), ..self }
    }

    /// The same error, with one more line.
    pub(crate) fn and(self, line: &str) -> Self {
        Self { message: format!("{}\n  {line}", self.message), ..self }
    }

    /// The same error, after a few words on what was being done.
    pub(crate) fn within(self, context: &str) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// As readable as `Display`, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

impl std::error::Error for Error {}

/// Something that did not stop a result, but may make it other than the user expects.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// A name such as `unused-parameter`, which is stable across releases.
    pub code: String,
    /// The words for the user, which are not.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }

    pub(crate) fn from_diagnostic(diagnostic: &Diagnostic, source: &str) -> Self {
        Self::new(diagnostic.code.unwrap_or("problem"), diagnostic.render(source))
    }

    pub(crate) fn is(&self, code: burgers_core::WarningCode) -> bool {
        self.code == code.name()
    }

    pub(crate) fn of(warning: &burgers_core::Warning) -> Self {
        Self::new(warning.code.name(), warning.message.as_str())
    }

    pub(crate) fn json(&self) -> Value {
        json!({ "code": self.code, "message": self.message })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
