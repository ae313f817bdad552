//! Problems are refused as ill-posed if they are, and only then.
//!
//! The random systems are `S T B T⁻¹ S⁻¹` times a derivative. The eigenvalues of the block-diagonal `B` decide their
//! posedness, the integer matrix `T` mixes the fields, and the diagonal `S` gives them units up to twelve orders apart.

use burgers_core::{Request, Space, Time, discretize};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::*;

fn is_refused(text: &str) -> bool {
    let refusal = discretize(&instance(text), &request(Space::Fd2, Time::Rk4, 8)).err();
    assert!(refusal.as_ref().is_none_or(|refusal| refusal.message.contains("ill-posed")), "{refusal:?} for {text}");
    refusal.is_some()
}

type Matrix = Vec<Vec<i64>>;

#[derive(Clone, Debug)]
struct Mixing {
    /// Each adds a multiple of one field to another.
    shears: Vec<(usize, usize, i64)>,
    /// The power of ten in each field's unit.
    units: Vec<i32>,
}

impl Mixing {
    /// By equation, the terms of a matrix. `derivative` has `#` for the field.
    fn terms(&self, mut matrix: Matrix, derivative: &str) -> Vec<String> {
        let size = matrix.len();
        for (to, from, factor) in
            self.shears.iter().map(|&(to, step, factor)| (to % size, (to + 1 + step % (size - 1)) % size, factor))
        {
            (0..size).for_each(|column| matrix[to][column] += factor * matrix[from][column]);
            matrix.iter_mut().for_each(|row| row[from] -= factor * row[to]);
        }
        let term = |row: usize, column: usize| {
            let field = derivative.replace('#', &format!("u{column}"));
            format!(" + ({}e{})*{field}", matrix[row][column], self.units[row] - self.units[column])
        };
        (0..size).map(|row| (0..size).map(|column| term(row, column)).collect()).collect()
    }
}

/// What is wrong with the first one or two fields of a system before they are mixed.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    None,
    Negative,
    Complex,
}

/// Distinct positive eigenvalues, but for the flaw.
fn blocks(size: usize, sign: i64, flaw: Flaw) -> Matrix {
    let mut matrix = vec![vec![0; size]; size];
    (0..size).for_each(|k| matrix[k][k] = sign * (2 * k as i64 + 1));
    match flaw {
        Flaw::None => {}
        Flaw::Negative => matrix[0][0] *= -1,
        Flaw::Complex => (matrix[0][1], matrix[1][0]) = (2, -2),
    }
    matrix
}

/// The time derivative, the sign and the form of the highest term, a lower one, and the flaws that do no harm.
const KINDS: [(&str, i64, &str, &str, &[Flaw]); 11] = [
    ("t", 1, "#_x", "#", &[Flaw::Negative]),
    ("t", 1, "#_xx", "#_x", &[Flaw::Complex]),
    ("t", 1, "#_xxx", "#_x", &[Flaw::Negative]),
    ("t", -1, "#_xxxx", "#_xxx", &[Flaw::Complex]),
    ("tt", 1, "#_xx", "#_x", &[]),
    ("tt", -1, "#_xxxx", "#_xx", &[]),
    ("t", 1, "((2 + sin(x))*#_xx)_x", "#_x", &[Flaw::Negative]),
    ("tt", 1, "((2 + sin(x))*#_x)_x", "#", &[]),
    ("tt", -1, "((2 + sin(x))*#_xx)_xx", "#", &[]),
    ("t", 1, "(#_xx + #_xy + 9*#_yy)", "#_y", &[Flaw::Complex]),
    ("tt", 1, "(#_xx + #_xy + 9*#_yy)", "#_y", &[]),
];

fn system(time: &str, terms: &[Vec<String>]) -> String {
    let arguments = if terms.concat().concat().contains("_y") { "x, y" } else { "x" };
    let equation = |row: usize| {
        let velocity = if time == "tt" { format!("u{row}_t({arguments}, 0) = 0") } else { String::new() };
        let rate: String = terms.iter().map(|terms| terms[row].as_str()).collect();
        format!("u{row}_{time} = 0{rate}; u{row}({arguments}, 0) = 1\n{velocity}\n")
    };
    format!(
        "{}{arguments} in [0, 2*pi]; periodic {arguments}; t in [0, 1]",
        (0..terms[0].len()).map(equation).collect::<String>()
    )
}

fn mixing() -> impl Strategy<Value = Mixing> {
    let shears = prop::collection::vec((0..12_usize, 0..6_usize, -2..=2_i64), 2..6);
    (shears, prop::collection::vec(-6..=6, 4)).prop_map(|(shears, units)| Mixing { shears, units })
}

fn flaw() -> impl Strategy<Value = Flaw> {
    prop::sample::select(&[Flaw::None, Flaw::Negative, Flaw::Complex][..])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(15), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_highest_terms_decide(
        (kind, size, flaw, mixing) in (0..KINDS.len(), 2..=3_usize, flaw(), mixing()),
        lower in prop::collection::vec(-9..=9_i64, 9),
    ) {
        let (time, sign, highest, below, harmless) = KINDS[kind];
        let lower = lower.chunks(size).take(size).map(<[i64]>::to_vec).collect();
        let text = system(time, &[mixing.terms(blocks(size, sign, flaw), highest), mixing.terms(lower, below)]);
        prop_assert_eq!(is_refused(&text), flaw != Flaw::None && !harmless.contains(&flaw), "{}", text);
    }

    /// A Schrödinger pair, and a field of another order that diffuses forwards or backwards.
    #[test]
    fn each_order_of_a_mixed_system_counts(mixing in mixing(), order in 0..3_usize, is_backward: bool) {
        let (sign, derivative) = [(1, "#_xx"), (-1, "#_xxxx"), (1, "((2 + cos(x))*#_x)_x")][order];
        let pair = vec![vec![0, -3, 0], vec![3, 0, 0], vec![0; 3]];
        let lone = vec![vec![0; 3], vec![0; 3], vec![0, 0, if is_backward { -sign } else { sign }]];
        let text = system("t", &[mixing.terms(pair, "((2 + sin(x))*#_x)_x"), mixing.terms(lone, derivative)]);
        prop_assert_eq!(is_refused(&text), is_backward, "{}", text);
    }
}

#[test]
fn growth_below_the_highest_order_counts_only_if_it_builds_up() {
    let periodic = "x in [0, 2*pi]; periodic x; t in [0, 1]";
    let walled = "x in [0, 1]; t in [0, 1]; u(x, 0) = 0; u = 0 on boundary; u_x(1, t) = 0";
    for (text, is_posed) in [
        (format!("u_t + ((2 + sin(x))*u_xx)_x = 0; u(x, 0) = 0; {periodic}"), true),
        (format!("u_t + ((2 + sin(x))*u_xx)_x = -0.05*u_xx; u(x, 0) = 0; {periodic}"), false),
        (format!("u_t + (u^2)_x + (u^2)_xxx = 0; u(x, 0) = 2 + cos(x); {periodic}"), true),
        // Waves come to rest where the dispersion changes sign.
        (format!("u_t + (u^2)_x + (u^2)_xxx = 0; u(x, 0) = cos(x); {periodic}"), false),
        (format!("u_t = -v_xx + v_x; v_t = u_xx - u_x; u(x, 0) = 0; v(x, 0) = 0; {periodic}"), false),
        // A Jordan block, which a term without a derivative splits.
        (format!("u_t = u_x + v_x; v_t = v_x + u; u(x, 0) = 0; v(x, 0) = 0; {periodic}"), false),
        (format!("u_t + ((1 + x)*u_xx)_x = 0; {walled}"), true),
        (format!("u_t + 0.001*u_xxx = -x*u_xx; {walled}"), false),
        (format!("u_tt + exp(-x)*(exp(x)*u_xx)_xx = 0; u_t(x, 0) = 0; u_x(0, t) = 0; {walled}"), true),
    ] {
        assert_eq!(is_refused(&text), !is_posed, "{text}");
    }
}

#[test]
fn a_narrow_cone_of_growing_directions_is_found() {
    for (cross, is_posed) in [(19.9, true), (20.1, false)] {
        let text =
            format!("u_t = 100*u_xx + {cross}*u_xy + u_yy; x, y in [0, 1]; periodic x, y; t in [0, 1]; u(x, y, 0) = 0");
        assert_eq!(is_refused(&text), !is_posed, "{text}");
    }
}

/// Its solution is `sin(x - t)` times `exp(-t)`, whatever the coefficient, by the manufactured source.
#[test]
fn dispersion_with_a_variable_coefficient_converges() {
    let equation = manufactured("U_t + ((2 + sin(x))*U_xx)_x");
    let text = format!("{equation}; w = exp(-t)*sin(x - t); x in [0, 2*pi]; periodic x; t in [0, 1]; exact u = w");
    let run = finished(&instance(&text), &Request { accuracy: Some(1e-6), ..Request::default() });
    assert!(error(&run) < 1e-6 && run.warnings.is_empty(), "{:?}", run.warnings);
}
