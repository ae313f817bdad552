//! Initial value problems in a variable other than `t`, such as `y'' + 2/x*y' + y^5 = 0; y(0) = 1; y'(0) = 0`.
//!
//! The variable is renamed to `t` in the syntax tree, and the text is read as any other. The model keeps the typed name
//! in [`Names::time`](crate::expr::Names::time).

use std::collections::BTreeSet;

use burgers_grammar::{Atom, Diagnostic, Factor, Joint, Mark, Relation, Relator, Span, Statement, Sum};

use super::Model;
use super::outline::Outline;

/// What the variable may be called when no range names it.
const USUAL_VARIABLES: [&str; 9] = ["x", "r", "xi", "eta", "zeta", "z", "rho", "tau", "s"];

type Attempt = Result<Model, Vec<Diagnostic>>;

/// The model of a text. `read` takes statements in `t`, and the name that `t` stands for.
pub(super) fn read_in_any_variable(
    text: &str,
    statements: &[Statement],
    read: impl Fn(&[Statement], Option<&str>) -> Attempt,
) -> Attempt {
    let plain = read(statements, None);
    if !plain.as_ref().is_ok_and(|model| model.equations().next().is_some())
        && let Some(model) =
            super::integral_equations::read(statements, |primed| in_variable(text, primed, &read, read(primed, None)))
    {
        return Ok(model);
    }
    in_variable(text, statements, &read, plain)
}

/// `plain` is the reading in `t`.
fn in_variable(
    text: &str,
    statements: &[Statement],
    read: &impl Fn(&[Statement], Option<&str>) -> Attempt,
    plain: Attempt,
) -> Attempt {
    if plain.as_ref().is_ok_and(|model| model.time.is_some()) {
        return plain;
    }
    let uses = NameUses::new(statements);
    if uses.has_time() {
        return plain;
    }
    if let Some(span) = uses.infinity.clone().filter(|span| !uses.taken.contains(&text[span.clone()])) {
        let help =
            "for a series, put a constant at the start in its place, as in `f''(0) = a`; to solve, take a far end";
        return Err(vec![Diagnostic::at(span, "conditions at infinity are not supported").help(help)]);
    }
    let ranged = Outline::new(text, statements).coordinates;
    let Some(variable) = uses.variable(&ranged) else { return plain.map(|model| uses.with_usual_name(model)) };
    // `y' = dz*y` is in `t`, while `y'' + y'/r = 0` would be in `t` with a constant `r`.
    if plain.as_ref().is_ok_and(|model| is_ordinary(model) && model.names.constants.iter().all(|name| name != variable))
    {
        return plain;
    }
    let mut renamed = statements.to_vec();
    let renaming = Renaming { variable, uses: &uses };
    renamed.iter_mut().filter_map(relation_mut).for_each(|relation| renaming.relation(relation));
    match (read(&renamed, Some(variable)), plain) {
        (Ok(model), plain) if is_ordinary(&model) => {
            let data = |field: &super::Field| field.initial.iter().flatten().count();
            let is_complete = model.equations().all(|(index, equation)| data(&model.fields[index]) == equation.order);
            let has_data = model.fields.iter().any(|field| data(field) > 0);
            // With a range, what is missing may be a condition at its other end.
            let is_initial = match ranged.is_empty() {
                true => has_data || (uses.has_primes && !plain.as_ref().is_ok_and(|model| model.expression.is_some())),
                false => {
                    is_complete || (has_data && plain.is_err() && uses.has_primes) || uses.names.contains("integral")
                }
            };
            if is_initial { Ok(model) } else { plain }
        }
        (Err(own), Err(other)) if uses.has_primes && own.len() < other.len() => Err(own),
        (_, plain) => plain,
    }
}

fn is_ordinary(model: &Model) -> bool {
    model.axes.is_empty() && model.equations().any(|(_, equation)| equation.order > 0)
}

fn relation_mut(statement: &mut Statement) -> Option<&mut Relation> {
    match statement {
        Statement::Exact(relation) | Statement::Relation(relation) | Statement::Event(_, relation) => Some(relation),
        _ => None,
    }
}

fn has_primes(factor: &Factor) -> bool {
    factor.marks.iter().any(|mark| matches!(mark, Mark::Primes(_)))
}

/// `name` with `t` for `variable`, if it is a derivative by it: `y_xx`, `dx`, `dx2`, `Dxx`, `d_dx`.
fn derivative_in_time(name: &str, variable: &str) -> Option<String> {
    let run = |part: &str| {
        let count = part.len() / variable.len();
        (count > 0 && variable.repeat(count) == part).then(|| "t".repeat(count))
    };
    let differential = |part: &str| {
        let letters = part.trim_end_matches(|c: char| c.is_ascii_digit());
        Some(format!("{}{}{}", part.get(..1)?, run(letters.strip_prefix(['d', 'D'])?)?, &part[letters.len()..]))
    };
    match name.rsplit_once('_') {
        Some((stem, suffix)) => Some(format!("{stem}_{}", run(suffix).or_else(|| differential(suffix))?)),
        None => differential(name),
    }
}

/// How a text uses its names.
#[derive(Default)]
struct NameUses<'a> {
    names: BTreeSet<&'a str>,
    /// Those that stand alone before `=`, or carry a prime.
    taken: BTreeSet<&'a str>,
    /// The `r` of `y'(r)` and of `2/r*y'`.
    suggested: BTreeSet<&'a str>,
    has_primes: bool,
    /// The `inf` of `f'(inf)`.
    infinity: Option<Span>,
    /// How often `t` occurs, other than as the variable of an integral.
    times: isize,
}

impl<'a> NameUses<'a> {
    fn new(statements: &'a [Statement]) -> Self {
        let mut uses = Self::default();
        for statement in statements {
            let (Statement::Exact(relation) | Statement::Relation(relation)) = statement else { continue };
            uses.taken.extend(relation.sides[0].as_name().filter(|_| relation.relators == [Relator::Equal]));
            relation.sides.iter().for_each(|side| side.for_each_term(&mut |factors| uses.add(factors)));
        }
        uses
    }

    fn add(&mut self, factors: &'a [Factor]) {
        let is_derivative = factors.iter().any(has_primes);
        self.has_primes |= is_derivative;
        for (index, factor) in factors.iter().enumerate() {
            let arguments = factors.get(index + 1).and_then(Factor::as_arguments).unwrap_or_default();
            let lone = |item: &'a Relation| item.as_sum().and_then(Sum::as_name);
            self.names.extend(factor.name());
            self.times += isize::from(factor.name() == Some("t"));
            match (&factor.atom, arguments) {
                (Atom::Name(name), [body, dummy, ..]) if name == "integral" && lone(dummy) == Some("t") => {
                    self.times -= 1;
                    body.sides[0].for_each_term(&mut |inner| {
                        self.times -= inner.iter().filter(|factor| factor.name() == Some("t")).count() as isize;
                    });
                }
                (Atom::Name(name), _) if has_primes(factor) => {
                    self.taken.insert(name);
                    let is_far = |item: &&'a Relation| matches!(lone(item), Some("inf" | "infty" | "Infinity" | "oo"));
                    self.infinity =
                        self.infinity.take().or(arguments.iter().find(is_far).map(|item| item.span.clone()));
                    self.suggested.extend(arguments.iter().filter_map(lone));
                }
                (Atom::Name(name), _) if is_derivative && factor.joint == Joint::Over => {
                    _ = self.suggested.insert(name)
                }
                (Atom::Fraction(_, below), _) if is_derivative => self.suggested.extend(below.as_name()),
                _ => {}
            }
        }
    }

    fn differentiates_by(&self, variable: &str) -> bool {
        self.names.iter().any(|name| self.renamed(name, variable).is_some())
    }

    /// `k_x = 2` is a constant, while `y_x = y` is an equation.
    fn renamed(&self, name: &str, variable: &str) -> Option<String> {
        let has_stem = name.rsplit_once('_').is_some_and(|(stem, _)| self.names.contains(stem));
        derivative_in_time(name, variable).filter(|_| has_stem || !self.taken.contains(name))
    }

    fn has_time(&self) -> bool {
        self.times > 0 || self.differentiates_by("t")
    }

    fn variable(&self, ranged: &'a [String]) -> Option<&'a str> {
        let is_variable = |name: &&str| {
            let occurs = self.suggested.contains(name) || (*name == "x" && self.names.contains(name));
            !self.taken.contains(name) && (occurs || self.differentiates_by(name))
        };
        match ranged {
            [] => USUAL_VARIABLES.into_iter().find(is_variable),
            [only] => Some(only),
            _ => None,
        }
    }

    /// An equation of third or higher order that names no variable, such as Blasius's, is in `x` by custom.
    fn with_usual_name(&self, mut model: Model) -> Model {
        let is_high = is_ordinary(&model) && model.equations().any(|(_, equation)| equation.order > 2);
        model.names.time = (is_high && !self.names.contains("x")).then(|| "x".to_owned());
        model
    }
}

struct Renaming<'a> {
    variable: &'a str,
    uses: &'a NameUses<'a>,
}

impl Renaming<'_> {
    fn relation(&self, relation: &mut Relation) {
        relation.sides.iter_mut().for_each(|side| self.sum(side));
    }

    fn sum(&self, sum: &mut Sum) {
        for factor in sum.terms.iter_mut().flat_map(|term| &mut term.factors) {
            match &mut factor.atom {
                Atom::Name(name) => *name = self.name(name),
                Atom::Brackets { items, .. } => items.iter_mut().for_each(|item| self.relation(item)),
                Atom::Fraction(above, below) => [above, below].into_iter().for_each(|part| self.sum(part)),
                Atom::Bars(inner) => self.sum(inner),
                Atom::Number { .. } => {}
            }
            for mark in &mut factor.marks {
                match mark {
                    Mark::Subscript(suffix) => *suffix = suffix.replace(self.variable, "t"),
                    Mark::Method { arguments, .. } => arguments.iter_mut().for_each(|item| self.relation(item)),
                    Mark::Primes(_) => {}
                }
            }
        }
    }

    fn name(&self, name: &str) -> String {
        match name {
            _ if name == self.variable => "t".to_owned(),
            // The variable of an integral makes way.
            "t" => {
                (1..).map(|count| "s".repeat(count)).find(|own| !self.uses.names.contains(&**own)).unwrap_or_default()
            }
            _ => self.uses.renamed(name, self.variable).unwrap_or_else(|| name.to_owned()),
        }
    }
}
