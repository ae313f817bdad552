//! Exact partial derivatives of the right-hand sides, and the linearized Crank-Nicolson step that they give.

mod stencil;
mod step;

use std::collections::BTreeSet;

use burgers_grammar::Diagnostic;
pub use step::{Row, Step, Weight};

use crate::components::count_in_words;
use crate::expr::{Expr, Names, Symbol};
use crate::model::{Model, nonlocal_index};
use crate::simplify::simplify;

/// The most symbols that are printed.
const MOST_SYMBOLS: u64 = 1_000_000;

#[derive(Clone, Debug)]
pub struct Entry {
    /// The field whose equation this is; `None` for a bare expression.
    pub equation: Option<usize>,
    pub variable: Symbol,
    pub value: Expr,
}

/// Each right-hand side, or else the bare expression, with its fluxes expanded.
pub fn right_sides(model: &Model) -> Vec<(Option<usize>, Expr)> {
    let bare = model.expression.iter().map(|formula| (None, formula.value.expand_fluxes()));
    model.equations().map(|(field, equation)| (Some(field), equation.pointwise.clone())).chain(bare).collect()
}

/// The derivatives that are not zero, by equation and then by variable.
pub fn entries(model: &Model) -> Result<Vec<Entry>, Diagnostic> {
    let (mut entries, mut size) = (Vec::new(), 0u64);
    for (equation, rate) in right_sides(model) {
        size = size.saturating_add(rate.size());
        for (variable, value) in partials(&rate) {
            size = size.saturating_add(value.size());
            entries.push(Entry { equation, variable, value });
        }
    }
    if size > MOST_SYMBOLS {
        let [size, limit] = [size, MOST_SYMBOLS].map(|count| count_in_words(count as f64));
        return Err(Diagnostic::error(format!(
            "the derivatives would take {size} symbols to write; the limit is {limit}"
        ))
        .help("`solve` shares their common parts, and has no such limit"));
    }
    entries.iter_mut().for_each(|entry| entry.value = simplify(&entry.value));
    entries.retain(|entry| !entry.value.is_zero());
    Ok(entries)
}

/// Gives the integrals and point values of the right-hand sides names that every notation can write. Returns each with
/// the spelling that it replaces.
pub fn name_terms(model: &mut Model) -> Vec<[String; 2]> {
    let symbols = right_sides(model).into_iter().flat_map(|(_, rate)| rate.symbols());
    let terms: BTreeSet<usize> = symbols.filter_map(nonlocal_index).collect();
    let Names { fields, axes, constants, functions, nonlocal, .. } = &mut model.names;
    let is_free = |name: &String| ![&*fields, axes, constants, functions].iter().any(|names| names.contains(name));
    let named = terms.into_iter().zip((1..).map(|number| format!("I{number}")).filter(is_free));
    named.map(|(term, name)| [name.clone(), std::mem::replace(&mut nonlocal[term], name)]).collect()
}

/// The derivative by each field and derivative that occurs, where it is not plainly zero.
pub(crate) fn partials(expr: &Expr) -> impl Iterator<Item = (Symbol, Expr)> {
    let jets = expr.symbols().into_iter().filter(|symbol| symbol.dependence().jet);
    jets.map(|jet| (jet, expr.partial(jet))).filter(|(_, value)| !value.is_zero())
}
