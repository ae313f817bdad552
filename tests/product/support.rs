//! Running the built command, and problems whose answers are known.

use std::f64::consts::PI;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use burgers::{Problem, Solver, Space, Time};
use serde_json::Value;

/// Wood's solution of viscous Burgers between zero walls.
pub const WOOD: &str = "nu = 0.1; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 1]; u(0, t) = 0; u(1, t) = 0
exact u = 2*nu*pi*exp(-pi^2*nu*t)*sin(pi*x)/(2 + exp(-pi^2*nu*t)*cos(pi*x))";

/// Two heat equations on an oblong, with no symmetry that could hide swapped axes.
pub const PLATE: &str = "u_t = 0.1*(u_xx + u_yy); v_t = 0.1*(v_xx + v_yy); x in [0, 1]; y in [0, 2]; t in [0, 0.1]
exact u = exp(-0.5*t)*sin(2*x)*cos(y); exact v = x + 3*y";

/// It blows up at t = 1.
pub const BLOW_UP: &str = "c = 1; y_t = c*y^2; y(0) = 1; t in [0, 2]";

pub fn wood(nu: f64, x: f64, t: f64) -> f64 {
    let decay = (-PI * PI * nu * t).exp();
    2.0 * nu * PI * decay * (PI * x).sin() / (2.0 + decay * (PI * x).cos())
}

pub fn problem(text: &str) -> Problem {
    Problem::parse(text).unwrap()
}

/// One cheap run, good to 1e-5 on [`WOOD`].
pub fn quick() -> Solver {
    Solver::new().space(Space::Fd4).time(Time::Dopri5).intervals(40).tolerance(1e-9)
}

pub fn repository() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
}

pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_burgers"));
    command.current_dir(folder).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not one JSON object: {self:?}"))
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self:?}");
        self
    }
}

pub fn run_with_input(folder: &Path, arguments: &[&str], input: &[u8]) -> Outcome {
    let mut child = command(folder, arguments).spawn().unwrap();
    // The command may rightly stop reading early.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { code: output.status.code().unwrap_or(-1), stdout: text(output.stdout), stderr: text(output.stderr) }
}

pub fn run_in(folder: &Path, arguments: &[&str]) -> Outcome {
    run_with_input(folder, arguments, b"")
}

/// Runs `burgers VERB -e TEXT OPTIONS`, whose options hold no spaces.
pub fn run_on(folder: &Path, verb: &str, text: &str, options: &str) -> Outcome {
    run_in(folder, &[verb, "-e", text].into_iter().chain(options.split_whitespace()).collect::<Vec<_>>())
}

#[track_caller]
pub fn assert_says(text: impl ToString, words: &str) {
    let text = text.to_string();
    assert!(text.contains(words), "`{words}` is not in: {text}");
}
