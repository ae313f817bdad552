//! Adomian polynomials.

use std::sync::Arc;
use std::time::Instant;

use burgers_grammar::Diagnostic;
use burgers_symbolic::Model;
use burgers_symbolic::adomian::{self, MOST_TERMS, Split};
use burgers_symbolic::check::switches;
use burgers_symbolic::expr::Expr;
use burgers_symbolic::print::{Document, Label, Printer};
use serde_json::{Value, json};

use super::{Notation, Outcome, result_basics, words};
use crate::{Error, Problem, Warning};

/// The Adomian polynomials of an expression, or of each nonlinear term of a problem's equations.
#[derive(Clone)]
pub struct Adomian {
    model: Arc<Model>,
    /// By the field of the equation.
    splits: Vec<(usize, Split)>,
    terms: Vec<Polynomials>,
    warnings: Vec<Warning>,
    seconds: f64,
}

/// `A_0..A_m` of one term, exact and fully expanded, in the components `u0, u1, u0_x, ...`.
#[derive(Clone)]
pub struct Polynomials {
    model: Arc<Model>,
    term: Expr,
    polynomials: Arc<adomian::Polynomials>,
}

impl Problem {
    /// The polynomials `A_0..A_order`. For equations, they are those of each nonlinear term less its constant factor.
    ///
    /// ```
    /// use burgers::{Notation, Problem};
    ///
    /// let adomian = Problem::parse("u*u_x")?.adomian(2)?;
    /// assert_eq!(adomian.terms()[0].formulas(Notation::Text)[1], "u0*u1_x + u1*u0_x");
    /// # Ok::<(), burgers::Error>(())
    /// ```
    ///
    /// # Errors
    /// More than two million terms are refused, with the number that there would be.
    pub fn adomian(&self, order: usize) -> Result<Adomian, Error> {
        self.require_local("adomian")?;
        let (clock, model) = (Instant::now(), Arc::new(self.printable_model()?));
        let splits: Vec<_> = model.equations().map(|(field, equation)| (field, Split::new(&equation.rate))).collect();
        let of_equations = splits.iter().flat_map(|(_, split)| &split.nonlinear).map(|part| &part.term);
        let (mut terms, mut room) = (Vec::<Polynomials>::new(), MOST_TERMS);
        for term in model.expression.iter().map(|formula| &formula.value).chain(of_equations) {
            if terms.iter().all(|known| known.term != *term) {
                let polynomials = adomian::Polynomials::new(term, order, room).map_err(|diagnostic| {
                    self.refused(diagnostic).within(&format!("for {}", term.brief(&model.names)))
                })?;
                room -= polynomials.term_counts().iter().sum::<usize>();
                terms.push(Polynomials {
                    model: model.clone(),
                    term: term.clone(),
                    polynomials: Arc::new(polynomials),
                });
            }
        }
        if splits.is_empty() && terms.is_empty() {
            return Err(Error::refused("there is no expression or equation", "give one, such as `u*u_x`"));
        }
        let warnings = self.warnings_and(&terms.iter().filter_map(Polynomials::caveat).collect::<Vec<_>>());
        Ok(Adomian { model, splits, terms, warnings, seconds: clock.elapsed().as_secs_f64() })
    }
}

impl Polynomials {
    /// The term itself.
    pub fn term(&self, notation: Notation) -> String {
        Printer::new(&self.model.names, notation.inner()).expr(&self.term)
    }

    /// `A_0..A_m`.
    pub fn formulas(&self, notation: Notation) -> Vec<String> {
        self.polynomials.printed(&self.model.names, notation.inner())
    }

    /// The number of terms of each of `A_0..A_m`.
    pub fn term_counts(&self) -> Vec<usize> {
        self.polynomials.term_counts()
    }

    fn caveat(&self) -> Option<Diagnostic> {
        let term = || self.term.brief(&self.model.names);
        let (code, message) = if !self.term.holds_field() {
            (
                "adomian-no-field",
                format!("`{}` holds no field, so only A_0 is not zero; name the fields with `--fields`", term()),
            )
        } else if switches(&self.term).iter().any(Expr::holds_field) {
            (
                "adomian-not-smooth",
                format!(
                    "`{}` has a kink or a jump: its polynomials hold only while the sum stays on the side of it where component 0 is",
                    term()
                ),
            )
        } else {
            return None;
        };
        Some(Diagnostic { span: None, ..Diagnostic::warning(code, 0..0, message) })
    }
}

impl std::fmt::Debug for Polynomials {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Polynomials").field("term", &self.term.brief(&self.model.names)).finish_non_exhaustive()
    }
}

impl Adomian {
    /// One for an expression; for equations, one for each distinct nonlinear term.
    pub fn terms(&self) -> &[Polynomials] {
        &self.terms
    }

    /// All of it, as the command prints it. The polynomials of the terms are called `A`, `B`, `C` and so on.
    pub fn render(&self, notation: Notation) -> String {
        self.document(notation).finish()
    }

    pub(crate) fn document(&self, notation: Notation) -> Document {
        let (mut document, names) = (Document::new(notation.inner()), &self.model.names);
        let rates = self.model.equations().map(|(_, equation)| &equation.rate);
        words::note_names(&mut document, &self.model, rates.chain(self.terms.iter().map(|part| &part.term)));
        for ((field, equation), (_, split)) in self.model.equations().zip(&self.splits) {
            let nonlinear = Expr::sum(split.nonlinear.iter().map(|part| &part.coefficient * &part.term));
            document.gap();
            document.note(format!("{} is the sum of", words::left_side(&self.model, field, equation)));
            for (name, part) in [
                ("linear part:   ", &split.linear),
                ("nonlinear part:", &nonlinear),
                ("source:        ", &split.source),
            ] {
                document.note(format!("  {name} {}", if part.is_zero() { "none".into() } else { part.brief(names) }));
            }
        }
        for (index, part) in self.terms.iter().enumerate() {
            document.gap();
            document.note(format!("Adomian polynomials of {}:", part.term.brief(names)));
            let letter = char::from(b'A' + (index % 26) as u8).to_string().repeat(index / 26 + 1);
            for (n, formula) in part.formulas(notation).into_iter().enumerate() {
                document.formula(Label::name(&format!("{letter}{n}")), formula);
            }
        }
        document
    }

    pub(crate) fn json(&self, notation: Notation) -> Value {
        let printer = Printer::new(&self.model.names, notation.inner());
        let formula = |expr: &Expr| (expr.size() <= MOST_TERMS as u64).then(|| printer.expr(expr));
        let listed = |part: &Polynomials| json!({ "term": formula(&part.term), "polynomials": part.formulas(notation), "terms": part.term_counts() });
        let equation = |(field, split): &(usize, Split)| {
            let nonlinear = split
                .nonlinear
                .iter()
                .map(|part| json!({ "coefficient": formula(&part.coefficient), "term": formula(&part.term) }));
            let (linear, source, nonlinear) =
                (formula(&split.linear), formula(&split.source), nonlinear.collect::<Vec<_>>());
            json!({ "field": self.model.names.field(*field), "linear": linear, "source": source, "nonlinear": nonlinear })
        };
        let mut body =
            self.terms.first().map_or_else(|| json!({ "term": null, "polynomials": [], "terms": [] }), listed);
        if !self.splits.is_empty() {
            body["equations"] = self.splits.iter().map(equation).collect();
            body["nonlinear"] = self.terms.iter().map(listed).collect();
        }
        body["reading"] = words::reading(&self.model);
        body["stats"] = json!({ "seconds": self.seconds });
        body
    }
}

impl Outcome for Adomian {}

result_basics!(Adomian);
