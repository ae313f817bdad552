//! From statements to a model, in two passes: the first finds the fields, the second gives everything its meaning.

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, MAX_ERRORS, Parsed, Span, Statement};

use super::definitions::Override;
use super::equations::{Sides, evolves, holds_caputo};
use super::errors::{Read, Reported};
use super::hints::STEADY;
use super::inference::Declarations;
use super::outline::{Equality, Outline};
use super::places::Place;
use super::points::lumped_fields;
use super::reader::{Annotations, Reader};
use super::readings::Reading;
use super::scope::{Mode, Scope};
use super::{Axis, Field, Formula, Model, Nonlocals, hints};
use crate::expr::{Expr, Names};

/// What every reading of a text starts from.
pub(super) struct Input<'a> {
    pub text: &'a str,
    pub parsed: Parsed,
    /// Other definitions for constants, by name.
    pub settings: &'a [(String, String)],
    /// The fields, if they are given rather than found.
    pub fields: Option<&'a [String]>,
    pub tables: &'a super::TableRows,
}

pub(super) fn model(input: &Input<'_>, reading: Reading) -> Result<Model, Vec<Diagnostic>> {
    let read = |statements: &[Statement], time: Option<&str>| read(input, statements, time, reading, &BTreeSet::new());
    super::ordinary::read_in_any_variable(input.text, &input.parsed.statements, read)
}

/// `statements` are those of the input, with the variable `time` renamed to `t`. The fields in `complex` are split.
fn read(
    input: &Input<'_>,
    statements: &[Statement],
    time: Option<&str>,
    reading: Reading,
    complex: &BTreeSet<String>,
) -> Result<Model, Vec<Diagnostic>> {
    let &Input { text, ref parsed, settings, fields, tables } = input;
    let mut errors = parsed.errors.clone();
    let mut outline = Outline::new(text, statements);
    errors.append(&mut outline.errors);
    if reading == Reading::Steady && outline.names_time() {
        return Err(Vec::new());
    }
    outline.widen(reading);

    let overrides: Vec<Override<'_>> = settings
        .iter()
        .filter_map(|(name, value)| Override::parse(name, value).map_err(|error| errors.push(error)).ok())
        .collect();
    let bare = outline.ranges.is_empty() && parsed.errors.is_empty();

    let declared = match Declarations::infer(text, &outline, bare, fields, reading) {
        Ok(declared) => declared,
        Err(none) if none.is_empty() && reading != Reading::Evolution => return Err(none),
        Err(_) if !parsed.errors.is_empty() => return Err(in_order(errors)),
        Err(more) => return Err(in_order([errors, more].concat())),
    };
    outline.take_functions(&declared.fields, &declared.axes);
    let mode = if bare { Mode::Bare } else { Mode::Problem };
    let scope = Scope { signature: declared.signature, reading, ..Scope::new(mode, declared.axes, declared.fields) };
    let mut reader = Reader::new(text, Scope { has_reports: outline.has_reports(), ..scope });
    let (typed, axes) = (reader.scope.split_fields(complex), &reader.scope.names.axes);
    let lumped = if reading == Reading::Steady { Default::default() } else { lumped_fields(&outline, &typed, axes) };
    reader.nonlocals = Nonlocals::new(axes.len(), lumped);
    reader.scope.names.time = time.map(str::to_owned);
    reader.errors.suppressed.extend(
        parsed.unread_names.iter().flat_map(|name| [name, name.split('_').next().unwrap_or(name)]).map(str::to_owned),
    );
    reader.read_tables(&outline.tables, tables);
    reader.read_definitions(&outline.definitions, &overrides);
    let mut model = empty_model(text, &reader.scope.names, bare);
    model.is_steady = reading == Reading::Steady;
    model.complex = (1..typed.len())
        .filter(|&field| typed[field - 1] == typed[field])
        .map(|field| (typed[field].clone(), field - 1))
        .collect();
    reader.read_statements(&outline, &mut model, errors.is_empty());
    if let Some(more) = reader.more_complex_fields(&model) {
        return read(input, statements, time, reading, &more);
    }
    model.warnings = reader.review_definitions(&overrides);

    errors.append(&mut reader.errors.list);
    if !errors.is_empty() {
        return Err(in_order(errors));
    }
    let (names, constants) = (reader.scope.names, reader.constants.into_entries());
    let Annotations { undefined, origins, densities, shaping, .. } = reader.annotations;
    let mut model = Model { names, constants, undefined, origins, densities, tables: outline.tables, ..model };
    model.nonlocals = reader.nonlocals;
    model.nonlocals.spell(&mut model.names, model.is_steady);
    model.settle_constants(&shaping);
    model.orient_constraints();
    model.warnings.extend(model.undefined_unit().into_iter().chain(model.coordinates_as_ends()));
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
        unranged: Vec::new(),
        outputs: Vec::new(),
        events: Vec::new(),
        nonlocals: Default::default(),
        tables: Vec::new(),
        expression: None,
        bare,
        complex: Vec::new(),
        sensitivities: Vec::new(),
        is_steady: false,
        constants: Vec::new(),
        warnings: Vec::new(),
        undefined: Vec::new(),
        assumptions: Vec::new(),
        origins: Default::default(),
        densities: Vec::new(),
    }
}

impl Reader<'_> {
    /// `complete` is false when some statement could not be read, so that nothing is reported as missing.
    fn read_statements(&mut self, outline: &Outline<'_>, model: &mut Model, complete: bool) {
        let known = self.errors.list.len();
        self.read_domain(outline, model);
        if self.errors.list.len() > known || !complete {
            self.errors.suppressed.extend(outline.coordinates.iter().cloned());
        }
        let (mut equations, mut conditions, mut all_read) = (Vec::new(), Vec::new(), complete);
        let (mut constraints, is_wide) = (Vec::new(), self.scope.reading != Reading::Evolution);
        for line in &outline.equalities {
            let known = self.errors.list.len();
            match self.sides(line).or_else(|Reported| self.rescued_equation(line, known)) {
                Ok(sides) if self.context.places.iter().any(|(place, _)| *place != Place::Everywhere) => {
                    conditions.push((sides, std::mem::take(&mut self.context.places)))
                }
                Ok(sides) if evolves(&sides.left) || evolves(&sides.right) => equations.push(sides),
                Ok(sides) if is_wide && (&sides.left - &sides.right).holds_field() => constraints.push(sides),
                Ok(sides) => all_read &= self.add_steady(&sides, outline.equalities.len() == 1, model).is_ok(),
                Err(Reported) => all_read = false,
            }
        }
        self.take_equations_with_points(outline, &mut conditions, &mut equations);
        all_read &= self.split_equations(&mut equations) & self.split_equations(&mut constraints);
        self.split_conditions(&mut conditions);
        for sum in &outline.expressions {
            all_read &= self.add_expression(sum, outline, model).is_ok();
        }
        self.find_fractional_waves(conditions.iter().map(|(sides, _)| sides));
        all_read &= self.solve_equations(&equations, &mut model.fields, all_read).is_ok();
        all_read = all_read && self.solve_constraints(&constraints, model).is_ok();
        self.range_from_conditions(&conditions, model);
        outline.guesses.iter().filter(|_| all_read).for_each(|line| _ = self.add_guess(line, model));
        for typed in self.take_periods(conditions, model) {
            let (sides, places) = &self.condition_with_points(&typed, outline, model).unwrap_or(typed);
            if !(all_read && self.refuse_nonlocal_equation(sides, places, model)) {
                _ = self.add_condition(sides, places, model);
            }
        }
        outline.boundary.iter().for_each(|line| _ = self.add_on_boundary(line, model));
        outline.exact.iter().for_each(|line| _ = self.add_exact(line, model));
        self.close_data(model);
        self.read_reports(outline, model);
        self.split_outputs(model);
        _ = self.check_nonlocal_terms(model);
        if self.errors.list.is_empty() && complete && !model.bare {
            for (name, _) in
                self.scope.names.fields.clone().iter().zip(&model.fields).filter(|(_, field)| field.equation.is_none())
            {
                self.errors.report(Diagnostic::error(format!("the field `{name}` has no equation")).help(
                    if model.is_steady { "each field needs one".into() } else { format!("add `{name}_t = ...`") },
                ));
            }
        }
    }

    /// An equation that reads a field at a wall looks like a condition, while its field is left without an equation.
    fn refuse_nonlocal_equation(&mut self, sides: &Sides, places: &[(Place, Span)], model: &Model) -> bool {
        let residual = &sides.left - &sides.right;
        let orphan = super::equations::jets(&residual)
            .find(|(field, orders)| orders.time > 0 && model.fields[*field].equation.is_none());
        let Some(((field, _), (_, place))) = orphan.zip(places.iter().find(|(place, _)| *place != Place::Everywhere))
        else {
            return false;
        };
        let (name, typed) = (self.scope.names.fields[field].clone(), self.typed(place));
        let help = format!("an equation `{name}_t = ...` takes all its fields at the present time");
        self.errors
            .fail::<()>(place, format!("`{name}` has no equation, since `{typed}` makes this a condition"), help)
            .is_err()
    }

    pub fn sides(&mut self, line: &Equality<'_>) -> Read<Sides> {
        self.context.places.clear();
        let (left, right) = (self.sum(line.left), self.sum(line.right));
        Ok(Sides { left: left?, right: right?, span: line.span.clone() })
    }

    /// An equality with no time derivative and no place. A bare text may be just that.
    fn add_steady(&mut self, sides: &Sides, alone: bool, model: &mut Model) -> Read<()> {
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
                let name = sides.left.brief(&self.scope.names);
                (
                    "this does not say where it holds",
                    format!("{}; a known solution is `exact {name} = ...`", self.scope.places_help(&name)),
                )
            }
            None => ("this equation has no time derivative", format!("{STEADY}; {}", self.scope.places_help("u"))),
        };
        self.errors.fail(&sides.span, message, help)
    }

    fn add_expression(&mut self, sum: &burgers_grammar::Sum, outline: &Outline<'_>, model: &mut Model) -> Read<()> {
        if let Some(help) = hints::decimal_comma_at_edge(self.text, &sum.span) {
            return self.errors.fail(&sum.span, "a comma splits a number here", help);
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
            return self.errors.fail(&sum.span, "this is not a statement", help);
        }
        self.context.places.clear();
        let value = self.sum(sum)?;
        if holds_caputo(&value) || self.context.places.iter().any(|(place, _)| *place != Place::Everywhere) {
            return self.errors.fail(&sum.span, "this needs a right side", "add `= ...`");
        }
        self.set_expression(value, &sum.span, model)
    }

    fn set_expression(&mut self, value: Expr, span: &Span, model: &mut Model) -> Read<()> {
        let value = self.real(value, span)?;
        let expanded = self.charge(span, |budget| budget.expand(&value))?;
        self.check_order(&expanded, span)?;
        model.expression = Some(Formula { value, span: span.clone() });
        Ok(())
    }
}
