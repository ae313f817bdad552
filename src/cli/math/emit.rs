//! `burgers emit`.

use clap::Args;
use serde_json::json;

use super::{BareInput, Console, Report};
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  burgers emit 'u_t + u*u_x = nu*u_xx'
  burgers emit front.pde --name Front --method \"fd10 lsrk4\" > src/front.rs";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Emit {
    #[command(flatten)]
    input: BareInput,

    /// The name of the generated type
    #[arg(long, default_value = "Pde")]
    name: String,

    /// Also specialise for a method, such as "fd4 lsrk4", "fd4 adomian 8" or "fd4 rosenbrock"; may be repeated
    #[arg(long = "method", value_name = "METHOD")]
    methods: Vec<String>,
}

impl Emit {
    pub(in crate::cli) fn run(self, console: &mut Console) -> Result<Report, Error> {
        let problem = self.input.problem()?;
        let methods: Vec<&str> = self.methods.iter().map(String::as_str).collect();
        let code = problem.emit_with_methods(&self.name, &methods)?;
        Ok(console.report(problem.warnings(), || json!({ "code": code }), || code.clone()))
    }
}
