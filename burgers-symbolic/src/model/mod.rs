//! The checked model: what a text means, in exact expressions.
//!
//! Named expressions have been put in. Constants stay symbols, derived ones too; [`Model::resolve`] and
//! [`Model::exact_values`] replace them. Space derivatives of brackets stay fluxes. A text without any range is *bare*:
//! there, unknown names are constants with no value.

mod applied;
mod assemble;
mod boundary;
pub(crate) mod budget;
mod calls;
mod comparisons;
mod complex;
mod conditions;
mod constants;
mod constraints;
mod definitions;
pub(crate) mod densities;
mod derivatives;
mod echo;
mod equations;
mod errors;
mod extrema;
mod fractional;
mod hints;
mod inference;
mod integral_equations;
mod integrals;
mod leibniz;
mod nonlocal;
mod ordinary;
mod outline;
mod places;
mod points;
mod reader;
mod readings;
mod reports;
mod scope;
mod sums;
mod tables;
mod terms;

use std::collections::BTreeMap;

use burgers_grammar::{Diagnostic, Span};
use burgers_ir::Order;

pub use self::definitions::evaluate_number;
pub(crate) use self::derivatives::jumps_along;
pub(crate) use self::echo::show;
pub(crate) use self::equations::{Linear, jets};
pub use self::nonlocal::{Nonlocal, Nonlocals, Operation, holds_nonlocal, nonlocal_index};
pub use self::reports::{Event, Output};
pub use self::tables::{TableLine, TableRows, table_lines};
use crate::expr::{Expr, Names, Symbol};

/// A problem, a bare equation or a bare expression. What only `solve` needs may be absent.
#[derive(Clone, Debug)]
pub struct Model {
    pub source: String,
    /// The spelling of every symbol. `fields`, `axes` and the constants are in the same order as here.
    pub names: Names,
    pub fields: Vec<Field>,
    pub axes: Vec<Axis>,
    pub time: Option<Range>,
    /// The start of `time`, or else the time of the initial data, or else 0.
    pub start: Expr,
    pub conditions: Vec<WallCondition>,
    /// In a bare text, the conditions on a coordinate that has no range, each after its place.
    pub unranged: Vec<(Expr, WallCondition)>,
    pub outputs: Vec<Output>,
    pub events: Vec<Event>,
    /// The integrals and point values that any of these formulas hold.
    pub nonlocals: Nonlocals,
    pub tables: Vec<TableLine>,
    /// A bare expression, or the left less the right side of a bare equation with no time derivative.
    pub expression: Option<Formula>,
    /// The text has no range, so names were read by convention.
    pub bare: bool,
    /// The name of each complex field, and the index of its real part. The imaginary part follows.
    pub complex: Vec<(String, usize)>,
    /// The fields that are derivatives of others by a constant. No text has any.
    pub sensitivities: Vec<Sensitivity>,
    /// The text has no time, so every equation is of order 0 and `time` is absent.
    pub is_steady: bool,
    constants: Vec<Constant>,
    warnings: Vec<Diagnostic>,
    /// What solving would say about the names that a bare text leaves open.
    pub(crate) undefined: Vec<Diagnostic>,
    pub(crate) assumptions: Vec<Assumption>,
    /// Where divisors and the arguments of roots and logarithms were typed, by [`Expr::identity`].
    pub(crate) origins: BTreeMap<u128, Span>,
    /// The expressions in the fields that the text differentiates once in time.
    pub(crate) densities: Vec<Expr>,
}

/// A field that is the derivative of another by a constant.
#[derive(Clone, Copy, Debug)]
pub struct Sensitivity {
    pub field: usize,
    pub of: usize,
    pub by: usize,
    /// Whether it is taken at a point that moves with the constant.
    pub moves: bool,
}

/// An expression with the statement that gave it.
#[derive(Clone, Debug)]
pub struct Formula {
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Field {
    /// Absent only in a bare text.
    pub equation: Option<Equation>,
    /// The data for `u`, `u_t` and so on that the text gives. They hold no fields or fluxes; a `t` in them is the start.
    pub initial: [Option<Formula>; budget::MAX_ORDER],
    pub exact: Option<Exact>,
    /// Where the search for a field with no time derivative starts.
    pub guess: Option<Formula>,
}

#[derive(Clone, Debug)]
pub enum Exact {
    /// It holds no fields or fluxes.
    Formula(Formula),
    /// The equation is `u_t + a*u*u_x = nu*u_xx`.
    ColeHopf { a: Expr, nu: Expr, span: Span },
}

/// A field's equation, as typed and as solved for the highest time derivatives.
#[derive(Clone, Debug)]
pub struct Equation {
    /// The sides as typed. `caputo(u, alpha)` stands in them as `u_t`, or as `u_tt` when `alpha` is above 1.
    pub left: Expr,
    pub right: Expr,
    /// The field's highest time derivative: 1 or 2, or more in an ODE.
    /// It is 0 for a field with none, whose equation is `0 = rate`.
    pub order: usize,
    /// The `alpha` of `caputo(u, alpha)`.
    pub caputo: Option<Expr>,
    /// Empty when `rate` is the field's highest time derivative itself; else `rate` is the sum of these.
    pub mass: Vec<MassTerm>,
    /// It holds no time derivative but the `u_t` of fields that are second order in time.
    pub rate: Expr,
    /// `rate` with the chain rule applied to every flux.
    pub pointwise: Expr,
    pub span: Span,
}

/// `coefficient` times a space derivative of a field's highest time derivative.
#[derive(Clone, Debug)]
pub struct MassTerm {
    pub field: usize,
    pub order: Order,
    pub coefficient: Expr,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub range: Option<Range>,
    pub periodic: bool,
}

#[derive(Clone, Debug)]
pub struct Range {
    /// Constant, and increasing.
    pub ends: [Expr; 2],
    pub span: Span,
}

/// `left = right` at a wall. Fluxes are expanded and the wall's position is put in.
#[derive(Clone, Debug)]
pub struct WallCondition {
    pub axis: usize,
    /// An index into [`Range::ends`].
    pub side: usize,
    pub left: Expr,
    pub right: Expr,
    pub span: Span,
}

/// A name whose value changes with neither time nor place.
#[derive(Clone, Debug)]
pub struct Constant {
    pub name: String,
    /// NaN when it is [`Role::Free`], or derives from one that is.
    pub value: f64,
    pub role: Role,
    /// As typed or set. It holds only constants that stand earlier. A free constant is its own definition.
    pub definition: Expr,
    pub span: Span,
    /// In independent and free constants alone.
    resolved: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A parameter of the description. They keep their order there.
    Independent,
    /// Computed from other constants.
    Derived,
    /// Given outright, but built into the tapes, since it occurs in an exponent.
    Shaping,
    /// A name that a bare text does not define.
    Free,
}

/// Two constants that are equal with the values in the text, but not with all values.
#[derive(Clone, Debug)]
pub(crate) struct Assumption {
    pub sides: [Expr; 2],
    pub message: String,
    pub span: Span,
}

impl Model {
    /// Reads and checks `text`. Each override is the name of a constant and an expression for it.
    pub fn parse(text: &str, overrides: &[(String, String)]) -> Result<Self, Vec<Diagnostic>> {
        readings::model(text, overrides, None, &TableRows::new())
    }

    /// As [`Model::parse`], with the names of the fields given rather than found.
    pub fn parse_with_fields(
        text: &str,
        overrides: &[(String, String)],
        fields: &[String],
    ) -> Result<Self, Vec<Diagnostic>> {
        readings::model(text, overrides, Some(fields), &TableRows::new())
    }

    /// As either of those, with the values of its tables. One that is left out has no value anywhere.
    pub fn parse_with_tables(
        text: &str,
        overrides: &[(String, String)],
        fields: Option<&[String]>,
        tables: &TableRows,
    ) -> Result<Self, Vec<Diagnostic>> {
        readings::model(text, overrides, fields, tables)
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Indexed by [`Symbol::Constant`].
    pub fn constants(&self) -> &[Constant] {
        &self.constants
    }

    /// The value of each constant, for [`Expr::evaluate_constant`].
    pub fn values(&self) -> Vec<f64> {
        self.constants.iter().map(|constant| constant.value).collect()
    }

    /// `expr` with derived and shaping constants replaced by what they stand for.
    pub fn resolve(&self, expr: &Expr) -> Expr {
        if self.constants.iter().all(|constant| constant.role == Role::Independent) {
            return expr.clone();
        }
        constants::resolve(&self.constants, expr)
    }

    /// `expr` with every constant that has a value replaced by that value, exactly.
    pub fn exact_values(&self, expr: &Expr) -> Expr {
        self.resolve(expr).substitute(|symbol| match symbol {
            Symbol::Constant(index) => Some(self.constants[index].definition.clone()),
            _ => None,
        })
    }

    /// The fields that have an equation, by index.
    pub fn equations(&self) -> impl Iterator<Item = (usize, &Equation)> {
        self.fields.iter().enumerate().filter_map(|(index, field)| Some((index, field.equation.as_ref()?)))
    }

    /// Every condition on a coordinate, after its place.
    pub fn placed_conditions(&self) -> impl Iterator<Item = (&Expr, &WallCondition)> {
        let at_walls =
            self.conditions.iter().filter_map(|own| Some((&self.axes[own.axis].range.as_ref()?.ends[own.side], own)));
        at_walls.chain(self.unranged.iter().map(|(at, own)| (at, own)))
    }

    /// The formula of a field's `exact` line.
    pub fn exact_formula(&self, field: usize) -> Option<&Formula> {
        match &self.fields[field].exact {
            Some(Exact::Formula(formula)) => Some(formula),
            _ => None,
        }
    }
}
