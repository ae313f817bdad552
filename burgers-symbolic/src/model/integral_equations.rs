//! Integral equations of the second kind, Volterra's and Fredholm's: `y(x) = 1 + integral(y(s), s, 0, x)`.
//!
//! Such a line has the shape of a definition. With a prime on its left side it reads as an ODE, and the prime is then
//! taken off the model.

use burgers_grammar::{Diagnostic, Factor, Mark, Relation, Relator, Statement};

use super::outline::function_head;
use super::{Model, Operation};
use crate::expr::{Expr, Orders, Variable};

/// The name on the left, if the right side integrates and holds that name too.
fn unknown(relation: &Relation) -> Option<&str> {
    let ([left, right], [Relator::Equal]) = (&relation.sides[..], &relation.relators[..]) else { return None };
    let name = left.as_name().or_else(|| function_head(left).filter(|head| head.1.len() == 1).map(|head| head.0))?;
    let mut names = Vec::new();
    right.for_each_term(&mut |factors| names.extend(factors.iter().filter_map(Factor::name)));
    (names.contains(&name) && names.contains(&"integral")).then_some(name)
}

/// `None` unless the statements are such a problem in one variable.
pub(super) fn read(
    statements: &[Statement],
    read: impl Fn(&[Statement]) -> Result<Model, Vec<Diagnostic>>,
) -> Option<Model> {
    if !statements.iter().any(|statement| matches!(statement, Statement::Relation(line) if unknown(line).is_some())) {
        return None;
    }
    let (mut primed, mut names) = (statements.to_vec(), Vec::new());
    for statement in &mut primed {
        if let Statement::Relation(relation) = statement
            && let Some(name) = unknown(relation)
        {
            names.push(name.to_owned());
            relation.sides[0].terms[0].factors[0].marks.push(Mark::Primes(1));
        }
    }
    let mut model = read(&primed).ok().filter(|model| model.axes.is_empty())?;
    for name in &names {
        let index = model.names.fields.iter().position(|field| field == name)?;
        let field = Some(&mut model.fields[index]).filter(|field| field.initial[0].is_none())?;
        let equation = field.equation.as_mut().filter(|equation| equation.order == 1)?;
        equation.left = Expr::field(index, Orders::NONE);
        (equation.order, equation.rate) = (0, &equation.right - &equation.left);
        equation.pointwise = equation.rate.clone();
    }
    let terms = model.nonlocals.used_by(model.equations().map(|(_, equation)| &equation.rate));
    let mut terms = terms.into_iter().map(|index| &model.nonlocals[index]);
    let first = terms.find(|term| (term.operation, term.variable) == (Operation::Integral, Variable::Time));
    let lower = first.and_then(|term| term.limits.first()).filter(|lower| lower.is_constant()).cloned();
    if let Some(lower) = lower.filter(|_| model.time.is_none() && names.len() == model.fields.len()) {
        model.start = lower;
    }
    Some(model)
}
