//! Holds `--accuracy` to problems with known solutions. Numbers as arguments replace the
//! accuracies, and a word picks the problems whose name contains it.
//!
//! `traps COUNT [FIRST]` solves that many generated traps instead, from the seed `FIRST` on. From 1000000 on
//! they are in a box, and from 2000000 on they have constraints, steady states, integrals, memory or complex fields.
//! A third number is the budget of each.

#[path = "../tests/numerics/calibration/suite.rs"]
mod suite;
#[path = "../tests/numerics/calibration/traps/mod.rs"]
mod traps;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Instant;

use burgers_core::{Request, Run, Stepping, solve};

use self::suite::Known;
use self::traps::{Trap, Verdict};

fn timed(problem: &Known, request: &Request) -> Option<(Run, f64)> {
    let start = Instant::now();
    let run = solve(&problem.hidden, request).ok().filter(|run| run.failure.is_none())?;
    let first = start.elapsed().as_secs_f64();
    let again = |_| {
        let start = Instant::now();
        std::hint::black_box(solve(&problem.hidden, request).is_ok());
        start.elapsed().as_secs_f64()
    };
    Some((run, (0..if first < 0.02 { 3 } else { 0 }).map(again).fold(first, f64::min)))
}

/// The time of one run of the chosen method on the coarsest grid, and then with the loosest tolerance, that someone who
/// knew the answer would find to be accurate enough.
fn best_single_run(problem: &Known, chosen: &Run, accuracy: f64) -> Option<f64> {
    let (method, Stepping::Adaptive { tolerance }) = (&chosen.method, chosen.method.stepping) else { return None };
    let mut request = Request {
        space: Some(method.space),
        time: Some(method.time),
        mesh: Some(method.mesh),
        intervals: Some(method.intervals.clone()),
        tolerance: Some(tolerance),
        ..Request::default()
    };
    let mut best = timed(problem, &request)?.1;
    let coarsen = |request: &mut Request| request.intervals.iter_mut().flatten().for_each(|n| *n = *n * 9 / 10);
    let loosen = |request: &mut Request| request.tolerance = request.tolerance.map(|tolerance| 4.0 * tolerance);
    for relax in [&coarsen as &dyn Fn(&mut Request), &loosen] {
        for _ in 0..if method.intervals.is_empty() { 5 } else { 20 } {
            let mut cheaper = request.clone();
            relax(&mut cheaper);
            let Some((_, seconds)) = timed(problem, &cheaper).filter(|(run, _)| problem.true_error(run) <= accuracy)
            else {
                break;
            };
            (request, best) = (cheaper, best.min(seconds));
        }
    }
    Some(best)
}

fn quantiles(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    let at = |share: f64| values.get((share * (values.len().max(1) - 1) as f64) as usize).copied().unwrap_or(f64::NAN);
    format!("least {:.1}, median {:.1}, nine in ten below {:.1}", at(0.0), at(0.5), at(0.9))
}

fn run_traps(seeds: impl Iterator<Item = u64>, budget: Option<f64>) -> ExitCode {
    let mut counts: BTreeMap<&str, [usize; 3]> = BTreeMap::new();
    for seed in seeds {
        let trap = Trap::draw(seed);
        let (verdict, account) = trap.judge(budget);
        if verdict != Verdict::Right {
            println!("{seed} {} {verdict:?}: {account}\n    {}", trap.family, trap.text);
        }
        [trap.family, "total"].into_iter().for_each(|row| counts.entry(row).or_default()[verdict as usize] += 1);
    }
    println!("\n{:20} right admitted silently wrong", "");
    counts.iter().for_each(|(row, [right, admitted, wrong])| println!("{row:20} {right:5} {admitted:8} {wrong:14}"));
    ExitCode::from(u8::from(counts.values().any(|[.., wrong]| *wrong > 0)))
}

fn main() -> ExitCode {
    let arguments = || std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let filter = arguments().find(|argument| argument.parse::<f64>().is_err()).unwrap_or_default();
    if filter == "traps" {
        let mut numbers = arguments().filter_map(|argument| argument.parse::<u64>().ok());
        let (count, first) = (numbers.next().unwrap_or(1000), numbers.next().unwrap_or(0));
        return run_traps(first..first + count, arguments().filter_map(|argument| argument.parse().ok()).nth(2));
    }
    let mut accuracies: Vec<f64> = arguments().filter_map(|argument| argument.parse().ok()).collect();
    if accuracies.is_empty() {
        accuracies = vec![1e-3, 1e-6, 1e-9];
    }
    let (mut faults, mut missed, mut smooth_runs) = (Vec::new(), Vec::new(), 0);
    let (mut margins, mut costs) = (Vec::new(), Vec::new());
    for problem in suite::problems().filter(|problem| problem.name.contains(&filter)) {
        for &accuracy in &accuracies {
            // Rough problems spend whatever budget they are given.
            let request =
                Request { accuracy: Some(accuracy), budget: (!problem.is_smooth).then_some(0.3), ..Request::default() };
            let label = format!("{} at {accuracy:e}", problem.name);
            let Some((run, estimate, seconds)) =
                timed(&problem, &request).and_then(|(run, seconds)| Some((run.clone(), run.estimate?, seconds)))
            else {
                faults.push(label);
                continue;
            };
            let (error, is_met, method) = (problem.true_error(&run), estimate.accuracy_met == Some(true), &run.method);
            let is_cheap = is_met && problem.is_smooth && seconds < 0.1;
            let cost = is_cheap.then(|| best_single_run(&problem, &run, accuracy)).flatten().map(|best| seconds / best);
            println!(
                "{label:30} error {error:7.1e} estimate {:7.1e} {:6} {:8.1} ms {:5.1} x  {} {} {} {:?}",
                estimate.error,
                if is_met { "met" } else { "warned" },
                1e3 * seconds,
                cost.unwrap_or(f64::NAN),
                method.space,
                method.time,
                method.mesh,
                method.intervals,
            );
            faults.extend((error.is_nan() || error > estimate.error).then(|| label.clone()));
            missed.extend((problem.is_smooth && !(is_met && run.warnings.is_empty())).then_some(label));
            smooth_runs += usize::from(problem.is_smooth);
            margins.push(estimate.error / error);
            costs.extend(cost);
        }
    }
    println!("\n{} runs; estimate over true error: {}", margins.len(), quantiles(margins));
    println!("time over that of the best single run: {}", quantiles(costs));
    println!(
        "{} of {smooth_runs} smooth runs met their accuracy with no warning; not: {missed:?}",
        smooth_runs - missed.len()
    );
    println!("failed, or estimated below the true error: {faults:?}");
    ExitCode::from(u8::from(!faults.is_empty()))
}
