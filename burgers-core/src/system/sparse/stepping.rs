//! The equations as steppers see them: `M y' = F`, with no mass in the rows of constraints.

use super::{Equations, Factors, Newton, Pencil, Setting};
use crate::eval::Pass;
use crate::grid::MAX_AXES;
use crate::linear::band::Band;
use crate::simd::vector::{Sum, Threads};
use crate::simd::{BLOCK, Buffer};
use crate::system::{Implicit, Solve, SolveError, StageSystem, System, SystemInfo, Work};

/// A stage need not be more accurate than this share of itself, however tight the tolerance of the step.
const TIGHTEST_SOLVE: f64 = 1e-9;

pub struct SparseSystem {
    info: SystemInfo,
    equations: Equations,
    /// Solves the constraints, with the evolving fields held.
    newton: Newton,
    /// Of `M - γJ`, with the tolerance of its solves.
    factors: Option<(Factors, f64)>,
    /// By unknown: where it stands in a stepper's vectors, and its mass.
    slots: Vec<usize>,
    mass: Vec<f64>,
    /// Of the fields, when last linearized.
    sizes: Vec<f64>,
    vectors: [Vec<f64>; 2],
    scratch: Buffer,
}

impl SparseSystem {
    pub fn new(setting: &Setting<'_>) -> Self {
        let (equations, fields) = (Equations::new(setting), &setting.instance.description.fields);
        let layout = setting.grid.layout(fields.len(), [0; MAX_AXES]);
        let tail = layout.len()..layout.len() + setting.means.len();
        let info = SystemInfo {
            layout,
            len: tail.end.next_multiple_of(BLOCK),
            is_autonomous: !equations.rows.formulas.iter().any(|formula| formula.is_timed()),
            window: [f64::NEG_INFINITY, f64::INFINITY],
            work: Work::default(),
            cost: equations.cost,
            threads: Threads::default(),
        };
        let evolves = |field: usize| !fields[field].is_algebraic;
        Self {
            newton: Newton::new(&equations, evolves),
            factors: None,
            slots: (0..fields.len()).flat_map(|field| layout.spans(field).flatten()).chain(tail).collect(),
            mass: equations.by_row(|field| f64::from(evolves(field)), 0.0),
            sizes: Vec::new(),
            vectors: [0, 1].map(|_| vec![0.0; equations.len()]),
            scratch: Buffer::zeros(info.len),
            info,
            equations,
        }
    }

    /// Runs `work` on the unknowns of `y` and on room for as many rows.
    fn with_unknowns<R>(&mut self, y: &[f64], work: impl FnOnce(&mut Self, &mut [f64], &mut [f64]) -> R) -> R {
        let [mut unknowns, mut rows] = std::mem::take(&mut self.vectors);
        unknowns.iter_mut().zip(&self.slots).for_each(|(value, &slot)| *value = y[slot]);
        let result = work(self, &mut unknowns, &mut rows);
        self.vectors = [unknowns, rows];
        self.info.work.seconds += std::mem::take(&mut self.equations.work);
        self.info.work.evaluations += std::mem::take(&mut self.equations.evaluations);
        result
    }

    fn put(&self, values: &[f64], out: &mut [f64]) {
        self.slots.iter().zip(values).for_each(|(&slot, value)| out[slot] = *value);
    }

    /// Zero in the rows of constraints, whatever they hold.
    fn put_rates(&self, values: &[f64], out: &mut [f64]) {
        for ((&slot, value), mass) in self.slots.iter().zip(values).zip(&self.mass) {
            out[slot] = if *mass == 0.0 { 0.0 } else { *value };
        }
    }
}

impl System for SparseSystem {
    fn info(&self) -> &SystemInfo {
        &self.info
    }

    fn info_mut(&mut self) -> &mut SystemInfo {
        &mut self.info
    }

    fn complete(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        let t = self.info.time(t);
        self.with_unknowns(y, |system, u, _| system.newton.solve(&mut system.equations, t, u, &|_| true))?;
        self.put(&self.vectors[0], y);
        Ok(())
    }

    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        let t = self.info.time(t);
        self.with_unknowns(y, |system, u, rows| system.equations.residual(t, u, rows));
        self.put_rates(&self.vectors[1], out);
        Ok(())
    }

    fn next_level(&mut self, _: Pass, _: &[f64], _: &mut [f64]) -> Result<(), SolveError> {
        unreachable!("constraints are never paired with a series in time")
    }

    fn linearize(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError> {
        let t = self.info.time(t);
        self.with_unknowns(y, |system, u, _| {
            system.newton.linearize(&mut system.equations, t, u);
            system.sizes = system.equations.sizes(&[u]);
        });
        Ok(())
    }

    fn rate_tangent(&mut self, change: &mut [f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.with_unknowns(change, |system, change, rows| {
            system.equations.tangent(change, rows);
            system.newton.correct(&mut system.equations, rows, &system.sizes, TIGHTEST_SOLVE)?;
            change.iter_mut().zip(&*rows).for_each(|(value, follows)| *value += follows);
            system.equations.tangent(change, rows);
            system.put_rates(rows, out);
            Ok(())
        })
    }

    fn wall_slots(&self) -> Vec<usize> {
        self.slots.iter().zip(&self.mass).filter(|(_, mass)| **mass == 0.0).map(|(slot, _)| *slot).collect()
    }

    fn implicit(&mut self) -> Option<&mut dyn Implicit> {
        Some(self)
    }
}

impl StageSystem for SparseSystem {
    fn forcing(&mut self, t: f64, y: &mut [f64], out: &mut [f64]) {
        let t = self.info.time(t);
        self.with_unknowns(y, |system, u, rows| system.equations.residual(t, u, rows));
        self.put(&self.vectors[1], out);
    }

    fn add_mass_times(&mut self, sum: Sum<'_>, out: &mut [f64]) {
        sum.write_to(self.info.threads, &mut self.scratch);
        self.slots.iter().zip(&self.mass).for_each(|(&slot, mass)| out[slot] += mass * self.scratch[slot]);
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), SolveError> {
        self.with_unknowns(r, |system, rows, _| {
            let (factors, tolerance) = system.factors.as_mut().ok_or(SolveError::Linear)?;
            factors.solve(&mut system.equations, rows, &system.sizes, *tolerance)
        })?;
        self.put(&self.vectors[0], r);
        Ok(())
    }
}

/// Only Rosenbrock steps are paired with this system, and they ask for no more than is here.
impl Implicit for SparseSystem {
    fn time_partial(&mut self, _: f64, _: &[f64], out: &mut [f64]) {
        self.equations.time_partial(&mut self.vectors[1]);
        self.put(&self.vectors[1], out);
    }

    /// The steps are stiffly accurate, so they end on the constraints to within their own error.
    fn settle(&mut self, _: f64, _: &mut [f64]) -> Result<(), SolveError> {
        Ok(())
    }

    fn factor(&mut self, gamma: f64, solve: Solve) -> Result<(), SolveError> {
        let tolerance = if let Solve::Exact { tolerance } = solve { tolerance } else { 0.0 };
        let pencil = Pencil { mass: self.mass.clone(), gain: vec![gamma; self.mass.len()] };
        self.factors = None;
        self.factors = Some((self.equations.factor(pencil)?, tolerance.max(TIGHTEST_SOLVE)));
        Ok(())
    }

    fn solve_mass(&mut self, _: &mut [f64]) -> Result<(), SolveError> {
        unreachable!("the mass of a constraint has no inverse")
    }

    fn add_coupling(&mut self, _: f64, _: &[f64], _: &mut [f64]) {
        unreachable!("constraints are never lagged")
    }

    fn scale_jacobian_rows(&mut self, _: usize, _: f64) {
        unreachable!("constraints are refused beside fractional derivatives")
    }

    fn multiply(&mut self, _: f64, _: f64, _: &mut [f64], _: &mut [f64]) {
        unreachable!("constraints are never handed to a caller's loop")
    }

    fn band(&mut self, _: f64, _: f64) -> Option<(Band, Vec<usize>)> {
        None
    }

    fn fold_tail(&self, _: f64, _: &mut [f64]) {}
}
