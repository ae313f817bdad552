//! When a refinement of grids gives way to moving elements.
//!
//! Elements are tried as soon as the grids are expected to cost more than elements ever do, and may then spend what the
//! grids would. If that is not enough, the grids go on, until they turn out to cost several times as much again.

use super::Refinement;
use crate::analysis::Analysis;
use crate::analysis::roughness::ROUGH;
use crate::auto::choice::Chooser;
use crate::auto::elements::{ElementRefinement, WORK_EXPONENT, blind_spot};
use crate::auto::tuning::OSCILLATING_PECLET;
use crate::auto::{Norm, Verified};
use crate::message::{Cause, WarningCode};
use crate::method::{Mesh, Space, Time};
use crate::run::Outcome;
use crate::run::pairing::check_space;
use crate::space::samples::Samples;

/// The nominal seconds that a pair of runs on elements takes for one field, when there is a front to follow.
const ELEMENT_WORK: f64 = 0.015;
/// The share of the fields that they are then accurate to.
const USUAL_SHARE: f64 = 1e-5;
/// How that work grows with the number of fields.
const FIELD_EXPONENT: f64 = 1.7;
/// The last grid's share of the work of all that are still to come.
const LAST_SHARE: f64 = 0.5;
/// By this factor the grids' expected work must have risen before elements are tried again.
const RETRY: f64 = 4.0;
/// The share of the budget that elements get when no grid can do the job.
const WHOLE_SHARE: f64 = 0.8;
/// The nominal seconds that elements get after a grid has failed: what looks like a blow-up may be a front.
const SECOND_OPINION: f64 = 1.0;
/// A first grid beyond this many intervals means that the data have a feature far thinner than the domain.
const THIN_DATA_SIZE: f64 = 1500.0;
/// When no grid can do the job, a result within this share of its magnitude is taken even if it misses its target.
const USEFUL: f64 = 1e-2;

pub struct Handover {
    /// The expected work of the grids above which elements are tried; infinite if they cannot serve.
    threshold: f64,
    is_viscous: bool,
    last: Option<LastRun>,
    /// What elements reached, short of the goal.
    fallback: Option<Verified>,
}

struct LastRun {
    size: f64,
    work: f64,
    /// The size that would resolve its steepest front.
    resolving_size: f64,
    has_failed: bool,
}

/// The nominal seconds that a pair of runs on elements usually takes; infinite if they cannot serve.
pub fn usual_element_work(chooser: &Chooser<'_>) -> f64 {
    let (analysis, request) = (chooser.analysis, chooser.request);
    let is_free = request.space.is_none()
        && request.mesh.is_none()
        && request.time.is_none_or(|time| time == Time::Rosenbrock)
        && request.dt.or(request.tolerance).is_none()
        && request.scales.is_none();
    let can_serve = is_free
        && analysis.dimensions() == 1
        && check_space(analysis, Space::Elements, Mesh::Uniform).is_ok()
        && !(analysis.degenerates || analysis.flux_jumps_at_seam() || analysis.can_regrow())
        && (analysis.is_linear() || !analysis.amplifies_rounding())
        && blind_spot(analysis).is_none();
    let fields = analysis.instance.description.fields.len() as f64;
    if can_serve { ELEMENT_WORK * fields.powf(FIELD_EXPONENT) } else { f64::INFINITY }
}

impl Handover {
    pub fn new(analysis: &Analysis<'_>, threshold: f64) -> Self {
        Self { threshold, is_viscous: analysis.frozen.is_dissipative(), last: None, fallback: None }
    }

    /// Remembers a run that covered this `share` of the time.
    pub fn note(&mut self, outcome: &Outcome, share: f64) {
        let size = outcome.method.intervals.first().map_or(1.0, |&size| size as f64);
        let oscillates =
            outcome.steepest.roughness > ROUGH && outcome.peclet > OSCILLATING_PECLET && outcome.peclet.is_finite();
        let resolving_size = if oscillates { size * outcome.peclet } else { size };
        let is_cut_short = outcome.failed_by(Cause::Exhausted);
        let work = outcome.stats.work / if is_cut_short { share.max(1e-6) } else { 1.0 };
        self.last =
            Some(LastRun { size, work, resolving_size, has_failed: outcome.failure.is_some() && !is_cut_short });
    }

    /// The result of the grids, unless elements came closer to a goal that neither met.
    pub fn better_than(self, grids: Verified) -> Verified {
        let error = |verified: &Verified| {
            let whole = verified.estimate.filter(|_| verified.outcome.failure.is_none());
            whole.filter(|estimate| estimate.norm == Norm::Max).map_or(f64::INFINITY, |estimate| estimate.error)
        };
        let is_final =
            grids.warning.is_none() && grids.outcome.failure.is_none() || grids.outcome.failed_by(Cause::Interrupted);
        match self.fallback {
            Some(elements) if !is_final && error(&elements) < error(&grids) => {
                Verified { stats: grids.stats, ..elements }
            }
            _ => grids,
        }
    }
}

impl Refinement<'_> {
    /// The nominal seconds in which elements are expected to reach this `share` of the fields; infinite if they cannot.
    pub(super) fn work_of_elements(&self, share: f64) -> f64 {
        self.usual_element_work * (USUAL_SHARE / share).powf(WORK_EXPONENT)
    }

    /// The result of elements, if they are worth trying now and then end the search.
    pub(super) fn try_elements(&mut self, handover: &mut Handover, subject: Option<&Samples>) -> Option<Verified> {
        let expected = handover.threshold.is_finite().then(|| self.expected_work(handover))?;
        if expected <= handover.threshold || !self.suits_elements(handover) {
            return None;
        }
        let (most, chooser) = (WHOLE_SHARE * self.budget.left(), &self.chooser);
        let elements =
            ElementRefinement::new(self.analysis, chooser.request, self.accuracy.goal, subject, expected.min(most));
        handover.threshold = f64::INFINITY;
        let mut verified = elements.refine().ok()?;
        self.budget.stats.add(verified.stats);
        verified.stats = self.budget.stats;
        let cause = verified.outcome.failure.as_ref().map(|failure| failure.cause);
        if cause == Some(Cause::Interrupted) {
            return Some(verified);
        }
        if verified.outcome.warns(WarningCode::DegenerateDiffusion)
            || cause.is_some_and(|cause| cause != Cause::Exhausted)
        {
            return None;
        }
        let magnitude = verified.outcome.peaks.iter().copied().fold(0.0, f64::max);
        let is_useful = verified.estimate.is_some_and(|estimate| estimate.error <= USEFUL * magnitude);
        if cause.is_none() && (verified.warning.is_none() || (is_useful && expected > most)) {
            return Some(verified);
        }
        if expected > most {
            self.budget.extend_for_new_scheme();
        } else {
            handover.threshold = RETRY * expected;
        }
        handover.fallback = Some(verified).filter(|_| is_useful).or(handover.fallback.take());
        None
    }

    /// The work after which a run on a grid is broken off, so that elements can be tried before it is made again.
    pub(super) fn head_start(&self, handover: &Handover) -> f64 {
        if handover.threshold.is_finite() && self.suits_elements(handover) {
            RETRY * handover.threshold
        } else {
            f64::INFINITY
        }
    }

    /// Elements are continuous and take the chain rule, so they need every front to be held open by diffusion.
    fn suits_elements(&self, handover: &Handover) -> bool {
        let is_smooth = !self.regularity.is_rough && self.resolution.jump == 0.0;
        let stays_smooth = is_smooth && (self.analysis.is_linear() || !self.chooser.space.is_limited());
        (handover.is_viscous || stays_smooth) && self.chooser.checkpoints.is_empty()
    }

    /// The nominal seconds that the grids are still expected to take.
    fn expected_work(&self, handover: &Handover) -> f64 {
        let is_capturing = self.chooser.space.is_limited() && !self.analysis.reflects();
        match &handover.last {
            _ if is_capturing || self.next.is_blind => f64::INFINITY,
            None if self.next.size > THIN_DATA_SIZE => f64::INFINITY,
            None => 0.0,
            Some(last) => {
                let size = (self.expected_refinement().unwrap_or(1.0) * last.size)
                    .max(last.resolving_size)
                    .max(self.next.size);
                last.work * (size / last.size).powf(self.work_exponent()) / LAST_SHARE
                    + if last.has_failed { SECOND_OPINION } else { 0.0 }
            }
        }
    }
}
