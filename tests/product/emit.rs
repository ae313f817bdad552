//! What `emit` prints is a module that compiles and solves.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{WOOD, assert_says, problem, repository, run_in, wood};

const PROGRAM: &str = r#"
#![deny(warnings)]
mod wood;

fn main() -> Result<(), burgers::Error> {
    let solver = burgers::Solver::new().space(burgers::Space::Fd4).time(burgers::Time::Lsrk4);
    let solution = solver.intervals(64).dt(0.002).solve(&wood::Wood::default())?;
    println!("{}", solution.probe("u", &[0.3], 1.0)?);
    Ok(())
}
"#;

/// The builds of this crate that stand beside the test, newest first.
fn libraries(folder: &Path) -> Vec<PathBuf> {
    let is_library = |name: &str| name.starts_with("libburgers-") && name.ends_with(".rlib");
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let mut found: Vec<_> = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_library)).collect();
    found.sort_by_key(|entry| entry.metadata().unwrap().modified().unwrap());
    found.iter().rev().map(fs::DirEntry::path).collect()
}

#[test]
fn the_module_compiles_and_solves_with_the_values_that_were_set() {
    let folder = tempfile::tempdir().unwrap();
    let code =
        run_in(&repository(), &["emit", "-e", WOOD, "--name", "Wood", "--set", "nu=0.05", "--method", "fd4 lsrk4"])
            .exits(0)
            .stdout;
    assert_says(code.lines().next().unwrap(), env!("CARGO_PKG_VERSION"));
    fs::write(folder.path().join("wood.rs"), code).unwrap();
    fs::write(folder.path().join("main.rs"), PROGRAM).unwrap();

    // Cargo would build every dependency again, so the compiler is called directly.
    let dependencies = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    let mut complaints = String::new();
    let compiles = libraries(&dependencies).iter().any(|library| {
        let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.arg(folder.path().join("main.rs")).arg("--edition=2024").arg("--out-dir").arg(folder.path());
        let output =
            rustc.arg("-L").arg(&dependencies).arg(format!("--extern=burgers={}", library.display())).output().unwrap();
        complaints += &String::from_utf8_lossy(&output.stderr);
        output.status.success()
    });
    assert!(compiles, "{complaints}");

    let printed = Command::new(folder.path().join("main")).output().unwrap().stdout;
    let value: f64 = String::from_utf8(printed).unwrap().trim().parse().unwrap();
    approx::assert_relative_eq!(value, wood(0.05, 0.3, 1.0), epsilon = 1e-5);
}

#[test]
fn a_name_that_rust_refuses_is_refused() {
    assert_says(problem(WOOD).emit("my wood").unwrap_err(), "cannot name");
}
