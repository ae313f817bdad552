//! From expressions to polynomials.

use num_traits::{One, Signed};

use super::poly::{Exponent, Monomial, narrow};
use super::{Outcome, Poly, Ring, Stop};
use crate::expr::{Expr, Function, Kind, Rational, number};

impl Ring {
    pub fn convert(&mut self, expr: &Expr) -> Outcome<Poly> {
        if let Some(poly) = self.converted.get(&expr.identity()).cloned() {
            self.spend(poly.term_count() as u64)?;
            return Ok(poly);
        }
        let poly = self.convert_node(expr)?;
        self.spend_on(&poly)?;
        self.converted.insert(expr.identity(), poly.clone());
        Ok(poly)
    }

    fn convert_node(&mut self, expr: &Expr) -> Outcome<Poly> {
        match expr.kind() {
            Kind::Number(value) => Ok(Poly::number(value.clone())),
            Kind::Rounded(_) => Err(Stop::TooLarge),
            Kind::Symbol(_) => Ok(self.atom(expr.clone())),
            Kind::Sum(terms) => terms.iter().try_fold(Poly::default(), |sum, term| Ok(sum.plus(self.convert(term)?))),
            Kind::Product(factors) => factors.iter().try_fold(Poly::one(), |product, factor| {
                let factor = self.convert(factor)?;
                self.product(&product, &factor)
            }),
            Kind::Power(base, exponent) => {
                if let (Kind::Call(Function::Cosh, z), true) = (base.kind(), exponent.has_minus_sign()) {
                    return self.convert(&Expr::call(Function::Sech, z.clone()).pow(&-exponent));
                }
                let (base, exponent) = (self.convert(base)?, self.convert(exponent)?);
                self.general_power(&base, &exponent)
            }
            Kind::Call(function, argument) => {
                let argument = self.convert(argument)?;
                self.call(*function, &argument)
            }

            Kind::Flux(..) => self.convert(&expr.expand_fluxes()),
            Kind::LogSumExp(..) => Ok(self.atom(expr.clone())),
            Kind::Applied { .. }
            | Kind::Unspecified { .. }
            | Kind::Lookup { .. }
            | Kind::If { .. }
            | Kind::Min(..)
            | Kind::Max(..) => self.convert_opaque(expr),
        }
    }

    /// An atom with simplified children, unless plain numbers decide which branch it takes.
    fn convert_opaque(&mut self, expr: &Expr) -> Outcome<Poly> {
        if let Some(branch) = decided_branch(expr) {
            return self.convert(branch);
        }
        // A branch that is undefined may never be taken, so it is left as it is.
        let tidied = expr.map_children(|child| {
            self.convert(child).and_then(|poly| self.argument(&poly)).unwrap_or_else(|_| child.clone())
        });
        match tidied.kind() {
            Kind::Applied { .. }
            | Kind::Unspecified { .. }
            | Kind::Lookup { .. }
            | Kind::If { .. }
            | Kind::Min(..)
            | Kind::Max(..) => Ok(self.atom(tidied)),

            _ => self.convert(&tidied),
        }
    }

    /// The one spelling that a polynomial has inside an atom.
    pub(super) fn argument(&mut self, poly: &Poly) -> Outcome<Expr> {
        let poly = self.cancel(poly)?;
        self.factored(&poly)
    }

    pub fn general_power(&mut self, base: &Poly, exponent: &Poly) -> Outcome<Poly> {
        if let Some(count) = exponent.as_number().as_ref().and_then(narrow) {
            return self.power(base, count);
        }
        if let Some(logarithm) = self.exact_logarithm(base)? {
            let argument = self.product(&logarithm, exponent)?;
            return self.exponential(&argument);
        }
        let spelled = self.argument(base)?;
        self.split_exponent(exponent, |ring, unit, count| {
            let power = spelled.pow(&unit);
            if unit.is_one() {
                return ring.power(base, count);
            }
            let atom = if power.as_number().is_some() { ring.convert(&power)? } else { ring.atom(power) };
            ring.power(&atom, count)
        })
    }

    /// The product of `factor(unit, count)` over the terms `count * unit` of an exponent.
    fn split_exponent(
        &mut self,
        exponent: &Poly,
        mut factor: impl FnMut(&mut Self, Expr, Exponent) -> Outcome<Poly>,
    ) -> Outcome<Poly> {
        exponent.terms().try_fold(Poly::one(), |product, (monomial, coefficient)| {
            let unit = self.monomial_expr(monomial);
            let factor = match narrow(coefficient) {
                Some(count) => factor(self, unit, count)?,
                None if coefficient.is_negative() => factor(self, Expr::number(-coefficient) * unit, -Exponent::ONE)?,
                None => factor(self, Expr::number(coefficient.clone()) * unit, Exponent::ONE)?,
            };
            self.product(&product, &factor)
        })
    }

    fn exponential(&mut self, argument: &Poly) -> Outcome<Poly> {
        self.split_exponent(argument, |ring, unit, count| {
            let base = match unit.kind() {
                Kind::Call(Function::Log, inner) => ring.convert(inner)?,
                _ => ring.atom(Expr::call(Function::Exp, unit)),
            };
            ring.power(&base, count)
        })
    }

    /// The logarithm of a product of exponentials.
    fn exact_logarithm(&mut self, poly: &Poly) -> Outcome<Option<Poly>> {
        let Some((monomial, _)) = poly.as_term().filter(|term| term.1.is_one()) else { return Ok(None) };
        if !monomial.powers().iter().all(|power| self.is_exponential(power.0)) {
            return Ok(None);
        }
        self.convert(&Expr::call(Function::Log, self.monomial_expr(monomial))).map(Some)
    }

    pub fn call(&mut self, function: Function, argument: &Poly) -> Outcome<Poly> {
        use Function::*;
        match function {
            Exp => self.exponential(argument),
            Sqrt => self.power(argument, Exponent::new(1, 2)),
            Sin | Cos => self.wave(function, argument),
            Tan | Sinh | Tanh | Atan | Erf | Sign | Asin | Asinh | Atanh => {
                self.call_with_parity(function, argument, true)
            }
            Cosh | Sech | Abs => self.call_with_parity(function, argument, false),
            Log => self.exact_logarithm(argument)?.map_or_else(|| self.plain_call(function, argument), Ok),
            Gamma => match argument.as_number().as_ref().and_then(half_integer_gamma) {
                Some(factor) => Ok(self.convert(&Expr::pi().sqrt())?.scaled(&factor)),
                None => self.plain_call(function, argument),
            },
            Erfc | Logistic | Acos | Acosh | Floor | Ceil => self.plain_call(function, argument),
        }
    }

    /// Gives `z` and `-z` one atom.
    pub(super) fn call_with_parity(&mut self, function: Function, argument: &Poly, odd: bool) -> Outcome<Poly> {
        let flip = self.reads_as_negative(argument);
        let argument = if flip { argument.negated() } else { argument.clone() };
        let positive =
            argument.as_term().is_some_and(|(monomial, _)| monomial.powers().iter().all(|p| self.is_positive(p.0)));
        let value = match function {
            Function::Abs if positive => argument,
            Function::Sign if positive => Poly::one(),
            _ => self.plain_call(function, &argument)?,
        };
        Ok(if flip && odd { value.negated() } else { value })
    }

    /// Whether the first term is negative, where terms in space come before those in time, and constants last.
    pub(super) fn reads_as_negative(&self, poly: &Poly) -> bool {
        let rank = |monomial: &Monomial| {
            let expr = self.monomial_expr(monomial);
            (!expr.dependence().space, expr.is_constant(), expr)
        };
        poly.terms().min_by_key(|term| rank(term.0)).is_some_and(|term| term.1.is_negative())
    }

    pub(super) fn plain_call(&mut self, function: Function, argument: &Poly) -> Outcome<Poly> {
        let call = Expr::call(function, self.argument(argument)?);
        match call.kind() {
            _ if call.is_singular() => Err(Stop::Undefined),
            Kind::Call(kept, _) if *kept == function => {
                Ok(Poly::power_of(self.intern(call, argument.clone(), false), Exponent::ONE))
            }
            _ => self.convert(&call),
        }
    }
}

/// The branch that an `if`, `min` or `max` of clearly different numbers takes.
fn decided_branch(expr: &Expr) -> Option<&Expr> {
    let (left, right, below, above) = match expr.kind() {
        Kind::If { left, right, then, otherwise, .. } => (left, right, then, otherwise),
        Kind::Min(a, b) => (a, b, a, b),
        Kind::Max(a, b) => (a, b, b, a),
        _ => return None,
    };
    let (left, right) = (left.evaluate_constant(&[]), right.evaluate_constant(&[]));
    ((left - right).abs() > 1e-9 * (left.abs() + right.abs())).then_some(if left < right { below } else { above })
}

/// `Gamma(z)/sqrt(pi)` for `z` = 1/2, 3/2, ...
fn half_integer_gamma(z: &Rational) -> Option<Rational> {
    let steps = number::to_integer(&(z - number::ratio(1, 2))).filter(|steps| (0..200).contains(steps))?;
    Some((0..steps).map(|k| number::ratio(2 * k + 1, 2)).product())
}
