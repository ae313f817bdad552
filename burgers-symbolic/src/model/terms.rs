//! Reads sums, products and powers, and refuses those with two readings.

use burgers_grammar::{Atom, Diagnostic, Factor, Joint, MAX_NESTING, Relation, Shape, Span, Sum};

use super::budget::{MAX_EXPONENT, MAX_FACTORS};
use super::calls::Builtin;
use super::errors::{Read, Reported};
use super::hints::{self, RANGE_FORM};
use super::reader::Reader;
use super::scope::Mode;
use crate::expr::{Expr, Function, Kind};

/// The factors of a term that are still to be read.
pub(super) struct Cursor<'a> {
    pub rest: &'a [Factor],
    /// Where the last factor taken ends.
    pub end: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(factors: &'a [Factor]) -> Self {
        Self { rest: factors, end: 0 }
    }

    pub fn skip(&mut self, count: usize) {
        let (taken, rest) = self.rest.split_at(count);
        (self.rest, self.end) = (rest, taken.last().map_or(self.end, |last| last.span.end));
    }

    /// The next factor, if `joint` leads to it.
    pub fn peek(&self, joint: Joint) -> Option<&'a Factor> {
        self.rest.first().filter(|next| next.joint == joint)
    }

    pub fn take(&mut self, joint: Joint) -> Option<&'a Factor> {
        self.peek(joint).inspect(|_| self.skip(1))
    }

    /// The brackets that follow directly, with what they hold.
    pub fn arguments(&self) -> Option<(&'a Factor, &'a [Relation])> {
        self.rest.first().and_then(|next| Some((next, next.as_arguments()?)))
    }

    /// From `start` to the end of the factors that stand beside or above each other from here on.
    pub fn run_from(&self, start: usize) -> Span {
        let run = self.rest.iter().take_while(|next| matches!(next.joint, Joint::Beside | Joint::Raised));
        start..run.last().map_or(self.end, |last| last.span.end)
    }
}

impl Reader<'_> {
    /// `sinh(x/eps)/sinh(1/eps)` is finite though its divisor is not, so overflow is judged on a whole expression.
    pub fn sum(&mut self, sum: &Sum) -> Read<Expr> {
        if self.context.overflows.is_some() {
            return self.add_terms(sum);
        }
        self.context.overflows = Some(Vec::new());
        let value = self.add_terms(sum);
        let Some(error) = self.context.overflows.take().into_iter().flatten().next() else { return value };
        let is_infinite = |node: &Expr| node.is_constant() && !self.constants.value_of(node).is_finite();
        value.and_then(
            |value| if value.stabilized().any(is_infinite) { Err(self.errors.report(error)) } else { Ok(value) },
        )
    }

    /// Every term is read even if one fails, so that all its errors are reported.
    fn add_terms(&mut self, sum: &Sum) -> Read<Expr> {
        sum.terms.windows(2).try_for_each(|pair| self.check_no_flat_power(&pair[0].factors, &pair[1].factors[0]))?;
        let mut terms = Vec::with_capacity(sum.terms.len());
        for term in &sum.terms {
            terms.push(self.product(&term.factors));
        }
        let mut terms = terms.into_iter().collect::<Read<Vec<Expr>>>()?;
        if terms.len() == 1 {
            return Ok(terms.remove(0));
        }
        self.charge(&sum.span, |budget| budget.add_up(&terms))?;
        self.checked(Expr::sum(terms), &sum.span)
    }

    /// A PDF gives `1×10−3` for a thousandth.
    fn check_no_flat_power(&mut self, term: &[Factor], next: &Factor) -> Read<()> {
        let ten = &term[term.len() - 1];
        let text = |from: usize, to: usize| self.text.get(from..to).unwrap_or_default();
        let is_typeset = match text(ten.span.end, next.span.start) {
            "−" | "–" => true,
            sign => sign == "-" && text(0, ten.span.start).trim_end().ends_with('×'),
        };
        let is_ten = text(ten.span.start, ten.span.end) == "10" && ten.joint != Joint::Raised;
        if !(is_typeset && is_ten && matches!(next.atom, Atom::Number { .. })) {
            return Ok(());
        }
        let (span, digits) = (ten.span.start..next.span.end, self.typed(&next.span));
        self.errors.fail(
            &span,
            format!("`{}` is ambiguous", self.typed(&span)),
            format!("write `10^-{digits}` or `10 - {digits}`"),
        )
    }

    pub fn product(&mut self, factors: &[Factor]) -> Read<Expr> {
        let span = factors[0].span.start..factors[factors.len() - 1].span.end;
        if factors.len() > MAX_FACTORS {
            return self.errors.fail(
                &span,
                format!("this product is beyond the limit of {MAX_FACTORS} factors"),
                "split it into named parts",
            );
        }
        let mut cursor = Cursor::new(factors);
        let (mut operands, mut negated) = (Vec::<Expr>::new(), false);
        while let Some(first) = cursor.rest.first() {
            let joint = if operands.is_empty() { Joint::Times } else { first.joint };
            if let (Some(before), Some([item])) = (operands.last(), first.as_arguments()) {
                self.check_no_index(before, item, first)?;
            }
            operands.push(self.operand(&mut cursor, joint, span.start)?);
            negated ^= first.negated;
        }
        let product =
            if operands.len() == 1 { operands.remove(0) } else { self.checked(Expr::product(operands), &span)? };
        Ok(if negated { -product } else { product })
    }

    /// `x[0]` and `x(1)` pick a component in other tools, and must not be read as products.
    fn check_no_index(&mut self, before: &Expr, item: &Relation, brackets: &Factor) -> Read<()> {
        let is_number =
            matches!(item.as_sum().and_then(Sum::as_factors), Some([Factor { atom: Atom::Number { .. }, .. }]));
        let Atom::Brackets { shape, .. } = brackets.atom else { return Ok(()) };
        let stands_apart = self.text.get(..brackets.span.start).is_some_and(|text| text.ends_with(char::is_whitespace));
        if is_number && shape == Shape::Round && stands_apart {
            let message = format!("`{}` looks like the number of an equation", self.typed(&brackets.span));
            return self.errors.fail(
                &brackets.span,
                message,
                "remove it, or put `#` before it; for a product write `*`",
            );
        }
        if is_number && (shape == Shape::Square || (shape == Shape::Round && !before.is_constant())) {
            let message = format!("`{}` looks like an index, and there are no arrays", self.typed(&brackets.span));
            return self.errors.fail(
                &brackets.span,
                message,
                "name each coordinate and component, as in `x`, `y` and `u_x`; for a product write `*`",
            );
        }
        Ok(())
    }

    /// One factor of the product that begins at `start`, with its powers.
    fn operand(&mut self, cursor: &mut Cursor<'_>, joint: Joint, start: usize) -> Read<Expr> {
        let first = &cursor.rest[0];
        if joint == Joint::Beside && matches!(first.atom, Atom::Number { .. }) {
            let (before, number) = (self.typed(&(start..cursor.end)), self.typed(&first.span));
            let help = format!("write `{before}*{number}` for a product, or `{before}^{number}` for a power");
            return self.errors.fail(&first.span, format!("an operator is missing before `{number}`"), help);
        }
        let numerator = start..cursor.end;
        let value = self.power(cursor)?;
        if joint != Joint::Over {
            return Ok(value);
        }
        let divisor = first.span.start..cursor.end;
        if let Some(next) = cursor
            .peek(Joint::Beside)
            .filter(|next| !self.scope.is_qualifier(next) && self.scope.mode != Mode::Inference)
        {
            let whole = cursor.run_from(start);
            let [whole_text, above, below, beside] =
                [&whole, &numerator, &divisor, &(next.span.start..whole.end)].map(|span| self.typed(span));
            let help = format!("write `({above}/{below})*{beside}` or `{above}/({below}*{beside})`");
            return self.errors.fail(&whole, format!("`{whole_text}` is ambiguous without brackets"), help);
        }
        self.raise(&value, &Expr::integer(-1), &(start..cursor.end))
    }

    /// A primary with the tower of exponents above it, which groups to the right.
    pub fn power(&mut self, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let first = &cursor.rest[0];
        // A bare text may well have a constant called `E`.
        let is_constant_squared =
            |exponent: &Factor| self.scope.mode == Mode::Bare && matches!(exponent.atom, Atom::Number { .. });
        let is_euler = first.marks.is_empty()
            && first.name().is_some_and(|name| matches!(name, "e" | "E" | "ⅇ" | "ℯ") && !self.scope.defines(name))
            && cursor.rest.get(1).is_some_and(|next| next.joint == Joint::Raised && !is_constant_squared(next));
        let base = if is_euler {
            cursor.skip(1);
            None
        } else {
            Some(self.primary(cursor)?)
        };
        let exponent = self.tower(cursor, is_euler.then_some(first))?;
        let span = first.span.start..cursor.end;
        match (base, exponent) {
            (Some(base), None) => Ok(base),
            (Some(base), Some(exponent)) => {
                let is_order = |count: i64| self.typed(&span).ends_with(&format!("^{{({count})}}"));
                if base.holds_field() && exponent.as_integer().filter(|&count| count > 0).is_some_and(is_order) {
                    let typed = self.typed(&span);
                    let help = "write a derivative as `u_xxxx`, or a power without the round brackets";
                    return self.errors.fail(&span, format!("`{typed}` is ambiguous"), help);
                }
                self.skip_arguments_after_power(&base, first, cursor)?;
                self.raise(&base, &exponent, &span).and_then(|value| self.placed(value, first, cursor))
            }
            (None, exponent) => self.call(Function::Exp, exponent.ok_or(Reported)?, &span),
        }
    }

    /// The exponent that follows, if one does. `euler` is the base when that is `e`.
    pub fn tower(&mut self, cursor: &mut Cursor<'_>, euler: Option<&Factor>) -> Read<Option<Expr>> {
        let mut levels = Vec::new();
        while let Some(level) = cursor.peek(Joint::Raised) {
            if !level.marks.is_empty() && level.name().is_none() {
                let message = "a subscript after an exponent is ambiguous";
                return self.errors.fail(&level.span, message, "write `(u^2)_x` or `u_x^2`");
            }
            levels.push((level, self.power_base(cursor)?));
        }
        if let (Some(euler), Some((level, _))) = (euler, levels.last()) {
            self.check_end_of_exponent(cursor, euler, level)?;
        }
        let mut exponent = None;
        for (level, value) in levels.into_iter().rev() {
            let value = match exponent {
                Some(above) => self.raise(&value, &above, &(level.span.start..cursor.end))?,
                None => value,
            };
            exponent = Some(if level.negated { -value } else { value });
        }
        Ok(exponent)
    }

    /// A level of a tower. An `e` there is the base of the levels above it.
    fn power_base(&mut self, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let is_euler = cursor.rest[0].name() == Some("e") && !self.scope.defines("e");
        if is_euler { self.nested(cursor, Self::power) } else { self.primary(cursor) }
    }

    /// Some read `e^2x` as `exp(2*x)`.
    fn check_end_of_exponent(&mut self, cursor: &Cursor<'_>, euler: &Factor, level: &Factor) -> Read<()> {
        let Some(next) = cursor.peek(Joint::Beside) else { return Ok(()) };
        let is_function = next.name().is_some_and(|name| !self.scope.defines(name) && Builtin::named(name).is_some());
        let is_superscript = burgers_grammar::is_superscript(&self.typed(&level.span));
        if is_function || is_superscript || matches!(level.atom, Atom::Brackets { .. }) {
            return Ok(());
        }
        let whole = cursor.run_from(euler.span.start);
        let exponent = self.typed(&(euler.span.end..cursor.end)).trim_start_matches(['^', '*', '.', ' ']).to_owned();
        let beside = self.typed(&(next.span.start..whole.end));
        let help = format!("write `exp({exponent}*{beside})` or `exp({exponent})*{beside}`");
        self.errors.fail(&whole, format!("`{}` is ambiguous without brackets", self.typed(&whole)), help)
    }

    /// Reads one operand inside another, within the limit on depth.
    fn nested(&mut self, cursor: &mut Cursor<'_>, read: fn(&mut Self, &mut Cursor<'_>) -> Read<Expr>) -> Read<Expr> {
        if self.context.depth > MAX_NESTING {
            let message = format!("this is nested deeper than the limit of {MAX_NESTING}");
            return self.errors.fail(&cursor.rest[0].span, message, "give inner parts names of their own");
        }
        self.context.depth += 1;
        let value = read(self, cursor);
        self.context.depth -= 1;
        value
    }

    /// A number, a name, a call, a derivative or a bracket, with its marks.
    pub fn primary(&mut self, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let first = &cursor.rest[0];
        let value = self.nested(cursor, Self::unchecked_primary)?;
        let value = self.placed(value, first, cursor)?;
        self.checked(value, &(first.span.start..cursor.end))
    }

    fn unchecked_primary(&mut self, cursor: &mut Cursor<'_>) -> Read<Expr> {
        if let Some(derivative) = self.fractional(cursor)? {
            return Ok(derivative);
        }
        if let Some(derivative) = self.leibniz(cursor)? {
            return Ok(derivative);
        }
        let factor = &cursor.rest[0];
        cursor.skip(1);
        let value = match &factor.atom {
            Atom::Name(name) => return self.named(name, factor, cursor),
            Atom::Number { digits, exponent } => self.number(digits, *exponent, &factor.span)?,
            Atom::Brackets { items, .. } => self.group(items, &factor.span)?,
            Atom::Fraction(above, below) => self.fraction(above, below, &factor.span)?,
            Atom::Bars(inner) => Expr::call(Function::Abs, self.sum(inner)?),
        };
        self.marked(value, factor)
    }

    fn number(&mut self, digits: &str, exponent: i32, span: &Span) -> Read<Expr> {
        if let (Ok(whole), -18..=0) = (digits.parse(), exponent) {
            return Ok(if exponent == 0 {
                Expr::integer(whole)
            } else {
                Expr::ratio(whole, 10_i64.pow(exponent.unsigned_abs()))
            });
        }
        match Expr::decimal(&format!("{digits}e{exponent}")) {
            Some(number)
                if self.constants.value_of(&number).is_finite()
                    && (number.is_zero() || self.constants.value_of(&number) != 0.0) =>
            {
                Ok(number)
            }
            _ => self.errors.fail(
                span,
                "this number is beyond the limits of floating point",
                "numbers lie between 1e-308 and 1e308; rescale the problem",
            ),
        }
    }

    fn fraction(&mut self, above: &Sum, below: &Sum, span: &Span) -> Read<Expr> {
        let (above, below) = (self.sum(above), self.sum(below));
        Ok(above? * self.raise(&below?, &Expr::integer(-1), span)?)
    }

    /// What a bracket holds. A comparison there is 1 where it holds and 0 elsewhere.
    pub fn group(&mut self, items: &[Relation], span: &Span) -> Read<Expr> {
        match items {
            [item] => match item.as_sum() {
                Some(sum) => self.sum(sum),
                None => self.choose(item, Expr::one(), Expr::zero()),
            },
            [] => self.errors.fail(span, "these brackets are empty", "put an expression in them, or remove them"),
            _ => {
                let help = hints::decimal_comma(self.text, span)
                    .unwrap_or(format!("{RANGE_FORM}; only functions and fields take arguments"));
                self.errors.fail(span, "a list with commas cannot stand here", help)
            }
        }
    }

    pub fn raise(&mut self, base: &Expr, exponent: &Expr, span: &Span) -> Read<Expr> {
        if !base.is_constant() {
            if exponent.is_constant() && self.constants.value_of(exponent).abs() > MAX_EXPONENT {
                return self.errors.fail(
                    span,
                    format!("this exponent is beyond the limit of {MAX_EXPONENT}"),
                    "rescale, or write the power with `exp` and `log`",
                );
            }
            for factor in base.factors() {
                self.annotations.origins.entry(factor.base_and_exponent().0.identity()).or_insert_with(|| span.clone());
            }
        }
        self.finite(base.pow(exponent), span)
    }

    pub fn call(&mut self, function: Function, argument: Expr, span: &Span) -> Read<Expr> {
        if matches!(function, Function::Log | Function::Sqrt) {
            self.annotations.origins.entry(argument.identity()).or_insert_with(|| span.clone());
        }
        if function == Function::Gamma && !argument.is_constant() && self.scope.mode != Mode::Inference {
            return self.errors.fail(
                span,
                "`Gamma` takes constants only",
                "its argument may not hold time, a coordinate or a field",
            );
        }
        self.finite(Expr::call(function, argument), span)
    }

    /// Refuses a constant that is undefined or infinite.
    pub fn finite(&mut self, value: Expr, span: &Span) -> Read<Expr> {
        let value = self.checked(value, span)?;
        if !value.is_constant() || self.context.in_branch || self.scope.mode == Mode::Inference {
            return Ok(value);
        }
        if self.is_complex(&value) {
            return self.finite_parts(value, span);
        }
        self.charge(span, |budget| budget.spend(value.size()))?;
        let number = self.constants.value_of(&value);
        let lacks_rows = |node: &Expr| matches!(node.kind(), Kind::Lookup { table, .. } if table.rows.is_none());
        if number.is_finite()
            || value.any(lacks_rows)
            || value.any(|node| node.as_symbol().is_some() && self.constants.value_of(node).is_nan())
        {
            return Ok(value);
        }
        let divides_by_zero =
            |node: &Expr| matches!(node.kind(), Kind::Power(base, _) if self.constants.value_of(base) == 0.0);
        let (fault, help) = match number {
            _ if value.any(divides_by_zero) => ("divides by zero", "check the constants in it"),
            _ if number.is_nan() => {
                ("is not a real number", "for complex values define `i = sqrt(-1)`, and write them with `i`")
            }
            _ => ("is infinite, or beyond the limit of 1e308", "check the constants in it"),
        };
        let error = Diagnostic::at(span.clone(), format!("`{}` {fault}", self.typed(span))).help(help);
        let overflows = |node: &Expr| {
            matches!(node.kind(), Kind::Call(Function::Exp | Function::Cosh | Function::Sinh, _))
                && self.constants.value_of(node).is_infinite()
        };
        match self.context.overflows.as_mut().filter(|_| value.any(overflows)) {
            Some(deferred) => deferred.push(error),
            None => return Err(self.errors.report(error)),
        }
        Ok(value)
    }

    fn checked(&mut self, value: Expr, span: &Span) -> Read<Expr> {
        self.charge(span, |budget| budget.admit(&value))?;
        Ok(value)
    }
}
