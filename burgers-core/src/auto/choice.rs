//! What `auto` picks: a scheme from the equation and its data, and a stepper by cost.

use burgers_ir::{Face, Function, Op};

use crate::frozen::Limiter;
use crate::grid::{Nodes, direction};
use crate::run::pairing::{check_pair, check_space, fewest_intervals, has_kinks};
use crate::run::{Outcome, Task, run};
use crate::space::mesh::{THIN, layer_ends};
use crate::space::transform::fast_length;
use crate::survey::{Breaks, Survey};
use crate::time::region::Region;
use crate::walls::plan::Imposed;
use crate::{Mesh, Method, Refusal, Request, Space, Stats, Stepping, Time};

/// The most intervals per direction that a smooth scheme can afford, in one and in two dimensions.
const AFFORDABLE: [f64; 2] = [12_000.0, 400.0];

pub struct Chooser<'a> {
    pub survey: &'a Survey<'a>,
    pub request: &'a Request,
    pub space: Space,
    pub mesh: Mesh,
    /// How many steps accuracy alone took in the last run, and at which tolerance.
    accurate_steps: Option<(f64, f64)>,
    /// Set once a run has turned stiff that did not start so.
    is_stiff: bool,
}

impl<'a> Chooser<'a> {
    pub fn new(survey: &'a Survey<'a>, request: &'a Request) -> Result<Self, Refusal> {
        let (space, mesh) = (request.space.unwrap_or(Space::Fd2), request.mesh.unwrap_or(Mesh::Uniform));
        let mut chooser = Self { survey, request, space, mesh, accurate_steps: None, is_stiff: false };
        if request.space.is_none() && survey.dimensions() > 0 {
            chooser.choose_scheme();
        }
        check_space(survey, chooser.space, chooser.mesh)?;
        request.time.map_or(Ok(()), |time| check_pair(survey, chooser.space, time))?;
        Ok(chooser)
    }

    /// Takes this scheme and mesh, if they are left to choose and can work.
    pub fn adopt(&mut self, space: Space, mesh: Mesh) -> bool {
        let Request { space: named_space, mesh: named_mesh, time, intervals, .. } = self.request;
        let holds = |intervals: &Vec<usize>| {
            (0..intervals.len()).all(|axis| intervals[axis] >= fewest_intervals(self.survey, space, axis))
        };
        let is_free = named_space.is_none_or(|named| named == space)
            && named_mesh.or(intervals.as_ref().map(|_| Mesh::Uniform)).is_none_or(|named| named == mesh);
        let works = is_free
            && check_space(self.survey, space, mesh).is_ok()
            && time.is_none_or(|time| check_pair(self.survey, space, time).is_ok())
            && intervals.as_ref().is_none_or(holds);
        if works {
            (self.space, self.mesh) = (space, mesh);
        }
        works
    }

    pub fn convects(&self) -> bool {
        self.survey.instance.description.conservative.faces.iter().any(|face| !matches!(face, Face::Diffusive { .. }))
    }

    /// Whether a front that diffusion alone holds open needs more intervals than a smooth scheme can have. `peclet` is
    /// the cell Péclet number with `intervals`.
    pub fn is_beyond_smooth_schemes(&self, peclet: f64, intervals: usize) -> bool {
        let affordable = match &self.request.intervals {
            Some(fixed) => fixed[0] as f64,
            None => AFFORDABLE[self.survey.dimensions() - 1],
        };
        let frozen = &self.survey.frozen;
        let disperses = (0..frozen.entries.len()).any(|entry| {
            let order = frozen.order(entry)[0].max(frozen.order(entry)[1]);
            frozen.is_present(entry) && order > if entry < frozen.rate_entries { 2 } else { 0 }
        });
        self.convects() && !disperses && peclet * intervals as f64 > 2.0 * affordable
    }

    /// Whether errors pile up from step to step, with no diffusion to wear them down.
    pub fn accumulates(&self) -> bool {
        let frozen = &self.survey.frozen;
        let damps = |field: usize| {
            [2, 4]
                .into_iter()
                .any(|order| frozen.own_entry(field, 1, order).is_some_and(|entry| frozen.is_present(entry)))
        };
        !(0..frozen.fields).any(damps)
    }

    /// Whether the solution has kinks or worse, whatever the scheme: from its data, or from the equation.
    pub fn is_rough(&self) -> bool {
        let rate = &self.survey.instance.description.pointwise.values;
        let branches =
            rate.ops.iter().any(|op| matches!(op, Op::Select { .. } | Op::Call(Function::Abs | Function::Sign, _)));
        let in_place =
            |part: &burgers_ir::Tape| self.survey.breaks_in(part, self.survey.domain.time[1], 0.0) != Breaks::None;
        self.survey.has_rough_start() || (branches && (has_kinks(self.survey) || in_place(rate))) || self.degenerates()
    }

    /// Whether diffusion depends on the fields and vanishes somewhere, which lets fronts with edges form.
    fn degenerates(&self) -> bool {
        let (frozen, partials) = (&self.survey.frozen, &self.survey.instance.description.pointwise.partials);
        let on = partials.dependences();
        let own = (0..frozen.fields).flat_map(|field| (0..2).filter_map(move |d| frozen.own_entry(field, d, 2)));
        let vanishes =
            |entry: usize| frozen.samples().any(|at| frozen.coefficient(entry, at).abs() <= 1e-6 * frozen.peaks[entry]);
        own.filter(|&entry| on[partials.outputs[entry]].jet).any(vanishes)
    }

    /// The worst of [`Frozen::wall_peclet`](crate::frozen::Frozen::wall_peclet) on a uniform grid.
    pub fn wall_peclet(&self, intervals: f64) -> f64 {
        let (survey, dimensions) = (self.survey, self.survey.dimensions());
        let walls =
            (0..dimensions).filter(|&axis| !survey.domain.periodic[axis]).flat_map(|axis| [(axis, 0), (axis, 1)]);
        let at = |(axis, side)| {
            survey.frozen.wall_peclet(direction(axis, dimensions), side, survey.domain.length(axis) / intervals)
        };
        walls.map(at).fold(0.0, f64::max)
    }

    fn choose_scheme(&mut self) {
        let (survey, frozen, mesh) = (self.survey, &self.survey.frozen, self.mesh);
        let description = &*survey.instance.description;
        let is_rough = self.is_rough();
        // Convection that starts from rest has no Péclet number yet; with no diffusion at all, it will be infinite.
        let diffuses = (0..frozen.rate_entries)
            .any(|entry| frozen.is_present(entry) && frozen.order(entry).iter().any(|&k| k > 1));
        let peclet = if diffuses { frozen.largest_peclet() } else { f64::INFINITY };
        let shocks = survey.has_rough_start() && self.is_beyond_smooth_schemes(peclet, survey.axes[0].intervals());
        let typical =
            self.request.intervals.as_ref().map_or([300.0, 80.0][survey.dimensions() - 1], |fixed| fixed[0] as f64);
        let is_periodic = !survey.domain.periodic.contains(&false);
        let mut wishes = Vec::new();
        if self.request.time == Some(Time::Etdrk4) || (is_periodic && !is_rough && self.suits_fourier()) {
            wishes.push((Space::Fourier, mesh));
        }
        if self.degenerates() {
            wishes.push((Space::Upwind, mesh));
        } else if shocks || survey.reflects() {
            wishes.extend([(Space::Weno5, mesh), (Space::Upwind, mesh)]);
        } else if matches!(mesh, Mesh::Shishkin | Mesh::Equidistributed) {
            wishes.push((Space::Upwind, mesh));
        }
        let layers = |(axis, interfaces): (usize, &Vec<f64>)| {
            let ends = layer_ends(survey.domain.bounds[axis], interfaces);
            ends.windows(2).all(|pair| pair[1] - pair[0] >= THIN * survey.domain.length(axis))
        };
        let has_faces = !description.expanded.faces.is_empty();
        if !is_periodic && survey.interfaces().iter().any(|interfaces| !interfaces.is_empty()) {
            let is_even = survey.interfaces().iter().enumerate().all(layers);
            wishes.push((if is_even && !has_faces { Space::Fd4 } else { Space::Fd2 }, Mesh::Fitted));
        }
        if has_faces {
            wishes.push((Space::Fd2, mesh));
        }
        if !is_rough && self.wall_peclet(typical) <= 3.0 {
            wishes.extend([(Space::Fd8, mesh), (Space::Fd6, mesh)]);
        } else if !is_rough && self.needs_clustering() {
            wishes.push((Space::Fd8, Mesh::Clustered));
        }
        wishes.extend([(Space::Fd4, mesh), (Space::Fd2, mesh)]);
        wishes.into_iter().any(|(space, mesh)| self.adopt(space, mesh));
    }

    /// Whether spectral steps are affordable: the highest derivative is first order, or has a constant coefficient.
    fn suits_fourier(&self) -> bool {
        let split = self.survey.instance.description.split.as_ref();
        let frozen = &self.survey.frozen;
        let reacts_stiffly = || {
            self.limiter(Space::Fd2, &self.survey.domain.uniform(&[4, 4])).spectral_radius() * self.survey.duration()
                > 1e5
        };
        let is_second_order_in_time = frozen.fields > self.survey.instance.own_fields();
        let highest = if is_second_order_in_time { 2 } else { self.linear_order().saturating_sub(1).max(1) };
        split.is_some_and(|split| self.nonlinear_order(split) <= highest) && !reacts_stiffly()
    }

    fn linear_order(&self) -> usize {
        let entries = self.survey.instance.description.split.iter().flat_map(|split| &split.linear.entries);
        entries.map(|entry| entry.jet.order[0] + entry.jet.order[1]).max().unwrap_or(0)
    }

    fn nonlinear_order(&self, split: &burgers_ir::Split) -> usize {
        let of_piece = |(&node, (_, order)): (&usize, &(usize, [usize; 2]))| {
            let inner = split.pieces.extract(&[node]).jets().map(|jet| jet.order[0] + jet.order[1]).max();
            inner.map_or(0, |inner| inner + order[0] + order[1])
        };
        split.pieces.outputs.iter().zip(&split.targets).map(of_piece).max().unwrap_or(0)
    }

    /// Beams lose too many digits to rounding on the grids that fd4 needs, and fd4's slow growth at an open wall tells
    /// once waves have crossed the domain many times. Clustered nodes cure both, but not dispersion.
    fn needs_clustering(&self) -> bool {
        let (frozen, survey) = (&self.survey.frozen, self.survey);
        let present = (0..frozen.rate_entries).filter(|&entry| frozen.is_present(entry));
        let highest = present.clone().map(|entry| frozen.order(entry)[1]).max().unwrap_or(0);
        let speed =
            present.filter(|&entry| frozen.order(entry)[1] == 1).map(|entry| frozen.peaks[entry]).fold(0.0, f64::max);
        let crosses_often =
            !survey.plan.openings.is_empty() && speed * survey.duration() > 6.0 * survey.domain.longest();
        survey.dimensions() == 1 && (highest == 4 || (highest <= 2 && crosses_often))
    }

    /// About `size` intervals in each direction, shared out by the lengths of the axes.
    pub fn intervals(&self, size: f64) -> Vec<usize> {
        let (domain, dimensions) = (&self.survey.domain, self.survey.dimensions());
        let of_axis = |axis: usize| {
            let stretch = if dimensions == 2 {
                (domain.length(axis) / domain.length(1 - axis)).powf(0.35).clamp(0.5, 2.0)
            } else {
                1.0
            };
            let wanted = ((size * stretch).round() as usize).max(fewest_intervals(self.survey, self.space, axis));
            match (self.space, self.mesh) {
                (Space::Fourier, _) => fast_length(wanted),
                (_, Mesh::Shishkin) => wanted.next_multiple_of(4),
                // Symmetric problems converge differently with a node in the middle and without.
                _ => wanted.next_multiple_of(2),
            }
        };
        (0..dimensions).map(of_axis).collect()
    }

    /// Frozen at the initial data on these nodes, or at the survey's where the data cannot be had there.
    fn limiter(&self, space: Space, axes: &[Nodes]) -> Limiter {
        let (survey, mut axes) = (self.survey, axes);
        let values = survey.instance.initial_values(&survey.domain, axes).unwrap_or_else(|_| {
            axes = &survey.axes;
            survey.values.clone()
        });
        let mut limiter = Limiter::new(survey.instance, space, axes, survey.duration());
        limiter.freeze(survey.domain.time[0], values.view());
        limiter
    }

    /// A method on this grid, and the number of steps past which an explicit one should give way to Rosenbrock's.
    pub fn method(&self, intervals: &[usize], tolerance: f64) -> Result<(Method, f64), Refusal> {
        let request = self.request;
        let stepping = request
            .dt
            .map_or(Stepping::Adaptive { tolerance: request.tolerance.unwrap_or(tolerance) }, Stepping::Fixed);
        let mut method = Method {
            space: self.space,
            time: request.time.unwrap_or(Time::Dopri5),
            mesh: self.mesh,
            intervals: intervals.to_vec(),
            stepping,
            order: request.order.or((request.time == Some(Time::Adomian) && request.dt.is_some()).then_some(4)),
            expand_fluxes: request.space.is_none(),
        };
        if request.time.is_some() {
            return Ok((method, f64::INFINITY));
        }
        if self.space == Space::Fourier && self.survey.dimensions() > 0 {
            let is_linear = self
                .survey
                .instance
                .description
                .split
                .as_ref()
                .is_some_and(|split| split.pieces.jets().next().is_none());
            method.time = if self.linear_order() > 1 || is_linear { Time::Etdrk4 } else { Time::Dopri5 };
            return Ok((method, f64::INFINITY));
        }
        // A tight tolerance means a smooth solution, which needs order more than strong stability.
        let is_loose = request.dt.is_some() || request.tolerance.unwrap_or(tolerance) > 2e-6;
        method.time = if self.space.is_limited() && is_loose { Time::Ssprk43 } else { Time::Dopri5 };
        crate::run::pairing::check(self.survey, &method)?;
        let axes = self.survey.nodes(self.mesh, intervals)?;
        let limiter = self.limiter(self.space, &axes);
        let stable_steps = |time| self.span() / limiter.stable_step(&Region::of(time, 0));
        let mut most_steps = self.span() / request.dt.unwrap_or(1.0);
        if let Stepping::Adaptive { tolerance } = stepping {
            let accurate = self.steps_for_accuracy(&limiter, &axes, tolerance);
            most_steps = self.implicit_cost() * accurate;
            if self.fuses_stages() && stable_steps(Time::Dopri5) > 0.6 * accurate {
                (method.time, most_steps) = (Time::Lsrk4, 2.0 * most_steps);
            }
        }
        if self.is_stiff || stable_steps(method.time) > most_steps {
            method.time = Time::Rosenbrock;
        }
        let may_switch = method.time != Time::Rosenbrock && request.dt.is_none();
        Ok((method, if may_switch { 5.0 * most_steps.max(400.0) } else { f64::INFINITY }))
    }

    /// Whether lsrk4 runs in one sweep per stage, with no pulse that its spot checks could miss.
    fn fuses_stages(&self) -> bool {
        let (survey, [start, end]) = (self.survey, self.survey.domain.time);
        let description = &*survey.instance.description;
        let is_plain = |imposed: &Imposed| imposed.depth == 0 && imposed.condition.fixed.is_some();
        survey.dimensions() > 0
            && self.mesh == Mesh::Uniform
            && !(self.space.is_limited() || self.space.is_spline())
            && description.mass.is_none()
            && description.expanded.faces.is_empty()
            && survey.plan.imposed.iter().all(is_plain)
            && !survey.events(true).centres.iter().any(|&centre| centre > start + 1e-6 * (end - start))
    }

    pub fn span(&self) -> f64 {
        self.request.times[self.request.times.len() - 1] - self.survey.domain.time[0]
    }

    /// A Rosenbrock step in explicit ones, as measured.
    fn implicit_cost(&self) -> f64 {
        let coupling = (self.survey.frozen.fields as f64).sqrt();
        match self.survey.dimensions() {
            0 => 3.0,
            1 if self.survey.instance.description.mass.is_some() => 3.0,
            1 => coupling * if self.survey.domain.periodic[0] { 20.0 } else { 12.0 },
            _ => coupling * 200.0,
        }
    }

    /// How many steps the tolerance would take if stability did not matter: from the last run, or else from how far
    /// waves travel.
    fn steps_for_accuracy(&self, limiter: &Limiter, axes: &[Nodes], tolerance: f64) -> f64 {
        let frozen = &limiter.frozen;
        let cells_crossed = |entry: usize| {
            let axis = (0..axes.len()).find(|&axis| frozen.entries[entry].jet.order == [1 - axis, axis])?;
            // Diffusion brings a long run to rest, most often.
            let most = if self.accumulates() { f64::INFINITY } else { 4.0 * axes[axis].intervals() as f64 };
            Some((frozen.peaks[entry] * self.span() / axes[axis].mean_spacing()).min(most))
        };
        let crossed = (0..frozen.rate_entries).filter_map(cells_crossed).fold(0.0, f64::max);
        let guess = (1e-5 / tolerance).powf(0.2) * (15.0 + self.request.times.len() as f64) + 0.2 * crossed;
        self.accurate_steps.map_or(guess, |(steps, then)| steps * (then / tolerance).powf(0.2))
    }

    /// Runs on one grid. An explicit run that turns stiff is made again with Rosenbrock steps.
    pub fn run(
        &mut self,
        intervals: &[usize],
        tolerance: f64,
        floors: &[f64],
        (most_work, longest_step): (f64, f64),
        stats: &mut Stats,
    ) -> Result<Outcome, Refusal> {
        loop {
            let (method, most_stiff_steps) = self.method(intervals, tolerance)?;
            let task = Task {
                times: &self.request.times,
                floors,
                monitor: self.request.monitor.as_deref(),
                most_work,
                most_stiff_steps,
                longest_step,
            };
            let outcome = run(self.survey, &method, task)?;
            stats.add(outcome.stats);
            if method.time == Time::Rosenbrock && outcome.failure.is_none() {
                self.accurate_steps = Some(((outcome.stats.steps + outcome.stats.rejected) as f64, tolerance));
            }
            if !outcome.turned_stiff {
                return Ok(outcome);
            }
            self.is_stiff = true;
        }
    }

    /// A tolerance that leaves the error of a lone run to its grid.
    pub fn lone_tolerance(&self) -> f64 {
        let is_low_order = self.request.time.and_then(Time::order).is_some_and(|order| order < 4);
        let usual: f64 = if self.space.is_limited() {
            1e-5
        } else if is_low_order {
            1e-8
        } else {
            1e-9
        };
        let largest = self.survey.magnitudes.iter().copied().fold(1.0, f64::max);
        self.request.accuracy.map_or(usual, |accuracy| usual.min(1e-3 * accuracy / largest).max(1e-14))
    }

    /// The one run of a fixed grid. A smooth scheme that was only a choice gives way if a shock forms.
    pub fn run_alone(mut self, stats: &mut Stats) -> Result<Outcome, Refusal> {
        let intervals = self.request.intervals.clone().unwrap_or_default();
        let floors = match self.request.tolerance {
            Some(_) => vec![1.0; self.survey.magnitudes.len()],
            None => self.survey.floors(&self.survey.magnitudes),
        };
        let outcome = self.run(&intervals, self.lone_tolerance(), &floors, (f64::INFINITY, f64::INFINITY), stats)?;
        let oscillates = outcome.warnings.iter().any(|warning| warning.code == "under-resolved")
            || (outcome.peclet > 2.0
                && outcome.failure.as_ref().is_some_and(|failure| failure.cause == crate::Cause::Unstable));
        if oscillates && !self.space.is_limited() && self.convects() && self.adopt(Space::Weno5, self.mesh) {
            return self.run(&intervals, self.lone_tolerance(), &floors, (f64::INFINITY, f64::INFINITY), stats);
        }
        Ok(outcome)
    }
}
