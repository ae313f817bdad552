//! Exact derivatives. Those of `abs`, `sign`, `floor`, `min`, `max`, `if` and tables hold away from their switches.

use std::collections::BTreeMap;

use super::overflow::shares;
use super::{Expr, Function, Kind, Orders, Symbol, Variable};

impl Expr {
    /// The derivative by one symbol with all others held fixed. Fluxes are expanded first.
    pub fn partial(&self, symbol: Symbol) -> Expr {
        Differentiator::partial(symbol).apply(self)
    }

    /// The derivative by a variable that the fields depend on too. Fluxes are expanded first.
    pub fn total(&self, variable: Variable) -> Expr {
        Differentiator::total(variable).apply(self)
    }

    /// Repeated total derivatives.
    pub fn derivative(&self, orders: Orders) -> Expr {
        orders.variables().fold(self.clone(), |expr, variable| expr.total(variable))
    }

    /// Applies the chain rule to every flux.
    pub fn expand_fluxes(&self) -> Expr {
        fn expand(expr: &Expr, done: &mut BTreeMap<u128, Expr>) -> Expr {
            if !expr.holds_flux() {
                return expr.clone();
            }
            if let Some(result) = done.get(&expr.identity()) {
                return result.clone();
            }
            let result = match expr.kind() {
                Kind::Flux(body, orders) => expand(body, done).derivative(*orders),
                _ => expr.map_children(|child| expand(child, done)),
            };
            done.insert(expr.identity(), result.clone());
            result
        }
        expand(self, &mut BTreeMap::new())
    }
}

/// One derivative, for several expressions that share nodes.
pub struct Differentiator {
    symbol: Symbol,
    /// Set for a total derivative: the order that it adds to a field.
    through_fields: Option<Orders>,
    done: BTreeMap<u128, Expr>,
}

impl Differentiator {
    pub fn partial(symbol: Symbol) -> Self {
        Self { symbol, through_fields: None, done: BTreeMap::new() }
    }

    pub fn total(variable: Variable) -> Self {
        Self { through_fields: Some(Orders::along(variable, 1)), ..Self::partial(variable.into()) }
    }

    pub fn apply(&mut self, expr: &Expr) -> Expr {
        if !(expr.may_contain(self.symbol) || self.through_fields.is_some() && expr.holds_field()) {
            return Expr::zero();
        }
        if let Some(result) = self.done.get(&expr.identity()) {
            return result.clone();
        }
        let result = self.differentiate(expr);
        self.done.insert(expr.identity(), result.clone());
        result
    }

    fn differentiate(&mut self, expr: &Expr) -> Expr {
        match expr.kind() {
            Kind::Number(_) | Kind::Rounded(_) => Expr::zero(),
            Kind::Symbol(symbol) => match (*symbol, self.through_fields) {
                (Symbol::Field(..), Some(orders)) => expr.flux(orders),
                _ if *symbol == self.symbol => Expr::one(),
                _ => Expr::zero(),
            },
            Kind::Applied { .. } => {
                Expr::sum(expr.slopes_by_argument().into_iter().map(|(inner, slope)| self.chain(inner, || slope)))
            }
            Kind::Sum(terms) => Expr::sum(terms.iter().map(|term| self.apply(term))),
            Kind::Product(factors) => Expr::sum(factors.iter().enumerate().map(|(index, factor)| {
                self.chain(factor, || Expr::product([&factors[..index], &factors[index + 1..]].concat()))
            })),
            Kind::Power(base, exponent) => {
                self.chain(base, || exponent * base.pow(&(exponent - Expr::one())))
                    + self.chain(exponent, || expr * Expr::call(Function::Log, base.clone()))
            }
            Kind::Call(function, argument) => self.chain(argument, || function_derivative(*function, argument)),
            Kind::Unspecified { function, order, argument } => {
                self.chain(argument, || Expr::unspecified(*function, order + 1, argument.clone()))
            }
            Kind::Lookup { table, order, arguments } => {
                Expr::sum(arguments.iter().enumerate().map(|(index, argument)| {
                    let higher = std::array::from_fn(|own| order[own] + u8::from(own == index));
                    self.chain(argument, || Expr::lookup(table.clone(), higher, arguments.clone()))
                }))
            }
            Kind::If { left, strict, right, then, otherwise } => {
                Expr::select(left.clone(), *strict, right.clone(), self.apply(then), self.apply(otherwise))
            }
            Kind::Min(a, b) => Expr::select(a.clone(), true, b.clone(), self.apply(a), self.apply(b)),
            Kind::Max(a, b) => Expr::select(a.clone(), true, b.clone(), self.apply(b), self.apply(a)),
            Kind::LogSumExp(a, b) => {
                let [of_a, of_b] = shares(a, b);
                self.chain(a, || of_a) + self.chain(b, || of_b)
            }
            Kind::Flux(..) => self.apply(&expr.expand_fluxes()),
        }
    }

    /// `outer() * inner'`, without building the first when the second is zero.
    fn chain(&mut self, inner: &Expr, outer: impl FnOnce() -> Expr) -> Expr {
        let slope = self.apply(inner);
        if slope.is_zero() { slope } else { outer() * slope }
    }
}

/// `f'(z)`. Forms that stay finite for large `z` are used. `Gamma`, which takes only constants, gives `0/0`.
pub fn function_derivative(function: Function, z: &Expr) -> Expr {
    use Function::*;
    let of = |function| Expr::call(function, z.clone());
    let bell = || Expr::integer(2) * Expr::call(Exp, -z.powi(2)) / Expr::pi().sqrt();
    match function {
        Sin => of(Cos),
        Cos => -of(Sin),
        Tan => Expr::one() + of(Tan).powi(2),
        Exp => of(Exp),
        Log => z.recip(),
        Sqrt => Expr::ratio(1, 2) / z.sqrt(),
        Sinh => of(Cosh),
        Cosh => of(Sinh),
        Tanh => of(Sech).powi(2),
        Sech => -(of(Sech) * of(Tanh)),
        Atan => (Expr::one() + z.powi(2)).recip(),
        Erf => bell(),
        Erfc => -bell(),
        Gamma => Expr::product([Expr::zero(), Expr::zero().recip()]),
        Abs => of(Sign),
        Sign | Floor | Ceil => Expr::zero(),
        Asin => (Expr::one() - z.powi(2)).sqrt().recip(),
        Acos => -(Expr::one() - z.powi(2)).sqrt().recip(),
        Asinh => (Expr::one() + z.powi(2)).sqrt().recip(),
        Acosh => (z.powi(2) - Expr::one()).sqrt().recip(),
        Atanh => (Expr::one() - z.powi(2)).recip(),
        Logistic => of(Logistic) * Expr::call(Logistic, -z),
    }
}
