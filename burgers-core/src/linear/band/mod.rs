//! Band matrices and their LU factors, with threshold pivoting.
//!
//! Rows at a wall are wider than those inside, and pivoting widens only the rows that it touches. Both the matrix and
//! the factors therefore track each row's true extent, and the work follows that rather than the widest row.

mod window;

use std::ops::Range;

use self::window::{backward_window, eliminate_usual, forward_window};
use crate::linear::LinearError;

/// How many values may be read and written back past the end of a row.
pub const OVERHANG: usize = 4;
/// The values in one piece of a matrix that is factored as it is assembled: they stay in the cache in between.
const PIECE: usize = 1 << 13;

/// A square matrix whose row `i` lies within columns `i - half ..= i + half`.
#[derive(Clone, Debug)]
pub struct Band {
    half: usize,
    /// Each row has `half` more places on the right, for the fill-in of pivoting.
    width: usize,
    values: Vec<f64>,
    /// The first and the last column of each row that were written.
    extents: Vec<[usize; 2]>,
}

impl Band {
    pub fn new(size: usize, half: usize) -> Self {
        let half = half.min(size.saturating_sub(1));
        let width = 3 * half + 1;
        let values = vec![0.0; (size + 1) * width + OVERHANG];
        Self { half, width, values, extents: (0..size).map(|i| [i, i]).collect() }
    }

    /// Room for [`Lu::factor_in_pieces`] on a matrix of this size. Every piece is a multiple of `half + 1` rows, so
    /// blocks whose size divides that are never cut.
    pub fn piece_of(size: usize, half: usize) -> Self {
        Self::new(size.min((PIECE / (3 * half + 1)).max(4 * half + 4).next_multiple_of(half + 1)), half)
    }

    pub fn size(&self) -> usize {
        self.extents.len()
    }

    /// Takes the entries of a matrix of the same shape.
    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
        self.extents.copy_from_slice(&other.extents);
    }

    pub fn clear(&mut self) {
        self.clear_from(0);
    }

    fn clear_from(&mut self, first: usize) {
        self.values[first * self.width..].fill(0.0);
        self.extents[first..].iter_mut().zip(first..).for_each(|(extent, i)| *extent = [i, i]);
    }

    /// Drops the first rows and columns, and moves the others up.
    fn drop_leading(&mut self, count: usize) {
        let size = self.size();
        self.values.copy_within(count * self.width..size * self.width, 0);
        for row in count..size {
            self.extents[row - count] = self.extents[row].map(|column| column.saturating_sub(count));
        }
    }

    #[inline(always)]
    fn place(&self, row: usize, column: usize) -> usize {
        row * (self.width - 1) + self.half + column
    }

    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.span_mut(row, column, column)[0] += value;
    }

    /// The entries of a row from column `first` to `last`.
    #[inline]
    pub fn span_mut(&mut self, row: usize, first: usize, last: usize) -> &mut [f64] {
        debug_assert!(first + self.half >= row && last <= row + self.half, "({row}, {first}..={last}) is off the band");
        let extent = &mut self.extents[row];
        *extent = [extent[0].min(first), extent[1].max(last)];
        let start = self.place(row, first);
        &mut self.values[start..start + last - first + 1]
    }

    /// `N` entries of a row from column `first`. Those past `last` are up to `OVERHANG` that must keep their values.
    #[inline(always)]
    pub fn group_mut<const N: usize>(&mut self, row: usize, first: usize, last: usize) -> &mut [f64; N] {
        let extent = &mut self.extents[row];
        *extent = [extent[0].min(first), extent[1].max(last)];
        let start = self.place(row, first);
        self.values[start..].first_chunk_mut().expect("the band has room past its last row")
    }

    /// Notes that these rows reach so far below and above the diagonal, for one who writes to [`Self::storage`].
    pub fn widen(&mut self, rows: impl Iterator<Item = usize>, [below, above]: [usize; 2]) {
        for row in rows {
            let [first, last] = self.extents[row];
            self.extents[row] = [first.min(row - below), last.max(row + above)];
        }
    }

    /// All values, the place of this row's diagonal entry, and the distance from each such entry to the next.
    pub fn storage(&mut self, row: usize) -> (&mut [f64], usize, usize) {
        let diagonal = self.place(row, row);
        (&mut self.values, diagonal, self.width)
    }

    /// Divides a row by its largest magnitude, and returns the factor.
    pub fn normalize_row(&mut self, row: usize) -> f64 {
        let [first, last] = self.extents[row];
        let entries = self.span_mut(row, first, last);
        let factor = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs())).recip();
        entries.iter_mut().for_each(|entry| *entry *= factor);
        factor
    }

    /// The first column of a row, and its entries from there.
    pub fn row(&self, row: usize) -> (usize, &[f64]) {
        let [first, last] = self.extents[row];
        (first, &self.values[self.place(row, first)..=self.place(row, last)])
    }

    /// How far the entries reach below and above the diagonal.
    pub fn bandwidths(&self) -> (usize, usize) {
        let rows = self.extents.iter().enumerate();
        rows.fold((0, 0), |(below, above), (i, [first, last])| (below.max(i - first), above.max(last - i)))
    }
}

/// Consecutive elimination steps of one shape.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Run {
    steps: usize,
    /// How far down the pivot row stood.
    swap: usize,
    below: usize,
    above: usize,
}

/// Calls `$function::<K, FUSED>` for a width known only at run time, or else evaluates `$otherwise`. Each step waits for
/// the one before, so fused multiply-adds pay where wider vectors would not.
macro_rules! by_width {
    ($width:expr, $function:ident $arguments:tt, $otherwise:expr) => {
        by_width!($width, $function $arguments, $otherwise, [1 2 3 4 5 6 7 8 9 10])
    };
    ($width:expr, $function:ident $arguments:tt, $otherwise:expr, [$($k:literal)*]) => {
        match $width {
            $($k => 'call: {
                #[cfg(target_arch = "x86_64")]
                if let Some(simd) = crate::simd::level().as_avx2() {
                    break 'call crate::simd::Simd::vectorize(simd, #[inline(always)] || $function::<$k, true> $arguments);
                }
                break 'call $function::<$k, { cfg!(target_arch = "aarch64") }> $arguments;
            })*
            _ => $otherwise,
        }
    };
}

/// The factors of a [`Band`], packed step by step.
#[derive(Clone, Debug, Default)]
pub struct Lu {
    runs: Vec<Run>,
    /// The multipliers of each step.
    lower: Vec<f64>,
    /// The pivot's reciprocal, then the rest of its row divided by it.
    upper: Vec<f64>,
}

impl Lu {
    /// Factors `band`, which is left as scratch. Only the first call allocates.
    pub fn factor(&mut self, band: &mut Band) -> Result<(), LinearError> {
        let size = band.size();
        self.start(size, band.half);
        self.eliminate_leading(band, size, size)
    }

    /// Factors a matrix that is never held whole. `assemble(band, origin, rows)` adds those rows of it to `band`, whose
    /// first row and column are number `origin` of the matrix.
    pub fn factor_in_pieces(
        &mut self,
        size: usize,
        band: &mut Band,
        assemble: &mut dyn FnMut(&mut Band, usize, Range<usize>),
    ) -> Result<(), LinearError> {
        self.start(size, band.half);
        // A step changes the rows up to `half` below its own, so the last rows of a piece wait for the next.
        let (waiting, mut origin, mut known) = (band.half + 1, 0, 0);
        loop {
            let end = size.min(origin + band.size());
            band.clear_from(known - origin);
            assemble(band, origin, known..end);
            let rows = end - origin;
            if end == size {
                return self.eliminate_leading(band, rows, rows);
            }
            self.eliminate_leading(band, rows, rows - waiting)?;
            band.drop_leading(rows - waiting);
            (origin, known) = (end - waiting, end);
        }
    }

    fn start(&mut self, size: usize, half: usize) {
        self.runs.clear();
        self.lower.clear();
        self.upper.clear();
        self.runs.reserve(size);
        self.lower.reserve(size * half);
        self.upper.reserve(size * (2 * half + 1));
    }

    /// Takes this many steps on the first `rows` of `band`.
    fn eliminate_leading(&mut self, band: &mut Band, rows: usize, steps: usize) -> Result<(), LinearError> {
        let middle = (rows / 2).saturating_sub(band.half)..(rows / 2 + band.half + 1).min(rows);
        let usual = middle.map(|i| (i - band.extents[i][0]).max(band.extents[i][1] - i)).max().unwrap_or(0);
        // From here on, an extent starts at the leftmost column of its row and of all later ones.
        let mut leftmost = usize::MAX;
        for extent in band.extents[..rows].iter_mut().rev() {
            leftmost = leftmost.min(extent[0]);
            extent[0] = leftmost;
        }
        let (mut step, mut bottom, usual_end) = (0, 0, steps.min(rows.saturating_sub(usual + 1)));
        while step < steps {
            if step < usual_end {
                step += by_width!(usual, eliminate_usual(band, self, step..usual_end), 0);
            }
            if step < steps {
                bottom = bottom.max(step);
                while bottom + 1 < rows && band.extents[bottom + 1][0] <= step {
                    bottom += 1;
                }
                self.eliminate(band, step, bottom - step)?;
                step += 1;
            }
        }
        Ok(())
    }

    fn record(&mut self, run: Run) {
        match self.runs.last_mut() {
            Some(last) if Run { steps: run.steps, ..*last } == run => last.steps += run.steps,
            _ => self.runs.push(run),
        }
    }

    /// One step of any shape.
    fn eliminate(&mut self, band: &mut Band, step: usize, below: usize) -> Result<(), LinearError> {
        let (diagonal, down) = (band.place(step, step), band.width - 1);
        let mut swap = 0;
        let own_row = &band.values[diagonal + 1..=diagonal + band.extents[step][1] - step];
        let stays = band.values[diagonal] != 0.0 && dominates(band.values[diagonal].abs(), own_row);
        for candidate in (1..=below).filter(|_| !stays) {
            if band.values[diagonal + candidate * down].abs() > band.values[diagonal + swap * down].abs() {
                swap = candidate;
            }
        }
        if swap > 0 {
            let (upper_last, lower_last) = (band.extents[step][1], band.extents[step + swap][1]);
            (0..=upper_last.max(lower_last) - step)
                .for_each(|k| band.values.swap(diagonal + k, diagonal + swap * down + k));
            (band.extents[step][1], band.extents[step + swap][1]) = (lower_last, upper_last.max(step + swap));
        }
        let (last, inverse) = (band.extents[step][1], band.values[diagonal].recip());
        if !inverse.is_finite() {
            return Err(LinearError::Singular);
        }
        let above = last - step;
        let (head, tail) = band.values.split_at_mut(diagonal + above + 1);
        let pivot_row = &head[diagonal + 1..];
        for row in 1..=below {
            let (lead, rest) = tail[row * down - above - 1..][..=above].split_at_mut(1);
            let multiplier = lead[0] * inverse;
            rest.iter_mut().zip(pivot_row).for_each(|(value, pivot)| *value -= multiplier * pivot);
            self.lower.push(multiplier);
            band.extents[step + row][1] = band.extents[step + row][1].max(last);
        }
        self.upper.push(inverse);
        self.upper.extend(pivot_row.iter().map(|value| value * inverse));
        self.record(Run { steps: 1, swap, below, above });
        Ok(())
    }

    /// Overwrites the right side with the solution.
    pub fn solve(&self, x: &mut [f64]) {
        let (mut step, mut lower) = (0, &self.lower[..]);
        for run in &self.runs {
            let own;
            (own, lower) = lower.split_at(run.steps * run.below);
            let x = &mut x[step..step + run.steps + run.below];
            by_width!(if run.swap == 0 { run.below } else { 0 }, forward_window(own, x), forward(run, own, x));
            step += run.steps;
        }
        let mut upper = &self.upper[..];
        for run in self.runs.iter().rev() {
            let own;
            (upper, own) = upper.split_at(upper.len() - run.steps * (run.above + 1));
            step -= run.steps;
            let x = &mut x[step..step + run.steps + run.above];
            by_width!(run.above, backward_window(own, x), backward(run, own, x));
        }
    }
}

/// A pivot that is not small in its column, or not in its row, bounds the growth of the entries. Going by the column
/// alone, a wall's row would sink through the whole band below rows that are merely scaled by `dt/h²`.
#[inline(always)]
fn dominates(pivot: f64, others: &[f64]) -> bool {
    others.iter().fold(true, |all, value| all & (value.abs() <= 3.0 * pivot))
}

fn forward(run: &Run, lower: &[f64], x: &mut [f64]) {
    for step in 0..run.steps {
        x.swap(step, step + run.swap);
        let value = x[step];
        let multipliers = &lower[step * run.below..][..run.below];
        x[step + 1..].iter_mut().zip(multipliers).for_each(|(x, multiplier)| *x -= multiplier * value);
    }
}

fn backward(run: &Run, upper: &[f64], x: &mut [f64]) {
    for (step, row) in upper.chunks_exact(run.above + 1).enumerate().rev() {
        let known = row[1..].iter().zip(&x[step + 1..]).rev();
        x[step] = known.fold(x[step] * row[0], |sum, (entry, x)| sum - entry * x);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        /// Ragged rows and a diagonal of any weight reach both kinds of step, and the changes between them,
        /// in one piece and across several.
        #[test]
        fn the_solution_leaves_a_residual_at_rounding_level(
            size in 1_usize..90,
            usual in 0_usize..13,
            pieces in 2_usize..9,
            diagonal in prop_oneof![Just(0.1), Just(2.0), Just(30.0)],
            entries in prop::collection::vec(-1.0..1.0_f64, 997),
        ) {
            let mut entries = entries.into_iter().cycle();
            let mut band = Band::new(size, usual + 3);
            for row in 0..size {
                let reach = if entries.next().unwrap() > 0.9 { usual + 3 } else { usual };
                for column in row.saturating_sub(reach)..size.min(row + reach + 1) {
                    band.add(row, column, entries.next().unwrap());
                }
                band.add(row, row, diagonal);
            }
            let right: Vec<f64> = entries.take(size).collect();
            let (mut lu, mut x) = (Lu::default(), right.clone());
            let mut piece = Band::new(size.min(pieces * (band.half + 1)), band.half);
            let mut assemble = |piece: &mut Band, origin: usize, rows: Range<usize>| {
                for row in rows {
                    let (first, values) = band.row(row);
                    (first..).zip(values).for_each(|(column, &value)| piece.add(row - origin, column - origin, value));
                }
            };
            lu.factor_in_pieces(size, &mut piece, &mut assemble).unwrap();
            lu.solve(&mut x);
            let largest = x.iter().fold(1.0_f64, |peak, value| peak.max(value.abs()));
            for (row, wanted) in right.iter().enumerate() {
                let (first, values) = band.row(row);
                let got: f64 = values.iter().zip(&x[first..]).map(|(a, x)| a * x).sum();
                prop_assert!((got - wanted).abs() < 1e-12 * largest, "row {row}: {got} for {wanted}");
            }
        }
    }

    #[test]
    fn a_zero_column_is_singular() {
        let mut band = Band::new(3, 1);
        [(0, 0), (1, 2), (2, 2)].into_iter().for_each(|(row, column)| band.add(row, column, 1.0));
        assert_eq!(Lu::default().factor(&mut band), Err(LinearError::Singular));
    }
}
