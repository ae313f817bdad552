//! The symbol table: the variables, the fields and the names that the text defines.

use std::collections::BTreeMap;

use burgers_grammar::Span;

use super::complex::Complex;
use super::places::Place;
use super::readings::Reading;
use crate::expr::{Expr, Names, Orders, Variable};

/// What becomes of a name that the text does not define.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// It stands as a field, to see whether the text differentiates it. This is the first of two passes.
    Inference,
    /// It is a constant with no value, or an unspecified function.
    Bare,
    /// It is an error.
    Problem,
}

/// What a name stands for.
#[derive(Clone)]
pub(super) struct Binding {
    pub value: Expr,
    /// A function's parameters, by name and as they stand in `value`.
    pub parameters: Vec<(String, Expr)>,
    pub places: Vec<(Place, Span)>,
    /// The value with each of those places read as a point value, if that can be done.
    pub with_points: Option<Expr>,
}

impl Binding {
    pub fn of(value: Expr) -> Self {
        Self { value, parameters: Vec::new(), places: Vec::new(), with_points: None }
    }
}

pub(super) struct Defined {
    /// `None` until it has been read, and when it could not be.
    pub binding: Option<Binding>,
    pub span: Span,
    pub used: bool,
}

pub(super) struct Scope {
    pub mode: Mode,
    pub reading: Reading,
    pub complex: Complex,
    pub names: Names,
    pub defined: BTreeMap<String, Defined>,
    /// The parameters of the function that is being defined.
    pub bound: Vec<(String, Expr)>,
    /// The order of a field's arguments.
    pub signature: Vec<Variable>,
    /// `x` and `y` have no range, so they may turn out to be fields.
    pub axes_assumed: bool,
    /// The text has an output or an event, so `maximum(u, x)` is taken over `x`.
    pub has_reports: bool,
}

impl Scope {
    pub fn new(mode: Mode, axes: Vec<String>, fields: Vec<String>) -> Self {
        Self {
            mode,
            reading: Reading::default(),
            complex: Complex::default(),
            signature: (0..axes.len()).map(Variable::Axis).chain([Variable::Time]).collect(),
            names: Names { axes, fields, ..Names::default() },
            defined: BTreeMap::new(),
            bound: Vec::new(),
            axes_assumed: false,
            has_reports: false,
        }
    }

    pub fn variable(&self, name: &str) -> Option<Variable> {
        if name == "t" {
            Some(Variable::Time)
        } else {
            self.names.axes.iter().position(|axis| axis == name).map(Variable::Axis)
        }
    }

    /// Whether there is no time and one coordinate, so that `u'` and `u(0)` are clear.
    pub fn is_steady_line(&self) -> bool {
        self.reading == Reading::Steady && (self.names.axes.len() == 1 || self.axes_assumed)
    }

    pub fn field(&self, name: &str) -> Option<usize> {
        self.names.fields.iter().position(|field| field == name)
    }

    /// A derivative of the field with this name, real or complex.
    pub fn typed_field(&self, name: &str, orders: Orders) -> Option<Expr> {
        self.field(name).map(|field| Expr::field(field, orders)).or_else(|| self.complex_field(name, orders))
    }

    /// Whether the text gives `name` a meaning, which then wins over any built-in one.
    pub fn defines(&self, name: &str) -> bool {
        self.defined.contains_key(name)
            || self.bound.iter().any(|bound| bound.0 == name)
            || self.variable(name).is_some()
            || (self.mode != Mode::Inference && self.typed_field(name, Orders::NONE).is_some())
    }
}
