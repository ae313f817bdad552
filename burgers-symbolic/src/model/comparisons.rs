//! Reads conditions: comparisons, joined by `and` and `or`.

use burgers_grammar::{Relation, Relator, Span, Sum};

use super::errors::Read;
use super::outline::{bracketed, split_at};
use super::reader::Reader;
use crate::expr::Expr;

enum Condition {
    Less { left: Expr, strict: bool, right: Expr },
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Reader<'_> {
    /// `then` where the comparisons hold, else `otherwise`.
    pub fn choose(&mut self, condition: &Relation, then: Expr, otherwise: Expr) -> Read<Expr> {
        let read = self.condition(condition)?;
        self.select(&read, then, otherwise, &condition.span)
    }

    /// `and` binds tighter than `or`.
    fn condition(&mut self, relation: &Relation) -> Read<Condition> {
        let mut alternatives = Vec::new();
        for (sides, relators) in split_at(Relator::Or, &relation.sides, &relation.relators) {
            let chains = split_at(Relator::And, sides, relators)
                .map(|(sides, relators)| self.chain(sides, relators, &relation.span));
            alternatives.push(Condition::All(chains.collect::<Read<_>>()?));
        }
        Ok(Condition::Any(alternatives))
    }

    /// `a < b <= c`, or a condition in brackets.
    fn chain(&mut self, sides: &[Sum], relators: &[Relator], span: &Span) -> Read<Condition> {
        if let (Some([inner]), []) = (bracketed(&sides[0]), relators) {
            return self.condition(inner);
        }
        if relators.is_empty() || relators.iter().any(|relator| matches!(relator, Relator::Equal | Relator::In)) {
            let help = "for example `if(0.2 < x < 0.4, 1, 0)`";
            return self.errors.fail(span, "a condition compares with `<`, `<=`, `>` or `>=`", help);
        }
        // Before a sign or a command the grammar takes `&` for LaTeX's alignment, which would make one chain of two.
        let is_aligned = |side: &&Sum| self.text.get(side.span.clone()).is_some_and(|typed| typed.contains('&'));
        if let Some(side) = sides[1..sides.len() - 1].iter().find(is_aligned) {
            return self.errors.fail(&side.span, "this `&` is ambiguous", "join two comparisons with `and`");
        }
        let values = sides.iter().map(|side| self.sum(side)).collect::<Read<Vec<Expr>>>()?;
        let compare = |(relator, pair): (&Relator, &[Expr])| {
            let is_rising = matches!(relator, Relator::Less | Relator::LessOrEqual);
            let [left, right] = if is_rising { [0, 1] } else { [1, 0] }.map(|side| pair[side].clone());
            Condition::Less { left, strict: matches!(relator, Relator::Less | Relator::Greater), right }
        };
        Ok(Condition::All(relators.iter().zip(values.windows(2)).map(compare).collect()))
    }

    fn select(&mut self, condition: &Condition, then: Expr, otherwise: Expr, span: &Span) -> Read<Expr> {
        match condition {
            Condition::Less { left, strict, right } => {
                let chosen = Expr::select(left.clone(), *strict, right.clone(), then, otherwise);
                self.charge(span, |budget| budget.admit(&chosen)).map(|()| chosen)
            }
            Condition::All(parts) => {
                parts.iter().try_rfold(then, |then, part| self.select(part, then, otherwise.clone(), span))
            }
            Condition::Any(parts) => {
                parts.iter().try_rfold(otherwise, |otherwise, part| self.select(part, then.clone(), otherwise, span))
            }
        }
    }
}
