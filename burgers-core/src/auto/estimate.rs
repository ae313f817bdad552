//! The error of the finest run on a refinement, from the differences between its levels.

use crate::math::bisect;

/// How one field converges.
#[derive(Clone, Copy, Debug)]
pub struct Convergence {
    /// A bound on the error of the finest run.
    pub bound: f64,
    /// Its likely error, and the order that this falls with.
    pub likely: f64,
    pub order: f64,
}

/// The bound never drops below this share of the last difference, since an error of low order can hide under one of
/// high order.
const LEAST_SHARE: f64 = 0.7;
/// Its share where the differences are less to be trusted: a new trend or a suspiciously small one, a solution that is
/// not smooth, and both.
const NEW_SHARE: f64 = 1.8;
const IRREGULAR_SHARE: f64 = 2.0;
const NEW_IRREGULAR_SHARE: f64 = 3.0;
/// Its share of the larger of the last two differences, where they do not converge.
const UNCONVERGED_SHARE: f64 = 4.0;
/// A difference is suspiciously small if the scheme's order predicts one this many times as large.
const SUSPICIOUS: f64 = 2.5;
/// The bound over Richardson's estimate.
pub const SAFETY: f64 = 1.8;
/// Below this order, runs do not count as converging. A contact discontinuity converges at 1/2 or better in the L1
/// norm.
pub const LOWEST_ORDER: f64 = 0.4;
/// The end of the search for an order.
const HIGHEST_ORDER: f64 = 40.0;

/// The order `p` for which errors `C / n^p` on three grids leave these two differences; zero if they do not shrink.
fn observed_order(sizes: &[f64], differences: &[f64]) -> f64 {
    let (coarser, finer) = (sizes[1] / sizes[0], sizes[2] / sizes[1]);
    let ratio = |order: f64| (coarser.powf(order) - 1.0) / (1.0 - finer.powf(-order));
    bisect([0.0, HIGHEST_ORDER], 20, |order| ratio(order) * differences[1] < differences[0])[0]
}

/// `sizes` are the levels' numbers of intervals, and `differences` lie between them. No more than `highest` is believed
/// of an order. `None` with fewer than two differences, which cannot show that the runs converge.
pub fn convergence(sizes: &[f64], differences: &[f64], highest: f64, is_irregular: bool) -> Option<Convergence> {
    let (last, levels) = (differences.len().checked_sub(1).filter(|&last| last > 0)?, sizes.len());
    let order_at = |back: usize| observed_order(&sizes[levels - 3 - back..], &differences[last - 1 - back..]);
    let (coarser, finer) = (sizes[levels - 2] / sizes[levels - 3], sizes[levels - 1] / sizes[levels - 2]);
    let mut order = order_at(0).min(highest);
    if is_irregular {
        // Where a jump falls in its cell changes from level to level, so one ratio says little.
        let orders = (0..last.min(3)).map(|back| order_at(back).min(highest));
        order = orders.sum::<f64>() / last.min(3) as f64;
    }
    if order < LOWEST_ORDER {
        let difference = differences[last].max(differences[last - 1]);
        return Some(Convergence { bound: UNCONVERGED_SHARE * difference, likely: difference, order });
    }
    // A difference that fell faster than the scheme can converge is an accident of cancellation.
    let fastest = if is_irregular { order.max(1.0) } else { highest };
    let difference =
        differences[last].max(differences[last - 1] * (1.0 - finer.powf(-fastest)) / (coarser.powf(fastest) - 1.0));
    let likely = difference / (finer.powf(order) - 1.0);
    // Nor does one good ratio show that convergence has set in.
    let is_new = if last > 1 { order_at(1) < 1.0 && !is_irregular } else { is_irregular };
    let share = match is_new {
        true if is_irregular => NEW_IRREGULAR_SHARE,
        _ if is_irregular => IRREGULAR_SHARE,
        _ if is_new || difference > SUSPICIOUS * differences[last] => NEW_SHARE,
        _ => LEAST_SHARE,
    };
    Some(Convergence { bound: (SAFETY * likely).max(share * difference), likely, order })
}

impl Convergence {
    /// What one difference, between grids a `ratio` apart, would mean at this order. It bounds nothing.
    pub fn supposing(difference: f64, ratio: f64, order: f64) -> Self {
        Self { bound: f64::INFINITY, likely: difference / (ratio.powf(order) - 1.0), order }
    }

    /// How many times finer than the last the grid must be on which the bound, after a last refinement by `ratio`,
    /// comes to `target`.
    pub fn refinement_for(self, target: f64, ratio: f64) -> f64 {
        let order = self.order.max(LOWEST_ORDER);
        let bound_per_error = SAFETY.max(LEAST_SHARE * (ratio.powf(order) - 1.0));
        (self.likely * bound_per_error / target).powf(order.recip())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_three_grids(error: impl Fn(f64) -> f64, highest: f64) -> (Convergence, f64) {
        let sizes = [20.0, 30.0, 39.0];
        let differences = [0, 1].map(|k| (error(sizes[k]) - error(sizes[k + 1])).abs());
        (convergence(&sizes, &differences, highest, false).unwrap(), error(39.0).abs())
    }

    #[test]
    fn a_pure_power_is_bounded_within_ten_times() {
        for order in [1, 2, 4, 8] {
            let (found, error) = on_three_grids(|n| n.powi(-order), 8.0);
            assert!((found.order - f64::from(order)).abs() < 1e-3);
            assert!(found.bound > error && found.bound < 10.0 * error);
        }
    }

    #[test]
    fn a_lucky_small_gap_is_not_believed() {
        let (found, error) = on_three_grids(|n| if n < 25.0 { 1e-3 } else { 2e-4 }, 2.0);
        assert!(found.bound > error);
    }

    #[test]
    fn gaps_that_grow_are_no_convergence() {
        let (found, error) = on_three_grids(|n| 1e-6 * n * n, 4.0);
        assert!(found.order == 0.0 && found.bound > error);
    }
}
