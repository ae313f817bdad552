//! Padé approximants, in floating point at a probe and in closed form.
//!
//! The denominator `q` makes the levels `L+1..L+M` of `q * series` vanish. Of all such `q` the one of least degree is
//! taken, so that a series that is rational of lower degree, such as that of `x/(1 + t)`, is no special case.

use std::rc::Rc;

use super::{Decomposition, growth};
use crate::expr::Expr;
use crate::sample::Sample;
use crate::simplify::{Outcome, Poly, Ring};

/// A formula longer than this tells a reader nothing.
const LONGEST_FORMULA: u64 = 2_000;

/// What elimination needs of its numbers.
trait Numbers {
    type Value: Clone;

    fn whole(one: bool) -> Self::Value;
    /// Zero for what cannot be told from zero; else the larger, the better as a pivot.
    fn merit(value: &Self::Value) -> f64;
    /// `a - b*c`.
    fn less_product(&mut self, a: &Self::Value, b: &Self::Value, c: &Self::Value) -> Outcome<Self::Value>;
    fn quotient(&mut self, a: &Self::Value, b: &Self::Value) -> Outcome<Self::Value>;
}

/// Minus the numerator, and the denominator, by rising powers.
fn approximant<N: Numbers>(
    numbers: &mut N,
    series: &[N::Value],
    [above, below]: [usize; 2],
) -> Outcome<[Vec<N::Value>; 2]> {
    let level = |n: usize, shift: usize| n.checked_sub(shift).map_or_else(|| N::whole(false), |n| series[n].clone());
    // Each column is followed by the combination of the original columns that it is.
    let mut pivots: Vec<(usize, Vec<N::Value>)> = Vec::new();
    let denominator = loop {
        let degree = pivots.len();
        let mut column: Vec<_> = (1..=below)
            .map(|row| level(above + row, degree))
            .chain((0..=below).map(|k| N::whole(k == degree)))
            .collect();
        for (row, pivot) in &pivots {
            let factor = numbers.quotient(&column[*row], &pivot[*row])?;
            column =
                column.iter().zip(pivot).map(|(a, b)| numbers.less_product(a, &factor, b)).collect::<Outcome<_>>()?;
        }
        let open = (0..below).filter(|row| pivots.iter().all(|pivot| pivot.0 != *row) && N::merit(&column[*row]) > 0.0);
        match open.max_by(|&a, &b| N::merit(&column[a]).total_cmp(&N::merit(&column[b]))) {
            Some(row) => pivots.push((row, column)),
            None => break column[below..=below + degree].to_vec(),
        }
    };
    let mut numerator = vec![N::whole(false); above + 1];
    for (n, sum) in numerator.iter_mut().enumerate() {
        for (shift, weight) in denominator.iter().enumerate().take(n + 1) {
            *sum = numbers.less_product(sum, weight, &level(n, shift))?;
        }
    }
    let shared = denominator.iter().take_while(|value| N::merit(value) == 0.0).count().min(above);
    Ok([numerator[shared..].to_vec(), denominator[shared..].to_vec()])
}

struct Floats;

impl Numbers for Floats {
    type Value = Sample;

    fn whole(one: bool) -> Sample {
        Sample { value: f64::from(u8::from(one)), scale: 0.0 }
    }

    fn merit(sample: &Sample) -> f64 {
        if sample.is_significant() { sample.value.abs() } else { 0.0 }
    }

    fn less_product(&mut self, a: &Sample, b: &Sample, c: &Sample) -> Outcome<Sample> {
        Ok(Sample { value: a.value - b.value * c.value, scale: a.scale + b.value.abs() * (c.scale + c.value.abs()) })
    }

    fn quotient(&mut self, a: &Sample, b: &Sample) -> Outcome<Sample> {
        Ok(Sample { value: a.value / b.value, scale: 0.0 })
    }
}

impl Numbers for Ring {
    type Value = Poly;

    fn whole(one: bool) -> Poly {
        if one { Poly::one() } else { Poly::default() }
    }

    fn merit(poly: &Poly) -> f64 {
        if poly.is_zero() { 0.0 } else { (poly.term_count() as f64).recip() }
    }

    fn less_product(&mut self, a: &Poly, b: &Poly, c: &Poly) -> Outcome<Poly> {
        Ring::less_product(self, a, b, c)
    }

    fn quotient(&mut self, a: &Poly, b: &Poly) -> Outcome<Poly> {
        Ring::quotient(self, a, b)
    }
}

/// At one point in space.
pub(super) struct Approximant([Vec<Sample>; 2]);

impl Approximant {
    pub fn new(series: &[Sample], degrees: [usize; 2]) -> Self {
        let cleaned =
            |level: &Sample| if level.is_significant() || level.value.is_nan() { *level } else { Sample::default() };
        Self(approximant(&mut Floats, &series.iter().map(cleaned).collect::<Vec<_>>(), degrees).unwrap_or_default())
    }

    fn parts(&self, z: f64) -> [f64; 2] {
        self.0.each_ref().map(|part| part.iter().rfold(0.0, |sum, level| sum * z + level.value))
    }

    pub fn at(&self, z: f64) -> f64 {
        let [numerator, denominator] = self.parts(z);
        0.0 - numerator / denominator
    }

    /// Whether the denominator changes sign while the numerator does not.
    pub fn has_pole_before(&self, z: f64) -> bool {
        let signs: Vec<_> =
            (0..=1000).map(|k| self.parts(z * f64::from(k) / 1000.0).map(f64::is_sign_negative)).collect();
        signs.windows(2).any(|pair| pair[0][0] == pair[1][0] && pair[0][1] != pair[1][1])
    }
}

/// `None` when none was asked for, or it is too long.
pub(super) fn closed_form(series: &mut Decomposition<'_>, field: usize) -> Option<Expr> {
    let degrees = series.problem.request.pade?;
    let levels: Vec<Poly> = series.levels.iter().map(|level| Rc::unwrap_or_clone(level[field].clone())).collect();
    series.recurrence.ring.allow(growth::SIDE_BUDGET);
    let variable = Expr::time().pow(&series.problem.alpha());
    Some(series.problem.as_typed(&formula(&mut series.recurrence.ring, &levels, degrees, &variable)?))
}

/// The approximant of `Σ levels[n] variable^n`.
pub(super) fn formula(ring: &mut Ring, levels: &[Poly], degrees: [usize; 2], variable: &Expr) -> Option<Expr> {
    let [numerator, denominator] = approximant(ring, levels, degrees).ok()?;
    // The usual form has a denominator that starts with 1.
    let mut spell = |part: &[Poly], unit: &Poly| {
        let term = |(level, n): (&Poly, i64)| {
            Ok(ring.quotient(level, unit).and_then(|level| ring.present(&level))? * variable.powi(n))
        };
        part.iter().zip(0..).map(term).collect::<Outcome<Vec<_>>>().ok().map(Expr::sum)
    };
    let formula = spell(&numerator, &denominator[0].negated())? / spell(&denominator, &denominator[0])?;
    (formula.size() <= LONGEST_FORMULA).then_some(formula)
}
