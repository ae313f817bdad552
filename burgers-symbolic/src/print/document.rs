//! Formulas with notes between them, as a page of text, a LaTeX fragment, or a script that runs as it is.

use std::collections::BTreeSet;

use super::Notation::{self, Latex, Mathematica, Sympy, Text};
use super::lines::broken;
use super::spelling::{LatexName, PYTHON_KEYWORDS, SYMPY_NAMES, is_among};

const NEW_ROW: &str = " \\\\\n";

/// An alignment with more rows than this may be broken between pages.
const ROWS_KEPT_TOGETHER: usize = 20;

/// What a formula is called. Scripts make a variable's name from the text.
#[derive(Clone, Debug)]
pub struct Label {
    pub text: String,
    pub latex: String,
}

impl Label {
    pub fn name(name: &str) -> Self {
        Self { text: name.into(), latex: LatexName::new(name).text() }
    }
}

enum Block {
    Note(String),
    Gap,
    /// As plain text, and as it is typeset.
    Table(String, String),
    Formula(Label, String),
    /// A name for scripts, and the two sides.
    Equation(Label, [String; 2]),
}

/// A run of notes, or of formulas, for a front end that lays out the page itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Section {
    /// Lines of plain text.
    Notes(String),
    /// The rows of an alignment, without its environment.
    Formulas(String),
}

/// A name that a SymPy script must declare.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    pub variable: String,
    /// Without the underscore that keeps `variable` clear of reserved words.
    pub symbol: String,
    pub is_function: bool,
}

pub struct Document {
    notation: Notation,
    blocks: Vec<Block>,
}

impl Document {
    pub fn new(notation: Notation) -> Self {
        Self { notation, blocks: Vec::new() }
    }

    /// Plain text, which the other notations turn into a comment.
    pub fn note(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Note(text.into()));
    }

    /// LaTeX takes the typeset table, and the other notations its text, as notes.
    pub fn table(&mut self, text: String, typeset: String) {
        match self.notation {
            Latex => self.blocks.push(Block::Table(text, typeset)),
            _ => text.lines().for_each(|line| self.note(line)),
        }
    }

    pub fn gap(&mut self) {
        if !matches!(self.blocks.last(), None | Some(Block::Gap)) {
            self.blocks.push(Block::Gap);
        }
    }

    pub fn formula(&mut self, label: Label, body: String) {
        self.blocks.push(Block::Formula(label, body));
    }

    pub fn equation(&mut self, label: Label, sides: [String; 2]) {
        self.blocks.push(Block::Equation(label, sides));
    }

    /// The lines, with no newline after the last.
    pub fn finish(self) -> String {
        let is_script = matches!(self.notation, Sympy | Mathematica);
        let used: BTreeSet<_> = self.bodies().filter(|_| is_script).flat_map(identifiers).collect();
        let mut lines = if self.notation == Sympy { sympy_preamble(&used) } else { Vec::new() };
        for run in self.blocks.chunk_by(|a, b| is_math(a) && is_math(b)) {
            let printed = run.iter().map(|block| self.line(block, &used));
            if self.notation == Latex && is_math(&run[0]) {
                let rows = printed.collect::<Vec<_>>().join(NEW_ROW);
                let aligned = format!("\\begin{{align*}}\n{rows}\n\\end{{align*}}");
                let is_long = rows.lines().count() > ROWS_KEPT_TOGETHER;
                lines.push(if is_long { format!("{{\\allowdisplaybreaks\n{aligned}}}") } else { aligned });
            } else {
                lines.extend(printed);
            }
        }
        lines.join("\n")
    }

    /// The content of a LaTeX document, in order.
    pub fn sections(&self) -> Vec<Section> {
        let section = |run: &[Block]| {
            let line = |block: &Block| match block {
                Block::Note(text) | Block::Table(text, _) => text.clone(),
                _ => self.line(block, &BTreeSet::new()),
            };
            let lines: Vec<String> = run.iter().map(line).collect();
            if is_math(&run[0]) {
                return Some(Section::Formulas(lines.join(NEW_ROW)));
            }
            let notes = lines.join("\n").trim_matches('\n').to_owned();
            (!notes.is_empty()).then_some(Section::Notes(notes))
        };
        self.blocks.chunk_by(|a, b| is_math(a) == is_math(b)).filter_map(section).collect()
    }

    /// The names in the formulas of a SymPy document.
    pub fn declarations(&self) -> Vec<Declaration> {
        declarations(&self.bodies().flat_map(identifiers).collect())
    }

    fn bodies(&self) -> impl Iterator<Item = &str> {
        let bodies = self.blocks.iter().flat_map(|block| match block {
            Block::Formula(_, body) => std::slice::from_ref(body),
            Block::Equation(_, sides) => sides,
            Block::Note(_) | Block::Gap | Block::Table(..) => &[],
        });
        bodies.map(String::as_str)
    }

    fn line(&self, block: &Block, used: &BTreeSet<(&str, bool)>) -> String {
        match (block, self.notation) {
            (Block::Gap, _) => String::new(),
            (Block::Table(_, typeset), _) => typeset.clone(),
            (Block::Note(text), Text) => text.clone(),
            (Block::Note(text), Latex) => format!("% {text}"),
            (Block::Note(text), Sympy) => format!("# {text}"),
            (Block::Note(text), Mathematica) => format!("(* {text} *)"),
            (Block::Formula(label, body), Text) => format!("{} = {body}", label.text),
            (Block::Formula(label, body), Latex) => format!("{} &= {}", label.latex, broken(body)),
            (Block::Formula(label, body), Sympy) => format!("{} = {body}", self.variable(label, used)),
            (Block::Formula(label, body), Mathematica) => format!("{} = {body};", self.variable(label, used)),
            (Block::Equation(_, [left, right]), Text) => format!("{left} = {right}"),
            (Block::Equation(_, [left, right]), Latex) => {
                format!("& {} \\\\\n&\\quad = {}", broken(left), broken(right))
            }
            (Block::Equation(label, [left, right]), Sympy) => {
                format!("{} = Eq({left}, {right})", self.variable(label, used))
            }
            (Block::Equation(label, [left, right]), Mathematica) => {
                format!("{} = ({left} == {right});", self.variable(label, used))
            }
        }
    }

    /// A variable for a label, which must not hide a symbol of the formulas.
    fn variable(&self, label: &Label, used: &BTreeSet<(&str, bool)>) -> String {
        let spelled = label.text.replace('+', "p").replace('-', "m");
        let words: Vec<&str> = spelled.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let (mut name, mark) = if self.notation == Sympy { (words.join("_"), '_') } else { (words.concat(), '$') };
        while [true, false].iter().any(|&called| used.contains(&(name.as_str(), called)))
            || is_among(SYMPY_NAMES, &name)
        {
            name.push(mark);
        }
        name
    }
}

fn is_math(block: &Block) -> bool {
    matches!(block, Block::Formula(..) | Block::Equation(..))
}

fn declarations(used: &BTreeSet<(&str, bool)>) -> Vec<Declaration> {
    let own = used.iter().filter(|(name, _)| !is_among(SYMPY_NAMES, name) && !is_among(PYTHON_KEYWORDS, name));
    let declare = |&(name, is_function): &(&str, bool)| Declaration {
        variable: name.to_owned(),
        symbol: name.strip_suffix('_').unwrap_or(name).to_owned(),
        is_function,
    };
    own.map(declare).collect()
}

fn sympy_preamble(used: &BTreeSet<(&str, bool)>) -> Vec<String> {
    let declared = declarations(used);
    let mut lines = vec!["from sympy import *".to_owned(), String::new()];
    for (is_function, class) in [(false, ""), (true, ", cls=Function")] {
        let of_class = declared.iter().filter(|name| name.is_function == is_function);
        let (variables, symbols): (Vec<&str>, Vec<&str>) =
            of_class.map(|name| (name.variable.as_str(), name.symbol.as_str())).unzip();
        if !variables.is_empty() {
            lines.push(format!("{} = symbols(\"{}\"{class})", variables.join(", "), symbols.join(" ")));
        }
    }
    lines.extend((lines.len() > 2).then(String::new));
    lines
}

/// Each name in a script, and whether it is called.
fn identifiers(code: &str) -> impl Iterator<Item = (&str, bool)> {
    let ends_name = |c: char| !(c.is_alphanumeric() || c == '_' || c == '$');
    let words =
        code.split_inclusive(ends_name).map(move |word| (word.trim_end_matches(ends_name), word.ends_with('(')));
    words.filter(|(name, _)| name.starts_with(|c: char| !c.is_ascii_digit()))
}
