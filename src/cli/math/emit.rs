//! `burgers emit`.

use clap::Args;
use serde_json::json;

use super::{Console, Input, Report};
use crate::Error;

const EXAMPLES: &str = "\
Example:
  burgers emit front.pde --name Front > src/front.rs";

/// Print the Rust that the pde! macro generates
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Emit {
    #[command(flatten)]
    input: Input,

    /// The name of the generated type
    #[arg(long, default_value = "Pde")]
    name: String,
}

impl Emit {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        let problem = self.input.problem()?;
        let code = problem.emit(&self.name)?;
        Ok(console.report(problem.warnings(), || json!({ "code": code }), || code.clone()))
    }
}
