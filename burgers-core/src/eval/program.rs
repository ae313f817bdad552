//! A staged tape as instructions over strips, with registers assigned.

use std::collections::BTreeMap;
use std::sync::Arc;

use burgers_ir::{Function, MAX_AXES, Operand, Scale, Staged, Step, Table, TableOrder, Term};

use super::stencil::{Central, lone_derivative, reach};
use super::sweep::Tap;
use super::transport::{self, Found, Weights};
use crate::grid::order;

/// The most plain terms and the most products that one instruction adds up.
pub const MAX_LINEAR: usize = 3;
pub const MAX_PRODUCTS: usize = 2;

/// Where an instruction reads a strip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Register(usize),
    Input(Tap),
    Profile(usize),
}

#[derive(Clone, Debug)]
pub enum Operation {
    Sum {
        linear: Vec<(Scale, Place)>,
        products: Vec<(Scale, Place, Place)>,
    },
    Div(Place, Place),
    /// With the number of its exponent among the constants.
    Power(Place, usize),
    Call(Function, Place),
    Select([Place; 4]),
    Lookup(Arc<Table>, TableOrder, [Place; 2]),
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Register(usize),
    Output(usize),
}

/// An odd and an even derivative of one plane, each with its register.
#[derive(Clone, Debug)]
pub struct Differences {
    pub tap: Tap,
    pub axis: usize,
    pub reach: usize,
    /// Even, then odd: the derivative and its register.
    pub by_parity: [Option<(usize, usize)>; 2],
}

/// See [`transport`].
#[derive(Clone, Debug)]
pub struct Transport {
    pub output: usize,
    pub weights: Weights,
    /// The carrier along each axis, then the rest.
    pub operands: [Option<Place>; MAX_AXES + 1],
}

/// Only its transports depend on the values of the constants.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Registers that hold one constant or clock in every lane.
    pub uniforms: Vec<(usize, Operand)>,
    pub differences: Vec<Differences>,
    pub instructions: Vec<(Operation, Target)>,
    /// These run last.
    pub transports: Vec<Transport>,
    pub registers: usize,
}

impl Program {
    pub fn new(staged: &Staged, constants: &[f64], taps: &[Tap], central: Option<&Central>) -> Self {
        let found = central.map_or(Vec::new(), |central| transport::find(staged, constants, central.dimensions));
        let is_absorbed = |operand: Operand| found.iter().any(|found| found.absorbed.contains(&operand));
        let mut last_use = vec![0; staged.steps.len()];
        for (index, step) in staged.steps.iter().enumerate() {
            let when = if is_absorbed(Operand::Step(index)) { usize::MAX } else { index };
            for operand in step.operands() {
                if let Operand::Step(earlier) = operand {
                    last_use[earlier] = when.max(last_use[earlier]);
                }
            }
        }
        let mut assembler = Assembler { constants, ..Assembler::default() };
        assembler.read_jets(staged, taps, |slot| central.filter(|_| !is_absorbed(Operand::Jet(slot))));
        for (index, step) in staged.steps.iter().enumerate().filter(|(index, _)| !is_absorbed(Operand::Step(*index))) {
            let operation = assembler.operation(step);
            for operand in step.operands() {
                if matches!(operand, Operand::Step(earlier) if last_use[earlier] == index) {
                    assembler.release(operand);
                }
            }
            let mut outputs = positions(&staged.outputs, Operand::Step(index)).peekable();
            match outputs.next() {
                Some(only) if outputs.peek().is_none() && last_use[index] == 0 => {
                    assembler.program.instructions.push((operation, Target::Output(only)));
                }
                _ => {
                    let place = assembler.emit(operation);
                    assembler.steps.insert(index, place);
                    positions(&staged.outputs, Operand::Step(index)).for_each(|output| assembler.copy(place, output));
                }
            }
        }
        for (output, &operand) in staged.outputs.iter().enumerate() {
            if !matches!(operand, Operand::Step(_)) {
                let place = assembler.place(operand);
                assembler.copy(place, output);
            }
        }
        found.iter().for_each(|found| assembler.transport(found));
        assembler.program
    }
}

#[inline(always)]
pub fn weight(scale: Scale, constants: &[f64]) -> f64 {
    match scale {
        Scale::One => 1.0,
        Scale::MinusOne => -1.0,
        Scale::Constant(index) => constants[index],
    }
}

fn positions(operands: &[Operand], wanted: Operand) -> impl Iterator<Item = usize> + '_ {
    operands.iter().enumerate().filter(move |(_, operand)| **operand == wanted).map(|(position, _)| position)
}

#[derive(Default)]
struct Assembler<'a> {
    constants: &'a [f64],
    program: Program,
    jets: Vec<Place>,
    steps: BTreeMap<usize, Place>,
    free: Vec<usize>,
}

impl Assembler<'_> {
    fn fresh_register(&mut self) -> usize {
        self.program.registers += 1;
        self.program.registers - 1
    }

    /// `stencils` gives those that a jet is to be worked out with, if any.
    fn read_jets<'c>(&mut self, staged: &Staged, taps: &[Tap], stencils: impl Fn(usize) -> Option<&'c Central>) {
        for (slot, (jet, &tap)) in staged.jets.iter().zip(taps).enumerate() {
            let Some(central) = stencils(slot).filter(|_| jet.order != order::VALUE) else {
                self.jets.push(Place::Input(tap));
                continue;
            };
            let ((axis, derivative), register) = (lone_derivative(*jet), self.fresh_register());
            let reach = reach(central.half, derivative);
            let differences = &mut self.program.differences;
            let shared = differences.iter().position(|d| (d.tap, d.axis, d.reach) == (tap, axis, reach));
            let index = shared.unwrap_or_else(|| {
                differences.push(Differences { tap, axis, reach, by_parity: [None; 2] });
                differences.len() - 1
            });
            differences[index].by_parity[derivative % 2] = Some((derivative, register));
            self.jets.push(Place::Register(register));
        }
    }

    fn place(&mut self, operand: Operand) -> Place {
        match operand {
            Operand::Jet(slot) => self.jets[slot],
            Operand::Step(index) => self.steps[&index],
            Operand::Profile(index) => Place::Profile(index),
            Operand::Constant(_) | Operand::Clock(_) => {
                let known = self.program.uniforms.iter().find(|(_, held)| *held == operand).map(|pair| pair.0);
                Place::Register(known.unwrap_or_else(|| {
                    let register = self.fresh_register();
                    self.program.uniforms.push((register, operand));
                    register
                }))
            }
        }
    }

    fn release(&mut self, operand: Operand) {
        if let Operand::Step(index) = operand
            && let Some(Place::Register(register)) = self.steps.remove(&index)
        {
            self.free.push(register);
        }
    }

    fn emit(&mut self, operation: Operation) -> Place {
        let register = self.free.pop().unwrap_or_else(|| self.fresh_register());
        self.program.instructions.push((operation, Target::Register(register)));
        Place::Register(register)
    }

    fn copy(&mut self, place: Place, output: usize) {
        let operation = Operation::Sum { linear: vec![(Scale::One, place)], products: Vec::new() };
        self.program.instructions.push((operation, Target::Output(output)));
    }

    fn transport(&mut self, found: &Found) {
        let (mut weights, [x, y, z]) = (found.weights, found.carriers.map(|carrier| Some(self.place(carrier?))));
        let rest;
        (weights[transport::REST], rest) = match found.rest[..] {
            [] => (0.0, None),
            [Term { scale, first, second: None }] => (weight(scale, self.constants), Some(self.place(first))),
            _ => {
                let sum = self.sum(&found.rest);
                (1.0, Some(self.emit(sum)))
            }
        };
        self.program.transports.push(Transport { output: found.output, weights, operands: [x, y, z, rest] });
    }

    fn operation(&mut self, step: &Step) -> Operation {
        match *step {
            Step::Sum(ref terms) => self.sum(terms),
            Step::Div(a, b) => Operation::Div(self.place(a), self.place(b)),
            Step::Power(a, exponent) => Operation::Power(self.place(a), exponent),
            Step::Call(function, a) => Operation::Call(function, self.place(a)),
            Step::Lookup(ref table, order, at) => {
                Operation::Lookup(table.clone(), order, at.map(|operand| self.place(operand)))
            }
            Step::Select(operands) => Operation::Select(operands.map(|operand| self.place(operand))),
        }
    }

    /// Emits partial sums until what is left fits one instruction.
    fn sum(&mut self, terms: &[Term]) -> Operation {
        let (mut linear, mut products) = (Vec::new(), Vec::new());
        let mut partial = None;
        for term in terms {
            if if term.second.is_some() { products.len() == MAX_PRODUCTS } else { linear.len() == MAX_LINEAR } {
                self.free.extend(partial);
                let so_far = self.emit(Operation::Sum { linear, products });
                partial = if let Place::Register(register) = so_far { Some(register) } else { None };
                (linear, products) = (vec![(Scale::One, so_far)], Vec::new());
            }
            match term.second {
                Some(second) => products.push((term.scale, self.place(term.first), self.place(second))),
                None => linear.push((term.scale, self.place(term.first))),
            }
        }
        self.free.extend(partial);
        Operation::Sum { linear, products }
    }
}
