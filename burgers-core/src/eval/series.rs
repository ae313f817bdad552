//! One level of power series in time, on a block of nodes.
//!
//! The Adomian polynomial A_k of a formula is the coefficient of λ^k when its inputs are series in λ. A value here is
//! that coefficient; every nonlinear operation keeps the lower coefficients that its recurrence needs.

use burgers_ir::{Arithmetic, Function, Jet, Staged, Step, Table, TableOrder};
use fearless_simd::prelude::*;

use super::compiled::{Kernel, jet_of};
use super::recurrences::{
    Block, Coefficient, blockwise, function_level, function_slots, lookup_level, lookup_slots, power_level, product,
    quotient_level,
};
use super::stencil::{lone_derivative, reach};
use super::sweep::{Sink, Sweep, View};
use crate::grid::order;
use crate::simd::{BLOCK, lanes, load, splat, store, with_simd};

/// The level to compute, and the lower ones.
pub struct SeriesPass<'a> {
    pub(super) level: usize,
    pub(super) levels: usize,
    /// Remembered series per block of nodes.
    pub(super) slots: usize,
    /// By block, slot and level.
    pub(super) history: &'a mut [Block],
}

/// How many series the steps remember.
pub fn slots(staged: &Staged) -> usize {
    let of_step = |step: &Step| match step {
        Step::Sum(terms) => 2 * terms.iter().filter(|term| term.second.is_some()).count(),
        Step::Div(..) | Step::Power(..) => 2,
        Step::Call(function, _) => function_slots(*function),
        Step::Select(_) => 1,
        Step::Lookup(table, order, _) => lookup_slots(table, *order),
    };
    staged.steps.iter().map(of_step).sum()
}

pub fn compiled<K: Kernel>(sweep: &Sweep<'_>, pass: SeriesPass<'_>, sink: Sink<'_>) {
    let shape = (jet_of::<K>, K::JETS.len(), K::OUTPUTS);
    with_simd!(sweep.level, simd => each_block(simd, sweep, pass, sink, shape, #[inline(always)] |a| K::evaluate(a)))
}

pub fn interpreted(staged: &Staged, results: &mut Vec<Block>, sweep: &Sweep<'_>, pass: SeriesPass<'_>, sink: Sink<'_>) {
    let shape = (|slot: usize| staged.jets[slot], staged.jets.len(), staged.outputs.len());
    with_simd!(sweep.level, simd => {
        each_block(simd, sweep, pass, sink, shape, #[inline(always)] |a| staged.replay(a, results))
    })
}

#[inline(always)]
fn each_block<S: Simd, J: Fn(usize) -> Jet + Copy>(
    simd: S,
    sweep: &Sweep<'_>,
    pass: SeriesPass<'_>,
    mut sink: Sink<'_>,
    (jet, jets, outputs): (J, usize, usize),
    mut evaluate: impl FnMut(&mut Series<'_, '_, S, J>),
) {
    let SeriesPass { level, levels, slots, mut history } = pass;
    let mut located = [RowJet::default(); LOCATED_JETS];
    for row in sweep.region.rows.clone() {
        for (slot, located) in located.iter_mut().enumerate().take(jets) {
            *located = RowJet::new(sweep, jet(slot), slot, row);
        }
        for column in sweep.region.columns.clone().step_by(BLOCK) {
            let own;
            (own, history) = history.split_at_mut(slots * levels);
            let (out, stride) = (&mut sink.values[row * sink.rows.step + column..], sink.stride);
            evaluate(&mut Series {
                simd,
                sweep,
                jet,
                located: &located,
                row,
                column,
                level,
                levels,
                history: own,
                out,
                stride,
            });
        }
    }
    sink.zero_padding(&sweep.region, outputs);
}

/// This many jets are located once per row, and any others once per block.
const LOCATED_JETS: usize = 10;

/// Where a jet is read from along one row, and with which stencil.
#[derive(Clone, Copy, Default)]
struct RowJet<'a> {
    values: &'a [f64],
    start: usize,
    step: usize,
    /// From the centre outwards; empty if the values are the jet's own.
    weights: &'a [f64],
}

impl<'a> RowJet<'a> {
    #[inline(always)]
    fn new(sweep: &Sweep<'a>, jet: Jet, slot: usize, row: usize) -> Self {
        let tap = sweep.taps[slot];
        let view = &sweep.inputs[tap.bank as usize];
        let own = Self { values: view.values, start: view.at(tap.plane, row, 0), step: 1, weights: &[] };
        let Some(central) = sweep.central.filter(|_| jet.order != order::VALUE) else { return own };
        let (axis, derivative) = lone_derivative(jet);
        let weights = &central.weights[axis][derivative][..=reach(central.half, derivative)];
        Self { step: view.step(axis, central.dimensions), weights, ..own }
    }
}

struct Series<'a, 'b, S, J> {
    simd: S,
    sweep: &'a Sweep<'a>,
    /// By slot.
    jet: J,
    located: &'a [RowJet<'a>; LOCATED_JETS],
    row: usize,
    column: usize,
    level: usize,
    levels: usize,
    /// The slots that no operation has claimed yet. Operations run in the same order at every level.
    history: &'b mut [Block],
    out: &'b mut [f64],
    stride: usize,
}

impl<'b, S: Simd, J> Series<'_, 'b, S, J> {
    #[inline(always)]
    fn claim(&mut self, slots: usize) -> &'b mut [Block] {
        let claimed;
        (claimed, self.history) = std::mem::take(&mut self.history).split_at_mut(slots * self.levels);
        claimed
    }

    #[inline(always)]
    fn read(&self, view: &View<'_>, plane: usize) -> Block {
        block_at(view.values, view.at(plane, self.row, self.column))
    }
}

#[inline(always)]
fn block_at(values: &[f64], start: usize) -> Block {
    Block(values[start..start + BLOCK].try_into().expect("the slice is one block long"))
}

/// `sides` gives the blocks a number of nodes ahead and behind.
#[inline(always)]
fn difference<S: Simd>(
    simd: S,
    centre: Block,
    sides: impl Fn(usize) -> [Block; 2],
    weights: &[f64],
    is_odd: bool,
) -> Block {
    let mut sum = blockwise!(simd, centre = centre => centre * weights[0]);
    for (k, &weight) in weights.iter().enumerate().skip(1) {
        let [ahead, behind] = sides(k);
        sum = if is_odd {
            blockwise!(simd, a = ahead, b = behind, sum = sum => (a - b).mul_add(weight, sum))
        } else {
            blockwise!(simd, a = ahead, b = behind, sum = sum => (a + b).mul_add(weight, sum))
        };
    }
    sum
}

/// For short stencils, whose bounds checks would otherwise cost more than their arithmetic.
#[inline(always)]
fn difference_along_row<S: Simd, const REACH: usize>(
    simd: S,
    values: &[f64],
    start: usize,
    weights: &[f64],
    is_odd: bool,
) -> Block {
    let window = &values[start - REACH..][..BLOCK + 2 * REACH];
    let sides = |k: usize| [block_at(window, REACH + k), block_at(window, REACH - k)];
    difference(simd, block_at(window, REACH), sides, &weights[..=REACH], is_odd)
}

impl<S: Simd, J: Fn(usize) -> Jet> Arithmetic for Series<'_, '_, S, J> {
    type Fixed = Block;
    type Value = Block;

    #[inline(always)]
    fn constant(&mut self, index: usize) -> Block {
        Block([self.sweep.constants[index]; BLOCK])
    }

    #[inline(always)]
    fn profile(&mut self, index: usize) -> Block {
        self.read(&self.sweep.profiles, index)
    }

    #[inline(always)]
    fn clock(&mut self, index: usize) -> Block {
        Block([self.sweep.clocks[index]; BLOCK])
    }

    #[inline(always)]
    fn jet(&mut self, slot: usize) -> Block {
        let RowJet { values, start, step, weights } = match self.located.get(slot) {
            Some(located) => *located,
            None => RowJet::new(self.sweep, (self.jet)(slot), slot, self.row),
        };
        let (simd, start, derivative) = (self.simd, start + self.column, order::total((self.jet)(slot).order));
        let is_odd = derivative % 2 == 1;
        match (weights.len(), step) {
            _ if derivative == 0 || weights.is_empty() => block_at(values, start),
            (2, 1) => difference_along_row::<S, 1>(simd, values, start, weights, is_odd),
            (3, 1) => difference_along_row::<S, 2>(simd, values, start, weights, is_odd),
            _ => {
                let sides = |k: usize| [block_at(values, start + k * step), block_at(values, start - k * step)];
                difference(simd, block_at(values, start), sides, weights, is_odd)
            }
        }
    }

    #[inline(always)]
    fn lift(&mut self, a: Block) -> Block {
        if self.level == 0 { a } else { Block::default() }
    }

    #[inline(always)]
    fn output(&mut self, index: usize, a: Block) {
        self.out[index * self.stride..][..BLOCK].copy_from_slice(&a.0);
    }

    #[inline(always)]
    fn add(&mut self, a: Block, b: Block) -> Block {
        blockwise!(self.simd, a = a, b = b => a + b)
    }

    #[inline(always)]
    fn sub(&mut self, a: Block, b: Block) -> Block {
        blockwise!(self.simd, a = a, b = b => a - b)
    }

    #[inline(always)]
    fn neg(&mut self, a: Block) -> Block {
        blockwise!(self.simd, a = a => -a)
    }

    #[inline(always)]
    fn scale(&mut self, factor: Block, a: Block) -> Block {
        blockwise!(self.simd, factor = factor, a = a => factor * a)
    }

    #[inline(always)]
    fn add_scaled(&mut self, sum: Block, factor: Block, a: Block) -> Block {
        blockwise!(self.simd, sum = sum, factor = factor, a = a => factor.mul_add(a, sum))
    }

    #[inline(always)]
    fn mul(&mut self, a: Block, b: Block) -> Block {
        let (a_series, b_series) = self.claim(2).split_at_mut(self.levels);
        (a_series[self.level], b_series[self.level]) = (a, b);
        product(self.simd, a_series, b_series, self.level)
    }

    #[inline(always)]
    fn add_product(&mut self, sum: Block, a: Block, b: Block) -> Block {
        let product = self.mul(a, b);
        self.add(sum, product)
    }

    #[inline(always)]
    fn sub_product(&mut self, sum: Block, a: Block, b: Block) -> Block {
        let product = self.mul(a, b);
        self.sub(sum, product)
    }

    #[inline(always)]
    fn div(&mut self, a: Block, b: Block) -> Block {
        quotient_level(self.simd, a, b, self.level, self.claim(2))
    }

    #[inline(always)]
    fn power(&mut self, a: Block, exponent: Block) -> Block {
        power_level(self.simd, a, exponent.0[0], self.level, self.claim(2))
    }

    #[inline(always)]
    fn call(&mut self, function: Function, a: Block) -> Block {
        function_level(self.simd, function, a, self.level, self.claim(function_slots(function)))
    }

    fn lookup(&mut self, table: &Table, order: TableOrder, at: [Block; 2]) -> Block {
        lookup_level(table, order, at, self.level, self.claim(lookup_slots(table, order)))
    }

    /// The branch is the one taken at the start of the step.
    #[inline(always)]
    fn select(&mut self, left: Block, right: Block, then: Block, otherwise: Block) -> Block {
        let (simd, gap) = (self.simd, &mut self.claim(1)[0]);
        if self.level == 0 {
            *gap = blockwise!(simd, left = left, right = right => left - right);
        }
        blockwise!(simd, gap = *gap, a = then, b = otherwise => gap.simd_lt(splat(simd, 0.0)).select(a, b))
    }
}
