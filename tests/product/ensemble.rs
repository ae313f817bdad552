//! Ensembles, and random fields as their initial data.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use burgers::{Equation, ErrorKind, RandomField, Solver, pde};

use crate::support::{BLOW_UP, PLATE, WOOD, assert_says, problem, quick, wood};

const RING: &str = "nu = 0.05; u_t + u*u_x = nu*u_xx; x in [0, 1]; t in [0, 0.2]; periodic x";

pde!(Decay, "k = 1; u_t = k*u_xx; x in [0, 2*pi]; t in [0, 1]; periodic x; u(x, 0) = sin(x)");

#[test]
fn a_member_is_its_own_run_whatever_its_neighbours_and_the_threads() {
    let (ring, noise) = (problem(RING), RandomField::new(5));
    let member = |k: usize| ring.clone().initial_fn("u", noise.member(&ring, k as u64)?);
    let all = Solver::new().threads(3).ensemble(6, member).unwrap();
    let reversed = Solver::new().threads(1).ensemble(3, |k| member(5 - k)).unwrap();
    for (k, other) in (3..6).rev().zip(reversed) {
        let alone = Solver::new().solve(&member(k).unwrap()).unwrap();
        assert_eq!(all[k].as_ref().unwrap().values("u").unwrap(), alone.values("u").unwrap());
        assert_eq!(other.unwrap().values("u").unwrap(), alone.values("u").unwrap());
    }
}

#[test]
fn a_member_that_fails_or_is_refused_spoils_no_other() {
    let (rates, blow_up) = ([0.25, 1.0, f64::NAN, -1.0], problem(BLOW_UP));
    let members = Solver::new().times([0.5, 2.0]).ensemble(4, |k| blow_up.clone().set("c", rates[k])).unwrap();
    let end = |k: usize| members[k].as_ref().unwrap().probe("y", &[], 2.0).unwrap();
    assert!((end(0) - 2.0).abs() < 1e-4 && (end(3) - 1.0 / 3.0).abs() < 1e-4);
    assert_eq!(members[1].as_ref().unwrap_err().partial().unwrap().times(), [0.5]);
    assert_eq!(members[2].as_ref().unwrap_err().kind(), ErrorKind::Refused);
}

#[test]
fn an_ensemble_that_cannot_run_is_refused_whole() {
    let member = |_| Ok(problem(WOOD));
    assert_says(quick().dt(0.1).ensemble(2, member).unwrap_err(), "cannot both be given");
    assert_says(quick().ensemble(usize::MAX, member).unwrap_err(), "at most");
    assert!(quick().ensemble(0, member).unwrap().is_empty());
}

#[test]
fn a_macro_type_keeps_its_kernels_with_new_data() {
    let samples: Vec<f64> = (0..40).map(|i| 2.0 * (f64::from(i) * TAU / 40.0).sin()).collect();
    let with_data = |k: usize| Decay { k: k as f64 }.to_problem().initial_values("u", &[40], &samples);
    assert!(!burgers::__private::instance(&with_data(1).unwrap()).unwrap().kernels.is_empty());
    let crest = |_, result: Result<burgers::Solution, _>| result.unwrap().probe("u", &[PI / 2.0], 1.0).unwrap();
    let plain = quick().ensemble_map(3, |k| Ok(Decay { k: k as f64 }), crest).unwrap();
    let doubled = quick().ensemble_map(3, with_data, crest).unwrap();
    for k in 0..3 {
        let expected = (-(k as f64)).exp();
        assert!((plain[k] - expected).abs() < 1e-5 && (doubled[k] - 2.0 * expected).abs() < 2e-5);
    }
}

#[test]
fn a_monitor_stops_the_members_that_are_left() {
    let (started, wood) = (Arc::new(AtomicUsize::new(0)), problem(WOOD));
    let member = |_| {
        started.fetch_add(1, Ordering::Relaxed);
        Ok(wood.clone())
    };
    let members = quick().threads(1).monitor(|share| share < 0.25).ensemble(8, member).unwrap();
    assert_eq!((started.load(Ordering::Relaxed), members.iter().flatten().count()), (2, 2));
    assert_says(members[7].as_ref().unwrap_err(), "interrupted");
}

#[test]
fn a_solution_is_resampled_on_any_grid_inside_its_domain() {
    let solution = quick().times([0.5, 1.0]).solve(&problem(WOOD)).unwrap();
    let values = solution.resample("u", &[&[0.0, 0.333, 0.81]]).unwrap();
    let expected = [0.5, 1.0].into_iter().flat_map(|t| [0.0, 0.333, 0.81].map(|x| wood(0.1, x, t)));
    assert!(values.len() == 6 && values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5));
    assert_says(solution.resample("u", &[&[1.5]]).unwrap_err(), "x in [0, 1]");
    assert_says(solution.resample("u", &[]).unwrap_err(), "each coordinate");
    assert_says(solution.resample("u", &[&[]]).unwrap_err(), "empty");

    let plate = quick().intervals(12).solve(&problem(PLATE)).unwrap();
    let values = plate.resample("v", &[&[0.1, 0.7], &[0.2, 1.0, 1.9]]).unwrap();
    assert!(values.iter().zip([0.7, 3.1, 5.8, 1.3, 3.7, 6.4]).all(|(a, b)| (a - b).abs() < 1e-7));
}

#[test]
fn the_random_stream_is_chacha20_through_box_muller() {
    // The first bytes of ChaCha20 for a zero key and nonce: RFC 8439, appendix A.1, test vector 1.
    let words = [[0x76, 0xb8, 0xe0, 0xad, 0xa0, 0xf1, 0x3d, 0x90], [0x40, 0x5d, 0x6a, 0xe5, 0x53, 0x86, 0xbd, 0x28]];
    let [a, b] = words.map(|bytes| u64::from_le_bytes(bytes) as f64 / 2f64.powi(64));
    let normal = (-2.0 * (1.0 - a).ln()).sqrt() * (TAU * b).cos();
    let single_arch = RandomField::new(0).modes(1).member(&problem(WOOD), 0).unwrap();
    assert!((single_arch(&[0.5]) - SQRT_2 * normal).abs() < 1e-14);
}

/// A mode with a mean square of 1, and the square of its wavenumber.
type Mode = (Box<dyn Fn(f64) -> f64>, f64);

fn modes_along(length: f64, periodic: bool, most: u32) -> Vec<Mode> {
    let wave = |k: f64, phase: f64| -> Mode { (Box::new(move |x| SQRT_2 * (k * x + phase).sin()), k * k) };
    let wavenumbers = (1..=most).map(|j| f64::from(j) * if periodic { TAU } else { PI } / length);
    let mut modes: Vec<Mode> = wavenumbers.clone().map(|k| wave(k, 0.0)).collect();
    if periodic {
        modes.extend(wavenumbers.map(|k| wave(k, PI / 2.0)).chain([wave(0.0, PI / 4.0)]));
    }
    modes
}

/// Projects members on the modes of `[0, 2]` or `[0, 2] x [0, 3]`, by a midpoint rule that is exact for them.
fn assert_spectrum(text: &str, periodic: &[bool]) {
    const MEMBERS: u64 = 2000;
    let (problem, field) = (problem(text), RandomField::new(9).amplitude(0.7).length(0.3).decay(1.5).modes(2));
    let along_x = modes_along(2.0, periodic[0], 2);
    let along_y = periodic.get(1).map_or_else(|| modes_along(1.0, true, 0), |&wraps| modes_along(3.0, wraps, 2));
    let points: Vec<[f64; 2]> =
        (0..36).map(|i| [(f64::from(i / 6) + 0.5) / 3.0, (f64::from(i % 6) + 0.5) / 2.0]).collect();
    let sample = |member| {
        let function = field.member(&problem, member).unwrap();
        points.iter().map(|point| function(&point[..periodic.len()])).collect::<Vec<f64>>()
    };
    let members: Vec<Vec<f64>> = (0..MEMBERS).map(sample).collect();
    let pairs = || along_x.iter().flat_map(|a| along_y.iter().map(move |b| (a, b)));
    let weight = |square: f64| if square == 0.0 { 0.0 } else { (1.0 + 0.09 * square).powf(-1.5) };
    let total: f64 = pairs().map(|(a, b)| weight(a.1 + b.1)).sum();
    let mut normals: Vec<Vec<f64>> = Vec::new();
    for (a, b) in pairs() {
        let mode: Vec<f64> = points.iter().map(|&[x, y]| a.0(x) * b.0(y) / 36.0).collect();
        let mut projections = members.iter().map(|values| values.iter().zip(&mode).map(|(v, m)| v * m).sum::<f64>());
        match 0.7 * (weight(a.1 + b.1) / total).sqrt() {
            0.0 => assert!(projections.all(|mean| mean.abs() < 1e-14)),
            deviation => normals.push(projections.map(|projection| projection / deviation).collect()),
        }
    }
    // Each bound is five standard errors, from the variance of the term under a standard normal law.
    let assert_mean = |term: &dyn Fn(usize) -> f64, expected: f64, variance: f64| {
        let mean = (0..members.len()).map(term).sum::<f64>() / MEMBERS as f64;
        assert!((mean - expected).abs() < 5.0 * (variance / MEMBERS as f64).sqrt(), "{mean} for {expected}: {text}");
    };
    for (index, z) in normals.iter().enumerate() {
        assert_mean(&|k| z[k], 0.0, 1.0);
        assert_mean(&|k| z[k].powi(2), 1.0, 2.0);
        assert_mean(&|k| z[k].powi(4), 3.0, 96.0);
        assert_mean(&|k| z[k] * z[(k + 1) % z.len()], 0.0, 1.0);
        normals[..index].iter().for_each(|other| assert_mean(&|k| z[k] * other[k], 0.0, 1.0));
    }
}

#[test]
fn modes_are_independent_and_normal_with_the_stated_spectrum() {
    let line = "u_t = u_xx; x in [0, 2]; t in [0, 1]";
    let plane = "u_t = u_xx + u_yy; x in [0, 2]; y in [0, 3]; t in [0, 1]";
    let (walls_x, walls_y) = ("u(0, y, t) = 0; u(2, y, t) = 0", "u(x, 0, t) = 0; u(x, 3, t) = 0");
    assert_spectrum(&format!("{line}; u(0, t) = 0; u(2, t) = 0"), &[false]);
    assert_spectrum(&format!("{line}; periodic x"), &[true]);
    assert_spectrum(&format!("{plane}; {walls_x}; {walls_y}"), &[false, false]);
    assert_spectrum(&format!("{plane}; {walls_x}; periodic y"), &[false, true]);
    assert_spectrum(&format!("{plane}; periodic x, y"), &[true, true]);
}

#[test]
fn a_random_member_is_one_function_on_every_grid_and_zero_at_the_walls() {
    let walled = problem("u_t = u_xx; x in [-1, 2]; t in [0, 0.01]; u(-1, t) = 0; u(2, t) = 0");
    let member = |seed, number| RandomField::new(seed).member(&walled, number).unwrap();
    assert_eq!([member(1, 2)(&[-1.0]), member(1, 2)(&[2.0])], [0.0, 0.0]);
    assert!(member(1, 2)(&[0.5]) != member(2, 2)(&[0.5]) && member(1, 2)(&[0.5]) != member(1, 3)(&[0.5]));
    let problem = walled.clone().initial_fn("u", member(1, 2)).unwrap();
    let start = |n: usize| quick().intervals(n).times([0.0]).solve(&problem).unwrap().values("u").unwrap().to_vec();
    assert_eq!(start(32), start(96).into_iter().step_by(3).collect::<Vec<_>>());
}

#[test]
fn more_modes_only_add_shorter_waves() {
    let plane = problem("u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 1]; periodic x, y");
    let value = |modes| RandomField::new(3).decay(6.0).modes(modes).member(&plane, 1).unwrap()(&[0.3, 0.6]);
    assert!(value(16) != value(32) && (value(16) - value(32)).abs() < 1e-4);
}

#[test]
fn a_random_field_refuses_what_it_cannot_draw() {
    let refusal = |field: RandomField, text: &str| field.member(&problem(text), 0).err().unwrap();
    assert_says(refusal(RandomField::new(0), BLOW_UP), "space coordinate");
    assert_says(refusal(RandomField::new(0).amplitude(f64::NAN), RING), "amplitude");
    assert_says(refusal(RandomField::new(0).length(-1.0), RING), "length");
    assert_says(refusal(RandomField::new(0).decay(1e9), RING), "fades to zero");
    assert_says(refusal(RandomField::new(0).modes(0), RING), "1 to 1024");
    assert_says(refusal(RandomField::new(0).modes(65), PLATE), "1 to 64");
}
