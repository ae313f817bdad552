//! The roles of constants.

use super::reader::Reader;
use super::{Constant, Exact, Model, Role};
use crate::expr::{Expr, Kind, Symbol};
use crate::lower::{parameter_indices, write_tape};

pub(super) fn resolve(constants: &[Constant], expr: &Expr) -> Expr {
    expr.substitute(|symbol| match symbol {
        Symbol::Constant(index) => Some(constants[index].resolved.clone()),
        _ => None,
    })
}

impl Reader<'_> {
    pub fn add_constant(&mut self, name: &str, definition: Expr, role: Role, span: &burgers_grammar::Span) {
        let resolved = match role {
            Role::Derived => resolve(&self.constants, &definition),
            _ => Expr::constant(self.constants.len()),
        };
        let value = self.value_of(&definition);
        self.values.push(value);
        self.names.constants.push(name.to_owned());
        self.constants.push(Constant {
            name: name.to_owned(),
            value,
            role,
            definition,
            tape: None,
            span: span.clone(),
            resolved,
        });
    }
}

impl Model {
    /// Marks the constants that shape the code, and writes the tapes of the derived ones.
    pub(super) fn settle_constants(&mut self) {
        for index in self.in_exponents() {
            self.constants[index].role = Role::Shaping;
        }
        for index in 0..self.constants.len() {
            if matches!(self.constants[index].role, Role::Derived | Role::Shaping) {
                self.constants[index].resolved = resolve(&self.constants, &self.constants[index].definition);
            }
        }
        let parameters = parameter_indices(self);
        for index in 0..self.constants.len() {
            if self.constants[index].role == Role::Derived && self.undefined.is_empty() {
                self.constants[index].tape = Some(write_tape(&parameters, [&self.constants[index].resolved]));
            }
        }
    }

    /// The independent constants in the exponent of a field, or in a whole exponent of time or a coordinate.
    fn in_exponents(&self) -> Vec<usize> {
        let (values, mut found) = (self.values(), Vec::new());
        for expr in self.expressions() {
            expr.visit(|node| {
                if let Kind::Power(base, exponent) = node.kind()
                    && !base.is_constant()
                    && exponent.is_constant()
                    && exponent.as_number().is_none()
                    && (base.holds_field() || exponent.evaluate_constant(&values).fract() == 0.0)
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
    pub(super) fn expressions(&self) -> Vec<&Expr> {
        let mut all: Vec<&Expr> =
            self.conditions.iter().flat_map(|condition| [&condition.left, &condition.right]).collect();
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
