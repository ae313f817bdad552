//! The derivative of an expression by a constant, through the fields and the motion of the point.

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, Span};

use super::Derived;
use super::motion::Motion;
use crate::expr::{Expr, Function, Kind, NONLOCAL, Orders, Symbol, Variable, vanishes};
use crate::model::budget::Budget;
use crate::model::{Model, Nonlocal, Nonlocals, Operation, Role};

pub(super) const BY_DIFFERENCES: &str = "take differences of a `sweep` over the constant; `fit` does so by itself";

/// Fluxes stand as fields from this index on.
const FLUXES: usize = 1 << 21;

/// `u^m*log(u)` vanishes with `u`. This much under the logarithm keeps it from being `0*inf` there.
const UNDER_LOGARITHM: &str = "1e-300";

pub(super) struct Tangent<'a> {
    pub model: &'a Model,
    pub constant: usize,
    pub motion: Motion,
    /// The model's own, and those of the derivatives.
    pub nonlocals: Nonlocals,
    /// The index of the first field's derivative.
    first: usize,
    /// The derivative of each constant.
    of_constants: Vec<Expr>,
    budget: Budget,
}

/// `expr` with a field of its own for each outermost flux, and those fluxes.
pub(super) fn with_opaque_fluxes(expr: &Expr) -> (Expr, Vec<Expr>) {
    let mut fluxes = Vec::new();
    let opaque = expr.rewrite(|node| match node.kind() {
        Kind::Flux(..) => {
            fluxes.push(node.clone());
            Some(Expr::field(FLUXES + fluxes.len() - 1, Orders::NONE))
        }
        _ => (!node.holds_flux()).then(|| node.clone()),
    });
    (opaque, fluxes)
}

impl<'a> Tangent<'a> {
    pub fn new(model: &'a Model, constant: usize, extended: &Model) -> Self {
        let mut of_constants: Vec<Expr> = Vec::new();
        for (index, own) in model.constants().iter().enumerate() {
            let through = |symbol| match symbol {
                Symbol::Constant(other) if !of_constants[other].is_zero() => {
                    own.definition.partial(symbol) * &of_constants[other]
                }
                _ => Expr::zero(),
            };
            let slope = match own.role {
                _ if index == constant => Expr::one(),
                Role::Derived => Expr::sum(own.definition.symbols().into_iter().map(through)),
                _ => Expr::zero(),
            };
            of_constants.push(slope);
        }
        let (nonlocals, first) = (extended.nonlocals.clone(), extended.fields.len());
        Self { model, constant, motion: Motion::default(), nonlocals, first, of_constants, budget: Budget::new() }
    }

    pub fn constant_name(&self) -> &'a str {
        &self.model.names.constants[self.constant]
    }

    pub fn refusal(&self, span: &Span, fault: &str, help: &str) -> Diagnostic {
        let message = format!("the sensitivity to `{}` is not supported here: {fault}", self.constant_name());
        Diagnostic::at(span.clone(), message).help(help)
    }

    /// The derivative away from switches. Fluxes stay fluxes.
    pub fn of(&mut self, expr: &Expr, span: &Span) -> Derived<Expr> {
        let slope = self.apply(expr, span)?;
        if slope.any(Expr::is_singular) && !expr.any(Expr::is_singular) {
            return Err(self.refusal(span, "it stands in `Gamma`, or the derivative is infinite", BY_DIFFERENCES));
        }
        Ok(slope)
    }

    fn apply(&mut self, expr: &Expr, span: &Span) -> Derived<Expr> {
        let (opaque, fluxes) = with_opaque_fluxes(expr);
        let mut terms = Vec::new();
        for symbol in opaque.symbols() {
            let slope = match symbol {
                Symbol::Pi => Expr::zero(),
                Symbol::Constant(index) => self.of_constants[index].clone(),
                Symbol::Coordinate(axis) => self.motion.velocity(Variable::Axis(axis)),
                Symbol::Time => self.motion.velocity(Variable::Time),
                Symbol::Field(index, _) if index >= FLUXES => self.of_flux(&fluxes[index - FLUXES], span)?,
                Symbol::Field(NONLOCAL.., _) => self.of_nonlocal(symbol)?,
                Symbol::Field(index, orders) => {
                    let own = Expr::field(self.first + index, Orders::NONE);
                    self.of_derivative(Expr::field(index, Orders::NONE), own, orders, Expr::total)
                }
            };
            if !slope.is_zero() {
                let partial = self.budget.partial(&opaque, symbol).map_err(|error| error.at(span))?;
                terms.extend(with_finite_logarithms(&partial, &opaque).terms().iter().map(|term| term * &slope));
            }
        }
        Ok(Expr::sum(terms).substitute(|symbol| match symbol {
            Symbol::Field(index, _) => fluxes.get(index.checked_sub(FLUXES)?).cloned(),
            _ => None,
        }))
    }

    fn of_flux(&mut self, flux: &Expr, span: &Span) -> Derived<Expr> {
        let Kind::Flux(body, orders) = flux.kind() else { return self.apply(flux, span) };
        let slope = self.apply(body, span)?;
        Ok(self.of_derivative(body.clone(), slope, *orders, |expr, variable| expr.flux(Orders::along(variable, 1))))
    }

    /// Reynolds' transport theorem, and its like for point values, roots and extrema.
    fn of_nonlocal(&mut self, symbol: Symbol) -> Derived<Expr> {
        let term = self.nonlocals.get(symbol).expect("a term's symbol has a definition").clone();
        let Nonlocal { operation, variable, body, limits, span, .. } = &term;
        let (own, inner, velocity) = (Expr::symbol(symbol), self.apply(body, span)?, self.motion.velocity(*variable));
        // How much faster each end moves than the point that it stands on.
        let mut slips = Vec::new();
        for limit in limits {
            let slip = self.apply(limit, span)? - velocity.replace((*variable).into(), limit);
            slips.push(if vanishes(&self.model.resolve(&slip)) { Expr::zero() } else { slip });
        }
        let is_fixed = slips.iter().all(Expr::is_zero);
        Ok(match operation {
            Operation::Integral => {
                let stretched = inner + self.motion.slope(*variable) * body;
                let mut terms = vec![self.nonlocals.add(*operation, *variable, stretched, limits.clone(), span)];
                for ((end, slip), sign) in limits.iter().zip(slips).zip([-1, 1]) {
                    terms.push(Expr::integer(sign) * slip * self.nonlocals.at(body, *variable, end, span));
                }
                Expr::sum(terms)
            }
            Operation::At => {
                let slope = if is_fixed { Expr::zero() } else { self.total(body, *variable, span)? };
                let [inner, slope] = [inner, slope].map(|part| self.nonlocals.at(&part, *variable, &limits[0], span));
                inner + slope * &slips[0]
            }
            Operation::Root => {
                let speed = velocity - inner / self.total(body, *variable, span)?;
                self.nonlocals.at(&speed, *variable, &own, span)
            }
            Operation::Maximum | Operation::Minimum if is_fixed => {
                let fault = "this extremum may lie at a kink, where the slope of its body has no formula";
                let rate = self.nonlocals.rate_of_extremum(&term, &inner);
                rate.ok_or_else(|| self.refusal(span, fault, BY_DIFFERENCES))?
            }
            _ => return Err(self.refusal(span, "it shifts an end of this extremum, or its place", BY_DIFFERENCES)),
        })
    }

    fn total(&mut self, expr: &Expr, variable: Variable, span: &Span) -> Derived<Expr> {
        let fault = "it needs a derivative through a jump, or through the place of an extremum";
        self.nonlocals.total(expr, variable).ok_or_else(|| self.refusal(span, fault, BY_DIFFERENCES))
    }

    /// The derivative at a fixed time and place, of an expression with no fluxes.
    pub fn at_rest(&mut self, expr: &Expr, span: &Span) -> Derived<Expr> {
        let (mut slope, free) = (self.of(expr, span)?, self.nonlocals.free_variables(expr));
        for variable in (0..self.model.axes.len()).map(Variable::Axis).chain([Variable::Time]) {
            let velocity = self.motion.velocity(variable);
            if !velocity.is_zero() && free.contains(&variable.into()) {
                slope = slope - velocity * self.total(expr, variable, span)?;
            }
        }
        Ok(slope)
    }

    /// That of a derivative of `value`, from its own `slope`: `D(g_x) = (Dg)_x - V' g_x`.
    fn of_derivative(&self, value: Expr, slope: Expr, orders: Orders, along: fn(&Expr, Variable) -> Expr) -> Expr {
        let step = |(value, slope): (Expr, Expr), variable| {
            let value = along(&value, variable);
            let slope = along(&slope, variable) - self.motion.slope(variable) * &value;
            (value, slope)
        };
        orders.variables().fold((value, slope), step).1
    }
}

/// Guards the logarithms that `partial` got from the powers in `expr`.
fn with_finite_logarithms(partial: &Expr, expr: &Expr) -> Expr {
    let mut bases = BTreeSet::new();
    expr.visit(|node| {
        if let Kind::Power(base, exponent) = node.kind()
            && exponent.as_number().is_none()
        {
            bases.insert(base.identity());
        }
        true
    });
    if bases.is_empty() {
        return partial.clone();
    }
    partial.rewrite(|node| match node.kind() {
        Kind::Call(Function::Log, base) if bases.contains(&base.identity()) => {
            Some(Expr::call(Function::Log, base + Expr::decimal(UNDER_LOGARITHM)?))
        }
        _ => None,
    })
}
