//! A band matrix in the caller's numbering.

use crate::linear::band::{Band, Lu};
use crate::message::Refusal;

#[derive(Clone, Debug)]
pub struct BandMatrix {
    /// Each row's columns and entries.
    rows: Vec<Vec<(usize, f64)>>,
    /// The place of each unknown in band order.
    positions: Vec<usize>,
}

impl BandMatrix {
    pub(super) fn new(rows: Vec<Vec<(usize, f64)>>, positions: Vec<usize>) -> Self {
        Self { rows, positions }
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    /// Below and above the diagonal, in band order.
    pub fn bandwidths(&self) -> (usize, usize) {
        self.entries()
            .fold((0, 0), |(below, above), (i, j, _)| (below.max(i.saturating_sub(j)), above.max(j.saturating_sub(i))))
    }

    pub fn position(&self, index: usize) -> usize {
        self.positions[index]
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.rows.get(row).and_then(|row| row.iter().find(|entry| entry.0 == column)).map_or(0.0, |entry| entry.1)
    }

    /// In band order.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let rows = self.rows.iter().zip(&self.positions);
        rows.flat_map(move |(row, &at)| row.iter().map(move |&(column, value)| (at, self.positions[column], value)))
    }

    pub fn multiply(&self, vector: &[f64]) -> Result<Vec<f64>, Refusal> {
        check_length(self.size(), vector)?;
        Ok(self.rows.iter().map(|row| row.iter().map(|&(column, value)| value * vector[column]).sum()).collect())
    }

    pub fn solve(&self, right_side: &[f64]) -> Result<Vec<f64>, Refusal> {
        check_length(self.size(), right_side)?;
        let (below, above) = self.bandwidths();
        let (mut band, mut lu, mut x) =
            (Band::new(self.size(), below.max(above)), Lu::default(), vec![0.0; self.size()]);
        self.entries().for_each(|(row, column, value)| band.add(row, column, value));
        lu.factor(&mut band).map_err(|_| {
            Refusal::new("the matrix is singular", "a Jacobian has zero rows at the walls; shift it first")
        })?;
        self.positions.iter().zip(right_side).for_each(|(&position, &value)| x[position] = value);
        lu.solve(&mut x);
        Ok(self.positions.iter().map(|&position| x[position]).collect())
    }
}

#[inline]
pub fn check_length(wanted: usize, vector: &[f64]) -> Result<(), Refusal> {
    if vector.len() == wanted {
        return Ok(());
    }
    let message = format!("a vector has {} values, but there are {wanted} unknowns", vector.len());
    Err(Refusal::new(message, "make it as long as `initial()`: field after field, at every node"))
}
