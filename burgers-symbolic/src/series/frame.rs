//! The variables as the decomposition sees them: the one that it runs along is its time.

use burgers_grammar::Diagnostic;

use crate::expr::{Expr, Names, Orders, Symbol, Variable};
use crate::model::{Axis, Exact, Model};
use crate::sample::Place;

#[derive(Clone, Debug)]
pub(super) struct Frame {
    /// The model's variable that serves as time.
    pub along: Variable,
    /// The model's variable for each axis.
    axes: Vec<Variable>,
}

impl Frame {
    pub fn new(model: &Model, along: Option<&str>) -> Result<Self, Diagnostic> {
        let time = (!model.is_steady).then_some(Variable::Time);
        let variables: Vec<Variable> = (0..model.axes.len()).map(Variable::Axis).chain(time).collect();
        let along = match along {
            None => time.unwrap_or(Variable::Axis(0)),
            Some(typed) => {
                let name = burgers_grammar::plain_name(typed.trim()).unwrap_or_default();
                variables.iter().copied().find(|&own| model.names.variable(own) == name).ok_or_else(|| {
                    let names: Vec<&str> = variables.iter().map(|&own| model.names.variable(own)).collect();
                    Diagnostic::error(format!("there is no variable `{}` to decompose along", typed.escape_debug()))
                        .help(format!("the problem's variables are {}", names.join(", ")))
                })?
            }
        };
        Ok(Self { along, axes: variables.into_iter().filter(|&own| own != along).collect() })
    }

    pub fn is_turned(&self) -> bool {
        self.along != Variable::Time
    }

    pub fn inward(&self, variable: Variable) -> Variable {
        self.axes.iter().position(|&own| own == variable).map_or(Variable::Time, Variable::Axis)
    }

    fn outward(&self, variable: Variable) -> Variable {
        match variable {
            Variable::Axis(axis) => self.axes[axis],
            Variable::Time => self.along,
        }
    }

    /// A formula of the model, which holds no fluxes, in this frame.
    pub fn turn(&self, expr: &Expr) -> Expr {
        if self.is_turned() { renamed(expr, |variable| self.inward(variable)) } else { expr.clone() }
    }

    pub fn turn_back(&self, expr: &Expr) -> Expr {
        if self.is_turned() { renamed(expr, |variable| self.outward(variable)) } else { expr.clone() }
    }

    pub fn place(&self, of_model: &Place) -> Place {
        let variables = (0..self.axes.len()).map(Variable::Axis).chain([Variable::Time]);
        variables.fold(Place::default(), |place, variable| place.with(variable, of_model.get(self.outward(variable))))
    }

    /// The model with its names, ranges and exact solutions in this frame. Its equations and conditions are not.
    pub fn domain(&self, model: &Model) -> Model {
        let line = |variable| match variable {
            Variable::Axis(axis) => model.axes[axis].clone(),
            Variable::Time => Axis { range: model.time.clone(), periodic: false },
        };
        let name = |variable| model.names.variable(variable).to_owned();
        let mut turned = model.clone();
        turned.names = Names {
            axes: self.axes.iter().copied().map(name).collect(),
            time: Some(name(self.along)),
            ..model.names.clone()
        };
        (turned.axes, turned.time) = (self.axes.iter().copied().map(line).collect(), line(self.along).range);
        for field in &mut turned.fields {
            if let Some(Exact::Formula(formula)) = &mut field.exact {
                formula.value = self.turn(&formula.value);
            }
        }
        turned
    }
}

fn renamed(expr: &Expr, rename: impl Fn(Variable) -> Variable) -> Expr {
    expr.substitute(|symbol| match symbol {
        Symbol::Time => Some(Expr::symbol(rename(Variable::Time).into())),
        Symbol::Coordinate(axis) => Some(Expr::symbol(rename(Variable::Axis(axis)).into())),
        Symbol::Field(field, orders) => Some(Expr::field(
            field,
            orders.variables().fold(Orders::NONE, |sum, own| sum + Orders::along(rename(own), 1)),
        )),
        _ => None,
    })
}
