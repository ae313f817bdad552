//! The abstract arithmetic in which a pointwise formula is written once.

use crate::{Function, Operand, Scale, Staged, Step, Table, TableOrder, Term};

/// What a kernel computes with: SIMD lanes, one level of a power series in time, or Rust source text.
pub trait Arithmetic {
    /// A value that does not change in time, so that a series need not remember it.
    type Fixed: Copy;
    type Value: Copy;

    fn constant(&mut self, index: usize) -> Self::Fixed;
    fn profile(&mut self, index: usize) -> Self::Fixed;
    fn clock(&mut self, index: usize) -> Self::Value;
    /// The jet at position `slot` of [`Staged::jets`].
    fn jet(&mut self, slot: usize) -> Self::Value;
    fn lift(&mut self, a: Self::Fixed) -> Self::Value;
    fn output(&mut self, index: usize, a: Self::Value);

    fn add(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn sub(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn neg(&mut self, a: Self::Value) -> Self::Value;
    fn scale(&mut self, factor: Self::Fixed, a: Self::Value) -> Self::Value;
    /// `sum + factor * a`
    fn add_scaled(&mut self, sum: Self::Value, factor: Self::Fixed, a: Self::Value) -> Self::Value;
    fn mul(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    /// `sum + a * b`
    fn add_product(&mut self, sum: Self::Value, a: Self::Value, b: Self::Value) -> Self::Value;
    /// `sum - a * b`
    fn sub_product(&mut self, sum: Self::Value, a: Self::Value, b: Self::Value) -> Self::Value;
    fn div(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn power(&mut self, a: Self::Value, exponent: Self::Fixed) -> Self::Value;
    fn call(&mut self, function: Function, a: Self::Value) -> Self::Value;
    /// `if left < right { then } else { otherwise }`
    fn select(
        &mut self,
        left: Self::Value,
        right: Self::Value,
        then: Self::Value,
        otherwise: Self::Value,
    ) -> Self::Value;

    /// Only an arithmetic that the interpreter uses needs this.
    fn lookup(&mut self, table: &Table, _order: TableOrder, _at: [Self::Value; 2]) -> Self::Value {
        unreachable!("no kernel is compiled that looks up {table:?}")
    }
}

impl Staged {
    /// Runs the steps in `arithmetic`. `results` is scratch space, kept by the caller so that this does not allocate.
    #[inline(always)]
    pub fn replay<A: Arithmetic>(&self, arithmetic: &mut A, results: &mut Vec<A::Value>) {
        results.clear();
        for slot in 0..self.jets.len() {
            results.push(arithmetic.jet(slot));
        }
        let mut replay = Replay { arithmetic, results, jets: self.jets.len() };
        for step in &self.steps {
            let value = replay.step(step);
            replay.results.push(value);
        }
        for (index, &operand) in self.outputs.iter().enumerate() {
            let value = replay.value(operand);
            replay.arithmetic.output(index, value);
        }
    }
}

struct Replay<'a, A: Arithmetic> {
    arithmetic: &'a mut A,
    results: &'a mut Vec<A::Value>,
    jets: usize,
}

impl<A: Arithmetic> Replay<'_, A> {
    #[inline(always)]
    fn fixed(&mut self, operand: Operand) -> Option<A::Fixed> {
        match operand {
            Operand::Constant(index) => Some(self.arithmetic.constant(index)),
            Operand::Profile(index) => Some(self.arithmetic.profile(index)),
            _ => None,
        }
    }

    #[inline(always)]
    fn value(&mut self, operand: Operand) -> A::Value {
        let fixed = match operand {
            Operand::Jet(slot) => return self.results[slot],
            Operand::Step(index) => return self.results[self.jets + index],
            Operand::Clock(index) => return self.arithmetic.clock(index),
            Operand::Constant(index) => self.arithmetic.constant(index),
            Operand::Profile(index) => self.arithmetic.profile(index),
        };
        self.arithmetic.lift(fixed)
    }

    #[inline(always)]
    fn step(&mut self, step: &Step) -> A::Value {
        match *step {
            Step::Sum(ref terms) => {
                let mut sum = None;
                for term in terms {
                    sum = Some(self.add_term(sum, term));
                }
                sum.expect("a sum has a term")
            }
            Step::Div(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                self.arithmetic.div(a, b)
            }
            Step::Power(a, exponent) => {
                let (a, exponent) = (self.value(a), self.arithmetic.constant(exponent));
                self.arithmetic.power(a, exponent)
            }
            Step::Call(function, a) => {
                let a = self.value(a);
                self.arithmetic.call(function, a)
            }
            Step::Select([left, right, then, otherwise]) => {
                let (left, right) = (self.value(left), self.value(right));
                let (then, otherwise) = (self.value(then), self.value(otherwise));
                self.arithmetic.select(left, right, then, otherwise)
            }
            Step::Lookup(ref table, order, [a, b]) => {
                let at = [self.value(a), self.value(b)];
                self.arithmetic.lookup(table, order, at)
            }
        }
    }

    #[inline(always)]
    fn add_term(&mut self, sum: Option<A::Value>, term: &Term) -> A::Value {
        let mut value = self.value(term.first);
        if let Some(second) = term.second {
            value = if let Some(factor) = self.fixed(second) {
                self.arithmetic.scale(factor, value)
            } else {
                let second = self.value(second);
                match (sum, term.scale) {
                    (Some(sum), Scale::One) => return self.arithmetic.add_product(sum, value, second),
                    (Some(sum), Scale::MinusOne) => return self.arithmetic.sub_product(sum, value, second),
                    _ => self.arithmetic.mul(value, second),
                }
            };
        }
        match (sum, term.scale) {
            (None, Scale::One) => value,
            (None, Scale::MinusOne) => self.arithmetic.neg(value),
            (Some(sum), Scale::One) => self.arithmetic.add(sum, value),
            (Some(sum), Scale::MinusOne) => self.arithmetic.sub(sum, value),
            (sum, Scale::Constant(index)) => {
                let factor = self.arithmetic.constant(index);
                match sum {
                    Some(sum) => self.arithmetic.add_scaled(sum, factor, value),
                    None => self.arithmetic.scale(factor, value),
                }
            }
        }
    }
}
