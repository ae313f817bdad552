//! One level of power series in time, on one row of a whole step.
//!
//! The level and the order are constants here, so every Cauchy sum unrolls. A field's own lower levels are read where
//! they stand; only other factors are remembered.

use burgers_ir::{Arithmetic, Function, Source};
use fearless_simd::prelude::*;

use super::WholeStep;
use super::sweeps::Row;
use crate::eval::compiled::{Kernel, Lanes};
use crate::eval::recurrences::{function_level, function_slots, power_level, quotient_level};
use crate::simd::{load, splat, store};

pub(super) struct Level<'a, 'b, 'c, S: Simd, W, K, const N: usize> {
    pub lanes: &'a mut Lanes<'b, S, Row<'b, S, W, K, N>>,
    pub level: usize,
    /// What no operation has claimed yet. Rows and operations come in the same order at every level.
    pub history: &'a mut &'c mut [[f64; N]],
}

#[derive(Clone, Copy)]
pub(super) struct Term<S: Simd> {
    value: S::f64s,
    /// The field that this is a level of, if it is one.
    field: Option<usize>,
}

#[inline(always)]
fn term<S: Simd>(value: S::f64s) -> Term<S> {
    Term { value, field: None }
}

impl<'b, 'c: 'b, S: Simd, W: WholeStep, K: Kernel, const N: usize> Level<'_, 'b, 'c, S, W, K, N> {
    const LEVELS: usize = W::KIND.levels();

    #[inline(always)]
    fn claim(&mut self, count: usize) -> &'c mut [[f64; N]] {
        let claimed;
        (claimed, *self.history) = std::mem::take(self.history).split_at_mut(count);
        claimed
    }

    /// The levels of a factor below this one, and the distance from each to the next.
    #[inline(always)]
    fn lower_levels(&mut self, factor: Term<S>) -> (&'b [[f64; N]], usize) {
        if let Some(field) = factor.field {
            return (self.lanes.access.levels_of(field), W::Rate::OUTPUTS);
        }
        let levels = self.claim(Self::LEVELS - 1);
        if let Some(own) = levels.get_mut(self.level) {
            *own = self.array(factor);
        }
        (levels, 1)
    }

    #[inline(always)]
    fn array(&self, term: Term<S>) -> [f64; N] {
        let mut array = [0.0; N];
        store(self.lanes.simd, &mut array, 0, term.value);
        array
    }

    #[inline(always)]
    fn term(&self, array: [f64; N]) -> Term<S> {
        term(load(self.lanes.simd, &array, 0))
    }
}

impl<'b, 'c: 'b, S: Simd, W: WholeStep, K: Kernel, const N: usize> Arithmetic for Level<'_, 'b, 'c, S, W, K, N> {
    type Fixed = S::f64s;
    type Value = Term<S>;

    #[inline(always)]
    fn constant(&mut self, index: usize) -> S::f64s {
        self.lanes.constant(index)
    }

    #[inline(always)]
    fn profile(&mut self, index: usize) -> S::f64s {
        self.lanes.profile(index)
    }

    #[inline(always)]
    fn clock(&mut self, index: usize) -> Term<S> {
        term(self.lanes.clock(index))
    }

    #[inline(always)]
    fn jet(&mut self, slot: usize) -> Term<S> {
        let field = match (K::JETS[slot].source, K::JETS[slot].order[0]) {
            (Source::Field(field), 0) => Some(field),
            _ => None,
        };
        Term { value: self.lanes.jet(slot), field }
    }

    #[inline(always)]
    fn lift(&mut self, a: S::f64s) -> Term<S> {
        term(if self.level == 0 { a } else { splat(self.lanes.simd, 0.0) })
    }

    #[inline(always)]
    fn output(&mut self, index: usize, a: Term<S>) {
        self.lanes.output(index, a.value);
    }

    #[inline(always)]
    fn add(&mut self, a: Term<S>, b: Term<S>) -> Term<S> {
        term(a.value + b.value)
    }

    #[inline(always)]
    fn sub(&mut self, a: Term<S>, b: Term<S>) -> Term<S> {
        term(a.value - b.value)
    }

    #[inline(always)]
    fn neg(&mut self, a: Term<S>) -> Term<S> {
        term(-a.value)
    }

    #[inline(always)]
    fn scale(&mut self, factor: S::f64s, a: Term<S>) -> Term<S> {
        term(factor * a.value)
    }

    #[inline(always)]
    fn add_scaled(&mut self, sum: Term<S>, factor: S::f64s, a: Term<S>) -> Term<S> {
        term(factor.mul_add(a.value, sum.value))
    }

    #[inline(always)]
    fn mul(&mut self, a: Term<S>, b: Term<S>) -> Term<S> {
        let (simd, k) = (self.lanes.simd, self.level);
        let ((a_levels, a_step), (b_levels, b_step)) = (self.lower_levels(a), self.lower_levels(b));
        if k == 0 {
            return term(a.value * b.value);
        }
        // The second factor is most often a derivative, and its stencil is ready last.
        let mut sum = a.value * load(simd, &b_levels[0], 0);
        for j in 1..k {
            sum = load(simd, &a_levels[(k - j) * a_step], 0).mul_add(load(simd, &b_levels[j * b_step], 0), sum);
        }
        term(load(simd, &a_levels[0], 0).mul_add(b.value, sum))
    }

    #[inline(always)]
    fn add_product(&mut self, sum: Term<S>, a: Term<S>, b: Term<S>) -> Term<S> {
        term(sum.value + self.mul(a, b).value)
    }

    #[inline(always)]
    fn sub_product(&mut self, sum: Term<S>, a: Term<S>, b: Term<S>) -> Term<S> {
        term(sum.value - self.mul(a, b).value)
    }

    #[inline(always)]
    fn div(&mut self, a: Term<S>, b: Term<S>) -> Term<S> {
        let slots = self.claim(2 * Self::LEVELS);
        self.term(quotient_level(self.lanes.simd, self.array(a), self.array(b), self.level, slots))
    }

    #[inline(always)]
    fn power(&mut self, a: Term<S>, exponent: S::f64s) -> Term<S> {
        let slots = self.claim(2 * Self::LEVELS);
        self.term(power_level(self.lanes.simd, self.array(a), exponent[0], self.level, slots))
    }

    #[inline(always)]
    fn call(&mut self, function: Function, a: Term<S>) -> Term<S> {
        let slots = self.claim(function_slots(function) * Self::LEVELS);
        self.term(function_level(self.lanes.simd, function, self.array(a), self.level, slots))
    }

    /// The branch is the one taken at the start of the step.
    #[inline(always)]
    fn select(&mut self, left: Term<S>, right: Term<S>, then: Term<S>, otherwise: Term<S>) -> Term<S> {
        let gap = &mut self.claim(1)[0];
        if self.level == 0 {
            *gap = self.array(term(left.value - right.value));
        }
        term(self.term(*gap).value.simd_lt(0.0).select(then.value, otherwise.value))
    }
}
