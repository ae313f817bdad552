//! The problem that a command works on.

use std::io;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::values;
use crate::measured::TableSource;
use crate::problem::read_source;
use crate::{Error, Problem, bindings, files};

#[derive(Args)]
pub(super) struct Input {
    /// The problem's file, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// The problem's text, in place of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub text: Option<String>,

    /// Give a constant another value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    pub set: Vec<(String, String)>,

    /// Read a table from another file than the text names; repeatable
    #[arg(long, value_name = "NAME=FILE", value_parser = values::assignment)]
    table: Vec<(String, String)>,
}

impl Input {
    pub(super) fn problem(&self) -> Result<Problem, Error> {
        self.build(&self.source()?, self.set.clone(), None)
    }

    /// The problem in `source`, with its tables.
    pub(super) fn build(
        &self,
        source: &str,
        settings: Vec<(String, String)>,
        fields: Option<Vec<String>>,
    ) -> Result<Problem, Error> {
        let tables: Vec<_> =
            self.table.iter().map(|(name, path)| (name.clone(), TableSource::File(path.into()))).collect();
        bindings::parse(source, settings, fields, &tables, self.file.as_deref().filter(|path| path.is_file()))
    }

    pub(super) fn source(&self) -> Result<String, Error> {
        match (&self.file, &self.text) {
            (None, Some(text)) => Ok(text.clone()),
            (Some(path), None) if path == Path::new("-") => read_source(io::stdin().lock(), "standard input"),
            (Some(path), None) if !path.exists() && path.to_string_lossy().contains('=') => Err(Error::refused(
                format!("there is no file `{}`", path.display()),
                "to give the problem's text itself, put -e before it",
            )),
            (Some(path), None) => read_source(files::open(path)?, &path.display().to_string()),
            (Some(path), Some(_)) => Err(Error::refused(
                format!("there is both a file, `{}`, and a text", path.display()),
                "give one of them; a text with spaces needs quotes around it",
            )),
            (None, None) => Err(Error::refused("no problem was given", "name a file, or give the text with -e 'TEXT'")),
        }
    }
}
