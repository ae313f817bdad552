//! `burgers solve`.

use std::io::{self, IsTerminal};

use clap::{Args, ValueEnum};

use super::console::{Console, Report};
use super::input::Input;
use super::options::RunOptions;
use super::outputs::{Only, Outputs, result_extensions, save_result};
use super::progress::Progress;
use super::sketch::sketch;
use crate::{Error, Picture, Problem, Solution, Solver, TableFormat, number};

/// Enough for a smooth space-time map. Every fifth of the range is one of them, for the profiles.
const PICTURE_TIMES: usize = 201;

const EXAMPLES: &str = "\
Examples:
  burgers solve front.pde
  burgers solve front.pde --set nu=0.01 --accuracy 1e-8 --probe 0.5
  burgers solve front.pde --space fd4 --time adomian -n 200 --tol 1e-9
  burgers solve front.pde --times 0:0.1:1 -o front.npz --plot front.png";

/// Solve a problem, and say how wrong the answer can be
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Solve {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    outputs: Outputs,

    /// Print only this table; .md and .tex files of -o then hold only it too
    #[arg(long, value_name = "TABLE", help_heading = "Output")]
    only: Option<Only>,

    /// What --plot draws
    #[arg(long, value_name = "KIND", default_value = "overview", requires = "plots", help_heading = "Output")]
    picture: Kind,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Overview,
    Profiles,
    Map,
    Error,
    Edges,
}

impl Solve {
    pub(super) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open(console, &result_extensions())?;
        let problem = self.options.method.prepare(self.input.problem()?)?;
        let points = self.options.probes(&problem, 1)?;
        let probes = crate::points::borrowed(&points);
        let description = problem.description()?;
        self.picture().check(description.axes.len(), description.fields.iter().any(|field| field.exact.is_some()))?;
        Only::begin(self.only, self.outputs.format, console, &problem, &probes)?;

        let progress = Progress::new();
        let solver = self.options.solver(&progress);
        let solution = solver.on_threads_for(&problem, || solver.run(&problem))?;
        let history = self.history(&solver, &problem, &solution);
        drop(progress);

        let table = |format| match self.only {
            Some(Only::Probes) => solution.probe_table(format, &probes),
            Some(Only::Summary) => solution.table(format, &[]),
            None => solution.table(format, &probes),
        };
        let save =
            |path: &std::path::Path| save_result(path, |path| solution.save(path), table, || solution.to_json(&probes));
        let text = || match self.outputs.format.table().or(self.only.map(|_| TableFormat::Text)) {
            Some(format) => table(format),
            None if io::stdout().is_terminal() => format!("{}{}", solution.text(&probes), sketch(&solution)),
            None => solution.text(&probes),
        };
        let mut report = console.report(solution.warnings(), || solution.json(&probes), text);
        if let Some(failure) = solution.failure() {
            report.fail(failure);
        }
        // An empty result is not worth the file that it would replace.
        let drawn = history.as_ref().unwrap_or(&solution);
        let nothing = |path: &std::path::Path| {
            Error::failed(format!("`{}` was not written: no output time was reached", path.display()))
        };
        self.outputs.write(
            &mut report,
            |path| if solution.times().is_empty() { Err(nothing(path)) } else { save(path) },
            |path| if drawn.times().is_empty() { Err(nothing(path)) } else { drawn.plot_as(path, self.picture()) },
        );
        Ok(report)
    }

    fn picture(&self) -> Picture {
        match self.picture {
            Kind::Overview => Picture::Overview,
            Kind::Profiles => Picture::Profiles,
            Kind::Map => Picture::Map,
            Kind::Error => Picture::Error,
            Kind::Edges => Picture::Edges,
        }
    }

    /// With no output times named, a picture shows the whole evolution. That takes a second run, by the same method,
    /// so that asking for a picture changes no reported number.
    fn history(&self, solver: &Solver, problem: &Problem, solution: &Solution) -> Option<Solution> {
        if self.outputs.plots.is_empty() || !self.options.times.is_empty() || solution.interrupted {
            return None;
        }
        let instance = problem.instance().ok()?;
        let range = instance.description.time.ends.constants(&instance.parameters);
        let mut times = number::linspace(
            range[0],
            solution.reached(),
            if solution.coordinates().len() < 2 { PICTURE_TIMES } else { 3 },
        );
        // Landing on a time between fixed steps would make it a run with other steps.
        if let Some(dt) = solution.method().dt {
            let last = times.len() - 1;
            times[..last].iter_mut().for_each(|t| *t = (range[0] + ((*t - range[0]) / dt + 1e-9).floor() * dt).min(*t));
            times.dedup_by(|later, earlier| *later - *earlier < 1e-6 * dt);
        }
        let solver = solver.pinned(solution.method()).times(times);
        solver.on_threads_for(problem, || solver.run(problem)).ok().filter(|history| !history.times().is_empty())
    }
}
