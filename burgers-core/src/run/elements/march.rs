//! The time loop of moving elements, whose number changes from step to step.

use super::allowance::Allowance;
use super::sight::{Sight, Sweep};
use crate::run::events::EventSearch;
use crate::simd::Buffer;
use crate::simd::vector::Threads;
use crate::space::elements::Elements;
use crate::space::frame::Frame;
use crate::system::SolveError;
use crate::system::elements::ElementSystem;
use crate::time::controller::{Adaptive, Controller, Verdict};
use crate::time::march::{Halt, MAX_STEPS};
use crate::time::rosenbrock::{GAMMA, ORDER, Stages};

/// A step is taken again, on finer elements, if it leaves a tail this many times what is allowed.
const FAR_TOO_COARSE: f64 = 10.0;
/// A merged element is at most this share of the width that the data allow, so that it is not split again at once.
const MERGE_ROOM: f64 = 0.7;
/// The same for an element whose steps are shortened instead of its being split.
const STRIDE_ROOM: f64 = 0.85;
/// The bound on the step after one that strode, as a share of it, and the factor by which that bound rises with each step.
const AFTER_STRIDE: [f64; 2] = [0.5, 1.15];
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
    pub(in crate::run) search: Option<EventSearch<'a>>,
    limits: MeshLimits<'a>,
    sight: Sight<'a>,
    controller: Adaptive,
    /// The time is `since + elapsed`: steps after a late jump are shorter than the rounding of their sum.
    since: f64,
    elapsed: f64,
    /// Whether the next step is the first from these data.
    is_fresh: bool,
    /// Attempts in a row that ended too coarse.
    coarse_attempts: usize,
    stride_limit: f64,
    /// Whether a step or an element was too long for a term that reads the fields.
    pub has_thresholds: bool,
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
        sight: Sight<'a>,
        t: f64,
        longest: f64,
    ) -> Self {
        Self {
            system,
            elements,
            allowance,
            search: None,
            limits,
            sight,
            controller: Adaptive::new(longest, longest, false),
            since: t,
            elapsed: 0.0,
            is_fresh: true,
            coarse_attempts: 0,
            stride_limit: f64::INFINITY,
            has_thresholds: false,
            stages: Stages::new(0),
            y: Buffer::default(),
            candidate: Buffer::default(),
            steps: 0,
            rejected: 0,
        }
    }

    pub fn t(&self) -> f64 {
        self.since + self.elapsed
    }

    pub fn has_reached(&self, t: f64) -> bool {
        self.since >= t
    }

    pub fn has_stopped(&self) -> bool {
        self.search.as_ref().is_some_and(|search| search.stop.is_some())
    }

    /// Searches a step for events. If one stops the run, returns its time and the elements then.
    fn watch(&mut self, after: &Elements, end: f64) -> Result<Option<(f64, Elements)>, SolveError> {
        let Some(mut search) = self.search.take() else { return Ok(None) };
        let start = self.t();
        search.remeshed(&Frame::of_elements(&self.elements), start);
        let mut at = |t: f64| match t {
            _ if t >= end => Ok(after.clone()),
            _ if t <= start => Ok(self.elements.clone()),
            _ => self.linearize().and_then(|_| self.attempt(t - start)).map(|(_, elements)| elements),
        };
        let stop = search.search([start, end], &mut |t| at(t).map(|elements| Frame::of_elements(&elements)));
        let stop = stop.and_then(|stop| stop.map(|t| Ok((t, at(t)?))).transpose());
        self.system.work.seconds += std::mem::take(&mut search.work);
        self.search = Some(search);
        stop
    }

    /// Splits elements until they resolve the fields that `fill` gives them, with the walls' conditions met. `most` limits
    /// their number.
    pub fn fit<E>(
        &mut self,
        next_output: f64,
        most: usize,
        mut fill: impl FnMut(&mut Elements) -> Result<(), E>,
    ) -> Result<Result<(), SolveError>, E> {
        self.allowance.lag = next_output - self.t();
        self.allowance.look_ahead(self.allowance.lag);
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

    /// For each element, its error as a multiple of what is allowed: from its tails, or from being too wide for the data.
    fn tails(&self, elements: &Elements) -> Vec<f64> {
        let mut tails = elements.tails(&|field, width| self.allowance.of_tail(field, width));
        for (tail, edges) in tails.iter_mut().zip(elements.edges.windows(2)) {
            let excess = self.sight.excess_width(edges[0], edges[1]);
            *tail = tail.max(if excess > 1.0 { excess * excess } else { 0.0 });
        }
        tails
    }

    /// Whether a step that ends with these elements passed over something that its stages missed. Elements that do not
    /// resolve the terms even at its end are marked as far too coarse instead.
    fn strides(&mut self, after: &Elements, h: f64, tails: &mut [f64]) -> bool {
        if self.sight.cost() == 0.0 {
            return false;
        }
        let (t, mut strides) = (self.t(), false);
        for (element, tail) in tails.iter_mut().enumerate() {
            let end = Sweep::at(t + h, after, [element; 2]);
            self.system.work.seconds += self.sight.cost();
            if after.may_hold_jump(element) {
                continue;
            }
            if self.sight.misses_crest(&end, after, element) {
                (*tail, self.has_thresholds) = (f64::INFINITY, true);
                continue;
            }
            if self.sight.resolves(&Sweep::at(t, &self.elements, [element; 2]).until(&end)) {
                continue;
            }
            self.has_thresholds |= self.sight.reads_fields();
            // Without room to spare, ever shorter steps would creep up to the last state that is resolved.
            match self.sight.resolves(&end.widened(STRIDE_ROOM.recip())) {
                true => strides = true,
                false => *tail = f64::INFINITY,
            }
        }
        strides
    }

    fn merge(&mut self) {
        let MeshLimits { fixed, bounds: [lower, upper], widest } = self.limits;
        if fixed.is_empty() {
            self.elements.rotate(lower, upper - lower);
        }
        let (t, sight) = (self.t(), &mut self.sight);
        let may_merge = |elements: &Elements, left: usize| {
            let [lower, edge, upper] = [0, 1, 2].map(|next| elements.edges[left + next]);
            upper - lower <= widest
                && fixed.binary_search_by(|x| x.total_cmp(&edge)).is_err()
                && sight.excess_width(lower, upper) < MERGE_ROOM
                && (sight.cost() == 0.0
                    || sight.resolves(&Sweep::at(t, elements, [left, left + 1]).widened(MERGE_ROOM.recip())))
        };
        self.elements.merge(&|field, width| self.allowance.of_tail(field, width), may_merge);
    }

    /// Tries one step towards `target`, and takes it if it is good.
    pub fn step(&mut self, target: f64, next_output: f64) -> Result<(), Halt> {
        let remaining = (target - self.since) - self.elapsed;
        let longest = self.linearize().map_err(Halt::Failed)?;
        let wanted = self.sight.limit(self.t(), self.controller.proposal(self.t()).min(longest).min(self.stride_limit));
        let (h, lands) = self.controller.fit(self.t(), wanted, remaining);
        self.allowance.look_ahead((next_output - target) + (remaining - h));
        let attempt = self.attempt(h);
        let error = attempt.as_ref().map(|(error, _)| *error).map_err(|error| *error);
        match (self.controller.judge(h, lands.then_some(target), ORDER, error), attempt) {
            (Verdict::Accept, Ok((_, after))) => {
                self.commit(after, h, lands.then_some(target)).map_err(Halt::Failed)?
            }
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
        Ok((system.error_ratio(error, &|field, width| self.allowance.of(field, width)), after))
    }

    /// Takes the step unless its elements were far too coarse for it, and adapts them either way.
    fn commit(&mut self, after: Elements, h: f64, landed: Option<f64>) -> Result<(), SolveError> {
        let mut tails = self.tails(&after);
        if self.strides(&after, h, &mut tails) {
            self.stride_limit = AFTER_STRIDE[0] * h;
            self.rejected += 1;
            return Ok(());
        }
        if tails.iter().any(|&tail| tail > FAR_TOO_COARSE) {
            let is_chosen = |element: usize| tails[element] > FAR_TOO_COARSE;
            match self.coarse_attempts % 2 {
                0 => self.elements.halve(is_chosen),
                _ => self.elements.grade(is_chosen),
            }
            self.controller.start_from(if self.coarse_attempts > 1 { 0.7 * h } else { h });
            (self.coarse_attempts, self.rejected) = (self.coarse_attempts + 1, self.rejected + 1);
            return Ok(());
        }
        let stop = self.watch(&after, landed.unwrap_or(self.since + (self.elapsed + h)))?;
        if let Some((t, last)) = stop {
            self.allowance.include(&last);
            (self.since, self.elapsed, self.elements, self.steps) = (t, 0.0, last, self.steps + 1);
            return Ok(());
        }
        (self.since, self.elapsed) = landed.map_or((self.since, self.elapsed + h), |t| (t, 0.0));
        (self.coarse_attempts, self.steps) = (0, self.steps + 1);
        self.stride_limit *= AFTER_STRIDE[1];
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
        Ok(())
    }
}
