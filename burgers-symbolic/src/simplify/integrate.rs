//! Integrals in time from 0, and the other linear maps that act on one variable.

use std::collections::BTreeMap;

use num_traits::One;

use super::poly::{Exponent, Monomial, widen};
use super::prove::{in_fewer_functions, rewrite_inside_out};
use super::trig::Merge;
use super::{Outcome, Poly, Ring, Stop};
use crate::expr::{Expr, Function, Kind, Rational, Symbol};

/// Integration by parts recurses once for each power of `t`.
const MOST_PARTS: i64 = 200;

impl Ring {
    /// The Riemann-Liouville integral of order `alpha`, which for 1 is the ordinary one.
    pub fn integral(&mut self, poly: &Poly, alpha: &Expr) -> Outcome<Poly> {
        let in_time = |ring: &Self, atom: usize| ring.atoms[atom].expr.dependence().time;
        let has_waves = poly.atoms().into_iter().any(|atom| in_time(self, atom) && self.as_call(atom).is_some());
        let poly = if has_waves { self.merge_waves(poly, Merge::All)? } else { poly.clone() };
        if alpha.is_one()
            && !has_waves
            && let Some(integral) = self.integral_of_powers(&poly)?
        {
            return Ok(integral);
        }
        self.map_functions_of(&poly, Symbol::Time, |ring, function| ring.integral_of_term(function, alpha))
    }

    /// The commonest case, in which time occurs only in its own powers, needs no expressions.
    fn integral_of_powers(&mut self, poly: &Poly) -> Outcome<Option<Poly>> {
        let time = self.intern(Expr::time(), Poly::default(), false);
        let is_plain = poly.atoms().into_iter().all(|atom| atom == time || !self.atoms[atom].expr.dependence().time);
        if !is_plain || poly.terms().any(|(monomial, _)| monomial.exponent(time) <= -Exponent::ONE) {
            return Ok(None);
        }
        self.spend_on(poly)?;
        let mut integral = Poly::default();
        for (monomial, coefficient) in poly.terms() {
            let raised = monomial.times(&Monomial::power_of(time, Exponent::ONE))?;
            let coefficient = coefficient / widen(raised.exponent(time));
            integral.add_term(raised, coefficient);
        }
        Ok(Some(integral))
    }

    /// Replaces each power `t^p` by `rule(p)`. Any other function of time stops it.
    pub fn on_powers_of_time(&mut self, poly: &Poly, rule: impl Fn(&Expr) -> Expr) -> Outcome<Poly> {
        self.map_functions_of(poly, Symbol::Time, |ring, function| match split_power_of_time(function) {
            (power, rest) if rest.is_one() && !power.dependence().time => ring.convert(&rule(&power)),
            _ => Err(Stop::NoIntegral(function.clone())),
        })
    }

    /// Puts `value` for `symbol`. A power whose exponent is only a name counts as positive.
    pub fn substitute(&mut self, poly: &Poly, symbol: Symbol, value: &Expr) -> Outcome<Poly> {
        if value.as_symbol() == Some(symbol) {
            return Ok(poly.clone());
        }
        self.map_functions_of(poly, symbol, |ring, function| {
            let vanishes = |node: &Expr| match node.kind() {
                Kind::Power(base, count) => base.is_zero() && count.as_number().is_none(),
                _ => false,
            };
            let placed = function.replace(symbol, value).rewrite(|node| vanishes(node).then(Expr::zero));
            if placed.is_singular() { Err(Stop::Undefined) } else { ring.convert(&placed) }
        })
    }

    /// Applies a linear map that acts on the part of each term that holds `symbol`.
    fn map_functions_of(
        &mut self,
        poly: &Poly,
        symbol: Symbol,
        mut map: impl FnMut(&mut Self, &Expr) -> Outcome<Poly>,
    ) -> Outcome<Poly> {
        let holders: Vec<usize> =
            poly.atoms().into_iter().filter(|&atom| self.atoms[atom].expr.contains(symbol)).collect();
        let mut by_function: BTreeMap<Monomial, Poly> = BTreeMap::new();
        for (monomial, coefficient) in poly.terms() {
            let (function, rest) = monomial.partition(|atom, _| holders.contains(&atom));
            by_function.entry(function).or_default().add_term(rest, coefficient.clone());
        }
        let mut pairs = Vec::new();
        for (function, rest) in by_function {
            self.spend(200)?;
            let function = self.monomial_expr(&function);
            pairs.push((map(self, &function)?, rest));
        }
        self.dot(&pairs.iter().map(|(image, rest)| (Rational::one(), image, rest)).collect::<Vec<_>>())
    }

    fn integral_of_term(&mut self, term: &Expr, alpha: &Expr) -> Outcome<Poly> {
        let missing = || Stop::NoIntegral(term.clone());
        let (power, rest) = split_power_of_time(term);
        if power.dependence().time || power.evaluate_constant(&[]) <= -1.0 {
            return Err(missing());
        }
        let next = &power + Expr::one();
        if rest.is_one() {
            let gamma = |z: Expr| Expr::call(Function::Gamma, z);
            let factor = if alpha.is_one() { next.recip() } else { gamma(next.clone()) / gamma(next + alpha) };
            return self.convert(&(factor * Expr::time().pow(&(power + alpha))));
        }
        if !alpha.is_one() {
            return Err(missing());
        }
        if let Some(primitive) = self.primitive(&power, &rest)? {
            let definite = &primitive - primitive.replace(Symbol::Time, &Expr::zero());
            return self.convert(&definite).map_err(|stop| if stop == Stop::Undefined { missing() } else { stop });
        }
        let hyperbolic = |node: &Expr| match node.kind() {
            Kind::Call(Function::Sinh | Function::Cosh, z) if z.dependence().time => in_fewer_functions(node),
            _ => None,
        };
        match rewrite_inside_out(term, hyperbolic) {
            same if same == *term => Err(missing()),
            exponentials => self.convert(&exponentials).and_then(|poly| self.integral(&poly, alpha)),
        }
    }

    /// An antiderivative of `t^power * rest`.
    fn primitive(&mut self, power: &Expr, rest: &Expr) -> Outcome<Option<Expr>> {
        let Some(count) = power.as_integer().filter(|count| (0..=MOST_PARTS).contains(count)) else { return Ok(None) };
        self.spend(500 * (count as u64 + 1))?;
        Ok(damped_wave(count, rest).or_else(|| of_linear_bracket(count, rest)).or_else(|| from_table(count, rest)))
    }
}

fn split_power_of_time(term: &Expr) -> (Expr, Expr) {
    let (powers, rest): (Vec<_>, Vec<_>) =
        term.factors().iter().cloned().partition(|factor| factor.base_and_exponent().0 == Expr::time());
    (Expr::sum(powers.iter().map(|power| power.base_and_exponent().1)), Expr::product(rest))
}

/// The slope of an expression that is linear in time.
fn rate(z: &Expr) -> Option<Expr> {
    Some(z.partial(Symbol::Time)).filter(|rate| !rate.dependence().time && !rate.is_zero())
}

/// `t^count * exp(a*t + ...) * sin(b*t + ...)`, either factor optional, by parts.
fn damped_wave(count: i64, rest: &Expr) -> Option<Expr> {
    let (mut envelope, mut growth, mut wave) = (Expr::one(), Expr::zero(), None);
    for factor in rest.factors() {
        match factor.kind() {
            Kind::Call(Function::Exp, z) => (envelope, growth) = (envelope * factor, growth + rate(z)?),
            Kind::Power(base, z) if !base.dependence().time => {
                (envelope, growth) = (envelope * factor, growth + rate(z)? * Expr::call(Function::Log, base.clone()));
            }
            Kind::Call(function @ (Function::Sin | Function::Cos), z) if wave.is_none() => {
                wave = Some((*function, z.clone()))
            }
            _ => return None,
        }
    }
    let frequency = wave.as_ref().map_or(Some(Expr::zero()), |wave| rate(&wave.1))?;
    let (function, angle) = wave.unwrap_or((Function::Cos, Expr::zero()));
    let norm = growth.powi(2) + frequency.powi(2);
    let (mut sine, mut cosine) =
        if function == Function::Sin { (Expr::one(), Expr::zero()) } else { (Expr::zero(), Expr::one()) };
    let (mut weight, mut terms) = (Expr::one(), Vec::new());
    for power in (0..=count).rev() {
        (sine, cosine) =
            ((&growth * &sine + &frequency * &cosine) / &norm, (&growth * &cosine - &frequency * &sine) / &norm);
        let waves =
            &sine * Expr::call(Function::Sin, angle.clone()) + &cosine * Expr::call(Function::Cos, angle.clone());
        terms.push(&weight * Expr::time().powi(power) * waves);
        weight = weight * Expr::integer(-power);
    }
    Some(envelope * Expr::sum(terms))
}

/// `t^count * s^p * log(s)^j` with `s = a*t + b`, by writing `t` in `s`.
fn of_linear_bracket(count: i64, rest: &Expr) -> Option<Expr> {
    let (mut bracket, mut power, mut logarithms) = (None, Expr::zero(), 0);
    for factor in rest.factors() {
        let (base, exponent) = factor.base_and_exponent();
        let inside = match (base.kind(), exponent.as_integer()) {
            (Kind::Call(Function::Log, inside), Some(times @ 1..=MOST_PARTS)) => {
                logarithms = times;
                inside.clone()
            }
            _ if exponent.dependence().time => return None,
            _ => {
                power = exponent;
                base.clone()
            }
        };
        if *bracket.get_or_insert_with(|| inside.clone()) != inside {
            return None;
        }
    }
    let s = bracket?;
    let (slope, offset) = (rate(&s)?, s.replace(Symbol::Time, &Expr::zero()));
    let mut binomial = Expr::one();
    let terms = (0..=count).map(|k| {
        let term = &binomial
            * (-&offset).powi(count - k)
            * power_times_logarithm(&s, &(&power + Expr::integer(k)), logarithms);
        binomial = &binomial * Expr::ratio(count - k, k + 1);
        term
    });
    Some(Expr::sum(terms) / slope.powi(count + 1))
}

/// An antiderivative in `s` of `s^power * log(s)^count`.
fn power_times_logarithm(s: &Expr, power: &Expr, count: i64) -> Expr {
    let (logarithm, next) = (Expr::call(Function::Log, s.clone()), power + Expr::one());
    if next.is_zero() {
        // A bracket that starts negative stays so up to its pole.
        let negative = s.replace(Symbol::Time, &Expr::zero()).has_minus_sign();
        let logarithm = if negative && count == 0 { Expr::call(Function::Log, -s) } else { logarithm };
        return logarithm.powi(count + 1) / Expr::integer(count + 1);
    }
    let lower =
        if count == 0 { Expr::zero() } else { Expr::integer(count) * power_times_logarithm(s, power, count - 1) };
    (s.pow(&next) * logarithm.powi(count) - lower) / next
}

/// Single functions of `a*t + b`, and whole powers of `tanh` and `tan`.
fn from_table(count: i64, rest: &Expr) -> Option<Expr> {
    use Function::*;
    let (base, exponent) = rest.base_and_exponent();
    let Kind::Call(function, z) = base.kind() else { return None };
    let (slope, times) =
        (rate(z).filter(|_| count == 0)?, exponent.as_integer().filter(|n| (1..=MOST_PARTS).contains(n))?);
    let call = |function, z: &Expr| Expr::call(function, z.clone());
    let bell = call(Exp, &-z.powi(2)) / Expr::pi().sqrt();
    let primitive = match (function, times) {
        (Tanh | Tan, _) => {
            let (sign, first) = if *function == Tanh {
                (1, call(Log, &call(Cosh, z)))
            } else {
                (-1, -call(Log, &call(Abs, &call(Cos, z))))
            };
            let start = if times % 2 == 0 { z.clone() } else { first };
            (times % 2 + 2..=times)
                .step_by(2)
                .fold(start, |lower, n| Expr::integer(sign) * (lower - base.powi(n - 1) / Expr::integer(n - 1)))
        }
        (Sech, 1) => call(Atan, &call(Sinh, z)),
        (Atan, 1) => z * &base - call(Log, &(Expr::one() + z.powi(2))) / Expr::integer(2),
        (Erf, 1) => z * &base + bell,
        (Erfc, 1) => z * &base - bell,
        _ => return None,
    };
    Some(primitive / slope)
}
