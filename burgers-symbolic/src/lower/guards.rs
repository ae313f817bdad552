//! The terms of the equations that are defined only while their argument stays in range.

use burgers_ir::{Domain, Guard};

use super::system::{Lowered, System};
use crate::expr::{Expr, Function, Kind};

/// They only explain a failure, so a long equation need not have them all.
const MAX_GUARDS: usize = 64;

struct Found {
    term: Expr,
    argument: Expr,
    /// The argument where the term is used, and 1 where an `if` passes it by.
    watched: Expr,
    needs: Domain,
}

impl System<'_> {
    pub fn guards(&mut self) -> Lowered<Vec<Guard>> {
        let (mut guards, values) = (Vec::new(), self.model.values());
        for (_, equation) in self.model.equations() {
            let mut found = Vec::new();
            search(&equation.rate, &values, &mut Vec::new(), &mut found);
            for Found { term, argument, watched, needs } in found {
                let watched = self.expand(&self.convert(&watched))?;
                let span = self.model.origins.get(&argument.identity()).unwrap_or(&equation.span).clone();
                guards.push(Guard {
                    argument: self.tape(&[watched]),
                    needs,
                    term: term.brief(&self.model.names),
                    span,
                });
            }
        }
        guards.extend(self.table_guards()?);
        Ok(guards)
    }
}

/// Inner terms come first, since they are the cause when several fail. `branches` are the `if`s around `expr`.
fn search<'a>(expr: &'a Expr, values: &[f64], branches: &mut Vec<(&'a Expr, bool)>, found: &mut Vec<Found>) {
    if expr.is_constant() || found.len() >= MAX_GUARDS {
        return;
    }
    for (position, child) in expr.children().into_iter().enumerate() {
        let known = branches.len();
        branches.extend((matches!(expr.kind(), Kind::If { .. }) && position >= 2).then_some((expr, position == 2)));
        search(child, values, branches, found);
        branches.truncate(known);
    }
    let Some((argument, needs)) = restriction(expr, values).filter(|(argument, _)| !argument.is_constant()) else {
        return;
    };
    let watched = branches.iter().rev().fold(argument.clone(), |inner, (choice, taken)| match choice.kind() {
        Kind::If { left, strict, right, .. } => {
            let (then, otherwise) = if *taken { (inner, Expr::one()) } else { (Expr::one(), inner) };
            Expr::select(left.clone(), *strict, right.clone(), then, otherwise)
        }
        _ => inner,
    });
    if !found.iter().any(|known| known.watched == watched && known.needs == needs) {
        found.push(Found { term: expr.clone(), argument, watched, needs });
    }
}

fn restriction(expr: &Expr, values: &[f64]) -> Option<(Expr, Domain)> {
    match expr.kind() {
        Kind::Call(Function::Log, argument) => Some((argument.clone(), Domain::Positive)),
        Kind::Call(Function::Asin | Function::Acos | Function::Atanh, z) => {
            Some((Expr::one() - z.powi(2), Domain::Inverse))
        }
        Kind::Call(Function::Acosh, z) => Some((z - Expr::one(), Domain::Inverse)),
        Kind::Power(base, exponent) => match exponent.evaluate_constant(values) {
            count if count.fract() == 0.0 => (count < 0.0).then_some((base.clone(), Domain::NonZero)),
            count if count > 0.0 => Some((base.clone(), Domain::NonNegative)),
            _ => Some((base.clone(), Domain::Positive)),
        },
        _ => None,
    }
}
