//! Where a command's results go.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::console::{Console, Report};
use super::options::Format;
use crate::files::{self, atomic};
use crate::{Error, TableFormat, plot};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Outputs {
    /// Write the result to a file of the kind that its ending names; repeatable
    #[arg(short = 'o', long = "output", value_name = "FILE", value_hint = ValueHint::FilePath, allow_hyphen_values = true)]
    files: Vec<PathBuf>,

    /// Draw the result in a .png or .svg file; repeatable
    #[arg(long = "plot", value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub plots: Vec<PathBuf>,

    /// How to print; all but text give the tables alone
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
}

impl Outputs {
    /// Sets the console's format, and refuses any path that could not be written after the run.
    pub(super) fn open(&self, console: &mut Console, extensions: &[&'static str]) -> Result<(), Error> {
        console.json |= self.format == Format::Json;
        for path in &self.files {
            if files::extension(path, plot::EXTENSIONS).is_ok() {
                return Err(Error::refused(
                    "-o writes numbers, not pictures",
                    format!("use --plot {}", path.display()),
                ));
            }
            files::extension(path, extensions)?;
        }
        self.plots.iter().try_for_each(|path| files::extension(path, plot::EXTENSIONS).map(drop))?;
        self.files.iter().chain(&self.plots).try_for_each(|path| atomic::check(path))
    }

    /// Writes every file that can be written. One that cannot makes the report a failure, and spoils nothing else.
    pub(super) fn write(
        &self,
        report: &mut Report,
        save: impl Fn(&Path) -> Result<(), Error>,
        draw: impl Fn(&Path) -> Result<(), Error>,
    ) {
        let saved = self.files.iter().map(|path| (path, save(path)));
        for (path, outcome) in saved.chain(self.plots.iter().map(|path| (path, draw(path)))) {
            match outcome {
                Ok(()) if self.format == Format::Text => report.text += &format!("Wrote {}\n", path.display()),
                Ok(()) => {}
                Err(error) => report.fail(&error.to_string()),
            }
        }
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
