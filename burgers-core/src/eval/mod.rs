//! Evaluating a tape on a grid: compiled if the macro made a kernel for it, else interpreted.

pub mod band_rows;
mod clocks;
pub mod compiled;
pub mod fused;
mod interpreter;
mod program;
mod recurrences;
mod sample;
mod series;
mod slabs;
mod staging;
pub mod stencil;
pub mod sweep;
mod transport;
pub mod whole_step;

use std::sync::Arc;

use burgers_ir::{Jet, Staged, Tape};

pub use self::clocks::Clocks;
use self::compiled::Compiled;
use self::interpreter::Registers;
use self::program::Program;
use self::recurrences::Block;
pub use self::sample::{Points, sample, series_coefficients, with_inputs};
use self::series::SeriesPass;
use self::stencil::Central;
use self::sweep::{Inputs, Region, Sink, Sweep, Tap};
use crate::grid::layout::Planes;
use crate::simd::{BLOCK, Level, level};

/// Below this many nodes, waking a thread costs more than it saves.
pub const PARALLEL_POINTS: usize = 1 << 15;

/// What turns a tape into numbers.
#[derive(Clone, Copy, Default)]
pub struct Binding<'a> {
    pub parameters: &'a [f64],
    pub kernels: &'static [Compiled],
}

/// What to compute of a formula.
#[derive(Clone, Copy, Debug)]
pub enum Pass {
    Value(f64),
    /// Coefficient `level` of its series in `(time - t) / unit`, from that coefficient of its inputs. Levels run in
    /// order from 0 and stay below `levels`; one may be run again.
    Series {
        t: f64,
        unit: f64,
        level: usize,
        levels: usize,
    },
}

/// One tape on one set of points.
pub struct Evaluator {
    staged: Arc<Staged>,
    compiled: Option<&'static Compiled>,
    simd: Level,
    slabs: usize,
    /// The rows and the columns of one.
    shape: [usize; 2],
    taps: Vec<Tap>,
    central: Option<Central>,
    constants: Vec<f64>,
    clocks: Clocks,
    profiles: Planes,
    program: Program,
    /// One set per thread.
    registers: Vec<Registers>,
    /// The series that each block of nodes remembers, and how many they are.
    history: Vec<Block>,
    slots: usize,
}

impl Evaluator {
    /// An evaluator that reads each jet, ready made, at `tap`.
    pub fn new(tape: &Tape, binding: Binding<'_>, points: &Points<'_>, tap: impl Fn(Jet) -> Tap) -> Self {
        Self::build(tape, binding, points, tap, None)
    }

    /// An evaluator that takes central differences as it goes.
    pub fn differencing(tape: &Tape, binding: Binding<'_>, points: &Points<'_>, central: Central) -> Self {
        Self::build(tape, binding, points, Tap::source, Some(central))
    }

    fn build(
        tape: &Tape,
        binding: Binding<'_>,
        points: &Points<'_>,
        tap: impl Fn(Jet) -> Tap,
        central: Option<Central>,
    ) -> Self {
        let (staged, fingerprint) = staging::stage(tape);
        let compiled = binding
            .kernels
            .iter()
            .find(|kernel| kernel.fingerprint == fingerprint && (central.is_none() || kernel.fused.is_some()));
        let taps: Vec<Tap> = staged.jets.iter().map(|&jet| tap(jet)).collect();
        let constants = staged.constants.constants(binding.parameters);
        let program = match compiled {
            Some(_) => Program::default(),
            None => Program::new(&staged, &constants, &taps, central.as_ref()),
        };
        let [slabs, rows, columns] = points.shape().slabs_rows_and_columns();
        let (shape, parts) = ([rows, columns], if slabs > 1 { slabs } else { rows });
        let is_large = parts > 1 && slabs * rows * columns >= PARALLEL_POINTS;
        let threads = if is_large { crate::simd::vector::Threads::available().min(parts) } else { 1 };
        Self {
            compiled,
            simd: level(),
            slabs,
            shape,
            taps,
            central,
            constants,
            clocks: Clocks::new(&staged.clocks, binding.parameters),
            profiles: sample(&staged.profiles, binding.parameters, f64::NAN, points),
            registers: (0..threads).map(|_| Registers::new(&program, shape[1])).collect(),
            program,
            history: Vec::new(),
            slots: series::slots(&staged),
            staged,
        }
    }

    /// Gives other parameters to one that has no stencils, clocks or profiles.
    fn rebind(&mut self, parameters: &[f64]) {
        (self.constants, self.simd) = (self.staged.constants.constants(parameters), level());
    }

    pub fn is_compiled(&self) -> bool {
        self.compiled.is_some()
    }

    /// The hoisted functions of place alone, and their values.
    pub fn profiles_mut(&mut self) -> (&Tape, &mut Planes) {
        (&self.staged.profiles, &mut self.profiles)
    }

    #[inline(always)]
    pub fn run(&mut self, pass: Pass, inputs: &Inputs<'_>, sink: Sink<'_>) {
        self.run_on(Region::whole(self.shape), pass, inputs, sink);
    }

    /// Inlined, since on a short line the calls and copies would cost as much as the sweep.
    #[inline(always)]
    pub fn run_on(&mut self, region: Region, pass: Pass, inputs: &Inputs<'_>, sink: Sink<'_>) {
        if self.staged.outputs.is_empty() {
            return;
        }
        let sweep = Sweep {
            level: self.simd,
            inputs,
            taps: &self.taps,
            profiles: self.profiles.view(),
            constants: &self.constants,
            clocks: self.clocks.read(pass),
            central: self.central.as_ref(),
            region,
        };
        let Pass::Series { level, levels, .. } = pass else {
            let kernel = self.compiled.map(|compiled| match self.central {
                Some(_) => compiled.fused.expect("only kernels with stencils were considered"),
                None => compiled.pointwise,
            });
            let run = |registers: &mut Registers, sweep: &Sweep<'_>, sink: Sink<'_>| match kernel {
                Some(kernel) => kernel(sweep, sink),
                None => interpreter::run(&self.program, registers, sweep, sink),
            };
            return match &mut self.registers[..] {
                registers if self.slabs > 1 => slabs::values(registers, self.slabs, &sweep, sink, &run),
                [only] => run(only, &sweep, sink),
                several => share_rows(several, sweep, sink, &run),
            };
        };
        let slots = self.slots;
        let blocks = self.slabs * self.shape[0] * self.shape[1].div_ceil(BLOCK);
        self.history.resize(blocks * slots * levels, Block::default());
        let (kernel, staged) = (self.compiled.and_then(|compiled| compiled.series), &self.staged);
        let run = |registers: &mut Registers, sweep: &Sweep<'_>, history: &mut [Block], sink: Sink<'_>| {
            let pass = SeriesPass { level, levels, slots, history };
            match kernel {
                Some(kernel) => kernel(sweep, pass, sink),
                None => series::interpreted(staged, &mut registers.results, sweep, pass, sink),
            }
        };
        match self.slabs {
            1 => run(&mut self.registers[0], &sweep, &mut self.history, sink),
            count => slabs::series(&mut self.registers, count, &sweep, &mut self.history, sink, &run),
        }
    }
}

/// Gives each set of registers its share of the rows. Every node is computed alike on any number of threads.
fn share_rows<F>(registers: &mut [Registers], sweep: Sweep<'_>, sink: Sink<'_>, run: &F)
where
    F: Fn(&mut Registers, &Sweep<'_>, Sink<'_>) + Sync,
{
    let Region { rows, columns } = sweep.region.clone();
    if registers.len() == 1 || rows.len() < registers.len() || crate::simd::vector::Threads::available() == 1 {
        return run(&mut registers[0], &sweep, sink);
    }
    let middle = rows.start + rows.len() * (registers.len() / 2) / registers.len();
    let (head_registers, tail_registers) = registers.split_at_mut(registers.len() / 2);
    let offset = (middle - rows.start) * sink.rows.step;
    let (head_sink, tail_sink) = sink.split_at(offset);
    let part = |rows| Sweep { region: Region { rows, columns: columns.clone() }, ..sweep };
    rayon::join(
        || share_rows(head_registers, part(rows.start..middle), head_sink, run),
        || share_rows(tail_registers, part(middle..rows.end), tail_sink, run),
    );
}
