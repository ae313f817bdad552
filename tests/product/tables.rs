//! Tables of measured data, finite sums, and the functions that jump.

use std::f64::consts::{FRAC_PI_2, PI};
use std::fs;

use approx::assert_abs_diff_eq;
use burgers::{Equation, Problem, Solution, Solver, Time, pde};

use crate::support::{assert_says, problem, repository, run_in, run_on};

const AREA: &str = "g = table(); y_t = g(t); y(0) = 0; t in [0, 3]";

pde!(
    Kirchhoff,
    "k = table(\"tests/cases/measured/conductivity.csv\"); a = 0.2; c = k(a); y_t = c*k(t); y(0) = 0; t in [0, 1]"
);

#[track_caller]
fn last(solver: Solver, problem: &impl Equation, field: &str, at: &[f64]) -> f64 {
    let solution = solver.solve(problem).unwrap();
    assert!(solution.warnings().is_empty(), "{:?}", solution.warnings());
    solution.probe(field, at, *solution.times().last().unwrap()).unwrap()
}

#[track_caller]
fn integral(problem: &impl Equation) -> f64 {
    last(Solver::new().accuracy(1e-9), problem, "y", &[])
}

fn refusal(problem: &Problem) -> String {
    Solver::new().solve(problem).unwrap_err().to_string()
}

#[test]
fn the_functions_integrate_to_their_closed_forms_with_series_and_without() {
    let cases = [
        ("asin(t/2)", PI / 6.0 + 3_f64.sqrt() - 2.0),
        ("acos(t/2)", FRAC_PI_2 - (PI / 6.0 + 3_f64.sqrt() - 2.0)),
        ("asinh(t)", 1_f64.asinh() + 1.0 - 2_f64.sqrt()),
        ("acosh(t + 2)", 3.0 * 3_f64.acosh() - 8_f64.sqrt() - 2.0 * 2_f64.acosh() + 3_f64.sqrt()),
        ("atanh(t/2)", 0.5_f64.atanh() + 0.75_f64.ln()),
        ("floor(3*t) + ceil(2*t) + mod(5*t, 2)", 1.0 + 1.5 + 0.9),
        ("floor(10*t^2)", (1..10).map(|k| 1.0 - (f64::from(k) / 10.0).sqrt()).sum()),
        ("sum(sum(j*t^k, j, 1, k), k, 1, 3)", 0.5 + 1.0 + 1.5),
    ];
    for (rate, wanted) in cases {
        let problem = problem(&format!("y_t = {rate}; y(0) = 0; t in [0, 1]"));
        for time in [Time::Dopri5, Time::Rosenbrock, Time::Adomian] {
            let got = last(Solver::new().time(time).tolerance(1e-11), &problem, "y", &[]);
            assert!((got - wanted).abs() < 1e-8, "{rate} by {time:?}: {got}, not {wanted}");
        }
    }
}

#[test]
fn every_jump_of_a_long_square_wave_is_a_break_point() {
    let wave = problem("y_t = if(mod(t, 0.1) < 0.03, 1, 0); y(0) = 0; t in [0, 100]");
    assert_abs_diff_eq!(integral(&wave), 30.0, epsilon = 1e-9);
}

#[test]
fn the_limit_of_a_sum_can_be_set_and_its_index_hides_a_constant() {
    let sum = problem("k = 10; N = 2; y_t = k*sum(k, k, 1, N); y(0) = 0; t in [0, 1]");
    assert_abs_diff_eq!(integral(&sum.set("N", 4.0).unwrap()), 100.0, epsilon = 1e-9);
    assert_says(Problem::parse("y_t = sum(k, k, 1, t); t in [0, 1]").unwrap_err(), "whole numbers");
}

#[test]
fn each_way_between_the_rows_has_its_own_integral() {
    // The monotone cubic has the slopes 3, 0 and -3 here.
    for (between, wanted) in [("linear", 3.0), ("steps", 4.0), ("cubic", 3.0 + 3.0 / 12.0 + 4.0 * 3.0 / 12.0)] {
        let text = AREA.replace("()", &format!("(between=\"{between}\")"));
        let problem = problem(&text).table("g", &[3.0, 0.0, 1.0], &[0.0, 0.0, 2.0]).unwrap();
        assert_abs_diff_eq!(integral(&problem), wanted, epsilon = 1e-9);
        let by_series = last(Solver::new().time(Time::Adomian).tolerance(1e-10), &problem, "y", &[]);
        assert_abs_diff_eq!(by_series, wanted, epsilon = 1e-9);
    }
}

#[test]
fn a_table_of_two_arguments_is_bilinear() {
    let text = AREA.replace("g(t)", "g(t, t/3)");
    let product = problem(&text).table_2d("g", &[0.0, 1.0, 3.0], &[0.0, 1.0], &[0.0, 0.0, 0.0, 1.0, 0.0, 3.0]).unwrap();
    assert_abs_diff_eq!(integral(&product), 3.0, epsilon = 1e-9);
}

#[test]
fn a_spike_of_one_row_is_seen_in_time_in_place_and_in_a_field() {
    let spike = |text: &str, rows: usize| {
        let nodes: Vec<f64> = (0..=rows).map(|row| row as f64 / rows as f64).collect();
        let values: Vec<f64> = (0..=rows).map(|row| if row == rows * 3 / 10 + 1 { rows as f64 } else { 0.0 }).collect();
        problem(&format!("g = table(); {text}")).table("g", &nodes, &values).unwrap()
    };
    assert_abs_diff_eq!(integral(&spike("y_t = g(t); y(0) = 0; t in [0, 1]", 2000)), 1.0, epsilon = 1e-9);
    // A latent heat of 1 on the way.
    let melting = spike("(1 + g(y))*y_t = 1; y(0) = 0; t in [0, 1.9]", 2000);
    assert_abs_diff_eq!(last(Solver::new().accuracy(1e-5), &melting, "y", &[]), 0.9, epsilon = 1e-5);
    let heated = spike("u_t = u_xx + g(x); x in [0, 1]; t in [0, 3]; u(x, 0) = 0; u = 0 on boundary", 500);
    assert_abs_diff_eq!(last(Solver::new().accuracy(1e-3), &heated, "u", &[0.8]), 0.302 * 0.2, epsilon = 1e-3);
}

#[test]
fn a_conductivity_by_temperature_reaches_kirchhoffs_steady_state() {
    let slab = Problem::from_file(repository().join("tests/cases/measured/tabulated-coefficient.pde")).unwrap();
    assert_abs_diff_eq!(
        last(Solver::new().accuracy(1e-4), &slab, "T", &[0.8]),
        0.681_821_953_995_867_6,
        epsilon = 1e-4
    );
}

#[test]
fn an_argument_beyond_the_rows_is_an_error_that_names_the_table() {
    let short = |text: &str| problem(text).table("g", &[0.0, 2.0], &[1.0, 1.0]).unwrap();
    assert_says(refusal(&short(AREA)), "g(t) is read at 3, beyond its rows from 0 to 2");
    assert_says(refusal(&short(&AREA.replace("g(t)", "g(y)"))), "the table g(y) is read at");
    assert_abs_diff_eq!(integral(&short(&AREA.replace("g(t)", "if(t < 2, g(t), 0)"))), 2.0, epsilon = 1e-9);
    assert_says(refusal(&problem(AREA)), "the table `g` has no values");
}

#[test]
fn files_are_found_beside_the_text_replaced_and_kept_in_the_result() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir(folder.path().join("run")).unwrap();
    write("run/area.pde", &AREA.replace("()", "('log #1; (old).csv', column=\"T2\")"));
    write("run/log #1; (old).csv", "time (s);T1 (C);T2 (C)\n0;9;0\n1;9;2,5\n3;9;0\n");
    write("other.csv", ",t,T2\n0,0,2\n1,3,2\n");
    for (options, wanted) in [(&[][..], 3.75), (&["--table", "g=other.csv"], 6.0)] {
        run_in(folder.path(), &[&["solve", "run/area.pde", "-o", "area.npz"], options].concat()).exits(0);
        let stored = Solution::load(folder.path().join("area.npz")).unwrap();
        assert_abs_diff_eq!(integral(&stored.problem().unwrap()), wanted, epsilon = 1e-9);
    }
    let text = AREA.replace("()", "(\"other.csv\", column=\"T3\")");
    assert_says(run_on(folder.path(), "solve", &text, "").exits(2).stderr, "choose among T2");
}

#[test]
fn the_forms_that_other_tools_write_are_one_table() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rows.csv");
    let read = |text: &str| {
        fs::write(&path, text).unwrap();
        problem(AREA).table_file("g", &path)
    };
    let forms = [
        "0 0\n1 2\n3 0\n",
        "0,1\n0.0,0.0\n1.0,2.0\n3.0,0.0\n",
        ",0\n0,0\n1,2\n3,0\n",
        ",0,1\n0,0,0\n1,1,2\n2,3,0\n",
        "\"\",\"t\",\"g\"\n\"1\",0,0\n\"2\",1,2\n\"3\",3,0\n",
        "0,0.5,1,3\n0,1,2,0\n",
        "Oven 4\n\nt\tg\n3\t0\n1\t2\n1\t2\n0\t0\n",
    ];
    for text in forms {
        assert!((integral(&read(text).unwrap()) - 3.0).abs() < 1e-9, "{text}");
    }
    assert_says(read("t,g\n0,0\n1,2\n1,3\n").unwrap_err(), "two different rows for t = 1");
    assert_says(read("g,t\n0,0\n2,1\n1,3\n").unwrap_err(), "`against=2`");
    let swapped = problem(&AREA.replace("()", "(against=\"t\")")).table_file("g", &path).unwrap();
    assert_abs_diff_eq!(integral(&swapped), 4.0, epsilon = 1e-9);
    assert_says(read("0,0,0\n1,1,2\n2,3,0\n").unwrap_err(), "counts the rows");
    assert_says(read("t,g\n0,0\n1,\n3,0\n").unwrap_err(), "line 3");
}

#[test]
fn the_macro_embeds_its_tables() {
    let kirchhoff = Kirchhoff { a: 0.1 };
    assert_abs_diff_eq!(kirchhoff.c(), 1.5, epsilon = 1e-12);
    assert_abs_diff_eq!(integral(&kirchhoff), 1.5 * 1.85, epsilon = 1e-9);
}
