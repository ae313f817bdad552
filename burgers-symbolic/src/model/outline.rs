//! Sorts statements by their shape, before any name has a meaning.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::{Atom, Diagnostic, Factor, Joint, Name, Relation, Relator, Span, Statement, Sum};

use super::derivatives::{is_operator_name, split_suffix};
use super::hints::{self, RANGE_FORM};
use super::tables::TableLine;

#[derive(Clone)]
pub(super) struct Equality<'a> {
    pub left: &'a Sum,
    pub right: &'a Sum,
    pub span: Span,
}

/// `name = body` or `name(parameters) = body`.
#[derive(Clone)]
pub(super) struct Definition<'a> {
    pub name: &'a str,
    pub parameters: Vec<&'a str>,
    pub is_output: bool,
    pub line: Equality<'a>,
}

pub(super) struct RangeLine<'a> {
    pub name: &'a str,
    /// One is absent in `t > 0`.
    pub ends: [Option<&'a Sum>; 2],
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Outline<'a> {
    pub ranges: Vec<RangeLine<'a>>,
    pub periodic: Vec<(&'a [Name], Span)>,
    pub definitions: Vec<Definition<'a>>,
    pub tables: Vec<TableLine>,
    /// Equations and conditions.
    pub equalities: Vec<Equality<'a>>,
    pub exact: Vec<Equality<'a>>,
    /// Conditions for every wall.
    pub boundary: Vec<Equality<'a>>,
    /// `guess u = ...`
    pub guesses: Vec<Equality<'a>>,
    pub expressions: Vec<&'a Sum>,
    /// They are among the definitions too.
    pub outputs: Vec<Definition<'a>>,
    pub events: Vec<(Option<&'a Name>, &'a Relation)>,
    /// The space coordinates that have a range or are periodic, in alphabetical order.
    pub coordinates: Vec<String>,
    pub errors: Vec<Diagnostic>,
}

impl<'a> Outline<'a> {
    pub fn new(text: &str, statements: &'a [Statement]) -> Self {
        let mut outline = Self::default();
        for statement in statements {
            match statement {
                Statement::Periodic { coordinates, span } => outline.periodic.push((coordinates, span.clone())),
                Statement::Event(name, relation) => outline.events.push((name.as_ref(), relation)),
                Statement::Table(table) => outline.tables.push(TableLine::new(table, &mut outline.errors)),
                Statement::Exact(relation) => outline.add_exact(relation),
                Statement::Boundary(relation) => outline.add_boundary(relation),
                Statement::Relation(relation) => outline.add(text, relation),
            }
        }
        outline.drop_stray_periodic();
        let periodic = outline.periodic.iter().flat_map(|(names, _)| names.iter().map(|name| name.text.as_str()));
        let declared = outline.ranges.iter().map(|range| range.name).chain(periodic);
        outline.coordinates = declared.filter(|name| *name != "t").map(str::to_owned).collect();
        outline.coordinates.sort();
        outline.coordinates.dedup();
        outline.take_outputs();
        outline.take_definitions();
        outline.definitions.extend(outline.outputs.iter().cloned());
        outline.count_table_arguments();
        outline
    }

    pub fn has_reports(&self) -> bool {
        !(self.outputs.is_empty() && self.events.is_empty())
    }

    /// `periodic y` on a line is a typo, and must not add a dimension.
    fn drop_stray_periodic(&mut self) {
        let ranged: BTreeSet<&str> = self.ranges.iter().map(|range| range.name).filter(|name| *name != "t").collect();
        let errors = &mut self.errors;
        self.periodic.retain(|(names, _)| {
            let stray = names
                .iter()
                .find(|name| !ranged.is_empty() && name.text != "t" && !ranged.contains(name.text.as_str()));
            errors.extend(stray.map(|name| {
                Diagnostic::at(name.span.clone(), format!("`{}` has no range", name.text)).help(RANGE_FORM)
            }));
            stray.is_none()
        });
    }

    fn add_exact(&mut self, relation: &'a Relation) {
        if relation.relators.is_empty() || relation.relators.iter().any(|relator| *relator != Relator::Equal) {
            let error = Diagnostic::at(relation.span.clone(), "`exact` takes a field and its formula");
            return self.errors.push(error.help("write it as `exact u = exp(-t)*sin(x)`"));
        }
        self.exact.extend(equalities(&relation.sides));
    }

    fn add_boundary(&mut self, relation: &'a Relation) {
        for (sides, relators) in split_at(Relator::And, &relation.sides, &relation.relators) {
            if relators.is_empty() || relators.iter().any(|relator| *relator != Relator::Equal) {
                let error = Diagnostic::at(relation.span.clone(), "`on boundary` follows an equation");
                return self.errors.push(error.help("write it as `u = 0 on boundary`"));
            }
            self.boundary.extend(equalities(sides));
        }
    }

    fn add(&mut self, text: &str, relation: &'a Relation) {
        let items = relation.as_sum().and_then(bracketed).unwrap_or_default();
        let is_statement = |item: &Relation| item.relators.contains(&Relator::Equal) || item.relators == [Relator::In];
        if !items.is_empty()
            && items
                .iter()
                .all(|item| is_statement(item) || item.as_sum().is_some_and(|sum| sympy_equation(sum).is_some()))
        {
            return items.iter().for_each(|item| self.add(text, item));
        }
        // Mathematica's `{x, 0, 1}`.
        if let Some([name, lower, upper]) = expressions(items)
            && let Some(name) = name.as_name()
        {
            return self.ranges.push(RangeLine { name, ends: [Some(lower), Some(upper)], span: relation.span.clone() });
        }
        for (sides, relators) in split_at(Relator::And, &relation.sides, &relation.relators) {
            self.add_clause(text, sides, relators);
        }
    }

    fn add_clause(&mut self, text: &str, sides: &'a [Sum], relators: &[Relator]) {
        use Relator::*;
        let span = sides[0].span.start..sides[sides.len() - 1].span.end;
        let named = |index: usize| sides[index].as_name();
        if let Some([left, right]) = sympy_equation(&sides[0]).filter(|_| relators.is_empty()) {
            return self.equalities.push(Equality { left, right, span });
        }
        // In `a = 1 \quad b = 0` the space is all that stands between two statements.
        let is_spaced = |side: &&Sum| {
            ["\\quad", "\\qquad", "\\hspace"].iter().any(|gap| {
                let factors = side.terms.iter().flat_map(|term| term.factors.windows(2));
                factors
                    .filter(|pair| pair[1].joint == Joint::Beside)
                    .any(|pair| text.get(pair[0].span.end..pair[1].span.start).is_some_and(|typed| typed.contains(gap)))
            })
        };
        if let Some(side) = sides[..sides.len() - 1].iter().skip(1).find(is_spaced) {
            let error = Diagnostic::at(side.span.clone(), "only a space separates two statements here");
            return self.errors.push(error.help("put a comma between them"));
        }
        let (name, ends) = match relators {
            [] => return self.expressions.push(&sides[0]),
            [Equal] if matches!(named(0), Some("x" | "y" | "r" | "t")) && interval(&sides[1]).is_some() => {
                let error = Diagnostic::at(span.clone(), "a range is written with `in`, not with `=`");
                self.errors.push(error.help(format!("write `{} in [0, 1]`", named(0).unwrap_or("x"))));
                (named(0), [None, None])
            }
            _ if relators.iter().all(|relator| *relator == Equal) => return self.equalities.extend(equalities(sides)),
            [In] => match interval(&sides[1]) {
                Some([lower, upper]) => (named(0), [Some(lower), Some(upper)]),
                None => {
                    let is_one_list = sides[1].as_factors().is_some_and(|factors| factors.len() == 1);
                    let comma = hints::decimal_comma(text, &sides[1].span).filter(|_| is_one_list);
                    let error = Diagnostic::at(sides[1].span.clone(), "a range is two ends in brackets");
                    self.errors.push(error.help(comma.unwrap_or(RANGE_FORM.into())));
                    (named(0), [None, None])
                }
            },
            [Less | LessOrEqual, Less | LessOrEqual] => (named(1), [Some(&sides[0]), Some(&sides[2])]),
            [Greater | GreaterOrEqual, Greater | GreaterOrEqual] => (named(1), [Some(&sides[2]), Some(&sides[0])]),
            [Greater | GreaterOrEqual] if named(0) == Some("t") => (named(0), [Some(&sides[1]), None]),
            _ => (None, [None, None]),
        };
        let Some(name) = name else {
            let help = format!("{RANGE_FORM}; piecewise data are written `if(x < 0.5, a, b)`");
            return self.errors.push(Diagnostic::at(span, "this is neither an equation nor a range").help(help));
        };
        // `x, y in [0, 1]` gives both names the range.
        let mut start = span.start;
        while let Some(shared) = self.expressions.pop_if(|sum| {
            relators == [In]
                && sum.as_name().is_some()
                && text.get(sum.span.end..start).is_some_and(|gap| gap.trim() == ",")
        }) {
            start = shared.span.start;
            self.ranges.extend(shared.as_name().map(|name| RangeLine { name, ends, span: start..span.end }));
        }
        self.ranges.push(RangeLine { name, ends, span });
    }

    /// `name = ...` defines the name, unless that is a time derivative.
    fn take_definitions(&mut self) {
        let default = ["x".to_owned(), "y".to_owned()];
        let axes = if self.coordinates.is_empty() { &default[..] } else { &self.coordinates };
        let assigned: Vec<&str> = self.equalities.iter().filter_map(|line| line.left.as_name()).collect();
        let mut name_counts = None;
        let mut is_equation = |line: &Equality<'a>, name: &str| {
            let Some((stem, _)) = split_suffix(name, axes).filter(|(_, orders)| orders.time > 0) else { return false };
            // `nu_t = 0.1` is a constant if it is used, and nothing else suggests a field `nu`.
            let name_counts: &BTreeMap<&str, usize> = name_counts.get_or_insert_with(|| self.name_counts());
            let mut own = 1;
            line.right.for_each_term(&mut |factors| own += factors.iter().filter(|f| f.name() == Some(name)).count());
            let is_related = |other: &&str| {
                *other == stem
                    || (*other != name
                        && split_suffix(other, axes).is_some_and(|split| split.0 == stem)
                        && !assigned.contains(other))
            };
            let mut alike = name_counts.range(stem..).map(|entry| *entry.0).take_while(|other| other.starts_with(stem));
            own > 1 || name_counts[name] == own || (!assigned.contains(&stem) && alike.any(|other| is_related(&other)))
        };
        let (mut definitions, mut rest) = (Vec::new(), Vec::new());
        for line in self.equalities.iter().cloned() {
            match line.left.as_name().filter(|name| !is_equation(&line, name)) {
                Some(name) => definitions.push(Definition { name, parameters: Vec::new(), is_output: false, line }),
                None => rest.push(line),
            }
        }
        (self.definitions, self.equalities) = (definitions, rest);
    }

    /// How often each name occurs.
    pub fn name_counts(&self) -> BTreeMap<&'a str, usize> {
        let mut name_counts = BTreeMap::new();
        self.for_each_term(&mut |factors| {
            factors.iter().filter_map(Factor::name).for_each(|name| *name_counts.entry(name).or_default() += 1);
        });
        name_counts
    }

    /// Calls `visit` with the factors of every term in the text.
    pub fn for_each_term(&self, visit: &mut impl FnMut(&'a [Factor])) {
        let defining = self.definitions.iter().map(|definition| &definition.line);
        let sides = self
            .equalities
            .iter()
            .chain(&self.exact)
            .chain(&self.boundary)
            .chain(defining)
            .flat_map(|line| [line.left, line.right]);
        let ends = self.ranges.iter().flat_map(|range| range.ends.into_iter().flatten());
        for sum in sides.chain(ends).chain(self.expressions.iter().copied()) {
            sum.for_each_term(visit);
        }
    }

    /// `f(s) = ...` defines a function, unless `f` is a field or a derivative.
    pub fn take_functions(&mut self, fields: &[String], axes: &[String]) {
        let is_field = |name: &str| fields.iter().any(|field| field == name);
        let is_taken = |name: &str| {
            is_field(name)
                || split_suffix(name, axes).is_some_and(|(stem, _)| is_field(stem))
                || is_operator_name(name, axes)
        };
        for line in std::mem::take(&mut self.equalities) {
            let is_constant = |name: &str| name == "pi" || self.definitions.iter().any(|known| known.name == name);
            match function_head(line.left).filter(|(name, _)| !is_taken(name) && !is_constant(name)) {
                Some((name, parameters)) => {
                    self.definitions.push(Definition { name, parameters, is_output: false, line })
                }
                None => self.equalities.push(line),
            }
        }
    }
}

/// `a = b = c` says that each side equals the last, or the first if that is a number.
fn equalities(sides: &[Sum]) -> impl Iterator<Item = Equality<'_>> {
    let span = sides[0].span.start..sides[sides.len() - 1].span.end;
    let number_first = matches!(sides[0].as_factors(), Some([Factor { atom: Atom::Number { .. }, .. }]));
    let (right, others) = if number_first && sides.len() > 2 {
        (&sides[0], &sides[1..])
    } else {
        (&sides[sides.len() - 1], &sides[..sides.len() - 1])
    };
    others.iter().map(move |left| Equality { left, right, span: span.clone() })
}

/// The sides and the relators of each part between two `separator`s.
pub(super) fn split_at<'r, Side>(
    separator: Relator,
    mut sides: &'r [Side],
    relators: &'r [Relator],
) -> impl Iterator<Item = (&'r [Side], &'r [Relator])> {
    relators.split(move |relator| *relator == separator).map(move |relators| {
        let own;
        (own, sides) = sides.split_at(relators.len() + 1);
        (own, relators)
    })
}

/// What the brackets hold, if `sum` is nothing else.
pub(super) fn bracketed(sum: &Sum) -> Option<&[Relation]> {
    match sum.as_factors()? {
        [Factor { atom: Atom::Brackets { items, .. }, negated: false, marks, .. }] if marks.is_empty() => Some(items),
        _ => None,
    }
}

fn expressions<const N: usize>(items: &[Relation]) -> Option<[&Sum; N]> {
    items.iter().map(Relation::as_sum).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn interval(sum: &Sum) -> Option<[&Sum; 2]> {
    expressions(bracketed(sum)?)
}

/// The sides of `Eq(a, b)`.
fn sympy_equation(sum: &Sum) -> Option<[&Sum; 2]> {
    let [head, brackets] = sum.as_factors()? else { return None };
    let is_plain = head.name() == Some("Eq") && !head.negated && head.marks.is_empty() && brackets.marks.is_empty();
    expressions(brackets.as_arguments().filter(|_| is_plain)?)
}

/// `f` and `[a, b]` for `f(a, b)`.
pub(super) fn function_head(sum: &Sum) -> Option<(&str, Vec<&str>)> {
    let [head, brackets] = sum.as_factors()? else { return None };
    let parameters =
        brackets.as_arguments()?.iter().map(|item| item.as_sum()?.as_name()).collect::<Option<Vec<_>>>()?;
    let is_plain = !head.negated && head.marks.is_empty() && brackets.marks.is_empty() && !parameters.is_empty();
    is_plain.then_some((head.name()?, parameters))
}
