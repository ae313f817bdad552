//! Sparse matrices by rows, and their incomplete factors.

/// Each row is a run of columns with their values.
#[derive(Clone, Debug)]
pub struct Sparse {
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Default for Sparse {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }
}

impl Sparse {
    /// Adds a row, with its columns in order and each only once.
    pub fn push_row(&mut self, row: &mut Vec<(usize, f64)>) {
        row.sort_by_key(|entry| entry.0);
        row.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
        self.entries.append(row);
        self.starts.push(self.entries.len());
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        self.entries.iter().for_each(|entry| starts[entry.0 + 1] += 1);
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let (mut next, mut entries) = (starts.clone(), self.entries.clone());
        for row in 0..self.size() {
            for &(column, value) in self.row(row) {
                entries[next[column]] = (row, value);
                next[column] += 1;
            }
        }
        Self { starts, entries }
    }
}

/// ILU(0): the LU factors, without the entries that the matrix lacks.
pub struct Incomplete {
    factors: Sparse,
    diagonals: Vec<usize>,
}

impl Incomplete {
    /// `None` if a pivot vanishes.
    pub fn new(mut factors: Sparse) -> Option<Self> {
        let (Sparse { starts, entries }, mut diagonals) = (&mut factors, Vec::<usize>::new());
        for row in 0..starts.len() - 1 {
            let (above, own) = entries[..starts[row + 1]].split_at_mut(starts[row]);
            let diagonal = own.binary_search_by_key(&row, |entry| entry.0).ok()?;
            for index in 0..diagonal {
                let column = own[index].0;
                own[index].1 /= above[diagonals[column]].1;
                for &(later, value) in &above[diagonals[column] + 1..starts[column + 1]] {
                    if let Ok(at) = own.binary_search_by_key(&later, |entry| entry.0) {
                        own[at].1 -= own[index].1 * value;
                    }
                }
            }
            own[diagonal].1.is_normal().then(|| diagonals.push(starts[row] + diagonal))?;
        }
        Some(Self { factors, diagonals })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let Sparse { starts, entries } = &self.factors;
        let product = |part: &[(usize, f64)], x: &[f64]| part.iter().map(|&(at, value)| value * x[at]).sum::<f64>();
        for (row, &diagonal) in self.diagonals.iter().enumerate() {
            x[row] -= product(&entries[starts[row]..diagonal], x);
        }
        for (row, &diagonal) in self.diagonals.iter().enumerate().rev() {
            x[row] = (x[row] - product(&entries[diagonal + 1..starts[row + 1]], x)) / entries[diagonal].1;
        }
    }
}
