//! What is reported of a solution besides its fields: outputs and events.
//!
//! These tapes read the [`Reduction`]s as further fields, numbered on from the description's own.

use crate::{MAX_AXES, Span, Tape};

/// The name of every event that ends a run.
pub const STOP: &str = "stop";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reports {
    /// Each reads only earlier ones.
    pub reductions: Vec<Reduction>,
    pub outputs: Vec<Output>,
    pub events: Vec<Event>,
}

impl Reports {
    pub fn is_empty(&self) -> bool {
        self.outputs.is_empty() && self.events.is_empty()
    }

    pub fn can_stop(&self) -> bool {
        self.events.iter().any(|event| event.stops)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    Integral,
    /// The value at one place.
    At,
    Maximum,
    Minimum,
    /// The first place from the left at which the body is zero.
    Root,
    /// The place of the maximum. It has no spelling: only derivatives hold it.
    ArgMax,
}

/// An operation along one axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Reduction {
    pub operation: Operation,
    pub axis: usize,
    /// One output.
    pub body: Tape,
    /// The place of [`Operation::At`]; else the two ends, or no outputs for the whole range.
    pub limits: Tape,
    /// The axes along which the result changes.
    pub varies: [bool; MAX_AXES],
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub name: String,
    /// One output.
    pub value: Tape,
    /// Whether it changes from place to place.
    pub is_field: bool,
    pub span: Span,
}

/// When an event happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// Its gap reaches zero, from either side.
    Zero,
    /// Its gap becomes positive, or is so at the start.
    Positive,
    NonNegative,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub name: String,
    /// One output, the same at every place: the left side less the right.
    pub gap: Tape,
    pub trigger: Trigger,
    pub stops: bool,
    pub span: Span,
}
