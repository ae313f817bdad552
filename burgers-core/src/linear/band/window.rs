//! Elimination and substitution at a constant half width `K`, with the active rows in registers.

use std::ops::Range;

use super::{Band, Lu, Run, dominates};

/// `sum - a * b`
#[inline(always)]
fn less_product<const FUSED: bool>(sum: f64, a: f64, b: f64) -> f64 {
    if FUSED { (-a).mul_add(b, sum) } else { sum - a * b }
}

/// Takes these steps for as long as they keep within `K` and need no swap. Returns how many it did. The band holds at
/// least `K + 1` rows past them.
#[inline(always)]
pub fn eliminate_usual<const K: usize, const FUSED: bool>(band: &mut Band, lu: &mut Lu, steps: Range<usize>) -> usize {
    let fits = |band: &Band, step: usize| band.extents[step + K + 1][0] > step && band.extents[step][1] <= step + K;
    let (first, width, down) = (steps.start, band.width, band.width - 1);
    if !fits(band, first) {
        return 0;
    }
    // Rows and columns `step .. step + K`, as far as they are eliminated. Row and column `step + K` are untouched.
    let (origin, mut window) = (band.place(first, first), [[0.0; K]; K]);
    for (r, row) in window.iter_mut().enumerate() {
        row.copy_from_slice(&band.values[origin + r * down..][..K]);
    }
    let mut step = first;
    while step < steps.end && fits(band, step) {
        let values = &band.values[origin + (step - first) * width..][..=K * width];
        let (new_row, corner) = (&values[K * down..][..K], values[K * width]);
        let (pivot, inverse) = (window[0][0].abs(), window[0][0].recip());
        let (mut lead, mut scaled, mut multipliers) = ([0.0; K], [0.0; K], [0.0; K]);
        for k in 0..K {
            lead[k] = if k + 1 < K { window[k + 1][0] } else { new_row[0] };
            scaled[k] = inverse * if k + 1 < K { window[0][k + 1] } else { values[K] };
            multipliers[k] = inverse * lead[k];
        }
        if !inverse.is_finite() || !(dominates(pivot, &lead) || dominates(1.0, &scaled)) {
            break;
        }
        for r in 0..K {
            for c in 0..K {
                let old = match (r + 1 < K, c + 1 < K) {
                    (true, true) => window[r + 1][c + 1],
                    (true, false) => values[(r + 1) * down + K],
                    (false, true) => new_row[c + 1],
                    (false, false) => corner,
                };
                window[r][c] = less_product::<FUSED>(old, lead[r], scaled[c]);
            }
        }
        lu.lower.extend_from_slice(&multipliers);
        lu.upper.push(inverse);
        lu.upper.extend_from_slice(&scaled);
        step += 1;
    }
    if step > first {
        for (r, row) in window.iter().enumerate() {
            band.values[origin + (step - first) * width + r * down..][..K].copy_from_slice(row);
            band.extents[step + r][1] = band.extents[step + r][1].max(step + K - 1);
        }
        lu.record(Run { steps: step - first, swap: 0, below: K, above: K });
    }
    step - first
}

/// Substitutes row by row, so that each unknown waits for just one operation on the one before. The first and the last
/// `K` rows reach only some of the run's steps.
#[inline(always)]
pub fn forward_window<const K: usize, const FUSED: bool>(lower: &[f64], x: &mut [f64]) {
    let steps = lower.as_chunks::<K>().0;
    for row in 1..K {
        forward_row::<K, FUSED>(steps, x, row);
    }
    let mut window: [f64; K] = std::array::from_fn(|k| x[K - 1 - k]);
    for (x, steps) in x[K..].iter_mut().zip(steps.windows(K)) {
        let mut value = *x;
        for k in (0..K).rev() {
            value = less_product::<FUSED>(value, steps[K - 1 - k][k], window[k]);
            window[k] = if k > 0 { window[k - 1] } else { value };
        }
        *x = value;
    }
    for row in K.max(steps.len() + 1)..steps.len() + K {
        forward_row::<K, FUSED>(steps, x, row);
    }
}

#[inline(always)]
fn forward_row<const K: usize, const FUSED: bool>(steps: &[[f64; K]], x: &mut [f64], row: usize) {
    for step in row.saturating_sub(K)..row.min(steps.len()) {
        x[row] = less_product::<FUSED>(x[row], steps[step][row - step - 1], x[step]);
    }
}

#[inline(always)]
pub fn backward_window<const K: usize, const FUSED: bool>(upper: &[f64], x: &mut [f64]) {
    let (unknown, known) = x.split_at_mut(x.len() - K);
    let mut window: [f64; K] = std::array::from_fn(|k| known[k]);
    for (x, row) in unknown.iter_mut().zip(upper.chunks_exact(K + 1)).rev() {
        // The newest value comes last, so that the rest of the sum does not wait for it.
        let mut value = *x * row[0];
        for k in (0..K).rev() {
            value = less_product::<FUSED>(value, row[k + 1], window[k]);
            window[k] = if k > 0 { window[k - 1] } else { value };
        }
        *x = value;
    }
}
