//! Refinement tables: does the error fall at the method's order?
//!
//! An order shows only while the other source of error stays out of the way. [`Study`] sees to that.

mod measure;
mod report;
mod study;

use self::study::Study;
use crate::{Equation, Error, Method, Solution, Solver, Warning};

const MAX_LEVELS: usize = 12;

/// What is halved from one level to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refine {
    /// The intervals. On each grid the steps are cut until they are stable and their error is negligible.
    Space,
    /// The step, on one grid.
    Time,
    /// The intervals, and the step with them. The step falls by 4, 8 or 16 where stability demands it.
    Both,
}

impl Solver {
    /// Runs `levels` refinements, the first with this solver's intervals and step, and observes the order.
    ///
    /// Errors are in the max norm, over all fields and output times. They are measured against `exact`, or else against
    /// one more, finer run; so are errors in time when the grid's own error would hide them.
    ///
    /// # Errors
    /// The problem or the options are refused. A level that fails has no error, and sets [`Convergence::failure`].
    pub fn converge(&self, equation: &impl Equation, refine: Refine, levels: usize) -> Result<Convergence, Error> {
        let problem = equation.bind();
        if !(2..=MAX_LEVELS).contains(&levels) {
            return Err(Error::refused(
                format!("cannot show an order in {levels} levels"),
                format!("ask for 2 to {MAX_LEVELS}"),
            ));
        }
        if self.request.accuracy.is_some() || self.request.estimate {
            let message = "a refinement table sets its own grids, so it takes no accuracy and makes no estimate";
            return Err(Error::refused(message, "give the first level's intervals and the number of levels instead"));
        }
        if refine != Refine::Space && self.request.tolerance.is_some() {
            return Err(Error::refused(
                "an order in time needs fixed steps",
                "give the first level's dt instead of a tolerance",
            ));
        }
        if refine != Refine::Time && problem.description()?.axes.is_empty() {
            return Err(Error::refused("an ODE has no space to refine", "refine time"));
        }
        self.on_threads_for(&problem, || Study::new(self, &problem, refine, levels)?.run())
    }
}

/// The result of [`Solver::converge`]. It prints as `burgers converge` does.
#[derive(Clone, Debug)]
pub struct Convergence {
    refine: Refine,
    rows: Vec<Level>,
    reference: Option<Method>,
    warnings: Vec<Warning>,
    failure: Option<String>,
}

/// One row of a [`Convergence`] table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Level {
    /// The run, whose method has the intervals and the step.
    pub solution: Solution,
    /// `None` when the run, or the reference, failed.
    pub error: Option<f64>,
    /// The order observed since the level before. Without an exact solution it comes from the differences between
    /// successive runs, which the reference's own error does not bias.
    pub order: Option<f64>,
}

impl Convergence {
    /// The levels, from coarse to fine.
    pub fn rows(&self) -> &[Level] {
        &self.rows
    }

    /// The method of the run that errors were measured against; `None` when that was the exact solution.
    pub fn reference(&self) -> Option<&Method> {
        self.reference.as_ref()
    }

    /// Reasons for caution, about the table and about its finest run.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Why a level failed, if any did.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}
