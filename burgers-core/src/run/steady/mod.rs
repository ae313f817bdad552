//! A steady state on one grid: Newton's method, and steps in pseudo-time where that fails.

mod conditioning;
mod stability;

use burgers_ir::Entry;

pub use self::conditioning::Conditioning;
pub use self::stability::Growth;
use super::guards::poles::pole_between_nodes;
use super::{Monitor, Stats};
use crate::grid::order;
use crate::problem::Instance;
use crate::simd::vector::max_abs;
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
/// The last correction of a search that converged, at most, as a share of the fields.
const CONVERGED: f64 = 1e-11;
/// Of the solves that judge a state.
const ROUGH_SOLVE: f64 = 1e-3;
/// So many solves in turn, each to the square of that, reach rounding.
const CLOSE_SOLVES: usize = 3;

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
}
