//! Terms that read the fields at other places: integrals, point values, extrema and roots.
//!
//! Each stands in an expression as a field with an index from [`NONLOCAL`] on, which is never differentiated, and
//! [`Nonlocals`] holds its definition.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::Span;
pub use burgers_ir::Operation;

use super::echo::show;
use super::equations::jets;
use crate::expr::{Expr, Kind, NONLOCAL, Names, Orders, Symbol, Variable};

/// While an integral is read, its own variable stands as a field with an index from this on.
pub(super) const DUMMIES: usize = NONLOCAL - 1024;

/// An operation along one variable.
#[derive(Clone, Debug)]
pub struct Nonlocal {
    pub operation: Operation,
    pub variable: Variable,
    /// In it the variable and the fields stand at the inner place. It holds no fluxes, and only earlier terms.
    /// That of [`Operation::At`] is a jet, or its value at a place along another axis.
    pub body: Expr,
    /// The place of [`Operation::At`]; else the two ends, or none for the whole range. In them the variable is the
    /// outer one.
    pub limits: Vec<Expr>,
    pub span: Span,
    free: BTreeSet<Symbol>,
}

impl Nonlocal {
    pub fn changes_with(&self, variable: Variable) -> bool {
        self.free.contains(&variable.into())
    }
}

/// The nonlocal terms of a text. Some may be left over from reading it: [`Self::used_by`] finds those that count.
#[derive(Clone, Debug, Default)]
pub struct Nonlocals {
    terms: Vec<Nonlocal>,
    known: BTreeMap<(Operation, Variable, Vec<u128>), usize>,
    axes: usize,
    /// The fields that depend on time alone, in a problem that has coordinates.
    pub lumped: BTreeSet<usize>,
    /// The integrals that a kernel was split into, each with the factors that went outside: its own, and then all.
    pub outer_factors: BTreeMap<usize, Vec<Expr>>,
}

/// The number of the term that a symbol stands for.
pub fn nonlocal_index(symbol: Symbol) -> Option<usize> {
    match symbol {
        Symbol::Field(index @ NONLOCAL..super::definitions::PARAMETERS, _) => Some(index - NONLOCAL),
        _ => None,
    }
}

pub fn holds_nonlocal(expr: &Expr) -> bool {
    expr.holds_field() && expr.any(|node| node.as_symbol().and_then(nonlocal_index).is_some())
}

pub(super) fn is_dummy(symbol: Symbol) -> bool {
    matches!(symbol, Symbol::Field(DUMMIES..NONLOCAL, _))
}

impl std::ops::Index<usize> for Nonlocals {
    type Output = Nonlocal;

    fn index(&self, index: usize) -> &Nonlocal {
        &self.terms[index]
    }
}

impl Nonlocals {
    pub(super) fn new(axes: usize, lumped: BTreeSet<usize>) -> Self {
        Self { axes, lumped, ..Self::default() }
    }

    pub(super) fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, symbol: Symbol) -> Option<&Nonlocal> {
        self.terms.get(nonlocal_index(symbol)?)
    }

    /// The symbol of a term, which is the same for equal ones.
    pub fn add(
        &mut self,
        operation: Operation,
        variable: Variable,
        body: Expr,
        limits: Vec<Expr>,
        span: &Span,
    ) -> Expr {
        if operation == Operation::Integral && (body.is_zero() || limits.first().is_some_and(|a| *a == limits[1])) {
            return Expr::zero();
        }
        let key = (operation, variable, limits.iter().chain([&body]).map(Expr::identity).collect());
        let index = *self.known.entry(key).or_insert(self.terms.len());
        if index == self.terms.len() {
            let mut free = self.free_variables(&body);
            free.remove(&variable.into());
            free.extend(limits.iter().flat_map(|limit| self.free_variables(limit)));
            self.terms.push(Nonlocal { operation, variable, body, limits, span: span.clone(), free });
        }
        Expr::field(NONLOCAL + index, Orders::NONE)
    }

    /// The time and the coordinates that the value of `expr` changes with.
    pub fn free_variables(&self, expr: &Expr) -> BTreeSet<Symbol> {
        let mut free = BTreeSet::new();
        for symbol in expr.symbols() {
            match (symbol, self.get(symbol)) {
                (_, Some(term)) => free.extend(&term.free),
                (Symbol::Field(field, _), _) if !is_dummy(symbol) => {
                    let axes = if self.lumped.contains(&field) { 0 } else { self.axes };
                    free.extend((0..axes).map(Symbol::Coordinate).chain([Symbol::Time]));
                }
                _ => free.extend(Some(symbol).filter(|symbol| !symbol.dependence().is_constant())),
            }
        }
        free
    }

    /// Whether the value of `expr` changes from place to place.
    pub fn holds_coordinate(&self, expr: &Expr) -> bool {
        self.free_variables(expr).iter().any(|symbol| matches!(symbol, Symbol::Coordinate(_)))
    }

    /// The terms in these expressions, at any depth. Each needs only earlier ones.
    pub fn used_by<'a>(&'a self, roots: impl IntoIterator<Item = &'a Expr>) -> BTreeSet<usize> {
        let (mut used, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(expr) = pending.pop() {
            for index in expr.symbols().into_iter().filter_map(nonlocal_index) {
                if used.insert(index) {
                    pending.extend(self.terms[index].limits.iter().chain([&self.terms[index].body]));
                }
            }
        }
        used
    }

    /// `expr`, which holds no fluxes, with a variable set to `place`.
    pub fn at(&mut self, expr: &Expr, variable: Variable, place: &Expr, span: &Span) -> Expr {
        expr.substitute(|symbol| {
            let own = Expr::symbol(symbol);
            if !self.free_variables(&own).contains(&variable.into()) || *place == Expr::symbol(variable.into()) {
                return None;
            }
            Some(match self.get(symbol).cloned() {
                None if symbol == variable.into() => place.clone(),
                None => self.add(Operation::At, variable, own, vec![place.clone()], span),
                Some(term) => {
                    let body =
                        if term.variable == variable { term.body } else { self.at(&term.body, variable, place, span) };
                    let limits = term.limits.iter().map(|limit| self.at(limit, variable, place, span)).collect();
                    self.add(term.operation, term.variable, body, limits, &term.span)
                }
            })
        })
    }

    /// The total derivative of `expr`, which holds no fluxes. See [`Self::derivative`].
    pub fn total(&mut self, expr: &Expr, variable: Variable) -> Option<Expr> {
        let lumped = if variable == Variable::Time { BTreeSet::new() } else { self.lumped.clone() };
        let of_symbol = |symbol: Symbol| match symbol {
            Symbol::Field(field, _) if lumped.contains(&field) || is_dummy(symbol) => Expr::zero(),
            _ => Expr::symbol(symbol).total(variable),
        };
        self.chain_rule(expr, Some(variable), &of_symbol)
    }

    /// The derivative of `expr` by something that changes each plain symbol at the rate `of_symbol`. The ends of a whole
    /// range count as fixed. `None` where there is no formula: for the integral of a jump that moves, an extremum
    /// between ends that move, and the place of one.
    pub fn derivative(&mut self, expr: &Expr, of_symbol: &dyn Fn(Symbol) -> Expr) -> Option<Expr> {
        self.chain_rule(expr, None, of_symbol)
    }

    fn chain_rule(&mut self, expr: &Expr, by: Option<Variable>, of_symbol: &dyn Fn(Symbol) -> Expr) -> Option<Expr> {
        let mut terms = Vec::new();
        for symbol in expr.symbols().into_iter().filter(|&symbol| symbol != Symbol::Pi) {
            let rate = match self.get(symbol).cloned() {
                Some(term) => self.derivative_of_term(&term, Expr::symbol(symbol), by, of_symbol)?,
                None => of_symbol(symbol),
            };
            terms.extend((!rate.is_zero()).then(|| expr.partial(symbol) * rate));
        }
        Some(Expr::sum(terms))
    }

    fn derivative_of_term(
        &mut self,
        term: &Nonlocal,
        own: Expr,
        by: Option<Variable>,
        of_symbol: &dyn Fn(Symbol) -> Expr,
    ) -> Option<Expr> {
        let Nonlocal { operation, variable, body, limits, span, .. } = term;
        let mut rate = |expr: &Expr| self.chain_rule(expr, by, of_symbol);
        let moves = limits.iter().map(&mut rate).collect::<Option<Vec<Expr>>>()?;
        let is_bound = by == Some(*variable);
        let inner = if is_bound { Expr::zero() } else { rate(body)? };
        let jump_moves = !is_bound && switches(body).iter().any(|gap| rate(gap).is_none_or(|rate| !rate.is_zero()));
        let is_fixed = moves.iter().all(Expr::is_zero);
        match operation {
            _ if jump_moves => None,
            _ if inner.is_zero() && is_fixed => Some(inner),
            Operation::Integral => {
                let mut sum = self.add(*operation, *variable, inner, limits.clone(), span);
                for ((end, rate), sign) in
                    limits.iter().zip(moves).zip([-1, 1]).filter(|((_, rate), _)| !rate.is_zero())
                {
                    sum = sum + Expr::integer(sign) * rate * self.at(body, *variable, end, span);
                }
                Some(sum)
            }
            Operation::At => {
                let slope = self.total(body, *variable)?;
                let [inner, slope] = [inner, slope].map(|part| self.at(&part, *variable, &limits[0], span));
                Some(inner + slope * &moves[0])
            }
            Operation::Root => {
                let slope = self.total(body, *variable)?;
                Some(self.at(&(-inner / slope), *variable, &own, span))
            }
            Operation::Maximum | Operation::Minimum if is_fixed => self.rate_of_extremum(term, &inner),
            Operation::Maximum | Operation::Minimum | Operation::ArgMax => None,
        }
    }

    /// Gives each term its spelling in the language, as its name.
    pub fn spell(&self, names: &mut Names, is_steady: bool) {
        for term in &self.terms[names.nonlocal.len()..] {
            let mut parts = vec![show(&term.body, names), names.variable(term.variable).to_owned()];
            parts.extend(term.limits.iter().map(|limit| show(limit, names)));
            let spelling = match term.operation {
                Operation::At => self.spell_point(term, names, is_steady),
                operation => format!("{operation:?}").to_lowercase() + &format!("({})", parts.join(", ")),
            };
            names.nonlocal.push(if spelling.len() > LONGEST_SPELLING { "(...)".into() } else { spelling });
        }
    }

    fn spell_point<'a>(&'a self, mut term: &'a Nonlocal, names: &Names, is_steady: bool) -> String {
        let variables = (0..self.axes).map(Variable::Axis).chain((!is_steady).then_some(Variable::Time));
        let mut arguments: BTreeMap<Variable, String> =
            variables.map(|own| (own, names.variable(own).into())).collect();
        loop {
            arguments.insert(term.variable, show(&term.limits[0], names));
            let Some(inner) = term.body.as_symbol().and_then(|symbol| self.get(symbol)) else { break };
            term = inner;
        }
        format!("{}({})", show(&term.body, names), arguments.into_values().collect::<Vec<_>>().join(", "))
    }

    /// Whether a derivative has been put on a term's symbol, or a function's parameter has been left in a term.
    pub(super) fn is_malformed(&self, expr: &Expr) -> bool {
        let parts = self.used_by([expr]).into_iter().map(|index| &self.terms[index]);
        let mut all = parts.flat_map(|term| term.limits.iter().chain([&term.body])).chain([expr]).flat_map(jets);
        all.any(|(field, orders)| field >= NONLOCAL + self.terms.len() || (field >= NONLOCAL && orders != Orders::NONE))
    }
}

/// In bytes. Terms that nest can double their spelling at each level.
const LONGEST_SPELLING: usize = 20_000;

/// The expressions whose value decides the branch of a jump.
fn switches(expr: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    expr.visit(|node| {
        match node.kind() {
            Kind::If { left, right, .. } => found.push(left - right),
            _ => found.extend(node.jump_arguments(0).into_iter().cloned()),
        }
        true
    });
    found
}
