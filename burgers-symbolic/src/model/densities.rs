//! Equations whose time derivatives are coupled at each point, as in competitive adsorption: `(a + q(a, b))_t = ...`.

use std::collections::{BTreeMap, BTreeSet};

use burgers_ir::VALUE;

use super::errors::Read;
use super::reader::Reader;
use super::{Equation, Field};
use crate::expr::Expr;

/// Cramer's rule grows too long beyond this.
const MOST_COUPLED: usize = 6;

/// By row, the coefficient of each column that has one. Rows and columns are numbered alike.
pub(crate) type Coupled = BTreeMap<usize, BTreeMap<usize, Expr>>;

/// The inverse of a small matrix by Cramer's rule, which divides by no pivot that could vanish.
pub(crate) struct Inverse {
    adjugate: Coupled,
    determinant: Expr,
}

/// The determinant of the part with these rows and columns.
fn minor(matrix: &Coupled, rows: &[usize], columns: &[usize]) -> Expr {
    let Some((row, below)) = rows.split_first() else { return Expr::one() };
    let term = |(at, column): (usize, &usize)| {
        let product = matrix[row].get(column)? * minor(matrix, below, &without(columns, at));
        Some(if at % 2 == 0 { product } else { -product })
    };
    Expr::sum(columns.iter().enumerate().filter_map(term))
}

fn without(list: &[usize], at: usize) -> Vec<usize> {
    [&list[..at], &list[at + 1..]].concat()
}

impl Inverse {
    /// Columns that have no row are left out. `None` if it is too large, or singular.
    pub fn of(matrix: &Coupled) -> Option<Self> {
        let all: Vec<usize> =
            Some(matrix.keys().copied().collect::<Vec<_>>()).filter(|all| all.len() <= MOST_COUPLED)?;
        let cofactor = |row: usize, column: usize| {
            let minor = minor(matrix, &without(&all, row), &without(&all, column));
            (all[row], if (row + column).is_multiple_of(2) { minor } else { -minor })
        };
        let adjugate = (0..all.len()).map(|own| (all[own], (0..all.len()).map(|row| cofactor(row, own)).collect()));
        let determinant = Some(minor(matrix, &all, &all)).filter(|determinant| !determinant.is_zero())?;
        Some(Self { adjugate: adjugate.collect(), determinant })
    }

    /// Overwrites the right sides of its rows with the solution. The other columns stand for their own values.
    pub fn solve(&self, matrix: &Coupled, values: &mut [Expr]) {
        let right = |(&row, own): (&usize, &BTreeMap<usize, Expr>)| {
            let known = own.iter().filter(|(column, _)| !matrix.contains_key(column));
            (row, &values[row] - Expr::sum(known.map(|(&column, coefficient)| coefficient * &values[column])))
        };
        let right: BTreeMap<usize, Expr> = matrix.iter().map(right).collect();
        for (&row, cofactors) in &self.adjugate {
            values[row] =
                Expr::sum(cofactors.iter().map(|(other, cofactor)| cofactor * &right[other])) / &self.determinant;
        }
    }
}

/// Takes out the rows that the first one is coupled with, either way round.
pub(crate) fn take_block(matrix: &mut Coupled) -> Option<Coupled> {
    let mut block = Coupled::from([matrix.pop_first()?]);
    loop {
        let read: BTreeSet<usize> = block.values().flat_map(|row| row.keys().copied()).collect();
        let is_linked = |(row, own): &(&usize, &BTreeMap<usize, Expr>)| {
            read.contains(row) || own.keys().any(|column| block.contains_key(column))
        };
        let Some((&row, _)) = matrix.iter().find(is_linked) else { return Some(block) };
        block.extend(matrix.remove_entry(&row));
    }
}

impl Reader<'_> {
    /// Solves for the time derivatives whose coefficients change. What is too much for that is left to be refused.
    pub fn invert_varying_mass(&mut self, fields: &mut [Field]) -> Read<()> {
        let equations: Vec<Option<Equation>> = fields.iter().map(|field| field.equation.clone()).collect();
        let row = |(field, equation): (usize, &Option<Equation>)| {
            let terms = equation.as_ref()?.mass.iter().map(|term| (term.field, term.coefficient.clone()));
            Some((field, terms.collect::<BTreeMap<_, _>>())).filter(|(_, row)| !row.is_empty())
        };
        let mut matrix: Coupled = equations.iter().enumerate().filter_map(row).collect();
        let mut rates: Vec<Expr> =
            equations.iter().map(|own| own.as_ref().map_or_else(Expr::zero, |own| own.rate.clone())).collect();
        while let Some(block) = take_block(&mut matrix) {
            let terms = || block.keys().flat_map(|&field| &equations[field]).flat_map(|equation| &equation.mass);
            let varies = terms().any(|term| term.coefficient.holds_field() || term.coefficient.dependence().time);
            let is_pointwise = terms().all(|term| term.order == VALUE && equations[term.field].is_some());
            let Some(inverse) = (varies && is_pointwise).then(|| Inverse::of(&block)).flatten() else { continue };
            inverse.solve(&block, &mut rates);
            for &field in block.keys() {
                let Some(equation) = &mut fields[field].equation else { continue };
                (equation.rate, equation.mass) = (rates[field].clone(), Vec::new());
                self.charge(&equation.span, |budget| budget.admit(&rates[field]))?;
                equation.pointwise = self.charge(&equation.span, |budget| budget.expand(&rates[field]))?;
            }
        }
        Ok(())
    }
}
