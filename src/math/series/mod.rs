//! The components of the decomposition in closed form.

mod options;
mod reference;
mod report;

use std::sync::Arc;
use std::time::Instant;

use burgers_symbolic::Model;
use burgers_symbolic::expr::{Expr, Names, Symbol};
use burgers_symbolic::print::Printer;
use burgers_symbolic::series::{self, Request};

pub use self::options::{Components, SeriesOptions};
use self::reference::Comparison;
#[cfg(feature = "plot")]
pub(crate) use self::reference::Spot;
use super::{Notation, Outcome, result_basics};
use crate::{Error, Problem, Warning, suggest};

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
    /// The true value: `exact`, or else that of the closed form, or else that of a quick numerical solution.
    pub reference: Option<f64>,
    /// `u_0 + ... + u_n` for each `n` up to the order.
    pub partial_sums: Vec<f64>,
}

/// The components `u_0..u_m` of each field, and how far their sum can be trusted.
#[derive(Clone)]
pub struct Series {
    problem: Problem,
    pub(crate) model: Arc<Model>,
    request: Request,
    pub(crate) series: series::Series,
    /// The orders of the partial sums that are shown.
    pub(crate) sums: Vec<usize>,
    comparison: Option<Comparison>,
    probes: Vec<SeriesProbe>,
    warnings: Vec<Warning>,
    seconds: f64,
}

/// What is printed of one field.
struct Formulas<'a> {
    name: &'a str,
    components: &'a [Expr],
    closed: Option<&'a Expr>,
    /// It is the real or the imaginary part of another.
    is_part: bool,
}

impl Problem {
    /// The decomposition along time, or along the one variable of an ODE. Conditions on the other variables play no part
    /// in it. There is a warning when the series does not meet them, when it diverges at the places of interest, and
    /// when it differs there from the solution.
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
        let (clock, model) = (Instant::now(), self.model()?);
        let request = options.request(&model)?;
        let series = series::Series::new(&model, &request).map_err(|diagnostic| self.refused(diagnostic))?;
        let constants = model.values();
        let exact: Vec<Option<Expr>> =
            (0..model.fields.len()).map(|field| Some(model.exact_formula(field)?.value.stabilized())).collect();
        let probes = series.probes.iter().map(|probe| SeriesProbe {
            field: model.names.field(probe.field).into(),
            at: probe.at.clone(),
            t: probe.t,
            value: probe.pade.unwrap_or(probe.sums[request.order]),
            sum: probe.sums[request.order],
            exact: exact[probe.field].as_ref().map(|exact| series.layout.value(exact, &constants, &probe.at, probe.t)),
            reference: None,
            partial_sums: probe.sums.clone(),
        });
        let (probes, warnings) = (probes.collect(), self.warnings_and(&series.warnings));
        let sums = if options.sums.is_empty() { vec![request.order] } else { options.sums.clone() };
        let mut result = Series {
            problem: self.clone(),
            model,
            request,
            series,
            sums,
            comparison: None,
            probes,
            warnings,
            seconds: 0.0,
        };
        if result.request.assess {
            result.compare();
        }
        Ok(Series { seconds: clock.elapsed().as_secs_f64(), ..result })
    }
}

impl Series {
    /// The names of the fields.
    pub fn fields(&self) -> &[String] {
        &self.model.names.fields
    }

    /// `u_0..u_m` of one field. A complex `psi` can be named whole, or by its parts `psi_re` and `psi_im`.
    pub fn components(&self, field: &str, notation: Notation) -> Result<Vec<String>, Error> {
        Ok(self.printed(self.formulas(field)?.components, notation))
    }

    /// The Padé approximant of one field, if one was asked for and its formula is short enough to read.
    pub fn pade(&self, field: &str, notation: Notation) -> Result<Option<String>, Error> {
        Ok(self.printed(self.series.approximants[self.index(field)?].as_slice(), notation).pop())
    }

    /// The sum of all the components of one field, if a formula for it was found and proved to solve the problem.
    pub fn closed_form(&self, field: &str, notation: Notation) -> Result<Option<String>, Error> {
        Ok(self.formulas(field)?.closed.and_then(|closed| self.printed(std::slice::from_ref(closed), notation).pop()))
    }

    /// By time, then field, then point.
    pub fn probes(&self) -> &[SeriesProbe] {
        &self.probes
    }

    /// An estimate of the distance from the start within which the series converges on the whole domain. It is infinite
    /// when the components show no limit, and `None` when they could not be measured or the problem has two ends.
    pub fn radius(&self) -> Option<f64> {
        self.series.trust.radius
    }

    /// All of it, as the command prints it.
    pub fn render(&self, notation: Notation) -> String {
        self.document(notation).finish()
    }

    fn index(&self, field: &str) -> Result<usize, Error> {
        suggest::index_of(field, self.fields(), "field")
    }

    fn printed(&self, formulas: &[Expr], notation: Notation) -> Vec<String> {
        let names = self.printed_names();
        formulas
            .iter()
            .map(|formula| Printer::new(&names, notation.inner()).expr(&self.written(formula, notation)))
            .collect()
    }

    /// Those of the model, and the imaginary unit.
    fn printed_names(&self) -> Names {
        let mut names = self.model.names.clone();
        let is_taken = |name: &str| {
            [&names.constants, &names.axes, &names.fields].iter().any(|own| own.iter().any(|own| own == name))
        };
        let unit = ["i", "j"].into_iter().find(|name| !is_taken(name)).unwrap_or("sqrt(-1)");
        names.constants.push(unit.to_owned());
        names
    }

    /// A script would take the name of the imaginary unit for one more symbol.
    fn written(&self, formula: &Expr, notation: Notation) -> Expr {
        match notation {
            Notation::Sympy | Notation::Mathematica if !self.series.complex.is_empty() => {
                formula.replace(Symbol::Constant(self.model.constants().len()), &Expr::integer(-1).sqrt())
            }
            _ => formula.clone(),
        }
    }

    /// The real fields, then the complex ones that their pairs make up.
    fn all_formulas(&self) -> impl Iterator<Item = Formulas<'_>> {
        let series = &self.series;
        let real = self.fields().iter().enumerate().map(|(index, name)| Formulas {
            name,
            components: &series.components[index],
            closed: series.closed.as_ref().map(|closed| &closed.formulas[index]),
            is_part: series.complex.iter().any(|own| (own.real..=own.real + 1).contains(&index)),
        });
        real.chain(series.complex.iter().map(|own| Formulas {
            name: &own.name,
            components: &own.components,
            closed: own.closed.as_ref(),
            is_part: false,
        }))
    }

    fn formulas(&self, field: &str) -> Result<Formulas<'_>, Error> {
        let mut all: Vec<Formulas<'_>> = self.all_formulas().collect();
        let names: Vec<String> = all.iter().map(|own| own.name.to_owned()).collect();
        Ok(all.swap_remove(suggest::index_of(field, &names, "field")?))
    }
}

impl Outcome for Series {}

result_basics!(Series);
