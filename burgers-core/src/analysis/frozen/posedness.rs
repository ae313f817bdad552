//! Whether ever shorter waves grow ever faster, which makes a problem ill posed.
//!
//! The symbol is balanced first, so that neither the units of the fields nor their mixed orders matter, and only growth
//! that stands out from the rounding of its eigenvalues counts. Growth in the principal part is ill-posed wherever it
//! is. Growth below it acts on a packet only while that passes, so it is summed along the packet's path (Mizohata's
//! condition).

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Frozen;
use super::groups::{Group, Groups};
use crate::grid::{MAX_AXES, order};
use crate::problem::Domain;
use crate::space::sampled::Sample;

/// The wave numbers that are searched for growth, in units of the domain, from the highest down.
const NUMBERS: [f64; 5] = [1e9, 1e7, 1e5, 1e3, 1e1];
/// The ratio of the two wave numbers from which a rate's power is read.
const STEP: f64 = 3.0;
/// Growth as a lower power of the wave number is levelling off. Jordan blocks give 1/2, 1/3 and so on.
const LEAST_POWER: f64 = 0.2;
/// Well above rounding. An eigenvalue is no more certain than the change that coefficients this far off make.
const PERTURBATION: f64 = 1e-13;
/// The directions of waves in a half plane.
const DIRECTIONS: usize = 12;
/// Those inside one octant.
const OBLIQUE: [Direction; 4] = [[0.577; 3], [0.816, 0.408, 0.408], [0.408, 0.816, 0.408], [0.408, 0.408, 0.816]];
/// A packet that gains more than this exponent between the walls is all rounding by then.
const MOST_GAIN: f64 = 18.0;

type Direction = [f64; MAX_AXES];

/// A branch of the symbol that grows without bound, at a wave number where that shows.
#[derive(Clone, Copy)]
struct Growth {
    number: f64,
    /// Its place among the rates in the order of their frequencies.
    branch: usize,
    /// The powers of the wave number in its rate of growth, and in its frequency.
    power: f64,
    frequency_power: f64,
}

/// The symbol of one group of fields, for waves in one direction.
struct Waves<'a> {
    frozen: &'a Frozen,
    group: &'a Group,
    direction: Direction,
    matrices: &'a mut [Vec<Complex64>; 2],
    /// As they are, and perturbed.
    rates: &'a mut [Vec<Complex64>; 2],
}

impl Frozen {
    /// A place where the problem is ill posed. Coefficients below the `negligible` share of their peak count as zero.
    pub fn unbounded_growth(&self, domain: &Domain, negligible: f64) -> Option<Sample> {
        let groups = Groups::new(self, 0);
        let (mut matrices, mut rates) = (groups.matrices(), Default::default());
        groups.groups.iter().find_map(|group| {
            let extremes = self.extremes(group);
            self.directions(group, domain.longest()).find_map(|direction| {
                let mut waves = Waves { frozen: self, group, direction, matrices: &mut matrices, rates: &mut rates };
                extremes.iter().copied().find(|&sample| waves.is_ill_posed(sample, domain, negligible))
            })
        })
    }

    /// Where the coefficient of each derivative is least and greatest.
    fn extremes(&self, group: &Group) -> Vec<Sample> {
        let of_entry = |&(entry, _): &(usize, usize)| {
            let by_value = move |a: &Sample, b: &Sample| {
                self.significant(entry, *a, 0.0).total_cmp(&self.significant(entry, *b, 0.0))
            };
            let samples = self.samples().take(if self.is_constant[entry] { 1 } else { usize::MAX });
            [samples.clone().min_by(by_value), samples.max_by(by_value)]
        };
        let differentiated = group.entries.iter().filter(|(entry, _)| self.order(*entry) != order::VALUE);
        let mut extremes: Vec<Sample> = differentiated.flat_map(of_entry).flatten().collect();
        extremes.sort_unstable();
        extremes.dedup();
        extremes
    }

    /// They are spread evenly over each plane of two axes, and over the octants of a box, once the axes are stretched to make the highest derivatives alike.
    fn directions(&self, group: &Group, length: f64) -> impl Iterator<Item = Direction> + use<> {
        let highest = |axis: usize| {
            let along = group.entries.iter().filter(|(entry, _)| order::is_along(self.order(*entry), axis));
            let each = along.map(|&(entry, _)| (self.order(entry)[axis], self.peak(entry)));
            each.fold((0, 0.0), |most, own| if own.1 > 0.0 && own > most { own } else { most })
        };
        let highest: [_; MAX_AXES] = std::array::from_fn(highest);
        let stretch = |axis: usize| {
            let (derivative, own) = highest[axis];
            let alike = highest.iter().filter(|other| other.0 == derivative && derivative > 0);
            let power = ((alike.clone().count() * derivative) as f64).recip();
            alike.map(|(_, other)| (other / own).powf(power)).product::<f64>() / length
        };
        let (stretches, dimensions): (Direction, _) = (std::array::from_fn(stretch), self.dimensions);
        let in_plane = move |[first, second]: [usize; 2]| {
            (0..if dimensions > 1 { DIRECTIONS } else { 1 }).map(move |k| {
                let mut direction = Direction::default();
                (direction[second], direction[first]) = (PI * k as f64 / DIRECTIONS as f64).sin_cos();
                if 2 * k == DIRECTIONS {
                    direction[first] = 0.0;
                }
                direction
            })
        };
        let in_octants = OBLIQUE
            .into_iter()
            .filter(move |_| dimensions > 2)
            .flat_map(|[x, y, z]| [[x, y, z], [-x, y, z], [x, -y, z], [x, y, -z]]);
        let planes = [[0, 1], [0, 2], [1, 2]].into_iter().take(if dimensions > 2 { 3 } else { 1 });
        planes
            .flat_map(in_plane)
            .chain(in_octants)
            .map(move |unit| std::array::from_fn(|axis| unit[axis] * stretches[axis]))
    }
}

impl Waves<'_> {
    fn is_ill_posed(&mut self, sample: Sample, domain: &Domain, negligible: f64) -> bool {
        let frozen = self.frozen;
        // Dropping a small coefficient must not be what makes the growth: it may be the one that holds the others down.
        let mut growth = |sample| self.growth(sample, negligible).and_then(|_| self.growth(sample, 0.0));
        let Some(found) = growth(sample) else { return false };
        // Nor does a single place count, such as the free end of a hanging chain.
        frozen.diagonal_neighbours(sample).any(|beside| growth(beside).is_some())
            && (found.frequency_power - found.power < 0.9 || self.builds_up(found, domain, negligible))
    }

    /// Finds the rates in the order of their frequencies, and returns a bound on their rounding.
    fn find_rates(&mut self, sample: Sample, number: f64, negligible: f64, is_perturbed: bool) -> f64 {
        let (frozen, rates) = (self.frozen, &mut self.rates[usize::from(is_perturbed)]);
        let term = |entry: usize| {
            let by_axis = frozen.order(entry).into_iter().zip(self.direction);
            let size: f64 = by_axis.map(|(derivative, share)| (share * number).powi(derivative as i32)).product();
            let error = if is_perturbed {
                Complex64::from_polar(PERTURBATION, (entry * entry) as f64)
            } else {
                Complex64::ZERO
            };
            let turn =
                [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I][order::total(frozen.order(entry)) % 4];
            turn * size * frozen.significant(entry, sample, negligible) * (1.0 + error)
        };
        rates.clear();
        let norm = self.group.rates(frozen, term, self.matrices, rates);
        rates.sort_by(|a, b| a.im.total_cmp(&b.im));
        PERTURBATION * norm
    }

    /// The branch that grows fastest beyond doubt, with its rate; and the most growth that doubt could hide.
    fn fastest(&mut self, sample: Sample, number: f64, negligible: f64) -> (Option<(usize, Complex64)>, f64) {
        let rounding = self.find_rates(sample, number, negligible, false);
        if !self.rates[0].iter().any(|rate| rate.re > rounding) {
            return (None, rounding);
        }
        self.find_rates(sample, number, negligible, true);
        let [rates, perturbed] = &*self.rates;
        let doubt =
            |rate: &Complex64| 3.0 * perturbed.iter().map(|other| (other - rate).norm()).fold(f64::MAX, f64::min);
        let growing = rates.iter().copied().enumerate().filter(|(_, rate)| rate.re > rounding.max(doubt(rate)));
        (growing.max_by(|a, b| a.1.re.total_cmp(&b.1.re)), rates.iter().map(doubt).fold(rounding, f64::max))
    }

    /// Follows growth to the shortest wave at which it can be told from rounding. It is bounded if it has levelled off
    /// by then, or if it stops where it could still have been seen.
    fn growth(&mut self, sample: Sample, negligible: f64) -> Option<Growth> {
        let (mut number, (mut branch, mut rate)) =
            NUMBERS.into_iter().find_map(|number| Some((number, self.fastest(sample, number, negligible).0?)))?;
        while number < NUMBERS[0] {
            match self.fastest(sample, STEP * number, negligible) {
                (Some(next), _) => (number, (branch, rate)) = (STEP * number, next),
                (None, hidden) if hidden < rate.re => return None,
                (None, _) => break,
            }
        }
        self.find_rates(sample, number / STEP, negligible, false);
        let longer = self.rates[0].iter().map(|rate| rate.re).fold(f64::MIN_POSITIVE, f64::max);
        let (power, frequency_power) =
            ((rate.re / longer).log(STEP), (rate.im / self.rates[0][branch].im).abs().log(STEP));
        let frequency_power = if rate.im.abs() > rate.re { frequency_power } else { 0.0 };
        (power > LEAST_POWER).then_some(Growth { number, branch, power, frequency_power })
    }

    /// Whether growth of a lower order than the frequency builds up in a packet that moves at the group velocity.
    fn builds_up(&mut self, growth: Growth, domain: &Domain, negligible: f64) -> bool {
        let (frozen, number) = (self.frozen, growth.number / STEP.powi(4));
        let shape = frozen.coefficients.shape();
        // The exponent that a packet gains in crossing each cell of the samples, and the way that it moves.
        let (mut gains, mut rates, mut span) = (Vec::new(), Vec::new(), 0.0);
        for sample in frozen.samples().filter(|&sample| frozen.is_finite_at(sample)) {
            self.find_rates(sample, number, 0.0, false);
            let rate = self.rates[0][growth.branch];
            let width = frozen.position(shape.neighbour(sample, 0, 1))[0] - frozen.position(sample)[0];
            let width = if width > 0.0 { width } else { frozen.coefficients.spacing(sample)[0] };
            span += width;
            if rate.im != 0.0 {
                gains.push(width * rate.re * number / (growth.frequency_power * rate.im.abs()));
                rates.push(rate);
            }
        }
        if rates.iter().any(|rate| rate.im * rates[0].im < 0.0) {
            // The packet comes to rest where it grows.
            return true;
        }
        let (net, gross) = (gains.iter().sum::<f64>(), gains.iter().map(|gain| gain.abs()).sum::<f64>());
        if (0..frozen.dimensions).all(|axis| self.direction[axis] == 0.0 || domain.periodic[axis]) {
            // In a plane the paths bend, so only growth nearly everywhere is sure to build up.
            let share = if frozen.dimensions == 1 { (2.0 * negligible).max(0.01) } else { 0.9 };
            let quadrature_error = (net - 2.0 * gains.iter().step_by(2).sum::<f64>()).abs();
            return net > share * gross + quadrature_error;
        }
        // An odd power is a gain one way, and a loss on the way back. An even one that is the same everywhere is
        // backward diffusion, on which no grid converges.
        net / span > MOST_GAIN || (is_uniform(&rates) && growth.power.round() % 2.0 == 0.0)
    }
}

/// Whether the growth and the frequency are the same at all the samples.
fn is_uniform(rates: &[Complex64]) -> bool {
    rates.iter().all(|rate| (rate.re / rates[0].re - 1.0).abs().max((rate.im / rates[0].im - 1.0).abs()) <= 0.01)
}
