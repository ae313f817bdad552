//! The decomposition of a problem into components in closed form, and how far they can be trusted.

mod closed;
mod complex;
mod conditions;
mod decomposition;
mod ends;
mod frame;
mod growth;
mod nonlocal;
mod operator;
mod pade;
mod probes;
mod problem;
mod radius;
mod recurrence;
mod trust;
mod walls;

use burgers_grammar::Diagnostic;
pub use closed::{ClosedForm, Evidence};
pub use complex::ComplexField;
use decomposition::Decomposition;
pub(crate) use operator::Operator;
pub use probes::{Layout, Probe};
use problem::Problem;
pub use trust::Trust;

use crate::expr::{Expr, Variable};
use crate::model::Model;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Components {
    /// The terms of the power series in time.
    Taylor,
    /// `u_0` holds the data and the integrated source, and `u_(n+1)` is the integral of `A_n`.
    Classical,
    /// As the classical ones, but the term in `t^n` of each function of time enters at level `n`, so that only powers
    /// are integrated. They stand in for Taylor's where those do not follow one from another.
    Expanded,
}

impl Components {
    pub fn name(self) -> &'static str {
        match self {
            Self::Taylor => "taylor",
            Self::Classical => "classical",
            Self::Expanded => "expanded",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub order: usize,
    /// By default the first kind that can be computed.
    pub components: Option<Components>,
    /// Constants stay names.
    pub symbolic: bool,
    /// The degrees of a numerator and a denominator, whose sum is at most `order`.
    pub pade: Option<[usize; 2]>,
    pub probes: Vec<Vec<f64>>,
    /// The end of the range, if empty.
    pub times: Vec<f64>,
    /// The variable whose derivative is inverted, unless it is time.
    pub along: Option<String>,
    /// The fields whose first component is chosen, with its formula.
    pub first: Vec<(usize, Expr)>,
    /// Whether to measure the radius, test the other conditions and seek a closed form.
    pub assess: bool,
}

/// Its formulas are in the model's own variables.
#[derive(Clone, Debug)]
pub struct Series {
    pub kind: Components,
    /// For each field, `u_0..u_m`.
    pub components: Vec<Vec<Expr>>,
    /// The variable whose derivative is inverted, and where that starts.
    pub along: (Variable, f64),
    /// Taylor components are powers of this: `t`, `t - 1` or `t^alpha`.
    pub variable: Expr,
    /// The operators that are inverted whole, since they are singular at the start.
    pub singular: Vec<Expr>,
    /// It meets conditions at two points, by Duan and Rach's recurrence.
    pub has_two_ends: bool,
    /// The stretch that each value depends on, through such conditions or through integrals.
    pub ends: Option<[f64; 2]>,
    /// For each field, the Padé approximant, if it was asked for and is short enough.
    pub approximants: Vec<Option<Expr>>,
    pub closed: Option<ClosedForm>,
    pub complex: Vec<ComplexField>,
    pub layout: Layout,
    pub probes: Vec<Probe>,
    pub trust: Trust,
    pub warnings: Vec<Diagnostic>,
}

impl Series {
    pub fn new(model: &Model, request: &Request) -> Result<Self, Diagnostic> {
        let problem = Problem::new(model, request)?;
        let outputs = probes::Outputs::new(&problem)?;
        let mut series = Decomposition::new(&problem)?;
        let components = series.formulas()?;
        let mut warnings = Vec::new();
        let probes = outputs.evaluate(&series, &mut warnings);
        let (mut closed, mut trust) = (None, Trust::default());
        if request.assess {
            series.extend();
            closed = closed::find(&mut series);
            trust = trust::assess(&series, &outputs, closed.as_ref(), &mut warnings);
            let misses = walls::check(&mut series, closed.as_ref());
            trust.meets_conditions = misses.is_empty();
            warnings.extend(misses);
        }
        let as_typed = |formulas: &[Expr]| formulas.iter().map(|formula| problem.as_typed(formula)).collect();
        let real = Self {
            kind: series.kind(),
            components,
            along: (problem.frame.along, problem.start()),
            variable: problem.as_typed(&Expr::time().pow(&problem.alpha())),
            singular: problem.singular_operators(),
            has_two_ends: problem.equations.ends.is_some(),
            ends: problem.ends(),
            approximants: (0..model.fields.len()).map(|field| pade::closed_form(&mut series, field)).collect(),
            closed: closed.map(|own| ClosedForm { formulas: as_typed(&own.formulas), ..own }),
            layout: Layout::of(model),
            probes,
            trust,
            warnings,
            complex: Vec::new(),
        };
        Ok(Self { complex: complex::fields(model, &real), ..real })
    }
}

/// A warning that is about no one place in the text.
fn warning(code: &'static str, message: String) -> Diagnostic {
    Diagnostic { span: None, ..Diagnostic::warning(code, 0..0, message) }
}

/// A number for a message, to three digits.
fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if short == 0.0 || (1e-3..1e5).contains(&short.abs()) { short.to_string() } else { format!("{short:e}") }
}
