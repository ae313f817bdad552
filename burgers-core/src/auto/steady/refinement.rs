//! Solves on meshes that follow the solution, and then on ever finer ones until their agreement vouches for the last.

use super::lengths::{Thresholds, graded};
use super::search::Searcher;
use crate::auto::Norm;
use crate::auto::bounds::Bounds;
use crate::auto::compare::Difference;
use crate::auto::estimate::convergence;
use crate::auto::refinement::Goal;
use crate::auto::reports::{Evidence, ReportBound, differences, largest_share};
use crate::auto::tuning::{REFERENCE_SHARE, ROUNDING};
use crate::grid::Grid;
use crate::grid::graded::{GAP_IN_ROUNDINGS, Lengths, pieces};
use crate::message::Refusal;
use crate::method::{Mesh, Method, Space, Stepping, Time};
use crate::problem::reference::magnitudes;
use crate::run::pairing::{check_steady_size, fewest_intervals};
use crate::run::steady::{Conditioning, Growth, Miss, Steady};
use crate::run::{Outcome, Stats};
use crate::space::samples::Samples;

/// By dimension from 1: the intervals for each length at first, their growth from level to level, and the power of the
/// nodes that the work grows with.
const DENSITIES: [f64; 3] = [6.0, 5.0, 4.0];
const GROWTH: [f64; 3] = [1.5, 1.4, 1.3];
const WORK_EXPONENTS: [f64; 3] = [1.0, 1.3, 1.4];
/// No axis gets more than this many times the intervals that it had.
const MOST_GROWTH: f64 = 2.5;
const MOST_RUNS: usize = 80;
/// A grid may be too coarse to have a solution, so this many finer ones are tried.
const RETRIES: [usize; 3] = [3, 1, 0];
/// The responses of two grids to one source agree to within this factor, unless the solution is not isolated.
const SAME_RESPONSE: f64 = 1.3;
/// So many levels without a smaller bound show that rounding has been reached.
const STALLED_LEVELS: usize = 3;
/// A solution that is smooth converges at least at this order.
const SMOOTH_ORDER: f64 = 3.0;
/// With fixed intervals, the mesh follows the solution this often at most, and at least this often once it resolves that.
const FIXED_ROUNDS: [usize; 2] = [30, 2];
/// It has settled once the shortest length keeps this share of itself.
const SETTLED: f64 = 0.8;

/// Why a refinement ended short of its goal.
#[derive(Clone, Copy, PartialEq)]
pub enum Shortfall {
    Budget,
    Rounding,
    NotIsolated,
    /// A finer grid found no solution.
    Lost,
}

pub struct Level {
    /// With the velocities.
    pub samples: Samples,
    pub outcome: Outcome,
    /// By field and by output; empty until the levels below vouch for it.
    pub errors: Vec<f64>,
    pub reports: Vec<ReportBound>,
    pub growth: Option<Growth>,
}

pub struct Refined {
    pub level: Result<Level, Miss>,
    pub shortfall: Option<Shortfall>,
}

/// The resolved solutions so far.
#[derive(Default)]
struct History {
    /// The nominal fineness of each.
    sizes: Vec<f64>,
    /// By field, between each and the next.
    differences: Vec<Vec<f64>>,
    /// Between each and the next, the largest of those as a share of its field, and that of each output.
    pairs: Vec<(f64, Vec<f64>)>,
    last: Option<(Outcome, Conditioning)>,
    is_doubtful: bool,
}

/// What the rounding of the coordinates, and the gaps at the joints, make of a field's slopes.
fn rounding_of_places(samples: &Samples, field: usize) -> f64 {
    let (values, shape, mut largest) = (&samples.fields[field], samples.grid.shape(), 0.0_f64);
    for (axis, nodes) in samples.grid.iter().enumerate() {
        let pieces = pieces(nodes, &samples.interfaces[axis]);
        for (point, node) in shape.nodes().enumerate() {
            let at = node[axis] as usize;
            if pieces.iter().all(|piece| piece.start != at) {
                let slope = (values[point] - values[point - shape.stride(axis)]) / (nodes.x[at] - nodes.x[at - 1]);
                let joints = pieces[1..].iter().map(|piece| piece.start).filter(|start| start.abs_diff(at) == 1);
                let gaps: f64 = joints.map(|start| nodes.x[start] - nodes.x[start - 1]).sum();
                largest = largest.max(slope.abs() * (2.0 * f64::EPSILON * nodes.x[at].abs() + 2.0 * gaps));
            }
        }
    }
    largest
}

pub struct Refinement<'a> {
    pub searcher: Searcher<'a>,
    pub mesh: Mesh,
    pub norm: Norm,
    pub budget: f64,
    pub stats: Stats,
}

impl<'a> Refinement<'a> {
    fn grid(&self, lengths: &[Lengths], intervals: &[usize]) -> Result<Grid, Refusal> {
        let analysis = self.searcher.analysis;
        check_steady_size(analysis, self.searcher.space, intervals)?;
        match self.mesh {
            Mesh::Equidistributed => Ok(graded(analysis, lengths, intervals)),
            Mesh::Fitted => Ok(graded(analysis, &self.searcher.demands.even(), intervals)),
            mesh => analysis.nodes(mesh, intervals),
        }
    }

    /// Only its part in space applies.
    pub fn method(&self, intervals: &[usize]) -> Method {
        Method {
            space: self.searcher.space,
            time: Time::Rosenbrock,
            mesh: self.mesh,
            intervals: intervals.to_vec(),
            stepping: Stepping::Fixed(f64::INFINITY),
            order: None,
            expand_fluxes: false,
            project: false,
            max_dt: None,
            scales: Vec::new(),
        }
    }

    fn level(&mut self, samples: &Samples, intervals: &[usize]) -> Level {
        let outcome = Outcome::of_state(self.searcher.analysis, self.method(intervals), samples);
        self.stats.work += outcome.readings.work;
        Level { samples: samples.clone(), outcome, errors: Vec::new(), reports: Vec::new(), growth: None }
    }

    /// A neighbouring solution shows where the nodes are needed.
    fn first_lengths(&self) -> Vec<Lengths> {
        let (analysis, demands) = (self.searcher.analysis, self.searcher.demands);
        let fits = |guess: &&Samples| {
            let ends = guess.grid.iter().map(|nodes| [nodes.x[0], nodes.x[0] + nodes.length()]);
            analysis.instance.description.is_steady
                && !guess.times.is_empty()
                && ends.eq(analysis.domain.bounds.iter().copied())
        };
        analysis
            .instance
            .guess
            .as_deref()
            .filter(fits)
            .map_or_else(|| demands.of_data(), |guess| demands.of_solution(guess).0)
    }

    /// So many for each length, and at least `least` times those `before`.
    fn intervals(&self, lengths: &[Lengths], density: f64, before: Option<(&[usize], f64)>) -> Vec<usize> {
        let Searcher { analysis, space, .. } = self.searcher;
        let of_axis = |(axis, lengths): (usize, &Lengths)| {
            let follows = self.mesh == Mesh::Equidistributed && !analysis.domain.periodic[axis];
            let count = if follows || space.is_collocation() {
                lengths.count()
            } else {
                0.5 * analysis.domain.length(axis) / lengths.shortest()
            };
            let wanted = density * count.max(lengths.count());
            let wanted = before.map_or(wanted, |(before, least)| {
                wanted.clamp(least * before[axis] as f64, MOST_GROWTH * before[axis] as f64)
            });
            (wanted.min(1e9).round() as usize).max(fewest_intervals(analysis, space, axis) + 2)
        };
        lengths.iter().enumerate().map(of_axis).collect()
    }

    /// The one solution with these intervals.
    pub fn fixed(&mut self, intervals: &[usize]) -> Result<Result<Level, Miss>, Refusal> {
        let (mut lengths, mut earlier, mut resolved_rounds) = (self.first_lengths(), None::<Samples>, 0);
        let mut thresholds = Thresholds::default();
        for round in 1.. {
            let grid = self.grid(&lengths, intervals)?;
            let start = self.searcher.start(&grid, earlier.as_ref().map(|samples| (samples, resolved_rounds > 0)))?;
            self.searcher.lowers_order(&grid, &start, false);
            let find = if earlier.is_none() { Searcher::find_first } else { Searcher::find };
            let (mut steady, samples) = match find(&self.searcher, &grid, &start, f64::INFINITY, &mut self.stats) {
                Ok(found) => found.into_parts(),
                Err(miss) => return Ok(Err(miss)),
            };
            let (next, is_resolved) = thresholds.lengths(self.searcher.analysis, self.searcher.demands, &samples);
            let has_settled = next.iter().zip(&lengths).all(|(next, now)| next.shortest() > SETTLED * now.shortest());
            (lengths, resolved_rounds) = (next, resolved_rounds + usize::from(is_resolved));
            let is_last = self.mesh != Mesh::Equidistributed
                || round >= FIXED_ROUNDS[0]
                || (resolved_rounds >= FIXED_ROUNDS[1] && has_settled);
            let growth = steady.as_mut().filter(|_| is_last).and_then(|steady| self.searcher.growth(steady));
            steady.iter().for_each(|steady| self.stats.add(steady.stats()));
            if is_last {
                let level = Level { growth, ..self.level(&samples, intervals) };
                return Ok(steady.map(|_| level).ok_or(Miss::NoConvergence));
            }
            earlier = Some(samples);
        }
        unreachable!("the last round returns")
    }

    /// Adds a resolved solution to the history, and bounds its errors if that is long enough.
    fn assess(&self, goal: Goal, history: &mut History, steady: &mut Steady<'_>, level: &mut Level) {
        let (analysis, conditioning, samples) = (self.searcher.analysis, steady.conditioning(), &level.outcome.samples);
        history.differences.resize(samples.fields.len(), Vec::new());
        let Some((before, earlier)) = history.last.replace((level.outcome.clone(), conditioning.clone())) else {
            return;
        };
        history.is_doubtful =
            !(SAME_RESPONSE.recip()..SAME_RESPONSE).contains(&(conditioning.response / earlier.response));
        let (sizes, highest_order) = (magnitudes(samples), self.searcher.space.order() as f64);
        let (fields, reports) = differences(analysis, &before, &level.outcome);
        let [fields, reports] =
            [fields, reports].map(|own| own.iter().map(|difference| difference.size(self.norm)).collect::<Vec<f64>>());
        history.differences.iter_mut().zip(&fields).for_each(|(own, difference)| own.push(*difference));
        history.pairs.push((largest_share(fields, &sizes), reports));
        let mut is_irregular = self.searcher.demands.has_edges;
        // The equations leave out the data in the gap at a joint.
        let has_joints = self.searcher.demands.joints.iter().any(|own| !own.is_empty());
        let share = ROUNDING + analysis.rounding_of_data() * if has_joints { 2.0 * GAP_IN_ROUNDINGS } else { 1.0 };
        let of_field = |(field, own): (usize, &Vec<f64>)| {
            let rounding = conditioning.hidden[field] + share * sizes[field] + rounding_of_places(samples, field);
            let usual = convergence(&history.sizes, own, highest_order, false)?;
            is_irregular |= usual.order < SMOOTH_ORDER.min(highest_order - 0.5);
            let bound = convergence(&history.sizes, own, highest_order, is_irregular)?.bound;
            Some(bound.max(usual.bound).max(own[own.len() - 1]) + rounding)
        };
        let errors: Option<Vec<f64>> = history.differences.iter().enumerate().map(of_field).collect();
        let Some(errors) = errors.filter(|_| !history.is_doubtful) else { return };
        let (pairs, fields) = (history.pairs.clone(), Some(largest_share(errors.iter().copied(), &sizes)));
        let evidence = Evidence { pairs, sizes: &history.sizes, highest_order, is_irregular, fields, safety: 1.0 };
        (level.reports, level.errors) = (evidence.bounds(analysis, &level.outcome, Some(goal), self.norm), errors);
    }

    pub fn bounds(&self, goal: Goal, level: &Level) -> Bounds {
        let own = &magnitudes(&level.samples)[..self.searcher.analysis.instance.own_fields()];
        Bounds {
            errors: level.errors.clone(),
            targets: goal.targets(self.searcher.analysis, own, self.norm),
            reports: level.reports.clone(),
            norm: self.norm,
        }
    }

    /// The error of a level as a multiple of its target. With a `subject`, it is enough to be well ahead of that.
    fn excess(&self, goal: Goal, level: &Level, subject: Option<&Samples>) -> f64 {
        let mut bounds = self.bounds(goal, level);
        let apart = subject
            .into_iter()
            .flat_map(|subject| Difference::between(self.searcher.analysis, subject, &level.samples));
        bounds
            .targets
            .iter_mut()
            .zip(apart)
            .for_each(|(target, apart)| *target = target.max(REFERENCE_SHARE * apart.size(self.norm)));
        bounds.worst().1
    }

    /// Beside a singular point, the wide stencils of fd8 can lose a nonlinear solution that fd4 keeps.
    pub fn refine_at_any_order(&mut self, goal: Goal) -> Result<Refined, Refusal> {
        let (refined, Searcher { analysis, request, space, .. }) = (self.refine(goal, None)?, self.searcher);
        let may_lower = request.space.is_none() && space == Space::Fd8 && analysis.dimensions() == 1;
        if !may_lower || analysis.is_linear() || !matches!(refined.level, Err(Miss::NoConvergence)) {
            return Ok(refined);
        }
        self.searcher.space = Space::Fd4;
        self.refine(goal, None)
    }

    pub fn refine(&mut self, goal: Goal, subject: Option<&Samples>) -> Result<Refined, Refusal> {
        let kind = self.searcher.analysis.dimensions().max(1) - 1;
        let (mut density, mut lengths, mut retries) = (DENSITIES[kind], self.first_lengths(), RETRIES[kind]);
        let mut earlier = subject.map(|subject| (subject.clone(), false));
        let (mut intervals, mut history) = (self.intervals(&lengths, density, None), History::default());
        let (mut best, mut growth, mut stalled, mut doubts) = (None::<(f64, Level)>, None, 0, 0);
        let (mut is_outline, mut thresholds) = (false, Thresholds::default());
        let end = |best: Option<(f64, Level)>, miss, shortfall| {
            Ok(Refined { level: best.map(|best| best.1).ok_or(miss), shortfall })
        };
        for _ in 0..MOST_RUNS {
            let grid = match self.grid(&lengths, &intervals) {
                Err(_) if earlier.is_some() => break,
                grid => grid?,
            };
            let start =
                self.searcher.start(&grid, earlier.as_ref().map(|(samples, is_resolved)| (samples, *is_resolved)))?;
            if self.searcher.lowers_order(&grid, &start, is_outline) {
                history = History::default();
            }
            let spent = self.stats.work;
            let find = if earlier.is_none() { Searcher::find_first } else { Searcher::find };
            let (mut steady, samples) = match find(&self.searcher, &grid, &start, self.budget - spent, &mut self.stats)
            {
                Ok(found) => found.into_parts(),
                Err(Miss::Interrupted) => return end(None, Miss::Interrupted, None),
                Err(Miss::Exhausted) => break,
                Err(miss) if retries == 0 => {
                    return end(best.filter(|best| !best.1.errors.is_empty()), miss, Some(Shortfall::Lost));
                }
                Err(_) => {
                    (retries, density, history) = (retries - 1, density * MOST_GROWTH, History::default());
                    intervals = self.intervals(&lengths, density, Some((&intervals, MOST_GROWTH)));
                    continue;
                }
            };
            let is_resolved;
            (lengths, is_resolved) = thresholds.lengths(self.searcher.analysis, self.searcher.demands, &samples);
            is_outline = steady.is_none();
            // A small correction can still be as wide as the range in which a term peaks.
            let is_unfinished = thresholds.any() && steady.as_ref().is_some_and(|steady| steady.has_stalled());
            let is_level = is_resolved && !is_outline && !is_unfinished;
            if !is_level {
                (history, growth) = (History::default(), None);
            }
            // The scheme's own equations are singular where it fails beside outlines that are resolved.
            doubts += usize::from(is_resolved && is_outline);
            if doubts > STALLED_LEVELS {
                break;
            }
            if let Some(steady) = &mut steady {
                let mut level = self.level(&samples, &intervals);
                if is_level {
                    history.sizes.push(density);
                    self.assess(goal, &mut history, steady, &mut level);
                }
                // Beyond a line, the eigenvalues of the finest grid would cost more than all the solutions.
                if is_level && (kind == 0 && !level.errors.is_empty() || history.sizes.len() <= 2) {
                    growth = self.searcher.growth(steady).map(|own| own.after(growth));
                }
                self.stats.add(steady.stats());
                level.growth = growth;
                let excess = self.excess(goal, &level, subject);
                let least = best.as_ref().map_or(f64::INFINITY, |best| best.0);
                stalled = if excess < 0.9 * least || level.errors.is_empty() { 0 } else { stalled + 1 };
                doubts = if history.is_doubtful { doubts + 1 } else { 0 };
                best = if excess <= least { Some((excess, level)) } else { best };
                match () {
                    () if excess <= 1.0 => return end(best, Miss::NoConvergence, None),
                    () if stalled >= STALLED_LEVELS => {
                        return end(best, Miss::NoConvergence, Some(Shortfall::Rounding));
                    }
                    () if doubts >= STALLED_LEVELS => break,
                    () => {}
                }
            }
            // A mesh that cannot follow the solution can only be refined.
            let refines = is_resolved || self.mesh != Mesh::Equidistributed;
            density *= if refines { GROWTH[kind] } else { 1.0 };
            let next = self.intervals(&lengths, density, Some((&intervals, if refines { GROWTH[kind] } else { 0.9 })));
            let ratio: f64 = next.iter().zip(&intervals).map(|(next, now)| *next as f64 / *now as f64).product();
            if self.stats.work + (self.stats.work - spent) * ratio.powf(WORK_EXPONENTS[kind]) > self.budget
                && best.is_some()
            {
                break;
            }
            (intervals, earlier) = (next, Some((samples, is_resolved)));
        }
        let miss = if self.stats.work < 0.3 * self.budget && earlier.is_some() {
            Miss::NoConvergence
        } else {
            Miss::Exhausted
        };
        end(best, miss, Some(if doubts > 0 { Shortfall::NotIsolated } else { Shortfall::Budget }))
    }
}
