//! How well collocation resolves a solution throughout a run: a front may steepen and fade between two outputs.

use crate::grid::Grid;
use crate::space::collocation::tail::Tails;
use crate::time::Step;
use crate::time::guard::{Findings, StepGuard};

/// After so many steps, each is short against the solution's changes, and one in `STRIDE` is looked at.
const FIRST_STEPS: usize = 16;
const STRIDE: usize = 3;

pub struct TailWatch {
    tails: Tails,
    steps: usize,
}

impl TailWatch {
    pub fn new(grid: &Grid, fields: usize) -> Self {
        Self { tails: Tails::new(grid, fields), steps: 0 }
    }
}

impl StepGuard for TailWatch {
    fn accept(&mut self, step: Step<'_>, end: &[f64]) {
        if self.steps == 0 {
            self.tails.include(&step.tolerance.layout, step.y);
        }
        if self.steps < FIRST_STEPS || self.steps.is_multiple_of(STRIDE) {
            self.tails.include(&step.tolerance.layout, end);
        }
        self.steps += 1;
    }

    fn report(&self, findings: &mut Findings) {
        findings.tails = self.tails.shares();
    }
}
