//! Adomian polynomials, exact and fully expanded.
//!
//! By Faà di Bruno's formula, the coefficient of `λ^n` in `N(Σ u_k λ^k)` has one term
//! `∂^α N(u_0) Π u_jk^m_jk / Π m_jk!` for each choice of multiplicities `m_jk` with `Σ k m_jk = n`, where `j` runs over
//! the jets and `α_j = Σ_k m_jk`. No two choices give like terms. So the terms are written down one by one with no
//! polynomial arithmetic, and they can be counted first.

mod enumerate;
mod print;
mod split;
mod table;
mod values;

use std::ops::Range;

use burgers_grammar::Diagnostic;
pub use split::{NonlinearTerm, Split};
pub use values::values;

use crate::expr::{Expr, Rational, Symbol};

/// The most terms that one call gives, which is a few hundred megabytes once printed.
pub const MOST_TERMS: usize = 2_000_000;

/// `A_0..A_m` of one expression.
#[derive(Debug)]
pub struct Polynomials {
    /// The fields and derivatives that occur.
    jets: Vec<Symbol>,
    heads: Vec<Head>,
    /// What is not a whole power of a jet in the heads, in the order of first use.
    functions: Vec<Expr>,
    levels: Vec<Level>,
}

/// A term of some `∂^α N(u_0)`, less its number.
#[derive(Debug)]
struct Head {
    powers: Vec<Factor>,
    /// An index into [`Polynomials::functions`].
    function: usize,
}

/// One polynomial.
#[derive(Clone, Debug, Default)]
struct Level {
    terms: Vec<Term>,
    factors: Vec<Factor>,
}

#[derive(Clone, Debug)]
struct Term {
    coefficient: Coefficient,
    head: u32,
    /// Into [`Level::factors`].
    factors: Range<u32>,
}

/// A power of one component of one jet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Factor {
    jet: u32,
    component: u32,
    power: u32,
}

/// In lowest terms.
#[derive(Clone, Debug)]
enum Coefficient {
    Short { negative: bool, numerator: u128, denominator: u128 },
    Long(Box<Rational>),
}

impl Polynomials {
    /// Refused, with the size, when there would be more than `most_terms` terms in all.
    pub fn new(expr: &Expr, order: usize, most_terms: usize) -> Result<Self, Diagnostic> {
        let table = table::Table::new(expr, order, most_terms)?;
        Ok(enumerate::polynomials(table))
    }

    pub fn order(&self) -> usize {
        self.levels.len() - 1
    }

    /// The number of terms of each polynomial.
    pub fn term_counts(&self) -> Vec<usize> {
        self.levels.iter().map(|level| level.terms.len()).collect()
    }
}
