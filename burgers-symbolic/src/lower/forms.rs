//! What becomes of each flux in the three forms of the right-hand side.

use std::collections::BTreeMap;

use burgers_grammar::Diagnostic;
use burgers_ir::{Entry, Face, Form, Jet, MAX_AXES, Source, VALUE};

use super::primitive::{monomials, primitive};
use super::system::{Lowered, System};
use super::tapes::symbol_of;
use crate::expr::{Expr, Function, Kind, Orders, Symbol, Variable};
use crate::model::budget::try_map_children;
use crate::model::{Linear, jets, jumps_along};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Written,
    Expanded,
    Conservative,
}

/// A [`Face`] in expressions.
#[derive(Clone, PartialEq)]
pub(super) enum FaceDraft {
    Diffusive { axis: usize, flux: Expr },
    Convective { axis: usize, density: Expr, flux: Expr, speed: Expr },
    MeanSlope { axis: usize, field: usize },
    SlopeGap { axis: usize, field: usize },
}

/// A [`Form`] in expressions.
pub(super) struct Draft {
    style: Style,
    fluxes: Vec<Expr>,
    faces: Vec<FaceDraft>,
    done: BTreeMap<u128, Expr>,
}

fn index_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Draft {
    pub fn new(style: Style) -> Self {
        Self { style, fluxes: Vec::new(), faces: Vec::new(), done: BTreeMap::new() }
    }

    pub fn face_jet(&mut self, face: FaceDraft) -> Jet {
        Jet { source: Source::Face(index_in(&mut self.faces, face)), order: VALUE }
    }

    pub fn face(&mut self, face: FaceDraft) -> Expr {
        Expr::symbol(symbol_of(self.face_jet(face)))
    }

    fn nodal(&mut self, body: Expr, orders: Orders) -> Expr {
        Expr::symbol(symbol_of(Jet { source: Source::Flux(index_in(&mut self.fluxes, body)), order: orders.space }))
    }
}

pub(super) fn holds_derivative(expr: &Expr) -> bool {
    expr.holds_flux() || (expr.holds_field() && jets(expr).any(|(_, orders)| orders != Orders::NONE))
}

/// The axis of a single derivative.
pub(super) fn lone_axis(orders: Orders) -> Option<usize> {
    (0..MAX_AXES).find(|&axis| orders == Orders::along(Variable::Axis(axis), 1))
}

/// Whether the chain rule would lose a delta function in `(body)_orders`.
pub(super) fn is_rough(body: &Expr, orders: Orders) -> bool {
    let steps_with_field = |node: &Expr| match node.kind() {
        Kind::If { left, right, .. } => left.holds_field() || right.holds_field(),
        _ => false,
    };
    let has_step = |node: &Expr| {
        let moves = |z: &&Expr| z.holds_field() || orders.variables().any(|variable| z.contains(variable.into()));
        node.jump_arguments(orders.total()).iter().any(moves)
    };
    let has_kink = |node: &Expr| {
        matches!(node.kind(), Kind::Min(..) | Kind::Max(..) | Kind::Call(Function::Abs, _))
            && (node.holds_field() || orders.variables().any(|variable| node.contains(variable.into())))
    };
    orders.variables().any(|variable| jumps_along(body, variable))
        || body.any(steps_with_field)
        || body.any(has_step)
        || (orders.total() > 1 && body.any(has_kink))
}

/// Whether the chain rule would lose a delta function anywhere in `expr`.
pub(super) fn holds_rough_flux(expr: &Expr) -> bool {
    expr.holds_flux() && expr.any(|node| matches!(node.kind(), Kind::Flux(body, orders) if is_rough(body, *orders)))
}

/// The terms of `expr`, with the brackets multiplied out that `opens` accepts and whose multiplier `spreads` accepts.
pub(crate) fn spread_terms(expr: &Expr, opens: &impl Fn(&Expr) -> bool, spreads: &impl Fn(&Expr) -> bool) -> Vec<Expr> {
    let mut terms = Vec::new();
    for term in expr.terms() {
        let (kept, inner): (Vec<Expr>, Vec<Expr>) = term.factors().iter().cloned().partition(spreads);
        match inner.as_slice() {
            [bracket] if matches!(bracket.kind(), Kind::Sum(_)) && opens(bracket) => {
                let multiplier = Expr::product(kept);
                terms.extend(spread_terms(bracket, opens, spreads).into_iter().map(|inner| inner * &multiplier));
            }
            _ => terms.push(term.clone()),
        }
    }
    terms
}

/// The terms of a flux's body without a derivative, and those with one.
pub(super) fn split_body(body: &Expr) -> (Expr, Expr) {
    if !holds_derivative(body) {
        return (body.clone(), Expr::zero());
    }
    let terms = spread_terms(body, &holds_derivative, &|factor| !factor.holds_field());
    let (with, without): (Vec<Expr>, Vec<Expr>) = terms.into_iter().partition(holds_derivative);
    if without.is_empty() { (Expr::zero(), body.clone()) } else { (Expr::sum(without), Expr::sum(with)) }
}

impl System<'_> {
    /// As written, expanded and conservative.
    pub fn forms(&mut self) -> Lowered<[Form; 3]> {
        Ok([self.plain_form(Style::Written)?, self.plain_form(Style::Expanded)?, self.conservative()?])
    }

    fn plain_form(&mut self, style: Style) -> Lowered<Form> {
        let mut draft = Draft::new(style);
        let rates = (0..self.rows.len()).map(|row| self.without_fluxes(&self.rows[row].rate.clone(), row, &mut draft));
        let rates = rates.collect::<Lowered<Vec<Expr>>>()?;
        self.finish(draft, &rates, &[])
    }

    pub fn finish(&mut self, draft: Draft, rates: &[Expr], frozen: &[(Entry, Expr)]) -> Lowered<Form> {
        let rate = if frozen.is_empty() { self.differentiated(rates)? } else { self.with_frozen_terms(rates, frozen)? };
        let mut faces = Vec::new();
        for face in draft.faces {
            faces.push(match face {
                FaceDraft::Diffusive { axis, flux } => {
                    Face::Diffusive { axis, flux: self.with_frozen_terms(&[flux], &[])? }
                }
                FaceDraft::Convective { axis, density, flux, speed } => Face::Convective {
                    axis,
                    density: Box::new(self.with_frozen_terms(&[density], &[])?),
                    flux: self.with_frozen_terms(&[flux], &[])?,
                    speed: self.tape(&[speed]),
                },
                FaceDraft::MeanSlope { axis, field } => Face::MeanSlope { axis, field },
                FaceDraft::SlopeGap { axis, field } => Face::SlopeGap { axis, field },
            });
        }
        Ok(Form { rate, fluxes: self.with_frozen_terms(&draft.fluxes, &[])?, faces })
    }

    /// `expr`, from the equation of `row`, with each flux expanded or made a grid function of `draft`.
    pub fn without_fluxes(&mut self, expr: &Expr, row: usize, draft: &mut Draft) -> Lowered<Expr> {
        if !expr.holds_flux() {
            return Ok(expr.clone());
        }
        if let Some(known) = draft.done.get(&expr.identity()) {
            return Ok(known.clone());
        }
        let lowered = match expr.kind() {
            Kind::Flux(body, orders) => self.flux(body, *orders, row, draft)?,
            _ => try_map_children(expr, |child| self.without_fluxes(child, row, draft))?,
        };
        draft.done.insert(expr.identity(), lowered.clone());
        Ok(lowered)
    }

    fn flux(&mut self, body: &Expr, orders: Orders, row: usize, draft: &mut Draft) -> Lowered<Expr> {
        let inner = self.expand(body)?;
        let rough = is_rough(&inner, orders);
        if holds_rough_flux(body) && (0..MAX_AXES).any(|axis| jumps_along(body, Variable::Axis(axis))) {
            return Err(self.refuse_jump(row));
        }
        if draft.style == Style::Expanded && !rough {
            return self.expand(&inner.flux(orders));
        }
        let (plain, sloped) = split_body(&inner);
        let plain = match plain.flux(orders) {
            flux if !matches!(flux.kind(), Kind::Flux(..)) => flux,
            _ if is_rough(&plain, orders) => draft.nodal(plain, orders),
            flux if !plain.holds_field() || (draft.style == Style::Conservative && orders.total() == 1) => {
                self.expand(&flux)?
            }
            _ => draft.nodal(plain, orders),
        };
        let rough = is_rough(&sloped, orders);
        // The mean of a coefficient that jumps is known only for a slope along the flux.
        let fits = |jet: Orders, axis: usize| lone_axis(jet).is_some_and(|own| own == axis || !rough);
        let fits_a_face = |axis: &usize| jets(&sloped).all(|(_, jet)| jet == Orders::NONE || fits(jet, *axis));
        let axis = lone_axis(orders).filter(fits_a_face);
        // A diffusivity that steps with the field makes the flux between two nodes jump, and the steps chatter.
        if let Some((axis, potential)) = axis.filter(|_| rough).and_then(|axis| Some((axis, potential(&sloped)?))) {
            return Ok(plain + draft.nodal(potential, Orders::along(Variable::Axis(axis), 2)));
        }
        let sloped = match axis {
            Some(axis) if rough || (draft.style == Style::Conservative && !has_constant_coefficients(&sloped)) => {
                draft.face(FaceDraft::Diffusive { axis, flux: sloped })
            }
            _ if orders.variables().any(|variable| jumps_along(&sloped, variable)) => return Err(self.refuse_jump(row)),
            _ => self.expand(&sloped.flux(orders))?,
        };
        Ok(plain + sloped)
    }

    fn refuse_jump(&self, row: usize) -> Diagnostic {
        Diagnostic::at(
            self.rows[row].span.clone(),
            "a coefficient that jumps is supported only in fluxes such as `(k*u)_x` and `(k*u_x)_x`",
        )
        .help("smooth the jump, for example with `tanh`")
    }
}

/// Kirchhoff's `K(u)`, if `flux` is `K'(u)*u_x`.
fn potential(flux: &Expr) -> Option<Expr> {
    let (field, orders) = jets(flux).find(|(_, orders)| *orders != Orders::NONE)?;
    let diffusivity = flux / Expr::field(field, orders);
    let is_own = jets(&diffusivity).all(|jet| jet == (field, Orders::NONE)) && !diffusivity.dependence().space;
    let of_term = |term: &Expr| primitive(term, Symbol::Field(field, Orders::NONE), &|_| false);
    is_own.then(|| monomials(&diffusivity).iter().map(of_term).collect::<Option<Vec<Expr>>>().map(Expr::sum))?
}

fn has_constant_coefficients(flux: &Expr) -> bool {
    let linear = Linear::of(flux, &|symbol| matches!(symbol, Symbol::Field(..)));
    linear.is_some_and(|linear| {
        linear.coefficients.values().all(|value| !value.holds_field() && !value.dependence().space)
    })
}
