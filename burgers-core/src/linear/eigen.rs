//! Eigenvalues of the small complex matrices of a symbol, in the caller's storage, since the time loop asks for them.

use num_complex::Complex64;

/// Scales the rows and columns of the row-major `matrix` until each pair is of one size, which keeps its eigenvalues
/// and makes their rounding least (Osborne's iteration).
pub fn balance(matrix: &mut [Complex64], size: usize) {
    const MOST_SWEEPS: usize = 40;
    for _ in 0..if size > 1 { MOST_SWEEPS } else { 0 } {
        let mut is_balanced = true;
        for own in 0..size {
            let others = (0..size).filter(|&other| other != own);
            let row: f64 = others.clone().map(|other| matrix[own * size + other].l1_norm()).sum();
            let column: f64 = others.clone().map(|other| matrix[other * size + own].l1_norm()).sum();
            if row <= 2.0 * column && column <= 2.0 * row || !(row + column).is_finite() {
                continue;
            }
            // Where either is empty, the diagonal entry is an eigenvalue and the other does not matter.
            let factor = row.sqrt() / column.sqrt();
            let factors = if factor.is_normal() { [factor.recip(), factor] } else { [0.0; 2] };
            for other in others {
                matrix[own * size + other] *= factors[0];
                matrix[other * size + own] *= factors[1];
            }
            is_balanced = false;
        }
        if is_balanced {
            break;
        }
    }
}

/// Leaves the eigenvalues of the row-major `matrix` on its diagonal.
pub fn triangularize(matrix: &mut [Complex64], scratch: &mut [Complex64], size: usize) {
    let (mut active, mut attempts) = (size, 0);
    while active > 2 {
        let at = |row: usize, column: usize| matrix[row * size + column];
        let last = active - 1;
        let coupling: f64 = (0..last).map(|column| at(last, column).l1_norm()).sum();
        let scale: f64 = (0..active).map(|k| at(k, k).l1_norm()).sum();
        if coupling <= f64::EPSILON * scale || attempts == 60 {
            (active, attempts) = (last, 0);
            continue;
        }
        attempts += 1;
        // Every tenth shift is off the usual track, which breaks the cycles of a permutation.
        let [_, shift] = pair(at(last - 1, last - 1), at(last - 1, last), at(last, last - 1), at(last, last));
        let shift = if attempts % 10 == 0 { shift + Complex64::new(0.7, 0.4) * coupling } else { shift };
        qr_step(matrix, scratch, size, active, shift);
    }
    if size >= 2 {
        [matrix[0], matrix[size + 1]] = pair(matrix[0], matrix[1], matrix[size], matrix[size + 1]);
    }
}

/// The eigenvalues of `[a b; c d]`, the one nearer `d` last.
fn pair(a: Complex64, b: Complex64, c: Complex64, d: Complex64) -> [Complex64; 2] {
    let (half_gap, product) = ((a - d) * 0.5, b * c);
    if product == Complex64::ZERO {
        return [a, d];
    }
    let square = half_gap * half_gap + product;
    let size = square.norm();
    let large = (0.5 * (size + square.re.abs())).sqrt();
    let small = if large == 0.0 { 0.0 } else { 0.5 * square.im / large };
    let root = if square.re >= 0.0 { Complex64::new(large, small) } else { Complex64::new(small, large) };
    let divisor = if (half_gap.conj() * root).re >= 0.0 { half_gap + root } else { half_gap - root };
    let length = divisor.norm();
    let shift = product * (divisor.conj() / length) / length;
    [a + shift, d - shift]
}

/// One shifted QR step on the leading block, by Givens rotations.
/// `copy` follows the triangular factor of the shifted block, which gives the rotations.
fn qr_step(matrix: &mut [Complex64], copy: &mut [Complex64], size: usize, active: usize, shift: Complex64) {
    copy.copy_from_slice(matrix);
    (0..active).for_each(|k| copy[k * size + k] -= shift);
    for (top, bottom) in (0..active).flat_map(|top| (top + 1..active).map(move |bottom| (top, bottom))) {
        let (a, b) = (copy[top * size + top], copy[bottom * size + top]);
        if b == Complex64::ZERO {
            continue;
        }
        let length = a.norm().hypot(b.norm());
        let (c, s) = (a / length, b / length);
        for rows in [&mut *copy, &mut *matrix] {
            for column in 0..active {
                let (x, y) = (rows[top * size + column], rows[bottom * size + column]);
                (rows[top * size + column], rows[bottom * size + column]) =
                    (c.conj() * x + s.conj() * y, c * y - s * x);
            }
        }
        for row in 0..active {
            let (x, y) = (matrix[row * size + top], matrix[row * size + bottom]);
            (matrix[row * size + top], matrix[row * size + bottom]) = (x * c + y * s, y * c.conj() - x * s.conj());
        }
    }
}

/// Overwrites `right` with `left⁻¹ right`. Both are row-major; `left` is left as scratch.
pub fn divide(left: &mut [Complex64], right: &mut [Complex64], size: usize) {
    for step in 0..size {
        let magnitude = |row: &usize| left[row * size + step].l1_norm();
        let pivot = (step..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(step);
        let inverse = left[pivot * size + step].finv();
        for column in 0..size {
            for matrix in [&mut *left, &mut *right] {
                matrix.swap(step * size + column, pivot * size + column);
                matrix[step * size + column] *= inverse;
            }
        }
        for row in (0..size).filter(|&row| row != step) {
            let factor = left[row * size + step];
            for column in 0..size {
                for matrix in [&mut *left, &mut *right] {
                    let above = matrix[step * size + column];
                    matrix[row * size + column] -= factor * above;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cyclic_permutation_has_the_roots_of_unity() {
        for size in 2..7 {
            let mut matrix = vec![Complex64::ZERO; size * size];
            (0..size).for_each(|row| matrix[row * size + (row + 1) % size] = Complex64::ONE);
            triangularize(&mut matrix, &mut vec![Complex64::ZERO; size * size], size);
            for k in 0..size {
                let root = Complex64::from_polar(1.0, std::f64::consts::TAU * k as f64 / size as f64);
                assert!((0..size).any(|j| (matrix[j * size + j] - root).norm() < 1e-9), "root {k} of {size}");
            }
        }
    }
}
