//! The decomposition of an initial value problem into components in closed form, and how far they can be trusted.

mod growth;
mod pade;
mod probes;
mod problem;
mod radius;
mod recurrence;
mod trust;
mod walls;

use std::rc::Rc;

use burgers_grammar::Diagnostic;
use problem::Problem;
use recurrence::Recurrence;
pub use trust::Trust;

use crate::expr::{Expr, Symbol};
use crate::model::Model;
use crate::sample::{Place, Sample};
use crate::simplify::{Outcome, Poly, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Components {
    /// The terms of the power series in time.
    Taylor,
    /// `u_0` holds the data and the integrated source, and `u_(n+1)` is the integral of `A_n`.
    Classical,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub order: usize,
    pub components: Components,
    /// Constants stay names.
    pub symbolic: bool,
    /// The degrees of a numerator and a denominator, whose sum is at most `order`.
    pub pade: Option<[usize; 2]>,
    pub probes: Vec<Vec<f64>>,
    /// The end of the range, if empty.
    pub times: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// For each field, `u_0..u_m`.
    pub components: Vec<Vec<Expr>>,
    /// The components are powers of this: `t`, `t - 1` or `t^alpha`.
    pub variable: Expr,
    /// For each field, the Padé approximant, if it was asked for and is short enough.
    pub approximants: Vec<Option<Expr>>,
    pub probes: Vec<Probe>,
    pub trust: Trust,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub field: usize,
    pub at: Vec<f64>,
    pub t: f64,
    /// `u_0 + ... + u_m`.
    pub sum: f64,
    pub pade: Option<f64>,
    pub exact: Option<f64>,
}

impl Series {
    pub fn new(model: &Model, request: &Request) -> Result<Self, Diagnostic> {
        let problem = Problem::new(model, request)?;
        let outputs = probes::Outputs::new(&problem)?;
        let mut decomposition = Decomposition::new(problem)?;
        let components = decomposition.closed_forms()?;
        decomposition.extend();
        let mut warnings = Vec::new();
        let probes = outputs.evaluate(&decomposition, &mut warnings);
        let trust = trust::assess(&decomposition, &outputs, &mut warnings);
        warnings.extend(walls::check(&mut decomposition));
        let fields = 0..model.fields.len();
        let approximants = fields.map(|field| pade::closed_form(&mut decomposition, field)).collect();
        let variable = decomposition.variable();
        Ok(Self { components, variable, approximants, probes, trust, warnings })
    }
}

struct Decomposition<'a> {
    problem: Problem<'a>,
    recurrence: Recurrence,
    /// By level and field. It may go beyond the order that was asked for.
    levels: Vec<Vec<Rc<Poly>>>,
}

impl<'a> Decomposition<'a> {
    fn new(problem: Problem<'a>) -> Result<Self, Diagnostic> {
        let request = problem.request;
        let recurrence = Recurrence::new(&problem.fields, request.components, 0);
        let mut decomposition = Self { problem, recurrence, levels: Vec::new() };
        let mut growth = growth::Growth::new(request);
        for n in 0..=request.order {
            let ring = &mut decomposition.recurrence.ring;
            ring.allow(growth::for_next_level(ring.spent()));
            let level = decomposition.recurrence.components(n).map_err(|stop| decomposition.refusal(stop, &growth))?;
            growth.record(level.iter().map(|poly| poly.term_count()).sum(), decomposition.recurrence.ring.spent())?;
            decomposition.levels.push(level);
        }
        Ok(decomposition)
    }

    fn refusal(&self, stop: Stop, growth: &growth::Growth<'_>) -> Diagnostic {
        let (n, names) = (self.levels.len(), &self.problem.model.names);
        match stop {
            Stop::TooLarge => growth.refusal(false),
            Stop::Undefined if n == 0 => {
                Diagnostic::error("the initial data or the source is not defined at the start")
                    .help("start the range of t later")
            }
            Stop::Undefined => {
                let message = format!(
                    "component {n} does not exist: at the start, the equation is on a jump, divides by zero, \
                     or takes a root or the logarithm of zero"
                );
                Diagnostic::error(message).help(match self.problem.request.components {
                    Components::Taylor => "start at a later time, or try `--components classical`, which can integrate a source such as `sqrt(t)`",
                    Components::Classical => "start at a later time, or from other data",
                })
            }
            Stop::NoIntegral(term) => {
                let term = self.in_true_time(&term).brief(names);
                let message =
                    format!("component {n} needs the integral in time of `{term}`, for which no closed form was found");
                Diagnostic::error(message).help("use `--components taylor`, which integrates only powers of t")
            }
        }
    }

    /// Adds levels while that is cheap, since more of them tell the radius better.
    fn extend(&mut self) {
        let ring = &mut self.recurrence.ring;
        ring.allow(growth::SIDE_BUDGET + ring.spent() / 2);
        while self.levels.len() <= radius::WANTED_ORDER.max(self.problem.request.order + 2) {
            let Ok(level) = self.recurrence.components(self.levels.len()) else { break };
            self.levels.push(level);
        }
    }

    fn in_true_time(&self, expr: &Expr) -> Expr {
        expr.replace(Symbol::Time, &(Expr::time() - self.problem.settled(&self.problem.model.start)))
    }

    fn variable(&self) -> Expr {
        self.in_true_time(&Expr::time().pow(&self.problem.fields[0].alpha))
    }

    fn closed_forms(&mut self) -> Result<Vec<Vec<Expr>>, Diagnostic> {
        self.recurrence.ring.allow(growth::BUDGET);
        let (fields, orders) = (0..self.problem.fields.len(), 0..=self.problem.request.order);
        let field = |field| orders.clone().map(|n| self.closed_form(field, n)).collect::<Outcome<Vec<_>>>();
        let forms = fields.map(field).collect::<Outcome<Vec<_>>>();
        let size =
            |forms: &Vec<Vec<Expr>>| forms.iter().flatten().fold(0, |sum: u64, form| sum.saturating_add(form.size()));
        forms.ok().filter(|forms| size(forms) <= growth::MOST_SYMBOLS).ok_or_else(|| {
            let message = format!(
                "the components would take more than {} million symbols to write",
                growth::MOST_SYMBOLS / 1_000_000
            );
            Diagnostic::error(message).help("lower the order")
        })
    }

    fn closed_form(&mut self, field: usize, n: usize) -> Outcome<Expr> {
        let mut form = self.recurrence.ring.present(&self.levels[n][field])?;
        let evolution = &self.problem.fields[field];
        let is_taylor = self.problem.request.components == Components::Taylor;
        let is_data = if is_taylor {
            n < evolution.data.len()
        } else {
            n == 0 && evolution.data.len() == 1 && evolution.source.is_zero()
        };
        if is_data && evolution.data[n].size() <= form.size().saturating_add(2) {
            form = evolution.data[n].clone();
        }
        Ok(if is_taylor { form * self.variable().powi(n as i64) } else { self.in_true_time(&form) })
    }

    /// Level `n` of a field at places whose time counts from the start. A Taylor level lacks its power of time.
    fn level_values(&self, field: usize, n: usize, places: &[Place]) -> Vec<Sample> {
        self.recurrence.ring.values(&self.levels[n][field], &self.problem.constants, places)
    }

    /// What level `n` is multiplied by, at this time since the start.
    fn time_factor(&self, n: usize, elapsed: f64) -> f64 {
        match self.problem.request.components {
            Components::Taylor => elapsed.powf(self.alpha() * n as f64),
            Components::Classical => 1.0,
        }
    }

    fn alpha(&self) -> f64 {
        self.problem.fields[0].alpha.evaluate_constant(&self.problem.constants)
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
