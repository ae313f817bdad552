//! Expressions in the problem language, LaTeX, SymPy and Mathematica.

mod applied;
mod atoms;
mod document;
mod lines;
mod spelling;

use std::collections::BTreeMap;
use std::fmt;

pub use atoms::function_name;
pub use document::{Declaration, Document, Label, Section};
use num_traits::{One, Signed};
pub use spelling::LatexName;

use crate::expr::{Expr, Function, Kind, Names, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Text,
    Latex,
    Sympy,
    Mathematica,
}

/// Python's compiler recurses once for each `+`, so a longer sum is written as a call.
const LONGEST_PYTHON_SUM: usize = 200;

impl Expr {
    /// Text that parses back to this expression. Its length follows [`Expr::size`], which the caller must bound.
    pub fn text(&self, names: &Names) -> String {
        Printer::new(names, Notation::Text).expr(self)
    }

    /// [`Expr::text`] for messages: an expression too long to read is only described.
    pub fn brief(&self, names: &Names) -> String {
        if self.size() > 200 { "a long expression".into() } else { self.text(names) }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.brief(&Names::default()))
    }
}

/// A term in printed pieces. A number that is 1 is left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pieces {
    pub negative: bool,
    pub numerator: Option<String>,
    pub denominator: Option<String>,
    pub above: Vec<String>,
    pub below: Vec<String>,
}

pub struct Printer<'a> {
    names: &'a Names,
    notation: Notation,
    /// For names whose LaTeX cannot be told from their spelling.
    latex_names: Option<&'a BTreeMap<String, LatexName>>,
}

impl<'a> Printer<'a> {
    pub fn new(names: &'a Names, notation: Notation) -> Self {
        Self { names, notation, latex_names: None }
    }

    pub fn with_latex_names(self, latex_names: &'a BTreeMap<String, LatexName>) -> Self {
        Self { latex_names: Some(latex_names), ..self }
    }

    pub fn expr(&self, expr: &Expr) -> String {
        self.sum(Self::in_reading_order(expr).into_iter().map(|term| self.pieces(term)))
    }

    fn in_reading_order(expr: &Expr) -> Vec<&Expr> {
        let mut terms: Vec<&Expr> = expr.terms().iter().collect();
        // `x - 1` reads better than `-1 + x`. A polynomial is turned round, so that its powers stay in order.
        match terms.iter().position(|term| !term.has_minus_sign()) {
            None | Some(0) => {}
            Some(_) if terms.last().is_some_and(|last| !last.has_minus_sign()) => terms.reverse(),
            Some(positive) => terms.rotate_left(positive),
        }
        terms
    }

    pub(crate) fn sum(&self, terms: impl ExactSizeIterator<Item = Pieces>) -> String {
        let as_call = self.notation == Notation::Sympy && terms.len() > LONGEST_PYTHON_SUM;
        let mut text = String::new();
        for term in terms {
            text += match (text.is_empty(), as_call, term.negative) {
                (true, _, false) => "",
                (true, _, true) => "-",
                (false, false, false) => " + ",
                (false, false, true) => " - ",
                (false, true, false) => ", ",
                (false, true, true) => ", -",
            };
            text += &self.unsigned(term);
        }
        match text.is_empty() {
            true => "0".into(),
            false if as_call => format!("Add({text})"),
            false => text,
        }
    }

    pub(crate) fn pieces(&self, term: &Expr) -> Pieces {
        let (coefficient, factors) = term.coefficient_and_factors();
        let mut pieces = Pieces { negative: term.has_minus_sign(), ..Pieces::default() };
        let value = coefficient.map(Signed::abs);
        if let Some(decimal) =
            value.as_ref().filter(|_| self.notation == Notation::Text).and_then(number::much_shorter_decimal)
        {
            pieces.numerator = Some(decimal);
        } else if let Some(value) = value {
            pieces.numerator = (!value.numer().is_one()).then(|| value.numer().to_string());
            pieces.denominator = (!value.denom().is_one()).then(|| value.denom().to_string());
        }
        // `(m - 1)*(m - 2)`, where the canonical order has the lowest number first.
        let is_falling = |a: &Expr, b: &Expr| match (a.terms(), b.terms()) {
            ([first, own], [second, other]) => {
                a.is_constant() && own == other && first.has_minus_sign() && second.has_minus_sign()
            }
            _ => false,
        };
        for factor in factors.chunk_by(is_falling).flat_map(|run| run.iter().rev()) {
            let (base, exponent) = factor.base_and_exponent();
            match exponent.as_number() {
                Some(count) if count.is_negative() => pieces.below.push(self.power(&base, &-exponent)),
                _ => pieces.above.push(self.power(&base, &exponent)),
            }
        }
        pieces
    }

    fn unsigned(&self, term: Pieces) -> String {
        let Pieces { numerator, denominator, mut above, mut below, .. } = term;
        if let (Notation::Sympy, Some(denominator), 0) = (self.notation, &denominator, above.len() + below.len()) {
            return format!("Rational({}, {denominator})", numerator.as_deref().unwrap_or("1"));
        }
        above.splice(..0, numerator);
        below.splice(..0, denominator);
        if self.notation == Notation::Latex {
            return latex_fraction(&above, &below);
        }
        let above = if above.is_empty() { "1".into() } else { above.join("*") };
        match below.as_slice() {
            [] => above,
            [divisor] => format!("{above}/{divisor}"),
            _ => format!("{above}/({})", below.join("*")),
        }
    }

    pub(crate) fn power(&self, base: &Expr, exponent: &Expr) -> String {
        if exponent.is_one() {
            return self.atom(base);
        }
        if exponent.as_number().is_some_and(|value| value.numer().is_one() && *value.denom() == 2.into()) {
            return self.call(Function::Sqrt, base);
        }
        match self.notation {
            Notation::Latex => self.latex_power(base, exponent),
            Notation::Sympy => format!("{}**{}", self.atom(base), self.atom(exponent)),
            Notation::Text | Notation::Mathematica => format!("{}^{}", self.atom(base), self.atom(exponent)),
        }
    }

    fn bracketed(&self, expr: &Expr) -> String {
        match (self.notation, expr.kind()) {
            (Notation::Latex, _) => format!("\\left({}\\right)", self.expr(expr)),
            (Notation::Sympy, Kind::Number(value)) if value.is_positive() => self.expr(expr),
            _ => format!("({})", self.expr(expr)),
        }
    }
}

fn latex_fraction(above: &[String], below: &[String]) -> String {
    let side = |factors: &[String], in_fraction: bool| match factors {
        [] => "1".to_owned(),
        // The bar of a fraction is bracket enough.
        [only] if in_fraction && only.starts_with("\\left(") && only.ends_with("\\right)") => {
            only["\\left(".len()..only.len() - "\\right)".len()].to_owned()
        }
        [first, rest @ ..] => rest.iter().fold(first.clone(), |text, factor| {
            text + if factor.starts_with(|c: char| c.is_ascii_digit()) { " \\cdot " } else { " " } + factor
        }),
    };
    if below.is_empty() {
        side(above, false)
    } else {
        format!("\\frac{{{}}}{{{}}}", side(above, true), side(below, true))
    }
}
