//! Refusals, failures and warnings, and numbers as they stand in them.

use burgers_ir::Span;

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

/// `docs/accuracy.md` says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WarningCode {
    AccuracyNotMet,
    AdomianNotSmooth,
    Chaotic,
    ConditionUnused,
    DegenerateDiffusion,
    EventsIncomplete,
    ExactMismatch,
    InitialWallMismatch,
    NoEigenvalues,
    NoLayer,
    NotConserved,
    NotIsolated,
    NotPeriodic,
    OutputUndefined,
    Shock,
    ShockSpeedUndetermined,
    StepShortened,
    UnderResolved,
    UnstableClosure,
    UnstableState,
    UnstableStep,
    WallDrift,
    WallJump,
}

impl WarningCode {
    /// Stable across releases.
    pub fn name(self) -> &'static str {
        match self {
            Self::AccuracyNotMet => "accuracy-not-met",
            Self::AdomianNotSmooth => "adomian-not-smooth",
            Self::Chaotic => "chaotic",
            Self::ConditionUnused => "condition-unused",
            Self::DegenerateDiffusion => "degenerate-diffusion",
            Self::EventsIncomplete => "events-incomplete",
            Self::ExactMismatch => "exact-mismatch",
            Self::InitialWallMismatch => "initial-wall-mismatch",
            Self::NoEigenvalues => "no-eigenvalues",
            Self::NoLayer => "no-layer",
            Self::NotConserved => "not-conserved",
            Self::NotIsolated => "not-isolated",
            Self::NotPeriodic => "not-periodic",
            Self::OutputUndefined => "output-undefined",
            Self::Shock => "shock",
            Self::ShockSpeedUndetermined => "shock-speed-undetermined",
            Self::StepShortened => "step-shortened",
            Self::UnderResolved => "under-resolved",
            Self::UnstableClosure => "unstable-closure",
            Self::UnstableState => "unstable-state",
            Self::UnstableStep => "unstable-step",
            Self::WallDrift => "wall-drift",
            Self::WallJump => "wall-jump",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    pub code: WarningCode,
    pub message: String,
}

impl Warning {
    /// Says why an estimate is in the L1 norm: for a [`WarningCode::WallJump`], or else for a shock.
    pub(crate) fn mean_error(code: WarningCode) -> Self {
        let cause = match code {
            WarningCode::WallJump => "the values on the walls jump, at a corner or along a wall",
            _ => "the solution has a shock or a jump",
        };
        let message = format!(
            "{cause}, where no grid is accurate point by point, so the error estimate is in the L1 norm: \
             the mean of the error's magnitude over the domain"
        );
        Self { code, message }
    }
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

/// At most six significant digits.
pub fn number(value: f64) -> String {
    with_digits(value, 6)
}

/// Two significant digits.
pub fn roughly(value: f64) -> String {
    with_digits(value, 2)
}

/// Two significant digits, rounded down, so that a limit that is quoted still holds.
pub fn at_most(value: f64) -> String {
    roughly(rounded_down(value))
}

/// The largest number of two significant digits that is not above a positive one.
pub fn rounded_down(value: f64) -> f64 {
    let unit = 10_f64.powf(value.log10().floor() - 1.0);
    rounded((value / unit).floor() * unit, 2)
}

pub fn with_digits(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits) + 0.0;
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// `1 condition`, `2 conditions`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The nearest number with this many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
