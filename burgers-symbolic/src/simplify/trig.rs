//! Identities of the circular and hyperbolic functions.

use std::collections::{BTreeMap, BTreeSet};

use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive};

use super::poly::{AtomId, Exponent, Monomial};
use super::{Outcome, Poly, Ring};
use crate::expr::Function::{self, Cos, Cosh, Sech, Sin, Sinh, Tanh};
use crate::expr::{Expr, Kind, Rational, Symbol, number};

/// Which products of waves to turn into sums.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Merge {
    All,
    /// `sin(x)*cos(y)` stays a product.
    SameVariables,
}

impl Ring {
    /// A sine or cosine, with whole quarter turns taken out of its angle.
    pub(super) fn wave(&mut self, function: Function, angle: &Poly) -> Outcome<Poly> {
        if self.reads_as_negative(angle) {
            let mirrored = self.wave(function, &angle.negated())?;
            return Ok(if function == Sin { mirrored.negated() } else { mirrored });
        }
        let pi = Monomial::power_of(self.intern(Expr::pi(), Poly::default(), false), Exponent::ONE);
        let quarters = angle.coefficient(&pi).map(|turns| (turns * number::integer(2)).floor()).unwrap_or_default();
        let angle = angle.clone().plus(Poly::term(pi.clone(), &quarters * number::ratio(-1, 2)));
        let phase = quarters.numer().mod_floor(&4.into()).to_usize().unwrap_or(0) + usize::from(function == Cos);
        let function = [Sin, Cos][phase % 2];
        let known = angle.as_term().filter(|term| *term.0 == pi).and_then(|term| known_value(function, term.1));
        let value = match known {
            Some(value) => self.convert(&value)?,
            None => self.call_with_parity(function, &angle, function == Sin)?,
        };
        Ok(if phase % 4 >= 2 { value.negated() } else { value })
    }

    /// Writes the even powers of a function in its partner: `f^2 = a + b*partner^2`.
    pub(super) fn replace_square(&mut self, poly: &Poly, atom: AtomId) -> Outcome<Poly> {
        let (partner, a, b) = match self.as_call(atom).map(|call| call.0) {
            Some(Sin) => (Cos, 1, -1),
            Some(Cos) => (Sin, 1, -1),
            Some(Sinh) => (Cosh, -1, 1),
            Some(Cosh) => (Sinh, 1, 1),
            Some(Sech) => (Tanh, 1, -1),
            Some(Tanh) => (Sech, 1, -1),
            _ => return Ok(poly.clone()),
        };
        let partner = self.plain_call(partner, &self.atoms[atom].inside.clone())?;
        let square = self.plain_dot(&[(number::integer(b), &partner, &partner)])?;
        self.replace_powers(poly, atom, 2, &square.plus(Poly::number(number::integer(a))))
    }

    /// Removes the squares of `cos`, `cosh` and perhaps `tanh`, where the ring's own form keeps them.
    pub(super) fn with_other_squares(&mut self, poly: &Poly) -> Outcome<Poly> {
        poly.atoms().into_iter().try_fold(poly.clone(), |poly, atom| match self.as_call(atom) {
            Some((Cos | Cosh, _)) => self.replace_square(&poly, atom),
            Some((Tanh, _)) if self.writes_sech => self.replace_square(&poly, atom),
            _ => Ok(poly),
        })
    }

    fn is_wave(&self, atom: AtomId) -> bool {
        matches!(self.as_call(atom), Some((Sin | Cos, _)))
    }

    fn variables_of(&self, atom: AtomId) -> BTreeSet<Symbol> {
        self.atoms[atom].expr.symbols().into_iter().filter(|symbol| !symbol.dependence().is_constant()).collect()
    }

    /// Whether two angles in the same variables occur, as in `sin(x)*cos(2*x)`, and no denominator holds a wave.
    pub(super) fn mixes_angles(&self, poly: &Poly) -> bool {
        let atoms = poly.atoms();
        let mut brackets = atoms.iter().map(|&atom| &self.atoms[atom]).filter(|atom| atom.is_bracket);
        if brackets.any(|bracket| bracket.inside.atoms().into_iter().any(|inner| self.is_wave(inner))) {
            return false;
        }
        let mut angles = BTreeMap::new();
        atoms.into_iter().filter(|&atom| self.is_wave(atom)).any(|atom| {
            let angle = &self.atoms[atom].inside;
            *angles.entry(self.variables_of(atom)).or_insert(angle) != angle
        })
    }

    /// Turns products of sines and cosines into sums of them.
    pub(super) fn merge_waves(&mut self, poly: &Poly, merge: Merge) -> Outcome<Poly> {
        let mut by_waves: BTreeMap<Monomial, Poly> = BTreeMap::new();
        for (monomial, coefficient) in poly.terms() {
            let (waves, rest) = monomial.partition(|atom, e| self.is_wave(atom) && e.is_integer() && e.is_positive());
            by_waves.entry(waves).or_default().add_term(rest, coefficient.clone());
        }
        let mut pairs = Vec::new();
        for (waves, rest) in by_waves {
            let mut groups: BTreeMap<BTreeSet<Symbol>, Poly> = BTreeMap::new();
            for &(atom, exponent) in waves.powers() {
                let key = if merge == Merge::All { BTreeSet::new() } else { self.variables_of(atom) };
                let sum = groups.entry(key).or_insert_with(Poly::one);
                for _ in 0..exponent.to_integer() {
                    *sum = self.times_wave(sum, atom)?;
                }
            }
            pairs
                .push((groups.values().try_fold(Poly::one(), |product, sum| self.plain_product(&product, sum))?, rest));
        }
        self.dot(&pairs.iter().map(|(waves, rest)| (Rational::one(), waves, rest)).collect::<Vec<_>>())
    }

    /// `re + unit*im` by Euler's formula, where the symbol `unit` stands for `sqrt(-1)` and never meets itself.
    pub fn in_complex_exponentials(&mut self, parts: [&Expr; 2], unit: &Expr) -> Outcome<Poly> {
        let mut sum = Poly::default();
        for (part, [of_cosine, of_sine]) in parts.into_iter().zip([[Expr::one(), -unit], [unit.clone(), Expr::one()]]) {
            let part = self.convert(part).and_then(|part| self.merge_waves(&part, Merge::All))?;
            for (monomial, coefficient) in part.terms() {
                let (wave, rest) = monomial.partition(|atom, exponent| self.is_wave(atom) && exponent.is_one());
                let factor = match wave.powers().first().and_then(|power| self.as_call(power.0)) {
                    Some((function, angle)) => {
                        let [up, down] = [unit * angle, -unit * angle].map(|z| Expr::call(Function::Exp, z));
                        Expr::ratio(1, 2)
                            * if function == Cos { &of_cosine * (up + down) } else { &of_sine * (up - down) }
                    }
                    None => of_cosine.clone(),
                };
                sum.add(self.convert(&factor)?.shifted(&rest)?.scaled(coefficient));
            }
        }
        Ok(sum)
    }

    /// With `cosh` and `sinh` of multiple arguments for its exponentials, if it has any.
    pub fn in_hyperbolic_functions(&mut self, poly: &Poly) -> Outcome<Poly> {
        if !poly.atoms().into_iter().any(|atom| self.is_exponential(atom)) {
            return Ok(poly.clone());
        }
        let is_hyperbolic = |node: &Expr| matches!(node.kind(), Kind::Call(Sinh | Cosh, _));
        let open = |node: &Expr| is_hyperbolic(node).then(|| super::prove::in_fewer_functions(node)).flatten();
        let (poly, mut sum) = (self.convert(&self.spelled_sum(poly)?.rewrite(open))?, Poly::default());
        for (monomial, coefficient) in poly.terms() {
            let (exponentials, rest) = monomial.partition(|atom, _| self.is_exponential(atom));
            let (constant, varying) = exponentials.partition(|atom, _| self.atoms[atom].expr.is_constant());
            let halves = [constant, varying].map(|part| Expr::call(Function::Log, self.monomial_expr(&part)));
            let product = Expr::product(halves.map(|z| Expr::call(Cosh, z.clone()) + Expr::call(Sinh, z)));
            sum.add(self.convert(&product)?.shifted(&rest)?.scaled(coefficient));
        }
        Ok(sum)
    }

    /// Multiplies a sum, none of whose terms holds two waves, by one more.
    fn times_wave(&mut self, sum: &Poly, wave: AtomId) -> Outcome<Poly> {
        self.spend_on(sum)?;
        let mut product = Poly::default();
        for (monomial, coefficient) in sum.terms() {
            let (own, rest) = monomial.partition(|atom, _| self.is_wave(atom));
            let waves = match own.powers() {
                [(other, _)] => self.wave_product(wave.min(*other), wave.max(*other))?,
                _ => Poly::power_of(wave, Exponent::ONE),
            };
            product.add(waves.shifted(&rest)?.scaled(coefficient));
        }
        Ok(product)
    }

    fn wave_product(&mut self, a: AtomId, b: AtomId) -> Outcome<Poly> {
        if let Some(product) = self.wave_products.get(&(a, b)) {
            return Ok(product.clone());
        }
        let is_sine = |atom| matches!(self.as_call(atom), Some((Sin, _)));
        let (function, of_sum, of_difference) = match (is_sine(a), is_sine(b)) {
            (true, true) => (Cos, -1, 1),
            (false, false) => (Cos, 1, 1),
            (true, false) => (Sin, 1, 1),
            (false, true) => (Sin, 1, -1),
        };
        let (first, second) = (self.atoms[a].inside.clone(), self.atoms[b].inside.clone());
        let difference = self.wave(function, &first.clone().plus(second.negated()))?;
        let sum = self.wave(function, &first.plus(second))?;
        let product = sum.scaled(&number::ratio(of_sum, 2)).plus(difference.scaled(&number::ratio(of_difference, 2)));
        self.wave_products.insert((a, b), product.clone());
        Ok(product)
    }
}

/// The sine or cosine of 30, 45 or 60 degrees.
fn known_value(function: Function, multiple_of_pi: &Rational) -> Option<Expr> {
    let twelfths = number::to_integer(&(multiple_of_pi * number::integer(12))).filter(|n| (2..=4).contains(n))?;
    let radicand = if function == Sin { twelfths - 1 } else { 5 - twelfths };
    Some(Expr::integer(radicand).sqrt() / Expr::integer(2))
}
