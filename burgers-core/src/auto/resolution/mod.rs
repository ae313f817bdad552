//! What a grid cannot see of the data. Grids that all miss the same thing agree with each other, so that must enter the
//! estimate on its own.

mod formulas;
mod ignition;
mod sampled;
mod terms;
mod witness;

use std::array::from_fn;

use self::sampled::Sampled;
pub use self::terms::Overlooked;
use crate::analysis::Analysis;
use crate::analysis::data::{Datum, Role};
use crate::analysis::lengths::ImpliedLength;
use crate::breaks::cover::Wave;
use crate::grid::{Grid, Position};
use crate::method::{Space, Time};
use crate::problem::projection::Projection;

/// A wave that is sent in from a wall must have cells shorter than this many times its length over 2π.
const CELLS_PER_LENGTH: f64 = 1.3;
/// On longer cells than this a skin does not yet converge at the scheme's order.
const BARELY_RESOLVED: f64 = 0.4;
/// Central differences of order p shift a wave's frequency by the p-th power of the cell over this many such lengths.
const DETUNED_CELL: f64 = 2.3;
/// A step of order p damps a wave by about the power p + 1 of the radians that it turns through, over this.
const DAMPING_STEP: f64 = 2.5;
/// A resonance does not build up on a grid that loses more radians than this, and so all coarser grids agree.
const MOST_DETUNING: f64 = 4.0;

/// A share of the data that a projection may drop. It does not depend on the accuracy, so that a run can be repeated.
const FORGOTTEN: f64 = 1e-9;

/// The stencils that look at a grid need this many along each axis. Only a grid that the user fixed has fewer.
const FEWEST_NODES: usize = 6;

/// What one grid makes of the data.
#[derive(Clone, Debug, Default)]
pub struct Sight {
    pub projection: Projection,
    /// The height of what it misses, as a share of the data that hold it, and where the highest is.
    pub unseen_share: f64,
    pub place: Option<Position>,
    /// By field, a bound on the error from what was projected away or lost at the start.
    pub dropped: Vec<f64>,
    /// The relative error of the integrals in the projection, which finer grids share.
    quadrature_error: f64,
    /// About how far the data are from their cubic interpolants, as a share of their size.
    pub interpolation_error: f64,
    /// Whether errors fall irregularly, since it does not resolve a front or a projected feature.
    pub is_irregular: bool,
}

impl Sight {
    /// The error that this can make in a field of this magnitude.
    pub fn bound(&self, field: usize, magnitude: f64) -> f64 {
        self.dropped[field] + (self.unseen_share + self.quadrature_error) * magnitude
    }

    fn note_unseen(&mut self, share: f64, place: Position) {
        if share > self.unseen_share {
            (self.unseen_share, self.place) = (share.min(1.0), Some(place));
        }
    }
}

pub struct ResolutionCheck<'a> {
    analysis: &'a Analysis<'a>,
    times: &'a [f64],
    lengths: Vec<ImpliedLength>,
    remnants: Vec<Datum>,
    sampled: Vec<Sampled>,
    /// The least diffusivity, and the time from the start to the first output that the estimate covers.
    diffusivity: f64,
    lag: f64,
    /// See [`Analysis::rounding_of_data`].
    pub rounding: f64,
    /// See [`Analysis::highest_jump`].
    pub jump: f64,
}

/// A grid, and the method that will run on it.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub grid: &'a Grid,
    pub space: Space,
    pub time: Option<Time>,
    /// The share of the data that is too small to matter to the accuracy asked for.
    pub harmless: f64,
}

impl<'a> ResolutionCheck<'a> {
    pub fn new(analysis: &'a Analysis<'a>, times: &'a [f64]) -> Self {
        let start = analysis.domain.time[0];
        let first = times.iter().find(|&&t| t > start || !analysis.has_rough_start());
        let has_axes = analysis.dimensions() > 0;
        Self {
            analysis,
            times,
            lengths: if has_axes { analysis.implied_lengths(times) } else { Vec::new() },
            remnants: analysis.remnants(times),
            sampled: (0..analysis.magnitudes.len()).filter_map(|field| Sampled::new(analysis, field)).collect(),
            // Under a Caputo derivative short waves decay by a power of the time, and are never gone.
            diffusivity: if analysis.degenerates || analysis.instance.description.has_memory() {
                0.0
            } else {
                analysis.frozen.least_diffusivity()
            },
            rounding: analysis.rounding_of_data(),
            jump: if has_axes { analysis.highest_jump() } else { 0.0 },
            lag: first.map_or(0.0, |t| t - start),
        }
    }

    pub fn look(&self, level: Candidate<'_>) -> Sight {
        let analysis = self.analysis;
        let mut sight = Sight { dropped: vec![0.0; analysis.magnitudes.len()], ..Sight::default() };
        if let Some(region) = analysis.unexplored() {
            sight.note_unseen(1.0, from_fn(|axis| region[axis].middle()));
        }
        if level.grid.is_empty() || level.grid.iter().any(|nodes| nodes.x.len() < FEWEST_NODES) {
            return sight;
        }
        for found in &self.lengths {
            let (nodes, mut place): (_, Position) =
                (&level.grid[found.axis], from_fn(|axis| analysis.region()[axis].middle()));
            let wall = found.side.map(|side| side * (nodes.x.len() - 1));
            let cell = nodes.spacing(wall.filter(|_| !found.travels).unwrap_or(nodes.x.len() / 2));
            sight.is_irregular |=
                !found.travels && found.share > level.harmless && cell > BARELY_RESOLVED * found.length;
            let detuning = found.radians * (cell / (DETUNED_CELL * found.length)).powi(level.space.order() as i32);
            if cell > CELLS_PER_LENGTH * found.length || detuning > MOST_DETUNING {
                wall.into_iter().for_each(|node| place[found.axis] = nodes.x[node]);
                // At resonance each crossing of the domain adds the height of the data.
                let crossings = found.radians * found.length / nodes.length();
                sight.note_unseen(found.share * crossings.max(1.0), place);
            }
        }
        for datum in analysis.initial_data().iter().chain(analysis.given_data()).chain(&self.remnants) {
            self.look_at_formula(datum, level, &mut sight);
        }
        self.sampled.iter().for_each(|sampled| self.look_at_samples(sampled, level, &mut sight));
        self.look_at_seams(level, &mut sight);
        self.look_at_crests(level.grid, &mut sight);
        for (velocity, field) in analysis.instance.description.fields.iter().enumerate() {
            let displaced = sight.dropped[velocity] * analysis.duration();
            field.velocity_of.into_iter().for_each(|field| sight.dropped[field] += displaced);
        }
        sight
    }

    /// The share of a field that a jump of the data has, if that is still sharper than the cells at the first output.
    pub fn sharp_jump(&self, field: usize, grid: &Grid) -> Option<f64> {
        let start = self.analysis.domain.time[0];
        let elapsed = self.times.iter().find(|&&t| t > start)? - start;
        Some(self.jump).filter(|&jump| jump > 0.0 && self.analysis.keeps_jump(field, jump, grid, elapsed))
    }

    /// The highest ripple of a field's initial data that `steps` of this order damp away, so that runs agree without it.
    pub fn damped_ripple(&self, field: usize, steps: f64, order: usize) -> f64 {
        let (analysis, mut highest) = (self.analysis, 0.0_f64);
        let step = self.times.last().map_or(0.0, |end| end - analysis.domain.time[0]) / steps;
        for datum in analysis.initial_data().iter().filter(|datum| datum.role == Role::Initial { field }) {
            for &axis in &datum.variables {
                let response = analysis.frozen.response(field, axis, Default::default());
                let loss = |wave: &Wave| {
                    steps * (response.rate(wave.scale.recip()) * step / DAMPING_STEP).powi(order as i32 + 1)
                };
                let waves = datum.waves(&analysis.instance.parameters).iter().filter_map(|waves| waves[axis]);
                let lost = waves.filter(|wave| wave.oscillates && loss(wave) > 1.0);
                highest = lost.fold(highest, |highest, wave| highest.max(wave.amplitude));
            }
        }
        highest
    }

    /// The share of the waves too short for the grid that is left at the first output.
    fn survival(&self, grid: &Grid) -> f64 {
        let cell = grid.iter().map(|nodes| nodes.spacing(nodes.x.len() / 2)).fold(0.0, f64::max);
        (-2.0 * self.diffusivity * self.lag / (cell * cell)).exp()
    }

    /// Initial data that join with a break too slight to count as rough still give an error of low order, which can
    /// hide under the scheme's own.
    fn look_at_seams(&self, level: Candidate<'_>, sight: &mut Sight) {
        for seam in self.analysis.seams().iter().filter(|_| !self.analysis.has_rough_start()) {
            let cell = level.grid[seam.axis].mean_spacing();
            let spread = cell / cell.max((self.diffusivity * self.lag).sqrt());
            sight.dropped[seam.field] += (seam.jump + 0.25 * seam.kink * cell) * spread;
        }
    }
}
