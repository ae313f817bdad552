//! Fields with arguments: `u(x, t)`, `u(x, 0)`, `u_x(1, t)`, `u(x=0, t)`.

use burgers_grammar::{Factor, Joint, Relation, Relator, Span, Sum};

use super::equations::jets;
use super::errors::Read;
use super::hints;
use super::reader::Reader;
use super::scope::Mode;
use super::terms::Cursor;
use crate::expr::{Expr, Kind, Orders, Symbol, Variable};

/// Where a statement takes a field.
#[derive(Clone, PartialEq)]
pub(super) enum Place {
    /// `u(x, t)`.
    Everywhere,
    /// One variable has a constant value.
    At(Variable, Expr),
}

/// The name of each argument that is a lone name.
fn lone_names(items: &[Relation]) -> Vec<Option<String>> {
    items.iter().map(|item| item.sides[0].as_name().map(str::to_owned)).collect()
}

/// `x` and `0` for the argument `x=0`.
fn keyword(item: &Relation) -> Option<(&str, &Sum)> {
    (item.relators == [Relator::Equal]).then(|| Some((item.sides[0].as_name()?, &item.sides[1])))?
}

impl Reader<'_> {
    /// `value` at the place that follows it, if the brackets there are a place and not a factor.
    pub fn with_arguments(&mut self, value: Expr, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let Some((brackets, items)) = cursor.arguments() else { return Ok(value) };
        let span = head.span.start..brackets.span.end;
        if value.is_constant()
            || head.name().is_some_and(|name| self.scope.variable(name).is_some() && !value.holds_field())
        {
            return self.check_factor(items, head, &span).map(|()| value);
        }
        if self.scope.mode == Mode::Inference {
            return self.record_call(value, brackets, cursor);
        }
        let arguments = match items {
            [item] if keyword(item).is_none() => {
                // The argument is read once, so `a(b(c(...)))` takes linear time.
                let argument = self.argument(item)?;
                cursor.skip(1);
                let is_point =
                    self.scope.is_steady_line() && (argument.is_constant() || argument.as_symbol().is_some());
                if self.lone_variable(&value, &argument).is_none()
                    && (!(self.scope.names.axes.is_empty() || is_point)
                        || argument.holds_field()
                        || !value.holds_field())
                {
                    return self.with_one_argument(value, argument, head, brackets, cursor);
                }
                vec![(self.lone_variable(&value, &argument).unwrap_or(self.scope.signature[0]), argument)]
            }
            _ => {
                cursor.skip(1);
                self.coordinates(items, head, &span)?
            }
        };
        let value = self.locate(&value, &arguments, &span)?;
        self.marked(value, brackets)
    }

    /// `(u^2)_x(0, t)` and `T^4(L, t)`: a list after anything that holds a field is a place.
    pub fn placed(&mut self, value: Expr, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let is_place = value.holds_field() && cursor.arguments().is_some_and(|(_, items)| items.len() > 1);
        if is_place { self.with_arguments(value, head, cursor) } else { Ok(value) }
    }

    /// The `(t)` of `y^2(t)` and the `(x)` of `k^2(x)` repeat what the base depends on, and are not factors.
    pub fn skip_arguments_after_power(&mut self, base: &Expr, head: &Factor, cursor: &mut Cursor<'_>) -> Read<()> {
        let Some((brackets, [item])) = cursor.arguments() else { return Ok(()) };
        let is_function =
            head.name().is_some_and(|name| self.scope.defines(name) && self.scope.variable(name).is_none());
        let Some(name) = item.as_sum().and_then(Sum::as_name).filter(|_| is_function && !base.is_constant()) else {
            return Ok(());
        };
        let is_field = matches!(base.as_symbol(), Some(Symbol::Field(..))) || self.scope.is_complex_field(base);
        let symbol = self
            .scope
            .variable(name)
            .map(Symbol::from)
            .or_else(|| Some(Symbol::Field(self.scope.field(name).filter(|_| !is_field)?, Orders::NONE)));
        let Some(symbol) = symbol else { return Ok(()) };
        if brackets.marks.is_empty() && (base.contains(symbol) || (is_field && self.scope.signature.len() == 1)) {
            cursor.skip(1);
            return Ok(());
        }
        let span = head.span.start..brackets.span.end;
        self.errors.fail(
            &span,
            format!("`{}` is ambiguous", self.typed(&span)),
            "write `*` for a product, or leave the argument out",
        )
    }

    /// A constant stands before a list, perhaps because it took the name of a function.
    fn check_factor(&mut self, items: &[Relation], head: &Factor, span: &Span) -> Read<()> {
        let Some(name) = head.name().filter(|_| items.len() > 1 && hints::decimal_comma(self.text, span).is_none())
        else {
            return Ok(());
        };
        let help =
            format!("the text's own `{name}` wins over any other meaning; rename it, or write derivatives as `u_x`");
        self.errors.fail(span, format!("`{name}` is not a field or a function, so it takes no arguments"), help)
    }

    fn record_call(&mut self, value: Expr, brackets: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let items = brackets.as_arguments().unwrap_or_default();
        if items.len() < 2 {
            return Ok(value);
        }
        let is_variable =
            |item: &Relation| item.as_sum().and_then(Sum::as_name).and_then(|name| self.scope.variable(name));
        self.usage.is_placed |= !items.iter().all(|item| is_variable(item).is_some());
        cursor.skip(1);
        items.iter().flat_map(|item| &item.sides).for_each(|side| _ = self.sum(side));
        if let (Some(Symbol::Field(field, _)), true) =
            (value.as_symbol(), items.iter().all(|item| item.relators.is_empty()))
        {
            self.usage.calls.push((field, lone_names(items)));
        }
        self.marked(value, brackets)
    }

    /// `u(1 - u)` is a product and `flux(u)` is the flux; `u(0)` and `k(x - 1)` for a varying `k` are unclear.
    fn with_one_argument(
        &mut self,
        value: Expr,
        argument: Expr,
        head: &Factor,
        brackets: &Factor,
        cursor: &mut Cursor<'_>,
    ) -> Read<Expr> {
        let is_field = matches!(value.as_symbol(), Some(Symbol::Field(..))) || self.scope.is_complex_field(&value);
        if !is_field && argument.as_symbol().is_some_and(|symbol| !argument.is_constant() && value.contains(symbol)) {
            return self.marked(value, brackets);
        }
        let shares_symbol = || {
            argument.symbols().into_iter().any(|symbol| !symbol.dependence().is_constant() && value.contains(symbol))
        };
        let is_product = if is_field {
            argument.holds_field()
        } else {
            !argument.is_constant()
                && argument.as_symbol().is_none()
                && (!brackets.marks.is_empty() || !shares_symbol())
        };
        let span = head.span.start..brackets.span.end;
        if is_product {
            let mut factor = self.marked(argument, brackets)?;
            if let Some(exponent) = self.tower(cursor, None)? {
                factor = self.raise(&factor, &exponent, &(brackets.span.start..cursor.end))?;
            }
            return self.check_no_divisor(head, &span).map(|()| value * factor);
        }
        let (name, inside) = (self.typed(&head.span), self.typed(&brackets.span));
        if is_field && argument.is_constant() {
            return self.errors.fail(
                &span,
                format!("`{name}{inside}` does not say whether it is at a wall or at a time"),
                self.scope.places_help(&name),
            );
        }
        let help = if is_field {
            format!("write `{name}*{inside}` for a product; {}", self.scope.places_help(&name))
        } else {
            format!("write `{name}*{inside}` for a product, or define a function: `{name}(s) = ...`")
        };
        self.errors.fail(
            &span,
            format!("`{name}{inside}` is ambiguous: it may be a product or a value at a place"),
            help,
        )
    }

    /// `1/u(1 + u)` and `2^u(1 + u)` have two readings.
    fn check_no_divisor(&mut self, head: &Factor, span: &Span) -> Read<()> {
        if matches!(head.joint, Joint::Over | Joint::Raised) {
            let typed = self.typed(span);
            return self.errors.fail(
                span,
                format!("`{typed}` is ambiguous here without brackets"),
                format!("write `({typed})`, or put `*` before the bracket"),
            );
        }
        Ok(())
    }

    /// So have `sin u(1 + u)` and `∂_x u(1 + u)`, whose operand begins at `first`.
    pub fn check_lone_operand(&mut self, first: &Factor, operand: &Expr, span: &Span) -> Read<()> {
        let is_field = self.scope.mode != Mode::Inference
            && first.name().is_some_and(|name| self.scope.typed_field(name, Orders::NONE).is_some());
        if is_field && matches!(operand.kind(), Kind::Product(_)) {
            return self.errors.fail(
                span,
                format!("`{}` is ambiguous without brackets", self.typed(span)),
                "put the whole operand in brackets",
            );
        }
        Ok(())
    }

    /// The value of each variable that the arguments give.
    fn coordinates(&mut self, items: &[Relation], head: &Factor, span: &Span) -> Read<Vec<(Variable, Expr)>> {
        let named = |reader: &Self, item: &Relation| keyword(item).and_then(|(name, _)| reader.scope.variable(name));
        if items.iter().any(|item| named(self, item).is_some()) {
            let mut given = Vec::new();
            for item in items {
                let variable = item.sides[0].as_name().and_then(|name| self.scope.variable(name));
                let Some(variable) = variable.filter(|_| item.relators.is_empty() || keyword(item).is_some()) else {
                    return self.errors.fail(
                        &item.span,
                        "this argument names no variable",
                        self.scope.places_help(&self.typed(&head.span)),
                    );
                };
                given.push((variable, self.sum(&item.sides[item.sides.len() - 1])?));
            }
            return Ok(given);
        }
        if items.len() != self.scope.signature.len() {
            let name = self.typed(&head.span);
            let comma = hints::decimal_comma(self.text, span).filter(|_| items.len() > self.scope.signature.len());
            let help = comma.unwrap_or_else(|| self.scope.places_help(&name));
            let variables: Vec<&str> =
                self.scope.signature.iter().map(|&variable| self.scope.names.variable(variable)).collect();
            return self.errors.fail(
                span,
                format!("the arguments of `{name}` are ({}), but {} are given", variables.join(", "), items.len()),
                help,
            );
        }
        let arguments = self.arguments(items)?;
        Ok(self.scope.signature.iter().copied().zip(arguments).collect())
    }

    /// An expression of fields keeps its form and the place is noted; any other has the arguments put in.
    pub fn locate(&mut self, value: &Expr, arguments: &[(Variable, Expr)], span: &Span) -> Read<Expr> {
        let moved: Vec<_> =
            arguments.iter().filter(|(variable, at)| at.as_symbol() != Some((*variable).into())).collect();
        if !value.holds_field() {
            self.charge(span, |budget| budget.pass_over(value))?;
            return Ok(value.substitute(|symbol| {
                moved.iter().find(|given| Symbol::from(given.0) == symbol).map(|given| given.1.clone())
            }));
        }
        if self.context.takes_points {
            return self.point_value(value, &moved, span)?.map_or_else(|| self.refuse_place(&moved, span), Ok);
        }
        let place = match moved[..] {
            [] if !self.scope.names.axes.is_empty() && !self.nonlocals.holds_coordinate(value) => {
                return Ok(value.clone());
            }
            [] => Place::Everywhere,
            [(variable, at)] if at.is_constant() => Place::At(*variable, at.clone()),
            _ => return self.refuse_place(&moved, span),
        };
        if !self.context.places.iter().any(|(known, _)| *known == place) && self.context.places.len() < 8 {
            self.context.places.push((place, span.clone()));
        }
        Ok(value.clone())
    }

    fn refuse_place(&mut self, moved: &[&(Variable, Expr)], span: &Span) -> Read<Expr> {
        let usage = self.scope.places_help("u");
        let (fault, help) = match moved.iter().find(|(_, at)| !at.is_constant()) {
            Some((_, at)) if jets(at).any(|(field, _)| field < self.scope.names.fields.len()) => {
                ("has a field as an argument", usage)
            }
            Some((_, at)) if at.as_symbol().is_some() => ("has its arguments in another order than before", usage),
            Some((Variable::Time, _)) => {
                ("is a delay, and delays are not supported", "every field is taken at the same time `t`".into())
            }
            Some((_, at)) if !at.dependence().space && !at.holds_field() => {
                ("is at a moving wall, and those are not supported", "map the domain to a fixed one".into())
            }
            Some(_) => (
                "is taken at a place that moves with a coordinate, and such nonlocal terms are not supported",
                "a field is taken at the same place, at a point as in `u(0.5, t)`, or in an `integral`".into(),
            ),
            None => ("fixes more than one variable, and data at a corner or on a wall alone are not supported", usage),
        };
        self.errors.fail(span, format!("`{}` {fault}", self.typed(span)), help)
    }
}
