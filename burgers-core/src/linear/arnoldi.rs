//! The largest eigenvalues of an operator that can only be applied.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::simd::vector::dot;

/// A Ritz value counts once the last `LAST_STEPS` have moved it by less than this share.
const SETTLED: f64 = 0.02;
const LAST_STEPS: usize = 3;
/// The Krylov space is invariant once less than this share of a new vector lies outside it.
const BREAKDOWN: f64 = 1e-9;

/// The Ritz values that have settled after so many steps of Arnoldi's process from the vector `next`, each with how far
/// the last steps moved it.
pub fn ritz_values<E>(
    mut next: Vec<f64>,
    steps: usize,
    mut apply: impl FnMut(&mut [f64]) -> Result<(), E>,
) -> Result<Vec<(Complex64, f64)>, E> {
    let (mut basis, mut hessenberg) = (Vec::<Vec<f64>>::new(), DMatrix::<f64>::zeros(steps + 1, steps));
    let (mut length, mut is_invariant) = (dot(&next, &next).sqrt(), false);
    while basis.len() < steps && !is_invariant {
        next.iter_mut().for_each(|value| *value /= length);
        basis.push(next.clone());
        apply(&mut next)?;
        let (step, before) = (basis.len() - 1, dot(&next, &next).sqrt());
        // Twice, since the first pass cancels most of the vector.
        for (row, vector) in basis.iter().enumerate().cycle().take(2 * basis.len()) {
            let share = dot(&next, vector);
            hessenberg[(row, step)] += share;
            next.iter_mut().zip(vector).for_each(|(value, own)| *value -= share * own);
        }
        length = dot(&next, &next).sqrt();
        (hessenberg[(step + 1, step)], is_invariant) = (length, length <= BREAKDOWN * before);
    }
    let eigenvalues = |size: usize| {
        let scale = hessenberg.amax();
        let schur = (hessenberg.view((0, 0), (size, size)) / scale).try_schur(1e-14, 300 * size);
        schur.map_or(Vec::new(), |schur| {
            schur.complex_eigenvalues().iter().map(|value| Complex64::new(value.re, value.im) * scale).collect()
        })
    };
    if !hessenberg.iter().all(|entry| entry.is_finite()) || hessenberg.amax() == 0.0 {
        return Ok(Vec::new());
    }
    let values = eigenvalues(basis.len());
    let earlier = if is_invariant { values.clone() } else { eigenvalues(basis.len() - LAST_STEPS) };
    let moved = |value: Complex64| earlier.iter().map(|other| (value - other).norm()).fold(f64::INFINITY, f64::min);
    Ok(values.into_iter().map(|value| (value, moved(value))).filter(|own| own.1 < SETTLED * own.0.norm()).collect())
}
