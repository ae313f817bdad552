//! What a caller asks for.

use std::sync::Arc;

use crate::method::{Mesh, Space, Time};
use crate::run::Monitor;

/// The caller's wishes. `None` leaves the choice to the solver.
#[derive(Clone, Default)]
pub struct Request {
    pub space: Option<Space>,
    pub time: Option<Time>,
    pub mesh: Option<Mesh>,
    /// Per axis, or one number for all.
    pub intervals: Option<Vec<usize>>,
    pub dt: Option<f64>,
    pub tolerance: Option<f64>,
    pub order: Option<usize>,
    /// Fluxes are also expanded when no scheme is named, so that the way a term is typed does not matter.
    pub expand_fluxes: bool,
    /// Whether a fixed grid takes data that are finer than it by projection, as the grids of a refinement do.
    pub project: bool,
    pub max_dt: Option<f64>,
    /// The size of each of the user's fields, or one for all. See [`Method::scales`](crate::method::Method::scales).
    pub scales: Option<Vec<f64>>,
    pub accuracy: Option<f64>,
    /// A share of each field's size, in place of the default one.
    pub relative_accuracy: Option<f64>,
    pub estimate: bool,
    /// Whether the time derivatives are dropped, and the initial data are only a first guess.
    pub steady: bool,
    /// In nominal seconds: counted work, not a clock.
    pub budget: Option<f64>,
    /// In any order; empty means the end of the range.
    pub times: Vec<f64>,
    pub monitor: Option<Arc<dyn Monitor>>,
}
