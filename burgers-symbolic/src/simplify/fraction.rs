//! Powers, roots and common denominators.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::poly::{AtomId, Exponent, Monomial, widen};
use super::{Outcome, Poly, Ring, Stop};
use crate::expr::{Expr, Function, Kind, Rational, Symbol, number};

impl Ring {
    pub(super) fn is_exponential(&self, atom: AtomId) -> bool {
        matches!(self.as_call(atom), Some((Function::Exp, _)))
    }

    pub(super) fn is_positive(&self, atom: AtomId) -> bool {
        use Function::{Cosh, Exp, Sech};
        let atom = &self.atoms[atom];
        !atom.is_bracket
            && matches!(atom.expr.kind(), Kind::Number(_) | Kind::Symbol(Symbol::Pi) | Kind::Call(Exp | Cosh | Sech, _))
    }

    pub fn inverse(&mut self, poly: &Poly) -> Outcome<Poly> {
        self.power(poly, -Exponent::ONE)
    }

    /// `a/b`, tidied.
    pub fn quotient(&mut self, a: &Poly, b: &Poly) -> Outcome<Poly> {
        let inverse = self.inverse(b)?;
        self.product(a, &inverse).and_then(|quotient| self.tidy(&quotient))
    }

    /// `a - b*c`, tidied.
    pub fn less_product(&mut self, a: &Poly, b: &Poly, c: &Poly) -> Outcome<Poly> {
        let difference = self.product(b, c)?.negated().plus(a.clone());
        self.tidy(&difference)
    }

    /// One of the two square roots: `k` for `k^2`.
    pub fn either_root(&mut self, poly: &Poly) -> Outcome<Poly> {
        let half = Exponent::new(1, 2);
        let Some((monomial, coefficient)) = poly.as_term() else { return self.power(poly, half) };
        let number = self.power(&Poly::number(coefficient.clone()), half)?;
        self.reduce(number.shifted(&monomial.pow(half)?)?)
    }

    pub(super) fn power(&mut self, base: &Poly, exponent: Exponent) -> Outcome<Poly> {
        if exponent.is_zero() {
            return Ok(Poly::one());
        }
        if exponent.is_integer() && exponent.is_positive() && base.term_count() > 1 {
            return (1..exponent.to_integer()).try_fold(base.clone(), |power, _| self.product(&power, base));
        }
        let base = self.cancel(base)?;
        let power = match base.as_term() {
            _ if base.is_zero() => return if exponent.is_positive() { Ok(base) } else { Err(Stop::Undefined) },
            _ if !exponent.is_integer() => self.root(&base, exponent)?,
            Some((monomial, coefficient)) => term_power(monomial, coefficient, exponent)?,
            None => self.negative_power(&base, exponent)?,
        };
        self.reduce(power)
    }

    /// A whole negative power of a sum. A bracket that is already known is used where it divides the sum.
    fn negative_power(&mut self, sum: &Poly, exponent: Exponent) -> Outcome<Poly> {
        let (mut rest, mut known) = (sum.clone(), Monomial::default());
        for atom in (0..self.atoms.len()).filter(|&atom| self.atoms[atom].is_bracket).collect::<Vec<_>>() {
            while let Some(quotient) = self.divide_by_bracket(&rest, atom)? {
                (rest, known) = (quotient, known.times(&Monomial::power_of(atom, Exponent::ONE))?);
            }
        }
        let (shared, mut content) = (self.removable_powers(&rest)?, rest.content());
        let mut inside = rest.shifted(&shared.inverse())?.scaled(&content.recip());
        if self.spelled_sum(&inside)?.terms()[0].has_minus_sign() {
            (inside, content) = (inside.negated(), -content);
        }
        if inside.term_count() > 1 {
            known = known.times(&Monomial::power_of(self.bracket(inside)?, Exponent::ONE))?;
        }
        term_power(&shared.times(&known)?, &content, exponent)
    }

    /// What to divide a sum by before it becomes a bracket. `1 + exp(-x)` keeps its 1.
    fn removable_powers(&self, sum: &Poly) -> Outcome<Monomial> {
        let split = |monomial: &Monomial| monomial.partition(|atom, _| self.is_exponential(atom));
        let exponentials = sum.terms().map(|term| split(term.0).0).min_by_key(|part| part.powers().len());
        split(&sum.lowest_powers()).1.times(&exponentials.unwrap_or_default())
    }

    fn bracket(&mut self, inside: Poly) -> Outcome<AtomId> {
        Ok(self.intern(self.spelled_sum(&inside)?, inside, true))
    }

    /// A fractional power. Only what is surely positive leaves the root, so that `sqrt(x^2)` does not become `x`.
    fn root(&mut self, base: &Poly, exponent: Exponent) -> Outcome<Poly> {
        let (positive, _) = self.removable_powers(base)?.partition(|atom, _| self.is_positive(atom));
        let content = base.content();
        let inside = base.shifted(&positive.inverse())?.scaled(&content.recip());
        let rest = match inside.as_term().filter(|term| term.1.is_one()).map(|term| (term.0, term.0.powers())) {
            Some((monomial, [])) => monomial.clone(),
            Some((monomial, [(_, inner)])) if inner.numer().is_odd() || !inner.is_integer() => monomial.clone(),
            _ => Monomial::power_of(self.bracket(inside)?, Exponent::ONE),
        };
        let numbers = self.prime_powers(content.numer())?.times(&self.prime_powers(content.denom())?.inverse())?;
        Ok(Poly::term(positive.times(&rest)?.times(&numbers)?.pow(exponent)?, Rational::one()))
    }

    /// A positive integer as a product of atoms: small primes, and whatever is left.
    fn prime_powers(&mut self, whole: &BigInt) -> Outcome<Monomial> {
        let (mut rest, mut factors) = (whole.clone(), Vec::new());
        for candidate in (2..1000).map(BigInt::from) {
            while (&rest % &candidate).is_zero() {
                rest /= &candidate;
                factors.push(candidate.clone());
            }
            if rest.is_one() {
                break;
            }
        }
        self.spend(200)?;
        let root = rest.sqrt();
        factors.extend(if &root * &root == rest { vec![root; 2] } else { vec![rest] });
        factors.into_iter().filter(|factor| !factor.is_one()).try_fold(Monomial::default(), |product, factor| {
            let atom = self.intern(Expr::number(factor.into()), Poly::default(), false);
            product.times(&Monomial::power_of(atom, Exponent::ONE))
        })
    }

    /// A numerator with no bracket in a denominator, and the negative powers of brackets that multiply it.
    pub(super) fn over_one_denominator(&mut self, poly: &Poly) -> Outcome<(Poly, Monomial)> {
        let (mut numerator, mut divisors) = (poly.clone(), Monomial::default());
        loop {
            let lowest = numerator.lowest_powers();
            // The last bracket may hold earlier ones, so it goes first.
            let last = lowest.powers().iter().rfind(|(atom, e)| self.atoms[*atom].is_bracket && e.is_negative());
            let Some(&(atom, exponent)) = last else { return Ok((numerator, divisors)) };
            let divisor = Monomial::power_of(atom, exponent.floor());
            numerator = self.reduce(numerator.shifted(&divisor.inverse())?)?;
            divisors = divisors.times(&divisor)?;
        }
    }

    /// Puts a sum over one denominator, and cancels the brackets that divide the numerator.
    pub(super) fn cancel(&mut self, poly: &Poly) -> Outcome<Poly> {
        if poly.term_count() < 2 {
            return Ok(poly.clone());
        }
        let (mut numerator, mut divisors) = self.over_one_denominator(poly)?;
        for &(atom, exponent) in divisors.clone().powers() {
            for _ in exponent.to_integer()..0 {
                let Some(quotient) = self.divide_by_bracket(&numerator, atom)? else { break };
                (numerator, divisors) = (quotient, divisors.times(&Monomial::power_of(atom, Exponent::ONE))?);
            }
        }
        numerator.shifted(&divisors)
    }

    fn divide_by_bracket(&mut self, poly: &Poly, atom: AtomId) -> Outcome<Option<Poly>> {
        let divisor = self.atoms[atom].inside.clone();
        let nested = divisor.atoms().iter().any(|&inner| self.atoms[inner].is_bracket);
        if poly.term_count() < 2 || divisor.term_count() < 2 || nested {
            return Ok(None);
        }
        (0..divisor.term_count()).try_for_each(|_| self.spend_on(poly))?;
        if let Some(quotient) = poly.divided_by(&divisor)? {
            return self.reduce(quotient).map(Some);
        }
        // `1 + sin(x)` divides `cos(x)^2` only when that is written in sines.
        let odd_one = |&inner: &AtomId| matches!(self.as_call(inner), Some((Function::Sin | Function::Sinh, _)));
        if !divisor.atoms().iter().any(odd_one) {
            return Ok(None);
        }
        let (poly, divisor) = (self.with_other_squares(poly)?, self.with_other_squares(&divisor)?);
        let quotient = poly.divided_by(&divisor)?.filter(|_| divisor.term_count() > 1);
        quotient.map(|quotient| self.reduce(quotient)).transpose()
    }
}

fn term_power(monomial: &Monomial, coefficient: &Rational, exponent: Exponent) -> Outcome<Poly> {
    let coefficient = number::power(coefficient, &widen(exponent)).ok_or(Stop::TooLarge)?;
    Ok(Poly::term(monomial.pow(exponent)?, coefficient))
}
