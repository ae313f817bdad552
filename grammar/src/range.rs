//! Other tools' spellings of a range, as the tree of `[a, b]`.

use crate::build::lone;
use crate::{Atom, Factor, Joint, Relation, Shape, Sum, Term};

pub(crate) fn between(lower: Sum, upper: Sum) -> Sum {
    let span = lower.span.start..upper.span.end;
    let item = |end: Sum| Relation { span: end.span.clone(), sides: vec![end], relators: Vec::new() };
    lone(Atom::Brackets { shape: Shape::Square, items: vec![item(lower), item(upper)] }, span)
}

/// What follows `in`: `Interval(a, b)`, `Interval[{a, b}]`, `(a..b)` and MATLAB's `[a b]` become `[a, b]`.
pub(crate) fn normalized(typed: Sum, text: &str) -> Sum {
    let brackets = match typed.as_factors() {
        Some([head, brackets]) if is_interval(head) && brackets.joint == Joint::Beside => brackets,
        Some([brackets]) => brackets,
        _ => return typed,
    };
    let Factor { atom: Atom::Brackets { items, .. }, negated: false, marks, .. } = brackets else { return typed };
    let range = match items.iter().map(Relation::as_sum).collect::<Option<Vec<_>>>().as_deref() {
        _ if !marks.is_empty() => None,
        Some(&[lower, upper]) => Some(between(lower.clone(), upper.clone())),
        Some(&[inner]) => Some(split_at_space(inner, text).unwrap_or_else(|| normalized(inner.clone(), text))),
        _ => None,
    };
    Sum { span: typed.span.clone(), ..range.unwrap_or(typed) }
}

fn is_interval(head: &Factor) -> bool {
    !head.negated && matches!(head.name(), Some("Interval" | "ClosedInterval" | "IntervalDomain"))
}

/// As in MATLAB, a space separates two operands, and so does a sign with a space before it and none after.
fn split_at_space(sum: &Sum, text: &str) -> Option<Sum> {
    let factors: Vec<(usize, usize, &Factor)> = (sum.terms.iter().enumerate())
        .flat_map(|(term, own)| own.factors.iter().enumerate().map(move |(index, factor)| (term, index, factor)))
        .collect();
    let mut cuts = factors.windows(2).filter_map(|pair| {
        let ((_, _, before), (term, index, factor)) = (pair[0], pair[1]);
        let gap = text.get(before.span.end..factor.span.start)?;
        let separates = if index == 0 { !gap.ends_with(char::is_whitespace) } else { factor.joint == Joint::Beside };
        (separates && gap.starts_with(char::is_whitespace)).then_some((
            term,
            index,
            before.span.end,
            gap.len() - gap.trim_start().len(),
        ))
    });
    let ((term, index, end, space), None) = (cuts.next()?, cuts.next()) else { return None };
    let mut lower = sum.terms.clone();
    let mut upper = lower.split_off(term);
    if index > 0 {
        lower.push(Term { factors: upper[0].factors.drain(..index).collect() });
        upper[0].factors[0].joint = Joint::Times;
    }
    Some(between(
        Sum { terms: lower, span: sum.span.start..end },
        Sum { terms: upper, span: end + space..sum.span.end },
    ))
}
