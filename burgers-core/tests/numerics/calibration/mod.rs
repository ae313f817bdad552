//! The quick part of the calibration suite. `cargo bench -p burgers-core` runs all of it.

mod suite;

use burgers_core::{Request, Space, Time};

use crate::*;

#[test]
fn estimates_bound_the_true_error_and_smooth_problems_reach_their_accuracy() {
    let mut faults = Vec::new();
    for (problem, accuracy) in
        suite::problems().map(|problem| (problem, 1e-3)).chain(suite::problems().step_by(3).map(|p| (p, 1e-6)))
    {
        let budget = Some(if problem.is_smooth { 1.0 } else { 0.02 });
        let run = finished(&problem.hidden, &Request { accuracy: Some(accuracy), budget, ..Request::default() });
        let (error, estimate) = (problem.true_error(&run), run.estimate.unwrap());
        let is_met = estimate.accuracy_met == Some(true);
        if error.is_nan()
            || error > estimate.error
            || is_met == has_warning(&run, "accuracy-not-met")
            || (problem.is_smooth && !is_met)
        {
            faults.push(format!("{} at {accuracy}: {error:.1e}, {estimate:?}, {:?}", problem.name, run.method));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_exact_line_does_not_steer_the_ladder() {
    for problem in suite::problems().skip(1).take(4) {
        let [hidden, revealed] =
            [&problem.hidden, &problem.revealed].map(|instance| finished(instance, &Request::default()));
        assert_eq!((hidden.samples, hidden.estimate), (revealed.samples, revealed.estimate));
    }
}

#[test]
fn what_the_user_fixed_stays_fixed_and_still_gets_a_bound() {
    let problem = suite::problems().find(|problem| problem.name == "wide-front").unwrap();
    for (request, is_met) in [
        (Request { estimate: true, ..request(Space::Fd2, Time::Rk4, 20) }, None),
        (Request { accuracy: Some(1e-9), dt: Some(0.1), ..request(Space::Fd4, Time::CrankNicolson, 20) }, Some(false)),
        (Request { dt: Some(0.1), time: Some(Time::CrankNicolson), ..Request::default() }, Some(false)),
        (Request { tolerance: Some(1e-9), ..Request::default() }, Some(true)),
        (
            Request {
                time: Some(Time::Bdf2),
                space: Some(Space::CubicSpline),
                accuracy: Some(1e-4),
                ..Request::default()
            },
            Some(true),
        ),
    ] {
        let run = finished(&problem.hidden, &request);
        let (error, estimate) = (problem.true_error(&run), run.estimate.unwrap());
        assert!(
            error <= estimate.error && estimate.accuracy_met == is_met,
            "{error} and {estimate:?} by {:?}",
            run.method
        );
        assert!(
            request.intervals.is_none_or(|intervals| intervals == run.method.intervals && estimate.error < 3.0 * error)
        );
        assert!(request.time.is_none_or(|time| time == run.method.time));
    }
}

#[test]
fn an_accuracy_below_rounding_gets_the_best_there_is_and_the_reason() {
    let problem = suite::problems().find(|problem| problem.name == "wood").unwrap();
    let run = finished(&problem.hidden, &Request { accuracy: Some(1e-20), ..Request::default() });
    assert!(problem.true_error(&run) < 1e-13 && run.warnings[0].message.contains("rounding"), "{:?}", run.warnings);
}
