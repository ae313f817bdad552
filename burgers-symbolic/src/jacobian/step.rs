//! `M d - (dt/2) J d = (dt/2) (F(t) + F(t + dt))` for the change `d` over one step, with `J` taken at `t + dt`.

use std::collections::BTreeMap;

use burgers_ir::{MAX_AXES, VALUE};

use super::{partials, stencil};
use crate::expr::{Expr, Kind, Names, Orders, Symbol, Variable};
use crate::model::{Equation, Model};
use crate::print::LatexName;
use crate::simplify::{simplify, with_sign_outside};

pub struct Step {
    /// The model's names, then those of the step, the spacings, the changes and the values at neighbouring nodes.
    pub names: Names,
    pub latex_names: BTreeMap<String, LatexName>,
    /// The time step, and then the spacing along each axis.
    pub steps: Vec<Expr>,
    pub rows: Vec<Row>,
    /// Whether a weight reads a field at a neighbouring node.
    pub reads_neighbours: bool,
    fields: usize,
}

pub struct Row {
    /// A field, or the velocity of one that is of second order in time.
    pub unknown: Symbol,
    /// The symbol for its change.
    pub change: Symbol,
    pub left: Expr,
    pub right: Expr,
    pub weights: Vec<Weight>,
}

/// From a node to a neighbour, along each axis.
pub type Offset = [i64; MAX_AXES];

/// The coefficient of one change at one node.
pub struct Weight {
    pub change: Symbol,
    pub offset: Offset,
    pub value: Expr,
}

/// Coefficients by the jet whose change they multiply.
type Operator = Vec<(Symbol, Expr)>;

impl Step {
    /// With central differences of this order. `None` when there is no equation, a field lacks one, or one is
    /// fractional or has no time derivative.
    pub fn new(model: &Model, accuracy: usize) -> Option<Self> {
        let equations = model
            .fields
            .iter()
            .map(|field| field.equation.as_ref().filter(|equation| equation.caputo.is_none() && equation.order > 0));
        let equations: Vec<&Equation> =
            equations.collect::<Option<Vec<_>>>().filter(|equations| !equations.is_empty())?;
        if model.first_nonlocal().is_some() {
            return None;
        }
        let mut step = Self::with_names(model);
        for (field, equation) in equations.into_iter().enumerate() {
            let level = |field: usize, space| Symbol::Field(field, Orders { time: equation.order - 1, space });
            for time in 1..equation.order {
                let [position, velocity] = [time - 1, time].map(|time| Orders::along(Variable::Time, time));
                let (position, velocity) = (Symbol::Field(field, position), Expr::field(field, velocity));
                step.add_row(position, vec![(position, Expr::one())], &velocity, accuracy);
            }
            let mass = equation.mass.iter().map(|term| {
                let time = model.fields[term.field].equation.as_ref().map_or(0, |equation| equation.order - 1);
                (Symbol::Field(term.field, Orders { time, space: term.order }), term.coefficient.clone())
            });
            let own = equation.mass.is_empty().then(|| (level(field, VALUE), Expr::one()));
            step.add_row(level(field, VALUE), mass.chain(own).collect(), &equation.rate, accuracy);
        }
        Some(step)
    }

    fn with_names(model: &Model) -> Self {
        let (names, fields) = (model.names.clone(), model.fields.len());
        let mut step = Self {
            names,
            latex_names: BTreeMap::new(),
            steps: Vec::new(),
            rows: Vec::new(),
            reads_neighbours: false,
            fields,
        };
        let marked = |mark: &str, name: &str| {
            let name = LatexName::new(name);
            LatexName { stem: format!("\\{mark} {}", name.stem), ..name }
        };
        // A spacing `dx` would make `dt/dx` read as a derivative.
        let spacings = model.names.axes.iter().map(|axis| match model.axes.len() {
            1 => ("h".to_owned(), LatexName::new("h")),
            _ => (format!("h{axis}"), LatexName::new(&format!("h_{axis}"))),
        });
        for (name, latex) in [("dt".to_owned(), marked("Delta", "t"))].into_iter().chain(spacings) {
            let name = step.fresh(name, latex);
            step.steps.push(Expr::constant(step.names.constants.len()));
            step.names.constants.push(name);
        }
        for field in &model.names.fields {
            let name = step.fresh(format!("d{field}"), marked("delta", field));
            step.names.fields.push(name);
        }
        step
    }

    /// A name that the problem does not use.
    fn fresh(&mut self, mut name: String, mut latex: LatexName) -> String {
        let lists = [&self.names.constants, &self.names.axes, &self.names.fields, &self.names.functions];
        while lists.iter().any(|names| names.contains(&name)) {
            name.push('1');
            latex = latex.with_subscript("1".into());
        }
        self.latex_names.insert(name.clone(), latex);
        name
    }

    /// The symbol for the change of a jet, and the space derivative that is to be taken of it.
    fn change(&self, jet: Symbol) -> (Symbol, Orders) {
        let Symbol::Field(field, orders) = jet else { return (jet, Orders::NONE) };
        (Symbol::Field(self.fields + field, Orders::along(Variable::Time, orders.time)), Orders::in_space(orders.space))
    }

    fn add_row(&mut self, unknown: Symbol, mass: Operator, rate: &Expr, accuracy: usize) {
        let dt = self.steps[0].clone();
        let half_step = &dt / Expr::integer(2);
        let later = |expr: &Expr| expr.replace(Symbol::Time, &(Expr::time() + &dt));
        let pointwise = rate.expand_fluxes();
        let applied = |(jet, coefficient): (Symbol, Expr)| {
            let (change, orders) = self.change(jet);
            with_sign_outside(simplify(&coefficient)) * Expr::symbol(change).flux(orders)
        };
        let left = Expr::sum(mass.iter().cloned().map(applied))
            - &half_step * with_sign_outside(Expr::sum(partials(&later(&pointwise)).map(applied)));
        let right = if pointwise.dependence().time {
            &half_step * Expr::sum([later(&pointwise), pointwise])
        } else {
            &dt * pointwise
        };
        let mut weights = BTreeMap::new();
        for (jet, coefficient) in mass {
            self.spread(&mut weights, jet, accuracy, |_, _| coefficient.clone());
        }
        self.spread_rate(&mut weights, &later(rate), &-half_step, accuracy);
        let weights =
            weights.into_iter().map(|((change, offset), terms)| Weight { change, offset, value: Expr::sum(terms) });
        let weights = weights.filter(|weight| !weight.value.is_zero()).collect();
        self.rows.push(Row { unknown, change: self.change(unknown).0, left, right, weights });
    }

    /// A flux of the fields alone is differenced as written, so its derivative is taken at each neighbour.
    fn spread_rate(&mut self, weights: &mut Weights, rate: &Expr, factor: &Expr, accuracy: usize) {
        // Stand-ins count down from the end, clear of every name.
        let (mut fluxes, stand_in) = (Vec::new(), |index: usize| usize::MAX - index);
        let plain = |symbol: &Symbol| !matches!(symbol, Symbol::Field(_, orders) if *orders != Orders::NONE);
        let rate = rate.rewrite(|node| match node.kind() {
            Kind::Flux(body, orders) if !body.holds_flux() && body.symbols().iter().all(plain) => {
                fluxes.push((body.clone(), *orders));
                Some(Expr::field(stand_in(fluxes.len() - 1), Orders::NONE))
            }
            Kind::Flux(..) => Some(node.expand_fluxes()),
            _ => None,
        });
        let flux_of = |symbol| if let Symbol::Field(index, _) = symbol { fluxes.get(stand_in(index)) } else { None };
        for (jet, slope) in partials(&rate) {
            let slope =
                factor * simplify(&slope).substitute(|symbol| flux_of(symbol).map(|(body, orders)| body.flux(*orders)));
            let Some((body, orders)) = flux_of(jet) else {
                self.spread(weights, jet, accuracy, |_, _| slope.clone());
                continue;
            };
            for (field, speed) in partials(body) {
                let jet = Expr::symbol(field).flux(*orders).as_symbol().unwrap_or(field);
                self.spread(weights, jet, accuracy, |step, offset| {
                    &slope * step.at_neighbour(&simplify(&speed), offset)
                });
            }
        }
    }

    /// Adds `coefficient(offset)` times the stencil of a jet.
    fn spread(
        &mut self,
        weights: &mut Weights,
        jet: Symbol,
        accuracy: usize,
        coefficient: impl Fn(&mut Self, Offset) -> Expr,
    ) {
        let (change, orders) = self.change(jet);
        let spacing =
            Expr::product(self.steps[1..].iter().zip(orders.space).map(|(step, count)| step.powi(count as i64)));
        let [first, second, third] = orders.space.map(|count| stencil::central(count, accuracy));
        for ((i, a), (j, b)) in first.iter().flat_map(|one| second.iter().map(move |other| (one, other))) {
            for (k, c) in &third {
                let term = Expr::number(a * b * c) * coefficient(self, [*i, *j, *k]) / &spacing;
                weights.entry((change, [*i, *j, *k])).or_default().push(term);
            }
        }
    }

    fn at_neighbour(&mut self, expr: &Expr, offset: Offset) -> Expr {
        expr.substitute(|symbol| match symbol {
            Symbol::Coordinate(axis) => {
                Some(Expr::symbol(symbol) + Expr::integer(offset[axis]) * &self.steps[1 + axis])
            }
            Symbol::Field(field, _) if offset != Offset::default() => Some(self.neighbour(field, offset)),
            _ => None,
        })
    }

    /// `u_ip1` for `u[i+1]`.
    fn neighbour(&mut self, field: usize, offset: Offset) -> Expr {
        let (name, node) = (self.names.field(field).into_owned(), self.node(offset));
        let spelled = format!("{name}_{}", node.replace('+', "p").replace('-', "m").replace(',', "_"));
        self.reads_neighbours = true;
        let index = self.names.fields.iter().position(|known| *known == spelled).unwrap_or_else(|| {
            self.latex_names.insert(spelled.clone(), LatexName::new(&name).with_subscript(node));
            self.names.fields.push(spelled);
            self.names.fields.len() - 1
        });
        Expr::field(index, Orders::NONE)
    }

    /// `i-1`, or `i,j+1` in two dimensions.
    pub fn node(&self, offset: Offset) -> String {
        let index =
            |(letter, step): (&str, i64)| if step == 0 { letter.to_owned() } else { format!("{letter}{step:+}") };
        ["i", "j", "k"].into_iter().zip(offset).take(self.names.axes.len()).map(index).collect::<Vec<_>>().join(",")
    }
}

type Weights = BTreeMap<(Symbol, Offset), Vec<Expr>>;
