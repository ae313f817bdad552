//! Probes by constant and range, and their tables.

use std::fs;
use std::path::Path;

use approx::assert_abs_diff_eq;
use burgers::{Solution, TableFormat};
use serde_json::json;
use tempfile::tempdir;

use crate::support::{Outcome, PLATE, WOOD, assert_says, problem, quick, run_on, wood};

fn run(verb: &str, text: &str, options: &str) -> Outcome {
    run_on(Path::new("."), verb, text, options)
}

#[test]
fn points_take_constants_and_ranges() {
    let rod = problem("L = 2; h = L/4; u_t = u_xx; x in [0, L]").set("L", 4.0).unwrap();
    assert_eq!(rod.points("(L - h)/3").unwrap(), [[1.0]]);
    assert_eq!(rod.points("(max(h, 3), 0:h:2)").unwrap(), [[3.0, 0.0], [3.0, 1.0], [3.0, 2.0]]);
    assert_eq!(rod.points("0.1:0.1:0.3").unwrap(), [[0.1], [0.2], [0.3]]);
    for (text, cure) in [("l", "L, h"), ("x", "L, h"), ("", "0.5"), ("0:1", "range"), ("0:1e-4:1,0:1e-4:1", "limit")] {
        assert_says(rod.points(text).unwrap_err(), cure);
    }
}

#[test]
fn probes_have_the_exact_value_and_the_error() {
    let rows = run("solve", WOOD, "-n 10 --probe 0.7:-0.3:nu --json").exits(0).json()["probes"].clone();
    for (row, x) in (0..3).map(|row| &rows[row]).zip([0.7, 0.4, 0.1]) {
        let [value, exact, error] = ["value", "exact", "error"].map(|key| row[key].as_f64().unwrap());
        assert_eq!((&row["at"], error), (&json!([x]), (value - exact).abs()));
        assert_abs_diff_eq!(exact, wood(0.1, x, 1.0), epsilon = 1e-15);
    }
    let rows = run("series", WOOD, "--order 1 --probe nu:nu:0.3 --json").exits(0).json()["probes"].clone();
    assert_eq!(rows[2]["at"], json!([0.3]));
}

#[test]
fn a_stored_result_has_the_same_probes_unless_its_exact_solution_is_lost() {
    let plate = quick().intervals(8).solve(&problem(PLATE)).unwrap();
    let probes = Solution::from_npz(&plate.to_npz()).unwrap().probes(&[&[0.3, 1.7]]).unwrap();
    assert_eq!(probes, plate.probes(&[&[0.3, 1.7]]).unwrap());
    assert_abs_diff_eq!(probes[1].exact.unwrap(), 5.4, epsilon = 1e-14);
    assert_says(plate.probes(&[&[3.0, 1.0]]).unwrap_err(), "outside");

    let text = "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 1]; u(0, t) = 0; u(1, t) = 0; u(x, 0) = sin(pi*x)";
    let other = problem(&format!("{text}; exact u = cole_hopf")).initial_fn("u", |x| wood(0.1, x[0], 0.0)).unwrap();
    let solution = quick().solve(&other).unwrap();
    assert_abs_diff_eq!(solution.probes(&[&[0.33]]).unwrap()[0].exact.unwrap(), wood(0.1, 0.33, 1.0), epsilon = 1e-9);
    assert_eq!(Solution::from_npz(&solution.to_npz()).unwrap().probes(&[&[0.33]]).unwrap()[0].exact, None);
}

#[test]
fn the_table_of_probes_comes_in_four_formats() {
    let folder = tempdir().unwrap();
    let options = "-n 10 --probe 0.25:0.5:0.75 --only probes --format csv -o t.tex -o t.md";
    let csv = run_on(folder.path(), "solve", WOOD, options).exits(0).stdout;
    let last: Vec<f64> = csv.lines().nth(2).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(csv.starts_with("t,x,u,exact,error\n") && last[4] == (last[2] - last[3]).abs(), "{csv}");
    assert_abs_diff_eq!(last[3], wood(0.1, 0.75, 1.0), epsilon = 1e-15);
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("t.tex").starts_with("\\begin{tabular}{rrrrr}") && read("t.tex").contains("\\times 10^{-"));
    assert_eq!(read("t.md").lines().count(), 4);
    let wide = quick().solve(&problem(WOOD)).unwrap().table(TableFormat::Csv, &[&[0.5]]);
    assert_says(wide, "l2_relative,at 0.5,exact at 0.5,error at 0.5\n");
}

#[test]
fn cole_hopf_is_the_initial_data_just_after_the_start() {
    let text =
        "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x); exact u = cole_hopf";
    let solution = quick().times([1e-300, 0.01]).solve(&problem(text)).unwrap();
    assert_abs_diff_eq!(solution.probes(&[&[0.25]]).unwrap()[0].exact.unwrap(), 1.0, epsilon = 1e-15);
}
