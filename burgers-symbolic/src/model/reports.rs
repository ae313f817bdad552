//! `output`, `event` and `stop when`.

use burgers_grammar::{Joint, Name, Relation, Relator, Span};
use burgers_ir::{Operation, STOP, Trigger};

use super::Model;
use super::echo::show;
use super::errors::{Read, Reported};
use super::outline::{Definition, Outline};
use super::reader::Reader;
use crate::expr::{Expr, Symbol};

/// A quantity to report.
#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    /// With earlier outputs put in and fluxes expanded. It may hold time derivatives.
    pub value: Expr,
    pub span: Span,
}

/// `left = right`, `left > right` or `left >= right`. Neither side varies in space.
#[derive(Clone, Debug)]
pub struct Event {
    pub name: String,
    pub left: Expr,
    pub right: Expr,
    pub trigger: Trigger,
    pub span: Span,
}

impl Event {
    pub fn stops(&self) -> bool {
        self.name == STOP
    }
}

impl Outline<'_> {
    /// `output E = ...` defines `E`, unless the text gives `output` a meaning, which makes that a product.
    pub fn take_outputs(&mut self) {
        let is_own = |name: &str| name == "output" || name == "output_t";
        if self.equalities.iter().filter_map(|line| line.left.as_name()).any(is_own) {
            return;
        }
        for line in std::mem::take(&mut self.equalities) {
            let name = match line.left.as_factors() {
                Some([word, name, rest @ ..]) if word.name() == Some("output") && name.joint == Joint::Beside => {
                    let is_variable = |item: &Relation| {
                        let name = item.as_sum().and_then(|sum| sum.as_name());
                        name.is_some_and(|name| name == "t" || self.coordinates.iter().any(|axis| axis == name))
                    };
                    let only_repeats =
                        rest.iter().all(|next| next.as_arguments().is_some_and(|items| items.iter().all(is_variable)));
                    name.name().filter(|_| only_repeats && name.marks.is_empty() && !word.negated)
                }
                _ => None,
            };
            match name {
                Some(name) => self.outputs.push(Definition { name, parameters: Vec::new(), is_output: true, line }),
                None => self.equalities.push(line),
            }
        }
    }
}

impl Reader<'_> {
    pub fn read_reports(&mut self, outline: &Outline<'_>, model: &mut Model) {
        for output in &outline.outputs {
            model.outputs.extend(self.output(output));
        }
        for (name, relation) in &outline.events {
            let event = self.with_points(|reader| reader.event(*name, relation, &model.events));
            model.events.extend(event);
        }
    }

    fn output(&mut self, Definition { name, line, .. }: &Definition<'_>) -> Read<Output> {
        let defined = self.scope.defined.get_mut(*name).ok_or(Reported)?;
        defined.used = true;
        let value = defined.binding.clone().ok_or(Reported)?.value;
        Ok(Output { name: (*name).to_owned(), value: self.inner_formula(&value, &line.span)?, span: line.span.clone() })
    }

    fn event(&mut self, name: Option<&Name>, relation: &Relation, earlier: &[Event]) -> Read<Event> {
        use Relator::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
        let (name, span) = (name.map_or(STOP, |name| &name.text).to_owned(), &relation.span);
        let [relator @ (Equal | Greater | GreaterOrEqual | Less | LessOrEqual)] = relation.relators[..] else {
            let help =
                "write `event half: u(1, t) = 0.5` or `stop when maximum(u, x) > 10`; a text may have several of each";
            return self.errors.fail(span, "an event is one equation or one inequality", help);
        };
        if name != STOP && earlier.iter().any(|event| event.name == name) {
            return self.errors.fail(span, format!("there are two events called `{name}`"), "rename one");
        }
        let [left, right] =
            [0, 1].map(|side| self.sum(&relation.sides[side]).and_then(|side| self.real_formula(&side, span)));
        let (left, right) = if matches!(relator, Less | LessOrEqual) { (right?, left?) } else { (left?, right?) };
        let gap = &left - &right;
        if self.nonlocals.holds_coordinate(&gap) {
            let help = "take the fields at a point, as in `u(0.5, t)`, or in `integral`, `maximum` or `minimum`";
            return self.errors.fail(span, "this event does not say where it happens", help);
        }
        if !self.nonlocals.free_variables(&gap).contains(&Symbol::Time) {
            return self.errors.fail(span, "nothing in this event changes with time", "let it read a field, or `t`");
        }
        let trigger = match relator {
            Equal => Trigger::Zero,
            Less | Greater => Trigger::Positive,
            _ => Trigger::NonNegative,
        };
        Ok(Event { name, left, right, trigger, span: span.clone() })
    }
}

impl Model {
    /// The formulas of the outputs and the sides of the events, with their statements.
    pub fn reports(&self) -> impl Iterator<Item = (&Expr, &Span)> {
        let events = self.events.iter().flat_map(|event| [(&event.left, &event.span), (&event.right, &event.span)]);
        self.outputs.iter().map(|output| (&output.value, &output.span)).chain(events)
    }

    /// Those, and the parts of every nonlocal term that the problem holds.
    pub(crate) fn further_formulas(&self) -> impl Iterator<Item = (&Expr, &Span)> {
        let used = self.nonlocals.used_by(self.laws().chain(self.reports()).map(|(formula, _)| formula));
        let terms = used.into_iter().map(|index| &self.nonlocals[index]);
        self.reports()
            .chain(terms.flat_map(|term| term.limits.iter().chain([&term.body]).map(|part| (part, &term.span))))
    }

    pub(super) fn echo_reports(&self) -> impl Iterator<Item = String> {
        // The language cannot spell the place of an extremum, which its derivative holds.
        let outputs = self.outputs.iter().map(|output| {
            let mut terms = self.nonlocals.used_by([&output.value]).into_iter();
            match self.source.get(output.span.clone()) {
                Some(typed) if terms.any(|index| self.nonlocals[index].operation == Operation::ArgMax) => {
                    typed.to_owned()
                }
                _ => format!("output {} = {}", output.name, show(&output.value, &self.names)),
            }
        });
        outputs.chain(self.events.iter().map(|event| {
            let head = if event.stops() { "stop when".into() } else { format!("event {}:", event.name) };
            let [left, right] = [&event.left, &event.right].map(|side| show(side, &self.names));
            let relator = match event.trigger {
                Trigger::Zero => "=",
                Trigger::Positive => ">",
                Trigger::NonNegative => ">=",
            };
            format!("{head} {left} {relator} {right}")
        }))
    }
}
