//! The steps of [`etdrk4`](super::etdrk4) for a batch of members, one in each SIMD lane.

use num_complex::Complex64;

use super::etdrk4::{factors_of, is_same_length};
use crate::simd::complex::{ComplexLanes, PackedBuffer, members, packed_len};
use crate::simd::{level, with_simd};
use crate::system::BatchedFourier;

/// The lengths of step whose factors are kept: the usual one, and those that land on output times.
const KEPT_LENGTHS: usize = 4;

/// Iterators in step, whose loop needs no bounds checks.
macro_rules! zipped {
    ($last:expr,) => { $last };
    ($first:expr, $($rest:expr,)+) => { $first.zip(zipped!($($rest,)+)) };
}

/// The pattern of an item of [`zipped`].
macro_rules! nested {
    ($last:ident) => { $last };
    ($first:ident $($rest:ident)+) => { ($first, nested!($($rest)+)) };
}

pub struct BatchedEtdrk4 {
    system: BatchedFourier,
    /// Whether all members have one linear part. Their factors are then stored once, and fit the first-level cache.
    shares_factors: bool,
    factors: Vec<(f64, [PackedBuffer; 6])>,
    /// The modes of every field, one field after another.
    pub state: PackedBuffer,
    /// The first rate, the first stage, and a later stage with its rate.
    work: [PackedBuffer; 4],
}

impl BatchedEtdrk4 {
    pub fn new(system: BatchedFourier) -> Self {
        let zeros = PackedBuffer::zeros(system.linear.count());
        let shares_factors = (1..members()).all(|member| system.linear.member(member).eq(system.linear.member(0)));
        Self { system, shares_factors, factors: Vec::new(), work: [(); 4].map(|()| zeros.clone()), state: zeros }
    }

    /// Puts the factors for this length first.
    fn set_length(&mut self, h: f64) {
        if let Some(known) = self.factors.iter().position(|&(length, _)| is_same_length(length, h)) {
            return self.factors[..=known].rotate_right(1);
        }
        let of_member = |member| self.system.linear.member(member).map(|rate| factors_of(rate, h)).collect();
        let all: Vec<Vec<[Complex64; 6]>> =
            (0..if self.shares_factors { 1 } else { members() }).map(of_member).collect();
        let packed = |which| match self.shares_factors {
            true => PackedBuffer::shared(all[0].iter().map(|factors| factors[which])),
            false => PackedBuffer::from_fn(all[0].len(), |member, mode| all[member][mode][which]),
        };
        let factors = std::array::from_fn(packed);
        self.factors.truncate(KEPT_LENGTHS - 1);
        self.factors.insert(0, (h, factors));
    }

    pub fn step(&mut self, t: f64, h: f64) {
        self.set_length(h);
        if self.shares_factors { self.stages::<true>(t, h) } else { self.stages::<false>(t, h) }
    }

    fn stages<const IS_SHARED: bool>(&mut self, t: f64, h: f64) {
        let (system, state, level) = (&mut self.system, &mut self.state, level());
        let [start, first, stage, rate] = &mut self.work;
        let [whole, half, by_stage, of_start, of_middle, of_end] = &self.factors[0].1;
        // Inside the body, the names are those of one mode's values, and of its places to write.
        macro_rules! each_mode {
            ($simd:ident, $($factor:ident)*; $($read:ident)*; $($written:ident)* => $body:block) => {
                with_simd!(level, $simd => {
                    let len = packed_len($simd);
                    for nested!($($factor)* $($read)* $($written)*) in zipped!(
                        $($factor.chunks_exact(if IS_SHARED { 2 } else { len }),)*
                        $($read.chunks_exact(len),)*
                        $($written.chunks_exact_mut(len),)*
                    ) {
                        $(let $factor = ComplexLanes::load_factor::<IS_SHARED>($simd, $factor);)*
                        $(let $read = ComplexLanes::load($simd, $read, 0);)*
                        $body
                    }
                })
            };
        }
        system.nonlinear(t, state, start);
        each_mode!(simd, half by_stage; state start; first => {
            (half * state).plus_product(by_stage, start).store(first, 0);
        });
        system.nonlinear(t + 0.5 * h, first, rate);
        each_mode!(simd, whole half by_stage of_start of_middle; start rate; stage state => {
            let old = ComplexLanes::load(simd, state, 0);
            (half * old).plus_product(by_stage, rate).store(stage, 0);
            (whole * old).plus_product(of_start, start).plus_product(of_middle, rate).store(state, 0);
        });
        system.nonlinear(t + 0.5 * h, stage, rate);
        each_mode!(simd, half by_stage of_middle; first start rate; stage state => {
            (half * first).plus_product(by_stage, rate + rate - start).store(stage, 0);
            ComplexLanes::load(simd, state, 0).plus_product(of_middle, rate).store(state, 0);
        });
        system.nonlinear(t + h, stage, rate);
        each_mode!(simd, of_end; rate; state => {
            ComplexLanes::load(simd, state, 0).plus_product(of_end, rate).store(state, 0);
        });
    }
}
