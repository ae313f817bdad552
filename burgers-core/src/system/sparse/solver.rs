//! Solves with the linearized equations.
//!
//! On a line their matrix is a band. Beyond that, the matrix of second-order differences is factored, and GMRES makes
//! up the rest (Orszag's preconditioning). GMRES also takes the multipliers of the means, and what rounding does to a
//! band.

use super::{Equations, Mean};
use crate::grid::Node;
use crate::linear::band::{Band, Lu};
use crate::linear::dissection::Dissection;
use crate::linear::gmres::{Gmres, Preconditioned};
use crate::linear::sparse::{Incomplete, Sparse};
use crate::simd::Buffer;
use crate::simd::vector::dot;
use crate::system::SolveError;

/// The nominal seconds of assembling an entry, of a multiplication in a factorization, and of an entry in a solve.
const ASSEMBLY_COST: f64 = 25e-9;
const FACTOR_COST: f64 = 0.3e-9;
const SOLVE_COST: f64 = 1e-9;
/// And of one unknown in an iteration of GMRES.
const ITERATION_COST: f64 = 15e-9;
/// Up to so many nodes in three dimensions, complete factors are cheaper than the iterations that they save.
const MOST_DISSECTED: usize = 3000;

/// The matrix `diag(mass) - diag(gain) J`, by row. A row with no gain leaves its unknown as it is.
#[derive(Clone, Default)]
pub struct Pencil {
    pub mass: Vec<f64>,
    pub gain: Vec<f64>,
}

enum Decomposition {
    /// With the place in the band of each unknown, and room for a vector in that order.
    Banded(Lu, Vec<usize>, Vec<f64>),
    Dissected(Dissection),
    Incomplete(Incomplete),
}

/// Each field of a mean has one node tied down in the factors. This is that of its first.
struct Pin {
    field: usize,
    row: usize,
    /// What the factors make of the multiplier's column.
    response: Vec<f64>,
}

pub struct Factors {
    pub pencil: Pencil,
    /// What each row was multiplied by.
    scales: Vec<f64>,
    decomposition: Decomposition,
    pins: Vec<Pin>,
    gmres: Gmres,
    solve_cost: f64,
}

impl Equations {
    /// The row of a field at which it is tied down: one of its own equation, well inside.
    fn pinned_row(&self, field: usize) -> usize {
        let middle: usize =
            (0..self.grid.dimensions()).map(|axis| self.grid[axis].x.len() / 2 * self.grid.stride(axis)).sum();
        let rows = self.span(field);
        rows.clone().skip(middle).find(|&row| self.rows.rows[row].is_inner()).unwrap_or(rows.start)
    }

    /// The matrix with each row scaled to a largest entry of one, and those scales.
    fn assemble(&self, Pencil { mass, gain }: &Pencil) -> (Sparse, Vec<f64>) {
        let (mut matrix, mut scales, mut entries) = (Sparse::default(), Vec::new(), Vec::new());
        let pinned: Vec<usize> =
            self.means.iter().flat_map(|mean| &mean.terms).map(|&(field, _)| self.pinned_row(field)).collect();
        for row in 0..self.rows.rows.len() {
            entries.push((row, mass[row]));
            if gain[row] != 0.0 {
                self.for_each_entry(row, |column, value| {
                    entries.extend((gain[column] != 0.0).then_some((column, -gain[row] * value)))
                });
            }
            let largest = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.1.abs()));
            if pinned.contains(&row) {
                let strength = if largest > 0.0 { largest } else { 1.0 };
                entries[0].1 +=
                    strength.copysign(entries.iter().filter(|entry| entry.0 == row).map(|entry| entry.1).sum());
            }
            scales.push(if largest > 0.0 { largest.recip() } else { 1.0 });
            entries.iter_mut().for_each(|entry| entry.1 *= scales[row]);
            matrix.push_row(&mut entries);
        }
        (matrix, scales)
    }

    /// The fields take turns node by node, and a periodic line is folded.
    fn banded(&mut self, matrix: &Sparse) -> Result<(Decomposition, usize), SolveError> {
        let (points, is_folded) = (self.points, self.grid.first().is_some_and(|nodes| nodes.period.is_some()));
        let position = |node: usize| match is_folded {
            true => (2 * node).min(2 * (points - node) - 1),
            false => node,
        };
        let places: Vec<usize> =
            (0..matrix.size()).map(|row| position(row % points) * self.fields + row / points).collect();
        let entries = || (0..matrix.size()).flat_map(|row| matrix.row(row).iter().map(move |entry| (row, entry)));
        let half = entries().map(|(row, entry)| places[row].abs_diff(places[entry.0])).max().unwrap_or(0);
        let (mut band, mut factors) = (Band::new(matrix.size(), half), Lu::default());
        entries().for_each(|(row, &(column, value))| band.add(places[row], places[column], value));
        factors.factor(&mut band)?;
        self.work += FACTOR_COST * (matrix.size() * half * half) as f64;
        Ok((Decomposition::Banded(factors, places, vec![0.0; matrix.size()]), 2 * half * matrix.size()))
    }

    /// Factors the equations as last linearized.
    pub fn factor(&mut self, pencil: Pencil) -> Result<Factors, SolveError> {
        self.decompose(pencil, self.grid.dimensions() > 2 && self.points > MOST_DISSECTED)
    }

    fn decompose(&mut self, pencil: Pencil, may_drop_fill: bool) -> Result<Factors, SolveError> {
        let (matrix, scales) = self.assemble(&pencil);
        self.work += ASSEMBLY_COST * matrix.entry_count() as f64;
        let (decomposition, entries) = match may_drop_fill.then(|| Incomplete::new(matrix.clone())).flatten() {
            Some(factors) => (Decomposition::Incomplete(factors), 3 * matrix.entry_count()),
            None if self.grid.dimensions() < 2 => self.banded(&matrix)?,
            None => {
                let nodes: Vec<Node> = self.grid.shape().nodes().cycle().take(matrix.size()).collect();
                let factors = Dissection::new(&matrix, &|row| nodes[row]);
                let entries = factors.entry_count();
                self.work += FACTOR_COST * factors.operations + 10.0 * SOLVE_COST * entries as f64;
                (Decomposition::Dissected(factors), entries)
            }
        };
        let solve_cost = SOLVE_COST * entries as f64;
        let mut factors =
            Factors { pencil, scales, decomposition, pins: Vec::new(), gmres: Gmres::default(), solve_cost };
        for field in self.means.iter().map(Mean::field) {
            let mut response = self.by_row(|own| -f64::from(own == field), 0.0);
            response.iter_mut().zip(&factors.pencil.gain).for_each(|(value, gain)| *value *= gain);
            factors.substitute(&mut response);
            factors.pins.push(Pin { field, row: self.pinned_row(field), response });
        }
        Ok(factors)
    }
}

/// The preconditioned matrix, for unknowns that are measured by their fields' sizes.
struct Scaled<'a> {
    equations: &'a mut Equations,
    factors: &'a mut Factors,
    units: &'a [f64],
    change: Vec<f64>,
}

impl Preconditioned for Scaled<'_> {
    type Error = SolveError;

    fn multiply(&mut self, x: &mut [f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.change.iter_mut().zip(x.iter().zip(self.units)).for_each(|(change, (x, unit))| *change = x * unit);
        self.equations.tangent(&self.change, out);
        let Pencil { mass, gain } = &self.factors.pencil;
        out.iter_mut().enumerate().for_each(|(row, out)| *out = mass[row] * self.change[row] - gain[row] * *out);
        self.factors.precondition(self.equations, out);
        out.iter_mut().zip(self.units).for_each(|(value, unit)| *value /= unit);
        self.equations.work += ITERATION_COST * out.len() as f64;
        Ok(())
    }

    fn precondition(&mut self, _: &mut [f64]) -> Result<(), SolveError> {
        Ok(())
    }
}

impl Factors {
    fn substitute(&mut self, r: &mut [f64]) {
        let r = &mut r[..self.scales.len()];
        r.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        match &mut self.decomposition {
            Decomposition::Banded(factors, places, ordered) => {
                places.iter().zip(r.iter()).for_each(|(&place, value)| ordered[place] = *value);
                factors.solve(ordered);
                places.iter().zip(r).for_each(|(&place, value)| *value = ordered[place]);
            }
            Decomposition::Dissected(factors) => factors.solve(r),
            Decomposition::Incomplete(factors) => factors.solve(r),
        }
    }

    /// Each multiplier takes the load off its pin, and a constant then gives the mean. That of a sum gives its mean
    /// itself, and GMRES takes the load off the pins.
    fn precondition(&mut self, equations: &mut Equations, r: &mut [f64]) {
        equations.work += self.solve_cost;
        self.substitute(r);
        let count = self.scales.len();
        for ((tail, Pin { field, row, response }), mean) in (count..).zip(&self.pins).zip(&equations.means) {
            let wanted = -r[tail] / self.pencil.gain[tail];
            let multiplier = match mean.is_sum() {
                true => (equations.value_of(mean, r) - wanted) / equations.value_of(mean, response),
                false => r[*row] / response[*row],
            };
            r[..count].iter_mut().zip(response).for_each(|(value, response)| *value -= multiplier * response);
            r[tail] = multiplier;
            let shift = wanted - equations.value_of(mean, r);
            r[equations.span(*field)].iter_mut().for_each(|value| *value += shift);
        }
    }

    /// Overwrites `r` with the solution, to within `tolerance` of its size. Fields are measured by their `sizes`, or by
    /// the solution's if that is larger.
    pub fn solve(
        &mut self,
        equations: &mut Equations,
        r: &mut [f64],
        sizes: &[f64],
        tolerance: f64,
    ) -> Result<(), SolveError> {
        if equations.compact.is_none() && self.pins.is_empty() && !equations.has_rounded_matrix {
            self.precondition(equations, r);
            return Ok(());
        }
        let mut residual = Buffer::zeros(r.len());
        residual.copy_from_slice(r);
        self.precondition(equations, &mut residual);
        let own = equations.sizes(&[&residual]);
        let mut units: Vec<f64> = (0..self.scales.len())
            .map(|row| row / equations.points)
            .map(|field| own[field].max(sizes[field]))
            .collect();
        let of_multiplier = |pin: &Pin| {
            units[pin.row]
                / pin.response[equations.span(pin.field)].iter().fold(0.0, |most: f64, own| most.max(own.abs()))
        };
        let multipliers: Vec<f64> = self.pins.iter().map(of_multiplier).collect();
        units.extend(multipliers);
        units.resize(r.len(), 1.0);
        residual.iter_mut().zip(&units).for_each(|(value, unit)| *value /= unit);
        let (mut gmres, mut solution) = (std::mem::take(&mut self.gmres), Buffer::zeros(r.len()));
        let target = tolerance * dot(&residual, &residual).sqrt();
        let mut scaled = Scaled { equations, factors: self, units: &units, change: vec![0.0; r.len()] };
        let solved = gmres.improve(&mut scaled, &mut residual, target, &mut solution);
        self.gmres = gmres;
        if solved == Err(SolveError::Linear)
            && matches!(self.decomposition, Decomposition::Incomplete(_))
            && can_dissect(equations)
        {
            *self = equations.decompose(std::mem::take(&mut self.pencil), false)?;
            return self.solve(equations, r, sizes, tolerance);
        }
        r.iter_mut().zip(solution.iter().zip(&units)).for_each(|(value, (own, unit))| *value = own * unit);
        solved
    }
}

/// Whether complete factors take no more than some seconds in three dimensions.
fn can_dissect(equations: &Equations) -> bool {
    (equations.points as f64).powi(2) * (equations.fields as f64).powi(3) < 2e9
}
