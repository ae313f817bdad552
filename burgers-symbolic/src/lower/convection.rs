//! Finds the part of an equation that is the first derivative of a flux, whether or not it was typed as one.

use std::collections::BTreeMap;

use super::forms::{holds_derivative, holds_rough_flux, lone_axis, split_body, spread_terms};
use super::primitive::{monomials, primitive};
use super::system::{Lowered, System};
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};
use crate::model::jets;

/// The term `multiplier * (flux)_axis`. Constant factors are in the flux, which holds no derivative.
#[derive(Clone)]
pub(super) struct Transport {
    pub axis: usize,
    /// A function of time and place.
    pub multiplier: Expr,
    pub flux: Expr,
}

/// What shares one axis and one multiplier.
#[derive(Default)]
struct Group {
    fluxes: Vec<Expr>,
    /// The terms `coefficient * field_x`.
    slopes: Vec<(usize, Expr)>,
}

type Groups = BTreeMap<(usize, Expr), Group>;

fn is_first_order(node: &Expr) -> bool {
    matches!(node.kind(), Kind::Flux(_, orders) | Kind::Symbol(Symbol::Field(_, orders)) if orders.total() == 1)
}

/// The factors that change with time or place but hold no field, and the others.
fn split_multiplier(term: &Expr) -> (Expr, Expr) {
    let (outside, inside): (Vec<Expr>, Vec<Expr>) =
        term.factors().iter().cloned().partition(|factor| !factor.holds_field() && !factor.is_constant());
    (Expr::product(outside), Expr::product(inside))
}

impl System<'_> {
    /// The transports in `rate`, and what is left of it.
    pub fn convection(&mut self, rate: &Expr) -> Lowered<(Vec<Transport>, Expr)> {
        let (mut groups, mut rest) = (Groups::new(), Vec::new());
        self.charge(|budget| budget.passes(rate, 2, Expr::holds_field))?;
        self.gather(rate, &mut groups, &mut rest)?;
        let mut transports = Vec::new();
        for ((axis, multiplier), mut group) in groups {
            // Upwinding serves `m(x)*u_x` as well as a flux does, and wherever `m` changes sign.
            let is_linear =
                group.fluxes.is_empty() && group.slopes.iter().all(|(_, coefficient)| coefficient.is_constant());
            if multiplier.is_one() || !is_linear {
                self.integrate(&mut group)?;
            }
            let along = Orders::along(Variable::Axis(axis), 1);
            rest.extend(group.slopes.into_iter().map(|(field, coefficient)| {
                Expr::product([coefficient, multiplier.clone(), Expr::field(field, along)])
            }));
            let flux =
                Expr::sum(group.fluxes.iter().flat_map(|flux| spread_terms(flux, &|_| true, &Expr::is_constant)));
            transports.extend((!flux.is_zero()).then_some(Transport { axis, multiplier, flux }));
        }
        Ok((transports, Expr::sum(rest)))
    }

    fn gather(&mut self, expr: &Expr, groups: &mut Groups, rest: &mut Vec<Expr>) -> Lowered<()> {
        for term in spread_terms(expr, &|bracket| bracket.any(is_first_order), &|factor| !holds_derivative(factor)) {
            let (derivatives, others): (Vec<Expr>, Vec<Expr>) =
                term.factors().iter().cloned().partition(holds_derivative);
            let [derivative] = derivatives.as_slice() else {
                rest.push(term);
                continue;
            };
            let coefficient = Expr::product(others);
            match derivative.kind() {
                Kind::Symbol(Symbol::Field(field, orders)) if is_first_order(derivative) => {
                    let axis = lone_axis(*orders).expect("the derivative is of first order");
                    for (multiplier, coefficient) in monomials(&coefficient).iter().map(split_multiplier) {
                        groups.entry((axis, multiplier)).or_default().slopes.push((*field, coefficient));
                    }
                }
                Kind::Flux(body, orders) if is_first_order(derivative) && !holds_rough_flux(body) => {
                    let (plain, sloped) = split_body(body);
                    rest.push(&coefficient * sloped.flux(*orders));
                    let flux = plain.flux(*orders);
                    match lone_axis(*orders) {
                        Some(axis) if plain.holds_field() && !coefficient.holds_field() => {
                            let (multiplier, scale) = split_multiplier(&coefficient);
                            groups.entry((axis, multiplier)).or_default().fluxes.push(scale * plain);
                        }
                        _ if holds_rough_flux(&flux) => rest.push(coefficient * flux),
                        _ => {
                            let expanded = coefficient * self.expand(&flux)?;
                            self.gather(&expanded, groups, rest)?;
                        }
                    }
                }
                _ => rest.push(term),
            }
        }
        Ok(())
    }

    /// The function with these derivatives by the fields, if there is one and it can be found.
    pub fn potential_of(&mut self, slopes: Vec<(usize, Expr)>) -> Lowered<Option<Expr>> {
        let mut group = Group { fluxes: Vec::new(), slopes };
        self.integrate(&mut group)?;
        Ok(group.slopes.is_empty().then(|| Expr::sum(group.fluxes)))
    }

    /// Moves to the fluxes each set of slopes that makes an exact differential.
    fn integrate(&mut self, group: &mut Group) -> Lowered<()> {
        let values = self.model.values();
        let is_nonzero = |constant: &Expr| constant.evaluate_constant(&values) != 0.0;
        let mut by_field: BTreeMap<usize, Vec<Expr>> = BTreeMap::new();
        group.slopes.drain(..).for_each(|(field, coefficient)| by_field.entry(field).or_default().push(coefficient));
        let collected = by_field.into_iter().map(|(field, terms)| (field, Expr::sum(terms)));
        let mut pending: Vec<(usize, Expr)> = collected
            .flat_map(|(field, sum)| sum.terms().iter().map(|term| (field, term.clone())).collect::<Vec<_>>())
            .collect();
        while let Some((field, coefficient)) = pending.pop() {
            self.charge(|budget| {
                budget.passes(&coefficient, 4, Expr::holds_field).and(budget.spend(pending.len() as u64 / 16))
            })?;
            let is_autonomous = !coefficient.dependence().space;
            let flux = is_autonomous
                .then(|| primitive(&coefficient, Symbol::Field(field, Orders::NONE), &is_nonzero))
                .flatten();
            let flux = flux.filter(|flux| !flux.is_singular());
            let partners = flux.iter().flat_map(|flux| partner_terms(flux, field)).collect::<Vec<_>>();
            match flux
                .filter(|_| partners.iter().all(|partner| pending.contains(partner) || group.slopes.contains(partner)))
            {
                Some(flux) => {
                    [&mut pending, &mut group.slopes]
                        .into_iter()
                        .for_each(|slopes| slopes.retain(|slope| !partners.contains(slope)));
                    group.fluxes.push(flux);
                }
                None => group.slopes.push((field, coefficient)),
            }
        }
        Ok(())
    }
}

/// The terms of the differential of `flux` that belong to fields other than `own`.
fn partner_terms(flux: &Expr, own: usize) -> Vec<(usize, Expr)> {
    let of_field = |field: usize| {
        let sum = Expr::sum(monomials(&flux.partial(Symbol::Field(field, Orders::NONE))));
        sum.terms().iter().map(|term| (field, term.clone())).collect::<Vec<_>>()
    };
    jets(flux).map(|(field, _)| field).filter(|field| *field != own).flat_map(of_field).collect()
}
