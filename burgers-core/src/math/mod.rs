//! Small numerical tools that know nothing of grids or equations.

pub mod enclosure;
pub mod gauss;
pub mod interval;
pub mod weights;

/// Halves a bracket up to `halvings` times, or until its ends are neighbouring numbers. `is_below` holds on the lower
/// side of the place that is sought.
#[inline]
pub fn bisect([mut low, mut high]: [f64; 2], halvings: usize, mut is_below: impl FnMut(f64) -> bool) -> [f64; 2] {
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        if middle <= low || middle >= high {
            break;
        }
        *if is_below(middle) { &mut low } else { &mut high } = middle;
    }
    [low, high]
}
