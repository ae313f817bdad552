//! Caputo derivatives: `caputo(u, alpha)`, `D_t^α u`, `∂_t^α u` and `∂^α u/∂t^α`.

use burgers_grammar::{Atom, Factor, Joint, Mark, Span};

use super::calls::CAPUTO;
use super::derivatives::count_of;
use super::equations::{Sides, jets};
use super::errors::Read;
use super::reader::Reader;
use super::terms::Cursor;
use crate::expr::{Expr, Orders, Symbol, Variable};

/// The two orders and the operand of `∂^α u/∂t^α`, and how many of the factors below the bar it takes.
fn over_a_bar<'f>(above: &'f [Factor], below: &'f [Factor]) -> Option<([&'f Factor; 2], &'f [Factor], usize)> {
    let is_sign = |factor: &Factor| matches!(factor.name(), Some("d" | "partial"));
    let [sign, upper, operand @ ..] = above else { return None };
    let at = match below {
        [sign, time, ..] if is_sign(sign) && time.name() == Some("t") => 2,
        [both, ..] if both.name() == Some("dt") => 1,
        _ => return None,
    };
    let orders = [upper, below.get(at)?];
    let is_order = |order: &&Factor| order.joint == Joint::Raised && !order.negated && count_of(order).is_none();
    (is_sign(sign) && !operand.is_empty() && orders.iter().all(is_order)).then_some((orders, operand, at + 1))
}

impl Reader<'_> {
    pub fn caputo(&mut self, field: Expr, alpha: Expr, span: &Span) -> Read<Expr> {
        if self.can_split(&field) {
            return self.on_parts(&field, span, |reader, part| reader.caputo(part, alpha.clone(), span));
        }
        let index = match field.as_symbol() {
            Some(Symbol::Field(index, orders)) if orders.total() == 0 => index,
            _ => return self.errors.fail(span, "`caputo` takes a field itself", "write `caputo(u, alpha)`"),
        };
        self.usage.record_evolving(&field);
        let value = self.constants.value_of(&alpha);
        if !alpha.is_constant() || value <= 0.0 || value > 2.0 {
            return self.errors.fail(
                span,
                "the order of `caputo` must be a constant with 0 < alpha <= 2",
                "for example `caputo(u, 0.5)`",
            );
        }
        if *self.annotations.caputo.entry(index).or_insert_with(|| alpha.clone()) != alpha {
            return self.errors.fail(
                span,
                "a field can have only one order of `caputo`",
                "equations with several fractional orders are not supported",
            );
        }
        Ok(Expr::unspecified(CAPUTO, 0, field))
    }

    /// The derivative at the cursor, if it is written as an operator whose order is not a plain whole number.
    pub fn fractional(&mut self, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let (factors, start) = (cursor.rest, cursor.rest[0].span.start);
        if factors[0].name().is_some_and(|name| self.scope.defines(name)) {
            return Ok(None);
        }
        let quotient = match &factors[0].atom {
            Atom::Fraction(above, below) => above.as_factors().zip(below.as_factors()).and_then(|(above, below)| {
                over_a_bar(above, below).filter(|found| found.2 == below.len()).map(|found| (found.0, found.1, 1))
            }),
            _ => (1..factors.len().min(5)).find(|&bar| factors[bar].joint == Joint::Over).and_then(|bar| {
                over_a_bar(&factors[..bar], &factors[bar..]).map(|found| (found.0, found.1, bar + found.2))
            }),
        };
        if let Some(([upper, lower], operand, length)) = quotient {
            cursor.skip(length);
            let (span, alpha, field) = (start..cursor.end, self.order(upper)?, self.product(operand)?);
            if self.order(lower)? != alpha {
                return self.errors.fail(&span, "this derivative has two orders", "write `caputo(u, alpha)`");
            }
            return self.caputo(field, alpha, &span).map(Some);
        }
        let [head, order, operand, ..] = factors else { return Ok(None) };
        let is_operator = match (head.name(), order.marks.as_slice()) {
            (Some("D_t"), []) => true,
            (Some("partial_t"), []) => count_of(order).is_none(),
            (Some("D" | "partial"), [Mark::Subscript(suffix)]) => suffix == "t" && count_of(order).is_none(),
            // Elsewhere `D^a u` may be a power of a constant.
            (Some("D"), []) => count_of(order).is_none() && self.starts_a_statement(start),
            _ => false,
        };
        // `\alpha_t` is one name.
        let lowered = order.name().and_then(|name| name.strip_suffix("_t")).filter(|_| head.name() == Some("D"));
        let is_applied = order.joint == Joint::Raised && !order.negated && operand.joint == Joint::Beside;
        if !(is_operator || lowered.is_some()) || !is_applied || !head.marks.is_empty() {
            return Ok(None);
        }
        cursor.skip(2);
        let alpha = match lowered {
            Some(name) => self.order(&Factor { atom: Atom::Name(name.to_owned()), ..order.clone() }),
            None => self.order(order),
        }?;
        let field = self.operand_of(&(start..cursor.end), cursor)?;
        match count_of(order) {
            Some(count) => self.differentiate(&field, Orders::along(Variable::Time, count), &(start..cursor.end)),
            None => self.caputo(field, alpha, &(start..cursor.end)),
        }
        .map(Some)
    }

    fn order(&mut self, raised: &Factor) -> Read<Expr> {
        self.product(&[Factor { marks: Vec::new(), ..raised.clone() }])
    }

    fn starts_a_statement(&self, at: usize) -> bool {
        let before = self.text.get(..at).unwrap_or_default().trim_end_matches([' ', '\t', '$']);
        before.is_empty() || before.ends_with([';', ',', '\n', '\r'])
    }

    /// Notes the fields whose order lies above 1. Where the order has no value, data for `u_t` say so.
    pub fn find_fractional_waves<'s>(&mut self, conditions: impl Iterator<Item = &'s Sides>) {
        let in_conditions = conditions.flat_map(|sides| jets(&(&sides.left - &sides.right)));
        let with_velocity: Vec<usize> = in_conditions.filter(|jet| jet.1.time > 0).map(|jet| jet.0).collect();
        let is_wave = |(field, alpha): &(&usize, &Expr)| {
            let value = self.constants.value_of(alpha);
            value > 1.0 || (value.is_nan() && with_velocity.contains(field))
        };
        self.annotations.fractional_waves = self.annotations.caputo.iter().filter(is_wave).map(|own| *own.0).collect();
    }

    /// Puts `u_t` for `caputo(u, alpha)`, or `u_tt` when `alpha` is above 1.
    pub fn without_caputo(&mut self, sides: &Sides) -> Read<Sides> {
        if self.annotations.caputo.is_empty() {
            return Ok(sides.clone());
        }
        let order = |field: usize| 1 + usize::from(self.annotations.fractional_waves.contains(&field));
        let both = [&sides.left, &sides.right];
        let is_mixed = both
            .into_iter()
            .flat_map(jets)
            .any(|(field, orders)| orders.time >= order(field) && self.annotations.caputo.contains_key(&field));
        if is_mixed {
            return self.errors.fail(
                &sides.span,
                "a field with `caputo` can have no time derivative of the same or a higher order",
                "write `caputo(u, alpha) = ...`",
            );
        }
        let whole = |node: &Expr| {
            let (field, _) = jets(node).next()?;
            Some(Expr::field(field, Orders::along(Variable::Time, order(field))))
        };
        let [left, right] =
            both.map(|side| side.rewrite(|node| super::equations::is_caputo(node).then(|| whole(node))?));
        Ok(Sides { left, right, span: sides.span.clone() })
    }
}
