//! The runs behind a refinement table.

use burgers_core::WarningCode;

use super::measure::{self, distance, exact_error, rounding_floor};
use super::{Convergence, Refine};
use crate::method::grid_label;
use crate::{Error, Method, Problem, Solution, Solver, Space, Time, Warning, number};

/// One source of error is negligible beside another below this share, which moves an order by at most 0.03.
const NEGLIGIBLE: f64 = 0.02;

/// The most times that a step is cut, to make it stable or to make its error negligible.
const MAX_CUTS: usize = 12;

/// In nominal seconds, for the runs that only check or cut the step.
const DEFAULT_BUDGET: f64 = 20.0;

pub(super) struct Study<'a> {
    /// With the first level's intervals.
    solver: Solver,
    problem: &'a Problem,
    refine: Refine,
    levels: usize,
    has_exact: bool,
    budget: f64,
    interrupted: bool,
    warnings: Vec<Warning>,
}

impl<'a> Study<'a> {
    pub(super) fn new(solver: &Solver, problem: &'a Problem, refine: Refine, levels: usize) -> Result<Self, Error> {
        let description = problem.description()?;
        if solver.request.space == Some(burgers_core::Space::Elements) && !description.axes.is_empty() {
            let message = "elements refine themselves to their tolerance, so they have no order to observe";
            return Err(Error::refused(message, "name another scheme, or solve with several values of `--tol`"));
        }
        if description.reports.can_stop() {
            let message = "`converge` compares runs at the same times, which `stop when` does not let it";
            return Err(Error::refused(message, "make the stop an `event`, and end the range of t before it"));
        }
        if (solver.request.steady || description.is_steady) && refine != Refine::Space {
            return Err(Error::refused("a steady state takes no steps in time to refine", "use `--refine space`"));
        }
        let mut solver = solver.clone();
        if !description.axes.is_empty() && solver.request.intervals.is_none() {
            solver.request.intervals = Some(first_grid(&solver, problem, refine)?);
        }
        let has_exact = description.fields.iter().any(|field| field.exact.is_some());
        let budget = solver.request.budget.take().unwrap_or(DEFAULT_BUDGET);
        Ok(Self { solver, problem, refine, levels, has_exact, budget, interrupted: false, warnings: Vec::new() })
    }

    pub(super) fn run(mut self) -> Result<Convergence, Error> {
        self.check_finest_grid()?;
        let first = self.first_method()?;
        let mut runs = match self.refine {
            Refine::Space => self.refine_space(&first)?,
            Refine::Time | Refine::Both => self.refine_steps(first)?,
        };
        let reference = self.take_reference(&mut runs);
        let failure =
            runs.iter().chain(&reference).find_map(|run| Some(format!("with {}: {}", run.method(), run.failure()?)));
        self.note_cut_steps(&runs);
        let finest = runs.iter().rev().find(|run| run.failure().is_none());
        let mut warnings = finest.map_or(self.problem.warnings(), Solution::warnings).to_vec();
        // The coarsest run is the first to meet output times that are closer than its step.
        if !warnings.iter().any(|warning| warning.is(WarningCode::StepShortened)) {
            warnings.extend(runs[0].warnings().iter().find(|warning| warning.is(WarningCode::StepShortened)).cloned());
        }
        let rows = measure::rows(runs, reference.as_ref());
        if rows.iter().any(|row| row.error.is_some_and(|error| error < 10.0 * rounding_floor(&row.solution))) {
            let message = "the finest errors are down to rounding, so their orders mean nothing: start coarser";
            warnings.push(Warning::new("rounding-floor", message));
        } else if rows.last().and_then(|row| row.order).is_some_and(|order| order < 0.3) {
            let message = "the error hardly falls: either the solution is not yet resolved, or it has a shock, where no \
                           grid is accurate in the max norm; `solve` measures a shock in the mean";
            warnings.push(Warning::new("not-converging", message));
        }
        warnings.extend(self.warnings);
        let reference = reference.map(|run| run.method().clone());
        Ok(Convergence { refine: self.refine, rows, reference, warnings, failure })
    }

    /// One more than the levels, unless `exact` is sure to serve as the reference.
    fn run_count(&self) -> usize {
        self.levels + usize::from(!self.has_exact || self.refine == Refine::Time)
    }

    fn check_finest_grid(&self) -> Result<(), Error> {
        let description = self.problem.description()?;
        let growth = if self.refine == Refine::Time { 1.0 } else { 2f64.powi(self.run_count() as i32 - 1) };
        let intervals = self.solver.request.intervals.iter().flatten().cycle().take(description.axes.len());
        let unknowns = intervals.map(|&n| n as f64 * growth + 1.0).product::<f64>() * description.fields.len() as f64;
        if unknowns > burgers_core::MAX_UNKNOWNS as f64 {
            let message = format!(
                "the finest run would have {unknowns:.1e} unknowns, past the limit of {}",
                burgers_core::MAX_UNKNOWNS
            );
            return Err(Error::refused(message, "ask for fewer levels, or start from fewer intervals"));
        }
        Ok(())
    }

    /// What the solver chooses for the first level is kept for all, so that the table is about one method.
    fn first_method(&mut self) -> Result<Method, Error> {
        let mut solver = self.solver.clone();
        if self.refine != Refine::Space && solver.request.dt.is_none() {
            let instance = self.problem.instance()?;
            let range = instance.description.time.ends.constants(&instance.parameters);
            let end = solver.request.times.iter().copied().reduce(f64::max).unwrap_or(range[1]);
            solver = solver.dt((end - range[0]) / 10.0);
        }
        let mut method = self.attempt(&solver)?.method().clone();
        // Where only space is on trial, the stepper may change as finer grids grow stiff.
        if self.refine == Refine::Space && self.solver.request.time.is_none() && method.tolerance.is_some() {
            (method.time, method.order) = (Time::Auto, self.solver.request.order);
        }
        Ok(method)
    }

    fn attempt(&mut self, solver: &Solver) -> Result<Solution, Error> {
        let run = solver.run(self.problem)?;
        self.interrupted |= run.interrupted;
        Ok(run)
    }

    fn solve(&mut self, method: &Method) -> Result<Solution, Error> {
        self.attempt(&self.solver.pinned(method))
    }

    /// Halves a fixed step until it is stable. If none is, the step is not at fault, and the first run is returned.
    fn stabilized(&mut self, method: &mut Method) -> Result<Solution, Error> {
        let first = self.solve(method)?;
        if is_stable(&first) || method.dt.is_none() {
            return Ok(first);
        }
        let mut trial = method.clone();
        for _ in 0..MAX_CUTS {
            if self.interrupted || self.budget < 0.0 {
                break;
            }
            trial = tighter(&trial);
            let Ok(run) = self.solve(&trial) else { break };
            if is_stable(&run) {
                *method = trial;
                return Ok(run);
            }
            self.budget -= run.work;
        }
        Ok(first)
    }

    fn refine_space(&mut self, first: &Method) -> Result<Vec<Solution>, Error> {
        let (mut methods, mut runs) = (Vec::new(), Vec::new());
        let mut method = first.clone();
        while runs.len() < self.run_count() && (runs.is_empty() || !self.interrupted) {
            runs.push(self.stabilized(&mut method)?);
            methods.push(method.clone());
            method = finer(&method);
        }
        // Cutting one level's step can lower the error that another is judged by, so go on until nothing changes.
        let mut drifts = vec![f64::INFINITY; runs.len()];
        while let Some(level) = (0..runs.len()).find(|&level| self.time_error_shows(&runs, level, drifts[level])) {
            if self.interrupted || self.budget < 0.0 {
                let grid = grid_label(&methods[level].intervals);
                let message = format!(
                    "the error in time may show from {grid} intervals on: give a smaller step or a larger budget"
                );
                self.warnings.push(Warning::new("time-error-shows", message));
                break;
            }
            drifts[level] = self.settle(&mut methods[level], &mut runs, level);
        }
        Ok(runs)
    }

    fn time_error_shows(&self, runs: &[Solution], level: usize, drift: f64) -> bool {
        let run = &runs[level];
        let error = match (self.has_exact, runs.get(level + 1)) {
            (true, _) => exact_error(run),
            (false, Some(next)) => distance(run, next),
            (false, None) => level.checked_sub(1).and_then(|before| distance(&runs[before], run)),
        };
        error.is_some_and(|error| drift > (NEGLIGIBLE * error).max(rounding_floor(run)))
    }

    /// Cuts a level's step until doing so hardly moves its solution. Returns the last such move, or zero when no
    /// further cut can help.
    fn settle(&mut self, method: &mut Method, runs: &mut [Solution], level: usize) -> f64 {
        for _ in 0..MAX_CUTS {
            let trial = tighter(method);
            let Ok(run) = self.solve(&trial) else { break };
            self.budget -= run.work;
            let Some(drift) = distance(&runs[level], &run) else { break };
            // For a first-order stepper, halving the step removes only half of its error.
            if !self.time_error_shows(runs, level, 2.0 * drift) {
                return 2.0 * drift;
            }
            (*method, runs[level]) = (trial, run);
            if self.budget < 0.0 {
                return drift;
            }
        }
        0.0
    }

    fn refine_steps(&mut self, mut first: Method) -> Result<Vec<Solution>, Error> {
        let mut runs = vec![self.stabilized(&mut first)?];
        let mut ratio = 2.0;
        let mut method = first.clone();
        while runs.len() < self.run_count() && !self.interrupted {
            method.dt = method.dt.map(|dt| dt / ratio);
            if self.refine == Refine::Both {
                method = finer(&method);
            }
            let run = self.solve(&method)?;
            // The ratio must be the same at every level for an order to mean anything, so start again.
            if self.refine == Refine::Both
                && !is_stable(&run)
                && is_stable(&runs[0])
                && ratio < 16.0
                && !self.interrupted
            {
                (ratio, method) = (2.0 * ratio, first.clone());
                runs.truncate(1);
            } else {
                runs.push(run);
            }
        }
        Ok(runs)
    }

    /// Takes the extra run off the list, and returns it unless `exact` serves better.
    fn take_reference(&self, runs: &mut Vec<Solution>) -> Option<Solution> {
        if self.has_exact && self.refine != Refine::Time {
            return None;
        }
        let finest = if runs.len() > 1 { runs.pop()? } else { runs[0].clone() };
        let exact_serves = || {
            let last = &runs[runs.len() - 1];
            // If the grid adds nothing, the errors fall at the same rate as the differences between runs.
            let (error, between) = (exact_error(last)?, distance(last, &finest)?);
            let before = distance(runs.get(runs.len().checked_sub(2)?)?, last)?;
            Some((exact_error(&finest)? / error - between / before).abs() < NEGLIGIBLE)
        };
        (exact_serves() != Some(true)).then_some(finest)
    }

    fn note_cut_steps(&mut self, runs: &[Solution]) {
        let Some(dt) = self.solver.request.dt else { return };
        let runs = if self.refine == Refine::Space { runs } else { &runs[..1] };
        if runs.iter().any(|run| run.method().dt.is_some_and(|used| used < 0.75 * dt)) {
            let why = if self.refine == Refine::Space {
                "was unstable or its error hid that of the grid"
            } else {
                "was unstable"
            };
            let message = format!("dt = {} was cut where it {why}; each row has the step it used", number::short(dt));
            self.warnings.push(Warning::new("step-cut", message));
        }
    }
}

/// A round grid on which the solution is about to be resolved, judged by the one that the solver would choose.
fn first_grid(solver: &Solver, problem: &Problem, refine: Refine) -> Result<Vec<usize>, Error> {
    let mut pilot = Solver::new().times(solver.request.times.iter().copied()).budget(1.0);
    pilot.request.monitor = solver.request.monitor.clone();
    let method = pilot.run(problem)?.method().clone();
    // Differences take about twice the intervals of collocation.
    let chosen: Vec<usize> =
        method.intervals.iter().map(|n| if method.space == Space::Chebyshev { 2 * n } else { *n }).collect();
    if solver.request.space == Some(burgers_core::Space::Chebyshev) {
        // Its error reaches rounding within a few doublings.
        let (share, most) = if refine == Refine::Time { (2, 48) } else { (10, 16) };
        return Ok(chosen.into_iter().map(|n| (n / share).clamp(6, most)).collect());
    }
    let rounds: &[usize] = if chosen.len() == 1 { &[20, 40, 80, 160, 320] } else { &[10, 20, 40] };
    let share = if refine == Refine::Time { 1 } else { 3 * chosen.len() };
    let round = |n: usize| rounds.iter().copied().find(|&round| share * round >= n).unwrap_or(rounds[rounds.len() - 1]);
    Ok(chosen.into_iter().map(round).collect())
}

fn is_stable(run: &Solution) -> bool {
    run.failure().is_none() && run.warnings().iter().all(|warning| !warning.is(WarningCode::UnstableStep))
}

fn finer(method: &Method) -> Method {
    Method { intervals: method.intervals.iter().map(|n| 2 * n).collect(), ..method.clone() }
}

fn tighter(method: &Method) -> Method {
    let tolerance = method.tolerance.map(|tolerance| number::nearest(tolerance / 30.0, 2).max(1e-14));
    Method { dt: method.dt.map(|dt| dt / 2.0), tolerance, ..method.clone() }
}
