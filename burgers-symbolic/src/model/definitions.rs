//! Constants, named expressions and functions, read in the order in which they need each other.

use std::collections::BTreeMap;

use burgers_grammar::{Diagnostic, Factor, Span, Statement, Sum};

use super::derivatives::split_suffix;
use super::errors::{Read, Reported};
use super::hints;
use super::nonlocal::is_dummy;
use super::outline::Definition;
use super::reader::Reader;
use super::scope::{Binding, Defined, Mode, Scope};
use super::{Model, Role};
use crate::expr::{Expr, Orders, Symbol, Variable};

/// A function's parameters stand in its body as fields from this index on.
pub(super) const PARAMETERS: usize = 1 << 20;

/// A constant's new definition, from outside the text.
pub(super) struct Override<'a> {
    pub name: String,
    text: &'a str,
    body: Sum,
}

impl<'a> Override<'a> {
    pub fn parse(name: &str, text: &'a str) -> Result<Self, Diagnostic> {
        let body = parse_expression(text).map_err(|error| outside_the_text(name, text, error))?;
        Ok(Self { name: burgers_grammar::plain_name(name).unwrap_or_else(|| name.to_owned()), text, body })
    }
}

fn parse_expression(text: &str) -> Result<Sum, Diagnostic> {
    let parsed = burgers_grammar::parse(text);
    match (parsed.statements.as_slice(), parsed.errors.first()) {
        (_, Some(error)) => Err(error.clone()),
        ([Statement::Relation(relation)], None) if relation.relators.is_empty() => Ok(relation.sides[0].clone()),
        _ => Err(Diagnostic::error("this is not one expression").help(
            hints::decimal_comma(text, &(0..text.len())).unwrap_or("give a number, such as `0.01` or `1/pi`".into()),
        )),
    }
}

/// The value of an expression in numbers and `pi`, such as `2*pi/3`. `None` if `text` is anything else.
pub fn evaluate_number(text: &str) -> Option<f64> {
    evaluate_in(text, Scope::new(Mode::Problem, Vec::new(), Vec::new()))
}

impl Model {
    /// As [`evaluate_number`], where the text may also name the constants that have a value.
    pub fn evaluate_number(&self, text: &str) -> Option<f64> {
        let mut scope = Scope::new(Mode::Problem, Vec::new(), Vec::new());
        for (index, constant) in self.constants.iter().enumerate().filter(|(_, constant)| constant.value.is_finite()) {
            let binding = Some(Binding::of(self.exact_values(&Expr::symbol(Symbol::Constant(index)))));
            scope.defined.insert(constant.name.clone(), Defined { binding, span: 0..0, used: true });
        }
        evaluate_in(text, scope)
    }

    /// An expression from outside the text, in its fields, variables and constants.
    pub fn read_formula(&self, text: &str) -> Result<Expr, Vec<Diagnostic>> {
        let body = parse_expression(text).map_err(|error| vec![error])?;
        let mut reader =
            Reader::new(text, Scope::new(Mode::Problem, self.names.axes.clone(), self.names.fields.clone()));
        let constant = |own: &super::Constant| {
            (own.name.clone(), reader.add_constant(&own.name, own.definition.clone(), own.role, &own.span))
        };
        let mut known: Vec<(String, Expr)> = self.constants.iter().map(constant).collect();
        // The reader knows the variable of an ODE only as `t`.
        let renamed = self.expressions().into_iter().flat_map(Expr::symbols).chain([Symbol::Time]);
        known.extend(
            renamed.filter(|_| self.names.time.is_some()).map(|own| (self.names.symbol(own), Expr::symbol(own))),
        );
        for (name, value) in known {
            reader.scope.defined.insert(name, Defined { binding: Some(Binding::of(value)), span: 0..0, used: true });
        }
        match reader.sum(&body) {
            Ok(value) if reader.context.places.is_empty() && !super::holds_nonlocal(&value) => Ok(value),
            Ok(_) => {
                Err(vec![Diagnostic::error("this takes the fields at other places, which only the problem's text can")])
            }
            Err(Reported) => Err(reader.errors.list),
        }
    }
}

fn evaluate_in(text: &str, scope: Scope) -> Option<f64> {
    let body = parse_expression(text).ok()?;
    let value = Reader::new(text, scope).sum(&body).ok()?;
    value.is_constant().then(|| value.evaluate_constant(&[]))
}

fn outside_the_text(name: &str, value: &str, error: Diagnostic) -> Diagnostic {
    let value: String = value.escape_debug().take(60).collect();
    Diagnostic { message: format!("cannot set `{name}` to `{value}`: {}", error.message), span: None, ..error }
}

impl<'a> Reader<'a> {
    pub fn read_definitions(&mut self, definitions: &[Definition<'_>], overrides: &'a [Override<'a>]) {
        self.find_unit(definitions);
        let admitted: Vec<&Definition<'_>> =
            definitions.iter().filter(|definition| self.declare_definition(definition).is_ok()).collect();
        let set = |name: &str| overrides.iter().rfind(|given| given.name == name);
        for given in overrides {
            if self.scope.mode == Mode::Bare && !self.scope.defines(&given.name) {
                let binding = set(&given.name).ok_or(Reported).and_then(|given| self.overridden(given, &(0..0)));
                self.scope
                    .defined
                    .insert(given.name.clone(), Defined { binding: binding.ok(), span: 0..0, used: false });
            }
        }
        for definition in self.in_dependency_order(&admitted, &set) {
            let binding = self.define(definition, set(definition.name));
            let binding = binding.and_then(|binding| self.with_named_parts(binding, definition, &set)).ok();
            self.scope.defined.entry(definition.name.to_owned()).and_modify(|defined| defined.binding = binding);
        }
    }

    /// `H(T) = h`, where `H` has a meaning already, is most often meant as an equation for `T`.
    fn declare_definition(&mut self, Definition { name, parameters, line, .. }: &Definition<'_>) -> Read<()> {
        if parameters.is_empty() || !self.scope.defined.contains_key(*name) {
            return self.declare(name, &line.span, &line.left.span);
        }
        let (left, right) = (self.typed(&line.left.span), self.typed(&line.right.span));
        let right = if right.contains(['+', '-']) { format!("({right})") } else { right.to_string() };
        let help =
            format!("if this is an equation, write `{left} - {right} = 0`; else remove one definition, or rename it");
        self.errors.fail(&line.span, format!("`{name}` is defined twice"), help)
    }

    /// `span` is that of the statement, and `head` that of its left side.
    pub fn declare(&mut self, name: &str, span: &Span, head: &Span) -> Read<()> {
        let of_field =
            split_suffix(name, &self.scope.names.axes).is_some_and(|(stem, _)| self.scope.field(stem).is_some());
        if self.scope.defined.contains_key(name) {
            return self.errors.fail(span, format!("`{name}` is defined twice"), "remove one definition, or rename it");
        }
        if name == "t" || (self.scope.variable(name).is_some() && !self.scope.axes_assumed) {
            let help = format!("its range is written `{name} in [0, 1]`; {}", self.scope.places_help("u"));
            return self.errors.fail(
                span,
                format!("`{name}` is a variable of the problem, so it cannot be defined"),
                help,
            );
        }
        if self.scope.field(name).is_some() || of_field {
            let message = format!("`{name} = ...` has no time derivative, and does not say where it holds");
            return self.errors.fail(span, message, self.scope.places_help(name));
        }
        self.scope.defined.insert(name.to_owned(), Defined { binding: None, span: head.clone(), used: false });
        Ok(())
    }

    /// A depth-first search with a stack of its own, since a chain of definitions can be long.
    fn in_dependency_order<'d, 't>(
        &mut self,
        definitions: &[&'d Definition<'t>],
        set: &impl Fn(&str) -> Option<&'a Override<'a>>,
    ) -> Vec<&'d Definition<'t>> {
        let index: BTreeMap<&str, usize> =
            definitions.iter().enumerate().map(|(at, definition)| (definition.name, at)).collect();
        let axes = self.scope.names.axes.clone();
        let needs = |definition: &Definition<'_>| {
            let mut needs = Vec::new();
            for sum in
                [Some(definition.line.right), set(definition.name).map(|given| &given.body)].into_iter().flatten()
            {
                sum.for_each_term(&mut |factors| {
                    let names =
                        factors.iter().filter_map(Factor::name).filter(|name| !definition.parameters.contains(name));
                    needs.extend(names.filter_map(|name| referent(name, &index, &axes)));
                });
            }
            needs.into_iter()
        };
        let (mut entered, mut done) = (vec![false; definitions.len()], vec![false; definitions.len()]);
        let mut order = Vec::new();
        for root in 0..definitions.len() {
            let mut path = Vec::from_iter(
                (!std::mem::replace(&mut entered[root], true)).then(|| (root, needs(definitions[root]))),
            );
            while let Some((current, pending)) = path.last_mut() {
                let current = *current;
                match pending.next() {
                    Some(next) if !std::mem::replace(&mut entered[next], true) => {
                        path.push((next, needs(definitions[next])))
                    }
                    Some(next) if !done[next] => self.report_cycle(definitions[next], definitions[current]),
                    Some(_) => {}
                    None => {
                        done[current] = true;
                        order.push(definitions[current]);
                        path.pop();
                    }
                }
            }
        }
        order
    }

    fn report_cycle(&mut self, first: &Definition<'_>, last: &Definition<'_>) {
        let through = if first.name == last.name { String::new() } else { format!(", through `{}`", last.name) };
        let error = Diagnostic::at(first.line.span.clone(), format!("`{}` is defined by itself{through}", first.name));
        self.errors
            .report(error.help("a definition is not an assignment; an equation needs a time derivative such as `u_t`"));
    }

    fn define(&mut self, definition: &Definition<'_>, set: Option<&'a Override<'a>>) -> Read<Binding> {
        let (name, span) = (definition.name, &definition.line.span);
        let stand_in = |(index, name): (usize, &&str)| {
            let symbol =
                self.scope.variable(name).map_or(Symbol::Field(PARAMETERS + index, Orders::NONE), Symbol::from);
            ((*name).to_owned(), Expr::symbol(symbol))
        };
        self.scope.bound = definition.parameters.iter().enumerate().map(stand_in).collect();
        self.context.places.clear();
        if definition.is_output && set.is_none() {
            // An output declares no field, and is never a constant.
            let usage = std::mem::take(&mut self.usage);
            let value = self.with_points(|reader| reader.sum(definition.line.right));
            self.usage = usage;
            return value.map(Binding::of);
        }
        let read = self.both_readings(definition.line.right);
        let binding = Binding {
            parameters: std::mem::take(&mut self.scope.bound),
            places: std::mem::take(&mut self.context.places),
            with_points: read.clone()?.1,
            value: read?.0,
        };
        match (binding.value.is_constant() && binding.parameters.is_empty() && !definition.is_output, set) {
            (true, Some(given)) => self.overridden(given, span),
            (true, None) => self.constant(name, binding.value, span),
            (false, Some(_)) => self.errors.fail(
                span,
                format!("`{name}` cannot be set, since it is not a constant"),
                "set one of the constants in it",
            ),
            (false, None) => Ok(binding),
        }
    }

    pub fn overridden(&mut self, given: &'a Override<'a>, span: &Span) -> Read<Binding> {
        let (source, known) = (std::mem::replace(&mut self.text, given.text), self.errors.list.len());
        let mode = std::mem::replace(&mut self.scope.mode, Mode::Problem);
        let value = self.sum(&given.body).and_then(|value| match value.is_constant() {
            true => self.finite(value, &given.body.span),
            false => {
                self.errors.fail(span, "the value is not a constant", "it may not hold time, a coordinate or a field")
            }
        });
        (self.text, self.scope.mode) = (source, mode);
        self.errors.list[known..]
            .iter_mut()
            .for_each(|error| *error = outside_the_text(&given.name, given.text, error.clone()));
        self.constant(&given.name, value?, span)
    }

    pub fn constant(&mut self, name: &str, definition: Expr, span: &Span) -> Read<Binding> {
        let definition = self.finite(definition, span)?;
        if self.is_complex(&definition) {
            return Ok(Binding::of(definition));
        }
        let is_derived =
            definition.any(|node| matches!(node.as_symbol(), Some(Symbol::Constant(_)))) || definition.holds_table();
        if is_derived {
            let resolved = self.constants.resolve(&definition);
            self.charge(span, |budget| budget.admit(&resolved).and(budget.pass_over(&resolved)))?;
        }
        let role = if is_derived { Role::Derived } else { Role::Independent };
        Ok(Binding::of(self.add_constant(name, definition, role, span)))
    }

    /// The body of a function with the arguments put in.
    pub fn instantiate(&mut self, body: &Expr, function: &Binding, arguments: &[Expr], span: &Span) -> Read<Expr> {
        let pairs = || function.parameters.iter().map(|parameter| &parameter.1).zip(arguments);
        let moves = pairs().any(|(parameter, argument)| !parameter.holds_field() && parameter != argument);
        let is_own_field = |node: &Expr| match node.as_symbol() {
            Some(symbol @ Symbol::Field(index, _)) => index < PARAMETERS && !is_dummy(symbol),
            _ => false,
        };
        let mut body = body.clone();
        self.charge(span, |budget| budget.pass_over(&body))?;
        let at_place = moves && body.any(is_own_field);
        if at_place {
            let variables = function
                .parameters
                .iter()
                .zip(arguments)
                .filter_map(|((name, _), at)| Some((self.scope.variable(name)?, at.clone())));
            body = self.locate(&body, &variables.collect::<Vec<(Variable, Expr)>>(), span)?;
        } else if moves {
            body = self.charge(span, |budget| budget.expand(&body))?;
        }
        let mut replacements = BTreeMap::new();
        for symbol in body.symbols() {
            let replacement = match symbol {
                Symbol::Field(index, Orders::NONE) if index >= PARAMETERS => arguments[index - PARAMETERS].clone(),
                Symbol::Field(index, orders) if index >= PARAMETERS => {
                    self.differentiate(&arguments[index - PARAMETERS], orders, span)?
                }
                _ => match pairs().find(|(parameter, _)| parameter.as_symbol() == Some(symbol) && !at_place) {
                    Some((_, argument)) => argument.clone(),
                    None => continue,
                },
            };
            self.charge(span, |budget| budget.spend(replacement.size().min(1000) * body.size().min(100) / 10))?;
            replacements.insert(symbol, replacement);
        }
        self.finite(body.substitute(|symbol| replacements.get(&symbol).cloned()), span)
    }

    /// Unknown names among the overrides are errors; definitions that nothing uses earn warnings.
    pub fn review_definitions(&mut self, overrides: &[Override<'_>]) -> Vec<Diagnostic> {
        for given in overrides {
            let is_known =
                self.scope.defined.get(&given.name).is_some_and(|defined| defined.used || !defined.span.is_empty());
            if !is_known && !self.errors.suppressed.contains(&given.name) {
                let known: Vec<&str> =
                    self.scope.names.constants.iter().map(String::as_str).filter(|name| *name != given.name).collect();
                let help = match hints::nearest(&given.name, known.iter().copied()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None if known.is_empty() => {
                        "the text defines no constants; name one there first, as in `nu = 0.01`".into()
                    }
                    None => format!("the constants are {}", hints::listed(&known)),
                };
                self.errors.report(
                    Diagnostic::error(format!("cannot set `{}`: unknown parameter", given.name.escape_debug()))
                        .help(help),
                );
            }
        }
        let unused = self.scope.defined.iter().filter(|(_, defined)| !defined.used);
        let warn = |(name, defined): (&String, &Defined)| {
            Diagnostic::warning("unused-parameter", defined.span.clone(), format!("`{name}` is defined but unused"))
                .help(self.scope.unused_help(name))
        };
        let mut warnings: Vec<Diagnostic> = unused.map(warn).collect();
        warnings.sort_by_key(|warning| warning.span.as_ref().map(|span| span.start));
        warnings.truncate(burgers_grammar::MAX_ERRORS);
        warnings
    }
}

/// The definition that a name reads: its own, or that of `k` in `k_x`, `dk` and `d2k`.
fn referent(name: &str, index: &BTreeMap<&str, usize>, axes: &[String]) -> Option<usize> {
    let find = |name: &str| index.get(name).or_else(|| index.get(split_suffix(name, axes)?.0)).copied();
    find(name).or_else(|| find(name.strip_prefix('d')?.trim_start_matches(|c: char| c.is_ascii_digit())))
}
