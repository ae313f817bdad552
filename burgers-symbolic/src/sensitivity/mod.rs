//! Forward sensitivities: a model with further fields, the derivatives of its own by some constants.
//!
//! Where a wall, the start or a jump moves with the constant, the derivative at a fixed point has singular data. The
//! field that is solved for is then the derivative at a point that moves along, `w = du/dp + V u_x + τ u_t`, which
//! shape optimization calls the material derivative. Its equation holds no delta function, and `du/dp` is an output.

mod motion;
mod switches;
mod tangent;

use burgers_grammar::{Diagnostic, Span};

use self::motion::Motion;
use self::tangent::Tangent;
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::budget::{Budget, MAX_FIELDS};
use crate::model::{
    Axis, Equation, Exact, Field, Formula, Linear, MassTerm, Model, Output, Sensitivity, WallCondition, jets,
};

type Derived<T> = Result<T, Diagnostic>;

/// `du_dnu`.
pub fn name(quantity: &str, constant: &str) -> String {
    format!("d{quantity}_d{constant}")
}

/// `model` with the derivative of each of its fields by each of these constants, which are given by index.
pub fn with_sensitivities(model: &Model, constants: &[usize]) -> Derived<Model> {
    if model.fields.len() * (1 + constants.len()) > MAX_FIELDS {
        let message = format!("with these sensitivities there are more fields than the limit of {MAX_FIELDS}");
        return Err(Diagnostic::error(message).help("ask for fewer at a time"));
    }
    let mut extended = model.clone();
    for &constant in constants {
        let mut tangent = Tangent::new(model, constant, &extended);
        tangent.motion = Motion::find(&mut tangent)?;
        tangent.extend(&mut extended)?;
        extended.nonlocals = tangent.nonlocals;
    }
    extended.nonlocals.spell(&mut extended.names, model.is_steady);
    let mut names: Vec<&String> =
        extended.names.fields.iter().chain(extended.outputs.iter().map(|own| &own.name)).collect();
    names.sort();
    if let Some([name, _]) = names.windows(2).find(|pair| pair[0] == pair[1]) {
        let message = format!("the sensitivity `{name}` has the name of a field or an output");
        return Err(Diagnostic::error(message).help("rename that one"));
    }
    Ok(extended)
}

impl Tangent<'_> {
    fn extend(&mut self, extended: &mut Model) -> Derived<()> {
        let (model, moves) = (self.model, self.motion.moves());
        for assumption in &model.assumptions {
            if !self.of(&(&assumption.sides[0] - &assumption.sides[1]), &assumption.span)?.is_zero() {
                let help = "write the place of the condition as the end of the range is written";
                return Err(self.refusal(&assumption.span, "this condition would leave the end of the range", help));
            }
        }
        for (of, field) in model.fields.iter().enumerate() {
            let own = name(&model.names.fields[of], self.constant_name());
            if let Some(equation) = field.equation.as_ref().filter(|_| moves) {
                extended.outputs.extend(self.output(
                    &model.names.fields[of],
                    &Expr::field(of, Orders::NONE),
                    &equation.span,
                )?);
            }
            if model.nonlocals.lumped.contains(&of) {
                self.nonlocals.lumped.insert(extended.fields.len());
            }
            extended.sensitivities.push(Sensitivity { field: extended.fields.len(), of, by: self.constant, moves });
            extended.names.fields.push(if moves { own + "_moving" } else { own });
            extended.fields.push(self.field(of, field)?);
        }
        for Output { name: own, value, span } in &model.outputs {
            extended.outputs.extend(self.output(own, value, span)?);
        }
        for condition in &model.conditions {
            let Some(range) = &model.axes[condition.axis].range else { continue };
            let mut side = |side: &Expr| -> Derived<Expr> {
                Ok(self
                    .of(side, &condition.span)?
                    .replace(Symbol::Coordinate(condition.axis), &range.ends[condition.side]))
            };
            let (left, right) = (side(&condition.left)?, side(&condition.right)?);
            extended.conditions.push(WallCondition { left, right, ..condition.clone() });
        }
        Ok(())
    }

    /// The derivative of a quantity at a fixed place. Along a period that changes it is not periodic, so there is none.
    fn output(&mut self, of: &str, value: &Expr, span: &Span) -> Derived<Option<Output>> {
        let free = self.nonlocals.free_variables(value);
        let stretches = |(axis, own): (usize, &Axis)| {
            own.periodic
                && free.contains(&Symbol::Coordinate(axis))
                && !self.motion.slope(Variable::Axis(axis)).is_zero()
        };
        if self.model.axes.iter().enumerate().any(stretches) {
            return Ok(None);
        }
        Ok(Some(Output { name: name(of, self.constant_name()), value: self.at_rest(value, span)?, span: span.clone() }))
    }

    fn field(&mut self, index: usize, field: &Field) -> Derived<Field> {
        let mut derived = Field { guess: None, ..field.clone() };
        derived.equation = field.equation.as_ref().map(|equation| self.equation(index, equation)).transpose()?;
        derived.exact = match &field.exact {
            Some(Exact::Formula(Formula { value, span })) => {
                Some(Exact::Formula(Formula { value: self.of(value, span)?, span: span.clone() }))
            }
            _ => None,
        };
        let Some(equation) = &field.equation else { return Ok(derived) };
        for level in 0..equation.order {
            derived.initial[level] = match &field.initial[level] {
                Some(Formula { value, span }) => {
                    let stretch = Expr::integer(level as i64) * self.motion.slope(Variable::Time);
                    Some(Formula { value: self.of(value, span)? + stretch * value, span: span.clone() })
                }
                None if derived.exact.is_some() => None,
                // Data from outside the text hold no constant.
                None => Some(Formula { value: Expr::zero(), span: equation.span.clone() }),
            };
        }
        Ok(derived)
    }

    /// With `v` for the highest time derivative, of order `k`, the equation is `M v = F`. Time is stretched at the rate
    /// `τ'`, so that the derivative of `v` is `w_k - k τ' v`, less `τ'' u_t` at second order.
    fn equation(&mut self, own: usize, equation: &Equation) -> Derived<Equation> {
        let (model, span, stretch) = (self.model, &equation.span, self.motion.slope(Variable::Time));
        if let Some(alpha) = &equation.caputo
            && !(self.of(alpha, span)?.is_zero() && self.motion.velocity(Variable::Time).is_zero())
        {
            let fault = "it changes the order or the memory of `caputo`";
            return Err(self.refusal(span, fault, tangent::BY_DIFFERENCES));
        }
        let order_of = |field: usize| model.fields[field].equation.as_ref().map_or(0, |equation| equation.order);
        if !stretch.is_zero() && equation.mass.iter().any(|term| order_of(term.field) != equation.order) {
            let fault = "it moves a time, and this equation couples time derivatives of different orders";
            return Err(self.refusal(span, fault, tangent::BY_DIFFERENCES));
        }
        let of_mass = |time: usize| match equation.mass.as_slice() {
            [] => Expr::field(own, Orders::along(Variable::Time, time)),
            terms => Expr::sum(
                terms
                    .iter()
                    .map(|term| &term.coefficient * Expr::field(term.field, Orders { time, space: term.order })),
            ),
        };
        let mut rate =
            self.of(&equation.rate, span)? + Expr::integer(equation.order as i64) * &stretch * &equation.rate;
        if equation.order == 2 {
            rate = rate + stretch.partial(Symbol::Time) * of_mass(1);
        }
        let mut mass = Vec::new();
        if !equation.mass.is_empty() {
            let linear = Linear::of(&self.of(&of_mass(0), span)?, &|symbol| matches!(symbol, Symbol::Field(..)));
            let fault = "the coefficients of this equation's time derivatives hold fields";
            let linear = linear.ok_or_else(|| self.refusal(span, fault, tangent::BY_DIFFERENCES))?;
            for (symbol, coefficient) in linear.coefficients {
                let terms = jets(&Expr::symbol(symbol));
                mass.extend(terms.map(|(field, orders)| MassTerm {
                    field,
                    order: orders.space,
                    coefficient: coefficient.clone(),
                }));
            }
        }
        Ok(Equation {
            left: self.of(&equation.left, span)?,
            right: self.of(&equation.right, span)?,
            pointwise: Budget::new().expand(&rate).map_err(|error| error.at(span))?,
            mass,
            rate,
            ..equation.clone()
        })
    }
}

/// The equations, walls, data and outputs, each with its statement.
fn formulas(model: &Model) -> Vec<(Expr, &Span)> {
    let mut all: Vec<(Expr, &Span)> = model.conditions.iter().map(|own| (&own.left - &own.right, &own.span)).collect();
    for (index, field) in model.fields.iter().enumerate() {
        if let Some(Equation { mass, rate, span, .. }) = &field.equation {
            all.extend(mass.iter().map(|term| &term.coefficient).chain([rate]).map(|part| (part.clone(), span)));
        }
        let data = field.initial.iter().flatten().chain(model.exact_formula(index));
        all.extend(data.map(|formula| (formula.value.clone(), &formula.span)));
    }
    all.extend(model.outputs.iter().map(|output| (output.value.clone(), &output.span)));
    let terms = model.nonlocals.used_by(all.iter().map(|(formula, _)| formula));
    all.extend(terms.into_iter().map(|index| (model.nonlocals[index].body.clone(), &model.nonlocals[index].span)));
    all
}
