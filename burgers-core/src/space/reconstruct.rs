//! Limited reconstructions along one line, written once for values and for their derivatives.

use std::ops::{Add, Div, Mul, Sub};

use crate::grid::Nodes;

/// Ghosts on each side of a line for WENO.
pub const PAD: usize = 3;

/// The square of the share of a line's range below which differences do not count.
const NEGLIGIBLE: f64 = 1e-12;

/// The square of the ratio of fourth to first differences up to which data count as smooth at a wall. It lies well below that
/// of a captured shock, which would otherwise pass for an outflow and never leave the wall.
const SMOOTH_AT_WALL: f64 = 0.02;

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

    /// `self * factor + term`, in one rounding if it may be `fused`.
    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self, _fused: bool) -> Self {
        self * factor + term
    }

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
    fn times_plus(self, factor: Self, term: Self, fused: bool) -> Self {
        if fused { self.mul_add(factor, term) } else { self * factor + term }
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
        let slope = if !periodic && (i == 0 || i == count - 1) {
            wall_slope(
                above,
                [1, 2].map(|away| chord(if i == 0 { (1 + away).min(count) } else { i.saturating_sub(away) })),
            )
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

/// The chord at a wall as far as the next two bear it out. A slope across a shock would halve its height, and a slow one
/// would never leave the wall.
#[inline(always)]
fn wall_slope<R: Real>(chord: R, next: [R; 2]) -> R {
    if chord.value() == 0.0 {
        return chord;
    }
    let [near, far] = next.map(|next| (chord - next) * 2.0 / chord);
    let change = if near.value().abs() > far.value().abs() { near } else { far };
    if change.value().abs() < 1.0 { chord * (R::from(1.0) - change * change) } else { R::from(0.0) }
}

/// The smallest square of a difference that counts on a line with these values.
#[inline(always)]
pub fn negligible_square<R: Real>(line: &[R]) -> f64 {
    let bounds = R::bounds(line);
    NEGLIGIBLE * (bounds[1] - bounds[0]).powi(2) + 1e-100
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
        let ratio = roughness / (variation * SMOOTH_AT_WALL);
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

/// From the four steps between five values, how far the fifth-order value on the face after the middle one lies from
/// it. The weights are those of Borges et al. (WENO-Z), over a common denominator to save divisions. That takes twelfth
/// powers, so the steps are in units of the line's range.
#[inline(always)]
fn weno_offset<R: Real>([a, b, c, d]: [R; 4], negligible: f64, fused: bool) -> R {
    let far = smoothness(b - a, b.times_plus(R::from(-3.0), a, fused), negligible, fused);
    let middle = smoothness(c - b, b + c, negligible, fused);
    let near = smoothness(d - c, c.times_plus(R::from(-3.0), d, fused), negligible, fused);
    let gap = (far - near) * (far - near);
    let [far, middle, near] = [far * far, middle * middle, near * near];
    let (w0, w1, w2) = ((far + gap) * (middle * near), (middle + gap) * (far * near), (near + gap) * (far * middle));
    // The ideal weights are as 1 to 6 to 3, and the three offsets are (2.5b - a)/3, (b + 2c)/6 and (4c - d)/6.
    let (w0, w2) = (w0 * (1.0 / 3.0), w2 * 0.5);
    let sum = w2 * c.times_plus(R::from(4.0), d * -1.0, fused);
    let sum = w1.times_plus(c.times_plus(R::from(2.0), b, fused), sum, fused);
    let sum = w0.times_plus(b.times_plus(R::from(2.5), a * -1.0, fused), sum, fused);
    sum / w0.times_plus(R::from(3.0), (w1 + w2) * 6.0, fused)
}

/// Four times Jiang and Shu's indicator.
#[inline(always)]
fn smoothness<R: Real>(curve: R, slope: R, negligible: f64, fused: bool) -> R {
    (curve * (13.0 / 3.0)).times_plus(curve, slope.times_plus(slope, R::from(4.0 * negligible), fused), fused)
}

/// One line of a flux and its density, split by local Lax-Friedrichs.
pub struct SplitLine<R> {
    /// The flux and the density, with room for the ghosts.
    pub padded: [Vec<R>; 2],
    steps: [Vec<R>; 2],
    fluxes: Vec<R>,
}

impl<R: Real> SplitLine<R> {
    pub fn new(nodes: usize) -> Self {
        let zeros = |more: usize| vec![R::from(0.0); nodes + more];
        Self { padded: [2 * PAD; 2].map(zeros), steps: [2 * PAD - 1; 2].map(zeros), fluxes: zeros(1) }
    }

    /// The flux on each face, where `speed` bounds the waves.
    #[inline(always)]
    pub fn fluxes(&mut self, speed: &[f64], ends: Ends, fused: bool) -> &[R] {
        let [f, u] = &mut self.padded;
        let inner = PAD..f.len() - PAD;
        let (small_f, small_u) = (negligible_square(&f[inner.clone()]), negligible_square(&u[inner]));
        pad(f, ends, small_f);
        pad(u, ends, small_u);
        let unit = ((small_f + f64::bounds(speed)[1].powi(2) * small_u) / NEGLIGIBLE).sqrt();
        let scale = unit.recip();
        for (steps, values) in self.steps.iter_mut().zip(&self.padded) {
            for (step, (&below, &above)) in steps.iter_mut().zip(values.iter().zip(&values[1..])) {
                *step = (above - below) * scale;
            }
        }
        // The last term keeps a sixth power from underflow.
        let (small_f, small_u) = (small_f * scale * scale + 1e-40, small_u * scale * scale);
        let ([f, u], [df, du]) = (&self.padded, &self.steps);
        split_fluxes([&f[PAD - 1..], &u[PAD - 1..], df, du], speed, [small_f, small_u, unit], fused, &mut self.fluxes);
        &self.fluxes
    }
}

/// A function of its own, which tells the compiler that `out` overlaps nothing.
#[inline(always)]
fn split_fluxes<R: Real>(
    [f, u, df, du]: [&[R]; 4],
    speed: &[f64],
    [small_f, small_u, unit]: [f64; 3],
    fused: bool,
    out: &mut [R],
) {
    let faces = out.len();
    let (f, u, df, du, speed) = (&f[..faces + 1], &u[..faces + 1], &df[..faces + 4], &du[..faces + 4], &speed[..faces]);
    for face in 0..faces {
        let alpha = speed[face];
        let negligible = (alpha * alpha).times_plus(small_u, small_f, fused);
        let (mut rightward, mut leftward) = ([df[face]; 4], [df[face]; 4]);
        for k in 0..4 {
            rightward[k] = du[face + k].times_plus(R::from(alpha), df[face + k], fused);
            leftward[k] = du[face + 4 - k].times_plus(R::from(-alpha), df[face + 4 - k], fused);
        }
        let offsets = weno_offset(rightward, negligible, fused) - weno_offset(leftward, negligible, fused);
        let first_order = (u[face] - u[face + 1]).times_plus(R::from(alpha), f[face] + f[face + 1], fused);
        out[face] = offsets.times_plus(R::from(unit), first_order, fused) * 0.5;
    }
}

/// The left- and right-biased derivatives at each node, after Jiang and Peng. `u` is padded.
#[inline(always)]
pub fn weno_slopes<R: Real>(u: &mut [R], h: f64, ends: Ends, fused: bool, left: &mut [R], right: &mut [R]) {
    let count = u.len() - 2 * PAD;
    let negligible = negligible_square(&u[PAD..PAD + count]);
    pad(u, ends, negligible);
    let unit = (negligible / NEGLIGIBLE).sqrt();
    let (left, right, scale) = (&mut left[..count], &mut right[..count], unit.recip());
    for node in 0..count {
        let (mut steps, mut bends) = ([u[node]; 6], [u[node]; 5]);
        for k in 0..6 {
            steps[k] = u[node + k + 1] - u[node + k];
        }
        for k in 0..5 {
            bends[k] = (steps[k + 1] - steps[k]) * scale;
        }
        let [a, b, c, d, e] = bends;
        left[node] = (steps[2] + weno_offset([a, b, c, d], 1e-4 * NEGLIGIBLE, fused) * unit) * h.recip();
        right[node] = (steps[3] - weno_offset([e, d, c, b], 1e-4 * NEGLIGIBLE, fused) * unit) * h.recip();
    }
}
