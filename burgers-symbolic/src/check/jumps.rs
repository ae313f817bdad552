//! How the pieces of a solution join. A step solves a first-order equation piece by piece at any speed, and so does a
//! kink a second-order one: only the impulse that the joint puts into the equation tells the right ones.
//!
//! The equation is taken as typed, so `(h*u)_t` conserves `h*u`, and `(k*u_x)_x` the flux across a jump in `k`.

use std::collections::{BTreeMap, BTreeSet};

use burgers_ir::MAX_AXES;

use super::{Finding, Subject, Verdict, joints, switches};
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};
use crate::lower::spread_terms;
use crate::model::{Equation, Model, holds_nonlocal, jets};
use crate::sample::{Place, Region};

/// The states are taken 1e-12 of the domain from the joint, and the integral is numerical.
const TOLERANCE: f64 = 1e-6;

/// What is continuous shrinks with the bracket over this many halvings.
const HALVINGS_APART: usize = 16;

type Jet = (usize, Orders);

/// A term `multiplier * (flux)_variable` whose flux switches, which the chain rule would miss.
struct Switching {
    multiplier: Expr,
    flux: Expr,
    variable: Variable,
    /// What the flux is a derivative of, if anything. It must not jump.
    potential: Option<Expr>,
}

/// An equation with all its terms on one side.
struct Balance {
    fluxes: Vec<Switching>,
    /// The derivative of the other terms by each of their jets.
    partials: Vec<(Jet, Expr)>,
}

/// The two sides of `z = 0`, with the solution's jets on each.
struct Sides<'a> {
    /// The derivatives of `z` by the time and each coordinate, per unit of its normal in space.
    slopes: [f64; 1 + MAX_AXES],
    places: [Place; 2],
    jets: BTreeMap<Jet, [f64; 2]>,
    constants: &'a [f64],
}

const VARIABLES: [Variable; 1 + MAX_AXES] = [Variable::Time, Variable::Axis(0), Variable::Axis(1), Variable::Axis(2)];

/// A jet and all that it is a derivative of.
fn ancestors((field, orders): Jet) -> impl Iterator<Item = Jet> {
    let spaces = move |time| {
        let [xs, ys, zs] = orders.space;
        (0..=xs).flat_map(move |x| (0..=ys).flat_map(move |y| (0..=zs).map(move |z| Orders { time, space: [x, y, z] })))
    };
    (0..=orders.time).flat_map(spaces).map(move |orders| (field, orders))
}

/// The expressions at whose zeros the solution or the equation switches.
fn all_joints(residual: &Expr, solution: &[Expr]) -> Vec<Expr> {
    let put_in = |z: Expr| {
        z.expand_fluxes().substitute(|symbol| match symbol {
            Symbol::Field(field, orders) => Some(solution[field].derivative(orders)),
            _ => None,
        })
    };
    let mut found: Vec<Expr> =
        solution.iter().flat_map(joints).chain(switches(residual).into_iter().map(put_in)).take(20).collect();
    found.sort_by_key(Expr::identity);
    found.dedup();
    found
}

pub(super) fn findings(model: &Model, solution: &[Expr], region: &Region) -> Vec<Finding> {
    let finding = |(field, equation): (usize, &Equation)| {
        let (residual, constants) = (model.exact_values(&(&equation.left - &equation.right)), &region.constants);
        if holds_nonlocal(&residual) {
            return None;
        }
        let joints = Some(all_joints(&residual, solution)).filter(|joints| !joints.is_empty())?;
        let balance = Balance::of(&residual)?;
        let needed: BTreeSet<Jet> = balance.jets().flat_map(ancestors).collect();
        let stable: Vec<Expr> = solution.iter().map(Expr::stabilized).collect();
        let formulas: Vec<(Jet, Expr)> = needed.into_iter().map(|jet| (jet, stable[jet.0].derivative(jet.1))).collect();
        let sizes = stable.iter().flat_map(|u| region.scattered(20).map(|place| place.value(u, constants).abs()));
        let (negligible, mut verdicts) = (1e-9 * sizes.fold(0.0, f64::max), Vec::new());
        for z in &joints {
            let gradient = VARIABLES.map(|variable| z.total(variable));
            for brackets in region.crossings_throughout(z) {
                let [wider, tightest] = [HALVINGS_APART, 1].map(|back| brackets[brackets.len() - back]);
                let [wide, tight] =
                    [wider, tightest].map(|[a, b]| (a.value(z, constants) - b.value(z, constants)).abs());
                // Where `z` itself jumps past zero, its gradient is not the joint's normal.
                if tight < 0.5 * wide {
                    let [wider, tightest] =
                        [wider, tightest].map(|places| Sides::new(&gradient, places, &formulas, constants));
                    verdicts.extend(
                        balance.judge(&wider, &tightest, negligible).map(|verdict| (verdict, tightest.places[0])),
                    );
                }
            }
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
    /// `None` if what switches stands too deep inside derivatives.
    fn of(residual: &Expr) -> Option<Self> {
        let switches_inside = |expr: &Expr| matches!(expr.kind(), Kind::Flux(body, _) if !switches(body).is_empty());
        let (mut fluxes, mut rest) = (Vec::new(), Vec::new());
        for term in spread_terms(residual, &|sum| sum.any(switches_inside), &|factor| !factor.any(switches_inside)) {
            let (inner, outer): (Vec<Expr>, Vec<Expr>) =
                term.factors().iter().cloned().partition(|factor| factor.any(switches_inside));
            match inner.iter().map(Expr::kind).collect::<Vec<_>>()[..] {
                [] => rest.push(term.expand_fluxes()),
                [Kind::Flux(body, orders)] if orders.total() <= 2 && !body.any(switches_inside) => {
                    let (body, mut variables) = (body.expand_fluxes(), orders.variables());
                    let (variable, inner) = (variables.next()?, variables.next());
                    let flux = inner.map_or(body.clone(), |inner| body.total(inner));
                    fluxes.push(Switching {
                        multiplier: Expr::product(outer).expand_fluxes(),
                        flux,
                        variable,
                        potential: inner.map(|_| body),
                    });
                }
                _ => return None,
            }
        }
        let rest = Expr::sum(rest);
        let partials = jets(&rest).map(|jet| (jet, rest.partial(Symbol::Field(jet.0, jet.1)))).collect();
        Some(Self { fluxes, partials })
    }

    fn jets(&self) -> impl Iterator<Item = Jet> {
        let parts =
            self.fluxes.iter().flat_map(|term| [&term.multiplier, &term.flux].into_iter().chain(&term.potential));
        self.partials.iter().map(|(jet, _)| *jet).chain(parts.flat_map(jets))
    }

    /// Whether the joint fails, and by how much. `None` if it puts nothing into the equation, or more than can be judged.
    fn judge(&self, wider: &Sides<'_>, tightest: &Sides<'_>, negligible: f64) -> Option<(bool, f64)> {
        let jumps = |[before, after]: [f64; 2], [wide_before, wide_after]: [f64; 2]| {
            let gap = (after - before).abs();
            gap > 0.9 * (wide_after - wide_before).abs() && gap > negligible + 1e-9 * (before.abs() + after.abs())
        };
        // The lowest jet under this one that jumps, and the derivatives across the joint that are then taken of it.
        let origin = |(field, orders): Jet| {
            let (along, mut across): (Vec<_>, Vec<_>) =
                orders.variables().partition(|&variable| tightest.slope(variable) == 0.0);
            let mut lower = along.into_iter().fold(Orders::NONE, |sum, variable| sum + Orders::along(variable, 1));
            while !jumps(tightest.jets[&(field, lower)], wider.jets[&(field, lower)]) {
                lower = lower + Orders::along(across.pop()?, 1);
            }
            Some(((field, lower), across))
        };
        let depth = |jet: Jet| origin(jet).map_or(0, |(_, across)| across.len());
        let deepest = self.partials.iter().map(|(jet, _)| depth(*jet)).fold(1, usize::max);
        let leading: Vec<_> = (self.partials.iter().filter(|(jet, _)| depth(*jet) == deepest))
            .filter_map(|(jet, partial)| Some((origin(*jet)?, partial)))
            .collect();
        let mut factors =
            leading.iter().map(|term| term.1).chain(self.fluxes.iter().flat_map(|term| [&term.multiplier, &term.flux]));
        let mut potentials = self.fluxes.iter().filter_map(|term| term.potential.as_ref());
        if factors.any(|factor| jets(factor).any(|jet| depth(jet) > 0))
            || potentials.any(|potential| jumps(tightest.ends(potential), wider.ends(potential)))
            || (leading.is_empty() && self.fluxes.is_empty())
        {
            return None;
        }
        let imbalance = |sides: &Sides<'_>| {
            let of_jets = leading.iter().map(|((lower, across), partial)| {
                let [before, after] = sides.jets[lower];
                let rise = (after - before) * across.iter().map(|&variable| sides.slope(variable)).product::<f64>();
                (*partial, rise, rise.abs())
            });
            let of_fluxes = self.fluxes.iter().filter(|_| deepest == 1).map(|term| {
                let ([before, after], slope) = (sides.ends(&term.flux), sides.slope(term.variable));
                (&term.multiplier, slope * (after - before), slope.abs() * (before.abs() + after.abs()))
            });
            of_jets.chain(of_fluxes).fold((0.0, 0.0), |(gap, scale), (factor, rise, size)| {
                let [mean, magnitude] = mean_and_magnitude(|share| sides.value(factor, share));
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
    fn new(
        gradient: &[Expr; 1 + MAX_AXES],
        places: [Place; 2],
        formulas: &[(Jet, Expr)],
        constants: &'a [f64],
    ) -> Self {
        let jets = formulas.iter().map(|(jet, formula)| (*jet, places.map(|place| place.value(formula, constants))));
        let [t, x, y, z] = gradient.each_ref().map(|slope| places[0].value(slope, constants));
        let normal = Some(x.hypot(y).hypot(z)).filter(|&length| length > 0.0).unwrap_or(t.abs());
        Self { slopes: [t, x, y, z].map(|slope| slope / normal), places, jets: jets.collect(), constants }
    }

    fn slope(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Time => self.slopes[0],
            Variable::Axis(axis) => self.slopes[1 + axis],
        }
    }

    fn ends(&self, expr: &Expr) -> [f64; 2] {
        [0.0, 1.0].map(|share| self.value(expr, share))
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
}

/// Over [0, 1], by Simpson's rule, which halves its panels around a kink or a step. The magnitude is rough.
fn mean_and_magnitude(function: impl Fn(f64) -> f64) -> [f64; 2] {
    const MOST_PANELS: usize = 2000;
    let at = |share: f64| function(share.clamp(1e-12, 1.0 - 1e-12));
    let magnitude = [0.1, 0.3, 0.5, 0.7, 0.9].map(|share| at(share).abs()).iter().sum::<f64>() / 5.0;
    let (mut panels, mut mean, mut count) = (vec![[0.0, 0.4], [0.4, 1.0]], 0.0, 0);
    while let Some([from, to]) = panels.pop() {
        let ([a, b, c, d, e], width) =
            ([0.0, 0.25, 0.5, 0.75, 1.0].map(|share| at(from + share * (to - from))), to - from);
        let (coarse, fine) = ((a + 4.0 * c + e) / 6.0, (a + 4.0 * (b + d) + 2.0 * c + e) / 12.0);
        count += 1;
        if width * (fine - coarse).abs() > 1e-10 * magnitude && width > 1e-12 && count < MOST_PANELS {
            panels.extend([[from, from + 0.5 * width], [from + 0.5 * width, to]]);
        } else {
            mean += width * fine;
        }
    }
    [mean, magnitude]
}
