//! Central differences on a uniform grid, applied to strips.

use burgers_ir::Jet;
use fearless_simd::prelude::*;

use crate::grid::MAX_AXES;
use crate::simd::{lanes, load, splat, store};

/// The most nodes that a stencil reaches to one side.
pub const MAX_REACH: usize = 8;

/// The weights of a central stencil at offsets 0, 1, ...; the other side has the same, or for an odd derivative their
/// negatives.
pub type HalfStencil = [f64; MAX_REACH + 1];

/// How far the central stencil of order `2 * half` for this derivative reaches.
#[inline(always)]
pub const fn reach(half: usize, derivative: usize) -> usize {
    if derivative == 0 { 0 } else { half + (derivative - 1) / 2 }
}

/// The axis along which a jet differentiates, and how often. Of a mixed derivative, which is never fused, the first.
#[inline(always)]
pub fn lone_derivative(jet: Jet) -> (usize, usize) {
    match jet.order {
        [0, 0, derivative @ (1..)] => (2, derivative),
        [0, derivative, _] => (1, derivative),
        [derivative, ..] => (0, derivative),
    }
}

/// Whether the neighbours on one side along a row are shuffled out of two aligned vectors. A vector as wide as a cache
/// line straddles two at every other offset, so this shares the work between the loads and the shuffles.
#[inline(always)]
pub const fn slides(lanes: usize) -> bool {
    lanes >= MAX_REACH
}

/// The vector that starts `by` lanes into `own`, and goes on into `next`.
#[inline(always)]
pub fn slide<S: Simd>(own: S::f64s, next: S::f64s, by: usize) -> S::f64s {
    macro_rules! by_lanes {
        ($($by:literal)*) => {
            match by {
                $($by => own.slide::<$by>(next),)*
                _ => next,
            }
        };
    }
    by_lanes!(1 2 3 4 5 6 7)
}

/// The stencil of order `2 * half` for a derivative. `sides` gives the vectors a number of nodes ahead and behind.
#[inline(always)]
pub fn central_difference<S: Simd>(
    (half, derivative): (usize, usize),
    weights: &HalfStencil,
    centre: S::f64s,
    sides: impl Fn(usize) -> [S::f64s; 2],
) -> S::f64s {
    let mut sum = if derivative == 0 { centre } else { centre * weights[0] };
    #[expect(clippy::needless_range_loop, reason = "a counted loop is sure to be unrolled")]
    for k in 1..reach(half, derivative) + 1 {
        let [ahead, behind] = sides(k);
        sum = match (derivative % 2, k) {
            (0, _) => (ahead + behind).mul_add(weights[k], sum),
            (_, 1) => (ahead - behind) * weights[k],
            _ => (ahead - behind).mul_add(weights[k], sum),
        };
    }
    sum
}

/// The stencils of a uniform grid.
#[derive(Clone, Debug)]
pub struct Central {
    pub dimensions: usize,
    /// Half the order of accuracy.
    pub half: usize,
    /// By axis, then by derivative.
    pub weights: [Vec<HalfStencil>; MAX_AXES],
}

/// A strip of nodes, and the distance to the neighbours that a stencil takes.
#[derive(Clone, Copy)]
pub struct Strip<'a> {
    pub values: &'a [f64],
    pub start: usize,
    pub step: usize,
    /// A multiple of the block length.
    pub len: usize,
}

/// Weights, and where their result goes.
pub type Derivative<'a> = Option<(&'a HalfStencil, &'a mut [f64])>;

/// Takes an odd and an even derivative of one reach together, since they read the same neighbours.
#[inline(always)]
pub fn differentiate<S: Simd>(simd: S, reach: usize, strip: Strip<'_>, odd: Derivative<'_>, even: Derivative<'_>) {
    macro_rules! by_reach {
        ($($reach:literal)*) => {
            match reach {
                $($reach => with_reach::<S, $reach>(simd, strip, odd, even),)*
                _ => unreachable!("stencils reach 1 to {MAX_REACH} nodes"),
            }
        };
    }
    by_reach!(1 2 3 4 5 6 7 8)
}

#[inline(always)]
fn with_reach<S: Simd, const REACH: usize>(simd: S, strip: Strip<'_>, odd: Derivative<'_>, even: Derivative<'_>) {
    let Strip { values, start, step, len } = strip;
    let centre = &values[start..][..len];
    let (mut ahead, mut behind) = ([centre; REACH], [centre; REACH]);
    for k in 0..REACH {
        ahead[k] = &values[start + (k + 1) * step..][..len];
        behind[k] = &values[start - (k + 1) * step..][..len];
    }
    macro_rules! sweep {
        ($at:ident, $odd:ident, $even:ident = $odd_weights:expr, $even_weights:expr => $body:expr) => {{
            let (odd_weights, even_weights): (HalfStencil, HalfStencil) = (*$odd_weights, *$even_weights);
            for index in 0..len / lanes(simd) {
                let $at = index * lanes(simd);
                let (mut $odd, mut $even) = (splat(simd, 0.0), load(simd, centre, $at) * even_weights[0]);
                for k in 0..REACH {
                    let (a, b) = (load(simd, ahead[k], $at), load(simd, behind[k], $at));
                    $odd = if k == 0 { (a - b) * odd_weights[1] } else { (a - b).mul_add(odd_weights[k + 1], $odd) };
                    $even = (a + b).mul_add(even_weights[k + 1], $even);
                }
                $body
            }
        }};
    }
    match (odd, even) {
        (Some((odd_weights, odd_out)), Some((even_weights, even_out))) => {
            let (odd_out, even_out) = (&mut odd_out[..len], &mut even_out[..len]);
            sweep!(at, odd, even = odd_weights, even_weights => {
                store(simd, odd_out, at, odd);
                store(simd, even_out, at, even);
            });
        }
        (Some((weights, out)), None) => {
            let out = &mut out[..len];
            sweep!(at, odd, _even = weights, weights => store(simd, out, at, odd));
        }
        (None, Some((weights, out))) => {
            let out = &mut out[..len];
            sweep!(at, _odd, even = weights, weights => store(simd, out, at, even));
        }
        (None, None) => {}
    }
}
