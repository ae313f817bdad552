//! The options of a run, and the calls that use them.

use burgers::Error;
use pyo3::prelude::*;

use crate::ensemble::{Block, Member};
use crate::errors::OrRaise;
use crate::fit::{Data, Fit};
use crate::initial::{self, Initial};
use crate::interrupt::Interrupt;
use crate::problem::Problem;
use crate::reports::Sweep;
use crate::solution::Solution;

#[pyclass(frozen, module = "burgers._native")]
pub struct Solver {
    options: burgers::Solver,
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (
        *, times=Vec::new(), space="auto", time="auto", mesh="auto", n=None, dt=None, tol=None, order=None,
        expand_fluxes=false, project=false, max_dt=None, scale=None, accuracy=None, estimate=false, budget=None,
        threads=None, lanes=false, steady=false,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        times: Vec<f64>,
        space: &str,
        time: &str,
        mesh: &str,
        n: Option<Vec<usize>>,
        dt: Option<f64>,
        tol: Option<f64>,
        order: Option<usize>,
        expand_fluxes: bool,
        project: bool,
        max_dt: Option<f64>,
        scale: Option<Vec<f64>>,
        accuracy: Option<f64>,
        estimate: bool,
        budget: Option<f64>,
        threads: Option<usize>,
        lanes: bool,
        steady: bool,
    ) -> PyResult<Self> {
        use burgers::Solver as Options;
        let mut solver = Options::new().times(times).estimate(estimate).expand_fluxes(expand_fluxes).project(project);
        solver = solver.space(space.parse().or_raise()?).time(time.parse().or_raise()?).mesh(mesh.parse().or_raise()?);
        solver = n.as_deref().into_iter().fold(solver, Options::intervals);
        solver = dt.into_iter().fold(solver, Options::dt);
        solver = tol.into_iter().fold(solver, Options::tolerance);
        solver = order.into_iter().fold(solver, Options::order);
        solver = max_dt.into_iter().fold(solver, Options::max_dt);
        solver = scale.into_iter().fold(solver, Options::scales);
        solver = accuracy.into_iter().fold(solver, Options::accuracy);
        solver = threads.into_iter().fold(solver, Options::threads);
        Ok(Self { options: budget.into_iter().fold(solver, Options::budget).lanes(lanes).steady(steady) })
    }

    /// A run that fails gives its partial solution, which holds the reason.
    fn solve(&self, py: Python<'_>, problem: &Problem, initial: Vec<(String, Initial)>) -> PyResult<Solution> {
        let interrupt = Interrupt::default();
        let problem = initial::bind(problem.0.clone(), &initial, 0, &interrupt).or_raise()?;
        let result = if burgers::__private::stays_on_this_thread(&self.options, &problem).or_raise()? {
            let solver = self.options.clone().monitor(interrupt.polling_monitor());
            interrupt.here(py, || solver.solve(&problem))?
        } else {
            let solver = self.options.clone().monitor(interrupt.monitor());
            interrupt.aside(py, move || solver.solve(&problem))?
        };
        let partial = |error: Error| match error.partial() {
            Some(_) => Ok(error.into_partial().expect("it has one")),
            None => Err(error),
        };
        result.or_else(partial).map(Solution).or_raise()
    }

    fn compare(
        &self,
        py: Python<'_>,
        problem: &Problem,
        initial: Vec<(String, Initial)>,
        vary: Vec<(String, Vec<String>)>,
    ) -> PyResult<Sweep> {
        let interrupt = Interrupt::default();
        let problem = initial::bind(problem.0.clone(), &initial, 0, &interrupt).or_raise()?;
        let solver = self.options.clone().monitor(interrupt.monitor());
        let compare = move || {
            let lists: Vec<Vec<&str>> =
                vary.iter().map(|(_, list)| list.iter().map(String::as_str).collect()).collect();
            let names = vary.iter().map(|(name, _)| name.as_str());
            solver.compare(&problem, &names.zip(lists.iter().map(Vec::as_slice)).collect::<Vec<_>>())
        };
        interrupt.aside(py, compare)?.map(Sweep).or_raise()
    }

    fn fit(
        &self,
        py: Python<'_>,
        problem: &Problem,
        initial: Vec<(String, Initial)>,
        data: Data,
        names: Vec<String>,
        bounds: Vec<(String, f64, f64)>,
    ) -> PyResult<Fit> {
        let (interrupt, options) = (Interrupt::default(), burgers::FitOptions::new(names));
        let problem = initial::bind(problem.0.clone(), &initial, 0, &interrupt).or_raise()?;
        let options = bounds.iter().fold(options, |options, (name, low, high)| options.bounds(name, *low, *high));
        let solver = self.options.clone().monitor(interrupt.monitor());
        interrupt.aside(py, move || solver.fit(&problem, &data.readings()?, &options))?.map(Fit).or_raise()
    }

    /// Solves `count` members, and samples each on `grid`. A `trial` gives up each run as soon as it is under way,
    /// which is enough to learn whether it is refused.
    #[pyo3(signature = (problem, count, *, parameters, initial, grid, trial))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn ensemble(
        &self,
        py: Python<'_>,
        problem: &Problem,
        count: usize,
        parameters: Vec<(String, Vec<f64>)>,
        initial: Vec<(String, Initial)>,
        grid: Vec<Vec<f64>>,
        trial: bool,
    ) -> PyResult<Vec<Member>> {
        let interrupt = Interrupt::default();
        let block =
            Block { problem: problem.0.clone(), count, parameters, initial, grid, interrupt: interrupt.clone() };
        let solver = self.options.clone();
        interrupt.aside(py, move || if trial { block.attempt(solver) } else { block.solve(solver) })?.or_raise()
    }
}
