//! `burgers converge`.

use clap::{Args, ValueEnum};

use super::console::{Console, Report};
use super::input::Input;
use super::options::RunOptions;
use super::outputs::{Outputs, TABLE_EXTENSIONS, save_table};
use super::progress::Progress;
use crate::{Error, Refine};

const EXAMPLES: &str = "\
-n and --dt describe the first level. -o takes .csv, .md, .tex or .json.

Examples:
  burgers converge front.pde --space fd4 -n 50
  burgers converge front.pde --refine time --time crank-nicolson -n 200 --dt 0.01
  burgers converge front.pde --space cubic-spline --levels 6 --format latex --plot orders.svg";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Converge {
    #[command(flatten)]
    input: Input,

    /// What to halve at each level [default: space, or time for an ODE]
    #[arg(long, value_name = "WHAT")]
    refine: Option<What>,

    /// The number of rows
    #[arg(long, value_name = "K", default_value_t = 4, allow_hyphen_values = true)]
    levels: usize,

    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, ValueEnum)]
enum What {
    Space,
    Time,
    Both,
}

impl Converge {
    pub(super) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open(console, TABLE_EXTENSIONS)?;
        let problem = self.options.method.prepare(self.input.problem()?)?;
        let points = self.options.probes(&problem, 1)?;
        let probes = crate::points::borrowed(&points);
        self.outputs.format.begin(console, &problem)?;
        let refine = match self.refine {
            None if problem.description()?.axes.is_empty() => Refine::Time,
            None | Some(What::Space) => Refine::Space,
            Some(What::Time) => Refine::Time,
            Some(What::Both) => Refine::Both,
        };
        let study = self.options.solver(&Progress::new()).converge(&problem, refine, self.levels)?;

        let table = |format| study.table(format, &probes);
        let text = || self.outputs.format.table().map_or_else(|| study.text(&probes), table);
        let mut report = console.report(study.warnings(), || study.json(&probes), text);
        if let Some(failure) = study.failure() {
            report.fail(failure);
        }
        self.outputs.write(
            &mut report,
            |path| save_table(path, table, || study.to_json(&probes)),
            |path| study.plot_labelled(path, &self.outputs.labels()),
        );
        Ok(report)
    }
}
