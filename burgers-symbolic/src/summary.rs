//! The mathematics that a generated type shows in its constants and its documentation.

use crate::adomian::{Polynomials, Split};
use crate::jacobian::partials;
use crate::model::Model;
use crate::print::Notation;
use crate::simplify::simplify;

const ORDER: usize = 3;

/// For the polynomials of one term together.
const MOST_TERMS: usize = 400;

/// For one formula.
const MOST_SYMBOLS: u64 = 2_000;

/// All in the problem language. What is too long to read is left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// Each nonlinear term, less its constant factor, with `A_0..A_3` or fewer.
    pub polynomials: Vec<(String, Vec<String>)>,
    /// The field of an equation, a variable, and the derivative of the right-hand side by it.
    pub jacobian: Vec<(String, String, String)>,
}

pub fn summary(model: &Model) -> Summary {
    let model = model.with_values_of(&[]);
    let (names, mut summary, mut seen) = (&model.names, Summary::default(), Vec::new());
    for (field, equation) in model.equations().filter(|_| model.first_nonlocal().is_none()) {
        for part in Split::new(&equation.rate).nonlinear {
            if part.term.size() <= MOST_SYMBOLS && !seen.contains(&part.term) {
                let polynomials =
                    (0..=ORDER).rev().find_map(|order| Polynomials::new(&part.term, order, MOST_TERMS).ok());
                let printed = polynomials.map(|polynomials| polynomials.printed(names, Notation::Text));
                summary.polynomials.push((part.term.text(names), printed.unwrap_or_default()));
                seen.push(part.term);
            }
        }
        let readable = partials(&equation.pointwise).filter(|(_, value)| value.size() <= MOST_SYMBOLS);
        let entries =
            readable.map(|(jet, value)| (names.field(field).into(), names.symbol(jet), simplify(&value).text(names)));
        summary.jacobian.extend(entries);
    }
    summary
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_lists_each_term_once_and_fewer_polynomials_when_they_are_long() {
        let model = Model::parse("u_t = nu*u_xx - 2*u*u_x; v_t = u*u_x + exp(sin(u*v*u_x*v_x))", &[]).unwrap();
        let summary = summary(&model);
        let [(term, short), (_, long)] = summary.polynomials.as_slice() else { panic!("{summary:?}") };
        assert_eq!((term.as_str(), short[1].as_str(), short.len()), ("u*u_x", "u0*u1_x + u1*u0_x", 4));
        assert!((1..4).contains(&long.len()));
        assert_eq!(summary.jacobian[1], ("u".into(), "u_x".into(), "-2*u".into()));
    }
}
