//! The spellings of derivatives: suffixes, `∂_x u`, `D[u, x]`, `dx(u)`, `u.diff(x)`, `laplace(u)` and `y'`.

use burgers_grammar::{Atom, Factor, Joint, Mark, Relation, Span, Sum};
use burgers_ir::MAX_AXES;

use super::budget::MAX_ORDER;
use super::calls::real_root;
use super::equations::jets;
use super::errors::Read;
use super::reader::Reader;
use super::scope::Mode;
use super::terms::Cursor;
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};

/// The derivatives that `xxt` stands for.
pub(super) fn parse_suffix(mut suffix: &str, axes: &[String]) -> Option<Orders> {
    let mut orders = Orders::NONE;
    while !suffix.is_empty() {
        // A fourth coordinate is refused, but only after the outline has read its suffixes.
        let spellings =
            axes.iter().take(MAX_AXES).enumerate().map(|(axis, name)| (name.as_str(), Variable::Axis(axis)));
        let matches =
            spellings.chain([("t", Variable::Time)]).filter(|(name, _)| !name.is_empty() && suffix.starts_with(name));
        let (name, variable) = matches.max_by_key(|(name, _)| name.len())?;
        (suffix, orders) = (&suffix[name.len()..], orders + Orders::along(variable, 1));
    }
    (orders != Orders::NONE).then_some(orders)
}

/// `u` and its derivatives for `u_xt` or `u_x_t`.
pub(super) fn split_suffix<'n>(name: &'n str, axes: &[String]) -> Option<(&'n str, Orders)> {
    let (mut stem, mut orders) = (name, Orders::NONE);
    while let Some((before, more)) =
        stem.rsplit_once('_').and_then(|(before, last)| Some((before, parse_suffix(last, axes)?)))
    {
        (stem, orders) = (before, orders + more);
    }
    (orders != Orders::NONE).then_some((stem, orders))
}

/// `x2` is two derivatives by `x`.
pub(super) fn parse_counted(text: &str, axes: &[String]) -> Option<Orders> {
    parse_suffix(text, axes).or_else(|| {
        let variable = text.trim_end_matches(|c: char| c.is_ascii_digit());
        repeated(
            parse_suffix(variable, axes).filter(|orders| orders.total() == 1)?,
            text[variable.len()..].parse().ok()?,
        )
    })
}

pub(super) fn repeated(orders: Orders, count: usize) -> Option<Orders> {
    (1..=1000)
        .contains(&count)
        .then(|| Orders { time: orders.time * count, space: orders.space.map(|order| order * count) })
}

/// `dx`, `Dxx`, `d_dx` and `d2_dx2`, which are called like functions.
fn called_operator(name: &str, axes: &[String]) -> Option<Orders> {
    match name.split_once("_d") {
        Some((numerator, variables)) => {
            let count = numerator.strip_prefix('d')?;
            let count = if count.is_empty() { 1 } else { count.parse().ok()? };
            parse_counted(variables, axes).filter(|orders| orders.total() == count)
        }
        None => parse_suffix(name.strip_prefix(['d', 'D'])?, axes),
    }
}

const DIFF: [&str; 4] = ["diff", "D", "Derivative", "derivative"];
const LAPLACE: [&str; 4] = ["laplace", "laplacian", "Laplacian", "lap"];
const GRADIENT: [&str; 4] = ["grad", "gradient", "div", "divergence"];

pub(super) fn is_operator_name(name: &str, axes: &[String]) -> bool {
    [DIFF, LAPLACE, GRADIENT, ["caputo", "dot", "ddot", "partial"]].iter().any(|names| names.contains(&name))
        || name.starts_with("partial_")
        || called_operator(name, axes).is_some()
}

/// Whether `expr` steps as `variable` passes some value: its derivative there is not a function.
pub(crate) fn jumps_along(expr: &Expr, variable: Variable) -> bool {
    let moves = |side: &Expr| side.contains(variable.into());
    let is_root = |node: &Expr, z: &Expr, power: &Expr| {
        power.recip().as_integer().is_some_and(|degree| degree > 1) && *node == real_root(z, power)
    };
    expr.any(|node| match node.kind() {
        Kind::If { left, otherwise, .. } if is_root(node, left, &otherwise.base_and_exponent().1) => false,
        Kind::If { left, right, .. } => moves(left) || moves(right),
        _ => node.jump_arguments(0).into_iter().any(moves),
    })
}

/// A whole number, perhaps in braces.
pub(super) fn count_of(factor: &Factor) -> Option<usize> {
    match &factor.atom {
        _ if factor.negated => None,
        Atom::Number { digits, exponent: 0 } => digits.parse().ok(),
        Atom::Brackets { items, .. } if items.len() == 1 => lone_count(items[0].as_sum()?),
        _ => None,
    }
}

fn lone_count(sum: &Sum) -> Option<usize> {
    if let [factor] = sum.as_factors()? { count_of(factor) } else { None }
}

impl Reader<'_> {
    /// Time derivatives are taken; space derivatives of fields stay fluxes.
    pub fn differentiate(&mut self, value: &Expr, orders: Orders, span: &Span) -> Read<Expr> {
        if self.scope.mode == Mode::Inference {
            self.usage.record_derivative(value, orders);
            return Ok(value.flux(orders));
        }
        if orders.total() > MAX_ORDER {
            return self.errors.fail(
                span,
                format!("this derivative is beyond the limit of order {MAX_ORDER}"),
                "check the derivative's order",
            );
        }
        if self.can_split(value) {
            return self.on_parts(value, span, |reader, part| reader.differentiate(&part, orders, span));
        }
        if self.is_nonlocal(value) {
            return self.nonlocal_derivative(value, orders, span);
        }
        if value.as_symbol().is_some() && value.holds_field() {
            return Ok(value.flux(orders));
        }
        let is_density = orders == Orders::along(Variable::Time, 1) && value.holds_field() && !value.holds_flux();
        if is_density
            && !self.context.takes_points
            && jets(value).all(|(_, orders)| orders == Orders::NONE)
            && !self.annotations.densities.contains(value)
        {
            self.annotations.densities.push(value.clone());
        }
        let taken = if value.holds_field() { Orders::along(Variable::Time, orders.time) } else { orders };
        let mut value = value.clone();
        if taken != Orders::NONE {
            let in_fluxes = (0..MAX_AXES).filter(|_| value.holds_flux()).map(Variable::Axis);
            if taken.variables().chain(in_fluxes).any(|variable| jumps_along(&value, variable)) {
                let help =
                    "write the derivative piece by piece with `if`, or keep the jump inside a flux such as `(k*u_x)_x`";
                return self.errors.fail(span, "the derivative of a jump is not a function", help);
            }
            value =
                self.charge(span, |budget| budget.expand(&value).and_then(|value| budget.derivative(&value, taken)))?;
        }
        Ok(if taken == orders { value } else { value.flux(Orders::in_space(orders.space)) })
    }

    /// `value` with the marks of `factor` applied.
    pub fn marked(&mut self, mut value: Expr, factor: &Factor) -> Read<Expr> {
        let span = &factor.span;
        for mark in &factor.marks {
            let orders = match mark {
                Mark::Subscript(suffix) => {
                    self.known_orders(parse_suffix(suffix, &self.scope.names.axes), suffix, span)?
                }
                Mark::Primes(count) if self.scope.is_steady_line() => Orders::along(Variable::Axis(0), *count),
                Mark::Primes(count) if self.scope.names.axes.is_empty() || self.scope.mode == Mode::Inference => {
                    Orders::along(Variable::Time, *count)
                }
                Mark::Primes(_) => {
                    return self.errors.fail(
                        span,
                        "a prime is ambiguous when there is a space coordinate",
                        "write `u_t` or `u_x`",
                    );
                }
                Mark::Method { name, arguments } if name == "diff" => self.variables(arguments, span)?,
                Mark::Method { name, .. } => {
                    let help = "write `u.diff(x)` for a derivative, or `*` for a product";
                    return self.errors.fail(span, format!("unknown method `.{name}`"), help);
                }
            };
            value = self.differentiate(&value, orders, span)?;
            self.charge(span, |budget| budget.admit(&value))?;
        }
        Ok(value)
    }

    fn known_orders(&mut self, orders: Option<Orders>, typed: &str, span: &Span) -> Read<Orders> {
        orders.map_or_else(
            || {
                self.errors.fail(
                    span,
                    format!("`{typed}` is not a coordinate, so this is no derivative"),
                    self.scope.variables_help(),
                )
            },
            Ok,
        )
    }

    /// `x, x`, or `x, 2`, or `{x, 2}`.
    fn variables(&mut self, items: &[Relation], span: &Span) -> Read<Orders> {
        let mut flat: Vec<&Relation> = Vec::new();
        for item in items {
            match item.as_sum().and_then(Sum::as_factors) {
                Some([Factor { atom: Atom::Brackets { items, .. }, negated: false, .. }]) => flat.extend(items),
                _ => flat.push(item),
            }
        }
        let mut flat = flat.into_iter().peekable();
        let mut orders = Orders::NONE;
        while let Some(item) = flat.next() {
            let variable = item.as_sum().and_then(Sum::as_name).and_then(|name| self.scope.variable(name));
            let count = flat.peek().and_then(|next| lone_count(next.as_sum()?)).inspect(|_| _ = flat.next());
            let more = variable.and_then(|variable| repeated(Orders::along(variable, 1), count.unwrap_or(1)));
            orders = orders + self.known_orders(more, &self.typed(&item.span), &item.span)?;
        }
        if orders == Orders::NONE {
            return self.errors.fail(
                span,
                "this derivative names no variable",
                "write `diff(u, x)`, or define the name if it is a constant",
            );
        }
        Ok(orders)
    }

    /// What a prefix such as `∂_x` applies to: a bracket, or one operand with its power.
    pub fn operand_of(&mut self, operator: &Span, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let name = self.typed(operator);
        let Some(first) = cursor.peek(Joint::Beside) else {
            return self.errors.fail(
                operator,
                format!("`{name}` has nothing to differentiate"),
                format!("put the operand directly after it, as in `u*{name}(u)`"),
            );
        };
        let bracketed = first.as_arguments().is_some();
        let operand = if bracketed { self.primary(cursor)? } else { self.power(cursor)? };
        self.check_lone_operand(first, &operand, &(operator.start..cursor.end))?;
        let is_field = matches!(operand.as_symbol(), Some(Symbol::Field(..)));
        let next = cursor.rest.first().map(|next| next.joint);
        let is_clear = match next {
            None => true,
            Some(Joint::Raised) => false,
            Some(Joint::Beside) => bracketed && is_field,
            Some(Joint::Times) => bracketed || is_field,
            Some(Joint::Over) => bracketed || is_field || count_of(&cursor.rest[0]).is_some(),
        };
        if (is_clear && (next.is_none() || !operand.is_constant())) || self.scope.mode == Mode::Inference {
            return Ok(operand);
        }
        let end = cursor.rest[cursor.rest.len() - 1].span.end;
        let [whole, short, rest] =
            [first.span.start..end, first.span.start..cursor.end, cursor.end..end].map(|span| self.typed(&span));
        let help = format!("write `{name}({whole})` or `({name} {short}){rest}`");
        self.errors.fail(
            &(operator.start..end),
            format!("how far `{name}` reaches is ambiguous without brackets"),
            help,
        )
    }

    /// The derivative, if the undefined `name` spells an operator. `head` has been taken from the cursor.
    pub fn operator(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        if name == "partial" || name.starts_with("partial_") {
            return self.partial_sign(name, head, cursor).map(Some);
        }
        if name == "nabla" || (name == "Delta" && cursor.peek(Joint::Beside).is_some()) {
            return self.nabla(name, head, cursor).map(Some);
        }
        if matches!(name, "dot" | "ddot")
            && self.typed(&head.span).starts_with('\\')
            && cursor.peek(Joint::Beside).is_some()
        {
            let operand = self.primary(cursor)?;
            let value = self.differentiate(&operand, Orders::along(Variable::Time, name.len() - 2), &head.span)?;
            return self.with_arguments(value, head, cursor).map(Some);
        }
        let Some((brackets, items)) = cursor.arguments().filter(|_| head.marks.is_empty()) else { return Ok(None) };
        let span = head.span.start..brackets.span.end;
        if name == "Derivative"
            && let Some(derivative) = self.counted_derivative(items, head, cursor)?
        {
            return Ok(Some(derivative));
        }
        let orders = match items {
            [_, count @ ..] if name == "diff" && self.along_only_axis(count).is_some() => self.along_only_axis(count),
            [_] if name == "D" && self.scope.mode != Mode::Problem => return Ok(None),
            [_, variables @ ..] if DIFF.contains(&name) => Some(self.variables(variables, &span)?),
            [_] if GRADIENT.contains(&name) => Some(self.gradient(&span)?),
            [_] if LAPLACE.contains(&name) => None,
            [_] => match called_operator(name, &self.scope.names.axes) {
                None => return Ok(None),
                orders => orders,
            },
            _ => return Ok(None),
        };
        cursor.skip(1);
        let operand = self.argument(&items[0])?;
        let value = match orders {
            Some(orders) => self.differentiate(&operand, orders, &span)?,
            None => self.laplacian(&operand, &span)?,
        };
        self.marked(value, brackets).map(Some)
    }

    /// What follows the operand in Chebfun's `diff(u)` and `diff(u, 2)`. Beside a `dx` they are MATLAB's differences.
    fn along_only_axis(&self, rest: &[Relation]) -> Option<Orders> {
        let count = match rest {
            [] => 1,
            [count] => lone_count(count.as_sum()?)?,
            _ => return None,
        };
        let axes = &self.scope.names.axes;
        let is_clear = (axes.len() == 1 || self.scope.axes_assumed) && !self.scope.defines(&format!("d{}", axes[0]));
        repeated(Orders::along(Variable::Axis(0), 1), count).filter(|_| is_clear)
    }

    /// Mathematica's `Derivative[1, 0][u][x, t]`, with a count for each argument. The cursor is at `counts`.
    fn counted_derivative(
        &mut self,
        counts: &[Relation],
        head: &Factor,
        cursor: &mut Cursor<'_>,
    ) -> Read<Option<Expr>> {
        let counts: Option<Vec<usize>> = counts.iter().map(|count| lone_count(count.as_sum()?)).collect();
        let (Some(counts), Some([operand])) = (counts, cursor.rest.get(1).and_then(Factor::as_arguments)) else {
            return Ok(None);
        };
        cursor.skip(2);
        let span = head.span.start..cursor.end;
        let variables = match self.scope.mode {
            Mode::Inference => self.guess_signature(counts.len(), cursor),
            _ => self.scope.signature.clone(),
        };
        if variables.len() != counts.len() || counts.iter().any(|count| *count > MAX_ORDER) {
            let help = format!("give an order up to {MAX_ORDER} for each argument, as in `Derivative[1, 0][u][0, t]`");
            return self.errors.fail(&span, "this derivative cannot be read", help);
        }
        let orders = variables
            .into_iter()
            .zip(counts)
            .fold(Orders::NONE, |sum, (variable, count)| sum + Orders::along(variable, count));
        let operand = self.argument(operand)?;
        let value = self.differentiate(&operand, orders, &span)?;
        self.with_arguments(value, head, cursor).map(Some)
    }

    /// The variables of the arguments at the cursor, before their order is known. Time is last unless a name says not.
    fn guess_signature(&self, length: usize, cursor: &Cursor<'_>) -> Vec<Variable> {
        let arguments = cursor.arguments().map_or(&[][..], |(_, items)| items);
        let named = |index: usize| self.scope.variable(arguments.get(index)?.as_sum()?.as_name()?);
        let time = (0..length).find(|&index| named(index) == Some(Variable::Time));
        let time = time.or_else(|| (0..length).rfind(|&index| named(index).is_none()));
        let unnamed = |index| if Some(index) == time { Variable::Time } else { Variable::Axis(0) };
        (0..length).map(|index| named(index).unwrap_or_else(|| unnamed(index))).collect()
    }

    /// `∂_x u`, `∂_x^2 u`, `∂^2_x u` and `∂x u`.
    fn partial_sign(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let mut suffix = name.strip_prefix("partial_").or_else(|| cursor.take(Joint::Beside)?.name());
        let raised = cursor.take(Joint::Raised);
        if let (None, Some([Mark::Subscript(lowered)])) = (suffix, raised.map(|raised| raised.marks.as_slice())) {
            suffix = Some(lowered);
        }
        let orders = suffix.and_then(|suffix| parse_suffix(suffix, &self.scope.names.axes));
        let span = head.span.start..cursor.end;
        let orders = orders.and_then(|orders| match raised.map(count_of) {
            None => Some(orders),
            Some(count) if orders.total() == 1 => repeated(orders, count?),
            Some(count) => count.filter(|count| *count == orders.total()).and(Some(orders)),
        });
        let Some(orders) = orders else {
            let help =
                format!("write `∂u/∂x`, `u_x` or, if fractional, `caputo(u, alpha)`; {}", self.scope.variables_help());
            return self.errors.fail(&cursor.run_from(head.span.start), "this derivative cannot be read", help);
        };
        let operand = self.operand_of(&span, cursor)?;
        self.differentiate(&operand, orders, &span)
    }

    /// `Δu` and `∇²u`; in one dimension also `∇u` and `∇·(k∇u)`.
    fn nabla(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let squared = cursor.peek(Joint::Raised).and_then(count_of) == Some(2);
        cursor.skip(usize::from(squared));
        let span = head.span.start..cursor.end;
        if squared || name == "Delta" {
            let operand = self.operand_of(&span, cursor)?;
            return self.laplacian(&operand, &span);
        }
        let orders = self.gradient(&span)?;
        let dotted =
            cursor.peek(Joint::Times).filter(|next| matches!(next.atom, Atom::Brackets { .. }) && !next.negated);
        let operand = if dotted.is_some() { self.primary(cursor)? } else { self.operand_of(&span, cursor)? };
        let goes_on =
            cursor.rest.first().is_some_and(|next| next.joint == Joint::Beside || next.name() == Some("nabla"));
        if dotted.is_some() && goes_on && self.scope.mode != Mode::Inference {
            let help = "put all that it acts on in one bracket, as in `∇·(k∇u)`";
            return self.errors.fail(&cursor.run_from(span.start), "how far `∇·` reaches is ambiguous", help);
        }
        self.differentiate(&operand, orders, &span)
    }

    fn gradient(&mut self, span: &Span) -> Read<Orders> {
        if self.scope.mode != Mode::Inference && self.scope.names.axes.len() != 1 {
            return self.errors.fail(
                span,
                "vector operators are read in one dimension only",
                "write out the components: `u*u_x + v*u_y`, `(k*u_x)_x + (k*u_y)_y`",
            );
        }
        self.check_cartesian(span).map(|()| Orders::along(Variable::Axis(0), 1))
    }

    fn laplacian(&mut self, operand: &Expr, span: &Span) -> Read<Expr> {
        self.check_cartesian(span)?;
        let axes = if self.scope.mode == Mode::Inference { 1 } else { self.scope.names.axes.len() };
        let terms = (0..axes).map(|axis| self.differentiate(operand, Orders::along(Variable::Axis(axis), 2), span));
        Ok(Expr::sum(terms.collect::<Read<Vec<_>>>()?))
    }

    fn check_cartesian(&mut self, span: &Span) -> Read<()> {
        let is_curved = |axis: &&String| matches!(axis.as_str(), "r" | "rho" | "theta" | "phi");
        match self.scope.names.axes.iter().find(is_curved) {
            Some(axis) => {
                let message = format!("this operator is ambiguous in the coordinate `{axis}`");
                self.errors.fail(
                    span,
                    message,
                    "write it out: `u_rr` in a slab, `(r*u_r)_r/r` in a cylinder, `(r^2*u_r)_r/r^2` in a sphere",
                )
            }
            None => Ok(()),
        }
    }
}
