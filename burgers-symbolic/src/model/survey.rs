//! The first reading, which finds the fields and the variables.

use burgers_grammar::Diagnostic;

use super::budget::{MAX_FIELDS, MAX_UNDEFINED};
use super::derivatives::{is_operator_name, split_suffix};
use super::hints::{self, STEADY};
use super::outline::{Equality, Outline};
use super::reader::{Mode, Reader};
use crate::expr::Variable;

/// The fields and the variables that they depend on.
pub(super) struct Cast {
    pub fields: Vec<String>,
    pub axes: Vec<String>,
    pub signature: Vec<Variable>,
}

impl Cast {
    pub fn survey(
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
            || reader.is_overrun()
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
    fn is_overrun(&self) -> bool {
        self.budget.is_spent() || self.names.fields.len() > MAX_UNDEFINED
    }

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
        if self.is_overrun() {
            return std::mem::take(&mut self.errors);
        }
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
        let glued = census.keys().filter(|name| !name.ends_with("_t")).find_map(|name| {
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
}
