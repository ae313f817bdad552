//! Solves a problem whose text is known only at run time: `cargo run --example from_text [FILE]`.

use burgers::{Error, Problem, Solver};

const STEEPENING_WAVE: &str = "
    nu = 0.02
    u_t + u*u_x = nu*u_xx
    x in [0, 1]; t in [0, 0.5]; periodic x
    u(x, 0) = sin(2*pi*x)
    exact u = cole_hopf";

fn main() -> Result<(), Error> {
    let problem = match std::env::args_os().nth(1) {
        Some(path) => Problem::from_file(path)?,
        None => Problem::parse(STEEPENING_WAVE)?,
    };
    let solution = Solver::new().accuracy(1e-7).solve(&problem)?;
    println!("{}\n\n{solution}", problem.echo()?);
    for warning in solution.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
