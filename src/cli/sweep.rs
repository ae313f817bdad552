//! `burgers sweep`.

use clap::Args;

use super::console::{Console, Report};
use super::input::Input;
use super::options::RunOptions;
use super::outputs::{Only, Outputs, result_extensions, save_result};
use super::progress::Progress;
use super::values;
use crate::files::results;
use crate::sweep::probes::Places;
use crate::sweep::problem_of_run;
use crate::sweep::variation::{Variation, is_option};
use crate::{Error, Problem, TableFormat, points};

const EXAMPLES: &str = "\
Examples:
  burgers sweep front.pde --vary nu=0.1,0.03,0.01 --probe 0.5 --plot fronts.png
  burgers sweep pulse.pde --vary nu=0.1,0.01 --vary s=0:1:127 -n 256 -o runs.npz
  burgers sweep shock.pde --vary space=fd2,upwind,weno5 -n 50 --plot schemes.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Sweep {
    #[command(flatten)]
    input: Input,

    /// The values of a constant, or of space, time, mesh, n, dt, tol, order or accuracy: a list, or first:step:last.
    /// Repeat it for every combination
    #[arg(long, value_name = "NAME=LIST", required = true, value_parser = values::variation)]
    vary: Vec<(String, Vec<String>)>,

    /// Step the runs together in SIMD lanes, by fourier and etdrk4; it needs -n and --dt
    #[arg(long)]
    lanes: bool,

    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    outputs: Outputs,

    /// Print only this table; .md and .tex files of -o then hold only it too
    #[arg(long, value_name = "TABLE", help_heading = "Output")]
    only: Option<Only>,
}

impl Sweep {
    pub(super) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open(console, &result_extensions(results::EXTENSIONS))?;
        let problem = self.options.method.prepare(self.problem()?)?;
        let progress = Progress::new();
        let solver = self.options.solver(&progress).lanes(self.lanes);
        let vary = self.vary.iter().map(|(name, values)| Variation::parse(&solver, &problem, name, values));
        let vary: Vec<Variation> = vary.collect::<Result<_, _>>()?;
        if let Some((name, _)) = self.vary.iter().find(|(name, _)| self.input.set.iter().any(|(set, _)| set == name)) {
            return Err(Error::refused(format!("`{name}` is both set and varied"), "drop its --set"));
        }
        let runs = solver.count_runs(&problem, &vary)?;
        let points = self.options.probes(&problem, runs)?;
        let (probes, moving) = (points::borrowed(&points), self.moving_probes(&problem, &vary, runs)?);
        let places = match &moving[..] {
            [] => Places::Common(&probes),
            _ => Places::Own(&moving),
        };
        Only::begin(self.only, self.outputs.format, console, &problem, &probes)?;
        let sweep = solver.sweep_over(&problem, &vary)?;
        drop(progress);

        let table = |format| match self.only {
            Some(Only::Probes) => sweep.probe_rows(format, places).render(format),
            Some(Only::Summary) => sweep.table(format, &[]),
            None => sweep.tables(format, places),
        };
        let text = || match self.outputs.format.table().or(self.only.map(|_| TableFormat::Text)) {
            Some(format) => table(format),
            None => {
                let lists: String = vary.iter().map(|variation| format!("Varying {variation}\n")).collect();
                format!("{lists}\n{}", table(TableFormat::Text))
            }
        };
        let mut report = console.report(&sweep.warnings(), || sweep.json(places), text);
        if let Some(failure) = sweep.failure() {
            report.fail(&failure);
        }
        self.outputs.write(
            &mut report,
            |path| save_result(path, |path| sweep.save(path), table, || sweep.outcome(places)),
            |path| sweep.plot_labelled(path, &self.outputs.labels()),
        );
        Ok(report)
    }

    /// Each run's points if a probe such as `L` follows a varied constant, and else nothing.
    fn moving_probes(&self, problem: &Problem, vary: &[Variation], runs: usize) -> Result<Vec<Vec<Vec<f64>>>, Error> {
        let (texts, mut all) = (&self.options.probe, Vec::new());
        if texts.iter().all(|text| values::list(text).is_ok()) {
            return Ok(all);
        }
        for index in 0..runs {
            // A run whose constants are refused says so itself.
            let own = problem_of_run(problem, vary, index).ok().filter(|own| own.model().is_ok());
            all.push(own.map_or(Ok(Vec::new()), |own| self.options.probes(&own, runs))?);
        }
        let base = problem.all_points(texts)?;
        Ok(if all.iter().all(|own| *own == base) { Vec::new() } else { all })
    }

    /// The text as it stands, or with the first values of the constants if its own are refused.
    fn problem(&self) -> Result<Problem, Error> {
        let source = self.input.source()?;
        self.input.build(&source, self.input.set.clone(), None).or_else(|error| {
            let constants = self.vary.iter().filter(|(name, _)| !is_option(name));
            let first = constants.map(|(name, values)| (name.clone(), values[0].clone()));
            self.input.build(&source, self.input.set.iter().cloned().chain(first).collect(), None).map_err(|_| error)
        })
    }
}
