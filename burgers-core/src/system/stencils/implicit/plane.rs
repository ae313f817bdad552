//! Solves on a grid of exactly two axes: by approximate factorization, with Craig and Sneyd's pass for a mixed
//! derivative, or by GMRES with that factorization as its preconditioner.

use burgers_ir::{Entry, Face};

use super::Solver;
use crate::grid::order;
use crate::system::{Solve, SolveError, StencilSystem};

impl StencilSystem {
    pub(super) fn solve_plane(
        &mut self,
        solver: &mut Solver,
        r: &mut [f64],
        right: &mut [f64],
        work: &mut [f64],
    ) -> Result<(), SolveError> {
        self.walls.clear(r);
        self.move_wall_data(solver, right, work);
        right.copy_from_slice(r);
        self.sweep_both(solver, r)?;

        let is_mixed = |entry: &Entry| order::is_mixed(entry.jet.order);
        let tolerance = match solver.solve {
            Solve::Exact { tolerance } => tolerance,
            _ if self.setting.mass.is_some() && solver.solve == Solve::Factored => 1e-12,
            _ if !self.operator.terms()[0].entries.iter().any(is_mixed) => return Ok(()),
            _ => {
                // Craig and Sneyd's second pass, with the mixed derivatives taken from the first.
                self.setting.fill_ghosts(r);
                self.operator.add_tangent(
                    &self.setting.scheme,
                    solver.gamma,
                    &is_mixed,
                    self.setting.view(r),
                    self.setting.sink(right),
                );
                r.copy_from_slice(right);
                return self.sweep_both(solver, r);
            }
        };
        self.improve(solver, tolerance, r, right, work)
    }

    /// The first sweep solves for `(1 - γ J_y) d`, so its walls need that of their data, or moving walls cost an order.
    fn move_wall_data(&mut self, solver: &mut Solver, data: &mut [f64], moved: &mut [f64]) {
        let [given, first] = &mut solver.tails;
        first.copy_from_slice(given);
        let (scheme, layout) = (&self.setting.scheme, self.info.layout);
        let across = || self.walls.conditions.iter().filter(|condition| condition.axis == 0);
        let alike = layout.planes == 1 || across().all(|condition| condition.is_dirichlet);
        let faces = &self.setting.parts().form.faces;
        let along_wall = |entry: &Entry| match entry.jet.source {
            burgers_ir::Source::Face(face) => alike && matches!(faces[face], Face::Diffusive { axis: 1, .. }),
            _ => {
                entry.jet.order[0] == 0
                    && entry.jet.order[1] > 0
                    && (alike || entry.jet.as_field() == Some(entry.output))
            }
        };
        let depths = across().map(|condition| condition.depth + 1).max().unwrap_or(0);
        for depth in (0..depths).filter(|_| solver.gamma != 0.0 && given.iter().any(|value| *value != 0.0)) {
            let places = across().filter(|condition| condition.depth == depth).flat_map(|condition| {
                let wall = layout.shape.end(0, condition.side);
                (0..condition.lines)
                    .map(move |line| (condition.first_row + line, layout.slot(condition.field, 0, line as isize, wall)))
            });
            data.fill(0.0);
            moved.fill(0.0);
            places.clone().for_each(|(row, place)| data[place] = given[row]);
            scheme.extend_along_rows(data);
            self.operator.add_tangent(
                scheme,
                -solver.gamma,
                &along_wall,
                self.setting.view(data),
                self.setting.sink(moved),
            );
            places.for_each(|(row, place)| first[row] += moved[place]);
        }
    }

    /// The product of the solves along the two axes.
    pub(super) fn sweep_both(&mut self, solver: &mut Solver, r: &mut [f64]) -> Result<(), SolveError> {
        self.info.work.seconds += self.sweep_cost(solver);
        let scheme = &self.setting.scheme;
        r[self.walls.tail..].copy_from_slice(&solver.tails[0]);
        for (axis, tail) in solver.tails.iter().rev().enumerate() {
            self.walls.close(scheme, &solver.wall_jacobian, r)?;
            solver.factors.sweep(axis, scheme, &self.walls, tail, r);
        }
        self.walls.close(scheme, &solver.wall_jacobian, r)
    }
}
