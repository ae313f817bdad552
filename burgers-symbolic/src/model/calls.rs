//! Reads a name with what follows it: a call, a place, or a product.

use burgers_grammar::{Atom, Factor, Joint, Mark, Relation, Shape, Span};

use super::budget::MAX_ORDER;
use super::errors::{Read, Reported};
use super::hints;
use super::reader::Reader;
use super::scope::{Binding, Mode};
use super::terms::Cursor;
use crate::expr::{Expr, Function};

/// The index of the unspecified function that stands for `caputo(u, alpha)` until the equations are solved.
pub(super) const CAPUTO: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Builtin {
    Plain(Function),
    Reciprocal(Function),
    Log10,
    CubeRoot,
    Heaviside,
    Min,
    Max,
    Pow,
    Mod,
    If,
    Caputo,
}

/// The clean spellings.
pub(super) const FUNCTIONS: [&str; 30] = [
    "sin", "cos", "tan", "exp", "log", "sqrt", "sinh", "cosh", "tanh", "sech", "atan", "erf", "erfc", "Gamma", "abs",
    "sign", "min", "max", "if", "asin", "acos", "asinh", "acosh", "atanh", "floor", "ceil", "mod", "sum", "table",
    "caputo",
];

impl Builtin {
    /// Capitals do not matter, but `gamma` is left to be a constant.
    pub fn named(name: &str) -> Option<Self> {
        use Function::*;
        Some(match name.to_ascii_lowercase().as_str() {
            "sin" => Self::Plain(Sin),
            "cos" => Self::Plain(Cos),
            "tan" => Self::Plain(Tan),
            "exp" => Self::Plain(Exp),
            "log" | "ln" => Self::Plain(Log),
            "sqrt" => Self::Plain(Sqrt),
            "sinh" => Self::Plain(Sinh),
            "cosh" => Self::Plain(Cosh),
            "tanh" => Self::Plain(Tanh),
            "sech" => Self::Plain(Sech),
            "atan" | "arctan" => Self::Plain(Atan),
            "asin" | "arcsin" => Self::Plain(Asin),
            "acos" | "arccos" => Self::Plain(Acos),
            "asinh" | "arcsinh" | "arsinh" => Self::Plain(Asinh),
            "acosh" | "arccosh" | "arcosh" => Self::Plain(Acosh),
            "atanh" | "arctanh" | "artanh" => Self::Plain(Atanh),
            "floor" => Self::Plain(Floor),
            "ceil" | "ceiling" => Self::Plain(Ceil),
            "mod" => Self::Mod,
            "erf" => Self::Plain(Erf),
            "erfc" => Self::Plain(Erfc),
            "gamma" if name == "Gamma" => Self::Plain(Gamma),
            "abs" => Self::Plain(Abs),
            "sign" | "sgn" => Self::Plain(Sign),
            "sec" => Self::Reciprocal(Cos),
            "csc" => Self::Reciprocal(Sin),
            "cot" => Self::Reciprocal(Tan),
            "csch" => Self::Reciprocal(Sinh),
            "coth" => Self::Reciprocal(Tanh),
            "log10" | "log_10" => Self::Log10,
            "cbrt" | "cuberoot" => Self::CubeRoot,
            "heaviside" => Self::Heaviside,
            "min" | "minimum" => Self::Min,
            "max" | "maximum" => Self::Max,
            "pow" | "power" => Self::Pow,
            "if" | "ifelse" | "where" => Self::If,
            "caputo" => Self::Caputo,
            _ => return None,
        })
    }

    fn example(self) -> &'static [&'static str] {
        match self {
            Self::Min | Self::Max | Self::Pow | Self::Mod => &["a", "b"],
            Self::If => &["x < 0.5", "a", "b"],
            Self::Caputo => &["u", "alpha"],
            _ => &["x"],
        }
    }
}

/// `z^power`, continued as an odd function.
pub(super) fn real_root(z: &Expr, power: &Expr) -> Expr {
    Expr::select(z.clone(), true, Expr::zero(), -(-z).pow(power), z.pow(power))
}

impl Reader<'_> {
    /// `head` has been taken from the cursor.
    pub fn named(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        if !self.scope.defines(name) {
            if let Some(derivative) = self.operator(name, head, cursor)? {
                return Ok(derivative);
            }
            if let Some(part) = self.projection(name, head, cursor)? {
                return Ok(part);
            }
            if let Some(term) = self.nonlocal(name, head, cursor)? {
                return Ok(term);
            }
            if let Some(sum) = self.finite_sum(name, head, cursor)? {
                return Ok(sum);
            }
            let is_applied = cursor.peek(Joint::Beside).or(cursor.peek(Joint::Raised)).is_some();
            if let Some(builtin) = Builtin::named(name).filter(|_| is_applied || self.scope.mode == Mode::Problem) {
                return self.builtin(builtin, head, cursor);
            }
            if matches!(name, "pi" | "Pi" | "PI") {
                return self.marked(Expr::pi(), head);
            }
        }
        match self.lookup(name, &head.span)? {
            Some(binding) if !binding.parameters.is_empty() => self.user_function(&binding, head, cursor),
            Some(binding) => {
                self.context.places.extend(binding.places);
                let value = self.marked(binding.value, head)?;
                self.with_arguments(value, head, cursor)
            }
            None => self.undefined_name(name, head, cursor),
        }
    }

    fn builtin(&mut self, builtin: Builtin, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        if let (Builtin::Plain(Function::Sqrt), [degree, radicand, ..]) = (builtin, cursor.rest)
            && matches!(degree.atom, Atom::Brackets { shape: Shape::Square, .. })
            && matches!(radicand.atom, Atom::Brackets { shape: Shape::Curly, .. })
            && let (Some([degree]), Some([item])) = (degree.as_arguments(), radicand.as_arguments())
        {
            cursor.skip(2);
            let (degree, value) = (self.argument(degree)?, self.argument(item)?);
            let root = self.root(&value, &degree, &(head.span.start..cursor.end))?;
            return self.marked(root, radicand);
        }
        let exponent = self.power_of_function(head, cursor)?;
        let value = match cursor.arguments() {
            Some((brackets, items)) if head.marks.is_empty() => {
                cursor.skip(1);
                let value = self.apply(builtin, items, head, &(head.span.start..cursor.end))?;
                self.marked(value, brackets)?
            }
            _ => {
                let argument = self.bare_argument(builtin, head, cursor)?;
                self.evaluate(builtin, vec![argument], &(head.span.start..cursor.end))?
            }
        };
        exponent.map_or(Ok(value.clone()), |exponent| self.raise(&value, &exponent, &(head.span.start..cursor.end)))
    }

    /// An odd root is real for a negative radicand too. A bare text keeps the power, which prints as a textbook's does.
    fn root(&mut self, radicand: &Expr, degree: &Expr, span: &Span) -> Read<Expr> {
        let power = self.raise(degree, &Expr::integer(-1), span)?;
        let is_odd = degree.as_integer().is_some_and(|degree| degree > 1 && degree % 2 == 1);
        if !is_odd || (self.scope.mode == Mode::Bare && !radicand.is_constant()) {
            return self.raise(radicand, &power, span);
        }
        self.finite(real_root(radicand, &power), span)
    }

    /// The 2 of `sin^2(x)`, as a power of the result.
    fn power_of_function(&mut self, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let Some(raised) = cursor.peek(Joint::Raised) else { return Ok(None) };
        let exponent = self.primary(cursor)?;
        if raised.negated || exponent.as_integer().is_none_or(|count| count < 1) {
            let name = self.typed(&head.span);
            let help =
                format!("write `{name}(x)^p` for a power; an inverse function has a name of its own, such as `asin`");
            return self.errors.fail(
                &(head.span.start..cursor.end),
                format!("this power of `{name}` is ambiguous"),
                help,
            );
        }
        Ok(Some(exponent))
    }

    /// The `x` of `sin x`, when nothing after it could be meant as part of the argument.
    fn bare_argument(&mut self, builtin: Builtin, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let name = self.typed(&head.span);
        let usage = format!("write `{name}({})`", builtin.example().join(", "));
        let Some(first) = cursor.peek(Joint::Beside).filter(|_| builtin.example().len() == 1 && head.marks.is_empty())
        else {
            return self.errors.fail(
                &head.span,
                format!("the function `{name}` needs its arguments in brackets"),
                usage,
            );
        };
        let mut argument = self.primary(cursor)?;
        self.check_lone_operand(first, &argument, &(head.span.start..cursor.end))?;
        // `sin 2πx` is a wave by long convention.
        let is_wave = matches!(
            builtin,
            Builtin::Plain(Function::Sin | Function::Cos | Function::Sinh | Function::Cosh | Function::Tanh)
        );
        let run = cursor.rest.iter().take_while(|next| next.joint == Joint::Beside && next.marks.is_empty());
        let mut names = run.map_while(Factor::name).take_while(|name| *name == "pi" || self.scope.defines(name));
        if let Some(count) =
            names.position(|name| self.scope.variable(name).is_some()).filter(|_| is_wave && argument.is_constant())
        {
            argument = argument * self.product(&cursor.rest[..=count])?;
            cursor.skip(count + 1);
        }
        let is_function =
            |next: &Factor| next.name().is_some_and(|name| !self.scope.defines(name) && Builtin::named(name).is_some());
        let (Some(next), Some(last)) = (cursor.rest.first(), cursor.rest.last()) else { return Ok(argument) };
        if is_function(next) && matches!(next.joint, Joint::Beside | Joint::Times) {
            return Ok(argument);
        }
        let [whole, short, rest] =
            [first.span.start..last.span.end, first.span.start..cursor.end, cursor.end..last.span.end]
                .map(|span| self.typed(&span));
        let help = format!("write `{name}({whole})` or `{name}({short}){rest}`");
        self.errors.fail(
            &(head.span.start..last.span.end),
            format!("`{name} {whole}` is ambiguous without brackets"),
            help,
        )
    }

    fn apply(&mut self, builtin: Builtin, items: &[Relation], head: &Factor, span: &Span) -> Read<Expr> {
        self.check_count(items, builtin.example(), head, span)?;
        if builtin != Builtin::If {
            let arguments = self.arguments(items)?;
            return self.evaluate(builtin, arguments, span);
        }
        let outer = std::mem::replace(&mut self.context.in_branch, true);
        let branches = self.arguments(&items[1..]);
        self.context.in_branch = outer;
        let branches = branches?;
        self.choose(&items[0], branches[0].clone(), branches[1].clone())
    }

    fn check_count(&mut self, items: &[Relation], wanted: &[&str], head: &Factor, span: &Span) -> Read<()> {
        if items.len() == wanted.len() {
            return Ok(());
        }
        let (name, plural) = (self.typed(&head.span), if wanted.len() == 1 { "" } else { "s" });
        if items.len() == 2 && name.to_ascii_lowercase().ends_with("log") {
            return self.errors.fail(
                span,
                format!("`{name}` takes 1 argument, not 2"),
                "for another base write `log(x)/log(base)`; decimals take a point, not a comma",
            );
        }
        let is_step = name.to_ascii_lowercase().ends_with("heaviside");
        let comma = hints::decimal_comma(self.text, span).filter(|_| items.len() > wanted.len() && !is_step);
        let help = comma.unwrap_or_else(|| format!("write `{name}({})`", wanted.join(", ")));
        self.errors.fail(span, format!("`{name}` takes {} argument{plural}, not {}", wanted.len(), items.len()), help)
    }

    pub fn arguments(&mut self, items: &[Relation]) -> Read<Vec<Expr>> {
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            values.push(self.argument(item));
        }
        values.into_iter().collect()
    }

    pub fn argument(&mut self, item: &Relation) -> Read<Expr> {
        match item.as_sum() {
            Some(sum) => self.sum(sum),
            None => self.errors.fail(
                &item.span,
                "an expression is expected here",
                "a comparison belongs in `if(x < 0.5, a, b)`",
            ),
        }
    }

    fn evaluate(&mut self, builtin: Builtin, arguments: Vec<Expr>, span: &Span) -> Read<Expr> {
        let (first, last) = (arguments[0].clone(), arguments[arguments.len() - 1].clone());
        match builtin {
            Builtin::Plain(function) => self.call(function, first, span),
            Builtin::Reciprocal(function) => self.raise(&Expr::call(function, first), &Expr::integer(-1), span),
            Builtin::Log10 => Ok(self.call(Function::Log, first, span)? / Expr::call(Function::Log, Expr::integer(10))),
            Builtin::CubeRoot => self.root(&first, &Expr::integer(3), span),
            Builtin::Heaviside => Ok((Expr::one() + Expr::call(Function::Sign, first)) * Expr::ratio(1, 2)),
            Builtin::Min => Ok(Expr::minimum(first, last)),
            Builtin::Max => Ok(Expr::maximum(first, last)),
            Builtin::Mod => {
                let turns = Expr::call(Function::Floor, &first * self.raise(&last, &Expr::integer(-1), span)?);
                self.finite(first - last * turns, span)
            }
            Builtin::Pow => self.raise(&first, &last, span),
            Builtin::If | Builtin::Caputo => self.caputo(first, last, span),
        }
    }

    /// A call of `f` after `f(s) = ...`. Without brackets it is `f(s)`.
    fn user_function(&mut self, function: &Binding, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let names: Vec<&str> = function.parameters.iter().map(|parameter| parameter.0.as_str()).collect();
        let mut body = function.value.clone();
        let raised = self.order_before_arguments(head, cursor)?.filter(|_| names.len() == 1);
        cursor.skip(usize::from(raised.is_some()));
        for _ in 0..raised.unwrap_or(0) + self.primes(head, names.len() == 1)? {
            let parameter = function.parameters[0].1.as_symbol().ok_or(Reported)?;
            body = self
                .charge(&head.span, |budget| budget.expand(&body).and_then(|body| budget.partial(&body, parameter)))?;
        }
        self.context.places.extend(function.places.iter().cloned());
        let Some((brackets, items)) = cursor.arguments() else {
            let mut arguments = Vec::new();
            for name in &names {
                let Some(binding) = self.lookup(name, &head.span)? else {
                    return self.check_count(&[], &names, head, &head.span).and(Err(Reported));
                };
                arguments.push(binding.value);
            }
            return self.instantiate(&body, function, &arguments, &head.span);
        };
        cursor.skip(1);
        let span = head.span.start..cursor.end;
        self.check_count(items, &names, head, &span)?;
        let arguments = self.arguments(items)?;
        let value = self.instantiate(&body, function, &arguments, &span)?;
        self.marked(value, brackets)
    }

    /// The primes on a function's name, which takes no other mark.
    fn primes(&mut self, head: &Factor, allowed: bool) -> Read<usize> {
        match head.marks[..] {
            [] => Ok(0),
            [Mark::Primes(count)] if allowed && count <= MAX_ORDER => Ok(count),
            _ => self.errors.fail(
                &head.span,
                "this derivative of a function cannot be read",
                "write `f'(u)` or `(f(u))_x`",
            ),
        }
    }

    fn undefined_name(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        if let Some(call) = self.applied(name, head, cursor)? {
            return Ok(call);
        }
        match self.scope.mode {
            Mode::Inference => return self.inferred(name, head, cursor),
            Mode::Bare if !self.scope.is_unsupported(name) => {
                if let Some(call) = self.unspecified(name, head, cursor)? {
                    return Ok(call);
                }
            }
            _ if cursor.arguments().is_some() => return Err(self.report_unknown(name, &head.span, true)),
            _ => {}
        }
        let value = self.unknown(name, &head.span)?;
        self.marked(value, head)
    }

    /// During inference an undefined name with brackets is a function of the fields in them, or else a field at a place.
    fn inferred(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Expr> {
        let candidate = self.candidate(name)?;
        if let Some((brackets, [item])) = cursor.arguments() {
            let argument = self.argument(item).unwrap_or_else(|_| Expr::zero());
            cursor.skip(1);
            self.usage.is_placed |= argument.is_constant();
            let is_coordinate = self.scope.is_steady_line()
                && item.as_sum().and_then(|sum| sum.as_name()) == Some(&self.scope.names.axes[0]);
            let value = if argument.holds_field() && !is_coordinate { argument } else { self.marked(candidate, head)? };
            return self.marked(value, brackets);
        }
        let value = self.marked(candidate, head)?;
        self.with_arguments(value, head, cursor)
    }

    /// `f(u)`, `f''(u)` or `f^(4)(u)` in a bare text. `nu(u_xx + u_yy)` is left to be a product.
    fn unspecified(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let is_function = matches!(name, "f" | "g" | "h" | "F" | "G" | "H" | "N")
            || self.scope.names.functions.iter().any(|known| known == name);
        let raised = match cursor.rest {
            _ if is_function => self.order_before_arguments(head, cursor)?,
            [raised, next, ..] if next.as_arguments().is_some() => self.raised_order(raised),
            _ => None,
        };
        let ahead = &cursor.rest[usize::from(raised.is_some())..];
        let Some((brackets, items)) = Cursor::new(ahead).arguments() else { return Ok(None) };
        let [item] = items else { return Err(self.report_unknown(name, &head.span, true)) };
        let is_function = is_function || raised.is_some() || !head.marks.is_empty();
        let is_product = item
            .as_sum()
            .is_some_and(|sum| sum.terms.len() > 1 || (sum.as_name().is_none() && !brackets.marks.is_empty()));
        if is_product && !is_function {
            return Ok(None);
        }
        cursor.skip(1 + usize::from(raised.is_some()));
        let order = raised.unwrap_or(0) + self.primes(head, true)?;
        let index = self.function_index(name, head)?;
        let call = Expr::unspecified(index, order, self.argument(item)?);
        self.marked(call, brackets).map(Some)
    }

    /// The number of an unspecified function, which is new if this is its first call.
    pub fn function_index(&mut self, name: &str, head: &Factor) -> Read<usize> {
        let index = self
            .scope
            .names
            .functions
            .iter()
            .position(|known| known == name)
            .unwrap_or(self.scope.names.functions.len());
        if index == self.scope.names.functions.len() {
            if index >= burgers_grammar::MAX_ERRORS {
                return Err(self.report_unknown(name, &head.span, true));
            }
            self.annotations.undefined.push(self.scope.unknown_name(name, &head.span, true));
            self.scope.names.functions.push(name.to_owned());
        }
        Ok(index)
    }

    /// The 4 of the function `f^(4)(u)`. Any other exponent there has two readings.
    fn order_before_arguments(&mut self, head: &Factor, cursor: &Cursor<'_>) -> Read<Option<usize>> {
        let [raised, brackets, ..] = cursor.rest else { return Ok(None) };
        let order = self.raised_order(raised);
        if raised.joint != Joint::Raised
            || brackets.as_arguments().is_none_or(|items| items.len() == 1 && order.is_some())
        {
            return Ok(order.filter(|_| brackets.as_arguments().is_some()));
        }
        let (name, span) = (self.typed(&head.span), head.span.start..brackets.span.end);
        let help = format!("write `{name}(u)^2` for a power, or `{name}^(2)(u)` for a derivative");
        self.errors.fail(&span, format!("`{}` is ambiguous", self.typed(&span)), help)
    }

    /// The 4 of `^(4)` or `^{(4)}`.
    fn raised_order(&self, raised: &Factor) -> Option<usize> {
        let typed = self.typed(&raised.span);
        let digits = typed.trim_matches(['{', '}']).strip_prefix('(')?.strip_suffix(')')?;
        digits.trim().parse().ok().filter(|order| raised.joint == Joint::Raised && !raised.negated && *order <= 1000)
    }
}
