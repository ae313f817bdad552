//! Values in floating point.

use std::collections::BTreeMap;

use super::{Expr, Kind, Symbol, number};

impl Expr {
    /// `value` is asked for every symbol but `pi`. An unspecified function gives NaN.
    pub fn evaluate(&self, mut value: impl FnMut(Symbol) -> f64) -> f64 {
        Evaluator { value: &mut value, done: BTreeMap::new() }.evaluate(self)
    }

    /// The value with these constants; NaN if anything else occurs.
    pub fn evaluate_constant(&self, constants: &[f64]) -> f64 {
        self.evaluate(|symbol| match symbol {
            Symbol::Constant(index) => constants.get(index).copied().unwrap_or(f64::NAN),
            _ => f64::NAN,
        })
    }
}

pub(crate) fn log_sum_exp(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

struct Evaluator<'a> {
    value: &'a mut dyn FnMut(Symbol) -> f64,
    done: BTreeMap<u128, f64>,
}

impl Evaluator<'_> {
    fn evaluate(&mut self, expr: &Expr) -> f64 {
        if let Some(&value) = self.done.get(&expr.identity()) {
            return value;
        }
        let value = match expr.kind() {
            Kind::Number(value) => number::to_f64(value),
            Kind::Rounded(bits) => f64::from_bits(*bits),
            Kind::Symbol(Symbol::Pi) => std::f64::consts::PI,
            Kind::Symbol(symbol) => (self.value)(*symbol),
            Kind::Applied { callee, orders, arguments } => {
                let values: Vec<f64> = arguments.iter().map(|argument| self.evaluate(argument)).collect();
                super::applied_value(*callee, orders, &values)[0]
            }
            Kind::Sum(terms) => terms.iter().map(|term| self.evaluate(term)).sum(),
            Kind::Product(factors) => factors.iter().map(|factor| self.evaluate(factor)).product(),
            Kind::Power(base, exponent) => self.evaluate(base).powf(self.evaluate(exponent)),
            Kind::Call(function, argument) => function.apply(self.evaluate(argument)),
            Kind::Unspecified { .. } => f64::NAN,
            Kind::Lookup { table, order, arguments } => {
                table.value(*order, [0, arguments.len() - 1].map(|index| self.evaluate(&arguments[index])))
            }
            Kind::If { left, strict, right, then, otherwise } => {
                let (left, right) = (self.evaluate(left), self.evaluate(right));
                self.evaluate(if left < right || (!strict && left == right) { then } else { otherwise })
            }
            Kind::Min(a, b) | Kind::Max(a, b) => match (self.evaluate(a), self.evaluate(b)) {
                (a, b) if a.is_nan() || b.is_nan() => f64::NAN,
                (a, b) if matches!(expr.kind(), Kind::Min(..)) => a.min(b),
                (a, b) => a.max(b),
            },
            Kind::LogSumExp(a, b) => log_sum_exp(self.evaluate(a), self.evaluate(b)),
            Kind::Flux(..) => self.evaluate(&expr.expand_fluxes()),
        };
        self.done.insert(expr.identity(), value);
        value
    }
}
