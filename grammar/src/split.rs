//! Finds where statements end, and checks their brackets, in linear scans before the parser runs.

use crate::{Diagnostic, MAX_NESTING, Span, build};

/// The text up to a line end or a `;`, without its comment.
struct Line {
    span: Span,
    after_semicolon: bool,
    /// Brackets opened less brackets closed.
    opened: isize,
    /// It has `=`, `in`, `<` or `periodic` outside its own brackets.
    states: bool,
    /// It has one of those outside any bracket that it opens, and before any that it closes.
    stands_alone: bool,
}

/// The spans of the statements.
pub(crate) fn statements(text: &str) -> Vec<Span> {
    let mut joined: Vec<Line> = Vec::new();
    for line in lines(text) {
        match joined.last_mut() {
            Some(last) if continues(text, last, &line) => {
                last.states |= line.states && last.opened + line.opened <= 0;
                last.span.end = line.span.end;
                last.opened += line.opened;
            }
            _ => joined.push(line),
        }
    }
    joined.into_iter().map(|line| line.span).collect()
}

fn continues(text: &str, before: &Line, line: &Line) -> bool {
    if line.after_semicolon {
        return false;
    }
    let (earlier, own) = (text[before.span.clone()].trim_end(), &text[line.span.clone()]);
    if before.opened > 0 {
        // An inequality may be the condition of an open `if(`.
        return !line.stands_alone || own.contains(['<', '>', '≤', '≥']);
    }
    let operators = ['+', '-', '−', '–', '*', '·', '⋅', '×', '/', '^', '=', '~', '\\'];
    let ends_open =
        earlier.ends_with(operators) || ["...", "\\cdot", "\\times"].iter().any(|end| earlier.ends_with(end));
    if line.states {
        let starts_with_equals = own.trim_start_matches(|c: char| c.is_whitespace() || c == '&').starts_with('=');
        !before.states && (ends_open || starts_with_equals)
    } else {
        ends_open || build::starts_with_operator(own)
    }
}

fn lines(text: &str) -> Vec<Line> {
    let mut lines = Vec::new();
    let (mut start, mut after_semicolon) = (0, false);
    while start < text.len() {
        let (mut line, next) = scan_line(text, start);
        line.after_semicolon = after_semicolon;
        let ends_in_semicolon = text[line.span.end..].starts_with(';');
        after_semicolon |= ends_in_semicolon;
        if !build::is_blank(&text[line.span.clone()]) {
            lines.push(line);
            after_semicolon = ends_in_semicolon;
        }
        start = next;
    }
    lines
}

/// The line that begins at `start`, and where the next one begins.
fn scan_line(text: &str, start: usize) -> (Line, usize) {
    let mut line =
        Line { span: start..text.len(), after_semicolon: false, opened: 0, states: false, stands_alone: false };
    let end_of_line = |from: usize| text[from..].find(['\n', '\r']).map_or(text.len(), |offset| from + offset);
    let opening = text[start..].trim_start_matches([' ', '\t', '\u{feff}']);
    if opening.starts_with('%') || opening.starts_with("//") {
        return (Line { span: start..start, ..line }, end_of_line(start));
    }
    let mut closed_outer = false;
    for (at, token) in tokens(text, start..text.len()) {
        match token {
            "\n" | "\r" | ";" | "\\\\" | "\u{2028}" | "\u{2029}" | "\u{85}" => {
                return (Line { span: start..at, ..line }, at + token.len());
            }
            "#" => return (Line { span: start..at, ..line }, end_of_line(at)),
            "(" | "[" | "{" | "\\{" => line.opened += 1,
            ")" | "]" | "}" | "\\}" => {
                line.opened -= 1;
                closed_outer |= line.opened < 0;
            }
            _ if line.opened <= 0 && makes_a_statement(token) => {
                line.states = true;
                line.stands_alone |= !closed_outer;
            }
            _ => {}
        }
    }
    (line, text.len())
}

fn makes_a_statement(token: &str) -> bool {
    matches!(
        token,
        "=" | "~" | "≡" | "<" | ">" | "≤" | "≥" | "⩽" | "⩾" | "≦" | "≧" | "∈" | "∊" | "in" | "periodic" | "Periodic"
    ) || token.strip_prefix('\\').is_some_and(|command| {
        matches!(command, "in" | "equiv" | "le" | "leq" | "leqslant" | "lt" | "ge" | "geq" | "geqslant" | "gt")
    })
}

/// The length of the quotation that `text` starts with, or of its first mark if that is not closed on the line.
fn quotation(text: &str) -> usize {
    let (opening, closing) = if text.starts_with('“') { ("“", "”") } else { (&text[..1], &text[..1]) };
    let rest = &text[opening.len()..];
    let end = rest
        .find(|c: char| closing.contains(c) || c == '\n' || c == '\r')
        .filter(|&end| rest[end..].starts_with(closing));
    opening.len() + end.map_or(0, |end| end + closing.len())
}

/// Words, LaTeX commands, quotations and single characters, with their positions.
fn tokens(text: &str, span: Span) -> impl Iterator<Item = (usize, &str)> {
    let mut at = span.start;
    std::iter::from_fn(move || {
        let rest = &text[at..span.end];
        let word = |from: usize, part: fn(&u8) -> bool| rest.bytes().skip(from).take_while(part).count();
        let length = match rest.chars().next()? {
            '\\' if rest[1..].starts_with(|c: char| c.is_ascii_punctuation() && c != '#') => 2,
            '\\' => 1 + word(1, u8::is_ascii_alphabetic),
            'a'..='z' | 'A'..='Z' => word(0, |byte| byte.is_ascii_alphanumeric() || *byte == b'_'),
            '"' | '\'' | '“' if text[span.start..at].trim_end().ends_with(['(', ',', '=']) => quotation(rest),
            other => other.len_utf8(),
        };
        at += length;
        Some((at - length, &rest[..length]))
    })
}

/// Brackets must pair up, and not nest so deeply that the parser's recursion could exhaust the stack.
pub(crate) fn check_brackets(text: &str, span: Span) -> Result<(), Diagnostic> {
    let mut open: Vec<Span> = Vec::new();
    let mut in_comment = false;
    for (at, token) in tokens(text, span) {
        let here = at..at + token.len();
        match token {
            "#" => in_comment = true,
            "\n" | "\r" => in_comment = false,
            _ if in_comment => {}
            "(" | "[" | "{" | "\\{" if open.len() == MAX_NESTING => {
                return Err(Diagnostic::at(
                    here,
                    format!("brackets are nested deeper than the limit of {MAX_NESTING}"),
                )
                .help("give inner parts names of their own"));
            }
            "(" | "[" | "{" | "\\{" => open.push(here),
            ")" | "]" | "}" | "\\}" if open.pop().is_none() => {
                return Err(Diagnostic::at(here, format!("this `{token}` closes no bracket"))
                    .help("remove it, or add the opening bracket"));
            }
            _ => {}
        }
    }
    let Some(last) = open.pop() else { return Ok(()) };
    let error = Diagnostic::at(last.clone(), format!("this `{}` is never closed", &text[last]));
    Err(error.help("add the closing bracket; inside brackets, items are separated by `,` and not by `;`"))
}
