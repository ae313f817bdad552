//! The components of the decomposition, by series arithmetic on closed forms.
//!
//! Level `n` of an expression is its Adomian polynomial `A_n` with the components put in. Each is computed when first
//! asked for, so a field's level asks for a lower level of its equation, and so on down to the initial data.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_traits::One;

use super::Components;
use super::problem::{Equations, Evolution};
use crate::expr::{Expr, Function, Kind, Orders, Rational, Symbol, Variable, function_derivative, number};
use crate::simplify::{Outcome, Poly, Ring, Stop};

/// How far to look for the first term of a function of time that starts at zero.
const LOOK_AHEAD: usize = 8;

/// `Γ(n α + 1)`, which is to a fractional series what `n!` is to Taylor's.
pub(super) fn gamma_of_level(alpha: &Expr, n: usize) -> Expr {
    Expr::call(Function::Gamma, Expr::integer(n as i64) * alpha + Expr::one())
}

/// Time counts from the start. A Taylor level is the coefficient of a power of it; any other level holds it.
pub(super) struct Recurrence {
    pub ring: Ring,
    pub kind: Components,
    equations: Rc<Equations>,
    known: BTreeMap<u128, Vec<Rc<Poly>>>,
    /// By level and field, unless the levels are Taylor's. Conditions at two ends may couple the fields.
    integrated: Vec<Vec<Poly>>,
    /// By field, what a chosen first component leaves for the second.
    deferred: BTreeMap<usize, Poly>,
}

impl Recurrence {
    pub fn new(equations: &Equations, kind: Components, budget: u64) -> Self {
        let mut ring = Ring::new(budget);
        let formulas = equations.fields.iter().flat_map(|field| field.data.iter().chain([&field.rate]));
        formulas.for_each(|expr| ring.follow_spelling_of(expr));
        let (known, integrated, deferred) = Default::default();
        Self { ring, kind, equations: Rc::new(equations.clone()), known, integrated, deferred }
    }

    /// Level `n` of every field.
    pub fn components(&mut self, n: usize) -> Outcome<Vec<Rc<Poly>>> {
        (0..self.equations.fields.len()).map(|field| self.level(&Expr::field(field, Orders::NONE), n)).collect()
    }

    pub fn level(&mut self, expr: &Expr, n: usize) -> Outcome<Rc<Poly>> {
        loop {
            let known = self.known.entry(expr.identity()).or_default();
            if let Some(level) = known.get(n) {
                return Ok(level.clone());
            }
            let next = known.len();
            let level = self.compute(expr, next)?;
            let level = self.ring.tidy(&level)?;
            self.known.entry(expr.identity()).or_default().push(Rc::new(level));
        }
    }

    fn varies(&self, expr: &Expr) -> bool {
        expr.holds_field() || (self.kind != Components::Classical && expr.dependence().time)
    }

    fn compute(&mut self, expr: &Expr, n: usize) -> Outcome<Poly> {
        if !self.varies(expr) {
            return if n == 0 { self.ring.convert(expr) } else { Ok(Poly::default()) };
        }
        let equations = self.equations.clone();
        if let Some(term) = expr.as_symbol().and_then(|symbol| equations.nonlocal(symbol)) {
            return self.nonlocal(term, n);
        }
        match expr.kind() {
            // A power of time that has no Taylor series can be integrated as it is.
            Kind::Power(base, exponent)
                if self.kind == Components::Expanded
                    && *base == Expr::time()
                    && exponent.is_constant()
                    && exponent.as_integer().is_none_or(|count| count < 0) =>
            {
                if n == 0 {
                    self.ring.convert(expr)
                } else {
                    Ok(Poly::default())
                }
            }
            Kind::Symbol(Symbol::Time) if n == 1 && self.kind == Components::Expanded => self.ring.convert(expr),
            Kind::Symbol(Symbol::Field(field, Orders::NONE)) => self.component(*field, n),
            Kind::Symbol(Symbol::Field(field, orders)) => self.jet(*field, *orders, n),
            Kind::Number(_) | Kind::Rounded(_) | Kind::Symbol(_) => {
                Ok(if n == 1 { Poly::one() } else { Poly::default() })
            }
            Kind::Sum(terms) => terms.iter().try_fold(Poly::default(), |sum, term| Ok(sum.plus(self.owned(term, n)?))),
            Kind::Product(factors) => {
                let cut = factors.iter().take_while(|factor| !self.varies(factor)).count();
                let (left, right) = factors.split_at(if cut == 0 { factors.len() / 2 } else { cut });
                self.cauchy(&Expr::product(left.to_vec()), &Expr::product(right.to_vec()), n)
            }
            Kind::Power(base, exponent) => self.power(expr, base, exponent, n),
            Kind::Call(Function::Abs, z) if n > 0 => {
                let (sign, level) = (self.leading(z, n)?, self.level(z, n)?);
                let sign = self.ring.call(Function::Sign, &sign)?;
                self.ring.product(&sign, &level)
            }
            Kind::Call(Function::Sign, z) if n == 0 => {
                self.decisive(z).and_then(|z| self.ring.call(Function::Sign, &z))
            }
            Kind::Call(function, z) if n == 0 => self.level(z, 0).and_then(|z| self.ring.call(*function, &z)),
            Kind::Call(function, z) => self.chain(z, &function_derivative(*function, z), n),
            Kind::Unspecified { function, order, argument } if n == 0 => {
                let start = self.spelled(argument, 0)?;
                self.ring.convert(&Expr::unspecified(*function, *order, start))
            }
            Kind::Unspecified { function, order, argument } => {
                self.chain(argument, &Expr::unspecified(*function, order + 1, argument.clone()), n)
            }
            Kind::If { left, strict, right, then, otherwise } if !self.varies(left) && !self.varies(right) => {
                let (then, otherwise) = (self.spelled(then, n)?, self.spelled(otherwise, n)?);
                self.ring.convert(&Expr::select(left.clone(), *strict, right.clone(), then, otherwise))
            }
            Kind::If { left, strict, right, then, otherwise } => {
                self.decisive(&(left - right)).and_then(|gap| self.branch(&gap, *strict, [then, otherwise], n))
            }
            Kind::Min(a, b) => self.leading(&(a - b), n).and_then(|gap| self.branch(&gap, true, [a, b], n)),
            Kind::Max(a, b) => self.leading(&(a - b), n).and_then(|gap| self.branch(&gap, true, [b, a], n)),
            Kind::LogSumExp(a, b) => self.owned(&Expr::plain_log_sum_exp(a, b), n),
            Kind::Lookup { .. } => unreachable!("a series refuses tables"),
            Kind::Applied { callee, orders, arguments } if n == 0 => {
                let starts = arguments.iter().map(|argument| self.spelled(argument, 0)).collect::<Outcome<_>>()?;
                self.ring.convert(&Expr::applied(*callee, orders.clone(), starts))
            }
            Kind::Applied { .. } => expr
                .slopes_by_argument()
                .iter()
                .try_fold(Poly::default(), |sum, (inner, slope)| Ok(sum.plus(self.chain(inner, slope, n)?))),
            Kind::Flux(..) => self.owned(&expr.expand_fluxes(), n),
        }
    }

    fn owned(&mut self, expr: &Expr, n: usize) -> Outcome<Poly> {
        self.level(expr, n).map(Rc::unwrap_or_clone)
    }

    fn spelled(&mut self, expr: &Expr, n: usize) -> Outcome<Expr> {
        let level = self.level(expr, n)?;
        self.ring.present(&level)
    }

    fn component(&mut self, field: usize, n: usize) -> Outcome<Poly> {
        let equations = self.equations.clone();
        if self.kind == Components::Taylor {
            return self.taylor_component(&equations.fields[field], n);
        }
        while self.integrated.len() <= n {
            let level = self.integrated_components(&equations, self.integrated.len())?;
            self.integrated.push(level);
        }
        Ok(self.integrated[n][field].clone())
    }

    fn taylor_component(&mut self, field: &Evolution, n: usize) -> Outcome<Poly> {
        let operator = &field.operator;
        let Some(below) = n.checked_sub(if operator.alpha.is_some() { 1 } else { operator.order }) else {
            return self.ring.convert(&(&field.data[n] / Expr::number(number::factorial(n).into())));
        };
        let polynomial = self.level(&field.rate, below)?;
        let weight = match &operator.alpha {
            Some(alpha) => gamma_of_level(alpha, below) / gamma_of_level(alpha, n),
            None if operator.is_singular() => operator.indicial(&Expr::integer(n as i64)).recip(),
            None => return Ok(polynomial.scaled(&(below + 1..=n).map(|k| number::ratio(1, k as i64)).product())),
        };
        let weight = self.ring.convert(&weight)?;
        self.ring.product(&weight, &polynomial)
    }

    /// Level `n` of every field, as `L^-1` of level `n` of the source and level `n - 1` of the other terms.
    fn integrated_components(&mut self, equations: &Equations, n: usize) -> Outcome<Vec<Poly>> {
        let mut components = Vec::new();
        for field in &equations.fields {
            let mut integrand = self.owned(&field.source, n)?;
            if n > 0 {
                integrand.add(self.owned(&field.rate, n - 1)?.plus(self.level(&field.source, n - 1)?.negated()));
            }
            let mut component = field.operator.inverse(&mut self.ring, &integrand)?;
            if n == 0 {
                self.add_data(field, &mut component)?;
            }
            components.push(component);
        }
        if let Some(ends) = &equations.ends {
            let mut misses = Vec::new();
            for end in &ends.conditions {
                let known = if n == 0 { self.ring.convert(&end.source)? } else { self.owned(&end.lagged, n - 1)? };
                let known = self.ring.substitute(&known, Symbol::Time, &end.at)?;
                misses.push(known.plus(end.apply(&mut self.ring, &components)?));
            }
            ends.correct(&mut self.ring, &mut components, misses)?;
        }
        // The modified decomposition: what the chosen start leaves of the first component joins the second.
        for (index, (field, component)) in equations.fields.iter().zip(&mut components).enumerate() {
            let Some(first) = field.first.as_ref().filter(|_| n < 2) else { continue };
            let first = self.ring.convert(first)?;
            if n == 0 {
                self.deferred.insert(index, std::mem::replace(component, first.clone()).plus(first.negated()));
            } else {
                component.add(self.deferred[&index].clone());
            }
        }
        Ok(components)
    }

    fn add_data(&mut self, field: &Evolution, component: &mut Poly) -> Outcome<()> {
        for (count, datum) in field.data.iter().enumerate() {
            if field.operator.is_free(count) {
                let power = Expr::time().powi(count as i64) / Expr::number(number::factorial(count).into());
                component.add(self.ring.convert(&(datum * power))?);
                continue;
            }
            let derivative =
                (0..count).try_fold(component.clone(), |own, _| self.ring.derivative(&own, Variable::Time))?;
            if self.ring.substitute(&derivative, Symbol::Time, &Expr::zero())? != self.ring.convert(datum)? {
                return Err(Stop::Undefined);
            }
        }
        Ok(())
    }

    fn jet(&mut self, field: usize, mut orders: Orders, n: usize) -> Outcome<Poly> {
        let variable = orders.variables().next().unwrap_or(Variable::Time);
        match variable {
            Variable::Axis(axis) => orders.space[axis] -= 1,
            Variable::Time => orders.time -= 1,
        }
        let lower = Expr::field(field, orders);
        if variable == Variable::Time && self.kind == Components::Taylor {
            return Ok(self.level(&lower, n + 1)?.scaled(&number::integer(n as i64 + 1)));
        }
        let lower = self.level(&lower, n)?;
        self.ring.derivative(&lower, variable)
    }

    /// `Σ weight(k) * left_k * right_(n-k)` for `k` from `first`.
    fn convolve(
        &mut self,
        [left, right]: [&Expr; 2],
        first: usize,
        n: usize,
        weight: impl Fn(i64) -> Rational,
    ) -> Outcome<Poly> {
        let mut products = Vec::new();
        for k in first..=n {
            let left = self.level(left, k)?;
            if !left.is_zero() {
                products.push((weight(k as i64), left, self.level(right, n - k)?));
            }
        }
        self.ring
            .dot(&products.iter().map(|(weight, left, right)| (weight.clone(), &**left, &**right)).collect::<Vec<_>>())
    }

    fn cauchy(&mut self, left: &Expr, right: &Expr, n: usize) -> Outcome<Poly> {
        self.convolve([left, right], 0, n, |_| Rational::one())
    }

    /// Level `n > 0` of `w` with `w' = slope * inner'`.
    fn chain(&mut self, inner: &Expr, slope: &Expr, n: usize) -> Outcome<Poly> {
        self.convolve([inner, slope], 1, n, |k| number::ratio(k, n as i64))
    }

    fn power(&mut self, power: &Expr, base: &Expr, exponent: &Expr, n: usize) -> Outcome<Poly> {
        // The general recurrence divides by the base, which may start at zero.
        if let Some(count) = exponent.as_integer().filter(|&count| count > 1) {
            return self.cauchy(&base.powi(count / 2), &base.powi(count - count / 2), n);
        }
        let (start, count) = (self.level(base, 0)?, self.level(exponent, 0)?);
        if start.is_zero() && count.as_number().is_none() {
            return Err(Stop::Undefined);
        }
        if n == 0 {
            return self.ring.general_power(&start, &count);
        }
        if self.varies(exponent) {
            return self.chain(&(exponent * Expr::call(Function::Log, base.clone())), power, n);
        }
        // From `base * w' = exponent * base' * w`.
        let rising = self.chain(base, power, n)?;
        let falling = self.convolve([base, power], 1, n, |k| number::ratio(k - n as i64, n as i64))?;
        let sum = self.ring.product(&count, &rising)?.plus(falling);
        let inverse = self.ring.inverse(&start)?;
        self.ring.product(&inverse, &sum)
    }

    /// The first level up to `n` that is not zero, whose sign the expression has just after the start.
    fn leading(&mut self, expr: &Expr, n: usize) -> Outcome<Poly> {
        let mut levels = (0..=n).map(|k| self.owned(expr, k));
        levels.find(|level| !level.as_ref().is_ok_and(Poly::is_zero)).unwrap_or_else(|| Ok(Poly::default()))
    }

    /// As [`Self::leading`], where a jump depends on it. A field's later levels cannot be asked for yet.
    fn decisive(&mut self, expr: &Expr) -> Outcome<Poly> {
        let leading = self.leading(expr, if expr.holds_field() { 0 } else { LOOK_AHEAD })?;
        if leading.is_zero() { Err(Stop::Undefined) } else { Ok(leading) }
    }

    /// Level `n` of the first branch where `gap` is negative, and of the second elsewhere.
    fn branch(&mut self, gap: &Poly, strict: bool, [below, above]: [&Expr; 2], n: usize) -> Outcome<Poly> {
        let gap = self.ring.present(gap)?;
        match gap.as_number().map(|_| gap.has_minus_sign()) {
            Some(negative) => self.owned(if negative { below } else { above }, n),
            None => {
                let (below, above) = (self.spelled(below, n)?, self.spelled(above, n)?);
                self.ring.convert(&Expr::select(gap, strict, Expr::zero(), below, above))
            }
        }
    }
}
