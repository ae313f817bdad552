//! The interpreter's one large instruction: the convection and diffusion of a field, as a precompiled fused kernel.
//!
//! It is the sum over the axes of `(a*carrier + b)*u_x + c*u_xx`, plus `d*rest`. The carriers and the rest are any
//! strips, so most equations end in it, and the common ones need nothing else.

use burgers_ir::{Arithmetic, Jet, MAX_AXES, Operand, Source, Staged, Step, Term, VALUE, along};

use super::compiled::{Kernel, KernelJet};
use super::fused;
use super::program::weight;
use super::sweep::{Bank, Sink, Sweep, Tap};
use super::whole_step::{CompiledStep, NoFluxes, STAGES, StepKind, Sweeps, WholeStep};

/// `a`, `b` and `c` for each axis, then `d`.
pub type Weights = [f64; REST + 1];
pub const REST: usize = 3 * MAX_AXES;

/// A transport among the steps of a staged tape.
#[derive(Debug, Default)]
pub struct Found {
    pub output: usize,
    /// With `d` left at zero.
    pub weights: Weights,
    /// By axis.
    pub carriers: [Option<Operand>; MAX_AXES],
    pub rest: Vec<Term>,
    /// The steps and the jets that nothing else needs.
    pub absorbed: Vec<Operand>,
}

/// Every output that holds its own field's second derivative along each axis, with a constant coefficient.
pub fn find(staged: &Staged, constants: &[f64], dimensions: usize) -> Vec<Found> {
    let mut uses: Vec<Operand> = staged.steps.iter().flat_map(Step::operands).collect();
    uses.extend(&staged.outputs);
    let search = Search { staged, constants, uses };
    (0..staged.outputs.len()).filter_map(|output| search.transport(output, dimensions)).collect()
}

/// The weights of a right-hand side along one axis that is one transport, with its own field as carrier and rest.
pub fn lone(staged: &Staged, constants: &[f64]) -> Option<Weights> {
    let is_field = |operand| matches!(operand, Operand::Jet(slot) if staged.jets[slot] == Jet::field(0, VALUE));
    let Found { mut weights, carriers, rest, .. } = find(staged, constants, 1).pop()?;
    weights[REST] = match rest[..] {
        [] => 0.0,
        [Term { scale, first, second: None }] if is_field(first) => weight(scale, constants),
        _ => return None,
    };
    (staged.outputs.len() == 1 && carriers[0].is_none_or(is_field)).then_some(weights)
}

struct Search<'a> {
    staged: &'a Staged,
    constants: &'a [f64],
    uses: Vec<Operand>,
}

impl Search<'_> {
    fn is_used_once(&self, operand: Operand) -> bool {
        self.uses.iter().filter(|used| **used == operand).count() == 1
    }

    fn lone_sum(&self, operand: Operand) -> Option<&[Term]> {
        let Operand::Step(index) = operand else { return None };
        let Step::Sum(terms) = &self.staged.steps[index] else { return None };
        self.is_used_once(operand).then_some(terms)
    }

    /// The axis, if `operand` is this derivative of `field` along one, and has no other use.
    fn axis_of(&self, operand: Operand, field: usize, derivative: usize) -> Option<usize> {
        let Operand::Jet(slot) = operand else { return None };
        let orders = [0, 1, 2].map(|axis| along(axis, derivative));
        let axis = orders.iter().position(|&order| self.staged.jets[slot] == Jet::field(field, order))?;
        self.is_used_once(operand).then_some(axis)
    }

    fn transport(&self, output: usize, dimensions: usize) -> Option<Found> {
        let root = self.staged.outputs[output];
        let (mut found, mut diffused) = (Found { output, absorbed: vec![root], ..Found::default() }, 0);
        let curved = |term: &Term| self.axis_of(term.first, output, 2).filter(|_| term.second.is_none());
        for term in self.lone_sum(root)? {
            let scale = weight(term.scale, self.constants);
            let mut diffuse = |found: &mut Found, term: &Term, axis: usize, scale: f64| {
                found.weights[3 * axis + 2] = scale;
                found.absorbed.push(term.first);
                diffused += 1;
            };
            let laplacian = self.lone_sum(term.first).filter(|_| term.second.is_none());
            let factors = [Some((term.first, term.second)), term.second.map(|second| (second, Some(term.first)))];
            let mut slopes = factors.into_iter().flatten();
            if let Some(axis) = curved(term) {
                diffuse(&mut found, term, axis, scale);
            } else if let Some(inner) = laplacian.filter(|inner| inner.iter().all(|term| curved(term).is_some())) {
                found.absorbed.push(term.first);
                for term in inner {
                    diffuse(&mut found, term, curved(term)?, scale * weight(term.scale, self.constants));
                }
            } else if let Some((axis, slope, carrier)) =
                slopes.find_map(|(slope, carrier)| Some((self.axis_of(slope, output, 1)?, slope, carrier)))
            {
                found.weights[3 * axis + usize::from(carrier.is_none())] = scale;
                found.carriers[axis] = carrier;
                found.absorbed.push(slope);
            } else {
                found.rest.push(*term);
            }
        }
        // A slope that must be stored anyway brings the curvature along for less than a transport costs.
        let is_stored = |(slot, jet): (usize, &Jet)| {
            [0, 1, 2].map(|axis| Jet::field(output, along(axis, 1))).contains(jet)
                && !found.absorbed.contains(&Operand::Jet(slot))
        };
        let stored = self.staged.jets.iter().enumerate().filter(|&slot| is_stored(slot)).count();
        (diffused == dimensions && stored < dimensions).then_some(found)
    }
}

/// The field is the first plane of [`Fields`](Bank::Fields), the carriers are those of the next three
/// banks, the rest is the first profile, and the weights are the constants.
pub fn run(dimensions: usize, sweep: &Sweep<'_>, sink: Sink<'_>) {
    match dimensions {
        1 => fused::run::<Transport<1>>(sweep, sink),
        2 => fused::run::<Transport<2>>(sweep, sink),
        _ => fused::run::<Transport<3>>(sweep, sink),
    }
}

struct Transport<const AXES: usize>;

const fn jet(source: Source, order: [usize; 2]) -> KernelJet {
    KernelJet { source, order }
}

/// For each axis: the carrier, the slope and the curvature.
const JETS: [KernelJet; REST] = [
    jet(Source::Flux(0), [0, 0]),
    jet(Source::Field(0), [1, 0]),
    jet(Source::Field(0), [2, 0]),
    jet(Source::Face(0), [0, 0]),
    jet(Source::Field(0), [0, 1]),
    jet(Source::Field(0), [0, 2]),
    jet(Source::Face(0), [0, 0]),
    jet(Source::Field(0), [0, 0]),
    jet(Source::Field(0), [0, 0]),
];

const TAPS: [Tap; REST] = {
    let mut taps = [Tap { bank: Bank::Fields, plane: 0 }; REST];
    (taps[0].bank, taps[3].bank, taps[6].bank) = (Bank::Fluxes, Bank::Faces, Bank::Prepared);
    taps
};

impl<const AXES: usize> Kernel for Transport<AXES> {
    const DIMENSIONS: usize = AXES;
    const JETS: &'static [KernelJet] = JETS.split_at(3 * AXES).0;
    const THIRD_ORDERS: &'static [usize] = &[0, 0, 0, 0, 0, 0, 0, 1, 2];
    const TAPS: &'static [Tap] = &TAPS;
    const OUTPUTS: usize = 1;

    #[inline(always)]
    fn evaluate<A: Arithmetic>(a: &mut A) {
        let (weight, rest) = (a.constant(REST), a.profile(0));
        let rest = a.lift(rest);
        let mut sum = a.scale(weight, rest);
        sum = add_axis::<A, 0>(a, sum);
        if AXES > 1 {
            sum = add_axis::<A, 3>(a, sum);
        }
        if AXES > 2 {
            sum = add_axis::<A, 6>(a, sum);
        }
        a.output(0, sum);
    }
}

#[inline(always)]
fn add_axis<A: Arithmetic, const FIRST: usize>(a: &mut A, sum: A::Value) -> A::Value {
    let (carrier, slope, curvature) = (a.jet(FIRST), a.jet(FIRST + 1), a.jet(FIRST + 2));
    let (per_carrier, drift, diffusivity) = (a.constant(FIRST), a.constant(FIRST + 1), a.constant(FIRST + 2));
    let drift = a.lift(drift);
    let speed = a.add_scaled(drift, per_carrier, carrier);
    let sum = a.add_scaled(sum, diffusivity, curvature);
    a.add_product(sum, speed, slope)
}

/// A [`lone`] transport, with `lsrk4` on differences of this order.
struct Lone<const SPACE_ORDER: usize>;

pub const WHOLE_STEPS: [CompiledStep; 5] = [
    CompiledStep::of::<Lone<2>>(None),
    CompiledStep::of::<Lone<4>>(None),
    CompiledStep::of::<Lone<6>>(None),
    CompiledStep::of::<Lone<8>>(None),
    CompiledStep::of::<Lone<10>>(None),
];

impl<const SPACE_ORDER: usize> Kernel for Lone<SPACE_ORDER> {
    const DIMENSIONS: usize = 1;
    const JETS: &'static [KernelJet] = &[jet(Source::Field(0), [0, 0]), JETS[1], JETS[2]];
    const OUTPUTS: usize = 1;

    #[inline(always)]
    fn evaluate<A: Arithmetic>(a: &mut A) {
        let (weight, rest) = (a.constant(REST), a.jet(0));
        let sum = a.scale(weight, rest);
        let sum = add_axis::<A, 0>(a, sum);
        a.output(0, sum);
    }
}

impl<const SPACE_ORDER: usize> WholeStep for Lone<SPACE_ORDER> {
    type Rate = Self;
    type Fluxes = NoFluxes;
    const KIND: StepKind = StepKind::LowStorage;
    const SPACE_ORDER: usize = SPACE_ORDER;

    #[inline(always)]
    fn step(line: &mut impl Sweeps) {
        line.first_stage();
        line.walls_and_ghosts();
        for _ in 2..STAGES {
            line.stage();
            line.walls_and_ghosts();
        }
        line.last_stage();
        line.walls_and_ghosts();
    }
}
