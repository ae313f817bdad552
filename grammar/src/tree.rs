//! The syntax tree. Sums, products and powers are flat lists, so only brackets add to its depth.

use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// `periodic x, y`. With no names it covers every coordinate.
    Periodic {
        coordinates: Vec<Name>,
        span: Span,
    },
    /// What follows `exact`.
    Exact(Relation),
    /// What follows `event name:`, or `stop when`, which has no name.
    Event(Option<Name>, Relation),
    /// What stands before `on boundary`.
    Boundary(Relation),
    /// An equation, a definition, a condition, a range or a bare expression.
    Relation(Relation),
    Table(TableStatement),
}

/// `g = table("oven.csv", column="T1")`, or `g(t) = table(...)`.
#[derive(Clone, Debug, PartialEq)]
pub struct TableStatement {
    pub name: Name,
    pub parameters: Vec<Name>,
    /// Each key, if there is one, and its value as typed but for the quotation marks.
    pub options: Vec<(Option<Name>, Name)>,
    pub span: Span,
}

/// A name in its plain spelling, subscripts included: `nu_0`, `u_xx`.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// Expressions joined by `=`, `<`, `in` and their like. There is one more side than there are relators.
#[derive(Clone, Debug, PartialEq)]
pub struct Relation {
    pub sides: Vec<Sum>,
    pub relators: Vec<Relator>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relator {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    And,
    Or,
}

/// At least one term. A term's sign is on its first factor.
#[derive(Clone, Debug, PartialEq)]
pub struct Sum {
    pub terms: Vec<Term>,
    pub span: Span,
}

/// At least one factor. `-k(x - 1)^2` has three: `k`, the bracket beside it, and the raised `2`.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub factors: Vec<Factor>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    pub joint: Joint,
    pub negated: bool,
    pub atom: Atom,
    pub marks: Vec<Mark>,
    /// The atom and its marks.
    pub span: Span,
}

/// What stands between a factor and the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    /// `*`, and the first factor of a term.
    Times,
    Over,
    /// Nothing but space: a call or an implicit product.
    Beside,
    Raised,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Atom {
    /// `digits * 10^exponent`.
    Number {
        digits: String,
        exponent: i32,
    },
    /// As [`Name::text`]. The signs `∂`, `∇`, `√`, `∫` and `∞` are the names `partial`, `nabla`, `sqrt`, `int` and
    /// `infty`.
    Name(String),
    Brackets {
        shape: Shape,
        items: Vec<Relation>,
    },
    /// `\frac{a}{b}` and `½`.
    Fraction(Sum, Sum),
    /// `|u|`.
    Bars(Sum),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Round,
    Square,
    Curly,
}

/// What follows an atom and binds tighter than a power.
#[derive(Clone, Debug, PartialEq)]
pub enum Mark {
    /// `_x`, after anything but a name.
    Subscript(String),
    /// The number of primes.
    Primes(usize),
    /// `.diff(x)` or `.dx`.
    Method { name: String, arguments: Vec<Relation> },
}

impl Relation {
    /// The expression, if this relates nothing.
    pub fn as_sum(&self) -> Option<&Sum> {
        self.relators.is_empty().then(|| &self.sides[0])
    }
}

impl Sum {
    /// The factors, if there is one term.
    pub fn as_factors(&self) -> Option<&[Factor]> {
        (self.terms.len() == 1).then(|| self.terms[0].factors.as_slice())
    }

    /// The name, if this is nothing else.
    pub fn as_name(&self) -> Option<&str> {
        match self.as_factors()? {
            [factor] if !factor.negated && factor.marks.is_empty() => factor.name(),
            _ => None,
        }
    }

    /// Calls `visit` with the factors of every term, at every depth.
    pub fn for_each_term<'a>(&'a self, visit: &mut impl FnMut(&'a [Factor])) {
        for term in &self.terms {
            visit(&term.factors);
            term.factors.iter().for_each(|factor| factor.for_each_inner_term(visit));
        }
    }
}

impl Factor {
    pub fn name(&self) -> Option<&str> {
        match &self.atom {
            Atom::Name(name) => Some(name),
            _ => None,
        }
    }

    /// What the brackets hold, if this is a bracket directly after another factor.
    pub fn as_arguments(&self) -> Option<&[Relation]> {
        match &self.atom {
            Atom::Brackets { items, .. } if self.joint == Joint::Beside => Some(items),
            _ => None,
        }
    }

    /// Calls `visit` with the factors of every term inside this factor.
    pub fn for_each_inner_term<'a>(&'a self, visit: &mut impl FnMut(&'a [Factor])) {
        let mut lists: Vec<&[Relation]> = Vec::new();
        match &self.atom {
            Atom::Number { .. } | Atom::Name(_) => {}
            Atom::Brackets { items, .. } => lists.push(items),
            Atom::Fraction(above, below) => [above, below].into_iter().for_each(|sum| sum.for_each_term(visit)),
            Atom::Bars(inner) => inner.for_each_term(visit),
        }
        for mark in &self.marks {
            if let Mark::Method { arguments, .. } = mark {
                lists.push(arguments);
            }
        }
        lists.into_iter().flatten().flat_map(|item| &item.sides).for_each(|side| side.for_each_term(visit));
    }
}
