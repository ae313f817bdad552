//! The symbolic results.

use std::path::PathBuf;

use burgers::{__private, Components, Error, Notation, SeriesOptions};
use pyo3::prelude::*;

use crate::errors::{Cautions, OrRaise, cautions};
use crate::interrupt::Interrupt;
use crate::problem::Problem;
use crate::reports::table_format;

#[pyclass(frozen, module = "burgers._native")]
pub struct Formulas {
    result: Box<dyn __private::Formulas>,
    /// Of a series. JSON cannot tell an infinite radius from an unknown one.
    #[pyo3(get)]
    radius: Option<f64>,
    series: Option<burgers::Series>,
}

#[pymethods]
impl Formulas {
    #[staticmethod]
    fn adomian(py: Python<'_>, problem: &Problem, order: usize) -> PyResult<Self> {
        derive(py, problem, move |problem| problem.adomian(order)).map(Self::of)
    }

    #[staticmethod]
    fn jacobian(py: Python<'_>, problem: &Problem, stencil_order: usize) -> PyResult<Self> {
        derive(py, problem, move |problem| problem.jacobian()?.stencil_order(stencil_order)).map(Self::of)
    }

    #[staticmethod]
    fn check(py: Python<'_>, problem: &Problem) -> PyResult<Self> {
        derive(py, problem, burgers::Problem::check).map(Self::of)
    }

    #[staticmethod]
    // Pickles made before the last four were added leave them out.
    #[pyo3(signature = (
        problem, order, classical, symbolic, pade, probes, times, start=Vec::new(), along=None, sums=Vec::new(),
        unchecked=false
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn series(
        py: Python<'_>,
        problem: &Problem,
        order: Option<usize>,
        classical: Option<bool>,
        symbolic: bool,
        pade: Option<[usize; 2]>,
        probes: Vec<Vec<f64>>,
        times: Vec<f64>,
        start: Vec<(String, String)>,
        along: Option<String>,
        sums: Vec<usize>,
        unchecked: bool,
    ) -> PyResult<Self> {
        let components = classical.map(|classical| if classical { Components::Classical } else { Components::Taylor });
        let mut options = SeriesOptions::new().symbolic(symbolic).times(times).sums(sums).unchecked(unchecked);
        options = components.into_iter().fold(options, SeriesOptions::components);
        options = start.iter().fold(options, |options, (field, formula)| options.start(field, formula));
        options = along.iter().fold(options, |options, variable| options.along(variable));
        options = order.into_iter().fold(options, SeriesOptions::order);
        options = pade.into_iter().fold(options, |options, [above, below]| options.pade(above, below));
        options = probes.iter().fold(options, |options, point| options.probe(point));
        let series = derive(py, problem, move |problem| problem.series(&options))?;
        Ok(Self { radius: series.radius(), result: Box::new(series.clone()), series: Some(series) })
    }

    fn table(&self, py: Python<'_>, format: &str) -> PyResult<Option<String>> {
        table_format(format).map(|format| py.detach(|| self.series.as_ref().map(|series| series.table(format))))
    }

    fn plot(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.series.iter().try_for_each(|series| series.plot(&path))).or_raise()
    }

    fn render(&self, py: Python<'_>, notation: &str) -> PyResult<String> {
        let notation = notation_named(notation)?;
        Ok(py.detach(|| self.result.page(notation).finish()))
    }

    /// Each run of notes or of LaTeX rows, after whether it is the latter.
    fn sections(&self, py: Python<'_>) -> Vec<(bool, String)> {
        let pair = |section| match section {
            __private::Section::Notes(text) => (false, text),
            __private::Section::Formulas(rows) => (true, rows),
        };
        py.detach(|| self.result.page(Notation::Latex).sections().into_iter().map(pair).collect())
    }

    /// Each variable of the SymPy formulas, its symbol, and whether it is a function.
    fn declarations(&self, py: Python<'_>) -> Vec<(String, String, bool)> {
        let declared = py.detach(|| self.result.page(Notation::Sympy).declarations());
        declared.into_iter().map(|name| (name.variable, name.symbol, name.is_function)).collect()
    }

    fn to_json(&self, py: Python<'_>, notation: &str) -> PyResult<String> {
        let notation = notation_named(notation)?;
        Ok(py.detach(|| self.result.object(notation)))
    }

    fn warnings(&self) -> Cautions {
        cautions(self.result.cautions())
    }
}

impl Formulas {
    fn of(result: impl __private::Formulas + 'static) -> Self {
        Self { result: Box::new(result), radius: None, series: None }
    }
}

fn derive<T: Send + 'static>(
    py: Python<'_>,
    problem: &Problem,
    work: impl FnOnce(&burgers::Problem) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let problem = problem.0.clone();
    Interrupt::default().aside(py, move || work(&problem))?.or_raise()
}

fn notation_named(name: &str) -> PyResult<Notation> {
    match name {
        "text" => Ok(Notation::Text),
        "latex" => Ok(Notation::Latex),
        "sympy" => Ok(Notation::Sympy),
        "mathematica" => Ok(Notation::Mathematica),
        _ => Err(__private::refusal(&format!("unknown notation `{name}`"), "use text, latex, sympy or mathematica"))
            .or_raise(),
    }
}
