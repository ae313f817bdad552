//! GMRES on what the line solves leave out: the product of the axes, and loose coupling between fields.

use std::mem::take;

use super::Solver;
use crate::linear::gmres::Preconditioned;
use crate::simd::vector::{Sum, dot};
use crate::system::{SolveError, StencilSystem};

/// On a line the solve is otherwise exact, and fields of very different sizes share the one norm.
const LINE_TOLERANCE: f64 = 1e-12;

impl StencilSystem {
    pub(super) fn solve_loosely_coupled(
        &mut self,
        solver: &mut Solver,
        r: &mut [f64],
        right: &mut [f64],
        work: &mut [f64],
    ) -> Result<(), SolveError> {
        right.copy_from_slice(r);
        self.sweep_line(solver, r);
        self.improve(solver, LINE_TOLERANCE, r, right, work)
    }

    /// Improves a solution `r` for the side `right`, until its residual is this share of that.
    pub(super) fn improve(
        &mut self,
        solver: &mut Solver,
        tolerance: f64,
        r: &mut [f64],
        right: &mut [f64],
        work: &mut [f64],
    ) -> Result<(), SolveError> {
        self.multiply_inner(1.0, solver.gamma, r, work);
        self.keep_nodes(right);
        let target = tolerance * dot(right, right).max(dot(work, work).min(dot(r, r))).sqrt();
        Sum::default().plus(-1.0, work).add_to(self.info.threads, right);
        solver.tails.iter_mut().for_each(|tail| tail.fill(0.0));
        let mut gmres = take(&mut solver.gmres);
        let mut correction = Homogeneous { system: self, solver, iterations: 0 };
        let improved = gmres.improve(&mut correction, right, target, r);
        solver.is_coupled_strongly |= correction.iterations > self.info.layout.planes;
        solver.gmres = gmres;
        improved
    }
}

/// The system for a correction, whose walls follow the inner unknowns with no data of their own.
struct Homogeneous<'a> {
    system: &'a mut StencilSystem,
    solver: &'a mut Solver,
    iterations: usize,
}

impl Preconditioned for Homogeneous<'_> {
    type Error = SolveError;

    fn multiply(&mut self, x: &mut [f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.iterations += 1;
        self.system.multiply_inner(1.0, self.solver.gamma, x, out);
        Ok(())
    }

    fn precondition(&mut self, x: &mut [f64]) -> Result<(), SolveError> {
        if self.system.setting.scheme.dimensions > 1 {
            return self.system.precondition_by_modes(self.solver, x);
        }
        self.system.sweep_line(self.solver, x);
        Ok(())
    }
}
