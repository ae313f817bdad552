//! What collocation costs beside finite differences, and how it steps a stiff problem.

use super::Chooser;
use crate::problem::diffusion::Diffusion;

/// No grid of collocation that is chosen has more intervals along an axis, by the number of axes.
const MOST_INTERVALS: [usize; 3] = [256, 128, 64];
/// A reaction's rate times the duration, beyond which the explicit part of exponential steps cannot afford it.
const STIFF_REACTION: f64 = 300.0;
/// An exponential step and its check, in steps of dopri5.
pub const EXPONENTIAL_COST: f64 = 8.0;
/// A Rosenbrock step on a short line, likewise. It doubles with `DENSE_DOUBLING` more intervals.
pub const DENSE_LINE_COST: f64 = 4.0;
const DENSE_DOUBLING: f64 = 40.0;
/// The wave numbers that limit a step, times the length of the axis: over the square of the intervals for collocation,
/// and over the intervals for differences.
const WALL_NUMBER: f64 = 0.24;
const CELL_NUMBER: f64 = 2.5;
/// A stable step times the largest rate.
const STABLE_REACH: f64 = 4.0;
/// fd8 needs as many times the intervals of collocation as this share of the digits that are asked for.
const INTERVALS_PER_DIGIT: f64 = 1.0 / 3.0;
/// All the runs of a refinement, in runs of the size that suffices.
const GRID_RUNS: f64 = 4.0;

impl Chooser<'_> {
    /// Whether stiff collocation takes exponential steps. On a line Rosenbrock's cost no more, and need no modes.
    pub(super) fn suits_exponential_steps(&self) -> bool {
        let (analysis, frozen) = (self.analysis, &self.analysis.frozen);
        self.space.is_collocation()
            && !self.is_stiff
            && analysis.instance.description.stand_ins.is_empty()
            && analysis.dimensions() > 1
            && (0..analysis.dimensions()).all(|axis| frozen.highest_derivative(axis) <= 2)
            && frozen.fastest_reaction() * self.span() < STIFF_REACTION
            && Diffusion::of_fields(analysis.instance, &analysis.plan.imposed).is_ok()
    }

    /// The nominal seconds that finite differences are expected to take to an error of this `share` of the fields, if
    /// that is more than so many `runs` of collocation on these intervals. It is infinite where that is named.
    pub fn work_of_grids_if_dearer(&self, intervals: &[usize], runs: f64, share: f64) -> Option<f64> {
        let (analysis, frozen) = (self.analysis, &self.analysis.frozen);
        if intervals.iter().any(|&count| count > MOST_INTERVALS[intervals.len() - 1]) {
            return None;
        }
        if self.request.space.is_some() {
            return Some(f64::INFINITY);
        }
        let stable_steps = |number: &dyn Fn(usize, f64) -> f64| {
            let of_axis = |(axis, &count): (usize, &usize)| {
                let number = number(axis, count as f64) / analysis.domain.length(axis);
                let term = |derivative: usize| frozen.largest_own(axis, derivative) * number.powi(derivative as i32);
                let waves = frozen.largest_wave_speed(axis) * number;
                (2..=frozen.highest_derivative(axis)).map(term).sum::<f64>() + waves
            };
            intervals.iter().enumerate().map(of_axis).sum::<f64>() * self.span() / STABLE_REACH
        };
        let accurate = self.typical_steps(0.1 * share);
        // In nanoseconds: a run's set-up, and six evaluations a step.
        let work = |points: f64, per_value: f64, stable: f64, stiff_cost: f64| {
            let evaluation = 400.0 + points * frozen.fields as f64 * per_value;
            1e5 + 100.0 * points + 6.0 * evaluation * stable.max(accurate).min(stiff_cost * accurate)
        };
        let points = |ratio: f64| intervals.iter().map(|&count| ratio * count as f64).product::<f64>();
        let ratio = (-INTERVALS_PER_DIGIT * share.log10()).max(1.5);
        let is_periodic = |axis: usize| analysis.domain.periodic[axis];
        let own_steps = stable_steps(&|axis, n| (WALL_NUMBER * n * f64::from(!is_periodic(axis))).max(4.0) * n);
        let products = intervals.iter().map(|&count| count as f64).sum::<f64>() * 0.1 / intervals.len() as f64;
        let factoring = if intervals.len() == 1 { 1.0 + points(1.0) / DENSE_DOUBLING } else { 1.0 };
        let own = work(points(1.0), 3.0 + products, own_steps, factoring * self.implicit_cost());
        let grid_cost = (frozen.fields as f64).sqrt() * self.tuning.implicit_cost;
        let grids = work(points(ratio), 3.0, stable_steps(&|_, n| CELL_NUMBER * ratio * n), grid_cost);
        (runs * own < GRID_RUNS * grids).then_some(1e-9 * GRID_RUNS * grids)
    }
}
