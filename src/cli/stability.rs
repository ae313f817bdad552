//! `burgers stability`.

use clap::Args;

use super::console::{Console, Report};
use super::input::Input;
use super::options::MethodOptions;
use super::outputs::{Outputs, TABLE_EXTENSIONS, save_table};
use crate::Error;

const EXAMPLES: &str = "\
The table, for --format and for -o (.csv, .md, .tex or .json), lists the eigenvalues.

Examples:
  burgers stability front.pde --space fd4 --time rk4 -n 100
  burgers stability front.pde --space fd4 --time adomian --order 4 -n 100 --dt 0.002 --plot spectrum.png";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Stability {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    outputs: Outputs,
}

impl Stability {
    pub(super) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open(console, TABLE_EXTENSIONS)?;
        let problem = self.method.prepare(self.input.problem()?)?;
        self.outputs.format.begin(console, &problem)?;
        let analysis = self.method.solver().stability(&problem)?;

        let table = |format| analysis.table(format);
        let text = || self.outputs.format.table().map_or_else(|| format!("{analysis}\n"), table);
        let mut report = console.report(analysis.warnings(), || analysis.json(), text);
        self.outputs.write(
            &mut report,
            |path| save_table(path, table, || analysis.to_json()),
            |path| analysis.plot_labelled(path, &self.outputs.labels()),
        );
        Ok(report)
    }
}
