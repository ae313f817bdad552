//! `burgers solve`.

use std::io::{self, IsTerminal};

use clap::Args;

use super::console::{Console, Report};
use super::input::Input;
use super::options::RunOptions;
use super::outputs::{Only, Outputs, result_extensions, save_result};
use super::pictures::{self, Pictures};
use super::progress::Progress;
use super::sketch::sketch;
use crate::files::results;
use crate::{Error, Markers, TableFormat, plot};

const EXAMPLES: &str = "\
Examples:
  burgers solve front.pde
  burgers solve front.pde --set nu=0.01 --accuracy 1e-8 --probe 0.5
  burgers solve front.pde --space fd4 --time adomian -n 200 --tol 1e-9
  burgers solve front.pde --times 0:0.1:1 -o front.npz --plot front.png
  burgers solve front.pde --probe 0.1:0.1:0.9 --only probes --format latex --plot front.gif";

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

    #[command(flatten)]
    pictures: Pictures,
}

impl Solve {
    pub(super) fn run(mut self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open_with(console, &result_extensions(results::SOLUTION_EXTENSIONS), plot::SOLUTION_EXTENSIONS)?;
        let mut problem = self.input.problem()?;
        let along = self.options.probe_along(&mut problem)?;
        let problem = self.options.method.prepare(problem)?;
        let points = along.into_iter().flatten().chain(self.options.probes(&problem, 1)?).collect::<Vec<_>>();
        let probes = crate::points::borrowed(&points);
        let mut picture = self.pictures.options(&self.outputs.plots, &problem, &probes)?;
        picture.labels = self.outputs.labels();
        self.outputs.check_grids(problem.description()?.axes.len())?;
        Only::begin(self.only, self.outputs.format, console, &problem, &probes)?;

        let progress = Progress::new();
        let solver = self.options.solver(&progress);
        let solution = solver.on_threads_for(&problem, || solver.run(&problem))?;
        let (history, shortfall) = match self.options.times[..] {
            [] => pictures::history(&self.outputs.plots, &picture, &solver, &problem, &solution),
            _ => (None, None),
        };
        drop(progress);
        // The second run has a fixed grid even where the user gave none.
        let picture = match (picture.markers, solution.has_fixed_grid(), solution.errors()) {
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
}
