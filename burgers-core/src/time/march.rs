//! The one time loop.

use super::checkpoints::{Checkpoints, Taken};
use super::controller::{Adaptive, Controller, Fixed, Verdict};
use super::guard::{Findings, StepGuard};
use super::within::{Aside, Watch, Within};
use super::{MOST_LEAPT, Step, StepLimit, Stepper, Tolerance, stepper};
use crate::method::{Method, StepperKind, Stepping};
use crate::simd::Buffer;
use crate::simd::vector::{Sum, flush_and_measure};
use crate::system::{SolveError, System, SystemInfo};

/// In one run, rejected ones included.
pub const MAX_STEPS: u64 = 100_000_000;

/// The error that a step which strides over something is given, so that the next is about half as long.
const STRIDE_ERROR: f64 = 30.0;

/// About how often the peaks of the fields are looked for while the number of steps doubles.
const LOOKS_PER_DOUBLING: u64 = 16;

/// Why the loop stopped short of its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    /// A [`Pause`] was reached; the loop may go on.
    Pause,
    /// An event has ended the run, at the time of the state.
    Stopped,
    /// A fixed step could not be taken.
    Failed(SolveError),
    /// Adaptive steps shrank to the rounding of time; with the last error met, if that was the cause.
    Underflow(Option<SolveError>),
    TooManySteps,
}

/// The loop hands back control once the work, or the largest magnitude in the state, reaches these.
#[derive(Clone, Copy, Debug)]
pub struct Pause {
    pub work: f64,
    pub size: f64,
}

/// Times between the steps at which the state is wanted, and who takes it.
pub struct Dense<'a> {
    pub times: &'a [f64],
    pub take: &'a mut dyn FnMut(f64, &[f64]),
    /// Is shown every step, if [`MarchOptions::is_watched`].
    pub watch: &'a mut Watch<'a>,
}

/// The last accepted state.
pub struct State {
    pub t: f64,
    /// It is complete.
    pub y: Buffer,
    /// The largest magnitude in `y`.
    pub size: f64,
    /// The length of the step that led here.
    pub last_step: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct StepCounts {
    pub accepted: u64,
    pub rejected: u64,
}

/// What a march needs besides its system and its method.
pub struct MarchOptions<'a> {
    /// The start and the end of the problem's range.
    pub range: [f64; 2],
    /// See [`Tolerance`].
    pub floors: &'a [f64],

    /// Whether there are output times that dense output could serve.
    pub has_inner_outputs: bool,
    /// Times at which the first `kept_fields` fields are kept without ending a step.
    pub checkpoints: &'a [f64],
    pub kept_fields: usize,
    /// Whether the steps are searched for events.
    pub is_watched: bool,
}

/// What counts as nothing.
struct Cutoffs {
    /// Smaller values are set to zero, before they can decay into slow subnormal numbers.
    value: f64,
    /// The shortest step that still moves time on.
    step: f64,
}

impl Cutoffs {
    fn is_too_short(&self, h: f64, end: f64) -> bool {
        h <= self.step.max(8.0 * f64::EPSILON * end.abs())
    }
}

pub struct March {
    system: Box<dyn System>,
    stepper: Box<dyn Stepper>,
    control: ErrorControl,
    guards: Vec<Box<dyn StepGuard>>,
    state: State,
    counts: StepCounts,
    cutoffs: Cutoffs,
    /// The result of the last attempt.
    candidate: Buffer,
    /// For dense output; empty if there is none.
    between: Buffer,
    /// Steps are taken one by one up to this time, since a leap to it met trouble.
    single_until: f64,
    checkpoints: Option<Checkpoints>,
    /// Set if the steps are watched.
    aside: Option<Aside>,
}

struct ErrorControl {
    controller: Box<dyn Controller>,
    tolerance: Tolerance,
    is_adaptive: bool,
    /// The largest magnitude of each field so far, as far as [`Self::follow_fields`] has looked.
    peaks: Vec<f64>,
}

impl ErrorControl {
    fn step<'a>(&'a self, state: &'a State, h: f64) -> Step<'a> {
        let Self { tolerance, is_adaptive, .. } = self;
        Step { t: state.t, h, y: &state.y, tolerance, estimate: *is_adaptive, threads: tolerance.threads }
    }

    /// Tracks the peak of each field, and raises the tolerance floor of a small one as it grows. A large field is looked at
    /// after ever fewer of the `steps`, unless that is as cheap as it is for an ODE.
    fn follow_fields(&mut self, y: &[f64], steps: u64) {
        let is_due = steps.is_multiple_of((steps / LOOKS_PER_DOUBLING).next_power_of_two());
        let Tolerance { layout, floors, .. } = &mut self.tolerance;
        for (field, (floor, peak)) in floors.iter_mut().zip(&mut self.peaks).enumerate() {
            if is_due || *floor < 1.0 || layout.points() == 1 {
                *peak = peak.max(layout.magnitude(field, y));
                *floor = Tolerance::floor_for(floor.max(*peak));
            }
        }
    }
}

impl March {
    /// `y` is complete at the start of the range. `limit` is called for a stepper that keeps its own steps stable.
    pub fn new(
        mut system: Box<dyn System>,
        mut y: Buffer,
        method: &Method,
        options: &MarchOptions<'_>,
        limit: impl Fn() -> Box<dyn StepLimit>,
    ) -> Self {
        let (info, t, duration) = (system.info().clone(), options.range[0], options.range[1] - options.range[0]);
        let checkpoints = (!options.checkpoints.is_empty()).then(|| {
            Checkpoints::new(options.checkpoints, stepper(method, &mut *system, &limit), info.len, options.kept_fields)
        });
        let spare = options.is_watched.then(|| stepper(method, &mut *system, &limit));
        let (stepper, mut candidate) = (stepper(method, &mut *system, limit), Buffer::zeros(info.len));
        let mut tolerance =
            Tolerance { tolerance: 1.0, floors: options.floors.to_vec(), layout: info.layout, threads: info.threads };
        let controller: Box<dyn Controller> = match method.stepping {
            Stepping::Fixed(dt) => Box::new(Fixed::new(dt, t)),
            Stepping::Adaptive { tolerance: wanted } => {
                // The data may have a peak that the coarse samples behind the floors missed.
                for (field, floor) in tolerance.floors.iter_mut().enumerate().filter(|(_, floor)| **floor < 1.0) {
                    *floor = Tolerance::floor_for(floor.max(info.layout.magnitude(field, &y)));
                }
                tolerance.tolerance = wanted;
                let rate = system.rate(t, &y, &mut candidate);
                let speed = rate.map_or(f64::INFINITY, |()| tolerance.size(Sum::of(&candidate), &y));
                let first = (wanted.powf((stepper.error_order().min(5) as f64).recip()) / speed)
                    .clamp(1e-12 * duration, 0.1 * duration);
                // Data that change in time are sampled now and then, however calm the solution.
                let longest = if info.is_autonomous { duration } else { duration / 8.0 };
                let is_explicit =
                    matches!(method.time.properties().kind, StepperKind::Explicit | StepperKind::Exponential);
                Box::new(Adaptive::new(first, longest.min(method.max_dt.unwrap_or(longest)), is_explicit))
            }
        };
        let is_adaptive = matches!(method.stepping, Stepping::Adaptive { .. });
        let interpolates = is_adaptive && stepper.has_dense_output();
        let aside =
            spare.map(|spare| Aside { stepper: (!interpolates).then_some(spare), state: Buffer::zeros(info.len) });
        let is_dense = interpolates && options.has_inner_outputs;
        Self {
            system,
            stepper,
            control: ErrorControl { controller, tolerance, is_adaptive, peaks: vec![0.0; info.layout.planes] },
            guards: Vec::new(),
            state: State { t, size: flush_and_measure(info.threads, &mut y, 0.0), y, last_step: 0.0 },
            counts: StepCounts::default(),
            cutoffs: Cutoffs {
                value: 1e-100 * options.floors.iter().copied().fold(1.0, f64::min),
                step: 1e-40 * duration,
            },
            candidate,
            checkpoints,
            aside,
            between: Buffer::zeros(if is_dense { info.len } else { 0 }),
            single_until: f64::NEG_INFINITY,
        }
    }

    pub fn guarded_by(mut self, guards: Vec<Box<dyn StepGuard>>) -> Self {
        self.cutoffs.value = guards.iter().map(|guard| guard.negligible()).fold(self.cutoffs.value, f64::min);
        Self { guards, ..self }
    }

    pub fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        self.guards.iter().for_each(|guard| guard.report(&mut findings));
        findings
    }

    pub fn take_checkpoints(&mut self) -> Option<Taken> {
        self.checkpoints.take().map(Checkpoints::into_taken)
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn info(&self) -> &SystemInfo {
        self.system.info()
    }

    pub fn counts(&self) -> StepCounts {
        self.counts
    }

    pub fn is_adaptive(&self) -> bool {
        self.control.is_adaptive
    }

    /// Frees the working vectors after the last step, to make room for the last output.
    pub fn release(&mut self) {
        self.stepper.release();
        self.candidate = Buffer::default();
    }

    pub fn has_dense_output(&self) -> bool {
        !self.between.is_empty()
    }

    /// Lower bounds on the largest magnitude that each field has had.
    pub fn peaks(&self) -> &[f64] {
        &self.control.peaks
    }

    /// Makes the next step no longer than `h`, if steps are free to change.
    pub fn limit_next_step(&mut self, h: f64) {
        self.control.controller.start_from(h);
    }

    /// Keeps stages from reading the data past `t`, where they switch.
    pub fn hold_data_at(&mut self, t: f64) {
        self.system.info_mut().window[1] = t;
    }

    /// Goes on with the data as they are from `after`, the first time past a switch.
    pub fn cross_switch(&mut self, after: f64) -> Result<(), Halt> {
        self.system.info_mut().window = [after, f64::INFINITY];
        self.stepper.restart();
        self.system.complete_after_jump(self.state.t, &mut self.state.y).map_err(|_| Halt::Failed(SolveError::Walls))
    }

    pub fn advance_to(&mut self, target: f64, pause: Pause, dense: &mut Dense<'_>) -> Result<(), Halt> {
        while self.state.t < target {
            if !self.leap(target, pause) {
                self.step(target, dense)?;
            }
            if self.counts.accepted + self.counts.rejected >= MAX_STEPS {
                return Err(Halt::TooManySteps);
            }
            if self.info().work.seconds >= pause.work || self.state.size >= pause.size {
                return Err(Halt::Pause);
            }
        }
        Ok(())
    }

    fn step(&mut self, target: f64, dense: &mut Dense<'_>) -> Result<(), Halt> {
        let (h, lands, outcome) = self.attempt(target);
        let (end, order) = (if lands { target } else { self.state.t + h }, self.stepper.error_order());
        match self.control.controller.judge(h, lands.then_some(target), order, outcome.map(|(error, _)| error)) {
            Verdict::Accept => self.commit(h, end, outcome.map_or(0.0, |(_, size)| size), dense)?,
            Verdict::Retry => self.counts.rejected += 1,
            Verdict::GiveUp(cause) => return Err(Halt::Failed(cause)),
        }
        if !lands && self.cutoffs.is_too_short(h, self.state.t) { Err(Halt::Underflow(outcome.err())) } else { Ok(()) }
    }

    /// Takes the fixed steps towards the target or the next pause in one call, if the stepper can. A leap that ends too
    /// large or not finite is undone, so that single steps find the last good state.
    fn leap(&mut self, target: f64, pause: Pause) -> bool {
        let may_leap = self.guards.is_empty() && self.aside.is_none() && self.state.t >= self.single_until;
        let (true, Some(controller), Some(stepper)) = (may_leap, self.control.controller.fixed(), self.stepper.leap())
        else {
            return false;
        };
        let (work, threads) = (self.system.info().work, self.system.info().threads);
        let to_pause = ((pause.work - work.seconds) / stepper.work_of_step(self.system.info())).ceil() as usize;
        let most = MOST_LEAPT.min(to_pause).min((MAX_STEPS - self.counts.accepted) as usize);
        let (mut ahead, mut t, mut steps, mut count) = (*controller, self.state.t, [[0.0; 2]; MOST_LEAPT], 0);
        while count < most && t < target {
            let (h, lands) = ahead.fit(t, ahead.proposal(t), target - t);
            if self.cutoffs.is_too_short(h, t + h) {
                break;
            }
            ahead.judge(h, lands.then_some(target), 0, Ok(0.0));
            (steps[count], count, t) = ([t, h], count + 1, if lands { target } else { t + h });
        }
        let Some(&[_, last_step]) = steps[..count].last() else { return false };
        stepper.take(&mut *self.system, &steps[..count], &self.state.y, self.cutoffs.value, &mut self.candidate);
        let size = flush_and_measure(threads, &mut self.candidate, self.cutoffs.value);
        if size >= pause.size {
            (self.system.info_mut().work, self.single_until) = (work, t);
            return false;
        }
        *controller = ahead;
        self.adopt(t, size, last_step, count as u64);
        true
    }

    /// Returns the length tried, whether it lands on `target`, and the attempt's error and size.
    fn attempt(&mut self, target: f64) -> (f64, bool, Result<(f64, f64), SolveError>) {
        let (t, controller) = (self.state.t, &self.control.controller);
        let step = self
            .control
            .step(&self.state, self.guards.iter().fold(controller.proposal(t), |h, guard| guard.limit(t, h)));
        let h = match step.estimate.then(|| self.stepper.shorten(&mut *self.system, step)) {
            Some(Err(cause)) => return (step.h, false, Err(cause)),
            Some(Ok(shorter)) => shorter,
            None => step.h,
        };
        let (h, lands) = controller.fit(t, h, target - t);
        let error = self.stepper.attempt(&mut *self.system, Step { h, ..step }, &mut self.candidate);
        let size = flush_and_measure(step.threads, &mut self.candidate, self.cutoffs.value);
        let mut strides = || self.guards.iter_mut().any(|guard| guard.strides(Step { h, ..step }, &self.candidate));
        let error = error.map(|error| if error <= 1.0 && size.is_finite() && strides() { STRIDE_ERROR } else { error });
        let outcome =
            error.and_then(|error| if size.is_finite() { Ok((error, size)) } else { Err(SolveError::NotFinite) });
        (h, lands, outcome)
    }

    fn commit(&mut self, h: f64, end: f64, size: f64, dense: &mut Dense<'_>) -> Result<(), Halt> {
        let stop =
            self.within(h, end).map_or(Ok(None), |mut within| (dense.watch)(&mut within)).map_err(Halt::Failed)?;
        while let Some((&t, later)) = dense.times.split_first().filter(|(t, _)| **t <= stop.unwrap_or(end)) {
            let step = self.control.step(&self.state, h);
            self.stepper.interpolate(step, &self.candidate, (t - step.t) / h, &mut self.between);
            self.system.complete(t, &mut self.between).map_err(Halt::Failed)?;
            (dense.take)(t, &self.between);
            dense.times = later;
        }
        if let Some((t, mut within)) = stop.zip(self.within(h, end)) {
            let last = within.at(t).map_err(Halt::Failed)?.to_vec();
            self.candidate.copy_from_slice(&last);
            self.adopt(t, size, h, 1);
            return Err(Halt::Stopped);
        }
        if let Some(checkpoints) = &mut self.checkpoints {
            checkpoints.take_within(&mut *self.system, self.control.step(&self.state, h)).map_err(Halt::Failed)?;
        }
        self.stepper.accept();
        self.guards.iter_mut().for_each(|guard| guard.accept(self.control.step(&self.state, h), &self.candidate));
        self.adopt(end, size, h, 1);
        Ok(())
    }

    /// The inside of the attempt just made, if the steps are watched.
    fn within(&mut self, h: f64, end: f64) -> Option<Within<'_>> {
        let Self { system, stepper, aside, control, state, candidate, .. } = self;
        let (aside, step) = (aside.as_mut()?, control.step(state, h));
        Some(Within { system: &mut **system, stepper: &**stepper, aside, step, end: (end, candidate) })
    }

    /// Makes the candidate the state, after this many steps.
    fn adopt(&mut self, t: f64, size: f64, last_step: f64, steps: u64) {
        std::mem::swap(&mut self.state.y, &mut self.candidate);
        (self.state.t, self.state.size, self.state.last_step) = (t, size, last_step);
        self.counts.accepted += steps;
        self.control.follow_fields(&self.state.y, self.counts.accepted);
        self.guards.iter().for_each(|guard| guard.lower_floors(&mut self.control.tolerance.floors));
    }
}
