//! A cap on memory, a full disk, and signals during a write.

#![cfg(target_os = "linux")]

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::tempdir;

use crate::support::{Outcome, WOOD, assert_says, command, run_on};

const SHEET: &str = "u_t = u_xx + u_yy; x, y in [0, 1]; periodic x, y; t in [0, 1e-9]; exact u = 1 + 0*x";

/// Runs the command with this many megabytes of data.
fn capped(megabytes: usize, verb: &str, text: &str, options: &str) -> Outcome {
    let (folder, script) = (tempdir().unwrap(), format!("ulimit -d {} && exec \"$@\"", megabytes << 10));
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_burgers"), verb, "-e", text]).args(options.split(' '));
    let output = shell.current_dir(folder.path()).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { code: output.status.code().unwrap_or(-1), stdout, stderr }
}

#[test]
fn a_run_near_a_cap_on_memory_is_made_or_refused_by_name() {
    let attempt = |n| capped(100, "solve", SHEET, &format!("--space fd2 -n {n} --threads 1"));
    let outcomes = [400, 520, 640, 760, 880, 1000].map(attempt);
    assert!(outcomes.iter().all(|outcome| [0, 2].contains(&outcome.code)) && outcomes[0].code == 0, "{outcomes:?}");
    assert_says(&outcomes[5].stderr, "(`ulimit -d`) is 100 MB");
}

#[test]
fn results_reports_and_pictures_count_against_a_cap_too() {
    let line = "--space fd2 --time lsrk4 --dt 1e-5 --threads 1";
    let cases = [
        ("solve", format!("{line} -n 100000 --times 0:0.01:1"), "this run needs"),
        ("sweep", format!("{line} -n 10000 --times 0:0.01:1 --vary nu=1:1:20"), "the sweep needs"),
        ("solve", format!("{line} -n 10 --times 0:1e-5:1 --probe 0.5"), "the report needs"),
    ];
    for (verb, options, words) in cases {
        assert_says(capped(100, verb, WOOD, &options).exits(2).stderr, words);
    }
    assert_says(capped(60, "solve", WOOD, "--plot u.png").exits(3).stderr, "the picture needs");
}

#[test]
fn a_full_disk_is_named_and_nothing_else_is_said() {
    let folder = tempdir().unwrap();
    for name in ["u.npz", "u.csv"] {
        std::os::unix::fs::symlink("/dev/full", folder.path().join(name)).unwrap();
        for times in ["1", "0:0.001:1"] {
            let outcome = run_on(folder.path(), "solve", WOOD, &format!("--times {times} -o {name}")).exits(3);
            assert_eq!(outcome.stderr, format!("error: could not write `{name}`: no space left on device\n"));
        }
    }
}

/// Whether the process has put data in a file in the folder, which may have no name.
fn is_writing_in(id: u32, folder: &Path) -> bool {
    let mut open = fs::read_dir(format!("/proc/{id}/fd")).unwrap().flatten().map(|entry| entry.path());
    open.any(|path| {
        fs::read_link(&path).is_ok_and(|file| file.starts_with(folder)) && path.metadata().is_ok_and(|it| it.len() > 0)
    })
}

#[test]
fn a_signal_during_a_write_leaves_a_whole_file_and_no_other() {
    for (signal, code, lines) in [("INT", 3, 1), ("TERM", 3, 1), ("HUP", 0, 1 + 400 * 400)] {
        let folder = tempdir().unwrap();
        let place = folder.path().canonicalize().unwrap();
        fs::write(place.join("u.csv"), "old\n").unwrap();
        let arguments =
            ["solve", "-e", SHEET, "--space", "fd2", "-n", if code == 0 { "400" } else { "800" }, "-o", "u.csv"];
        let mut child = command(&place, &arguments).stdout(Stdio::null()).spawn().unwrap();
        while !is_writing_in(child.id(), &place) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(code), "{signal}");
        assert_eq!(fs::read_to_string(place.join("u.csv")).unwrap().lines().count(), lines, "{signal}");
        assert_eq!(place.read_dir().unwrap().count(), 1, "{signal}");
    }
}

#[test]
fn a_file_too_large_for_the_memory_is_refused_before_it_is_parsed() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("long.csv");
    fs::write(&path, "1,1\n".repeat(700_000)).unwrap();
    let text = format!("g = table(\"{}\"); y_t = g(t); y(0) = 0; t in [0, 1]", path.display());
    assert_says(capped(80, "solve", &text, "--threads 1").exits(2).stderr, "reading it needs");
}
