//! Results go to standard output, and messages to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use clap::builder::styling::{AnsiColor, Style};

use crate::json::{self, Object, Status};
use crate::{Error, Problem, Warning, files};

/// All that a command has to say.
pub(super) struct Report {
    pub status: Status,
    /// Why the status is not `Ok`.
    pub message: String,
    pub warnings: Vec<Warning>,
    /// The command's own keys, with `--json`.
    pub json: Object,
    /// What is printed without it.
    pub text: String,
}

impl Report {
    /// Adds a failure that leaves the results worth printing.
    pub(super) fn fail(&mut self, message: &str) {
        self.status = Status::Failed;
        self.message += if self.message.is_empty() { "" } else { "\n" };
        self.message += message;
    }
}

impl From<&Error> for Report {
    fn from(error: &Error) -> Self {
        let (status, message) = (Status::of(error), error.to_string());
        Self { status, message, warnings: Vec::new(), json: Object::default(), text: String::new() }
    }
}

pub(super) struct Console {
    /// Set by `--json`, and by a command whose `--format` is `json`.
    pub json: bool,
    write_error: Option<io::Error>,
}

impl Console {
    pub(super) fn new(json: bool) -> Self {
        Self { json, write_error: None }
    }

    /// A report with the status `Ok`. Only the form that will be printed is made.
    pub(super) fn report<J: Into<Object>>(
        &self,
        warnings: &[Warning],
        json: impl FnOnce() -> J,
        text: impl FnOnce() -> String,
    ) -> Report {
        let (json, text) = if self.json { (json().into(), String::new()) } else { (Object::default(), text()) };
        Report { status: Status::Ok, message: String::new(), warnings: warnings.to_vec(), json, text }
    }

    /// Shows the problem as it was understood, before any long wait.
    pub(super) fn echo(&mut self, problem: &Problem) -> Result<(), Error> {
        if !self.json {
            self.print(format_args!("{}\n\n", problem.echo()?));
        }
        Ok(())
    }

    /// A reader that has gone away, as `head` does, is no fault; a full disk is.
    fn print(&mut self, text: impl Display) {
        let mut out = io::stdout().lock();
        if let Err(error) = write!(out, "{text}").and_then(|()| out.flush()) {
            self.write_error =
                self.write_error.take().or(Some(error).filter(|error| error.kind() != io::ErrorKind::BrokenPipe));
        }
    }

    /// Prints the report, and returns the exit code.
    pub(super) fn finish(mut self, report: Report) -> u8 {
        let Report { status, message, warnings, json, text } = report;
        if self.json {
            self.print(format_args!("{}\n", json::envelope(status, &message, &warnings, json)));
        } else {
            self.print(&text);
            for warning in &warnings {
                say("warning", AnsiColor::Yellow, &warning.message);
            }
        }
        if !message.is_empty() && status != Status::Ok {
            say(if status == Status::Mismatch { "mismatch" } else { "error" }, AnsiColor::Red, &message);
        }
        match self.write_error {
            Some(error) => {
                say("error", AnsiColor::Red, &format!("could not write to standard output: {}", files::reason(&error)));
                Status::Failed as u8
            }
            None => status as u8,
        }
    }

    /// Answers a command line that asked for help, or that did not parse.
    pub(super) fn finish_usage(self, complaint: &clap::Error) -> u8 {
        if !(self.json && complaint.use_stderr()) {
            let _ = complaint.print();
            return if complaint.use_stderr() { Status::Refused } else { Status::Ok } as u8;
        }
        let text = complaint.to_string();
        let message = text.trim_start_matches("error: ").split("\nUsage:").next().unwrap_or_default();
        let message = message.split("\nFor more information").next().unwrap_or_default().trim_end().to_owned();
        self.finish(Report {
            status: Status::Refused,
            message,
            warnings: Vec::new(),
            json: Object::default(),
            text: String::new(),
        })
    }
}

fn say(label: &str, colour: AnsiColor, message: &str) {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}");
}
