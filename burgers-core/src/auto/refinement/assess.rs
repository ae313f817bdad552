//! Bounds a run's error from the levels below it.

use super::{Assessed, Goal, Level, Refinement};
use crate::analysis::Breaks;
use crate::analysis::roughness::error_at_kinks;
use crate::auto::Norm;
use crate::auto::compare::{Difference, gap_at_interfaces, largest_jump};
use crate::auto::estimate::{Convergence, LOWEST_ORDER, SAFETY, convergence};
use crate::auto::reports::{differences, have_same_times};
use crate::auto::tuning::{REFERENCE_SHARE, ROUNDING, THRESHOLD_SAFETY};
use crate::math::interval::Interval;
use crate::message::Cause;
use crate::method::{Mesh, Space, StepperKind, Time};
use crate::problem::reference::magnitudes;
use crate::run::{Outcome, tolerance_floors};
use crate::simd::vector::bounds;
use crate::space::samples::Samples;

/// Runs that fail within this share of the same time met the same failure.
const REACH_SLACK: f64 = 0.02;
/// The nominal seconds of comparing one value, as timed.
const COMPARISON_COST: f64 = 4e-8;
/// Each level of an ODE cuts the tolerance to a tenth and counts as half again as fine: ln 10 / ln 1.5 = 5.7.
const ODE_ORDER: f64 = 5.0;
/// A kink limits any scheme to this.
const ROUGH_ORDER: f64 = 2.0;
/// The most that is believed of geometric convergence.
const SPECTRAL_ORDER: f64 = 25.0;
/// That of weno5's quadratic closure.
const REFLECTING_ORDER: f64 = 3.0;
/// A jump between neighbours below this share of the field is no shock.
const LEAST_SHOCK: f64 = 1e-3;
/// Such a jump falls at a lower order than this while it is smeared, and a smooth slope at order one.
const SMEARED_ORDER: f64 = 0.8;
/// Error control holds explicit steps at their limit of stability by letting noise grow to this many tolerances.
/// Steps that the data cut short err by chance, and by no more.
const EXPLICIT_NOISE: f64 = 1.5;
/// Rosenbrock's few long steps err by chance as much as by their length, by this many tolerances.
const ROSENBROCK_NOISE: f64 = 0.04;
/// Steps may have flattened a detail of the data if their tolerances add up to this share of its height.
const FLATTENING_SHARE: f64 = 0.3;
/// By how much the error in time is taken to fall when the stepper changes, and under Adomian steps.
const NEW_STEPPER_FALL: f64 = 2.0;
const ADOMIAN_FALL: f64 = 4.0;
/// The share of a field that rounding moves it by in one step.
const STEP_ROUNDING: f64 = 0.25 * f64::EPSILON;
/// The tolerances that each step leaves for good in a field that decays and grows again.
const REGROWTH_NOISE: f64 = 0.05;
/// An error that falls by more shows in the difference.
const VISIBLE_FALL: f64 = 3.0;
/// A difference shows only part of the error at a kink, which falls at about first order.
const KINK_WEIGHT: f64 = 2.5;
/// Where an ODE amplifies its early errors, they fall more slowly than the differences suggest.
const ODE_WEIGHT: f64 = 1.5;
/// Beside a jump, grids differ by as little as a twelfth of their error.
const JUMP_WEIGHT: f64 = 25.0;

impl Refinement<'_> {
    /// Compares a run with the one before, and makes it the latest.
    pub(super) fn assess(&mut self, outcome: Outcome, subject: Option<&Samples>) {
        let samples = &outcome.samples;
        let peaks = outcome.peaks.iter().map(|&peak| if outcome.failure.is_none() { peak } else { 0.0 });
        let sizes = magnitudes(samples).into_iter().zip(&self.analysis.magnitudes).zip(peaks);
        self.accuracy.magnitudes = sizes.map(|((output, initial), peak)| output.max(*initial).max(peak)).collect();
        let before = self.history.latest.take().filter(|_| !self.history.levels.is_empty());
        // Runs that end at different times, or one in failure and one not, say nothing of each other.
        let slack = REACH_SLACK * (outcome.reached - self.analysis.domain.time[0]);
        let agrees = |before: &&Assessed| {
            let is_as_long = (before.outcome.reached - outcome.reached).abs() <= slack;
            // That a problem has become ill-posed, or has left the rows of a table, is noticed only now and then.
            let is_late = |run: &&Outcome| run.failed_by(Cause::IllPosed) || run.findings.beyond_rows.is_some();
            (is_as_long || [&before.outcome, &outcome].iter().all(is_late))
                && have_same_times(self.analysis, &before.outcome.samples, samples)
        };
        let compared = before.as_ref().filter(agrees).map(|before| &before.outcome);
        let differences = compared.map(|before| differences(self.analysis, before, &outcome));
        if differences.is_none() {
            self.history.levels.clear();
        }
        self.budget.stats.work += COMPARISON_COST
            * [samples]
                .into_iter()
                .chain(&outcome.checkpoints)
                .flat_map(|kept| &kept.fields)
                .map(Vec::len)
                .sum::<usize>() as f64;
        let jump = if self.chooser.space.is_limited() { largest_jump(self.analysis, samples) } else { 0.0 };
        let (differences, report_differences) = differences.unwrap_or_default();
        self.history.levels.push(Level {
            size: self.next.size,
            tolerance: self.next.tolerance,
            work: outcome.stats.work,
            time: outcome.method.time,
            steps: outcome.stats.steps as f64,
            jump,
            weight: match self.analysis.dimensions() {
                0 => ODE_WEIGHT,
                _ if self.may_hide_a_kink(&outcome) => KINK_WEIGHT,
                _ => 1.0,
            },
            differences,
            report_differences,
        });
        let norm = self.norm(outcome.peclet);
        self.accuracy.norm = norm;
        let mut targets = self.accuracy.targets(self.analysis);
        if let Some(subject) = subject.filter(|subject| have_same_times(self.analysis, subject, samples)) {
            let ahead = Difference::between(self.analysis, subject, samples)
                .iter()
                .map(|difference| REFERENCE_SHARE * difference.size(norm))
                .fold(0.0, f64::max);
            targets.iter_mut().for_each(|target| *target = target.max(ahead));
            self.accuracy.goal =
                Goal::Absolute(targets.iter().copied().fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE));
        }
        self.follow_divergence(compared, &outcome, &targets);
        let fields: Vec<Convergence> =
            (0..targets.len()).filter_map(|field| self.convergence_of(field, norm, &outcome)).collect();
        let reports = self.assess_reports(&outcome, &fields, subject.is_none());
        let mut latest = Assessed { outcome, norm, fields, targets, reports, overlooked: None };
        if latest.excess() <= 1.0 && norm == Norm::Max {
            let (magnitudes, harmless) = (&self.accuracy.magnitudes, self.harmless_share());
            latest.overlooked = self.resolution.look_at_terms(&latest.outcome.samples, magnitudes, harmless);
        }
        if latest.overlooked.is_some() {
            latest.fields.iter_mut().zip(&self.accuracy.magnitudes).for_each(|(field, size)| field.bound += size);
        }
        self.history.advance(before, latest);
    }

    /// Whether a wall can send in a break in some derivative that nothing smooths. If that is faint, its error of low
    /// order hides under the scheme's own. Diffusion spreads it over a cell on its way across the domain if the cell
    /// Péclet number is below the number of intervals. Runs that are known to be rough are judged as such anyway.
    fn may_hide_a_kink(&self, outcome: &Outcome) -> bool {
        !self.analysis.plan.imposed.is_empty()
            && !self.is_irregular()
            && (self.chooser.accumulates() || outcome.peclet > self.next.size)
    }

    fn is_irregular(&self) -> bool {
        self.regularity.is_rough || self.chooser.space.is_limited() || self.next.sight.is_irregular
    }

    pub(super) fn highest_order(&self, norm: Norm) -> f64 {
        match (norm, self.chooser.space) {
            (Norm::L1, _) => 1.0,
            _ if self.analysis.dimensions() == 0 => ODE_ORDER,
            _ if self.regularity.is_rough => ROUGH_ORDER,
            (_, space) if space.is_spectral() => SPECTRAL_ORDER,
            (_, Space::Weno5) if self.analysis.reflects() => REFLECTING_ORDER,
            (_, space) => space.order() as f64,
        }
    }

    /// The max norm, unless the jump between neighbouring nodes does not shrink with the cells and no affordable grid
    /// will change that.
    fn norm(&self, peclet: f64) -> Norm {
        let (Some(earlier), Some(last)) =
            (self.history.levels.iter().rev().take(4).next_back(), self.history.levels.last())
        else {
            return Norm::Max;
        };
        // Speeds that do not depend on the fields carry a jump for good, however far a coarse grid smears it.
        let is_carried = self.analysis.is_semilinear()
            && !self.analysis.frozen.has_diffusion()
            && self.analysis.initial_breaks() == Breaks::Jumps;
        let shrinks = if is_carried { SMEARED_ORDER } else { LOWEST_ORDER };
        let persists =
            last.jump > LEAST_SHOCK && last.jump > earlier.jump * (earlier.size / last.size).powf(shrinks) * 0.999;
        let is_beyond = || {
            self.chooser.mesh != Mesh::Uniform
                || self.analysis.degenerates
                || self.chooser.is_beyond_smooth_schemes(peclet, last.size as usize)
        };
        // A linear equation with diffusion makes no shock of smooth data, however thin a layer it makes.
        let is_smooth = || {
            let analysis = self.analysis;
            analysis.is_linear()
                && analysis.frozen.is_dissipative()
                && !analysis.degenerates
                && !self.regularity.is_rough
        };
        if self.regularity.walls_jump || (persists && !is_smooth() && self.history.levels.len() > 2 && is_beyond()) {
            Norm::L1
        } else {
            Norm::Max
        }
    }

    fn convergence_of(&self, field: usize, norm: Norm, outcome: &Outcome) -> Option<Convergence> {
        let sizes: Vec<f64> = self.history.levels.iter().map(|level| level.size).collect();
        let differences: Vec<f64> =
            self.history.levels[1..].iter().map(|level| level.differences[field].size(norm)).collect();
        let mut found = self
            .bound_by_tail(field, &differences)
            .or_else(|| convergence(&sizes, &differences, self.highest_order(norm), self.is_irregular()))?;
        found.bound *= self.history.levels.last()?.weight;
        // Errors at a threshold come by chance, so no one level is trusted.
        if outcome.findings.has_thresholds && norm == Norm::Max {
            found.bound =
                differences.iter().rev().take(2).fold(found.bound, |bound, gap| bound.max(THRESHOLD_SAFETY * gap));
        }
        if norm == Norm::Max {
            found.bound = found.bound.max(self.error_at_jump(field, outcome)).max(self.tear(field, &outcome.samples));
            found.bound = found.bound.max(self.error_at_new_kinks(field, &outcome.samples));
            found.bound += self.error_at_interfaces(field, &outcome.samples);
        }
        let (floor, magnitude) =
            (tolerance_floors(self.analysis, &self.accuracy.magnitudes)[field], self.accuracy.magnitudes[field]);
        if self.chooser.request.dt.or(self.chooser.request.tolerance).is_none() && norm == Norm::Max && magnitude > 0.0
        {
            let at_most = self.accumulation(outcome.stats.steps as f64) * self.next.tolerance * (floor + magnitude);
            found.bound += (self.hidden_in_time() * differences[differences.len() - 1]).min(at_most);
            let noise = match outcome.method.time {
                Time::Dopri5 | Time::Ssprk43 | Time::Rk4 | Time::Rk5 => EXPLICIT_NOISE,
                Time::Rosenbrock => ROSENBROCK_NOISE,
                _ => 0.0,
            };
            // The errors of a decay and of the growth after it cancel, to a degree that changes from run to run.
            let noise =
                noise + if self.analysis.can_regrow() { REGROWTH_NOISE * outcome.stats.steps as f64 } else { 0.0 };
            found.bound += noise * self.next.tolerance * (floor + magnitude);
            found.bound += self.flattened(field, outcome, self.next.tolerance * (floor + magnitude));
        }
        let largest_gap = differences.iter().rev().take(2).copied().fold(0.0, f64::max);
        found.bound += self.analysis.grown_rounding(field, largest_gap);
        found.bound += self.next.sight.bound(field, magnitude);
        found.bound += (outcome.findings.amplification * self.next.tolerance * (floor + magnitude)).min(magnitude);
        found.bound += outcome.findings.lost_to_rounding.min(magnitude);
        // With no diffusion, rounding that every step repeats adds up, as that of a frequency does in a phase.
        let repeated = if self.chooser.accumulates() { STEP_ROUNDING * outcome.stats.steps as f64 } else { 0.0 };
        found.bound +=
            (ROUNDING + repeated + self.resolution.rounding) * magnitude + self.analysis.rounding_of_offset(field);
        Some(found)
    }

    /// Steps whose errors could add up to a detail of the data may flatten it on every level alike. Implicit ones can
    /// do so to all of it, and others to a ripple that nothing else damps.
    fn flattened(&self, field: usize, outcome: &Outcome, error_per_step: f64) -> f64 {
        let (time, steps) = (outcome.method.time, outcome.stats.steps as f64);
        let if_allowed = |height: f64| if steps * error_per_step > FLATTENING_SHARE * height { height } else { 0.0 };
        let range = || Interval::from(bounds(&self.analysis.values.dense(field))).width();
        let damps = match time.properties().kind {
            StepperKind::Exponential => false,
            kind => self.chooser.accumulates() && (kind == StepperKind::Explicit || self.analysis.is_linear()),
        };
        let ripple = time.order().filter(|_| damps).map(|order| self.resolution.damped_ripple(field, steps, order));
        if_allowed(if time.is_implicit() { range() } else { 0.0 }).max(if_allowed(ripple.unwrap_or(0.0)))
    }

    /// Where a coefficient jumps, a fast reaction holds a layer, which lifts the solution by its slope times the layer's
    /// width. Longer cells show none of that.
    fn error_at_interfaces(&self, field: usize, samples: &Samples) -> f64 {
        let cell = samples.grid.iter().map(|nodes| nodes.mean_spacing()).fold(0.0, f64::max);
        let has_interfaces = self.analysis.interfaces().iter().any(|places| !places.is_empty());
        let layer = Some(field).filter(|_| has_interfaces).map(|field| self.analysis.frozen.reaction_length(field));
        let thin = layer.filter(|&layer| layer < cell);
        let slope = || largest_jump(self.analysis, samples) * self.accuracy.magnitudes[field] / cell;
        thin.map_or(0.0, |layer| SAFETY * layer * slope())
    }

    /// A field's own derivatives keep it continuous where a source jumps, in a layer that may be thinner than the cells.
    /// All such grids show the same jump in its place. Only a coefficient that jumps under a derivative makes a real one.
    fn tear(&self, field: usize, samples: &Samples) -> f64 {
        let analysis = self.analysis;
        let is_continuous = |&axis: &usize| {
            !samples.interfaces_along(axis).is_empty()
                && analysis.instance.description.expanded.fluxes.values.outputs.is_empty()
                && analysis.frozen.spreads(field, axis)
        };
        let axes = (0..analysis.dimensions()).filter(is_continuous);
        axes.map(|axis| gap_at_interfaces(analysis, samples, field, axis)).fold(0.0, f64::max)
    }

    /// Where nothing spreads a field, reactions can make a kink of smooth data. Its place in its cell changes from grid to
    /// grid, so they may agree by chance.
    fn error_at_new_kinks(&self, field: usize, samples: &Samples) -> f64 {
        let (analysis, shape) = (self.analysis, samples.grid.shape());
        let may_kink = |&axis: &usize| {
            !(analysis.is_linear() || analysis.has_rough_start() || samples.space.is_limited())
                && samples.interfaces_along(axis).is_empty()
                && analysis.frozen.stands_still(field, axis, samples.grid[axis].mean_spacing(), analysis.duration())
        };
        let of_axis =
            |axis| (0..samples.times.len()).map(move |time| error_at_kinks(samples.frame(field, time), shape, axis));
        (0..analysis.dimensions()).filter(may_kink).flat_map(of_axis).fold(0.0, f64::max)
    }

    /// Beside a jump of the data that is still sharp. The difference shows whether it has left the domain.
    pub(super) fn error_at_jump(&self, field: usize, outcome: &Outcome) -> f64 {
        let share = self.resolution.sharp_jump(field, &outcome.samples.grid).unwrap_or(0.0);
        let difference = self.history.levels.last().and_then(|last| last.differences.get(field));
        (share * self.accuracy.magnitudes[field]).min(difference.map_or(0.0, |own| JUMP_WEIGHT * own.max))
    }

    /// How many times the last difference the error in time may be, where the steps shrank too little for the
    /// difference to show it.
    fn hidden_in_time(&self) -> f64 {
        let [.., before, last] = &self.history.levels[..] else { return 0.0 };
        let fall = match last.time.order() {
            _ if before.time != last.time => NEW_STEPPER_FALL,
            Some(order) => (last.steps / before.steps).powi(order as i32),
            None => ADOMIAN_FALL,
        };
        if fall > VISIBLE_FALL { 0.0 } else { SAFETY / (fall - 1.0).max(1e-30) }
    }
}
