//! What walls do to each other where they meet: at the corners of a plane, and on the edges of a box.

use super::Walls;
use crate::grid::MAX_AXES;
use crate::system::SolveError;

const NEWTON_STEPS: usize = 40;
/// Newton's method squares the error, so an update of this size leaves rounding.
const SETTLED: f64 = 1e-8;

impl Walls {
    /// Whether a grid line along `axis` lies in a wall that sets this field.
    pub fn cover_line(&self, axis: usize, field: usize, line: usize) -> bool {
        let origin = self.shape.line_origin(axis, line);
        self.conditions
            .iter()
            .any(|other| other.axis != axis && (other.field, other.index) == (field, origin[other.axis]))
    }

    /// Repeats `pass` over the axes until it changes nothing. Lines inside the domain do not depend on the other
    /// axes' walls, but those along a wall do, so all axes but the last have a second turn, in reverse.
    pub(super) fn relax(
        &mut self,
        values: &mut [f64],
        is_linear: bool,
        mut pass: impl FnMut(&mut Self, usize, &mut [f64]) -> Result<f64, SolveError>,
    ) -> Result<(), SolveError> {
        let has_free = self.free.each_ref().map(|free| !free.is_empty());
        let axes = (0..MAX_AXES).filter(|&axis| has_free[axis]);
        for _ in 0..NEWTON_STEPS {
            let mut largest = 0.0_f64;
            for axis in axes.clone().chain(axes.clone().rev().skip(1)) {
                largest = largest.max(pass(self, axis, values)?);
            }
            if largest <= SETTLED || is_linear {
                return Ok(());
            }
        }
        Err(SolveError::Walls)
    }
}
