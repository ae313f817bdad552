//! Derivatives written as fractions.

use burgers_grammar::{Atom, Factor, Joint, Sum};

use super::derivatives::{count_of, parse_counted, parse_suffix, repeated};
use super::errors::Read;
use super::reader::Reader;
use super::scope::Scope;
use super::terms::Cursor;
use crate::expr::{Expr, Orders};

/// The top of a Leibniz derivative.
struct Numerator {
    order: usize,
    /// Empty in `d/dx`.
    operand: Vec<Factor>,
}

/// The top and the bottom of `\frac{a}{b}`, or of Word's `(a)/(b)`, and how many factors that is.
fn fraction(factors: &[Factor]) -> Option<(&Sum, &Sum, usize)> {
    fn inside(factor: &Factor) -> Option<&Sum> {
        let Atom::Brackets { items, .. } = &factor.atom else { return None };
        items.first().filter(|_| items.len() == 1 && factor.marks.is_empty())?.as_sum()
    }
    match factors {
        [Factor { atom: Atom::Fraction(above, below), .. }, ..] => Some((above, below, 1)),
        [_, _, Factor { joint: Joint::Raised, .. }, ..] => None,
        [above, below @ Factor { joint: Joint::Over, negated: false, .. }, ..] => {
            Some((inside(above)?, inside(below)?, 2))
        }
        _ => None,
    }
}

impl Reader<'_> {
    /// `du/dx`, `∂²u/∂x∂y`, `d/dx(...)` or their `\frac`, if the cursor is at one.
    pub fn leibniz(&mut self, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let head = &cursor.rest[0];
        let Some((numerator, orders, length)) = self.scope.find_leibniz(cursor.rest) else { return Ok(None) };
        cursor.skip(length);
        let span = head.span.start..cursor.end;
        if orders.total() != numerator.order {
            let message = format!("this derivative has order {} above and {} below", numerator.order, orders.total());
            return self.errors.fail(&span, message, "a second derivative is written `d^2u/dx^2` or `u_xx`");
        }
        let operand = if numerator.operand.is_empty() {
            self.operand_of(&span, cursor)?
        } else {
            self.product(&numerator.operand)?
        };
        let value = self.differentiate(&operand, orders, &span)?;
        match head.atom {
            Atom::Fraction(..) if !head.marks.is_empty() => self.marked(value, head).map(Some),
            // `dy/dt(0)` is the derivative at a time.
            _ if self.scope.signature.len() == 1 => self.with_arguments(value, head, cursor).map(Some),
            _ => Ok(Some(value)),
        }
    }
}

impl Scope {
    /// The parts of the derivative, and how many factors it takes.
    fn find_leibniz(&self, factors: &[Factor]) -> Option<(Numerator, Orders, usize)> {
        if let Some((above, below, taken)) = fraction(factors) {
            let (above, below) = (above.as_factors()?, below.as_factors()?);
            let (orders, length) = self.differentials(below, usize::MAX)?;
            return (length == below.len() && !above[0].negated && !below[0].negated).then_some((
                self.numerator(above)?,
                orders,
                taken,
            ));
        }
        factors[0].name().filter(|name| name.starts_with('d') || *name == "partial")?;
        let top =
            1 + factors[1..].iter().take_while(|next| matches!(next.joint, Joint::Beside | Joint::Raised)).count();
        factors.get(top).filter(|below| below.joint == Joint::Over && !below.negated)?;
        self.differentials(&factors[top..], 1)?;
        let numerator = self.numerator(&factors[..top])?;
        let (orders, length) = self.differentials(&factors[top..], numerator.order)?;
        Some((numerator, orders, top + length))
    }

    fn numerator(&self, factors: &[Factor]) -> Option<Numerator> {
        let name = factors[0].name().filter(|name| !self.defines(name))?;
        let glued = if name == "partial" { "" } else { name.strip_prefix('d')? };
        let inner = glued.trim_start_matches(|c: char| c.is_ascii_digit());
        let mut order = if inner == glued { 1 } else { glued[..glued.len() - inner.len()].parse().ok()? };
        if !inner.is_empty() {
            let first = Factor { atom: Atom::Name(inner.to_owned()), negated: false, ..factors[0].clone() };
            return Some(Numerator { order, operand: [&[first], &factors[1..]].concat() });
        }
        let mut operand = &factors[1..];
        // A PDF gives `∂2u` for `∂²u`.
        if let Some(count) =
            operand.first().filter(|next| next.joint == Joint::Raised || matches!(next.atom, Atom::Number { .. }))
        {
            (order, operand) = (count_of(count)?, &operand[1..]);
        }
        operand
            .first()
            .is_none_or(|first| first.joint == Joint::Beside)
            .then(|| Numerator { order, operand: operand.to_vec() })
    }

    /// Reads `dx^2` or `∂x ∂y` until `wanted` derivatives are found, and says how many factors that took.
    fn differentials(&self, factors: &[Factor], wanted: usize) -> Option<(Orders, usize)> {
        if let Atom::Brackets { items, .. } = &factors[0].atom {
            let [item] = items.as_slice() else { return None };
            let inner = item.as_sum()?.as_factors()?;
            return self
                .differentials(inner, usize::MAX)
                .filter(|(_, length)| *length == inner.len() && !inner[0].negated)
                .map(|(orders, _)| (orders, 1));
        }
        let (mut orders, mut length) = (Orders::NONE, 0);
        while orders.total() < wanted
            && (length == 0 || factors.get(length).is_some_and(|next| next.joint == Joint::Beside))
        {
            let Some((more, taken)) = self.differential(&factors[length..]) else { break };
            (orders, length) = (orders + more, length + taken);
        }
        (length > 0).then_some((orders, length))
    }

    fn differential(&self, factors: &[Factor]) -> Option<(Orders, usize)> {
        let axes = &self.names.axes;
        let name = factors[0].name().filter(|name| !self.defines(name))?;
        let (orders, length) = match name {
            "d" | "partial" => {
                (parse_counted(factors.get(1).filter(|next| next.joint == Joint::Beside)?.name()?, axes)?, 2)
            }
            _ => {
                let variables = name.strip_prefix('d')?;
                (parse_counted(variables, axes).or_else(|| parse_suffix(&variables.replace('d', ""), axes))?, 1)
            }
        };
        if factors[..length].iter().any(|factor| !factor.marks.is_empty()) {
            return None;
        }
        match factors.get(length).filter(|next| next.joint == Joint::Raised) {
            Some(count) => {
                Some((repeated(Some(orders).filter(|orders| orders.total() == 1)?, count_of(count)?)?, length + 1))
            }
            None => Some((orders, length)),
        }
    }
}
