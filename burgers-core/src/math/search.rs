//! Where a function of one variable changes sign, and where it peaks.

/// The first place at which `has_passed` holds of `f`, to within `width`. It holds at the upper end and not at the lower,
/// and turns with the sign. Each end comes with its value, and so does the result.
///
/// This is the Illinois form of regula falsi, with a halving whenever that is slow.
pub fn crossing<E>(
    [mut low, mut high]: [(f64, f64); 2],
    width: f64,
    has_passed: impl Fn(f64) -> bool,
    mut f: impl FnMut(f64) -> Result<f64, E>,
) -> Result<(f64, f64), E> {
    let width = width.max(4.0 * f64::EPSILON * low.0.abs().max(high.0.abs()));
    let (mut weights, mut moved, mut earlier) = ([1.0; 2], 2, f64::INFINITY);
    for iteration in 0.. {
        let span = high.0 - low.0;
        if span <= width {
            break;
        }
        let is_slow = iteration % 4 == 0 && span > 0.3 * std::mem::replace(&mut earlier, span);
        let share = weights[0] * low.1 / (weights[0] * low.1 - weights[1] * high.1);
        let share = if is_slow || !(0.0..=1.0).contains(&share) { 0.5 } else { share };
        // A step of at least half the width closes the bracket from the far side too.
        let x = (low.0 + share * span).max(low.0 + 0.5 * width).min(high.0 - 0.5 * width);
        let value = f(x)?;
        let side = usize::from(has_passed(value));
        *(if side == 0 { &mut low } else { &mut high }) = (x, value);
        weights[side] = 1.0;
        weights[1 - side] *= if std::mem::replace(&mut moved, side) == side { 0.5 } else { 1.0 };
    }
    Ok(high)
}

/// Golden sections that leave 1e-10 of a bracket, which suits a peak with a kink too.
pub const FINE_SECTIONS: usize = 48;

/// The place and the value of a peak between two ends, by so many golden sections.
pub fn peak([mut low, mut high]: [f64; 2], sections: usize, f: impl Fn(f64) -> f64) -> (f64, f64) {
    const SHARE: f64 = 0.381_966_011_250_105;
    let start = low + SHARE * (high - low);
    let mut best = (start, f(start));
    for _ in 0..sections {
        let x = best.0 + SHARE * (if high - best.0 > best.0 - low { high } else { low } - best.0);
        let mut other = (x, f(x));
        if other.1 > best.1 {
            std::mem::swap(&mut best, &mut other);
        }
        *(if other.0 > best.0 { &mut high } else { &mut low }) = other.0;
    }
    best
}
