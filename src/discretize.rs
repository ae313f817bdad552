//! The pieces of the method of lines, for those who write their own time loop.

use std::fmt;

use burgers_core::{self as engine, Refusal};

use crate::{Equation, Error, Solver, Warning};

impl Solver {
    /// The equation as a system of ordinary differential equations `u' = F(t, u)`, on this solver's scheme and grid.
    pub fn discretize(&self, equation: &impl Equation) -> Result<Discretization, Error> {
        let problem = equation.bind();
        let system =
            engine::discretize(&problem.instance()?, &self.request).map_err(|refusal| problem.refusal(refusal))?;
        Ok(Discretization { warnings: problem.warnings_with(system.warnings()), system })
    }
}

/// An equation on a grid, from [`Solver::discretize`].
///
/// A vector holds field after field, each at all the nodes, walls included; the last index runs
/// fastest. A vector of another length is refused.
pub struct Discretization {
    system: engine::Discretization,
    warnings: Vec<Warning>,
}

impl Discretization {
    /// The nodes along the first coordinate; none for an ODE. A periodic axis omits its last node.
    pub fn nodes(&self) -> &[f64] {
        self.nodes_along(0).unwrap_or_default()
    }

    /// The nodes along coordinate 0, 1 or 2, if the problem has it.
    pub fn nodes_along(&self, axis: usize) -> Option<&[f64]> {
        self.system.grid().get(axis).map(|axis| axis.x.as_slice())
    }

    /// The unknowns at the start.
    pub fn initial(&self) -> &[f64] {
        self.system.initial()
    }

    /// Reasons for caution, about the text and about the scheme.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes `F(t, u)` to `out`, without allocating. At a wall it is the rate that keeps the wall's condition, so
    /// any ODE method carries the walls along.
    #[inline]
    pub fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.system.rhs(t, u, out).map_err(refused)
    }

    /// Sets the values at the walls so that their conditions hold exactly at time `t`.
    pub fn impose_walls(&mut self, t: f64, u: &mut [f64]) -> Result<(), Error> {
        self.system.impose_walls(t, u).map_err(refused)
    }

    /// `dF/du`. Its rows are zero where a wall condition stands. It is exact, except that `upwind` and `weno5` hold
    /// their wave speeds fixed.
    pub fn jacobian(&mut self, t: f64, u: &[f64]) -> Result<BandMatrix, Error> {
        self.system.jacobian(t, u).map(BandMatrix).map_err(refused)
    }

    /// The linearized Crank-Nicolson step from `u` at `t`, as a matrix `A` and a right side `r`: the new unknowns are
    /// `u + d`, where `A d = r`. It is refused for `fourier`.
    pub fn crank_nicolson(&mut self, t: f64, dt: f64, u: &[f64]) -> Result<(BandMatrix, Vec<f64>), Error> {
        self.system
            .crank_nicolson(t, dt, u)
            .map(|(matrix, right_side)| (BandMatrix(matrix), right_side))
            .map_err(refused)
    }
}

impl fmt::Debug for Discretization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Discretization").field("unknowns", &self.initial().len()).finish_non_exhaustive()
    }
}

/// A square matrix whose rows and columns are numbered as the unknowns of a [`Discretization`].
///
/// It is banded once they are put in band order, which interleaves the fields and folds a periodic axis. That of
/// `fourier` is full, as are those of splines.
#[derive(Clone, Debug)]
pub struct BandMatrix(engine::BandMatrix);

impl BandMatrix {
    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// The number of diagonals below and above the main one, in band order.
    pub fn bandwidths(&self) -> (usize, usize) {
        self.0.bandwidths()
    }

    /// The place of an unknown in band order.
    ///
    /// # Panics
    /// When `index` is not below [`size`](Self::size).
    pub fn position(&self, index: usize) -> usize {
        assert!(index < self.size(), "index {index} is outside a matrix of size {}", self.size());
        self.0.position(index)
    }

    /// One entry, which is zero outside the band.
    ///
    /// # Panics
    /// When `row` or `column` is not below [`size`](Self::size).
    pub fn get(&self, row: usize, column: usize) -> f64 {
        assert!(row.max(column) < self.size(), "({row}, {column}) is outside a matrix of size {}", self.size());
        self.0.get(row, column)
    }

    /// The product with a vector.
    pub fn multiply(&self, vector: &[f64]) -> Result<Vec<f64>, Error> {
        self.0.multiply(vector).map_err(refused)
    }

    /// Solves by banded LU with pivoting. A singular matrix is refused.
    pub fn solve(&self, right_side: &[f64]) -> Result<Vec<f64>, Error> {
        self.0.solve(right_side).map_err(refused)
    }
}

#[cold]
fn refused(refusal: Refusal) -> Error {
    Error::from_refusal(Refusal { span: None, ..refusal }, "")
}
