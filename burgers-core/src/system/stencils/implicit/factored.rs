//! Solves on a grid of two or three axes: by approximate factorization, with Craig and Sneyd's pass for a mixed
//! derivative, or by GMRES with that factorization as its preconditioner.

use burgers_ir::{Entry, Face, Source};

use super::Solver;
use crate::grid::order;
use crate::system::{Solve, SolveError, StencilSystem};

impl StencilSystem {
    pub(super) fn solve_factored(
        &mut self,
        solver: &mut Solver,
        r: &mut [f64],
        right: &mut [f64],
        work: &mut [f64],
    ) -> Result<(), SolveError> {
        self.walls.clear(r);
        self.move_wall_data(solver, right, work);
        right.copy_from_slice(r);
        self.sweep_all(solver, r)?;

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
                return self.sweep_all(solver, r);
            }
        };
        self.improve(solver, tolerance, r, right, work)
    }

    /// A sweep solves for `(1 - γJ) d` with the `J` of the later axes, so its walls need that of their data, or moving
    /// walls cost an order.
    fn move_wall_data(&mut self, solver: &mut Solver, data: &mut [f64], moved: &mut [f64]) {
        let [given, swept] = &mut solver.tails;
        swept.copy_from_slice(given);
        if solver.gamma == 0.0 || given.iter().all(|value| *value == 0.0) {
            return;
        }
        let (scheme, layout, faces) = (&self.setting.scheme, self.info.layout, &self.setting.parts().form.faces);
        for axis in 0..scheme.dimensions - 1 {
            let across = || self.walls.conditions.iter().filter(|condition| condition.axis == axis);
            let alike = layout.planes == 1 || across().all(|condition| condition.is_dirichlet);
            let along_wall = |entry: &Entry| match entry.jet.source {
                Source::Face(face) => alike && matches!(faces[face], Face::Diffusive { axis: own, .. } if own > axis),
                _ => {
                    let is_later = order::axes(entry.jet.order).next().is_some_and(|own| own > axis);
                    is_later
                        && !order::is_mixed(entry.jet.order)
                        && (alike || entry.jet.as_field() == Some(entry.output))
                }
            };
            for depth in 0..across().map(|condition| condition.depth + 1).max().unwrap_or(0) {
                let places = across().filter(|condition| condition.depth == depth).flat_map(|condition| {
                    let wall = layout.shape.end(axis, condition.side);
                    let slot = move |line: usize| layout.slot(condition.field, axis, line as isize, wall);
                    (0..condition.lines).map(move |line| (condition.first_row + line, slot(line)))
                });
                data.fill(0.0);
                moved.fill(0.0);
                places.clone().for_each(|(row, place)| data[place] = given[row]);
                scheme.extend_after(axis, data);
                let (change, out) = (self.setting.view(data), self.setting.sink(moved));
                self.operator.add_tangent(scheme, -solver.gamma, &along_wall, change, out);
                places.for_each(|(row, place)| swept[row] += moved[place]);
            }
        }
    }

    /// The product of the solves along the axes.
    pub(super) fn sweep_all(&mut self, solver: &mut Solver, r: &mut [f64]) -> Result<(), SolveError> {
        self.info.work.seconds += self.sweep_cost(solver);
        let scheme = &self.setting.scheme;
        r[self.walls.tail..].copy_from_slice(&solver.tails[0]);
        for axis in 0..scheme.dimensions {
            self.walls.close(scheme, &solver.wall_jacobian, r)?;
            solver.factors.sweep(axis, scheme, &self.walls, &solver.tails[1], r);
        }
        self.walls.close(scheme, &solver.wall_jacobian, r)
    }
}
