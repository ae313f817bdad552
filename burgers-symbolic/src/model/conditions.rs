//! Ranges, initial data, wall conditions and exact solutions.

use burgers_grammar::Span;
use burgers_ir::VALUE;

use super::equations::{Linear, Sides, holds_caputo, jets};
use super::errors::{Read, Reported};
use super::hints::{MARCHING, RANGE_FORM};
use super::outline::{Equality, Outline};
use super::places::Place;
use super::reader::Reader;
use super::{Assumption, Exact, Formula, Model, Range, WallCondition};
use crate::expr::{Expr, Orders, Symbol, Variable};

impl Reader<'_> {
    pub fn read_domain(&mut self, outline: &Outline<'_>, model: &mut Model) {
        for line in &outline.ranges {
            let (Some(variable), [Some(lower), Some(upper)]) = (self.scope.variable(line.name), line.ends) else {
                continue;
            };
            let ends = [self.sum(lower), self.sum(upper)];
            let [Ok(lower), Ok(upper)] = ends else { continue };
            _ = self.add_range(variable, Range { ends: [lower, upper], span: line.span.clone() }, model);
        }
        for line in &outline.ranges {
            if let [Some(start), None] = line.ends
                && let Ok(start) = self.sum(start)
                && !model.time.as_ref().is_some_and(|time| self.constants.is_same(&time.ends[0], &start))
            {
                let start = start.brief(&self.scope.names);
                _ = self.errors.fail::<()>(
                    &line.span,
                    "this range of `t` has no end",
                    format!("write `t in [{start}, 1]` with the last time that you want"),
                );
            }
        }
        model.start = model.time.as_ref().map_or_else(Expr::zero, |time| time.ends[0].clone());
        for (names, span) in &outline.periodic {
            if names.iter().any(|name| name.text == "t") || model.axes.is_empty() {
                _ = self.errors.fail::<()>(
                    span,
                    "only a space coordinate can be periodic",
                    format!("write `periodic x`; {MARCHING}"),
                );
            }
            for (axis, name) in model.axes.iter_mut().zip(&self.scope.names.axes) {
                axis.periodic |= names.is_empty() || names.iter().any(|given| given.text == *name);
            }
        }
    }

    fn add_range(&mut self, variable: Variable, range: Range, model: &mut Model) -> Read<()> {
        let (name, span) = (self.scope.names.variable(variable).to_owned(), &range.span.clone());
        if !range.ends.iter().all(Expr::is_constant) {
            return self.errors.fail(
                span,
                format!("the ends of the range of `{name}` must be constants"),
                "domains are fixed intervals and rectangles",
            );
        }
        let [lower, upper] = range.ends.each_ref().map(|end| self.constants.value_of(end));
        if !(lower < upper && (upper - lower).is_finite()) {
            let message = format!("the range of `{name}` must increase, but it runs from {lower:?} to {upper:?}");
            return self.errors.fail(span, message, "put the smaller end first");
        }
        let slot = match variable {
            Variable::Time => &mut model.time,
            Variable::Axis(axis) => &mut model.axes[axis].range,
        };
        if slot.get_or_insert_with(|| range.clone()).ends != range.ends {
            return self.errors.fail(
                span,
                format!("`{name}` has two different ranges"),
                "keep one; piecewise data are written `if(x < 0.5, a, b)`",
            );
        }
        Ok(())
    }

    /// Notes that `typed` must stay equal to `wanted` when parameters change.
    pub fn assume(&self, typed: &Expr, wanted: &Expr, what: &str, span: &Span, model: &mut Model) {
        let difference = self.constants.resolve(&(typed - wanted));
        if difference.symbols().iter().any(|symbol| matches!(symbol, Symbol::Constant(_))) {
            let [given, end] = [typed, wanted].map(|side| side.brief(&self.scope.names));
            let message =
                format!("with these parameters, {what} = {given} no longer lies at the end {end} of the range");
            model.assumptions.push(Assumption { sides: [typed.clone(), wanted.clone()], message, span: span.clone() });
        }
    }

    /// A statement whose fields are taken at `places`, of which one at least is fixed.
    pub fn add_condition(&mut self, sides: &Sides, places: &[(Place, Span)], model: &mut Model) -> Read<()> {
        let fixed = |(place, span): &(Place, Span)| match place {
            Place::At(variable, at) => Some((*variable, at.clone(), span.clone())),
            Place::Everywhere => None,
        };
        let (variable, at, span) = places.iter().find_map(fixed).ok_or(Reported)?;
        let is_elsewhere = |place: &&(Place, Span)| {
            fixed(place).is_none_or(|other| other.0 != variable || !self.constants.is_same(&other.1, &at))
        };
        if let Some(other) = places.iter().find(is_elsewhere) {
            let message = format!("`{}` and `{}` are at different places", self.typed(&span), self.typed(&other.1));
            let help = match (variable, &other.0) {
                (Variable::Axis(_), Place::At(second, _)) if *second == variable => {
                    format!(
                        "start a condition with its own wall; a period is written `periodic {}`",
                        self.scope.names.variable(variable)
                    )
                }
                _ => "give each field its place, and start with the one at the wall".into(),
            };
            return self.errors.fail(&sides.span, message, help);
        }
        if holds_caputo(&sides.left) || holds_caputo(&sides.right) {
            return self.errors.fail(
                &sides.span,
                "`caputo` cannot stand in a condition",
                "it belongs in the equation: `caputo(u, alpha) = ...`",
            );
        }
        let (left, right) =
            self.charge(&sides.span, |budget| Ok((budget.expand(&sides.left)?, budget.expand(&sides.right)?)))?;
        let sides = Sides { left, right, span: sides.span.clone() };
        match variable {
            Variable::Time => self.add_initial(&sides, &at, &span, model),
            Variable::Axis(axis) => self.add_wall(&sides, axis, &at, &span, model),
        }
    }

    fn add_initial(&mut self, sides: &Sides, at: &Expr, place: &Span, model: &mut Model) -> Read<()> {
        self.check_local(&[&sides.left, &sides.right], &sides.span)?;
        let is_first = model.fields.iter().all(|field| field.initial.iter().all(Option::is_none));
        if model.time.is_none() && is_first {
            model.start = at.clone();
        }
        if !self.constants.is_same(at, &model.start) {
            let [at, start] = [at, &model.start].map(|time| time.brief(&self.scope.names));
            let t = self.scope.names.variable(Variable::Time);
            let help =
                format!("give them at {t} = {start}, or let the range start at {at}; {}", self.scope.places_help("u"));
            return self.errors.fail(
                place,
                format!("these data are at {t} = {at}, but the problem starts at {t} = {start}"),
                help,
            );
        }
        self.assume(at, &model.start.clone(), "the initial time t", place, model);
        let Some((field, orders, value)) = solved_for_one_jet(sides).filter(|(_, orders, _)| orders.space == VALUE)
        else {
            return self.errors.fail(&sides.span, "initial data must give a field itself", self.scope.places_help("u"));
        };
        let name = self.scope.names.symbol(Symbol::Field(field, orders));
        let order = model.fields[field].equation.as_ref().map_or(2, |equation| equation.order);
        if order == 0 && orders.time == 0 {
            return self.set_guess(field, Formula { value, span: sides.span.clone() }, model);
        }
        if orders.time >= order {
            return self.errors.fail(
                &sides.span,
                format!("`{name}` takes no initial data, since the equation gives it"),
                "remove this line",
            );
        }
        if model.fields[field].initial[orders.time].replace(Formula { value, span: sides.span.clone() }).is_some() {
            return self.errors.fail(
                &sides.span,
                format!("`{name}` has initial data twice"),
                "keep one; piecewise data are written `if(x < 0.5, a, b)`",
            );
        }
        Ok(())
    }

    fn add_wall(&mut self, sides: &Sides, axis: usize, at: &Expr, place: &Span, model: &mut Model) -> Read<()> {
        let name = self.scope.names.axes[axis].clone();
        let Some(range) = model.axes[axis].range.clone() else {
            if model.bare && !model.axes[axis].periodic && (&sides.left - &sides.right).holds_field() {
                let [left, right] = [&sides.left, &sides.right].map(|part| part.replace(Symbol::Coordinate(axis), at));
                model
                    .unranged
                    .push((at.clone(), WallCondition { axis, side: 0, left, right, span: sides.span.clone() }));
                return Ok(());
            }
            return if self.errors.suppressed.insert(name.clone()) {
                self.errors.fail(place, format!("`{name}` has no range, so it has no walls"), RANGE_FORM)
            } else {
                Err(Reported)
            };
        };
        if model.axes[axis].periodic {
            return self.errors.fail(
                &sides.span,
                format!("`{name}` is periodic, so it has no walls"),
                format!("remove this condition, or remove `periodic {name}`"),
            );
        }
        let Some(side) = range.ends.iter().position(|end| self.constants.is_same(end, at)) else {
            let [at, lower, upper] = [at, &range.ends[0], &range.ends[1]].map(|position| self.shown(position));
            let help = format!(
                "the walls are {name} = {lower} and {name} = {upper}; conditions at inner points are not supported"
            );
            return self.errors.fail(place, format!("{name} = {at} is not a wall"), help);
        };
        self.assume(at, &range.ends[side], &format!("the condition at {name}"), place, model);
        let [left, right] =
            [&sides.left, &sides.right].map(|part| part.replace(Symbol::Coordinate(axis), &range.ends[side]));
        let residual = &left - &right;
        self.check_order(&residual, &sides.span)?;
        // A flux such as `x*(1 - x)*u` is zero at the wall by itself.
        if residual.is_zero() && (&sides.left - &sides.right).holds_field() {
            return Ok(());
        }
        if !residual.holds_field() || residual.is_singular() {
            let fault = if residual.is_singular() { "is undefined" } else { "says nothing about any field" };
            return self.errors.fail(
                &sides.span,
                format!("this condition {fault} at {name} = {}", self.shown(at)),
                "check its terms at the wall",
            );
        }
        let jets_of = |condition: &WallCondition| jets(&(&condition.left - &condition.right)).collect::<Vec<_>>();
        let condition = WallCondition { axis, side, left, right, span: sides.span.clone() };
        let own = jets_of(&condition);
        let repeats = |other: &WallCondition| {
            (&other.left - &other.right) == residual || (own.len() == 1 && jets_of(other) == own)
        };
        let here: Vec<&WallCondition> =
            model.conditions.iter().filter(|other| (other.axis, other.side) == (axis, side)).collect();
        if here.len() >= super::budget::MAX_ORDER * model.fields.len() || here.into_iter().any(repeats) {
            let message = format!(
                "`{}` already has a condition at {name} = {}",
                self.scope.names.symbol(Symbol::Field(own[0].0, own[0].1)),
                self.shown(at)
            );
            return self.errors.fail(
                &sides.span,
                message,
                format!("remove one, or move it to the other wall, {name} = {}", self.shown(&range.ends[1 - side])),
            );
        }
        model.conditions.push(condition);
        Ok(())
    }

    /// `L (2)` for a position that is not a plain number.
    fn shown(&self, position: &Expr) -> String {
        let text = super::echo::show(position, &self.scope.names);
        if position.as_number().is_some() { text } else { format!("{text} ({})", self.constants.value_of(position)) }
    }

    pub fn add_exact(&mut self, line: &Equality<'_>, model: &mut Model) -> Read<()> {
        self.context.places.clear();
        let span = line.span.clone();
        let left = self.sum(line.left)?;
        let is_cole_hopf = line.right.as_name() == Some("cole_hopf") && !self.scope.defines("cole_hopf");
        let right = if is_cole_hopf { Expr::zero() } else { self.sum(line.right)? };
        for Sides { left, right, span } in self.real_statements(Sides { left, right, span })? {
            self.check_local(&[&left, &right], &span)?;
            let Some(Symbol::Field(field, Orders::NONE)) = left.as_symbol() else {
                return self.errors.fail(
                    &line.left.span,
                    "`exact` takes a field and its formula",
                    "write it as `exact u = exp(-t)*sin(x)`",
                );
            };
            let exact = match is_cole_hopf {
                true => self.cole_hopf(span.clone(), model)?,
                false => Exact::Formula(Formula {
                    value: self.charge(&span, |budget| budget.expand(&right))?,
                    span: span.clone(),
                }),
            };
            self.set_exact(field, exact, span, model)?;
        }
        Ok(())
    }

    fn set_exact(&mut self, field: usize, exact: Exact, span: Span, model: &mut Model) -> Read<()> {
        if self.context.places.iter().any(|(place, _)| *place != Place::Everywhere) {
            return self.errors.fail(
                &span,
                "an exact solution holds everywhere, not at one place",
                "write it as `exact u = exp(-t)*sin(x)`",
            );
        }
        if model.fields[field].exact.replace(exact).is_some() {
            return self.errors.fail(
                &span,
                format!("`{}` has two exact solutions", self.scope.names.fields[field]),
                "keep one",
            );
        }
        Ok(())
    }

    fn cole_hopf(&mut self, span: Span, model: &Model) -> Read<Exact> {
        let equation = model.fields[0].equation.as_ref().ok_or(Reported)?;
        let is_plain = model.fields.len() == 1
            && model.axes.len() == 1
            && equation.order == 1
            && equation.mass.is_empty()
            && equation.caputo.is_none();
        match burgers_coefficients(&equation.pointwise).filter(|_| is_plain) {
            Some([a, nu]) => Ok(Exact::ColeHopf { a, nu, span }),
            None => self.errors.fail(
                &span,
                "`cole_hopf` solves only the viscous Burgers equation",
                "the equation must be `u_t + a*u*u_x = nu*u_xx` with constant `a` and `nu`",
            ),
        }
    }

    /// Data may be given through other data: `u_t(x, 0) = -u_x(x, 0)`, `exact v = 2*u`.
    pub fn close_data(&mut self, model: &mut Model) {
        for field in 0..model.fields.len() {
            if let Some(formula) = model.exact_formula(field).cloned() {
                let closed =
                    self.closed(formula, &|field, orders| Some((model.exact_formula(field)?.value.clone(), orders)));
                model.fields[field].exact = closed.ok().map(Exact::Formula);
            }
        }
        let count = model.fields.len();
        for (field, level) in
            (0..super::budget::MAX_ORDER).flat_map(|level| (0..count).map(move |field| (field, level)))
        {
            if let Some(formula) = model.fields[field].initial[level].clone() {
                let data = |field: usize, orders: Orders| {
                    Some((
                        model.fields[field].initial.get(orders.time)?.as_ref()?.value.clone(),
                        Orders::in_space(orders.space),
                    ))
                };
                model.fields[field].initial[level] = self.closed(formula, &data).ok();
            }
        }
    }

    /// `source` gives the formula that a jet reads, and the derivatives to take of it.
    fn closed(
        &mut self,
        mut formula: Formula,
        source: &impl Fn(usize, Orders) -> Option<(Expr, Orders)>,
    ) -> Read<Formula> {
        let span = &formula.span;
        for _ in 0..4 {
            for (field, orders) in jets(&formula.value) {
                let Some((data, more)) = source(field, orders) else { continue };
                let data = self.charge(span, |budget| budget.derivative(&data, more))?;
                formula.value = formula.value.replace(Symbol::Field(field, orders), &data);
                self.charge(span, |budget| budget.admit(&formula.value))?;
            }
        }
        match jets(&formula.value).next() {
            Some((field, _)) => {
                let message = format!(
                    "this formula depends on the field `{}`, which is not known here",
                    self.scope.names.fields[field]
                );
                self.errors.fail(
                    span,
                    message,
                    "write it in the coordinates, `t` and constants; implicit formulas are not supported",
                )
            }
            None => Ok(formula),
        }
    }
}

impl Model {
    /// Gives a coordinate that has no range the one between its conditions, if they are at two places.
    pub fn adopt_ranges(&mut self) {
        let values = self.values();
        for (axis, line) in self.axes.iter_mut().enumerate() {
            let own = self.unranged.iter().filter(|(_, condition)| condition.axis == axis);
            let mut places: Vec<Expr> = own.map(|(at, _)| at.clone()).collect();
            places.sort_by(|a, b| a.evaluate_constant(&values).total_cmp(&b.evaluate_constant(&values)));
            places.dedup();
            let Ok(ends) = <[Expr; 2]>::try_from(places) else { continue };
            for (at, condition) in self.unranged.extract_if(.., |(_, condition)| condition.axis == axis) {
                self.conditions.push(WallCondition { side: usize::from(at == ends[1]), ..condition });
            }
            line.range = Some(Range { ends, span: 0..0 });
        }
    }
}

/// The jet that the statement gives, and its value.
fn solved_for_one_jet(sides: &Sides) -> Option<(usize, Orders, Expr)> {
    if let Some(Symbol::Field(field, orders)) = sides.left.as_symbol() {
        return Some((field, orders, sides.right.clone()));
    }
    let linear = Linear::of(&(&sides.left - &sides.right), &|symbol| matches!(symbol, Symbol::Field(..)))?;
    match linear.coefficients.first_key_value() {
        Some((Symbol::Field(field, orders), coefficient)) if linear.coefficients.len() == 1 => {
            Some((*field, *orders, -linear.rest / coefficient))
        }
        _ => None,
    }
}

/// `a` and `nu`, if `rate` is `nu*u_xx - a*u*u_x`.
fn burgers_coefficients(rate: &Expr) -> Option<[Expr; 2]> {
    let jet = |order| Symbol::Field(0, Orders::along(Variable::Axis(0), order));
    let mut terms = Linear::of(rate, &|symbol| symbol == jet(1) || symbol == jet(2))?;
    let (nu, speed) = (terms.coefficients.remove(&jet(2))?, terms.coefficients.remove(&jet(1))?);
    let mut speed = Linear::of(&speed, &|symbol| symbol == jet(0))?;
    let a = -speed.coefficients.remove(&jet(0))?;
    (terms.rest.is_zero() && speed.rest.is_zero() && a.is_constant() && nu.is_constant()).then_some([a, nu])
}
