//! From pest's pairs to the syntax tree.

use pest::Parser;
use unicode_normalization::UnicodeNormalization;

use crate::range;
use crate::spelling::push_plain;
use crate::{
    Atom, Diagnostic, Factor, Joint, MAX_DIGITS, MAX_NAME_BYTES, Mark, Name, Relation, Relator, Shape, Span, Statement,
    Sum, TableStatement, Term,
};

#[derive(pest_derive::Parser)]
#[grammar = "problem.pest"]
struct Grammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;
type Built<T> = Result<T, Diagnostic>;

/// The statements in `span`, of which there are several when commas join them.
pub(crate) fn statements(text: &str, span: Span) -> Built<Vec<Statement>> {
    let pairs = Grammar::parse(Rule::statement, &text[span.clone()])
        .map_err(|_| Diagnostic::at(span.clone(), "this statement cannot be read"))?;
    let builder = Builder { text, offset: span.start };
    let (mut statements, mut exact, mut event) = (Vec::new(), false, None);
    for pair in pairs {
        match pair.as_rule() {
            Rule::exact => exact = true,
            Rule::event | Rule::stop => {
                event = Some(pair.into_inner().next().map(|part| Name { span: builder.span(&part), text: name(part) }));
            }
            Rule::relation if event.is_some() => {
                statements.push(Statement::Event(event.take().flatten(), builder.relation(pair)?));
            }
            Rule::periodic => statements.push(builder.periodic(pair)),
            Rule::table => statements.push(Statement::Table(builder.table(pair)?)),
            Rule::relation if exact => statements.push(Statement::Exact(builder.relation(pair)?)),
            Rule::relation => statements.push(Statement::Relation(builder.relation(pair)?)),
            Rule::boundary => match statements.pop() {
                Some(Statement::Relation(relation)) => statements.push(Statement::Boundary(relation)),
                _ => return Err(builder.stray(builder.span(&pair).start)),
            },
            Rule::stray => return Err(builder.stray(builder.span(&pair).start)),
            _ => {}
        }
    }
    Ok(statements)
}

pub(crate) fn names(text: &str) -> Vec<String> {
    Grammar::parse(Rule::names, text).into_iter().flatten().map(name).collect()
}

pub(crate) fn lone_name(text: &str) -> Option<String> {
    Grammar::parse(Rule::lone_name, text).ok()?.next().map(name)
}

pub(crate) fn is_blank(text: &str) -> bool {
    match text.trim_start().bytes().next() {
        None => true,
        Some(first) => !first.is_ascii_alphanumeric() && Grammar::parse(Rule::nothing, text).is_ok(),
    }
}

pub(crate) fn starts_with_operator(text: &str) -> bool {
    Grammar::parse(Rule::leader, text).is_ok()
}

/// Whether `typed` begins with a raised character, such as `²` or `⁻`.
pub fn is_superscript(typed: &str) -> bool {
    !typed.starts_with(|c: char| c.is_ascii()) && Grammar::parse(Rule::superscript, typed).is_ok()
}

fn plain(typed: &str) -> String {
    let mut plain = String::new();
    push_plain(typed, &mut plain);
    plain
}

fn name(pair: Pair<'_>) -> String {
    let mut name = String::new();
    for part in pair.into_inner() {
        name.extend((part.as_rule() == Rule::subscript).then_some('_'));
        push_plain(part.as_str(), &mut name);
    }
    name
}

fn integer(digits: &str) -> Atom {
    Atom::Number { digits: digits.to_owned(), exponent: 0 }
}

pub(crate) fn lone(atom: Atom, span: Span) -> Sum {
    let factor = Factor { joint: Joint::Times, negated: false, atom, marks: Vec::new(), span: span.clone() };
    Sum { terms: vec![Term { factors: vec![factor] }], span }
}

struct Builder<'a> {
    text: &'a str,
    offset: usize,
}

impl Builder<'_> {
    fn span(&self, pair: &Pair<'_>) -> Span {
        let start = self.offset + pair.as_span().start();
        start..start + pair.as_str().trim_end().len()
    }

    fn periodic(&self, pair: Pair<'_>) -> Statement {
        let span = self.span(&pair);
        let names = pair.into_inner().filter(|part| part.as_rule() == Rule::name);
        Statement::Periodic {
            coordinates: names.map(|part| Name { span: self.span(&part), text: name(part) }).collect(),
            span,
        }
    }

    fn table(&self, pair: Pair<'_>) -> Built<TableStatement> {
        let (span, mut names, mut options) = (self.span(&pair), Vec::new(), Vec::new());
        let (mut key, mut is_option) = (None, false);
        for part in pair.into_inner().flatten() {
            let span = self.span(&part);
            match part.as_rule() {
                Rule::options => is_option = true,
                Rule::name if is_option => key = Some(Name { span, text: name(part) }),
                Rule::name => names.push(Name { span, text: name(part) }),
                Rule::word => options.push((key.take(), Name { span, text: part.as_str().to_owned() })),
                Rule::quoted => {
                    let mut inside = part.as_str().chars();
                    let _marks = (inside.next(), inside.next_back());
                    options.push((key.take(), Name { span, text: inside.collect() }));
                }
                Rule::stray => return Err(self.stray(span.start)),
                _ => {}
            }
        }
        Ok(TableStatement { name: names.remove(0), parameters: names, options, span })
    }

    fn relation(&self, pair: Pair<'_>) -> Built<Relation> {
        let mut relation = Relation { sides: Vec::new(), relators: Vec::new(), span: self.span(&pair) };
        let mut lower_end = None;
        for part in pair.into_inner() {
            relation.relators.push(match part.as_rule() {
                Rule::equal => Relator::Equal,
                Rule::less => Relator::Less,
                Rule::less_or_equal => Relator::LessOrEqual,
                Rule::greater => Relator::Greater,
                Rule::greater_or_equal => Relator::GreaterOrEqual,
                Rule::within => Relator::In,
                Rule::and => Relator::And,
                Rule::or => Relator::Or,
                Rule::through => {
                    lower_end = relation.sides.pop();
                    continue;
                }
                _ => {
                    let side = self.sum(part)?;
                    relation.sides.push(match lower_end.take() {
                        Some(lower) => range::between(lower, side),
                        None if relation.relators.last() == Some(&Relator::In) => range::normalized(side, self.text),
                        None => side,
                    });
                    continue;
                }
            });
        }
        Ok(relation)
    }

    fn sum(&self, pair: Pair<'_>) -> Built<Sum> {
        let span = self.span(&pair);
        let (mut terms, mut negated) = (Vec::new(), false);
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::minus => negated = true,
                _ => terms.push(self.term(part, std::mem::take(&mut negated))?),
            }
        }
        Ok(Sum { terms, span })
    }

    fn term(&self, pair: Pair<'_>, mut negated: bool) -> Built<Term> {
        let mut factors: Vec<Factor> = Vec::new();
        let mut joint = Joint::Times;
        for part in pair.into_inner() {
            let span = self.span(&part);
            match (part.as_rule(), factors.last_mut()) {
                (Rule::minus, _) => negated = !negated,
                (Rule::times, _) => joint = Joint::Times,
                (Rule::over, _) => joint = Joint::Over,
                (Rule::raised, _) => joint = Joint::Raised,
                (Rule::subscript | Rule::primes | Rule::method, Some(last)) => {
                    last.marks.push(self.mark(part)?);
                    last.span.end = span.end;
                }
                (Rule::superscript, Some(last)) if is_superscript(&self.text[last.span.clone()]) => {
                    let error =
                        Diagnostic::at(last.span.start..span.end, "a raised exponent can be one number or one letter");
                    return Err(error.help("write it in brackets, as in `e^(-2*x)`"));
                }
                (Rule::vulgar, Some(Factor { atom: Atom::Number { .. }, span: whole, .. }))
                    if joint == Joint::Beside =>
                {
                    return Err(Diagnostic::at(whole.start..span.end, "a mixed number is ambiguous")
                        .help("put `+` or `*` before the fraction"));
                }
                (rule, _) => {
                    if rule == Rule::superscript {
                        (joint, negated) = (Joint::Raised, part.as_str().starts_with('⁻'));
                    }
                    factors.push(Factor { joint, negated, atom: self.atom(part)?, marks: Vec::new(), span });
                    (joint, negated) = (Joint::Beside, false);
                }
            }
        }
        Ok(Term { factors })
    }

    fn atom(&self, pair: Pair<'_>) -> Built<Atom> {
        let (span, typed) = (self.span(&pair), pair.as_str());
        match pair.as_rule() {
            Rule::number | Rule::digit => number(typed, span),
            Rule::name if typed.len() > MAX_NAME_BYTES => {
                Err(Diagnostic::at(span, format!("this name is longer than the limit of {MAX_NAME_BYTES} bytes")))
            }
            Rule::name => Ok(Atom::Name(name(pair))),
            Rule::initial => Ok(Atom::Name(plain(typed))),
            Rule::superscript => match plain(typed) {
                digits if digits.starts_with(|c: char| c.is_ascii_digit()) => number(&digits, span),
                letter => Ok(Atom::Name(letter)),
            },
            Rule::brackets => self.brackets(pair).map(|(shape, items)| Atom::Brackets { shape, items }),
            Rule::fraction => {
                let mut parts = pair.into_inner().map(|part| self.fraction_part(part));
                let mut next = || parts.next().unwrap_or_else(|| Err(self.missing(span.end)));
                Ok(Atom::Fraction(next()?, next()?))
            }
            Rule::vulgar => {
                let digits: String = typed.nfkc().collect();
                let (above, below) = digits.split_once('⁄').ok_or_else(|| self.stray(span.start))?;
                Ok(Atom::Fraction(lone(integer(above), span.clone()), lone(integer(below), span)))
            }
            Rule::bars => self.bars(pair),
            _ => Err(self.missing(span.start)),
        }
    }

    fn bars(&self, pair: Pair<'_>) -> Built<Atom> {
        let span = self.span(&pair);
        let mut parts = pair.into_inner();
        match (parts.next(), parts.next()) {
            (Some(inner), None) => self.sum(inner).map(Atom::Bars),
            _ => Err(Diagnostic::at(span, "this `|` is never closed")
                .help("write `|u|` or `abs(u)` for a magnitude, and `u(0, t)` for a value at a wall")),
        }
    }

    fn fraction_part(&self, pair: Pair<'_>) -> Built<Sum> {
        let span = self.span(&pair);
        match self.atom(pair)? {
            Atom::Brackets { mut items, .. } if items.len() == 1 && items[0].relators.is_empty() => {
                Ok(items.remove(0).sides.remove(0))
            }
            atom => Ok(lone(atom, span)),
        }
    }

    fn brackets(&self, pair: Pair<'_>) -> Built<(Shape, Vec<Relation>)> {
        let (mut shape, mut items) = (Shape::Round, Vec::new());
        for part in pair.into_inner() {
            let own = match part.as_str() {
                "(" | ")" | "\\{" | "\\}" => Shape::Round,
                "[" | "]" => Shape::Square,
                _ => Shape::Curly,
            };
            match part.as_rule() {
                Rule::opening => shape = own,
                Rule::relation => items.push(self.relation(part)?),
                // A range may be half open: `(0, 1]`.
                Rule::closing if own == shape || (items.len() == 2 && ![own, shape].contains(&Shape::Curly)) => {}
                Rule::closing => {
                    let message = format!("this `{}` closes a bracket of another shape", part.as_str());
                    return Err(Diagnostic::at(self.span(&part), message).help("make the two brackets match"));
                }
                _ => return Err(self.stray(self.span(&part).start)),
            }
        }
        Ok((shape, items))
    }

    fn mark(&self, pair: Pair<'_>) -> Built<Mark> {
        Ok(match pair.as_rule() {
            Rule::subscript => Mark::Subscript(plain(pair.as_str())),
            Rule::primes => Mark::Primes(pair.as_str().nfkc().count()),
            _ => {
                let mut parts = pair.into_inner();
                let name = parts.next().map_or_else(String::new, |name| name.as_str().to_owned());
                let arguments = parts.next().map(|brackets| self.brackets(brackets)).transpose()?;
                Mark::Method { name, arguments: arguments.map_or_else(Vec::new, |(_, items)| items) }
            }
        })
    }

    /// An operand should begin at `at`.
    fn missing(&self, at: usize) -> Diagnostic {
        let before = self.text[self.offset..at].trim_end();
        let next = self.text[at..].chars().next().filter(|c| !"\n\r;#".contains(*c));
        if before.ends_with('/') && next == Some('/') {
            return Diagnostic::at(at - 1..at + 1, "unexpected `//`").help("a comment starts with `#`");
        }
        match (before.char_indices().next_back(), next) {
            (_, Some(next)) if !"=,)]}*/^<>".contains(next) => self.stray(at),
            (Some((start, last)), _) => {
                let span = self.offset + start..self.offset + before.len();
                Diagnostic::at(span, format!("something is missing after `{}`", last.escape_debug()))
                    .help("a number, a name or a bracket must follow")
            }
            (None, _) => Diagnostic::at(at..at + next.map_or(0, char::len_utf8), "a statement cannot begin here")
                .help("to continue the line before, remove the `;` that ends it"),
        }
    }

    fn stray(&self, at: usize) -> Diagnostic {
        let found = self.text[at..].chars().next().unwrap_or(' ');
        let help = match found {
            _ if self.text[self.offset..at].trim_start().starts_with("periodic") => {
                "write `periodic x` as a statement of its own, and the range as another: `x in [0, 1]`"
            }
            _ if self.text[self.offset..at].replace(' ', "").contains("table(") => {
                "a table is a statement of its own, `g = table(\"data.csv\", column=\"T\")`, and is then read as `g(t)`"
            }
            '%' => "a comment starts with `#`",
            ':' => "statements carry no labels, and a range is written `x in [0, 1]`",
            '_' => "a subscript is made of letters and digits, as in `u_x`, `u_{xx}` and `(u^2)_x`",
            '!' | '≠' => "the comparisons are `<`, `<=`, `>` and `>=`, and a factorial is `Gamma(n + 1)`",
            '"' | '\'' | '“' | '”' | '‘' | '’' | '`' => "remove the quotation marks",
            '&' => "`&` joins two comparisons, as `and` does",
            '?' => "a choice is written `if(x < 0.5, a, b)`",
            '.' => "a product is written with `*`, and a range as `x in [0, 1]`",
            '\0' | '\u{fffd}' => "this does not look like text; save the file as UTF-8",
            _ => "expressions are made of numbers, names, brackets and `+ - * / ^`",
        };
        let shown = if found.is_ascii_graphic() { found.to_string() } else { found.escape_debug().to_string() };
        Diagnostic::at(at..at + found.len_utf8(), format!("unexpected `{shown}`")).help(help)
    }
}

fn number(typed: &str, span: Span) -> Built<Atom> {
    let (mantissa, power) = typed.split_once(['e', 'E']).unwrap_or((typed, "0"));
    let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let power = power.replace(['−', '–'], "-").parse::<i32>().ok();
    match power.filter(|power| power.unsigned_abs() as usize <= MAX_DIGITS) {
        Some(power) if whole.len() + decimals.len() <= MAX_DIGITS => {
            Ok(Atom::Number { digits: [whole, decimals].concat(), exponent: power - decimals.len() as i32 })
        }
        _ => Err(Diagnostic::at(span, format!("this number is beyond the limit of {MAX_DIGITS} digits"))
            .help("numbers are computed with 16 digits, between 1e-308 and 1e308")),
    }
}
