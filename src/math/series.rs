//! The components of the decomposition in closed form.

use std::sync::Arc;

use burgers_symbolic::expr::Expr;
use burgers_symbolic::print::{Document, Label, Printer};
use burgers_symbolic::series::{self, Request};
use burgers_symbolic::{Model, components};
use serde_json::{Value, json};

use super::{Notation, Outcome, result_basics, words};
use crate::table::{Cell, Table};
use crate::{Error, Problem, TableFormat, Warning, number};

const DEFAULT_ORDER: usize = 4;

/// Probes times output times.
const MOST_VALUES: usize = 100_000;

/// What a component of a series is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Components {
    /// A term of the power series in `t`, or in `t^alpha` when the equation is fractional.
    #[default]
    Taylor,
    /// The textbook's: `u_0` holds the initial data and the integrated source, and `u_(n+1)` is the integral of `A_n`.
    Classical,
}

/// The options of [`Problem::series`].
#[derive(Clone, Debug, Default)]
pub struct SeriesOptions {
    order: Option<usize>,
    components: Components,
    symbolic: bool,
    pade: Option<[usize; 2]>,
    probes: Vec<Vec<f64>>,
    times: Vec<f64>,
}

impl SeriesOptions {
    /// Taylor components up to `u_4`, with the values of the constants put in.
    pub fn new() -> Self {
        Self::default()
    }

    /// The last component.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }

    /// What a component is.
    #[must_use]
    pub fn components(self, components: Components) -> Self {
        Self { components, ..self }
    }

    /// Keeps the constants as names.
    #[must_use]
    pub fn symbolic(self, symbolic: bool) -> Self {
        Self { symbolic, ..self }
    }

    /// Resums the series as a quotient of polynomials in time of these degrees. The order is at least their sum.
    #[must_use]
    pub fn pade(self, numerator: usize, denominator: usize) -> Self {
        Self { pade: Some([numerator, denominator]), ..self }
    }

    /// Adds a point at which to evaluate the sum. An ordinary differential equation needs none.
    #[must_use]
    pub fn probe(mut self, point: &[f64]) -> Self {
        self.probes.push(point.to_vec());
        self
    }

    /// The times at which to evaluate the sum. The default is the end of the range of `t`.
    #[must_use]
    pub fn times(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { times: times.into_iter().collect(), ..self }
    }

    fn request(&self) -> Result<Request, Error> {
        if self.pade.is_some() && self.components == Components::Classical {
            return Err(Error::refused(
                "a Padé approximant resums a power series, which classical components are not",
                "use `--components taylor`",
            ));
        }
        let values = self.probes.len().max(1).saturating_mul(self.times.len());
        if values > MOST_VALUES {
            return Err(Error::refused(
                format!("that makes {values} values, past the limit of {MOST_VALUES}"),
                "ask for fewer times or probes",
            ));
        }
        let needed = self.pade.map(|[above, below]| above.saturating_add(below));
        let components = match self.components {
            Components::Taylor => series::Components::Taylor,
            Components::Classical => series::Components::Classical,
        };
        let Self { symbolic, pade, probes, times, .. } = self.clone();
        Ok(Request {
            order: self.order.max(needed).unwrap_or(DEFAULT_ORDER),
            components,
            symbolic,
            pade,
            probes,
            times,
        })
    }
}

/// The value of a series at one point and time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SeriesProbe {
    /// The field's name.
    pub field: String,
    /// The point.
    pub at: Vec<f64>,
    /// The time.
    pub t: f64,
    /// The Padé approximant if one was asked for, else the same as `sum`.
    pub value: f64,
    /// The sum of the components.
    pub sum: f64,
    /// The value of the problem's `exact` formula, if it has one.
    pub exact: Option<f64>,
}

/// The components `u_0..u_m` of each field, and how far their sum can be trusted.
#[derive(Clone)]
pub struct Series {
    model: Arc<Model>,
    request: Request,
    series: series::Series,
    probes: Vec<SeriesProbe>,
    warnings: Vec<Warning>,
}

impl Problem {
    /// The decomposition of the initial value problem. Boundary conditions play no part in it; there is a warning when
    /// the series does not meet them, and when it diverges at the times of interest.
    ///
    /// ```
    /// use burgers::{Notation, Problem, SeriesOptions};
    ///
    /// let problem = Problem::parse("u_t + u*u_x = 0; x in [0, 1]; t in [0, 0.5]; u(x, 0) = x")?;
    /// let series = problem.series(&SeriesOptions::new().order(2))?;
    /// assert_eq!(series.components("u", Notation::Text)?, ["x", "-x*t", "x*t^2"]);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    ///
    /// # Errors
    /// Refuses an order whose components would be too large, and a classical component with no closed form.
    pub fn series(&self, options: &SeriesOptions) -> Result<Series, Error> {
        if !self.initial.is_empty() {
            return Err(Error::refused(
                "a series needs its initial data as a formula",
                "write the data in the problem's text",
            ));
        }
        self.require_local("series")?;
        let (model, request) = (self.model()?, options.request()?);
        let series = series::Series::new(&model, &request).map_err(|diagnostic| self.refused(diagnostic))?;
        let probes = series.probes.iter().map(|probe| SeriesProbe {
            field: model.names.field(probe.field).into(),
            at: probe.at.clone(),
            t: probe.t,
            value: probe.pade.unwrap_or(probe.sum),
            sum: probe.sum,
            exact: probe.exact,
        });
        Ok(Series { probes: probes.collect(), warnings: self.warnings_and(&series.warnings), model, request, series })
    }
}

impl Series {
    /// The names of the fields.
    pub fn fields(&self) -> &[String] {
        &self.model.names.fields
    }

    /// `u_0..u_m` of one field.
    pub fn components(&self, field: &str, notation: Notation) -> Result<Vec<String>, Error> {
        Ok(self.printed(&self.series.components[self.index(field)?], notation))
    }

    /// The Padé approximant of one field, if one was asked for and its formula is short enough to read.
    pub fn pade(&self, field: &str, notation: Notation) -> Result<Option<String>, Error> {
        Ok(self.printed(self.series.approximants[self.index(field)?].as_slice(), notation).pop())
    }

    /// By time, then field, then point.
    pub fn probes(&self) -> &[SeriesProbe] {
        &self.probes
    }

    /// An estimate of the time since the start for which the series converges on the whole domain. It is infinite
    /// when the components show no limit, and `None` when they could not be measured.
    pub fn radius(&self) -> Option<f64> {
        self.series.trust.radius
    }

    /// All of it, as the command prints it.
    pub fn render(&self, notation: Notation) -> String {
        self.document(notation).finish()
    }

    pub(crate) fn document(&self, notation: Notation) -> Document {
        let mut document = Document::new(notation.inner());
        words::note_names(&mut document, &self.model, self.series.components.iter().flatten());
        self.note_method(&mut document);
        let separator = components::separator(&self.model.names);
        for ((field, components), approximant) in
            self.fields().iter().zip(&self.series.components).zip(&self.series.approximants)
        {
            document.gap();
            for (n, formula) in self.printed(components, notation).into_iter().enumerate() {
                document.formula(Label::name(&format!("{field}{separator}{n}")), formula);
            }
            if let Some([above, below]) = self.request.pade {
                let formula = self.printed(approximant.as_slice(), notation).pop();
                document.gap();
                document.note(format!(
                    "The [{above}/{below}] Padé approximant{}",
                    if formula.is_some() { ":" } else { " is too long to show." }
                ));
                formula
                    .into_iter()
                    .for_each(|formula| document.formula(Label::name(&format!("{field}_pade")), formula));
            }
        }
        document.gap();
        self.note_trust(&mut document);
        if !self.probes.is_empty() {
            document.gap();
            self.table().render(TableFormat::Text).lines().for_each(|line| document.note(line));
        }
        document
    }

    fn note_method(&self, document: &mut Document) {
        document.note(match self.request.components {
            series::Components::Taylor => {
                format!(
                    "Taylor components: each is a term of the power series in {}.",
                    self.series.variable.brief(&self.model.names)
                )
            }
            series::Components::Classical => {
                "Classical components: the first holds the initial data and the integrated source.".to_owned()
            }
        });
        if !self.request.symbolic && self.model.constants().iter().any(|constant| constant.value.is_finite()) {
            document.note("The constants have their values put in; --symbolic keeps their names.");
        }
    }

    fn note_trust(&self, document: &mut Document) {
        document.note(match self.radius() {
            None => "The radius of convergence could not be estimated.".to_owned(),
            Some(f64::INFINITY) => "The components show no limit to the radius of convergence.".to_owned(),
            Some(radius) if self.series.trust.asymptotic => format!(
                "The radius of convergence in t is at most about {}. It falls with the order, so the series is probably only asymptotic.",
                number::rounded(radius, 2)
            ),
            Some(radius) => format!("The radius of convergence in t is about {}.", number::rounded(radius, 2)),
        });
        if let Some((t, size)) = self.series.trust.first_omitted.filter(|omitted| omitted.1 > 0.0) {
            let (t, size) = (number::short(t), number::rounded(size, 2));
            document.note(format!("At t = {t}, the first component left out reaches {size}."));
        }
    }

    fn table(&self) -> Table {
        let (resummed, has_exact) =
            (self.request.pade.is_some(), self.probes.iter().any(|probe| probe.exact.is_some()));
        let optional = [("Padé", resummed), ("exact", has_exact), ("error", has_exact)];
        let axes = self.model.names.axes.iter().map(String::as_str);
        let mut table = Table::new(
            ["field"]
                .into_iter()
                .chain(axes)
                .chain(["t", "sum"])
                .chain(optional.iter().filter(|column| column.1).map(|column| column.0)),
        );
        for probe in &self.probes {
            let mut row = vec![Cell::text(&probe.field)];
            row.extend(probe.at.iter().chain([&probe.t]).map(|&x| Cell::Label(x)));
            row.push(Cell::Value(probe.sum));
            let error = probe.exact.map_or(Cell::Empty, |exact| Cell::Size((probe.value - exact).abs()));
            let cells = [Cell::Value(probe.value), probe.exact.map_or(Cell::Empty, Cell::Value), error];
            row.extend(cells.into_iter().zip(optional).filter(|(_, column)| column.1).map(|(cell, _)| cell));
            table.rows.push(row);
        }
        table
    }

    fn index(&self, field: &str) -> Result<usize, Error> {
        let unknown = || {
            Error::refused(
                format!("there is no field `{field}`"),
                format!("the fields are {}", self.fields().join(", ")),
            )
        };
        self.fields().iter().position(|name| name == field).ok_or_else(unknown)
    }

    fn printed(&self, formulas: &[Expr], notation: Notation) -> Vec<String> {
        let printer = Printer::new(&self.model.names, notation.inner());
        formulas.iter().map(|formula| printer.expr(formula)).collect()
    }

    pub(crate) fn json(&self, notation: Notation) -> Value {
        let by_field = |value: &dyn Fn(usize) -> Value| {
            Value::Object(self.fields().iter().cloned().zip((0..).map(value)).collect())
        };
        let probe = |probe: &SeriesProbe| json!({ "field": probe.field, "at": probe.at, "t": probe.t, "value": probe.value, "sum": probe.sum, "exact": probe.exact });
        let approximant =
            |field: usize| json!(self.printed(self.series.approximants[field].as_slice(), notation).pop());
        json!({
            "kind": if self.request.components == series::Components::Taylor { "taylor" } else { "classical" },
            "components": by_field(&|field| json!(self.printed(&self.series.components[field], notation))),
            "pade": self.request.pade.map(|_| by_field(&approximant)),
            "probes": self.probes.iter().map(probe).collect::<Vec<_>>(),
            "radius": self.radius(),
        })
    }
}

impl Outcome for Series {}

result_basics!(Series);
