//! The wider readings of a text: with fields that have no time derivative, and as a steady problem.
//!
//! `v_xx = u` may name an expression, and `y''` may be a derivative in time. So these readings are tried only on a
//! text that is refused without them.

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, Factor, Joint, Span};

use super::derivatives::split_suffix;
use super::equations::{evolves, jets};
use super::inference::MARCHES_IN_SPACE;
use super::outline::{Definition, Equality, Outline, function_head};
use super::reader::Reader;
use super::{Model, assemble};

pub(super) const HIGHER_INDEX: &str = "differentiate it, and put in the other equations, until it holds such a field";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Reading {
    /// Every field has a time derivative.
    #[default]
    Evolution,
    /// Some have none.
    Constrained,
    /// There is no time, and a prime is the derivative by the only coordinate.
    Steady,
}

/// A reading that does not apply to the text fails with no errors.
pub(super) fn model(
    text: &str,
    settings: &[(String, String)],
    fields: Option<&[String]>,
    tables: &super::TableRows,
) -> Result<Model, Vec<Diagnostic>> {
    let input = assemble::Input { text, parsed: burgers_grammar::parse(text), settings, fields, tables };
    let read = |reading| assemble::model(&input, reading);
    read(Reading::Evolution).or_else(|mut errors| {
        // `u_z = u_xx` would pass for a steady problem in a plane, but is meant to march in `z`.
        let marches = errors.iter().any(|error| error.code == Some(MARCHES_IN_SPACE));
        for reading in [Reading::Steady, Reading::Constrained] {
            match read(reading) {
                Ok(model) if !(marches && model.axes.len() > 1) || is_boundary_value_problem(&model) => {
                    return Ok(model);
                }
                Err(own) if !own.is_empty() && !marches => errors = own,
                _ => {}
            }
        }
        Err(errors)
    })
}

/// Whether each axis has a second derivative and is closed at both ends, so that nothing marches along it.
fn is_boundary_value_problem(model: &Model) -> bool {
    (0..model.axes.len()).all(|axis| {
        let has_condition = |side: usize| model.conditions.iter().any(|own| (own.axis, own.side) == (axis, side));
        model.equations().flat_map(|(_, equation)| jets(&equation.pointwise)).any(|(_, orders)| orders.space[axis] > 1)
            && (model.axes[axis].periodic || (0..2).all(has_condition))
    })
}

/// The `u` of `guess u = ...`.
pub(super) fn guessed<'a>(line: &Equality<'a>) -> Option<&'a str> {
    let [word, field] = line.left.as_factors()? else { return None };
    field.name().filter(|_| word.name() == Some("guess") && field.joint == Joint::Beside)
}

impl<'a> Outline<'a> {
    fn has_range_of_time(&self) -> bool {
        self.ranges.iter().any(|range| range.name == "t")
    }

    /// A text that does is no steady problem.
    pub fn names_time(&self) -> bool {
        self.has_range_of_time() || self.name_counts().contains_key("t")
    }

    /// Sets the guesses aside, and takes `v_xx = u` and `v = u - v^3` for equations of `v`.
    pub fn widen(&mut self, reading: Reading) {
        if reading == Reading::Evolution {
            return;
        }
        self.guesses = self.equalities.extract_if(.., |line| guessed(line).is_some()).collect();
        let default = ["x".to_owned(), "y".to_owned()];
        let axes = if self.coordinates.is_empty() { &default[..] } else { &self.coordinates };
        let (counts, defined) = (self.name_counts(), self.definitions.iter().map(|own| own.name).collect::<Vec<_>>());
        let stem_of = |name: &'a str| split_suffix(name, axes).map_or(name, |(stem, _)| stem);
        let is_equation = |definition: &Definition<'a>| {
            let (name, stem) = (definition.name, stem_of(definition.name));
            let mut read = BTreeSet::new();
            definition.line.right.for_each_term(&mut |factors| read.extend(factors.iter().filter_map(Factor::name)));
            if stem == name {
                let is_alone = defined.iter().filter(|other| **other == name).count() == 1;
                let varies = |other: &&str| !defined.contains(other);
                return is_alone && read.iter().any(|other| stem_of(other) == name) && read.iter().any(varies);
            }
            let is_mentioned = counts.keys().any(|other| stem_of(other) == stem && !defined.contains(other));
            let is_own_field = is_mentioned
                || (reading == Reading::Steady
                    && counts[name] == 1
                    && read.iter().any(|other| axes.iter().any(|axis| axis == other)));
            is_own_field && (!defined.contains(&stem) || read.contains(stem))
        };
        let lines: Vec<Equality<'a>> =
            self.definitions.extract_if(.., |own| !own.is_output && is_equation(own)).map(|own| own.line).collect();
        self.equalities.extend(lines);
        self.equalities.sort_by_key(|line| line.span.start);
    }
}

/// An equality that holds everywhere and has no time derivative, with the undefined names in it.
pub(super) struct Constraint {
    names: Vec<usize>,
    span: Span,
}

impl Reader<'_> {
    /// Reads a line during inference.
    pub fn constraint_in(&mut self, line: &Equality<'_>, functions: &BTreeSet<&str>) -> Option<Constraint> {
        self.usage.is_placed = false;
        let (left, right) = (self.sum(line.left), self.sum(line.right));
        let sides = [left.ok()?, right.ok()?];
        let defines = function_head(line.left).is_some_and(|(name, _)| functions.contains(name));
        let names = sides.iter().flat_map(jets).map(|(name, _)| name).collect();
        (!self.usage.is_placed && !defines && !sides.iter().any(evolves))
            .then(|| Constraint { names, span: line.span.clone() })
    }

    /// Adds a field for each constraint: first the names that are used as fields are, then any others.
    pub fn add_constrained_fields(
        &self,
        outline: &Outline<'_>,
        constraints: &[Constraint],
        functions: &BTreeSet<&str>,
        fields: &mut Vec<String>,
    ) -> Result<(), Vec<Diagnostic>> {
        let (names, usage) = (&self.scope.names.fields, &self.usage);
        let is_axis = |name: &String| {
            self.scope.names.axes.iter().zip(usage.orders).any(|(axis, order)| order > 0 && axis == name)
        };
        let is_open = |index: &usize| {
            let name = &names[*index];
            !usage.evolving.contains(index) && !functions.contains(name.as_str()) && !is_axis(name)
        };
        let is_field_like = |index: &usize| {
            usage.differentiated.contains(index) || usage.calls.iter().any(|(called, _)| called == index)
        };
        let held: BTreeSet<usize> = constraints.iter().flat_map(|own| own.names.clone()).filter(is_open).collect();
        let (mut chosen, others): (Vec<usize>, Vec<usize>) = held.iter().partition(|index| is_field_like(index));
        let is_steady = self.scope.reading == Reading::Steady;
        let applies = match is_steady {
            true => usage.evolving.is_empty() && usage.orders.iter().any(|&order| order > 0),
            false => !usage.evolving.is_empty() || (outline.has_range_of_time() && held.len() == constraints.len()),
        };
        chosen.extend(others.into_iter().take(constraints.len().saturating_sub(chosen.len())));
        let unmatched = constraints.iter().find(|own| !own.names.is_empty() && !own.names.iter().any(is_open));
        let multiplier = (0..names.len()).find(|index| is_open(index) && !chosen.contains(index));
        if let (true, Some(constraint), Some(multiplier)) = (applies && !is_steady, unmatched, multiplier) {
            let message = format!(
                "this constraint does not hold `{}`, which has no time derivative: systems of index above one are not supported",
                names[multiplier]
            );
            return Err(vec![Diagnostic::at(constraint.span.clone(), message).help(HIGHER_INDEX)]);
        }
        if !applies || chosen.is_empty() {
            return Err(Vec::new());
        }
        chosen.sort_unstable();
        let added: Vec<String> =
            chosen.into_iter().map(|index| names[index].clone()).filter(|name| !fields.contains(name)).collect();
        fields.extend(added);
        Ok(())
    }
}
