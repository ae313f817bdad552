//! The options of a run, and the call that makes one.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use burgers_core::{Lanes, Monitor, Request};

use crate::{Equation, Error, Intervals, Mesh, Method, Problem, Solution, Space, Time};

/// More would only be slower, and would use up the address space.
const MAX_THREADS: usize = 1024;

/// Below the size from which the core shares the rows of a grid among threads.
const SMALL_GRID: f64 = 128.0 * 128.0;

/// How to solve. Whatever is not set is chosen by the solver.
///
/// With no options it refines until the error is below 1e-5 of each field's largest magnitude. Giving
/// [`intervals`](Self::intervals) means one run on that grid. The values are checked when they are used.
///
/// ```
/// use burgers::{Problem, Solver, Space, Time};
///
/// let heat = Problem::parse("u_t = u_xx; x in [0, pi]; t in [0, 1]; u(x, 0) = sin(x); u(0, t) = 0; u(pi, t) = 0")?;
/// let solver = Solver::new().space(Space::Fd4).time(Time::Adomian).intervals(64).tolerance(1e-10);
/// let value = solver.solve(&heat)?.probe("u", &[1.0], 1.0)?;
/// assert!((value - 1f64.sin() / 1f64.exp()).abs() < 1e-7);
/// # Ok::<(), burgers::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Solver {
    pub(crate) request: Request,
    pub(crate) threads: Option<usize>,
    pub(crate) lanes: bool,
}

impl Solver {
    /// A solver that chooses everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// The space scheme.
    pub fn space(mut self, space: Space) -> Self {
        self.request.space = space.named();
        self
    }

    /// The time stepper.
    pub fn time(mut self, time: Time) -> Self {
        self.request.time = time.named();
        self
    }

    /// Where the nodes stand.
    pub fn mesh(mut self, mesh: Mesh) -> Self {
        self.request.mesh = mesh.named();
        self
    }

    /// The number of intervals (not points): `512` for every direction, or `[40, 80]`.
    pub fn intervals(mut self, intervals: impl Into<Intervals>) -> Self {
        self.request.intervals = Some(intervals.into().0);
        self
    }

    /// A fixed step. It excludes a [`tolerance`](Self::tolerance).
    pub fn dt(mut self, dt: f64) -> Self {
        self.request.dt = Some(dt);
        self
    }

    /// Adaptive steps, each with a local error below `tolerance * (1 + |u|)`.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.request.tolerance = Some(tolerance);
        self
    }

    /// Adomian steps sum the components `u_0` to `u_order`.
    pub fn order(mut self, order: usize) -> Self {
        self.request.order = Some(order);
        self
    }

    /// Whether finite differences take a flux such as `(u^2/2)_x` by the chain rule. They always do when the scheme is
    /// left on `Auto`, so that the way a term is typed does not matter.
    pub fn expand_fluxes(mut self, expand: bool) -> Self {
        self.request.expand_fluxes = expand;
        self
    }

    /// Whether a fixed grid takes data that are finer than it by projection, which keeps their mass and their long waves,
    /// rather than by sampling. The grids that the solver chooses always do, where that is sound.
    pub fn project(mut self, project: bool) -> Self {
        self.request.project = project;
        self
    }

    /// A bound on the steps of a [`tolerance`](Self::tolerance).
    pub fn max_dt(mut self, max_dt: f64) -> Self {
        self.request.max_dt = Some(max_dt);
        self
    }

    /// The size of each field, or one for all. A size below 0.01 replaces the 1 in the [`tolerance`](Self::tolerance), and
    /// rises as the field grows.
    pub fn scales(mut self, scales: impl IntoIterator<Item = f64>) -> Self {
        self.request.scales = Some(scales.into_iter().collect());
        self
    }

    /// Whether to drop the time derivatives, and search for a steady state from the initial data. The result has the one
    /// time 0. A text with no `t` needs no such option.
    pub fn steady(mut self, steady: bool) -> Self {
        self.request.steady = steady;
        self
    }

    /// Names every part of a method. With the same problem and output times, that repeats the run which reported it.
    pub fn method(mut self, method: &Method) -> Self {
        let has_grid = !method.intervals.is_empty();
        self.request = Request {
            space: method.space.named().filter(|_| has_grid),
            time: method.time.named(),
            mesh: method.mesh.named().filter(|_| has_grid),
            intervals: has_grid.then(|| method.intervals.clone()),
            dt: method.dt,
            tolerance: method.tolerance,
            order: method.order,
            expand_fluxes: method.expand_fluxes,
            project: method.project,
            steady: method.steady,
            max_dt: method.max_dt,
            scales: (!method.scales.is_empty()).then(|| method.scales.clone()),
            ..self.request
        };
        self
    }

    /// Chooses whatever is not set so that the absolute error, in space and time together, is below this.
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.request.accuracy = Some(accuracy);
        self
    }

    /// Whether a run on a fixed grid also gets an error estimate, at the cost of further runs.
    pub fn estimate(mut self, estimate: bool) -> Self {
        self.request.estimate = estimate;
        self
    }

    /// The work that the search for an accuracy may spend, in nominal seconds. It is counted, not timed, so that
    /// results repeat.
    pub fn budget(mut self, seconds: f64) -> Self {
        self.request.budget = Some(seconds);
        self
    }

    /// The times at which the solution is stored, in any order. The default is the end of the range.
    pub fn times(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.request.times = times.into_iter().collect();
        self
    }

    /// The threads for sweeps, ensembles and large grids. The default is one per core. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Whether the members of a sweep or an ensemble step together, one in each SIMD lane, and share their set-up. That
    /// is faster for small problems on a periodic line.
    ///
    /// It needs [`intervals`](Self::intervals) and [`dt`](Self::dt), and steps by [`Space::Fourier`] and
    /// [`Time::Etdrk4`]. A member then equals [`solve`](Self::solve) to rounding, not bit for bit.
    pub fn lanes(mut self, lanes: bool) -> Self {
        self.lanes = lanes;
        self
    }

    /// Calls `proceed` about once per millisecond of work, with the share of the current run that is done; for a
    /// sweep or an ensemble, with the share of its runs. When it returns `false` the run fails, and keeps what it had
    /// reached.
    pub fn monitor(mut self, proceed: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        self.request.monitor = Some(Arc::new(Callback(proceed)));
        self
    }

    /// Solves the equation.
    ///
    /// # Errors
    /// The problem or the options are refused, or the run fails, and then [`Error::partial`] has what it reached.
    pub fn solve(&self, equation: &impl Equation) -> Result<Solution, Error> {
        let problem = equation.bind();
        self.on_threads_for(&problem, || self.run(&problem))?.complete()
    }

    /// A solution, complete or not; only a refusal is an error.
    pub(crate) fn run(&self, problem: &Problem) -> Result<Solution, Error> {
        let start = Instant::now();
        let instance = problem.instance()?;
        let run =
            burgers_core::solve(&instance, &*self.final_request()?).map_err(|refusal| problem.refusal(refusal))?;
        Ok(Solution::new(problem, &instance, run, start.elapsed().as_secs_f64()))
    }

    /// With the method that lanes imply.
    pub(crate) fn final_request(&self) -> Result<Cow<'_, Request>, Error> {
        match self.lanes {
            true => Lanes::request(&self.request).map(Cow::Owned).map_err(|refusal| Error::from_refusal(refusal, "")),
            false => Ok(Cow::Borrowed(&self.request)),
        }
    }

    /// One run of exactly this method, with the same output times and monitor.
    pub(crate) fn pinned(&self, method: &Method) -> Self {
        let mut solver = self.clone().method(method).estimate(false);
        solver.request.accuracy = None;
        solver
    }

    /// The cells of the grid that was asked for, on so many axes.
    pub(crate) fn cells(&self, axes: usize) -> Option<f64> {
        Some(self.request.intervals.as_ref()?.iter().cycle().take(axes).map(|&n| n as f64).product())
    }

    /// Whether a run is too small to gain from threads, which are slow to start. A line never gains.
    pub(crate) fn needs_no_threads(&self, problem: &Problem) -> Result<bool, Error> {
        let (axes, request) = (problem.description()?.axes.len(), &self.request);

        let is_small = self.cells(axes).is_some_and(|cells| cells <= SMALL_GRID);
        Ok(axes < 2 || (is_small && request.accuracy.is_none() && !request.estimate && self.threads.is_none()))
    }

    pub(crate) fn on_threads_for<T: Send>(
        &self,
        problem: &Problem,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        self.check_threads()?;
        if self.needs_no_threads(problem)? { work() } else { self.on_threads(work) }
    }

    /// In the caller's pool if there is one and no number was asked for, and else in a new one. Rayon's global pool is
    /// never started, since a forked process would wait for its threads.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        self.check_threads()?;
        if self.threads.is_none() && rayon::current_thread_index().is_some() {
            return work();
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        let pool =
            pool.map_err(|error| Error::refused(format!("cannot start the threads: {error}"), "ask for fewer"))?;
        // Each thread takes address space as it starts, which must be over before a run counts what is left.
        pool.broadcast(|_| grow_heap());
        pool.install(work)
    }

    fn check_threads(&self) -> Result<(), Error> {
        match self.threads {
            Some(threads) if !(1..=MAX_THREADS).contains(&threads) => {
                Err(Error::refused(format!("cannot run on {threads} threads"), format!("ask for 1 to {MAX_THREADS}")))
            }
            _ => Ok(()),
        }
    }
}

/// glibc grows a new thread's heap by one system call for each page, which on a small problem is a twentieth of the
/// time. Large blocks that are never touched grow it in a few.
fn grow_heap() {
    const BELOW_MMAP_THRESHOLD: usize = 120 << 10;
    std::hint::black_box([(); 8].map(|()| Vec::<u8>::with_capacity(BELOW_MMAP_THRESHOLD)));
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let request = &self.request;
        f.debug_struct("Solver")
            .field("space", &request.space)
            .field("time", &request.time)
            .field("mesh", &request.mesh)
            .field("intervals", &request.intervals)
            .field("dt", &request.dt)
            .field("tolerance", &request.tolerance)
            .field("order", &request.order)
            .field("expand_fluxes", &request.expand_fluxes)
            .field("project", &request.project)
            .field("max_dt", &request.max_dt)
            .field("scales", &request.scales)
            .field("accuracy", &request.accuracy)
            .finish_non_exhaustive()
    }
}

struct Callback<F>(F);

impl<F: Fn(f64) -> bool + Send + Sync> Monitor for Callback<F> {
    fn proceed(&self, fraction: f64) -> bool {
        (self.0)(fraction)
    }
}
