//! `burgers adomian`.

use clap::Args;

use super::{BareInput, Console, Output, Report};
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  burgers adomian 'u*u_x' --order 3
  burgers adomian 'f(u)' --order 5 --format latex
  burgers adomian 'a*exp(b)' --fields a,b
  burgers adomian front.pde";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Adomian {
    #[command(flatten)]
    input: BareInput,

    /// The last polynomial
    #[arg(long, value_name = "M", default_value_t = 4, allow_hyphen_values = true)]
    order: usize,

    #[command(flatten)]
    output: Output,
}

impl Adomian {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        self.output.open(console);
        let adomian = self.input.problem()?.adomian(self.order)?;
        Ok(self.output.report(
            console,
            adomian.warnings(),
            |notation| adomian.json(notation),
            |notation| adomian.render(notation),
        ))
    }
}
