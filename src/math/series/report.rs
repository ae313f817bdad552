//! A series as a page, a table and JSON.

use burgers_symbolic::components;
use burgers_symbolic::expr::Expr;
use burgers_symbolic::print::{Document, Label, Printer};
use burgers_symbolic::series::{Components, Evidence};
use serde_json::{Value, json};

use super::reference::Origin;
use super::{Formulas, Series, SeriesProbe};
use crate::math::words;
use crate::table::{Cell, Table};
use crate::{Notation, TableFormat, number};

impl Series {
    /// The partial sums at the probes, beside the exact or the computed solution, with their errors.
    pub fn table(&self, format: TableFormat) -> String {
        let (layout, names) = (&self.series.layout, &self.model.names);
        let is_resummed = self.request.pade.is_some();
        let origin = self.comparison.as_ref().map(|own| own.origin);
        let origin = origin.or(self.probes.iter().any(|probe| probe.exact.is_some()).then_some(Origin::Exact));
        // Beside a Padé approximant, one sum needs no error of its own.
        let measured = if is_resummed && self.sums.len() == 1 { &[][..] } else { &self.sums };
        let titled =
            |word: &str, order: &usize| if self.sums.len() > 1 { format!("{word} {order}") } else { word.to_owned() };
        let mut header = vec!["field".to_owned()];
        header.extend(layout.coordinates.iter().map(|&variable| names.variable(variable).to_owned()));
        header.extend(layout.has_time.then(|| "t".to_owned()));
        header.extend(self.sums.iter().map(|order| titled("sum", order)).chain(is_resummed.then(|| "Padé".to_owned())));
        if let Some(origin) = origin {
            header.push(origin.title().to_owned());
            header.extend(measured.iter().map(|order| titled("error", order)));
            header.extend(is_resummed.then(|| if measured.is_empty() { "error" } else { "error Padé" }.to_owned()));
        }
        let mut table = Table::new(header);
        for probe in &self.probes {
            let values = |orders: &[usize]| -> Vec<f64> {
                orders
                    .iter()
                    .map(|&order| probe.partial_sums[order])
                    .chain(is_resummed.then_some(probe.value))
                    .collect()
            };
            let mut row = vec![Cell::text(&probe.field)];
            row.extend(probe.at.iter().chain(layout.has_time.then_some(&probe.t)).map(|&x| Cell::Label(x)));
            row.extend(values(&self.sums).into_iter().map(Cell::Value));
            if let Some(origin) = origin {
                let truth = probe.reference.or(probe.exact);
                row.push(truth.map_or(Cell::Empty, |truth| match origin {
                    Origin::Computed(error) if error > 1e-9 * truth.abs() => Cell::Within(truth, error),
                    _ => Cell::Value(truth),
                }));
                let error = |value: f64| truth.map_or(Cell::Empty, |truth| Cell::Size((value - truth).abs()));
                row.extend(values(measured).into_iter().map(error));
            }
            table.rows.push(row);
        }
        table.render(format)
    }

    pub(crate) fn document(&self, notation: Notation) -> Document {
        let mut document = Document::new(notation.inner());
        let names = self.printed_names();
        let displayed =
            |formula: &Expr| Printer::new(&names, notation.inner()).displayed(&self.written(formula, notation));

        words::note_names(&mut document, &self.model, self.series.components.iter().flatten());
        self.note_method(&mut document);
        let separator = components::separator(&self.model.names);
        for own in self.shown_formulas() {
            document.gap();
            for (n, component) in own.components.iter().enumerate() {
                document.formula(Label::name(&format!("{}{separator}{n}", own.name)), displayed(component));
            }
        }
        self.add_approximants(&mut document, displayed);
        self.add_closed_form(&mut document, displayed);
        if self.request.assess {
            document.gap();
            self.note_trust(&mut document);
        }
        if !self.probes.is_empty() {
            document.gap();
            document.table(self.table(TableFormat::Text), self.typeset_table());
        }
        document
    }

    /// Three sums with their errors just fit the page in the smaller size.
    pub(crate) fn typeset_table(&self) -> String {
        let size = if self.sums.len() > 2 { "scriptsize" } else { "footnotesize" };
        let tabular = self.table(TableFormat::Latex);
        format!("{{\\centering\\{size}\\setlength{{\\tabcolsep}}{{2pt}}\n{tabular}\\par}}")
    }

    /// A complex field is shown whole, in place of its parts.
    fn shown_formulas(&self) -> impl Iterator<Item = Formulas<'_>> {
        self.all_formulas().filter(|formulas| !formulas.is_part)
    }

    fn add_approximants(&self, document: &mut Document, displayed: impl Fn(&Expr) -> String) {
        let Some([above, below]) = self.request.pade else { return };
        for (field, approximant) in self.fields().iter().zip(&self.series.approximants) {
            document.gap();
            let end = if approximant.is_some() { ":" } else { " is too long to show." };
            document.note(format!("The [{above}/{below}] Padé approximant{end}"));
            if let Some(approximant) = approximant {
                document.formula(Label::name(&format!("{field}_pade")), displayed(approximant));
            }
        }
    }

    fn add_closed_form(&self, document: &mut Document, displayed: impl Fn(&Expr) -> String) {
        let Some(closed) = &self.series.closed else { return };
        document.gap();
        document.note(match closed.evidence {
            Evidence::EndsWith(last) => {
                format!("The components end with number {last}, and their sum is proved to be a solution:")
            }
            Evidence::NoiseTerms => {
                "Without the noise terms that the second component cancels, the first is proved to be a solution:"
                    .into()
            }
            Evidence::KnownSeries => "The components sum to a closed form, which is proved to be a solution:".into(),
        });
        for (field, formula) in self.shown_formulas().filter_map(|shown| Some((shown.name, shown.closed?))) {
            document.formula(Label::name(field), displayed(formula));
        }
    }

    pub(crate) fn variable(&self) -> &str {
        self.model.names.variable(self.series.along.0)
    }

    fn note_method(&self, document: &mut Document) {
        let (names, t) = (&self.model.names, self.variable());
        document.note(match self.series.kind {
            Components::Taylor => format!("Taylor components: each is a term of the power series in {}.", self.series.variable.brief(names)),
            _ if !self.request.first.is_empty() => "Modified decomposition: the first component is chosen, and the rest of the data joins the second.".to_owned(),
            _ if self.series.has_two_ends => format!("Duan and Rach's components in {t}: the first meets the conditions, and the others meet them with zero data."),
            Components::Classical => "Classical components: the first holds the initial data and the integrated source.".to_owned(),
            Components::Expanded => "Classical components: the first holds the initial data.".to_owned(),
        });
        if self.series.kind == Components::Expanded {
            document.note(format!("The functions of {t} are expanded, and their terms in {t}^n enter at level n."));
        }
        for operator in &self.series.singular {
            document.note(format!("The singular operator {} is inverted whole.", operator.brief(names)));
        }
        if !self.request.symbolic && self.model.constants().iter().any(|constant| constant.value.is_finite()) {
            document.note("The constants have their values put in; --symbolic keeps their names.");
        }
    }

    fn note_trust(&self, document: &mut Document) {
        let (trust, t, two_digits) = (&self.series.trust, self.variable(), |value| number::rounded(value, 2));
        match (self.radius(), trust.ratio) {
            (_, Some(0.0)) => {}
            (_, Some(ratio)) => document.note(format!("Each component is about {} times the one before.", two_digits(ratio))),
            (None, _) if self.series.ends.is_some() => document.note("The rate of convergence could not be estimated."),
            (None, _) => document.note("The radius of convergence could not be estimated."),
            (Some(f64::INFINITY), _) => document.note("The components show no limit to the radius of convergence."),
            (Some(radius), _) if trust.asymptotic => document.note(format!(
                "The radius of convergence in {t} is at most about {}. It falls with the order, so the series is probably only asymptotic.",
                two_digits(radius)
            )),
            (Some(radius), _) if trust.provisional => document.note(format!(
                "The first components put the radius of convergence in {t} at about {}. But the equation is of higher order in space than in {t}, so that is likely to fall with the order, and the series to be only asymptotic.",
                two_digits(radius)
            )),
            (Some(radius), _) => document.note(format!("The radius of convergence in {t} is about {}.", two_digits(radius))),
        }
        if let Some(size) = trust.first_omitted.filter(|&size| size > 0.0) {
            let opening = trust.horizon.map_or("The".to_owned(), |at| format!("At {t} = {}, the", number::short(at)));
            document.note(format!("{opening} first component left out reaches {}.", two_digits(size)));
        }
        let Some((comparison, words)) = self.comparison.as_ref().zip(self.comparison_in_words()) else { return };
        match comparison.origin {
            Origin::Computed(error) => {
                document.note(format!("The {words}; that solution is good to {}.", two_digits(error)))
            }
            _ if comparison.difference > 0.0 => document.note(format!("The {words}.")),
            _ => {}
        }
    }

    pub(crate) fn json(&self, notation: Notation) -> Value {
        let by_field = |value: &dyn Fn(usize) -> Value| {
            Value::Object(self.fields().iter().cloned().zip((0..).map(value)).collect())
        };
        let of_each = |value: &dyn Fn(&Formulas<'_>) -> Value| {
            Value::Object(self.all_formulas().map(|own| (own.name.to_owned(), value(&own))).collect())
        };
        let one =
            |formula: Option<&Expr>| json!(formula.map(|own| self.printed(std::slice::from_ref(own), notation).pop()));
        let probe = |probe: &SeriesProbe| {
            let SeriesProbe { field, at, t, value, sum, exact, reference, partial_sums } = probe;
            let error = reference.or(*exact).map(|truth| (value - truth).abs());
            json!({
                "field": field, "at": at, "t": t, "value": value, "sum": sum, "partial_sums": partial_sums,
                "exact": exact, "reference": reference, "error": error,
            })
        };
        let reference = self.comparison.as_ref().map(|own| match own.origin {
            Origin::Exact => json!({ "kind": "exact", "difference": own.difference }),
            Origin::ClosedForm => json!({ "kind": "closed_form", "difference": own.difference }),
            Origin::Computed(error) => {
                json!({ "kind": "computed", "difference": own.difference, "error_estimate": error })
            }
        });
        json!({
            "kind": self.series.kind.name(),
            "along": self.variable(),
            "components": of_each(&|own| json!(self.printed(own.components, notation))),
            "pade": self.request.pade.map(|_| by_field(&|field| one(self.series.approximants[field].as_ref()))),
            "closed_form": self.series.closed.as_ref().map(|_| of_each(&|own| one(own.closed))),
            "probes": self.probes.iter().map(probe).collect::<Vec<_>>(),
            "radius": self.radius(),
            "reference": reference,
            "stats": { "seconds": self.seconds },
        })
    }
}
