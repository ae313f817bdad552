//! The polynomials as text, without building an expression for each term.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use num_traits::Signed;

use super::{Coefficient, Factor, Level, Polynomials, Term};
use crate::components;
use crate::expr::{Expr, Names, Symbol};
use crate::print::{Notation, Pieces, Printer};

impl Polynomials {
    /// `A_0..A_m`, in components named after the fields of `names`.
    pub fn printed(&self, names: &Names, notation: Notation) -> Vec<String> {
        let component_names = components::names_up_to(names, self.order());
        let printer = Printer::new(&component_names, notation);
        // Component 0 of each field has that field's own index, so the heads need no renaming.
        let functions: Vec<_> = self.functions.iter().map(|function| around_the_powers(&printer, function)).collect();
        let mut known = BTreeMap::new();
        let mut power = |Factor { jet, component, power }: Factor| -> String {
            let printed = known.entry((jet, component, power)).or_insert_with(|| {
                let Symbol::Field(field, orders) = self.jets[jet as usize] else { return String::new() };
                let base = Expr::field(component as usize * names.fields.len() + field, orders);
                printer.power(&base, &Expr::integer(power.into()))
            });
            printed.clone()
        };
        let print_level = |level: &Level| {
            printer.sum(self.in_reading_order(level).into_iter().map(|(function, factors, term)| {
                let (before, after) = &functions[function];
                let powers = factors.into_iter().map(&mut power);
                let above = before.iter().cloned().chain(powers).chain(after.above.iter().cloned()).collect();
                Pieces { above, below: after.below.clone(), ..number_pieces(&term.coefficient) }
            }))
        };
        self.levels.iter().map(print_level).collect()
    }

    /// Terms with one function of `u_0` stand together, and among them the lower components come first.
    fn in_reading_order<'a>(&self, level: &'a Level) -> Vec<(usize, Vec<Factor>, &'a Term)> {
        let whole = |term: &'a Term| {
            let head = &self.heads[term.head as usize];
            let mut factors =
                [&head.powers, &level.factors[term.factors.start as usize..term.factors.end as usize]].concat();
            factors.sort_by_key(|factor| (factor.jet, factor.component));
            (head.function, factors, term)
        };
        let mut terms: Vec<_> = level.terms.iter().map(whole).collect();
        let key = |factor: &Factor| (factor.jet, factor.component, Reverse(factor.power));
        terms.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.iter().map(key).cmp(b.1.iter().map(key))));
        terms
    }
}

/// The factors that go before the powers of the components, which are those without a field, and the others.
fn around_the_powers(printer: &Printer<'_>, function: &Expr) -> (Vec<String>, Pieces) {
    let (with_field, without): (Vec<_>, Vec<_>) = function.factors().iter().cloned().partition(Expr::holds_field);
    let (before, mut after) = (printer.pieces(&Expr::product(without)), printer.pieces(&Expr::product(with_field)));
    after.below.splice(..0, before.below);
    (before.above, after)
}

fn number_pieces(coefficient: &Coefficient) -> Pieces {
    let (negative, parts) = match coefficient {
        Coefficient::Short { negative, numerator, denominator } => {
            (*negative, [numerator, denominator].map(u128::to_string))
        }
        Coefficient::Long(value) => {
            (value.is_negative(), [value.numer(), value.denom()].map(|part| part.magnitude().to_string()))
        }
    };
    let [numerator, denominator] = parts.map(|part| (part != "1").then_some(part));
    Pieces { negative, numerator, denominator, ..Pieces::default() }
}
