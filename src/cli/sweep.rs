//! `burgers sweep`.

use clap::Args;

use super::console::{Console, Report};
use super::input::Input;
use super::options::RunOptions;
use super::outputs::Outputs;
use super::progress::Progress;
use super::values::{self, List};
use crate::files::results;
use crate::{Error, Problem, TableFormat, number};

const EXAMPLES: &str = "\
Examples:
  burgers sweep front.pde --vary nu=0.1,0.03,0.01 --probe 0.5 --plot fronts.png
  burgers sweep pulse.pde --vary nu=0.1,0.01 --vary s=0:1:127 -n 256 -o runs.npz";

/// Solve for many parameter values, in parallel
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Sweep {
    #[command(flatten)]
    input: Input,

    /// A constant's values: a list, or first:step:last. Repeat it for every combination
    #[arg(long, value_name = "NAME=LIST", required = true, value_parser = values::variation)]
    vary: Vec<(String, List)>,

    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    outputs: Outputs,
}

impl Sweep {
    pub(super) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.outputs.open(console, results::EXTENSIONS)?;
        if let Some((name, _)) = self.vary.iter().find(|(name, _)| self.input.set.iter().any(|(set, _)| set == name)) {
            return Err(Error::refused(format!("`{name}` is both set and varied"), "drop its --set"));
        }
        let vary: Vec<(&str, &[f64])> = self.vary.iter().map(|(name, list)| (name.as_str(), &list.0[..])).collect();
        let problem = self.options.method.prepare(self.problem(&vary)?)?;
        let runs = self.options.method.solver().count_runs(&problem, &vary)?;
        let points = self.options.probes(&problem, runs)?;
        let probes = crate::points::borrowed(&points);
        for (name, values) in &vary {
            for &value in values.iter().filter(|_| !self.options.probe.is_empty()).take(2) {
                let moved = problem.clone().set(name, value).and_then(|other| other.all_points(&self.options.probe));
                if moved.is_ok_and(|moved| moved != points) {
                    return Err(Error::refused(format!("a probe moves with `{name}`"), "give it as a number"));
                }
            }
        }
        self.outputs.format.begin(console, &problem)?;
        let sweep = self.options.solver(&Progress::new()).sweep(&problem, &vary)?;

        let text = || match self.outputs.format.table() {
            Some(format) => sweep.table(format, &probes),
            None => {
                let lists: String =
                    vary.iter().map(|(name, values)| format!("Varying {name} = {}\n", number::list(values))).collect();
                format!("{lists}\n{}", sweep.table(TableFormat::Text, &probes))
            }
        };
        let mut report = console.report(&sweep.warnings(), || sweep.json(&probes), text);
        if let Some(failure) = sweep.failure() {
            report.fail(&failure);
        }
        self.outputs.write(&mut report, |path| sweep.save(path), |path| sweep.plot(path));
        Ok(report)
    }

    /// The text as it stands, or with the first values if it leaves the varied names open.
    fn problem(&self, vary: &[(&str, &[f64])]) -> Result<Problem, Error> {
        let source = self.input.source()?;
        Problem::build(&source, self.input.set.clone(), None).or_else(|error| {
            let first = vary.iter().map(|(name, values)| (name.to_string(), number::exact(values[0])));
            Problem::build(&source, self.input.set.iter().cloned().chain(first).collect(), None).map_err(|_| error)
        })
    }
}
