//! The commands that print mathematics.

mod adomian;
mod check;
mod emit;
mod jacobian;
mod series;

use clap::{Args, ValueEnum};
use serde_json::Value;

pub(super) use self::adomian::Adomian;
pub(super) use self::check::Check;
pub(super) use self::emit::Emit;
pub(super) use self::jacobian::Jacobian;
pub(super) use self::series::Series;
use super::console::{Console, Report};
use super::input::Input;
use crate::{Error, Notation, Problem, Warning};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Latex,
    Sympy,
    Mathematica,
    Json,
}

#[derive(Args)]
struct Output {
    /// How to write the mathematics; sympy and mathematica give a script that runs as it is
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,
}

impl Output {
    /// Call it first, so that a refusal too comes in the format that was asked for.
    fn open(&self, console: &mut Console) {
        console.json |= self.format == Format::Json;
    }

    fn report(
        &self,
        console: &Console,
        warnings: &[Warning],
        json: impl FnOnce(Notation) -> Value,
        render: impl FnOnce(Notation) -> String,
    ) -> Report {
        let notation = match self.format {
            Format::Text | Format::Json => Notation::Text,
            Format::Latex => Notation::Latex,
            Format::Sympy => Notation::Sympy,
            Format::Mathematica => Notation::Mathematica,
        };
        console.report(warnings, || json(notation), || render(notation) + "\n")
    }
}

// A problem, or a bare expression or equation, which needs no `-e`.
#[derive(Args)]
#[command(mut_arg("file", |file| file
    .value_name("EXPR|FILE")
    .allow_hyphen_values(true)
    .help("An expression or an equation, or a problem's file, or - for standard input")))]
struct BareInput {
    #[command(flatten)]
    input: Input,

    /// The fields of a bare expression or equation [default: u, v, w and names with a derivative suffix]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    fields: Option<Vec<String>>,
}

impl BareInput {
    fn problem(&self) -> Result<Problem, Error> {
        let word =
            self.input.file.as_ref().filter(|path| !path.exists() || path.is_dir()).and_then(|path| path.to_str());
        if let Some(option) = word.filter(|word| word.starts_with("--")) {
            return Err(Error::refused(format!("there is no option `{option}`"), "--help lists them"));
        }
        let source = match word.filter(|word| self.input.text.is_none() && !names_a_file(word)) {
            Some(text) => text.to_owned(),
            None => self.input.source()?,
        };
        let fields = self.fields.as_ref().map(|names| names.iter().map(|name| name.trim().to_owned()).collect());
        self.input.build(&source, self.input.set.clone(), fields)
    }
}

/// Whether a word that is no existing file was meant as one. `u/v` is a quotient, but `runs/front.pde` is not.
fn names_a_file(word: &str) -> bool {
    let has_extension =
        word.rsplit_once('.').is_some_and(|(_, end)| end.len() > 1 && end.chars().all(|c| c.is_ascii_alphabetic()));
    word == "-" || word.starts_with(['/', '~']) || word.starts_with("./") || word.starts_with("../") || has_extension
}
