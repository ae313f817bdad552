//! Whether a small disturbance of a steady state grows, from the eigenvalues of its linearized equations.

use num_complex::Complex64;

use super::{ROUGH_SOLVE, Steady};
use crate::grid::order;
use crate::linear::arnoldi::ritz_values;
use crate::simd::vector::{bounds, max_abs};

const ARNOLDI_STEPS: usize = 18;
const MOST_SHIFTS: usize = 3;
/// In a cluster a Ritz value converges as one over the steps squared, which leaves about three times its last movement.
const STILL_TO_MOVE: f64 = 6.0;

/// How a small disturbance of a steady state develops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth {
    /// The largest real part among the eigenvalues that were found.
    pub rate: f64,
    pub frequency: f64,
    /// Of the rate, from the search for the eigenvalue. Infinite if the rate is only a bound.
    search_error: f64,
    /// With that of the grid, once another has been compared.
    pub error: Option<f64>,
}

impl Growth {
    /// Waves that neither grow nor decay leave a small real part, as an error of the eigenvalues.
    fn of((eigenvalue, search_error): (Complex64, f64)) -> Self {
        let frequency = eigenvalue.im.abs();
        let rate = if eigenvalue.re.abs() > ROUGH_SOLVE * frequency { eigenvalue.re } else { 0.0 };
        Self { rate, frequency, search_error, error: None }
    }

    /// With an estimate from the rate on a coarser grid.
    pub fn after(self, coarser: Option<Self>) -> Self {
        let error = coarser.map(|coarser| 2.0 * (self.rate - coarser.rate).abs() + self.search_error);
        Self { error: error.filter(|error| error.is_finite()), ..self }
    }

    pub fn is_unstable(self) -> bool {
        self.rate > 0.0
    }
}

impl Steady<'_> {
    /// From the eigenvalues nearest to zero, and those nearest to the fastest growth that the reactions allow. `None`
    /// if the equations are no steady form of a well-posed evolution.
    pub fn growth(&mut self) -> Option<Growth> {
        self.equations.linearize(self.t, &self.u);
        let description = &*self.instance.description;
        let inertias: Vec<f64> =
            self.inertias().into_iter().collect::<Option<_>>().filter(|_| description.mass.is_none())?;
        let mass = self.equations.by_row(|field| inertias[field], 0.0);
        let mut reactions = vec![0.0; inertias.len()];
        for (index, entry) in
            description.pointwise.entries.iter().enumerate().filter(|own| own.1.jet.order == order::VALUE)
        {
            let is_own = entry.jet.as_field() == Some(entry.output);
            let partials =
                self.equations.inner_partials(entry.output, index).map(|value| value * inertias[entry.output]);
            reactions[entry.output] +=
                partials.map(|value| if is_own { value } else { value.abs() }).fold(f64::MIN, f64::max);
        }
        let fastest = reactions.into_iter().fold(0.0, f64::max);
        let mut rates = self.eigenvalues_near(0.0, &mass).unwrap_or_default();
        if let Some(bound) = self.decay_bound(&mass) {
            // Under strong convection, Arnoldi's method finds no eigenvalues, or false ones.
            let found = rates.iter().map(|&(rate, error)| (rate.re, error)).filter(|own| own.0 < 0.5 * bound);
            let (rate, error) = found.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((bound, f64::INFINITY));
            return Some(Growth::of((rate.into(), error)));
        }
        if rates.iter().all(|(rate, _)| rate.norm() < fastest) {
            rates.extend(self.rightmost_below(1.01 * fastest, &mass)?);
        }
        rates.into_iter().map(Growth::of).max_by(|a, b| a.rate.total_cmp(&b.rate))
    }

    /// The error of an eigenvalue grows with its distance from the shift. So the shift closes in on one that seems to
    /// grow, until that is beyond doubt or proves false.
    fn rightmost_below(&mut self, mut shift: f64, mass: &[f64]) -> Option<Vec<(Complex64, f64)>> {
        let mut rates = self.eigenvalues_near(shift, mass)?;
        for _ in 0..MOST_SHIFTS {
            let rightmost = rates.iter().map(|&own| Growth::of(own)).max_by(|a, b| a.rate.total_cmp(&b.rate));
            let Some(doubtful) = rightmost.filter(|own| own.is_unstable() && own.search_error > 0.1 * own.rate) else {
                break;
            };
            shift = shift.min(doubtful.rate + doubtful.search_error + doubtful.frequency);
            rates = self.eigenvalues_near(shift, mass)?;
        }
        Some(rates)
    }

    /// One field of second order obeys a maximum principle: if a unit source has a positive response, disturbances
    /// decay at least at one over its peak.
    fn decay_bound(&mut self, mass: &[f64]) -> Option<f64> {
        let highest =
            self.instance.description.pointwise.entries.iter().map(|entry| order::total(entry.jet.order)).max();
        (self.equations.fields == 1 && highest == Some(2)).then_some(())?;
        let mut response = mass.to_vec();
        self.newton.correct(&mut self.equations, &mut response, &[0.0], 0.1 * ROUGH_SOLVE).ok()?;
        let [low, high] = bounds(&response[self.equations.span(0)]);
        // Where the mean is fixed, its multiplier takes the whole source.
        let is_absorbed = max_abs(&response[self.equations.points..]) > 0.0;
        (!is_absorbed && high > 0.0 && low > -ROUGH_SOLVE * high).then(|| -high.recip())
    }

    /// Each with an estimate of its error on this grid.
    fn eigenvalues_near(&mut self, shift: f64, mass: &[f64]) -> Option<Vec<(Complex64, f64)>> {
        let mut factors = self.equations.factor(self.pencil(mass, shift.recip())).ok()?;
        let (equations, none) = (&mut self.equations, vec![0.0; self.is_held.len()]);
        let start =
            mass.iter().enumerate().map(|(row, mass)| mass.abs() * (0.3 + ((row * row) as f64).sin())).collect();
        let values = ritz_values(start, ARNOLDI_STEPS, |vector| {
            vector.iter_mut().zip(mass).for_each(|(value, mass)| *value *= mass);
            factors.solve(equations, vector, &none, 0.1 * ROUGH_SOLVE)?;
            vector.iter_mut().zip(mass).for_each(|(value, mass)| *value *= mass.abs());
            Ok::<(), crate::system::SolveError>(())
        });
        let values = values.ok()?;
        // Far smaller ones are lost in the error of the solves.
        let least = ROUGH_SOLVE * values.iter().map(|(value, _)| value.norm()).fold(0.0, f64::max);
        let eigenvalue = |(value, moved): (Complex64, f64)| {
            (shift - value.inv(), (STILL_TO_MOVE * moved + least) / value.norm_sqr())
        };
        Some(values.into_iter().filter(|(value, _)| value.norm() > least).map(eigenvalue).collect())
    }
}
