//! What comes back from a run.

use burgers_ir::Span;

use crate::{Method, Samples};

/// Why a problem or a request was not run.
#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    pub message: String,
    /// The cure.
    pub help: Option<String>,
    pub span: Option<Span>,
}

impl Refusal {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: Some(help.into()), span: None }
    }

    pub(crate) fn at(self, span: &Span) -> Self {
        Self { span: Some(span.clone()), ..self }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    /// Stable across releases.
    pub code: &'static str,
    pub message: String,
}

/// Why a run ended early.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub cause: Cause,
    /// When, why, and what to try.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The step or the scheme is unstable.
    Unstable,
    /// The solution itself grows without bound.
    BlowUp,
    /// A function was asked for a value outside its domain.
    Domain,
    /// The problem stopped being well posed: diffusion turned negative, or an open wall turned to inflow.
    IllPosed,
    /// A linear or nonlinear solve failed, or steps shrank to nothing.
    Stalled,
    /// The limit on steps or work was reached.
    Exhausted,
    Interrupted,
}

/// The work done, over all the runs that went into a result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    pub steps: u64,
    pub rejected: u64,
    pub rhs_evaluations: u64,
    pub runs: u64,
    /// In the nominal seconds of [`Request::budget`](crate::Request::budget).
    pub work: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Norm {
    Max,
    /// The mean of the error's magnitude over the domain, for solutions with shocks.
    L1,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// A bound over all fields and output times.
    pub error: f64,
    pub norm: Norm,
    /// `None` when no accuracy was asked for or implied.
    pub accuracy_met: Option<bool>,
}

/// The error of one field at one output time against `exact`, at the nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ErrorNorms {
    pub field: usize,
    pub t: f64,
    pub linf: f64,
    pub l2: f64,
    pub rms: f64,
    pub l2_relative: f64,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub method: Method,
    /// The output times that were reached.
    pub samples: Samples,
    pub reached: f64,
    pub failure: Option<Failure>,
    pub estimate: Option<Estimate>,
    /// The exact solution at the same times and nodes, for each of `samples.fields` that has one.
    pub exact: Vec<Option<Vec<f64>>>,
    pub errors: Vec<ErrorNorms>,
    pub warnings: Vec<Warning>,
    pub stats: Stats,
}
