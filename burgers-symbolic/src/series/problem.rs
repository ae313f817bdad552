//! What the decomposition needs of a model: each equation as `L u = rate`, and the conditions.

use std::collections::BTreeMap;

use burgers_grammar::{Diagnostic, Span};

use super::Request;
use super::conditions::{self, Condition};
use super::ends::Ends;
use super::frame::Frame;
use super::operator::{Operator, jet};
use crate::adomian::Split;
use crate::expr::{Expr, Function, Kind, Orders, Symbol, Variable};
use crate::model::{Equation, Linear, Model, Operation, holds_nonlocal, jets, nonlocal_index};

/// One field's equation.
#[derive(Clone)]
pub(super) struct Evolution {
    pub operator: Operator,
    pub rate: Expr,
    /// The part of `rate` that holds no field.
    pub source: Expr,
    /// The initial value and derivatives. There are none in a two-point problem.
    pub data: Vec<Expr>,
    /// The first component, if it was chosen.
    pub first: Option<Expr>,
}

/// An integral between two limits, or a value at one.
#[derive(Clone)]
pub(super) struct Nonlocal {
    pub variable: Variable,
    pub body: Expr,
    pub limits: Vec<Expr>,
}

/// What the recurrence runs on. It is in the problem's frame, with time counted from the start.
#[derive(Clone, Default)]
pub(super) struct Equations {
    pub fields: Vec<Evolution>,
    pub nonlocals: BTreeMap<usize, Nonlocal>,
    pub ends: Option<Ends>,
}

pub(super) struct Problem<'a> {
    pub typed: &'a Model,
    /// See [`Frame::domain`].
    pub model: Model,
    pub frame: Frame,
    pub request: &'a Request,
    pub constants: Vec<f64>,
    pub equations: Equations,
    /// The conditions on the other variables, which the method does not read.
    pub unread: Vec<Condition>,
}

impl<'a> Problem<'a> {
    pub fn new(typed: &'a Model, request: &'a Request) -> Result<Self, Diagnostic> {
        if typed.equations().next().is_none() {
            let help = "write one with its initial data, such as `u_t + u*u_x = 0; u(x, 0) = x`";
            return Err(Diagnostic::error("a series needs an equation with a time derivative").help(help));
        }
        refuse_data_in_pieces(typed)?;
        let frame = Frame::new(typed, request.along.as_deref())?;
        let (mut model, constants) = (frame.domain(typed), typed.values());
        let (read, unread): (Vec<_>, Vec<_>) =
            conditions::all(typed, &frame).into_iter().partition(|condition| condition.variable == Variable::Time);
        if frame.is_turned() {
            model.start = conditions::start(typed, &frame, &read)?;
        }
        let mut problem = Self { typed, model, frame, request, constants, equations: Equations::default(), unread };
        problem.equations.fields = problem.evolutions()?;
        problem.equations.nonlocals = problem.nonlocals(&read)?;
        conditions::impose(&mut problem, &read)?;
        Ok(problem)
    }

    pub fn fields(&self) -> &[Evolution] {
        &self.equations.fields
    }

    /// The data and the right sides.
    pub fn formulas(&self) -> impl Iterator<Item = &Expr> {
        self.fields().iter().flat_map(|field| field.data.iter().chain([&field.rate]))
    }

    /// The name of the variable that the series runs along.
    pub fn variable(&self) -> &str {
        self.model.names.variable(Variable::Time)
    }

    /// The power of time that the terms of a power series advance by.
    pub fn alpha(&self) -> Expr {
        self.fields()[0].operator.alpha.clone().unwrap_or_else(Expr::one)
    }

    /// Whether a value depends on later times, as it does with two ends or in Fredholm's equations.
    pub fn is_global(&self) -> bool {
        let looks_ahead = |term: &Nonlocal| {
            term.variable == Variable::Time && term.limits.iter().any(|limit| limit.is_constant() && !limit.is_zero())
        };
        self.equations.ends.is_some() || self.equations.nonlocals.values().any(looks_ahead)
    }

    /// The first and the last time that a value depends on, if that is not just the start.
    pub fn ends(&self) -> Option<[f64; 2]> {
        let conditions = self.equations.ends.iter().flat_map(|ends| &ends.conditions).map(|end| &end.at);
        let in_time = self.equations.nonlocals.values().filter(|term| term.variable == Variable::Time);
        let places =
            conditions.chain(in_time.flat_map(|term| &term.limits)).map(|at| at.evaluate_constant(&self.constants));
        let [first, last] = places.fold([0.0, 0.0], |[first, last]: [f64; 2], at| [first.min(at), last.max(at)]);
        (first < last).then(|| [first, last].map(|at| at + self.start()))
    }

    /// Why the solution is no series in one power of time whose terms follow one from another, if it is not.
    pub fn obstacle_to_powers(&self) -> Option<&'static str> {
        let first = &self.fields()[0].operator;
        let in_time = || self.equations.nonlocals.values().filter(|term| term.variable == Variable::Time);
        let rates = || self.fields().iter().map(|field| &field.rate);
        let holds_time = |expr: &Expr| expr.dependence().time || jets(expr).any(|jet| jet.1.time > 0);
        let is_proportional = |limit: &Expr| limit.is_zero() || (limit / Expr::time()).is_constant();
        // A term must not need the level that it helps to make.
        let is_lagged = |term: &Nonlocal| {
            let gained = usize::from(term.variable == Variable::Time && term.limits.len() == 2);
            jets(&term.body)
                .all(|(field, jet)| self.fields().get(field).is_none_or(|own| jet.time < own.operator.order + gained))
        };
        let obstacles = [
            (self.is_global(), "it depends on values at a second point"),
            (self.fields().iter().any(|field| field.first.is_some()), "its first component is chosen"),
            (
                self.fields().iter().any(|field| field.operator.alpha != first.alpha),
                "the orders of its equations differ",
            ),
            (
                first.alpha.is_some()
                    && (rates().chain(self.equations.nonlocals.values().map(|term| &term.body)).any(holds_time)
                        || in_time().next().is_some()
                        || self.fields().iter().any(|field| field.data.get(1).is_some_and(|own| !own.is_zero()))),
                "it has both whole and fractional powers",
            ),
            (in_time().any(|term| !term.limits.iter().all(is_proportional)), "it reads the solution at shifted times"),
            (!self.equations.nonlocals.values().all(is_lagged), "each term depends on itself"),
        ];
        obstacles.into_iter().find(|obstacle| obstacle.0).map(|obstacle| obstacle.1)
    }

    /// Constants are replaced by their values, unless they are to stay names.
    pub fn settled(&self, expr: &Expr) -> Expr {
        if self.request.symbolic { self.model.resolve(expr) } else { self.model.exact_values(expr) }
    }

    /// `expr` with its `t` counted from the start.
    pub fn since_start(&self, expr: &Expr) -> Expr {
        self.settled(&expr.replace(Symbol::Time, &(Expr::time() + &self.model.start)))
    }

    pub fn in_true_time(&self, expr: &Expr) -> Expr {
        expr.replace(Symbol::Time, &(Expr::time() - self.settled(&self.model.start)))
    }

    /// A result in the variables of the text.
    pub fn as_typed(&self, expr: &Expr) -> Expr {
        self.frame.turn_back(&self.in_true_time(expr))
    }

    pub fn start(&self) -> f64 {
        self.model.start.evaluate_constant(&self.constants)
    }

    fn evolutions(&self) -> Result<Vec<Evolution>, Diagnostic> {
        let typed = (0..self.typed.fields.len()).map(|field| {
            let name = self.model.names.field(field);
            let help = format!("add `{name}_t = ...`");
            self.typed.fields[field]
                .equation
                .as_ref()
                .ok_or(Diagnostic::error(format!("`{name}` has no equation")).help(help))
        });
        let typed: Vec<&Equation> = typed.collect::<Result<_, _>>()?;
        let is_solved = !self.frame.is_turned() && typed.iter().all(|equation| equation.order > 0);
        let solved = match is_solved {
            true => typed.iter().map(|own| self.as_solved(own)).collect::<Result<_, _>>()?,
            false => self.solved_anew(&typed)?,
        };
        let evolution = |(field, (order, rate)): (usize, (usize, Expr))| {
            let alpha = typed[field].caputo.as_ref().map(|alpha| self.settled(alpha));
            let (operator, rate) = Operator::new(field, order, alpha, self.since_start(&rate));
            let first = self.request.first.iter().find(|first| first.0 == field);
            let first = first.map(|first| self.since_start(&self.frame.turn(&first.1)));
            Evolution { operator, source: Split::new(&rate).source, rate, data: Vec::new(), first }
        };
        Ok(solved.into_iter().enumerate().map(evolution).collect())
    }

    fn as_solved(&self, equation: &Equation) -> Result<(usize, Expr), Diagnostic> {
        if equation.mass.is_empty() {
            Ok((equation.order, equation.pointwise.clone()))
        } else {
            Err(self.mixed(&equation.span))
        }
    }

    fn mixed(&self, span: &Span) -> Diagnostic {
        let t = self.variable();
        let message = format!("a series needs each highest derivative in {t} on its own, and this equation mixes them");
        Diagnostic::at(span.clone(), message).help("`solve` takes such equations")
    }

    fn without_derivative(&self, field: usize, span: &Span) -> Diagnostic {
        let (name, t) = (self.model.names.field(field), self.variable());
        let message = format!("a series in {t} needs a derivative in {t} of each field, and `{name}` has none");
        Diagnostic::at(span.clone(), message).help("`solve` takes such equations")
    }

    /// For each field, its order along the frame's time and the value of that derivative.
    fn solved_anew(&self, typed: &[&Equation]) -> Result<Vec<(usize, Expr)>, Diagnostic> {
        if let Some(equation) = typed.iter().find(|equation| equation.caputo.is_some()) {
            let message = "a fractional equation is decomposed in time, and needs a time derivative of each field";
            return Err(Diagnostic::at(equation.span.clone(), message));
        }
        let residual = |equation: &&Equation| self.frame.turn(&(&equation.left - &equation.right).expand_fluxes());
        let residuals: Vec<Expr> = typed.iter().map(residual).collect();
        let order = |field| residuals.iter().flat_map(jets).filter(|jet| jet.0 == field).map(|jet| jet.1.time).max();
        let orders: Vec<usize> = (0..typed.len()).map(|field| order(field).unwrap_or(0)).collect();
        let mut solved = vec![None; typed.len()];
        for (own, (residual, equation)) in residuals.iter().zip(typed).enumerate() {
            let is_highest = |symbol| match symbol {
                Symbol::Field(field, jet) => orders.get(field) == Some(&jet.time) && (jet.time > 0 || field == own),
                _ => false,
            };
            let linear = Linear::of(residual, &is_highest).filter(|linear| linear.coefficients.len() == 1);
            let Some(Linear { mut coefficients, rest }) = linear else {
                let is_constraint = orders[own] == 0;
                return Err(if is_constraint {
                    self.without_derivative(own, &equation.span)
                } else {
                    self.mixed(&equation.span)
                });
            };
            let Some((Symbol::Field(field, jet), coefficient)) = coefficients.pop_first() else { continue };
            if jet.time == 0
                && (jet != Orders::NONE || !holds_nonlocal(&rest) || jets(&rest).any(|own| own.0 < typed.len()))
            {
                return Err(self.without_derivative(field, &equation.span));
            }
            let rate = Expr::sum(rest.terms().iter().map(|term| -term / &coefficient));
            if jet.total() > jet.time || solved[field].replace((jet.time, rate)).is_some() {
                return Err(self.mixed(&equation.span));
            }
        }
        Ok(solved.into_iter().flatten().collect())
    }

    fn nonlocals(&self, read: &[Condition]) -> Result<BTreeMap<usize, Nonlocal>, Diagnostic> {
        let known = &self.typed.nonlocals;
        if let Some(condition) = read.iter().find(|condition| holds_nonlocal(&condition.residual)) {
            return Err(Diagnostic::at(
                condition.span.clone(),
                "a series takes no integral or second place in a condition",
            ));
        }
        let used = known.used_by(self.fields().iter().map(|field| &field.rate));
        let term = |index: usize| {
            let (own, variable) = (&known[index], self.frame.inward(known[index].variable));
            let range = match variable {
                Variable::Axis(axis) => &self.model.axes[axis].range,
                Variable::Time => &self.model.time,
            };
            let limits =
                if own.limits.is_empty() { range.as_ref().map(|range| &range.ends[..]) } else { Some(&own.limits[..]) };
            let is_plain = matches!(own.operation, Operation::Integral | Operation::At);
            let Some(limits) = limits.filter(|limits| is_plain && !limits.iter().any(Expr::holds_field)) else {
                let message =
                    "a series takes integrals and values at other places only where the place is known beforehand";
                return Err(Diagnostic::at(own.span.clone(), message));
            };
            let origin = if variable == Variable::Time { self.model.start.clone() } else { Expr::zero() };
            let inward = |expr: &Expr| self.since_start(&self.frame.turn(expr));
            let limits = limits.iter().map(|limit| inward(&(limit - &origin))).collect();
            Ok((index, Nonlocal { variable, body: inward(&own.body), limits }))
        };
        used.into_iter().map(term).collect()
    }

    /// The jet as the text would write it at the start, for messages.
    pub fn at_start(&self, field: usize, count: usize) -> String {
        let orders = Orders::along(self.frame.along, count);
        self.typed.placed(field, orders, self.frame.along, &self.model.start)
    }

    /// Each singular operator, as it acts on its field.
    pub fn singular_operators(&self) -> Vec<Expr> {
        let singular = self.fields().iter().enumerate().filter(|(_, own)| own.operator.is_singular());
        singular.map(|(field, own)| self.as_typed(&own.operator.written(field))).collect()
    }
}

impl Equations {
    pub fn nonlocal(&self, symbol: Symbol) -> Option<&Nonlocal> {
        self.nonlocals.get(&nonlocal_index(symbol)?)
    }

    /// That each field and its derivatives take their data at the start.
    pub fn data_residuals(&self) -> impl Iterator<Item = Expr> {
        let of_field = |(field, own): (usize, &Evolution)| {
            own.data.iter().enumerate().map(move |(count, datum)| jet(field, count) - datum).collect::<Vec<_>>()
        };
        self.fields.iter().enumerate().flat_map(of_field)
    }
}

/// A power series in time cannot pass a row of a table, or a jump of `floor`.
fn refuse_data_in_pieces(model: &Model) -> Result<(), Diagnostic> {
    let steps = |node: &Expr| match node.kind() {
        Kind::Call(Function::Floor | Function::Ceil, z) => z.holds_field() || z.dependence().time,
        _ => false,
    };
    let what = if model.expressions().into_iter().any(|expr| model.resolve(expr).holds_table()) {
        "a table"
    } else if model.equations().any(|(_, equation)| equation.rate.any(steps)) {
        "`floor`, `ceil` or `mod` of the time or a field"
    } else {
        return Ok(());
    };
    let error = Diagnostic::error(format!("a series cannot take {what}"));
    Err(error.help("use `solve`, or write a smooth formula in its place"))
}
