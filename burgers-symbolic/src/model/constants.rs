//! The constants of a text: their values and their roles.

use std::borrow::Cow;

use burgers_grammar::Span;

use super::{Constant, Exact, Model, Role};
use crate::expr::{Expr, Kind, Symbol};

pub(super) fn resolve(constants: &[Constant], expr: &Expr) -> Expr {
    expr.substitute(|symbol| match symbol {
        Symbol::Constant(index) => Some(constants[index].resolved.clone()),
        _ => None,
    })
}

/// The constants that have been read, indexed by [`Symbol::Constant`].
#[derive(Default)]
pub(super) struct ConstantTable {
    entries: Vec<Constant>,
    values: Vec<f64>,
}

impl ConstantTable {
    pub fn next_symbol(&self) -> Expr {
        Expr::constant(self.entries.len())
    }

    /// Returns the new constant's symbol.
    pub fn push(&mut self, name: &str, definition: Expr, role: Role, span: &Span) -> Expr {
        let (symbol, value) = (self.next_symbol(), self.value_of(&definition));
        let resolved = if role == Role::Derived { self.resolve(&definition) } else { symbol.clone() };
        self.values.push(value);
        self.entries.push(Constant { name: name.to_owned(), value, role, definition, span: span.clone(), resolved });
        symbol
    }

    pub fn value_of(&self, constant: &Expr) -> f64 {
        constant.evaluate_constant(&self.values)
    }

    /// Equal to rounding.
    pub fn is_same(&self, a: &Expr, b: &Expr) -> bool {
        let values = [self.value_of(a), self.value_of(b)];
        a == b || (values[0] - values[1]).abs() <= 4.0 * f64::EPSILON * values[0].abs().max(values[1].abs())
    }

    /// `expr` with derived constants replaced by their definitions.
    pub fn resolve(&self, expr: &Expr) -> Expr {
        resolve(&self.entries, expr)
    }

    pub fn into_entries(self) -> Vec<Constant> {
        self.entries
    }
}

impl Model {
    /// The model to solve: the orders of `caputo` shape it, since they decide its fields and its methods. Printed
    /// mathematics keeps their names.
    pub fn with_fixed_orders(&self) -> Cow<'_, Self> {
        let orders: Vec<Expr> = self.equations().filter_map(|(_, equation)| equation.caputo.clone()).collect();
        let mut model = Cow::Borrowed(self);
        if !orders.is_empty() {
            model.to_mut().settle_constants(&orders);
        }
        model
    }

    /// Marks the constants that shape the code, and resolves the others in terms of those that remain.
    pub(super) fn settle_constants(&mut self, shaping: &[Expr]) {
        for index in self.shaping_constants(shaping) {
            self.constants[index].role = Role::Shaping;
        }
        for index in 0..self.constants.len() {
            if matches!(self.constants[index].role, Role::Derived | Role::Shaping) {
                self.constants[index].resolved = resolve(&self.constants, &self.constants[index].definition);
            }
        }
    }

    /// The independent constants in `shaping`, in the exponent of a field, or in a whole exponent of time or a
    /// coordinate.
    fn shaping_constants(&self, shaping: &[Expr]) -> Vec<usize> {
        let (values, mut found) = (self.values(), Vec::new());
        found.extend(shaping.iter().flat_map(|expr| resolve(&self.constants, expr).symbols()));
        for expr in self.expressions() {
            expr.visit(|node| {
                if let Kind::Power(base, exponent) = node.kind()
                    && !base.is_constant()
                    && exponent.is_constant()
                    && exponent.as_number().is_none()
                    && (base.holds_field()
                        || exponent.evaluate_constant(&values).fract() == 0.0
                        || resolve(&self.constants, exponent).holds_table())
                {
                    found.extend(resolve(&self.constants, exponent).symbols());
                }
                !node.is_constant()
            });
        }
        let independent = |symbol| match symbol {
            Symbol::Constant(index) if self.constants[index].role == Role::Independent => Some(index),
            _ => None,
        };
        found.into_iter().filter_map(independent).collect()
    }

    /// The equations, the data and the exact solutions.
    pub(crate) fn expressions(&self) -> Vec<&Expr> {
        let mut all: Vec<&Expr> =
            self.conditions.iter().flat_map(|condition| [&condition.left, &condition.right]).collect();
        all.extend(self.further_formulas().map(|(formula, _)| formula));
        all.extend(self.expression.iter().map(|formula| &formula.value));
        for field in &self.fields {
            for equation in field.equation.iter() {
                all.extend(equation.mass.iter().map(|term| &term.coefficient).chain([&equation.rate]));
            }
            all.extend(field.initial.iter().flatten().map(|formula| &formula.value));
            if let Some(Exact::Formula(formula)) = &field.exact {
                all.push(&formula.value);
            }
        }
        all
    }
}
