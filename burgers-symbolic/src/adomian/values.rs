//! Adomian polynomials on numbers, by the recurrences of Taylor arithmetic.

use std::collections::BTreeMap;

use burgers_grammar::Diagnostic;

use crate::expr::{Expr, Function, Kind, Symbol, function_derivative};
use crate::model::Model;

/// `A_0..A_n` of `term`, where each symbol of `given` has those components, and `n + 1` is the length of the longest.
pub fn values(model: &Model, term: &Expr, given: &[(Expr, &[f64])]) -> Result<Vec<f64>, Diagnostic> {
    let (term, names) = (model.resolve(&term.expand_fluxes()), &model.names);
    let count = given.iter().map(|(_, components)| components.len()).max().unwrap_or(1);
    let mut series = Levels { known: BTreeMap::new() };
    let valued = model.values().into_iter().enumerate().filter(|(_, value)| !value.is_nan());
    let constants: Vec<(Expr, [f64; 1])> = valued.map(|(index, value)| (Expr::constant(index), [value])).collect();
    for (name, components) in
        constants.iter().map(|(name, value)| (name, &value[..])).chain(given.iter().map(|(name, own)| (name, *own)))
    {
        if name.as_symbol().is_none() {
            return Err(Diagnostic::error(format!("`{}` is not one name", name.brief(names)))
                .help("name a field or a derivative, such as `u_x`"));
        }
        series
            .known
            .insert(name.identity(), components.iter().copied().chain(std::iter::repeat(0.0)).take(count).collect());
    }
    let is_missing =
        |symbol: &Symbol| *symbol != Symbol::Pi && !series.known.contains_key(&Expr::symbol(*symbol).identity());
    match term.symbols().into_iter().find(is_missing).map(|symbol| names.symbol(symbol)) {
        Some(name) => Err(Diagnostic::error(format!("`{name}` has no values")).help("add it to the components")),
        None => Ok((0..count).map(|n| series.level(&term, n)).collect()),
    }
}

struct Levels {
    known: BTreeMap<u128, Vec<f64>>,
}

impl Levels {
    fn level(&mut self, expr: &Expr, n: usize) -> f64 {
        loop {
            let known = self.known.entry(expr.identity()).or_default();
            if let Some(&level) = known.get(n) {
                return level;
            }
            let next = known.len();
            let level = if next == 0 { self.first(expr) } else { self.later(expr, next) };
            self.known.entry(expr.identity()).or_default().push(level);
        }
    }

    fn first(&self, expr: &Expr) -> f64 {
        expr.evaluate(|symbol| self.known[&Expr::symbol(symbol).identity()][0])
    }

    fn later(&mut self, expr: &Expr, n: usize) -> f64 {
        let rising = |k: usize| k as f64 / n as f64;
        match expr.kind() {
            _ if expr.symbols().iter().all(|symbol| *symbol == Symbol::Pi) => 0.0,
            Kind::Sum(terms) => terms.iter().map(|term| self.level(term, n)).sum(),
            Kind::Product(factors) => self.convolve(&factors[0], &Expr::product(factors[1..].to_vec()), 0, n, |_| 1.0),
            Kind::Power(base, exponent) => match exponent.as_integer().filter(|&count| count > 1) {
                // The general recurrence divides by the base, which may start at zero.
                Some(count) => self.convolve(&base.powi(count / 2), &base.powi(count - count / 2), 0, n, |_| 1.0),
                None if !exponent.is_constant() => {
                    self.convolve(&(exponent * Expr::call(Function::Log, base.clone())), expr, 1, n, rising)
                }
                None => {
                    let power = self.level(exponent, 0);
                    self.convolve(base, expr, 1, n, |k| (power + 1.0) * rising(k) - 1.0) / self.level(base, 0)
                }
            },
            Kind::Call(function, z) => self.convolve(z, &function_derivative(*function, z), 1, n, rising),
            Kind::If { left, strict, right, then, otherwise } => {
                let (left, right) = (self.level(left, 0), self.level(right, 0));
                self.level(if left < right || (!strict && left == right) { then } else { otherwise }, n)
            }
            Kind::Min(a, b) | Kind::Max(a, b) => {
                let taken = if self.level(a, 0) == self.level(expr, 0) { a } else { b };
                self.level(taken, n)
            }
            _ if expr.children().iter().all(|child| (1..=n).all(|k| self.level(child, k) == 0.0)) => 0.0,
            _ => f64::NAN,
        }
    }

    /// `Σ weight(k) * left_k * right_(n-k)` for `k` from `first`.
    fn convolve(&mut self, left: &Expr, right: &Expr, first: usize, n: usize, weight: impl Fn(usize) -> f64) -> f64 {
        let term = |k: usize| match self.level(left, k) {
            0.0 => 0.0,
            own => weight(k) * own * self.level(right, n - k),
        };
        (first..=n).map(term).sum()
    }
}
