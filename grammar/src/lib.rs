//! Internal to `burgers`, with no stable interface: the grammar of the problem language.
//!
//! [`parse`] turns text into [`Statement`]s with spans. It knows spellings but no meanings: whether `k(x - 1)` is a
//! call or a product, and whether `du/dt` is a derivative, depends on what the text defines, so the model decides.

mod build;
mod diagnostic;
mod encoding;
mod range;
mod spelling;
mod split;
mod tree;

pub use build::is_superscript;
pub use diagnostic::{Diagnostic, Severity, Span};
pub use encoding::decode;
pub use tree::*;

/// The longest text, in bytes.
pub const MAX_TEXT_BYTES: usize = 100_000;
/// The most brackets that may be open at once.
pub const MAX_NESTING: usize = 64;
/// The most digits in one number, and the largest power of ten after its `e`.
pub const MAX_DIGITS: usize = 400;
/// The longest name, subscripts included.
pub const MAX_NAME_BYTES: usize = 200;
/// Reading stops after this many errors.
pub const MAX_ERRORS: usize = 20;

/// What could be read of a text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    /// At most one for each statement.
    pub errors: Vec<Diagnostic>,
    /// The names in the statements that could not be read. They may well be defined there.
    pub unread_names: Vec<String>,
}

/// Reads a text statement by statement, so that one mistake does not hide the next.
pub fn parse(text: &str) -> Parsed {
    let mut parsed = Parsed::default();
    if text.len() > MAX_TEXT_BYTES {
        let message = format!("the text is {} bytes long, and the limit is {MAX_TEXT_BYTES}", text.len());
        parsed.errors.push(Diagnostic::error(message).help("tabulated initial data belong in a CSV or NPY file"));
        return parsed;
    }
    for span in split::statements(text) {
        match split::check_brackets(text, span.clone()).and_then(|()| build::statements(text, span.clone())) {
            Ok(statements) => parsed.statements.extend(statements),
            Err(error) => {
                parsed.errors.push(error);
                parsed.unread_names.extend(build::names(&text[span]));
            }
        }
        if parsed.errors.len() == MAX_ERRORS {
            break;
        }
    }
    parsed
}

/// The one spelling of a name: `nu` for `ν` and `\nu`, `a_0` for `a₀` and `a_{0}`. `None` if this is no name.
pub fn plain_name(text: &str) -> Option<String> {
    build::lone_name(text.trim())
}
