//! A system with Caputo derivatives, as one of first order with memory fields.
//!
//! With the kernel `m δ(t) + Σ w exp(-λt)`, a field's equation `D^β y = F` becomes `m y' + Σ w φ = F`, and each node
//! gains the unknowns `φ' = y' - λφ`, which start from zero. They stand after the inner system's vector.

use std::ops::Range;

use super::{Implicit, SolveError, System, SystemInfo};
use crate::eval::Pass;
use crate::grid::layout::Layout;
use crate::math::power_kernel::PowerKernel;

/// The memory of one field.
pub struct Memory {
    pub field: usize,
    pub kernel: PowerKernel,
    /// Where its unknowns begin, counted from the end of the inner system's.
    start: usize,
}

impl Memory {
    /// For each node, the place of the field's value, and those of its memory after the inner system's vector.
    pub fn nodes(&self, layout: &Layout) -> impl Iterator<Item = (usize, Range<usize>)> {
        let terms = self.kernel.rates.len();
        layout.spans(self.field).flatten().zip((self.start..).step_by(terms).map(move |first| first..first + terms))
    }
}

pub struct MemorySystem {
    inner: Box<dyn System>,
    memories: Vec<Memory>,
    /// Of the inner system's vectors. Its `info` gives the length of the whole, except while it is lent out.
    inner_len: usize,
}

impl MemorySystem {
    /// `kernels` are those of the fields that have one. The inner system has no mass matrix.
    pub fn new(mut inner: Box<dyn System>, kernels: Vec<(usize, PowerKernel)>) -> Self {
        let (info, mut memories, mut len) = (inner.info_mut(), Vec::new(), 0);
        for (field, kernel) in kernels {
            let start = len;
            len += kernel.rates.len() * info.layout.points();
            memories.push(Memory { field, kernel, start });
        }
        let inner_len = info.len;
        info.len += len;
        Self { inner, memories, inner_len }
    }

    pub fn memories(&self) -> &[Memory] {
        &self.memories
    }

    pub fn inner_len(&self) -> usize {
        self.inner_len
    }

    fn with_inner<R>(&mut self, work: impl FnOnce(&mut dyn System, &[Memory]) -> R) -> R {
        let whole = std::mem::replace(&mut self.inner.info_mut().len, self.inner_len);
        let result = work(&mut *self.inner, &self.memories);
        self.inner.info_mut().len = whole;
        result
    }

    /// Lends out the system without its memory.
    pub fn with_implicit<R>(&mut self, work: impl FnOnce(&mut dyn Implicit, &[Memory]) -> R) -> R {
        self.with_inner(|inner, memories| {
            work(inner.implicit().expect("only a scheme with a band is given memory"), memories)
        })
    }
}

impl System for MemorySystem {
    fn info(&self) -> &SystemInfo {
        self.inner.info()
    }

    fn info_mut(&mut self) -> &mut SystemInfo {
        self.inner.info_mut()
    }

    fn complete(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        let y = &mut y[..self.inner_len];
        self.with_inner(|inner, _| inner.complete(t, y))
    }

    fn complete_after_jump(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        let y = &mut y[..self.inner_len];
        self.with_inner(|inner, _| inner.complete_after_jump(t, y))
    }

    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        let ((y, past), (out, past_rates)) = (y.split_at(self.inner_len), out.split_at_mut(self.inner_len));
        self.with_inner(|inner, _| inner.rate(t, y, out))?;
        for memory in &self.memories {
            let PowerKernel { instant, rates, weights, .. } = &memory.kernel;
            for (node, own) in memory.nodes(&self.inner.info().layout) {
                let held: f64 = weights.iter().zip(&past[own.clone()]).map(|(weight, value)| weight * value).sum();
                out[node] = (out[node] - held) / instant;
                own.zip(rates).for_each(|(slot, rate)| past_rates[slot] = out[node] - rate * past[slot]);
            }
        }
        Ok(())
    }

    fn next_level(&mut self, _: Pass, _: &[f64], _: &mut [f64]) -> Result<(), SolveError> {
        unreachable!("series steps are refused for a Caputo derivative")
    }

    fn linearize(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError> {
        let y = &y[..self.inner_len];
        self.with_inner(|inner, _| inner.linearize(t, y))
    }

    fn rate_tangent(&mut self, _: &mut [f64], _: &mut [f64]) -> Result<(), SolveError> {
        unreachable!("the spectrum is refused for a Caputo derivative")
    }

    fn with_memory(&mut self) -> Option<&mut MemorySystem> {
        Some(self)
    }
}
