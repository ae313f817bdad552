//! How many conditions a wall needs.
//!
//! Solutions `exp(s t + κ x)` of the frozen equations have `det(s M(κ) - A(κ)) = 0`. For large `s`, each root with
//! `Re κ < 0` decays away from the lower wall and must be fixed there, and each other root at the upper wall. This one
//! rule counts incoming characteristics, and the conditions of diffusion, dispersion, beams and BBM.

use std::f64::consts::PI;

use num_complex::Complex64;

/// `coefficient * D^derivative` of the field in `column`, in the equation of `row`. Both number the fields of a block.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub row: usize,
    pub column: usize,
    pub derivative: usize,
    pub coefficient: f64,
    /// Whether the term is under the time derivative.
    pub is_mass: bool,
}

/// Determinants are expanded over subsets of columns, which is affordable up to here.
const MAX_COUPLED: usize = 12;

/// The conditions that the lower and the upper wall need. `length` is that of the axis.
pub fn conditions(fields: usize, terms: &[Term], length: f64) -> [usize; 2] {
    let terms: Vec<Term> = terms.iter().copied().filter(|term| term.coefficient != 0.0).collect();
    let has_mass = terms.iter().any(|term| term.is_mass);
    let own_highest = |field: usize| {
        terms.iter().filter(|term| (term.row, term.column) == (field, field)).max_by_key(|term| term.derivative)
    };
    let own_order = |field: usize| own_highest(field).map_or(0, |term| term.derivative);
    let leads =
        |term: &Term| term.row == term.column || term.derivative < own_order(term.row).min(own_order(term.column));
    if (!has_mass && terms.iter().all(leads)) || fields > MAX_COUPLED {
        let each = (0..fields).filter_map(own_highest).map(|term| lone_field(term.derivative, term.coefficient));
        return each.fold([0, 0], |[lower, upper], own| [lower + own[0], upper + own[1]]);
    }
    let polynomial = determinant(fields, &terms, length, has_mass);
    let lower = decaying_roots(&polynomial);
    [lower, polynomial.len().saturating_sub(1 + lower)]
}

/// For `u_t = c D^k u`, whose roots are the k-th roots of `s / c`.
fn lone_field(derivative: usize, coefficient: f64) -> [usize; 2] {
    let half = derivative / 2;
    let lower = half + usize::from(derivative % 2 == 1 && (coefficient < 0.0) == half.is_multiple_of(2));
    [lower, derivative - lower]
}

/// The coefficients of `det(s M - A)`, in units of `κ` in which the domain is a hundred long.
fn determinant(fields: usize, terms: &[Term], length: f64, has_mass: bool) -> Vec<f64> {
    let scaled = |term: &Term| term.coefficient * (100.0 / length).powi(term.derivative as i32);
    let size_of = |mass: bool| terms.iter().filter(move |term| term.is_mass == mass).map(|term| scaled(term).abs());
    let lightest = terms.iter().filter(|term| term.is_mass && term.derivative == 0).map(|term| term.coefficient.abs());
    let s = (10.0 * size_of(false).sum::<f64>() / lightest.reduce(f64::min).unwrap_or(1.0)).max(f64::MIN_POSITIVE);
    let identity = (0..fields).filter(|_| !has_mass);
    let identity = identity.map(|k| Term { row: k, column: k, derivative: 0, coefficient: 1.0, is_mass: true });
    let terms: Vec<Term> = terms.iter().copied().chain(identity).collect();
    // By the set of columns used by the rows so far: each coefficient, and the sum of the magnitudes that went into it.
    let mut minors: Vec<Vec<(f64, f64)>> = vec![Vec::new(); 1 << fields];
    minors[0].push((1.0, 1.0));
    for used in 0..minors.len() - 1 {
        let (minor, row) = (std::mem::take(&mut minors[used]), used.count_ones() as usize);
        for term in terms.iter().filter(|term| term.row == row && used >> term.column & 1 == 0 && !minor.is_empty()) {
            let sign = if (used >> term.column).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
            let factor = sign * if term.is_mass { scaled(term) } else { -scaled(term) / s };
            let target = &mut minors[used | 1 << term.column];
            target.resize(target.len().max(minor.len() + term.derivative), (0.0, 0.0));
            for (sum, (value, size)) in target[term.derivative..].iter_mut().zip(&minor) {
                *sum = (sum.0 + factor * value, sum.1 + factor.abs() * size);
            }
        }
    }
    let whole = minors.pop().unwrap_or_default();
    let degree = whole.iter().rposition(|(value, size)| value.abs() > 1e-10 * size).map_or(0, |last| last + 1);
    whole[..degree].iter().map(|(value, _)| *value).collect()
}

/// The roots with negative real part, from how far the polynomial turns along the imaginary axis.
fn decaying_roots(polynomial: &[f64]) -> usize {
    let Some(degree) = polynomial.len().checked_sub(1).filter(|&degree| degree > 0) else { return 0 };
    // Fujiwara's bounds on the moduli of the roots.
    let bound = |lead: f64, rest: &mut dyn Iterator<Item = &f64>| {
        2.0 * (1..).zip(rest).map(|(k, c)| (c / lead).abs().powf(1.0 / f64::from(k))).fold(0.0, f64::max)
    };
    let largest = bound(polynomial[degree], &mut polynomial[..degree].iter().rev());
    let smallest = bound(polynomial[0], &mut polynomial[1..].iter()).recip().max(1e-30 * largest);
    let at = |y: f64| polynomial.iter().rev().fold(Complex64::ZERO, |sum, c| sum * Complex64::new(0.0, y) + c);
    let (mut y, mut before, mut turned) = (smallest / 100.0, at(0.0), 0.0);
    while y > 0.0 && y < 100.0 * largest.min(1e100) {
        let now = at(y);
        turned += now.fdiv(before).arg();
        (y, before) = (y * (1.0 + 0.5 / degree as f64), now);
    }
    (0.5 * degree as f64 + turned / PI).round().clamp(0.0, degree as f64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(fields: usize, rate: &[(usize, usize, usize, f64)], mass: &[(usize, usize, usize, f64)]) -> [usize; 2] {
        let term = |is_mass| {
            move |&(row, column, derivative, coefficient)| Term { row, column, derivative, coefficient, is_mass }
        };
        conditions(fields, &rate.iter().map(term(false)).chain(mass.iter().map(term(true))).collect::<Vec<_>>(), 1.0)
    }

    #[test]
    fn the_classical_equations_get_their_classical_counts() {
        let identity = [(0, 0, 0, 1.0)];
        for mass in [&[][..], &identity] {
            assert_eq!(count(1, &[(0, 0, 1, -2.0)], mass), [1, 0], "advection to the right");
            assert_eq!(count(1, &[(0, 0, 1, 2.0), (0, 0, 2, 1e-6)], mass), [1, 1], "a thin layer");
            assert_eq!(count(1, &[(0, 0, 3, -0.1), (0, 0, 2, 0.5)], mass), [1, 2], "KdV-Burgers");
            assert_eq!(count(1, &[(0, 0, 2, -1.0), (0, 0, 4, -1.0)], mass), [2, 2], "Kuramoto-Sivashinsky");
        }
        assert_eq!(count(1, &[(0, 0, 1, -1.0)], &[(0, 0, 0, 1.0), (0, 0, 2, -1.0)]), [1, 1], "BBM");
        assert_eq!(count(2, &[(0, 1, 0, 1.0), (1, 0, 4, -0.1)], &[]), [2, 2], "a beam");
        let shallow_water = |u: f64| [(0, 0, 1, -u), (0, 1, 1, -1.0), (1, 0, 1, -9.0), (1, 1, 1, -u)];
        assert_eq!(count(2, &shallow_water(1.0), &[]), [1, 1], "subcritical flow");
        assert_eq!(count(2, &shallow_water(-4.0), &[]), [0, 2], "supercritical flow");
        assert_eq!(count(2, &shallow_water(3.0), &[]), [1, 0], "critical flow");
    }
}
