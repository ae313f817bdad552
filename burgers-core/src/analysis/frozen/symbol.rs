//! The rates of the waves that a scheme carries, under frozen coefficients: von Neumann's analysis.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Frozen;
use super::groups::{FEW_FIELDS, Groups};
use crate::analysis::sampling::Sampling;
use crate::grid::{MAX_AXES, Shape, order};
use crate::math::interval::Interval;
use crate::method::Space;
use crate::space::sampled::Sample;

/// A wave along one axis: what each derivative multiplies it by on cells of width one, and how fast upwinding damps
/// it per unit of speed.
#[derive(Clone, Debug)]
struct Wave {
    factors: Vec<Complex64>,
    damping: f64,
}

impl Wave {
    fn exact(number: f64, highest: usize) -> Self {
        Self { factors: (0..=highest).map(|k| Complex64::new(0.0, number).powu(k as u32)).collect(), damping: 0.0 }
    }

    /// Waves of these angles. Those along the last axis need no negative ones, which mirror the others.
    fn of_scheme(space: Space, intervals: usize, highest: usize, angles: impl Iterator<Item = f64>) -> Vec<Self> {
        let family = space.family(intervals, space.properties().spline_closure);
        let stencils: Vec<_> = (0..=highest).map(|k| family.half_stencil(k)).collect();
        let wave = |angle: f64| {
            let turn = Complex64::from_polar(1.0, angle);
            let apply = |k: usize| {
                let (mut sum, mut power) = (Complex64::ZERO, Complex64::ONE);
                for weight in &stencils[k][1..=family.reach(k)] {
                    power *= turn;
                    sum += power * (2.0 * weight);
                }
                if k % 2 == 1 { Complex64::new(0.0, sum.im) } else { Complex64::from(stencils[k][0] + sum.re) }
            };
            let mut wave = Self { factors: (0..=highest).map(|k| apply(k) / apply(0).re).collect(), damping: 0.0 };
            if space.is_limited() && highest > 0 {
                // The face value where the data are smooth and the limiters rest.
                let weights: [f64; 5] = match space {
                    Space::Weno5 => [2.0, -13.0, 47.0, 27.0, -3.0].map(|weight| weight / 60.0),
                    _ => [0.0, -0.25, 1.0, 0.25, 0.0],
                };
                let face: Complex64 = (-2..).zip(weights).map(|(k, weight)| turn.powi(k) * weight).sum();
                let biased = face * (1.0 - turn.conj());
                (wave.factors[1], wave.damping) = (Complex64::new(0.0, biased.im), biased.re);
            }
            wave
        };
        let is_exact = space.is_spectral() || space.is_collocation();
        angles.map(|angle| if is_exact { Self::exact(angle, highest) } else { wave(angle) }).collect()
    }
}

pub struct Symbol {
    /// By axis.
    waves: [Vec<Wave>; MAX_AXES],
    /// The largest factor of each derivative, by axis.
    largest: [Vec<f64>; MAX_AXES],
    groups: Groups,
    /// By axis and derivative, the most that one over the width of a cell counts as.
    finest: [Vec<f64>; MAX_AXES],
    matrices: [Vec<Complex64>; 2],
    by_field: [Vec<f64>; 2],
    /// By entry, its coefficient at one sample on cells of width one.
    scaled: Vec<f64>,
    rates: Vec<Complex64>,
}

/// The samples looked at: the stiffest, the fastest, and the least damped for its speed.
const CRITICAL: usize = 3;
/// Collocation has no wave as short as its cells at a wall. By derivative, the angle over such a cell of the wave whose
/// rate is the matrix's largest eigenvalue.
const WALL_ANGLES: [f64; 5] = [0.0, 0.48, 1.08, 1.33, 1.39];
/// On few nodes those angles are larger, by this times the square of the narrowest cell over the widest.
const COARSE_GAIN: f64 = 1.6;

impl Symbol {
    pub fn new(space: Space, intervals: usize, frozen: &Frozen) -> Self {
        let steps = Sampling::of(frozen.dimensions).angles;
        let waves = std::array::from_fn(|axis| {
            if axis >= frozen.dimensions {
                return vec![Wave::exact(0.0, 0)];
            }
            let first = if axis + 1 < frozen.dimensions { 1 - steps } else { 0 };
            let angles = (first..=steps).map(|k| PI * f64::from(k) / f64::from(steps));
            Wave::of_scheme(space, intervals, highest(frozen, axis), angles)
        });
        let mut symbol = Self::of_waves(waves, frozen);
        for (axis, finest) in symbol.finest.iter_mut().enumerate().filter(|_| space.is_collocation()) {
            let cells = frozen.samples().map(|sample| frozen.coefficients.spacing(sample)[axis]);
            let cells = cells.fold(Interval::EMPTY, Interval::including);
            let gain = 1.0 + COARSE_GAIN * (cells.low / cells.high).powi(2);
            for (derivative, finest) in finest.iter_mut().enumerate() {
                let angle = gain * WALL_ANGLES[derivative.min(WALL_ANGLES.len() - 1)];
                *finest = (angle / (PI * cells.low)).max(cells.high.recip());
            }
        }
        symbol
    }

    /// One over the width of a cell, as a derivative along an axis sees it.
    #[inline]
    fn fineness(finest: &[Vec<f64>; MAX_AXES], inverse: [f64; MAX_AXES], axis: usize, derivative: usize) -> f64 {
        inverse[axis].min(finest[axis][derivative])
    }

    fn of_waves(waves: [Vec<Wave>; MAX_AXES], frozen: &Frozen) -> Self {
        let largest = waves.each_ref().map(|waves| {
            let of = |k: usize| waves.iter().map(|wave| wave.factors[k].l1_norm()).fold(0.0, f64::max);
            (0..waves[0].factors.len()).map(of).collect()
        });
        // An ODE has one wave, which is cheap for any number of fields.
        let groups = Groups::new(frozen, if frozen.dimensions == 0 { usize::MAX } else { FEW_FIELDS });
        let copies = if frozen.fields > FEW_FIELDS { 2 } else { 1 };
        let rates =
            Vec::with_capacity(CRITICAL * waves.iter().map(Vec::len).product::<usize>() * frozen.fields * copies);
        Self {
            finest: waves.each_ref().map(|waves| vec![f64::INFINITY; waves[0].factors.len()]),
            waves,
            largest,
            matrices: groups.matrices(),
            groups,
            by_field: [0, 1].map(|_| vec![0.0; frozen.fields]),
            scaled: vec![0.0; frozen.entries.len()],
            rates,
        }
    }

    /// The rates of all waves at the samples that limit a step.
    pub fn rates(&self) -> &[Complex64] {
        &self.rates
    }

    pub fn update(&mut self, frozen: &Frozen) {
        self.rates.clear();
        let critical = self.critical_samples(frozen);
        for (index, &sample) in critical.iter().enumerate() {
            if !critical[..index].contains(&sample) {
                let first = self.rates.len();
                self.add_rates(frozen, sample, frozen.coefficients.spacing(sample));
                // The two ways in which the coupling between groups can shorten a step.
                let shift = self.groups.shift(frozen, sample, &mut self.by_field);
                for index in (first..self.rates.len()).take_while(|_| shift > 0.0) {
                    let rate = self.rates[index];
                    self.rates[index] -= shift;
                    self.rates.push(rate + Complex64::new(0.0, shift.copysign(rate.im)));
                }
            }
        }
        self.rates.retain(|rate| rate.is_finite());
    }

    fn critical_samples(&self, frozen: &Frozen) -> [Sample; CRITICAL] {
        let mut best = [(f64::MIN, Sample::default()); CRITICAL];

        for sample in frozen.samples() {
            let inverse = frozen.coefficients.spacing(sample).map(f64::recip);
            let mut by_parity = [0.0; 2];
            for entry in 0..frozen.rate_entries {
                let (order, mut size) = (frozen.order(entry), frozen.significant(entry, sample, 0.0).abs());
                for axis in (0..MAX_AXES).filter(|&axis| order[axis] > 0) {
                    let fineness = Self::fineness(&self.finest, inverse, axis, order[axis]);
                    size *= (0..order[axis]).fold(self.largest[axis][order[axis]], |factor, _| factor * fineness);
                }
                by_parity[order::total(order) % 2] += size;
            }
            let [even, odd] = by_parity;
            for (best, score) in best.iter_mut().zip([even + odd, odd, odd * odd / (even + 1e-3 * odd)]) {
                if score > best.0 {
                    *best = (score, sample);
                }
            }
        }
        best.map(|(_, sample)| sample)
    }

    fn add_rates(&mut self, frozen: &Frozen, sample: Sample, spacing: [f64; MAX_AXES]) {
        let inverse = spacing.map(f64::recip);
        let speeds: [f64; MAX_AXES] = std::array::from_fn(|axis| {
            let is_upwinded = self.waves[axis].iter().any(|wave| wave.damping != 0.0);
            if is_upwinded { fastest_wave(frozen, sample, axis) * inverse[axis] } else { 0.0 }
        });
        for (entry, coefficient) in self.scaled.iter_mut().enumerate() {
            let order = frozen.order(entry);
            let fineness = |axis: usize| Self::fineness(&self.finest, inverse, axis, order[axis]);
            *coefficient = frozen.significant(entry, sample, 0.0);
            (0..MAX_AXES).for_each(|axis| (0..order[axis]).for_each(|_| *coefficient *= fineness(axis)));
        }
        for numbers in Shape::new(self.waves.iter().map(Vec::len)).nodes() {
            let wave: [&Wave; MAX_AXES] = std::array::from_fn(|axis| &self.waves[axis][numbers[axis] as usize]);
            let term = |entry: usize| {
                let order = frozen.order(entry);
                let factor = (1..MAX_AXES)
                    .fold(wave[0].factors[order[0]], |factor, axis| factor * wave[axis].factors[order[axis]]);
                factor * self.scaled[entry]
            };
            let first = self.rates.len();
            for group in &self.groups.groups {
                group.rates(frozen, term, &mut self.matrices, &mut self.rates);
            }
            let damping: f64 = (0..MAX_AXES).map(|axis| wave[axis].damping * speeds[axis]).sum();
            self.rates[first..].iter_mut().for_each(|rate| rate.re -= damping);
        }
    }

    /// How much faster than a constant the wave of this number can grow, along any axis or diagonal.
    pub fn excess_growth(frozen: &Frozen, number: f64) -> f64 {
        let wave = |axis: usize| {
            let numbers = [0.0, number].into_iter().take(if axis < frozen.dimensions { 2 } else { 1 });
            numbers.map(|number| Wave::exact(number, highest(frozen, axis))).collect()
        };
        let mut symbol = Self::of_waves(std::array::from_fn(wave), frozen);
        let at = |sample| {
            symbol.rates.clear();
            symbol.add_rates(frozen, sample, [1.0; MAX_AXES]);
            let fastest = |rates: &[Complex64]| rates.iter().map(|rate| rate.re).fold(0.0, f64::max);
            fastest(&symbol.rates) - fastest(&symbol.rates[..frozen.fields])
        };
        frozen.samples().step_by(17).map(at).fold(0.0, f64::max)
    }

    /// How fast the wave of the `lowest` number grows, over the samples. Zero where it does not.
    pub fn growth_rates(frozen: &Frozen, lowest: f64) -> Interval {
        let wave = |axis: usize| vec![Wave::exact(lowest, highest(frozen, axis))];
        let mut symbol = Self::of_waves(std::array::from_fn(wave), frozen);
        let at = |sample| {
            symbol.rates.clear();
            symbol.add_rates(frozen, sample, [1.0; MAX_AXES]);
            symbol.rates.iter().map(|rate| rate.re).fold(0.0, f64::max)
        };
        frozen.samples().map(at).fold(Interval::EMPTY, Interval::including)
    }
}

fn highest(frozen: &Frozen, axis: usize) -> usize {
    (0..frozen.entries.len()).map(|entry| frozen.order(entry)[axis]).max().unwrap_or(0)
}

/// A bound on the speeds along one axis that does not depend on the units of the fields.
pub(super) fn fastest_wave(frozen: &Frozen, sample: Sample, axis: usize) -> f64 {
    let first = (0..frozen.rate_entries).filter(|&entry| frozen.order(entry) == order::along(axis, 1));
    let size = |entry| frozen.significant(entry, sample, 0.0).abs();
    let pair = |entry: usize| (frozen.entries[entry].output, frozen.field(entry));
    let with_mirror = |entry| {
        let mirror = first.clone().find(|&other| pair(other) == (pair(entry).1, pair(entry).0));
        mirror.map_or(0.0, |mirror| (size(entry) * size(mirror)).sqrt())
    };
    let of_row = |field| first.clone().filter(|&entry| pair(entry).0 == field).map(with_mirror).sum::<f64>();
    (0..frozen.fields).map(of_row).fold(0.0, f64::max)
}
