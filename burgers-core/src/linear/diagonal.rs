//! The eigenvectors of a real matrix whose eigenvalues are real.

use nalgebra::DMatrix;

/// Eigenvectors that multiply rounding by more than this are of no use.
const WORST_CONDITION: f64 = 1e7;

/// `matrix = vectors * diag(values) * inverse`, all row-major.
#[derive(Clone, Debug)]
pub struct Diagonalization {
    pub values: Vec<f64>,
    pub vectors: Vec<f64>,
    pub inverse: Vec<f64>,
}

impl Diagonalization {
    /// `None` if some eigenvalues are complex, or the matrix is nearly defective.
    pub fn new(matrix: &[f64], size: usize) -> Option<Self> {
        let scale = matrix.iter().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
        // The iteration tests for convergence against the diagonal, so no eigenvalue may be at zero.
        let shift = 1e-3;
        let scaled = DMatrix::from_fn(size, size, |i, j| matrix[i * size + j] / scale - shift * f64::from(i == j));
        let (basis, triangle) = scaled.try_schur(4.0 * f64::EPSILON, 100 * size.max(10))?.unpack();
        let rounding = 100.0 * f64::EPSILON;
        // Rounding can make a complex pair of two eigenvalues that are equal.
        if (1..size).any(|k| triangle[(k, k - 1)].abs() > 1e4 * rounding) {
            return None;
        }
        // The eigenvectors of the triangle form a unit triangle, here column by column.
        let mut columns = vec![0.0; size * size];
        for (k, column) in columns.chunks_exact_mut(size).enumerate() {
            column[k] = 1.0;
            for i in (0..k).rev() {
                let sum: f64 = (i + 1..=k).map(|j| triangle[(i, j)] * column[j]).sum();
                let gap = triangle[(k, k)] - triangle[(i, i)];
                column[i] = if gap.abs() > rounding { sum / gap } else { 0.0 };
            }
        }
        let (mut vectors, mut inverse) = (vec![0.0; size * size], basis.as_slice().to_vec());
        for (k, column) in columns.chunks_exact(size).enumerate().rev() {
            (0..size).for_each(|i| vectors[i * size + k] = (0..=k).map(|j| basis[(i, j)] * column[j]).sum());
            let (above, own) = inverse.split_at_mut(k * size);
            for (row, weight) in above.chunks_exact_mut(size).zip(column) {
                row.iter_mut().zip(&*own).for_each(|(entry, own)| *entry -= weight * own);
            }
        }
        let largest = |matrix: &[f64]| matrix.iter().map(|entry| entry.abs()).fold(0.0, f64::max);
        let values = (0..size).map(|k| (triangle[(k, k)] + shift) * scale).collect();
        (largest(&vectors) * largest(&inverse) < WORST_CONDITION).then_some(Self { values, vectors, inverse })
    }

    /// That of a symmetric circulant matrix, from its first row: Hartley's transform.
    pub fn of_circulant(row: &[f64]) -> Self {
        let size = row.len();
        let turn = |steps: usize| (std::f64::consts::TAU * steps as f64 / size as f64).sin_cos();
        let waves: Vec<f64> = (0..size).map(turn).map(|(sin, cos)| sin + cos).collect();
        let vectors: Vec<f64> = (0..size * size).map(|entry| waves[entry / size * (entry % size) % size]).collect();
        let values = vectors.chunks_exact(size).map(|wave| wave.iter().zip(row).map(|(a, b)| a * b).sum()).collect();
        Self { values, inverse: vectors.iter().map(|entry| entry / size as f64).collect(), vectors }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_rebuilds(matrix: &[f64], found: &Diagonalization) {
        let (Diagonalization { values, vectors, inverse }, size) = (found, found.values.len());
        for (entry, wanted) in matrix.iter().enumerate() {
            let term = |k: usize| vectors[entry / size * size + k] * values[k] * inverse[k * size + entry % size];
            assert!(((0..size).map(term).sum::<f64>() - wanted).abs() < 1e-13, "entry {entry} of {matrix:?}");
        }
    }

    #[test]
    fn the_factors_rebuild_the_matrix_and_a_rotation_has_none() {
        let leaning = [-2.0, 3.0, 0.0, 0.0, 1.0, -4.0, 2.0, 0.0, 0.0, 0.5, -1.0, 1.0, 0.0, 0.0, 2.0, -7.0];
        assert_rebuilds(&leaning, &Diagonalization::new(&leaning, 4).unwrap());
        let ring = [-2.0, 1.0, 0.0, 1.0, 1.0, -2.0, 1.0, 0.0, 0.0, 1.0, -2.0, 1.0, 1.0, 0.0, 1.0, -2.0];
        assert_rebuilds(&ring, &Diagonalization::of_circulant(&ring[..4]));
        assert_rebuilds(&ring, &Diagonalization::new(&ring, 4).unwrap());
        assert!(Diagonalization::new(&[0.0, 1.0, -1.0, 0.0], 2).is_none());
    }
}
