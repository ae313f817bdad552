//! Which constants printed mathematics shows by value.

use crate::expr::{Expr, Rewriter, Symbol};
use crate::model::{Model, Role};

impl Model {
    /// The model with values in its equations for the constants that occur in exponents, and for those in `chosen`.
    /// The others stay names.
    pub fn with_values_of(&self, chosen: &[String]) -> Self {
        let mut rewriter = Rewriter::new(|node: &Expr| {
            let Symbol::Constant(index) = node.as_symbol()? else { return None };
            let constant = &self.constants()[index];
            (constant.role == Role::Shaping || chosen.contains(&constant.name)).then(|| self.exact_values(node))
        });
        let mut model = self.clone();
        let equations = model.fields.iter_mut().filter_map(|field| field.equation.as_mut());
        let formulas = equations.flat_map(|equation| {
            let mass = equation.mass.iter_mut().map(|term| &mut term.coefficient);
            [&mut equation.rate, &mut equation.pointwise].into_iter().chain(&mut equation.caputo).chain(mass)
        });
        for formula in formulas.chain(model.expression.iter_mut().map(|formula| &mut formula.value)) {
            *formula = rewriter.apply(formula);
        }
        model
    }
}
