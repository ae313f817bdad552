//! How the pieces of a solution join. A step solves a first-order equation piece by piece at any speed, and so does a
//! kink a second-order one: only the impulse that the joint puts into the equation tells the right ones.
//!
//! The equation is taken as typed, so `(h*u)_t` conserves `h*u`, and `(k*u_x)_x` the flux across a jump in `k`.

use std::collections::{BTreeMap, BTreeSet};

use super::{Finding, Subject, Verdict, joints, switches};
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};
use crate::lower::spread_terms;
use crate::model::{Equation, Model, jets};
use crate::sample::{Place, Region};

/// The states are taken 1e-12 of the domain from the joint, and the integral is numerical.
const TOLERANCE: f64 = 1e-6;

const PANELS: usize = 200;

/// What is continuous shrinks with the bracket over this many halvings.
const HALVINGS_APART: usize = 16;

type Jet = (usize, Orders);

/// An equation as `rest + Σ multiplier * (flux)_variable = 0`.
struct Balance {
    /// Those whose coefficients switch, which the chain rule would miss.
    fluxes: Vec<(Expr, Expr, Variable)>,
    /// The derivative of the rest by each of its jets.
    partials: Vec<(Jet, Expr)>,
}

/// The two sides of `z = 0`, with the solution's jets on each.
struct Sides<'a> {
    z: &'a Expr,
    places: [Place; 2],
    jets: BTreeMap<Jet, [f64; 2]>,
    constants: &'a [f64],
}

/// The switches in an equation that do not depend on the solution.
fn given_switches(expr: &Expr) -> Vec<Expr> {
    switches(expr).into_iter().filter(|z| !z.holds_field()).collect()
}

/// A jet and those below it, from the field itself up.
fn ancestry((field, orders): Jet) -> impl Iterator<Item = Jet> {
    let above = orders.variables().scan(Orders::NONE, |reached, variable| {
        *reached = *reached + Orders::along(variable, 1);
        Some(*reached)
    });
    std::iter::once(Orders::NONE).chain(above).map(move |orders| (field, orders))
}

pub(super) fn findings(model: &Model, solution: &[Expr], region: &Region) -> Vec<Finding> {
    let finding = |(field, equation): (usize, &Equation)| {
        let residual = model.exact_values(&(&equation.left - &equation.right));
        let mut joints: Vec<Expr> = solution.iter().flat_map(joints).collect();
        joints.extend(given_switches(&residual));
        joints.sort_by_key(Expr::identity);
        joints.dedup();
        joints.first()?;
        let balance = Balance::of(&residual)?;
        let needed: BTreeSet<Jet> = jets(&residual.expand_fluxes()).chain(balance.jets()).flat_map(ancestry).collect();
        let formulas: Vec<(Jet, Expr)> =
            needed.into_iter().map(|jet| (jet, solution[jet.0].derivative(jet.1))).collect();
        let sizes =
            solution.iter().flat_map(|u| region.scattered(20).map(|place| place.value(u, &region.constants).abs()));
        let negligible = 1e-9 * sizes.fold(0.0, f64::max);
        let mut verdicts = Vec::new();
        for (z, brackets) in joints.iter().take(20).flat_map(|z| region.crossings(z).map(move |brackets| (z, brackets)))
        {
            let [wider, tightest] = [HALVINGS_APART, 1]
                .map(|back| Sides::new(z, brackets[brackets.len() - back], &formulas, &region.constants));
            verdicts.extend(balance.judge(&wider, &tightest, negligible).map(|verdict| (verdict, tightest.places[0])));
        }
        let &((fails, largest), place) =
            verdicts.iter().max_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        Some(Finding {
            subject: Subject::Jump,
            field,
            what: format!("the jump condition for {}", model.names.field(field)),
            span: equation.span.clone(),
            verdict: if fails { Verdict::Fails } else { Verdict::Sampled(verdicts.len()) },
            largest,
            at: if fails { region.coordinates(&place) } else { Vec::new() },
            residual: None,
        })
    };
    model.equations().filter_map(finding).collect()
}

impl Balance {
    /// `None` if a switching coefficient stands under more than one derivative.
    fn of(residual: &Expr) -> Option<Self> {
        let switches_inside =
            |expr: &Expr| matches!(expr.kind(), Kind::Flux(body, _) if !given_switches(body).is_empty());
        let (mut fluxes, mut rest) = (Vec::new(), Vec::new());
        for term in spread_terms(residual, &|sum| sum.any(switches_inside), &|factor| !factor.any(switches_inside)) {
            let (inner, outer): (Vec<Expr>, Vec<Expr>) =
                term.factors().iter().cloned().partition(|factor| factor.any(switches_inside));
            match inner.iter().map(Expr::kind).collect::<Vec<_>>()[..] {
                [] => rest.push(term.expand_fluxes()),
                [Kind::Flux(body, orders)] if orders.total() == 1 && !body.any(switches_inside) => {
                    fluxes.push((
                        Expr::product(outer).expand_fluxes(),
                        body.expand_fluxes(),
                        orders.variables().next()?,
                    ));
                }
                _ => return None,
            }
        }
        let rest = Expr::sum(rest);
        let partials = jets(&rest).map(|jet| (jet, rest.partial(Symbol::Field(jet.0, jet.1)))).collect();
        Some(Self { fluxes, partials })
    }

    fn jets(&self) -> impl Iterator<Item = Jet> {
        let in_fluxes = self.fluxes.iter().flat_map(|(multiplier, flux, _)| jets(multiplier).chain(jets(flux)));
        self.partials.iter().map(|(jet, _)| *jet).chain(in_fluxes)
    }

    /// Whether the joint fails, and by how much. `None` if it puts nothing into the equation, or more than can be judged.
    fn judge(&self, wider: &Sides<'_>, tightest: &Sides<'_>, negligible: f64) -> Option<(bool, f64)> {
        let jumps = |jet: &Jet| {
            let ([before, after], gap) = (tightest.jets[jet], tightest.rise(*jet).abs());
            gap > 0.9 * wider.rise(*jet).abs() && gap > negligible + 1e-9 * (before.abs() + after.abs())
        };
        // The lowest jet under this one that jumps, and how many derivatives are then taken of that jump.
        let origin = |jet: Jet| ancestry(jet).find(jumps).map(|lower| (lower, jet.1.total() - lower.1.total()));
        let is_impulse = |jet: Jet| origin(jet).is_some_and(|(_, depth)| depth > 0);
        let deepest = self.partials.iter().filter_map(|(jet, _)| Some(origin(*jet)?.1)).max().unwrap_or(0).max(1);
        let leading: Vec<(Jet, Jet, &Expr)> = (self.partials.iter())
            .filter_map(|(jet, partial)| Some((*jet, origin(*jet).filter(|(_, depth)| *depth == deepest)?.0, partial)))
            .collect();
        let mut factors = leading.iter().map(|term| term.2).chain(self.fluxes.iter().flat_map(|(a, b, _)| [a, b]));
        if factors.any(|factor| jets(factor).any(is_impulse)) || (leading.is_empty() && self.fluxes.is_empty()) {
            return None;
        }
        let imbalance = |sides: &Sides<'_>| {
            let of_jets = leading.iter().map(|&(jet, lower, partial)| {
                let slopes: f64 =
                    jet.1.variables().skip(lower.1.total()).map(|variable| sides.slope(variable)).product();
                (partial, slopes * sides.rise(lower), (slopes * sides.rise(lower)).abs())
            });
            let of_fluxes = self.fluxes.iter().filter(|_| deepest == 1).map(|(multiplier, flux, variable)| {
                let ([before, after], slope) =
                    ([0.0, 1.0].map(|share| sides.value(flux, share)), sides.slope(*variable));
                (multiplier, slope * (after - before), slope.abs() * (before.abs() + after.abs()))
            });
            of_jets.chain(of_fluxes).fold((0.0, 0.0), |(gap, scale), (factor, rise, size)| {
                let [mean, magnitude] = sides.means(factor);
                (gap + rise * mean, scale + size * magnitude)
            })
        };
        let (gap, scale): (f64, f64) = imbalance(tightest);
        let fails = gap.abs() > TOLERANCE * scale && gap.abs() > 0.9 * imbalance(wider).0.abs();
        // Below the derivative of an impulse there are further conditions.
        (gap.is_finite() && (fails || deepest == 1)).then_some((fails, gap.abs()))
    }
}

impl<'a> Sides<'a> {
    fn new(z: &'a Expr, places: [Place; 2], formulas: &[(Jet, Expr)], constants: &'a [f64]) -> Self {
        let jets = formulas.iter().map(|(jet, formula)| (*jet, places.map(|place| place.value(formula, constants))));
        Self { z, places, jets: jets.collect(), constants }
    }

    fn rise(&self, jet: Jet) -> f64 {
        self.jets[&jet][1] - self.jets[&jet][0]
    }

    /// Of `z`, per unit of its normal in space.
    fn slope(&self, variable: Variable) -> f64 {
        let slope = |variable: Variable| self.places[0].value(&self.z.total(variable), self.constants);
        let normal = slope(Variable::Axis(0)).hypot(slope(Variable::Axis(1)));
        slope(variable) / if normal > 0.0 { normal } else { slope(Variable::Time).abs() }
    }

    /// A share of the way along the straight path between the two states.
    fn value(&self, expr: &Expr, share: f64) -> f64 {
        expr.evaluate(|symbol| match symbol {
            Symbol::Field(field, orders) => {
                let [before, after] = self.jets[&(field, orders)];
                (1.0 - share) * before + share * after
            }
            other => self.places[usize::from(share > 0.5)].symbol(other, self.constants),
        })
    }

    /// Of a formula and of its magnitude along that path, by two-point Gauss rules.
    fn means(&self, expr: &Expr) -> [f64; 2] {
        let nodes = (0..PANELS).flat_map(|panel| [-1.0, 1.0].map(|side| panel as f64 + 0.5 + side / 12f64.sqrt()));
        let values = nodes.map(|node| self.value(expr, node / PANELS as f64) / (2 * PANELS) as f64);
        values.fold([0.0; 2], |[mean, magnitude], value| [mean + value, magnitude + value.abs()])
    }
}
