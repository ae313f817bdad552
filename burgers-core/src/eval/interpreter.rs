//! Runs a [`Program`] strip by strip. A strip is long enough to hide the cost of decoding, and short enough for all
//! registers to stay in the first-level cache.

use std::mem::{swap, take};

use super::recurrences::Block;
use crate::grid::MAX_AXES;
use burgers_ir::{Operand, Scale};
use fearless_simd::prelude::*;

use super::program::{Differences, Operation, Place, Program, Target, Transport, weight};
use super::stencil::{Strip, differentiate};
use super::sweep::{Bank, Region, Sink, Stage, Sweep, Tap, View};
use super::transport;
use crate::simd::{BLOCK, Buffer, lanes, load, math, splat, store, with_simd};

const STRIP: usize = 256;
/// The nodes that one field's transport takes before the next field's, while they are still in the cache.
const TILE: usize = 2048;

/// One thread's scratch space.
#[derive(Debug, Default)]
pub struct Registers {
    strips: Vec<Buffer>,
    /// Results are written here and swapped in, so that an instruction can overwrite its own operand.
    spare: Buffer,
    /// Of the steps of a series.
    pub results: Vec<Block>,
}

impl Registers {
    pub fn new(program: &Program, columns: usize) -> Self {
        let len = columns.next_multiple_of(BLOCK).min(STRIP);
        Self { strips: Buffer::several(program.registers, len), spare: Buffer::zeros(len), results: Vec::new() }
    }
}

pub fn run(program: &Program, registers: &mut Registers, sweep: &Sweep<'_>, mut sink: Sink<'_>) {
    if program.registers == 0 && program.instructions.is_empty() {
        return run_transports(program, sweep, sink);
    }
    for &(register, operand) in &program.uniforms {
        let value = match operand {
            Operand::Clock(index) => sweep.clocks[index],
            Operand::Constant(index) => sweep.constants[index],
            _ => unreachable!("only constants and clocks are uniform"),
        };
        let strip = &mut registers.strips[register];
        if strip[0].to_bits() != value.to_bits() {
            strip.fill(value);
        }
    }
    let columns = &sweep.region.columns;
    with_simd!(sweep.level, simd => {
        for (row_index, row) in sweep.region.rows.clone().enumerate() {
            for column in columns.clone().step_by(STRIP) {
                let nodes = (columns.end - column).min(STRIP);
                let cursor = Cursor { sweep, row, column, nodes, len: nodes.next_multiple_of(BLOCK) };
                let offset = row_index * sink.rows.step + column - columns.start;
                cursor.run(simd, program, registers, &mut sink, offset);
            }
        }
    })
}

/// With no registers there is no need for strips.
#[inline]
fn run_transports(program: &Program, sweep: &Sweep<'_>, mut sink: Sink<'_>) {
    let Region { rows, columns } = &sweep.region;
    let (mut row, nodes) = (rows.start, columns.len());
    while row < rows.end {
        let count = if rows.len() == 1 { 1 } else { TILE.div_ceil(nodes).min(rows.end - row) };
        let (cursor, offset) =
            (Cursor { sweep, row, column: columns.start, nodes, len: nodes }, (row - rows.start) * sink.rows.step);
        program.transports.iter().for_each(|transport| cursor.transport(transport, count, &[], &mut sink, offset));
        row += count;
    }
}

/// One strip of one row.
struct Cursor<'a> {
    sweep: &'a Sweep<'a>,
    row: usize,
    column: usize,
    nodes: usize,
    len: usize,
}

impl<'s> Cursor<'s> {
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, program: &Program, registers: &mut Registers, sink: &mut Sink<'_>, offset: usize) {
        for differences in &program.differences {
            self.differentiate(simd, differences, &mut registers.strips);
        }
        for (operation, target) in &program.instructions {
            let out = match *target {
                Target::Output(output) if sink.stage.is_none() => &mut sink.values[offset + output * sink.stride..],
                _ => &mut registers.spare[..],
            };
            self.operate(simd, operation, &registers.strips, &mut out[..self.len]);
            match *target {
                Target::Register(register) => swap(&mut registers.spare, &mut registers.strips[register]),
                Target::Output(output) => self.finish(simd, output, &registers.spare, sink, offset),
            }
        }
        program.transports.iter().for_each(|transport| self.transport(transport, 1, &registers.strips, sink, offset));
    }

    /// On this many rows from the strip on.
    #[inline]
    fn transport(&self, transport: &Transport, rows: usize, strips: &[Buffer], sink: &mut Sink<'_>, offset: usize) {
        let from_here = |view: &View<'s>, plane: usize| View { start: view.at(plane, self.row, self.column), ..*view };
        let field = from_here(&self.sweep.inputs[Bank::Fields as usize], transport.output);
        // An operand that is absent has the weight zero.
        let view = |operand: usize| match transport.operands[operand] {
            None => field,
            Some(Place::Register(register)) => View { values: &strips[register], ..View::default() },
            Some(Place::Input(tap)) => from_here(&self.sweep.inputs[tap.bank as usize], tap.plane),
            Some(Place::Profile(plane)) => from_here(&self.sweep.profiles, plane),
        };
        let sweep = Sweep {
            inputs: &[field, view(0), view(1), view(2)],
            profiles: view(MAX_AXES),
            constants: &transport.weights,
            region: Region { rows: 0..rows, columns: 0..self.nodes },
            ..*self.sweep
        };
        let dimensions = sweep.central.expect("a transport has stencils").dimensions;
        transport::run(dimensions, &sweep, sink.skip(offset + transport.output * sink.stride));
    }

    #[inline(always)]
    fn finish<S: Simd>(&self, simd: S, output: usize, rate: &[f64], sink: &mut Sink<'_>, offset: usize) {
        let (start, len) = (offset + output * sink.stride, self.len);
        let sum = &mut sink.values[start..][..len];
        if let Some(Stage { keep, next: None, .. }) = sink.stage {
            sum.iter_mut().zip(rate).for_each(|(sum, rate)| *sum = keep * *sum + rate);
        } else if let Some(Stage { keep, advance, next: Some(next) }) = &mut sink.stage {
            let (rate, next) = (&rate[..len], &mut next[start..][..len]);
            let field = self.read(Place::Input(Tap { bank: Bank::Fields, plane: output }), &[]);
            let (keep, advance) = (*keep, *advance);
            for index in 0..len / lanes(simd) {
                let at = index * lanes(simd);
                let total = load(simd, sum, at).mul_add(keep, load(simd, rate, at));
                store(simd, sum, at, total);
                store(simd, next, at, total.mul_add(advance, load(simd, field, at)));
            }
            next[self.nodes..].fill(0.0);
        }
        if self.nodes < len {
            sum[self.nodes..].fill(0.0);
        }
    }

    #[inline(always)]
    fn read<'b>(&'b self, place: Place, strips: &'b [Buffer]) -> &'b [f64] {
        let (view, plane) = match place {
            Place::Register(register) => return &strips[register][..self.len],
            Place::Input(tap) => (&self.sweep.inputs[tap.bank as usize], tap.plane),
            Place::Profile(plane) => (&self.sweep.profiles, plane),
        };
        &view.values[view.at(plane, self.row, self.column)..][..self.len]
    }

    #[inline(always)]
    fn differentiate<S: Simd>(&self, simd: S, differences: &Differences, strips: &mut [Buffer]) {
        let Differences { tap, axis, reach, by_parity: [even, odd] } = *differences;
        let central = self.sweep.central.expect("a program with stencils has their weights");
        let weights = &central.weights[axis];
        let view = &self.sweep.inputs[tap.bank as usize];
        let strip = Strip {
            values: view.values,
            start: view.at(tap.plane, self.row, self.column),
            step: view.step(axis, central.dimensions),
            len: self.len,
        };
        let mut odd = odd.map(|(derivative, register)| (derivative, register, take(&mut strips[register])));
        differentiate(
            simd,
            reach,
            strip,
            odd.as_mut().map(|(derivative, _, out)| (&weights[*derivative], &mut out[..])),
            even.map(|(derivative, register)| (&weights[derivative], &mut strips[register][..])),
        );
        if let Some((_, register, out)) = odd {
            strips[register] = out;
        }
    }

    #[inline(always)]
    fn operate<S: Simd>(&self, simd: S, operation: &Operation, strips: &[Buffer], out: &mut [f64]) {
        macro_rules! each_vector {
            ($($name:ident = $place:expr),* => $value:expr) => {{
                $(let $name = self.read($place, strips);)*
                for index in 0..self.nodes.div_ceil(lanes(simd)) {
                    let at = index * lanes(simd);
                    $(let $name = load(simd, $name, at);)*
                    store(simd, out, at, $value);
                }
            }};
        }
        macro_rules! by_shape {
            ($linear:expr, $products:expr; $($l:literal $p:literal),*) => {
                match ($linear.len(), $products.len()) {
                    $(($l, $p) => self.sum::<S, $l, $p>(simd, $linear, $products, strips, out),)*
                    _ => unreachable!("the assembler splits longer sums"),
                }
            };
        }
        match *operation {
            Operation::Sum { ref linear, ref products } => {
                by_shape!(linear, products; 1 0, 2 0, 3 0, 0 1, 1 1, 2 1, 3 1, 0 2, 1 2, 2 2, 3 2)
            }
            Operation::Div(a, b) => each_vector!(a = a, b = b => a / b),
            Operation::Power(a, exponent) => {
                let exponent = splat(simd, self.sweep.constants[exponent]);
                each_vector!(a = a => math::power(simd, a, exponent))
            }
            Operation::Call(function, a) => each_vector!(a = a => math::call(simd, function, a)),
            Operation::Select([a, b, c, d]) => each_vector!(a = a, b = b, c = c, d = d => a.simd_lt(b).select(c, d)),
            Operation::Lookup(ref table, order, at) => {
                let [a, b] = at.map(|place| self.read(place, strips));
                (0..self.nodes).for_each(|node| out[node] = table.value(order, [a[node], b[node]]));
            }
        }
    }

    #[inline(always)]
    fn sum<S: Simd, const LINEAR: usize, const PRODUCTS: usize>(
        &self,
        simd: S,
        linear: &[(Scale, Place)],
        products: &[(Scale, Place, Place)],
        strips: &[Buffer],
        out: &mut [f64],
    ) {
        let (zero, empty): (_, &[f64]) = (splat(simd, 0.0), &[]);
        let (mut terms, mut pairs) = ([(zero, empty); LINEAR], [(zero, empty, empty); PRODUCTS]);
        for k in 0..LINEAR {
            terms[k] = (splat(simd, weight(linear[k].0, self.sweep.constants)), self.read(linear[k].1, strips));
        }
        for k in 0..PRODUCTS {
            let (scale, a, b) = products[k];
            pairs[k] = (splat(simd, weight(scale, self.sweep.constants)), self.read(a, strips), self.read(b, strips));
        }
        for block in 0..self.len / BLOCK {
            let range = block * BLOCK..(block + 1) * BLOCK;
            let out = &mut out[range.clone()];
            for at in (0..BLOCK).step_by(lanes(simd)) {
                let mut sum = zero;
                for (weight, a) in terms {
                    sum = load(simd, &a[range.clone()], at).mul_add(weight, sum);
                }
                for (weight, a, b) in pairs {
                    sum = (load(simd, &a[range.clone()], at) * weight).mul_add(load(simd, &b[range.clone()], at), sum);
                }
                store(simd, out, at, sum);
            }
        }
    }
}
