//! `burgers check`.

use clap::Args;

use super::{Console, Input, Output, Report};
use crate::Error;
use crate::math::Outcome;

const EXAMPLES: &str = "\
The exit code is 1 when it does not.

Examples:
  burgers check front.pde
  burgers check -e 'u_t + u*u_x = 0; x in [0, 1]; t in [0, 1]; exact u = x/(1 + t)'";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Check {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Check {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.output.open(console);
        let check = self.input.problem()?.check()?;
        let (status, message) = check.status();
        let report = self.output.report(
            console,
            check.warnings(),
            |notation| check.json(notation),
            |notation| check.render(notation),
        );
        Ok(Report { status, message, ..report })
    }
}
