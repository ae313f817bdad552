//! Gives each field with no time derivative its equation, `0 = rate`.

use std::cmp::Reverse;

use burgers_grammar::Span;

use super::boundary::Placed;
use super::equations::{Sides, assign, jets};
use super::errors::{Read, Reported};
use super::outline::Equality;
use super::places::Place;
use super::reader::Reader;
use super::readings::{HIGHER_INDEX, guessed};
use super::{Equation, Formula, Model, Range};
use crate::expr::{Expr, Orders, Symbol, Variable};

/// The highest derivative of a field in `expr`.
fn highest(expr: &Expr, field: usize) -> Option<Orders> {
    jets(expr).filter(|jet| jet.0 == field).map(|jet| jet.1).max()
}

impl Reader<'_> {
    /// An equation goes to the field that it differentiates most often, as far as the others allow.
    pub fn solve_constraints(&mut self, typed: &[Sides], model: &mut Model) -> Read<()> {
        let mut equations = Vec::new();
        for Sides { left, right, span } in typed.iter().cloned() {
            let rate = Expr::sum(right.terms().iter().cloned().chain(left.terms().iter().map(|term| -term)));
            let pointwise = self.charge(&span, |budget| budget.expand(&rate))?;
            self.check_order(&pointwise, &span)?;
            equations.push(Equation { left, right, order: 0, caputo: None, mass: Vec::new(), rate, pointwise, span });
        }
        let free: Vec<usize> =
            (0..model.fields.len()).filter(|&field| model.fields[field].equation.is_none()).collect();
        let order_in = |index: usize, field| highest(&equations[index].pointwise, field).map(Orders::total);
        let options = |index: usize| {
            let mut held: Vec<usize> = free.iter().copied().filter(|&field| order_in(index, field).is_some()).collect();
            held.sort_by_key(|&field| Reverse(order_in(index, field)));
            held
        };
        let options: Vec<Vec<usize>> = (0..equations.len()).map(options).collect();
        let mut turns: Vec<usize> = (0..equations.len()).collect();
        turns.sort_by_key(|&index| Reverse(options[index].first().map(|&field| order_in(index, field))));
        let mut owner = vec![None; model.fields.len()];
        for index in turns {
            if !assign(index, &options, &mut owner, &mut vec![false; model.fields.len()]) {
                let (message, help) = match equations.len() > free.len() {
                    true => ("there are more equations than fields", self.scope.places_help("u")),
                    false => (
                        "this constraint holds no field without a time derivative that the others leave open: systems of index above one are not supported",
                        HIGHER_INDEX.to_owned(),
                    ),
                };
                return self.errors.fail(&equations[index].span, message, help);
            }
        }
        for (field, index) in owner.into_iter().enumerate().filter_map(|(field, index)| Some((field, index?))) {
            model.fields[field].equation = Some(equations[index].clone());
        }
        Ok(())
    }

    /// A two-point problem with no range runs from one of its points to the other.
    pub fn range_from_conditions(&mut self, conditions: &[Placed], model: &mut Model) {
        let point = |(place, span): &(Place, Span)| match place {
            Place::At(_, at) => Some((self.constants.value_of(at), at.clone(), span.clone())),
            Place::Everywhere => None,
        };
        let mut points: Vec<_> = conditions.iter().flat_map(|(_, places)| places).filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let (true, [axis], [lower, .., upper]) = (model.is_steady, &mut model.axes[..], &points[..])
            && lower.1 != upper.1
        {
            axis.range.get_or_insert(Range { ends: [lower.1.clone(), upper.1.clone()], span: upper.2.clone() });
        }
    }

    pub fn add_guess(&mut self, line: &Equality<'_>, model: &mut Model) -> Read<()> {
        let name = guessed(line).ok_or(Reported)?;
        let (span, field) = (line.span.clone(), self.scope.typed_field(name, Orders::NONE));
        let Some(left) = field.filter(|field| jets(field).all(|(part, _)| model.is_algebraic(part))) else {
            let message = format!("`{name}` is not a field without a time derivative, so it takes no guess");
            return self.errors.fail(&line.span, message, self.scope.places_help(name));
        };
        let right = self.sum(line.right)?;
        for Sides { left, right, span } in self.real_statements(Sides { left, right, span })? {
            let (field, _) = jets(&left).next().ok_or(Reported)?;
            self.set_guess(field, Formula { value: right, span }, model)?;
        }
        Ok(())
    }

    pub fn set_guess(&mut self, field: usize, guess: Formula, model: &mut Model) -> Read<()> {
        let (name, span) = (self.scope.names.fields[field].clone(), guess.span.clone());
        if guess.value.holds_field() || model.fields[field].guess.replace(guess).is_some() {
            let help = "give one formula, in the coordinates and constants";
            return self.errors.fail(&span, format!("`{name}` cannot start its search from this"), help);
        }
        Ok(())
    }
}

impl Model {
    /// Whether a field's equation has no time derivative.
    pub fn is_algebraic(&self, field: usize) -> bool {
        self.fields[field].equation.as_ref().is_some_and(|equation| equation.order == 0)
    }

    /// Gives each `0 = rate` the sign with which `u_t = rate` would settle on it. Walls are counted for that equation.
    pub(crate) fn orient_constraints(&mut self) {
        for field in (0..self.fields.len()).filter(|&field| self.is_algebraic(field)).collect::<Vec<_>>() {
            let is_backward = self.is_backward(field) == Some(true);
            if let Some(equation) = self.fields[field].equation.as_mut().filter(|_| is_backward) {
                let negated = |sum: &Expr| Expr::sum(sum.terms().iter().map(|term| -term));
                (equation.rate, equation.pointwise) = (negated(&equation.rate), negated(&equation.pointwise));
            }
        }
    }

    /// Going by the coefficient of the highest derivative, in the middle of the domain and with the fields near 1.
    fn is_backward(&self, field: usize) -> Option<bool> {
        let (rate, values) = (&self.fields[field].equation.as_ref()?.pointwise, self.values());
        let is_along_one = |orders: &Orders| orders.space.contains(&orders.total());
        let own = jets(rate).filter(|jet| jet.0 == field).map(|jet| jet.1);
        let orders = own.filter(is_along_one).max()?;
        let inside = |range: Option<&Range>| {
            range.map_or(0.6, |range| {
                0.4 * range.ends[0].evaluate_constant(&values) + 0.6 * range.ends[1].evaluate_constant(&values)
            })
        };
        let coefficient = rate.partial(Symbol::Field(field, orders)).evaluate(|symbol| match symbol {
            Symbol::Constant(index) if !values[index].is_nan() => values[index],
            Symbol::Coordinate(axis) => inside(self.axes[axis].range.as_ref()),
            Symbol::Time => inside(self.time.as_ref()),
            _ => 0.9,
        });
        let count = |side: usize| {
            let here = self
                .conditions
                .iter()
                .filter(|own| own.side == side && orders.variables().next() == Some(Variable::Axis(own.axis)));
            here.filter(|own| highest(&(&own.left - &own.right), field).is_some()).count()
        };
        let is_reversed = orders.total() % 2 == 1 && count(1) > count(0);
        let should_be_negative = (orders.total() / 2).is_multiple_of(2) != is_reversed;
        Some((coefficient < 0.0) != should_be_negative)
    }
}
