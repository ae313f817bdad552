//! Restarted GMRES, preconditioned on the right so that it minimises the true residual.

use crate::linear::LinearError;
use crate::simd::Buffer;
use crate::simd::vector::{Sum, Threads, dot, scale};

const RESTART: usize = 40;
const CYCLES: usize = 8;

pub trait Preconditioned {
    type Error: From<LinearError>;

    /// Writes `A x` to `out`. It may change `x` outside the unknowns.
    fn multiply(&mut self, x: &mut [f64], out: &mut [f64]) -> Result<(), Self::Error>;
    /// Overwrites `x` with an approximation of `A⁻¹ x`.
    fn precondition(&mut self, x: &mut [f64]) -> Result<(), Self::Error>;
}

#[derive(Default)]
pub struct Gmres {
    threads: Threads,
    /// Untouched vectors take no memory, so all are reserved at first use.
    basis: Vec<Buffer>,
    work: Buffer,
}

impl Gmres {
    pub fn new(threads: Threads) -> Self {
        Self { threads, ..Self::default() }
    }

    /// Adds `A⁻¹ residual` to `x`, until the residual's length is below `target`. `residual` is left as scratch.
    pub fn improve<S: Preconditioned>(
        &mut self,
        system: &mut S,
        residual: &mut [f64],
        target: f64,
        x: &mut [f64],
    ) -> Result<(), S::Error> {
        if self.basis.is_empty() {
            (self.basis, self.work) = (Buffer::several(RESTART + 1, x.len()), Buffer::zeros(x.len()));
        }
        for _ in 0..CYCLES {
            let length = dot(residual, residual).sqrt();
            if !length.is_finite() {
                return Err(LinearError::NotFinite.into());
            }
            if length <= target {
                return Ok(());
            }
            Sum::default().plus(length.recip(), residual).write_to(self.threads, &mut self.basis[0]);
            let (weights, used, left) = self.cycle(system, length, target)?;
            self.work.fill(0.0);
            for (weights, basis) in weights[..used].chunks(8).zip(self.basis.chunks(8)) {
                Sum::default().plus_all(1.0, weights, basis).add_to(self.threads, &mut self.work);
            }
            system.precondition(&mut self.work)?;
            Sum::of(&self.work).add_to(self.threads, x);
            if left <= target {
                return Ok(());
            }
            system.multiply(&mut self.work, &mut self.basis[0])?;
            Sum::default().plus(-1.0, &self.basis[0]).add_to(self.threads, residual);
        }
        Err(LinearError::NotConverged.into())
    }

    /// Arnoldi's process with Givens rotations. Returns the basis vectors' weights, their number, and the residual.
    fn cycle<S: Preconditioned>(
        &mut self,
        system: &mut S,
        length: f64,
        target: f64,
    ) -> Result<([f64; RESTART + 1], usize, f64), S::Error> {
        let (mut columns, mut rotations) = ([[0.0; RESTART + 1]; RESTART], [(1.0, 0.0); RESTART]);
        let mut right = [0.0; RESTART + 1];
        right[0] = length;
        let mut used = 0;
        while used < RESTART && right[used].abs() > target {
            let ((known, rest), column) = (self.basis.split_at_mut(used + 1), &mut columns[used]);
            self.work.copy_from_slice(&known[used]);
            system.precondition(&mut self.work)?;
            system.multiply(&mut self.work, &mut rest[0])?;
            for (entry, vector) in column.iter_mut().zip(known.iter()) {
                *entry = dot(&rest[0], vector);
                Sum::default().plus(-*entry, vector).add_to(self.threads, &mut rest[0]);
            }
            let next = dot(&rest[0], &rest[0]).sqrt();
            scale(&mut rest[0], if next > 0.0 { next.recip() } else { 0.0 });
            for (k, (c, s)) in rotations[..used].iter().enumerate() {
                (column[k], column[k + 1]) = (c * column[k] + s * column[k + 1], c * column[k + 1] - s * column[k]);
            }
            let diagonal = column[used].hypot(next);
            if !diagonal.is_normal() {
                return Err(LinearError::Singular.into());
            }
            let (c, s) = (column[used] / diagonal, next / diagonal);
            (rotations[used], column[used]) = ((c, s), diagonal);
            (right[used], right[used + 1]) = (c * right[used], -s * right[used]);
            used += 1;
        }
        let left = right[used].abs();
        for k in (0..used).rev() {
            right[k] = (right[k] - (k + 1..used).map(|j| columns[j][k] * right[j]).sum::<f64>()) / columns[k][k];
        }
        Ok((right, used, left))
    }
}
