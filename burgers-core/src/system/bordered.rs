//! A system whose equations or walls read integrals and point values.
//!
//! Each of those is a field `z` of the inner system that has no rate, and is set to `W g(y)` whenever a state is completed.
//! So the Jacobian is the inner one and `F_z W g'`, which is dense. A solve eliminates the band, and iterates on the Schur
//! complement in `z`. That has the rank of the scalars, or is the identity and an integral operator, so the number of
//! iterations does not grow with the grid.

use super::{ExplicitStages, Implicit, Solve, SolveError, StageSystem, StencilSystem, System, SystemInfo};
use crate::eval::Pass;
use crate::grid::layout::Layout;
use crate::linear::band::Band;
use crate::linear::secant::Secants;
use crate::problem::Instance;
use crate::problem::imposed::Imposed;
use crate::problem::stand_ins::StandIns;
use crate::simd::vector::{Sum, max_abs};

/// The nominal seconds of one stand-in: for a call, and at a node.
const COSTS: [f64; 2] = [1e-6, 3e-8];
/// The tightest share of its size to which a stand-in is solved for.
const TIGHTEST: f64 = 1e-13;
/// After this many iterations rounding is in the way, and a share this many times as large will do.
const PATIENCE: (usize, f64) = (12, 1e4);
const MOST_ITERATIONS: usize = 80;

pub struct Bordered {
    inner: StencilSystem,
    stand_ins: StandIns,
    layout: Layout,
    /// Whether a wall reads a stand-in, so that completing a state takes an iteration.
    reads_at_walls: bool,
    /// Of the last factorization.
    gamma: f64,
    tolerance: f64,
    schur: Iteration,
}

/// A search for stand-ins that equal their definitions.
#[derive(Default)]
struct Iteration {
    secants: Secants,
    /// By stand-in, the unit that the secants are in.
    units: Vec<f64>,
}

impl Iteration {
    /// `map` returns the new values for given ones, with the size that each stand-in could have. It is last called at the
    /// solution.
    fn solve(
        &mut self,
        mut z: Vec<f64>,
        tolerance: f64,
        mut map: impl FnMut(&[f64]) -> Result<(Vec<f64>, Vec<f64>), SolveError>,
    ) -> Result<(), SolveError> {
        self.secants.start();
        let mut largest: Vec<f64> = Vec::new();
        for iteration in 0..MOST_ITERATIONS {
            let (mut residual, sizes) = map(&z)?;
            residual.iter_mut().zip(&z).for_each(|(new, old)| *new -= old);
            if !residual.iter().all(|value| value.is_finite()) {
                return Err(SolveError::NotFinite);
            }
            // The first values can overshoot by far, and then say only how large the rounding is.
            largest.resize(sizes.len(), 0.0);
            largest.iter_mut().zip(&sizes).for_each(|(largest, size)| *largest = largest.max(*size));
            let (points, slack) = (z.len() / sizes.len(), if iteration < PATIENCE.0 { 1.0 } else { PATIENCE.1 });
            let mut each = residual.chunks_exact(points).zip(sizes.iter().zip(&largest));
            if each.all(|(own, (size, largest))| max_abs(own) <= (tolerance * size).max(slack * TIGHTEST * largest)) {
                return Ok(());
            }
            if iteration == 0 && self.secants.is_empty() {
                self.units = sizes.iter().map(|&size| if size.is_normal() { size } else { 1.0 }).collect();
            }
            let scaled = |values: &[f64], power: i32| -> Vec<f64> {
                let each = values.chunks_exact(points).zip(&self.units);
                each.flat_map(|(own, unit)| own.iter().map(move |value| value * unit.powi(power))).collect()
            };
            z = scaled(&self.secants.next(&scaled(&z, -1), &scaled(&residual, -1)), 1);
        }
        Err(SolveError::Linear)
    }
}

impl Bordered {
    pub fn new(mut inner: StencilSystem, stand_ins: StandIns, instance: &Instance, imposed: &[Imposed]) -> Self {
        let mut at_walls = imposed.iter().flat_map(|imposed| imposed.condition.residual.values.jets());
        let reads_at_walls = at_walls.any(|jet| stand_ins.fields().any(|field| jet.as_field() == Some(field)));
        inner.info_mut().is_autonomous &=
            instance.description.stand_ins.iter().all(|own| own.body.time_partials.is_none());
        let layout = inner.info().layout;
        Self { inner, stand_ins, layout, reads_at_walls, gamma: 0.0, tolerance: TIGHTEST, schur: Iteration::default() }
    }

    /// The stand-ins of a vector, each in turn.
    fn gather(&self, values: &[f64]) -> Vec<f64> {
        let spans = self.stand_ins.fields().flat_map(|field| self.layout.spans(field));
        spans.flat_map(|span| &values[span]).copied().collect()
    }

    fn scatter(&self, z: &[f64], values: &mut [f64]) {
        let each = self.stand_ins.fields().zip(z.chunks_exact(self.layout.points()));
        each.for_each(|(field, own)| self.layout.scatter(field, own, values));
    }

    fn count(&mut self) {
        let each = COSTS[0] + COSTS[1] * self.layout.points() as f64;
        self.info_mut().work.seconds += each * self.stand_ins.fields().count() as f64;
    }

    fn fill(&mut self, t: f64, y: &mut [f64]) -> Vec<f64> {
        self.count();
        self.stand_ins.fill(self.inner.info().time(t), &self.layout, y)
    }
}

impl System for Bordered {
    fn info(&self) -> &SystemInfo {
        self.inner.info()
    }

    fn info_mut(&mut self) -> &mut SystemInfo {
        self.inner.info_mut()
    }

    fn complete(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        if self.reads_at_walls {
            self.fill(t, y);
            let first = self.gather(y);
            let map = |z: &[f64]| {
                self.scatter(z, y);
                self.inner.complete(t, y)?;
                let sizes = self.fill(t, y);
                Ok((self.gather(y), sizes))
            };
            let failed = |error| if error == SolveError::Linear { SolveError::Walls } else { error };
            Iteration::default().solve(first, TIGHTEST, map).map_err(failed)?;
        } else {
            self.inner.complete(t, y)?;
            self.fill(t, y);
        }
        self.inner.fill_ghosts(y);
        Ok(())
    }

    fn complete_after_jump(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        self.fill(t, y);
        self.inner.complete_after_jump(t, y)?;
        self.complete(t, y)
    }

    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.inner.rate(t, y, out)
    }

    fn next_level(&mut self, _: Pass, _: &[f64], _: &mut [f64]) -> Result<(), SolveError> {
        unreachable!("series steps are refused for stand-ins")
    }

    fn linearize(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError> {
        self.count();
        self.stand_ins.linearize(self.inner.info().time(t), &self.layout, y);
        self.inner.linearize(t, y)
    }

    fn rate_tangent(&mut self, _: &mut [f64], _: &mut [f64]) -> Result<(), SolveError> {
        unreachable!("`stability` and `discretize` refuse stand-ins")
    }

    fn wall_slots(&self) -> Vec<usize> {
        self.inner.wall_slots()
    }

    fn implicit(&mut self) -> Option<&mut dyn Implicit> {
        Some(self)
    }
}

/// The row of a stand-in is the constraint `0 = W g - z`, which every state that is asked for already meets.
impl StageSystem for Bordered {
    fn forcing(&mut self, t: f64, y: &mut [f64], out: &mut [f64]) {
        self.fill(t, y);
        self.inner.forcing(t, y, out);
    }

    fn add_mass_times(&mut self, sum: Sum<'_>, out: &mut [f64]) {
        let kept = self.gather(out);
        self.inner.add_mass_times(sum, out);
        self.scatter(&kept, out);
    }

    /// The stand-ins of the result are zero, so that they add nothing to an error estimate.
    fn solve(&mut self, r: &mut [f64]) -> Result<(), SolveError> {
        let more: Vec<f64> = self.gather(r).into_iter().map(|value| value / self.gamma).collect();
        let (right, zeros, mut schur, tolerance) =
            (r.to_vec(), vec![0.0; more.len()], std::mem::take(&mut self.schur), self.tolerance);
        let map = |z: &[f64]| {
            r.copy_from_slice(&right);
            self.scatter(z, r);
            self.inner.solve(r)?;
            self.count();
            let sizes = self.stand_ins.fill_tangent(&self.layout, r, &more);
            Ok((self.gather(r), sizes))
        };
        let solved = schur.solve(zeros.clone(), tolerance, map);
        self.schur = schur;
        self.scatter(&zeros, r);
        solved
    }
}

/// What is left to the inner system serves only lagged steps, memory and a caller's own loop, which refuse stand-ins.
impl Implicit for Bordered {
    fn time_partial(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        self.inner.time_partial(t, y, out);
        self.stand_ins.time_partials(&self.layout, out);
    }

    fn settle(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        self.fill(t, y);
        self.inner.settle(t, y)?;
        self.complete(t, y)
    }

    fn factor(&mut self, gamma: f64, solve: Solve) -> Result<(), SolveError> {
        // In a plane the inner solves are themselves only as good as their tolerance.
        let slack = if self.layout.shape.dimensions() > 1 { 10.0 } else { 0.01 };
        self.tolerance = if let Solve::Exact { tolerance } = solve { slack * tolerance } else { 0.0 };
        self.gamma = gamma;
        self.schur.secants.forget();
        self.inner.factor(gamma, solve)
    }

    fn solve_mass(&mut self, r: &mut [f64]) -> Result<(), SolveError> {
        self.inner.solve_mass(r)
    }

    fn add_coupling(&mut self, weight: f64, change: &[f64], out: &mut [f64]) {
        self.inner.add_coupling(weight, change, out);
    }

    fn scale_jacobian_rows(&mut self, field: usize, factor: f64) {
        self.inner.scale_jacobian_rows(field, factor);
    }

    fn multiply(&mut self, mass: f64, gamma: f64, change: &mut [f64], out: &mut [f64]) {
        self.inner.multiply(mass, gamma, change, out);
    }

    fn band(&mut self, _: f64, _: f64) -> Option<(Band, Vec<usize>)> {
        None
    }

    fn fold_tail(&self, weight: f64, values: &mut [f64]) {
        self.inner.fold_tail(weight, values);
    }
}
