//! Runs on finer and finer grids, until their agreement vouches for the last.

use super::choice::Chooser;
use super::compare::{Gap, largest_jump};
use super::estimate::{Convergence, SAFETY, convergence};
use super::resolution::Lookout;
use super::{Verified, shortfall};
use crate::frozen::Symbol;
use crate::reference::magnitudes;
use crate::run::Outcome;
use crate::run::advice::ROUGH;
use crate::survey::Survey;
use crate::words::{number, roughly};
use crate::{Cause, Estimate, Mesh, Norm, Refusal, Samples, Space, Stats, Stepping, Time};

/// No result is better than this share of its own magnitude.
const ROUNDING: f64 = 50.0 * f64::EPSILON;
const TIGHTEST_TOLERANCE: f64 = 2e-15;
const MOST_RUNGS: usize = 40;

/// The error allowed in each field.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Absolute(f64),
    /// A share of the field's own largest magnitude.
    Relative(f64),
}

impl Goal {
    pub fn targets(self, survey: &Survey<'_>, magnitudes: &[f64]) -> Vec<f64> {
        let sizes = magnitudes.iter().zip(&survey.magnitudes).map(|(reached, initial)| reached.max(*initial));
        // A field that stays at zero holds only the rounding of the others.
        let least = 1e-7 * sizes.clone().fold(0.0, f64::max);
        sizes
            .map(|size| match self {
                Self::Absolute(error) => error,
                Self::Relative(share) => share * size.max(least),
            })
            .collect()
    }
}

/// Why a ladder ended short of its goal.
#[derive(Clone, Copy, PartialEq)]
enum Shortfall {
    Budget,
    /// The default accuracy would take more than the budget, so little of it was spent.
    OutOfReach,
    Rounding,
    Limits,
    FixedStep,
    Interrupted,
}

/// What is remembered of each run since the scheme last changed.
struct Rung {
    size: f64,
    work: f64,
    time: Time,
    steps: f64,
    jump: f64,
    /// To the rung before, by field.
    gaps: Vec<Gap>,
}

/// A run with what the ladder knows of its error.
struct Assessed {
    outcome: Outcome,
    norm: Norm,
    /// By field; empty until there are enough rungs.
    fields: Vec<Convergence>,
    targets: Vec<f64>,
}

impl Assessed {
    /// Whether some field is far from its target, and converges at less than first order.
    fn is_stuck(&self) -> bool {
        self.fields
            .iter()
            .zip(&self.targets)
            .any(|(field, target)| field.order < 1.0 && field.bound > 10.0 * target.max(1e-8))
    }

    /// The largest bound as a multiple of its target.
    fn excess(&self) -> f64 {
        let each = self
            .fields
            .iter()
            .zip(&self.targets)
            .map(|(field, target)| if field.bound > 0.0 { field.bound / target } else { 0.0 });
        each.reduce(f64::max).unwrap_or(f64::INFINITY)
    }
}

pub struct Ladder<'a> {
    chooser: Chooser<'a>,
    survey: &'a Survey<'a>,
    goal: Goal,
    budget: f64,
    /// The work of the smooth schemes that were given up.
    spent_before: f64,
    stats: Stats,
    lookout: Lookout,
    is_rough: bool,
    walls_jump: bool,
    rungs: Vec<Rung>,
    /// The grid and the tolerance of the next run, and the largest magnitudes seen.
    size: f64,
    tolerance: f64,
    magnitudes: Vec<f64>,
    /// The run that the next is compared with, and the best before it.
    latest: Option<Assessed>,
    best: Option<Assessed>,
    /// Runs in a row that failed through the method's fault, and that did not improve on the best.
    failures: usize,
    stalls: usize,
}

impl<'a> Ladder<'a> {
    pub fn new(chooser: Chooser<'a>, goal: Goal, budget: f64) -> Self {
        let survey = chooser.survey;
        let mut ladder = Self {
            is_rough: chooser.is_rough(),
            walls_jump: survey.walls_jump(),
            chooser,
            survey,
            goal,
            budget,
            spent_before: 0.0,
            stats: Stats::default(),
            lookout: Lookout::new(survey),
            rungs: Vec::new(),
            size: 0.0,
            tolerance: 0.0,
            magnitudes: survey.magnitudes[..survey.instance.own_fields()].to_vec(),
            latest: None,
            best: None,
            failures: 0,
            stalls: 0,
        };
        ladder.start_over([1.0, 24.0, 12.0][survey.dimensions()]);
        ladder
    }

    /// Begins the rungs of a newly chosen scheme.
    fn start_over(&mut self, size: f64) {
        let closes_safely =
            self.chooser.space.order() <= 4 || self.chooser.mesh != Mesh::Uniform || self.chooser.space.is_limited();
        let stable_size = if closes_safely { 0.0 } else { size * self.chooser.wall_peclet(size) / 4.0 };
        self.size = size.max(if stable_size < 2000.0 { stable_size } else { 0.0 });
        // A grid on which the shortest waves grow, as they can in Kuramoto-Sivashinsky, only diverges.
        let (survey, length) = (self.survey, self.survey.domain.longest());
        let grows = |size: f64| Symbol::excess_growth(&survey.frozen, 2.0 * size / length) * survey.duration() > 1.0;
        while grows(self.size) && self.size < [0.0, 4000.0, 150.0][survey.dimensions()] {
            self.size *= 1.5;
        }
        (self.tolerance, self.failures, self.stalls) = (f64::INFINITY, 0, 0);
        self.rungs.clear();
        self.tighten(None);
        self.latest = None;
    }

    /// The ratio of one grid to the one before: large enough for the gap to be several times the finer run's error.
    fn ratio(&self) -> f64 {
        match self.highest_order(Norm::Max) {
            6.0.. => 1.25,
            4.0.. if self.survey.dimensions() > 0 && !self.chooser.space.is_limited() => 1.35,
            _ => 1.5,
        }
    }

    fn highest_order(&self, norm: Norm) -> f64 {
        match (norm, self.chooser.space) {
            (Norm::L1, _) => 1.0,
            // Each rung cuts the tolerance to a tenth, and counts as half again as fine.
            _ if self.survey.dimensions() == 0 => 5.0,
            _ if self.is_rough => 2.0,
            (_, Space::Fourier) => 25.0,
            (_, Space::Weno5) if self.survey.reflects() => 3.0,
            (_, space) => space.order() as f64,
        }
    }

    /// The smallest of the targets as a share of its field's size.
    fn relative(&self, errors: &[f64]) -> f64 {
        let floors = self.survey.floors(&self.magnitudes);
        let shares = errors.iter().zip(floors.iter().zip(&self.magnitudes)).filter(|(error, _)| **error > 0.0);
        shares.map(|(error, (floor, magnitude))| error / (floor + magnitude)).fold(1e-2, f64::min)
    }

    /// How many times the tolerance the error in time of a run with this many steps may come to.
    fn accumulation(&self, steps: f64) -> f64 {
        if self.chooser.accumulates() { (0.03 * steps).max(1.0) } else { 1.0 }
    }

    /// Sets the next tolerance well below the error `expected` of the next run. Near the goal it is also well below the
    /// last, so that each gap holds most of the coarser run's error in time as well as in space.
    fn tighten(&mut self, expected: Option<&[f64]>) {
        let target = self.relative(&self.goal.targets(self.survey, &self.magnitudes));
        let (is_limited, steps) = (self.chooser.space.is_limited(), self.rungs.last().map_or(0.0, |rung| rung.steps));
        let is_low_order = self.chooser.request.time.and_then(Time::order).is_some_and(|order| order < 3);
        let (share, factor) = match self.survey.dimensions() {
            _ if is_low_order => (2e-3, 10.0),
            0 => (0.05, 10.0),
            _ => (0.1, 4.0),
        };
        self.tolerance = match expected.map(|errors| self.relative(errors)) {
            None if is_limited => 3e-3,
            None => (10.0 * share * target).clamp(1e-11, 1e-4),
            // At a shock a fixed tolerance is a fixed Courant number, so the steps shrink with the cells anyway.
            Some(_) if is_limited && self.latest.as_ref().is_some_and(|latest| latest.norm == Norm::L1) => {
                self.tolerance
            }
            Some(error) if is_limited && self.rungs.len() < 3 && error > 1e-3 => self.tolerance / 1.2,
            Some(error) => {
                let wanted = share * error.max(0.5 * target) / self.accumulation(steps);
                let is_far = error > 100.0 * target && self.stalls == 0 && !is_limited && self.survey.dimensions() > 0;
                wanted.max(self.tolerance / 100.0).min(if is_far { 1e-5 } else { self.tolerance / factor })
            }
        }
        .max(TIGHTEST_TOLERANCE);
    }

    /// The floors of the tolerance start at the initial data, which may be a seed far smaller than what grows from it.
    fn floors(&self) -> Vec<f64> {
        let least = |(reached, initial): (&f64, &f64)| if *initial > 0.0 { reached.min(*initial) } else { *reached };
        self.survey.floors(&self.magnitudes.iter().zip(&self.survey.magnitudes).map(least).collect::<Vec<_>>())
    }

    /// Shrinks from rung to rung: runs that take the same steps agree, whatever those steps miss.
    fn longest_step(&self) -> f64 {
        let (first, growth): (f64, f64) = if self.survey.dimensions() == 0 { (80.0, 1.5) } else { (4.0, 1.3) };
        self.chooser.span() / (first * growth.powi(self.rungs.len() as i32))
    }

    /// Climbs until the goal is met. With a `subject`, it is enough to be well ahead of that.
    pub fn climb(mut self, subject: Option<&Samples>) -> Result<Verified, Refusal> {
        for _ in 0..MOST_RUNGS {
            let intervals = self.next_grid()?;
            let (floors, left) = (self.floors(), self.budget - self.stats.work);
            let most_work = if self.latest.is_some() { 1.5 * left } else { 3.0 * self.budget - self.stats.work };
            let limits = (most_work, self.longest_step());
            let outcome = match self.chooser.run(&intervals, self.tolerance, &floors, limits, &mut self.stats) {
                Err(_) if self.latest.is_some() => return Ok(self.finish(Some(Shortfall::Limits))),
                outcome => outcome?,
            };
            match outcome.failure.as_ref().map(|failure| failure.cause) {
                Some(Cause::Interrupted) => return Ok(self.interrupted(outcome)),
                Some(Cause::Exhausted) if self.falls_back() => continue,
                Some(Cause::Exhausted) if self.latest.is_some() => return Ok(self.finish(Some(Shortfall::Budget))),
                Some(Cause::Unstable)
                    if self.latest.is_some() && matches!(outcome.method.stepping, Stepping::Fixed(_)) =>
                {
                    return Ok(self.finish(Some(Shortfall::FixedStep)));
                }
                _ => {}
            }
            if self.changes_scheme(&outcome)? {
                continue;
            }
            if self.is_spoilt(&outcome) {
                self.failures += 1;
                if self.failures > 7
                    || self.stats.work > self.budget
                    || outcome.failure.as_ref().is_some_and(|f| f.cause == Cause::Exhausted)
                {
                    return Ok(Verified { outcome, estimate: None, stats: self.stats, warning: None });
                }
                self.size *= 1.6;
                continue;
            }
            self.assess(outcome, subject);
            match self.plan_next() {
                Err(Some(Shortfall::Budget | Shortfall::OutOfReach)) if self.falls_back() => {}
                Err(end) => return Ok(self.finish(end)),
                Ok(()) => {}
            }
        }
        match self.latest.is_some() || self.best.is_some() {
            true => Ok(self.finish(Some(Shortfall::Limits))),
            false => Err(Refusal::new("no grid gave a usable run", "fix the method with `--space`, `--time` and `-n`")),
        }
    }

    /// The next grid that sees all the features of the data, or the largest that is worth trying.
    fn next_grid(&mut self) -> Result<Vec<usize>, Refusal> {
        let share = 0.5 * self.relative(&self.goal.targets(self.survey, &self.magnitudes)).max(1e-10);
        let (dimensions, mesh) = (self.survey.dimensions(), self.chooser.mesh);
        loop {
            let intervals = self.chooser.intervals(self.size);
            if dimensions == 0 {
                return Ok(intervals);
            }
            self.size = intervals.iter().map(|&n| n as f64).product::<f64>().powf(1.0 / dimensions as f64);
            let is_huge = self.size.powi(dimensions as i32) > 2e5;
            if is_huge || !self.lookout.finds_missed_feature(self.survey, &self.survey.nodes(mesh, &intervals)?, share)
            {
                return Ok(intervals);
            }
            self.size *= 1.3;
            self.rungs.clear();
        }
    }

    /// Whether a run failed in a way that a finer one may not. The solution's own failures are kept and refined.
    fn is_spoilt(&self, outcome: &Outcome) -> bool {
        let Some(failure) = &outcome.failure else { return false };
        let oscillated = outcome.steepest.roughness > ROUGH && outcome.peclet > 2.0 && !self.chooser.space.is_limited();
        matches!(failure.cause, Cause::Unstable | Cause::Exhausted) || (oscillated && self.failures < 5)
    }

    /// Turns to weno5, with a little more budget, if the best that a smooth scheme could afford still oscillates.
    fn falls_back(&mut self) -> bool {
        let Some(latest) =
            self.latest.as_ref().filter(|_| self.survey.dimensions() > 0 && !self.chooser.space.is_limited())
        else {
            return false;
        };
        let oscillates =
            latest.outcome.peclet > 2.0 && (latest.outcome.steepest.roughness > ROUGH || latest.is_stuck());
        let changed = oscillates
            && self.chooser.is_beyond_smooth_schemes(f64::INFINITY, 1)
            && self.chooser.adopt(Space::Weno5, Mesh::Uniform);
        if changed {
            (self.best, self.budget) = (None, self.budget.max(self.stats.work + 0.3 * self.budget));
            self.spent_before = self.stats.work;
            self.start_over([64.0, 32.0][self.survey.dimensions() - 1]);
        }
        changed
    }

    /// Moves to a scheme that suits what this run has shown: a shock, a thin layer at a wall, or undershoot.
    fn changes_scheme(&mut self, outcome: &Outcome) -> Result<bool, Refusal> {
        let (chooser, dimensions) = (&mut self.chooser, self.survey.dimensions());
        if dimensions == 0 || chooser.space.is_limited() {
            return Ok(false);
        }
        let (mesh, first_size) = (chooser.mesh, [32.0, 16.0][dimensions - 1]);
        let gaps = self.rungs.last().map_or(&[][..], |rung| &rung.gaps);
        let wide = || gaps.iter().zip(&self.magnitudes).filter(|(gap, magnitude)| gap.max > 0.01 * **magnitude);
        let is_unresolved =
            outcome.failure.is_some() || (outcome.steepest.roughness > ROUGH && wide().next().is_some());
        // A weak shock is never rough against the whole solution, but it does keep the gaps from closing.
        let is_stuck =
            self.size >= [400.0, 100.0][dimensions - 1] && self.latest.as_ref().is_some_and(Assessed::is_stuck);
        let is_steep = is_stuck || (is_unresolved && self.size >= [100.0, 40.0][dimensions - 1]);
        let has_layer = is_steep
            && mesh == Mesh::Uniform
            && wide().any(|(gap, _)| gap.is_at_wall)
            && chooser.wall_peclet(1e12) < 1.0;
        let is_beyond = chooser.is_beyond_smooth_schemes(outcome.peclet, outcome.method.intervals[0]);
        let left_domain = outcome.failure.as_ref().is_some_and(|failure| failure.cause == Cause::Domain);
        let smooth = if self.is_rough { Space::Fd4 } else { Space::Fd8 };
        let changed = match (is_steep && is_beyond, has_layer) {
            (true, _) if is_at_wall(outcome) && has_thin_layer(self.survey)? => {
                chooser.adopt(Space::Upwind, Mesh::Shishkin) || chooser.adopt(Space::Weno5, mesh)
            }
            (true, _) => chooser.adopt(Space::Weno5, Mesh::Uniform) || chooser.adopt(Space::Upwind, mesh),
            (_, true) => chooser.adopt(smooth, Mesh::Clustered) || chooser.adopt(chooser.space, Mesh::Clustered),
            // A thin front took fd4 for its closures, and the cells are now fine enough for fd8's.
            _ if chooser.space == Space::Fd4
                && is_unresolved
                && smooth == Space::Fd8
                && chooser.wall_peclet(self.size) <= 3.0
                && chooser.adopt(smooth, mesh) =>
            {
                self.start_over(self.size);
                return Ok(true);
            }
            _ => {
                left_domain
                    && outcome.reached > self.survey.domain.time[0]
                    && is_steep
                    && chooser.adopt(Space::Upwind, mesh)
            }
        };
        if changed {
            self.best = None;
            // Clustered cells at a wall are about 4/n² of the domain wide, and the first must be inside the layer.
            let layer = 2.0 * (outcome.peclet * self.size).sqrt();
            self.start_over(if self.chooser.mesh == Mesh::Clustered && layer < 1e3 {
                layer.max(first_size)
            } else {
                2.0 * first_size
            });
        }
        Ok(changed)
    }

    /// Compares a run with the one before, and makes it the latest.
    fn assess(&mut self, outcome: Outcome, subject: Option<&Samples>) {
        let samples = &outcome.samples;
        let peaks = outcome.peaks.iter().map(|&peak| if outcome.failure.is_none() { peak } else { 0.0 });
        let sizes = magnitudes(samples).into_iter().zip(&self.survey.magnitudes).zip(peaks);
        self.magnitudes = sizes.map(|((output, initial), peak)| output.max(*initial).max(peak)).collect();
        let before = self.latest.take().filter(|_| !self.rungs.is_empty());
        // Runs that end at different times, or one in failure and one not, say nothing of each other.
        let slack = 0.02 * (outcome.reached - self.survey.domain.time[0]);
        let agrees = |before: &&Assessed| {
            (before.outcome.reached - outcome.reached).abs() <= slack && before.outcome.samples.times == samples.times
        };
        let gaps =
            before.as_ref().filter(agrees).map(|before| Gap::between(self.survey, &before.outcome.samples, samples));
        if gaps.is_none() {
            self.rungs.clear();
        }
        self.stats.work += 4e-8 * samples.fields.iter().map(Vec::len).sum::<usize>() as f64;
        let jump = if self.chooser.space.is_limited() { largest_jump(self.survey, samples) } else { 0.0 };
        self.rungs.push(Rung {
            size: self.size,
            work: outcome.stats.work,
            time: outcome.method.time,
            steps: outcome.stats.steps as f64,
            jump,
            gaps: gaps.unwrap_or_default(),
        });
        let norm = self.norm(outcome.peclet);
        let mut targets = self.goal.targets(self.survey, &self.magnitudes);
        if let Some(subject) = subject.filter(|subject| subject.times == samples.times) {
            let ahead =
                Gap::between(self.survey, subject, samples).iter().map(|gap| 0.5 * gap.size(norm)).fold(0.0, f64::max);
            targets.iter_mut().for_each(|target| *target = target.max(ahead));
            self.goal = Goal::Absolute(targets.iter().copied().fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE));
        }
        let fields = (0..targets.len()).filter_map(|field| self.convergence_of(field, norm, &outcome)).collect();
        let latest = Assessed { outcome, norm, fields, targets };
        if let Some(before) =
            before.filter(|before| self.best.as_ref().is_none_or(|best| before.excess() <= best.excess()))
        {
            self.best = Some(before);
        }
        let improves =
            self.best.as_ref().is_none_or(|best| latest.excess() < 0.8 * best.excess() || latest.fields.is_empty());
        self.stalls = if improves { 0 } else { self.stalls + 1 };
        if std::env::var_os("TRACE").is_some() {
            let o = &latest.outcome;
            eprintln!(
                "TRACE {} {} {} {:?} tol {:.1e} steps {}+{} work {:.1e} gap {:.2e} {:?} {:?} rough {:.2} pe {:.1}",
                o.method.space,
                o.method.time,
                o.method.mesh,
                o.method.intervals,
                self.tolerance,
                o.stats.steps,
                o.stats.rejected,
                o.stats.work,
                self.rungs.last().unwrap().gaps.first().map_or(0.0, |g| g.size(norm)),
                norm,
                latest.fields.first().map(|f| format!("{:.1e} p{:.1}", f.bound, f.order)),
                o.steepest.roughness,
                o.peclet
            );
        }
        self.latest = Some(latest);
    }

    /// The max norm, unless the jump between neighbouring nodes does not shrink with the cells and no affordable grid
    /// will change that.
    fn norm(&self, peclet: f64) -> Norm {
        let (Some(earlier), Some(last)) = (self.rungs.iter().rev().take(4).next_back(), self.rungs.last()) else {
            return Norm::Max;
        };
        let persists = last.jump > 1e-3 && last.jump > earlier.jump * (earlier.size / last.size).powf(0.4) * 0.999;
        let is_beyond =
            || self.chooser.mesh != Mesh::Uniform || self.chooser.is_beyond_smooth_schemes(peclet, last.size as usize);
        if self.walls_jump || (persists && self.rungs.len() > 2 && is_beyond()) { Norm::L1 } else { Norm::Max }
    }

    fn convergence_of(&self, field: usize, norm: Norm, outcome: &Outcome) -> Option<Convergence> {
        let sizes: Vec<f64> = self.rungs.iter().map(|rung| rung.size).collect();
        let gaps: Vec<f64> = self.rungs[1..].iter().map(|rung| rung.gaps[field].size(norm)).collect();
        let is_irregular = self.is_rough || self.chooser.space.is_limited();
        let mut found = convergence(&sizes, &gaps, self.highest_order(norm), is_irregular)?;
        let (floor, magnitude) = (self.survey.floors(&self.magnitudes)[field], self.magnitudes[field]);
        if self.chooser.request.dt.or(self.chooser.request.tolerance).is_none() && norm == Norm::Max && magnitude > 0.0
        {
            let at_most = self.accumulation(outcome.stats.steps as f64) * self.tolerance * (floor + magnitude);
            found.bound += (self.hidden_in_time() * gaps[gaps.len() - 1]).min(at_most);
        }
        found.bound += ROUNDING * magnitude;
        Some(found)
    }

    /// How many times the last gap the error in time may be, where the steps shrank too little for the gap to show it.
    fn hidden_in_time(&self) -> f64 {
        let [.., before, last] = &self.rungs[..] else { return 0.0 };
        let fall = match last.time.order() {
            _ if before.time != last.time => 2.0,
            Some(order) => (last.steps / before.steps).powi(order as i32),
            None => 4.0,
        };
        if fall > 3.0 { 0.0 } else { SAFETY / (fall - 1.0).max(1e-30) }
    }

    /// Sets the next grid and tolerance, or ends the ladder.
    fn plan_next(&mut self) -> Result<(), Option<Shortfall>> {
        let (latest, ratio) = (self.latest.as_ref().expect("a run was just assessed"), self.ratio());
        let fields = || latest.fields.iter().zip(&latest.targets).zip(&self.magnitudes);
        if latest.excess() <= 1.0 {
            return Err(None);
        }
        let is_tiny = |limit: f64| {
            !latest.fields.is_empty() && fields().all(|((field, target), size)| field.bound <= target.max(limit * size))
        };
        if is_tiny(3.0 * ROUNDING) || (self.stalls >= 2 && is_tiny(1e-8)) || (self.stalls >= 4 && is_tiny(1e-5)) {
            return Err(Some(Shortfall::Rounding));
        }
        let (last, dimensions) = (&self.rungs[self.rungs.len() - 1], self.survey.dimensions() as f64);
        let refinement = |fields: &[Convergence]| {
            let short = fields
                .iter()
                .zip(&latest.targets)
                .zip(&self.magnitudes)
                .filter(|((field, target), _)| field.bound > **target);
            short
                .map(|((field, target), size)| field.refinement_for(0.8 * target.max(ROUNDING * size), ratio))
                .reduce(f64::max)
        };
        // Early orders are too low to leap on, and one rung too many costs less than one that is far too fine.
        let hoped = |(field, gap): (usize, &Gap)| {
            let (known, highest) = (latest.fields.get(field), self.highest_order(latest.norm));
            let order = known.map_or(0.0, |known| known.order).max((0.8 * highest).min(10.0));
            let bound = known.map_or(f64::INFINITY, |known| known.bound);
            Convergence {
                bound,
                ..Convergence::supposing(
                    gap.size(latest.norm),
                    last.size / self.rungs[self.rungs.len() - 2].size,
                    order,
                )
            }
        };
        let hoped: Vec<Convergence> = last.gaps.iter().enumerate().map(hoped).collect();
        // The last run but one should land a `ratio` short of what is needed.
        let mut step = refinement(&hoped).map_or(ratio, |needed| {
            if needed < 1.15 * ratio { needed.max(ratio) } else { (needed / ratio).clamp(ratio, 1.8) }
        });
        let needed = refinement(&latest.fields);
        let growth = match &self.rungs[..] {
            [.., before, last] => ((last.work / before.work).ln() / (last.size / before.size).ln())
                .clamp(dimensions + 0.5, dimensions + 2.5),
            _ => dimensions + 2.0,
        };
        let is_hopeless =
            self.rungs.len() > 4 && needed.is_some_and(|needed| last.work * needed.powf(growth) > 30.0 * self.budget);
        let is_default = self.chooser.request.accuracy.or(self.chooser.request.budget).is_none();
        let (budget, reason) = if is_hopeless && is_default {
            (self.spent_before + 0.1 * self.budget, Shortfall::OutOfReach)
        } else {
            (self.budget, Shortfall::Budget)
        };
        let affordable = ((budget - self.stats.work).max(0.0) / last.work).powf(growth.recip());
        if affordable < 1.25 && (self.rungs.len() > 2 || self.stats.work > self.budget) {
            return Err(Some(reason));
        }
        step = if dimensions == 0.0 { 1.5 } else { step.min(affordable.max(1.25)) };
        let expected: Vec<f64> = match &hoped[..] {
            [] => latest.targets.iter().map(|target| 2.5 * target).collect(),
            hoped => hoped.iter().map(|field| field.likely * step.powf(-field.order)).collect(),
        };
        self.size *= step;
        self.tighten(Some(&expected));
        Ok(())
    }

    /// Keeps the best finished run if there is one, since that is worth more than part of a finer one.
    fn interrupted(self, outcome: Outcome) -> Verified {
        if self.latest.is_none() {
            return Verified { outcome, estimate: None, stats: self.stats, warning: None };
        }
        let mut verified = self.finish(Some(Shortfall::Interrupted));
        verified.outcome.failure = outcome.failure.map(|mut failure| {
            failure.message = "interrupted; the result is that of the finest run that had finished".into();
            failure
        });
        verified
    }

    fn finish(self, end: Option<Shortfall>) -> Verified {
        // Only rounding makes a finer run worse. Otherwise a looser bound just means that less is known of it.
        let prefers_best = |latest: &Assessed| {
            end == Some(Shortfall::Rounding) && self.best.as_ref().is_some_and(|best| best.excess() < latest.excess())
        };
        let chosen = if self.latest.as_ref().is_none_or(prefers_best) { self.best } else { self.latest };
        let Assessed { mut outcome, norm, fields, targets } = chosen.expect("a ladder ends after a run");
        let error =
            fields.iter().map(|field| field.bound).reduce(f64::max).filter(|_| !outcome.samples.times.is_empty());
        let worst = (0..fields.len())
            .max_by(|&a, &b| (fields[a].bound / targets[a]).total_cmp(&(fields[b].bound / targets[b])));
        let budget = self.chooser.request.budget.unwrap_or(super::DEFAULT_BUDGET);
        let is_converging = worst.is_some_and(|field| fields[field].order >= 0.4);
        let reason = |end: Shortfall| {
            let finer = if outcome.samples.axes.is_empty() { "shorter steps" } else { "a finer grid" };
            let cause = match end {
Shortfall::Budget => format!("{finer} would pass the budget of {} s of work; raise `--budget`", number(budget)),
Shortfall::OutOfReach => "it is far out of reach, so little work was spent; give `--budget` in seconds to spend more, or an `--accuracy` within reach".into(),
Shortfall::Rounding => return format!("rounding errors in double precision keep {finer} from doing better"),
Shortfall::Limits => format!("{finer} would pass the limits on size"),
Shortfall::FixedStep => "the fixed step is unstable on a finer grid; lower `--dt`, or drop it".into(),
Shortfall::Interrupted => "the run was interrupted".into(),
};
            if is_converging {
                cause
            } else {
                format!("the runs do not converge yet, so even that is uncertain, and {cause}")
            }
        };
        let warning = end.map(|end| {
            shortfall(targets[worst.unwrap_or(0)], worst.map(|field| fields[field].bound), norm, &reason(end))
        });
        if end.is_none() {
            // The agreement of the grids outweighs a rule of thumb about any one of them.
            outcome.warnings.retain(|warning| !matches!(warning.code, "under-resolved" | "unstable-closure"));
        }
        if norm == Norm::L1 {
            let (code, cause) = if self.walls_jump {
                ("wall-jump", "the values on the walls jump, at a corner or along a wall")
            } else {
                ("shock", "the solution has a shock")
            };
            let message = format!(
                "{cause}, where no grid is accurate point by point, so the error estimate is in the L1 norm: the mean of the error's magnitude over the domain"
            );
            outcome.warnings.push(crate::Warning { code, message });
        }
        let estimate = error.map(|error| Estimate { error, norm, accuracy_met: Some(end.is_none()) });
        Verified { outcome, estimate, stats: self.stats, warning }
    }
}

fn has_thin_layer(survey: &Survey<'_>) -> Result<bool, Refusal> {
    let widths = survey.layers()?.iter().flat_map(|layers| layers.widths).flatten();
    Ok(widths.into_iter().any(|width| width < 1e-3 * survey.domain.longest()))
}

/// Whether a run was roughest within a few cells of a wall.
fn is_at_wall(outcome: &Outcome) -> bool {
    let axes = &outcome.samples.axes;
    let beside = |(nodes, x): (&crate::Nodes, f64)| {
        nodes.period.is_none() && (x <= nodes.x[4] || x >= nodes.x[nodes.x.len() - 5])
    };
    axes.iter().zip(crate::grid::coordinates(axes, outcome.steepest.point)).any(beside)
}
