//! Finite sums, `sum(f, k, 1, 20)`, which are written out term by term.

use burgers_grammar::{Factor, Relation, Span};

use super::errors::Read;
use super::outline::bracketed;
use super::reader::Reader;
use super::scope::Mode;
use super::terms::Cursor;
use crate::expr::Expr;

const MAX_TERMS: i64 = 2000;

const USAGE: &str = "write `sum(sin(k*x)/k, k, 1, 20)`: the term, its index, and the first and last value of that";

impl Reader<'_> {
    /// `None` if the name, which the text does not define, is not that of a sum.
    pub fn finite_sum(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let Some((brackets, items)) =
            cursor.arguments().filter(|_| matches!(name, "sum" | "Sum") && head.marks.is_empty())
        else {
            return Ok(None);
        };
        let span = head.span.start..brackets.span.end;
        // SymPy and Mathematica put the index and its range in brackets.
        let range = match items {
            [_, range] => range.as_sum().and_then(bracketed).unwrap_or_default(),
            _ => items.get(1..).unwrap_or_default(),
        };
        let [index, first, last] = range else {
            // It may yet turn out to be a field or a function of the text's own.
            return match self.scope.mode {
                Mode::Inference => Ok(None),
                _ => self.errors.fail(&span, "`sum` takes 4 arguments", USAGE),
            };
        };
        cursor.skip(1);
        let is_taken = |name: &&str| self.scope.variable(name).is_some() || *name == "pi";
        let Some(index) = index.as_sum().and_then(|sum| sum.as_name()).filter(|name| !is_taken(name)) else {
            return self.errors.fail(&index.span, "the index of a sum must be a name of its own", USAGE);
        };
        let [first, last] = [self.limit_of_sum(first)?, self.limit_of_sum(last)?];
        if last - first >= MAX_TERMS {
            let message = format!("this sum has {} terms, and the limit is {MAX_TERMS}", last - first + 1);
            return self.errors.fail(&span, message, "use fewer terms, or give its values as a table");
        }
        let total = self.write_out(&items[0], index, [first, last], &span)?;
        self.marked(total, brackets).map(Some)
    }

    fn write_out(&mut self, term: &Relation, index: &str, [first, last]: [i64; 2], span: &Span) -> Read<Expr> {
        // One term shows which names are fields.
        let last = if self.scope.mode == Mode::Inference { first } else { last };
        let mut terms = Vec::new();
        for value in first..=last {
            self.scope.bound.insert(0, (index.to_owned(), Expr::integer(value)));
            let term = self.argument(term);
            self.scope.bound.remove(0);
            terms.push(term?);
        }
        self.charge(span, |budget| budget.add_up(&terms))?;
        self.finite(Expr::sum(terms), span)
    }

    fn limit_of_sum(&mut self, item: &Relation) -> Read<i64> {
        let limit = self.argument(item)?;
        let value = self.constants.value_of(&limit);
        if (value - value.round()).abs() < 1e-9 && value.abs() < 1e9 {
            self.annotations.shaping.push(limit);
            return Ok(value.round() as i64);
        }
        match self.scope.mode {
            Mode::Inference => Ok(1),
            _ => self.errors.fail(
                &item.span,
                "the limits of a sum must be whole numbers",
                "give a number or a constant that has one, such as `20` or `N`",
            ),
        }
    }
}
