//! The constructors, which keep expressions canonical.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use num_traits::{One, Signed, Zero};

use super::{Expr, Function, Kind, Orders, Rational, Symbol, Variable, number};

static ZERO: LazyLock<Expr> = LazyLock::new(|| Expr::integer(0));
static ONE: LazyLock<Expr> = LazyLock::new(|| Expr::integer(1));

impl Expr {
    /// Beyond [`number::MAX_BITS`] the number is rounded, so that no chain of operations can exhaust memory.
    pub fn number(value: Rational) -> Self {
        if number::bits(&value) > number::MAX_BITS {
            return Self::new(Kind::Rounded(number::to_f64(&value).to_bits()));
        }
        Self::new(Kind::Number(value))
    }

    pub fn integer(value: i64) -> Self {
        Self::number(number::integer(value))
    }

    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::number(number::ratio(numerator, denominator))
    }

    /// The literal `12`, `0.1` or `1e-3`; `None` when it is malformed or has thousands of digits.
    pub fn decimal(text: &str) -> Option<Self> {
        number::parse_decimal(text).map(Self::number)
    }

    /// The shortest decimal that reads back as `value`, so that `0.1` is 1/10; `None` unless it is finite.
    pub fn from_f64(value: f64) -> Option<Self> {
        Self::decimal(&format!("{value:e}"))
    }

    pub fn zero() -> Self {
        ZERO.clone()
    }

    pub fn one() -> Self {
        ONE.clone()
    }

    pub fn symbol(symbol: Symbol) -> Self {
        Self::new(Kind::Symbol(symbol))
    }

    pub fn pi() -> Self {
        Self::symbol(Symbol::Pi)
    }

    pub fn constant(index: usize) -> Self {
        Self::symbol(Symbol::Constant(index))
    }

    pub fn time() -> Self {
        Self::symbol(Symbol::Time)
    }

    pub fn coordinate(axis: usize) -> Self {
        Self::symbol(Symbol::Coordinate(axis))
    }

    pub fn field(index: usize, orders: Orders) -> Self {
        Self::symbol(Symbol::Field(index, orders))
    }

    /// Collects like terms. A bracket is opened only when its coefficient is 1 or -1, which rounds nothing: spreading
    /// the 3 of `3*(u - 0.1)` would leave a residue at `u = 0.1`.
    pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Self {
        let mut terms: Vec<Expr> = terms.into_iter().filter(|term| !term.is_zero()).collect();
        if terms.len() < 2 {
            return terms.pop().unwrap_or_else(Self::zero);
        }
        let mut flat = Vec::with_capacity(terms.len());
        for term in &terms {
            match term.as_negated_sum() {
                Some(inner) => flat.extend(inner.iter().map(Neg::neg)),
                None => flat.extend_from_slice(term.terms()),
            }
        }
        flat.sort();
        let mut collected: Vec<Expr> = flat.chunk_by(Self::is_like).filter_map(Self::add_like_terms).collect();
        if collected.len() < 2 {
            return collected.pop().unwrap_or_else(Self::zero);
        }
        if collected.iter().any(|term| matches!(term.kind(), Kind::Sum(_)) || term.as_negated_sum().is_some()) {
            return Self::sum(collected);
        }
        Self::new(Kind::Sum(collected))
    }

    fn as_negated_sum(&self) -> Option<&[Expr]> {
        match self.factors() {
            [sign, sum] if sign.as_integer() == Some(-1) && matches!(sum.kind(), Kind::Sum(_)) => Some(sum.terms()),
            _ => None,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        !self.is_singular() && self.coefficient_and_factors().1 == other.coefficient_and_factors().1
    }

    /// `None` when they cancel.
    fn add_like_terms(terms: &[Expr]) -> Option<Self> {
        if let [term] = terms {
            return Some(term.clone());
        }
        let mut total = Rational::zero();
        for term in terms {
            total += term.coefficient_and_factors().0.cloned().unwrap_or_else(Rational::one);
            if number::bits(&total) > 4 * number::MAX_BITS {
                let rounded = terms.iter().map(|term| number::to_f64(&term.split_coefficient().0)).sum::<f64>();
                return Some(Self::new(Kind::Rounded(rounded.to_bits())) * terms[0].split_coefficient().1);
            }
        }
        (!total.is_zero()).then(|| Self::with_coefficient(total, terms[0].coefficient_and_factors().1))
    }

    /// `factors` are canonical and hold no number.
    fn with_coefficient(coefficient: Rational, factors: &[Expr]) -> Self {
        let leading = (!coefficient.is_one()).then(|| Self::number(coefficient));
        Self::sorted_product(leading.into_iter().chain(factors.iter().cloned()).collect())
    }

    pub(super) fn sorted_product(mut factors: Vec<Expr>) -> Self {
        if factors.len() < 2 { factors.pop().unwrap_or_else(Self::one) } else { Self::new(Kind::Product(factors)) }
    }

    /// Adds the exponents of like factors.
    pub fn product(factors: impl IntoIterator<Item = Expr>) -> Self {
        let (mut coefficient, mut powers, mut merged) = (Self::one(), Vec::new(), Vec::new());
        for operand in factors {
            for factor in operand.factors() {
                match (factor.kind(), coefficient.as_number()) {
                    (Kind::Number(_), _) if factor.is_one() => {}
                    (Kind::Number(_), _) if coefficient.is_one() => coefficient = factor.clone(),
                    (Kind::Number(value), Some(so_far)) => coefficient = Self::number(number::product(so_far, value)),
                    _ if factor.is_singular() => merged.push(factor.clone()),
                    _ => powers.push(factor.clone()),
                }
                // It has grown too long, and was rounded.
                if coefficient.as_number().is_none() {
                    merged.push(std::mem::replace(&mut coefficient, Self::one()));
                }
            }
        }
        if coefficient.is_zero() && merged.is_empty() {
            return Self::zero();
        }
        let base_of = |factor: &Expr| if let Kind::Power(base, _) = factor.kind() { base } else { factor }.identity();
        powers.sort_by_key(base_of);
        let mut settled = true;
        for like in powers.chunk_by(|a, b| base_of(a) == base_of(b)) {
            if let [factor] = like {
                merged.push(factor.clone());
                continue;
            }
            let base = like[0].base_and_exponent().0;
            let factor = base.pow(&Self::sum(like.iter().map(|factor| factor.base_and_exponent().1)));
            settled &=
                factor.base_and_exponent().0 == base && !matches!(factor.kind(), Kind::Number(_) | Kind::Product(_));
            merged.push(factor);
        }
        if !settled {
            return Self::product(merged.into_iter().chain([coefficient]));
        }
        merged.sort();
        if !coefficient.is_one() {
            merged.insert(0, coefficient);
        }
        Self::sorted_product(merged)
    }

    /// A power of numbers that would be too long, such as `9^9^9`, is left as a power.
    pub fn pow(&self, exponent: &Self) -> Self {
        if self.is_one() || exponent.is_one() {
            return self.clone();
        }
        if exponent.is_zero() {
            return Self::one();
        }
        if let Some(count) = exponent.as_number() {
            match self.kind() {
                Kind::Number(base) => {
                    if let Some(value) = number::power(base, count) {
                        return Self::number(value);
                    }
                }
                Kind::Power(base, inner) if count.is_integer() => return base.pow(&(inner * exponent)),
                // The factors of a high power, such as `(4*u*(1 - u))^600`, can overflow where their product is modest.
                Kind::Product(factors) if exponent.as_integer().is_some_and(|count| count.unsigned_abs() <= 16) => {
                    return Self::product(factors.iter().map(|factor| factor.pow(exponent)));
                }
                _ => {}
            }
        }
        Self::new(Kind::Power(self.clone(), exponent.clone()))
    }

    pub fn powi(&self, exponent: i64) -> Self {
        self.pow(&Self::integer(exponent))
    }

    pub fn recip(&self) -> Self {
        self.powi(-1)
    }

    pub fn sqrt(&self) -> Self {
        self.pow(&Self::ratio(1, 2))
    }

    /// Known exact values, such as `sin(pi)` and `Gamma(4)`, are put in.
    pub fn call(function: Function, argument: Expr) -> Self {
        if function == Function::Sqrt {
            return argument.sqrt();
        }
        exact_value(function, &argument).unwrap_or_else(|| Self::new(Kind::Call(function, argument)))
    }

    /// A derivative beyond the degree of the table's pieces is zero.
    pub fn lookup(
        table: std::sync::Arc<burgers_ir::Table>,
        order: burgers_ir::TableOrder,
        arguments: Vec<Expr>,
    ) -> Self {
        if table.orders_from(order).next().is_none() {
            return Self::zero();
        }
        Self::new(Kind::Lookup { table, order, arguments })
    }

    /// Derivative number `order` of the unspecified function with this index.
    pub fn unspecified(function: usize, order: usize, argument: Expr) -> Self {
        Self::new(Kind::Unspecified { function, order, argument })
    }

    /// `if(left < right, then, otherwise)`, with `<=` unless `strict`. For `>` and `>=`, swap `left` and `right`.
    pub fn select(left: Expr, strict: bool, right: Expr, then: Expr, otherwise: Expr) -> Self {
        let holds = match (left.as_number(), right.as_number()) {
            _ if then == otherwise => Some(true),
            _ if left == right => Some(!strict),
            (Some(left), Some(right)) => Some(left < right),
            _ => None,
        };
        match holds {
            Some(true) => then,
            Some(false) => otherwise,
            None => Self::new(Kind::If { left, strict, right, then, otherwise }),
        }
    }

    pub fn minimum(a: Expr, b: Expr) -> Self {
        let (first, second) = if a <= b { (a, b) } else { (b, a) };
        if first == second || second.as_number().is_some() { first } else { Self::new(Kind::Min(first, second)) }
    }

    pub fn maximum(a: Expr, b: Expr) -> Self {
        let (first, second) = if a <= b { (a, b) } else { (b, a) };
        if first == second || second.as_number().is_some() { second } else { Self::new(Kind::Max(first, second)) }
    }

    pub(super) fn log_sum_exp(a: Expr, b: Expr) -> Self {
        Self::new(if a <= b { Kind::LogSumExp(a, b) } else { Kind::LogSumExp(b, a) })
    }

    /// `log(exp(a) + exp(b))` in those functions, which may overflow.
    pub(crate) fn plain_log_sum_exp(a: &Expr, b: &Expr) -> Self {
        Self::call(Function::Log, Self::sum([a, b].map(|z| Self::call(Function::Exp, z.clone()))))
    }

    /// `(self)_x`, kept as written, unless `self` is a field, another flux, or cannot change with the variables.
    pub fn flux(&self, orders: Orders) -> Self {
        let dependence = self.dependence();
        let changes_with = |variable| match variable {
            Variable::Time => dependence.jet || dependence.time,
            Variable::Axis(_) => dependence.jet || dependence.space,
        };
        match self.kind() {
            _ if orders == Orders::NONE => self.clone(),
            _ if !orders.variables().all(changes_with) => Self::zero(),
            Kind::Symbol(Symbol::Field(index, inner)) => Self::field(*index, *inner + orders),
            Kind::Flux(body, inner) => body.flux(*inner + orders),
            _ => Self::new(Kind::Flux(self.clone(), orders)),
        }
    }
}

fn exact_value(function: Function, argument: &Expr) -> Option<Expr> {
    use Function::*;
    match (function, argument.kind()) {
        (Sin | Tan | Sinh | Tanh | Atan | Erf | Asin | Asinh | Atanh, _) if argument.is_zero() => Some(Expr::zero()),
        (Cos | Exp | Cosh | Sech | Erfc, _) if argument.is_zero() => Some(Expr::one()),
        (Log | Acos | Acosh, _) if argument.is_one() => Some(Expr::zero()),
        (Asin, _) if argument.is_one() => Some(Expr::pi() * Expr::ratio(1, 2)),
        (Acos, _) if argument.is_zero() => Some(Expr::pi() * Expr::ratio(1, 2)),
        (Acos, _) if argument.as_integer() == Some(-1) => Some(Expr::pi()),
        (Floor, Kind::Number(value)) => Some(Expr::number(value.floor())),
        (Ceil, Kind::Number(value)) => Some(Expr::number(value.ceil())),
        (Log, Kind::Call(Exp, inner)) => Some(inner.clone()),
        (Abs, Kind::Number(value)) => Some(Expr::number(value.abs())),
        (Sign, Kind::Number(value)) => Some(Expr::number(value.signum())),
        (Gamma, Kind::Number(_)) => {
            let n = argument.as_integer().filter(|n| (1..=171).contains(n))?;
            Some(Expr::number(number::factorial(n as usize - 1).into()))
        }
        (Sin | Cos | Tan, _) => {
            let (multiple, [unit]) = argument.coefficient_and_factors() else { return None };
            if unit.as_symbol() != Some(Symbol::Pi) {
                return None;
            }
            let quarter_turns = multiple.map_or(Some(2), |m| number::to_integer(&(m * number::integer(2))))?;
            let sine = |quarter_turns: i64| Expr::integer([0, 1, 0, -1][quarter_turns.rem_euclid(4) as usize]);
            match function {
                Sin => Some(sine(quarter_turns)),
                Cos => Some(sine(quarter_turns % 4 + 1)),
                _ => (quarter_turns % 2 == 0).then(Expr::zero),
            }
        }
        _ => None,
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        let (coefficient, factors) = self.coefficient_and_factors();
        Expr::with_coefficient(coefficient.map_or_else(|| number::integer(-1), Neg::neg), factors)
    }
}

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -&self
    }
}

/// Implements an operator for every mix of owned and borrowed operands.
macro_rules! operator {
    ($name:ident, $method:ident, $body:expr) => {
        operator!($name, $method, $body, Expr, Expr);
        operator!($name, $method, $body, Expr, &Expr);
        operator!($name, $method, $body, &Expr, Expr);
        operator!($name, $method, $body, &Expr, &Expr);
    };
    ($name:ident, $method:ident, $body:expr, $left:ty, $right:ty) => {
        impl $name<$right> for $left {
            type Output = Expr;

            fn $method(self, other: $right) -> Expr {
                let body: fn(Expr, Expr) -> Expr = $body;
                body(self.clone(), other.clone())
            }
        }
    };
}

operator!(Add, add, |a, b| Expr::sum([a, b]));
operator!(Sub, sub, |a, b| Expr::sum([a, b.neg()]));
operator!(Mul, mul, |a, b| Expr::product([a, b]));
operator!(Div, div, |a, b| Expr::product([a, b.recip()]));
