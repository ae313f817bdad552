//! The `burgers` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(burgers::__private::run_cli(std::env::args_os()))
}
