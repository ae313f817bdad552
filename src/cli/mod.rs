//! The command line. A command turns its options into library calls, and the result into a [`Report`].

mod console;
mod converge;
mod fit;
mod input;
mod math;
mod options;
mod outputs;
mod pictures;
mod progress;
mod signals;
mod sketch;
mod solve;
mod stability;
mod sweep;
mod values;

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

use self::console::{Console, Report};
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  burgers solve front.pde
  burgers solve -e 'u_t + u*u_x = 0.01*u_xx; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x)'
  burgers converge front.pde --space fd4
  burgers adomian 'u*u_x' --order 3

Exit codes: 0 done, 1 `check` found a mismatch, 2 the input was refused, 3 the run failed.";

/// Type a Burgers-type equation; get its Adomian polynomials, its Jacobian and a fast solution with an error bar
#[derive(Parser)]
#[command(name = "burgers", bin_name = "burgers", version, after_help = EXAMPLES, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print one JSON object, whatever the exit code
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

// Only the options of the command that is run are built. A doc comment on an `Args` struct would replace its summary.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Solve a problem, and say how wrong the answer can be
    Solve(solve::Solve),
    /// Refine in space or time, and observe the order of convergence
    Converge(converge::Converge),
    /// Show the spectrum of a scheme, and the largest stable step
    Stability(stability::Stability),
    /// Solve for many parameter values or methods, in parallel
    Sweep(sweep::Sweep),
    /// Find constants from measurements, with their standard errors
    Fit(fit::Fit),
    /// Print the Adomian polynomials of an expression, or of each nonlinear term of an equation
    Adomian(math::Adomian),
    /// Print the components of the Adomian decomposition in closed form
    Series(math::Series),
    /// Print the exact derivatives of the right-hand side, and the linearized Crank-Nicolson system
    Jacobian(math::Jacobian),
    /// Check that the `exact` solution satisfies the equations, the initial data and the walls
    Check(math::Check),
    /// Print the Rust that the pde! macro generates
    Emit(math::Emit),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  burgers completions bash > ~/.local/share/bash-completion/completions/burgers")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    fn run(self, console: &mut Console) -> Result<Report, Error> {
        match self {
            Self::Solve(command) => command.run(console),
            Self::Converge(command) => command.run(console),
            Self::Stability(command) => command.run(console),
            Self::Sweep(command) => command.run(console),
            Self::Fit(command) => command.run(console),
            Self::Adomian(command) => command.run(console),
            Self::Series(command) => command.run(console),
            Self::Jacobian(command) => command.run(console),
            Self::Check(command) => command.run(console),
            Self::Emit(command) => command.run(console),
            Self::Completions { shell } => Ok(completions(shell, console)),
        }
    }
}

/// Runs the command line `arguments`, the first of which is the program's name, and returns the exit code.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let mut console = Console::new(asks_for_json(&arguments));
    match Cli::try_parse_from(&arguments) {
        Ok(Cli { command, json }) => {
            console.json = json;
            let report = command.run(&mut console).unwrap_or_else(|error| Report::from(&error));
            console.finish(report)
        }
        Err(complaint) => console.finish_usage(&with_tip(complaint)),
    }
}

/// An unknown option that resembles no other is most often meant as a parameter, as in `--nu 0.1`.
fn with_tip(mut complaint: clap::Error) -> clap::Error {
    let typed = complaint.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    if let Some(name) = typed.strip_prefix("--").filter(|_| complaint.kind() == ErrorKind::UnknownArgument) {
        complaint.remove(ContextKind::Suggested);
        let owners = commands_with_option(name);
        if !owners.is_empty() || complaint.get(ContextKind::SuggestedArg).is_none() {
            let tip = match owners.is_empty() {
                true => format!("if `{name}` is a constant of the problem, write --set {name}=VALUE"),
                false => format!("--{name} is not an option of this command, but of {}", owners.join(", ")),
            };
            complaint.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
    } else if let Some(tip) = match complaint.kind() {
        ErrorKind::UnknownArgument if !typed.starts_with('-') => {
            Some("a value takes no spaces: --set nu=0.1, --times 0.5,1, or quote it")
        }
        ErrorKind::InvalidSubcommand if complaint.get(ContextKind::SuggestedSubcommand).is_none() => {
            Some("to solve a problem, write `burgers solve FILE`")
        }
        _ => None,
    } {
        complaint.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    complaint
}

fn commands_with_option(name: &str) -> Vec<String> {
    let has_option = |command: &&clap::Command| command.get_arguments().any(|option| option.get_long() == Some(name));
    let mut whole = Cli::command();
    whole.build();
    whole.get_subcommands().filter(has_option).map(|command| format!("`{}`", command.get_name())).collect()
}

/// For a command line that does not parse, which must still be answered in the format that it asks for.
fn asks_for_json(arguments: &[OsString]) -> bool {
    arguments.iter().any(|argument| argument == "--json" || argument == "--format=json")
        || arguments.windows(2).any(|pair| pair[0] == "--format" && pair[1] == "json")
}

fn completions(shell: clap_complete::Shell, console: &Console) -> Report {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "burgers", &mut script);
    let script = String::from_utf8_lossy(&script).into_owned();
    console.report(&[], || serde_json::json!({ "script": script }), || script.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_are_consistent() {
        Cli::command().debug_assert();
    }

    #[test]
    fn building_a_command_keeps_its_summary() {
        let (listed, mut built) = (Cli::command(), Cli::command());
        built.build();
        for (listed, built) in listed.get_subcommands().zip(built.get_subcommands()) {
            assert!(listed.get_about().is_some() && listed.get_about() == built.get_about(), "{listed}");
        }
    }
}
