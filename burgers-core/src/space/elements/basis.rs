//! Polynomials on the unit interval, held by their values at the Gauss-Lobatto-Legendre nodes.

use std::ops::{Add, AddAssign, Deref, DerefMut, Mul, Sub};
use std::sync::LazyLock;

use fearless_simd::prelude::*;

use crate::simd::{BLOCK, Simd, lanes, level, load, splat, store, with_simd};

/// An element's nodes fill one block of SIMD lanes.
pub const NODES: usize = BLOCK;
pub const DEGREE: usize = NODES - 1;
/// The quadrature weight of an end node.
pub const END_WEIGHT: f64 = 1.0 / (DEGREE * NODES) as f64;

/// One value for each node of an element.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Nodal(pub [f64; NODES]);

/// A square matrix, by columns.
pub type Matrix = [Nodal; NODES];

impl Nodal {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; NODES])
    }

    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
    }

    /// Block number `index` of a vector.
    #[inline(always)]
    pub fn read(values: &[f64], index: usize) -> Self {
        Self(values.as_chunks().0[index])
    }

    #[inline(always)]
    pub fn write(self, values: &mut [f64], index: usize) {
        values.as_chunks_mut().0[index] = self.0;
    }

    /// Summed in halves, which the compiler can keep in lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let quarter: [f64; 4] = std::array::from_fn(|k| (self[k] + self[k + 4]) + (self[k + 8] + self[k + 12]));
        (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        (self * other).sum()
    }

    /// The values less the middle one, which keeps the rounding of a large offset out of derivatives.
    #[inline(always)]
    pub fn centred(self) -> Self {
        self - Self::splat(self[NODES / 2])
    }

    /// `self + a * b`. Fused, which also keeps the compiler from forming all the products of a long sum first.
    #[inline(always)]
    pub fn plus_product<S: Simd>(mut self, simd: S, a: Self, b: Self) -> Self {
        for vector in 0..NODES / lanes(simd) {
            let at = vector * lanes(simd);
            let sum = load(simd, &*a, at).mul_add(load(simd, &*b, at), load(simd, &*self, at));
            store(simd, &mut *self, at, sum);
        }
        self
    }

    #[inline(always)]
    pub fn plus_scaled<S: Simd>(self, simd: S, a: Self, factor: f64) -> Self {
        self.plus_product(simd, a, Self::splat(factor))
    }

    /// Becomes `self * scales + a * factor`, in place.
    #[inline(always)]
    pub fn scale_and_add<S: Simd>(&mut self, simd: S, scales: &Self, a: &Self, factor: f64) {
        for vector in 0..NODES / lanes(simd) {
            let at = vector * lanes(simd);
            let scaled = load(simd, &self.0, at) * load(simd, &scales.0, at);
            store(simd, &mut self.0, at, load(simd, &a.0, at).mul_add(splat(simd, factor), scaled));
        }
    }

    /// The product of a matrix with these values.
    #[inline(always)]
    pub fn times<S: Simd>(self, simd: S, matrix: &Matrix) -> Self {
        // Two sums, so that each addition does not wait for the last.
        let (mut even, mut odd) = (Self::default(), Self::default());
        for pair in 0..NODES / 2 {
            even = even.plus_scaled(simd, matrix[2 * pair], self[2 * pair]);
            odd = odd.plus_scaled(simd, matrix[2 * pair + 1], self[2 * pair + 1]);
        }
        even + odd
    }

    /// [`Self::times`], outside the inner loops.
    pub fn transformed(&self, matrix: &Matrix) -> Self {
        with_simd!(level(), simd => self.times(simd, matrix))
    }
}

macro_rules! by_node {
    ($($name:ident $method:ident $operator:tt),*) => {$(
        impl $name for Nodal {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for node in 0..NODES {
                    self.0[node] $operator other.0[node];
                }
                self
            }
        }
    )*};
}

by_node!(Add add +=, Sub sub -=, Mul mul *=);

impl Mul<f64> for Nodal {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

impl AddAssign for Nodal {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Deref for Nodal {
    type Target = [f64; NODES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Nodal {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

pub struct Basis {
    /// From 0 to 1.
    pub points: Nodal,
    pub weights: Nodal,
    /// The identity, and the first and second derivative.
    pub derivatives: [Matrix; 3],
    /// The straight lines that are 1 at the lower and at the upper end, and 0 at the other.
    pub hats: [Nodal; 2],
    /// 1 at the inner nodes, and 0 at the ends.
    pub inner: Nodal,
    to_legendre: Matrix,
    /// The last two rows of `to_legendre`.
    highest: [Nodal; 2],
}

pub static BASIS: LazyLock<Basis> = LazyLock::new(Basis::new);

/// All the Legendre polynomials at `z` in [-1, 1].
fn legendre(z: f64) -> Nodal {
    let mut values = Nodal::splat(1.0);
    values[1] = z;
    for k in 2..NODES {
        values[k] = ((2 * k - 1) as f64 * z * values[k - 1] - (k - 1) as f64 * values[k - 2]) / k as f64;
    }
    values
}

impl Basis {
    fn new() -> Self {
        // Newton's method on `(1 - z²) P'(z)`, from Chebyshev's points.
        let roots = Nodal::from_fn(|node| {
            (0..8).fold(-(std::f64::consts::PI * node as f64 / DEGREE as f64).cos(), |z, _| {
                let values = legendre(z);
                z - (z * values[DEGREE] - values[DEGREE - 1]) / (NODES as f64 * values[DEGREE])
            })
        });
        let at_nodes = roots.map(legendre);
        let points = Nodal::from_fn(|node| 0.5 * (1.0 + roots[node]));
        let weights = Nodal::from_fn(|node| END_WEIGHT / at_nodes[node][DEGREE].powi(2));
        let off_diagonal = |row: usize, column: usize| match row == column {
            true => 0.0,
            false => 2.0 * at_nodes[row][DEGREE] / (at_nodes[column][DEGREE] * (roots[row] - roots[column])),
        };
        let identity: Matrix = std::array::from_fn(|column| Nodal::from_fn(|row| f64::from(row == column)));
        let first: Matrix = std::array::from_fn(|column| {
            let diagonal = -Nodal::from_fn(|other| off_diagonal(column, other)).sum();
            Nodal::from_fn(|row| off_diagonal(row, column)) + identity[column] * diagonal
        });
        // The quadrature is exact for all squares but that of the last polynomial.
        let inverse_norms = Nodal::from_fn(|k| if k < DEGREE { 2 * k + 1 } else { DEGREE } as f64);
        let to_legendre: Matrix = std::array::from_fn(|node| at_nodes[node] * inverse_norms * weights[node]);
        Self {
            points,
            weights,
            derivatives: [identity, first, first.map(|column| column.transformed(&first))],
            hats: [Nodal::splat(1.0) - points, points],
            inner: Nodal::splat(1.0) - identity[0] - identity[DEGREE],
            highest: [DEGREE - 1, DEGREE].map(|k| Nodal::from_fn(|node| to_legendre[node][k])),
            to_legendre,
        }
    }

    /// The larger of the last two Legendre coefficients, which is about the error of the polynomial.
    #[inline(always)]
    pub fn tail(&self, values: Nodal) -> f64 {
        let values = values.centred();
        self.highest[0].dot(values).abs().max(self.highest[1].dot(values).abs())
    }

    pub fn polynomial(&self, values: Nodal) -> Polynomial {
        let mut coefficients = values.centred().transformed(&self.to_legendre);
        coefficients[0] += values[NODES / 2];
        Polynomial(coefficients)
    }
}

/// Legendre coefficients.
#[derive(Clone, Copy)]
pub struct Polynomial(Nodal);

impl Polynomial {
    /// The values at points of the unit interval, by Clenshaw's recurrence.
    pub fn at(&self, points: Nodal) -> Nodal {
        with_simd!(level(), simd => {
            let z = points * 2.0 - Nodal::splat(1.0);
            let (mut next, mut after) = (Nodal::default(), Nodal::default());
            for k in (0..NODES).rev() {
                let (rise, fall) = ((2 * k + 1) as f64 / (k + 1) as f64, (k + 1) as f64 / (k + 2) as f64);
                let rest = Nodal::splat(self.0[k]).plus_scaled(simd, after, -fall);
                (next, after) = (rest.plus_product(simd, z * rise, next), next);
            }
            next
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_highest_power_is_integrated_differentiated_and_interpolated_exactly() {
        let power = |points: Nodal, degree: i32| Nodal(points.map(|x| x.powi(degree)));
        let close = |a: Nodal, b: Nodal, limit: f64| (a - b).iter().all(|gap| gap.abs() < limit);
        let (points, between) = (BASIS.points, Nodal::from_fn(|k| (k as f64 + 0.3) / 16.0));
        assert!((BASIS.weights.dot(power(points, 29)) - 1.0 / 30.0).abs() < 1e-15);
        assert!(close(power(points, 15).transformed(&BASIS.derivatives[1]), power(points, 14) * 15.0, 1e-12));
        assert!(close(power(points, 15).transformed(&BASIS.derivatives[2]), power(points, 13) * 210.0, 1e-10));
        assert!(close(BASIS.polynomial(power(points, 15)).at(between), power(between, 15), 1e-14));
        assert!(BASIS.tail(power(points, 13)) < 1e-14 && BASIS.tail(power(points, 14)) > 1e-8);
    }
}
