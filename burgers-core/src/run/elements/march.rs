//! The time loop of moving elements, whose number changes from step to step.

use super::allowance::Allowance;
use crate::analysis::Analysis;
use crate::grid::{Grid, Nodes};
use crate::run::guards::{Capped, SweepCheck};
use crate::simd::Buffer;
use crate::simd::vector::Threads;
use crate::space::elements::Elements;
use crate::system::SolveError;
use crate::system::elements::ElementSystem;
use crate::time::controller::{Adaptive, Controller, Verdict};
use crate::time::guard::StepGuard;
use crate::time::march::{Halt, MAX_STEPS, STRIDE_ERROR};
use crate::time::rosenbrock::{GAMMA, ORDER, Stages};

/// A step is taken again, on finer elements, if it leaves a tail this many times what is allowed.
const FAR_TOO_COARSE: f64 = 10.0;
/// Steps from one search for elements to merge to the next.
const MERGE_PERIOD: u64 = 3;

/// Where edges must stay, and how far apart they may be.
#[derive(Clone, Copy)]
pub struct MeshLimits<'a> {
    pub fixed: &'a [f64],
    pub bounds: [f64; 2],
    /// Elements are split at twice this, and not merged past it.
    pub widest: f64,
}

pub struct ElementMarch<'a> {
    pub system: ElementSystem<'a>,
    pub elements: Elements,
    pub allowance: Allowance,
    limits: MeshLimits<'a>,
    controller: Adaptive,
    caps: Option<Capped>,
    sweep: Option<SweepCheck>,
    /// The time is `since + elapsed`: steps after a late jump are shorter than the rounding of their sum.
    since: f64,
    elapsed: f64,
    /// Whether the next step is the first from these data.
    is_fresh: bool,
    /// Attempts in a row that ended too coarse.
    coarse_attempts: usize,
    stages: Stages,
    y: Buffer,
    candidate: Buffer,
    pub steps: u64,
    pub rejected: u64,
}

impl<'a> ElementMarch<'a> {
    pub fn new(
        system: ElementSystem<'a>,
        elements: Elements,
        allowance: Allowance,
        limits: MeshLimits<'a>,
        t: f64,
        longest: f64,
    ) -> Self {
        Self {
            system,
            elements,
            allowance,
            limits,
            controller: Adaptive::new(longest, longest, false),
            caps: None,
            sweep: None,
            since: t,
            elapsed: 0.0,
            is_fresh: true,
            coarse_attempts: 0,
            stages: Stages::new(0),
            y: Buffer::default(),
            candidate: Buffer::default(),
            steps: 0,
            rejected: 0,
        }
    }

    /// With steps that stride over nothing in the data, and over no narrow range of a field in the equations.
    pub fn guarded(self, analysis: &Analysis<'_>) -> Self {
        let caps = Capped::new(analysis, crate::method::Time::Rosenbrock, self.allowance.tolerance);
        Self { caps, sweep: SweepCheck::new(analysis, &analysis.grid, None), ..self }
    }

    pub fn t(&self) -> f64 {
        self.since + self.elapsed
    }

    pub fn has_reached(&self, t: f64) -> bool {
        self.since >= t
    }

    /// Splits elements until they resolve the fields that `fill` gives them, with the walls' conditions met. `most` limits
    /// their number.
    pub fn fit<E>(
        &mut self,
        next_output: f64,
        most: usize,
        mut fill: impl FnMut(&mut Elements) -> Result<(), E>,
    ) -> Result<Result<(), SolveError>, E> {
        self.allowance.look_ahead(next_output - self.t());
        loop {
            fill(&mut self.elements)?;
            self.allowance.include(&self.elements);
            if let Err(error) = self.system.impose_walls(self.since, &mut self.elements, &self.allowance.ranges) {
                return Ok(Err(error));
            }
            self.allowance.include(&self.elements);
            let (tails, count) = (self.tails(&self.elements), self.elements.count());
            self.elements.halve(|element| tails[element] > 0.3 && count < most);
            if self.elements.count() == count {
                break;
            }
        }
        let mut count = usize::MAX;
        while self.elements.count() < count {
            count = self.elements.count();
            self.merge();
        }
        self.is_fresh = true;
        Ok(Ok(()))
    }

    fn tails(&self, elements: &Elements) -> Vec<f64> {
        elements.tails(&|field, width| self.allowance.of(field, width))
    }

    fn merge(&mut self) {
        let MeshLimits { fixed, bounds: [lower, upper], widest } = self.limits;
        if fixed.is_empty() {
            self.elements.rotate(lower, upper - lower);
        }
        let may_go = |edge: f64, width: f64| width <= widest && fixed.binary_search_by(|x| x.total_cmp(&edge)).is_err();
        self.elements.merge(&|field, width| self.allowance.of(field, width), may_go);
    }

    /// Tries one step towards `target`, and takes it if it is good.
    pub fn step(&mut self, target: f64, next_output: f64) -> Result<(), Halt> {
        let remaining = (target - self.since) - self.elapsed;
        let longest = self.linearize().map_err(Halt::Failed)?;
        let wanted = self.controller.proposal(self.t()).min(longest);
        let wanted = self.caps.as_ref().map_or(wanted, |caps| caps.limit(self.t(), wanted));
        let (h, lands) = self.controller.fit(self.t(), wanted, remaining);
        self.allowance.look_ahead((next_output - target) + (remaining - h));
        let attempt = self.attempt(h);
        let error = attempt.as_ref().map(|(error, _)| *error).map_err(|error| *error);
        match (self.controller.judge(h, lands.then_some(target), ORDER, error), attempt) {
            (Verdict::Accept, Ok((_, after))) => self.commit(after, h, lands.then_some(target)),
            _ => self.rejected += 1,
        }
        if !lands && h <= (8.0 * f64::EPSILON * self.elapsed).max(1e-60 * remaining) {
            return Err(Halt::Underflow(error.err()));
        }
        if self.steps + self.rejected >= MAX_STEPS { Err(Halt::TooManySteps) } else { Ok(()) }
    }

    /// Returns the longest step that the motion of the edges allows.
    fn linearize(&mut self) -> Result<f64, SolveError> {
        let len = self.system.len(self.elements.count());
        if len != self.y.len() {
            (self.stages, self.y, self.candidate) = (Stages::new(len), Buffer::zeros(len), Buffer::zeros(len));
        }
        let (t, ranges) = (self.t(), &self.allowance.ranges);
        let longest = self.system.linearize(t, &self.elements, ranges, &mut self.y, &mut self.stages.start)?;
        if std::mem::take(&mut self.is_fresh) {
            // A first step that is far longer than a wave's period would damp it away, and its error estimate with it.
            let mut rates = self.stages.start.clone();
            rates[self.elements.values.len()..].fill(0.0);
            let speed = self.system.error_ratio(&rates, &|field, width| self.allowance.of(field, width));
            self.controller.start_from(10.0 / speed.min(1e100));
        }
        Ok(longest)
    }

    /// The error of a step as a multiple of what is allowed, and the elements after it.
    fn attempt(&mut self, h: f64) -> Result<(f64, Elements), SolveError> {
        let (t, stages, system) = (self.t(), &mut self.stages, &mut self.system);
        system.factor(GAMMA * h, &self.allowance.ranges, &self.y, &stages.start, &mut stages.time_partial)?;
        let is_autonomous = system.is_autonomous;
        let error = stages.run(system, [t, h], is_autonomous, Threads::One, &self.y, &mut self.candidate)?;
        let after = system.elements_after(&self.candidate).ok_or(SolveError::NotFinite)?;
        let error = system.error_ratio(error, &|field, width| self.allowance.of(field, width));
        let strides = error <= 1.0
            && self.sweep.as_mut().is_some_and(|sweep| {
                let grid = Grid::from_iter([Nodes { x: after.positions(), period: None }]);
                let values = |field| [&self.elements, &after].map(|elements| elements.field(field));
                sweep.strides_on(grid, [t, h], self.allowance.tolerance, &self.allowance.ranges, values)
            });
        Ok((if strides { STRIDE_ERROR } else { error }, after))
    }

    /// Takes the step unless its elements were far too coarse for it, and adapts them either way.
    fn commit(&mut self, after: Elements, h: f64, landed: Option<f64>) {
        let tails = self.tails(&after);
        if tails.iter().any(|&tail| tail > FAR_TOO_COARSE) {
            let is_chosen = |element: usize| tails[element] > FAR_TOO_COARSE;
            match self.coarse_attempts % 2 {
                0 => self.elements.halve(is_chosen),
                _ => self.elements.grade(is_chosen),
            }
            self.controller.start_from(if self.coarse_attempts > 1 { 0.7 * h } else { h });
            (self.coarse_attempts, self.rejected) = (self.coarse_attempts + 1, self.rejected + 1);
            return;
        }
        (self.since, self.elapsed) = landed.map_or((self.since, self.elapsed + h), |t| (t, 0.0));
        (self.coarse_attempts, self.steps) = (0, self.steps + 1);
        self.allowance.include(&after);
        let is_chosen = |element: usize| tails[element] > 1.0 || after.width(element) > 2.0 * self.limits.widest;
        let chosen: Vec<bool> = (0..after.count()).map(is_chosen).collect();
        self.elements = after;
        if chosen.contains(&true) {
            self.elements.halve(|element| chosen[element]);
        }
        if self.steps.is_multiple_of(MERGE_PERIOD) {
            self.merge();
        }
    }
}
