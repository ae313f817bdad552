//! The state of one pass over a text, and the resolution of names.

use std::collections::BTreeMap;

use burgers_grammar::{Diagnostic, Span};

use super::budget::{Budget, MAX_UNDEFINED, TooLarge};
use super::constants::ConstantTable;
use super::derivatives::split_suffix;
use super::errors::{ErrorLog, Read, Reported};
use super::inference::Usage;
use super::places::Place;
use super::scope::{Binding, Defined, Mode, Scope};
use super::{Nonlocals, Role};
use crate::expr::{Expr, Orders, Variable};

/// Turns syntax trees into expressions.
pub(super) struct Reader<'a> {
    pub text: &'a str,
    pub scope: Scope,
    pub constants: ConstantTable,
    pub context: Context,
    pub annotations: Annotations,
    pub nonlocals: Nonlocals,
    /// Filled in [`Mode::Inference`] only.
    pub usage: Usage,
    pub errors: ErrorLog,
    pub budget: Budget,
}

/// The position within the current statement.
#[derive(Default)]
pub(super) struct Context {
    /// Where the statement evaluates its fields.
    pub places: Vec<(Place, Span)>,
    /// A field with a place is a point value, and does not say where the statement holds.
    pub takes_points: bool,
    /// Operands that are being read, one inside the other.
    pub depth: usize,
    /// Inside an `if`, where a branch that is not taken may be undefined.
    pub in_branch: bool,
    /// In a condition `on boundary`: the axis and the side of the wall that it is being read for.
    pub wall: Option<(usize, usize)>,
    /// While an expression is read: the errors of its constants that overflow, which a quotient may yet make finite.
    pub overflows: Option<Vec<Diagnostic>>,
}

/// What the model needs to know of the typed form, and canonical expressions no longer show.
#[derive(Default)]
pub(super) struct Annotations {
    /// The order of each field's Caputo derivative.
    pub caputo: BTreeMap<usize, Expr>,
    /// The fields for which that order is above 1.
    pub fractional_waves: Vec<usize>,
    /// Constants that are built into the form of the equations: the limits of sums.
    pub shaping: Vec<Expr>,
    /// These three become the fields of [`Model`](super::Model) with the same names.
    pub undefined: Vec<Diagnostic>,
    pub origins: BTreeMap<u128, Span>,
    pub densities: Vec<Expr>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, scope: Scope) -> Self {
        Self {
            text,
            scope,
            constants: ConstantTable::default(),
            context: Context::default(),
            annotations: Annotations::default(),
            nonlocals: Nonlocals::default(),
            usage: Usage::default(),
            errors: ErrorLog::default(),
            budget: Budget::new(),
        }
    }

    /// Returns the new constant's symbol.
    pub fn add_constant(&mut self, name: &str, definition: Expr, role: Role, span: &Span) -> Expr {
        self.scope.names.constants.push(name.to_owned());
        self.constants.push(name, definition, role, span)
    }

    /// Does work that the budget pays for. Running out is reported once.
    pub fn charge<T>(&mut self, span: &Span, work: impl FnOnce(&mut Budget) -> Result<T, TooLarge>) -> Read<T> {
        if self.budget.is_spent() {
            return Err(Reported);
        }
        work(&mut self.budget).map_err(|error| self.errors.report(error.at(span)))
    }

    /// The text at `span`, on one line and cut to a length that suits a message.
    pub fn typed(&self, span: &Span) -> String {
        let typed = self.text.get(span.clone()).unwrap_or_default();
        let start: String = typed.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
        if typed.chars().nth(60).is_some() { start + "..." } else { start }
    }

    /// What the text means by `name`, a derivative suffix included.
    pub fn lookup(&mut self, name: &str, span: &Span) -> Read<Option<Binding>> {
        if let Some(binding) = self.lookup_whole(name)? {
            return Ok(Some(binding));
        }
        if let Some(((axis, side), stem)) = self.context.wall.zip(name.strip_suffix("_n"))
            && let Some(slope) = self.scope.typed_field(stem, Orders::along(Variable::Axis(axis), 1))
        {
            return Ok(Some(Binding::of(if side == 0 { -slope } else { slope })));
        }
        let Some((stem, orders)) = split_suffix(name, &self.scope.names.axes) else { return Ok(None) };
        let of_stem = match self.lookup_whole(stem)? {
            None if self.scope.mode == Mode::Inference => Some(Binding::of(self.candidate(stem)?)),
            found => found.filter(|binding| !binding.value.is_constant() && self.scope.variable(stem).is_none()),
        };
        let Some(binding) = of_stem else { return Ok(None) };
        Ok(Some(Binding { value: self.differentiate(&binding.value, orders, span)?, ..binding }))
    }

    fn lookup_whole(&mut self, name: &str) -> Read<Option<Binding>> {
        if let Some((_, value)) = self.scope.bound.iter().find(|bound| bound.0 == name) {
            return Ok(Some(Binding::of(value.clone())));
        }
        if let Some(defined) = self.scope.defined.get_mut(name) {
            defined.used = true;
            let binding = defined.binding.clone().ok_or(Reported)?;
            return self.in_this_reading(binding).map(Some);
        }
        Ok(match self.scope.variable(name) {
            Some(Variable::Axis(_)) if self.scope.axes_assumed => None,
            Some(variable) => Some(Expr::symbol(variable.into())),
            None if self.scope.mode == Mode::Inference => None,
            None => self.scope.typed_field(name, Orders::NONE),
        }
        .map(Binding::of))
    }

    /// During inference, an undefined name as a field.
    pub fn candidate(&mut self, name: &str) -> Read<Expr> {
        let index = self.scope.field(name).unwrap_or(self.scope.names.fields.len());
        if index > MAX_UNDEFINED {
            let error = Diagnostic::error(format!(
                "the text has more fields, functions and undefined names than the limit of {MAX_UNDEFINED}"
            ));
            return Err(self.errors.report(error));
        }
        self.scope.names.fields.extend((index == self.scope.names.fields.len()).then(|| name.to_owned()));
        Ok(Expr::field(index, Orders::NONE))
    }

    /// An undefined name that is not called.
    pub fn unknown(&mut self, name: &str, span: &Span) -> Read<Expr> {
        if self.scope.mode == Mode::Inference {
            return self.candidate(name);
        }
        // The `a` of `f''(0) = a`, which a series keeps as a name.
        let is_datum =
            self.scope.names.time.is_some() && self.context.places.iter().any(|own| own.0 != Place::Everywhere);
        if (self.scope.mode == Mode::Problem && !is_datum)
            || self.scope.is_unsupported(name)
            || self.annotations.undefined.len() > MAX_UNDEFINED
        {
            return Err(self.report_unknown(name, span, false));
        }
        let message = if self.annotations.undefined.len() < burgers_grammar::MAX_ERRORS {
            self.scope.unknown_name(name, span, false)
        } else {
            Diagnostic::at(span.clone(), format!("unknown name `{name}`"))
        };
        self.annotations.undefined.push(message);
        let symbol = self.add_constant(name, self.constants.next_symbol(), Role::Free, span);
        self.scope.defined.insert(
            name.to_owned(),
            Defined { binding: Some(Binding::of(symbol.clone())), span: span.clone(), used: true },
        );
        Ok(symbol)
    }

    pub fn report_unknown(&mut self, name: &str, span: &Span, called: bool) -> Reported {
        let stem = name.split('_').next().unwrap_or(name);
        if self.errors.is_full()
            || self.errors.suppressed.contains(stem)
            || !self.errors.suppressed.insert(name.to_owned())
        {
            return Reported;
        }
        self.errors.report(self.scope.unknown_name(name, span, called))
    }
}
