//! What the decomposition needs of a model.

use burgers_grammar::Diagnostic;

use super::{Components, Request};
use crate::adomian::Split;
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::Model;

/// One field's equation, with time counted from the start.
#[derive(Clone)]
pub(super) struct Evolution {
    pub rate: Expr,
    /// The part of `rate` that holds no field.
    pub source: Expr,
    /// The initial value, and the initial velocity if the equation is of second order.
    pub data: Vec<Expr>,
    /// 1 unless the derivative is fractional.
    pub alpha: Expr,
}

pub(super) struct Problem<'a> {
    pub model: &'a Model,
    pub request: &'a Request,
    pub constants: Vec<f64>,
    pub fields: Vec<Evolution>,
}

impl<'a> Problem<'a> {
    pub fn new(model: &'a Model, request: &'a Request) -> Result<Self, Diagnostic> {
        if model.equations().next().is_none() {
            let help = "write one with its initial data, such as `u_t + u*u_x = 0; u(x, 0) = x`";
            return Err(Diagnostic::error("a series needs an equation with a time derivative").help(help));
        }
        model.refuse_data_in_pieces()?;
        let mut problem = Self { model, request, constants: model.values(), fields: Vec::new() };
        problem.fields = (0..model.fields.len()).map(|field| problem.evolution(field)).collect::<Result<_, _>>()?;
        if request.components == Components::Taylor && !problem.has_power_series() {
            let message = "the solution is no series in one power of t: the orders in time differ, or t is explicit";
            return Err(Diagnostic::error(message).help("use `--components classical`"));
        }
        Ok(problem)
    }

    pub fn has_power_series(&self) -> bool {
        let fits = |field: &Evolution| field.alpha.is_one() || !field.rate.dependence().time;
        self.fields.iter().all(|field| field.alpha == self.fields[0].alpha && fits(field))
    }

    /// Constants are replaced by their values, unless they are to stay names.
    pub fn settled(&self, expr: &Expr) -> Expr {
        if self.request.symbolic { self.model.resolve(expr) } else { self.model.exact_values(expr) }
    }

    /// `expr` with its `t` counted from the start.
    pub fn since_start(&self, expr: &Expr) -> Expr {
        self.settled(&expr.replace(Symbol::Time, &(Expr::time() + &self.model.start)))
    }

    pub fn start(&self) -> f64 {
        self.model.start.evaluate_constant(&self.constants)
    }

    fn evolution(&self, field: usize) -> Result<Evolution, Diagnostic> {
        let name = self.model.names.field(field);
        let Some(equation) = &self.model.fields[field].equation else {
            return Err(Diagnostic::error(format!("`{name}` has no equation")).help(format!("add `{name}_t = ...`")));
        };
        if equation.order == 0 {
            let message = format!("a series in time needs a time derivative of each field, and `{name}` has none");
            return Err(Diagnostic::at(equation.span.clone(), message).help("`solve` takes such equations"));
        }
        if !equation.mass.is_empty() {
            let message = "a series needs each time derivative on its own, and this equation mixes them";
            return Err(Diagnostic::at(equation.span.clone(), message).help("`solve` takes such equations"));
        }
        let data = (0..equation.order).map(|order| {
            self.initial(field, order).ok_or_else(|| {
                let (jet, names) = (Symbol::Field(field, Orders::along(Variable::Time, order)), &self.model.names);
                let place: String = names.axes.iter().map(|axis| format!("{axis}, ")).collect();
                let help = format!("add `{}({place}{}) = ...`", names.symbol(jet), self.model.start.brief(names));
                Diagnostic::at(equation.span.clone(), format!("`{}` has no initial data", names.symbol(jet))).help(help)
            })
        });
        let rate = self.since_start(&equation.pointwise);
        let alpha = equation.caputo.as_ref().map_or_else(Expr::one, |alpha| self.settled(alpha));
        let source =
            if self.request.components == Components::Classical { Split::new(&rate).source } else { Expr::zero() };
        Ok(Evolution { source, rate, data: data.collect::<Result<_, _>>()?, alpha })
    }

    fn initial(&self, field: usize, order: usize) -> Option<Expr> {
        let from_exact =
            || Some(self.model.exact_formula(field)?.value.derivative(Orders::along(Variable::Time, order)));
        let data =
            self.model.fields[field].initial[order].as_ref().map(|data| data.value.clone()).or_else(from_exact)?;
        Some(self.settled(&data.replace(Symbol::Time, &self.model.start)))
    }
}
