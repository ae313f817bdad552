//! Levenberg-Marquardt steps within bounds, in the trust-region form of Moré (1978).
//!
//! A trial may have no residuals at all, since a problem can fail. That shrinks the region, as a rise of the cost does.

use nalgebra::{DMatrix, DVector};

/// With unit columns, a direction whose singular value is below this is lost in the errors of the Jacobian.
const NULL: f64 = 1e-5;

/// A step is short of this many standard errors at convergence.
const SETTLED: f64 = 0.1;

/// The first step changes a constant that the data barely feel by at most the square of this, times its size.
const REACH: f64 = 3.0;

const MAX_TRIALS: usize = 200;

/// Where a step gains less than the first share of what it promised, the region shrinks to `SHRINK` times its length.
/// Where it gains more than the second, the region grows to `GROW` times that.
const POOR_GAIN: f64 = 0.25;
const GOOD_GAIN: f64 = 0.75;
const SHRINK: f64 = 0.4;
const GROW: f64 = 3.0;

/// Values of the constants, with the weighted residuals there and the derivatives of the weighted model.
#[derive(Clone)]
pub(super) struct Point {
    pub values: Vec<f64>,
    pub residuals: DVector<f64>,
    pub jacobian: DMatrix<f64>,
}

/// The normal equations of a Jacobian whose columns are divided by `scales`, diagonalized.
pub(super) struct NormalEquations {
    pub scales: DVector<f64>,
    /// The squares of the singular values, and the directions that have them.
    pub squares: DVector<f64>,
    pub directions: DMatrix<f64>,
}

impl NormalEquations {
    /// A column whose scale is zero is left out.
    fn new(jacobian: &DMatrix<f64>, scales: DVector<f64>) -> Self {
        let mut scaled = jacobian.clone();
        for (mut column, &scale) in scaled.column_iter_mut().zip(&scales) {
            column *= if scale > 0.0 { scale.recip() } else { 0.0 };
        }
        let eigen = scaled.tr_mul(&scaled).symmetric_eigen();
        Self { scales, squares: eigen.eigenvalues, directions: eigen.eigenvectors }
    }

    pub fn is_null(&self, direction: usize) -> bool {
        self.squares[direction] <= NULL * NULL * self.squares.max()
    }

    /// `(JᵀJ + damping D²)⁻¹`, without the null directions.
    pub fn inverse(&self, damping: f64) -> DMatrix<f64> {
        let count = self.scales.len();
        DMatrix::from_fn(count, count, |row, column| {
            let term =
                |k: usize| self.directions[(row, k)] * self.directions[(column, k)] / (self.squares[k] + damping);
            let scale = self.scales[row] * self.scales[column];
            if scale > 0.0 { (0..count).filter(|&k| !self.is_null(k)).map(term).sum::<f64>() / scale } else { 0.0 }
        })
    }
}

impl Point {
    pub fn degrees_of_freedom(&self) -> usize {
        self.residuals.len() - self.values.len()
    }

    /// The standard deviation of a weighted reading, as the residuals give it.
    pub fn sigma(&self) -> f64 {
        self.residuals.norm() / (self.degrees_of_freedom() as f64).sqrt()
    }

    fn column_norms(&self) -> DVector<f64> {
        DVector::from_iterator(self.values.len(), self.jacobian.column_iter().map(|column| column.norm()))
    }

    /// With unit columns.
    pub fn normal(&self) -> NormalEquations {
        NormalEquations::new(&self.jacobian, self.column_norms())
    }
}

/// The constants' bounds, and their sizes at the start.
pub(super) struct Region {
    pub bounds: Vec<[f64; 2]>,
    pub start: Vec<f64>,
}

/// A step, with its length in the scaled norm and the change that it makes in the weighted model, to first order.
pub(super) struct Step {
    pub values: Vec<f64>,
    length: f64,
    pub change: DVector<f64>,
}

impl Region {
    pub fn size(&self, point: &Point, index: usize) -> f64 {
        point.values[index].abs().max(self.start[index].abs())
    }

    /// The Gauss-Newton step.
    pub fn full_step(&self, point: &Point) -> Step {
        self.step(point, point.column_norms(), f64::INFINITY)
    }

    /// Marquardt's scales, raised where a column is so small that a step would throw its constant far off.
    fn scales(&self, point: &Point) -> DVector<f64> {
        let least = |index| point.residuals.norm() / (REACH * self.size(point, index));
        let norms = point.column_norms();
        DVector::from_fn(norms.len(), |index, _| {
            norms[index].max(Some(least(index)).filter(|least| least.is_finite()).unwrap_or(0.0))
        })
    }

    /// The best step of at most this length. A constant that it would take past a bound stops there, and the others
    /// make up for that.
    fn step(&self, point: &Point, scales: DVector<f64>, radius: f64) -> Step {
        let (mut free, mut held) = (scales.clone(), DVector::zeros(scales.len()));
        let downhill = point.jacobian.tr_mul(&point.residuals);
        for (index, [low, high]) in self.bounds.iter().enumerate() {
            if point.values[index] == if downhill[index] < 0.0 { *low } else { *high } {
                free[index] = 0.0;
            }
        }
        let mut values = point.values.clone();
        loop {
            let normal = NormalEquations::new(&point.jacobian, free.clone());
            let gradient = point.jacobian.tr_mul(&(&point.residuals - &point.jacobian * &held));
            let (mut damping, mut shift) = (1e-12, normal.inverse(0.0) * &gradient);
            while shift.component_mul(&scales).norm() > radius {
                damping *= 1.5;
                shift = normal.inverse(damping) * &gradient;
            }
            let inside =
                |index: usize| (point.values[index] + shift[index]).clamp(self.bounds[index][0], self.bounds[index][1]);
            let share = |index: usize| (inside(index) - point.values[index]) / shift[index];
            let outside = (0..values.len()).filter(|&index| inside(index) != point.values[index] + shift[index]);
            if let Some(first) =
                outside.filter(|&index| free[index] > 0.0).min_by(|&a, &b| share(a).total_cmp(&share(b)))
            {
                (values[first], held[first], free[first]) = (inside(first), inside(first) - point.values[first], 0.0);
                continue;
            }
            values.iter_mut().zip(&shift).for_each(|(value, shift)| *value += shift);
            let whole = shift + held;
            return Step { values, length: whole.component_mul(&scales).norm(), change: &point.jacobian * whole };
        }
    }

    /// Descends until the next step changes the model by less than the noise of the data or of `evaluate` itself, or
    /// until no step helps. Returns the best point, and where that last step leads if it is that short.
    pub fn minimize<E>(
        &self,
        mut point: Point,
        noise: f64,
        mut evaluate: impl FnMut(&[f64]) -> Result<Option<Point>, E>,
    ) -> Result<(Point, Option<Vec<f64>>), E> {
        let mut radius = REACH * point.residuals.norm();
        for _ in 0..MAX_TRIALS {
            let negligible = SETTLED * point.sigma().max(noise);
            let step = self.step(&point, self.scales(&point), radius);
            if self.full_step(&point).change.norm() <= negligible {
                return Ok((point, Some(step.values)));
            }
            let cost = point.residuals.norm_squared();
            let expected = cost - (&point.residuals - &step.change).norm_squared();
            let trial = if expected > 0.0 { evaluate(&step.values)? } else { None };
            let gain = trial.as_ref().map_or(f64::NEG_INFINITY, |trial| cost - trial.residuals.norm_squared());
            if gain < POOR_GAIN * expected {
                radius = SHRINK * step.length.min(radius);
            } else if gain > GOOD_GAIN * expected {
                radius = radius.max(GROW * step.length);
            }
            let is_stalled = gain < (0.1 * negligible).powi(2) && step.change.norm() <= 0.1 * negligible;
            point = trial.filter(|_| gain > 0.0).unwrap_or(point);
            if is_stalled {
                break;
            }
        }
        Ok((point, None))
    }
}
