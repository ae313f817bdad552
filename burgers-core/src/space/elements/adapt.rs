//! Splitting elements that do not resolve the fields, and merging neighbours that one polynomial could replace.

use super::Elements;
use super::basis::{BASIS, DEGREE, NODES, Nodal};
use crate::simd::vector::max_abs;
use crate::simd::{level, with_simd};

/// A merged element keeps this far below what would split it again.
const MERGE_MARGIN: f64 = 0.1;

impl Elements {
    /// For each element, its largest tail as a multiple of `allowed(field, width)`.
    pub(crate) fn tails(&self, allowed: &impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let (basis, mut tails) = (&*BASIS, vec![0.0_f64; self.count()]);
        with_simd!(level(), _simd => {
            for (element, worst) in tails.iter_mut().enumerate() {
                for field in 0..self.fields {
                    *worst = worst.max(basis.tail(self.nodal(element, field)) / allowed(field, self.width(element)));
                }
            }
        });
        tails
    }

    /// Halves the chosen elements, which leaves the fields as they are.
    pub(crate) fn halve(&mut self, is_chosen: impl Fn(usize) -> bool) {
        self.split(|element| is_chosen(element).then_some(0.5));
    }

    /// As [`Self::halve`], but an element beside a far narrower one is cut at the geometric mean of their widths, where
    /// the trouble most likely is.
    pub(crate) fn grade(&mut self, is_chosen: impl Fn(usize) -> bool) {
        let (count, widths): (usize, Vec<f64>) =
            (self.count(), (0..self.count()).map(|element| self.width(element)).collect());
        let is_periodic = self.is_periodic;
        let share = |element: usize| {
            let towards = |other: usize, is_across_end: bool| match is_periodic || !is_across_end {
                true => (widths[other % count] / widths[element]).sqrt(),
                false => 1.0,
            };
            match [towards(element + count - 1, element == 0), towards(element + 1, element + 1 == count)] {
                [lower, upper] if lower.min(upper) > 0.2 => 0.5,
                [lower, upper] => {
                    if lower < upper {
                        lower
                    } else {
                        1.0 - upper
                    }
                }
            }
        };
        self.split(|element| is_chosen(element).then(|| share(element)));
    }

    /// Cuts each element at the share of its width that `cut` gives, if any.
    fn split(&mut self, cut: impl Fn(usize) -> Option<f64>) {
        let (basis, mut edges, mut values) = (&*BASIS, vec![self.edges[0]], Vec::with_capacity(2 * self.values.len()));
        for element in 0..self.count() {
            let [lower, upper] = [self.edges[element], self.edges[element + 1]];
            let middle = cut(element).map_or(upper, |share| lower + share * (upper - lower));
            if !(lower < middle && middle < upper) {
                edges.push(upper);
                values.extend_from_slice(&self.values[element * self.fields * NODES..][..self.fields * NODES]);
                continue;
            }
            edges.extend([middle, upper]);
            let share = (middle - lower) / (upper - lower);
            let halves = [basis.points * share, Nodal::splat(share) + basis.points * (1.0 - share)];
            for (side, points) in halves.into_iter().enumerate() {
                for field in 0..self.fields {
                    let whole = self.nodal(element, field);
                    let mut half = basis.polynomial(whole).at(points);
                    half[side * DEGREE] = whole[side * DEGREE];
                    values.extend(half.0);
                }
            }
        }
        (self.edges, self.values) = (edges, values);
        self.join();
    }

    /// Merges each element with the next where one polynomial fits both, and `may_merge` agrees.
    pub(crate) fn merge(
        &mut self,
        allowed: &impl Fn(usize, f64) -> f64,
        mut may_merge: impl FnMut(&Self, usize) -> bool,
    ) {
        let (mut tails, block) = (self.tails(allowed), self.fields * NODES);
        let (mut left, mut merged) = (0, vec![0.0; block]);
        while left + 1 < self.count() && self.count() > 2 {
            let width = self.edges[left + 2] - self.edges[left];
            let fits = tails[left].max(tails[left + 1]) <= MERGE_MARGIN
                && may_merge(self, left)
                && (0..self.fields).all(|field| {
                    let whole = self.merged(left, field, MERGE_MARGIN * allowed(field, width));
                    whole.map(|whole| whole.write(&mut merged, field)).is_some()
                });
            if fits {
                self.values.splice(left * block..(left + 2) * block, merged.iter().copied());
                self.edges.remove(left + 1);
                tails.remove(left + 1);
            }
            left += 1;
        }
    }

    /// One polynomial with the end values and the integral of elements `left` and `left + 1`, if it is within `limit`.
    fn merged(&self, left: usize, field: usize, limit: f64) -> Option<Nodal> {
        let (basis, share) = (&*BASIS, self.width(left) / (self.edges[left + 2] - self.edges[left]));
        let [lower, upper] = [left, left + 1].map(|element| self.nodal(element, field));
        let below = basis.polynomial(lower).at(Nodal::from_fn(|k| (basis.points[k] / share).min(1.0)));
        let above =
            basis.polynomial(upper).at(Nodal::from_fn(|k| ((basis.points[k] - share) / (1.0 - share)).max(0.0)));
        let mut whole = Nodal::from_fn(|k| if basis.points[k] < share { below[k] } else { above[k] });
        (whole[0], whole[DEGREE]) = (lower[0], upper[DEGREE]);
        if basis.tail(whole) > limit {
            return None;
        }
        let polynomial = basis.polynomial(whole);
        let lower_miss = lower - polynomial.at(basis.points * share);
        let upper_miss = upper - polynomial.at(Nodal::splat(share) + basis.points * (1.0 - share));
        let lost = basis.weights.dot(lower_miss * share + upper_miss * (1.0 - share));
        let fits = max_abs(&*lower_miss).max(max_abs(&*upper_miss)) <= limit;
        fits.then_some(whole + basis.hats[0] * basis.hats[1] * (6.0 * lost))
    }

    /// Makes the first element of a period the last, so that its edge can be merged away like any other. The first edge
    /// then stays within a period of `start`.
    pub(crate) fn rotate(&mut self, start: f64, period: f64) {
        self.edges.remove(0);
        self.edges.push(self.edges[0] + period);
        self.values.rotate_left(self.fields * NODES);
        let shift = ((self.edges[0] - start) / period).round() * period;
        self.edges.iter_mut().for_each(|edge| *edge -= shift);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn front(edges: Vec<f64>) -> Elements {
        let mut elements = Elements { edges, values: Vec::new(), fields: 1, is_periodic: false };
        elements.values = elements.positions().iter().map(|x| (20.0 * x).tanh()).collect();
        elements
    }

    #[test]
    fn splitting_changes_nothing_and_merging_keeps_the_integral() {
        let (coarse, places) = (front(vec![-0.7, 0.1, 1.0]), [-0.5, -0.3, 0.05, 0.6]);
        let mut halved = coarse.clone();
        halved.halve(|element| element == 1);
        assert_eq!(halved.edges, [-0.7, 0.1, 0.55, 1.0]);
        assert!((halved.integral(0) - coarse.integral(0)).abs() < 1e-15);
        assert!((halved.sample(0, &places)[3] - coarse.sample(0, &places)[3]).abs() < 1e-14);

        let mut fine = front((0..=64).map(|k| f64::from(k) / 32.0 - 0.7).collect());
        let before = fine.integral(0);
        (0..6).for_each(|_| fine.merge(&|_, _| 1e-7, |_, _| true));
        assert!(fine.count() < 12 && (fine.integral(0) - before).abs() < 1e-15);
        let errors = places.iter().zip(fine.sample(0, &places)).map(|(x, value)| value - (20.0 * x).tanh());
        assert!(errors.into_iter().all(|error| error.abs() < 1e-7));
    }
}
