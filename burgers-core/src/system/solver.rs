//! The factors of every grid line, and sweeps of solves with them.

use super::SolveError;
use super::lines::{LineOrder, Matrix};
use crate::grid::MAX_AXES;
use crate::linear::band::{Band, Lu};
use crate::space::scheme::Scheme;
use crate::system::walls::Walls;

#[derive(Default)]
pub struct LineFactors {
    /// By axis and line.
    factors: [Vec<Lu>; MAX_AXES],
    bands: [Option<Band>; MAX_AXES],
    line: Vec<f64>,
}

impl LineFactors {
    pub fn factor(&mut self, matrix: &Matrix<'_>) -> Result<(), SolveError> {
        for (axis, _) in matrix.scheme.each_axis() {
            let order = LineOrder::new(matrix.scheme, axis);
            let band =
                self.bands[axis].get_or_insert_with(|| Band::piece_of(order.size(), order.half_width(matrix.operator)));
            self.line.resize(self.line.len().max(order.size()), 0.0);
            self.factors[axis].resize_with(matrix.scheme.layout.shape.lines(axis), Lu::default);
            for (line, factors) in self.factors[axis].iter_mut().enumerate() {
                let mut assemble = |band: &mut Band, origin, rows| matrix.assemble(order, line, band, origin, rows);
                factors.factor_in_pieces(order.size(), band, &mut assemble)?;
            }
        }
        Ok(())
    }

    pub fn is_factored(&self) -> bool {
        !self.line.is_empty()
    }

    /// Solves on every line along one axis, with the right side of the wall rows in `tail`.
    pub fn sweep(&mut self, axis: usize, scheme: &Scheme, walls: &Walls, tail: &[f64], values: &mut [f64]) {
        let order = LineOrder::new(scheme, axis);
        let buffer = &mut self.line[..order.size()];
        for (line, factors) in self.factors[axis].iter().enumerate() {
            order.gather(scheme, line, values, buffer);
            for condition in walls.conditions.iter().filter(|condition| condition.axis == axis) {
                if !walls.cover_line(axis, condition.field, line) {
                    buffer[order.place(condition.field, condition.index)] = tail[condition.first_row + line];
                }
            }
            factors.solve(buffer);
            order.scatter(scheme, line, buffer, values);
        }
    }
}
