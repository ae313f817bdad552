//! Complex fields, in a text that defines `i = sqrt(-1)`.
//!
//! A complex `psi` is read as `psi_re + i*psi_im`, and each statement is then split in two. Every field starts out
//! real. When a statement gives one an imaginary part, the text is read again with that field complex.

mod parts;
mod statements;

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, Factor, Span};

use self::parts::{Parts, Projection, Splitter, holds_parameter, is_complex, unit};
use super::budget::MAX_FIELDS;
use super::definitions::Override;
use super::equations::{evolves, jets};
use super::errors::Read;
use super::outline::Definition;
use super::reader::Reader;
use super::scope::{Binding, Defined, Mode, Scope};
use super::terms::Cursor;
use super::{Model, Role};
use crate::expr::{Expr, Orders, Symbol, vanishes};

const SUFFIXES: [&str; 2] = ["_re", "_im"];

/// In bytes. No spelling of `sqrt(-1)` is longer.
const LONGEST_UNIT: usize = 24;

#[derive(Default)]
pub(super) struct Complex {
    /// Whether the text defines the imaginary unit.
    has_unit: bool,
    /// The fields that this reading takes as complex, and those that it has found to be.
    fields: BTreeSet<String>,
    found: BTreeSet<String>,
}

impl Complex {
    /// The typed field that a real one belongs to.
    pub fn typed_field<'a>(&self, name: &'a str) -> &'a str {
        let mut stems = SUFFIXES.iter().filter_map(|suffix| name.strip_suffix(suffix));
        stems.find(|stem| self.fields.contains(*stem)).unwrap_or(name)
    }
}

impl Scope {
    /// Replaces each of these fields by its parts. Returns the typed name of every real field.
    pub fn split_fields(&mut self, complex: &BTreeSet<String>) -> Vec<String> {
        let suffixes = |name: &String| if complex.contains(name) { &SUFFIXES[..] } else { &[""] };
        let each = self
            .names
            .fields
            .iter()
            .flat_map(|name| suffixes(name).iter().map(move |suffix| (name.clone(), format!("{name}{suffix}"))));
        let typed;
        (typed, self.names.fields) = each.unzip();
        self.complex.fields = complex.clone();
        typed
    }

    /// Whether `value` is a derivative of a complex field.
    pub fn is_complex_field(&self, value: &Expr) -> bool {
        self.complex.has_unit
            && jets(value).next().is_some_and(|(first, orders)| *value == Parts::of_fields(first, orders).joined())
    }

    /// A derivative of the complex field with this name.
    pub fn complex_field(&self, name: &str, orders: Orders) -> Option<Expr> {
        let first = self.complex.fields.contains(name).then(|| self.field(&format!("{name}{}", SUFFIXES[0])))??;
        Some(Parts::of_fields(first, orders).joined())
    }
}

impl<'a> Reader<'a> {
    pub fn find_unit(&mut self, definitions: &[Definition<'_>]) {
        let is_unit = |definition: &Definition<'_>| {
            let (right, scope) = (definition.line.right, || Scope::new(Mode::Inference, Vec::new(), Vec::new()));
            right.span.len() <= LONGEST_UNIT
                && self.typed(&right.span).contains(['-', '−'])
                && Reader::new(self.text, scope()).sum(right).is_ok_and(|value| value == unit())
        };
        self.scope.complex.has_unit = definitions.iter().any(is_unit);
    }

    pub fn is_complex(&self, value: &Expr) -> bool {
        self.scope.complex.has_unit && is_complex(value)
    }

    /// Whether `value` is complex, and its parts are known already.
    pub fn can_split(&self, value: &Expr) -> bool {
        self.scope.mode != Mode::Inference && self.is_complex(value) && !holds_parameter(value)
    }

    fn parts(&mut self, value: &Expr, span: &Span) -> Read<Parts> {
        self.charge(span, |budget| budget.pass_over(value))?;
        let Parts { re, im } = match Splitter::default().split(value) {
            Ok(parts) => parts,
            Err(fault) => {
                let help = "apply it to `re`, `im` or `abs` of the value; `exp`, `log`, powers, and the circular and \
                            hyperbolic functions take complex values";
                return self.errors.fail(span, format!("a complex value stands in {fault} here"), help);
            }
        };
        self.charge(span, |budget| budget.admit(&re).and(budget.admit(&im)))?;
        Ok(Parts { re, im: if vanishes(&im) { Expr::zero() } else { im } })
    }

    /// A linear operation on a complex value.
    pub fn on_parts(
        &mut self,
        value: &Expr,
        span: &Span,
        mut operate: impl FnMut(&mut Self, Expr) -> Read<Expr>,
    ) -> Read<Expr> {
        let Parts { re, im } = self.parts(value, span)?;
        let mut of = |part: Expr| if part.is_zero() { Ok(part) } else { operate(self, part) };
        Ok(Parts { re: of(re)?, im: of(im)? }.joined())
    }

    /// A complex constant in its parts, each of which has to be finite.
    pub fn finite_parts(&mut self, value: Expr, span: &Span) -> Read<Expr> {
        self.on_parts(&value, span, |reader, part| reader.finite(part, span))
    }

    /// A value that has to be real.
    pub fn real(&mut self, value: Expr, span: &Span) -> Read<Expr> {
        match self.can_split(&value).then(|| self.parts(&value, span)).transpose()? {
            None => Ok(value),
            Some(Parts { re, im }) if im.is_zero() => Ok(re),
            Some(_) => self.errors.fail(span, "this is complex, but has to be real", "take its `re`, `im` or `abs`"),
        }
    }

    /// The same, with its fluxes expanded.
    pub fn real_formula(&mut self, value: &Expr, span: &Span) -> Read<Expr> {
        self.real(value.clone(), span).and_then(|value| self.inner_formula(&value, span))
    }

    /// The call, if the undefined `name` is `re`, `im`, `conj` or `arg`. `head` has been taken from the cursor.
    pub fn projection(&mut self, name: &str, head: &Factor, cursor: &mut Cursor<'_>) -> Read<Option<Expr>> {
        let projection = Projection::named(name).filter(|_| self.scope.complex.has_unit && head.marks.is_empty());
        let (Some(projection), Some((brackets, [item]))) = (projection, cursor.arguments()) else { return Ok(None) };
        cursor.skip(1);
        let mut value = self.argument(item)?;
        if self.scope.mode != Mode::Inference {
            value = projection.of(value);
        }
        if self.can_split(&value) {
            value = self.parts(&value, &(head.span.start..cursor.end))?.joined();
        }
        self.marked(value, brackets).map(Some)
    }

    /// Makes the parts of a complex number `c` constants, `c_re` and `c_im`, which can be set and fitted.
    pub fn with_named_parts(
        &mut self,
        binding: Binding,
        definition: &Definition<'_>,
        set: &impl Fn(&str) -> Option<&'a Override<'a>>,
    ) -> Read<Binding> {
        let (value, span) = (&binding.value, &definition.line.span);
        let names = SUFFIXES.map(|suffix| format!("{}{suffix}", definition.name));
        if !self.can_split(value)
            || *value == unit()
            || definition.is_output
            || !binding.parameters.is_empty()
            || value.symbols().iter().any(|symbol| *symbol != Symbol::Pi)
            || names.iter().any(|name| self.scope.defines(name))
        {
            return Ok(binding);
        }
        let mut parts = self.parts(value, span)?.both();
        for (part, name) in parts.iter_mut().zip(names) {
            let own = match set(&name) {
                Some(given) => self.overridden(given, span)?,
                None if part.is_zero() => continue,
                None => self.constant(&name, part.clone(), span)?,
            };
            *part = own.value.clone();
            self.scope.defined.insert(name, Defined { binding: Some(own), span: span.clone(), used: true });
        }
        let [re, im] = parts;
        Ok(Binding::of(Parts { re, im }.joined()))
    }

    /// The complex fields, if the text has more than this reading took.
    pub fn more_complex_fields(&mut self, model: &Model) -> Option<BTreeSet<String>> {
        let Complex { has_unit, fields, found } = &mut self.scope.complex;
        // With nothing else complex, the unit is there for data that will come from outside the text.
        if *has_unit && fields.is_empty() && found.is_empty() && !model.bare && self.errors.list.is_empty() {
            let lacks_data = |own: &super::Field| own.initial[0].is_none() && own.exact.is_none();
            let named = self.scope.names.fields.iter().zip(&model.fields);
            found
                .extend(named.filter(|(_, own)| model.time.is_some() && lacks_data(own)).map(|(name, _)| name.clone()));
        }
        let parts = |name: &String| SUFFIXES.map(|suffix| format!("{name}{suffix}"));
        let is_taken = |part: &String| self.scope.defined.contains_key(part) || self.scope.names.fields.contains(part);
        if let Some(part) = found.iter().flat_map(parts).find(is_taken) {
            let error = Diagnostic::error(format!("`{part}` is the name of a part of a complex field"));
            self.errors.list = vec![error.help("give the text's own another name")];
            return None;
        }
        if self.scope.names.fields.len() + found.len() > MAX_FIELDS {
            let message =
                format!("with two for each complex one, there are more fields than the limit of {MAX_FIELDS}");
            self.errors.list = vec![Diagnostic::error(message)];
            return None;
        }
        (!found.is_subset(fields)).then(|| &*fields | &*found)
    }
}

impl Model {
    /// In a bare text an undefined `i` is a real constant, which is seldom what was meant.
    pub(super) fn undefined_unit(&self) -> Option<Diagnostic> {
        let terms = || self.equations().flat_map(|(_, own)| [own.left.terms(), own.right.terms()].concat());
        let leads = |index: usize| terms().any(|term| evolves(&term) && term.contains(Symbol::Constant(index)));
        let (_, constant) = self.constants.iter().enumerate().find(|(index, own)| {
            own.role == Role::Free && (own.name == "i" || (["I", "j"].contains(&own.name.as_str()) && leads(*index)))
        })?;
        let name = &constant.name;
        let message = format!("`{name}` is not defined, so it is a real constant here, and not the imaginary unit");
        Some(
            Diagnostic::warning("undefined-i", constant.span.clone(), message)
                .help(format!("for complex fields add `{name} = sqrt(-1)`")),
        )
    }
}
