//! From statements to a model, in two readings: the first finds the fields, the second gives everything its meaning.

use burgers_grammar::{Diagnostic, MAX_ERRORS, Span};

use super::budget::MAX_FIELDS;
use super::definitions::Override;
use super::derivatives::{is_operator_name, split_suffix};
use super::equations::{Sides, evolves, holds_caputo};
use super::outline::{Equality, Outline};
use super::places::Place;
use super::reader::{Mode, Read, Reader, Reported};
use super::{Axis, Field, Formula, Model, hints};
use crate::expr::{Expr, Names, Variable};

const STEADY: &str = "an equation needs a time derivative such as `u_t`; steady problems are not supported, but you can add one and run to a late time";

pub(super) fn model(
    text: &str,
    overrides: &[(String, String)],
    fields: Option<&[String]>,
) -> Result<Model, Vec<Diagnostic>> {
    let parsed = burgers_grammar::parse(text);
    let mut errors = parsed.errors.clone();
    let mut outline = Outline::new(text, &parsed.statements);
    errors.append(&mut outline.errors);
    let overrides: Vec<Override<'_>> = overrides
        .iter()
        .filter_map(|(name, value)| Override::parse(name, value).map_err(|error| errors.push(error)).ok())
        .collect();
    let bare = outline.ranges.is_empty() && parsed.errors.is_empty();

    let cast = match Cast::survey(text, &outline, bare, fields) {
        Ok(cast) => cast,
        Err(_) if !parsed.errors.is_empty() => return Err(in_order(errors)),
        Err(more) => return Err(in_order([errors, more].concat())),
    };
    outline.take_functions(&cast.fields, &cast.axes);
    let mut reader = Reader::new(text, if bare { Mode::Bare } else { Mode::Problem }, cast.axes, cast.fields);
    reader.signature = cast.signature;
    reader.excused.extend(
        parsed.unread_names.iter().flat_map(|name| [name, name.split('_').next().unwrap_or(name)]).map(str::to_owned),
    );
    reader.read_definitions(&outline.definitions, &overrides);
    let mut model = empty_model(text, &reader.names, bare);
    reader.read_statements(&outline, &mut model, errors.is_empty());
    model.warnings = reader.review_definitions(&overrides);

    errors.append(&mut reader.errors);
    if !errors.is_empty() {
        return Err(in_order(errors));
    }
    let Reader { names, constants, undefined, origins, .. } = reader;
    let mut model = Model { names, constants, undefined, origins, ..model };
    model.settle_constants();
    Ok(model)
}

fn in_order(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    errors.sort_by_key(|error| error.span.as_ref().map_or(usize::MAX, |span| span.start));
    errors.truncate(MAX_ERRORS);
    errors
}

fn empty_model(text: &str, names: &Names, bare: bool) -> Model {
    Model {
        source: text.to_owned(),
        names: Names::default(),
        fields: vec![Field::default(); names.fields.len()],
        axes: vec![Axis::default(); names.axes.len()],
        time: None,
        start: Expr::zero(),
        conditions: Vec::new(),
        expression: None,
        bare,
        constants: Vec::new(),
        warnings: Vec::new(),
        undefined: Vec::new(),
        assumptions: Vec::new(),
        origins: Default::default(),
    }
}

/// The fields and the variables that they depend on.
struct Cast {
    fields: Vec<String>,
    axes: Vec<String>,
    signature: Vec<Variable>,
}

impl Cast {
    fn survey(
        text: &str,
        outline: &Outline<'_>,
        bare: bool,
        given: Option<&[String]>,
    ) -> Result<Self, Vec<Diagnostic>> {
        if let [_, _, third, ..] = outline.coordinates.as_slice() {
            let span = outline.ranges.iter().find(|range| range.name == third).map(|range| range.span.clone());
            let names: Vec<&str> = outline.coordinates.iter().map(String::as_str).collect();
            let error = Diagnostic::error(format!(
                "the space coordinates are {}, but 3D problems are not supported",
                hints::listed(&names)
            ));
            return Err(vec![
                Diagnostic { span, ..error }.help("a problem has at most two space dimensions, and time is called `t`"),
            ]);
        }
        let assumed = outline.coordinates.is_empty();
        let axes = if assumed { vec!["x".into(), "y".into()] } else { outline.coordinates.clone() };
        let mut reader = Reader::new(text, Mode::Survey, axes, Vec::new());
        reader.survey.axes_assumed = assumed;
        reader.read_definitions(&outline.definitions, &[]);
        let sides = outline.equalities.iter().flat_map(|line| [line.left, line.right]);
        sides.chain(outline.expressions.iter().copied()).for_each(|sum| _ = reader.sum(sum));

        let fields = match given {
            Some(given) => given_fields(given)?,
            None => reader.found_fields(bare),
        };
        if fields.len() > MAX_FIELDS {
            return Err(vec![Diagnostic::error(format!("there are more fields than the limit of {MAX_FIELDS}"))]);
        }
        if (fields.is_empty() && !bare)
            || reader.budget.is_spent()
            || (outline.equalities.is_empty() && outline.expressions.is_empty())
        {
            return Err(reader.why_no_field(outline));
        }
        let axes = if assumed { reader.used_axes(&fields) } else { outline.coordinates.clone() };
        let order = reader.argument_order(&fields, &axes);
        let axes: Vec<String> = order.iter().filter(|name| *name != "t").cloned().collect();
        let variable = |name: &String| axes.iter().position(|axis| axis == name).map_or(Variable::Time, Variable::Axis);
        Ok(Self { signature: order.iter().map(variable).collect(), fields, axes })
    }
}

fn given_fields(given: &[String]) -> Result<Vec<String>, Vec<Diagnostic>> {
    let mut fields = Vec::new();
    for name in given {
        match burgers_grammar::plain_name(name).filter(|name| name != "t") {
            Some(name) if fields.contains(&name) => {}
            Some(name) => fields.push(name),
            None => {
                return Err(vec![
                    Diagnostic::error(format!("`{}` cannot be the name of a field", name.escape_debug()))
                        .help("give names such as `u,v`"),
                ]);
            }
        }
    }
    Ok(fields)
}

impl Reader<'_> {
    fn found_fields(&self, bare: bool) -> Vec<String> {
        let names = &self.names.fields;
        let mut fields: Vec<String> = self.survey.evolving.iter().map(|&index| names[index].clone()).collect();
        let is_axis =
            |name: &String| self.names.axes.iter().zip(self.survey.axes_used).any(|(axis, used)| used && axis == name);
        fields.retain(|name| !is_axis(name));
        if bare {
            let by_convention = |(index, name): &(usize, &String)| {
                (self.survey.differentiated.contains(index) || matches!(name.as_str(), "u" | "v" | "w"))
                    && !fields.contains(name)
                    && !is_axis(name)
            };
            let mut others: Vec<String> =
                names.iter().enumerate().filter(by_convention).map(|(_, name)| name.clone()).collect();
            others.sort();
            fields.append(&mut others);
        }
        fields
    }

    /// Of `x` and `y`, those that occur and are not something else.
    fn used_axes(&self, fields: &[String]) -> Vec<String> {
        let is_free = |axis: usize| {
            !fields.contains(&self.names.axes[axis]) && !self.defined.contains_key(&self.names.axes[axis])
        };
        let is_used = |axis: usize| {
            is_free(axis) && (self.survey.axes_used[axis] || self.field(&self.names.axes[axis]).is_some())
        };
        (0..2)
            .filter(|&axis| is_used(axis) || (is_free(axis) && is_used(1)))
            .map(|axis| self.names.axes[axis].clone())
            .collect()
    }

    /// The variables as most calls of the fields order them, as in `u(t, x)`; by default time is last.
    fn argument_order(&self, fields: &[String], axes: &[String]) -> Vec<String> {
        let default: Vec<String> = axes.iter().cloned().chain(["t".to_owned()]).collect();
        let complete = |(field, arguments): &(usize, Vec<Option<String>>)| {
            let is_variable = |argument: &&String| default.contains(argument);
            let mut missing =
                default.iter().filter(|name| !arguments.iter().flatten().any(|argument| argument == *name));
            let (absent, also_absent) = (missing.next(), missing.next());
            let order: Option<Vec<String>> =
                arguments.iter().map(|argument| argument.as_ref().filter(is_variable).or(absent).cloned()).collect();
            let is_whole =
                |order: &Vec<String>| order.len() == default.len() && default.iter().all(|name| order.contains(name));
            order
                .filter(|order| also_absent.is_none() && is_whole(order) && fields.contains(&self.names.fields[*field]))
        };
        let mut votes = std::collections::BTreeMap::from([(default.clone(), 0)]);
        self.survey.calls.iter().filter_map(complete).for_each(|order| *votes.entry(order).or_default() += 1);
        votes
            .into_iter()
            .max_by_key(|(order, count)| (*count, *order == default))
            .map_or(default.clone(), |(order, _)| order)
    }

    /// Why nothing in the text is differentiated in time.
    fn why_no_field(&mut self, outline: &Outline<'_>) -> Vec<Diagnostic> {
        let mut shadowed = None;
        for line in &outline.equalities {
            line.left.for_each_term(&mut |factors| {
                for name in factors.iter().filter_map(burgers_grammar::Factor::name) {
                    let stem = split_suffix(name, &self.names.axes)
                        .filter(|(_, orders)| orders.time > 0)
                        .map(|(stem, _)| stem);
                    let hidden = stem
                        .or(matches!(name, "dt" | "Dt" | "D" | "d" | "diff").then_some(name))
                        .or(name.strip_prefix('d'));
                    shadowed = shadowed
                        .take()
                        .or(hidden.and_then(|name| outline.definitions.iter().find(|known| known.name == name)));
                }
            });
        }
        if let Some(definition) = shadowed {
            let (name, span) = (definition.name, definition.line.span.clone());
            let error = Diagnostic::at(
                span,
                format!("`{name}` is defined here, so no equation differentiates a field in time"),
            );
            let help = match is_operator_name(name, &self.names.axes) || name == "d" {
                true => "rename or remove it, or write the derivative as `u_t`".into(),
                false => format!(
                    "if `{name}` is the field, say where this holds: `{name}(x, 0) = ...` at the start, `{name}(0, t) = ...` at a wall"
                ),
            };
            return vec![error.help(help)];
        }
        let census = outline.census();
        let glued = census.keys().find_map(|name| {
            Some((name, name.strip_suffix(['t', 'T'])?.trim_end_matches('_')))
                .filter(|(_, stem)| census.contains_key(stem))
        });
        if let Some((name, stem)) = glued {
            let span = self
                .text
                .match_indices(name)
                .map(|(at, _)| at..at + name.len())
                .find(|span| !self.text[..span.start].ends_with(char::is_alphabetic));
            let error = Diagnostic::error(format!("`{name}` is a plain name, so no equation has a time derivative"));
            return vec![Diagnostic { span, ..error }.help(format!(
                "did you mean `{stem}_t`? Derivatives are written `{stem}_t`, `{stem}_x`, `{stem}_xx`"
            ))];
        }
        if !self.errors.is_empty() {
            return std::mem::take(&mut self.errors);
        }
        let has_suffix = |line: &&Equality<'_>| self.typed(&line.span).contains(['_', '∂', '/']);
        let mut lines = outline.equalities.iter().chain(outline.definitions.iter().map(|definition| &definition.line));
        match lines.find(has_suffix) {
            Some(line) => {
                vec![Diagnostic::at(line.span.clone(), "no equation has a derivative in the time `t`").help(STEADY)]
            }
            None => vec![
                Diagnostic::error("the text has no equation with a time derivative")
                    .help("write one such as `u_t + u*u_x = 0.01*u_xx`"),
            ],
        }
    }

    /// `complete` is false when some statement could not be read, so that nothing is reported as missing.
    fn read_statements(&mut self, outline: &Outline<'_>, model: &mut Model, complete: bool) {
        let known = self.errors.len();
        self.read_domain(outline, model);
        if self.errors.len() > known || !complete {
            self.excused.extend(outline.coordinates.iter().cloned());
        }
        let (mut equations, mut conditions, mut all_read) = (Vec::new(), Vec::new(), complete);
        for line in &outline.equalities {
            match self.sides(line) {
                Ok(sides) if self.places.iter().any(|(place, _)| *place != Place::Everywhere) => {
                    conditions.push((sides, std::mem::take(&mut self.places)))
                }
                Ok(sides) if evolves(&sides.left) || evolves(&sides.right) => equations.push(sides),
                Ok(sides) => all_read &= self.add_timeless(&sides, outline.equalities.len() == 1, model).is_ok(),
                Err(Reported) => all_read = false,
            }
        }
        for sum in &outline.expressions {
            all_read &= self.add_expression(sum, outline, model).is_ok();
        }
        all_read &= self.solve_equations(&equations, &mut model.fields, all_read).is_ok();
        for (sides, places) in &conditions {
            if !(all_read && self.takes_equation_off_its_place(sides, places, model)) {
                _ = self.add_condition(sides, places, model);
            }
        }
        outline.exact.iter().for_each(|line| _ = self.add_exact(line, model));
        self.close_data(model);
        if self.errors.is_empty() && complete && !model.bare {
            for (name, _) in
                self.names.fields.clone().iter().zip(&model.fields).filter(|(_, field)| field.equation.is_none())
            {
                self.report(
                    Diagnostic::error(format!("the field `{name}` has no equation"))
                        .help(format!("add `{name}_t = ...`")),
                );
            }
        }
    }

    /// An equation that reads a field at a wall looks like a condition, while its field is left without an equation.
    fn takes_equation_off_its_place(&mut self, sides: &Sides, places: &[(Place, Span)], model: &Model) -> bool {
        let residual = &sides.left - &sides.right;
        let orphan = super::equations::jets(&residual)
            .find(|(field, orders)| orders.time > 0 && model.fields[*field].equation.is_none());
        let Some(((field, _), (_, place))) = orphan.zip(places.iter().find(|(place, _)| *place != Place::Everywhere))
        else {
            return false;
        };
        let (name, typed) = (self.names.fields[field].clone(), self.typed(place));
        let help = format!(
            "an equation `{name}_t = ...` takes all its fields at the same place and time; nonlocal terms are not supported"
        );
        self.fail::<()>(place, format!("`{name}` has no equation, since `{typed}` makes this a condition"), help)
            .is_err()
    }

    fn sides(&mut self, line: &Equality<'_>) -> Read<Sides> {
        self.places.clear();
        let (left, right) = (self.sum(line.left), self.sum(line.right));
        Ok(Sides { left: left?, right: right?, span: line.span.clone() })
    }

    /// An equality with no time derivative and no place. A bare text may be just that.
    fn add_timeless(&mut self, sides: &Sides, alone: bool, model: &mut Model) -> Read<()> {
        let difference = &sides.left - &sides.right;
        if model.bare && alone {
            return self.set_expression(difference, &sides.span, model);
        }
        let (message, help) = match sides.left.as_symbol() {
            _ if !difference.holds_field() => (
                "this is neither a definition nor an equation for a field",
                "a definition has one name on the left: `nu = 1/Re`".into(),
            ),
            Some(_) => {
                let name = sides.left.brief(&self.names);
                (
                    "this does not say where it holds",
                    format!("{}; a known solution is `exact {name} = ...`", self.places_help(&name)),
                )
            }
            None => ("this equation has no time derivative", format!("{STEADY}; {}", self.places_help("u"))),
        };
        self.fail(&sides.span, message, help)
    }

    fn add_expression(&mut self, sum: &burgers_grammar::Sum, outline: &Outline<'_>, model: &mut Model) -> Read<()> {
        if let Some(help) = hints::decimal_comma_at_edge(self.text, &sum.span) {
            return self.fail(&sum.span, "a comma splits a number here", help);
        }
        if !model.bare || outline.expressions.len() > 1 || !outline.equalities.is_empty() {
            let help = match sum
                .as_factors()
                .is_some_and(|factors| factors.iter().any(|factor| factor.name() == Some("periodic")))
            {
                true => "write `periodic x` as a statement of its own",
                false => {
                    "an equation needs `=`; to continue the line before, start with an operator; a comment starts with `#`"
                }
            };
            return self.fail(&sum.span, "this is not a statement", help);
        }
        self.places.clear();
        let value = self.sum(sum)?;
        if holds_caputo(&value) || self.places.iter().any(|(place, _)| *place != Place::Everywhere) {
            return self.fail(&sum.span, "this needs a right side", "add `= ...`");
        }
        self.set_expression(value, &sum.span, model)
    }

    fn set_expression(&mut self, value: Expr, span: &Span, model: &mut Model) -> Read<()> {
        let expanded = self.afford(span, |budget| budget.expand(&value))?;
        self.check_order(&expanded, span)?;
        model.expression = Some(Formula { value, span: span.clone() });
        Ok(())
    }
}
