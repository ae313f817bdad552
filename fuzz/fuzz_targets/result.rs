//! A stored result with any changes is refused, or can be printed, probed and stored again.
//!
//! Checksums would stop random bytes at the door, so the input is a list of edits to the contents of a sound file.

#![no_main]

use std::sync::LazyLock;

use burgers::__private::{Unpacked, read_ensemble};
use burgers::{Problem, Solution, Solver, Space};
use serde_json::{Value, json};

const WALLS: &str = "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x); u(0, t) = 0; u(1, t) = 0";
const RING: &str = "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = sin(2*pi*x); periodic x";
const PLATE: &str = "u_t = u_xx + u_yy; x, y in [0, 1]; t in [0, 1]; exact u = exp(-2*t)*sin(x)*sin(y)";
const NUMBERS: [f64; 12] = [0.0, 1.0, -1.0, 2.0, 3.0, 0.5, 63.0, 1e-300, 1e300, f64::MIN, f64::NAN, f64::INFINITY];
const WORDS: [&str; 9] = ["fd10", "weno5", "quintic-spline", "fourier", "chebyshev", "elements", "u", "x", "t"];

static SOUND: LazyLock<Vec<Unpacked>> = LazyLock::new(|| {
    let text = |text: &str| Problem::parse(text).unwrap();
    let driven = text(&format!("g = table(); {}", WALLS.replace("u(0, t) = 0", "u(0, t) = g(t)")));
    let runs = [
        (text(WALLS), Space::Elements),
        (text(RING), Space::Elements),
        (text(&format!("{RING}; output E = integral(u^2, x); event low: E = 0.1")), Space::Fourier),
        (text(PLATE), Space::Fd2),
        (text(&format!("{WALLS}; exact u = cole_hopf")), Space::CubicSpline),
        (driven.table("g", &[0.0, 1.0], &[0.0, 0.1]).unwrap(), Space::Chebyshev),
    ];
    let solver = Solver::new().intervals(8).tolerance(1e-3).times([0.5, 1.0]);
    runs.map(|(problem, space)| Unpacked::of(&solver.clone().space(space).solve(&problem).unwrap().to_npz())).into()
});

/// Replaces the value that is `left` steps into the tree.
fn replace(tree: &mut Value, left: &mut usize, new: &Value) {
    *left = left.wrapping_sub(1);
    match tree {
        _ if *left == 0 => *tree = new.clone(),
        Value::Array(items) => items.iter_mut().for_each(|item| replace(item, left, new)),
        Value::Object(items) => items.values_mut().for_each(|item| replace(item, left, new)),
        _ => {}
    }
}

fn edit(file: &mut Unpacked, [kind, which, place, choice]: [usize; 4]) {
    let (number, arrays) = (NUMBERS[choice % NUMBERS.len()], file.arrays.len());
    let (_, shape, values) = &mut file.arrays[which % arrays];
    match kind % 3 {
        0 => {
            let length = values.len().max(1);
            values.get_mut(place % length).into_iter().for_each(|value| *value = number);
        }
        1 => {
            let word = WORDS[choice % WORDS.len()];
            let new = [json!(number), json!(number as u64), json!(word), json!([number]), json!([word, word])];
            replace(&mut file.meta, &mut (1 + place), &new[which % new.len()]);
        }
        _ => {
            let length = shape.last().copied().unwrap_or(0);
            file.shorten(length, place % length.max(1));
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&which, edits)) = input.split_first() else { return };
    let mut file = SOUND[usize::from(which) % SOUND.len()].clone();
    edits.as_chunks::<4>().0.iter().take(16).for_each(|bytes| edit(&mut file, bytes.map(usize::from)));
    let bytes = file.pack();
    let _ = read_ensemble(&bytes);
    if let Ok(solution) = Solution::from_npz(&bytes) {
        let at = vec![0.3; solution.coordinates().len()];
        assert!(solution.to_json(&[&at]).starts_with('{') && !solution.to_string().is_empty());
        let _ = solution.resample(&solution.fields()[0], &at.chunks(1).collect::<Vec<_>>());
        let _ = (solution.problem(), solution.to_npz());
    }
});
