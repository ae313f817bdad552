//! What `auto` picks: a scheme from the equation and its data, and a stepper by cost.

mod collocation;
mod scheme;
mod stepper;

use crate::analysis::Analysis;
use crate::auto::Request;
use crate::auto::resolution::{Candidate, ResolutionCheck};
use crate::auto::tuning::{OSCILLATING_PECLET, Tuning};
use crate::message::{Cause, Refusal, WarningCode, rounded};
use crate::method::{Mesh, Space};
use crate::problem::projection::Projection;
use crate::run::pairing::{check, check_pair, check_space, fewest_intervals};
use crate::run::{Outcome, Purpose, Stats, Task, run};
use crate::space::transform::fast_length;

/// A longer axis gets more intervals, by this power of the ratio of lengths: its features are often longer too.
const STRETCH_EXPONENT: f64 = 0.35;
/// The most by which that moves an axis from the common size.
const MOST_STRETCH: f64 = 2.0;

/// A number that `auto` chooses has two digits, so that the report of a method gives it in full.
pub fn as_reported(value: f64) -> f64 {
    rounded(value, 2)
}

#[derive(Clone)]
pub struct Chooser<'a> {
    pub analysis: &'a Analysis<'a>,
    pub request: &'a Request,
    pub tuning: &'static Tuning,
    pub space: Space,
    pub mesh: Mesh,
    /// See [`Task::checkpoints`].
    pub checkpoints: Vec<f64>,
    /// How many steps accuracy alone took in the last run, and at which tolerance.
    accurate_steps: Option<(f64, f64)>,
    /// Set once a run has turned stiff that did not start so.
    is_stiff: bool,
}

impl<'a> Chooser<'a> {
    pub fn new(analysis: &'a Analysis<'a>, request: &'a Request) -> Result<Self, Refusal> {
        let space = request.space.unwrap_or(Space::Fd2);
        let mesh = request.mesh.unwrap_or(space.usual_mesh());
        let mut chooser = Self {
            analysis,
            request,
            tuning: Tuning::of(analysis),
            space,
            mesh,
            checkpoints: Vec::new(),
            accurate_steps: None,
            is_stiff: false,
        };
        if request.space.is_none() && analysis.dimensions() > 0 {
            chooser.choose_scheme();
        }
        check_space(analysis, chooser.space, chooser.mesh)?;
        request.time.map_or(Ok(()), |time| check_pair(analysis, chooser.space, time))?;
        Ok(chooser)
    }

    /// Takes this scheme and mesh, if they are left to choose and can work.
    pub fn adopt(&mut self, space: Space, mesh: Mesh) -> bool {
        let Request { space: named_space, mesh: named_mesh, time, intervals, .. } = self.request;
        let holds = |intervals: &Vec<usize>| {
            (0..intervals.len()).all(|axis| intervals[axis] >= fewest_intervals(self.analysis, space, axis))
        };
        let is_free = named_space.is_none_or(|named| named == space)
            && named_mesh.or(intervals.as_ref().map(|_| Mesh::Uniform)).is_none_or(|named| named == mesh);
        let works = is_free
            && check_space(self.analysis, space, mesh).is_ok()
            && time.is_none_or(|time| check_pair(self.analysis, space, time).is_ok())
            && intervals.as_ref().is_none_or(holds);
        if works {
            self.is_stiff &= (space, mesh) == (self.space, self.mesh);
            (self.space, self.mesh) = (space, mesh);
        }
        works
    }

    /// About `size` intervals along each axis, shared out by the lengths of the axes.
    pub fn intervals(&self, size: f64) -> Vec<usize> {
        let (domain, dimensions) = (&self.analysis.domain, self.analysis.dimensions());
        let of_axis = |axis: usize| {
            let others = (0..dimensions).filter(|&other| other != axis);
            let stretch: f64 =
                others.map(|other| (domain.length(axis) / domain.length(other)).powf(STRETCH_EXPONENT)).product();
            let stretch = stretch.clamp(MOST_STRETCH.recip(), MOST_STRETCH);
            let wanted = ((size * stretch).round() as usize).max(fewest_intervals(self.analysis, self.space, axis));
            match (self.space, self.mesh) {
                (Space::Fourier, _) => fast_length(wanted),
                (_, Mesh::Shishkin) => wanted.next_multiple_of(4),
                // Symmetric problems converge differently with a node in the middle and without.
                _ => wanted.next_multiple_of(2),
            }
        };
        (0..dimensions).map(of_axis).collect()
    }

    pub fn span(&self) -> f64 {
        self.request.times[self.request.times.len() - 1] - self.analysis.domain.time[0]
    }

    /// Runs on one grid, with the tolerance measured against fields of these `magnitudes`. What the request names
    /// stands. An explicit run that turns stiff is made again with Rosenbrock steps.
    pub fn run(
        &mut self,
        (intervals, projection): (&[usize], &Projection),
        tolerance: f64,
        magnitudes: &[f64],
        purpose: Purpose,
        max_dt: Option<f64>,
        stats: &mut Stats,
    ) -> Result<Outcome, Refusal> {
        loop {
            let (mut method, most_stiff_steps) = self.method(intervals, tolerance)?;
            method.project = !projection.is_empty();
            if self.request.scales.is_none() {
                method.scales = self.scales(&magnitudes.iter().copied().map(as_reported).collect::<Vec<_>>());
            }
            if self.request.dt.is_none() {
                method.max_dt = method.max_dt.or(max_dt.map(as_reported));
            }
            let task = Task {
                times: &self.request.times,
                checkpoints: &self.checkpoints,
                monitor: self.request.monitor.as_deref(),
                purpose,
                most_stiff_steps,
                projection,
            };
            let outcome = run(self.analysis, &method, task)?;
            stats.add(outcome.stats);
            if outcome.failure.is_none() && purpose != Purpose::Alone {
                self.note_steps(&outcome, tolerance);
            }
            if !outcome.turned_stiff {
                return Ok(outcome);
            }
            self.is_stiff = true;
        }
    }

    fn run_on_fixed_grid(&mut self, stats: &mut Stats) -> Result<Outcome, Refusal> {
        let intervals = self.request.intervals.clone().unwrap_or_default();
        // A tolerance that is named is measured against 1, unless scales are named too.
        let magnitudes = if self.request.tolerance.is_some() { &[][..] } else { &self.analysis.magnitudes };
        let mut projection = Projection::default();
        if self.request.project {
            check(self.analysis, &self.method(&intervals, self.lone_tolerance())?.0)?;
            let grid = &self.analysis.nodes(self.mesh, &intervals)?;
            let level = Candidate { grid, space: self.space, time: self.request.time, harmless: 1.0 };
            projection = ResolutionCheck::new(self.analysis, &self.request.times).look(level).projection;
        }
        self.run((&intervals, &projection), self.lone_tolerance(), magnitudes, Purpose::Alone, None, stats)
    }

    /// The one run of a fixed grid. A smooth scheme that was only a choice gives way if a shock or a cusp forms.
    pub fn run_alone(mut self, stats: &mut Stats) -> Result<Outcome, Refusal> {
        let outcome = self.run_on_fixed_grid(stats)?;
        let oscillates = outcome.warns(WarningCode::UnderResolved)
            || (outcome.peclet > OSCILLATING_PECLET && outcome.failed_by(Cause::Unstable));
        // Only second-order differences keep diffusion from undershooting.
        let undershoots = outcome.failed_by(Cause::Unstable) && self.space.order() > 2 && !self.convects();
        if (outcome.warns(WarningCode::DegenerateDiffusion) && self.adopt(Space::Upwind, self.mesh))
            || (undershoots && self.analysis.stays_nonnegative() && self.adopt(Space::Fd2, self.mesh))
            || (oscillates && !self.space.is_limited() && self.convects() && self.adopt(Space::Weno5, self.mesh))
        {
            return self.run_on_fixed_grid(stats);
        }
        Ok(outcome)
    }
}
