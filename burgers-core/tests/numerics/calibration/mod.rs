//! The quick part of the calibration suite. `cargo bench -p burgers-core` runs all of it.

mod suite;
mod traps;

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

/// On so small a budget the thinnest features can only be admitted.
#[test]
fn generated_traps_are_never_silently_wrong_and_mostly_right() {
    let judged: Vec<_> =
        (0..57).chain([60, 64, 383, 1827]).map(traps::Trap::draw).map(|trap| (trap.judge(Some(0.05)), trap)).collect();
    for ((verdict, account), trap) in &judged {
        assert_ne!(*verdict, traps::Verdict::SilentlyWrong, "{}: {account}\n{}", trap.family, trap.text);
    }
    let right = judged.iter().filter(|((verdict, _), _)| *verdict == traps::Verdict::Right).count();
    assert!(right >= 34, "{right} of {}", judged.len());
}

#[test]
fn traps_in_a_box_are_never_silently_wrong() {
    for trap in (traps::FIRST_IN_A_BOX..).take(5).map(traps::Trap::draw) {
        let (verdict, account) = trap.judge(Some(0.02));
        assert_ne!(verdict, traps::Verdict::SilentlyWrong, "{}: {account}\n{}", trap.family, trap.text);
    }
}

#[test]
fn traps_of_the_wider_kinds_are_never_silently_wrong_and_mostly_right() {
    let mut right = 0;
    for trap in (traps::FIRST_OF_WIDER_KINDS..).take(26).map(traps::Trap::draw) {
        let (verdict, account) = trap.judge(Some(0.03));
        assert_ne!(verdict, traps::Verdict::SilentlyWrong, "{}: {account}\n{}", trap.family, trap.text);
        right += usize::from(verdict == traps::Verdict::Right);
    }
    assert!(right >= 13, "{right} of 26");
}

#[test]
fn the_exact_line_does_not_steer_the_refinement() {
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

/// Over this span the Lorenz system multiplies an error by 1e23.
#[test]
fn chaos_beyond_double_precision_is_never_vouched_for() {
    let text = "a_t = 10*(b - a); b_t = a*(28 - c) - b; c_t = a*b - 8/3*c; a(0) = 1; b(0) = 1; c(0) = 1; t in [0, 60]";
    let estimate = finished(&instance(text), &Request::default()).estimate.unwrap();
    assert!(estimate.error > 0.1 && estimate.accuracy_met == Some(false), "{estimate:?}");
}

#[test]
fn walls_that_disagree_at_a_corner_are_measured_in_the_mean() {
    let text = "u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 1]; u(x, y, 0) = 0
                u(0, y, t) = 1; u(1, y, t) = 0; u(x, 0, t) = 0; u(x, 1, t) = 0";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-2), ..Request::default() });
    // Four such plates, turned, add up to one at a uniform temperature.
    assert!((run.samples.probe(0, 0, &[0.5, 0.5]).unwrap() - 0.25).abs() < 1e-4);
    assert!(has_warning(&run, "wall-jump") && run.estimate.unwrap().accuracy_met == Some(true));
}

#[test]
fn the_first_grid_damps_its_shortest_waves() {
    let text = "u_t + u*u_x + u_xx + u_xxxx = 0; x in [0, 32*pi]; periodic x; t in [0, 60]; u(x, 0) = cos(x/16)*(1 + sin(x/16))";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-2), budget: Some(1.0), ..Request::default() });
    assert!(run.warnings.is_empty() && run.samples.summary(0, 0).max < 4.0, "{:?}", run.warnings);
}

#[test]
fn data_with_no_formula_count_as_jumping_only_if_they_do() {
    let text = "u_t = 0.02*(u_xx + u_yy); x in [0, 1]; y in [0, 1]; periodic x, y; t in [0, 0.01]";
    let space_for = |data: fn(&[f64]) -> f64| {
        let initial = vec![Some(burgers_core::Initial::Function(std::sync::Arc::new(data)))];
        finished(&Instance { initial, ..instance(text) }, &Request { intervals: Some(vec![32]), ..Request::default() })
            .method
            .space
    };
    assert_eq!(space_for(|x| (6.0 * std::f64::consts::TAU * x[0]).sin()), Space::Fourier);
    assert_eq!(space_for(|x| f64::from(x[0] < 0.4)), Space::Fd4);
}

/// Ahead of the front `u` is below `exp(t - x^2/(1 + 4*t))`, which solves the linear equation.
#[test]
fn rounding_does_not_seed_the_unstable_state_ahead_of_a_front() {
    let text = "u_t = u_xx + u*(1 - u); x in [-150, 150]; periodic x; t in [0, 45]; u(x, 0) = exp(-x^2)";
    let run = finished(&instance(text), &Request { accuracy: Some(1e-2), ..Request::default() });
    let at = |x: f64| run.samples.probe(0, 0, &[x]).unwrap();
    assert!(at(140.0).abs() < 1e-20 && (at(0.0) - 1.0).abs() < 1e-6 && run.warnings.is_empty(), "{:?}", run.warnings);
}

/// The wave is a millionth of the mean, and passes a million times. Long implicit steps would flatten it on every grid.
#[test]
fn a_fast_wave_is_not_damped_away_in_silence() {
    let text = "u_t + u*u_x = 0.01*u_xx; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = 1e6 + sin(2*pi*x)";
    let request = Request { accuracy: Some(0.05), budget: Some(1.0), ..Request::default() };
    let on_grids =
        burgers_core::solve(&instance(text), &Request { mesh: Some(burgers_core::Mesh::Uniform), ..request.clone() });
    assert_ne!(on_grids.unwrap().estimate.and_then(|estimate| estimate.accuracy_met), Some(true));
    // Elements ride along with it, and after whole periods it stands where a wave with no mean does.
    let (run, at_rest) =
        (finished(&instance(text), &request), instance(&(text.replace("1e6 + ", "") + "; exact u = cole_hopf")));
    let exact = burgers_core::exact_on(&at_rest, 1.0, &[&[0.4]]).unwrap()[0].as_ref().unwrap()[0];
    assert!(
        exact > 0.3
            && (run.samples.probe(0, 0, &[0.4]).unwrap() - 1e6 - exact).abs() <= run.estimate.unwrap().error.min(0.05)
    );
}
