//! Band matrices and their LU factors, with threshold pivoting.
//!
//! Rows at a wall are wider than those inside, and pivoting widens only the rows that it touches. Both the matrix and
//! the factors therefore track each row's true extent, and the work follows that rather than the widest row.

use crate::linear::LinearError;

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
        Self { half, width, values: vec![0.0; (size + 1) * width], extents: (0..size).map(|i| [i, i]).collect() }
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
        self.values.fill(0.0);
        self.extents.iter_mut().enumerate().for_each(|(i, extent)| *extent = [i, i]);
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

/// The widest factors that are solved in registers.
const MAX_WINDOW: usize = 10;

/// Calls `$function::<K>` for a width known only at run time, or else evaluates `$otherwise`.
macro_rules! by_width {
    ($width:expr, $function:ident $arguments:tt, $otherwise:expr) => {
        match $width {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            8 => $function::<8> $arguments,
            9 => $function::<9> $arguments,
            MAX_WINDOW => $function::<MAX_WINDOW> $arguments,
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
        self.runs.clear();
        self.lower.clear();
        self.upper.clear();
        self.runs.reserve(size);
        self.lower.reserve(size * band.half);
        self.upper.reserve(size * (2 * band.half + 1));
        let middle = (size / 2).saturating_sub(band.half)..(size / 2 + band.half + 1).min(size);
        let usual = middle.map(|i| (i - band.extents[i][0]).max(band.extents[i][1] - i)).max().unwrap_or(0);
        // From here on, an extent starts at the leftmost column of its row and of all later ones.
        for i in (1..size).rev() {
            band.extents[i - 1][0] = band.extents[i - 1][0].min(band.extents[i][0]);
        }
        let (mut step, mut bottom) = (0, 0);
        while step < size {
            step += by_width!(usual, eliminate_usual(band, self, step), 0);
            if step < size {
                bottom = bottom.max(step);
                while bottom + 1 < size && band.extents[bottom + 1][0] <= step {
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
    others.iter().all(|value| value.abs() <= 3.0 * pivot)
}

/// Eliminates, with the active rows in registers, for as long as steps keep within `K` and need no swap. Returns how
/// many it did.
fn eliminate_usual<const K: usize>(band: &mut Band, lu: &mut Lu, first: usize) -> usize {
    let size = band.size();
    let fits = |band: &Band, step: usize| {
        step + K + 1 < size && band.extents[step + K + 1][0] > step && band.extents[step][1] <= step + K
    };
    let (origin, width, down) = (band.place(first, first), band.width, band.width - 1);
    if !fits(band, first) {
        return 0;
    }
    // Rows and columns `step .. step + K`, as far as they are eliminated. Row and column `step + K` are untouched.
    let mut window = [[0.0; K]; K];
    for (r, row) in window.iter_mut().enumerate() {
        row.copy_from_slice(&band.values[origin + r * down..][..K]);
    }
    let mut step = first;
    while fits(band, step) {
        let values = &band.values[origin + (step - first) * width..][..=K * width];
        let (new_row, corner) = (&values[K * down..][..K], values[K * width]);
        let lead: [f64; K] = std::array::from_fn(|r| if r + 1 < K { window[r + 1][0] } else { new_row[0] });
        let (pivot, inverse) = (window[0][0].abs(), window[0][0].recip());
        let scaled: [f64; K] = std::array::from_fn(|c| inverse * if c + 1 < K { window[0][c + 1] } else { values[K] });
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
                window[r][c] = old - lead[r] * scaled[c];
            }
        }
        lu.lower.extend_from_slice(&lead.map(|value| value * inverse));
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

fn forward_window<const K: usize>(lower: &[f64], x: &mut [f64]) {
    let mut window: [f64; K] = std::array::from_fn(|k| x[k]);
    let steps = lower.as_chunks::<K>().0;
    for (step, multipliers) in steps.iter().enumerate() {
        let (value, entering) = (window[0], x[step + K]);
        x[step] = value;
        for k in 0..K {
            window[k] = if k + 1 < K { window[k + 1] } else { entering } - multipliers[k] * value;
        }
    }
    x[steps.len()..].copy_from_slice(&window);
}

fn backward_window<const K: usize>(upper: &[f64], x: &mut [f64]) {
    let (unknown, known) = x.split_at_mut(x.len() - K);
    let mut window: [f64; K] = std::array::from_fn(|k| known[k]);
    for (x, row) in unknown.iter_mut().zip(upper.chunks_exact(K + 1)).rev() {
        // The newest value comes last, so that the rest of the sum does not wait for it.
        let mut value = *x * row[0];
        for k in (0..K).rev() {
            value -= row[k + 1] * window[k];
            window[k] = if k > 0 { window[k - 1] } else { value };
        }
        *x = value;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        /// Ragged rows and a diagonal of any weight reach both kinds of step, and the changes between them.
        #[test]
        fn the_solution_leaves_a_residual_at_rounding_level(
            size in 1_usize..90,
            usual in 0_usize..13,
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
            lu.factor(&mut band.clone()).unwrap();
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
