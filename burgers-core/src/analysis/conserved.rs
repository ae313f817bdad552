//! Which integrals the equations conserve. That is tried on cosines, for equations and walls that read no place or time.

use std::f64::consts::{FRAC_PI_2, PI};

use burgers_ir::{Jet, Point, Tape};

use super::Analysis;
use super::invariants::is_derivative;
use crate::grid::Position;
use crate::math::interval::Interval;

/// Sums are looked for among this many fields at most, and on so many intervals by dimension.
const MOST_SUMMED: usize = 32;
const SUM_INTERVALS: [usize; 4] = [0, 48, 24, 12];
/// Rates cancel if they leave less than this share of their terms.
const CANCELLED: f64 = 1e-11;

impl Analysis<'_> {
    /// Whether the integral of a field stays as it is: its rate is a divergence, and nothing crosses a wall. The cosines
    /// fill the `ranges` of the fields.
    pub fn conserves(&self, field: usize, ranges: &[Interval]) -> bool {
        let description = &*self.instance.description;
        ranges.len() == description.fields.len()
            && self.is_autonomous_and_uniform()
            && self.ranges(&description.pointwise.values, is_derivative)[field].magnitude() <= 0.0
            && self.integrated_rates(ranges, 48).is_some_and(|rates| rates[field][0].abs() <= 1e-7 * rates[field][1])
    }

    /// A basis of the weighted sums of these fields whose integrals stay as they are. The first field of each has the
    /// weight one, and is in no other. None is trusted if a term has a branch, which the trials might not reach.
    pub fn conserved_sums(&self, fields: &[usize]) -> Vec<Vec<(usize, f64)>> {
        if !(2..=MOST_SUMMED).contains(&fields.len()) || !self.is_autonomous_and_uniform() || self.has_kinks() {
            return Vec::new();
        }
        let largest = self.magnitudes.iter().copied().reduce(f64::max).filter(|&size| size > 0.0).unwrap_or(1.0);
        let trial = |number: usize| {
            let range = |(field, &own): (usize, &f64)| {
                let scatter = (((1 + number) * (3 + number + 7 * field) * (1 + field)) as f64).sin();
                let middle = if own > 0.0 { own } else { largest } * (0.6 + 0.3 * scatter);
                Interval::new(0.5 * middle, 1.5 * middle)
            };
            let ranges: Vec<Interval> = self.magnitudes.iter().enumerate().map(range).collect();
            self.integrated_rates(&ranges, SUM_INTERVALS[self.dimensions()])
        };
        let Some(trials) = (0..fields.len() + 3).map(trial).collect::<Option<Vec<_>>>() else { return Vec::new() };
        let rates_of = |field: usize| trials.iter().map(move |rates| rates[field]);
        let size_of = |field: usize| rates_of(field).map(|[_, size]| size).sum::<f64>();
        // Gram and Schmidt's process. Each field that the earlier ones leave nothing of closes a sum.
        let (mut basis, mut sums) = (Vec::<(Vec<f64>, Vec<f64>)>::new(), Vec::new());
        for &field in fields {
            let mut left: Vec<f64> = rates_of(field).map(|[sum, _]| sum).collect();
            let mut weights: Vec<f64> = fields.iter().map(|&other| f64::from(other == field)).collect();
            for (other, its_weights) in basis.iter().chain(&basis) {
                let along = |rates: &[f64]| rates.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
                let share = along(&left) / along(other);
                left.iter_mut().zip(other).for_each(|(own, other)| *own -= share * other);
                weights.iter_mut().zip(its_weights).for_each(|(own, other)| *own -= share * other);
            }
            let negligible = CANCELLED * size_of(field);
            if !left.iter().all(|rate| rate.abs() <= negligible) {
                basis.push((left, weights));
                continue;
            }
            let others = fields
                .iter()
                .copied()
                .zip(weights)
                .filter(|&(other, weight)| other != field && weight.abs() * size_of(other) > 1e3 * negligible);
            sums.push([(field, 1.0)].into_iter().chain(others).collect());
        }
        sums.retain(|terms: &Vec<_>| terms.len() > 1);
        sums
    }

    fn is_autonomous_and_uniform(&self) -> bool {
        let is_plain = |tape: &Tape| !(tape.dependence().space || tape.dependence().time);
        self.instance.description.mass.is_none() && self.formulas().all(is_plain)
    }

    /// By field, the integrals of its rate and of the magnitude of that. `None` if the cosines do not meet the walls.
    fn integrated_rates(&self, ranges: &[Interval], intervals: usize) -> Option<Vec<[f64; 2]>> {
        let domain = &self.domain;
        let trial = |jet: Jet, x: Position| {
            let of = jet.as_field().unwrap_or(0);
            let mode = |(number, weight): (f64, f64)| {
                let factor = |axis: usize| {
                    let (order, is_periodic) = (jet.order[axis], domain.periodic[axis]);
                    let wave = number * PI / domain.length(axis) * if is_periodic { 2.0 } else { 1.0 };
                    let phase = order as f64 * FRAC_PI_2 + if is_periodic { number * number + of as f64 } else { 0.0 };
                    wave.powi(order as i32) * (wave * (x[axis] - domain.bounds[axis][0]) + phase).cos()
                };
                weight * (0..self.dimensions()).map(factor).product::<f64>()
            };
            let ripple: f64 = [(1.0, 0.2), (2.0, 0.1 / (1 + of) as f64)].into_iter().map(mode).sum();
            ranges[of].width() * ripple + if is_derivative(jet) { 0.0 } else { ranges[of].middle() }
        };
        let values = |tape: &Tape, x: Position| {
            tape.evaluate(Point { parameters: &self.instance.parameters, t: domain.time[0], x }, |jet| trial(jet, x))
        };
        let walls_hold = self.plan.imposed.iter().all(|imposed| {
            let [at_wall, inside] = [imposed.side as f64, 0.382].map(|share| {
                let mut x: Position = std::array::from_fn(|axis| self.region()[axis].at(0.3));
                x[imposed.axis] = self.region()[imposed.axis].at(share);
                values(&imposed.condition.residual.values, x)[0].abs()
            });
            at_wall <= 1e-9 * inside
        });
        walls_hold.then(|| {
            let (axes, mut sums) = (domain.uniform(&vec![intervals; self.dimensions()]), vec![[0.0; 2]; ranges.len()]);
            for (node, weight) in axes.weights().iter().enumerate() {
                let rates = values(&self.instance.description.pointwise.values, axes.position_of(node));
                for ([sum, size], rate) in sums.iter_mut().zip(rates) {
                    (*sum, *size) = (*sum + weight * rate, *size + (weight * rate).abs());
                }
            }
            sums
        })
    }
}
