//! Rosenbrock steps on a [`MemorySystem`], with its memory fields eliminated node by node.
//!
//! The memory's equations are linear and the same at every node. So each of its stages is a combination of its value at
//! the start and of the field's own stages, with coefficients that depend on the step alone. What is left to solve is
//! the inner system with a scalar `μ` as each field's mass, and the memory is read once and written once in a step.

use std::array::from_fn;

use super::rosenbrock::{COUPLINGS, GAMMA, ORDER, STAGES, STATES, WEIGHTS, linear_tolerance, stage_time};
use super::{Step, Stepper};
use crate::grid::layout::Layout;
use crate::math::power_kernel::PowerKernel;
use crate::simd::Buffer;
use crate::simd::vector::{Sum, Threads, dot, scale};
use crate::system::memory::{Memory, MemorySystem};
use crate::system::{Implicit, Solve, SolveError, System};

/// Nominal seconds for each term of a kernel: at a node, and to work out its coefficients.
const WORK_PER_TERM: [f64; 2] = [3e-9, 1e-7];

/// After a start or a switch, this many steps may be as short as the rounding of time allows, whatever their error.
const FORGIVEN_STEPS: usize = 200;
/// That length, as a share of the time.
const SHORTEST_STEP: f64 = 128.0 * f64::EPSILON;

/// One field's memory, eliminated for one length of step. A [`Buffer`] has a value for each term of the kernel.
struct Elimination {
    /// `μ`
    mass: f64,
    /// By stage, what its right side gains from each earlier stage.
    from_stages: [[f64; STAGES]; STAGES],
    /// By stage, what its right side gains from each term.
    from_terms: Vec<Buffer>,
    /// By stage and last for the term's own value, the coefficient in each term at the end of the step.
    to_terms: Vec<Buffer>,
    /// By node, what each stage's right side gains from all the terms.
    history: Vec<[f64; STAGES]>,
    /// By stage: the increments of the memory fields, and by how much each exceeds the field's own.
    increments: Vec<Buffer>,
    gaps: Vec<Buffer>,
    scratch: [Buffer; 5],
}

impl Elimination {
    fn new(kernel: &PowerKernel) -> Self {
        let len = kernel.rates.len();
        let [from_terms, increments, gaps] = from_fn(|_| Buffer::several(STAGES, len));
        let (to_terms, scratch) = (Buffer::several(STAGES + 1, len), from_fn(|_| Buffer::zeros(len)));
        Self {
            mass: 0.0,
            from_stages: Default::default(),
            from_terms,
            to_terms,
            history: Vec::new(),
            increments,
            gaps,
            scratch,
        }
    }

    /// Runs the stages once for each cause: a unit increment of the field in one stage, or a unit memory at the start.
    fn prepare(&mut self, kernel: &PowerKernel, h: f64) {
        let (gamma, len, alone) = (GAMMA * h, kernel.rates.len(), Threads::for_dimensions(0));
        let [kept, lost, gain, state, coupled] = self.scratch.each_mut().map(|buffer| &mut buffer[..len]);
        for term in 0..len {
            kept[term] = (1.0 + gamma * kernel.rates[term]).recip();
            lost[term] = gamma * kernel.rates[term] * kept[term];
            gain[term] = -gamma * kernel.weights[term] * kept[term];
        }
        self.mass = kernel.instant - gain.iter().sum::<f64>();
        for (cause, to_terms) in self.to_terms.iter_mut().enumerate() {
            let (first, start) = if cause < STAGES { (cause, 0.0) } else { (0, 1.0) };
            for stage in first..STAGES {
                let ((known, increment), (known_gaps, gap)) =
                    (self.increments.split_at_mut(stage), self.gaps.split_at_mut(stage));
                let (increment, gap) = (&mut increment[0][..len], &mut gap[0][..len]);
                if stage == cause {
                    increment.copy_from_slice(kept);
                    Sum::default().plus(-1.0, lost).write_to(alone, gap);
                    continue;
                }
                Sum::default().plus_all(1.0, &STATES[stage][first..], &known[first..]).write_to(alone, state);
                Sum::default()
                    .plus_all(GAMMA, &COUPLINGS[stage][first..], &known_gaps[first..])
                    .write_to(alone, coupled);
                // The terms' own turn comes last, so until then their place is free.
                let gained = &mut self.from_terms[stage][..len];
                for term in 0..len {
                    increment[term] = kept[term] * coupled[term] - lost[term] * (state[term] + start);
                    gained[term] = gain[term] * (state[term] + start + coupled[term]);
                }
                gap.copy_from_slice(increment);
                if cause < STAGES {
                    self.from_stages[stage][cause] =
                        GAMMA * COUPLINGS[stage][cause] * kernel.instant + gained.iter().sum::<f64>();
                }
            }
            Sum::default().plus_all(1.0, &WEIGHTS[first..], &self.increments[first..]).write_to(alone, to_terms);
        }
        self.to_terms[STAGES].iter_mut().for_each(|kept| *kept += 1.0);
    }

    fn recall(&mut self, memory: &Memory, layout: &Layout, past: &[f64]) {
        self.history.resize(layout.points(), [0.0; STAGES]);
        for (gains, (_, own)) in self.history.iter_mut().zip(memory.nodes(layout)) {
            for (gain, from_terms) in gains.iter_mut().zip(&self.from_terms) {
                *gain = dot(from_terms, &past[own.clone()]);
            }
        }
    }

    fn advance(&self, terms: &[f64], stages: [f64; STAGES], out: &mut [f64]) {
        let (kept, out) = (&self.to_terms[STAGES][..terms.len()], &mut out[..terms.len()]);
        for term in 0..terms.len() {
            out[term] = kept[term] * terms[term];
        }
        Sum::default().plus_all(1.0, &stages, &self.to_terms).add_to(Threads::for_dimensions(0), out);
    }
}

pub struct FractionalRosenbrock {
    eliminations: Vec<Elimination>,
    /// `f` and `f_t` at the start, if `is_linearized`.
    start: Buffer,
    time_partial: Buffer,
    is_linearized: bool,
    /// The steps accepted since the start or the last switch.
    since_switch: usize,
    forcing: Buffer,
    increments: Vec<Buffer>,
    /// By field: its mass, and the factor that its rows of the Jacobian have been given.
    masses: Vec<f64>,
    row_scales: Vec<f64>,
}

impl FractionalRosenbrock {
    pub fn new(system: &MemorySystem) -> Self {
        let (len, fields) = (system.inner_len(), system.info().layout.planes);
        let [start, time_partial, forcing] = from_fn(|_| Buffer::zeros(len));
        Self {
            eliminations: system.memories().iter().map(|memory| Elimination::new(&memory.kernel)).collect(),
            since_switch: 0,
            start,
            time_partial,
            is_linearized: false,
            forcing,
            increments: Buffer::several(STAGES, len),
            masses: vec![1.0; fields],
            row_scales: vec![1.0; fields],
        }
    }

    fn linearize(
        &mut self,
        system: &mut dyn Implicit,
        t: f64,
        y: &[f64],
        scratch: &mut [f64],
    ) -> Result<(), SolveError> {
        scratch.copy_from_slice(y);
        system.forcing(t, scratch, &mut self.start);
        system.linearize(t, y)?;
        if !system.info().is_autonomous {
            system.time_partial(t, y, &mut self.time_partial);
            // Wall data such as t^alpha start with an infinite slope. Error control then sets the first step.
            self.time_partial.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        }
        self.row_scales.fill(1.0);
        self.is_linearized = true;
        Ok(())
    }

    /// Eliminates the memory, and factors the matrix with each row divided by its mass.
    fn factor(
        &mut self,
        system: &mut dyn Implicit,
        memories: &[Memory],
        step: Step<'_>,
        past: &[f64],
    ) -> Result<(), SolveError> {
        let layout = system.info().layout;
        for (memory, elimination) in memories.iter().zip(&mut self.eliminations) {
            elimination.prepare(&memory.kernel, step.h);
            elimination.recall(memory, &layout, past);
            self.masses[memory.field] = elimination.mass;
            let per_term = WORK_PER_TERM[0] * layout.points() as f64 + WORK_PER_TERM[1];
            system.info_mut().work.seconds += per_term * memory.kernel.rates.len() as f64;
        }
        for (field, (mass, present)) in self.masses.iter().zip(&mut self.row_scales).enumerate() {
            let wanted = self.masses[0] / mass;
            if wanted != *present {
                system.scale_jacobian_rows(field, wanted / std::mem::replace(present, wanted));
            }
        }
        system.factor(GAMMA * step.h / self.masses[0], Solve::Exact { tolerance: linear_tolerance(step) })
    }

    /// Leaves the new state in `out`, and its error in the last increment.
    fn run_stages(
        &mut self,
        system: &mut dyn Implicit,
        memories: &[Memory],
        step: Step<'_>,
        out: &mut [f64],
    ) -> Result<(), SolveError> {
        let (Step { t, h, y, threads, .. }, layout) = (step, system.info().layout);
        for stage in 0..STAGES {
            let ((known, rest), (time, time_weight)) = (self.increments.split_at_mut(stage), stage_time(stage));
            if stage > 0 {
                Sum::of(y).plus_all(1.0, STATES[stage], known).write_to(threads, out);
                system.forcing(t + h * time, out, &mut self.forcing);
            }
            let right = &mut rest[0];
            Sum::default()
                .plus(GAMMA * h, if stage == 0 { &self.start } else { &self.forcing })
                .plus(GAMMA * h * h * time_weight, &self.time_partial)
                .write_to(threads, right);
            self.forcing.fill(0.0);
            system.add_mass_times(Sum::default().plus_all(GAMMA, COUPLINGS[stage], known), &mut self.forcing);
            for (field, mass) in self.masses.iter().enumerate() {
                let own =
                    memories.iter().position(|memory| memory.field == field).map(|index| &self.eliminations[index]);
                for (point, node) in layout.spans(field).flatten().enumerate() {
                    let gain = own.map_or(self.forcing[node], |own| {
                        let earlier = known.iter().zip(own.from_stages[stage]).map(|(k, weight)| weight * k[node]);
                        own.history[point][stage] + earlier.sum::<f64>()
                    });
                    right[node] = (right[node] + gain) * (self.masses[0] / mass);
                }
            }
            scale(right, self.masses[0].recip());
            system.solve(right)?;
        }
        Sum::of(&self.increments[STAGES - 1]).add_to(threads, out);
        system.settle(t + h, out)
    }

    /// Of an error made in a step `h`, the share `(h/lag)^(1 - β)` is left after a lag. So the many short steps at a
    /// singular start need less accuracy than the rest.
    fn error(&mut self, memories: &[Memory], step: Step<'_>) -> f64 {
        if self.since_switch < FORGIVEN_STEPS && step.h <= SHORTEST_STEP * step.t.abs() {
            return 0.0;
        }
        let error = &mut self.increments[STAGES - 1];
        for Memory { field, kernel, .. } in memories {
            let share = (step.h / kernel.shortest).min(1.0).powf(1.0 - kernel.order);
            step.tolerance.layout.spans(*field).flatten().for_each(|node| error[node] *= share);
        }
        step.tolerance.ratio(Sum::of(error), step.y)
    }
}

impl Stepper for FractionalRosenbrock {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let system = system.with_memory().expect("this stepper is made for a system with memory");
        let ((y, past), (out, new_past)) = (step.y.split_at(system.inner_len()), out.split_at_mut(system.inner_len()));
        let step = Step { y, ..step };
        system.with_implicit(|system, memories| {
            if !self.is_linearized {
                self.linearize(system, step.t, y, out)?;
            }
            self.factor(system, memories, step, past)?;
            self.run_stages(system, memories, step, out)?;
            for (memory, elimination) in memories.iter().zip(&self.eliminations) {
                for (node, own) in memory.nodes(&system.info().layout) {
                    elimination.advance(
                        &past[own.clone()],
                        from_fn(|stage| self.increments[stage][node]),
                        &mut new_past[own],
                    );
                }
            }
            Ok(if step.estimate { self.error(memories, step) } else { 0.0 })
        })
    }

    fn error_order(&self) -> usize {
        ORDER
    }

    fn accept(&mut self) {
        (self.is_linearized, self.since_switch) = (false, self.since_switch + 1);
    }

    fn restart(&mut self) {
        (self.is_linearized, self.since_switch) = (false, 0);
    }
}
