//! Sparse polynomials with rational coefficients and rational exponents, in atoms that only a ring can explain.

use std::cmp::Ordering;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::Rational64;
use num_traits::{CheckedAdd, CheckedMul, One, Zero};

use super::{Outcome, Stop};
use crate::expr::{Rational, number};

/// An index into the atoms of a [`Ring`](super::Ring).
pub type AtomId = usize;

pub type Exponent = Rational64;

pub fn widen(exponent: Exponent) -> Rational {
    number::ratio(*exponent.numer(), *exponent.denom())
}

/// `None` for a number so long that a few products of it would overflow.
pub fn narrow(value: &Rational) -> Option<Exponent> {
    let fit = |whole: &BigInt| i32::try_from(whole).ok().map(i64::from);
    Some(Exponent::new_raw(fit(value.numer())?, fit(value.denom())?))
}

/// Keeps clear of `i64::MIN`, so that negation is safe.
fn bounded(exponent: Option<Exponent>) -> Outcome<Exponent> {
    exponent.filter(|exponent| exponent.numer().unsigned_abs() < 1 << 61).ok_or(Stop::TooLarge)
}

/// A product of powers of atoms, sorted by atom, with no zero exponent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Monomial(Vec<(AtomId, Exponent)>);

impl Monomial {
    pub fn power_of(atom: AtomId, exponent: Exponent) -> Self {
        Self(if exponent.is_zero() { Vec::new() } else { vec![(atom, exponent)] })
    }

    pub fn powers(&self) -> &[(AtomId, Exponent)] {
        &self.0
    }

    pub fn exponent(&self, atom: AtomId) -> Exponent {
        self.0.iter().find(|power| power.0 == atom).map_or(Exponent::ZERO, |power| power.1)
    }

    /// The powers that pass `test`, and the others.
    pub fn partition(&self, mut test: impl FnMut(AtomId, Exponent) -> bool) -> (Self, Self) {
        let (passed, failed) = self.0.iter().partition(|&&(atom, exponent)| test(atom, exponent));
        (Self(passed), Self(failed))
    }

    pub fn inverse(&self) -> Self {
        Self(self.0.iter().map(|&(atom, exponent)| (atom, -exponent)).collect())
    }

    pub fn pow(&self, count: Exponent) -> Outcome<Self> {
        let powers = self.0.iter().filter(|_| !count.is_zero());
        powers.map(|&(atom, e)| Ok((atom, bounded(e.checked_mul(&count))?))).collect::<Outcome<_>>().map(Self)
    }

    pub fn times(&self, other: &Self) -> Outcome<Self> {
        let mut powers = Vec::with_capacity(self.0.len() + other.0.len());
        for (atom, a, b) in self.beside(other) {
            let whole = a.is_integer() && b.is_integer();
            let sum = bounded(if whole { Some((a.numer() + b.numer()).into()) } else { a.checked_add(&b) })?;
            if !sum.is_zero() {
                powers.push((atom, sum));
            }
        }
        Ok(Self(powers))
    }

    fn combine(&self, other: &Self, pick: impl Fn(Exponent, Exponent) -> Exponent) -> Self {
        Self(self.beside(other).map(|(atom, a, b)| (atom, pick(a, b))).filter(|power| !power.1.is_zero()).collect())
    }

    /// Each atom of either monomial, with its exponent in both.
    fn beside<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (AtomId, Exponent, Exponent)> + 'a {
        let (mut left, mut right) = (self.0.iter().peekable(), other.0.iter().peekable());
        std::iter::from_fn(move || {
            let atom = left.peek().into_iter().chain(right.peek()).map(|power| power.0).min()?;
            let exponent = |power: Option<&(AtomId, Exponent)>| power.map_or(Exponent::ZERO, |power| power.1);
            Some((atom, exponent(left.next_if(|p| p.0 == atom)), exponent(right.next_if(|p| p.0 == atom))))
        })
    }
}

/// Lexicographic in the exponents, so that multiplication keeps the order, as division needs.
impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        let common = self.0.iter().zip(&other.0).take_while(|(a, b)| a == b).count();
        match (self.0.get(common), other.0.get(common)) {
            (None, None) => Ordering::Equal,
            (Some(a), Some(b)) if a.0 == b.0 => a.1.cmp(&b.1),
            (Some(a), b) if b.is_none_or(|b| a.0 < b.0) => a.1.numer().cmp(&0),
            (_, b) => b.map_or(Ordering::Equal, |b| 0.cmp(b.1.numer())),
        }
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// It stores no zero coefficient.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Poly(BTreeMap<Monomial, Rational>);

impl Poly {
    pub fn term(monomial: Monomial, coefficient: Rational) -> Self {
        let mut poly = Self::default();
        poly.add_term(monomial, coefficient);
        poly
    }

    pub fn number(value: Rational) -> Self {
        Self::term(Monomial::default(), value)
    }

    pub fn one() -> Self {
        Self::number(Rational::one())
    }

    pub fn power_of(atom: AtomId, exponent: Exponent) -> Self {
        Self::term(Monomial::power_of(atom, exponent), Rational::one())
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn term_count(&self) -> usize {
        self.0.len()
    }

    /// The machine words in the longest coefficient.
    pub fn words(&self) -> u64 {
        self.0.values().map(number::bits).max().unwrap_or(0) / 64 + 1
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Monomial, &Rational)> {
        self.0.iter()
    }

    pub fn leading(&self) -> Option<(&Monomial, &Rational)> {
        self.0.last_key_value()
    }

    pub fn as_term(&self) -> Option<(&Monomial, &Rational)> {
        self.leading().filter(|_| self.0.len() == 1)
    }

    pub fn as_number(&self) -> Option<Rational> {
        match self.as_term() {
            Some((monomial, coefficient)) => monomial.0.is_empty().then(|| coefficient.clone()),
            None => self.is_zero().then(Rational::zero),
        }
    }

    pub fn coefficient(&self, monomial: &Monomial) -> Option<&Rational> {
        self.0.get(monomial)
    }

    pub fn atoms(&self) -> BTreeSet<AtomId> {
        self.0.keys().flat_map(|monomial| monomial.0.iter().map(|power| power.0)).collect()
    }

    pub fn add_term(&mut self, monomial: Monomial, coefficient: Rational) {
        match self.0.entry(monomial) {
            Entry::Vacant(_) if coefficient.is_zero() => {}
            Entry::Vacant(place) => drop(place.insert(coefficient)),
            Entry::Occupied(mut place) => {
                *place.get_mut() += coefficient;
                if place.get().is_zero() {
                    place.remove();
                }
            }
        }
    }

    pub fn add(&mut self, other: Self) {
        if self.is_zero() {
            *self = other;
        } else {
            other.0.into_iter().for_each(|(monomial, coefficient)| self.add_term(monomial, coefficient));
        }
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.add(other);
        self
    }

    pub fn negated(&self) -> Self {
        Self(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), -coefficient)).collect())
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_one() {
            return self.clone();
        }
        Self(self.0.iter().filter(|_| !factor.is_zero()).map(|(m, c)| (m.clone(), c * factor)).collect())
    }

    pub fn shifted(&self, factor: &Monomial) -> Outcome<Self> {
        self.0.iter().map(|(m, c)| Ok((m.times(factor)?, c.clone()))).collect::<Outcome<_>>().map(Self)
    }

    /// `Σ weight * left * right`. It works in integers over one denominator, since reducing a fraction costs far more
    /// than a product.
    pub fn dot(products: &[(Rational, &Self, &Self)]) -> Outcome<Self> {
        let scales: Vec<_> =
            products.iter().map(|(_, left, right)| (left.denominator(), right.denominator())).collect();
        let own = |index: usize| products[index].0.denom() * &scales[index].0 * &scales[index].1;
        let denominator = (0..products.len()).fold(BigInt::one(), |common, index| common.lcm(&own(index)));
        let mut sums: BTreeMap<Monomial, BigInt> = BTreeMap::new();
        for (index, (weight, left, right)) in products.iter().enumerate() {
            let weight = weight.numer() * (&denominator / own(index));
            let right = right.numerators(&scales[index].1);
            for (a, p) in left.numerators(&scales[index].0) {
                let p = p * &weight;
                for (b, q) in &right {
                    *sums.entry(a.times(b)?).or_default() += &p * q;
                }
            }
        }
        let kept = sums.into_iter().filter(|(_, sum)| !sum.is_zero());
        Ok(Self(kept.map(|(monomial, sum)| (monomial, Rational::new(sum, denominator.clone()))).collect()))
    }

    fn denominator(&self) -> BigInt {
        self.0
            .values()
            .map(Rational::denom)
            .fold(BigInt::one(), |common, own| if (&common % own).is_zero() { common } else { common.lcm(own) })
    }

    fn numerators(&self, denominator: &BigInt) -> Vec<(&Monomial, BigInt)> {
        self.0.iter().map(|(monomial, value)| (monomial, value.numer() * (denominator / value.denom()))).collect()
    }

    /// The positive number that leaves coprime integers when divided out.
    pub fn content(&self) -> Rational {
        let numerator = self.0.values().fold(BigInt::zero(), |common, value| common.gcd(value.numer()));
        Rational::new(numerator, self.denominator())
    }

    /// The least exponent of each atom.
    pub fn lowest_powers(&self) -> Monomial {
        self.0.keys().cloned().reduce(|a, b| a.combine(&b, Exponent::min)).unwrap_or_default()
    }

    /// What every term visibly holds: of each atom whose exponents have one sign, the one nearest to zero.
    pub fn shared_powers(&self) -> Monomial {
        let nearest = |a: Exponent, b: Exponent| a.min(b).max(Exponent::ZERO).min(a.max(b));
        self.0.keys().cloned().reduce(|a, b| a.combine(&b, nearest)).unwrap_or_default()
    }

    /// The quotient, if the division leaves nothing over and the quotient is not much longer than `self`.
    pub fn divided_by(&self, divisor: &Self) -> Outcome<Option<Self>> {
        let Some((leading, leading_coefficient)) = divisor.leading() else { return Ok(None) };
        // The least exponents of a product are the sums of those of its factors.
        let floor = self.lowest_powers().times(&divisor.lowest_powers().inverse())?;
        let (mut rest, mut quotient) = (self.clone(), Self::default());
        while let Some((monomial, coefficient)) = rest.leading() {
            let (monomial, coefficient) = (monomial.times(&leading.inverse())?, coefficient / leading_coefficient);
            let too_low = monomial.beside(&floor).any(|(_, own, least)| own < least);
            if too_low || quotient.term_count() > 2 * self.term_count() + 8 {
                return Ok(None);
            }
            rest.add(divisor.shifted(&monomial)?.scaled(&-&coefficient));
            quotient.add_term(monomial, coefficient);
        }
        Ok(Some(quotient))
    }
}
