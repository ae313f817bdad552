//! A steady state on one grid: Newton's method, steps in pseudo-time where that fails, and the state's stability.

use burgers_ir::Entry;
use num_complex::Complex64;

use super::guards::poles::pole_between_nodes;
use super::{Monitor, Stats};
use crate::breaks::switches::is_linear;
use crate::grid::order;
use crate::linear::arnoldi::ritz_values;
use crate::problem::Instance;
use crate::simd::vector::{bounds, max_abs};
use crate::space::samples::Samples;
use crate::system::sparse::{Equations, Newton, Pencil};
pub use crate::system::sparse::{Mean, Setting};

/// Newton's method is repeated this often at most, as the upwinding follows the solution.
const UPWINDING_ROUNDS: usize = 4;
const MOST_PSEUDO_STEPS: usize = 400;
/// A step in pseudo-time aims at this change, as a share of the fields, and is taken again if it is three times that.
const PSEUDO_CHANGE: f64 = 0.1;
/// Newton's method is tried again after this many steps that change less than a tenth of that.
const CALM_STEPS: usize = 3;
/// Fields that have grown by this factor have no bound.
const RUNAWAY: f64 = 1e9;
const ARNOLDI_STEPS: usize = 18;
const MOST_SHIFTS: usize = 3;
/// In a cluster a Ritz value converges as one over the steps squared, which leaves about three times its last movement.
const STILL_TO_MOVE: f64 = 6.0;
/// The last correction of a search that converged, at most, as a share of the fields.
const CONVERGED: f64 = 1e-11;
/// Of the solves that judge a state.
const ROUGH_SOLVE: f64 = 1e-3;
/// So many solves in turn, each to the square of that, reach rounding.
const CLOSE_SOLVES: usize = 3;
/// Equations are singular if rounding their terms can change a response by this share of itself.
const SINGULAR: f64 = 0.02;
/// As a share of the fields.
const SMALL_STEP: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    Newton,
    /// From the start plus a bump, since the Jacobian is often singular at zero or at a constant.
    Displaced,
    /// By implicit steps in pseudo-time, until Newton's method takes over.
    Relaxed,
}

/// Why a search ended without a solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Miss {
    NoConvergence,
    /// The steps in pseudo-time grew without bound.
    Runaway,
    Exhausted,
    Interrupted,
}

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

/// What the linearized equations make of small errors in them.
#[derive(Clone)]
pub struct Conditioning {
    /// The size of the response to one smooth source. Grids agree on it, unless the solution is not isolated.
    pub response: f64,
    /// By field, the error that no comparison of grids shows: of rounding, and of terms that switch between nodes.
    pub hidden: Vec<f64>,
}

pub struct Steady<'a> {
    instance: &'a Instance,
    equations: Equations,
    newton: Newton,
    /// The time at which the data are read.
    t: f64,
    u: Vec<f64>,
    /// By field, whether it keeps the values that it starts with.
    is_held: Vec<bool>,
    /// The last correction of Newton's method, as a share of the fields.
    noise: f64,
    blank: Samples,
    pseudo_steps: u64,
    monitor: Option<&'a dyn Monitor>,
    /// In nominal seconds.
    pub most_work: f64,
}

impl<'a> Steady<'a> {
    pub fn new(setting: &Setting<'_>, instance: &'a Instance, t: f64, monitor: Option<&'a dyn Monitor>) -> Self {
        let equations = Equations::new(setting);
        let is_held: Vec<bool> = (0..equations.fields).map(|field| !setting.is_sought(field)).collect();
        let (grid, interfaces) = (setting.grid.clone(), setting.joints.to_vec());
        let mut newton = Newton::new(&equations, |field| is_held[field]);
        newton.is_barred = pole_between_nodes(instance, setting.grid, t).filter(|_| setting.is_steady);
        Self {
            instance,
            newton,
            u: vec![0.0; equations.len()],
            blank: Samples { grid, interfaces, times: vec![0.0], ..Samples::empty(setting.space) },
            equations,
            t,
            is_held,
            noise: 0.0,
            pseudo_steps: 0,
            monitor,
            most_work: f64::INFINITY,
        }
    }

    /// Every field, velocities included.
    pub fn samples(&self) -> Samples {
        let fields = (0..self.equations.fields).map(|field| self.u[self.equations.span(field)].to_vec()).collect();
        Samples { fields, ..self.blank.clone() }
    }

    pub fn stats(&self) -> Stats {
        let Equations { work, evaluations, .. } = self.equations;
        let steps = self.newton.iterations + self.pseudo_steps;
        Stats { steps, rhs_evaluations: evaluations, runs: 1, work, ..Stats::default() }
    }

    /// Whether Newton's method ended on a small correction that would not shrink, and not on one at rounding.
    pub fn has_stalled(&self) -> bool {
        self.noise > CONVERGED
    }

    fn proceed(&self) -> Result<(), Miss> {
        match self.monitor.is_none_or(|monitor| monitor.proceed(0.0)) {
            false => Err(Miss::Interrupted),
            true if self.equations.work > self.most_work => Err(Miss::Exhausted),
            true => Ok(()),
        }
    }

    fn set(&mut self, state: &[Vec<f64>]) {
        self.u = state.concat();
        self.u.resize(self.equations.len(), 0.0);
    }

    /// Takes this state, and returns its largest cell Péclet number.
    pub fn peclet_of(&mut self, state: &[Vec<f64>]) -> f64 {
        self.set(state);
        self.equations.linearize(self.t, &self.u);
        self.equations.peclet()
    }

    pub fn search(&mut self, start: &[Vec<f64>], search: Search) -> Result<(), Miss> {
        self.proceed()?;
        self.set(start);
        if search == Search::Displaced {
            self.displace();
        }
        if search == Search::Relaxed { self.relax() } else { self.iterate() }
    }

    fn displace(&mut self) {
        let grid = &self.equations.grid;
        let bump = |point: usize| {
            let shares = grid.iter().zip(grid.position_of(point)).map(|(nodes, x)| (x - nodes.x[0]) / nodes.length());
            0.5 + 0.5 * shares.map(|share| (std::f64::consts::PI * share).sin().powi(2)).product::<f64>()
        };
        for field in (0..self.equations.fields).filter(|&field| !self.is_held[field]) {
            let own = &mut self.u[self.equations.span(field)];
            let size = Some(max_abs(own)).filter(|size| size.is_normal()).map_or(1.0, |size| 0.3 * size);
            own.iter_mut().enumerate().for_each(|(point, value)| *value += size * bump(point));
        }
    }

    /// Leaves the state as it was if it fails.
    fn iterate(&mut self) -> Result<(), Miss> {
        let mut u = self.u.clone();
        for round in 0..UPWINDING_ROUNDS {
            self.newton.linearize(&mut self.equations, self.t, &u);
            if !self.equations.update_upwinding() && round > 0 {
                break;
            }
            let (most_work, monitor) = (self.most_work, self.monitor);
            let proceeds =
                |equations: &Equations| equations.work < most_work && monitor.is_none_or(|own| own.proceed(0.0));
            let solved = self.newton.solve(&mut self.equations, self.t, &mut u, &proceeds);
            self.noise = solved.map_err(|_| self.proceed().err().unwrap_or(Miss::NoConvergence))?;
        }
        self.u = u;
        Ok(())
    }

    /// The sign that makes a field's highest derivatives dissipate, as last linearized. `None` if none does.
    fn dissipating_sign(&self, field: usize) -> Option<f64> {
        let entries = self.instance.description.pointwise.entries.iter().enumerate();
        let own = entries.filter(|(_, entry)| entry.output == field && entry.jet.as_field() == Some(field));
        let total = |entry: &Entry| order::total(entry.jet.order);
        let highest = own.clone().map(|(_, entry)| total(entry)).max().filter(|highest| highest.is_multiple_of(2))?;
        let leading = own.filter(|(_, entry)| total(entry) == highest && !order::is_mixed(entry.jet.order));
        let values = || leading.clone().flat_map(|(index, _)| self.equations.inner_partials(field, index));
        let sign = [1.0, -1.0].into_iter().find(|sign| values().all(|value| value * sign >= 0.0))?;
        Some(if highest % 4 == 2 { sign } else { -sign })
    }

    /// By field, the coefficient of its time derivative: as typed, or else what makes its equation settle.
    fn inertias(&self) -> Vec<Option<f64>> {
        let description = &*self.instance.description;
        let is_differential = |field: usize| {
            let mut own = description.pointwise.entries.iter().filter(|entry| entry.output == field);
            own.any(|entry| entry.jet.as_field() == Some(field) && entry.jet.order != order::VALUE)
        };
        let is_dropped = !description.is_steady && !self.is_held.contains(&true);
        let of_field = |field: usize| match description.fields[field].is_algebraic {
            false => Some(1.0),
            true if is_dropped || !is_differential(field) => Some(0.0),
            true => self.dissipating_sign(field),
        };
        (0..self.equations.fields).map(of_field).collect()
    }

    /// `mass / step - J`, with the held fields left as they are.
    fn pencil(&self, mass: &[f64], step: f64) -> Pencil {
        let gain = self.equations.by_row(|field| f64::from(!self.is_held[field]), 1.0);
        let mass = mass.iter().zip(&gain).map(|(mass, gain)| if *gain == 0.0 { 1.0 } else { mass / step }).collect();
        Pencil { mass, gain }
    }

    fn relax(&mut self) -> Result<(), Miss> {
        let (t, mut calm, mut rates) = (self.t, 0_usize, vec![0.0; self.u.len()]);
        // The walls jump to their values in the first step, however short that is.
        _ = Newton::new(&self.equations, |_| true).solve(&mut self.equations, t, &mut self.u, &|_| true);
        let first = self.equations.sizes(&[&self.u]);
        self.equations.residual(t, &self.u, &mut rates);
        let is_inner = self.equations.by_row(|field| f64::from(!self.is_held[field]), 0.0);
        rates.iter_mut().zip(&is_inner).for_each(|(rate, is_inner)| *rate = if *is_inner > 0.0 { *rate } else { 0.0 });
        let shortest = 0.1 * PSEUDO_CHANGE / self.equations.share(&rates, &first);
        let mut step = shortest;
        for _ in (0..MOST_PSEUDO_STEPS).take_while(|_| shortest.is_normal()) {
            self.proceed()?;
            self.pseudo_steps += 1;
            let sizes = self.equations.sizes(&[&self.u]);
            let growth = sizes.iter().zip(&first).map(|(now, first)| now / first).fold(f64::MAX, f64::min);
            if growth > RUNAWAY || step < shortest / RUNAWAY {
                return Err(if growth > 3.0 { Miss::Runaway } else { Miss::NoConvergence });
            }
            // A field that starts at zero is measured against the others.
            let largest = sizes.iter().chain(&first).copied().fold(0.0, f64::max);
            let sizes: Vec<f64> = sizes
                .iter()
                .zip(&first)
                .map(|(now, first)| now.max(if *first < 1e-8 * largest { largest } else { *first }))
                .collect();
            let Some(change) = self.pseudo_step(step, &sizes) else {
                step *= 0.25;
                continue;
            };
            step *= (PSEUDO_CHANGE / change).clamp(0.5, 2.5);
            calm = if change < 0.1 * PSEUDO_CHANGE { calm + 1 } else { 0 };
            if calm > 0 && calm.is_multiple_of(CALM_STEPS) {
                match self.iterate() {
                    Err(Miss::NoConvergence) if calm < 8 * CALM_STEPS => {}
                    result => return result,
                }
            }
        }
        Err(Miss::NoConvergence)
    }

    /// A linearized step of backward Euler, which is taken only if its linearization holds. Returns its change.
    fn pseudo_step(&mut self, step: f64, sizes: &[f64]) -> Option<f64> {
        self.equations.linearize(self.t, &self.u);
        self.equations.update_upwinding();
        let inertias = self.inertias();
        let pencil = self.pencil(&self.equations.by_row(|field| inertias[field].unwrap_or(1.0), 0.0), step);
        let (mut factors, equations) = (self.equations.factor(pencil).ok()?, &mut self.equations);
        let (mut u, mut change, mut shares) = (self.u.clone(), vec![0.0; self.u.len()], [0.0; 2]);
        for share in &mut shares {
            equations.residual(self.t, &u, &mut change);
            let Pencil { mass, gain } = &factors.pencil;
            for (row, value) in change.iter_mut().enumerate() {
                *value = if gain[row] == 0.0 { 0.0 } else { *value - mass[row] * (u[row] - self.u[row]) };
            }
            change.iter().all(|value| value.is_finite()).then_some(())?;
            factors.solve(equations, &mut change, sizes, ROUGH_SOLVE).ok()?;
            u.iter_mut().zip(&change).for_each(|(value, change)| *value += change);
            *share = equations.share(&change, sizes);
        }
        (shares[0] <= 3.0 * PSEUDO_CHANGE && shares[1] <= 0.3 * shares[0] + 1e-9 && !self.newton.bars(&self.u, &u))
            .then(|| {
                self.u = u;
                shares[0]
            })
    }

    /// A positive function with no symmetry, in the rows that have a weight.
    fn smooth_source(&self, weights: &[f64]) -> Vec<f64> {
        let (grid, points) = (&self.equations.grid, self.equations.points);
        let at = |(row, weight): (usize, &f64)| {
            let shares =
                grid.iter().zip(grid.position_of(row % points)).map(|(nodes, x)| (x - nodes.x[0]) / nodes.length());
            weight
                * shares
                    .enumerate()
                    .map(|(axis, share)| (share * (0.7 + 0.2 * (axis + row / points) as f64)).exp())
                    .product::<f64>()
                / 2.0
        };
        weights.iter().enumerate().map(at).collect()
    }

    pub fn conditioning(&mut self) -> Conditioning {
        let (sizes, mut terms) = (self.equations.sizes(&[&self.u]), self.equations.term_sizes(self.t, &self.u));
        if self.equations.has_rounded_matrix {
            self.equations.add_stencil_sizes(&self.u, &mut terms);
        }
        let (uniform, rounded) = (self.response_to(&self.equations.by_row(|_| 1.0, 0.0)), self.response_to(&terms));
        let terms_of_response = self.equations.tangent_sizes(&uniform);
        let [response, rounding_of_response] = [&uniform, &self.response_to(&terms_of_response)]
            .map(|own| max_abs(&own[..sizes.len() * self.equations.points]));
        let is_singular = f64::EPSILON * rounding_of_response > SINGULAR * response
            || !self.returns_from(&uniform)
            || self.is_tied_down(&sizes);
        let switched =
            self.equations.switching_defects(self.instance, self.t, &self.u).map(|own| self.response_to(&own));
        let of_field = |(field, size): (usize, &f64)| {
            let largest = |response: &Vec<f64>| max_abs(&response[self.equations.span(field)]);
            2.0 * self.noise * size + 4.0 * f64::EPSILON * largest(&rounded) + switched.as_ref().map_or(0.0, largest)
        };
        let hidden = sizes.iter().enumerate().map(of_field).collect();
        Conditioning { response: if is_singular { f64::INFINITY } else { response }, hidden }
    }

    /// Whether the rounding of the matrix holds a field in place. Its corrections are then tiny however wrong it is, and a
    /// solve does not give back a constant.
    fn is_tied_down(&mut self, sizes: &[f64]) -> bool {
        if !self.equations.has_rounded_matrix {
            return false;
        }
        let (mut constant, mut left) = (vec![0.0; self.u.len()], vec![0.0; self.u.len()]);
        sizes.iter().enumerate().for_each(|(field, size)| constant[self.equations.span(field)].fill(*size));
        self.equations.tangent(&constant, &mut left);
        let solved = self.newton.correct(&mut self.equations, &mut left, sizes, ROUGH_SOLVE.powi(2));
        left.iter_mut().zip(constant).for_each(|(left, constant)| *left += constant);
        solved.is_err() || self.equations.share(&left, sizes) > 0.5
    }

    /// Whether Newton's method comes back from a small step along `direction`. It does not along a family of states, of
    /// which a run in time would reach only one. At such a state terms may vanish, so that their rounding shows nothing.
    fn returns_from(&mut self, direction: &[f64]) -> bool {
        let (description, sizes) = (&*self.instance.description, self.equations.sizes(&[&self.u]));
        let share = self.equations.share(direction, &sizes);
        if description.is_steady || is_linear(&description.pointwise) || !share.is_normal() {
            return true;
        }
        let mut u: Vec<f64> = self.u.iter().zip(direction).map(|(u, along)| u + SMALL_STEP / share * along).collect();
        let solved = self.newton.solve(&mut self.equations, self.t, &mut u, &|_| true);
        u.iter_mut().zip(&self.u).for_each(|(left, own)| *left -= own);
        solved.is_ok() && self.equations.share(&u, &sizes) < 0.5 * SMALL_STEP
    }

    fn response_to(&mut self, weights: &[f64]) -> Vec<f64> {
        let (mut source, none) = (self.smooth_source(weights), vec![0.0; self.is_held.len()]);
        if self.newton.correct(&mut self.equations, &mut source, &none, ROUGH_SOLVE).is_err() {
            source.fill(f64::INFINITY);
        }
        source
    }

    /// Moves the one field of a linear problem, whose mean is free, to where a run in time from `initial` ends.
    ///
    /// A source has a solution only once the multiplier has removed its mean in the weight that the equation conserves.
    /// So the multiplier of `initial - u` is the constant that is missing.
    pub fn keep_weighted_mean(&mut self, initial: &[f64]) -> Result<(), Miss> {
        let (points, mut source) = (self.equations.points, self.equations.by_row(|_| 1.0, 0.0));
        source.iter_mut().zip(initial.iter().zip(&self.u)).for_each(|(source, (initial, u))| *source *= initial - u);
        let (mut change, mut shift) = (vec![0.0; source.len()], 0.0);
        for _ in 0..CLOSE_SOLVES {
            change.copy_from_slice(&source);
            let solved = self.newton.correct(&mut self.equations, &mut change, &[0.0], ROUGH_SOLVE.powi(2));
            solved.map_err(|_| Miss::NoConvergence)?;
            shift -= change[points];
            let before = source.clone();
            self.equations.tangent(&change, &mut source);
            source.iter_mut().zip(before).for_each(|(left, before)| *left += before);
        }
        self.u[..points].iter_mut().for_each(|value| *value += shift);
        Ok(())
    }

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
