//! What walls do to each other on a grid of exactly two axes: at the corners, and through derivatives along a wall.

use burgers_ir::Source;

use super::Walls;
use super::row::{BoundaryRow, WallJet};
use crate::space::scheme::Scheme;
use crate::system::SolveError;

const NEWTON_STEPS: usize = 40;
/// Conditions with derivatives along the wall couple the lines, which are then relaxed in turn.
const RELAXATIONS: usize = 1000;

impl Walls {
    /// Whether a grid line along `axis` lies in a wall that sets this field.
    pub fn cover_line(&self, axis: usize, field: usize, line: usize) -> bool {
        self.conditions.iter().any(|other| other.axis != axis && (other.field, other.index) == (field, line as isize))
    }

    /// Repeats `pass` over the axes until it changes nothing. Lines inside the domain do not depend on the other
    /// axis's walls, but those along a wall do, so the first axis has a second turn for the corners.
    pub(super) fn relax(
        &mut self,
        scheme: &Scheme,
        values: &mut [f64],
        is_linear: bool,
        mut pass: impl FnMut(&mut Self, usize, &mut [f64]) -> Result<f64, SolveError>,
    ) -> Result<(), SolveError> {
        let both = self.free.iter().all(|free| !free.is_empty());
        let turns: &[usize] = if both { &[0, 1, 0] } else { &[usize::from(self.free[0].is_empty())] };
        // Newton's method squares the error, so an update of 1e-8 leaves rounding.
        let (rounds, settled) = if self.is_coupled_along { (RELAXATIONS, 1e-13) } else { (NEWTON_STEPS, 1e-8) };
        debug_assert!(scheme.dimensions == 2 || !both);
        for _ in 0..rounds {
            let mut largest = 0.0_f64;
            for &axis in turns {
                largest = largest.max(pass(self, axis, values)?);
            }
            if largest <= settled || (is_linear && !self.is_coupled_along) {
                return Ok(());
            }
        }
        Err(SolveError::Walls)
    }
}

impl BoundaryRow {
    /// A jet's derivative along the wall at one line, of a function of the line.
    pub(super) fn along_wall(&self, jet: &WallJet, scheme: &Scheme, line: usize, of: impl Fn(isize) -> f64) -> f64 {
        let tangent = scheme.layout.shape.other_axes(self.axis).next().expect("a wall with a tangent is in a plane");
        let (along, mut sum) = (scheme.along(tangent), 0.0);
        let closure = along.closure(Source::Field(jet.field));
        along.line.for_each_weight(closure, jet.tangential, line, |other, weight| sum += weight * of(other));
        sum
    }

    /// The weight of a line's own values in a jet.
    pub(super) fn own_line_weight(&self, jet: &WallJet, scheme: &Scheme, line: usize) -> f64 {
        if jet.tangential == 0 {
            1.0
        } else {
            self.along_wall(jet, scheme, line, |other| f64::from(other == line as isize))
        }
    }
}
