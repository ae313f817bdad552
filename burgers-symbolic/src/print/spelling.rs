//! Names in each notation.

use super::{Notation, Printer};
use crate::expr::{Orders, Symbol};

/// What printed SymPy takes from `sympy`.
pub(super) const SYMPY_NAMES: &str = "Abs Add Derivative Eq Function Max Min Piecewise Rational Subs Symbol acos acosh \
    asin asinh atan atanh ceiling cos cosh erf erfc exp floor gamma log pi sech sign sin sinh sqrt symbols tan tanh";

pub(super) const PYTHON_KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else \
    except finally for from global if import in is lambda nonlocal not or pass raise return try while with yield";

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon \
    phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";

const GREEK_LETTERS: &str = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ";

pub(super) fn is_among(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

/// A name in LaTeX, with its subscripts apart so that more can join them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LatexName {
    pub stem: String,
    pub subscripts: Vec<String>,
}

impl LatexName {
    /// `nu_0` is `\nu_{0}`, `u2` is `u_{2}`, and `Re` is `\mathrm{Re}`.
    pub fn new(name: &str) -> Self {
        let mut parts = name.split('_').filter(|part| !part.is_empty());
        let first = parts.next().unwrap_or("\\_");
        let (stem, digits) = first.split_at(first.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let subscripts = [digits].into_iter().filter(|digits| !digits.is_empty()).chain(parts);
        Self { stem: latex_word(stem), subscripts: subscripts.map(latex_word).collect() }
    }

    pub fn with_subscript(mut self, subscript: String) -> Self {
        self.subscripts.extend(Some(subscript).filter(|subscript| !subscript.is_empty()));
        self
    }

    pub fn text(&self) -> String {
        if self.subscripts.is_empty() {
            self.stem.clone()
        } else {
            format!("{}_{{{}}}", self.stem, self.subscripts.join(","))
        }
    }
}

fn latex_word(word: &str) -> String {
    let letter = GREEK_LETTERS.chars().zip(GREEK.split(' ')).find(|(letter, _)| word.chars().eq([*letter]));
    match letter.map_or(word, |pair| pair.1) {
        "eps" => "\\varepsilon".into(),
        greek if is_among(GREEK, greek) => format!("\\{greek}"),
        plain if plain.chars().count() == 1 || plain.chars().all(|c| c.is_ascii_digit()) => plain.into(),
        long => format!("\\mathrm{{{long}}}"),
    }
}

impl Printer<'_> {
    pub fn symbol(&self, symbol: Symbol) -> String {
        match (self.notation, symbol) {
            (Notation::Text, _) | (Notation::Sympy, Symbol::Pi) => self.names.symbol(symbol),
            (Notation::Mathematica, Symbol::Pi) => "Pi".into(),
            (Notation::Latex, Symbol::Field(field, orders)) => {
                self.latex_name(&self.names.field(field)).with_subscript(self.latex_suffix(orders)).text()
            }
            (Notation::Mathematica, Symbol::Field(field, orders)) if orders != Orders::NONE => {
                let joined = format!("{}{}", self.names.field(field), self.names.suffix(orders));
                let taken = [&self.names.constants, &self.names.fields, &self.names.axes]
                    .iter()
                    .any(|names| names.contains(&joined));
                self.name(&if taken { self.names.symbol(symbol) } else { joined })
            }
            _ => self.name(&self.names.symbol(symbol)),
        }
    }

    /// A name that the notation reserves gets a mark at its end.
    pub(super) fn name(&self, name: &str) -> String {
        match self.notation {
            Notation::Latex => self.latex_name(name).text(),
            Notation::Sympy if is_among(SYMPY_NAMES, name) || is_among(PYTHON_KEYWORDS, name) => format!("{name}_"),
            Notation::Text | Notation::Sympy => name.into(),
            Notation::Mathematica => {
                let capitalised =
                    name.starts_with(|c: char| c.is_ascii_uppercase()) && name.chars().all(char::is_alphabetic);
                let may_be_built_in = capitalised && (name.len() > 1 || "CDEIKNO".contains(name));
                name.replace('_', "$") + if may_be_built_in { "$" } else { "" }
            }
        }
    }

    fn latex_name(&self, name: &str) -> LatexName {
        self.latex_names.and_then(|special| special.get(name)).cloned().unwrap_or_else(|| LatexName::new(name))
    }

    pub(super) fn latex_suffix(&self, orders: Orders) -> String {
        let words = orders.variables().map(|variable| LatexName::new(self.names.variable(variable)).text());
        let spaced = words.map(|word| if word.starts_with('\\') { word + " " } else { word });
        spaced.collect::<String>().trim_end().into()
    }
}
