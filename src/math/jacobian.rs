//! Exact partial derivatives, and the linearized Crank-Nicolson equation.

use std::sync::Arc;

use burgers_symbolic::Model;
use burgers_symbolic::expr::{Expr, Symbol};
use burgers_symbolic::jacobian::{self, Entry, Step, Weight};
use burgers_symbolic::print::{self, Document, Label, LatexName, Printer};
use serde_json::{Value, json};

use super::{Notation, Outcome, result_basics, words};
use crate::{Error, Problem, Warning};

/// The derivatives of each right-hand side by the fields and their derivatives.
#[derive(Clone)]
pub struct Jacobian {
    model: Arc<Model>,
    entries: Vec<Entry>,
    /// The short name of each integral and point value, and its spelling.
    terms: Vec<[String; 2]>,
    /// The order of the central differences in the stencil rows.
    accuracy: usize,
    warnings: Vec<Warning>,
}

/// One derivative that is not zero.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JacobianEntry {
    /// The field whose equation is differentiated; empty for a bare expression.
    pub equation: String,
    /// What it is differentiated by, in the problem language: `u` or `u_x`.
    pub variable: String,
    /// The derivative.
    pub value: String,
}

impl Problem {
    /// The partial derivatives of each `F` in `u_t = F`, with fluxes expanded by the chain rule.
    ///
    /// ```
    /// use burgers::{Notation, Problem};
    ///
    /// let entries = Problem::parse("u_t + u*u_x = nu*u_xx")?.jacobian()?.entries(Notation::Text);
    /// assert_eq!((entries[1].variable.as_str(), entries[1].value.as_str()), ("u_x", "-u"));
    /// # Ok::<(), burgers::Error>(())
    /// ```
    pub fn jacobian(&self) -> Result<Jacobian, Error> {
        let mut model = self.printable_model()?;
        if jacobian::right_sides(&model).is_empty() {
            return Err(Error::refused(
                "there is no equation or expression",
                "give one, such as `u_t + u*u_x = nu*u_xx`",
            ));
        }
        let entries = jacobian::entries(&model).map_err(|diagnostic| self.refused(diagnostic))?;
        let terms = jacobian::name_terms(&mut model);
        Ok(Jacobian { model: Arc::new(model), entries, terms, accuracy: 2, warnings: self.warnings_and(&[]) })
    }
}

impl Jacobian {
    /// By equation, then by variable.
    pub fn entries(&self, notation: Notation) -> Vec<JacobianEntry> {
        let (names, printer) = (&self.model.names, Printer::new(&self.model.names, notation.inner()));
        let entry = |entry: &Entry| JacobianEntry {
            equation: entry.equation.map(|field| names.field(field).into()).unwrap_or_default(),
            variable: names.symbol(entry.variable),
            value: printer.expr(&entry.value),
        };
        self.entries.iter().map(entry).collect()
    }

    /// Writes the stencil rows for central differences of this order, rather than of order 2.
    ///
    /// # Errors
    /// Refuses any order but 2, 4, 6, 8 and 10.
    pub fn stencil_order(self, order: usize) -> Result<Self, Error> {
        if !matches!(order, 2 | 4 | 6 | 8 | 10) {
            return Err(Error::refused(
                format!("there are no central differences of order {order}"),
                "use 2, 4, 6, 8 or 10",
            ));
        }
        Ok(Self { accuracy: order, ..self })
    }

    /// The derivatives, the linearized Crank-Nicolson equations and their stencil rows, as the command prints them.
    pub fn render(&self, notation: Notation) -> String {
        self.document(notation).finish()
    }

    pub(crate) fn document(&self, notation: Notation) -> Document {
        let (model, mut document) = (&self.model, Document::new(notation.inner()));
        let (sides, printer) = (jacobian::right_sides(model), Printer::new(&model.names, notation.inner()));
        words::note_names(&mut document, model, sides.iter().map(|side| &side.1));
        self.terms.iter().for_each(|[name, term]| document.note(format!("{name} stands for {term}.")));
        for (field, rate) in &sides {
            let name = self.side_name(*field);
            document.gap();
            if let Some((field, equation)) = model.equations().find(|equation| Some(equation.0) == *field) {
                document.note(format!("{} = {}, where", words::left_side(model, field, equation), name.text));
            }
            document.formula(name.clone(), printer.expr(rate));
            for entry in self.entries.iter().filter(|entry| entry.equation == *field) {
                let by = Printer::new(&model.names, print::Notation::Latex).symbol(entry.variable);
                let text = format!("d{}/d{}", name.text, model.names.symbol(entry.variable));
                let latex = format!("\\frac{{\\partial {}}}{{\\partial {by}}}", name.latex);
                document.formula(Label { text, latex }, printer.expr(&entry.value));
            }
        }
        Step::new(model, self.accuracy).iter().for_each(|step| self.write_step(&mut document, step, notation));
        document
    }

    /// `F`, or `F1` and `F2` in a system, since `F_u` would read as a derivative.
    fn side_name(&self, field: Option<usize>) -> Label {
        let names = &self.model.names;
        let taken = |letter: &&str| {
            names.fields.iter().chain(&names.constants).chain(&names.functions).any(|name| name.starts_with(letter))
        };
        let letter = ["F", "G", "H"].into_iter().find(|letter| !taken(letter)).unwrap_or("RHS");
        Label::name(
            &field.filter(|_| names.fields.len() > 1).map_or(letter.into(), |field| format!("{letter}{}", field + 1)),
        )
    }

    fn write_step(&self, document: &mut Document, step: &Step, notation: Notation) {
        let printer = Printer::new(&step.names, notation.inner()).with_latex_names(&step.latex_names);
        let (name, spacings) =
            (|symbol: Symbol| step.names.symbol(symbol), step.steps[1..].iter().map(|h| h.text(&step.names)));
        let changes: Vec<String> = step
            .rows
            .iter()
            .map(|row| format!("{} is the change of {}", name(row.change), name(row.unknown)))
            .collect();
        document.gap();
        document.note(format!(
            "Linearized Crank-Nicolson: over a step {}, {}.",
            step.steps[0].text(&step.names),
            changes.join(", ")
        ));
        document.note("The coefficients and the right side take the old values.");
        for row in &step.rows {
            document.equation(
                Label::name(&format!("step_{}", name(row.unknown))),
                [&row.left, &row.right].map(|side| printer.expr(side)),
            );
        }
        let Some(spacings) = spacings.reduce(|a, b| format!("{a} and {b}")) else { return };
        for (number, row) in step.rows.iter().enumerate() {
            let (unknown, node) = (name(row.unknown), step.node(Default::default()));
            document.gap();
            document.note(format!(
                "Stencil row for {unknown} at an inner node {node}, with fd{} and spacing {spacings}:",
                self.accuracy
            ));
            for weight in &row.weights {
                let label = weight_label(step, weight, (step.rows.len() > 1).then_some(number + 1));
                document.formula(label, printer.expr(&weight.value));
            }
        }
        if step.reads_neighbours {
            document.gap();
            document.note(
                "A flux is differenced as written: a name that ends in _ip1 is the value at node i+1, _im1 at i-1.",
            );
        }
    }

    pub(crate) fn json(&self, notation: Notation) -> Value {
        let entry = |entry: JacobianEntry| json!({ "equation": entry.equation, "variable": entry.variable, "value": entry.value });
        let rows = Step::new(&self.model, self.accuracy).map(|step| {
            let printer = Printer::new(&step.names, notation.inner()).with_latex_names(&step.latex_names);
            let (name, formula) = (|symbol| step.names.symbol(symbol), |expr: &Expr| printer.expr(expr));
            let weight = |weight: &Weight| {
                json!({ "change": name(weight.change), "offset": weight.offset[..step.steps.len() - 1], "value": formula(&weight.value) })
            };
            let rows = step.rows.iter().map(|row| {
                let stencil: Vec<Value> = row.weights.iter().map(weight).collect();
                json!({ "unknown": name(row.unknown), "change": name(row.change), "left": formula(&row.left), "right": formula(&row.right), "stencil": stencil })
            });
            rows.collect::<Vec<_>>()
        });
        let entries: Vec<Value> = self.entries(notation).into_iter().map(entry).collect();
        let terms: Vec<Value> = self.terms.iter().map(|[name, term]| json!({ "name": name, "term": term })).collect();
        json!({ "entries": entries, "nonlocal": terms, "crank_nicolson": rows, "space": format!("fd{}", self.accuracy), "reading": words::reading(&self.model) })
    }
}

/// `row[du, i-1]`: the coefficient of that change at that node.
fn weight_label(step: &Step, weight: &Weight, row: Option<usize>) -> Label {
    let (node, row) = (step.node(weight.offset), row.map(|row| row.to_string()).unwrap_or_default());
    let change =
        Printer::new(&step.names, print::Notation::Latex).with_latex_names(&step.latex_names).symbol(weight.change);
    Label {
        text: format!("row{row}[{}, {node}]", step.names.symbol(weight.change)),
        latex: format!("{}[{change}, {node}]", LatexName::new(&format!("row{row}")).text()),
    }
}

impl Outcome for Jacobian {}

result_basics!(Jacobian);
