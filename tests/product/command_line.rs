//! The command: its options, exit codes and output.

use std::fs;
use std::path::Path;

use approx::assert_abs_diff_eq;
use serde_json::json;
use tempfile::tempdir;

use crate::support::{BLOW_UP, Outcome, PLATE, WOOD, assert_says, command, run_in, run_on, run_with_input, wood};

/// A run that would take minutes.
const ENDLESS: &str = "--space fd2 --time rk4 -n 2000 --dt 2e-7";

fn run(verb: &str, text: &str, options: &str) -> Outcome {
    run_on(Path::new("."), verb, text, options)
}

#[test]
fn solve_prints_the_problem_the_method_the_values_and_the_estimate() {
    let outcome = run("solve", WOOD, "--set nu=1/5 --accuracy 1e-8 --probe 0.5").exits(0);
    assert!(outcome.stdout.starts_with("nu = 0.2\n") && outcome.stderr.is_empty(), "{outcome:?}");
    for words in ["Method: ", "max error", &format!("{:.8}", wood(0.2, 0.5, 1.0))[..8], "Error estimate: "] {
        assert_says(&outcome.stdout, words);
    }
}

#[test]
fn json_has_the_promised_keys() {
    let result = run("solve", WOOD, "--space fd4 --time rk4 -n 20 --dt 0.01 --times 0.1:0.1:0.3 --probe 1/4 --json")
        .exits(0)
        .json();
    let method =
        json!({ "space": "fd4", "time": "rk4", "n": [20], "mesh": "uniform", "order": null, "dt": 0.01, "tol": null });
    assert_eq!((&result["status"], &result["method"], &result["reached"]), (&json!("ok"), &method, &json!(0.3)));
    assert_eq!((&result["stats"]["steps"], &result["error_norm"]), (&json!(30), &json!("max")));
    assert_eq!((result.get("error_estimate"), result.get("accuracy_met")), (Some(&json!(null)), Some(&json!(null))));
    let probe = &result["probes"][2];
    assert_eq!((&probe["field"], &probe["at"], &probe["t"]), (&json!("u"), &json!([0.25]), &json!(0.3)));
    assert_abs_diff_eq!(probe["value"].as_f64().unwrap(), wood(0.1, 0.25, 0.3), epsilon = 1e-4);
}

#[test]
fn text_and_numbers_may_start_with_a_minus() {
    let text = "-u_t = 1 + 0*u_xx; x in [-2, -1]; t in [-1, 0]; periodic x; u(x, -1) = 0";
    let result = run("solve", text, "-n 16 --times -0.5,-.25 --probe -1.5 --json").exits(0).json();
    assert_abs_diff_eq!(result["probes"][1]["value"].as_f64().unwrap(), -0.75, epsilon = 1e-9);
}

#[test]
fn a_bad_option_is_one_json_object_that_names_the_cure() {
    let mistakes = [
        ("solve", "--acuracy 1e-6", "--accuracy"),
        ("solve", "--space weno", "did you mean `weno5`"),
        ("solve", "--nu 0.2", "--set nu="),
        ("solve", "--time 0.5", "--times 0.5"),
        ("solve", "--set mu=1", "`nu`"),
        ("solve", "--set nu", "`=`"),
        ("solve", "-n 0", "whole number"),
        ("solve", "--dt 0,01", "0.5"),
        ("solve", "--dt 0.1 --tol 1e-6", "dt"),
        ("solve", "--times 0:1", "first:step:last"),
        ("solve", "--times 0:1:0.1", "first:step:last"),
        ("solve", "--times 0:1e-12:1", "limit"),
        ("solve", "--probe 2", "x in [0, 1]"),
        ("solve", "--probe 0.2,0.4", "probe of its own"),
        ("solve", "-o out.png", "--plot"),
        ("solve", "-o out.xlsx", ".npz"),
        ("solve", "--threads 0", "threads"),
        ("solve", "extra.pde", "one of them"),
        ("converge", "--refine time --tol 1e-6", "fixed steps"),
        ("sweep", "--vary mu=1,2", "`nu`"),
        ("sweep", "--vary nu=0:1e-6:0.5", "at most"),
        ("slove", "", "solve"),
    ];
    for (verb, options, cure) in mistakes {
        let result = run(verb, WOOD, &format!("{options} --json")).exits(2).json();
        assert_eq!((&result["status"], &result["warnings"]), (&json!("refused"), &json!([])));
        assert_says(result["message"].as_str().unwrap(), cure);
    }
}

#[test]
fn the_problem_can_come_from_standard_input_up_to_a_limit() {
    let utf16: Vec<u8> = format!("\u{feff}{WOOD}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_says(run_with_input(Path::new("."), &["solve", "-"], &utf16).exits(0).stdout, "nu = 0.1");
    assert_says(run_with_input(Path::new("."), &["solve", "-"], &vec![b' '; 5 << 20]).exits(2).stderr, "limit");
}

#[test]
fn a_failed_run_still_reports_and_writes_the_times_it_reached() {
    let folder = tempdir().unwrap();
    let result = run_on(folder.path(), "solve", BLOW_UP, "--times 0.5,2 -o y.csv --json").exits(3).json();
    assert_eq!((&result["status"], &result["probes"][0]["t"]), (&json!("failed"), &json!(0.5)));
    let written = fs::read_to_string(folder.path().join("y.csv")).unwrap();
    assert!(written.starts_with("t,y\n0.5,") && written.lines().count() == 2, "{written}");

    assert_says(run_on(folder.path(), "solve", BLOW_UP, "-o y.csv").exits(3).stderr, "not written");
    assert_eq!(fs::read_to_string(folder.path().join("y.csv")).unwrap(), written);
}

#[test]
fn an_unwritable_path_is_found_before_the_run() {
    assert_says(run("solve", WOOD, &format!("{ENDLESS} -o no/such/folder.csv")).exits(2).stderr, "create the folder");
}

#[test]
fn a_picture_changes_no_reported_number() {
    let folder = tempdir().unwrap();
    let errors = |options| run_on(folder.path(), "solve", WOOD, options).exits(0).json()["errors"].clone();
    assert_eq!(errors("--json"), errors("--json --plot wood.svg"));
    assert_says(fs::read_to_string(folder.path().join("wood.svg")).unwrap(), "over space and time");
}

#[test]
fn a_closed_pipe_is_no_fault() {
    let folder = tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command(folder.path(), &["solve", "-e", WOOD, "-o", "u.csv"]).stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    assert!(folder.path().join("u.csv").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_keeps_what_was_reached() {
    let folder = tempdir().unwrap();
    let options = format!("{ENDLESS} --times 0,1 -o u.csv --json");
    let arguments: Vec<&str> = ["solve", "-e", WOOD].into_iter().chain(options.split(' ')).collect();
    let mut child = command(folder.path(), &arguments).spawn().unwrap();
    let catches_interrupts = |id: u32| {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0
    };
    while !catches_interrupts(child.id()) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(3));
    assert_eq!(fs::read_to_string(folder.path().join("u.csv")).unwrap().lines().count(), 1 + 2001);
}

#[test]
fn the_other_commands_have_their_keys() {
    let rows = run("converge", PLATE, "--space fd2 -n 8x10 --levels 2 --format json").exits(0).json()["rows"].clone();
    assert_eq!((&rows[1]["n"], &rows[0]["order"]), (&json!([16, 20]), &json!(null)));
    assert_abs_diff_eq!(rows[1]["order"].as_f64().unwrap(), 2.0, epsilon = 0.2);

    let spectrum = run("stability", WOOD, "--space fd2 --time crank-nicolson -n 10 --json").exits(0).json();
    assert_eq!((spectrum["eigenvalues"].as_array().unwrap().len(), spectrum.get("max_dt")), (9, Some(&json!(null))));

    let runs = run("sweep", BLOW_UP, "--vary c=-1:1:1 --json").exits(3).json()["runs"].clone();
    assert_eq!((&runs[1]["parameters"], &runs[1]["probes"][0]["value"]), (&json!({ "c": 0.0 }), &json!(1.0)));
    assert_eq!((&runs[0]["status"], &runs[2]["status"]), (&json!("ok"), &json!("failed")));
}

#[test]
fn a_sweep_writes_all_its_runs_to_one_file() {
    let folder = tempdir().unwrap();
    run_on(folder.path(), "sweep", WOOD, "--vary nu=0.1,0.2 -n 20 -o runs.csv -o runs.npz").exits(0);
    let text = fs::read_to_string(folder.path().join("runs.csv")).unwrap();
    assert_eq!((text.lines().next(), text.lines().count()), (Some("nu,t,x,u"), 1 + 2 * 21));
    let middle: f64 = text.lines().find_map(|row| row.strip_prefix("0.2,1,0.5,")).unwrap().parse().unwrap();
    assert_abs_diff_eq!(middle, wood(0.2, 0.5, 1.0), epsilon = 1e-4);
    let archive = fs::read(folder.path().join("runs.npz")).unwrap();
    assert_says(String::from_utf8_lossy(&archive), "(2, 1, 21");
    assert!(archive.windows(8).any(|bytes| bytes == middle.to_le_bytes()));
}

#[test]
fn help_has_examples_and_completions_know_the_values() {
    for verb in ["solve", "converge", "stability", "sweep"] {
        assert_says(run_in(Path::new("."), &[verb, "--help"]).exits(0).stdout, &format!("  burgers {verb} "));
    }
    assert_says(run_in(Path::new("."), &["completions", "bash"]).exits(0).stdout, "quintic-spline");
}
