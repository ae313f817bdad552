//! Whether the Dirichlet data of a plane or a box jump.

use burgers_ir::Tape;

use super::{Analysis, Breaks};
use crate::breaks::piecewise::{Periods, Piecewise};
use crate::grid::Grid;
use crate::problem::imposed::Imposed;
use crate::simd::vector::max_abs;

impl Analysis<'_> {
    /// Whether the values given on the walls jump, along one or where two meet. The solution then jumps
    /// there for good.
    pub fn walls_jump(&self) -> bool {
        let [start, end] = self.domain.time;
        let t = start + 0.618 * (end - start);
        let given = self.plan.imposed.iter().filter(|_| self.dimensions() > 1);
        let given = given.filter_map(|imposed| Some((imposed, &imposed.condition.fixed.as_ref()?.value)));
        let on = |grid: &Grid, wall: &Imposed| grid.section(wall.axis, self.domain.bounds[wall.axis][wall.side]);
        let tabulated = |(wall, value)| (wall, value, self.instance.tabulate(value, t, &on(&self.grid, wall)));
        let walls: Vec<(&Imposed, &Tape, _)> = given.map(tabulated).collect();
        let size = walls
            .iter()
            .map(|(.., values)| max_abs(values))
            .chain(self.magnitudes.iter().copied())
            .fold(1e-9, f64::max);
        walls.iter().any(|(wall, formula, values)| {
            let disagrees = |(other, _, theirs): &(&Imposed, _, Vec<f64>)| {
                let at_edge = |(own, values): (&Imposed, &[f64]), across: &Imposed| -> Vec<f64> {
                    let shape = on(&self.grid, own).shape();
                    let end = shape.end(across.axis, across.side);
                    shape
                        .nodes()
                        .zip(values)
                        .filter(|(node, _)| node[across.axis] == end)
                        .map(|(_, value)| *value)
                        .collect()
                };
                other.field == wall.field && other.axis != wall.axis && {
                    let (own, theirs) = (at_edge((wall, values), other), at_edge((other, theirs), wall));
                    own.iter().zip(theirs).any(|(a, b)| (a - b).abs() > 1e-5 * size)
                }
            };
            let branches = Piecewise::new(formula, &self.instance.parameters, t, Periods::default()).is_some();
            walls.iter().any(disagrees) || (branches && self.breaks_in(formula, t, size) == Breaks::Jumps)
        })
    }
}
