//! The right-hand side through the public call, against a hand-written SIMD loop; and the banded solve.

use std::hint::black_box;

use burgers::{Equation, Problem, Solver, Space, pde};
use burgers_core::bench::{Band, Lu};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use serde_json::json;

use crate::{fastest, report};

pde!(Burgers, "nu = 0.01; u_t = nu*u_xx - u*u_x; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = sin(2*pi*x)");
pde!(
    Pair,
    "u_t = u_xx + 2*u*u_x - u*v_x - u_x*v; v_t = v_xx + 2*v*v_x - u*v_x - u_x*v
     x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = sin(2*pi*x); v(x, 0) = cos(2*pi*x)"
);

const POINTS: usize = 4096;

/// The value and the fourth-order first and second derivatives at the middle of a window.
#[inline(always)]
fn jet<S: Simd>(simd: S, window: &[f64], viscosity: f64) -> [S::f64s; 3] {
    let (first, second) = (POINTS as f64 / 12.0, viscosity * (POINTS * POINTS) as f64 / 12.0);
    let at = |k: usize| &window[k..k + S::f64s::LEN];
    let (a, b, c) =
        (S::f64s::from_slice(simd, at(0)), S::f64s::from_slice(simd, at(1)), S::f64s::from_slice(simd, at(2)));
    let (d, e) = (S::f64s::from_slice(simd, at(3)), S::f64s::from_slice(simd, at(4)));
    let slope = (d - b).mul_add(8.0 * first, (a - e) * first);
    [c, slope, (a + e).mul_add(-second, (b + d).mul_add(16.0 * second, c * (-30.0 * second)))]
}

/// The loops by hand are given their ghosts, and so do a little less than the public call.
#[inline(always)]
fn burgers_by_hand<S: Simd>(simd: S, padded: &[f64], out: &mut [f64]) {
    let lanes = S::f64s::LEN;
    for (window, out) in padded.windows(lanes + 4).step_by(lanes).zip(out.chunks_exact_mut(lanes)) {
        let [u, slope, diffusion] = jet(simd, window, 0.01);
        (-u).mul_add(slope, diffusion).store_slice(out);
    }
}

#[inline(always)]
fn pair_by_hand<S: Simd>(simd: S, padded: &[f64], out: &mut [f64]) {
    let (lanes, (us, vs), (u_out, v_out)) = (S::f64s::LEN, padded.split_at(padded.len() / 2), out.split_at_mut(POINTS));
    let windows = us.windows(lanes + 4).step_by(lanes).zip(vs.windows(lanes + 4).step_by(lanes));
    for ((u, v), (u_out, v_out)) in windows.zip(u_out.chunks_exact_mut(lanes).zip(v_out.chunks_exact_mut(lanes))) {
        let ([u, u_x, u_xx], [v, v_x, v_xx]) = (jet(simd, u, 1.0), jet(simd, v, 1.0));
        let coupling = u.mul_add(v_x, u_x * v);
        (u + u).mul_add(u_x, u_xx - coupling).store_slice(u_out);
        (v + v).mul_add(v_x, v_xx - coupling).store_slice(v_out);
    }
}

fn compare(case: &str, compiled: &impl Equation, source: &str, by_hand: impl Fn(&[f64], &mut [f64])) {
    let solver = Solver::new().space(Space::Fd4).intervals(POINTS);
    let mut systems =
        [solver.discretize(compiled).unwrap(), solver.discretize(&Problem::parse(source).unwrap()).unwrap()];
    let u = systems[0].initial().to_vec();
    let padded: Vec<f64> =
        u.chunks(POINTS).flat_map(|field| [&field[POINTS - 2..], field, &field[..2]].concat()).collect();
    let (mut out, mut wanted) = (u.clone(), u.clone());
    let mut seconds = [f64::INFINITY; 3];
    // Turn by turn, so that a slow spell of the machine falls on all three.
    for _ in 0..3 {
        seconds[0] = seconds[0].min(fastest(|| by_hand(black_box(&padded), black_box(&mut wanted))));
        for (seconds, system) in seconds[1..].iter_mut().zip(&mut systems) {
            *seconds = seconds.min(fastest(|| system.rhs(0.0, black_box(&u), black_box(&mut out)).unwrap()));
            assert!(out.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-6), "{case} differs from the loop by hand");
        }
    }
    for (path, seconds) in ["by hand", "macro", "run time"].into_iter().zip(seconds) {
        report(&json!({"workload": "rhs", "case": case, "path": path, "ns_per_point": 1e9 * seconds / POINTS as f64}));
    }
}

pub fn right_hand_sides() {
    let level = Level::new();
    compare(
        "burgers",
        &Burgers::default(),
        Burgers::SOURCE,
        |u, out| dispatch!(level, simd => burgers_by_hand(simd, u, out)),
    );
    compare("pair", &Pair::default(), Pair::SOURCE, |u, out| dispatch!(level, simd => pair_by_hand(simd, u, out)));
}

/// Factor and solve, on the matrices that `compare.py` gives to LAPACK. Restoring the matrix is timed apart and taken off.
pub fn banded_solves() {
    const ROWS: usize = 2000;
    for half in [1, 2, 3, 5, 7] {
        let mut original = Band::new(ROWS, half);
        for row in 0..ROWS {
            for column in row.saturating_sub(half)..ROWS.min(row + half + 1) {
                let dominance = if row == column { 2.0 * half as f64 + 2.0 } else { 0.0 };
                original.add(row, column, (7.0 * row as f64 + 3.0 * column as f64).sin() + dominance);
            }
        }
        let (mut band, mut lu, mut x) = (original.clone(), Lu::default(), vec![1.0; ROWS]);
        let restoring = fastest(|| black_box(&mut band).copy_from(&original));
        let whole = fastest(|| {
            band.copy_from(&original);
            x.fill(1.0);
            lu.factor(&mut band).unwrap();
            lu.solve(black_box(&mut x));
        });
        report(&json!({"workload": "band", "case": half, "ns_per_row": 1e9 * (whole - restoring) / ROWS as f64}));
    }
}
