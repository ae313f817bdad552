//! Limited reconstructions along one line, written once for values and for their derivatives.

use std::ops::{Add, Div, Mul, Sub};

use crate::grid::Nodes;

/// Ghosts on each side of a line for WENO.
pub const PAD: usize = 3;

/// How a line goes on past its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    Periodic,
    Quartic,
    /// The most that is stable where a wall reflects the waves of a first-order system.
    Quadratic,
}

pub trait Real:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Mul<f64, Output = Self>
{
    fn value(self) -> f64;

    /// The least and the greatest value.
    fn bounds(line: &[Self]) -> [f64; 2] {
        line.iter().fold([f64::MAX, f64::MIN], |[low, high], u| [low.min(u.value()), high.max(u.value())])
    }
}

impl Real for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn bounds(line: &[Self]) -> [f64; 2] {
        crate::simd::vector::bounds(line)
    }
}

/// A value with its derivative in one direction. It follows the branch that the value takes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl Real for Dual {
    fn value(self) -> f64 {
        self.value
    }
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

impl Add for Dual {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}

impl Sub for Dual {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slope: self.slope - other.slope }
    }
}

impl Mul for Dual {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, slope: self.slope * other.value + self.value * other.slope }
    }
}

impl Mul<f64> for Dual {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, slope: self.slope * factor }
    }
}

impl Div for Dual {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, slope: (self.slope - value * other.slope) / other.value }
    }
}

/// The states on the left and the right of each face, from van Leer's slopes. Face `i` lies below node `i`; on a wall
/// both states are the wall's value.
#[inline(always)]
pub fn van_leer<R: Real>(nodes: &Nodes, u: &[R], left: &mut [R], right: &mut [R]) {
    let (count, periodic) = (u.len(), nodes.period.is_some());
    let width = |i: usize| nodes.position(i as isize) - nodes.position(i as isize - 1);
    let chord = |i: usize| match (i, periodic) {
        (0, false) => (u[1] - u[0]) * width(1).recip(),
        (_, false) if i == count => (u[i - 1] - u[i - 2]) * width(i - 1).recip(),
        _ if i == 0 || i == count => (u[0] - u[count - 1]) * width(0).recip(),
        _ => (u[i] - u[i - 1]) * width(i).recip(),
    };
    let mut below = chord(0);
    for i in 0..count {
        let above = chord(i + 1);
        let at_wall = !periodic && (i == 0 || i == count - 1);
        let slope = if at_wall {
            above
        } else if below.value() * above.value() > 0.0 {
            below * above * 2.0 / (below + above)
        } else {
            R::from(0.0)
        };
        (right[i], left[i + 1]) = (u[i] - slope * (0.5 * width(i)), u[i] + slope * (0.5 * width(i + 1)));
        below = above;
    }
    if periodic {
        (left[0], right[count]) = (left[count], right[0]);
    } else {
        (left[0], right[0], left[count], right[count]) = (u[0], u[0], u[count - 1], u[count - 1]);
    }
}

/// The smallest square of a difference that counts on a line with these values.
#[inline(always)]
pub fn negligible_square<R: Real>(line: &[R]) -> f64 {
    let bounds = R::bounds(line);
    1e-12 * (bounds[1] - bounds[0]).powi(2) + 1e-100
}

/// Sets the [`PAD`] ghosts at both ends. At a wall they continue a polynomial where the data are smooth, and fall back
/// to the wall's value where a shock is near.
pub fn pad<R: Real>(line: &mut [R], ends: Ends, negligible: f64) {
    let last = line.len() - 1;
    if ends == Ends::Periodic {
        for ghost in 0..PAD {
            (line[ghost], line[last - ghost]) = (line[last + 1 - 2 * PAD + ghost], line[2 * PAD - 1 - ghost]);
        }
        return;
    }
    for upper in [false, true] {
        let place = |from_end: usize| if upper { last - from_end } else { from_end };
        let mut u: [R; PAD + 6] = std::array::from_fn(|k| line[place(k)]);
        let fourth = |k: usize| u[k] + u[k + 4] - (u[k + 1] + u[k + 3]) * 4.0 + u[k + 2] * 6.0;
        let roughness = fourth(PAD) * fourth(PAD) + fourth(PAD + 1) * fourth(PAD + 1);
        let variation = (PAD..PAD + 5).fold(R::from(negligible), |sum, k| sum + (u[k + 1] - u[k]) * (u[k + 1] - u[k]));
        let ratio = roughness / (variation * 0.09);
        let trust = R::from(1.0) / (R::from(1.0) + ratio * ratio * ratio * ratio);
        for ghost in (0..PAD).rev() {
            u[ghost] = match ends {
                Ends::Quadratic => (u[ghost + 1] - u[ghost + 2]) * 3.0 + u[ghost + 3],
                _ => (u[ghost + 1] - u[ghost + 4]) * 5.0 - (u[ghost + 2] - u[ghost + 3]) * 10.0 + u[ghost + 5],
            };
            line[place(ghost)] = u[PAD] + (u[ghost] - u[PAD]) * trust;
        }
    }
}

/// The fifth-order value on the face between `c` and `d`, seen from `c`, with the weights of Borges et al. (WENO-Z).
#[inline(always)]
pub fn weno<R: Real>([a, b, c, d, e]: [R; 5], negligible: f64) -> R {
    let smoothness = |curve: R, slope: R| curve * curve * (13.0 / 12.0) + slope * slope * 0.25 + R::from(negligible);
    let far = smoothness(a - b * 2.0 + c, a - b * 4.0 + c * 3.0);
    let middle = smoothness(b - c * 2.0 + d, b - d);
    let near = smoothness(c - d * 2.0 + e, c * 3.0 - d * 4.0 + e);
    let weight = |ideal: f64, smoothness: R| {
        let ratio = (far - near) / smoothness;
        (R::from(1.0) + ratio * ratio) * ideal
    };
    let (w0, w1, w2) = (weight(0.1, far), weight(0.6, middle), weight(0.3, near));
    let sum = w0 * (a * 2.0 - b * 7.0 + c * 11.0) + w1 * (c * 5.0 + d * 2.0 - b) + w2 * (c * 2.0 + d * 5.0 - e);
    sum / ((w0 + w1 + w2) * 6.0)
}

/// Face fluxes by local Lax-Friedrichs splitting. `f` and `u` are padded, and `speed` bounds the waves at each face.
#[inline(always)]
pub fn weno_fluxes<R: Real>(f: &mut [R], u: &mut [R], speed: &[f64], ends: Ends, out: &mut [R]) {
    let inner = PAD..f.len() - PAD;
    let (small_f, small_u) = (negligible_square(&f[inner.clone()]), negligible_square(&u[inner]));
    pad(f, ends, small_f);
    pad(u, ends, small_u);
    let (f, u, speed) = (&f[..out.len() + 5], &u[..out.len() + 5], &speed[..out.len()]);
    for face in 0..out.len() {
        let alpha = speed[face];
        let negligible = small_f + alpha * alpha * small_u;
        let (mut rightward, mut leftward) = ([f[face]; 5], [f[face]; 5]);
        for k in 0..5 {
            rightward[k] = f[face + k] + u[face + k] * alpha;
            leftward[k] = f[face + 5 - k] - u[face + 5 - k] * alpha;
        }
        out[face] = (weno(rightward, negligible) + weno(leftward, negligible)) * 0.5;
    }
}

/// The left- and right-biased derivatives at each node, after Jiang and Peng. `u` is padded.
#[inline(always)]
pub fn weno_slopes<R: Real>(u: &mut [R], h: f64, ends: Ends, left: &mut [R], right: &mut [R]) {
    let count = u.len() - 2 * PAD;
    let negligible = negligible_square(&u[PAD..PAD + count]);
    pad(u, ends, negligible);
    let (left, right) = (&mut left[..count], &mut right[..count]);
    for node in 0..count {
        let mut steps = [u[node]; 6];
        for k in 0..6 {
            steps[k] = u[node + k + 1] - u[node + k];
        }
        let [a, b, c, d, e, f] = steps;
        left[node] = weno([a, b, c, d, e], negligible * 1e-4) * h.recip();
        right[node] = weno([f, e, d, c, b], negligible * 1e-4) * h.recip();
    }
}
