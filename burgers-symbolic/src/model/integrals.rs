//! Reads `integral(f, x, a, b)`, `maximum`, `minimum` and `root`.

use burgers_grammar::{Diagnostic, Factor, Relation, Span, Sum};

use super::Model;
use super::equations::holds_caputo;
use super::errors::Read;
use super::nonlocal::{DUMMIES, Operation};
use super::outline::bracketed;
use super::reader::Reader;
use super::scope::Mode;
use super::terms::Cursor;
use crate::expr::{Expr, Function, Kind, Orders, Symbol, Variable};

/// The most nonlocal terms in a text, those made by derivatives included.
const MOST_TERMS: usize = 2000;
/// The most terms that stand one inside the other. Each level multiplies the cost of a value.
const DEEPEST: usize = 6;
/// The most products that a kernel is split into.
const MOST_PRODUCTS: usize = 64;

/// A sum of products: what stands before an integral, and what stays inside.
type Products = Vec<(Expr, Expr)>;

impl Reader<'_> {
    /// The term, if the undefined `name` spells one. `head` has been taken from the cursor.
    pub fn nonlocal(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let Some((brackets, [body, rest @ ..])) = cursor.arguments() else { return Ok(None) };
        // SymPy and Mathematica put the variable and its limits in brackets of their own.
        let rest = rest.first().filter(|_| rest.len() == 1).and_then(|only| bracketed(only.as_sum()?)).unwrap_or(rest);
        let along = rest.first().and_then(Relation::as_sum).and_then(Sum::as_name);
        // Elsewhere these are NumPy's names for `max` and `min`.
        let is_extremum = self.scope.has_reports && along.is_some_and(|name| self.scope.variable(name).is_some());
        let operation = match name {
            "integral" | "Integral" | "integrate" | "Integrate" => Operation::Integral,
            "maximum" if is_extremum => Operation::Maximum,
            "minimum" if is_extremum => Operation::Minimum,
            "root" if !rest.is_empty() || self.scope.has_reports => Operation::Root,
            _ => return Ok(None),
        };
        cursor.skip(1);
        let span = head.span.start..cursor.end;
        let (Some(along), 1 | 3, []) = (along, rest.len(), &head.marks[..]) else {
            let help = format!(
                "write `{name}(f, x)` for the whole range, `{name}(f, x, a, b)` for a part, or `{name}({name}(f, x), y)` for two coordinates"
            );
            return self.errors.fail(
                &span,
                format!("`{name}` takes a formula, a variable, and perhaps two ends"),
                help,
            );
        };
        let variable = self.scope.variable(along);
        let outer = std::mem::replace(&mut self.context.takes_points, true);
        let dummy = Expr::field(DUMMIES + self.scope.bound.len(), Orders::NONE);
        let stand_in = if self.scope.mode == Mode::Inference { Expr::time() } else { dummy.clone() };
        let known = self.scope.bound.len();
        self.scope.bound.splice(..0, variable.is_none().then(|| (along.to_owned(), stand_in)));
        let body = self.group(std::slice::from_ref(body), &span);
        self.scope.bound.drain(..self.scope.bound.len() - known);
        let limits = self.arguments(&rest[usize::from(variable.is_none() || self.scope.mode != Mode::Inference)..]);
        self.context.takes_points = outer;
        let (body, limits) = (body?, limits?);
        let value = match variable {
            _ if self.scope.mode == Mode::Inference => body,
            Some(variable) => self.term(operation, variable, &body, &limits, &span)?,
            None if operation == Operation::Integral => self.integral_by_dummy(&body, &dummy, &limits, &span)?,
            None => return self.errors.fail(&span, format!("`{along}` is no coordinate"), self.scope.variables_help()),
        };
        self.marked(value, brackets).map(Some)
    }

    fn term(
        &mut self,
        operation: Operation,
        variable: Variable,
        body: &Expr,
        limits: &[Expr],
        span: &Span,
    ) -> Read<Expr> {
        if variable == Variable::Time && (operation != Operation::Integral || limits.is_empty()) {
            let help = "write `integral(f, t, 0, t)` for an integral up to the present, or an `event` to find a time";
            return self.errors.fail(span, "this would read the fields at all times", help);
        }
        if operation == Operation::Integral && self.can_split(body) {
            return self.on_parts(body, span, |reader, part| reader.term(operation, variable, &part, limits, span));
        }
        let body = self.real_formula(body, span)?;
        let limits = limits.iter().map(|limit| self.real_formula(limit, span)).collect::<Read<_>>()?;
        let term = self.nonlocals.add(operation, variable, body, limits, span);
        self.admit_nonlocal(term, span)
    }

    /// A part of a nonlocal term, with its fluxes expanded.
    pub fn inner_formula(&mut self, part: &Expr, span: &Span) -> Read<Expr> {
        if holds_caputo(part) {
            return self.errors.fail(span, "`caputo` cannot stand here", "it belongs in its field's equation");
        }
        let expanded = self.charge(span, |budget| budget.expand(part))?;
        self.check_order(&expanded, span).map(|()| expanded)
    }

    /// Holds an expression with new terms in it to the limits.
    pub fn admit_nonlocal(&mut self, value: Expr, span: &Span) -> Read<Expr> {
        let mut depths = std::collections::BTreeMap::new();
        for index in self.nonlocals.used_by([&value]) {
            let term = &self.nonlocals[index];
            let parts = term.limits.iter().chain([&term.body]).flat_map(Expr::symbols);
            let inner = parts.filter_map(|symbol| depths.get(&super::nonlocal_index(symbol)?)).max();
            depths.insert(index, inner.map_or(1, |depth| depth + 1));
        }
        self.charge(span, |budget| budget.spend(20 * depths.len() as u64).and(budget.admit(&value)))?;
        if self.nonlocals.count() > MOST_TERMS || depths.values().any(|&depth| depth > DEEPEST) {
            let message = format!("integrals and point values are beyond the limit of {MOST_TERMS}, {DEEPEST} deep");
            return self.errors.fail(span, message, "use fewer");
        }
        Ok(value)
    }

    /// `integral((x - s)*u(s, t), s, 0, x)` as a sum of integrals whose bodies read one place each.
    fn integral_by_dummy(&mut self, body: &Expr, dummy: &Expr, limits: &[Expr], span: &Span) -> Read<Expr> {
        let body = self.inner_formula(body, span)?;
        let terms = self.nonlocals.used_by([&body]).into_iter().map(|index| &self.nonlocals[index]);
        let mut variables: Vec<Variable> =
            terms.filter(|term| term.limits.contains(dummy)).map(|term| term.variable).collect();
        variables.dedup();
        let [variable] = variables[..] else {
            let help = "take the fields at it, as in `integral(u(s, t), s, 0, x)`, or name the coordinate itself";
            return self.errors.fail(span, "the variable of this integral stands for no one coordinate", help);
        };
        let own = dummy.as_symbol().expect("a dummy is a symbol");
        let is_inner = |part: &Expr| self.nonlocals.free_variables(part).contains(&own);
        let is_outer = |part: &Expr| {
            let free = self.nonlocals.free_variables(part);
            free.contains(&variable.into())
                || free.iter().any(|&other| other != own && self.stands_for(other, variable, part))
        };
        let Some(products) = separate(&body, &is_inner, &is_outer) else {
            let help = "a kernel must be a sum of products, one factor in each variable, as `x - s`, `exp(x - s)` and \
                        `cos(x - s)` are";
            return self.errors.fail(span, "integrals with this kernel are not supported", help);
        };
        let (mut sum, all) = (Vec::new(), products.iter().map(|own| own.0.clone()).collect::<Vec<Expr>>());
        for (outside, inside) in products {
            let inside = self.rebound(&inside, dummy, variable);
            let integral = self.term(Operation::Integral, variable, &inside, limits, span)?;
            let parts = integral.symbols().into_iter().filter_map(super::nonlocal_index);
            self.nonlocals
                .outer_factors
                .extend(parts.map(|index| (index, [std::slice::from_ref(&outside), &all].concat())));
            sum.push(outside * integral);
        }
        Ok(Expr::sum(sum))
    }

    /// Whether `symbol` is the dummy of an outer integral that `part` does not show to run along another variable.
    fn stands_for(&self, symbol: Symbol, variable: Variable, part: &Expr) -> bool {
        let mut terms = self.nonlocals.used_by([part]).into_iter().map(|index| &self.nonlocals[index]);
        super::nonlocal::is_dummy(symbol)
            && !terms.any(|term| term.variable != variable && term.limits.contains(&Expr::symbol(symbol)))
    }

    /// `expr` with the variable itself in place of the dummy.
    fn rebound(&mut self, expr: &Expr, dummy: &Expr, variable: Variable) -> Expr {
        expr.substitute(|symbol| {
            let own = Expr::symbol(symbol);
            self.nonlocals.free_variables(&own).contains(&dummy.as_symbol()?).then_some(())?;
            let Some(term) = self.nonlocals.get(symbol).cloned() else { return Some(Expr::symbol(variable.into())) };
            let body = self.rebound(&term.body, dummy, variable);
            if term.operation == Operation::At && term.limits[0] == *dummy {
                return Some(body);
            }
            let limits = term.limits.iter().map(|limit| self.rebound(limit, dummy, variable)).collect();
            Some(self.nonlocals.add(term.operation, term.variable, body, limits, &term.span))
        })
    }
}

impl Model {
    /// `integral(u, x, y, z)` runs from `y` to `z`, but looks like an integral over the box.
    pub(super) fn coordinates_as_ends(&self) -> Option<Diagnostic> {
        let term = (0..self.nonlocals.count()).map(|index| &self.nonlocals[index]).find(|term| {
            let is_other = |end: &Expr| {
                matches!(end.as_symbol(), Some(own @ Symbol::Coordinate(_)) if own != term.variable.into())
            };
            term.operation == Operation::Integral && term.limits.len() == 2 && term.limits.iter().all(is_other)
        })?;
        let [from, to] = [0, 1].map(|side| super::echo::show(&term.limits[side], &self.names));
        let along = self.names.variable(term.variable);
        let message = format!("this is the integral over {along} alone, from {along} = {from} to {along} = {to}");
        let help = format!("for the whole box, nest them: `integral(integral(integral(f, {along}), {from}), {to})`");
        Some(Diagnostic::warning("integral-ends", term.span.clone(), message).help(help))
    }
}

/// `expr` as products of a factor that is not inner and one that is not outer.
fn separate(expr: &Expr, is_inner: &dyn Fn(&Expr) -> bool, is_outer: &dyn Fn(&Expr) -> bool) -> Option<Products> {
    use Function::{Cos, Cosh, Exp, Sin, Sinh};
    let of = |part: &Expr| separate(part, is_inner, is_outer);
    let times = |all: Products, part: &Expr| {
        let more = of(part).filter(|more| more.len() * all.len() <= MOST_PRODUCTS)?;
        Some(all.iter().flat_map(|(a, b)| more.iter().map(move |(c, d)| (a * c, b * d))).collect())
    };
    let one = vec![(Expr::one(), Expr::one())];
    let products: Products = match expr.kind() {
        _ if !is_outer(expr) => vec![(Expr::one(), expr.clone())],
        _ if !is_inner(expr) => vec![(expr.clone(), Expr::one())],
        Kind::Sum(terms) => terms.iter().map(of).collect::<Option<Vec<_>>>()?.concat(),
        Kind::Product(factors) => factors.iter().try_fold(one, times)?,
        Kind::Power(base, exponent) => {
            let count = exponent.as_integer().filter(|count| (1..=6).contains(count))?;
            (0..count).try_fold(one, |all, _| times(all, base))?
        }
        Kind::Call(function, argument) => {
            let (inside, outside): (Vec<Expr>, Vec<Expr>) =
                of(argument)?.into_iter().map(|(a, b)| a * b).partition(is_inner);
            let (a, b) = (Expr::sum(outside), Some(Expr::sum(inside)).filter(|inside| !is_outer(inside))?);
            let pair = |first, second| (Expr::call(first, a.clone()), Expr::call(second, b.clone()));
            match function {
                Exp => vec![pair(Exp, Exp)],
                Sin => vec![pair(Sin, Cos), pair(Cos, Sin)],
                Cos => vec![pair(Cos, Cos), (-Expr::call(Sin, a.clone()), Expr::call(Sin, b.clone()))],
                Sinh => vec![pair(Sinh, Cosh), pair(Cosh, Sinh)],
                Cosh => vec![pair(Cosh, Cosh), pair(Sinh, Sinh)],
                _ => return None,
            }
        }
        _ => return None,
    };
    (products.len() <= MOST_PRODUCTS).then_some(products)
}
