//! From polynomials back to expressions, in the form that a person would write.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Signed};

use super::factor::with_linear_factors;
use super::poly::{Exponent, Monomial, widen};
use super::prove::{first_condition, under_condition};
use super::trig::Merge;
use super::{Outcome, Poly, Ring, Stop};
use crate::expr::{Expr, Function, Kind, Rational};

/// Each condition doubles the cases.
const MOST_CONDITIONS: usize = 3;

/// Which of the forms that the identities between squares allow.
#[derive(Clone, Copy)]
enum Style {
    /// Powers of `cos`, `cosh` and `tanh`.
    Own,
    /// Powers of `sin`, `sinh` and perhaps `sech`.
    OtherSquares,
    MultipleAngles,
}

const STYLES: [Style; 3] = [Style::Own, Style::OtherSquares, Style::MultipleAngles];

impl Ring {
    /// The shortest of the forms that the identities give.
    pub fn present(&mut self, poly: &Poly) -> Outcome<Expr> {
        self.present_cases(poly, &STYLES, MOST_CONDITIONS)
    }

    /// The terms of a series, all in the one style that makes them shortest, and with polynomials in a constant
    /// factored.
    pub fn present_alike(&mut self, polys: &[&Poly]) -> Outcome<Vec<Expr>> {
        let atoms = polys.iter().flat_map(|poly| poly.atoms()).collect::<BTreeSet<_>>();
        let each = atoms.iter().fold(Poly::default(), |sum, &atom| sum.plus(Poly::power_of(atom, Exponent::ONE)));
        let has_identities = atoms.iter().any(|&atom| {
            matches!(self.as_call(atom), Some((Function::Sin | Function::Cos | Function::Cosh | Function::Tanh, _)))
        });
        let styles = match has_identities {
            true if self.mixes_angles(&each) => &STYLES[2..],
            true => &STYLES[..],
            false => &STYLES[..1],
        };
        let mut in_style = |style: &Style| {
            let forms = polys.iter().map(|poly| self.present_cases(poly, &[*style], MOST_CONDITIONS));
            forms.map(|form| form.map(|form| with_linear_factors(&form))).collect::<Outcome<Vec<_>>>()
        };
        let size = |forms: &Vec<Expr>| forms.iter().fold(0, |sum: u64, form| sum.saturating_add(form.size()));
        styles.iter().filter_map(|style| in_style(style).ok()).min_by_key(size).ok_or(Stop::TooLarge)
    }

    /// With no products of sines and cosines in the same variables.
    pub fn in_multiple_angles(&mut self, poly: &Poly) -> Outcome<Poly> {
        self.merge_waves(poly, Merge::SameVariables)
    }

    /// Each function of the variables, with the constants that multiply it.
    pub fn separated(&self, poly: &Poly) -> impl Iterator<Item = (Poly, Poly)> + use<> {
        self.by_function(poly)
            .into_iter()
            .map(|(function, constants)| (Poly::term(function, Rational::one()), constants))
    }

    fn present_cases(&mut self, poly: &Poly, styles: &[Style], conditions: usize) -> Outcome<Expr> {
        let (poly, mut seen, mut forms) = (self.cancel(poly)?, Vec::new(), Vec::new());
        for style in styles {
            let styled = match style {
                Style::Own => Ok(poly.clone()),
                Style::OtherSquares => self.with_other_squares(&poly),
                Style::MultipleAngles => self.in_multiple_angles(&poly),
            };
            if styled.as_ref().is_ok_and(|styled| seen.contains(styled)) {
                continue;
            }
            match styled.and_then(|styled| Ok((self.factored(&styled)?, styled))) {
                Ok((form, styled)) => {
                    forms.push(form);
                    seen.push(styled);
                }
                Err(stop) if forms.is_empty() => return Err(stop),
                // The other forms are a luxury: where the budget does not reach, the first will do.
                Err(_) => {}
            }
        }
        if let Some(condition) = first_condition(&forms[0]).filter(|_| conditions > 0) {
            let mut case = |holds| {
                let poly = self.convert(&under_condition(&forms[0], &condition, holds)).ok()?;
                self.present_cases(&poly, styles, conditions - 1).ok()
            };
            let cases = case(true).zip(case(false));
            let (left, strict, right) = condition;
            forms.extend(cases.map(|(then, otherwise)| Expr::select(left, strict, right, then, otherwise)));
        }
        forms.into_iter().min_by_key(Expr::size).map(with_sign_outside).ok_or(Stop::TooLarge)
    }

    /// Takes out what all terms share, and gathers the constants that multiply one function of the variables.
    pub(super) fn factored(&mut self, poly: &Poly) -> Outcome<Expr> {
        self.spend_on(poly)?;
        self.spend(20 * poly.term_count() as u64)?;
        self.with_shared_factor(poly, |inside| match self.shared_sum_of_constants(inside)? {
            Some((shared, rest)) => Ok(self.spelled_sum(&shared)? * self.gathered(&rest)?),
            None => self.gathered(inside),
        })
    }

    fn by_function(&self, poly: &Poly) -> BTreeMap<Monomial, Poly> {
        let mut groups: BTreeMap<Monomial, Poly> = BTreeMap::new();
        for (monomial, coefficient) in poly.terms() {
            let (constants, function) =
                monomial.partition(|atom, _| self.atoms[atom].expr.is_constant() && !self.is_exponential(atom));
            groups.entry(function).or_default().add_term(constants, coefficient.clone());
        }
        groups
    }

    fn gathered(&self, poly: &Poly) -> Outcome<Expr> {
        let terms = self.by_function(poly).into_iter().map(|(function, constants)| {
            Ok(with_sign_outside(self.with_shared_factor(&constants, |sum| self.spelled_sum(sum))?)
                * self.monomial_expr(&function))
        });
        Ok(Expr::sum(terms.collect::<Outcome<Vec<_>>>()?))
    }

    /// `(a - b, 1 + x)` for `a - b + a*x - b*x`. Only the shortest sum of constants is tried as the factor.
    fn shared_sum_of_constants(&self, poly: &Poly) -> Outcome<Option<(Poly, Poly)>> {
        let groups = self.by_function(poly);
        let shortest = groups.values().min_by_key(|constants| constants.term_count());
        let Some(sum) = shortest.filter(|sum| (2..200).contains(&sum.term_count()) && groups.len() > 1) else {
            return Ok(None);
        };
        let sum = sum.shifted(&sum.shared_powers().inverse())?.scaled(&sum.content().recip());
        Ok(poly.divided_by(&sum)?.map(|rest| (sum, rest)))
    }

    fn with_shared_factor(&self, poly: &Poly, spell: impl FnOnce(&Poly) -> Outcome<Expr>) -> Outcome<Expr> {
        if poly.term_count() < 2 {
            return self.spelled_sum(poly);
        }
        // A root in a denominator is shown once, however many terms hold it.
        let is_bracket = |atom: usize, _| self.atoms[atom].is_bracket;
        let shared =
            poly.lowest_powers().partition(is_bracket).0.times(&poly.shared_powers().partition(is_bracket).1)?;
        let mut content = poly.content();
        if poly.terms().all(|term| term.1.is_negative()) {
            content = -content;
        }
        let inside = spell(&poly.shifted(&shared.inverse())?.scaled(&content.recip()))?;
        Ok(Expr::product([Expr::number(content), self.monomial_expr(&shared), inside]))
    }

    /// Term by term.
    pub(super) fn spelled_sum(&self, poly: &Poly) -> Outcome<Expr> {
        let sum =
            Expr::sum(poly.terms().map(|(monomial, value)| Expr::number(value.clone()) * self.monomial_expr(monomial)));
        if sum.any(|node| matches!(node.kind(), Kind::Rounded(_))) { Err(Stop::TooLarge) } else { Ok(sum) }
    }

    /// Exponentials are joined into one, and so are the square roots of numbers.
    pub(super) fn monomial_expr(&self, monomial: &Monomial) -> Expr {
        let (mut factors, mut exponents, mut radicands) = (Vec::new(), Vec::new(), Vec::new());
        for &(atom, exponent) in monomial.powers() {
            let (atom, exponent) = (&self.atoms[atom], Expr::number(widen(exponent)));
            match atom.expr.kind() {
                _ if atom.is_bracket => factors.push(atom.expr.pow(&exponent)),
                Kind::Call(Function::Exp, unit) => exponents.push(exponent * unit),
                Kind::Power(base, unit) => factors.push(base.pow(&(exponent * unit))),
                Kind::Number(_) if exponent == Expr::ratio(1, 2) => radicands.push(atom.expr.clone()),
                _ => factors.push(atom.expr.pow(&exponent)),
            }
        }
        factors.extend((!exponents.is_empty()).then(|| Expr::call(Function::Exp, Expr::sum(exponents))));
        factors.extend((!radicands.is_empty()).then(|| Expr::product(radicands).sqrt()));
        Expr::product(factors)
    }
}

/// `-(1 - 4*x + 3*x^2)` for a bracket that starts with a minus from either end.
pub fn with_sign_outside(form: Expr) -> Expr {
    let is_negative =
        |factor: &Expr| matches!(factor.terms(), [first, .., last] if first.has_minus_sign() && last.has_minus_sign());
    let turned = |factor: &Expr| match is_negative(factor) {
        true => -Expr::sum(factor.terms().iter().map(|term| -term)),
        false => factor.clone(),
    };
    Expr::product(form.factors().iter().map(turned))
}
