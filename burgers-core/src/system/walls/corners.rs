//! What walls do to each other at the corners of a grid of exactly two axes.

use super::Walls;
use crate::space::scheme::Scheme;
use crate::system::SolveError;

const NEWTON_STEPS: usize = 40;
/// Newton's method squares the error, so an update of this size leaves rounding.
const SETTLED: f64 = 1e-8;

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
        let both = self.free.iter().filter(|free| !free.is_empty()).count() > 1;
        let turns: &[usize] = if both { &[0, 1, 0] } else { &[usize::from(self.free[0].is_empty())] };
        debug_assert!(scheme.dimensions == 2 || !both);
        for _ in 0..NEWTON_STEPS {
            let mut largest = 0.0_f64;
            for &axis in turns {
                largest = largest.max(pass(self, axis, values)?);
            }
            if largest <= SETTLED || is_linear {
                return Ok(());
            }
        }
        Err(SolveError::Walls)
    }
}
