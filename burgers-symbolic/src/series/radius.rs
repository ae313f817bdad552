//! The radius of convergence, from the sizes of the first coefficients.

/// The estimate uses the levels up to here when they are cheap.
pub(super) const WANTED_ORDER: usize = 20;

/// A series in which most powers vanish is followed up to here.
pub(super) const HIGHEST_ORDER: usize = 130;

/// Doubling the order multiplies the local radius by 2 for `exp(t)` and by 1.41 for `exp(t^2)`, while it settles for a
/// function with a singularity.
const GROWTH_WITHOUT_LIMIT: f64 = 1.33;

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub radius: f64,
    /// The sizes grow faster than any geometric sequence.
    pub shrinking: bool,
}

/// The radius of `Σ sizes[n] z^n`; `None` when the sizes are too few or not finite.
pub(super) fn estimate(sizes: &[f64]) -> Option<Estimate> {
    let order = sizes.len().checked_sub(1).filter(|&order| order >= 3)?;
    if sizes.iter().any(|size| size.is_nan()) {
        return None;
    }
    if has_ended(sizes) {
        return Some(Estimate { radius: f64::INFINITY, shrinking: false });
    }
    let late = local_radius(sizes, order / 2, order).or_else(|| local_radius(sizes, 0, order))?;
    let early = local_radius(sizes, order / 4, order / 2).filter(|_| order >= 6);
    let growth = early.map_or(1.0, |early| late / early);
    // A factor n^p in the sizes shifts the local radius by p/n, which this extrapolates away.
    let radius = if growth > GROWTH_WITHOUT_LIMIT { f64::INFINITY } else { late * growth.clamp(0.8, 1.1) };
    Some(Estimate { radius, shrinking: growth < 1.0 / GROWTH_WITHOUT_LIMIT })
}

/// Whether the later half of the sizes is zero.
pub(super) fn has_ended(sizes: &[f64]) -> bool {
    sizes[sizes.len().div_ceil(2)..].iter().all(|&size| size == 0.0)
}

/// The ratio by which the sizes fall between two levels. It follows their upper envelope, since singularities off the
/// real axis make them oscillate.
fn local_radius(sizes: &[f64], first: usize, last: usize) -> Option<f64> {
    let levels = (first..=last).filter(|&n| sizes[n] > 0.0 && sizes[n].is_finite());
    let points: Vec<(f64, f64)> = levels.map(|n| (n as f64, sizes[n].ln())).collect();
    let middle = points.first()?.0.midpoint(points.last()?.0);
    let (before, after) = points.split_at(points.partition_point(|point| point.0 <= middle));
    let chords = before.iter().flat_map(|a| after.iter().map(move |b| (a, (b.1 - a.1) / (b.0 - a.0))));
    let heights = chords.map(|(a, slope)| (a.1 + slope * (middle - a.0), slope));
    heights.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, slope)| (-slope).exp())
}

/// The time at which `converges` turns false, sought outward from `guess`.
pub(super) fn first_failure(guess: f64, converges: impl Fn(f64) -> bool) -> f64 {
    let holds = converges(guess);
    let step: f64 = if holds { 2.0 } else { 0.5 };
    let Some(turned) = (1..=8).map(|count| guess * step.powi(count)).find(|&t| converges(t) != holds) else {
        return if holds { f64::INFINITY } else { 0.0 };
    };
    let (mut like_guess, mut unlike) = (turned / step, turned);
    for _ in 0..6 {
        let middle = like_guess.midpoint(unlike);
        *if converges(middle) == holds { &mut like_guess } else { &mut unlike } = middle;
    }
    like_guess.midpoint(unlike)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn radius(size: impl Fn(f64) -> f64) -> f64 {
        estimate(&(0..=WANTED_ORDER).map(|n| size(n as f64).abs()).collect::<Vec<_>>()).unwrap().radius
    }

    #[test]
    fn poles_and_branch_points_are_found_within_a_tenth() {
        let sizes: [fn(f64) -> f64; 4] = [|_| 1.0, |n| n + 1.0, |n| (n + 1.0).powf(-1.5), |n| (n + 0.3).cos()];
        for size in sizes {
            let found = radius(|n| size(n) / 3f64.powf(n));
            assert!((found / 3.0 - 1.0).abs() < 0.1, "{found}");
        }
    }

    #[test]
    fn entire_functions_and_polynomials_have_no_limit() {
        assert_eq!(radius(|n| 50f64.powf(n) / (1..=n as u32).map(f64::from).product::<f64>()), f64::INFINITY);
        assert_eq!(radius(|n| if n < 3.0 { 1.0 } else { 0.0 }), f64::INFINITY);
    }
}
