//! Whole steps along one axis: many steps in one call, with their stages, wall values and ghosts.
//!
//! The macro generates a [`WholeStep`] for each method that is named to it. One for `lsrk4` on a lone
//! [transport](super::transport) is built in.

mod segments;
mod series;
mod sweeps;

use std::ops::Range;

use burgers_ir::{Arithmetic, Form, Staged};

use self::segments::{Column, Segments};
use super::compiled::{Kernel, KernelJet};
use super::fused::MAX_DERIVATIVE;
use super::stencil::{Central, HalfStencil, MAX_REACH, reach};
use super::{Binding, Clocks, Pass, Points, sample, staging, transport};
use crate::grid::layout::Layout;
use crate::simd::vector::{Sum, Threads};
use crate::simd::{BLOCK, Buffer};

/// The stages of a low-storage step.
pub const STAGES: usize = 5;
/// A formula with more is left to the general path, which keeps them few enough to copy.
const MOST_CONSTANTS: usize = 64;
/// On a longer line the time goes into memory, so a second copy of the state would not pay.
const MOST_UNKNOWNS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    LowStorage,
    Adomian { order: usize },
}

impl StepKind {
    /// The sweeps in a step.
    pub const fn sweeps(self) -> usize {
        match self {
            Self::LowStorage => STAGES,
            Self::Adomian { order } => order,
        }
    }

    /// How many values of each field a node holds.
    const fn levels(self) -> usize {
        match self {
            Self::LowStorage => 1,
            Self::Adomian { order } => order,
        }
    }
}

/// One method on one equation.
pub trait WholeStep {
    type Rate: Kernel;
    type Fluxes: Kernel;
    const KIND: StepKind;
    /// Of the central differences.
    const SPACE_ORDER: usize;

    fn step(line: &mut impl Sweeps);
}

/// What a step is made of.
pub trait Sweeps {
    /// The fluxes at the present stage, with their ghosts.
    fn fluxes(&mut self);
    /// Each stage takes the rate, and updates both registers with it.
    fn first_stage(&mut self);
    fn stage(&mut self);
    fn last_stage(&mut self);
    /// One level of the fluxes' series, with its ghosts.
    fn flux_level<const LEVEL: usize>(&mut self);
    /// From the Adomian polynomial `A_LEVEL`, the next component. The last is added up with all the others.
    fn level<const LEVEL: usize>(&mut self);
    /// Completes what a stage or a level has just written.
    fn walls_and_ghosts(&mut self);
}

/// The [`WholeStep::Fluxes`] of an equation that has none.
pub struct NoFluxes;

impl Kernel for NoFluxes {
    const DIMENSIONS: usize = 1;
    const JETS: &'static [KernelJet] = &[];
    const OUTPUTS: usize = 0;

    fn evaluate<A: Arithmetic>(_: &mut A) {}
}

/// The machine code of a [`WholeStep`].
#[derive(Clone, Copy, Debug)]
pub struct CompiledStep {
    kind: StepKind,
    half: usize,
    ghosts: usize,
    fluxes: Option<u64>,
    run: fn(&mut Line, &[f64]),
}

impl CompiledStep {
    /// `fluxes` is the fingerprint of its fluxes, if it has any.
    pub const fn of<W: WholeStep>(fluxes: Option<u64>) -> Self {
        assert!(W::KIND.sweeps() > 1, "a lone level would overwrite what its stencils read");
        Self { kind: W::KIND, half: W::SPACE_ORDER / 2, ghosts: ghosts::<W>(), fluxes, run: sweeps::run::<W> }
    }
}

/// How far the widest stencil reaches.
const fn ghosts<W: WholeStep>() -> usize {
    let (mut most, mut slot) = (0, 0);
    while slot < W::Rate::JETS.len() {
        let own = reach(W::SPACE_ORDER / 2, W::Rate::JETS[slot].order[0]);
        (most, slot) = (if own > most { own } else { most }, slot + 1);
    }
    most
}

/// The walls of a line that is not periodic.
pub struct Ends<'a> {
    /// The weights that extrapolate to the ghosts: of each field, and last of the fluxes.
    pub closures: Vec<&'a [[f64; MAX_REACH]]>,
    /// The field and the side of each Dirichlet condition.
    pub dirichlet: Vec<(usize, usize)>,
}

/// The walls of one field, or of the fluxes.
struct Closure {
    extrapolation: Buffer,
    /// By side, where the wall's value stands among the data of a sweep.
    values: [Option<usize>; 2],
}

/// An equation on a uniform line.
pub struct LineProblem<'a> {
    pub form: &'a Form,
    pub binding: Binding<'a>,
    pub points: Points<'a>,
    pub central: Central,
    pub ends: Option<Ends<'a>>,
}

/// What the rate or the fluxes read besides their jets.
struct Formula {
    constants: [f64; MOST_CONSTANTS],
    profiles: Buffer,
    profile_count: usize,
    /// Where its clocks stand among the data of a sweep.
    clocks: Range<usize>,
    /// The series that its operations remember.
    history: Buffer,
}

/// All that a kernel works on.
struct Line {
    segments: Segments,
    /// By derivative.
    weights: [HalfStencil; MAX_DERIVATIVE + 1],
    /// Of each field, and last of the fluxes; none on a periodic line.
    closures: Vec<Closure>,
    rate: Formula,
    fluxes: Formula,
    flux_values: Buffer,
    /// The states, which the stages go round, and for those the register after them.
    planes: Buffer,
    stride: usize,
    states: usize,
    current: usize,
    /// Smaller values are zero at the end of a step.
    negligible: f64,
}

/// A kernel with its working memory, and the data of the steps that it is about to take.
pub struct WholeSteps {
    kernel: CompiledStep,
    line: Line,
    /// Of the rate and of the fluxes.
    clocks: [Clocks; 2],
    /// For each sweep: its [weights](WEIGHTS), the value that it leaves at each Dirichlet wall, and the clocks.
    data: Vec<f64>,
}

/// A sweep scales the register by the first, and the new term by the second.
const WEIGHTS: usize = 2;

impl WholeSteps {
    /// `None` unless there is a kernel for this method and line. A call takes up to `most_steps`; if that is one,
    /// the step leaves all of its states for [`Self::combine_stages`].
    pub fn new(problem: LineProblem<'_>, kind: StepKind, most_steps: usize) -> Option<Self> {
        let LineProblem { form, binding, points, central, ends } = problem;
        let ((rate, fingerprint), (fluxes, of_fluxes)) =
            (staging::stage(&form.rate.values), staging::stage(&form.fluxes.values));
        let wanted = (kind, central.half, (!fluxes.outputs.is_empty()).then_some(of_fluxes));
        let fits = |step: &&CompiledStep| (step.kind, step.half, step.fluxes) == wanted;
        let constants = rate.constants.constants(binding.parameters);
        let named =
            binding.kernels.iter().filter(|kernel| kernel.fingerprint == fingerprint).flat_map(|kernel| kernel.steps);
        let (kernel, constants) = match named.into_iter().find(fits) {
            Some(kernel) => (*kernel, constants),
            None => (*transport::WHOLE_STEPS.iter().find(fits)?, transport::lone(&rate, &constants)?.to_vec()),
        };
        let (nodes, fields) = (points.shape().points(), rate.outputs.len());
        let segments = Segments::widest(nodes, kernel.ghosts).filter(|_| nodes * fields <= MOST_UNKNOWNS)?;
        let formula = |staged: &Staged, constants: &[f64], first_clock: usize| {
            let (sampled, count) =
                (sample(&staged.profiles, binding.parameters, f64::NAN, &points), staged.profiles.outputs.len());
            let series = if kind == StepKind::LowStorage { 0 } else { super::series::slots(staged) * kind.levels() };
            let mut formula = Formula {
                constants: [f64::NAN; MOST_CONSTANTS],
                profiles: Buffer::zeros(segments.len(count)),
                profile_count: count,
                clocks: first_clock..first_clock + staged.clocks.outputs.len(),
                history: Buffer::zeros(segments.len(series)),
            };
            formula.constants.get_mut(..constants.len())?.copy_from_slice(constants);
            (0..count).for_each(|index| {
                segments.pack(sampled.row(index, 0), Column { index, width: count }, &mut formula.profiles)
            });
            Some(formula)
        };
        let of_rate = formula(&rate, &constants, WEIGHTS + ends.as_ref().map_or(0, |ends| ends.dirichlet.len()))?;
        let mut weights = [HalfStencil::default(); MAX_DERIVATIVE + 1];
        weights.iter_mut().zip(&central.weights[0]).for_each(|(own, stencil)| *own = *stencil);
        let (states, others) = match kind {
            StepKind::LowStorage if most_steps == 1 => (STAGES + 1, 2),
            StepKind::LowStorage => (2, 1),
            StepKind::Adomian { .. } => (1, 0),
        };
        // A load waits for an earlier store that is a multiple of 4096 bytes away, so planes are a third of that apart.
        let stride =
            segments.len(fields * kind.levels()).saturating_sub(11 * BLOCK).next_multiple_of(32 * BLOCK) + 11 * BLOCK;
        let line = Line {
            segments,
            weights,
            closures: ends.map_or(Vec::new(), |ends| ends.closures_on(&segments)),
            fluxes: formula(&fluxes, &fluxes.constants.constants(binding.parameters), of_rate.clocks.end)?,
            rate: of_rate,
            flux_values: Buffer::zeros(segments.len(fluxes.outputs.len())),
            planes: Buffer::zeros((states + others) * stride),
            stride,
            states,
            current: 0,
            negligible: 0.0,
        };
        let clocks = [rate, fluxes].map(|staged| Clocks::new(&staged.clocks, binding.parameters));
        let data = Vec::with_capacity(most_steps * kind.sweeps() * line.data_per_sweep());
        Some(Self { kernel, line, clocks, data })
    }

    pub fn kind(&self) -> StepKind {
        self.kernel.kind
    }

    /// Makes room for the sweeps of this many steps.
    pub fn begin(&mut self, steps: usize) {
        self.data.resize(steps * self.kind().sweeps() * self.line.data_per_sweep(), 0.0);
    }

    /// Sets a sweep that takes the rate by `pass`. Returns the places of the values that it leaves at the Dirichlet
    /// walls.
    #[inline]
    pub fn set(&mut self, sweep: usize, pass: Pass, weights: [f64; WEIGHTS]) -> &mut [f64] {
        let (line, len) = (&self.line, self.line.data_per_sweep());
        let data = &mut self.data[sweep * len..][..len];
        data[..WEIGHTS].copy_from_slice(&weights);
        if line.rate.clocks.start < len {
            for (clocks, formula) in self.clocks.iter_mut().zip([&line.rate, &line.fluxes]) {
                data[formula.clocks.clone()].copy_from_slice(clocks.read(pass));
            }
        }
        &mut data[WEIGHTS..line.rate.clocks.start]
    }

    /// Takes the steps that were set, from `y` to the nodes of `out`.
    pub fn run(&mut self, layout: &Layout, y: &[f64], negligible: f64, out: &mut [f64]) {
        let (line, width) = (&mut self.line, layout.planes * self.kernel.kind.levels());
        (line.current, line.negligible) = (0, negligible);
        for index in 0..layout.planes {
            line.segments.pack(&y[layout.row(index, 0)], Column { index, width }, &mut line.planes);
        }
        (self.kernel.run)(line, &self.data);
        line.unpack(line.current, width, layout, out);
    }

    /// Writes to the nodes of `out` a weighted sum of the states that the last step went through, from its first.
    pub fn combine_stages(&mut self, weights: &[f64; STAGES + 1], layout: &Layout, out: &mut [f64]) {
        let (line, scratch) = (&mut self.line, STAGES + 2);
        let (states, sum) = line.planes.split_at_mut(scratch * line.stride);
        let terms = weights.iter().zip(states.chunks(line.stride));
        let len = line.segments.len(layout.planes).next_multiple_of(BLOCK);
        terms
            .fold(Sum::default(), |sum, (&weight, state)| sum.plus(weight, state))
            .write_to(Threads::One, &mut sum[..len]);
        line.unpack(scratch, layout.planes, layout, out);
    }
}

impl Ends<'_> {
    fn closures_on(&self, segments: &Segments) -> Vec<Closure> {
        let place = |wall| self.dirichlet.iter().position(|&known| known == wall).map(|place| WEIGHTS + place);
        let closure = |(field, closure): (usize, &&[_])| Closure {
            extrapolation: segments.extrapolation(closure),
            values: [0, 1].map(|side| place((field, side))),
        };
        self.closures.iter().enumerate().map(closure).collect()
    }
}

impl Line {
    #[inline]
    fn data_per_sweep(&self) -> usize {
        self.fluxes.clocks.end
    }

    fn unpack(&self, plane: usize, width: usize, layout: &Layout, out: &mut [f64]) {
        for index in 0..layout.planes {
            self.segments.unpack(
                &self.planes[plane * self.stride..],
                Column { index, width },
                &mut out[layout.row(index, 0)],
            );
        }
    }
}
