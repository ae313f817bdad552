//! The errors of one pass over a text.

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, MAX_ERRORS, Span};

/// The failure is in the [`ErrorLog`], or follows from one that is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reported;

pub(super) type Read<T> = Result<T, Reported>;

#[derive(Default)]
pub(super) struct ErrorLog {
    pub list: Vec<Diagnostic>,
    /// Names that raise no further error: reported already, or perhaps defined in a statement that did not parse.
    pub suppressed: BTreeSet<String>,
}

impl ErrorLog {
    pub fn is_full(&self) -> bool {
        self.list.len() > MAX_ERRORS
    }

    pub fn report(&mut self, error: Diagnostic) -> Reported {
        if !self.is_full() && !self.list.contains(&error) {
            self.list.push(error);
        }
        Reported
    }

    pub fn fail<T>(&mut self, span: &Span, message: impl Into<String>, help: impl Into<String>) -> Read<T> {
        Err(self.report(Diagnostic::at(span.clone(), message).help(help)))
    }
}
