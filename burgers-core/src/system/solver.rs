//! The factors of every grid line, and sweeps of solves with them.

use super::SolveError;
use super::lines::{LineOrder, Matrix};
use crate::grid::MAX_AXES;
use crate::linear::band::{Band, Lu};
use crate::problem::coupling::Coupling;
use crate::space::scheme::Scheme;
use crate::system::walls::Walls;

#[derive(Default)]
pub struct LineFactors {
    pub coupling: Coupling,
    /// By axis and block of fields: a band to work in, and the factors by line.
    blocks: [Vec<(Band, Vec<Lu>)>; MAX_AXES],
    line: Vec<f64>,
}

impl LineFactors {
    pub fn new(coupling: Coupling) -> Self {
        Self { coupling, ..Self::default() }
    }

    pub fn factor(&mut self, matrix: &Matrix<'_>) -> Result<(), SolveError> {
        for (axis, _) in matrix.scheme.each_axis() {
            for block in 0..self.coupling.blocks.len() {
                let order = LineOrder::new(matrix.scheme, axis, &self.coupling, block);
                if block == self.blocks[axis].len() {
                    let band = Band::piece_of(order.size(), order.half_width(matrix.operator));
                    self.blocks[axis].push((band, vec![Lu::default(); matrix.scheme.layout.shape.lines(axis)]));
                    self.line.resize(self.line.len().max(order.size()), 0.0);
                }
                let (band, factors) = &mut self.blocks[axis][block];
                for (line, factors) in factors.iter_mut().enumerate() {
                    let mut assemble = |band: &mut Band, origin, rows| matrix.assemble(order, line, band, origin, rows);
                    factors.factor_in_pieces(order.size(), band, &mut assemble)?;
                }
            }
        }
        Ok(())
    }

    pub fn is_factored(&self) -> bool {
        !self.line.is_empty()
    }

    /// Solves on every line along one axis, with the right side of the wall rows in `tail`.
    pub fn sweep(&mut self, axis: usize, scheme: &Scheme, walls: &Walls, tail: &[f64], values: &mut [f64]) {
        for (block, (_, factors)) in self.blocks[axis].iter().enumerate() {
            let order = LineOrder::new(scheme, axis, &self.coupling, block);
            let buffer = &mut self.line[..order.size()];
            for (line, factors) in factors.iter().enumerate() {
                order.gather(scheme, line, values, buffer);
                for condition in walls.conditions.iter().filter(|own| own.axis == axis && order.holds(own.field)) {
                    if !walls.cover_line(axis, condition.field, line) {
                        buffer[order.place(condition.field, condition.index)] = tail[condition.first_row + line];
                    }
                }
                factors.solve(buffer);
                order.scatter(scheme, line, buffer, values);
            }
        }
    }
}
