//! The steps of [`etdrk4`](super::etdrk4) for a batch of members, one in each SIMD lane.

use num_complex::Complex64;

use super::etdrk4::{factors_of, is_same_length};
use crate::simd::complex::{ComplexLanes, MEMBERS, PackedBuffer};
use crate::simd::{level, with_simd};
use crate::system::BatchedFourier;

/// The lengths of step whose factors are kept: the usual one, and those that land on output times.
const KEPT_LENGTHS: usize = 4;

pub struct BatchedEtdrk4 {
    system: BatchedFourier,
    factors: Vec<(f64, [PackedBuffer; 6])>,
    /// The modes of every field, one field after another.
    pub state: PackedBuffer,
    /// The first rate, the first stage, and a later stage with its rate.
    work: [PackedBuffer; 4],
}

impl BatchedEtdrk4 {
    pub fn new(system: BatchedFourier) -> Self {
        let zeros = PackedBuffer::zeros(system.linear.len());
        Self { system, factors: Vec::new(), work: [(); 4].map(|()| zeros.clone()), state: zeros }
    }

    /// Puts the factors for this length first.
    fn set_length(&mut self, h: f64) {
        if let Some(known) = self.factors.iter().position(|&(length, _)| is_same_length(length, h)) {
            return self.factors[..=known].rotate_right(1);
        }
        let of_member = |member| self.system.linear.member(member).map(|rate| factors_of(rate, h)).collect();
        let all: [Vec<[Complex64; 6]>; MEMBERS] = std::array::from_fn(of_member);
        let packed = |which| PackedBuffer::from_fn(self.state.len(), |member, mode| all[member][mode][which]);
        let factors = std::array::from_fn(packed);
        self.factors.truncate(KEPT_LENGTHS - 1);
        self.factors.insert(0, (h, factors));
    }

    pub fn step(&mut self, t: f64, h: f64) {
        self.set_length(h);
        let (system, state, level) = (&mut self.system, &mut self.state[..], level());
        let modes = state.len();
        let [start, first, stage, rate] = self.work.each_mut().map(|spectrum| &mut spectrum[..modes]);
        let [whole, half, by_stage, of_start, of_middle, of_end] =
            self.factors[0].1.each_ref().map(|own| &own[..modes]);
        macro_rules! each_mode {
            (|$at:ident, $k:ident| $body:block) => {
                with_simd!(level, simd => {
                    for $k in 0..modes {
                        macro_rules! $at {
                            ($spectrum:ident) => { ComplexLanes::load(simd, &$spectrum[$k]) };
                        }
                        $body
                    }
                })
            };
        }
        system.nonlinear(t, state, start);
        each_mode!(|at, k| { (at!(half) * at!(state)).plus_product(at!(by_stage), at!(start)).store(&mut first[k]) });
        system.nonlinear(t + 0.5 * h, first, rate);
        each_mode!(|at, k| {
            (at!(half) * at!(state)).plus_product(at!(by_stage), at!(rate)).store(&mut stage[k]);
            let begun = (at!(whole) * at!(state)).plus_product(at!(of_start), at!(start));
            begun.plus_product(at!(of_middle), at!(rate)).store(&mut state[k]);
        });
        system.nonlinear(t + 0.5 * h, stage, rate);
        each_mode!(|at, k| {
            let ahead = at!(rate) + at!(rate) - at!(start);
            (at!(half) * at!(first)).plus_product(at!(by_stage), ahead).store(&mut stage[k]);
            at!(state).plus_product(at!(of_middle), at!(rate)).store(&mut state[k]);
        });
        system.nonlinear(t + h, stage, rate);
        each_mode!(|at, k| { at!(state).plus_product(at!(of_end), at!(rate)).store(&mut state[k]) });
    }
}
