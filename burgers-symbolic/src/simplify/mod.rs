//! The simplifier.
//!
//! A [`Ring`] writes expressions as polynomials in *atoms*: symbols, function calls, and brackets that stand in a
//! denominator or under a root. Exponents are rational, so the laws of exponentials and roots hold by construction.
//! Identities between squares, such as `sin^2 = 1 - cos^2`, are applied after each product. All work is counted.

mod convert;
mod factor;
mod fraction;
mod integrate;
pub(crate) mod limit;
mod poly;
mod present;
mod prove;
#[cfg(test)]
mod tests;
mod trig;
mod values;

use std::collections::BTreeMap;

use num_traits::{One, Zero};
pub use poly::Poly;
use poly::{AtomId, Exponent, Monomial, widen};
pub use present::with_sign_outside;
pub use prove::is_identically_zero;

use crate::expr::{Expr, Function, Kind, Rational, Variable, number};

/// Why a computation was given up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It ran out of its budget.
    TooLarge,
    /// It met a division by zero or `log(0)`.
    Undefined,
    /// No antiderivative of this was found.
    NoIntegral(Expr),
}

pub type Outcome<T> = Result<T, Stop>;

/// The shorter of an expression and its simplified form.
pub fn simplify(expr: &Expr) -> Expr {
    let mut ring = Ring::new(100_000);
    ring.follow_spelling_of(expr);
    let simplified = ring.convert(expr).and_then(|poly| ring.present(&poly));
    simplified.ok().filter(|simplified| simplified.size() < expr.size()).unwrap_or_else(|| expr.clone())
}

struct Atom {
    expr: Expr,
    /// What a bracket holds, or the argument of a call.
    inside: Poly,
    is_bracket: bool,
}

pub struct Ring {
    /// An atom comes after those that it holds.
    atoms: Vec<Atom>,
    atom_ids: BTreeMap<u128, AtomId>,
    converted: BTreeMap<u128, Poly>,
    slopes: BTreeMap<(AtomId, Variable), Poly>,
    wave_products: BTreeMap<(AtomId, AtomId), Poly>,
    writes_sech: bool,
    spent: u64,
    budget: u64,
}

impl Ring {
    /// A unit of `budget` is about one product of two terms with short coefficients.
    pub fn new(budget: u64) -> Self {
        Self {
            atoms: Vec::new(),
            atom_ids: BTreeMap::new(),
            converted: BTreeMap::new(),
            slopes: BTreeMap::new(),
            wave_products: BTreeMap::new(),
            writes_sech: false,
            spent: 0,
            budget,
        }
    }

    /// Results are written in `sech` only for someone who wrote it: a `tanh` front stays a polynomial in `tanh`.
    pub fn follow_spelling_of(&mut self, expr: &Expr) {
        self.writes_sech |= expr.any(|node| matches!(node.kind(), Kind::Call(Function::Sech | Function::Cosh, _)));
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// From now on, this much more may be spent.
    pub fn allow(&mut self, work: u64) {
        self.budget = self.spent + work;
    }

    /// Work is paid for before it is done, so that a refusal is quick.
    fn spend(&mut self, work: u64) -> Outcome<()> {
        self.spent = self.spent.checked_add(work).filter(|&total| total <= self.budget).ok_or(Stop::TooLarge)?;
        Ok(())
    }

    /// Pays for a pass that reduces a fraction for each term.
    fn spend_on(&mut self, poly: &Poly) -> Outcome<()> {
        let words = poly.words();
        if words > number::MAX_BITS / 128 {
            return Err(Stop::TooLarge);
        }
        self.spend(poly.term_count() as u64 * (4 + 8 * words + words * words))
    }

    fn intern(&mut self, expr: Expr, inside: Poly, is_bracket: bool) -> AtomId {
        // `x^2` under a root is a bracket, and must not be taken for another kind of atom.
        *self.atom_ids.entry(expr.identity() ^ u128::from(is_bracket)).or_insert_with(|| {
            self.atoms.push(Atom { expr, inside, is_bracket });
            self.atoms.len() - 1
        })
    }

    fn atom(&mut self, expr: Expr) -> Poly {
        Poly::power_of(self.intern(expr, Poly::default(), false), Exponent::ONE)
    }

    /// The function and argument of an atom that is a call.
    fn as_call(&self, atom: AtomId) -> Option<(Function, &Expr)> {
        match self.atoms[atom].expr.kind() {
            Kind::Call(function, argument) if !self.atoms[atom].is_bracket => Some((*function, argument)),
            _ => None,
        }
    }

    /// `Σ weight * left * right`, with no identity applied.
    fn plain_dot(&mut self, products: &[(Rational, &Poly, &Poly)]) -> Outcome<Poly> {
        for (_, left, right) in products {
            let pairs = (left.term_count() * right.term_count()) as u64;
            self.spend(1 + pairs * (1 + left.words() * right.words() / 32))?;
        }
        let sum = Poly::dot(products)?;
        self.spend_on(&sum)?;
        Ok(sum)
    }

    fn plain_product(&mut self, left: &Poly, right: &Poly) -> Outcome<Poly> {
        self.plain_dot(&[(Rational::one(), left, right)])
    }

    /// `Σ weight * left * right`.
    pub fn dot(&mut self, products: &[(Rational, &Poly, &Poly)]) -> Outcome<Poly> {
        let sum = self.plain_dot(products)?;
        self.reduce(sum)
    }

    pub fn product(&mut self, left: &Poly, right: &Poly) -> Outcome<Poly> {
        self.dot(&[(Rational::one(), left, right)])
    }

    /// Multiplies out brackets and roots of numbers that have reached a whole power, and removes the squares of `sin`,
    /// `sinh` and `sech`.
    fn reduce(&mut self, mut poly: Poly) -> Outcome<Poly> {
        loop {
            let powers = poly.terms().flat_map(|(monomial, _)| monomial.powers());
            let reducible = powers.filter(|(atom, exponent)| self.is_reducible(*atom, *exponent));
            let Some(atom) = reducible.map(|power| power.0).max() else { return Ok(poly) };
            poly = match self.atoms[atom].expr.as_number().cloned() {
                _ if self.atoms[atom].is_bracket => {
                    self.replace_powers(&poly, atom, 1, &self.atoms[atom].inside.clone())?
                }
                Some(value) => self.fold_root(&poly, atom, &value)?,
                None => self.replace_square(&poly, atom)?,
            };
        }
    }

    fn is_reducible(&self, atom: AtomId, exponent: Exponent) -> bool {
        let reaches = |whole: i64| exponent.numer() / exponent.denom() >= whole;
        match self.atoms[atom].expr.kind() {
            _ if self.atoms[atom].is_bracket => reaches(1),
            Kind::Number(_) => reaches(1) || *exponent.numer() < 0,
            Kind::Call(Function::Sin | Function::Sinh | Function::Sech, _) => reaches(2),
            _ => false,
        }
    }

    /// Moves the whole powers of a number into the coefficients.
    fn fold_root(&mut self, poly: &Poly, atom: AtomId, value: &Rational) -> Outcome<Poly> {
        self.spend_on(poly)?;
        let mut folded = Poly::default();
        for (monomial, coefficient) in poly.terms() {
            let whole = monomial.exponent(atom).floor();
            let factor = number::power(value, &widen(whole)).ok_or(Stop::TooLarge)?;
            folded.add_term(monomial.times(&Monomial::power_of(atom, -whole))?, coefficient * factor);
        }
        Ok(folded)
    }

    /// Puts `value` for `atom^step` as often as it goes, by Horner's rule.
    fn replace_powers(&mut self, poly: &Poly, atom: AtomId, step: i64, value: &Poly) -> Outcome<Poly> {
        let mut by_count: BTreeMap<i64, Poly> = BTreeMap::new();
        for (monomial, coefficient) in poly.terms() {
            let count = (monomial.exponent(atom).to_integer() / step).max(0);
            let rest = monomial.times(&Monomial::power_of(atom, (-count * step).into()))?;
            by_count.entry(count).or_default().add_term(rest, coefficient.clone());
        }
        let Some((highest, mut sum)) = by_count.pop_last() else { return Ok(Poly::default()) };
        for count in (0..highest).rev() {
            sum = self.plain_product(&sum, value)?.plus(by_count.remove(&count).unwrap_or_default());
        }
        Ok(sum)
    }

    /// The form to keep a result in: over one denominator, and with no hidden relation between its waves.
    pub fn tidy(&mut self, poly: &Poly) -> Outcome<Poly> {
        let poly = self.cancel(poly)?;
        if self.mixes_angles(&poly) { self.merge_waves(&poly, trig::Merge::SameVariables) } else { Ok(poly) }
    }

    pub fn derivative(&mut self, poly: &Poly, variable: Variable) -> Outcome<Poly> {
        self.spend_on(poly)?;
        let mut chains = Vec::new();
        for atom in poly.atoms() {
            let slope = self.slope(atom, variable)?;
            if slope.is_zero() {
                continue;
            }
            let mut by_atom = Poly::default();
            for (monomial, coefficient) in poly.terms().filter(|(monomial, _)| !monomial.exponent(atom).is_zero()) {
                let lowered = monomial.times(&Monomial::power_of(atom, -Exponent::ONE))?;
                by_atom.add_term(lowered, coefficient * widen(monomial.exponent(atom)));
            }
            chains.push((by_atom, slope));
        }
        self.dot(&chains.iter().map(|(outer, inner)| (Rational::one(), outer, inner)).collect::<Vec<_>>())
    }

    fn slope(&mut self, atom: AtomId, variable: Variable) -> Outcome<Poly> {
        if let Some(slope) = self.slopes.get(&(atom, variable)) {
            return Ok(slope.clone());
        }
        let slope = self.convert(&self.atoms[atom].expr.total(variable))?;
        self.slopes.insert((atom, variable), slope.clone());
        Ok(slope)
    }
}
