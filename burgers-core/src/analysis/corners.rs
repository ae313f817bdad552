//! Whether the Dirichlet data of a plane jump. It is written for exactly two axes, whose walls meet in corners.

use burgers_ir::Tape;

use super::{Analysis, Breaks};
use crate::breaks::piecewise::{Periods, Piecewise};
use crate::problem::imposed::Imposed;
use crate::simd::vector::max_abs;

impl Analysis<'_> {
    /// Whether the values given on the walls of a plane jump, along one or where two meet. The solution then jumps
    /// there for good.
    pub fn walls_jump(&self) -> bool {
        let [start, end] = self.domain.time;
        let t = start + 0.618 * (end - start);
        let given = self.plan.imposed.iter().filter(|_| self.dimensions() == 2);
        let given = given.filter_map(|imposed| Some((imposed, &imposed.condition.fixed.as_ref()?.value)));
        let along = |(imposed, value): (&Imposed, &Tape)| {
            self.instance.tabulate(
                value,
                t,
                &self.grid.section(imposed.axis, self.domain.bounds[imposed.axis][imposed.side]),
            )
        };
        let walls: Vec<_> = given.map(|wall| (wall.0, wall.1, along(wall))).collect();
        let size = walls
            .iter()
            .map(|(.., values)| max_abs(values))
            .chain(self.magnitudes.iter().copied())
            .fold(1e-9, f64::max);
        walls.iter().any(|(wall, formula, values)| {
            let disagrees = |(other, _, theirs): &(&Imposed, _, Vec<f64>)| {
                let at_corner = |values: &[f64], side: usize| values[side * (values.len() - 1)];
                other.field == wall.field
                    && other.axis != wall.axis
                    && (at_corner(values, other.side) - at_corner(theirs, wall.side)).abs() > 1e-5 * size
            };
            let branches = Piecewise::new(formula, &self.instance.parameters, t, Periods::default()).is_some();
            walls.iter().any(disagrees) || (branches && self.breaks_in(formula, t, size) == Breaks::Jumps)
        })
    }
}
