//! Our side of the speed comparison: one JSON line per measurement. Arguments pick the groups to run.
//!
//! `benches/compare.py` runs this beside the peers, and prints the ratios.

mod kernels;
mod machine;
mod scaling;
mod workloads;

use std::time::Instant;

use serde_json::Value;

/// The least time of one call, in seconds, over about a third of a second of calls.
fn fastest(mut call: impl FnMut()) -> f64 {
    let mut time = |calls: u32| {
        let start = Instant::now();
        (0..calls).for_each(|_| call());
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    let once = time(1).min(time(1));
    let calls = (1e-3 / once).ceil() as u32;
    let rounds = (0.3 / (once * f64::from(calls))).clamp(2.0, 300.0) as u32;
    (0..rounds).map(|_| time(calls)).fold(f64::INFINITY, f64::min)
}

fn report(row: &Value) {
    println!("{row}");
}

fn main() {
    let groups: [(&str, fn()); 13] = [
        ("rhs", kernels::right_hand_sides),
        ("band", kernels::banded_solves),
        ("W1", workloads::front),
        ("W2", workloads::stiff_pair),
        ("W3", workloads::plane),
        ("W3-rhs", workloads::plane_rate),
        ("W4", workloads::periodic),
        ("W6", workloads::ensemble),
        ("W8-rhs", workloads::box_rate),
        ("work-precision", workloads::work_precision),
        ("scale", scaling::sizes),
        ("threads", scaling::threads),
        ("machine", machine::limits),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread starts");
    for (name, run) in
        groups.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name))
    {
        if name == "threads" { run() } else { one_thread.install(run) }
    }
}
