//! The numbers that describe a solution.

use std::fmt;

/// The range and the integral of one field at one output time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The field's name.
    pub field: String,
    /// The output time.
    pub t: f64,
    /// The least value at a node.
    pub min: f64,
    /// The greatest value at a node.
    pub max: f64,
    /// The integral over the domain.
    pub integral: f64,
}

/// The error `e` of one field at one output time against `exact`, over all nodes, walls included.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorNorms {
    /// The field's name.
    pub field: String,
    /// The output time.
    pub t: f64,
    /// `max |e|`.
    pub linf: f64,
    /// `sqrt(sum w e²)` with the trapezoid weights `w`.
    pub l2: f64,
    /// `sqrt(mean e²)`.
    pub rms: f64,
    /// `sqrt(sum e² / sum exact²)`.
    pub l2_relative: f64,
}

/// How wrong a solution can be, judged from runs on other grids and never from `exact`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate, over all fields and output times. It is infinite if the error is unknown.
    pub error: f64,
    /// The norm in which it holds.
    pub norm: Norm,
    /// Whether the accuracy was reached; `None` when none was asked for or implied.
    pub accuracy_met: Option<bool>,
    /// For a chaotic solution, the time up to which the accuracy is met.
    pub trusted_until: Option<f64>,
}

/// A measure of an error over the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Norm {
    /// The largest magnitude, between the nodes too.
    Max,
    /// The mean magnitude, for solutions with shocks.
    L1,
}

impl fmt::Display for Norm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Max => "max",
            Self::L1 => "l1",
        })
    }
}

/// The work done, over all the runs that went into a result.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: u64,
    /// Steps that were tried and taken back.
    pub rejected: u64,
    /// Evaluations of the right-hand side over the whole grid.
    pub rhs_evaluations: u64,
    /// One for a fixed grid; more when an accuracy or an estimate was sought.
    pub runs: u64,
    /// The time from the parsed text to the result.
    pub seconds: f64,
}
