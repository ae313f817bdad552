//! Numbers as people read them.

pub(crate) use burgers_core::rounded as nearest;

/// A value to `digits` significant digits with no trailing zeros, with an exponent only when it is large or small.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    exact(nearest(value, digits))
}

/// A time, a coordinate or a parameter: as typed, without the noise of its last bits.
pub(crate) fn short(value: f64) -> String {
    rounded(value, 12)
}

/// The shortest text that reads back as the same value.
pub(crate) fn exact(value: f64) -> String {
    let plain = value == 0.0 || !value.is_finite() || (1e-4..1e9).contains(&value.abs());
    if plain { format!("{value}") } else { format!("{value:e}") }
}

/// A list for a message, cut in the middle when it is long.
pub(crate) fn list(values: &[f64]) -> String {
    let join = |part: &[f64]| part.iter().map(|&value| short(value)).collect::<Vec<_>>().join(", ");
    match values.len() {
        0..=8 => join(values),
        count => format!("{}, ..., {} ({count} in all)", join(&values[..4]), join(&values[count - 2..])),
    }
}

/// The position in `times` of the one that equals `t` but for rounding.
pub(crate) fn position_of(t: f64, times: &[f64]) -> Option<usize> {
    let gap = |index: usize| (times[index] - t).abs();
    let scale = largest(times.iter().copied());
    (0..times.len()).min_by(|&a, &b| gap(a).total_cmp(&gap(b))).filter(|&index| gap(index) <= 1e-11 * scale)
}

/// The same by bisection, for times in order.
pub(crate) fn position_among_rising(t: f64, times: &[f64]) -> Option<usize> {
    let (last, after) = (times.len().checked_sub(1)?, times.partition_point(|&time| time < t));
    // The ends set the scale of rounding.
    let candidates = [0, after.saturating_sub(1), after.min(last), last];
    position_of(t, &candidates.map(|index| times[index])).map(|nearest| candidates[nearest])
}

/// The largest magnitude; zero if there are no numbers.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

/// `count` evenly spaced values with exactly the given ends.
#[cfg(feature = "plot")]
pub(crate) fn linspace(first: f64, last: f64, count: usize) -> Vec<f64> {
    let at = |index: usize| first + (last - first) * index as f64 / (count - 1) as f64;
    (0..count).map(|index| if index + 1 == count { last } else { at(index) }).collect()
}

/// The least and the greatest of the finite values.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}
