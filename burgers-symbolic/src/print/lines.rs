//! Long formulas, broken into lines.

use super::{Notation, Pieces, Printer};
use crate::expr::{Expr, Kind};

/// What fits after a label on a line of LaTeX's `article`, in widths of a digit.
const LATEX_LINE: f64 = 58.0;

const TEXT_LINE: usize = 100;

impl Printer<'_> {
    /// As [`Self::expr`], but a long formula can be broken, or in plain text has been.
    pub fn displayed(&self, expr: &Expr) -> String {
        match self.notation {
            Notation::Latex => self.sum(Self::in_reading_order(expr).into_iter().map(|term| self.breakable(term))),
            Notation::Text => wrapped(&self.expr(expr)),
            Notation::Sympy | Notation::Mathematica => self.expr(expr),
        }
    }

    /// No line can end inside `\frac` or `\left(`, so the long sums of a long term follow it in brackets of a fixed size.
    fn breakable(&self, term: &Expr) -> Pieces {
        let pieces = self.pieces(term);
        if width(&self.unsigned(pieces.clone())) <= LATEX_LINE {
            return pieces;
        }
        let is_long = |factor: &Expr| {
            let base = factor.base_and_exponent().0;
            matches!(base.kind(), Kind::Sum(_)) && width(&self.expr(&base)) > LATEX_LINE / 3.0
        };
        let (long, short): (Vec<Expr>, Vec<Expr>) = term.factors().iter().cloned().partition(is_long);
        let bracket = |factor: &Expr| {
            let (base, exponent) = factor.base_and_exponent();
            let raised = if exponent.is_one() { String::new() } else { format!("^{{{}}}", self.expr(&exponent)) };
            format!("\\Bigl({}\\Bigr){raised}", self.displayed(&base))
        };
        let leading = Some(self.unsigned(self.pieces(&Expr::product(short)))).filter(|leading| leading != "1");
        let above = leading.into_iter().chain(long.iter().map(bracket)).collect();
        Pieces { negative: pieces.negative, above, ..Pieces::default() }
    }
}

/// Each line after the first starts with a sign, so that the text still reads as one statement.
fn wrapped(text: &str) -> String {
    join_lines(parts(text, |_| 0), |part| part.len() as f64, TEXT_LINE as f64, "\n    ")
}

/// Breaks a long sum between its terms.
pub(super) fn broken(latex: &str) -> String {
    let deepens = |word: &str| {
        let count = |marks: [&str; 2]| marks.iter().map(|mark| word.matches(mark).count() as isize).sum::<isize>();
        count(["{", "\\left"]) - count(["}", "\\right"])
    };
    join_lines(parts(latex, deepens), width, LATEX_LINE, " \\\\\n&\\quad ")
}

/// The text, cut before each sign and each bracket of a fixed size that nothing encloses.
fn parts(text: &str, deepens: impl Fn(&str) -> isize) -> Vec<&str> {
    let (mut parts, mut depth, mut start, mut end) = (Vec::new(), 0, 0, 0);
    for word in text.split_inclusive(' ') {
        if depth == 0 && end > 0 && (matches!(word, "+ " | "- ") || word.starts_with("\\Bigl(")) {
            parts.push(&text[std::mem::replace(&mut start, end)..end]);
        }
        (depth, end) = (depth + deepens(word), end + word.len());
    }
    parts.push(&text[start..]);
    parts
}

fn join_lines(parts: Vec<&str>, width: impl Fn(&str) -> f64, room: f64, new_line: &str) -> String {
    let (mut text, mut used) = (String::new(), 0.0);
    for part in parts {
        if used > 0.0 && used + width(part) > room {
            text.truncate(text.trim_end().len());
            text.extend([new_line, if part.starts_with("\\Bigl(") { "\\times " } else { "" }]);
            used = 3.0;
        }
        used += width(part);
        text += part;
    }
    text
}

/// About how wide a formula is set, in widths of a digit.
fn width(latex: &str) -> f64 {
    width_of_group(&mut latex.chars().peekable())
}

/// Reads up to the brace that closes the group.
fn width_of_group(rest: &mut std::iter::Peekable<std::str::Chars<'_>>) -> f64 {
    let inner = |rest: &mut std::iter::Peekable<std::str::Chars<'_>>| {
        rest.next_if_eq(&'{').map_or(0.0, |_| width_of_group(rest))
    };
    let mut width = 0.0;
    while let Some(character) = rest.next().filter(|&character| character != '}') {
        width += match character {
            '{' => width_of_group(rest),
            '^' | '_' => 0.8 * inner(rest),
            '\\' => match std::iter::from_fn(|| rest.next_if(char::is_ascii_alphabetic)).collect::<String>().as_str() {
                "frac" => inner(rest).max(inner(rest)) + 0.8,
                "sin" | "cos" | "tan" | "exp" | "log" | "min" | "max" => 3.2,
                "sinh" | "cosh" | "tanh" | "arctan" => 4.6,
                "left" | "right" | "Bigl" | "Bigr" | "mathrm" | "operatorname" => 0.3,
                _ => 1.3,
            },
            '+' | '-' => 2.5,
            '(' | ')' => 0.9,
            ' ' => 0.0,
            _ if character.is_ascii_digit() => 1.0,
            _ => 1.15,
        };
    }
    width
}
