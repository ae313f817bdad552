//! `burgers fit`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::console::{Console, Report};
use super::input::Input;
use super::options::MethodOptions;
use super::outputs::{Outputs, TABLE_EXTENSIONS, save_table};
use super::progress::Progress;
use super::values;
use crate::{Error, FitOptions, Readings};

const EXAMPLES: &str = "\
Examples:
  burgers fit slab.pde --data sensors.csv --fit a,Bi --plot fit.png
  burgers fit slab.pde --data sensors.csv --fit a,Bi --set a=0.1 --bounds a=0: --bounds Bi=0:10";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Fit {
    #[command(flatten)]
    input: Input,

    /// The readings: columns for t, the coordinates, and fields or outputs; optionally sigma or weight
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    data: PathBuf,

    /// The constants to find, which start from their values in the problem
    #[arg(long = "fit", value_name = "NAMES", required = true, value_delimiter = ',')]
    constants: Vec<String>,

    /// Keep a constant within bounds, of which one may be left out; repeatable
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = bounds)]
    bounds: Vec<(String, [f64; 2])>,

    /// Threads for large grids; results do not depend on it [default: one per core]
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    threads: Option<usize>,

    #[command(flatten)]
    method: MethodOptions,

    /// The model's error at the fitted values [default: small beside the standard errors]
    #[arg(long, value_name = "E", value_parser = values::number, allow_hyphen_values = true, help_heading = "Accuracy")]
    accuracy: Option<f64>,

    /// The work that each search for an accuracy may spend, in nominal seconds
    #[arg(long, value_name = "SECONDS", value_parser = values::number, allow_hyphen_values = true, help_heading = "Accuracy")]
    budget: Option<f64>,

    #[command(flatten)]
    outputs: Outputs,
}

fn bounds(text: &str) -> Result<(String, [f64; 2]), String> {
    let (name, range) = values::assignment(text)?;
    let (low, high) = range.split_once(':').ok_or("write the bounds as LOW:HIGH, as in a=0:1 or a=0:")?;
    let end = |text: &str, open: f64| {
        if text.is_empty() || text.parse() == Ok(open) { Ok(open) } else { values::number(text) }
    };
    Ok((name, [end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?]))
}

impl Fit {
    pub(super) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open(console, TABLE_EXTENSIONS)?;
        let problem = self.method.prepare(self.input.problem()?)?;
        let readings = Readings::from_file(&self.data)?;
        let options = FitOptions::new(self.constants.iter().map(|name| name.trim()));
        let options =
            self.bounds.iter().fold(options, |options, (name, [low, high])| options.bounds(name, *low, *high));
        self.outputs.format.begin(console, &problem)?;

        let progress = Progress::new();
        let mut solver = self.method.solver().monitor(progress.monitor());
        (solver.request.accuracy, solver.request.budget, solver.threads) = (self.accuracy, self.budget, self.threads);
        let fit = solver.fit(&problem, &readings, &options)?;
        drop(progress);

        let text = || self.outputs.format.table().map_or_else(|| format!("{fit}\n"), |format| fit.table(format));
        let mut report = console.report(fit.warnings(), || fit.json(), text);
        let save = |path: &std::path::Path| save_table(path, |format| fit.table(format), || fit.to_json());
        self.outputs.write(&mut report, save, |path| fit.plot_labelled(path, &self.outputs.labels()));
        Ok(report)
    }
}
