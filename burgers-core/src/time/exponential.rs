//! Exponential steps between walls, in the modes of the diffusion.
//!
//! Cox and Matthews's four stages fall to order two where the rest of the rate does not vanish at a wall. These are
//! Hochbruck and Ostermann's five, which keep order four. They advance the solution less a lift of the wall data, since
//! data that move would otherwise force the shortest modes.

use super::{Step, Stepper};
use crate::grid::layout::Layout;
use crate::simd::vector::Sum;
use crate::simd::{Buffer, level, with_simd};
use crate::system::{Diagonalized, SolveError, System};

/// The weights of a step, each a function of a mode's eigenvalue.
#[derive(Clone, Copy)]
enum Weight {
    HalfFirst,
    WholeFirst,
    HalfSecond,
    WholeSecond,
    FifthOfMiddle,
    FifthOfFourth,
    ResultOfFourth,
    ResultOfFifth,
}

const WEIGHTS: usize = 8;

/// The stages after the first, and then the result: each one's time in half steps, and the weight of each earlier rate.
/// The first rate is whole, and the others are differences from it.
const STAGES: [(usize, &[(Weight, usize)]); 5] = {
    use Weight::*;
    [
        (1, &[(HalfFirst, 0)]),
        (1, &[(HalfFirst, 0), (HalfSecond, 1)]),
        (2, &[(WholeFirst, 0), (WholeSecond, 1), (WholeSecond, 2)]),
        (1, &[(HalfFirst, 0), (FifthOfMiddle, 1), (FifthOfMiddle, 2), (FifthOfFourth, 3)]),
        (2, &[(WholeFirst, 0), (ResultOfFourth, 3), (ResultOfFifth, 4)]),
    ]
};

/// In the order of [`Weight`], for `z = λh`.
fn weights_of(z: f64) -> [f64; WEIGHTS] {
    // `φ_1..φ_3` of half the step, by their recurrence, or near zero by a series; and from those, of the whole step.
    let half = 0.5 * z;
    let [exp, first, second, third] = if half.abs() > 0.3 {
        let (exp, inverse) = (half.exp(), half.recip());
        let (first, second) = ((exp - 1.0) * inverse, ((exp - 1.0) * inverse - 1.0) * inverse);
        [exp, first, second, (second - 0.5) * inverse]
    } else {
        let third = (4..14).rev().fold(1.0, |sum, k| 1.0 + sum * half * f64::from(k).recip()) / 6.0;
        let second = 0.5 + half * third;
        [1.0 + half * (1.0 + half * second), 1.0 + half * second, second, third]
    };
    let whole_first = 0.5 * first * (exp + 1.0);
    let whole_second = 0.25 * (first * first + 2.0 * second);
    let whole_third = 0.125 * (first * second + second + 2.0 * third);
    let middle = 0.5 * second - whole_third + 0.25 * whole_second - 0.5 * third;
    let result = [4.0 * whole_third - whole_second, 4.0 * whole_second - 8.0 * whole_third];
    [0.5 * first, whole_first, second, whole_second, middle, 0.25 * second - middle, result[0], result[1]]
}

pub struct Exponential {
    /// The length of step that the weights are for.
    length: f64,
    weights: Vec<Buffer>,
    rates: Vec<Buffer>,
    /// A stage less the state.
    change: Buffer,
    /// The lift and its rate at the start, halfway and at the end. They stay zero under steady wall data.
    lifts: [[Buffer; 2]; 3],
}

impl Exponential {
    pub fn new(len: usize) -> Self {
        let (weights, rates) = (Buffer::several(WEIGHTS, len), Buffer::several(STAGES.len(), len));
        let lifts = std::array::from_fn(|_| [0, 1].map(|_| Buffer::zeros(len)));
        Self { length: 0.0, weights, rates, change: Buffer::zeros(len), lifts }
    }

    fn set_length(&mut self, h: f64, layout: &Layout, eigenvalues: &[f64]) {
        if !super::etdrk4::is_same_length(self.length, h) {
            self.length = h;
            for slot in layout.all_spans().flatten() {
                let found = weights_of(h * eigenvalues[slot]);
                self.weights.iter_mut().zip(found).for_each(|(weights, weight)| weights[slot] = h * weight);
            }
        }
    }

    /// Takes the rate at a stage, less the first rate and the part that the step integrates exactly.
    fn take_rate(&mut self, system: &mut dyn Diagonalized, stage: usize, t: f64, y: &[f64]) -> Result<(), SolveError> {
        let ([first, ..], [rate, ..]) = self.rates.split_at_mut(stage) else { unreachable!("a later stage") };
        system.modal_rate(t, y, rate)?;
        let known = first.iter().zip(self.lifts[STAGES[stage - 1].0][1].iter());
        let linear = system.eigenvalues().iter().zip(self.change.iter());
        with_simd!(level(), _simd => {
            for (rate, ((first, lift), (eigenvalue, change))) in rate.iter_mut().zip(known.zip(linear)) {
                *rate -= first + lift + eigenvalue * change;
            }
        });
        Ok(())
    }
}

impl Stepper for Exponential {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (system, Step { t, h, y, .. }) = (system.diagonalized().expect("the system was diagonalized"), step);
        let time = |halves: usize| t + 0.5 * h * halves as f64;
        self.set_length(h, &system.info().layout, system.eigenvalues());
        if system.has_lift() {
            for (halves, [value, rate]) in self.lifts.iter_mut().enumerate() {
                system.lift(time(halves), y, [value, rate])?;
            }
        }
        system.modal_rate(t, y, &mut self.rates[0])?;
        Sum::default().plus(-1.0, &self.lifts[0][1]).add_to(step.threads, &mut self.rates[0]);
        for (stage, (halves, terms)) in STAGES.into_iter().enumerate() {
            self.change.fill(0.0);
            with_simd!(level(), _simd => {
                for &(weight, earlier) in terms {
                    let products = self.weights[weight as usize].iter().zip(self.rates[earlier].iter());
                    for (sum, (weight, rate)) in self.change.iter_mut().zip(products) {
                        *sum += weight * rate;
                    }
                }
            });
            let lift = f64::from(system.has_lift());
            let lifted = Sum::of(&self.change).plus(lift, &self.lifts[halves][0]).plus(-lift, &self.lifts[0][0]);
            system.add_modes(lifted, y, out);
            system.complete(time(halves), out)?;
            if stage + 1 < STAGES.len() {
                self.take_rate(system, stage + 1, time(halves), out)?;
            }
        }
        Ok(0.0)
    }

    fn error_order(&self) -> usize {
        5
    }
}
