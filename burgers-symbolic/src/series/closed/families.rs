//! The functions whose power series are recognized. Each guess is fitted to the first terms, and kept if it agrees with
//! all of them at one place.

use std::collections::BTreeMap;

use super::super::pade;
use super::super::problem::Problem;
use super::super::recurrence::gamma_of_level;
use super::WORK;
use crate::expr::{Expr, Function, Symbol, Variable, number};
use crate::sample::{Place, Region};
use crate::simplify::{Outcome, Poly, Ring, Stop};

/// How many leading terms may differ from those of an exponential, as a polynomial that is added to it.
const LONGEST_OFFSET: usize = 2;

/// A sum of more modes, each with its own function of time, is no closed form to a reader.
const MOST_MODES: usize = 8;

/// A guess is tested where the last terms are this share of the first.
const LAST_TERM: f64 = 1e-8;

pub(super) struct Guesser<'a> {
    ring: &'a mut Ring,
    alpha: Expr,
    /// Of no special kind, where the text gives none.
    constants: Vec<f64>,
    place: Place,
    axes: usize,
}

fn call(function: Function, z: Expr) -> Expr {
    Expr::call(function, z)
}

impl<'a> Guesser<'a> {
    pub fn new(problem: &Problem<'_>, ring: &'a mut Ring) -> Self {
        let region = Region::new(&problem.model).without(Variable::Time);
        let place = region.scattered(1).next().unwrap_or_default();
        Self { ring, alpha: problem.alpha(), constants: region.constants, place, axes: problem.model.axes.len() }
    }

    /// The sum of `terms[n] t^(n α)`, whose first term was typed as `data`.
    pub fn of_series(&mut self, terms: &[Poly], data: Option<&Expr>) -> Option<Expr> {
        let (alpha, is_whole) = (self.alpha.clone(), self.alpha.is_one());
        let powers: Vec<Expr> = (0..terms.len()).map(|n| &alpha * Expr::integer(n as i64)).collect();
        let exponential = |own: &mut Self| {
            let scaled = |(n, term)| {
                own.ring.convert(&gamma_of_level(&alpha, n)).and_then(|gamma| own.ring.product(&gamma, term))
            };
            let derivatives = terms.iter().enumerate().map(scaled).collect::<Outcome<Vec<_>>>()?;
            Ok(own.of_derivatives(&derivatives, &alpha, 0).into_iter().collect())
        };
        type Family<'f, S> = &'f dyn Fn(&mut S) -> Outcome<Vec<Expr>>;
        let families: [Family<'_, Self>; 6] = [
            &|own| own.travelling(terms, data.filter(|_| is_whole).ok_or(Stop::Undefined)?),
            &exponential,
            &|own| own.rational(terms),
            &|own| own.elementary(terms, 0),
            &|own| own.elementary(terms, 1),
            &|own| own.riccati(terms),
        ];
        families[..if is_whole { 6 } else { 2 }].iter().find_map(|family| {
            self.ring.allow(WORK);
            family(self).ok()?.into_iter().find(|guess| self.agrees(guess, terms, &powers, false))
        })
    }

    /// The sum of `derivatives[n] t^p/Γ(p + 1)` with `p = n α + shift`: as a whole, or else mode by mode.
    pub fn of_derivatives(&mut self, derivatives: &[Poly], alpha: &Expr, shift: usize) -> Option<Expr> {
        self.of_one_mode(derivatives, alpha, shift).or_else(|| {
            let mut modes: BTreeMap<Poly, Vec<Poly>> = BTreeMap::new();
            for (n, derivative) in derivatives.iter().enumerate() {
                let derivative = self.ring.in_multiple_angles(derivative).ok()?;
                for (mode, amplitude) in self.ring.separated(&derivative) {
                    modes.entry(mode).or_insert_with(|| vec![Poly::default(); derivatives.len()])[n] = amplitude;
                }
            }
            if !(2..=MOST_MODES).contains(&modes.len()) {
                return None;
            }
            let term = |(mode, amplitudes): (&Poly, &Vec<Poly>)| {
                Some(self.of_one_mode(amplitudes, alpha, shift)? * self.ring.present(mode).ok()?)
            };
            modes.iter().map(term).collect::<Option<Vec<_>>>().map(Expr::sum)
        })
    }

    fn of_one_mode(&mut self, derivatives: &[Poly], alpha: &Expr, shift: usize) -> Option<Expr> {
        let powers: Vec<Expr> =
            (0..derivatives.len()).map(|n| alpha * Expr::integer(n as i64) + Expr::integer(shift as i64)).collect();
        let orders = 0..=if alpha.is_one() { 2 } else { 1 };
        let mut fits = orders.flat_map(|order| (0..=LONGEST_OFFSET).map(move |offset| (order, offset)));
        fits.find_map(|(order, offset)| {
            self.ring.allow(WORK / 4);
            let (sum, mut own) = match order {
                0 if !derivatives[derivatives.len() / 2..].iter().all(Poly::is_zero) => return None,
                0 => (Expr::zero(), vec![Poly::default(); derivatives.len() / 2]),
                1 => self.first_order(derivatives, offset, alpha, shift).ok()?,
                _ => self.second_order(derivatives, offset).ok()?,
            };
            own.truncate(if order == 0 { usize::MAX } else { offset });
            let lacking = |(n, own): (usize, &Poly)| {
                let difference = self.ring.present(&own.negated().plus(derivatives[n].clone()))?;
                Ok(difference * Expr::time().pow(&powers[n]) / call(Function::Gamma, &powers[n] + Expr::one()))
            };
            let guess = sum + Expr::sum(own.iter().enumerate().map(lacking).collect::<Outcome<Vec<_>>>().ok()?);
            self.agrees(&guess, derivatives, &powers, true).then_some(guess)
        })
    }

    /// An exponential or a Mittag-Leffler function whose derivatives are `b` from `offset` on, and its earlier ones.
    fn first_order(&mut self, b: &[Poly], offset: usize, alpha: &Expr, shift: usize) -> Outcome<(Expr, Vec<Poly>)> {
        let (rate, mut own) = (self.ring.quotient(&b[offset + 1], &b[offset])?, vec![b[offset].clone()]);
        for _ in 0..offset {
            own.insert(0, self.ring.quotient(&own[0], &rate)?);
        }
        let z = self.ring.present(&rate)? * Expr::time().pow(alpha);
        let function = match alpha.is_one() {
            true => call(Function::Exp, z),
            false => {
                let shift = Expr::integer(shift as i64);
                Expr::time().pow(&shift) * Expr::mittag_leffler(alpha.clone(), shift + Expr::one(), z)
            }
        };
        Ok((self.ring.present(&own[0])? * function, own))
    }

    /// Likewise the solution of `g'' = p g' + q g`.
    fn second_order(&mut self, b: &[Poly], offset: usize) -> Outcome<(Expr, Vec<Poly>)> {
        let (b, ring) = (&b[offset..], &mut *self.ring);
        let mut cross =
            |[i, j, k, l]: [usize; 4]| ring.product(&b[i], &b[j]).and_then(|own| ring.less_product(&own, &b[k], &b[l]));
        let [determinant, p, q] = [cross([1, 1, 0, 2])?, cross([1, 2, 0, 3])?, cross([1, 3, 2, 2])?];
        let (p, q) = (ring.quotient(&p, &determinant)?, ring.quotient(&q, &determinant)?);
        let mut own = b[..2].to_vec();
        for _ in 0..offset {
            let lower = ring.less_product(&own[1], &p, &own[0])?;
            own.insert(0, ring.quotient(&lower, &q)?);
        }
        let growth = p.scaled(&number::ratio(1, 2));
        let (square, slope) =
            (ring.less_product(&q, &growth, &growth.negated())?, ring.less_product(&own[1], &growth, &own[0])?);
        let ([even, odd], divisor) = self.waves(&square)?;
        let slope = self.ring.quotient(&slope, &divisor)?;
        let waves = self.ring.present(&own[0])? * even + self.ring.present(&slope)? * odd;
        Ok((call(Function::Exp, self.ring.present(&growth)? * Expr::time()) * waves, own))
    }

    /// The even and the odd solution of `g'' = square*g`, and the slope of the odd one.
    fn waves(&mut self, square: &Poly) -> Outcome<([Expr; 2], Poly)> {
        if square.is_zero() {
            return Ok(([Expr::one(), Expr::time()], Poly::one()));
        }
        let (is_circular, frequency) = self.frequency(square)?;
        let angle = self.ring.present(&frequency)? * Expr::time();
        let functions = if is_circular { [Function::Cos, Function::Sin] } else { [Function::Cosh, Function::Sinh] };
        Ok((functions.map(|function| call(function, angle.clone())), frequency))
    }

    /// Whether `square` is negative, and the root of its size.
    fn frequency(&mut self, square: &Poly) -> Outcome<(bool, Poly)> {
        let is_negative = self.value(square) < 0.0;
        Ok((is_negative, self.ring.either_root(&if is_negative { square.negated() } else { square.clone() })?))
    }

    /// The data, moving along an axis at a constant speed.
    fn travelling(&mut self, terms: &[Poly], data: &Expr) -> Outcome<Vec<Expr>> {
        let mut guesses = Vec::new();
        for axis in (0..self.axes).filter(|&axis| data.contains(Symbol::Coordinate(axis))) {
            let slope = self.ring.derivative(&terms[0], Variable::Axis(axis))?;
            let slope = self.ring.tidy(&slope)?;
            // The speed is the ratio of the constants before any one function.
            let Some(((own, above), (other, below))) =
                self.ring.separated(&terms[1]).next().zip(self.ring.separated(&slope).next())
            else {
                continue;
            };
            if own == other {
                let speed = self.ring.quotient(&above, &below).and_then(|speed| self.ring.present(&speed))?;
                guesses.push(data.replace(Symbol::Coordinate(axis), &(Expr::coordinate(axis) + speed * Expr::time())));
            }
        }
        Ok(guesses)
    }

    fn rational(&mut self, terms: &[Poly]) -> Outcome<Vec<Expr>> {
        Ok([[1, 1], [2, 2]]
            .into_iter()
            .filter_map(|degrees| pade::formula(self.ring, terms, degrees, &Expr::time()))
            .collect())
    }

    /// After `skipped` terms, `c t^s (1 + a z + b z^2 + ...)` with `z = t^k`, as a power of `t` times a function of `z`.
    fn elementary(&mut self, terms: &[Poly], skipped: usize) -> Outcome<Vec<Expr>> {
        use Function::{Atan, Cos, Cosh, Exp, Log, Sech, Sin, Sinh, Tan, Tanh};
        let mut present = (skipped..terms.len()).filter(|&n| !terms[n].is_zero());
        let (Some(s), Some(next)) = (present.next(), present.next()) else { return Ok(Vec::new()) };
        let (k, ring) = (next - s, &mut *self.ring);
        let a = ring.quotient(&terms[next], &terms[s])?;
        let b = ring.quotient(terms.get(next + k).ok_or(Stop::TooLarge)?, &terms[s])?;
        let z = Expr::time().powi(k as i64);
        // For `(1 + r z)^p`, `a = p r` and `2 b = p (p - 1) r^2`.
        let r = ring.quotient(&b.scaled(&number::integer(-2)), &a).and_then(|own| ring.tidy(&own.plus(a.clone())))?;
        let mut shapes = vec![match r.is_zero() {
            true => call(Exp, ring.present(&a)? * &z),
            false => (Expr::one() + ring.present(&r)? * &z).pow(&ring.quotient(&a, &r).and_then(|p| ring.present(&p))?),
        }];
        let inner = ring.present(&a.scaled(&number::integer(-2)))? * &z;
        shapes.push(call(Log, Expr::one() + &inner) / inner);
        // Each function, the inverse of its `a`, and whether it is odd.
        let table = [
            (Sin, -6, true),
            (Sinh, 6, true),
            (Tanh, -3, true),
            (Tan, 3, true),
            (Atan, -3, true),
            (Cos, -2, false),
            (Cosh, 2, false),
            (Sech, -2, false),
        ];
        for (function, inverse, is_odd) in table.into_iter().filter(|_| k % 2 == 0) {
            let (is_negative, frequency) = self.frequency(&a.scaled(&number::integer(inverse)))?;
            let angle = self.ring.present(&frequency)? * Expr::time().powi(k as i64 / 2);
            shapes.extend(
                (!is_negative).then(|| call(function, angle.clone()) / if is_odd { angle } else { Expr::one() }),
            );
        }
        let offset = if skipped == 0 { Expr::zero() } else { self.ring.present(&terms[0])? };
        let leading = self.ring.present(&terms[s])? * Expr::time().powi(s as i64);
        Ok(shapes.into_iter().map(|shape| &offset + &leading * shape).collect())
    }

    /// A solution of `v' = A + B v + C v^2`, as the logistic curve is.
    fn riccati(&mut self, c: &[Poly]) -> Outcome<Vec<Expr>> {
        let half_b = self.ring.quotient(&c[2], &c[1])?;
        let third = self.ring.quotient(&c[3], &c[1])?;
        let square = self.ring.less_product(&third, &half_b, &half_b)?.scaled(&number::integer(-3));
        let (is_circular, frequency) = self.frequency(&square)?;
        let [start, slope, half_b, frequency] = [&c[0], &c[1], &half_b, &frequency].map(|own| self.ring.present(own));
        let frequency = frequency?;
        let tangent = call(if is_circular { Function::Tan } else { Function::Tanh }, &frequency * Expr::time());
        Ok(vec![start? + slope? * &tangent / (frequency - half_b? * &tangent)])
    }

    fn value(&self, poly: &Poly) -> f64 {
        self.ring.values(poly, &self.constants, &[self.place])[0].value
    }

    /// Whether `guess` is `Σ terms[n] t^powers[n]`, each term over `Γ(powers[n] + 1)` if they are `derivatives`. The time
    /// is one at which the last terms are small.
    fn agrees(&self, guess: &Expr, terms: &[Poly], powers: &[Expr], derivatives: bool) -> bool {
        let term = |(term, power): (&Poly, &Expr)| {
            let power = power.evaluate_constant(&self.constants);
            (self.value(term) / if derivatives { Function::Gamma.apply(power + 1.0) } else { 1.0 }, power)
        };
        let terms: Vec<(f64, f64)> = terms.iter().zip(powers).map(term).collect();
        let (size, first) = terms.iter().copied().find(|term| term.0 != 0.0).unwrap_or((1.0, 0.0));
        let later = terms[terms.len() / 2..].iter().filter(|term| term.1 > first);
        let reaches = later.rev().take(3).map(|term| (LAST_TERM * size / term.0).abs().powf((term.1 - first).recip()));
        let t = Some(reaches.fold(f64::INFINITY, f64::min)).filter(|t| t.is_finite()).unwrap_or(0.3);
        let sum: f64 = terms.iter().map(|(term, power)| term * t.powf(*power)).sum();
        let found = self.place.with(Variable::Time, t).value(guess, &self.constants);
        (found - sum).abs() <= (size * t.powf(first)).abs() * 3.0 * LAST_TERM
    }
}
