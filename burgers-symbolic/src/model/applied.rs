//! Calls with several arguments that the text does not define: `f(u, v)`, `f^(1,0)(u, v)` and `mittag_leffler(α, z)`.

use burgers_grammar::{Atom, Factor, Joint, Span, Sum};

use super::derivatives::count_of;
use super::errors::Read;
use super::reader::Reader;
use super::scope::Mode;
use super::terms::Cursor;
use crate::expr::{Callee, Expr};

/// More would make a table of partial derivatives that no one can use.
const MOST_ARGUMENTS: usize = 16;
/// Of the derivative by one argument.
const HIGHEST_ORDER: usize = 1000;

/// The counts of `^(1,0)`.
fn raised_orders(raised: &Factor) -> Option<Vec<usize>> {
    let Atom::Brackets { items, .. } = &raised.atom else { return None };
    let counts = items.iter().map(|item| count_of(item.as_sum()?.as_factors().filter(|own| own.len() == 1)?.first()?));
    let is_list = raised.joint == Joint::Raised && items.len() > 1;
    counts.map(|count| count.filter(|&count| is_list && count <= HIGHEST_ORDER)).collect()
}

impl Reader<'_> {
    /// The call, if the undefined `name` begins one. `head` has been taken from the cursor.
    pub fn applied(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let orders = cursor.rest.first().and_then(raised_orders);
        let length = 1 + usize::from(orders.is_some());
        let call = Cursor::new(&cursor.rest[length - 1..]).arguments();
        let Some((brackets, items)) = call.filter(|call| call.1.len() > 1 && head.marks.is_empty()) else {
            return Ok(None);
        };
        let span = head.span.start..brackets.span.end;
        if matches!(name, "mittag_leffler" | "MittagLefflerE") && orders.is_none() {
            cursor.skip(1);
            let arguments = self.arguments(items)?;
            let value = self.mittag_leffler(&arguments, &span)?;
            return self.marked(value, brackets).map(Some);
        }
        let is_field = |argument: &str| {
            let stem = argument.split('_').next().unwrap_or(argument);
            // Before the fields are known, only their usual names tell `f(u, v)` from the field `f(x, t)`.
            match self.scope.mode {
                Mode::Inference => matches!(stem, "u" | "v" | "w") && !self.scope.defines(stem),
                _ => self.scope.field(stem).is_some(),
            }
        };
        let mut holds_field = false;
        let sides = items.iter().flat_map(|item| &item.sides);
        sides.for_each(|side: &Sum| {
            side.for_each_term(&mut |factors| holds_field |= factors.iter().filter_map(Factor::name).any(is_field))
        });
        let is_function = matches!(name, "f" | "g" | "h" | "F" | "G" | "H" | "N") || orders.is_some();
        match self.scope.mode {
            Mode::Inference if holds_field && !is_field(name) => {
                cursor.skip(length);
                let value = Expr::applied(Callee::Unspecified(0), vec![0; items.len()], self.arguments(items)?);
                return self.marked(value, brackets).map(Some);
            }
            Mode::Bare if (holds_field || is_function) && !self.scope.is_unsupported(name) => cursor.skip(length),
            _ => return Ok(None),
        }
        let orders = orders.unwrap_or_else(|| vec![0; items.len()]);
        if orders.len() != items.len() || items.len() > MOST_ARGUMENTS {
            let help = format!("give at most {MOST_ARGUMENTS} arguments, and an order for each, as in `f^(1,0)(u, v)`");
            return self.errors.fail(&span, "this call cannot be read", help);
        }
        let callee = Callee::Unspecified(self.function_index(name, head)?);
        let call = Expr::applied(callee, orders, self.arguments(items)?);
        self.marked(call, brackets).map(Some)
    }

    fn mittag_leffler(&mut self, arguments: &[Expr], span: &Span) -> Read<Expr> {
        match arguments {
            _ if self.scope.mode == Mode::Inference => Ok(Expr::one()),
            [alpha, z] if alpha.is_constant() && !z.holds_field() => {
                Ok(Expr::mittag_leffler(alpha.clone(), Expr::one(), z.clone()))
            }
            [alpha, beta, z] if alpha.is_constant() && beta.is_constant() && !z.holds_field() => {
                Ok(Expr::mittag_leffler(alpha.clone(), beta.clone(), z.clone()))
            }
            _ => {
                let help = "write `mittag_leffler(alpha, z)` or `mittag_leffler(alpha, beta, z)`";
                self.errors.fail(span, "this takes one or two constants, and a formula with no field", help)
            }
        }
    }
}
