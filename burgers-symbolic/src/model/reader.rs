//! What names mean while expressions are read.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::{Diagnostic, Span};

use super::budget::{Budget, MAX_UNDEFINED, TooLarge};
use super::derivatives::split_suffix;
use super::places::Place;
use super::{Constant, Role};
use crate::expr::{Expr, Names, Orders, Variable};

/// The failure has been put among the reader's errors, or follows from one that has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reported;

pub(super) type Read<T> = Result<T, Reported>;

/// What becomes of a name that the text does not define.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// It stands as a field, to see whether the text differentiates it. This is the first of two readings.
    Survey,
    /// It is a constant with no value, or an unspecified function.
    Bare,
    /// It is an error.
    Problem,
}

/// What the first reading learns.
#[derive(Default)]
pub(super) struct Survey {
    /// Indices of the names that are differentiated in time, in order of appearance.
    pub evolving: Vec<usize>,
    /// Indices of the names that carry a space derivative.
    pub differentiated: BTreeSet<usize>,
    pub axes_used: [bool; 2],
    /// `x` and `y` have no range, so they may turn out to be fields.
    pub axes_assumed: bool,
    /// The arguments of each call that are lone names.
    pub calls: Vec<(usize, Vec<Option<String>>)>,
}

/// The meaning of a defined name.
#[derive(Clone)]
pub(super) struct Meaning {
    pub value: Expr,
    /// A function's parameters, by name and as they stand in `value`.
    pub parameters: Vec<(String, Expr)>,
    pub places: Vec<(Place, Span)>,
}

pub(super) struct Defined {
    /// `None` until it has been read, and when it could not be.
    pub meaning: Option<Meaning>,
    pub span: Span,
    pub used: bool,
}

pub(super) struct Reader<'a> {
    pub text: &'a str,
    pub mode: Mode,
    pub names: Names,
    pub defined: BTreeMap<String, Defined>,
    /// The parameters of the function that is being defined.
    pub bound: Vec<(String, Expr)>,
    pub constants: Vec<Constant>,
    pub values: Vec<f64>,
    /// The order of a field's arguments.
    pub signature: Vec<Variable>,
    /// Where the current statement takes its fields.
    pub places: Vec<(Place, Span)>,
    /// The order of each field's Caputo derivative.
    pub caputo: BTreeMap<usize, Expr>,
    pub survey: Survey,
    /// Names of which no more is to be said: reported already, or perhaps defined in an unreadable statement.
    pub excused: BTreeSet<String>,
    pub errors: Vec<Diagnostic>,
    pub undefined: Vec<Diagnostic>,
    pub origins: BTreeMap<u128, Span>,
    pub densities: Vec<Expr>,
    pub budget: Budget,
    /// Operands that are being read, one inside the other.
    pub depth: usize,
    /// Inside an `if`, where a branch that is not taken may be undefined.
    pub in_branch: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, mode: Mode, axes: Vec<String>, fields: Vec<String>) -> Self {
        Self {
            text,
            mode,
            signature: (0..axes.len()).map(Variable::Axis).chain([Variable::Time]).collect(),
            names: Names { axes, fields, ..Names::default() },
            defined: BTreeMap::new(),
            bound: Vec::new(),
            constants: Vec::new(),
            values: Vec::new(),
            places: Vec::new(),
            caputo: BTreeMap::new(),
            survey: Survey::default(),
            excused: BTreeSet::new(),
            errors: Vec::new(),
            undefined: Vec::new(),
            origins: BTreeMap::new(),
            densities: Vec::new(),
            budget: Budget::new(),
            depth: 0,
            in_branch: false,
        }
    }

    pub fn report(&mut self, error: Diagnostic) -> Reported {
        if self.errors.len() <= burgers_grammar::MAX_ERRORS && !self.errors.contains(&error) {
            self.errors.push(error);
        }
        Reported
    }

    pub fn fail<T>(&mut self, span: &Span, message: impl Into<String>, help: impl Into<String>) -> Read<T> {
        Err(self.report(Diagnostic::at(span.clone(), message).help(help)))
    }

    /// Does work that the budget pays for. Running out is reported once.
    pub fn afford<T>(&mut self, span: &Span, work: impl FnOnce(&mut Budget) -> Result<T, TooLarge>) -> Read<T> {
        if self.budget.is_spent() {
            return Err(Reported);
        }
        work(&mut self.budget).map_err(|error| self.report(error.at(span)))
    }

    /// The text at `span`, on one line and cut to a length that suits a message.
    pub fn typed(&self, span: &Span) -> String {
        let typed = self.text.get(span.clone()).unwrap_or_default();
        let start: String = typed.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
        if typed.chars().nth(60).is_some() { start + "..." } else { start }
    }

    pub fn value_of(&self, constant: &Expr) -> f64 {
        constant.evaluate_constant(&self.values)
    }

    pub fn variable(&self, name: &str) -> Option<Variable> {
        if name == "t" {
            Some(Variable::Time)
        } else {
            self.names.axes.iter().position(|axis| axis == name).map(Variable::Axis)
        }
    }

    pub fn field(&self, name: &str) -> Option<usize> {
        self.names.fields.iter().position(|field| field == name)
    }

    /// Whether the text gives `name` a meaning, which then wins over any built-in one.
    pub fn is_users(&self, name: &str) -> bool {
        self.defined.contains_key(name)
            || self.bound.iter().any(|bound| bound.0 == name)
            || self.variable(name).is_some()
            || (self.mode != Mode::Survey && self.field(name).is_some())
    }

    /// What the text means by `name`, a derivative suffix included.
    pub fn lookup(&mut self, name: &str, span: &Span) -> Read<Option<Meaning>> {
        if let Some(meaning) = self.lookup_whole(name)? {
            return Ok(Some(meaning));
        }
        let Some((stem, orders)) = split_suffix(name, &self.names.axes) else { return Ok(None) };
        let of_stem = match self.lookup_whole(stem)? {
            None if self.mode == Mode::Survey => Some(plain(self.candidate(stem)?)),
            found => found.filter(|meaning| !meaning.value.is_constant() && self.variable(stem).is_none()),
        };
        let Some(meaning) = of_stem else { return Ok(None) };
        Ok(Some(Meaning { value: self.differentiate(&meaning.value, orders, span)?, ..meaning }))
    }

    fn lookup_whole(&mut self, name: &str) -> Read<Option<Meaning>> {
        if let Some((_, value)) = self.bound.iter().find(|bound| bound.0 == name) {
            return Ok(Some(plain(value.clone())));
        }
        if let Some(defined) = self.defined.get_mut(name) {
            defined.used = true;
            return defined.meaning.clone().map(Some).ok_or(Reported);
        }
        Ok(match self.variable(name) {
            Some(Variable::Axis(_)) if self.survey.axes_assumed => None,
            Some(variable) => Some(Expr::symbol(variable.into())),
            None if self.mode == Mode::Survey => None,
            None => self.field(name).map(|field| Expr::field(field, Orders::NONE)),
        }
        .map(plain))
    }

    /// In the survey, an undefined name as a field.
    pub fn candidate(&mut self, name: &str) -> Read<Expr> {
        let index = self.field(name).unwrap_or(self.names.fields.len());
        if index > MAX_UNDEFINED {
            let error = Diagnostic::error(format!(
                "the text has more fields, functions and undefined names than the limit of {MAX_UNDEFINED}"
            ));
            return Err(self.report(error));
        }
        self.names.fields.extend((index == self.names.fields.len()).then(|| name.to_owned()));
        Ok(Expr::field(index, Orders::NONE))
    }

    /// An undefined name that is not called.
    pub fn unknown(&mut self, name: &str, span: &Span) -> Read<Expr> {
        if self.mode == Mode::Survey {
            return self.candidate(name);
        }
        if self.mode == Mode::Problem || self.is_unsupported(name) || self.undefined.len() > MAX_UNDEFINED {
            return Err(self.report_unknown(name, span, false));
        }
        let complaint = if self.undefined.len() < burgers_grammar::MAX_ERRORS {
            self.unknown_name(name, span, false)
        } else {
            Diagnostic::at(span.clone(), format!("unknown name `{name}`"))
        };
        self.undefined.push(complaint);
        let symbol = Expr::constant(self.constants.len());
        self.add_constant(name, symbol.clone(), Role::Free, span);
        self.defined
            .insert(name.to_owned(), Defined { meaning: Some(plain(symbol.clone())), span: span.clone(), used: true });
        Ok(symbol)
    }

    pub fn report_unknown(&mut self, name: &str, span: &Span, called: bool) -> Reported {
        let stem = name.split('_').next().unwrap_or(name);
        if self.errors.len() > burgers_grammar::MAX_ERRORS
            || self.excused.contains(stem)
            || !self.excused.insert(name.to_owned())
        {
            return Reported;
        }
        self.report(self.unknown_name(name, span, called))
    }
}

pub(super) fn plain(value: Expr) -> Meaning {
    Meaning { value, parameters: Vec::new(), places: Vec::new() }
}
