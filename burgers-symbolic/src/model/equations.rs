//! Gives each field its equation, solved for the highest time derivatives.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::Span;
use burgers_ir::{MAX_AXES, VALUE};

use super::budget::MAX_ORDER;
use super::calls::CAPUTO;
use super::derivatives::jumps_along;
use super::errors::Read;
use super::reader::Reader;
use super::{Equation, Field, MassTerm};
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};

/// A statement that has been read.
#[derive(Clone)]
pub(super) struct Sides {
    pub left: Expr,
    pub right: Expr,
    pub span: Span,
}

/// `Σ coefficient * symbol + rest`.
pub(crate) struct Linear {
    pub coefficients: BTreeMap<Symbol, Expr>,
    pub rest: Expr,
}

impl Linear {
    /// `None` unless `expr` is linear in the chosen symbols. Only the brackets around them are opened.
    pub(crate) fn of(expr: &Expr, is_chosen: &impl Fn(Symbol) -> bool) -> Option<Self> {
        let holds = |part: &Expr| part.holds_field() && part.any(|node| node.as_symbol().is_some_and(is_chosen));
        if !holds(expr) {
            return Some(Self { coefficients: BTreeMap::new(), rest: expr.clone() });
        }
        match expr.kind() {
            Kind::Symbol(symbol) => Some(Self { coefficients: [(*symbol, Expr::one())].into(), rest: Expr::zero() }),
            Kind::Sum(terms) => {
                let (mut gathered, mut rests) = (BTreeMap::<Symbol, Vec<Expr>>::new(), Vec::new());
                for term in terms {
                    let part = Self::of(term, is_chosen)?;
                    part.coefficients
                        .into_iter()
                        .for_each(|(symbol, value)| gathered.entry(symbol).or_default().push(value));
                    rests.push(part.rest);
                }
                let summed = gathered.into_iter().map(|(symbol, values)| (symbol, Expr::sum(values)));
                Some(Self {
                    coefficients: summed.filter(|(_, value)| !value.is_zero()).collect(),
                    rest: Expr::sum(rests),
                })
            }
            Kind::Product(factors) => {
                let (inner, outer): (Vec<Expr>, Vec<Expr>) = factors.iter().cloned().partition(holds);
                let [inner] = inner.as_slice() else { return None };
                let (part, scale) = (Self::of(inner, is_chosen)?, Expr::product(outer));
                let coefficients =
                    part.coefficients.into_iter().map(|(symbol, value)| (symbol, value * &scale)).collect();
                Some(Self { coefficients, rest: part.rest * scale })
            }
            _ => None,
        }
    }
}

/// The fields and derivatives in `expr`.
pub(crate) fn jets(expr: &Expr) -> impl Iterator<Item = (usize, Orders)> + use<> {
    let mut found = BTreeSet::new();
    expr.visit(|node| {
        if let Some(Symbol::Field(field, orders)) = node.as_symbol() {
            found.insert((field, orders));
        }
        node.holds_field()
    });
    found.into_iter()
}

pub(super) fn is_caputo(node: &Expr) -> bool {
    matches!(node.kind(), Kind::Unspecified { function: CAPUTO, .. })
}

pub(super) fn holds_caputo(expr: &Expr) -> bool {
    expr.any(is_caputo)
}

pub(super) fn evolves(expr: &Expr) -> bool {
    expr.any(|node| is_caputo(node) || matches!(node.as_symbol(), Some(Symbol::Field(_, orders)) if orders.time > 0))
}

/// Gives `equation` one of its fields, moving others along if need be.
pub(super) fn assign(equation: usize, options: &[Vec<usize>], owner: &mut [Option<usize>], tried: &mut [bool]) -> bool {
    let free = options[equation].iter().copied().find(|&field| owner[field].is_none());
    let found = free.or_else(|| {
        options[equation].iter().copied().find(|&field| {
            !std::mem::replace(&mut tried[field], true)
                && owner[field].is_some_and(|other| assign(other, options, owner, tried))
        })
    });
    found.inspect(|&field| owner[field] = Some(equation)).is_some()
}

impl Reader<'_> {
    /// `complete` says that these are all the equations of the text.
    pub fn solve_equations(&mut self, typed: &[Sides], fields: &mut [Field], complete: bool) -> Read<()> {
        let typed = typed.iter().map(|sides| self.without_caputo(sides)).collect::<Read<Vec<Sides>>>()?;
        let residuals: Vec<Expr> = typed.iter().map(|sides| &sides.left - &sides.right).collect();
        let mut orders = vec![0; fields.len()];
        residuals
            .iter()
            .flat_map(jets)
            .filter(|jet| jet.0 < fields.len())
            .for_each(|(field, jet)| orders[field] = orders[field].max(jet.time));
        let parts: Vec<Read<Linear>> = typed
            .iter()
            .zip(&residuals)
            .map(|(sides, residual)| self.separate(residual, &orders, &sides.span))
            .collect();
        let parts = parts.into_iter().collect::<Read<Vec<Linear>>>()?;

        let led = |part: &Linear| {
            part.coefficients.keys().flat_map(|&symbol| jets(&Expr::symbol(symbol))).map(|jet| jet.0).collect()
        };
        let options: Vec<Vec<usize>> = parts.iter().map(led).collect();
        let mut owner = vec![None; fields.len()];
        for (index, sides) in typed.iter().enumerate() {
            if !assign(index, &options, &mut owner, &mut vec![false; fields.len()]) {
                return self.refuse_extra(&options[index], &sides.span);
            }
        }
        for (field, index) in owner.iter().enumerate().filter_map(|(field, index)| Some((field, (*index)?))) {
            fields[field].equation = Some(self.equation(field, orders[field], &typed[index], &parts[index])?);
        }
        if let Some(field) = (0..fields.len()).find(|&field| complete && owner[field].is_none() && orders[field] > 0) {
            let (name, at) = (
                self.scope.names.fields[field].clone(),
                options.iter().position(|led| led.contains(&field)).unwrap_or(0),
            );
            let message = format!("`{name}` is differentiated in time, but has no equation of its own");
            return self.errors.fail(
                &typed[at].span,
                message,
                format!("add `{name}_t = ...`, or define `{name}` if it is not a field"),
            );
        }
        self.eliminate_varying_mass(fields)?;
        self.invert_varying_mass(fields)
    }

    fn refuse_extra(&mut self, led: &[usize], span: &Span) -> Read<()> {
        match led.first().map(|&field| self.scope.names.fields[field].clone()) {
            Some(name) => self.errors.fail(
                span,
                format!("this is a second equation for `{name}`"),
                format!("each field has one; {}", self.scope.places_help(&name)),
            ),
            None => {
                let help = format!(
                    "each field has one equation, with its highest time derivative; {}",
                    self.scope.places_help("u_t")
                );
                self.errors.fail(span, "this is not the equation of any field", help)
            }
        }
    }

    /// The coefficients of the highest time derivatives, and the rest.
    fn separate(&mut self, residual: &Expr, orders: &[usize], span: &Span) -> Read<Linear> {
        if !self.scope.names.axes.is_empty() && jets(residual).any(|(_, jet)| jet.time > 2) {
            return self.errors.fail(
                span,
                "time derivatives above the second are supported only in ODEs",
                "write a system: `u_t = v` and an equation for `v`",
            );
        }
        let is_highest = |symbol| matches!(symbol, Symbol::Field(field, jet) if jet.time > 0 && orders.get(field) == Some(&jet.time));
        let mut hiding = Vec::new();
        residual.visit(|node| {
            let hides = matches!(node.kind(), Kind::Flux(..)) && node.symbols().into_iter().any(is_highest);
            hiding.extend(hides.then(|| node.clone()));
            node.holds_flux() && !hides
        });
        let mut opened = BTreeMap::new();
        for flux in hiding {
            if (0..MAX_AXES).any(|axis| jumps_along(&flux, Variable::Axis(axis))) {
                return self.errors.fail(
                    span,
                    "a time derivative inside a flux with a jump is not supported",
                    "smooth the coefficient, for example with `tanh`",
                );
            }
            opened.insert(flux.identity(), self.charge(span, |budget| budget.expand(&flux))?);
        }
        let residual = if opened.is_empty() {
            residual.clone()
        } else {
            residual.rewrite(|node| opened.get(&node.identity()).cloned())
        };
        self.charge(span, |budget| budget.admit(&residual))?;
        Linear::of(&residual, &is_highest).map_or_else(
            || {
                self.errors.fail(
                    span,
                    "this equation is not linear in its highest time derivative",
                    "solve it for that derivative: `u_t = ...`",
                )
            },
            Ok,
        )
    }

    fn equation(&mut self, field: usize, order: usize, typed: &Sides, part: &Linear) -> Read<Equation> {
        let terms = part.coefficients.iter().filter_map(|(symbol, coefficient)| match symbol {
            Symbol::Field(field, orders) => {
                Some(MassTerm { field: *field, order: orders.space, coefficient: coefficient.clone() })
            }
            _ => None,
        });
        let (mut mass, mut rate): (Vec<MassTerm>, Expr) =
            (terms.collect(), Expr::sum(part.rest.terms().iter().map(|term| -term)));
        // With the field's own term positive, the signs in `rate` mean what they do without a mass.
        let own = mass.iter().find(|term| term.field == field && term.order == VALUE);
        if mass.len() > 1 && own.is_some_and(|term| self.constants.value_of(&term.coefficient) < 0.0) {
            mass.iter_mut().for_each(|term| term.coefficient = -&term.coefficient);
            rate = part.rest.clone();
        }
        let (left, right, span) = (typed.left.clone(), typed.right.clone(), typed.span.clone());
        let caputo = self.annotations.caputo.get(&field).cloned();
        let mut equation = Equation { left, right, order, caputo, mass, pointwise: rate.clone(), rate, span };
        self.finish(&mut equation)?;
        Ok(equation)
    }

    /// Divides by the coefficient of a lone time derivative, and expands the fluxes.
    fn finish(&mut self, equation: &mut Equation) -> Read<()> {
        let span = &equation.span.clone();
        if equation
            .mass
            .iter()
            .all(|term| self.constants.value_of(&term.coefficient) == 0.0 && term.coefficient.is_constant())
        {
            return self.errors.fail(
                span,
                "the coefficient of the time derivative is zero",
                "remove that term: a field needs no time derivative",
            );
        }
        if let [MassTerm { order: VALUE, coefficient, .. }] = equation.mass.as_slice() {
            let inverse = coefficient.recip();
            equation.rate = match coefficient.is_constant() {
                _ if coefficient.is_one() => equation.rate.clone(),
                true => Expr::sum(equation.rate.terms().iter().map(|term| term * &inverse)),
                false => &equation.rate * inverse,
            };
            equation.mass.clear();
        }
        equation.pointwise = self.charge(span, |budget| budget.expand(&equation.rate))?;
        self.check_order(&equation.pointwise, span)
    }

    pub fn check_order(&mut self, expanded: &Expr, span: &Span) -> Read<()> {
        self.charge(span, |budget| budget.pass_over(expanded))?;
        if jets(expanded).any(|(_, orders)| orders.total() > MAX_ORDER) {
            return self.errors.fail(
                span,
                format!("a derivative here is beyond the limit of order {MAX_ORDER}"),
                "check the derivatives' orders",
            );
        }
        Ok(())
    }

    /// `(h*u)_t` has coefficients that change, so the equation of `h` is put in for `h_t`.
    fn eliminate_varying_mass(&mut self, fields: &mut [Field]) -> Read<()> {
        let varies = |term: &MassTerm| term.coefficient.holds_field() || term.coefficient.dependence().time;
        for _ in 0..fields.len() {
            let explicit = |field: &Field| {
                field
                    .equation
                    .as_ref()
                    .filter(|equation| equation.mass.is_empty())
                    .map(|equation| equation.rate.clone())
            };
            let rates: Vec<Option<Expr>> = fields.iter().map(explicit).collect();
            for equation in fields.iter_mut().filter_map(|field| field.equation.as_mut()) {
                if equation.mass.iter().any(varies) && equation.mass.iter().any(|term| rates[term.field].is_some()) {
                    let (known, unknown): (Vec<_>, Vec<_>) =
                        equation.mass.drain(..).partition(|term| rates[term.field].is_some());
                    let moved = known.iter().filter_map(|term| {
                        Some(&term.coefficient * rates[term.field].as_ref()?.flux(Orders::in_space(term.order)))
                    });
                    (equation.rate, equation.mass) = (&equation.rate - Expr::sum(moved), unknown);
                    self.charge(&equation.span, |budget| budget.admit(&equation.rate))?;
                    self.finish(equation)?;
                }
            }
        }
        Ok(())
    }
}
