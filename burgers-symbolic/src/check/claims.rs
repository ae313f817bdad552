//! The equations and the data, with the claimed solution put in.

use std::collections::BTreeMap;

use burgers_grammar::{Diagnostic, Span};

use super::Subject;
use super::caputo::Caputo;
use crate::components::count_in_words;
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::{Exact, Field, Model, jets};
use crate::simplify::limit::value_or_limit;

const MOST_NODES: usize = 30_000;

/// That `terms` add up to zero. They are kept apart, since their size sets the level of rounding.
pub(super) struct Claim {
    pub subject: Subject,
    pub field: usize,
    pub what: String,
    pub span: Span,
    pub terms: Vec<Expr>,
    /// The variable that has been given a value.
    pub fixed: Option<Variable>,
}

/// The formula of each field.
pub(super) fn solution(model: &Model) -> Result<Vec<Expr>, Diagnostic> {
    if model.equations().next().is_none() {
        let help = "write one with its solution, such as `u_t + u*u_x = 0; exact u = x/(1 + t)`";
        return Err(Diagnostic::error("there is no equation with a time derivative to check").help(help));
    }
    let formula = |(index, field): (usize, &Field)| match &field.exact {
        Some(Exact::Formula(formula)) => Ok(formula.value.clone()),
        Some(Exact::ColeHopf { span, .. }) => Err(Diagnostic::at(
            span.clone(),
            "`cole_hopf` is computed from the problem, so there is no formula to check",
        )
        .help("`solve` measures its error against it")),
        None => {
            let name = model.names.field(index);
            Err(Diagnostic::error(format!("there is no solution for `{name}` to check"))
                .help(format!("add `exact {name} = ...`")))
        }
    };
    model.fields.iter().enumerate().map(formula).collect()
}

/// For a field with a fractional equation, that derivative of its formula.
fn fractional(model: &Model, field: usize, formula: &Expr) -> Result<Option<Caputo>, Diagnostic> {
    let Some(equation) = &model.fields[field].equation else { return Ok(None) };
    let Some(alpha) = &equation.caputo else { return Ok(None) };
    let shifted = |expr: &Expr, by: &Expr| expr.replace(Symbol::Time, &(Expr::time() + by));
    let since_start = model.resolve(&shifted(formula, &model.start));
    match Caputo::of(&since_start, &model.resolve(alpha), equation.order).filter(|_| super::switches(formula).is_empty()) {
        Some(Caputo { derivative, data }) => {
            let [derivative, data] = [derivative, data].map(|part| shifted(&part, &-&model.start));
            Ok(Some(Caputo { derivative, data }))
        }
        None => Err(Diagnostic::at(equation.span.clone(), "the `caputo` derivative of this formula is not known")
            .help("it is known for sums of powers of t and of `mittag_leffler(alpha, c*t^alpha)`; `series` compares any formula with its sum")),
    }
}

pub(super) fn all(model: &Model, solution: &[Expr]) -> Result<Vec<Claim>, Diagnostic> {
    let mut writer = Writer { model, solution, jets: BTreeMap::new(), claims: Vec::new() };
    let mut starts = solution.to_vec();
    for (field, equation) in model.equations() {
        if let Some(Caputo { derivative, data }) = fractional(model, field, &solution[field])? {
            writer.jets.insert(Symbol::Field(field, Orders::along(Variable::Time, equation.order)), derivative);
            starts[field] = data;
        }
    }
    for (field, equation) in model.equations() {
        let what = format!("the equation for {}", model.names.field(field));
        let terms = writer.terms(&equation.left, &equation.right)?;
        writer.claims.push(Claim {
            subject: Subject::Equation,
            field,
            what,
            span: equation.span.clone(),
            terms,
            fixed: None,
        });
    }
    let mut at_start = Writer { model, solution: &starts, jets: BTreeMap::new(), claims: Vec::new() };
    at_start.initial_data()?;
    writer.claims.append(&mut at_start.claims);
    writer.walls()?;
    Ok(writer.claims)
}

struct Writer<'a> {
    model: &'a Model,
    solution: &'a [Expr],
    jets: BTreeMap<Symbol, Expr>,
    claims: Vec<Claim>,
}

impl Writer<'_> {
    /// The terms of `left - right`.
    fn terms(&mut self, left: &Expr, right: &Expr) -> Result<Vec<Expr>, Diagnostic> {
        let terms = left.terms().iter().cloned().chain(right.terms().iter().map(|term| -term));
        let terms: Vec<Expr> = terms.map(|term| term.expand_fluxes()).collect();
        terms.iter().map(|term| self.put_in(term)).collect()
    }

    fn put_in(&mut self, expr: &Expr) -> Result<Expr, Diagnostic> {
        let model = self.model;
        for symbol in expr.symbols() {
            if let (Symbol::Field(field, orders), false) = (symbol, self.jets.contains_key(&symbol)) {
                let value = match model.nonlocals.get(symbol) {
                    Some(term) => super::nonlocal::value(model, term, &self.put_in(&term.body)?)?,
                    None => self.derivative(field, orders)?,
                };
                self.jets.insert(symbol, value);
            }
        }
        Ok(expr.substitute(|symbol| self.jets.get(&symbol).cloned()))
    }

    fn derivative(&self, field: usize, orders: Orders) -> Result<Expr, Diagnostic> {
        orders.variables().try_fold(self.solution[field].clone(), |lower, variable| match lower.node_count() {
            ..=MOST_NODES => Ok(lower.total(variable)),
            nodes => {
                let jet = self.model.names.symbol(Symbol::Field(field, orders));
                Err(Diagnostic::error(format!(
                    "`{jet}` of the solution is too large to check: it has more than {} operations",
                    count_in_words(nodes as f64)
                )))
            }
        })
    }

    fn terms_at(
        &mut self,
        left: &Expr,
        right: &Expr,
        variable: Variable,
        value: &Expr,
    ) -> Result<Vec<Expr>, Diagnostic> {
        Ok(self.terms(left, right)?.iter().map(|term| value_or_limit(term, variable, value)).collect())
    }

    fn initial_data(&mut self) -> Result<(), Diagnostic> {
        let model = self.model;
        for (field, data) in model.fields.iter().enumerate() {
            for (order, data) in
                data.initial.iter().enumerate().filter_map(|(order, data)| Some((order, data.as_ref()?)))
            {
                let jet = Expr::field(field, Orders::along(Variable::Time, order));
                let terms = self.terms_at(&jet, &data.value, Variable::Time, &model.start)?;
                let what = format!("the initial data of {}", jet.text(&model.names));
                self.claims.push(Claim {
                    subject: Subject::Initial,
                    field,
                    what,
                    span: data.span.clone(),
                    terms,
                    fixed: Some(Variable::Time),
                });
            }
        }
        Ok(())
    }

    fn walls(&mut self) -> Result<(), Diagnostic> {
        let model = self.model;
        for (axis, line) in model.axes.iter().enumerate() {
            let (variable, name) = (Variable::Axis(axis), &model.names.axes[axis]);
            for (wall, condition) in model.placed_conditions().filter(|(_, condition)| condition.axis == axis) {
                let terms = self.terms_at(&condition.left, &condition.right, variable, wall)?;
                let mut fields = jets(&condition.left).chain(jets(&condition.right)).map(|(field, _)| field);
                let field = fields.find(|&field| field < model.fields.len()).unwrap_or(0);
                let what =
                    format!("the condition on {} at {name} = {}", model.names.field(field), wall.brief(&model.names));
                self.claims.push(Claim {
                    subject: Subject::Wall,
                    field,
                    what,
                    span: condition.span.clone(),
                    terms,
                    fixed: Some(variable),
                });
            }
            let Some(range) = &line.range else { continue };
            for (field, order) in
                (0..model.fields.len()).filter(|_| line.periodic).flat_map(|field| [(field, 0), (field, 1)])
            {
                let jet = Expr::field(field, Orders::along(variable, order));
                let mut terms = self.terms_at(&jet, &Expr::zero(), variable, &range.ends[1])?;
                terms.extend(self.terms_at(&Expr::zero(), &jet, variable, &range.ends[0])?);
                let what = format!("the periodicity of {} in {name}", jet.text(&model.names));
                self.claims.push(Claim {
                    subject: Subject::Periodicity,
                    field,
                    what,
                    span: range.span.clone(),
                    terms,
                    fixed: Some(variable),
                });
            }
        }
        Ok(())
    }
}
