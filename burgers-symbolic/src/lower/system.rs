//! The model as a system of first order in time, in independent parameters.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::{Diagnostic, Span};
use burgers_ir::{Differentiated, Entry, Jet, LinearOperator, Tape};

use super::tapes::{jet_of, parameter_indices, write_tape};
use crate::expr::{Differentiator, Expr, Orders, Symbol};
use crate::model::budget::{Budget, TooLarge};
use crate::model::{Equation, Model, jets};

pub(super) type Lowered<T> = Result<T, Diagnostic>;

/// The equation of one of the description's fields.
pub(super) struct Row {
    /// The user's field: this one, or the one whose velocity this is.
    pub owner: usize,
    pub rate: Expr,
    pub pointwise: Expr,
    /// Empty for the identity.
    pub mass: Vec<(Jet, Expr)>,
    pub span: Span,
}

pub(super) struct System<'a> {
    pub model: &'a Model,
    pub rows: Vec<Row>,
    /// For each of the user's fields, the row of its velocity if it has one. Higher derivatives follow that row.
    pub velocity: Vec<Option<usize>>,
    /// The statement that is blamed if the budget runs out.
    pub blamed: Span,
    pub budget: Budget,
    pub standing: super::localize::Standing,
    parameters: Vec<usize>,
    exact_jets: BTreeMap<(usize, Orders), Expr>,
    /// The forms often coincide.
    recent: Vec<(Vec<Expr>, Differentiated)>,
}

impl<'a> System<'a> {
    /// Every field of `model` has an equation.
    pub fn new(model: &'a Model) -> Lowered<Self> {
        let mut next = model.fields.len();
        let mut reserve = |rows: usize| {
            next += rows;
            next - rows
        };
        let velocity =
            model.equations().map(|(_, equation)| (equation.order > 1).then(|| reserve(equation.order - 1))).collect();
        let largest = model.equations().max_by_key(|(_, equation)| equation.pointwise.size());
        let mut system = Self {
            model,
            rows: Vec::new(),
            velocity,
            blamed: largest.map_or(0..0, |(_, equation)| equation.span.clone()),
            budget: Budget::new(),
            standing: BTreeMap::new(),
            parameters: parameter_indices(model),
            exact_jets: BTreeMap::new(),
            recent: Vec::new(),
        };
        let mut accelerations = Vec::new();
        for (owner, equation) in model.equations() {
            let mut row = system.row(owner, equation)?;
            if let Some(velocity) = system.velocity[owner] {
                let moving = |next: usize| {
                    let rate = Expr::field(next, Orders::NONE);
                    Row { owner, pointwise: rate.clone(), rate, mass: Vec::new(), span: equation.span.clone() }
                };
                accelerations.extend((velocity + 1..=system.leading(owner)).map(moving));
                accelerations.push(std::mem::replace(&mut row, moving(velocity)));
            }
            system.rows.push(row);
        }
        system.rows.append(&mut accelerations);
        Ok(system)
    }

    fn row(&mut self, owner: usize, equation: &Equation) -> Lowered<Row> {
        let rate = self.convert(&super::singular::rate(self.model, owner, equation)?);
        // The search for fluxes opens brackets, so it does not gain from their being shared.
        self.charge(|budget| {
            budget.spend(rate.terms().iter().filter(|term| term.holds_field()).map(|term| 8 * term.size()).sum())
        })?;
        let pointwise = if rate == equation.rate { equation.pointwise.clone() } else { self.expand(&rate)? };
        let mass = equation
            .mass
            .iter()
            .map(|term| (Jet::field(self.leading(term.field), term.order), self.convert(&term.coefficient)));
        Ok(Row { owner, rate, pointwise, mass: mass.collect(), span: equation.span.clone() })
    }

    /// The row that holds the typed equation of one of the user's fields.
    pub fn leading(&self, field: usize) -> usize {
        let order = self.model.fields[field].equation.as_ref().map_or(1, |equation| equation.order);
        self.velocity[field].map_or(field, |velocity| velocity + order - 2)
    }

    /// Puts in derived constants and velocities, and rewrites what would overflow or cancel.
    pub fn convert(&self, expr: &Expr) -> Expr {
        let mut expr = self.model.resolve(expr);
        if expr.holds_field() && self.velocity.iter().any(Option::is_some) {
            expr = expr.substitute(|symbol| match symbol {
                Symbol::Field(field, orders) if orders.time > 0 => {
                    let velocity = self.velocity[field]?;
                    let row = (velocity + orders.time - 1).min(self.leading(field));
                    Some(Expr::field(row, Orders { time: orders.time - 1 - (row - velocity), ..orders }))
                }
                _ => None,
            });
        }
        expr.stabilized()
    }

    pub fn charge<T>(&mut self, work: impl FnOnce(&mut Budget) -> Result<T, TooLarge>) -> Lowered<T> {
        work(&mut self.budget).map_err(|error| error.at(&self.blamed))
    }

    pub fn expand(&mut self, expr: &Expr) -> Lowered<Expr> {
        self.charge(|budget| budget.expand(expr))
    }

    pub fn partial(&mut self, expr: &Expr, symbol: Symbol) -> Lowered<Expr> {
        self.charge(|budget| budget.passes(expr, 1, Expr::holds_field).map(|()| expr.partial(symbol)))
    }

    /// A derivative of the formula that `exact` gives for one of the user's fields.
    pub fn exact_jet(&mut self, field: usize, orders: Orders) -> Lowered<Option<Expr>> {
        let Some(formula) = self.model.exact_formula(field) else { return Ok(None) };
        let mut reached = Orders::NONE;
        let mut value = self.exact_jets.get(&(field, reached)).cloned().unwrap_or_else(|| self.convert(&formula.value));
        self.exact_jets.insert((field, reached), value.clone());
        for variable in orders.variables() {
            let step = Orders::along(variable, 1);
            reached = reached + step;
            value = match self.exact_jets.get(&(field, reached)) {
                Some(known) => known.clone(),
                // The derivative of `atan(exp(z))` is a new quotient of exponentials.
                None => self.budget.derivative(&value, step).map_err(|error| error.at(&formula.span))?.stabilized(),
            };
            self.exact_jets.insert((field, reached), value.clone());
        }
        Ok(Some(value))
    }

    pub fn tape(&self, outputs: &[Expr]) -> Tape {
        write_tape(&self.parameters, outputs)
    }

    pub fn operator(&self, terms: BTreeMap<Entry, Expr>) -> LinearOperator {
        let (entries, coefficients): (Vec<Entry>, Vec<Expr>) = terms.into_iter().unzip();
        LinearOperator { coefficients: self.tape(&coefficients), entries }
    }

    pub fn differentiated(&mut self, outputs: &[Expr]) -> Lowered<Differentiated> {
        if let Some((_, known)) = self.recent.iter().find(|(earlier, _)| earlier == outputs) {
            return Ok(known.clone());
        }
        let differentiated = self.with_frozen_terms(outputs, &[])?;
        if outputs.len() == self.rows.len() && self.recent.len() < 4 {
            self.recent.push((outputs.to_vec(), differentiated.clone()));
        }
        Ok(differentiated)
    }

    /// Each of `frozen` adds a coefficient times a jet to an output, and that coefficient is not differentiated.
    pub fn with_frozen_terms(&mut self, outputs: &[Expr], frozen: &[(Entry, Expr)]) -> Lowered<Differentiated> {
        let mut partials: BTreeMap<Entry, Expr> = frozen.iter().cloned().collect();
        for (output, expr) in outputs.iter().enumerate() {
            let read: BTreeSet<(usize, Orders)> = jets(expr).collect();
            self.charge(|budget| budget.passes(expr, read.len(), Expr::holds_field))?;
            let by_jet = read.into_iter().map(|(index, orders)| {
                (Entry { output, jet: jet_of(index, orders) }, expr.partial(Symbol::Field(index, orders)))
            });
            partials.extend(by_jet.filter(|(_, partial)| !partial.is_zero()));
        }
        let mut time_partials = None;
        if outputs.iter().any(|expr| expr.dependence().time) {
            self.charge(|budget| outputs.iter().try_for_each(|expr| budget.pass_over(expr)))?;
            let mut by_time = Differentiator::partial(Symbol::Time);
            time_partials = Some(self.tape(&outputs.iter().map(|expr| by_time.apply(expr)).collect::<Vec<_>>()));
        }
        let mut values = outputs.to_vec();
        for (entry, coefficient) in frozen {
            values[entry.output] =
                &values[entry.output] + coefficient * Expr::symbol(super::tapes::symbol_of(entry.jet));
        }
        let LinearOperator { coefficients, entries } = self.operator(partials);
        Ok(Differentiated { values: self.tape(&values), partials: coefficients, entries, time_partials })
    }
}
