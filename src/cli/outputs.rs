//! Where a command's results go.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};

use super::console::{Console, Report};
use super::options::Format;
use super::signals;
use crate::files::{self, atomic, results};
use crate::{Error, Problem, TableFormat, plot};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Outputs {
    /// Write the result to a file of the kind that its ending names; repeatable
    #[arg(short = 'o', long = "output", value_name = "FILE", value_hint = ValueHint::FilePath, allow_hyphen_values = true)]
    files: Vec<PathBuf>,

    /// Draw the result in a .png or .svg file, or for `solve` animate it in a .gif; repeatable
    #[arg(long = "plot", value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub plots: Vec<PathBuf>,

    #[command(flatten)]
    labels: AxisLabels,

    /// How to print; all but text give the tables alone
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
}

#[derive(Args, Clone)]
pub(super) struct AxisLabels {
    /// The label of the first panel's horizontal axis, and of that quantity in the other panels
    #[arg(long, value_name = "TEXT", requires = "plots", allow_hyphen_values = true)]
    xlabel: Option<String>,

    /// The same for its vertical axis
    #[arg(long, value_name = "TEXT", requires = "plots", allow_hyphen_values = true)]
    ylabel: Option<String>,
}

impl Outputs {
    /// For a command that has formats of its own.
    pub(super) fn new(files: Vec<PathBuf>, plots: Vec<PathBuf>, labels: AxisLabels, format: Format) -> Self {
        Self { files, plots, labels, format }
    }

    pub(super) fn labels(&self) -> plot::Labels {
        plot::Labels { x: self.labels.xlabel.clone(), y: self.labels.ylabel.clone() }
    }

    /// Sets the console's format, and refuses any path that could not be written after the run.
    pub(super) fn open(&self, console: &mut Console, extensions: &[&'static str]) -> Result<(), Error> {
        self.open_with(console, extensions, plot::EXTENSIONS)
    }

    /// The same, for a command that has its own kinds of picture file.
    pub(super) fn open_with(
        &self,
        console: &mut Console,
        extensions: &[&'static str],
        pictures: &[&'static str],
    ) -> Result<(), Error> {
        console.json |= self.format == Format::Json;
        for path in &self.files {
            if files::extension(path, pictures).is_ok() {
                return Err(Error::refused(
                    "-o writes numbers, not pictures",
                    format!("use --plot {}", path.display()),
                ));
            }
            files::extension(path, extensions)?;
        }
        self.plots.iter().try_for_each(|path| files::extension(path, pictures).map(drop))?;
        self.files.iter().chain(&self.plots).try_for_each(|path| atomic::check(path))
    }

    /// Refuses a file that needs a grid, if there is none.
    pub(super) fn check_grids(&self, axes: usize) -> Result<(), Error> {
        self.files.iter().try_for_each(|path| files::vtk::check(path, axes))
    }

    /// Writes every file that can be written. One that cannot makes the report a failure, and spoils nothing else.
    pub(super) fn write(
        &self,
        report: &mut Report,
        save: impl Fn(&Path) -> Result<(), Error>,
        draw: impl Fn(&Path) -> Result<(), Error>,
    ) {
        if self.files.is_empty() && self.plots.is_empty() {
            return;
        }
        // What an interrupted run has reached is still written, unless there is one more Ctrl-C.
        if signals::take_interrupt() && report.message.is_empty() {
            report.fail("interrupted after the result was reached; a picture may stop short of it");
        }
        signals::while_writing(|| {
            let saved = self.files.iter().map(|path| (path, save(path)));
            for (path, outcome) in saved.chain(self.plots.iter().map(|path| (path, draw(path)))) {
                match outcome {
                    Ok(()) if self.format == Format::Text => report.text += &format!("Wrote {}\n", path.display()),
                    Ok(()) => {}
                    Err(error) => report.fail(&error.to_string()),
                }
            }
        });
    }
}

/// The kinds of file that [`save_table`] writes.
pub(super) const TABLE_EXTENSIONS: &[&str] = &["csv", "md", "tex", "json"];

pub(super) fn save_table(
    path: &Path,
    table: impl Fn(TableFormat) -> String,
    json: impl Fn() -> String,
) -> Result<(), Error> {
    let text = match files::extension(path, TABLE_EXTENSIONS)? {
        "csv" => table(TableFormat::Csv),
        "md" => table(TableFormat::Markdown),
        "tex" => table(TableFormat::Latex),
        _ => json() + "\n",
    };
    atomic::write(path, |file| file.write_all(text.as_bytes()))
}

/// The kinds of file that [`save_result`] writes, where `of_values` are those that hold the values at all nodes.
pub(super) fn result_extensions(of_values: &[&'static str]) -> Vec<&'static str> {
    let reports = TABLE_EXTENSIONS.iter().filter(|extension| !of_values.contains(extension));
    of_values.iter().chain(reports).copied().collect()
}

/// Writes the values at all nodes, or else what the command would print in the file's format.
pub(super) fn save_result(
    path: &Path,
    values: impl Fn(&Path) -> Result<(), Error>,
    table: impl Fn(TableFormat) -> String,
    json: impl Fn() -> String,
) -> Result<(), Error> {
    if files::extension(path, results::SOLUTION_EXTENSIONS).is_ok() {
        values(path)
    } else {
        save_table(path, table, json)
    }
}

/// One of the tables of a report.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Only {
    /// Each field's range, integral and errors
    Summary,
    /// A row for each time and probe, with the exact value and the error
    Probes,
}

impl Only {
    /// Starts the output, which has no echo when it is one table.
    pub(super) fn begin(
        only: Option<Self>,
        format: Format,
        console: &mut Console,
        problem: &Problem,
        probes: &[&[f64]],
    ) -> Result<(), Error> {
        match only {
            None => format.begin(console, problem),
            Some(Self::Probes) if probes.is_empty() && !problem.description()?.axes.is_empty() => {
                Err(Error::refused("`--only probes` has no probes to show", "add some, as in `--probe 0.1:0.1:0.9`"))
            }
            Some(_) => Ok(()),
        }
    }
}
