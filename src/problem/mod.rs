//! A problem: its text, the values of its parameters, and any initial data from outside the text.

mod embedded;

use std::collections::BTreeMap;
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use burgers_core::kernel::Compiled;
use burgers_core::{Initial, Instance};
use burgers_ir::Description;
use burgers_symbolic::expr::Variable;
use burgers_symbolic::model::TableRows;
use burgers_symbolic::{Model, check, lower};

pub use self::embedded::Embedded;
use crate::sensitivity::Sensitivities;
use crate::{Error, Warning, files, measured, number};

/// Room for the longest text that the language allows, in the widest encoding.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// What can be solved: a [`Problem`], or a type made by `pde!`. No other type can implement it.
pub trait Equation: Sealed {
    /// The equation as a [`Problem`], with its present parameter values and its compiled kernels, if it has any.
    fn to_problem(&self) -> Problem {
        self.bind()
    }

    /// The Adomian polynomials `A_0..A_n` of `term`, on numbers and for any `n`.
    ///
    /// `components` gives `u_0..u_n` for each field and derivative in the term, by name; a shorter list goes on with
    /// zeros. A coordinate or the time takes one value. The cost grows as the square of `n`.
    ///
    /// ```
    /// use burgers::{Equation, Problem};
    ///
    /// let problem = Problem::parse("u_t + u*u_x = 0")?;
    /// let values = problem.adomian_values("u*u_x", &[("u", &[1.0, 2.0, 3.0]), ("u_x", &[4.0, 5.0, 6.0])])?;
    /// assert_eq!(values, [4.0, 13.0, 28.0]);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    fn adomian_values(&self, term: &str, components: &[(&str, &[f64])]) -> Result<Vec<f64>, Error> {
        let model = self.bind().model()?;
        let read = |text: &str| model.read_formula(text).map_err(|errors| Error::from_diagnostics(&errors, text));
        let given = components.iter().map(|&(name, values)| Ok((read(name)?, values)));
        burgers_symbolic::adomian::values(&model, &read(term)?, &given.collect::<Result<Vec<_>, Error>>()?)
            .map_err(|error| Error::from_diagnostics(&[error], term))
    }
}

#[doc(hidden)]
pub trait Sealed {
    fn bind(&self) -> Problem;
}

impl Equation for Problem {}

impl Sealed for Problem {
    fn bind(&self) -> Problem {
        self.clone()
    }
}

/// Equations with their domain and data, read from text at run time. It is cheap to clone.
///
/// Parsing checks what every use needs. What only a numerical solution needs, such as initial data and wall
/// conditions, is checked by the [`Solver`](crate::Solver).
///
/// ```
/// use burgers::Problem;
///
/// let problem = Problem::parse("nu = 0.01; u_t + u*u_x = nu*u_xx")?.set("nu", 0.5)?;
/// assert_eq!(problem.parameters()?, [("nu".to_owned(), 0.5)]);
/// # Ok::<(), burgers::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    text: Arc<Text>,
    /// New values for parameters of the description, by index. They take no parsing, and the kernels stay valid.
    values: BTreeMap<usize, f64>,
    kernels: &'static [Compiled],
    /// By the field's index in the description.
    pub(crate) initial: BTreeMap<usize, Initial>,
    /// A neighbouring steady state, from which the search for this one starts.
    pub(crate) guess: Option<Arc<burgers_core::Samples>>,
    /// By field, the other reading of the file that its initial data came from.
    pub(crate) initial_doubts: BTreeMap<usize, Warning>,
    pub(crate) sensitivities: Option<Arc<Sensitivities>>,
    /// If set, the only outputs that are worked out. Events are then dropped too, but for `stop when`.
    kept_outputs: Option<Arc<[String]>>,
}

/// What is worked out once for all the clones of a problem.
struct Text {
    source: String,
    settings: Vec<(String, String)>,
    /// The names of the fields, when they were given rather than found.
    fields: Option<Vec<String>>,
    tables: TableRows,
    model: Arc<Model>,
    warnings: Vec<Warning>,
    description: OnceLock<Result<Arc<Description>, Error>>,
}

impl Problem {
    /// Reads a text in the problem language. It opens no file: the values of tables come from [`table`](Self::table).
    ///
    /// # Errors
    /// Shows all of the text's mistakes at once.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::parse_with(text, &[])
    }

    /// Reads a text with other definitions for some of its constants, as `--set nu=0.01/pi` does.
    pub fn parse_with(text: &str, settings: &[(&str, &str)]) -> Result<Self, Error> {
        Self::build(text, settings.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect(), None)
    }

    /// Reads a file in UTF-8, Latin-1, or UTF-16 with a byte order mark, and the tables that it names beside it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let source = read_source(files::open(path)?, &path.display().to_string())?;
        Self::build_with_tables(&source, Vec::new(), None, measured::load(&source, Some(path), &[])?)
    }

    pub(crate) fn build(
        source: &str,
        settings: Vec<(String, String)>,
        fields: Option<Vec<String>>,
    ) -> Result<Self, Error> {
        Self::build_with_tables(source, settings, fields, TableRows::new())
    }

    pub(crate) fn build_with_tables(
        source: &str,
        settings: Vec<(String, String)>,
        fields: Option<Vec<String>>,
        tables: TableRows,
    ) -> Result<Self, Error> {
        let model = parse_model(source, &settings, fields.as_deref(), &tables)?;
        let warnings = model.warnings().iter().map(|warning| Warning::from_diagnostic(warning, source)).collect();
        let text =
            Text { source: source.to_owned(), settings, fields, tables, model, warnings, description: OnceLock::new() };
        Ok(Self {
            text: Arc::new(text),
            values: BTreeMap::new(),
            kernels: &[],
            initial: BTreeMap::new(),
            initial_doubts: BTreeMap::new(),
            guess: None,
            sensitivities: None,
            kept_outputs: None,
        })
    }

    #[cfg(feature = "cli")]
    pub(crate) fn with_statement(&self, statement: &str) -> Result<Self, Error> {
        let source = format!("{}\n{statement}", self.source());
        Self::build_with_tables(&source, self.settings(), self.text.fields.clone(), self.tables().clone())
    }

    /// The problem that a changed model of this text stands for.
    pub(crate) fn with_model(&self, model: Model) -> Result<Self, Error> {
        let mut problem =
            Self::build_with_tables(self.source(), self.settings(), self.text.fields.clone(), self.tables().clone())?;
        Arc::get_mut(&mut problem.text).expect("a new text has one owner").model = Arc::new(model);
        Ok(problem)
    }

    /// Gives a constant another value, and recomputes those that derive from it.
    pub fn set(mut self, name: &str, value: f64) -> Result<Self, Error> {
        if !value.is_finite() {
            return Err(Error::refused(format!("`{name}` cannot be {value}"), "give it a finite value"));
        }
        let parameters = self.description().map_or(&[][..], |description| &description.parameters);
        if let Some(index) = parameters.iter().position(|parameter| parameter.name == name) {
            self.values.insert(index, value);
            return Ok(self);
        }
        // The constant is derived, or it shapes the equations, so the text is read again.
        let mut settings = self.settings();
        settings.retain(|(other, _)| other != name);
        settings.push((name.to_owned(), number::exact(value)));
        self.read_again(settings, self.text.tables.clone())
    }

    /// The same text and initial data. A kernel still serves if its formula has not changed.
    pub(crate) fn read_again(&self, settings: Vec<(String, String)>, tables: TableRows) -> Result<Self, Error> {
        let Self { mut text, values, .. } =
            Self::build_with_tables(self.source(), settings, self.text.fields.clone(), tables)?;
        self.drop_reports(&mut Arc::get_mut(&mut text).expect("a new text has one owner").model);
        Self { text, values, ..self.clone() }.differentiated(self.sensitivity_constants().to_vec())
    }

    /// The same solution, without the cost of outputs other than these, or of events that stop nothing.
    pub(crate) fn reporting_only(&self, outputs: &[&str]) -> Result<Self, Error> {
        let model = &self.text.model;
        let kept: Arc<[String]> =
            model.outputs.iter().map(|own| own.name.clone()).filter(|name| outputs.contains(&name.as_str())).collect();
        if kept.len() == model.outputs.len() && model.events.iter().all(|event| event.stops()) {
            return Ok(self.clone());
        }
        let mut lean =
            Self { kept_outputs: Some(kept), ..self.clone() }.read_again(self.settings(), self.tables().clone())?;
        lean.move_initial_data(self.description()?)?;
        Ok(lean)
    }

    fn drop_reports(&self, model: &mut Arc<Model>) {
        if let Some(kept) = &self.kept_outputs {
            let model = Arc::make_mut(model);
            model.outputs.retain(|output| kept.contains(&output.name));
            model.events.retain(|event| event.stops());
        }
    }

    /// Keeps the initial data with their fields, which `before` numbers otherwise: velocities stand after all the rest.
    pub(crate) fn move_initial_data(&mut self, before: &Description) -> Result<(), Error> {
        let now = self.description()?.clone();
        let moved =
            |field: usize| now.fields.iter().position(|own| own.name == before.fields[field].name).unwrap_or(field);
        self.initial =
            std::mem::take(&mut self.initial).into_iter().map(|(field, data)| (moved(field), data)).collect();
        self.initial_doubts =
            std::mem::take(&mut self.initial_doubts).into_iter().map(|(field, doubt)| (moved(field), doubt)).collect();
        Ok(())
    }

    /// `t`, or what the text of an ODE calls its variable.
    pub(crate) fn time_name(&self) -> &str {
        self.text.model.names.variable(Variable::Time)
    }

    pub(crate) fn tables(&self) -> &TableRows {
        &self.text.tables
    }

    /// The text as it was given.
    pub fn source(&self) -> &str {
        &self.text.source
    }

    /// The definitions that override the text's: [`parse_with`](Self::parse_with) on them and the
    /// [`source`](Self::source) gives this problem again, apart from tables and initial data from outside the text.
    pub fn settings(&self) -> Vec<(String, String)> {
        let mut settings = self.text.settings.clone();
        if let Some(Ok(description)) = self.text.description.get() {
            for (&index, &value) in &self.values {
                let parameter = &description.parameters[index];
                if value != parameter.value {
                    settings.retain(|(name, _)| *name != parameter.name);
                    settings.push((parameter.name.clone(), number::exact(value)));
                }
            }
        }
        settings
    }

    /// The value of every constant, the derived ones included.
    pub fn parameters(&self) -> Result<Vec<(String, f64)>, Error> {
        Ok(self.model()?.constants().iter().map(|constant| (constant.name.clone(), constant.value)).collect())
    }

    /// The problem as it was understood, in the clean form of the language.
    pub fn echo(&self) -> Result<String, Error> {
        Ok(self.model()?.echo().join("\n"))
    }

    /// What is odd about the text, such as an unused parameter. Results repeat these.
    pub fn warnings(&self) -> &[Warning] {
        &self.text.warnings
    }

    /// The model with the present values, which is parsed again only if they have changed.
    pub(crate) fn model(&self) -> Result<Arc<Model>, Error> {
        let settings = self.settings();
        if settings == self.text.settings {
            return Ok(self.text.model.clone());
        }
        let mut model = parse_model(self.source(), &settings, self.text.fields.as_deref(), &self.text.tables)?;
        self.drop_reports(&mut model);
        Ok(model)
    }

    pub(crate) fn description(&self) -> Result<&Arc<Description>, Error> {
        if let Some(sensitivities) = &self.sensitivities {
            return Ok(&sensitivities.description);
        }
        let lowered = || lower(&self.text.model).map_err(|errors| Error::from_diagnostics(&errors, self.source()));
        self.text.description.get_or_init(|| lowered().map(Arc::new)).as_ref().map_err(Error::clone)
    }

    pub(crate) fn instance(&self) -> Result<Instance, Error> {
        let mut instance = Instance::new(self.description()?.clone());
        instance.kernels = self.kernels;
        instance.guess.clone_from(&self.guess);
        for (&index, &value) in &self.values {
            instance.parameters[index] = value;
        }
        for (&field, initial) in &self.initial {
            instance.initial[field] = Some(initial.clone());
        }
        self.sensitivities.iter().try_for_each(|own| own.follow_outside_data(&mut instance))?;
        Ok(instance)
    }

    /// The problem's own warnings, then those of the numerics.
    pub(crate) fn warnings_with(&self, numerical: &[burgers_core::Warning]) -> Vec<Warning> {
        let own = self.warnings().iter().cloned().chain(self.initial_data_warnings());
        own.chain(numerical.iter().map(Warning::of)).collect()
    }

    /// Those of a run, whose errors are measured against `exact`.
    pub(crate) fn warnings_of_run(&self, numerical: &[burgers_core::Warning]) -> Vec<Warning> {
        let mut warnings = self.warnings_with(numerical);
        warnings.extend(self.sensitivity_warning(numerical));
        if numerical.iter().all(|warning| warning.code != burgers_core::WarningCode::ExactMismatch) {
            warnings.extend(self.false_joint());
        }
        warnings
    }

    fn false_joint(&self) -> Option<Warning> {
        let model = check::has_pieces(&self.text.model).then(|| self.model())?.ok()?;
        let message = format!(
            "the exact solution does not satisfy {}, so the errors against it are not the solver's; `burgers check` shows where",
            check::false_joint(&model)?.what
        );
        Some(Warning::new("exact-mismatch", message))
    }

    pub(crate) fn refusal(&self, refusal: burgers_core::Refusal) -> Error {
        Error::from_refusal(refusal, self.source())
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut problem = f.debug_struct("Problem");
        problem.field("source", &self.source()).field("settings", &self.settings()).finish_non_exhaustive()
    }
}

fn parse_model(
    source: &str,
    settings: &[(String, String)],
    fields: Option<&[String]>,
    tables: &TableRows,
) -> Result<Arc<Model>, Error> {
    let model = Model::parse_with_tables(source, settings, fields, tables);
    model.map(Arc::new).map_err(|errors| Error::from_diagnostics(&errors, source))
}

pub(crate) fn read_source(reader: impl Read, name: &str) -> Result<String, Error> {
    files::decode(&files::read_limited(reader, name, MAX_FILE_BYTES)?, &format!("`{name}`"))
}
