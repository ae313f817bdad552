//! The factors of every grid line, and sweeps of solves with them.

use super::SolveError;
use super::lines::{LineOrder, Matrix};
use crate::linear::band::{Band, Lu};
use crate::space::scheme::Scheme;
use crate::system::walls::Walls;

#[derive(Default)]
pub struct LineFactors {
    /// By direction and line.
    factors: [Vec<Lu>; 2],
    bands: [Option<Band>; 2],
    line: Vec<f64>,
}

impl LineFactors {
    pub fn factor(&mut self, matrix: &Matrix<'_>) -> Result<(), SolveError> {
        for (direction, _) in matrix.scheme.each_direction() {
            let order = LineOrder::new(matrix.scheme, direction);
            let band = self.bands[direction].get_or_insert_with(|| order.band(matrix.operator));
            self.line.resize(self.line.len().max(order.size()), 0.0);
            self.factors[direction].resize_with(matrix.scheme.layout.shape[1 - direction], Lu::default);
            for (line, factors) in self.factors[direction].iter_mut().enumerate() {
                matrix.assemble(order, line, band);
                factors.factor(band)?;
            }
        }
        Ok(())
    }

    pub fn is_factored(&self) -> bool {
        !self.line.is_empty()
    }

    /// Solves along every line in one direction, with the right side of the wall rows in `tail`.
    pub fn sweep(&mut self, direction: usize, scheme: &Scheme, walls: &Walls, tail: &[f64], values: &mut [f64]) {
        let order = LineOrder::new(scheme, direction);
        let buffer = &mut self.line[..order.size()];
        for (line, factors) in self.factors[direction].iter().enumerate() {
            order.gather(scheme, line, values, buffer);
            for condition in walls.conditions.iter().filter(|condition| condition.direction == direction) {
                if !walls.cover_line(direction, condition.field, line) {
                    buffer[order.place(condition.field, condition.index)] = tail[condition.first_row + line];
                }
            }
            factors.solve(buffer);
            order.scatter(scheme, line, buffer, values);
        }
    }
}
