//! The LU factors of a sparse matrix on a grid: George's nested dissection, with a dense front for each separator.
//!
//! Pivots are chosen within a front, and one that vanishes is replaced. So the factors are a preconditioner.

use super::sparse::Sparse;
use crate::simd::{level, with_simd};

/// So few unknowns are not divided further.
const LEAF: usize = 24;
/// The columns that are eliminated before the rest of a front is brought up to date.
const PANEL: usize = 32;
/// A pivot below this is replaced. The rows are scaled to a largest entry of one.
const LEAST_PIVOT: f64 = 1e-14;
const REPLACED_PIVOT: f64 = 1e-8;

struct Front {
    /// Those that it eliminates, then the later ones that they are coupled with.
    unknowns: Vec<usize>,
    pivots: usize,
    swaps: Vec<usize>,
    /// The pivots' columns, and the pivots' rows of the other columns.
    left: Vec<f64>,
    top: Vec<f64>,
}

/// What a front leaves of the unknowns that it does not eliminate: those, and their matrix by columns.
type Update = (Vec<usize>, Vec<f64>);

pub struct Dissection {
    fronts: Vec<Front>,
    scratch: Vec<f64>,
    /// The multiplications of the factorization.
    pub operations: f64,
}

struct Builder<'a, const AXES: usize> {
    /// By rows and by columns.
    matrix: [&'a Sparse; 2],
    place: &'a dyn Fn(usize) -> [isize; AXES],
    is_done: Vec<bool>,
    /// Where an unknown stands in the front being assembled, or that it is in the upper half being split off.
    mark: Vec<usize>,
    factors: Dissection,
}

const UNMARKED: usize = usize::MAX;

impl<const AXES: usize> Builder<'_, AXES> {
    fn neighbours(&self, unknown: usize) -> impl Iterator<Item = usize> {
        self.matrix.into_iter().flat_map(move |matrix| matrix.row(unknown)).map(|entry| entry.0)
    }

    /// Halves a set across its longest extent. What joins the halves stays in it.
    fn split(&mut self, set: &mut Vec<usize>) -> Vec<Vec<usize>> {
        let place = self.place;
        let extent = |axis: usize| {
            let along = set.iter().map(|&unknown| place(unknown)[axis]);
            along.fold([isize::MAX, isize::MIN], |[low, high], at| [low.min(at), high.max(at)])
        };
        let widest =
            (0..AXES).map(|axis| (axis, extent(axis))).max_by_key(|(_, [low, high])| high.saturating_sub(*low));
        let Some((axis, [low, high])) = widest.filter(|(_, [low, high])| set.len() > LEAF && high > low) else {
            return Vec::new();
        };
        let upper: Vec<usize> = set.extract_if(.., |unknown| 2 * place(*unknown)[axis] > low + high).collect();
        upper.iter().for_each(|&unknown| self.mark[unknown] = 0);
        let is_apart = |unknown: &mut usize| self.neighbours(*unknown).all(|other| self.mark[other] == UNMARKED);
        let lower = set.extract_if(.., is_apart).collect();
        upper.iter().for_each(|&unknown| self.mark[unknown] = UNMARKED);
        vec![lower, upper]
    }

    fn eliminate(&mut self, mut unknowns: Vec<usize>) -> Update {
        let halves = self.split(&mut unknowns);
        let updates: Vec<Update> = halves.into_iter().map(|half| self.eliminate(half)).collect();
        let pivots = unknowns.len();
        unknowns.iter().enumerate().for_each(|(at, &unknown)| self.mark[unknown] = at);
        let coupled = unknowns.iter().flat_map(|&unknown| self.neighbours(unknown));
        let coupled: Vec<usize> = coupled.chain(updates.iter().flat_map(|update| update.0.iter().copied())).collect();
        for other in coupled {
            if !self.is_done[other] && self.mark[other] == UNMARKED {
                self.mark[other] = unknowns.len();
                unknowns.push(other);
            }
        }
        let mut dense = self.assemble(&unknowns, pivots, updates);
        unknowns.iter().for_each(|&unknown| self.mark[unknown] = UNMARKED);
        unknowns[..pivots].iter().for_each(|&unknown| self.is_done[unknown] = true);
        let size = unknowns.len();
        let swaps = factor_leading(&mut dense, size, pivots);
        self.factors.operations += ((size as f64).powi(3) - ((size - pivots) as f64).powi(3)) / 3.0;
        let (mut top, mut rest) = (Vec::new(), Vec::new());
        for column in dense[pivots * size..].chunks_exact(size.max(1)) {
            top.extend_from_slice(&column[..pivots]);
            rest.extend_from_slice(&column[pivots..]);
        }
        let update = (unknowns[pivots..].to_vec(), rest);
        let left = dense[..pivots * size].to_vec();
        self.factors.fronts.extend((pivots > 0).then_some(Front { unknowns, pivots, swaps, left, top }));
        update
    }

    fn assemble(&self, unknowns: &[usize], pivots: usize, updates: Vec<Update>) -> Vec<f64> {
        let (size, mark) = (unknowns.len(), &self.mark);
        let mut dense = vec![0.0; size * size];
        for (at, &unknown) in unknowns[..pivots].iter().enumerate() {
            for &(column, value) in self.matrix[0].row(unknown).iter().filter(|entry| mark[entry.0] < size) {
                dense[mark[column] * size + at] += value;
            }
            for &(row, value) in self.matrix[1].row(unknown).iter().filter(|own| (pivots..size).contains(&mark[own.0]))
            {
                dense[at * size + mark[row]] += value;
            }
        }
        for (members, values) in updates {
            let places: Vec<usize> = members.iter().map(|&member| mark[member]).collect();
            for (&place, column) in places.iter().zip(values.chunks_exact(places.len().max(1))) {
                let target = &mut dense[place * size..][..size];
                places.iter().zip(column).for_each(|(&row, value)| target[row] += value);
            }
        }
        dense
    }
}

/// Subtracts from `target` the columns of `panel`, each from row `first` on, times their `weights`.
#[inline(always)]
fn subtract_columns(target: &mut [f64], panel: &[f64], size: usize, first: usize, weights: &[f64]) {
    let count = target.len();
    let column = |index: usize| &panel[index * size + first..][..count];
    let (fours, rest) = weights.as_chunks::<4>();
    for (group, weights) in fours.iter().enumerate().filter(|(_, weights)| **weights != [0.0; 4]) {
        let [a, b, c, d] = [column(4 * group), column(4 * group + 1), column(4 * group + 2), column(4 * group + 3)];
        for row in 0..count {
            target[row] -= (a[row] * weights[0] + b[row] * weights[1]) + (c[row] * weights[2] + d[row] * weights[3]);
        }
    }
    for (index, weight) in rest.iter().enumerate() {
        target.iter_mut().zip(column(4 * fours.len() + index)).for_each(|(sum, value)| *sum -= value * weight);
    }
}

/// Applies the eliminations of the `panel`, whose first pivot is in row `first`, to one column.
#[inline(always)]
fn eliminate_in(column: &mut [f64], panel: &[f64], first: usize) {
    let size = column.len();
    let end = first + panel.len() / size;
    let (leading, below) = column.split_at_mut(end);
    for (pivot, multipliers) in (first..end).zip(panel.chunks_exact(size)) {
        let value = leading[pivot];
        leading[pivot + 1..].iter_mut().zip(&multipliers[pivot + 1..]).for_each(|(sum, by)| *sum -= by * value);
    }
    subtract_columns(below, panel, size, end, &leading[first..]);
}

/// Eliminates the leading `pivots` of a matrix by columns. Returns the row that each was swapped with.
fn factor_leading(dense: &mut [f64], size: usize, pivots: usize) -> Vec<usize> {
    let mut swaps = Vec::with_capacity(pivots);
    with_simd!(level(), _simd => {
        for first in (0..pivots).step_by(PANEL) {
            let end = pivots.min(first + PANEL);
            for pivot in first..end {
                let (before, own) = dense[..(pivot + 1) * size].split_at_mut(pivot * size);
                eliminate_in(own, &before[first * size..], first);
                let best = (pivot..pivots).fold(pivot, |best, row| if own[row].abs() > 2.0 * own[best].abs() { row } else { best });
                swaps.push(best);
                if best != pivot {
                    dense.chunks_exact_mut(size).for_each(|column| column.swap(pivot, best));
                }
                let own = &mut dense[pivot * size..][pivot..size];
                if own[0].abs() < LEAST_PIVOT {
                    own[0] = REPLACED_PIVOT;
                }
                let inverse = own[0].recip();
                own[1..].iter_mut().for_each(|value| *value *= inverse);
            }
            let (before, later) = dense.split_at_mut(end * size);
            for column in later.chunks_exact_mut(size) {
                eliminate_in(column, &before[first * size..], first);
            }
        }
    });
    swaps
}

impl Dissection {
    /// `place` gives an unknown's index along each axis.
    pub fn new<const AXES: usize>(matrix: &Sparse, place: &dyn Fn(usize) -> [isize; AXES]) -> Self {
        let (size, transposed) = (matrix.size(), matrix.transposed());
        let factors = Self { fronts: Vec::new(), scratch: Vec::new(), operations: 0.0 };
        let (is_done, mark) = (vec![false; size], vec![UNMARKED; size]);
        let mut builder = Builder { matrix: [matrix, &transposed], place, is_done, mark, factors };
        builder.eliminate((0..size).collect());
        builder.factors
    }

    pub fn entry_count(&self) -> usize {
        self.fronts.iter().map(|front| front.left.len() + front.top.len()).sum()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        let own = &mut self.scratch;
        with_simd!(level(), _simd => {
            for Front { unknowns, swaps, left, .. } in &self.fronts {
                own.clear();
                own.extend(unknowns.iter().map(|&unknown| x[unknown]));
                swaps.iter().enumerate().for_each(|(pivot, &row)| own.swap(pivot, row));
                eliminate_in(own, left, 0);
                unknowns.iter().zip(own.iter()).for_each(|(&unknown, value)| x[unknown] = *value);
            }
            for Front { unknowns, pivots, left, top, .. } in self.fronts.iter().rev() {
                own.clear();
                own.extend(unknowns.iter().map(|&unknown| x[unknown]));
                let (leading, later) = own.split_at_mut(*pivots);
                subtract_columns(leading, top, *pivots, 0, later);
                for (pivot, column) in left.chunks_exact(unknowns.len()).enumerate().rev() {
                    let value = leading[pivot] / column[pivot];
                    x[unknowns[pivot]] = value;
                    leading[..pivot].iter_mut().zip(column).for_each(|(sum, entry)| *sum -= entry * value);
                }
            }
        });
    }
}
