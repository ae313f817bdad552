//! Sweeps over methods, probes that follow a constant, and ensembles in files.

use std::fs;
use std::path::Path;

use approx::assert_abs_diff_eq;
use burgers::{Ensemble, Solution, Solver, Space, Time};
use serde_json::json;
use tempfile::tempdir;

use crate::support::{BLOW_UP, WOOD, assert_says, problem, quick, run_on, wood};

#[test]
fn each_compared_run_is_the_one_that_solve_makes() {
    let (solver, wood) = (Solver::new().time(Time::Rk4).dt(0.004), problem(WOOD));
    let vary: [(&str, &[&str]); 3] = [("space", &["fd2", "upwind"]), ("nu", &["1/5"]), ("n", &["10", "20"])];
    let sweep = solver.compare(&wood, &vary).unwrap();
    let alone = solver.space(Space::Upwind).intervals(10).solve(&wood.set("nu", 0.2).unwrap()).unwrap();
    assert_eq!(sweep.runs()[2].result().unwrap().values("u").unwrap(), alone.values("u").unwrap());
    assert_eq!(sweep.runs()[2].options()[0], ("space".to_owned(), "upwind".to_owned()));
}

#[test]
fn methods_stand_side_by_side_in_tables_and_files() {
    let folder = tempdir().unwrap();
    let options =
        "--vary space=fd2,fd4,fourier -n 10 --probe 0.5 --only probes --format md -o s.csv -o s.json -o s.npz";
    let table = run_on(folder.path(), "sweep", WOOD, options).exits(3).stdout;
    let cells = |row: usize| table.lines().nth(row).unwrap().split('|').map(str::trim).collect::<Vec<_>>();
    assert_eq!(cells(0)[1..9], ["t", "field", "x", "exact", "fd2", "error", "fd4", "error"]);
    let [exact, second, error] = [4, 5, 6].map(|column| cells(2)[column].parse::<f64>().unwrap());
    assert_abs_diff_eq!(exact, wood(0.1, 0.5, 1.0), epsilon = 1e-9);
    assert_abs_diff_eq!(error, (second - exact).abs(), epsilon = 0.01 * error);
    assert_eq!(cells(2)[9], "-");
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("s.csv").starts_with("space,t,x,u\nfd2,1,0,0\n"));
    assert_says(read("s.json"), r#""options":{"space":"fourier"},"status":"refused""#);
}

#[test]
fn a_name_of_the_text_keeps_its_meaning_and_mistakes_are_named() {
    let run = |text, options| run_on(Path::new("."), "sweep", text, &format!("{options} --json"));
    let rod = "n = 1; u_t = n*u_xx; x in [0, 1]; t in [0, 0.1]; exact u = exp(-n*t)*sin(x)";
    let runs = run(rod, "--vary n=1,2 --vary intervals=12").exits(0).json()["runs"].clone();
    assert_eq!((&runs[1]["parameters"], &runs[1]["method"]["n"]), (&json!({ "n": 2.0 }), &json!([12])));
    let mistakes = [
        ("--vary spcae=fd2,fd4", "did you mean `space`"),
        ("--vary space=fd2,weno", "did you mean `weno5`"),
        ("--vary space=fd2 --space fd4", "both set and varied"),
        ("--vary n=10 --vary intervals=20", "once"),
        ("--vary nu=fd2", "numbers"),
        ("--vary order=2.5", "whole"),
        ("--vary nu=0.1 -o runs.vtk", ".npz or"),
    ];
    for (options, cure) in mistakes {
        assert_says(run(WOOD, options).exits(2).json()["message"].as_str().unwrap(), cure);
    }
}

#[test]
fn a_probe_follows_the_constant_that_it_names() {
    let rod = "L = 1; u_t = u_xx; x in [0, L]; t in [0, 1]; exact u = x^2 + 2*t";
    let table = run_on(Path::new("."), "sweep", rod, "--vary L=1,3 -n 12 --probe L/2 --format csv").exits(0).stdout;
    let last: Vec<f64> = table.lines().nth(2).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(table.starts_with("L,t,x,u,exact,error\n") && last[..3] == [3.0, 1.0, 1.5], "{table}");
    assert_abs_diff_eq!(last[3], 4.25, epsilon = 1e-5);
}

#[test]
fn an_ensemble_is_saved_and_opened_again() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("members.npz");
    let members = quick().ensemble(2, |k| problem(WOOD).set("nu", [0.1, 0.2][k])).unwrap();
    Ensemble::gather(&members, &[&[0.3, 0.7]]).unwrap().save(&path).unwrap();
    let opened = Ensemble::load(&path).unwrap();
    assert_eq!((opened.shape(), opened.parameter("nu").unwrap()), (vec![2, 1, 2], &[0.1, 0.2][..]));
    assert_abs_diff_eq!(opened.values("u").unwrap()[2], wood(0.2, 0.3, 1.0), epsilon = 1e-5);
    assert_says(Solution::load(&path).unwrap_err(), "Ensemble.load");

    let members = Solver::new().times([0.5, 2.0]).ensemble(2, |k| problem(BLOW_UP).set("c", k as f64)).unwrap();
    Ensemble::gather(&members, &[]).unwrap().save(&path).unwrap();
    let opened = Ensemble::load(&path).unwrap();
    assert_abs_diff_eq!(opened.values("y").unwrap()[2], 2.0, epsilon = 1e-3);
    assert!(opened.values("y").unwrap()[3].is_nan() && opened.failures().keys().eq([&1]));
    members[0].as_ref().unwrap().save(&path).unwrap();
    assert_says(Ensemble::load(&path).unwrap_err(), "no ensemble");
}
