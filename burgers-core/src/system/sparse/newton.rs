//! Newton's method, damped by Deuflhard's test that the next correction be smaller than the last.

use super::{Equations, Factors, Pencil};
use crate::system::SolveError;

const MOST_ITERATIONS: usize = 60;
const LEAST_DAMPING: f64 = 1e-4;
/// Damped steps creep up to a threshold and stay there. So many full steps are then taken across.
const MOST_LEAPS: usize = 3;
/// Corrections are shares of each field's size. One below this ends the iteration.
const CONVERGED: f64 = 1e-13;
/// One below this that does not shrink is rounding.
const STALLED: f64 = 1e-5;
/// While corrections shrink by this factor, the factors are kept.
const FAST: f64 = 0.05;
/// Of each linear solve.
const TOLERANCE: f64 = 1e-5;

/// Solves some rows for their own unknowns, and holds the other unknowns fixed.
pub struct Newton {
    pencil: Pencil,
    factors: Option<Factors>,
    pub iterations: u64,
    /// Tells the states that no step may lead into, unless it starts from one.
    pub is_barred: Option<Barrier>,
}

pub type Barrier = Box<dyn Fn(&[f64]) -> bool + Send>;

impl Newton {
    /// `is_held` tells the fields whose own equations are left out.
    pub fn new(equations: &Equations, is_held: impl Fn(usize) -> bool) -> Self {
        let mass = equations.by_row(|field| f64::from(is_held(field)), 0.0);
        let gain = mass.iter().map(|mass| 1.0 - mass).collect();
        Self { pencil: Pencil { mass, gain }, factors: None, iterations: 0, is_barred: None }
    }

    /// Overwrites the rows `r` with the change of the unknowns that would remove them.
    pub fn correct(
        &mut self,
        equations: &mut Equations,
        r: &mut [f64],
        sizes: &[f64],
        tolerance: f64,
    ) -> Result<(), SolveError> {
        r.iter_mut().zip(&self.pencil.gain).filter(|(_, gain)| **gain == 0.0).for_each(|(value, _)| *value = 0.0);
        if !r.iter().all(|value| value.is_finite()) {
            return Err(SolveError::NotFinite);
        }
        let factors = match &mut self.factors {
            Some(factors) => factors,
            none => none.insert(equations.factor(self.pencil.clone())?),
        };
        factors.solve(equations, r, sizes, tolerance)
    }

    pub fn bars(&self, from: &[f64], to: &[f64]) -> bool {
        self.is_barred.as_ref().is_some_and(|is_barred| is_barred(to) && !is_barred(from))
    }

    /// Takes the Jacobian anew.
    pub fn linearize(&mut self, equations: &mut Equations, t: f64, u: &[f64]) {
        equations.linearize(t, u);
        self.factors = None;
    }

    fn correction(&mut self, equations: &mut Equations, t: f64, u: &[f64]) -> Result<Vec<f64>, SolveError> {
        let mut step = vec![0.0; u.len()];
        equations.residual(t, u, &mut step);
        let is_zero = u.iter().all(|&value| value == 0.0);
        let sizes = if is_zero { vec![0.0; equations.fields] } else { equations.sizes(&[u]) };
        self.correct(equations, &mut step, &sizes, TOLERANCE).map(|()| step)
    }

    /// Returns the size of the last correction. The factors of an earlier call serve for as long as they work.
    pub fn solve(
        &mut self,
        equations: &mut Equations,
        t: f64,
        u: &mut [f64],
        proceeds: &dyn Fn(&Equations) -> bool,
    ) -> Result<f64, SolveError> {
        let mut known = if self.factors.is_some() { self.correction(equations, t, u).ok() } else { None };
        let mut leaps = if equations.has_thresholds { MOST_LEAPS } else { 0 };
        for _ in 0..MOST_ITERATIONS {
            if !proceeds(equations) {
                break;
            }
            let is_fresh = known.is_none();
            let step = match known.take() {
                Some(step) => step,
                None => {
                    self.linearize(equations, t, u);
                    self.correction(equations, t, u)?
                }
            };
            self.iterations += 1;
            let moved = |damping: f64| u.iter().zip(&step).map(|(u, step)| u + damping * step).collect::<Vec<f64>>();
            let sizes = equations.sizes(&[u, &moved(1.0)]);
            let (size, mut damping) = (equations.share(&step, &sizes), 1.0);
            if size <= CONVERGED {
                u.copy_from_slice(&moved(1.0));
                return Ok(size);
            }
            loop {
                let trial = moved(damping);
                let next = if self.bars(u, &trial) { None } else { self.correction(equations, t, &trial).ok() };
                let contraction = next.as_ref().map_or(f64::INFINITY, |next| equations.share(next, &sizes) / size);
                if contraction <= 1.0 - 0.25 * damping {
                    u.copy_from_slice(&trial);
                    known = next.filter(|_| damping == 1.0 && contraction < FAST);
                    break;
                }
                damping *= 0.5;
                match () {
                    () if size < 1e-6 * STALLED || (is_fresh && size < STALLED) => return Ok(size),
                    () if !is_fresh => break,
                    () if damping < LEAST_DAMPING && leaps > 0 => {
                        u.copy_from_slice(&moved(1.0));
                        leaps -= 1;
                        break;
                    }
                    () if damping < LEAST_DAMPING => return Err(SolveError::Newton),
                    () => {}
                }
            }
        }
        Err(SolveError::Newton)
    }
}
