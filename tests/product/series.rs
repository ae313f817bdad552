//! Series in closed form, against independent sums and known solutions.

use burgers::{Components, Notation, Series, SeriesOptions};

use crate::mathematics::{cases, evaluate};
use crate::support::{WOOD, assert_says, problem, repository, run_on};

const RAMP: &str = "u_t + u*u_x = 0; x in [0, 1]; t in [0, 3]; u(x, 0) = x";

pub(crate) fn series(text: &str, options: SeriesOptions) -> Series {
    problem(text).series(&options).unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub(crate) fn order(order: usize) -> SeriesOptions {
    SeriesOptions::new().order(order)
}

pub(crate) fn classical(last: usize) -> SeriesOptions {
    order(last).components(Components::Classical)
}

pub(crate) fn components(series: &Series) -> Vec<String> {
    series.components(&series.fields()[0], Notation::Text).unwrap()
}

pub(crate) fn codes(series: &Series) -> Vec<&str> {
    series.warnings().iter().map(|warning| warning.code.as_str()).collect()
}

#[test]
fn probes_and_printed_components_give_the_known_sums() {
    for case in cases("series.json").as_array().unwrap() {
        let at = |name: &str| case["at"][name].as_f64();
        let point: Vec<f64> = ["x", "y"].into_iter().filter_map(at).collect();
        let series = series(
            case["text"].as_str().unwrap(),
            order(case["order"].as_u64().unwrap() as usize).probe(&point).times(at("t")),
        );
        assert_eq!(series.probes().len(), case["sums"].as_object().unwrap().len());
        for probe in series.probes() {
            let formulas = series.components(&probe.field, Notation::Text).unwrap();
            let printed: f64 = formulas.iter().map(|formula| evaluate(formula, |name| at(name).unwrap())).sum();
            for sum in [probe.value, printed] {
                approx::assert_relative_eq!(sum, case["sums"][&probe.field].as_f64().unwrap(), epsilon = 1e-12);
            }
        }
    }
}

#[test]
fn components_are_simplified() {
    let front = series("u_t + u*u_x = u_xx/4; u(x, 0) = (1 - tanh(x))/2", order(2));
    assert_eq!(components(&front)[1..], ["t*(1 - tanh(x)^2)/4", "t^2*tanh(x)*(1 - tanh(x)^2)/8"]);
    assert_eq!(components(&series("u_t = u^2 + u_x^2; u(x, 0) = sin(x)", order(1)))[1], "t");
    assert_eq!(components(&series(WOOD, order(1).symbolic(true)))[1], "-4*pi^3*nu^2*t*sin(pi*x)/(2 + cos(pi*x))^2");
}

/// Well inside the radius, the sum of either kind must be the solution.
#[test]
fn sums_converge_to_known_solutions() {
    for (text, has_classical) in [
        ("u_tt = u_xx - sin(u); x in [-1, 1]; t in [0, 0.05]; exact u = 4*atan(t*sech(x))", false),
        ("u_t + u*u_x = 0; x in [0, 1]; t in [2, 2.1]; exact u = x/t", true),
        ("y_tt = 2*cos(t) - y; t in [0, 0.2]; exact y = t*sin(t) + cos(t)", true),
        (
            "y_t = y + t*exp(-t)*sin(2*t) - t*exp(-t)*cos(2*t) - exp(-t)*sin(2*t)/2; t in [0, 0.1]; exact y = -t*exp(-t)*sin(2*t)/2",
            true,
        ),
        ("y_t = y + 1/(1 + t) - log(1 + t); t in [0, 0.05]; exact y = log(1 + t)", true),
        ("y_t = y*log(y); t in [0, 0.05]; exact y = 2^exp(t)", true),
        ("y_t = sqrt(y)*abs(t); t in [0, 0.1]; exact y = (1 + t^2/4)^2", false),
        (
            "u_t = v_x; v_tt = u_x + v + t*exp(x) - exp(x)*(exp(t) + t); x in [0, 1]; t in [0, 0.1]; exact u = exp(x + t); exact v = exp(x + t)",
            true,
        ),
    ] {
        let point = if text.contains("x in") { &[0.3][..] } else { &[] };
        for options in [order(9)].into_iter().chain(has_classical.then(|| classical(7))) {
            let series = series(text, options.probe(point));
            assert!(!series.probes().is_empty());
            for probe in series.probes() {
                assert!((probe.value - probe.exact.unwrap()).abs() < 1e-10, "{text}: {probe:?}");
            }
        }
    }
}

#[test]
fn classical_components_hold_the_integrated_source() {
    let riccati = series("y_t = 1 + 2*y - y^2; y(0) = 0", classical(1));
    assert_eq!(components(&riccati), ["t", "t^2*(3 - t)/3"]);
    assert_says(riccati, "Classical");
    assert_says(problem("y_t = sin(y) + exp(t); y(0) = 1").series(&classical(2)).unwrap_err(), "no closed form");
}

#[test]
fn fractional_relaxation_is_the_mittag_leffler_function() {
    // For alpha = 1/2 it is exp(t)*erfc(sqrt(t)).
    for options in [order(20), classical(20)] {
        let series = series("caputo(y, 1/2) = -y; y(0) = 1; t in [0, 0.25]", options);
        approx::assert_relative_eq!(series.probes()[0].value, evaluate("exp(1/4)*erfc(1/2)", |_| 0.0), epsilon = 1e-12);
    }
}

#[test]
fn the_radius_is_the_distance_to_the_nearest_singularity() {
    for (text, radius) in [
        (RAMP, 1.0),
        ("y_t = 1 + y^2; y(0) = 0", std::f64::consts::FRAC_PI_2),
        ("u_t = u_xx; x in [-3, 3]; t in [0, 1]; u(x, 0) = exp(-x^2)", 0.25),
        ("u_t = -u_x; x in [0, 1]; t in [0, 1]; u(x, 0) = tanh(1e6*(x - 0.3))", 1e-6 * std::f64::consts::FRAC_PI_2),
    ] {
        approx::assert_relative_eq!(series(text, order(2)).radius().unwrap(), radius, max_relative = 0.05);
    }
    assert_eq!(series("y_t = -y; y(0) = 1", order(2)).radius(), Some(f64::INFINITY));
}

#[test]
fn it_warns_exactly_when_the_sum_cannot_be_trusted() {
    let heat = "u_t = u_xx; x in [0, 1]; t in [0, 0.05]; u(x, 0) = sin(pi*x); u(0, t) = 0";
    assert_eq!(codes(&series(RAMP, order(4))), ["series-radius"]);
    assert_eq!(codes(&series(&format!("{heat}; u_x(1, t) = -pi"), order(4))), ["series-boundary"]);
    assert_eq!(codes(&series(&format!("{heat}; u_x(1, t) = -pi"), classical(4))), ["series-boundary"]);
    assert_eq!(codes(&series(heat, order(4).times([5.0]))), ["series-truncated"]);
    assert_eq!(
        codes(&series("u_t = u_xx; x in [0, 1]; t in [0, 1]; periodic x; u(x, 0) = x", order(4))),
        ["series-boundary"]
    );
    assert_eq!(
        codes(&series("u_t = u_xx; x in [-1, 1]; t in [0, 1]; u(x, 0) = abs(x)", order(4))),
        ["series-not-smooth"]
    );
    assert_eq!(codes(&series("y_t = -sqrt(y); y(0) = 1; t in [0, 4]", order(4))), ["series-not-smooth"]);
    for quiet in [
        series(RAMP, order(4).times([0.5])),
        series(WOOD, order(4).times([0.5])),
        series(&format!("{heat}; u(1, t) = 0"), classical(4)),
    ] {
        assert_eq!(codes(&quiet), [""; 0]);
    }
}

#[test]
fn pade_reaches_beyond_the_radius() {
    let result = run_on(&repository(), "series", RAMP, "--pade 3/3 --probe 0.7 --probe 0 --json").exits(0).json();
    assert_eq!(result["pade"]["u"], "x/(1 + t)");
    approx::assert_relative_eq!(result["probes"][0]["value"].as_f64().unwrap(), 0.7 / 4.0, epsilon = 1e-14);
    assert_eq!(result["probes"][1]["value"], 0.0);
    let tangent = series("y_t = 1 + y^2; y(0) = 0; t in [0, 2]", SeriesOptions::new().pade(7, 8));
    approx::assert_relative_eq!(tangent.probes()[0].value, 2f64.tan(), max_relative = 1e-7);
    assert!(codes(&tangent).contains(&"pade-pole"));
}

#[test]
fn a_steep_front_does_not_overflow() {
    let series = series(
        "u_t = -u_x; x in [0, 1]; t in [0, 1e-5]; exact u = 1/(1 + exp(-2000*(x - t - 0.9)))",
        order(6).probe(&[0.1]).probe(&[0.9]),
    );
    for probe in series.probes() {
        approx::assert_relative_eq!(probe.value, probe.exact.unwrap(), epsilon = 1e-11);
    }
}

#[test]
fn what_has_no_series_is_refused_with_the_reason() {
    for (text, options, reason) in [
        ("u_t + u*u_x = u_xx; u(x, 0) = sin(x)", order(500), "would have about"),
        ("u_t + u*u_x = 0", order(2), "no initial data"),
        ("u_t - u_xxt = u*u_x; u(x, 0) = sin(x)", order(2), "mixes"),
        ("y_t = sqrt(t); y(0) = 0", order(3).components(Components::Taylor), "--components classical"),
        (RAMP, order(2).probe(&[0.1, 0.2]), "no point"),
        (RAMP, classical(2).pade(1, 1), "power series"),
    ] {
        assert_says(problem(text).series(&options).unwrap_err(), reason);
    }
}
