//! Fits against least squares in closed form.

use std::f64::consts::PI;
use std::fs;

use burgers::{ErrorKind, Fit, FitOptions, Readings, Solver};

use crate::support::{assert_says, problem, run_in, run_on};

const DECAY: &str = "k = 1; c = 1; y_t = -k*y; y(0) = c; t in [0, 4]";

/// Forty readings of `model` up to t = 4, with a scatter of about `noise`.
fn measured(noise: f64, model: impl Fn(f64) -> f64) -> Readings {
    let times = (1..=40).map(|row| f64::from(row) / 10.0);
    Readings::new().column("t", times.clone()).column("y", times.map(|t| model(t) + noise * (1234.0 * t * t).sin()))
}

fn fitted(text: &str, readings: &Readings, options: &FitOptions) -> Fit {
    Solver::new().fit(&problem(text), readings, options).unwrap()
}

fn codes(fit: &Fit) -> Vec<&str> {
    fit.warnings().iter().map(|warning| warning.code.as_str()).collect()
}

#[track_caller]
fn assert_covers(fit: &Fit, truth: &[f64], share: f64) {
    for (own, truth) in fit.parameters().iter().zip(truth) {
        assert!(
            (own.value - truth).abs() < 3.0 * own.standard_error && own.standard_error < share * truth.abs(),
            "{fit}"
        );
    }
}

#[test]
fn a_straight_line_has_the_textbook_errors() {
    let readings = Readings::new()
        .column("t", [0.0, 1.0, 2.0, 2.5, 3.0, 4.0])
        .column("y", [1.0, 2.0, 2.0, f64::NAN, 0.0, 6.0])
        .column("weight", [1.0, 1.0, 3.0, 1.0, 0.0, 1.0]);
    // The weighted sums over the four rows that count.
    let (n, t, tt, y, ty, yy) = (6.0, 11.0, 29.0, 15.0, 38.0, 53.0);
    let determinant: f64 = n * tt - t * t;
    let [slope, start] = [n * ty - t * y, tt * y - t * ty].map(|sum| sum / determinant);
    let error = ((yy - slope * ty - start * y) / 2.0 * n / determinant).sqrt();

    let fit = fitted("b = 0; c = 0; y_t = b; y(0) = c; t in [0, 4]", &readings, &FitOptions::new(["b", "c"]));
    let own = &fit.parameters()[0];
    let found = [own.value, own.standard_error, own.interval[1], fit.correlation()[0][1], fit.residuals()[0]];
    let wanted = [slope, error, slope + 4.302_652_73 * error, -t / (n * tt).sqrt(), 1.0 - start];
    assert!(found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-6), "{found:?}, not {wanted:?}");
    assert_eq!((fit.readings().len(), codes(&fit)), (4, vec![]));
}

#[test]
fn the_solver_keeps_up_with_precise_data_from_a_far_start() {
    let readings = measured(1e-6, |t| 300.0 * (-0.02 * t).exp());
    let fit = fitted(DECAY, &readings, &FitOptions::new(["k", "c"]));
    assert_covers(&fit, &[0.02, 300.0], 1e-6);
}

#[test]
fn a_trial_that_blows_up_shortens_the_step() {
    let fit = fitted(
        "c = 0.01; y_t = c*y^2; y(0) = 1; t in [0, 4]",
        &measured(0.01, |t| 1.0 / (1.0 - 0.24 * t)),
        &FitOptions::new(["c"]),
    );
    assert_covers(&fit, &[0.24], 1e-3);
}

#[test]
fn a_bound_holds_and_the_other_constant_makes_up() {
    let readings = measured(0.01, |t| 2.0 * (-0.5 * t).exp());
    let bounded = fitted(DECAY, &readings, &FitOptions::new(["k", "c"]).bounds("k", 0.6, f64::INFINITY));
    let fixed = fitted(&DECAY.replace("k = 1", "k = 0.6"), &readings, &FitOptions::new(["c"]));
    assert_eq!((bounded.parameters()[0].value, codes(&bounded)), (0.6, vec!["fit-at-bound"]));
    assert!((bounded.parameters()[1].value - fixed.parameters()[0].value).abs() < 1e-3);
}

#[test]
fn constants_that_cannot_be_told_apart_are_named() {
    let text = "a = 1; b = 2; c = 1; d = 3; y_t = -a/b*y; z_t = d; y(0) = c; z(0) = 0; t in [0, 4]";
    let fit = fitted(text, &measured(0.01, |t| 2.0 * (-0.3 * t).exp()), &FitOptions::new(["c", "a", "b", "d"]));
    assert_says(&fit.warnings()[0], "do not change with `d`");
    assert_says(&fit.warnings()[1], "cannot tell `a` and `b` apart");
    assert_covers(&fit, &[2.0], 0.01);
    let [_, a, b, _] = fit.parameters() else { panic!("{fit}") };
    assert!((a.value / b.value - 0.3).abs() < 3e-3 && a.standard_error.is_infinite(), "{fit}");
}

#[test]
fn a_threshold_is_fitted_by_differences() {
    let text = "h = 1; y_t = if(y < h, 1, 0.25); y(0) = 0; t in [0, 4]";
    let fit = fitted(text, &measured(0.01, |t| t.min(1.73 + 0.25 * (t - 1.73))), &FitOptions::new(["h"]));
    assert_covers(&fit, &[1.73], 0.01);
    assert_eq!(codes(&fit), ["fit-by-differences"]);
}

#[test]
fn a_length_from_an_output_and_a_rate_from_a_steady_profile() {
    let rod = "L = 5; u_t = u_xx; x in [0, L]; t in [0, 4]; u = 0 on boundary; u(x, 0) = sin(pi*x/L)
        output y = integral(u, x)";
    let heat = measured(0.01, |t| 8.0 / PI * (-t * PI * PI / 16.0).exp());
    let fit = fitted(rod, &heat, &FitOptions::new(["L"]));
    assert_covers(&fit, &[4.0], 0.01);
    assert_eq!(codes(&fit), [""; 0]);

    let places = (1..10).map(|row| f64::from(row) / 10.0);
    let profile = places.clone().map(|x| (3.0 * x).sinh() / 3f64.sinh() + 1e-3 * (1234.0 * x * x).sin());
    let readings = Readings::new().column("x", places).column("u", profile);
    let fit = fitted("k = 1; u_xx = k^2*u; x in [0, 1]; u(0) = 0; u(1) = 1", &readings, &FitOptions::new(["k"]));
    assert_covers(&fit, &[3.0], 0.01);
    assert_eq!(codes(&fit), [""; 0]);
}

#[test]
fn a_monitor_sees_progress_and_can_stop_the_fit() {
    let readings = measured(0.01, |t| 2.0 * (-0.5 * t).exp());
    let error = Solver::new().monitor(|share| share < 0.3).fit(&problem(DECAY), &readings, &FitOptions::new(["k"]));
    let error = error.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Failed);
    assert_says(error, "interrupted at k = ");
}

/// Least squares on the series solution gives these values.
#[test]
fn a_slab_with_two_sensors() {
    let folder = crate::support::repository().join("tests/cases/fit");
    let result = run_in(&folder, &["fit", "slab.pde", "--data", "slab.csv", "--fit", "a,Bi", "--json"]).exits(0).json();
    for (index, (value, error)) in
        [(0.399_165_889, 8.852_617e-4), (2.507_115_089, 9.488_753e-3)].into_iter().enumerate()
    {
        let found = |key: &str| result["parameters"][index][key].as_f64().unwrap();
        assert!((found("value") - value).abs() < 0.05 * error && found("solver_error") < 0.1 * error, "{result}");
        assert!((found("standard_error") / error - 1.0).abs() < 0.005, "{result}");
    }
}

#[test]
fn files_of_readings_in_several_forms() {
    let folder = tempfile::tempdir().unwrap();
    let fit = |text: &str| {
        fs::write(folder.path().join("data.csv"), text).unwrap();
        let rod = "c = 1; T_t = c*x; x in [0, 1]; t in [0, 3]; T(x, 0) = 0";
        run_on(folder.path(), "fit", rod, "--data data.csv --fit c --json").json()
    };
    let forms = [
        "t,x,T\n1,0.5,1.1\n1,1,\n2,0.5,NA\n2,1,3.9\n3,0.5,3\n",
        "Run 7\nTime (s);T(0.5);T(x=1)\n1;1,1;\n2;#N/A;3,9\n3;3;\n",
        "\"\",\"T [K]\",\"x\",\"t\",\"sigma\"\n\"1\",1.1,0.5,1,2\n\"2\",3.9,1,2,2\n\"3\",3,0.5,3,2\n",
    ];
    for form in forms {
        let result = fit(form);
        assert!(result["parameters"][0]["value"].as_f64().is_some_and(|c| (c - 12.85 / 6.5).abs() < 1e-6), "{result}");
    }
    assert_says(&fit("t,x,T\n1,0.5,1\n2,0.5,2.l\n3,0.5,3\n")["message"], "line 3: `2.l` is not a finite number");
    assert_says(&fit("t,T\n1,1\n2,2\n")["message"], "no single column for `x`");
    assert_says(&fit("t,x\n1,1\n2,0\n")["message"], "no single column for a field");
    assert_says(&fit("t,x,T\n1,0.5,1\n2,5,2\n")["message"], "outside the domain");
    assert_says(&fit("t,x,T,T2\n1,0.5,1,1\n2,0.5,2.1,2\n")["warnings"], "does not use the column(s) `T2`");
}

#[test]
fn outputs_and_events_inherit_the_errors_of_the_constants() {
    let text = format!("{DECAY}; output used = integral(y, t, 0, t); event half: y = 0.5; event never: y = 9");
    let fit = fitted(&text, &measured(0.01, |t| 2.0 * (-0.7 * t).exp()), &FitOptions::new(["k", "c"]));
    let [k, c] = [0, 1].map(|index| fit.parameters()[index].value);
    let left = (-4.0 * k).exp();
    let (used, half) = (c * (1.0 - left) / k, (2.0 * c).ln() / k);
    let wanted = [(used, [(4.0 * c * left - used) / k, used / c]), (half, [-half / k, 1.0 / (k * c)])];
    for (own, (value, slopes)) in [&fit.outputs()[0], &fit.events()[0]].into_iter().zip(wanted) {
        let [a, b] = [0, 1].map(|index| slopes[index] * fit.parameters()[index].standard_error);
        let error = (a * a + 2.0 * fit.correlation()[0][1] * a * b + b * b).sqrt();
        assert!((own.value - value).abs() < 1e-4 && (own.standard_error / error - 1.0).abs() < 0.01, "{fit}");
    }
    let json: serde_json::Value = serde_json::from_str(&fit.to_json()).unwrap();
    assert_eq!((json["outputs"][0]["t"].as_f64(), json["events"].as_array().unwrap().len()), (Some(4.0), 1));
    assert_says(&fit, "first time");
    assert_says(fit.problem().echo().unwrap(), "event half");
}

#[test]
fn an_output_with_no_readings_is_left_out_of_the_search() {
    // It has no sensitivity, so with it the fit would take differences.
    let text = format!("{DECAY}; output odd = Gamma(k)*y");
    let fit = fitted(&text, &measured(0.01, |t| (-0.7 * t).exp()), &FitOptions::new(["k"]));
    assert_eq!((codes(&fit), fit.outputs().len()), (vec![], 1));
}

#[test]
fn readings_in_a_corner_of_the_range_raise_the_question_of_units() {
    let text = "a = 1; b = 1; y_t = -a*b*y; y(0) = 1; t in [0, 240]";
    let fit = fitted(text, &measured(0.01, |t| (-0.7 * t).exp()), &FitOptions::new(["a", "b"]));
    assert_says(&fit.warnings()[0], "units of the text");
}
