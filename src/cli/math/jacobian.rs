//! `burgers jacobian`.

use clap::{Args, ValueEnum};

use super::{BareInput, Console, Output, Report};
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  burgers jacobian 'u_t + u*u_x = nu*u_xx'
  burgers jacobian pair.pde --space fd4 --format latex";

/// The value is the order.
#[derive(Clone, Copy, ValueEnum)]
enum Central {
    Fd2 = 2,
    Fd4 = 4,
    Fd6 = 6,
    Fd8 = 8,
    Fd10 = 10,
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Jacobian {
    #[command(flatten)]
    input: BareInput,

    /// The differences in the stencil row
    #[arg(long, value_name = "SCHEME", default_value = "fd2", value_enum, ignore_case = true)]
    space: Central,

    #[command(flatten)]
    output: Output,
}

impl Jacobian {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.output.open(console);
        let jacobian = self.input.problem()?.jacobian()?.stencil_order(self.space as usize)?;
        Ok(self.output.report(
            console,
            jacobian.warnings(),
            |notation| jacobian.json(notation),
            |notation| jacobian.render(notation),
        ))
    }
}
