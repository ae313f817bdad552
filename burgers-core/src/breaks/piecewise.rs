//! Data that jump: finding the jumps, and averaging across them.

use std::array::from_fn;

use burgers_ir::{Point, Tape};

use super::switches;
use crate::grid::{MAX_AXES, Position};
use crate::math::bisect;

/// For each periodic axis, where it starts and its period.
pub type Periods = [Option<(f64, f64)>; MAX_AXES];

/// Halvings that locate a switch; past these, a cell is down to rounding.
const BISECTIONS: usize = 48;
/// Places per interval at which the branch is looked at.
const LOOKS: usize = 4;
/// Three-point Gauss quadrature on [0, 1].
const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 4.0 / 9.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// A function of place that takes different branches in different places.
pub struct Piecewise<'a> {
    tape: &'a Tape,
    parameters: &'a [f64],
    t: f64,
    periods: Periods,
    pub has_branches: bool,
    nodes: Vec<f64>,
}

/// A place where the branch changes, between two neighbouring coordinates.
struct Switch {
    before: f64,
    after: f64,
}

impl<'a> Piecewise<'a> {
    /// `None` if the tape has no branches, and no seam to jump at.
    pub fn new(tape: &'a Tape, parameters: &'a [f64], t: f64, periods: Periods) -> Option<Self> {
        let has_branches = tape.ops.iter().any(switches::has_branches);
        (has_branches || periods.iter().any(Option::is_some)).then(|| Self {
            tape,
            parameters,
            t,
            periods,
            has_branches,
            nodes: Vec::new(),
        })
    }

    /// The value, and a number that tells the branches apart.
    fn look(&mut self, mut x: Position) -> (f64, u64) {
        let mut branch = 0_u64;
        let mut note = |taken: u64| branch = switches::mixed(branch, taken);
        for (x, period) in x.iter_mut().zip(self.periods) {
            if let Some((start, period)) = period {
                let turns = ((*x - start) / period).floor();
                *x -= turns * period;
                note(u64::from(turns == 0.0));
            }
        }
        self.tape.run(Point { parameters: self.parameters, t: self.t, x }, |_| f64::NAN, &mut self.nodes);
        note(switches::branches_taken(self.tape, &self.nodes, |_| true));
        (self.nodes[self.tape.outputs[0]], branch)
    }

    fn look_along(&mut self, mut point: Position, axis: usize, x: f64) -> (f64, u64) {
        point[axis] = x;
        self.look(point)
    }

    /// The switches from `start` to `end` along `axis`, in order.
    fn switches(&mut self, start: Position, axis: usize, end: f64) -> Vec<Switch> {
        if !self.has_branches {
            let seam = self.periods[axis].map(|(first, period)| {
                let (seam, sliver) = (
                    first + ((start[axis] - first) / period).ceil() * period,
                    4.0 * f64::EPSILON * (first.abs() + period),
                );
                Switch { before: seam - sliver, after: seam + sliver }
            });
            return seam.into_iter().filter(|seam| start[axis] < seam.before && seam.after < end).collect();
        }
        let mut found = Vec::new();
        let (mut from, mut branch) = (start[axis], self.look(start).1);
        for look in 1..=LOOKS {
            let to = start[axis] + (end - start[axis]) * (look as f64 / LOOKS as f64);
            let last = self.look_along(start, axis, to).1;
            while branch != last && found.len() < 4 * LOOKS {
                let [before, after] = bisect([from, to], BISECTIONS, |x| self.look_along(start, axis, x).1 == branch);
                found.push(Switch { before, after });
                (from, branch) = (after, self.look_along(start, axis, after).1);
            }
            (from, branch) = (to, last);
        }
        found
    }

    /// Where the branch changes between `start` and `end`, and by how much the value jumps there.
    pub fn breaks(&mut self, start: Position, axis: usize, end: f64) -> Vec<(f64, f64)> {
        let switches = self.switches(start, axis, end);
        let jump = |Switch { before, after }| {
            (after, (self.look_along(start, axis, after).0 - self.look_along(start, axis, before).0).abs())
        };
        switches.into_iter().map(jump).collect()
    }

    /// The mean of `of(point)` along a segment, by quadrature between the switches.
    fn mean_along(&mut self, start: Position, axis: usize, end: f64, of: &dyn Fn(&mut Self, Position) -> f64) -> f64 {
        let mut ends: Vec<f64> = self.switches(start, axis, end).iter().map(|switch| switch.after).collect();
        ends.push(end);
        let (mut sum, mut from, mut point) = (0.0, start[axis], start);
        // A sliver is a lone point such as 0/0 in x/abs(x), which has no weight.
        for to in ends {
            for (place, weight) in GAUSS.into_iter().filter(|_| to - from > 1e-11 * (end - start[axis])) {
                point[axis] = from + place * (to - from);
                sum += weight * (to - from) * of(self, point);
            }
            from = to;
        }
        sum / (end - start[axis])
    }

    /// The mean over a cell, if the value jumps along one of its edges by more than `negligible`.
    pub fn mean_across_jump(&mut self, cell: &[[f64; 2]], negligible: f64) -> Option<f64> {
        let corner = |bits: usize| from_fn(|axis| cell.get(axis).map_or(0.0, |side| side[bits >> axis & 1]));
        let from_corner =
            |bits: usize| (0..cell.len()).filter(move |axis| bits >> axis & 1 == 0).map(move |axis| (bits, axis));
        let jumps = (0..1 << cell.len()).flat_map(from_corner).any(|(bits, axis)| {
            self.breaks(corner(bits), axis, cell[axis][1]).iter().any(|(_, jump)| jump.is_nan() || *jump > negligible)
        });
        let middle = from_fn(|axis| cell.get(axis).map_or(0.0, |&[low, high]| 0.5 * (low + high)));
        jumps.then(|| self.mean_from(0, cell, middle))
    }

    /// The mean over the axes of a cell from `axis` on, at the `point` on those before it.
    fn mean_from(&mut self, axis: usize, cell: &[[f64; 2]], mut point: Position) -> f64 {
        let Some(&[low, high]) = cell.get(axis) else { return self.look(point).0 };
        // An edge may curve through the cell, so an outer quadrature is split evenly as well as at the switches. In a
        // box that is nested twice, and there are many more such cells.
        let parts = if axis + 1 == cell.len() || cell.len() > 2 { 1 } else { LOOKS };
        let at = |part: usize| if part == parts { high } else { low + (high - low) * (part as f64 / parts as f64) };
        let means = (0..parts).map(|part| {
            point[axis] = at(part);
            self.mean_along(point, axis, at(part + 1), &|data, point| data.mean_from(axis + 1, cell, point))
        });
        means.sum::<f64>() / parts as f64
    }

    /// The harmonic mean along a segment on which the branch changes and the sign does not.
    pub fn harmonic_mean(&mut self, start: Position, axis: usize, end: f64) -> Option<f64> {
        if self.switches(start, axis, end).is_empty() {
            return None;
        }
        let signed = self.mean_along(start, axis, end, &|data, point| data.look(point).0.recip());
        let unsigned = self.mean_along(start, axis, end, &|data, point| data.look(point).0.abs().recip());
        (signed.abs() == unsigned).then(|| signed.recip())
    }
}

#[cfg(test)]
mod tests {
    use burgers_ir::{Op, TapeBuilder};

    use super::*;

    /// `if(x + slope*y < 0.3, 4, 1)`
    fn step(slope: f64) -> Tape {
        let mut tape = TapeBuilder::default();
        let [x, y] = [0, 1].map(|axis| tape.push(Op::Coordinate(axis)));
        let [slope, right, then, otherwise] = [slope, 0.3, 4.0, 1.0].map(|value| tape.number(value));
        let tilt = tape.push(Op::Mul(slope, y));
        let left = tape.push(Op::Add(x, tilt));
        let select = tape.push(Op::Select { left, right, then, otherwise });
        tape.finish(&[select])
    }

    #[test]
    fn means_weigh_each_side_of_a_jump_by_its_share() {
        let (straight, oblique) = (step(0.0), step(1.0));
        let mut data = Piecewise::new(&straight, &[], 0.0, [None; 3]).unwrap();
        assert!((data.mean_across_jump(&[[0.0, 1.0]], 1e-9).unwrap() - 1.9).abs() < 1e-12);
        assert!((data.harmonic_mean([0.0; 3], 0, 1.0).unwrap() - 1.0 / 0.775).abs() < 1e-12);
        assert_eq!(data.mean_across_jump(&[[0.4, 1.0]], 1e-9), None);
        let mut data = Piecewise::new(&oblique, &[], 0.0, [None; 3]).unwrap();
        assert!((data.mean_across_jump(&[[0.0, 1.0]; 2], 1e-9).unwrap() - 1.135).abs() < 2e-3);
    }
}
