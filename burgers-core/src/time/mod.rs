//! Steps in time. A [`Stepper`] makes one attempt, a controller judges it, and only the [`march`] commits.

mod adomian;
pub mod batched;
mod bdf2;
pub mod checkpoints;
pub mod controller;
pub mod crank_nicolson;
mod doubling;
mod etdrk4;
mod explicit;
mod exponential;
mod fractional;
pub mod guard;
mod low_storage;
pub mod march;
pub mod region;
pub mod rosenbrock;
mod tableau;
mod whole;
pub mod within;
mod within_limit;

use rayon::prelude::*;

pub use self::adomian::MAX_CHOSEN_ORDER;
use crate::grid::layout::Layout;
use crate::method::{Method, Stepping, Time};

use crate::simd::level;
use crate::simd::vector::{Sum, Threads};
use crate::system::{Implicit, SolveError, System, SystemInfo};

/// What a local error is measured against: `tolerance * (floor + |u|)`, with a floor for each field.
#[derive(Clone, Debug)]
pub struct Tolerance {
    pub tolerance: f64,
    pub floors: Vec<f64>,
    pub layout: Layout,
    pub threads: Threads,
}

impl Tolerance {
    /// The largest `|sum| / (floor + |y|)` at any node.
    pub fn size(&self, sum: Sum<'_>, y: &[f64]) -> f64 {
        let (rows, level) = (0..self.layout.rows(), level());
        let of_row = |row: usize| {
            let fields = self.floors.iter().enumerate();
            fields
                .map(|(field, &floor)| sum.relative_size(level, y, floor, self.layout.row(field, row)))
                .fold(0.0, f64::max)
        };
        match self.threads.share(y.len()) {
            true => rows.into_par_iter().map(of_row).reduce(|| 0.0, f64::max),
            false => rows.map(of_row).fold(0.0, f64::max),
        }
    }

    /// The floor for a field of this magnitude: 1, unless the field is much smaller or larger.
    pub fn floor_for(magnitude: f64) -> f64 {
        if magnitude > 0.0 && !(1e-2..=10.0).contains(&magnitude) { magnitude } else { 1.0 }
    }

    /// An error as a multiple of what is allowed.
    pub fn ratio(&self, error: Sum<'_>, y: &[f64]) -> f64 {
        self.size(error, y) / self.tolerance
    }
}

/// One step to try, from a complete state.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub t: f64,
    pub h: f64,
    pub y: &'a [f64],
    pub tolerance: &'a Tolerance,
    /// Whether the error is wanted.
    pub estimate: bool,
    pub threads: Threads,
}

/// The longest step that is stable at a state, for the steppers that keep within it themselves.
pub trait StepLimit: Send {
    /// Freezes the equation's coefficients at this state.
    fn update(&mut self, t: f64, layout: &Layout, y: &[f64]);

    fn stable_step(&self, region: &region::StabilityRegion) -> f64;
}

pub trait Stepper: Send {
    /// Writes the complete state after the step to `out`. Returns its error as a multiple of the tolerance, or zero if
    /// none is wanted.
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError>;

    /// The power of the step that the estimated error falls with.
    fn error_order(&self) -> usize;

    /// The step that an adaptive run should take, at most `step.h`.
    fn shorten(&mut self, _system: &mut dyn System, step: Step<'_>) -> Result<f64, SolveError> {
        Ok(step.h)
    }

    /// The last attempt is now the state.
    fn accept(&mut self) {}

    /// The state, or the data, changed by something other than a step.
    fn restart(&mut self) {}

    /// No step will follow, so its vectors may be freed.
    fn release(&mut self) {}

    fn has_dense_output(&self) -> bool {
        false
    }

    /// The state a `fraction` of the way through the attempt just made, which ended at `end`.
    fn interpolate(&self, _step: Step<'_>, _end: &[f64], _fraction: f64, _out: &mut [f64]) {
        unreachable!("this stepper has no dense output");
    }

    fn leap(&mut self) -> Option<&mut dyn Leap> {
        None
    }
}

/// The most steps in a leap.
const MOST_LEAPT: usize = 32;

/// Many fixed steps in one call, each exactly as it would be on its own.
pub trait Leap {
    /// In nominal seconds.
    fn work_of_step(&self, info: &SystemInfo) -> f64;

    /// Each step is its start and its length. After each, values below `negligible` are set to zero.
    fn take(&mut self, system: &mut dyn System, steps: &[[f64; 2]], y: &[f64], negligible: f64, out: &mut [f64]);
}

/// The stepper of a method. `limit` is called for those that keep their own steps stable.
fn stepper(method: &Method, system: &mut dyn System, limit: impl FnOnce() -> Box<dyn StepLimit>) -> Box<dyn Stepper> {
    if let Some(system) = system.with_memory() {
        return Box::new(fractional::FractionalRosenbrock::new(system));
    }
    let (len, adaptive) = (system.info().len, matches!(method.stepping, Stepping::Adaptive { .. }));
    let whole = whole::Whole::new(method, adaptive, system).map(|whole| Box::new(whole) as Box<dyn Stepper>);
    let (plain, has_estimate): (Box<dyn Stepper>, bool) = match method.time {
        Time::Adomian => {
            (whole.unwrap_or_else(|| Box::new(adomian::Adomian::new(len, method.order, adaptive.then(limit)))), true)
        }
        Time::CrankNicolson => (Box::new(crank_nicolson::CrankNicolson::new(len, false)), false),
        Time::CrankNicolsonLagged => (Box::new(crank_nicolson::CrankNicolson::new(len, true)), false),
        Time::Bdf2 => (Box::new(bdf2::Bdf2::new(len)), true),
        Time::Rosenbrock => (Box::new(rosenbrock::Rosenbrock::new(len)), true),
        Time::Etdrk4 if method.space.is_collocation() => (Box::new(exponential::Exponential::new(len)), false),
        Time::Etdrk4 => (Box::new(etdrk4::Etdrk4::default()), false),
        Time::Lsrk4 => {
            let plain = whole.unwrap_or_else(|| Box::new(low_storage::LowStorage::new(len, adaptive)));
            let region = region::StabilityRegion::of(Time::Lsrk4, 0);
            (if adaptive { Box::new(within_limit::WithinLimit::new(plain, limit(), region)) } else { plain }, true)
        }
        Time::Rk4 | Time::Rk5 | Time::Dopri5 | Time::Ssprk43 => {
            let tableau = tableau::Tableau::of(method.time);
            (Box::new(explicit::RungeKutta::new(len, tableau)), !tableau.error.is_empty())
        }
    };
    if adaptive && !has_estimate { Box::new(doubling::Doubling::new(len, plain)) } else { plain }
}

fn implicit(system: &mut dyn System) -> &mut dyn Implicit {
    system.implicit().expect("a scheme with no band is never paired with an implicit stepper")
}
