//! The first pass, which finds the fields and the variables.

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, Factor};
use burgers_ir::{MAX_AXES, Order};

use super::budget::{MAX_FIELDS, MAX_UNDEFINED};
use super::derivatives::{is_operator_name, split_suffix};
use super::equations::jets;
use super::hints::{self, MARCHING, STEADY};
use super::outline::{Equality, Outline, function_head};
use super::reader::Reader;
use super::readings::Reading;
use super::scope::{Mode, Scope};
use crate::expr::{Expr, Orders, Symbol, Variable};

/// The code of the error for an equation that marches in another variable than `t`.
pub(super) const MARCHES_IN_SPACE: &str = "marches-in-space";

/// How the text uses the names that it does not define, each of which stands as a field during this pass.
#[derive(Default)]
pub(super) struct Usage {
    /// Indices of the names that are differentiated in time, in order of appearance.
    pub evolving: Vec<usize>,
    /// Indices of the names that carry a space derivative.
    pub differentiated: BTreeSet<usize>,
    /// The highest order of one derivative along each axis.
    pub orders: Order,
    /// The arguments of each call that are lone names.
    pub calls: Vec<(usize, Vec<Option<String>>)>,
    /// Whether the statement that is being read takes something at a wall or at a time.
    pub is_placed: bool,
}

impl Usage {
    pub fn record_derivative(&mut self, value: &Expr, orders: Orders) {
        for axis in 0..MAX_AXES {
            self.orders[axis] = self.orders[axis].max(orders.space[axis]);
        }
        if orders.time > 0 {
            self.record_evolving(value);
        } else if let Some(Symbol::Field(index, _)) = value.as_symbol() {
            self.differentiated.insert(index);
        }
    }

    pub fn record_evolving(&mut self, value: &Expr) {
        for (index, _) in jets(value) {
            if !self.evolving.contains(&index) {
                self.evolving.push(index);
            }
        }
    }
}

/// The fields and the variables that they depend on.
pub(super) struct Declarations {
    pub fields: Vec<String>,
    pub axes: Vec<String>,
    pub signature: Vec<Variable>,
}

impl Declarations {
    pub fn infer(
        text: &str,
        outline: &Outline<'_>,
        bare: bool,
        given: Option<&[String]>,
        reading: Reading,
    ) -> Result<Self, Vec<Diagnostic>> {
        if let [_, _, _, fourth, ..] = outline.coordinates.as_slice() {
            let span = outline.ranges.iter().find(|range| range.name == fourth).map(|range| range.span.clone());
            let names: Vec<&str> = outline.coordinates.iter().map(String::as_str).collect();
            let error = Diagnostic::error(format!(
                "the space coordinates are {}, but there can be three at most",
                hints::listed(&names)
            ));
            return Err(vec![Diagnostic { span, ..error }.help("time is called `t`")]);
        }
        let assumed = outline.coordinates.is_empty();
        let axes = if assumed { vec!["x".into(), "y".into()] } else { outline.coordinates.clone() };
        let mut reader = Reader::new(
            text,
            Scope { axes_assumed: assumed, reading, ..Scope::new(Mode::Inference, axes, Vec::new()) },
        );
        reader.scope.has_reports = outline.has_reports();
        reader.read_definitions(&outline.definitions, &[]);
        let mut functions = reader.function_names(outline);
        functions.retain(|name| !is_operator_name(name, &reader.scope.names.axes));
        let constraints: Vec<_> =
            outline.equalities.iter().filter_map(|line| reader.constraint_in(line, &functions)).collect();
        outline.expressions.iter().for_each(|sum| _ = reader.sum(sum));

        let mut fields = match given {
            Some(given) => given_fields(given)?,
            None => reader.found_fields(outline, bare),
        };
        if reading != Reading::Evolution {
            reader.add_constrained_fields(outline, &constraints, &functions, &mut fields)?;
        }
        if fields.len() > MAX_FIELDS {
            return Err(vec![Diagnostic::error(format!("there are more fields than the limit of {MAX_FIELDS}"))]);
        }
        if (fields.is_empty() && !bare)
            || reader.exceeds_limits()
            || (outline.equalities.is_empty() && outline.expressions.is_empty())
        {
            return Err(reader.why_no_field(outline));
        }
        let axes = if assumed { reader.used_axes(&fields) } else { outline.coordinates.clone() };
        // The usual names of a coordinate may all be taken.
        if reading == Reading::Steady && axes.is_empty() {
            return Err(Vec::new());
        }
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
    fn exceeds_limits(&self) -> bool {
        self.budget.is_spent() || self.scope.names.fields.len() > MAX_UNDEFINED
    }

    fn found_fields(&self, outline: &Outline<'_>, bare: bool) -> Vec<String> {
        let names = &self.scope.names.fields;
        let mut fields: Vec<String> = self.usage.evolving.iter().map(|&index| names[index].clone()).collect();
        let is_axis = |name: &String| {
            self.scope.names.axes.iter().zip(self.usage.orders).any(|(axis, order)| order > 0 && axis == name)
        };
        fields.retain(|name| !is_axis(name));
        if bare {
            let by_convention = |(index, name): &(usize, &String)| {
                (self.usage.differentiated.contains(index) || matches!(name.as_str(), "u" | "v" | "w"))
                    && !fields.contains(name)
                    && !is_axis(name)
                    && !hints::is_juxtaposed_product(name)
            };
            let mut others: Vec<String> =
                names.iter().enumerate().filter(by_convention).map(|(_, name)| name.clone()).collect();
            others.sort();
            fields.append(&mut others);
        }
        // After `w(x, t) = sin(x - t)`, `w_t` is the derivative of a function. Were `w` the only field, it would be a typo.
        let functions = self.function_names(outline);
        if fields.iter().any(|name| !functions.contains(name.as_str())) {
            fields.retain(|name| !functions.contains(name.as_str()));
        }
        fields
    }

    fn function_names<'t>(&self, outline: &'t Outline<'_>) -> BTreeSet<&'t str> {
        let is_free = |name: &&str| *name != "pi" && !self.scope.defined.contains_key(*name);
        let is_variable = |name: &&str| self.scope.variable(name).is_some();
        let heads = outline.equalities.iter().filter_map(|line| function_head(line.left));
        let defines =
            |(_, names): &(&str, Vec<&str>)| names.iter().all(is_variable) || (names.len() == 1 && is_free(&names[0]));
        heads
            .filter(defines)
            .map(|(name, _)| name)
            .chain(outline.tables.iter().map(|table| table.name.as_str()))
            .collect()
    }

    /// Of `x` and `y`, those that occur and are not something else.
    fn used_axes(&self, fields: &[String]) -> Vec<String> {
        let is_free = |axis: usize| {
            !fields.contains(&self.scope.names.axes[axis])
                && !self.scope.defined.contains_key(&self.scope.names.axes[axis])
        };
        let is_used = |axis: usize| {
            is_free(axis) && (self.usage.orders[axis] > 0 || self.scope.field(&self.scope.names.axes[axis]).is_some())
        };
        (0..2)
            .filter(|&axis| is_used(axis) || (is_free(axis) && is_used(1)))
            .map(|axis| self.scope.names.axes[axis].clone())
            .collect()
    }

    /// The variables as most calls of the fields order them, as in `u(t, x)`; by default time is last.
    fn argument_order(&self, fields: &[String], axes: &[String]) -> Vec<String> {
        let time = (self.scope.reading != Reading::Steady).then(|| "t".to_owned());
        let default: Vec<String> = axes.iter().cloned().chain(time).collect();
        let complete = |(field, arguments): &(usize, Vec<Option<String>>)| {
            let is_variable = |argument: &&String| default.contains(argument);
            let mut missing =
                default.iter().filter(|name| !arguments.iter().flatten().any(|argument| argument == *name));
            let (absent, also_absent) = (missing.next(), missing.next());
            let order: Option<Vec<String>> =
                arguments.iter().map(|argument| argument.as_ref().filter(is_variable).or(absent).cloned()).collect();
            let is_whole =
                |order: &Vec<String>| order.len() == default.len() && default.iter().all(|name| order.contains(name));
            order.filter(|order| {
                also_absent.is_none() && is_whole(order) && fields.contains(&self.scope.names.fields[*field])
            })
        };
        let mut votes = std::collections::BTreeMap::from([(default.clone(), 0)]);
        self.usage.calls.iter().filter_map(complete).for_each(|order| *votes.entry(order).or_default() += 1);
        votes
            .into_iter()
            .max_by_key(|(order, count)| (*count, *order == default))
            .map_or(default.clone(), |(order, _)| order)
    }

    /// Why nothing in the text is differentiated in time.
    fn why_no_field(&mut self, outline: &Outline<'_>) -> Vec<Diagnostic> {
        let cause = self.hidden_by_definition(outline).or_else(|| self.missing_underscore(outline));
        let cause = self.marching_variable(outline).or(cause);
        if self.exceeds_limits() || (cause.is_none() && !self.errors.list.is_empty()) {
            return std::mem::take(&mut self.errors.list);
        }
        let has_derivative = |line: &&Equality<'_>| self.typed(&line.span).contains(['_', '∂', '/']);
        let mut lines = outline.equalities.iter().chain(outline.definitions.iter().map(|definition| &definition.line));
        vec![cause.unwrap_or_else(|| {
            match lines.find(has_derivative) {
                Some(line) => {
                    Diagnostic::at(line.span.clone(), "no equation has a derivative in the time `t`").help(STEADY)
                }
                None => Diagnostic::error("the text has no equation with a time derivative")
                    .help("write one such as `u_t + u*u_x = 0.01*u_xx`"),
            }
        })]
    }

    /// `u = sin(x)` meant as initial data, or `dt = 0.01` beside `du/dt`.
    fn hidden_by_definition(&self, outline: &Outline<'_>) -> Option<Diagnostic> {
        let mut names = Vec::new();
        for line in &outline.equalities {
            line.left.for_each_term(&mut |factors| names.extend(factors.iter().filter_map(Factor::name)));
        }
        let (name, defined) = names.into_iter().find_map(|name| {
            let stem =
                split_suffix(name, &self.scope.names.axes).filter(|(_, orders)| orders.time > 0).map(|(stem, _)| stem);
            let operator = matches!(name, "dt" | "Dt" | "D" | "d" | "diff").then_some(name);
            self.scope.defined.get_key_value(stem.or(operator).or(name.strip_prefix('d'))?)
        })?;
        let help = match is_operator_name(name, &self.scope.names.axes) || name == "d" {
            true => "rename or remove it, or write the derivative as `u_t`".into(),
            false => format!("say where this holds: `{name}(x, 0) = ...` at the start, `{name}(0, t) = ...` at a wall"),
        };
        let message = format!("`{name}` is defined here, so no equation differentiates a field in time");
        Some(Diagnostic::at(defined.span.clone(), message).help(help))
    }

    /// `u_z = u_xx`, as beams and boundary layers are written: first order in a variable with one of the usual names.
    fn marching_variable(&self, outline: &Outline<'_>) -> Option<Diagnostic> {
        let counts = outline.name_counts();
        let occurs = |suffix: String| counts.keys().any(|known| known.ends_with(&suffix));
        let is_first_order = |name: &&str| {
            // `u_z = ...` has been read as a definition, which takes no derivative.
            let axis = self.scope.names.axes.iter().position(|axis| axis == name);
            let taken = axis.map_or(0, |axis| self.usage.orders[axis]);
            taken.max(usize::from(occurs(format!("_{name}")))) == 1 && !occurs(format!("_{name}{name}"))
        };
        let name = ["z", "sigma", "Z", "zeta", "xi", "tau", "s", "time"].into_iter().find(is_first_order)?;
        let span = outline.ranges.iter().find(|range| range.name == name).map(|range| range.span.clone());
        let error = Diagnostic::error("no equation has a derivative in the time `t`");
        Some(
            Diagnostic { span, code: Some(MARCHES_IN_SPACE), ..error }
                .help(format!("{MARCHING}: rename `{name}` to `t`")),
        )
    }

    /// `ut` for `u_t`.
    fn missing_underscore(&self, outline: &Outline<'_>) -> Option<Diagnostic> {
        let name_counts = outline.name_counts();
        let (name, stem) = name_counts.keys().filter(|name| !name.ends_with("_t")).find_map(|name| {
            let stem = name.strip_suffix(['t', 'T'])?.trim_end_matches('_');
            name_counts.contains_key(stem).then_some((name, stem))
        })?;
        let mut spans = self.text.match_indices(name).map(|(at, _)| at..at + name.len());
        let span = spans.find(|span| !self.text[..span.start].ends_with(char::is_alphabetic));
        let error = Diagnostic::error(format!("`{name}` is a plain name, so no equation has a time derivative"));
        let help = format!("did you mean `{stem}_t`? Derivatives are written `{stem}_t`, `{stem}_x`, `{stem}_xx`");
        Some(Diagnostic { span, ..error }.help(help))
    }
}
