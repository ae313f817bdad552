//! The projector onto the eigenvectors of a small real matrix that have positive eigenvalues.

use crate::simd::{level, with_simd};

/// Eigenvalues below about 1e-4 of the largest have not settled by then, and count as zero.
const MOST_ITERATIONS: usize = 24;

pub struct Projector {
    size: usize,
    sign: Vec<f64>,
    square: Vec<f64>,
}

impl Projector {
    pub fn new(size: usize) -> Self {
        Self { size, sign: vec![0.0; size * size], square: vec![0.0; size * size] }
    }

    /// By Newton and Schulz's iteration for the sign of the row-major `matrix`, which needs no inverse and so takes
    /// zero eigenvalues in its stride. It reads only traces, which the units of the rows do not change. The result is
    /// zero unless the eigenvalues are real.
    pub fn onto_positive(&mut self, matrix: &[f64], out: &mut [f64]) {
        let Self { size, sign, square } = self;
        // Most systems have up to four fields, and loops of a known length are several times faster.
        with_simd!(level(), _simd => match *size {
            2 => project(2, matrix, &mut [0.0; 4], &mut [0.0; 4], out),
            3 => project(3, matrix, &mut [0.0; 9], &mut [0.0; 9], out),
            4 => project(4, matrix, &mut [0.0; 16], &mut [0.0; 16], out),
            size => project(size, matrix, sign, square, out),
        })
    }
}

#[inline(always)]
fn project(size: usize, matrix: &[f64], sign: &mut [f64], square: &mut [f64], out: &mut [f64]) {
    let (matrix, out) = (&matrix[..size * size], &mut out[..size * size]);
    let bound = trace_of_product(matrix, matrix, size).sqrt();
    for k in 0..size * size {
        sign[k] = matrix[k] / bound;
    }
    // This trace rises to the sum of the eigenvalues' magnitudes.
    let mut reached = bound;
    for _ in 0..MOST_ITERATIONS {
        multiply(sign, sign, size, square);
        multiply(square, sign, size, out);
        for k in 0..size * size {
            sign[k] = 1.5 * sign[k] - 0.5 * out[k];
        }
        let before = std::mem::replace(&mut reached, trace_of_product(matrix, sign, size));
        if (reached - before).abs() <= 1e-7 * bound || reached.is_nan() {
            break;
        }
    }
    multiply(sign, sign, size, square);
    let is_real = reached.abs() <= size as f64 * bound;
    for k in 0..size * size {
        out[k] = if is_real { 0.5 * (square[k] + sign[k]) } else { 0.0 };
    }
}

#[inline(always)]
fn multiply(a: &[f64], b: &[f64], size: usize, out: &mut [f64]) {
    for row in 0..size {
        for column in 0..size {
            let mut sum = a[row * size] * b[column];
            for k in 1..size {
                sum += a[row * size + k] * b[k * size + column];
            }
            out[row * size + column] = sum;
        }
    }
}

#[inline(always)]
fn trace_of_product(a: &[f64], b: &[f64], size: usize) -> f64 {
    let mut trace = 0.0;
    for row in 0..size {
        let mut sum = 0.0;
        for column in 0..size {
            sum += a[row * size + column] * b[column * size + row];
        }
        trace += sum;
    }
    trace
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shallow water has the eigenvalues `u ± c` and the eigenvectors `(1, u ± c)`.
    #[test]
    fn it_keeps_the_waves_that_run_forwards_and_no_others() {
        for (u, c) in [(0.3, 1.0), (-250.0, 340.0), (2.0, 1.0), (-2.0, 1.0), (1.0, 1.0)] {
            let mut projector = [0.0; 4];
            Projector::new(2).onto_positive(&[0.0, 1.0, c * c - u * u, 2.0 * u], &mut projector);
            for speed in [u - c, u + c] {
                let (image, kept) =
                    ([0, 2].map(|row| projector[row] + projector[row + 1] * speed), f64::from(speed > 0.0));
                assert!(
                    (image[0] - kept).abs() + (image[1] - kept * speed).abs() / c < 1e-9,
                    "{u}, {c}: {projector:?}"
                );
            }
        }
    }
}
