//! What a grid misses of a formula, and whether it can be projected instead.

use std::array::from_fn;

use super::witness::miss;
use super::{Candidate, FORGOTTEN, ResolutionCheck, Sight};
use crate::analysis::data::{Datum, Role};
use crate::analysis::frozen::Symbol;
use crate::breaks::cover::{Patch, TIME, input_over, point_at};
use crate::grid::{Grid, Nodes};
use crate::math::enclosure::{Branches, Encloser, NEGLIGIBLE, VARIABLES};
use crate::math::interval::Interval;
use crate::method::Time;
use crate::problem::projection::{self, SourceCorrection};

/// Cells this many times longer than the scale of a wave sample it at about two points per period.
const ALIASING: f64 = 3.0;
/// On shorter cells samples are as good as a projection.
const BARELY_SAMPLED: f64 = 1.5;
/// A limited scheme damps a wave away as it travels, on every grid alike, unless the cells are shorter than this.
const UNDAMPED: f64 = 0.8;
/// Lower waves that do not oscillate are left to the witnesses.
const PROMINENT: f64 = 0.02;
/// The relative error of a projection's integrals over smooth patches, and over those with a curved edge.
const QUADRATURE_ERRORS: [f64; 2] = [1e-11, 1e-7];
/// Once a cell is below this share of the length of diffusion, only the moments of what it held are left.
const SPREAD_OUT: f64 = 0.3;
/// A projection changes the values within so many cells of a feature.
const PROJECTED_CELLS: f64 = 4.0;
/// A moving feature is witnessed on this many patches, spread over its path.
const MOST_MOVING: usize = 500;

/// A patch on which a formula changes within a cell or so.
struct Fine<'a> {
    patch: &'a Patch,
    /// The height of its shortest wave as a share of the formula, and the cell over that wave's scale.
    share: f64,
    coarseness: f64,
    oscillates: bool,
    axis: usize,
    /// Whether it is all of a piece between two switches, and far thinner than a cell.
    is_sliver: bool,
}

impl Fine<'_> {
    /// Of a cubic through the nodes, as a share of the formula.
    fn interpolation_error(&self) -> f64 {
        self.share * (0.023 * self.coarseness.powi(4)).min(1.0)
    }
}

fn cell_at(nodes: &Nodes, x: f64) -> f64 {
    let cell = nodes.cell_of(x);
    nodes.position(cell + 1) - nodes.position(cell)
}

impl ResolutionCheck<'_> {
    pub(super) fn look_at_formula(&self, datum: &Datum, level: Candidate<'_>, sight: &mut Sight) {
        let fine = self.fine_patches(datum, level.grid, sight);
        if fine.is_empty() || self.project(datum, &fine, level, sight) {
            return;
        }
        if let Role::Initial { field } = datum.role {
            let left = fine.iter().map(|fine| self.left_at_wall(field, fine, level.grid)).fold(0.0, f64::max);
            sight.dropped[field] += left * datum.cover.size;
        }
        let (is_damped, is_carried) =
            (level.space.is_limited() && self.diffusivity == 0.0, self.analysis.is_semilinear());
        let ripples = fine.iter().filter(|fine| fine.oscillates && fine.coarseness > ALIASING);
        if let Some(ripple) = ripples.max_by(|a, b| a.share.total_cmp(&b.share)) {
            let place = from_fn(|axis| ripple.patch.region[axis].middle());
            let number = ripple.coarseness / cell_at(&level.grid[ripple.axis], place[ripple.axis]);
            sight.note_unseen(ripple.share * self.growth_of_waves_near(number), place);
        }
        for fine in &fine {
            let most = if is_damped && (is_carried || fine.oscillates) { UNDAMPED } else { ALIASING };
            let place = from_fn(|axis| fine.patch.region[axis].middle());
            if fine.is_sliver {
                sight.note_unseen(self.prominence(datum, fine, level.grid), place);
            }
            let is_prominent = fine.share > PROMINENT;
            if fine.coarseness > most && (is_prominent || fine.oscillates) && fine.share > sight.unseen_share {
                match is_prominent && self.prominence(datum, fine, level.grid) == 0.0 {
                    true => sight.is_irregular = true,
                    false => sight.note_unseen(fine.share, place),
                }
            }
        }
        let stride = if datum.variables.contains(&TIME) { fine.len().div_ceil(MOST_MOVING) } else { 1 };
        let used: Vec<usize> = datum.variables.iter().copied().filter(|&variable| variable != TIME).collect();
        let grid: Grid = used.iter().map(|&axis| level.grid[axis].clone()).collect();
        fine.iter().step_by(stride).for_each(|fine| self.witness(datum, fine.patch, (&used, &grid), sight));
    }

    /// The factor by which waves within an octave of this number can outgrow a constant over the run.
    fn growth_of_waves_near(&self, number: f64) -> f64 {
        const PER_OCTAVE: i32 = 8;
        let rate = |step: i32| {
            Symbol::excess_growth(&self.analysis.frozen, number * (f64::from(step) / f64::from(PER_OCTAVE)).exp2())
        };
        ((-PER_OCTAVE..=PER_OCTAVE).map(rate).fold(0.0, f64::max) * self.analysis.duration()).exp()
    }

    /// What is left of the error of sampling a patch within two cells of a wall, once diffusion has spread it. Inside, such
    /// errors cancel. At a wall they leave a mass, or a dipole if it gives the value, whose sign changes from grid to grid.
    fn left_at_wall(&self, field: usize, fine: &Fine<'_>, grid: &Grid) -> f64 {
        let (nodes, span) = (&grid[fine.axis], fine.patch.region[fine.axis]);
        let side = [span.low < nodes.x[2], span.high > nodes.x[nodes.x.len() - 3]].iter().position(|&is_near| is_near);
        let spread = cell_at(nodes, span.middle()) / (self.diffusivity * self.lag).sqrt();
        let Some(side) = side.filter(|_| nodes.period.is_none() && spread < SPREAD_OUT) else { return 0.0 };
        let is_held = self.analysis.plan.imposed.iter().any(|imposed| {
            (imposed.field, imposed.axis, imposed.side) == (field, fine.axis, side) && imposed.condition.fixed.is_some()
        });
        fine.interpolation_error() * if is_held { spread * spread } else { spread }
    }

    /// How far the middle of a patch stands out beyond the values a cell to either side, as a share of the formula.
    /// Zero on a front, which every grid sees as a jump. A node on a peak sees its height, but not its width.
    fn prominence(&self, datum: &Datum, fine: &Fine<'_>, grid: &Grid) -> f64 {
        let (middle, whole) = (fine.patch.region.map(Interval::middle), self.analysis.region()[fine.axis]);
        let cell = cell_at(&grid[fine.axis], middle[fine.axis]);
        let [before, own, after] = [-cell, 0.0, cell].map(|offset| {
            let mut place = middle;
            place[fine.axis] =
                Some(middle[fine.axis] + offset).filter(|&x| whole.contains(x)).unwrap_or(middle[fine.axis] - offset);
            datum.cover.value(&self.analysis.instance.parameters, place)
        });
        let share = Interval::between(before, after).distance(Interval::point(own)) / datum.cover.size;
        if share > 0.5 * PROMINENT { share } else { 0.0 }
    }

    fn fine_patches<'d>(&self, datum: &'d Datum, grid: &Grid, sight: &mut Sight) -> Vec<Fine<'d>> {
        let (cover, mut found) = (&datum.cover, Vec::new());
        if datum.variables.iter().all(|&variable| variable == TIME) {
            return found;
        }
        for (patch, waves) in cover.patches.iter().zip(datum.waves(&self.analysis.instance.parameters)) {
            let (mut fine, mut is_narrow) =
                (Fine { patch, share: 0.0, coarseness: 0.0, oscillates: false, axis: 0, is_sliver: false }, false);
            for &axis in datum.variables.iter().filter(|&&variable| variable != TIME) {
                let (span, nodes) = (patch.region[axis], &grid[axis]);
                let cell = cell_at(nodes, span.middle());
                let is_piece = patch.edge.is_some() || cover.is_whole_piece(axis, span);
                is_narrow |= is_piece && span.width() < 2.0 * cell;
                if let Some(wave) = waves[axis].filter(|wave| cell / wave.scale > fine.coarseness) {
                    (fine.share, fine.coarseness) = (wave.amplitude / cover.size, cell / wave.scale);
                    (fine.axis, fine.oscillates) = (axis, wave.oscillates);
                }
                if cover.is_whole_piece(axis, span) && span.width() < 0.5 * cell {
                    (fine.is_sliver, fine.axis) = (true, axis);
                }
                // A patch without a wave may be the inside of a small shape, or the top of a flat peak.
                is_narrow |= waves[axis].is_none() && span.width() < cell;
            }
            sight.interpolation_error = sight.interpolation_error.max(fine.interpolation_error());
            found.extend((is_narrow || fine.coarseness > UNDAMPED).then_some(fine));
        }
        found
    }

    /// Compares the formula inside a patch with what the nodes around make of it, on the axes that it reads.
    fn witness(&self, datum: &Datum, patch: &Patch, (used, grid): (&[usize], &Grid), sight: &mut Sight) {
        let (cover, parameters, mut nodes) = (&datum.cover, &self.analysis.instance.parameters, Vec::new());
        let mut value = |place: [f64; VARIABLES]| {
            cover.tape.run(point_at(parameters, place), |_| f64::NAN, &mut nodes);
            nodes[cover.tape.outputs[0]]
        };
        // The corners of a patch with an edge lie on both of its sides.
        let corners = (0..1_usize << used.len()).filter(|_| patch.edge.is_some()).map(|bits| {
            from_fn(|v| {
                patch.region[v].at(used.iter().position(|&axis| axis == v).map_or(0.5, |k| (bits >> k & 1) as f64))
            })
        });
        for place in corners.chain([patch.region.map(Interval::middle)]) {
            let wanted = value(place);
            let mut at_node = |node: usize| {
                let mut place = place;
                used.iter().zip(grid.position_of(node)).for_each(|(&axis, x)| place[axis] = x);
                value(place)
            };
            let negligible = sight.unseen_share.max(NEGLIGIBLE) * cover.size;
            let found =
                miss(grid, &used.iter().map(|&axis| place[axis]).collect::<Vec<_>>(), wanted, negligible, &mut at_node);
            if found.is_hidden {
                sight.note_unseen(found.size / cover.size, from_fn(|axis| place[axis]));
                if let Role::Initial { field } = datum.role {
                    sight.dropped[field] = sight.dropped[field].max(found.size);
                }
            }
        }
    }

    /// Projects the initial data of a linear problem, or a source, if diffusion soon removes what that drops.
    fn project(&self, datum: &Datum, fine: &[Fine<'_>], level: Candidate<'_>, sight: &mut Sight) -> bool {
        let (analysis, grid, cover) = (self.analysis, level.grid, &datum.cover);
        let is_sharp =
            |fine: &Fine<'_>| fine.coarseness == 0.0 || (fine.coarseness > BARELY_SAMPLED && fine.share > FORGOTTEN);
        let is_possible = analysis.is_semilinear()
            && !analysis.instance.description.has_constraints()
            && self.diffusivity > 0.0
            && !level.space.is_limited()
            && grid.iter().all(Nodes::is_uniform)
            && fine
                .iter()
                .any(|fine| is_sharp(fine) && (fine.coarseness == 0.0 || fine.oscillates || fine.share > PROMINENT));
        let cell = grid.iter().map(Nodes::mean_spacing).fold(0.0, f64::max);
        let height = fine.iter().map(|fine| fine.patch.range).fold(Interval::EMPTY, Interval::hull).width();
        let patches: Vec<&Patch> = fine.iter().filter(|fine| is_sharp(fine)).map(|fine| fine.patch).collect();
        let project = || projection::of_formula(cover, &analysis.instance.parameters, &patches, grid);
        let is_watched = || {
            let near = |patch: &Patch, axis: usize| {
                let (span, margin) = (patch.region[axis], PROJECTED_CELLS * grid[axis].mean_spacing());
                Interval::new(span.low - margin, span.high + margin)
            };
            patches.iter().any(|patch| analysis.is_watched(|axis| near(patch, axis)))
        };
        let is_forgotten = || analysis.is_linear() && self.survival(grid) < FORGOTTEN && !is_watched();
        match datum.role {
            Role::Initial { field } if is_possible && is_forgotten() => {
                let Some(values) = project() else { return false };
                sight.dropped[field] += self.survival(grid) * height.min(cover.size);
                sight.projection.initial.push((field, values));
            }
            Role::Source { field, strength }
                if is_possible && level.time != Some(Time::Adomian) && !level.space.is_spectral() =>
            {
                // What the grid drops follows the source with this delay, and its height is that of a steady state.
                let delay = cell * cell / self.diffusivity;
                let strength = &analysis.given_data()[strength].cover;
                let recent = if is_watched() {
                    strength.size
                } else {
                    self.strength_before_outputs(&strength.tape, 3.0 * delay)
                };
                if recent > 1e-2 * strength.size && fine.iter().all(|fine| fine.patch.edge.is_none()) {
                    return false;
                }
                let Some(mut weights) = project() else { return false };
                let taken = weights.iter().map(|(_, value)| *value).fold(Interval::EMPTY, Interval::including);
                let concentration = (cover.size / taken.magnitude()).max(1.0);
                // As the fundamental solution rises towards a source: not at all, as log r, or as 1/r.
                let peaking = [1.0, 1.0 + 0.2 * concentration.ln(), 3.0 * concentration.cbrt()][grid.len() - 1];
                sight.dropped[field] += 0.2 * taken.width() * recent * delay * peaking;
                let samples = analysis.instance.tabulate(&cover.tape, analysis.domain.time[0], grid);
                weights.iter_mut().for_each(|(node, weight)| *weight -= samples[*node]);
                sight.projection.sources.push(SourceCorrection { field, strength: strength.tape.clone(), weights });
            }
            _ => return false,
        }
        // The error depends on where in its cell a feature lies.
        sight.is_irregular = true;
        let has_edges = patches.iter().any(|patch| patch.edge.is_some());
        sight.quadrature_error = sight.quadrature_error.max(QUADRATURE_ERRORS[usize::from(has_edges)]);
        true
    }

    /// The largest magnitude of a function of time within `window` before any output.
    fn strength_before_outputs(&self, strength: &burgers_ir::Tape, window: f64) -> f64 {
        let (mut region, mut encloser) = (self.analysis.region(), Encloser::default());
        let start = region[TIME].low;
        let before = |&t: &f64| {
            region[TIME] = Interval::new((t - window).max(start), t);
            let input = |op| input_over(&region, op);
            encloser.run(strength, &self.analysis.instance.parameters, Branches::Both, input).range.magnitude()
        };
        self.times.iter().filter(|&&t| t > start).map(before).fold(0.0, f64::max)
    }
}
