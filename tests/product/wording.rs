//! Help that points at the cure, and tables that say what they hold.

use std::fs;
use std::path::Path;

use tempfile::tempdir;

use crate::support::{assert_says, problem, run_on};

const ROD: &str =
    "k = 1; h = 1; T_t = k*T_xx - h*T; x in [0, 1]; t in [0, 0.1]; T = 0 on boundary; T(x, 0) = sin(pi*x)";
const STEADY: &str = "k = 1; u_xx = k*u; v_xx = u; x in [0, 1]; u = 1 on boundary; v = 0 on boundary
    output middle = u(0.5); output root_k = sqrt(k)";

#[test]
fn a_refusal_names_the_cure() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("log.csv"), "Stamp,Elapsed,TC1\n2026-03-02 09:00,0,5\n2026-03-02 09:01,60,4\n")
        .unwrap();
    fs::write(folder.path().join("H.csv"), "T,H\n0,0\n1,2\n").unwrap();
    for (verb, text, options, cure) in [
        (
            "solve",
            "g = table(\"log.csv\", column=\"TC1\"); y_t = g(t); y(0) = 0; t in [0, 1]",
            "",
            "against=\"Elapsed\"",
        ),
        ("fit", ROD, "--data log.csv --fit k", "`output TC1 = T(0.03, t)`"),
        ("solve", ROD, "--set k=1,h=2", "--set k=1 --set h=2"),
        ("series", ROD, "--vary k=1,2", "but of `sweep`"),
        ("sweep", ROD, "--vary k=logspace(-2,2,9)", "k=0.01,0.1,1"),
        ("series", "y_t = -v; v^3 + v = 2*y; y(0) = 1; t in [0, 1]", "", "`v` has none"),
        ("solve", "H = table(\"H.csv\"); h_t = 1; H(T) = h; h(0) = 0; t in [0, 1]", "", "`H(T) - h = 0`"),
        ("stability", ROD, "--space elements", "no one system"),
        ("solve", "u_z = laplace(u); x, y, z in [0, 1]; periodic x; periodic y; u(x, y, 0) = 1", "", "rename `z`"),
    ] {
        assert_says(run_on(folder.path(), verb, text, options).exits(2).stderr, cure);
    }
}

#[test]
fn the_echo_of_a_steady_problem_reads_back() {
    for text in [STEADY, "laplace(u) = -1; u = 0 on boundary; x, y, z in [0, 1]; output M = u_z(0.5, 0.5, 0)"] {
        let echo = problem(text).echo().unwrap();
        assert!(!echo.contains(", t)"), "{echo}");
        assert_eq!(problem(&echo).echo().unwrap(), echo);
    }
}

#[test]
fn a_steady_sweep_lists_each_output_once_and_no_time() {
    let table = |format: &str| {
        run_on(Path::new("."), "sweep", STEADY, &format!("--vary k=0.25,4 --format {format}")).exits(0).stdout
    };
    let markdown = table("md");
    let rows: Vec<Vec<&str>> = markdown.lines().map(|line| line.split('|').map(str::trim).skip(1).collect()).collect();
    assert_eq!(rows[0][..4], ["k", "field", "node min", "node max"]);
    assert_eq!(rows[7][..3], ["k", "middle", "middle estimate"]);
    assert_eq!((rows.len(), rows[9][3], rows[10][3]), (11, "0.500000000", "2.00000000"));
    assert!(table("csv").starts_with("k,t,field,min,max,integral,middle,middle estimate,"));
}

#[test]
fn a_series_of_low_order_in_time_is_not_promised_to_converge() {
    let (folder, fisher) = (tempdir().unwrap(), "D_t^0.75 u = u_xx + 6u(1-u); u(x, 0) = 1/(1 + e^x)^2");
    let outcome = run_on(folder.path(), "series", fisher, "--sums 1,2 --probe 0.5 --times 0.01 -o sums.tex").exits(0);
    assert_says(outcome.stdout, "only asymptotic");
    assert_says(fs::read_to_string(folder.path().join("sums.tex")).unwrap(), "\\footnotesize");
}

#[test]
fn a_sweep_of_two_constants_has_labelled_curves_and_axes() {
    let (folder, decay) = (tempdir().unwrap(), "k = 1; c = 1; y_t = -k*y; y(0) = c; t in [0, 1]");
    run_on(folder.path(), "sweep", decay, "--vary k=1,2 --vary c=3,4 --plot y.svg --xlabel rate --ylabel mass")
        .exits(0);
    let svg = fs::read_to_string(folder.path().join("y.svg")).unwrap();
    for label in ["c = 3", "c = 4", "rate", "mass"] {
        assert!(svg.split(['<', '>']).any(|text| text.trim() == label), "{label}");
    }
}
