//! `burgers solve`.

use std::io::{self, IsTerminal};

use clap::Args;

use super::console::{Console, Report};
use super::input::Input;
use super::options::RunOptions;
use super::outputs::{Only, Outputs, result_extensions, save_result};
use super::progress::Progress;
use super::sketch::sketch;
use super::values::Choice;
use crate::plot::{self, Subject};
use crate::{Error, Markers, Picture, PlotOptions, Problem, Solution, Solver, TableFormat, Warning, number};

/// Enough for a smooth space-time map. Every fifth of the range is one of them, for the profiles.
const PICTURE_TIMES: usize = 201;

/// For an animation or a history, where each time costs a whole rectangle.
const MOVING_TIMES: usize = 51;

const EXAMPLES: &str = "\
Examples:
  burgers solve front.pde
  burgers solve front.pde --set nu=0.01 --accuracy 1e-8 --probe 0.5
  burgers solve front.pde --space fd4 --time adomian -n 200 --tol 1e-9
  burgers solve front.pde --times 0:0.1:1 -o front.npz --plot front.png
  burgers solve front.pde --probe 0.1:0.1:0.9 --only probes --format latex --plot front.gif";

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
    #[arg(value_parser = Choice::among(Picture::ALL, Picture::name))]
    picture: Picture,

    /// What is drawn as markers: the exact solution, or the nodes [auto: the nodes of a coarse fixed grid]
    #[arg(long, value_name = "WHAT", default_value = "auto", requires = "plots", help_heading = "Output")]
    #[arg(value_parser = Choice::among(Markers::ALL, Markers::name))]
    markers: Markers,

    /// Give each time a colour scale of its own
    #[arg(long, requires = "plots", help_heading = "Output")]
    own_colours: bool,

    /// In three dimensions, draw this plane, such as z=0.5 [default: the three through the middle]
    #[arg(long, value_name = "AXIS=VALUE", requires = "plots", value_parser = plane, help_heading = "Output")]
    slice: Option<(String, f64)>,
}

fn plane(text: &str) -> Result<(String, f64), &'static str> {
    let parts =
        text.split_once('=').and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse().ok()?)));
    parts.ok_or("give a coordinate and a number, as in z=0.5")
}

impl Solve {
    pub(super) fn run(mut self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open_with(console, &result_extensions(), plot::SOLUTION_EXTENSIONS)?;
        let mut problem = self.input.problem()?;
        let along = self.options.probe_along(&mut problem)?;
        let problem = self.options.method.prepare(problem)?;
        let points = along.into_iter().flatten().chain(self.options.probes(&problem, 1)?).collect::<Vec<_>>();
        let probes = crate::points::borrowed(&points);
        let picture = self.picture(&problem, &probes)?;
        self.outputs.check_grids(problem.description()?.axes.len())?;
        Only::begin(self.only, self.outputs.format, console, &problem, &probes)?;

        let progress = Progress::new();
        let solver = self.options.solver(&progress);
        let solution = solver.on_threads_for(&problem, || solver.run(&problem))?;
        let (history, shortfall) = self.history(&solver, &problem, &solution, &picture);
        drop(progress);
        // The second run has a fixed grid even where the user gave none.
        let picture = match (self.markers, solution.has_fixed_grid(), solution.errors()) {
            (Markers::Auto, false, []) => picture.markers(Markers::None),
            (Markers::Auto, false, _) => picture.markers(Markers::Exact),
            _ => picture,
        };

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
        report.warnings.extend(shortfall);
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
            |path| if drawn.times().is_empty() { Err(nothing(path)) } else { drawn.plot_as(path, picture.clone()) },
        );
        Ok(report)
    }

    /// The options of the pictures, refused now rather than after the run.
    fn picture(&self, problem: &Problem, probes: &[&[f64]]) -> Result<PlotOptions, Error> {
        let options = PlotOptions::new(self.picture).markers(self.markers).own_colours(self.own_colours);
        let options = probes.iter().fold(options, |options, at| options.probe(at));
        let options = self.slice.iter().fold(options, |options, (name, value)| options.slice(name, *value));
        let description = problem.description()?;
        let has_exact = description.fields.iter().any(|field| field.exact.is_some());
        let has_outputs = description.reports.outputs.iter().any(|output| !output.is_field);
        let subject = Subject { axes: description.axes.len(), has_exact, has_outputs };
        self.outputs.plots.iter().try_for_each(|path| options.check(subject, plot::is_animated(path)))?;
        if let Some(slice) = &self.slice {
            let parameters = problem.instance()?.parameters;
            let ends = description.axes.iter().map(|axis| axis.interval.ends.constants(&parameters));
            let names: Vec<String> = description.axes.iter().map(|axis| axis.name.clone()).collect();
            plot::slices::axis_of(slice, &names, &ends.map(|ends| [ends[0], ends[1]]).collect::<Vec<_>>())?;
        }
        Ok(options)
    }

    /// With no output times named, a picture shows the whole evolution. That takes a second run, by the same method,
    /// so that asking for a picture changes no reported number. The warning says why that run was refused.
    fn history(
        &self,
        solver: &Solver,
        problem: &Problem,
        solution: &Solution,
        picture: &PlotOptions,
    ) -> (Option<Solution>, Option<Warning>) {
        if self.outputs.plots.is_empty()
            || !self.options.times.is_empty()
            || solution.interrupted
            || solution.method().steady
        {
            return (None, None);
        }
        let has_curves = self.picture == Picture::History
            || (self.picture == Picture::Overview && !(picture.probes.is_empty() && solution.outputs().is_empty()));
        let count = match solution.coordinates().len() {
            0 | 1 => PICTURE_TIMES,
            _ if has_curves || self.outputs.plots.iter().any(|path| plot::is_animated(path)) => MOVING_TIMES,
            3 if self.slice.is_none() && self.picture != Picture::Surface => return (None, None),
            _ => 3,
        };
        match evolution(solver, problem, solution, count) {
            Ok(history) => (Some(history).filter(|history| !history.times().is_empty()), None),
            Err(error) => (None, Some(Warning::new("picture-cut", format!("only the last time is drawn: {error}")))),
        }
    }
}

/// The run of `solution` again, with up to `count` evenly spread output times.
fn evolution(solver: &Solver, problem: &Problem, solution: &Solution, count: usize) -> Result<Solution, Error> {
    let instance = problem.instance()?;
    let range = instance.description.time.ends.constants(&instance.parameters);
    let mut times = number::linspace(range[0], solution.reached(), count);
    // Landing on a time between fixed steps would make it a run with other steps.
    if let Some(dt) = solution.method().dt {
        let last = times.len() - 1;
        times[..last].iter_mut().for_each(|t| *t = (range[0] + ((*t - range[0]) / dt + 1e-9).floor() * dt).min(*t));
        times.dedup_by(|later, earlier| *later - *earlier < 1e-6 * dt);
    }
    let solver = solver.pinned(solution.method()).times(times);
    solver.on_threads_for(problem, || solver.run(problem))
}
